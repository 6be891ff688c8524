//! The true minimum, by iterative deepening on the cost.
//!
//! Where edits only raise scores, each depth is searched by branch and bound (`branch`). Otherwise
//! no set can be ruled out by its subsets, and all are tried (`enumerate`).

mod branch;
mod enumerate;

use super::greedy_loop::GreedyLoop;
use super::judge::Judge;
use super::plan::{Plan, Stop};
use crate::bound::Bound;
use crate::error::{Fault, Result};
use crate::graph::Change;
use crate::limits::{COST_ROUNDING, Limit, cheaper};
use crate::monitor::Monitor;
use crate::problem::Problem;

const MAX_NODES: usize = 600;
const MAX_EDITS: usize = 50_000;
/// The work that `opt` may do at effort 1, in kernel entries touched: a few minutes.
const WORK: f64 = 3e11;
/// So many kernel entries are touched in one unit of the monitor's work.
pub(super) const ENTRIES_PER_UNIT: usize = 2;
/// What the judge takes for one design, in the same unit.
const JUDGING_WORK: usize = 4_000;
const JUDGING_WORK_PER_ARC: usize = 100;
/// It takes this many times as much where it must build the edited graph.
const REBUILDING: usize = 12;
/// How the cost limit grows from one depth to the next, with costs and without.
const COST_GROWTH: f64 = 1.2;
const COUNT_GROWTH: f64 = 1.05;

fn too_large(size: String) -> Fault {
    Fault::setting(format!("method opt handles at most {size}; use auto"))
}

pub(super) fn check_nodes(problem: &Problem<'_>) -> Result<()> {
    let nodes = problem.graph().node_count();
    if nodes > MAX_NODES { Err(too_large(format!("{MAX_NODES} nodes, and this problem has {nodes}"))) } else { Ok(()) }
}

/// Every edit that a design could hold, if the problem is small enough.
pub(super) fn universe(problem: &Problem<'_>) -> Result<Vec<Change>> {
    check_nodes(problem)?;
    if problem.rules.sources_without_list() > 0 {
        return Err(too_large("a graph on which every source's suggestions are worked out".into()));
    }
    // Which end of a mutual link is asked is settled once a design has been found.
    let is_turned = problem.graph().has_turnable_links();
    let either_way =
        problem.with_rules(if is_turned { problem.rules.without(Limit::MaxAsked) } else { problem.rules.clone() });
    let edits = either_way.draft().universe(MAX_EDITS);
    edits.ok_or_else(|| too_large(format!("{MAX_EDITS} admissible edits, and this problem has more")))
}

pub(super) fn run(problem: &Problem<'_>, effort: f64, monitor: &Monitor) -> Plan {
    let start = GreedyLoop::new(problem, monitor).start();
    if start.met || start.halted().is_err() {
        return Plan { bound: Some(Bound::NOTHING), ..start };
    }
    let mut bound = Bound::trivial(problem);
    let edits = universe(problem).unwrap_or_default();
    let plan = match cheapest(problem, &edits, &mut bound, f64::INFINITY, WORK * effort, monitor) {
        Ok(Some(plan)) => plan,
        Ok(None) => Plan { stop: Some(if bound.is_impossible() { Stop::Impossible } else { Stop::Budget }), ..start },
        Err(stop) => Plan { stop: Some(stop), ..start },
    };
    Plan { bound: Some(bound), ..plan }
}

/// What a search of all designs up to some cost has found so far.
struct BestSoFar<'a> {
    problem: &'a Problem<'a>,
    monitor: &'a Monitor,
    judge: Judge<'a>,
    /// Designs may cost this much.
    limit: f64,
    /// No design costs less than this, so the judge need not see those again.
    refuted: f64,
    best: Option<Plan>,
    /// What is left of the work.
    work: f64,
}

impl BestSoFar<'_> {
    fn spend(&mut self, work: usize) -> Result<(), Stop> {
        self.monitor.spend(work / ENTRIES_PER_UNIT)?;
        self.work -= work as f64;
        if self.work < 0.0 { Err(Stop::Effort) } else { Ok(()) }
    }

    fn affords(&self, cost: f64) -> bool {
        !cheaper(self.limit, cost)
    }

    /// Keeps a design that seems to meet the target, if the judge agrees. Says whether it does.
    fn offer(&mut self, changes: &[Change]) -> Result<bool, Stop> {
        let scores = self.problem.scores;
        let work = JUDGING_WORK + JUDGING_WORK_PER_ARC * scores.operator().size();
        self.spend(if scores.cancels_badly() { REBUILDING * work } else { work })?;
        let draft = self.problem.draft();
        let turned = draft.turned(changes);
        let Ok(draft) = draft.admit(&turned) else { return Ok(false) };
        if self.judge.meets(draft.changes())? != Some(true) {
            return Ok(false);
        }
        let plan = Plan::meeting(draft.changes().to_vec(), draft.cost());
        self.limit = just_below(plan.cost);
        self.best = Some(plan);
        Ok(true)
    }
}

fn just_below(cost: f64) -> f64 {
    cost * (1.0 - 3.0 * COST_ROUNDING)
}

/// A way to search all designs within `progress.limit`.
trait Depth {
    fn search(&mut self, progress: &mut BestSoFar<'_>) -> Result<(), Stop>;
}

/// The cheapest design of `edits` within the budget that costs less than `known`, if there is one.
/// Whatever is proved on the way goes into `bound`.
pub(super) fn cheapest(
    problem: &Problem<'_>,
    edits: &[Change],
    bound: &mut Bound,
    known: f64,
    work: f64,
    monitor: &Monitor,
) -> Result<Option<Plan>, Stop> {
    let relaxed = problem.relaxed();
    let mut depth: Box<dyn Depth> = if problem.suits_kernel() {
        Box::new(branch::Tree::new(&relaxed, edits, monitor)?)
    } else {
        Box::new(enumerate::Subsets::new(&relaxed, edits, monitor)?)
    };
    let all = problem.rules.total_cost(edits);
    let least = edits.iter().map(|&change| problem.rules.cost_of(change)).fold(f64::MAX, f64::min);
    let most = all.min(just_below(known)).min(problem.budget.unwrap_or(f64::INFINITY));
    let mut progress =
        BestSoFar { problem, monitor, judge: Judge::new(problem, monitor), limit: 0.0, refuted: 0.0, best: None, work };

    let mut limit = bound.cost().max(least);
    while !bound.is_impossible() {
        let searched = limit.min(most);
        progress.limit = searched;
        progress.refuted = bound.cost();
        monitor.report("enumerating", searched as u64, 0);
        depth.search(&mut progress)?;
        #[expect(clippy::disallowed_methods, reason = "the depth that was just searched is complete")]
        let mut prove = |cost| bound.raise_by_exhaustion(problem, cost);
        if let Some(plan) = progress.best {
            prove(plan.cost);
            return Ok(Some(plan));
        }
        prove(if problem.has_costs() { searched } else { searched.floor() + 1.0 });
        if limit >= most {
            if most == all || most == just_below(known) {
                prove(known);
            }
            break;
        }
        limit =
            if problem.has_costs() { limit * COST_GROWTH } else { (limit + 1.0).max((limit * COUNT_GROWTH).floor()) };
    }
    Ok(None)
}
