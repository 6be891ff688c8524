//! Dense vector arithmetic. Long vectors go in fixed parts on all threads, so no sum depends on their number.

use std::ops::Range;

use rayon::prelude::*;

/// Shorter vectors stay in cache, and need neither prefetching nor threads.
pub(crate) const CACHED: usize = 1 << 16;

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    if a.len() > CACHED {
        let parts: Vec<f64> = a.par_chunks(CACHED).zip(b.par_chunks(CACHED)).map(|(a, b)| dot(a, b)).collect();
        return parts.iter().sum();
    }
    let (a, a_rest) = a.as_chunks::<8>();
    let (b, b_rest) = b.as_chunks::<8>();
    let mut lanes = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..8 {
            lanes[lane] += a[lane] * b[lane];
        }
    }
    lanes.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// `y += scale * x`, on this thread.
#[inline]
pub(crate) fn add_scaled(y: &mut [f64], scale: f64, x: &[f64]) {
    for (y, x) in y.iter_mut().zip(x) {
        *y += scale * x;
    }
}

/// Runs `update` on each part of `y`, with the range that it covers.
pub(super) fn update_parts(y: &mut [f64], update: impl Fn(Range<usize>, &mut [f64]) + Sync) {
    map_parts(y, update);
}

/// Like [`update_parts`], with what `update` returns for each part, in order.
pub(super) fn map_parts<T: Send>(y: &mut [f64], update: impl Fn(Range<usize>, &mut [f64]) -> T + Sync) -> Vec<T> {
    if y.len() <= CACHED {
        return vec![update(0..y.len(), y)];
    }
    y.par_chunks_mut(CACHED).enumerate().map(|(part, y)| update(part * CACHED..part * CACHED + y.len(), y)).collect()
}

/// `y += scale * x`, on all threads.
pub(super) fn par_add_scaled(y: &mut [f64], scale: f64, x: &[f64]) {
    update_parts(y, |range, y| add_scaled(y, scale, &x[range]));
}

/// The largest magnitude; NaN if any entry is.
pub(crate) fn peak(x: &[f64]) -> f64 {
    if x.len() > CACHED {
        return peak(&x.par_chunks(CACHED).map(peak).collect::<Vec<_>>());
    }
    // Magnitudes order like their bits, with NaN on top, and an integer maximum vectorises.
    f64::from_bits(x.iter().map(|x| x.abs().to_bits()).max().unwrap_or(0))
}

/// Runs `work`, which must be `#[inline(always)]`, on the widest registers that the processor has.
/// That changes no result: nothing is fused or reordered.
#[inline(always)]
pub(crate) fn vectorized<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}
