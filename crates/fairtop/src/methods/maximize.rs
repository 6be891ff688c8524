//! The most seats for a budget, and the closest design where a budget does not reach the target.
//!
//! Without uncertainty, both climb a `ladder` of targets. Under uncertainty the question is the most seats on average,
//! and `auto` spends the whole budget toward each of several targets.

use super::judge::Judge;
use super::ladder::{Thoroughness, climb, last_that_holds};
use super::method::EditMethod;
use super::plan::{Plan, SearchRecord, Stop};
use super::solver::Solver;
use crate::bound::Bound;
use crate::graph::{Change, GroupId};
use crate::limits::cheaper;
use crate::monitor::Halt;
use crate::problem::Problem;
use crate::ranking::Standing;
use crate::solve::FINEST;
use crate::uncertainty::Significance;

/// Doubling the target stops after it has twice in a row given no more seats on average.
const PATIENCE: usize = 2;
/// A design that is chosen after the search's own attempts is tested as strictly as the last of them.
const LAST_ATTEMPT: usize = Significance::OF_ATTEMPTS.len() - 1;

/// The design within the budget that gives `group` the most seats, while the problem's target holds.
pub(super) fn most_seats(solver: &Solver<'_>, problem: &Problem<'_>, group: GroupId) -> Plan {
    let base = solver.solve(problem);
    if !base.is_reached(problem) || base.halted().is_err() {
        return base;
    }
    let start = match safe_seats(solver, problem, &base.edits, group) {
        Ok(seats) => seats,
        Err(halt) => return Plan { stop: Some(halt.into()), ..base },
    };
    let step =
        |more: usize| Some(problem.with_quota(problem.quota().with_at_least(problem.groups, group, start + more)?));
    if problem.uncertainty.is_some() {
        return most_on_average(solver, problem, group, base, step);
    }
    let summit = climb(solver, Thoroughness::Full, step);
    let (reached, plan) = summit.best.unwrap_or((0, base));
    let can_prove = matches!(solver.method, EditMethod::Auto | EditMethod::Opt);
    let most_seats = can_prove.then(|| start + last_not_refuted(solver, reached, summit.refuted, step));
    Plan { most_seats, stop: summit.stop, ..plan }
}

/// The seats that `edits` give `group`, as far as they hold with the margin that is asked for.
fn safe_seats(solver: &Solver<'_>, problem: &Problem<'_>, edits: &[Change], group: GroupId) -> Result<usize, Halt> {
    let mut judge = Judge::new(problem, solver.monitor);
    let seats = judge.consult(edits, FINEST, |view| Standing::safe_seats(view, problem.quota(), group))?;
    Ok(seats.unwrap_or(0))
}

/// The highest step that the lower bound leaves open. Step `reached` has a design, and `refuted` is known to have none.
fn last_not_refuted<'p>(
    solver: &Solver<'_>,
    reached: usize,
    refuted: Option<usize>,
    step: impl Fn(usize) -> Option<Problem<'p>>,
) -> usize {
    let past_last = || last_that_holds(|at| Ok(step(at).is_some())).unwrap_or_default() + 1;
    let (mut open, mut refuted) = (reached, refuted.unwrap_or_else(past_last));
    while open + 1 < refuted {
        let middle = open.midpoint(refuted);
        match step(middle).map_or(Ok(true), |problem| Bound::exceeds_budget(&problem, solver.monitor)) {
            Ok(true) => refuted = middle,
            Ok(false) => open = middle,
            Err(_) => break,
        }
    }
    refuted - 1
}

/// The best design so far by a group's mean seats in the search's own trials.
struct BestOnAverage<'a> {
    problem: &'a Problem<'a>,
    judge: Judge<'a>,
    group: GroupId,
    /// The chance with which the problem's own target must hold.
    aim: f64,
    mean: f64,
    edits: Vec<Change>,
}

impl BestOnAverage<'_> {
    /// Keeps a design if it is the best so far. Returns its mean, or 0 if it does not meet the request.
    fn offer(&mut self, edits: Vec<Change>) -> Result<f64, Halt> {
        let rules = &self.problem.rules;
        let has_target = self.problem.quotas.iter().flat_map(|quota| quota.sides()).any(|side| side.seats > 0);
        let is_fit = match has_target {
            true => self.judge.assess(&edits, self.aim)?.is_some_and(|verdict| verdict.passes(self.aim)),
            false => self.problem.draft().admit(&edits).is_ok(),
        };
        let cost = rules.total_cost(&edits);
        if !is_fit || !self.problem.affords(cost) {
            return Ok(0.0);
        }
        let mean = self.judge.mean_seats(&edits, self.group)?.unwrap_or(0.0);
        if mean > self.mean || (mean == self.mean && cheaper(cost, rules.total_cost(&self.edits))) {
            (self.mean, self.edits) = (mean, edits);
        }
        Ok(mean)
    }
}

/// Spends the budget toward each of several `step`s, and keeps what gives most seats on average. Too low a target wastes
/// edits on seats that are safe, and too high a one spreads them too thin. The `base` design meets the problem's target.
fn most_on_average<'p>(
    solver: &Solver<'_>,
    problem: &Problem<'_>,
    group: GroupId,
    base: Plan,
    step: impl Fn(usize) -> Option<Problem<'p>>,
) -> Plan {
    let aim = solver.auto(problem).aim(LAST_ATTEMPT);
    let judge = Judge::new(problem, solver.monitor);
    let mut best = BestOnAverage { problem, judge, group, aim, mean: 0.0, edits: base.edits.clone() };
    let mut search = || {
        best.offer(base.edits.clone())?;
        // This is the answer where nearly every edit happens, and where no model fits.
        let certain = climb(solver, Thoroughness::Quick, |at| step(at).map(|problem| problem.certain()));
        certain.best.map(|(_, plan)| best.offer(plan.edits)).transpose()?;
        find_peak(|at| {
            let Some(problem) = step(at) else { return Ok(None) };
            let edits = solver.auto(&problem).spend_budget(&base.edits)?;
            edits.map(|edits| best.offer(edits)).transpose()
        })
    };
    let stop = search().err().map(Stop::from);
    let edits = best.edits;
    if edits == base.edits {
        return Plan { stop, ..base };
    }
    match Judge::examine(problem, &edits, LAST_ATTEMPT, solver.monitor) {
        Ok(Some(tally)) if tally.passed => Plan {
            stop,
            tally: Some(tally),
            bound: base.bound,
            provenance: base.provenance.map(|record| SearchRecord {
                found_by: "spend",
                first_edits: None,
                first_seconds: None,
                ..record
            }),
            ..Plan::meeting(edits.clone(), problem.rules.total_cost(&edits))
        },
        examined => Plan { stop: examined.err().map(Stop::from).or(stop), ..base },
    }
}

/// Calls `value` on 1, 2, 4 and so on while it rises, and then ever closer around its highest point.
fn find_peak(mut value: impl FnMut(usize) -> Result<Option<f64>, Halt>) -> Result<(), Halt> {
    let mut peak = (1, f64::NEG_INFINITY);
    let mut tried = Vec::new();
    let mut visit = |at: usize, peak: &mut (usize, f64)| {
        if at > 0 && !tried.contains(&at) {
            tried.push(at);
            *peak = value(at)?.filter(|&found| found > peak.1).map_or(*peak, |found| (at, found));
        }
        Ok(())
    };
    let mut at = 1;
    while at <= peak.0 << PATIENCE {
        visit(at, &mut peak)?;
        at *= 2;
    }
    let mut stride = peak.0 / 2;
    while stride > 0 {
        let centre = peak.0;
        visit(centre + stride, &mut peak)?;
        if peak.0 == centre {
            visit(centre - stride.min(centre), &mut peak)?;
        }
        stride /= 2;
    }
    Ok(())
}

/// Brings the `short` plan of a search that ran out of budget as close to the target as that budget allows.
pub(super) fn closest(solver: &Solver<'_>, problem: &Problem<'_>, short: Plan) -> Plan {
    if !problem.affords(problem.rules.least_cost()) {
        return short;
    }
    let counts: Vec<Vec<usize>> =
        problem.read(|view| problem.quotas.iter().map(|quota| Standing::counted(view, quota).counts).collect());
    let closer = match problem.uncertainty {
        None => closest_in_seats(solver, problem, &counts, &short),
        Some(_) => closest_on_average(solver, problem, &counts, &short),
    };
    let Ok(Some(closer)) = closer else { return short };
    let (stop, sufficient_budget) =
        if closer.is_reached(problem) { (None, None) } else { (short.stop, short.sufficient_budget) };
    let Plan { bound, sources_without_list, .. } = short;
    Plan { stop, sufficient_budget, bound, sources_without_list, most_seats: None, ..closer }
}

/// A plan that is closer than `short`, if one is found. `counts` are those of each list without edits.
fn closest_in_seats(
    solver: &Solver<'_>,
    problem: &Problem<'_>,
    counts: &[Vec<usize>],
    short: &Plan,
) -> Result<Option<Plan>, Halt> {
    let lists = || problem.quotas.iter().zip(counts);
    let steps = lists().map(|(quota, counts)| quota.largest_miss(counts)).max().unwrap_or(0);
    // The last step is the target itself, which has been tried, unless it also asks for a margin.
    let last = if problem.quota().margin() > 0.0 { steps } else { steps.saturating_sub(1) };
    let step = |at: usize| {
        let forgiving = |(quota, counts): (&crate::target::Quota, &Vec<usize>)| {
            quota.forgiving(counts, 1.0 - at as f64 / steps as f64)
        };
        (at <= last).then(|| Problem { quotas: lists().map(forgiving).collect(), ..problem.clone() })
    };
    let Some((_, plan)) = climb(solver, Thoroughness::Full, step).best else { return Ok(None) };
    // The comparison is worth making even once the time is up.
    let monitor = solver.monitor.for_verification();
    let mut judge = Judge::new(problem, &monitor);
    let mut miss = |plan: &Plan| {
        let verdict = judge.assess(&plan.edits, 1.0)?;
        Ok(verdict
            .map(|verdict| (verdict.closeness.distance, -verdict.closeness.margin, !verdict.closeness.met, plan.cost)))
    };
    let (Some(new), old) = (miss(&plan)?, miss(short)?) else { return Ok(None) };
    Ok(old.is_none_or(|old| new < old).then_some(Plan { met: !new.2, ..plan }))
}

/// A plan with more seats on average than `short`, where one group lacks seats in the top k.
fn closest_on_average(
    solver: &Solver<'_>,
    problem: &Problem<'_>,
    counts: &[Vec<usize>],
    short: &Plan,
) -> Result<Option<Plan>, Halt> {
    let quota = problem.quota();
    let mut lacking = quota.targeted().filter(|(group, seats)| counts[counts.len() - 1][group.index()] < seats.min);
    let (Some((group, _)), None) = (lacking.next(), lacking.next()) else { return Ok(None) };
    let free = problem.for_list(&quota.maximizing(group));
    let plan = most_seats(solver, &free, group);
    let Some(tally) = Judge::examine(problem, &plan.edits, LAST_ATTEMPT, solver.monitor)? else { return Ok(None) };
    // Under an exact target, more seats can be further off.
    let miss = |mean: f64| (quota.seats(group).min as f64 - mean).max(mean - quota.seats(group).max as f64);
    let is_closer = short.tally.as_ref().is_none_or(|old| miss(tally.mean_seats(group)) < miss(old.mean_seats(group)));
    let monitor = solver.monitor.for_verification();
    let met = Judge::new(problem, &monitor).meets(&plan.edits)? == Some(true);
    Ok((is_closer && plan.is_reached(&free)).then_some(Plan { met, tally: Some(tally), ..plan }))
}
