//! The stages of `auto`, in the order in which they run.
//!
//! To add one, write a function that takes the [`Run`] and passes designs to [`Run::offer`], and give it
//! a row here. The judge checks whatever it offers, so a bad stage can cost time but not truth. A stage
//! reports its work to [`Run::monitor`] often instead of reading the clock, and draws random numbers
//! only from the seed. It cannot set the bound: the methods of [`Run`] that prove something raise it.

use foldhash::HashSet;

use super::engine::{Move, Purpose};
use super::run::{Run, Stage, StageKind};
use super::watch::SMALL;
use super::{BRIEF_WORK, fallback, greedy, hedge, improve, trim};
use crate::bound::Bound;
use crate::graph::Action;
use crate::limits::cheaper;
use crate::methods::greedy_loop::GreedyLoop;
use crate::methods::paper::blade;
use crate::methods::plan::Stop;
use crate::monitor::Halt;
use crate::problem::{LARGE, Problem};
use crate::ranking::Leaders;
use crate::rule::Travel;

/// From about this k on, BLADE's one node a round is slow.
const LONG_LIST: usize = 500;
/// The work that BLADE may take: a second or two.
const BLADE_WORK: f64 = 1.5e9;
/// Where scores can fall, each of its rounds takes about this many sweeps.
const BLADE_SWEEPS: usize = 8;

const BOUND: &str = "bound";
const FEWER_ACTIONS: &str = "fewer-actions";

pub(super) const STAGES: &[Stage] = &[
    Stage { name: "unchanged", kind: StageKind::First, takes: |_| true, run: |run| run.try_without_edits() },
    Stage { name: "blade", kind: StageKind::First, takes: is_blade_quick, run: blade },
    Stage { name: "greedy", kind: StageKind::First, takes: is_certain, run: greedy::search },
    Stage { name: "overshoot", kind: StageKind::First, takes: is_certain, run: fallback::overshoot },
    Stage {
        name: "sinks",
        kind: StageKind::First,
        takes: |run| run.stop == Stop::OutOfRange,
        run: fallback::into_sinks,
    },
    Stage { name: "hedge", kind: StageKind::First, takes: |run| !is_certain(run), run: hedge::search },
    Stage { name: BOUND, kind: StageKind::Full, takes: needs_bound, run: |run| run.prove() },
    Stage {
        name: "kernel",
        kind: StageKind::Improver,
        takes: takes_kernel,
        run: |run| improve::search(run, Purpose::Kernel),
    },
    Stage {
        name: "linear",
        kind: StageKind::Improver,
        takes: takes_linear,
        run: |run| improve::search(run, Purpose::Linear),
    },
    Stage { name: "late-blade", kind: StageKind::Improver, takes: is_blade_left, run: blade },
    Stage { name: "exhaustive", kind: StageKind::Full, takes: is_certain, run: exhaustive },
    Stage { name: "trim", kind: StageKind::Finish, takes: |run| run.incumbent.best().is_some(), run: trim::finish },
    Stage { name: FEWER_ACTIONS, kind: StageKind::Improver, takes: has_several_actions, run: fewer_actions },
];

/// The stages, the moves and the proofs that the user can leave out. The first stage is where every search starts.
pub(in crate::methods) fn skippable() -> impl Iterator<Item = &'static str> {
    STAGES[1..].iter().map(|stage| stage.name).chain(Move::ALL.map(Move::name)).chain(Bound::proofs())
}

fn takes_kernel(run: &Run<'_>) -> bool {
    let problem = run.problem;
    let is_whole = problem.graph().node_count() <= SMALL && problem.scores.properties().travel == Travel::Onward;
    (is_whole || (problem.suits_kernel() && is_certain(run))) && run.settings.effort > 0.0
}

/// It stands behind the kernel, which is better where it applies and fits. Only with mutual links can either win.
fn takes_linear(run: &Run<'_>) -> bool {
    let is_done = takes_kernel(run) && run.has_modelled && run.incumbent.best().is_some();
    !is_done || run.problem.graph().is_mutual()
}

fn is_certain(run: &Run<'_>) -> bool {
    run.problem.uncertainty.is_none()
}

/// On a large graph the searches of the subsets take twice as long as all else, and gain under 2%.
fn has_several_actions(run: &Run<'_>) -> bool {
    let is_affordable = run.problem.scores.operator().size() as f64 <= LARGE as f64 * run.settings.effort.max(1.0);
    run.problem.rules.allowed_actions().len() > 1 && (is_affordable || run.incumbent.best().is_none())
}

fn is_blade_quick(run: &Run<'_>) -> bool {
    match run.problem.scores.properties().travel {
        Travel::Onward => is_certain(run) && run.problem.only_raises() && run.problem.k() < LONG_LIST,
        // Here `greedy` is exact.
        Travel::OwnEnds => false,
    }
}

/// With other actions, BLADE's design comes from the search of additions alone.
fn is_blade_left(run: &Run<'_>) -> bool {
    let problem = run.problem;
    let sweeps = if problem.only_raises() { 0 } else { BLADE_SWEEPS * problem.scores.operator().size() };
    // It takes a round for each node that gets links.
    let heads: HashSet<_> = run.incumbent.edits().iter().map(|change| change.link().target).collect();
    let work = (sweeps + Leaders::usual_work(problem.k())) as f64 * heads.len() as f64;
    is_certain(run) && problem.rules.only_adds() && !is_blade_quick(run) && work <= BLADE_WORK / 4.0
}

/// The paper's method, so that `auto` is never worse. It stops once it is dearer than the incumbent.
fn blade(run: &mut Run<'_>) -> Result<(), Halt> {
    let problem = Problem { budget: run.incumbent.best().map(|best| best.cost), ..run.problem.clone() };
    let monitor = run.monitor();
    let mut greedy = GreedyLoop::new(&problem, &monitor);
    greedy.most_work = monitor.work() + BLADE_WORK;
    let plan = blade::batched(greedy, run.settings.width);
    run.offer_plan(&plan)
}

/// A target that is met as it is has no bound, though the trials may still ask for edits.
fn needs_bound(run: &Run<'_>) -> bool {
    run.bound().edits() > 0 && !run.has_run(BOUND)
}

fn exhaustive(run: &mut Run<'_>) -> Result<(), Halt> {
    run.search_exhaustively(BRIEF_WORK * run.settings.effort)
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
        for solution in [fewer.incumbent.closest(), fewer.incumbent.best()].into_iter().flatten() {
            run.keep(solution.clone());
        }
        searched?;
    }
    Ok(())
}
