//! Sizes beyond which a model is refused before any work is done.

/// The most rows or columns of a matrix, and so the most states.
pub const MAX_DIMENSION: usize = 20_000_000;

/// The most breakpoints of an input within the horizon.
pub const MAX_BREAKPOINTS: usize = 10_000_000;

/// The deepest nesting of parentheses, calls, signs and powers in a formula.
pub const MAX_FORMULA_DEPTH: usize = 200;

/// The most characters in a formula.
pub const MAX_FORMULA_LENGTH: usize = 1_000_000;

/// The most states for which an energy is found automatically, which takes dense matrices.
pub const MAX_AUTO_Q_STATES: usize = 2000;

/// From this many bytes up, a block is compared with the [available memory](crate::available_memory)
/// before it is allocated. Touching its pages takes fifty times as long as asking.
pub const LARGE_BLOCK: usize = 16 << 20;
