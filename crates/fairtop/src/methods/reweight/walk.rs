//! A random walk with restarts on reweighted edges, and its PageRank.

use super::settle::settle;
use crate::graph::{Adjacency, Graph, Groups, NodeId};
use crate::memory;
use crate::monitor::{Halt, Monitor};

/// Transition probabilities in memory linear in nodes and edges.
pub(super) struct Walk<'a> {
    pub(super) graph: &'a Graph,
    pub(super) groups: &'a Groups,
    /// The chance that a step follows an edge instead of restarting at a uniformly random node.
    pub(super) damping: f64,
    /// By source, then in the order of its successors.
    pub(super) weights: Vec<f64>,
    /// By node, then by group: the probability spread evenly over that whole group. May be empty.
    pub(super) spread: Vec<f64>,
}

impl Walk<'_> {
    /// Iterates on `ranks` until no score moves by more than a relative `tolerance`. Whatever
    /// probability a node leaves unassigned goes to all nodes evenly.
    pub(super) fn solve(&self, ranks: &mut Vec<f64>, tolerance: f64, monitor: &Monitor) -> Result<(), Halt> {
        let graph = self.graph;
        let groups = self.groups;
        let n = self.graph.node_count() as f64;
        let incoming = graph.incoming();
        let weights = self.weights_by_target();
        let assigned = |node: NodeId| {
            let spread = self.spread.chunks(groups.count()).nth(node.index()).unwrap_or_default();
            self.weights[graph.outgoing().span(node)].iter().chain(spread).sum::<f64>()
        };
        let idle: Vec<(usize, f64)> =
            graph.nodes().map(|node| (node.index(), 1.0 - assigned(node))).filter(|idle| idle.1 > 1e-12).collect();
        let multiply = |ranks: &[f64], next: &mut [f64]| {
            let mut jumps = vec![0.0; groups.count()];
            for (spread, rank) in self.spread.chunks(groups.count()).zip(ranks) {
                for (jump, share) in jumps.iter_mut().zip(spread) {
                    *jump += share * rank;
                }
            }
            let everywhere = idle.iter().map(|&(node, share)| share * ranks[node]).sum::<f64>() / n;
            for (jump, id) in jumps.iter_mut().zip(groups.ids()) {
                *jump = everywhere + *jump / groups.size(id) as f64;
            }
            damped_sums(self.damping, incoming, &weights, ranks, next, |node| jumps[groups.of(node).index()]);
        };
        settle(ranks, self.damping, |_| (1.0 - self.damping) / n, multiply, |rank| tolerance * rank, monitor)
    }

    /// The weights by target, then in the order of its predecessors.
    fn weights_by_target(&self) -> Vec<f64> {
        let graph = self.graph;
        let mut weights = memory::zeroed(self.weights.len());
        let mut cursors: Vec<usize> = graph.nodes().map(|node| graph.incoming().span(node).start).collect();
        for (target, &weight) in graph.nodes().flat_map(|node| graph.successors(node)).zip(&self.weights) {
            weights[cursors[target.index()]] = weight;
            cursors[target.index()] += 1;
        }
        weights
    }
}

/// Sets `y` to `damping` times each row's weighted sum of `x`, with `extra` added to the sum.
pub(super) fn damped_sums(
    damping: f64,
    rows: &Adjacency,
    weights: &[f64],
    x: &[f64],
    y: &mut [f64],
    extra: impl Fn(NodeId) -> f64 + Sync,
) {
    rows.map_blocks(y, |block, y| {
        for (node, y) in block.map(NodeId::at).zip(y) {
            for &other in rows.ahead_of(node).iter() {
                memory::prefetch(x, other.index());
            }
            let terms = rows.row(node).iter().zip(&weights[rows.span(node)]);
            *y = damping * (extra(node) + terms.map(|(other, weight)| weight * x[other.index()]).sum::<f64>());
        }
    });
}
