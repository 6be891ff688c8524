//! The matrix `M = factor * W^T D^-1` of a graph that is being edited, where `D` is diagonal.

use std::borrow::Cow;

use rayon::prelude::*;

use super::sweep::{Quantized, row_sums};
use super::vector::update_parts;
use crate::graph::{Adjacency, Graph, NodeId, Overlay};
use crate::memory;

#[derive(Debug, Clone)]
pub(crate) struct Operator<'g> {
    pub(super) factor: f64,
    /// Row `v` lists the nodes that feed `v`.
    pub(super) pull: &'g Adjacency,
    /// Row `u` lists the nodes that `u` feeds.
    pub(super) push: &'g Adjacency,
    /// The graph's heaviest weight.
    heaviest: f64,
    pub(crate) overlay: Overlay,
    /// The diagonal of `D`; `None` for the identity. Where it is given, it must make the series converge.
    pub(crate) divisors: Option<Cow<'g, [f64]>>,
}

impl<'g> Operator<'g> {
    /// Walks along the edges.
    pub(crate) fn new(graph: &'g Graph, factor: f64, divisors: Option<&'g [f64]>) -> Self {
        let divisors = divisors.map(Cow::Borrowed);
        Self {
            factor,
            pull: graph.incoming(),
            push: graph.outgoing(),
            heaviest: graph.heaviest(),
            overlay: Overlay::default(),
            divisors,
        }
    }

    /// Walks against the edges, with the same divisors.
    pub(crate) fn reversed(&self) -> Self {
        Self { pull: self.push, push: self.pull, overlay: self.overlay.reversed(), ..self.clone() }
    }

    pub(crate) fn nodes(&self) -> usize {
        self.pull.nodes()
    }

    /// The work of one sweep, in arcs and nodes visited.
    pub(crate) fn size(&self) -> usize {
        self.pull.arcs() + self.nodes()
    }

    #[inline]
    pub(crate) fn divisor(&self, node: NodeId) -> f64 {
        self.divisors.as_ref().map_or(1.0, |divisors| divisors[node.index()])
    }

    /// The largest factor by which one arc multiplies a score.
    pub(super) fn strongest_step(&self) -> f64 {
        if self.divisors.is_some() {
            return self.factor;
        }
        self.factor * self.overlay.arcs().map(|arc| arc.weight).fold(self.heaviest, f64::max)
    }

    /// What `amount` at `node` sends along each unit of weight.
    #[inline]
    pub(crate) fn share(&self, node: NodeId, amount: f64) -> f64 {
        self.factor * amount / self.divisor(node)
    }

    /// Passes each arc out of `tail` to `visit`, with its weight. An arc that the overlay takes away
    /// comes twice, and cancels.
    #[inline]
    pub(crate) fn spread(&self, tail: NodeId, mut visit: impl FnMut(NodeId, f64)) {
        for (head, weight) in self.push.weighted_row(tail) {
            visit(head, weight);
        }
        for arc in self.overlay.row(tail) {
            visit(arc.head, arc.weight);
        }
    }

    /// `y += M x`, for an `x` that was rounded by [`Quantized::set`]. Each finished block of `y`
    /// goes to `inspect`, while it is in cache.
    pub(super) fn add_product<R: Send>(
        &self,
        x: &Quantized,
        y: &mut [f64],
        inspect: impl Fn(usize, &mut [f64]) -> R + Sync,
    ) -> Vec<R> {
        for arc in self.overlay.arcs() {
            y[arc.head.index()] += self.factor * arc.weight * x.get(arc.tail.index());
        }
        self.add_row_sums(x, self.factor, y, inspect)
    }

    fn add_row_sums<R: Send>(
        &self,
        x: &Quantized,
        scale: f64,
        y: &mut [f64],
        inspect: impl Fn(usize, &mut [f64]) -> R + Sync,
    ) -> Vec<R> {
        let tiles = self.push.tiles(1);
        if let Some(tiles) = tiles {
            x.add_tile_sums(tiles, self.push.weights().is_some(), scale, y);
        }
        self.pull.map_blocks(y, |block, y| {
            if tiles.is_none() {
                x.add_row_sums(self.pull, block.clone(), scale, y);
            }
            inspect(block.start, y)
        })
    }

    /// A function that sets `y = x - M x`, with the product taken on a rounded `x`.
    pub(super) fn rounded_difference(&self) -> impl FnMut(&[f64], &mut [f64]) {
        let mut rounded = Quantized::default();
        move |x, y| {
            rounded.set(x, self.divisors.as_deref(), None);
            update_parts(y, |range, y| y.copy_from_slice(&x[range]));
            self.add_row_sums(&rounded, -self.factor, y, |_, _| ());
            for arc in self.overlay.arcs() {
                y[arc.head.index()] -= self.factor * arc.weight * rounded.get(arc.tail.index());
            }
        }
    }

    /// `y = M x`, in full precision.
    pub(crate) fn apply(&self, x: &[f64], y: &mut [f64]) {
        let divided = self.divisors.as_ref().map(|divisors| {
            let mut divided = memory::with_capacity(x.len());
            x.par_iter().zip(divisors.as_ref()).map(|(x, divisor)| x / divisor).collect_into_vec(&mut divided);
            divided
        });
        let x = divided.as_deref().unwrap_or(x);
        match self.push.tiles(1) {
            Some(tiles) => tiles.weighted_sums(x, y, |y, sum| *y = self.factor * sum),
            None => row_sums(self.pull, self.factor, x, y),
        }
        for arc in self.overlay.arcs() {
            y[arc.head.index()] += self.factor * arc.weight * x[arc.tail.index()];
        }
    }
}
