//! Figures, sweeps and comparisons of ph-adapt.

fn main() {}
