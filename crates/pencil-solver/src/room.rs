//! Asks before large blocks are allocated, so that too large a model is an error and no abort.

use ph_model::available_memory;
use ph_model::limits::LARGE_BLOCK;

use crate::PencilError;

/// The bytes that some factors may take.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Room {
    /// What the caller allows.
    pub limit: usize,
    /// What is spoken for, by these factors and by those that are needed with them.
    pub taken: usize,
}

impl Room {
    /// Speaks for `bytes` that are about to be allocated.
    pub fn take(&mut self, bytes: usize) -> Result<(), PencilError> {
        let needed = self.taken.saturating_add(bytes);
        if needed > self.limit {
            return Err(PencilError::MemoryLimit { needed, limit: self.limit });
        }
        if bytes >= LARGE_BLOCK
            && let Some(available) = available_memory().filter(|&available| bytes > available)
        {
            let available = Some(self.taken + available);
            return Err(PencilError::OutOfMemory { needed, available });
        }
        self.taken = needed;
        Ok(())
    }
}

/// Makes `vector` able to hold `capacity` items.
pub(crate) fn reserve<T>(vector: &mut Vec<T>, capacity: usize) -> Result<(), PencilError> {
    let needed = capacity.saturating_mul(size_of::<T>());
    let outcome = vector.try_reserve_exact(capacity.saturating_sub(vector.len()));
    outcome.map_err(|_| PencilError::OutOfMemory { needed, available: None })
}
