//! Benchmarks of ph-adapt.

pub mod netlists;
pub mod plain;
pub mod ratios;
