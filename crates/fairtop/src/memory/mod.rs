//! Large arrays, and what happens where memory runs out.
//!
//! Rust aborts the process when an allocation fails. fairtop allocates its large arrays here instead, and where one
//! does not fit, the work unwinds to [`on_threads`], which returns a [`Fault`]. A program that installs
//! [`Allocator`] also survives the failure of a smaller allocation.

mod allocator;

use std::any::Any;
use std::borrow::Cow;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

pub use allocator::Allocator;
pub(crate) use allocator::check_reserve;
use bytemuck::Zeroable;

use crate::error::{Fault, FaultKind, Result};

/// The payload with which work unwinds: the bytes that could not be had.
struct OutOfMemory(usize);

fn out_of_memory(bytes: usize) -> ! {
    resume_unwind(Box::new(OutOfMemory(bytes)))
}

/// Whether a caught panic is a lack of memory. Code that catches panics for its own reasons passes such a one on.
pub fn is_out_of_memory(payload: &(dyn Any + Send)) -> bool {
    payload.is::<OutOfMemory>()
}

/// Runs `work` on a pool of its own with so many `threads`, or for 0 with one for each core. A lack of memory ends
/// it with [`FaultKind::OutOfMemory`].
pub fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> Result<T> {
    guarded(|| {
        check_room_for_threads(if threads == 0 {
            std::thread::available_parallelism().map_or(1, usize::from)
        } else {
            threads
        })?;
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().map_err(no_threads)?;
        // Every thread gets its thread-local data before the work can use up the memory.
        pool.broadcast(|_| ());
        Ok(pool.install(work))
    })?
}

/// Fails unless the reserve and so many further `threads` fit. The C library aborts the process where a thread has
/// started and then finds no room for its thread-local data.
#[doc(hidden)]
pub fn check_room_for_threads(threads: usize) -> Result<()> {
    /// Twice the default stack of a thread.
    const THREAD_BYTES: usize = 4 << 20;
    let has_room = allocator::renew_reserve() && can_map(threads.saturating_mul(THREAD_BYTES));
    if has_room { Ok(()) } else { Err(no_threads("their stacks do not fit")) }
}

fn no_threads(cause: impl std::fmt::Display) -> Fault {
    Fault::new(FaultKind::OutOfMemory, format!("out of memory: no threads could be started ({cause})"))
}

/// Whether the address space has room for `bytes`. The allocator cannot tell, since it may hold free blocks that a
/// new thread cannot use.
#[cfg(target_os = "linux")]
fn can_map(bytes: usize) -> bool {
    let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
    // SAFETY: the mapping is new, is never accessed, and is removed with the length that it was made with.
    unsafe {
        let block = libc::mmap(std::ptr::null_mut(), bytes, libc::PROT_NONE, flags, -1, 0);
        block != libc::MAP_FAILED && libc::munmap(block, bytes) == 0
    }
}

#[cfg(not(target_os = "linux"))]
fn can_map(_: usize) -> bool {
    true
}

/// Like [`on_threads`], on the current thread and pool.
pub fn guarded<T>(work: impl FnOnce() -> T) -> Result<T> {
    allocator::renew_reserve();
    catch_unwind(AssertUnwindSafe(work)).map_err(|payload| match payload.downcast::<OutOfMemory>() {
        Ok(lack) => {
            let megabytes = lack.0.div_ceil(1 << 20);
            Fault::new(FaultKind::OutOfMemory, format!("out of memory: a further {megabytes} MB do not fit; {ADVICE}"))
        }
        Err(other) => resume_unwind(other),
    })
}

const ADVICE: &str = "use a machine with more memory, a shorter list, or Spark";

/// A zeroed array, on huge pages where the system grants them.
///
/// Huge pages spare most page faults and TLB misses, which otherwise dominate building the
/// adjacency and the random reads of a sweep.
pub(crate) fn zeroed<T: Zeroable>(len: usize) -> Vec<T> {
    let array = allocator::fallibly(|| bytemuck::try_zeroed_vec(len));
    let mut array = array.unwrap_or_else(|()| out_of_memory(len.saturating_mul(size_of::<T>())));
    advise(&mut array);
    array
}

/// Makes room for `more` items, as [`Vec::reserve`] does.
#[doc(hidden)]
#[inline]
pub fn reserve<T>(array: &mut Vec<T>, more: usize) {
    if array.capacity() - array.len() < more && allocator::fallibly(|| array.try_reserve(more)).is_err() {
        out_of_memory(more.max(array.len()).saturating_mul(size_of::<T>()));
    }
}

/// The `items` as an array, which may be large.
#[doc(hidden)]
pub fn collected<T>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let items = items.into_iter();
    let (least, most) = items.size_hint();
    let mut array = with_capacity(least);
    if most == Some(least) {
        array.extend(items);
    } else {
        items.for_each(|item| {
            reserve(&mut array, 1);
            array.push(item);
        });
    }
    array
}

/// Like [`collected`], on all threads.
#[doc(hidden)]
pub fn collected_in_parallel<T: Send>(items: impl rayon::iter::IndexedParallelIterator<Item = T>) -> Vec<T> {
    let mut array = with_capacity(items.len());
    items.collect_into_vec(&mut array);
    array
}

/// The array behind `items` for writing, which is copied first if it is borrowed.
pub(crate) fn made_own<'s, T: Copy>(items: &'s mut Cow<'_, [T]>) -> &'s mut [T] {
    if let Cow::Borrowed(borrowed) = items {
        *items = Cow::Owned(copied(borrowed));
    }
    items.to_mut()
}

/// An array of `len` times one `value`.
#[doc(hidden)]
pub fn filled<T: Clone>(value: T, len: usize) -> Vec<T> {
    let mut array = with_capacity(len);
    array.resize(len, value);
    array
}

/// An empty array with room for `capacity` items, on huge pages like [`zeroed`].
pub(crate) fn with_capacity<T>(capacity: usize) -> Vec<T> {
    let mut array = Vec::new();
    if allocator::fallibly(|| array.try_reserve_exact(capacity)).is_err() {
        out_of_memory(capacity.saturating_mul(size_of::<T>()));
    }
    advise(array.spare_capacity_mut());
    array
}

/// A copy of `items`, on huge pages like [`zeroed`].
#[doc(hidden)]
pub fn copied<T: Copy>(items: &[T]) -> Vec<T> {
    let mut array = with_capacity(items.len());
    array.extend_from_slice(items);
    array
}

#[cfg(target_os = "linux")]
fn advise<T>(array: &mut [T]) {
    const HUGE_PAGE: usize = 2 << 20;
    let start = array.as_mut_ptr().cast::<u8>();
    let skip = start.align_offset(HUGE_PAGE);
    let len = size_of_val(array).saturating_sub(skip) / HUGE_PAGE * HUGE_PAGE;
    if len > 0 {
        // Measured on 30 million edges, a whole run takes about a seventh less time with it.
        // SAFETY: the range lies inside `array`, and this advice changes no contents.
        unsafe { libc::madvise(start.add(skip).cast(), len, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn advise<T>(_: &mut [T]) {}

/// Hints that `items[at]` is needed soon. It may be out of bounds.
///
/// Measured on 30 million edges with 18-digit ids, a whole run takes a quarter less time with these hints.
#[inline(always)]
pub(crate) fn prefetch<T>(items: &[T], at: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch is a hint that reads nothing, and every x86-64 processor has it.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch(items.as_ptr().wrapping_add(at).cast(), _MM_HINT_T0);
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (items, at);
}

/// Cuts `items` into consecutive slices of the given lengths.
pub(crate) fn split<T>(mut items: &mut [T], lengths: impl Iterator<Item = usize>) -> Vec<&mut [T]> {
    lengths.map(|len| items.split_off_mut(..len).expect("the lengths add up to at most the whole")).collect()
}
