//! The `ph-adapt` command.

fn main() {}
