//! Beam search on the whole kernel of a small graph: each step adds one edit to the designs that are
//! closest to the target. It is exact about every rule and limit, and about alpha's range.

use foldhash::HashSet;

use super::Auto;
use crate::graph::{Arc, Change};
use crate::limits::cheaper;
use crate::methods::opt::{self, Judge};
use crate::methods::plan::Plan;
use crate::monitor::Halt;
use crate::rule::{DenseSystem, Update};

pub(super) const MOST_NODES: usize = 200;
/// The work at effort 1, in scores looked at: a fraction of a second.
const WORK: f64 = 3e7;
const MOST_WIDTH: usize = 256;

#[derive(Clone)]
struct State {
    changes: Vec<Change>,
    system: DenseSystem,
    /// The same for every order of its edits.
    fingerprint: u64,
}

/// A state with one more edit.
struct Step {
    /// Its cost, and an estimate of the cost to come.
    outlook: f64,
    state: usize,
    edit: usize,
    fingerprint: u64,
}

/// A design of `edits` that is cheaper than `known`.
pub(super) fn search(auto: &Auto<'_>, edits: &[Change], mut known: f64) -> Result<Option<Plan>, Halt> {
    let Auto { problem, monitor, .. } = *auto;
    let nodes = problem.graph().node_count();
    if nodes > MOST_NODES || edits.is_empty() {
        return Ok(None);
    }
    let mean_cost = problem.rules.total_cost(edits) / edits.len() as f64;
    let expected_depth = (known / mean_cost).clamp(1.0, 2.0 * problem.k() as f64 + 4.0);
    let state_work = (edits.len() * nodes * if problem.graph().is_mutual() { nodes / 4 + 1 } else { 1 }) as f64;
    let mut work = 2.0 * WORK * auto.effort;
    let width = ((WORK * auto.effort / state_work / expected_depth) as usize).clamp(1, MOST_WIDTH);

    let arcs: Vec<Vec<Arc>> = edits.iter().map(|&change| opt::arcs_in_order(change, problem.graph())).collect();
    let mut random = fastrand::Rng::with_seed(auto.seed);
    let marks: Vec<u64> = edits.iter().map(|_| random.u64(..)).collect();
    let mut judge = Judge::new(problem);
    let start = State { changes: Vec::new(), system: DenseSystem::new(problem.scores, monitor)?, fingerprint: 0 };
    let cost_per_shortfall = expected_depth * mean_cost / judge.shortfall(&start.system.scores).max(1e-12);

    let mut best = None;
    let mut beam = vec![start];
    let mut scores = Vec::new();
    while !beam.is_empty() && work >= state_work {
        let mut steps = Vec::new();
        let mut seen = HashSet::default();
        for (at, state) in beam.iter().enumerate() {
            monitor.check()?;
            work -= state_work;
            let mut draft = problem.draft();
            draft.take_admissible(&state.changes);
            for (edit, &change) in edits.iter().enumerate() {
                let cost = draft.cost() + problem.rules.cost_of(change);
                let fingerprint = state.fingerprint ^ marks[edit];
                let is_open = cheaper(cost, known) && problem.affords(cost) && draft.permits(change);
                if !is_open
                    || !seen.insert(fingerprint)
                    || state.system.preview(&arcs[edit], &mut scores) != Update::Done
                {
                    continue;
                }
                let shortfall = judge.shortfall(&scores);
                if shortfall == 0.0
                    && judge.is_met(&scores)
                    && let Some(plan) = opt::confirm(problem, &[&state.changes[..], &[change]].concat(), monitor)?
                {
                    known = plan.cost;
                    best = Some(plan);
                    continue;
                }
                steps.push(Step { outlook: cost + cost_per_shortfall * shortfall, state: at, edit, fingerprint });
            }
        }
        steps.sort_by(|a, b| a.outlook.total_cmp(&b.outlook));
        let advance = |step: &Step| {
            let mut state = State { fingerprint: step.fingerprint, ..beam[step.state].clone() };
            state.changes.push(edits[step.edit]);
            state.system.apply(&arcs[step.edit]);
            state
        };
        beam = steps.iter().take(width).map(advance).collect();
    }
    Ok(best)
}
