//! Benchmarks of ph-adapt.

pub mod plain;
pub mod ratios;
