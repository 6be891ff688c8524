//! The system's allocator, with a reserve for the moment when memory runs out.
//!
//! An allocator may not unwind. So where an allocation fails, this one releases its reserve and tries again. The work
//! goes on to its next checkpoint, finds the reserve gone, and unwinds from there.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::io::Write;
use std::ptr::null_mut;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicPtr, Ordering};

/// The reserve is never touched, so it takes address space and no memory. At this size the system maps it apart
/// from the heap, and takes it back whole.
const RESERVE_LAYOUT: Layout = Layout::new::<[u8; 40 << 20]>();

static RESERVE: AtomicPtr<u8> = AtomicPtr::new(null_mut());
static IS_SPENT: AtomicBool = AtomicBool::new(false);
/// The status with which the process ends where even the reserve does not help. At 0, Rust aborts.
static EXIT_STATUS: AtomicI32 = AtomicI32::new(0);

thread_local!(static CALLER_HANDLES_FAILURE: Cell<bool> = const { Cell::new(false) });

/// A global allocator with which work under [`on_threads`](super::on_threads) survives the failure of a small
/// allocation. It adds one branch to the system's allocator.
#[derive(Debug, Clone, Copy, Default)]
pub struct Allocator;

impl Allocator {
    /// Where memory runs out beyond recovery, the process says so and exits with this `status`, and does not abort.
    pub fn exit_when_exhausted(status: u8) {
        EXIT_STATUS.store(status.into(), Ordering::Relaxed);
    }
}

/// Runs an `allocation` that reports its own failure.
pub(super) fn fallibly<T>(allocation: impl FnOnce() -> T) -> T {
    check_reserve();
    CALLER_HANDLES_FAILURE.set(true);
    let result = allocation();
    CALLER_HANDLES_FAILURE.set(false);
    result
}

/// Sets the reserve aside, unless it is there. Says whether it is there now.
pub(super) fn renew_reserve() -> bool {
    if RESERVE.load(Ordering::Acquire).is_null() {
        // SAFETY: the layout is not empty.
        let reserve = unsafe { System.alloc(RESERVE_LAYOUT) };
        if reserve.is_null() {
            return false;
        }
        release(RESERVE.swap(reserve, Ordering::AcqRel));
    }
    IS_SPENT.store(false, Ordering::Relaxed);
    true
}

/// A checkpoint: unwinds if the reserve was spent and cannot be had again.
#[inline]
pub(crate) fn check_reserve() {
    if IS_SPENT.load(Ordering::Relaxed) && !renew_reserve() && !std::thread::panicking() {
        super::out_of_memory(RESERVE_LAYOUT.size());
    }
}

fn release(reserve: *mut u8) {
    if !reserve.is_null() {
        // SAFETY: it was allocated with this layout, and the swap that gave it has left no other copy.
        unsafe { System.dealloc(reserve, RESERVE_LAYOUT) };
    }
}

#[inline]
fn with_reserve(allocation: impl Fn() -> *mut u8) -> *mut u8 {
    let block = allocation();
    if block.is_null() { from_reserve(&allocation) } else { block }
}

#[cold]
fn from_reserve(allocation: &dyn Fn() -> *mut u8) -> *mut u8 {
    if CALLER_HANDLES_FAILURE.get() {
        return null_mut();
    }
    IS_SPENT.store(true, Ordering::Relaxed);
    release(RESERVE.swap(null_mut(), Ordering::AcqRel));
    // Another thread may be releasing the reserve at this moment.
    let after_a_pause = || {
        std::thread::sleep(std::time::Duration::from_millis(20));
        allocation()
    };
    let block = Some(allocation()).filter(|block| !block.is_null()).unwrap_or_else(after_a_pause);
    let status = EXIT_STATUS.load(Ordering::Relaxed);
    if block.is_null() && status != 0 {
        // Standard error has no buffer, so this allocates nothing.
        _ = writeln!(std::io::stderr(), "error: out of memory; {}", super::ADVICE);
        std::process::exit(status);
    }
    block
}

// SAFETY: every block comes from the system's allocator and goes back to it, with the caller's own layout.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        with_reserve(|| unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        with_reserve(|| unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller keeps the same contract, and a failed attempt leaves the block as it was.
        with_reserve(|| unsafe { System.realloc(block, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the same contract.
        unsafe { System.dealloc(block, layout) }
    }
}
