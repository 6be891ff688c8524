//! Sparse Gaussian elimination of `shift * I - W`, in minimum-degree order.
//!
//! Above the spectral radius that is an M-matrix, which needs no pivoting. Only graphs that are
//! long and thin come here, and their factors stay sparse.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::graph::{Adjacency, NodeId};

/// The most multiplications in one factorisation: a few seconds.
const MOST_WORK: usize = 3_000_000_000;

/// Where the factors have entries. Nodes go by their place in the order of elimination.
pub(super) struct Pattern {
    order: Vec<usize>,
    place: Vec<usize>,
    /// For each node, its neighbours at the time that it is eliminated.
    later: Vec<Vec<usize>>,
    /// The same pairs from the other end, in rising order.
    earlier: Vec<Vec<usize>>,
}

impl Pattern {
    /// `None` if the factors would be too dense.
    pub(super) fn of(graph: &Adjacency) -> Option<Self> {
        let n = graph.nodes();
        let mut neighbours = vec![Vec::new(); n];
        for node in 0..n {
            for other in graph.row(NodeId::at(node)).iter().filter(|other| other.index() != node) {
                neighbours[node].push(other.index());
                neighbours[other.index()].push(node);
            }
        }
        for list in &mut neighbours {
            list.sort_unstable();
            list.dedup();
        }
        let mut queue: BinaryHeap<_> = (0..n).map(|node| Reverse((neighbours[node].len(), node))).collect();
        let mut place = vec![usize::MAX; n];
        let mut order = Vec::new();
        let mut seen_from = vec![usize::MAX; n];
        let mut work = 0;
        while let Some(Reverse((degree, node))) = queue.pop() {
            if place[node] != usize::MAX || degree != neighbours[node].len() {
                continue;
            }
            place[node] = order.len();
            order.push(node);
            let clique = neighbours[node].clone();
            for &member in &clique {
                let list = &mut neighbours[member];
                work += list.len() + clique.len();
                list.retain(|&other| other != node);
                for &other in list.iter().chain([&member]) {
                    seen_from[other] = member;
                }
                list.extend(clique.iter().filter(|&&other| seen_from[other] != member));
                queue.push(Reverse((list.len(), member)));
            }
            if work > MOST_WORK {
                return None;
            }
        }
        let later: Vec<Vec<usize>> =
            order.iter().map(|&node| neighbours[node].iter().map(|&other| place[other]).collect()).collect();
        let mut earlier = vec![Vec::new(); n];
        for (row, columns) in later.iter().enumerate() {
            for &column in columns {
                earlier[column].push(row);
            }
        }
        Some(Self { order, place, later, earlier })
    }

    /// Solves `(shift * I - W) y = x`. `None` if the shift is not above the spectral radius.
    pub(super) fn solve(&self, graph: &Adjacency, shift: f64, x: &[f64]) -> Option<Vec<f64>> {
        let mut y: Vec<f64> = self.order.iter().map(|&node| x[node]).collect();
        // Each row of the upper factor, divided by its pivot.
        let mut upper: Vec<Vec<f64>> = Vec::new();
        let mut row = vec![0.0; x.len()];
        for (at, &node) in self.order.iter().enumerate() {
            row[at] = shift;
            for (other, weight) in graph.weighted_row(NodeId::at(node)) {
                row[self.place[other.index()]] -= weight;
            }
            for &done in &self.earlier[at] {
                let factor = std::mem::take(&mut row[done]);
                for (&column, entry) in self.later[done].iter().zip(&upper[done]) {
                    row[column] -= factor * entry;
                }
                y[at] -= factor * y[done];
            }
            let pivot = Some(std::mem::take(&mut row[at])).filter(|&pivot| pivot > 0.0)?;
            y[at] /= pivot;
            upper.push(self.later[at].iter().map(|&column| std::mem::take(&mut row[column]) / pivot).collect());
        }
        for at in (0..y.len()).rev() {
            y[at] -= self.later[at].iter().zip(&upper[at]).map(|(&column, entry)| entry * y[column]).sum::<f64>();
        }
        Some(self.place.iter().map(|&at| y[at]).collect())
    }
}
