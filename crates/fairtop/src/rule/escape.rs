//! Under PageRank: how much of a gain escapes from some nodes, and how much edits can send to them.
//! Every figure errs on the side that keeps a bound true. `docs/bounds/escape.md` has the proofs.

use std::collections::BinaryHeap;

use super::Scores;
use crate::graph::{Edit, NodeId};
use crate::memory;
use crate::monitor::{Halt, Monitor};
use crate::solve::ObstacleSolver;

/// Covers the rounding in a sum, and the error of the scores.
const ROUNDING: f64 = 1.0 + 1e-8;
/// A node without a base score is solved as if it had this share of the mean.
const LEAST_BASE: f64 = 1e-3;

/// How well the walks are solved.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Accuracy {
    /// The error that is aimed at, in a chance or relative to a score.
    pub(crate) error: f64,
    /// The most work for each solve, in sweeps.
    pub(crate) sweeps: usize,
}

/// For a set of targets, `g`: the discounted chance that a walk from each node reaches one.
pub(crate) struct Hitting<'a> {
    scores: &'a Scores<'a>,
    /// It holds `g` times each node's divisor.
    walks: ObstacleSolver<'a>,
    error: f64,
}

impl<'a> Hitting<'a> {
    pub(crate) fn new(scores: &'a Scores<'a>) -> Self {
        Self { scores, walks: ObstacleSolver::new(scores.operator().reversed()), error: 0.0 }
    }

    pub(crate) fn add_targets(
        &mut self,
        targets: &[NodeId],
        accuracy: Accuracy,
        monitor: &Monitor,
    ) -> Result<(), Halt> {
        let operator = self.walks.operator().clone();
        let alpha = self.scores.alpha();
        for &node in targets {
            self.walks.lift(node, operator.divisor(node));
        }
        let threshold = accuracy.error * (1.0 - alpha);
        self.walks.refine(|node| threshold * operator.divisor(node), accuracy.sweeps, monitor)?;
        let waiting = self.scores.graph().nodes().map(|node| self.walks.waiting(node) / operator.divisor(node));
        self.error = waiting.fold(0.0, f64::max) * alpha / (1.0 - alpha);
        Ok(())
    }

    /// At least `g`.
    fn chance(&self, node: NodeId) -> f64 {
        let found = (self.walks.settled(node) + self.walks.waiting(node)) / self.walks.operator().divisor(node);
        ((found + self.error) * ROUNDING).min(1.0)
    }

    /// At least the mean of `g` over a node's links, or 0 without any.
    fn onward(&self, node: NodeId) -> f64 {
        let links = self.scores.graph().weighted_successors(node);
        (links.map(|(target, weight)| weight * self.chance(target)).sum::<f64>() / self.walks.operator().divisor(node))
            .min(1.0)
    }

    /// At most the share of a target's gain that never comes back to the targets.
    pub(crate) fn escape(&self, node: NodeId) -> f64 {
        1.0 - self.scores.alpha() * self.onward(node)
    }
}

/// The scores once some nodes are lifted to a level, and held there.
pub(crate) struct Lifted<'a> {
    scores: &'a Scores<'a>,
    rise: ObstacleSolver<'a>,
    error: f64,
    /// What the scores may be above [`score`](Self::score), in all.
    pub(crate) unaccounted: f64,
}

impl<'a> Lifted<'a> {
    pub(crate) fn new(scores: &'a Scores<'a>) -> Self {
        Self { scores, rise: ObstacleSolver::new(scores.operator()), error: 0.0, unaccounted: 0.0 }
    }

    pub(crate) fn lift(
        &mut self,
        nodes: &[NodeId],
        level: f64,
        accuracy: Accuracy,
        monitor: &Monitor,
    ) -> Result<(), Halt> {
        let scores = self.scores;
        let all = || scores.graph().nodes();
        let base = |node: NodeId| scores.base_at(node.index());
        for &node in nodes {
            self.rise.lift(node, level - scores.value(node));
        }
        let least_base = LEAST_BASE * all().map(base).sum::<f64>() / all().len() as f64;
        self.rise.refine(|node| accuracy.error * base(node).max(least_base), accuracy.sweeps, monitor)?;
        // A residual within a share of the base adds at most that share to any score.
        self.error = accuracy.error;
        let beyond: f64 = all().map(|node| (self.rise.waiting(node) - self.error * base(node)).max(0.0)).sum();
        self.unaccounted = beyond / (1.0 - scores.alpha()) * ROUNDING;
        Ok(())
    }

    /// At least a node's score, but for what is `unaccounted`.
    #[inline]
    pub(crate) fn score(&self, node: NodeId) -> f64 {
        (self.scores.value(node) * (1.0 + self.error) + self.rise.settled(node)) * ROUNDING
            + self.scores.absolute_error()
    }
}

/// What the limits let one source do.
pub(crate) struct Freedom<'a> {
    /// The heaviest link that a source can gain without losing one.
    pub(crate) added_weight: Option<f64>,
    pub(crate) drops: bool,
    /// How many of its links a source may change.
    pub(crate) room: &'a (dyn Fn(NodeId) -> usize + Sync),
    pub(crate) may_drop: &'a (dyn Fn(Edit) -> bool + Sync),
}

/// The most score that 1, 2, 3... changes of a source's links can send elsewhere.
pub(crate) struct Supply {
    totals: Vec<f64>,
    /// Whether there are no more changes that send any.
    is_complete: bool,
}

/// A change that is not yet counted.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Pending {
    /// Any change of a source that has not been looked at.
    Source(NodeId),
    /// A source's new link after so many, with the bits of the most that all its new links can send.
    Addition(NodeId, usize, u64),
    Removal,
}

/// Amounts order like their bits, but for the -0 that an empty sum gives.
fn priority(amount: f64) -> u64 {
    amount.abs().to_bits()
}

impl Supply {
    /// Toward any nodes, from sources that have at most the `lifted` scores. It lists up to `most` changes.
    pub(crate) fn toward(lifted: &Lifted<'_>, freedom: &Freedom<'_>, most: usize) -> Self {
        Self::of(lifted.scores, |node| lifted.score(node), None, freedom, most)
    }

    /// Away from the targets of `hitting`, which lose only what a source passed on to them.
    pub(crate) fn away_from(hitting: &Hitting<'_>, freedom: &Freedom<'_>, most: usize) -> Self {
        let scores = hitting.scores;
        Self::of(scores, |node| scores.value(node) * ROUNDING + scores.absolute_error(), Some(hitting), freedom, most)
    }

    /// Each source's changes send less and less, so the best of all are taken greedily.
    fn of(
        scores: &Scores<'_>,
        score: impl Fn(NodeId) -> f64,
        hitting: Option<&Hitting<'_>>,
        freedom: &Freedom<'_>,
        most: usize,
    ) -> Self {
        let graph = scores.graph();
        let sent = |source: NodeId| scores.alpha() * score(source);
        // The share of its score that a source's new link after `earlier` ones takes from the old links.
        let added_share = |source: NodeId, earlier: usize| {
            let out_weight = scores.out_weight(source);
            let weight = freedom.added_weight.unwrap_or(0.0);
            let left = if earlier == 0 { 1.0 } else { out_weight / (out_weight + earlier as f64 * weight) };
            if weight > 0.0 { left * weight / (out_weight + (earlier + 1) as f64 * weight) } else { 0.0 }
        };
        let at_most = |source: NodeId| {
            let dropped_share =
                if freedom.drops { (graph.heaviest() / scores.out_weight(source)).min(1.0) } else { 0.0 };
            let onward = hitting.map_or(1.0, |hitting| (hitting.chance(source) / scores.alpha()).min(1.0));
            sent(source) * (added_share(source, 0) * onward).max(dropped_share.min(onward))
        };
        let mut queue: BinaryHeap<(u64, Pending)> =
            memory::collected(graph.nodes().map(|source| (priority(at_most(source)), Pending::Source(source)))).into();
        let mut totals = Vec::new();
        let mut total = 0.0;
        while totals.len() < most {
            let Some((bits, pending)) = queue.pop().filter(|&(bits, _)| bits > 0) else {
                return Self { totals, is_complete: true };
            };
            let mut queue_addition = |source: NodeId, earlier: usize, whole: f64| {
                if earlier < (freedom.room)(source) {
                    queue.push((
                        priority(whole * added_share(source, earlier)),
                        Pending::Addition(source, earlier, whole.to_bits()),
                    ));
                }
            };
            match pending {
                Pending::Source(source) => {
                    queue_addition(source, 0, sent(source) * hitting.map_or(1.0, |hitting| hitting.onward(source)));
                    if freedom.drops {
                        let links = graph
                            .weighted_successors(source)
                            .filter(|&(target, _)| (freedom.may_drop)(Edit::new(source, target)));
                        let carried = |(target, weight)| {
                            sent(source) * weight / scores.out_weight(source)
                                * hitting.map_or(1.0, |hitting| hitting.chance(target))
                        };
                        let mut amounts: Vec<f64> = links.map(carried).collect();
                        amounts.sort_unstable_by(|a, b| b.total_cmp(a));
                        queue.extend(
                            amounts
                                .into_iter()
                                .take((freedom.room)(source))
                                .map(|amount| (priority(amount), Pending::Removal)),
                        );
                    }
                    continue;
                }
                Pending::Addition(source, earlier, whole) => queue_addition(source, earlier + 1, f64::from_bits(whole)),
                Pending::Removal => {}
            }
            total += f64::from_bits(bits);
            totals.push(total * ROUNDING);
        }
        Self { totals, is_complete: false }
    }

    /// The fewest changes that can send `demand`. `None` if all together cannot.
    pub(crate) fn changes_for(&self, demand: f64) -> Option<usize> {
        if demand <= 0.0 {
            return Some(0);
        }
        let too_few = self.totals.partition_point(|&total| total < demand);
        (too_few < self.totals.len() || !self.is_complete).then_some(too_few + 1)
    }
}
