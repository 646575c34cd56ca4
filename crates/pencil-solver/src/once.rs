//! Values that are made on first use, by work that may be shared out among threads. Shared with this
//! workspace; not a stable interface.

use std::sync::OnceLock;

/// [`OnceLock::get_or_init`] with no lock held meanwhile. A thread that waits in the pool takes up
/// other jobs, and one of those may ask for the same value.
pub fn get_or_make<T>(cell: &OnceLock<T>, make: impl FnOnce() -> T) -> &T {
    cell.get().unwrap_or_else(|| {
        let made = make();
        cell.get_or_init(|| made)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_may_be_asked_for_while_it_is_made() {
        let cell = OnceLock::new();
        assert_eq!(*get_or_make(&cell, || get_or_make(&cell, || 1) + 1), 1);
    }
}
