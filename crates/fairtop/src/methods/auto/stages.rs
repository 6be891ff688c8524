//! The stages of `auto`, in the order in which they run.
//!
//! To add one, write a function that takes the [`Run`] and passes designs to [`Run::offer`], and give it
//! a row here. The judge checks whatever it offers, so a bad stage can cost time but not truth. A stage
//! counts its work instead of reading the clock, checks [`Run::monitor`] often, and draws random numbers
//! only from the seed. It cannot set the bound: the methods of [`Run`] that prove something raise it.

use super::run::{Run, Stage, StageKind};
use super::{beam, greedy, hedge, kernel, linear, trim};
use crate::bound::Bound;
use crate::graph::Action;
use crate::limits::cheaper;
use crate::methods::greedy_loop::GreedyLoop;
use crate::methods::paper::blade;
use crate::monitor::Halt;
use crate::problem::Problem;
use crate::rule::Travel;

/// From about this k on, BLADE's one node a round is slow.
const LONG_LIST: usize = 500;
/// Where BLADE gets stuck on its few candidates, it gets another try with this many.
const WIDE: usize = 48;
/// Where each of its rounds takes sweeps, BLADE may sweep this many arcs: a few seconds.
const BLADE_WORK: usize = 1 << 31;
/// About how many sweeps it then takes for each seat of the list.
const BLADE_SWEEPS_PER_SEAT: usize = 8;
/// The work for exhaustive search at effort 1, in kernel entries touched: under a second.
const EXACT_WORK: f64 = 5e8;

const BOUND: &str = "bound";
const FEWER_ACTIONS: &str = "fewer-actions";

pub(super) const STAGES: &[Stage] = &[
    Stage { name: "unchanged", kind: StageKind::First, takes: |_| true, run: |run| run.try_without_edits() },
    Stage { name: "blade", kind: StageKind::First, takes: is_blade_quick, run: |run| blade(run, run.settings.width) },
    Stage { name: "greedy", kind: StageKind::First, takes: is_certain, run: greedy::search },
    Stage { name: "wide-blade", kind: StageKind::First, takes: is_blade_quick, run: |run| blade(run, WIDE) },
    Stage { name: "hedge", kind: StageKind::First, takes: |run| !is_certain(run), run: hedge::search },
    Stage { name: BOUND, kind: StageKind::Full, takes: needs_bound, run: |run| run.prove() },
    Stage { name: "kernel", kind: StageKind::Improver, takes: kernel::takes, run: kernel::search },
    Stage { name: "linear", kind: StageKind::Improver, takes: linear::takes, run: linear::search },
    Stage { name: "blade", kind: StageKind::Improver, takes: is_blade_left, run: |run| blade(run, run.settings.width) },
    Stage { name: "plain", kind: StageKind::Improver, takes: |run| !is_certain(run) && is_small(run), run: plain },
    Stage {
        name: "each-list",
        kind: StageKind::Full,
        takes: |run| run.problem.quotas.len() > 1 && is_small(run),
        run: each_list,
    },
    Stage { name: "beam", kind: StageKind::Improver, takes: |run| is_certain(run) && is_small(run), run: beam::search },
    Stage { name: "exhaustive", kind: StageKind::Full, takes: is_certain, run: exhaustive },
    Stage { name: "trim", kind: StageKind::Finish, takes: |run| run.incumbent.best().is_some(), run: trim::finish },
    Stage { name: FEWER_ACTIONS, kind: StageKind::Improver, takes: has_several_actions, run: fewer_actions },
];

fn is_certain(run: &Run<'_>) -> bool {
    run.problem.uncertainty.is_none()
}

fn is_small(run: &Run<'_>) -> bool {
    run.problem.graph().node_count() <= beam::MOST_NODES && run.settings.effort > 0.0
}

fn has_several_actions(run: &Run<'_>) -> bool {
    run.problem.rules.allowed_actions().len() > 1
}

fn is_blade_quick(run: &Run<'_>) -> bool {
    match run.problem.scores.answers().travel {
        Travel::Onward => is_certain(run) && run.problem.only_raises() && run.problem.k() < LONG_LIST,
        // Here `greedy` is exact.
        Travel::OwnEnds => false,
    }
}

/// With other actions, BLADE's design comes from the search of additions alone.
fn is_blade_left(run: &Run<'_>) -> bool {
    let problem = run.problem;
    let work = problem.scores.operator().size().saturating_mul(BLADE_SWEEPS_PER_SEAT * problem.k());
    is_certain(run)
        && problem.rules.only_adds()
        && !is_blade_quick(run)
        && (problem.only_raises() || work <= BLADE_WORK)
}

/// The paper's method, so that `auto` is never worse. It stops once it is dearer than the incumbent.
fn blade(run: &mut Run<'_>, width: usize) -> Result<(), Halt> {
    let problem = Problem { budget: run.incumbent.best().map(|best| best.cost), ..run.problem.clone() };
    let monitor = run.monitor();
    let mut greedy = GreedyLoop::new(&problem, &monitor);
    greedy.most_work = BLADE_WORK;
    let plan = blade::batched(greedy, width);
    run.offer_plan(&plan)
}

/// A target that is met as it is has no bound, though the trials may still ask for edits.
fn needs_bound(run: &Run<'_>) -> bool {
    run.bound().edits() > 0 && run.turns_of(BOUND) == 0
}

/// The whole search without uncertainty. Its design may hold here too.
fn plain(run: &mut Run<'_>) -> Result<(), Halt> {
    let edits = run.search_relaxed(None, 1.0, |_| true)?;
    run.offer(&edits).map(drop)
}

/// Exhaustive search gets further on one list than on all at once, and its bound holds for all.
fn each_list(run: &mut Run<'_>) -> Result<(), Halt> {
    let quotas = &run.problem.quotas;
    for quota in quotas {
        let can_prove = |stage: &Stage| stage.kind != StageKind::Finish && stage.name != FEWER_ACTIONS;
        run.search_relaxed(Some(quota), 1.0 / quotas.len() as f64, can_prove)?;
    }
    Ok(())
}

fn exhaustive(run: &mut Run<'_>) -> Result<(), Halt> {
    run.search_exhaustively(EXACT_WORK * run.settings.effort)
}

/// Searches each proper subset of the actions exactly as if only those were allowed, unless its bound
/// rules it out. So allowing more actions never gives a dearer design.
fn fewer_actions(run: &mut Run<'_>) -> Result<(), Halt> {
    let actions = run.problem.rules.allowed_actions();
    let mut ruled_out = Vec::new();
    for mask in (1..(1 << actions.len()) - 1).rev() {
        if !cheaper(run.bound().cost(), run.incumbent.cost()) {
            break;
        }
        if ruled_out.iter().any(|larger| mask & larger == mask) {
            continue;
        }
        let subset: Vec<Action> = (0..actions.len()).filter(|at| mask >> at & 1 == 1).map(|at| actions[at]).collect();
        let problem = run.problem.with_rules(run.problem.rules.clone().actions(subset));
        let monitor = run.monitor();
        let has_rival = run.incumbent.best().is_some() && run.bound().edits() > 0;
        if has_rival && Bound::rules_out(&problem, run.incumbent.cost(), &monitor)? {
            ruled_out.push(mask);
            continue;
        }
        let mut fewer = run.nested(&problem, &monitor);
        let searched = fewer.run_stages(|stage| stage.name != FEWER_ACTIONS);
        for candidate in [fewer.incumbent.closest(), fewer.incumbent.best()].into_iter().flatten() {
            run.keep(candidate.clone());
        }
        searched?;
    }
    Ok(())
}
