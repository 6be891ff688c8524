//! Spending a budget under uncertainty: the design of a given cost whose expected violation is least.

use fastrand::Rng;

use super::design::LinearDesign;
use super::fill::LinearHint;
use super::model::LinearModel;
use super::moves::LinearMove;
use super::noise::Noise;
use crate::graph::Change;
use crate::methods::auto::lns::Worker;
use crate::methods::judge::Judge;
use crate::monitor::{Halt, Monitor};
use crate::problem::Problem;

/// The work of the local search at effort 1, in about nanoseconds. It runs once for each target that is tried.
const WORK: f64 = 1.5e8;
/// It ends after this many tries in a row without a gain, for each edit.
const PATIENCE: usize = 50;

/// The `first` edits, changed and added to within the budget. `None` if no model fits the problem.
pub(in crate::methods::auto) fn spend_budget(
    problem: &Problem<'_>,
    first: &[Change],
    effort: f64,
    seed: u64,
    monitor: &Monitor,
) -> Result<Option<Vec<Change>>, Halt> {
    monitor.report("spending the budget", 0, 0);
    let budget = problem.budget.unwrap_or(f64::INFINITY);
    let Some(mut model) = LinearModel::new(problem, first, &[], monitor)? else { return Ok(None) };
    let mut judge = Judge::new(problem, monitor);
    let Some(values) = judge.consult(first, model.precision(), |view| view.scores().to_vec())? else { return Ok(None) };
    model.noise = Some(Noise::new(problem, &model.watched, model.step, first, &values, 1.0, monitor)?);

    let mut filler = Worker { model: &model, random: Rng::with_seed(seed), work: 0.0, monitor };
    let mut best = LinearDesign::of(&model, first);
    if !filler.choose_first_demand(&mut best) {
        return Ok(None);
    }
    filler.fill_up(&mut best, budget, &LinearHint::default())?;
    let moves: Vec<LinearMove> =
        LinearMove::table().into_iter().flat_map(|(step, weight)| vec![step; weight]).collect();
    let mut trial = best.clone();
    let mut idle = 0;
    filler.work = 0.0;
    while filler.work < WORK * effort && idle < PATIENCE * best.changes().len() {
        filler.spend_on_copy(&best);
        trial.copy_from(&best);
        let step = moves[filler.random.usize(..moves.len())];
        let hint = filler.destroy(&mut trial, step, budget);
        filler.fill_up(&mut trial, budget, &hint)?;
        idle += 1;
        if trial.present_violation(&model) < best.present_violation(&model) {
            std::mem::swap(&mut best, &mut trial);
            idle = 0;
        }
    }
    Ok(Some(best.changes().to_vec()))
}
