//! The arcs once more, in the order that keeps a sweep in cache.
//!
//! A sweep over rows reads one random score for each arc. Here the arcs go by bands of heads, and
//! within a band by their tails. So the scores are read in order, and the band's sums stay in the
//! second-level cache. An arc takes 1.1 ns instead of 2.0 at 1.6 million nodes, and 1.7 instead of
//! 8.7 at 16 million. Each head still adds its terms in the order of their tails, so no bit changes.

use std::ops::AddAssign;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::NodeId;
use crate::memory::{self, split};

/// With fewer nodes, the scores stay in cache anyway.
const FEWEST_NODES: usize = 1 << 18;
/// With more, no cache holds them, and tiles pay for themselves in a sweep or two.
const UNCACHED_NODES: usize = 1 << 22;
/// Between the two, tiles are built once there have been this many sweeps.
const PATIENCE: usize = 24;
/// The fewest arcs that a tile must have on average.
const LEAST_FILL: usize = 64;

/// Tiles that are built only when they pay, since they take as much memory as the rows.
#[derive(Debug, Default)]
pub(super) struct LazyTiles {
    tiles: OnceLock<Option<Tiles>>,
    sweeps: AtomicUsize,
}

impl Clone for LazyTiles {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl LazyTiles {
    /// Counts some sweeps, past or to come. Whoever passes the threshold builds, and nobody waits for that.
    pub(super) fn after(&self, sweeps: usize, nodes: usize, build: impl FnOnce() -> Option<Tiles>) -> Option<&Tiles> {
        let patience = if nodes > UNCACHED_NODES { 0 } else { PATIENCE };
        let before = self.sweeps.fetch_add(sweeps, Ordering::Relaxed);
        if nodes >= FEWEST_NODES && (before..before + sweeps).contains(&patience) {
            self.tiles.get_or_init(build);
        }
        self.tiles.get()?.as_ref()
    }
}

/// A tile holds the arcs from one strip of tails into one band of heads.
#[derive(Debug)]
pub(crate) struct Tiles {
    /// An arc's place in its band takes this many low bits, and its place in its strip the others.
    band_bits: u32,
    arcs: Vec<u32>,
    weights: Option<Vec<f64>>,
    /// For each strip, where each of its tiles starts among all arcs, and where the last ends.
    starts: Vec<Vec<usize>>,
}

impl Tiles {
    /// From compressed rows that list each tail's heads. `None` if the tiles would be nearly empty.
    pub(super) fn of(offsets: &[usize], heads: &[NodeId], row_weights: Option<&[f64]>) -> Option<Self> {
        let nodes = offsets.len() - 1;
        let band_bits = if nodes > UNCACHED_NODES { 17 } else { 16 };
        let strip_width = 1 << (u32::BITS - band_bits);
        let bands = nodes.div_ceil(1 << band_bits);
        let strips: Vec<_> =
            (0..nodes).step_by(strip_width).map(|first| first..nodes.min(first + strip_width)).collect();
        if strips.len() * bands * LEAST_FILL > heads.len() {
            return None;
        }

        let lengths = || strips.iter().map(|tails| offsets[tails.end] - offsets[tails.start]);
        let mut arcs = memory::zeroed::<u32>(heads.len());
        let mut weights = row_weights.map(|weights| memory::zeroed::<f64>(weights.len()));
        let weight_parts = match &mut weights {
            Some(weights) => split(weights, lengths()),
            None => strips.iter().map(|_| Default::default()).collect(),
        };
        let parts = strips.par_iter().zip(split(&mut arcs, lengths())).zip(weight_parts);
        let starts = parts.map(|((tails, arcs), weights)| {
            let mut next = vec![0; bands + 1];
            for head in &heads[offsets[tails.start]..offsets[tails.end]] {
                next[(head.index() >> band_bits) + 1] += 1;
            }
            for band in 0..bands {
                next[band + 1] += next[band];
            }
            let starts = next.iter().map(|start| offsets[tails.start] + start).collect();
            for (tail, place) in tails.clone().zip(0u32..) {
                for position in offsets[tail]..offsets[tail + 1] {
                    let head = heads[position];
                    let at = &mut next[head.index() >> band_bits];
                    arcs[*at] = place << band_bits | head.0 & ((1 << band_bits) - 1);
                    if let Some(row_weights) = row_weights {
                        weights[*at] = row_weights[position];
                    }
                    *at += 1;
                }
            }
            starts
        });
        let starts = starts.collect();
        Some(Self { band_bits, arcs, weights, starts })
    }

    /// For each head, sums `x` over its tails, exactly where `x` holds integers, and passes that to `store`.
    pub(crate) fn sums<T, S>(&self, x: &[T], y: &mut [f64], store: impl Fn(&mut f64, S) + Sync)
    where
        T: Copy + Into<S> + Sync,
        S: Copy + Default + AddAssign,
    {
        self.sweep(x, y, store, |arcs, x, sums| {
            for &arc in &self.arcs[arcs] {
                sums[arc as usize & (sums.len() - 1)] += x[(arc >> self.band_bits) as usize].into();
            }
        });
    }

    /// Like [`sums`](Self::sums), in floats and with any weights.
    pub(crate) fn weighted_sums<T: Copy + Into<f64> + Sync>(
        &self,
        x: &[T],
        y: &mut [f64],
        store: impl Fn(&mut f64, f64) + Sync,
    ) {
        let Some(weights) = &self.weights else { return self.sums(x, y, store) };
        self.sweep(x, y, store, |arcs, x, sums| {
            for (&arc, weight) in self.arcs[arcs.clone()].iter().zip(&weights[arcs]) {
                sums[arc as usize & (sums.len() - 1)] += weight * x[(arc >> self.band_bits) as usize].into();
            }
        });
    }

    fn sweep<T: Sync, S: Copy + Default>(
        &self,
        x: &[T],
        y: &mut [f64],
        store: impl Fn(&mut f64, S) + Sync,
        add_tile: impl Fn(std::ops::Range<usize>, &[T], &mut [S]) + Sync,
    ) {
        let bands = y.par_chunks_mut(1 << self.band_bits).enumerate();
        bands.for_each_init(
            || vec![S::default(); 1 << self.band_bits],
            |sums, (band, y)| {
                for (starts, x) in self.starts.iter().zip(x.chunks(1 << (u32::BITS - self.band_bits))) {
                    add_tile(starts[band]..starts[band + 1], x, sums);
                }
                for (y, sum) in y.iter_mut().zip(sums) {
                    store(y, std::mem::take(sum));
                }
            },
        );
    }
}
