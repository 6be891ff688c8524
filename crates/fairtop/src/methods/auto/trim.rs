//! The last steps for a design, both on the whole graph: drop what is spare, and order the rest.

use fastrand::Rng;
use indexmap::IndexMap;

use super::prune::drop_spare_edits;
use super::run::Run;
use crate::bound::Bound;
use crate::graph::{Change, Edit, NodeId};
use crate::limits::{Candidates, Limit, cheaper};
use crate::methods::greedy_loop::GreedyLoop;
use crate::methods::paper::blade;
use crate::methods::plan::{Milestone, Plan, Stop};
use crate::monitor::{Halt, Monitor};
use crate::problem::Problem;
use crate::ranking::Leaders;

/// How many nodes compete to be the next that a design's edits lift.
const ORDERING_WIDTH: usize = 8;
/// The work that each of the two steps may take: a fraction of a second.
const WORK: usize = 1 << 28;
/// Where scores can fall, one look at the counts takes about this many sweeps.
const SWEEPS_PER_LOOK: usize = 32;

/// How many looks at the edited graph a step can afford.
fn affordable_looks(problem: &Problem<'_>) -> usize {
    (WORK / SWEEPS_PER_LOOK / problem.scores.operator().size()).min(affordable_rankings(problem))
}

/// Whether the effect of one edit stays near it, so that a look at the counts takes far less than a sweep.
fn has_quick_looks(problem: &Problem<'_>) -> bool {
    problem.only_raises() && !problem.has_slow_solves()
}

fn affordable_rankings(problem: &Problem<'_>) -> usize {
    WORK / Leaders::usual_work(problem.k())
}

pub(super) fn finish(run: &mut Run<'_>) -> Result<(), Halt> {
    let problem = run.problem;
    loop {
        let cost = run.incumbent.cost();
        // A design that costs the proved minimum has no edit to spare, unless rounding hides its cost.
        if cheaper(run.bound().cost(), cost) || !Bound::resolves(problem, cost) {
            prune(run)?;
        }
        let size = run.incumbent.edits().len();
        put_in_order(run)?;
        if run.incumbent.edits().len() == size {
            return Ok(());
        }
    }
}

/// Drops edits from the incumbent until no single one can be dropped, as far as the work goes.
fn prune(run: &mut Run<'_>) -> Result<(), Halt> {
    let problem = run.problem;
    if !has_quick_looks(problem) && affordable_looks(problem) == 0 {
        return Ok(());
    }
    let monitor = run.monitor();
    let most_work = monitor.work() + WORK as f64;
    let mut random = Rng::with_seed(run.settings.seed);
    monitor.report("pruning", 0, 0);
    loop {
        let edits = run.incumbent.edits().to_vec();
        let try_without = |change: Change| {
            if monitor.work() > most_work {
                return Ok(false);
            }
            let rest: Vec<Change> = run.incumbent.edits().iter().copied().filter(|&other| other != change).collect();
            Ok(run.judge.meets(&rest)? == Some(true) && run.shorten(&rest)?)
        };
        if !drop_spare_edits(edits, &problem.rules, None, &mut random, try_without)? {
            return Ok(());
        }
    }
}

/// Orders the incumbent's edits. If it is over the budget, the first of them are the closest design.
fn put_in_order(run: &mut Run<'_>) -> Result<(), Halt> {
    let problem = run.problem;
    let Some(best) = run.incumbent.best() else { return Ok(()) };
    if !best.progress.is_empty() && problem.affords(best.cost) {
        return Ok(());
    }
    let edits = best.edits.clone();
    let mut ordered = in_order(&problem.certain(), &edits, &run.monitor());
    if problem.uncertainty.is_some() && ordered.met {
        // The other edits are what makes it hold.
        let mut draft = problem.draft();
        for change in [std::mem::take(&mut ordered.edits), batches(&edits).concat(), edits.clone()].concat() {
            if problem.affords(draft.cost() + problem.rules.cost_of(change)) {
                draft.try_push(change);
            }
        }
        ordered.edits = draft.changes().to_vec();
    }
    match run.incumbent.best_mut() {
        Some(best) if ordered.met && ordered.edits.len() == edits.len() => {
            best.edits = ordered.edits;
            best.progress = ordered.progress;
            Ok(())
        }
        _ => run.offer_plan(&ordered),
    }
}

/// The same edits, ordered so that the early ones win seats, with the record of those steps. It is
/// cut where it meets the target, or at the closest point that the budget allows.
pub(crate) fn in_order(problem: &Problem<'_>, edits: &[Change], monitor: &Monitor) -> Plan {
    if has_quick_looks(problem) && edits.len().min(problem.k()) <= affordable_rankings(problem) {
        // BLADE may take a mutual link from either end, so each edit gets its own spelling back.
        let graph = problem.graph();
        let mut plan = in_blades_order(&problem.with_rules(problem.rules.without(Limit::MaxAsked)), edits, monitor);
        if problem.rules.has(Limit::MaxAsked) {
            let spellings: IndexMap<Edit, Change> =
                edits.iter().map(|&change| (graph.canonical(change.link()), change)).collect();
            plan.edits.iter_mut().for_each(|change| *change = spellings[&graph.canonical(change.link())]);
        }
        return plan;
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
