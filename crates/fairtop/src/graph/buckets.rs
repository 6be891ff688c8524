//! Building an [`Adjacency`] by a two-level counting sort.
//!
//! Arcs are first dealt into a few hundred buckets of consecutive rows, then each bucket is sorted
//! into its rows while it sits in cache. No step scatters over the whole array.

use std::ops::Range;

use rayon::prelude::*;

use super::NodeId;
use super::adjacency::Adjacency;
use crate::memory;
use crate::memory::split;

/// Arcs of a list that make one part.
const LISTED_PER_PART: usize = 1 << 20;
const BLOCKS_PER_PART: usize = 32;
/// How many bytes ahead each bucket's stream is prefetched. There are too many for the processor to see.
const STREAM_LOOKAHEAD: usize = 128;

/// Arcs `(row, entry)` that can be visited several times, in parts.
pub(crate) trait Arcs: Sync {
    /// Whether every row receives its entries in increasing order, without repeats.
    const ORDERED: bool = false;

    fn parts(&self) -> usize;

    fn visit(&self, part: usize, arc: impl FnMut(NodeId, NodeId));

    /// Like `visit`, for the rows alone.
    fn visit_rows(&self, part: usize, mut row: impl FnMut(NodeId)) {
        self.visit(part, |arc_row, _| row(arc_row));
    }

    fn is_weighted(&self) -> bool {
        false
    }

    /// Like `visit`, with each arc's weight in place of its entry. The weights of repeats add up.
    /// The mirror image of a row of the input has its weight negated, to tell it from a repeat.
    fn visit_weights(&self, part: usize, mut arc: impl FnMut(NodeId, f64)) {
        self.visit(part, |row, _| arc(row, 1.0));
    }
}

impl Arcs for [(NodeId, NodeId)] {
    fn parts(&self) -> usize {
        self.len().div_ceil(LISTED_PER_PART)
    }

    fn visit(&self, part: usize, mut arc: impl FnMut(NodeId, NodeId)) {
        for &(row, entry) in self[part * LISTED_PER_PART..].iter().take(LISTED_PER_PART) {
            arc(row, entry);
        }
    }
}

/// Rows that a function lists, each in order and without repeats.
pub(crate) struct Listed<F> {
    pub(crate) nodes: usize,
    pub(crate) weighted: bool,
    pub(crate) row: F,
}

impl<F> Listed<F> {
    const ROWS_PER_PART: usize = 1 << 16;

    fn rows(&self, part: usize) -> impl Iterator<Item = NodeId> {
        (part * Self::ROWS_PER_PART..self.nodes).take(Self::ROWS_PER_PART).map(NodeId::at)
    }
}

impl<F: Fn(NodeId) -> R + Sync, R: IntoIterator<Item = (NodeId, f64)>> Arcs for Listed<F> {
    const ORDERED: bool = true;

    fn parts(&self) -> usize {
        self.nodes.div_ceil(Self::ROWS_PER_PART)
    }

    fn visit(&self, part: usize, mut arc: impl FnMut(NodeId, NodeId)) {
        for node in self.rows(part) {
            for (entry, _) in (self.row)(node) {
                arc(node, entry);
            }
        }
    }

    fn is_weighted(&self) -> bool {
        self.weighted
    }

    fn visit_weights(&self, part: usize, mut arc: impl FnMut(NodeId, f64)) {
        for node in self.rows(part) {
            for (_, weight) in (self.row)(node) {
                arc(node, weight);
            }
        }
    }
}

struct Reversed<'a>(&'a Adjacency);

impl Reversed<'_> {
    fn blocks(&self, part: usize) -> impl Iterator<Item = Range<usize>> {
        self.0.blocks().iter().skip(part * BLOCKS_PER_PART).take(BLOCKS_PER_PART).cloned()
    }
}

impl Arcs for Reversed<'_> {
    const ORDERED: bool = true;

    fn parts(&self) -> usize {
        self.0.blocks().len().div_ceil(BLOCKS_PER_PART)
    }

    fn visit(&self, part: usize, mut arc: impl FnMut(NodeId, NodeId)) {
        for node in self.blocks(part).flatten().map(NodeId::at) {
            for &entry in self.0.row(node) {
                arc(entry, node);
            }
        }
    }

    fn visit_rows(&self, part: usize, mut row: impl FnMut(NodeId)) {
        for block in self.blocks(part) {
            for &entry in self.0.block(block).0 {
                row(entry);
            }
        }
    }

    fn is_weighted(&self) -> bool {
        self.0.weights().is_some()
    }

    fn visit_weights(&self, part: usize, mut arc: impl FnMut(NodeId, f64)) {
        for node in self.blocks(part).flatten().map(NodeId::at) {
            for (entry, weight) in self.0.weighted_row(node) {
                arc(entry, weight);
            }
        }
    }
}

impl Adjacency {
    pub(crate) fn build<A: Arcs + ?Sized>(nodes: usize, arcs: &A) -> Self {
        Buckets::deal(nodes, arcs).into_rows(A::ORDERED).0
    }

    pub(crate) fn transposed(&self) -> Self {
        Self::build(self.nodes(), &Reversed(self))
    }
}

/// Arcs grouped by the high bits of their row, in their order of arrival.
pub(super) struct Buckets {
    nodes: usize,
    shift: u32,
    /// By part, then by bucket.
    counts: Vec<Vec<usize>>,
    sizes: Vec<usize>,
    entries: Vec<NodeId>,
    low_bits: Vec<u16>,
    weights: Option<Vec<f64>>,
}

/// The place in one bucket that one part writes to.
struct BucketWriter<'a, T> {
    items: &'a mut [T],
    next: usize,
}

impl<T> BucketWriter<'_, T> {
    #[inline]
    fn push(&mut self, item: T) {
        memory::prefetch(self.items, self.next + STREAM_LOOKAHEAD / size_of::<T>());
        self.items[self.next] = item;
        self.next += 1;
    }
}

/// For each part, its stream into each bucket of `items`.
fn streams<'a, T>(items: &'a mut [T], counts: &[Vec<usize>]) -> Vec<Vec<BucketWriter<'a, T>>> {
    let buckets = counts.first().map_or(0, Vec::len);
    let lengths = (0..buckets).flat_map(|bucket| counts.iter().map(move |part| part[bucket]));
    let mut streams: Vec<Vec<_>> = counts.iter().map(|_| Vec::with_capacity(buckets)).collect();
    for (at, items) in split(items, lengths).into_iter().enumerate() {
        streams[at % counts.len()].push(BucketWriter { items, next: 0 });
    }
    streams
}

impl Buckets {
    pub(super) fn deal<A: Arcs + ?Sized>(nodes: usize, arcs: &A) -> Self {
        Self::with_weights(nodes, arcs).with_entries(arcs)
    }

    /// The first half of dealing. The caller may then free its own copy of the weights.
    pub(super) fn with_weights<A: Arcs + ?Sized>(nodes: usize, arcs: &A) -> Self {
        let shift = (usize::BITS - nodes.leading_zeros()).saturating_sub(8).clamp(6, 16);
        let buckets = nodes.div_ceil(1 << shift);
        let count = |part| {
            let mut sizes = vec![0; buckets];
            arcs.visit_rows(part, |row| sizes[row.index() >> shift] += 1);
            sizes
        };
        let counts: Vec<Vec<usize>> = (0..arcs.parts()).into_par_iter().map(count).collect();
        let sizes: Vec<usize> = (0..buckets).map(|bucket| counts.iter().map(|part| part[bucket]).sum()).collect();
        let mut weights = arcs.is_weighted().then(|| memory::zeroed(sizes.iter().sum()));
        if let Some(weights) = &mut weights {
            streams(weights, &counts).into_par_iter().enumerate().for_each(|(part, mut streams)| {
                arcs.visit_weights(part, |row, weight| streams[row.index() >> shift].push(weight));
            });
        }
        Self { nodes, shift, counts, sizes, entries: Vec::new(), low_bits: Vec::new(), weights }
    }

    /// The second half of dealing.
    pub(super) fn with_entries<A: Arcs + ?Sized>(mut self, arcs: &A) -> Self {
        let shift = self.shift;
        self.entries = memory::zeroed(self.arcs());
        self.low_bits = memory::zeroed(self.arcs());
        let parts = streams(&mut self.entries, &self.counts).into_par_iter();
        parts.zip(streams(&mut self.low_bits, &self.counts)).enumerate().for_each(|(part, (entries, low_bits))| {
            let mut streams: Vec<_> = entries.into_iter().zip(low_bits).collect();
            arcs.visit(part, |row, entry| {
                let (entries, low_bits) = &mut streams[row.index() >> shift];
                entries.push(entry);
                low_bits.push((row.index() & ((1 << shift) - 1)) as u16);
            });
        });
        self
    }

    pub(super) fn arcs(&self) -> usize {
        self.sizes.iter().sum()
    }

    /// The rows, and whether some arc's weight was added to that of a mirror image.
    pub(super) fn into_rows(self, ordered: bool) -> (Adjacency, bool) {
        let Self { nodes, shift, sizes, mut entries, mut low_bits, mut weights, .. } = self;
        let mut degrees = memory::zeroed::<usize>(nodes + 1);
        let weight_parts: Vec<Option<&mut [f64]>> = match &mut weights {
            Some(weights) => split(weights, sizes.iter().copied()).into_iter().map(Some).collect(),
            None => sizes.iter().map(|_| None).collect(),
        };
        let buckets = (
            split(&mut entries, sizes.iter().copied()),
            split(&mut low_bits, sizes.iter().copied()),
            weight_parts,
            degrees[1..].par_chunks_mut(1 << shift),
        );
        let finish = |scratch: &mut (Vec<NodeId>, Vec<f64>), (entries, rows, mut weights, degrees): Bucket<'_>| {
            for &row in rows.iter() {
                degrees[usize::from(row)] += 1;
            }
            if !rows.is_sorted() {
                sort_by_row(entries, rows, degrees, &mut scratch.0);
                if let Some(weights) = &mut weights {
                    sort_by_row(weights, rows, degrees, &mut scratch.1);
                }
            }
            match weights {
                _ if ordered => (entries.len(), false),
                Some(weights) => merge_weighted_rows(entries, weights, degrees),
                None => (merge_rows(entries, degrees), false),
            }
        };
        let merged: Vec<(usize, bool)> = buckets.into_par_iter().map_init(Default::default, finish).collect();
        drop(low_bits);

        let kept = || merged.iter().map(|&(kept, _)| kept);
        close_up(&mut entries, &sizes, kept());
        if let Some(weights) = &mut weights {
            close_up(weights, &sizes, kept());
        }
        (Adjacency::from_degrees(degrees, entries, weights), merged.iter().any(|&(_, both_ways)| both_ways))
    }
}

/// A bucket's entries, their rows, their weights, and the degrees of its rows.
type Bucket<'a> = (&'a mut [NodeId], &'a mut [u16], Option<&'a mut [f64]>, &'a mut [usize]);

/// Keeps the first `kept` items of each bucket.
fn close_up<T: Copy>(items: &mut Vec<T>, sizes: &[usize], kept: impl Iterator<Item = usize>) {
    let mut from = 0;
    let mut to = 0;
    for (size, kept) in sizes.iter().zip(kept) {
        if from != to {
            items.copy_within(from..from + kept, to);
        }
        from += size;
        to += kept;
    }
    items.truncate(to);
    items.shrink_to_fit();
}

/// A stable counting sort of one bucket by row.
fn sort_by_row<T: Copy>(items: &mut [T], rows: &[u16], degrees: &[usize], scratch: &mut Vec<T>) {
    let mut cursors: Vec<usize> =
        degrees.iter().scan(0, |start, degree| Some(std::mem::replace(start, *start + degree))).collect();
    scratch.clear();
    scratch.extend_from_slice(items);
    for (&item, &row) in scratch.iter().zip(rows) {
        let cursor = &mut cursors[usize::from(row)];
        items[*cursor] = item;
        *cursor += 1;
    }
}

/// Sorts each row and closes it up without repeats. Returns how many entries are left.
fn merge_rows(entries: &mut [NodeId], degrees: &mut [usize]) -> usize {
    let mut from = 0;
    let mut to = 0;
    for degree in degrees {
        let row = from..from + *degree;
        let start = to;
        from = row.end;
        if row.start == to && entries[row.clone()].is_sorted_by(|a, b| a < b) {
            to = row.end;
            continue;
        }
        entries[row.clone()].sort_unstable();
        for at in row {
            if to == start || entries[to - 1] != entries[at] {
                entries[to] = entries[at];
                to += 1;
            }
        }
        *degree = to - start;
    }
    to
}

/// Like [`merge_rows`]. Repeats add up from the lightest, so the order of the input cannot matter.
fn merge_weighted_rows(entries: &mut [NodeId], weights: &mut [f64], degrees: &mut [usize]) -> (usize, bool) {
    let mut from = 0;
    let mut to = 0;
    let mut both_ways = false;
    let mut arcs: Vec<(NodeId, f64)> = Vec::new();
    for degree in degrees {
        let row = from..from + *degree;
        let start = to;
        from = row.end;
        arcs.clear();
        arcs.extend(row.map(|at| (entries[at], weights[at])));
        arcs.sort_unstable_by_key(|&(entry, weight)| (entry, weight.abs().to_bits()));
        for repeats in arcs.chunk_by(|a, b| a.0 == b.0) {
            both_ways |= repeats.iter().any(|arc| (arc.1 < 0.0) != (repeats[0].1 < 0.0));
            entries[to] = repeats[0].0;
            weights[to] = repeats.iter().map(|arc| arc.1.abs()).sum();
            to += 1;
        }
        *degree = to - start;
    }
    (to, both_ways)
}
