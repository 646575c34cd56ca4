//! Benchmarks of ph-adapt.
