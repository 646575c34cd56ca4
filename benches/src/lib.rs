//! Benchmarks of ph-adapt.

pub mod netlists;
