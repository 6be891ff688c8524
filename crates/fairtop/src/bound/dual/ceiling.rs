//! Ceilings on all scores, for any design of at most so many arcs.
//!
//! With `y` what a design's new arcs bring each node, they bound `s' - y` by `t`, and the sum of the `j` largest `y` by
//! `Gamma(j)`. The true values satisfy `z <= F(z)` for a monotone `F` that grows at most in proportion. So any `z` with
//! `F(z) < z` is above them.

use rayon::prelude::*;

use super::Dual;
use crate::bound::bar::SAFETY;
use crate::graph::NodeId;
use crate::monitor::Halt;
use crate::ranking::{Entry, best_first};

/// Each step sets the ceiling this much above its need, so that it comes to cover that.
const PAD: f64 = 1.002;
const MOST_STEPS: usize = 120;
/// There is taken to be no ceiling once it is this many times what the first step gave.
const RUNAWAY: f64 = 300.0;

pub(super) struct Ceiling {
    pub(super) arcs: usize,
    /// `t`, for every node.
    pub(super) scores: Vec<f64>,
    /// `Gamma`, from 0 arcs on.
    pub(super) received: Vec<f64>,
    /// The nodes that may link, best first by `t`, as far as they can matter.
    pub(super) sources: Vec<Entry>,
}

/// The running totals of `values`, from none of them to `count`. Missing values are 0.
pub(super) fn totals(values: impl Iterator<Item = f64>, count: usize) -> Vec<f64> {
    let add = |total: &mut f64, value| {
        *total += value;
        Some(*total)
    };
    [0.0].into_iter().chain(values.chain(std::iter::repeat(0.0)).scan(0.0, add).take(count)).collect()
}

/// Between whole numbers, the straight line between the `values` there.
fn interpolated(values: &[f64], at: f64) -> f64 {
    let below = (at as usize).min(values.len() - 2);
    values[below] + (at.min((values.len() - 1) as f64) - below as f64) * (values[below + 1] - values[below])
}

impl Ceiling {
    /// `None` if the iteration finds none.
    pub(super) fn of(dual: &Dual<'_>, arcs: usize) -> Result<Option<Self>, Halt> {
        let graph = dual.problem.graph();
        // What the new arcs add to each tracked node beyond its own `y`.
        let mut gains = vec![0.0; dual.tracked.len()];
        let mut ceiling = Self { arcs, scores: Vec::new(), received: vec![0.0; arcs + 1], sources: Vec::new() };
        let mut first = None;
        for _ in 0..MOST_STEPS {
            dual.monitor.spend(8 * graph.node_count() + 4 * dual.tracked.len() * arcs * (2 + arcs.ilog2() as usize))?;
            ceiling.set_scores(dual, &gains);
            let (next_gains, next_received) = ceiling.step(dual);
            let next = || next_gains.iter().chain(&next_received);
            if next().zip(gains.iter().chain(&ceiling.received)).all(|(next, known)| next * (1.0 + SAFETY) <= *known) {
                return Ok(Some(ceiling));
            }
            let total = next_received[arcs];
            if !total.is_finite() || total > RUNAWAY * *first.get_or_insert(total) {
                break;
            }
            gains.iter_mut().chain(&mut ceiling.received).zip(next()).for_each(|(known, next)| *known = PAD * next);
        }
        Ok(None)
    }

    fn set_scores(&mut self, dual: &Dual<'_>, gains: &[f64]) {
        let ratio =
            dual.tracked.iter().zip(gains).map(|(&node, gain)| gain / dual.least_score(node)).fold(0.0, f64::max);
        let untracked = |(node, [from_tracked, from_any]): (NodeId, &[f64; 2])| {
            dual.most_score(node) + ratio * from_tracked + self.received[self.arcs] * from_any
        };
        self.scores = crate::memory::collected(dual.problem.graph().nodes().zip(&dual.untracked).map(untracked));
        for (&node, gain) in dual.tracked.iter().zip(gains) {
            self.scores[node.index()] = dual.most_score(node) + gain;
        }
        self.sources.clear();
        self.sources.extend(dual.givers.iter().map(|&node| (self.scores[node.index()], node)));
        let depth = super::source_depth(self.arcs);
        if self.sources.len() > depth {
            self.sources.select_nth_unstable_by(depth, best_first);
            self.sources.truncate(depth);
        }
        self.sources.sort_unstable_by(best_first);
    }

    /// `phi`: for each number of new arcs into one node, the most that they bring if their sources have these `scores`.
    pub(super) fn brought(&self, dual: &Dual<'_>, scores: impl Iterator<Item = f64>, most: usize) -> Vec<f64> {
        totals(scores, most).iter().zip(&self.received).map(|(own, received)| dual.step * (own + received)).collect()
    }

    /// `F`: the gains of the tracked nodes, and `Gamma`.
    fn step(&self, dual: &Dual<'_>) -> (Vec<f64>, Vec<f64>) {
        let (arcs, size) = (self.arcs, self.arcs as f64);
        let best = || self.sources.iter().take(arcs).map(|entry| entry.0);
        let (own, brought) = (totals(best(), arcs), self.brought(dual, best(), arcs));
        // The arcs make at most `B (B + 2) / 4` paths of two, and what they bring is concave in their number.
        let relayed = dual.step * size * interpolated(&brought, (size + 2.0) / 4.0);
        let received = |heads: f64| {
            let [whole, own] = [&brought, &own].map(|values| heads * interpolated(values, size / heads));
            whole.min(dual.step * own + relayed)
        };
        let gain = |products: &mut Vec<f64>, column: &Vec<f64>| {
            products.clear();
            for (score, rank) in best().zip(1..) {
                products.extend(column.iter().take(arcs / rank).map(|entry| score * entry));
            }
            if products.len() > arcs {
                products.select_nth_unstable_by(arcs, |a, b| b.total_cmp(a));
            }
            dual.step * products.iter().take(arcs).sum::<f64>() + relayed * column.first().unwrap_or(&0.0)
        };
        let gains = dual.largest_entries.par_iter().map_init(Vec::new, gain).collect();
        (gains, [0.0].into_iter().chain((1..=arcs).map(|heads| received(heads as f64))).collect())
    }
}
