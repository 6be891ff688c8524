//! Sums over the rows of an adjacency: the inner loop of every solve.
//!
//! Each node pulls from its row, so threads never write to the same place. The loop is bound by its
//! random reads, which are prefetched. Most sweeps run on [`Quantized`] values, which is over twice
//! as fast as on floats: half the bytes are read, and integer sums are exact, so one running total
//! serves all rows and no branch depends on a row's length.

use std::ops::Range;

use rayon::prelude::*;

use super::vector::{CACHED, peak};
use crate::graph::{Adjacency, NodeId, Tiles};
use crate::memory::{self, prefetch};

/// What to expect of a solve that has proved slow.
pub(super) const MANY_SWEEPS: usize = 50;

/// How many arcs ahead of the sum the reads are prefetched.
const LOOKAHEAD: usize = 48;
/// Adding this, 1.5 * 2^52, leaves the nearest integer in the low bits of a float.
const ROUNDER: f64 = 6_755_399_441_055_744.0;
/// In cache, rows this long on average are faster summed one by one.
const LONG_ROW: usize = 32;
/// Rows whose running totals are buffered at once.
const ROWS_AT_ONCE: usize = 128;

/// A vector rounded to 30-bit multiples of a power of two.
#[derive(Debug, Clone, Default)]
pub(super) struct Quantized {
    counts: Vec<i32>,
    unit: f64,
}

impl Quantized {
    /// Rounds `x`, divided by `divisors`. No magnitude in `x` is above `known_peak`.
    pub(super) fn set(&mut self, x: &[f64], divisors: Option<&[f64]>, known_peak: Option<f64>) {
        if self.counts.len() != x.len() {
            self.counts = memory::zeroed(x.len());
        }
        let peak = match divisors {
            None => known_peak.unwrap_or_else(|| peak(x)),
            Some(divisors) => {
                let part_peak = |(x, divisors): (&[f64], &[f64])| {
                    x.iter().zip(divisors).map(|(x, divisor)| (x / divisor).abs().to_bits()).max().unwrap_or(0)
                };
                let parts = x.par_chunks(CACHED).zip(divisors.par_chunks(CACHED));
                f64::from_bits(parts.map(part_peak).max().unwrap_or(0))
            }
        };
        let exponent = (peak.clamp(1e-250, 1e250).to_bits() >> 52) - 29;
        self.unit = f64::from_bits(exponent << 52);
        let scale = 1.0 / self.unit;
        let round = |x: f64| (x * scale + ROUNDER).to_bits() as i32;
        self.counts.par_chunks_mut(CACHED).zip(x.par_chunks(CACHED)).enumerate().for_each(|(part, (counts, x))| {
            let pairs = counts.iter_mut().zip(x);
            if let Some(divisors) = divisors {
                for ((count, x), divisor) in pairs.zip(&divisors[part * CACHED..]) {
                    *count = round(x / divisor);
                }
            } else {
                for (count, &x) in pairs {
                    *count = round(x);
                }
            }
        });
    }

    #[inline]
    pub(super) fn get(&self, node: usize) -> f64 {
        f64::from(self.counts[node]) * self.unit
    }

    pub(super) fn values(&self, nodes: Range<usize>) -> impl Iterator<Item = f64> {
        self.counts[nodes].iter().map(|&count| f64::from(count) * self.unit)
    }

    /// Like [`add_row_sums`](Self::add_row_sums) for all rows, to the last bit.
    pub(super) fn add_tile_sums(&self, tiles: &Tiles, is_weighted: bool, scale: f64, y: &mut [f64]) {
        let scale = scale * self.unit;
        if is_weighted {
            tiles.weighted_sums(&self.counts, y, |y, sum| *y += scale * sum);
        } else {
            tiles.sums(&self.counts, y, |y, sum: i64| *y += scale * sum as f64);
        }
    }

    /// Adds to `y` `scale` times the sum over each row of `block`.
    pub(super) fn add_row_sums(&self, rows: &Adjacency, block: Range<usize>, scale: f64, y: &mut [f64]) {
        let counts = self.counts.as_slice();
        let scale = scale * self.unit;
        if rows.weights().is_some() {
            return sum_rows(rows, block, counts, |at, sum| y[at] += scale * sum);
        }
        let (entries, offsets) = rows.block(block);
        let mut totals: Vec<i64> = Vec::new();
        for (part, y) in y.chunks_mut(ROWS_AT_ONCE).enumerate() {
            let ends = &offsets[part * ROWS_AT_ONCE..][..=y.len()];
            let span = ends[0] - offsets[0]..ends[y.len()] - offsets[0];
            if counts.len() <= CACHED && span.len() > LONG_ROW * y.len() {
                for (y, row) in y.iter_mut().zip(ends.windows(2)) {
                    *y += scale * total(counts, &entries[row[0] - offsets[0]..row[1] - offsets[0]]) as f64;
                }
                continue;
            }
            if totals.len() <= span.len() {
                totals.resize(span.len() + 1, 0);
            }
            let ahead =
                if counts.len() > CACHED { entries.get(span.start + LOOKAHEAD..span.end + LOOKAHEAD) } else { None };
            running_totals(counts, &entries[span], ahead, &mut totals[1..]);
            for (y, row) in y.iter_mut().zip(ends.windows(2)) {
                *y += scale * (totals[row[1] - ends[0]] - totals[row[0] - ends[0]]) as f64;
            }
        }
    }
}

fn total(counts: &[i32], nodes: &[NodeId]) -> i64 {
    let (eights, rest) = nodes.as_chunks::<8>();
    let count = |node: &NodeId| i64::from(counts[node.index()]);
    eights.iter().map(|eight| eight.iter().map(count).sum::<i64>()).chain(rest.iter().map(count)).sum()
}

fn running_totals(counts: &[i32], nodes: &[NodeId], ahead: Option<&[NodeId]>, totals: &mut [i64]) {
    let mut total = 0;
    let mut add = |(slot, node): (&mut i64, &NodeId)| {
        total += i64::from(counts[node.index()]);
        *slot = total;
    };
    match ahead {
        None => totals.iter_mut().zip(nodes).for_each(add),
        Some(ahead) => {
            for (step, &ahead) in totals.iter_mut().zip(nodes).zip(ahead) {
                prefetch(counts, ahead.index());
                add(step);
            }
        }
    }
}

/// Passes the weighted sum of `x` over each row of `block` to `store`, with the row's place in the block.
#[inline]
fn sum_rows<T: Copy + Into<f64>>(rows: &Adjacency, block: Range<usize>, x: &[T], mut store: impl FnMut(usize, f64)) {
    let (entries, offsets) = rows.block(block);
    let weights = rows.weights().map(|weights| &weights[offsets[0]..]);
    for (row, ends) in offsets.windows(2).enumerate() {
        let mut sum = 0.0;
        for at in ends[0] - offsets[0]..ends[1] - offsets[0] {
            if let Some(ahead) = entries.get(at + LOOKAHEAD) {
                prefetch(x, ahead.index());
            }
            let value: f64 = x[entries[at].index()].into();
            sum += weights.map_or(value, |weights| weights[at] * value);
        }
        store(row, sum);
    }
}

/// `y[v] = scale * (the weighted sum of x over row v)`, in full precision.
pub(super) fn row_sums(rows: &Adjacency, scale: f64, x: &[f64], y: &mut [f64]) {
    rows.map_blocks(y, |block, y| sum_rows(rows, block, x, |at, sum| y[at] = scale * sum));
}
