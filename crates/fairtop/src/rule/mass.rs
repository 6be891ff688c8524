//! What a new link does to one side's share of all PageRank.
//!
//! This is the formula of Tsioutsiouliklis et al., *Link Recommendations for PageRank Fairness*, on
//! scores that are not yet normalised, which makes it exact with dangling nodes, weights and a base.

use super::System;
use crate::graph::NodeId;
use crate::monitor::{Halt, Monitor};
use crate::solve::{Operator, ResidualSolver};

const TOLERANCE: f64 = 1e-9;

pub(crate) struct MassGradient<'s> {
    system: &'s System<'s>,
    backward: Operator<'s>,
    /// The share of the side.
    pub(crate) share: f64,
    total: f64,
    /// 1 on the side and 0 elsewhere, less the share.
    excess: Vec<f64>,
    /// `K excess`: how far a unit of score at each node moves the share.
    lift: Vec<f64>,
    /// `K 1`: how much it adds to the total.
    reach: Vec<f64>,
}

impl<'s> MassGradient<'s> {
    pub(crate) fn new(
        system: &'s System<'s>,
        on_side: impl Fn(NodeId) -> bool,
        monitor: &Monitor,
    ) -> Result<Self, Halt> {
        let scores = system.values();
        let side: Vec<f64> = (0..scores.len()).map(|node| f64::from(on_side(NodeId::at(node)))).collect();
        let total: f64 = scores.iter().sum();
        let share = crate::solve::vector::dot(&side, scores) / total;
        let excess: Vec<f64> = side.iter().map(|inside| inside - share).collect();
        let backward = system.operator().reversed();
        let lift = kernel_times(&backward, |node| excess[node], monitor)?;
        let reach = kernel_times(&backward, |_| 1.0, monitor)?;
        Ok(Self { system, backward, share, total, excess, lift, reach })
    }

    /// The better a target a node is, the higher.
    pub(crate) fn lift(&self, target: NodeId) -> f64 {
        self.lift[target.index()]
    }

    /// How a link changes `(P v)(source)`, for a vector with `v = own + P v`.
    fn shift(&self, vector: &[f64], own: f64, source: NodeId, target: NodeId, weight: f64) -> f64 {
        let followed = self.backward.share(target, self.backward.divisor(target)) * vector[target.index()];
        weight / (self.system.out_weight(source) + weight) * (followed - (vector[source.index()] - own))
    }

    /// The change in the share, but for the walks that return to the source.
    pub(crate) fn screen(&self, source: NodeId, target: NodeId, weight: f64) -> f64 {
        let shift = self.shift(&self.lift, self.excess[source.index()], source, target, weight);
        self.system.values()[source.index()] * shift / self.total
    }

    /// The exact change in the share, as a function of the target and the weight. It costs a solve.
    pub(crate) fn exact(&self, source: NodeId, monitor: &Monitor) -> Result<impl Fn(NodeId, f64) -> f64, Halt> {
        let returns = kernel_times(&self.backward, |node| f64::from(node == source.index()), monitor)?;
        Ok(move |target, weight| {
            let damping = 1.0 - self.shift(&returns, 1.0, source, target, weight);
            let growth = self.system.values()[source.index()] * self.shift(&self.reach, 1.0, source, target, weight);
            self.screen(source, target, weight) / (damping + growth / self.total)
        })
    }
}

/// `K v`. The backward system is in terms of `D K v`.
fn kernel_times(backward: &Operator<'_>, vector: impl Fn(usize) -> f64, monitor: &Monitor) -> Result<Vec<f64>, Halt> {
    let divisors = || (0..backward.nodes()).map(|node| backward.divisor(NodeId::at(node)));
    let scaled = divisors().enumerate().map(|(node, divisor)| vector(node) * divisor).collect();
    let mut solver = ResidualSolver::resume(vec![0.0; backward.nodes()], scaled);
    solver.refine(backward, TOLERANCE * divisors().fold(f64::MAX, f64::min), monitor)?;
    Ok(solver.values().iter().zip(divisors()).map(|(value, divisor)| value / divisor).collect())
}
