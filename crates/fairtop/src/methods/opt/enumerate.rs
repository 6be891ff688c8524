//! Every admissible set of edits within a cost, depth first, on the whole kernel.
//!
//! A set is passed over only where it misses the target by more than the error of its scores. All others go to the judge.

use super::{BestSoFar, Depth};
use crate::graph::{Arc, Change, Graph, NodeId};
use crate::limits::{Draft, cheaper};
use crate::methods::plan::Stop;
use crate::monitor::{Halt, Monitor};
use crate::problem::Problem;
use crate::ranking::{TIE, has_seats, resort};
use crate::rule::{DenseSystem, Update};

/// What looking at one set costs for each node, in kernel entries touched.
const LOOK_WORK: usize = 16;
/// Scores whose error is above this share of the cutoff rule nothing out.
const LARGEST_ERROR: f64 = 0.01;

/// The arcs of an edit by tail, the tail that only loses first, so that alpha stays in range on the way.
fn arcs_in_order(change: Change, graph: &Graph) -> Vec<Arc> {
    let mut arcs: Vec<Arc> = change.arcs(graph).collect();
    let is_far_end = |arc: &Arc| arc.tail != change.source();
    arcs.sort_by_key(|arc| if is_far_end(arc) { arc.weight.signum() as i8 } else { 0 });
    arcs
}

/// Measures the scores of a whole small graph against all quotas.
struct Gauge<'a> {
    problem: &'a Problem<'a>,
    /// The eligible nodes, in the order of the last scores.
    order: Vec<usize>,
}

impl<'a> Gauge<'a> {
    fn new(problem: &'a Problem<'a>) -> Self {
        let eligible = problem.graph().nodes().filter(|&node| problem.groups.is_eligible(node));
        Self { problem, order: eligible.map(NodeId::index).collect() }
    }

    /// Whether scores that are each off by up to `error` may truly meet the target.
    fn may_be_met(&mut self, scores: &[f64], error: f64) -> bool {
        resort(&mut self.order, scores);
        let cutoff = scores[self.order[self.problem.k() - 1]] / (1.0 + self.problem.quota().margin());
        let (factor, group) = (1.0 - 4.0 * (TIE + error / cutoff), |node| self.problem.groups.of(NodeId::at(node)));
        error >= LARGEST_ERROR * cutoff
            || self.problem.quotas.iter().all(|quota| has_seats(quota, factor, &self.order, scores, group))
    }
}

struct PricedEdit {
    change: Change,
    arcs: Vec<Arc>,
    cost: f64,
}

pub(super) struct Subsets<'a> {
    /// Removals, rewirings, then additions: a set is built in that order.
    choices: Vec<PricedEdit>,
    least_cost: f64,
    start: DenseSystem,
    draft: Draft<'a>,
    gauge: Gauge<'a>,
}

impl<'a> Subsets<'a> {
    pub(super) fn new(problem: &'a Problem<'a>, edits: &[Change], monitor: &Monitor) -> Result<Self, Halt> {
        let choice = |&change: &Change| PricedEdit {
            change,
            arcs: arcs_in_order(change, problem.graph()),
            cost: problem.rules.cost_of(change),
        };
        let choices: Vec<PricedEdit> = edits.iter().map(choice).collect();
        Ok(Self {
            least_cost: choices.iter().map(|choice| choice.cost).fold(f64::MAX, f64::min),
            choices,
            start: DenseSystem::new(problem.scores, monitor)?,
            draft: problem.draft(),
            gauge: Gauge::new(problem),
        })
    }

    /// Tries the supersets of the draft that add only choices from `first` on. Without a `system` for the draft, each goes to the judge.
    fn extend(&mut self, system: Option<&DenseSystem>, first: usize, progress: &mut BestSoFar<'_>) -> Result<(), Stop> {
        let graph = progress.problem.graph();
        let nodes = graph.node_count();
        let kernel_work = 2 * nodes * nodes;
        let look_work = LOOK_WORK * nodes + if graph.is_mutual() { kernel_work } else { 0 };
        progress.spend(kernel_work + look_work * (self.choices.len() - first))?;
        let mut scores = Vec::new();
        for at in first..self.choices.len() {
            let PricedEdit { change, cost, .. } = self.choices[at];
            let cost = self.draft.cost() + cost;
            if !progress.affords(cost) {
                continue;
            }
            let update = system.map_or(Update::Doubtful, |system| system.preview(&self.choices[at].arcs, &mut scores));
            // The choices after an addition are additions, which keep alpha out of range.
            let is_last = !progress.affords(cost + self.least_cost)
                || (update == Update::OutOfRange && change.dropped().is_none());
            let may_be_met = match update {
                _ if cheaper(cost, progress.refuted) => false,
                Update::Done(error) => self.gauge.may_be_met(&scores, error),
                Update::Doubtful => true,
                Update::OutOfRange => false,
            };
            if (is_last && !may_be_met) || !self.draft.try_push(change) {
                continue;
            }
            let is_met = may_be_met && progress.offer(self.draft.changes())?;
            if !is_met && !is_last {
                let mut edited = system.cloned();
                edited.take_if(|edited| !matches!(edited.apply(&self.choices[at].arcs), Update::Done(_)));
                self.extend(edited.as_ref(), at + 1, progress)?;
            }
            self.draft.truncate(self.draft.changes().len() - 1);
        }
        Ok(())
    }
}

impl Depth for Subsets<'_> {
    fn search(&mut self, progress: &mut BestSoFar<'_>) -> Result<(), Stop> {
        self.extend(Some(&self.start.clone()), 0, progress)
    }
}
