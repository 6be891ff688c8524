//! What stands in the way where no design was found.
//!
//! Each part of the request is lifted in turn. It is an obstacle if a quick search then finds a design, so
//! every claim about what would help has a verified design behind it.

use super::plan::Obstacle;
use super::solver::Solver;
use crate::graph::Action;
use crate::limits::Limit;
use crate::message::Param;
use crate::monitor::Halt;
use crate::problem::Problem;

/// The obstacles of a problem whose search got stuck, those whose lifting leaves the fewest edits first.
pub(super) fn find(solver: &Solver<'_>, problem: &Problem<'_>) -> Vec<Obstacle> {
    let mut found = Vec::new();
    // What was found before a halt is still true.
    _ = add_obstacles(solver, problem, &mut found);
    found.sort_by_key(|obstacle| obstacle.edits);
    found
}

fn add_obstacles(solver: &Solver<'_>, problem: &Problem<'_>, found: &mut Vec<Obstacle>) -> Result<(), Halt> {
    let problem = &Problem { budget: None, ..problem.clone() };
    let mut helps = |lifted: &[Param], relaxed: Problem<'_>| {
        solver.monitor.report("finding the obstacle", 0, 0);
        // Lifting a limit may let further sources link.
        let relaxed = relaxed.with_more_suggestions(solver.suggestion_work(problem), solver.monitor)?;
        let edits = solver.auto(&relaxed).first_design()?;
        found.extend(edits.map(|edits| Obstacle { options: lifted.to_vec(), edits: edits + relaxed.kept.len() }));
        Ok(edits.is_some())
    };
    let mut is_explained = false;
    for &limit in problem.rules.limits() {
        is_explained |= helps(&[limit.param()], problem.with_rules(problem.rules.without(limit)))?;
    }
    if !problem.kept.is_empty() {
        is_explained |=
            helps(&[Param::Keep], Problem { scores: problem.original, kept: Vec::new(), ..problem.clone() })?;
    }
    if problem.quota().margin() > 0.0 {
        is_explained |=
            helps(&[Param::Margin], Problem { quotas: problem.tightened_quotas(0, 0.0), ..problem.clone() })?;
    }
    if problem.quotas.len() > 1 {
        is_explained |= helps(&[Param::Cutoffs], problem.for_list(problem.quota()))?;
    }
    if !is_explained && problem.rules.limits().len() > 1 {
        let options: Vec<Param> = problem.rules.limits().iter().copied().map(Limit::param).collect();
        let free = problem.rules.limits().iter().fold(problem.rules.clone(), |rules, &limit| rules.without(limit));
        is_explained = helps(&options, problem.with_rules(free))?;
    }
    if !is_explained && problem.rules.allowed_actions() != Action::ALL {
        helps(&[Param::Actions], problem.with_rules(problem.rules.clone().actions(Action::ALL)))?;
    }
    Ok(())
}
