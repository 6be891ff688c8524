//! The last steps for a design, both on the whole graph: drop what is spare, and order the rest.

use indexmap::IndexMap;

use crate::graph::{Change, Edit, NodeId};
use crate::limits::{Candidates, Limit};
use crate::methods::greedy_loop::GreedyLoop;
use crate::methods::paper::blade;
use crate::methods::plan::{Milestone, Plan, Stop};
use crate::monitor::{Halt, Monitor};
use crate::problem::Problem;

/// How many nodes compete to be the next that a design's edits lift.
const ORDERING_WIDTH: usize = 8;
/// Where scores can fall, a trial takes sweeps over the graph. Each of these steps may then sweep
/// this many edges: a fraction of a second.
const SWEPT_EDGES: usize = 1 << 27;
/// About how many sweeps one look at the counts takes.
const SWEEPS_PER_LOOK: usize = 16;
/// Each step may also handle this many entries of the ranking: a few seconds.
const RANKED_ENTRIES: usize = 1 << 27;
/// A look handles about this many entries for each seat.
const ENTRIES_PER_SEAT: usize = 16;

/// How many looks at the edited graph a step can afford.
fn affordable_looks(problem: &Problem<'_>) -> usize {
    (SWEPT_EDGES / SWEEPS_PER_LOOK / problem.scores.operator().size()).min(affordable_rankings(problem))
}

fn affordable_rankings(problem: &Problem<'_>) -> usize {
    RANKED_ENTRIES / ENTRIES_PER_SEAT / problem.k()
}

/// Drops edits from a plan that meets the target, until no single one can be dropped.
pub(super) fn drop_spare_edits(problem: &Problem<'_>, plan: &mut Plan, monitor: &Monitor) -> Result<(), Halt> {
    let is_limited = !problem.only_raises();
    if is_limited && affordable_looks(problem) == 0 {
        return Ok(());
    }
    let mut tracker = problem.tracker(&plan.edits, monitor);
    let mut at = plan.edits.len();
    let mut needed = 0;
    let mut entries = 0;
    while needed < plan.edits.len()
        && entries < RANKED_ENTRIES
        && !(is_limited && tracker.system().work() > SWEPT_EDGES)
    {
        entries += tracker.ranking_size();
        monitor.report("pruning", needed as u64, plan.edits.len() as u64);
        at = at.checked_sub(1).unwrap_or(plan.edits.len() - 1);
        let change = plan.edits[at];
        tracker.undo(change);
        let rest = || [&plan.edits[..at], &plan.edits[at + 1..]].concat();
        // Without one of its removals, a design may be out of alpha's range.
        let met = tracker.decide(|view| problem.is_met(view));
        if met != Err(Halt::Diverged)
            && met?
            && (!problem.rules.has(Limit::TwoHopGrowing) || problem.draft().admit(&rest()).is_ok())
        {
            let edits = rest();
            let cost = problem.rules.total_cost(&edits);
            *plan = Plan::meeting(edits, cost);
            needed = 0;
            continue;
        }
        tracker.apply(change);
        if met.is_err() {
            tracker.restart();
        }
        needed += 1;
    }
    Ok(())
}

/// The same edits, ordered so that the early ones win seats, with the record of those steps. It is
/// cut where it meets the target, or at the closest point that the budget allows.
pub(crate) fn in_order(problem: &Problem<'_>, edits: &[Change], monitor: &Monitor) -> Plan {
    if problem.only_raises() && edits.len().min(problem.k()) <= affordable_rankings(problem) {
        return in_blades_order(problem, edits, monitor);
    }
    node_by_node(problem, edits, monitor)
}

/// Runs BLADE with the edits as its only candidates.
fn in_blades_order(problem: &Problem<'_>, edits: &[Change], monitor: &Monitor) -> Plan {
    let graph = problem.graph();
    let links: Vec<Edit> = edits.iter().map(|change| change.link()).collect();
    let costs: Vec<f64> = edits.iter().map(|&change| problem.rules.cost_of(change)).collect();
    let weights: Vec<f64> = edits.iter().map(|change| change.weight()).collect();
    let mut listed = if problem.has_costs() {
        Candidates::with_costs(graph, &links, &costs)
    } else {
        Ok(Candidates::new(graph, &links))
    };
    if problem.rules.has_own_weights() {
        listed = listed.and_then(|listed| listed.weights(graph, &links, &weights));
    }
    let own = problem.with_rules(problem.rules.clone().candidates(listed.expect("the rules checked these values")));
    let mut greedy = GreedyLoop::new(&own, monitor);
    greedy.patience = usize::MAX;
    greedy.follow(|greedy| {
        // Any order is right, so the choice needs no more precision than the counts had.
        let (batch, _) =
            greedy.tracker.consult(0.5, |view| blade::smallest_batch(view, &own, &greedy.draft, ORDERING_WIDTH))?;
        let mut rest = edits.iter().copied().filter(|&change| greedy.draft.permits(change));
        if batch.is_empty() { Ok(vec![rest.next().ok_or(Stop::Swapping)?]) } else { Ok(batch) }
    })
}

/// The edits by the node that they serve, the nodes that need the fewest first.
pub(super) fn batches(edits: &[Change]) -> Vec<Vec<Change>> {
    let mut by_node: IndexMap<NodeId, Vec<Change>> = IndexMap::new();
    for &change in edits {
        by_node.entry(change.link().target).or_default().push(change);
    }
    let mut batches: Vec<Vec<Change>> = by_node.into_values().collect();
    batches.sort_by_key(Vec::len);
    batches
}

fn node_by_node(problem: &Problem<'_>, edits: &[Change], monitor: &Monitor) -> Plan {
    // Under growing two-hop paths the given order is the one that is known to work.
    let is_order_fixed = problem.rules.has(Limit::TwoHopGrowing);
    let batches = if is_order_fixed { edits.iter().map(|&change| vec![change]).collect() } else { batches(edits) };
    let cost = problem.rules.total_cost(edits);
    let looks = affordable_looks(problem);
    if looks == 0 && problem.affords(cost) {
        let start = Milestone { edits: 0, cost: 0.0, counts: Vec::new(), distance: u64::MAX };
        return Plan { progress: vec![start], ..Plan::meeting(batches.concat(), cost) };
    }
    let mut steps = batches.chunks(batches.len().div_ceil(looks.max(1)).max(1));
    let mut greedy = GreedyLoop::new(problem, monitor);
    greedy.patience = usize::MAX;
    greedy.follow(|_| steps.next().map(<[_]>::concat).ok_or(Stop::Swapping))
}
