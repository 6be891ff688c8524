//! How much of its own score comes back to a source that divides it.
//!
//! A node in a small pocket of the graph owes most of its score to walks that return. An edit changes
//! that loop, so a new link carries less than the source's score suggests.

use std::cell::RefCell;
use std::sync::Arc;

use foldhash::{HashMap, HashMapExt};
use rayon::prelude::*;

use super::Scores;
use crate::graph::NodeId;
use crate::monitor::{Halt, Monitor};

/// A residual below this is not pushed on.
const TOLERANCE: f64 = 4e-3;
/// The most arcs that are visited for one source.
const MOST_WORK: usize = 1_000;
/// What one echo costs on average, as profiled.
const USUAL_WORK: usize = 8 * MOST_WORK;
/// A source with more links than this has an echo only if it is a star: if this share of its score comes straight back.
pub(super) const FEW_LINKS: usize = 16;
const STAR: f64 = 0.1;
/// A smaller chance counts as none.
const LEAST_CHANCE: f64 = 0.01;

/// A lazy cache of the echoes on one solved graph. No edit changes them.
#[derive(Default)]
pub(crate) struct Echoes(RefCell<HashMap<NodeId, Arc<Echo>>>);

impl Echoes {
    /// Works out those that are missing, on all threads.
    pub(crate) fn fill(&self, scores: &Scores<'_>, nodes: &[NodeId], monitor: &Monitor) -> Result<(), Halt> {
        let mut known = self.0.borrow_mut();
        let missing: Vec<NodeId> =
            nodes.iter().copied().filter(|node| scores.divides() && !known.contains_key(node)).collect();
        let echo_of = |&node: &NodeId| monitor.spend(USUAL_WORK).map(|()| (node, Arc::new(Echo::of(scores, node))));
        known.extend(missing.par_iter().map(echo_of).collect::<Result<Vec<_>, Halt>>()?);
        Ok(())
    }

    pub(crate) fn of(&self, scores: &Scores<'_>, node: NodeId) -> Arc<Echo> {
        self.0.borrow_mut().entry(node).or_insert_with(|| Arc::new(Echo::of(scores, node))).clone()
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Echo {
    /// The nodes near the source, in node order, each with the discounted chance that a walk from there reaches it.
    returns: Vec<(NodeId, f64)>,
    /// Those chances over its targets, summed with the weights of the links and times alpha.
    total: f64,
}

impl Echo {
    /// Solves the column of the kernel at `source`, near that node only, by pushing against the edges.
    fn of(scores: &Scores<'_>, source: NodeId) -> Self {
        let graph = scores.graph();
        if !scores.divides() || !may_echo(scores, source) {
            return Self::default();
        }
        // For each node its chance so far, and the part of that which is still to be passed on.
        let mut chances: HashMap<NodeId, (f64, f64)> = HashMap::with_capacity(MOST_WORK);
        let mut queue = std::collections::VecDeque::from([source]);
        chances.insert(source, (1.0, 1.0));
        let mut work = 0;
        while let Some(node) = queue.pop_front() {
            work += graph.predecessors(node).len();
            if work > MOST_WORK {
                break;
            }
            let amount = std::mem::take(&mut chances.entry(node).or_default().1);
            for (tail, weight) in graph.incoming().weighted_row(node).filter(|&(tail, _)| tail != source) {
                let passed = scores.formula.carried(amount, weight, scores.out_weight(tail));
                let (chance, residual) = chances.entry(tail).or_default();
                if *residual <= TOLERANCE && *residual + passed > TOLERANCE {
                    queue.push_back(tail);
                }
                *chance += passed;
                *residual += passed;
            }
        }
        let found = chances.into_iter().map(|(node, (chance, _))| (node, chance));
        let mut returns: Vec<(NodeId, f64)> = found.filter(|&(_, chance)| chance >= LEAST_CHANCE).collect();
        returns.sort_unstable_by_key(|&(node, _)| node);
        let mut echo = Self { returns, total: 0.0 };
        let returned = graph.weighted_successors(source).map(|(target, weight)| weight * echo.return_from(target));
        echo.total = scores.alpha() * returned.sum::<f64>();
        echo
    }

    /// The discounted chance that a walk from `node` reaches the source.
    pub(super) fn return_from(&self, node: NodeId) -> f64 {
        self.returns.binary_search_by_key(&node, |entry| entry.0).map_or(0.0, |at| self.returns[at].1)
    }

    /// The nodes from which a walk reaches the source with at least this `chance`.
    pub(super) fn near(&self, chance: f64) -> impl Iterator<Item = NodeId> {
        self.returns.iter().filter(move |entry| entry.1 >= chance).map(|entry| entry.0)
    }

    /// The share of its score that comes back to the source at this `out_weight`, once links that
    /// brought back `lost` of the total are gone.
    pub(super) fn share(&self, out_weight: f64, lost: f64) -> f64 {
        if out_weight > 0.0 { ((self.total - lost) / out_weight).clamp(0.0, 1.0 - TOLERANCE) } else { 0.0 }
    }

    /// At most `K(v, v)`: how much a node of this `out_weight` gains in all from one unit that it receives.
    pub(crate) fn amplification(&self, out_weight: f64) -> f64 {
        1.0 / (1.0 - self.share(out_weight, 0.0))
    }

    /// The share of its score that a source of this `out_weight` keeps with a new link of this `weight`.
    pub(crate) fn kept(&self, out_weight: f64, weight: f64) -> f64 {
        (1.0 - self.share(out_weight, 0.0)) / (1.0 - self.share(out_weight + weight, 0.0))
    }
}

fn may_echo(scores: &Scores<'_>, source: NodeId) -> bool {
    let graph = scores.graph();
    let step = |from: NodeId, weight: f64| scores.formula.carried(1.0, weight, scores.out_weight(from));
    let round_trip = |(target, weight)| {
        let back = (graph.successors(target).len() <= FEW_LINKS).then(|| graph.weight(target, source))??;
        Some(step(source, weight) * step(target, back))
    };
    match graph.successors(source).len() {
        0 | MOST_WORK.. => false,
        ..=FEW_LINKS => true,
        _ => graph.weighted_successors(source).filter_map(round_trip).sum::<f64>() > STAR,
    }
}
