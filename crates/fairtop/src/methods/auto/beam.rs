//! Beam search on the whole kernel of a small graph: each step adds one edit to the designs that are
//! closest to the target. It is exact about every rule and limit, and about alpha's range.

use foldhash::HashSet;

use super::run::{Run, Settings};
use crate::graph::{Arc, Change};
use crate::limits::cheaper;
use crate::methods::opt::{self, Gauge};
use crate::monitor::Halt;
use crate::rule::{DenseSystem, Update};

pub(super) const MOST_NODES: usize = 200;
/// The work at effort 1, in scores looked at: a fraction of a second.
const WORK: f64 = 3e7;
const MOST_WIDTH: usize = 256;

#[derive(Clone)]
struct BeamState {
    changes: Vec<Change>,
    system: DenseSystem,
    /// The same for every order of its edits.
    fingerprint: u64,
}

/// A state with one more edit.
struct Extension {
    /// Its cost, and an estimate of the cost to come.
    outlook: f64,
    state: usize,
    edit: usize,
    fingerprint: u64,
}

pub(super) fn search(run: &mut Run<'_>) -> Result<(), Halt> {
    let problem = run.problem;
    let monitor = &run.monitor();
    let Settings { effort, seed, .. } = run.settings;
    let nodes = problem.graph().node_count();
    let edits = &opt::universe(problem).unwrap_or_default();
    if edits.is_empty() {
        return Ok(());
    }
    let mean_cost = problem.rules.total_cost(edits) / edits.len() as f64;
    let expected_depth = (run.incumbent.cost() / mean_cost).clamp(1.0, 2.0 * problem.k() as f64 + 4.0);
    let state_work = (edits.len() * nodes * if problem.graph().is_mutual() { nodes / 4 + 1 } else { 1 }) as f64;
    let mut work = 2.0 * WORK * effort;
    let width = ((WORK * effort / state_work / expected_depth) as usize).clamp(1, MOST_WIDTH);

    let arcs: Vec<Vec<Arc>> = edits.iter().map(|&change| opt::arcs_in_order(change, problem.graph())).collect();
    let mut random = fastrand::Rng::with_seed(seed);
    let marks: Vec<u64> = edits.iter().map(|_| random.u64(..)).collect();
    let mut gauge = Gauge::new(problem);
    let start = BeamState { changes: Vec::new(), system: DenseSystem::new(problem.scores, monitor)?, fingerprint: 0 };
    let cost_per_shortfall = expected_depth * mean_cost / gauge.shortfall(&start.system.scores).max(1e-12);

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
                let is_open = cheaper(cost, run.incumbent.cost()) && problem.affords(cost) && draft.permits(change);
                if !is_open
                    || !seen.insert(fingerprint)
                    || !matches!(state.system.preview(&arcs[edit], &mut scores), Update::Done(_))
                {
                    continue;
                }
                let shortfall = gauge.shortfall(&scores);
                if shortfall == 0.0 && gauge.is_met(&scores) {
                    run.offer(&[&state.changes[..], &[change]].concat())?;
                }
                steps.push(Extension { outlook: cost + cost_per_shortfall * shortfall, state: at, edit, fingerprint });
            }
        }
        steps.sort_by(|a, b| a.outlook.total_cmp(&b.outlook));
        let advance = |step: &Extension| {
            let mut state = BeamState { fingerprint: step.fingerprint, ..beam[step.state].clone() };
            state.changes.push(edits[step.edit]);
            state.system.apply(&arcs[step.edit]);
            state
        };
        beam = steps.iter().take(width).map(advance).collect();
    }
    Ok(())
}
