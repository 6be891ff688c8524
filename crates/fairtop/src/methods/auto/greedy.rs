//! A first design for any actions, limits and lists, by the engine's repair on the direct model.
//!
//! Each round puts the cutoffs where they are cheapest to reach, and closes a share of each node's gap by the direct
//! effects of edits. Then the graph is solved again. With removals alone the cutoff is the last node that must enter,
//! and with additions the first that must leave.
//!
//! Where an edit moves only its own ends, the direct effects are all there is. One round then closes every gap
//! in full, at the best of all levels, which for two groups without limits is the minimum.

use fastrand::Rng;

use super::demand::LEVEL_STEPS;
use super::engine::{Instance, Purpose, Survey, Worker};
use super::run::Run;
use super::watch::cheapest_risers;
use crate::graph::{Change, NodeId};
use crate::methods::greedy_loop::GreedyLoop;
use crate::methods::plan::{Plan, Stop};
use crate::monitor::{Halt, Monitor};
use crate::problem::Problem;
use crate::ranking::View;
use crate::rule::{Echoes, Travel};
use crate::solve::ResidualSolver;

/// The share of each node's gap that a round closes. Side effects supply some of the rest. With 0.15 and 0.7, the final
/// designs had up to 3% more edits.
const SHARE: f32 = 0.34;
/// Rounds without getting closer that are put up with.
const PATIENCE: usize = 60;

/// Tries all the actions together, and if that fails each alone.
pub(super) fn search(run: &mut Run<'_>) -> Result<(), Halt> {
    let all = run.problem.rules.allowed_actions();
    let alone = if all.len() > 1 { all } else { &[] };
    for actions in std::iter::once(all).chain(alone.chunks(1)) {
        let rules = run.problem.rules.clone().actions(actions.iter().copied());
        let problem = Problem { rules, budget: None, ..run.problem.clone() };
        let (plan, solver) = solved_design(&problem, &problem, &[], &run.echoes, &run.monitor());
        solver.map_or(Ok(()), |solver| run.judge.resume(&plan.edits, solver))?;
        run.offer_plan(&plan)?;
        if run.incumbent.best().is_some() {
            break;
        }
    }
    Ok(())
}

/// A design for `problem` that begins with the edits in `start`. Its rounds work toward `aim`, which may be tighter.
pub(super) fn design(
    problem: &Problem<'_>,
    aim: &Problem<'_>,
    start: &[Change],
    echoes: &Echoes,
    monitor: &Monitor,
) -> Plan {
    solved_design(problem, aim, start, echoes, monitor).0
}

fn solved_design(
    problem: &Problem<'_>,
    aim: &Problem<'_>,
    start: &[Change],
    echoes: &Echoes,
    monitor: &Monitor,
) -> (Plan, Option<ResidualSolver>) {
    let risers = aim.read(|view| cheapest_risers(aim, view));
    let mut greedy = GreedyLoop::new(problem, monitor);
    greedy.patience = PATIENCE;
    greedy.rough = Some(problem.rough_tolerance());
    for &change in start {
        greedy.commit(change);
    }
    let (plan, solver) = greedy.follow_and_solve(|greedy| round(greedy, aim, &risers, echoes));
    // The counts on the way were rough.
    (Plan { progress: Vec::new(), ..plan }, solver)
}

/// The edits of the next round; none if the search is stuck.
fn round(
    greedy: &mut GreedyLoop<'_>,
    aim: &Problem<'_>,
    risers: &[NodeId],
    echoes: &Echoes,
) -> Result<Vec<Change>, Stop> {
    let GreedyLoop { draft, tracker, monitor, rough, .. } = greedy;
    let made = draft.changes();
    let survey = |view: &View<'_>| Survey::of(aim, (view, draft), Purpose::Round, (risers, None), echoes, monitor);
    let survey = tracker.consult(rough.unwrap_or_default(), survey)?.0?.ok_or(Stop::Stuck)?;
    let instance = Instance::new(aim, survey, made, echoes, monitor)?.ok_or(Stop::Stuck)?;
    let mut worker = Worker::new(&instance, Rng::with_seed(made.len() as u64), monitor);
    let mut design = worker.load(made)?;
    design.calibrate(&instance, tracker.system().values());
    let share = match aim.scores.properties().travel {
        Travel::Onward => SHARE,
        Travel::OwnEnds => 1.0,
    };
    let known = design.size();
    worker.advance(&mut design, &instance.levels(LEVEL_STEPS), share)?;
    Ok(design.changes()[known..].to_vec())
}
