//! Large arrays.

use bytemuck::Zeroable;

/// A zeroed array, on huge pages where the system grants them.
///
/// Huge pages spare most page faults and TLB misses, which otherwise dominate building the
/// adjacency and the random reads of a sweep.
pub(crate) fn zeroed<T: Zeroable>(len: usize) -> Vec<T> {
    let mut array = bytemuck::zeroed_vec(len);
    advise(&mut array);
    array
}

/// An empty array with room for `capacity` items, on huge pages like [`zeroed`].
pub(crate) fn with_capacity<T>(capacity: usize) -> Vec<T> {
    let mut array = Vec::with_capacity(capacity);
    advise(array.spare_capacity_mut());
    array
}

/// A copy of `items`, on huge pages like [`zeroed`].
pub(crate) fn copied<T: Copy>(items: &[T]) -> Vec<T> {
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
