//! Ends the program with a message when memory runs out.
//!
//! The solver asks before it allocates its factors. Any other block that cannot be had would abort
//! the process, or be granted and have the kernel kill it. Only an allocator sees all of those.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::io::{self, Write};

use ph_adapt::ph_model::available_memory;
use ph_adapt::ph_model::limits::LARGE_BLOCK;

thread_local! {
    /// What this thread has added to its blocks since it last asked what is available.
    static UNCHECKED: Cell<usize> = const { Cell::new(0) };
}

/// The system's allocator, which never fails but exits with code 1.
pub struct Watchful;

/// Makes a block that takes `bytes` more.
#[inline]
fn grant(bytes: usize, allocate: impl FnOnce() -> *mut u8) -> *mut u8 {
    let unchecked = UNCHECKED.get().saturating_add(bytes);
    UNCHECKED.set(unchecked);
    if unchecked >= LARGE_BLOCK {
        check(bytes);
    }
    let block = allocate();
    if block.is_null() { give_up(bytes) } else { block }
}

/// There must be room for this block, and for the smaller ones until the next check.
#[cold]
fn check(bytes: usize) {
    // Asking allocates a little itself.
    UNCHECKED.set(0);
    if available_memory().is_some_and(|available| available < bytes.saturating_add(LARGE_BLOCK)) {
        give_up(bytes);
    }
}

#[cold]
fn give_up(bytes: usize) -> ! {
    // This allocates nothing. If standard error is closed, there is nowhere left to say so.
    let _ = writeln!(
        io::stderr(),
        "error: the problem is too large for this machine: its memory ran out when {} MiB more \
         were needed",
        bytes.div_ceil(1 << 20)
    );
    std::process::exit(1)
}

#[allow(unsafe_code, reason = "an allocator cannot be written without it")]
// SAFETY: every call goes to the system's allocator with its arguments unchanged, and none unwinds.
unsafe impl GlobalAlloc for Watchful {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are those that `System` asks for.
        grant(layout.size(), || unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as in `alloc`.
        grant(layout.size(), || unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as in `alloc`, and the block came from `System`.
        grant(size.saturating_sub(layout.size()), || unsafe { System.realloc(block, layout, size) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        UNCHECKED.set(UNCHECKED.get().saturating_sub(layout.size()));
        // SAFETY: as in `realloc`.
        unsafe { System.dealloc(block, layout) }
    }
}
