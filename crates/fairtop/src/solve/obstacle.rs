//! The least `z` with `z >= M z` that is at least some heights at some nodes: an obstacle problem.
//!
//! The state is a settled part and a residual, with `z <= settled + K^T residual+` at all times. A node that
//! is lifted to its height takes the lift as a debt in its residual, so what flows back to it is absorbed
//! until the debt is paid.

use super::Operator;
use crate::graph::NodeId;
use crate::memory;
use crate::monitor::{Halt, Monitor};

pub(crate) struct ObstacleSolver<'a> {
    operator: Operator<'a>,
    settled: Vec<f64>,
    residual: Vec<f64>,
}

impl<'a> ObstacleSolver<'a> {
    pub(crate) fn new(operator: Operator<'a>) -> Self {
        Self { settled: memory::zeroed(operator.nodes()), residual: memory::zeroed(operator.nodes()), operator }
    }

    pub(crate) fn operator(&self) -> &Operator<'a> {
        &self.operator
    }

    pub(crate) fn settled(&self, node: NodeId) -> f64 {
        self.settled[node.index()]
    }

    /// What has reached a node and is not yet passed on.
    pub(crate) fn waiting(&self, node: NodeId) -> f64 {
        self.residual[node.index()].max(0.0)
    }

    /// Requires `z` to be at least `height` at `node`.
    pub(crate) fn lift(&mut self, node: NodeId, height: f64) {
        let lack = height - self.settled(node);
        if lack > 0.0 {
            self.settle(node, lack);
        }
    }

    #[inline]
    fn settle(&mut self, node: NodeId, amount: f64) {
        self.settled[node.index()] += amount;
        self.residual[node.index()] -= amount;
        let share = self.operator.share(node, amount);
        for (head, weight) in self.operator.push.weighted_row(node) {
            self.residual[head.index()] += share * weight;
        }
    }

    /// Passes on every residual that is above its node's `threshold`, until there is none or the work is that of so many `sweeps`.
    pub(crate) fn refine(
        &mut self,
        threshold: impl Fn(NodeId) -> f64,
        sweeps: usize,
        monitor: &Monitor,
    ) -> Result<(), Halt> {
        /// Looking at this many nodes costs as much as pushing along one arc.
        const LOOKS_PER_ARC: usize = 4;
        let mut work = 0;
        while work < sweeps * self.operator.size() {
            let before = work;
            for node in (0..self.residual.len()).map(NodeId::at) {
                let waiting = self.residual[node.index()];
                if waiting > 0.0 && waiting > threshold(node) {
                    work += 1 + self.operator.push.degree(node);
                    self.settle(node, waiting);
                }
            }
            monitor.spend(work - before + self.residual.len() / LOOKS_PER_ARC)?;
            if work == before {
                break;
            }
            work += self.residual.len() / LOOKS_PER_ARC;
        }
        Ok(())
    }
}
