//! Advice to Linux on the pages of long vectors. Other systems get none. Shared with this workspace's
//! projections; not a stable interface.

use std::ops::Range;

#[derive(Clone, Copy)]
enum Advice {
    Huge,
    Populate,
}

/// A shorter block may hold no whole huge page of 2 MiB.
const LEAST_HUGE: usize = 4 << 20;

/// The faults of a shorter block take under 50 µs, and do not repay a thread.
const LEAST_PAGED_IN: usize = 128 << 10;

/// The addresses of what `vector` can hold, from its entry `first` on.
fn addresses<T>(vector: &Vec<T>, first: usize) -> Range<usize> {
    let address = |entry: usize| vector.as_ptr().addr() + size_of::<T>() * entry;
    address(first)..address(vector.capacity())
}

/// Asks for huge pages behind all that `vector` can hold, which most systems give only on request.
/// Touching fresh small pages takes a tenth of the time of a large projection, or of full steps on a mesh.
pub fn prefer_huge_pages<T>(vector: &mut Vec<T>) {
    let all = addresses(vector, 0);
    if all.len() >= LEAST_HUGE {
        advise(all, Advice::Huge);
    }
}

/// A job that takes the faults of the room that `vector` has left, if that is large. Even with huge
/// pages, those are an eighth of the time of a projection of 100,000 states.
pub fn page_in_spare(vector: &Vec<f64>) -> Option<impl FnOnce() + Send + use<>> {
    let spare = addresses(vector, vector.len());
    (spare.len() >= LEAST_PAGED_IN).then_some(|| advise(spare, Advice::Populate))
}

#[cfg(target_os = "linux")]
#[allow(unsafe_code, reason = "there is no safe way to give this advice on a vector")]
fn advise(block: Range<usize>, advice: Advice) {
    /// Where pages are larger or the kernel is old, the call may fail, which does no harm.
    const PAGE: usize = 4096;

    let advice = match advice {
        Advice::Huge => libc::MADV_HUGEPAGE,
        Advice::Populate => libc::MADV_POPULATE_WRITE,
    };
    // The pages at both ends count too, so that the block stays one mapping and can be moved.
    let start = block.start - block.start % PAGE;
    // SAFETY: neither advice changes the contents of any page or the access to it.
    unsafe { libc::madvise(std::ptr::without_provenance_mut(start), block.end - start, advice) };
}

#[cfg(not(target_os = "linux"))]
fn advise(_: Range<usize>, _: Advice) {}
