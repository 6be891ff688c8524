//! Finding the highest of a series of ever harder targets that a budget pays for.
//!
//! The steps are tried in a fixed order: 1, 2, 4 and so on until one fails, and then by bisection. That order does not
//! depend on the budget, and nor does the design that a search finds for a step. So a larger budget never ends on a
//! lower step, even where a search happens to find a cheaper design for a harder target.

use super::method::EditMethod;
use super::plan::{Plan, Stop};
use super::solver::Solver;
use crate::monitor::Halt;
use crate::problem::Problem;

/// How hard the search for each step works.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Thoroughness {
    /// A step fails only after the whole search, and the highest step gets its cheapest design.
    Full,
    /// Only first designs count.
    Quick,
}

/// Where a climb ended.
#[derive(Default)]
pub(super) struct Summit {
    /// The highest step that has a design within the budget, unless not even the first has.
    pub(super) best: Option<(usize, Plan)>,
    /// The lowest step that is proved to have none.
    pub(super) refuted: Option<usize>,
    /// The interrupt or the time limit that ended the climb.
    pub(super) stop: Option<Stop>,
}

/// The last of 1, 2, 3... that `holds`, or 0, if it holds up to some number and not beyond.
pub(super) fn last_that_holds(mut holds: impl FnMut(usize) -> Result<bool, Halt>) -> Result<usize, Halt> {
    let (mut low, mut high) = (0, 1);
    while holds(high)? {
        (low, high) = (high, 2 * high);
    }
    while low + 1 < high {
        let middle = low.midpoint(high);
        *(if holds(middle)? { &mut low } else { &mut high }) = middle;
    }
    Ok(low)
}

/// Climbs the problems that `step` gives for 1, 2, 3 and so on. They have no uncertainty. Past the last it gives none.
pub(super) fn climb<'p>(
    solver: &Solver<'_>,
    thoroughness: Thoroughness,
    step: impl Fn(usize) -> Option<Problem<'p>>,
) -> Summit {
    let mut summit = Summit::default();
    let mut is_polished = true;
    let climbed = last_that_holds(|at| {
        let Some(problem) = step(at) else { return Ok(false) };
        let (plan, is_final) = match solver.method {
            EditMethod::Auto => solver.auto(&problem).run_until_affordable(thoroughness == Thoroughness::Full),
            _ => (solver.solve(&problem), true),
        };
        if plan.bound.is_some_and(|bound| bound.is_impossible() || !problem.affords(bound.cost())) {
            summit.refuted = Some(at);
        }
        let (is_reached, halted) = (plan.is_reached(&problem), plan.halted());
        if is_reached {
            (summit.best, is_polished) = (Some((at, plan)), is_final);
        }
        halted.map(|()| is_reached)
    });
    summit.stop = climbed.err().map(Stop::from);
    if let Some((at, best)) = summit.best.as_mut().filter(|_| thoroughness == Thoroughness::Full)
        && let Some(problem) = step(*at).filter(|_| summit.stop.is_none() && solver.method == EditMethod::Auto)
    {
        if is_polished {
            summit.stop = solver.auto(&problem).finish_proofs(best).err().map(Stop::from);
            return summit;
        }
        let polished = solver.solve(&problem);
        summit.stop = polished.halted().err().map(Stop::from);
        if polished.is_reached(&problem) {
            *best = polished;
        }
    }
    summit
}
