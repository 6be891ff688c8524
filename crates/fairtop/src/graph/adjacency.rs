//! Compressed sparse rows, with or without weights.

use std::ops::Range;

use rayon::prelude::*;

use super::NodeId;
use super::tiles::{LazyTiles, Tiles};
use crate::memory::split;

/// Arcs plus rows in one unit of parallel work.
const BLOCK_WORK: usize = 1 << 16;

/// For each node, a sorted list of distinct nodes.
#[derive(Debug, Clone)]
pub(crate) struct Adjacency {
    offsets: Vec<usize>,
    entries: Vec<NodeId>,
    /// One for each entry. Without them, each weighs 1.
    weights: Option<Vec<f64>>,
    blocks: Vec<Range<usize>>,
    tiles: LazyTiles,
}

impl Adjacency {
    /// `degrees[v + 1]` is the length of row `v`, and `degrees[0]` is 0.
    pub(super) fn from_degrees(degrees: Vec<usize>, entries: Vec<NodeId>, weights: Option<Vec<f64>>) -> Self {
        let mut offsets = degrees;
        let mut blocks = Vec::new();
        let mut first = 0;
        for end in 1..offsets.len() {
            offsets[end] += offsets[end - 1];
            if end + 1 == offsets.len() || offsets[end] - offsets[first] + end - first >= BLOCK_WORK {
                blocks.push(first..end);
                first = end;
            }
        }
        Self { offsets, entries, weights, blocks, tiles: LazyTiles::default() }
    }

    /// The tiles for sending along these rows, if they pay with this many more `sweeps`.
    pub(crate) fn tiles(&self, sweeps: usize) -> Option<&Tiles> {
        self.tiles.after(sweeps, self.nodes(), || Tiles::of(&self.offsets, &self.entries, self.weights()))
    }

    pub(super) fn blocks(&self) -> &[Range<usize>] {
        &self.blocks
    }

    /// The weights of all entries, if there are any.
    #[inline]
    pub(crate) fn weights(&self) -> Option<&[f64]> {
        self.weights.as_deref()
    }

    /// The entry at a position among all entries, with its weight.
    #[inline]
    pub(crate) fn entry(&self, position: usize) -> (NodeId, f64) {
        (self.entries[position], self.weights().map_or(1.0, |weights| weights[position]))
    }

    /// The same without its weight.
    #[inline]
    pub(crate) fn node_at(&self, position: usize) -> NodeId {
        self.entries[position]
    }

    /// Hints that the entry at `position` is needed soon.
    #[inline]
    pub(crate) fn prefetch(&self, position: usize) {
        crate::memory::prefetch(&self.entries, position);
    }

    /// The entries of a row, each with its weight.
    #[inline]
    pub(crate) fn weighted_row(&self, node: NodeId) -> impl Iterator<Item = (NodeId, f64)> + Clone {
        self.span(node).map(|position| self.entry(position))
    }

    /// The total weight of a row.
    #[inline]
    pub(crate) fn strength(&self, node: NodeId) -> f64 {
        self.weights().map_or(self.degree(node) as f64, |weights| weights[self.span(node)].iter().sum())
    }

    pub(crate) fn max_strength(&self) -> f64 {
        (0..self.nodes()).into_par_iter().map(|node| self.strength(NodeId::at(node))).reduce(|| 0.0, f64::max)
    }

    /// The node whose row holds this `position`.
    pub(crate) fn row_at(&self, position: usize) -> NodeId {
        NodeId::at(self.offsets.partition_point(|&start| start <= position) - 1)
    }

    pub(crate) fn nodes(&self) -> usize {
        self.offsets.len() - 1
    }

    pub(crate) fn arcs(&self) -> usize {
        self.entries.len()
    }

    /// Where a row lies among all entries, for arrays that hold a value per arc.
    #[inline]
    pub(crate) fn span(&self, node: NodeId) -> Range<usize> {
        self.offsets[node.index()]..self.offsets[node.index() + 1]
    }

    #[inline]
    pub(crate) fn row(&self, node: NodeId) -> &[NodeId] {
        &self.entries[self.span(node)]
    }

    #[inline]
    pub(crate) fn degree(&self, node: NodeId) -> usize {
        self.span(node).len()
    }

    /// As many entries as the row has, from a little further on: those worth prefetching for.
    #[inline]
    pub(crate) fn ahead_of(&self, node: NodeId) -> &[NodeId] {
        let span = self.span(node);
        self.entries.get(span.start + 32..span.end + 32).unwrap_or_default()
    }

    pub(crate) fn position(&self, node: NodeId, entry: NodeId) -> Option<usize> {
        self.row(node).binary_search(&entry).ok().map(|at| self.offsets[node.index()] + at)
    }

    /// The entries of consecutive rows, and the offsets that delimit those rows among all entries.
    pub(crate) fn block(&self, rows: Range<usize>) -> (&[NodeId], &[usize]) {
        (&self.entries[self.offsets[rows.start]..self.offsets[rows.end]], &self.offsets[rows.start..=rows.end])
    }

    /// Runs `work` on blocks of rows that hold about equally many arcs, with each block's part of
    /// `per_node`. The blocks do not depend on the thread count, so neither does any sum over them.
    pub(crate) fn map_blocks<T: Send, R: Send>(
        &self,
        per_node: &mut [T],
        work: impl Fn(Range<usize>, &mut [T]) -> R + Sync,
    ) -> Vec<R> {
        let parts = split(per_node, self.blocks.iter().map(Range::len));
        if parts.len() < 3 {
            return self.blocks.iter().zip(parts).map(|(rows, part)| work(rows.clone(), part)).collect();
        }
        self.blocks.par_iter().zip(parts).map(|(rows, part)| work(rows.clone(), part)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::Listed;

    #[test]
    fn tiles_give_the_same_bits_as_rows() {
        const NODES: usize = 140_000;
        for weighted in [false, true] {
            let row = |tail: NodeId| {
                let heads = (1..=tail.index() % 4).map(move |step| (tail.index() * 31 + step * 50_021) % NODES);
                heads.map(move |head| (NodeId::at(head), if weighted { 0.1 * (1 + head % 7) as f64 } else { 1.0 }))
            };
            let rows = Adjacency::build(NODES, &Listed { nodes: NODES, weighted, row });
            let x: Vec<f64> = (0..NODES).map(|node| (node as f64).sin()).collect();
            let mut expected = vec![0.0; NODES];
            for (tail, value) in x.iter().enumerate() {
                for (head, weight) in rows.weighted_row(NodeId::at(tail)) {
                    expected[head.index()] += weight * value;
                }
            }
            let mut found = vec![f64::NAN; NODES];
            let tiles = Tiles::of(&rows.offsets, &rows.entries, rows.weights()).unwrap();
            tiles.weighted_sums(&x, &mut found, |y, sum| *y = sum);
            assert!(found == expected);
        }
    }
}
