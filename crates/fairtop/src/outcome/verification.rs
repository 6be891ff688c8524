//! Whatever a method claims, the result comes from the whole edited graph.

use std::time::Instant;

use super::crossings::Movement;
use super::describe::{self, Namer};
use super::sentences;
use super::top::Top;
use super::types::{Centrality, Maximum, Outcome, Plausibility, Seconds, Status, Step};
use crate::bound::Bound;
use crate::error::{Fault, Result};
use crate::limits::{Limit, cheaper};
use crate::message::{Message, Param};
use crate::methods::{Milestone, Plan, Stop};
use crate::monitor::Monitor;
use crate::problem::{LARGE, Problem};
use crate::ranking::{Leaders, Stability, Standing};
use crate::rule::RankingRule;

/// Checks a plan's edits against the rules, and solves the graph with them.
pub(crate) fn verify_edits(problem: &Problem<'_>, method: &'static str, mut plan: Plan) -> Result<Outcome> {
    let start = Instant::now();
    let scores = problem.scores;
    plan.cost = problem.draft().admit(&plan.edits)?.cost();
    // Where a solve is cheap it starts afresh, so that a design and its later verification agree to the last digit.
    let guess = plan.guess.take();
    let guess = if scores.operator().size() > LARGE { guess } else { None };
    let after = scores.solve_edited(&plan.edits, guess, &Monitor::new())?;
    let mut outcome =
        describe_outcome(problem, method, &plan, describe::centrality(scores), [scores.scores(), &after])?;
    outcome.seconds = Seconds { solve: scores.seconds(), verify: start.elapsed().as_secs_f64(), ..Seconds::default() };
    Ok(outcome)
}

/// Like [`verify_edits`], where the scores `after` the edits are known.
pub(crate) fn verify_solved(
    problem: &Problem<'_>,
    method: &'static str,
    mut plan: Plan,
    after: &[f64],
) -> Result<Outcome> {
    plan.cost = problem.draft().admit(&plan.edits)?.cost();
    describe_outcome(problem, method, &plan, describe::centrality(problem.scores), [problem.scores.scores(), after])
}

/// Judges the PageRank `scores` from before and after a reweighting at this `damping`.
pub(crate) fn verify_reweighting(
    problem: &Problem<'_>,
    method: &'static str,
    stop: Option<Stop>,
    damping: f64,
    scores: [&[f64]; 2],
) -> Result<Outcome> {
    let rule = RankingRule::PageRank;
    let centrality = Centrality { name: rule.name(), rule, alpha: damping, rho: None };
    let outcome = describe_outcome(problem, method, &Plan { stop, ..Plan::default() }, centrality, scores)?;
    Ok(Outcome { makes_edits: false, plausibility: None, ..outcome })
}

fn describe_outcome(
    problem: &Problem<'_>,
    method: &'static str,
    plan: &Plan,
    centrality: Centrality,
    scores: [&[f64]; 2],
) -> Result<Outcome> {
    // Where a group's seats are maximised, the target of the result is the seats that it has.
    let safe_seats = |group| {
        Leaders::new(problem.groups, problem.k())
            .read(scores[1], |view| Standing::safe_seats(view, problem.quota(), group))
    };
    let won =
        problem.quota().favoured().filter(|_| problem.uncertainty.is_none()).map(|group| (group, safe_seats(group)));
    let raised = won.and_then(|(group, seats)| problem.quota().with_at_least(problem.groups, group, seats));
    let problem = &raised.map_or_else(|| problem.clone(), |quota| problem.with_quota(quota));
    let namer = Namer { graph: problem.graph(), groups: problem.groups, quota: problem.quota() };
    let tops = |scores| problem.quotas.iter().map(|quota| Top::of(problem.groups, quota, scores)).collect::<Vec<_>>();
    let (mut old_tops, mut new_tops) = rayon::join(|| tops(scores[0]), || tops(scores[1]));
    let longest = problem.quotas.len() - 1;
    let old_order = old_tops[longest].order(namer.depth(), &new_tops[longest].standing);
    let new_order = new_tops[longest].order(namer.depth(), &old_tops[longest].standing);
    let old = &old_tops[longest].standing;
    let new = &new_tops[longest].standing;
    let before = namer.snapshot(&old_tops[longest], &old_order);
    let after = namer.snapshot(&new_tops[longest], &new_order);

    let test = problem.uncertainty.as_ref().zip(plan.tally.as_ref());
    let robustness = test.map(|(uncertainty, tally)| namer.robustness(uncertainty, tally, &new.members));
    let holds = problem.uncertainty.is_none() || test.is_some_and(|(_, tally)| tally.passed);
    let frailty = || robustness.as_ref().map_or(sentences::UNTESTED.into(), |found| sentences::frailty(namer, found));
    let plain_miss = sentences::miss(namer, &new_tops);
    if let Some(bound) = plan.bound {
        // A bound holds whatever the budget and the trials say.
        let verified = plain_miss.is_none().then_some((Some(plan.edits.len()), plan.cost));
        for (edits, cost) in verified.into_iter().chain(plan.sufficient_budget.map(|cost| (None, cost))) {
            bound.check_against(edits, cost)?;
        }
    }
    let miss = plain_miss.or_else(|| (!holds).then(frailty));
    let reached = miss.is_none() && problem.affords(plan.cost);

    let maximize = problem.quota().favoured().map(|group| {
        let count = won.filter(|_| reached).map_or(new.counts[group.index()], |(_, seats)| seats);
        let seats = plan.tally.as_ref().map_or(count as f64, |tally| tally.mean_seats(group));
        Maximum { group: problem.groups.name(group).to_owned(), seats, at_most: plan.most_seats }
    });
    if let Some(Maximum { seats, at_most: Some(most), .. }) = maximize
        && reached
        && seats > most as f64
    {
        return Err(Fault::internal(format!(
            "the bound allows at most {most} seats, but a verified design has {seats}"
        )));
    }
    let edits = namer.edits(&problem.rules, &plan.edits, plan.kept);
    let common = || edits.iter().filter_map(|edit| edit.common_neighbours);
    let plausibility = Plausibility {
        new_links: common().count(),
        without_common_neighbour: common().filter(|&count| count == 0).count(),
    };

    let movement = Movement::new(namer, problem.scores, &plan.edits, scores, [&old_order, &new_order]);
    let bound = plan.bound.filter(|bound| !bound.is_impossible());
    // After that check, only rounding can leave the bound above the cost.
    let least_cost = bound.map(|bound| if reached { bound.cost().min(plan.cost) } else { bound.cost() });
    let alpha_note = if centrality.rule == problem.scores.rule() { problem.scores.note() } else { None };
    let mut remarks = sentences::notes(namer, alpha_note, &after);
    remarks.extend(sentences::design_notes(problem, &old.counts, plan));
    Ok(Outcome {
        setting: namer.setting(centrality),
        method,
        makes_edits: true,
        actions: problem.rules.allowed_actions().to_vec(),
        status: if reached { Status::Reached } else { Status::NotReached },
        reason: (!reached).then(|| sentences::reason(problem, plan, miss).to_string()),
        stopped: plan.stop,
        search: plan.provenance,
        binding: binding(problem, plan).into_iter().map(Param::flag).collect(),
        reduction: (before.unfairness > 0.0).then(|| 100.0 * (1.0 - after.unfairness / before.unfairness)),
        before,
        after,
        chance: namer.chance(old),
        cutoffs: old_tops.iter().zip(&new_tops).take(longest).map(|(old, new)| namer.cutoff(old, Some(new))).collect(),
        robustness,
        adoption: None,
        earlier_edits: None,
        maximize,
        plausibility: Some(plausibility),
        asks_only_sources: problem.rules.has(Limit::MaxAsked) || !problem.graph().has_turnable_links(),
        wants_details: false,
        edits,
        kept: plan.kept,
        cost: plan.cost,
        lower_bound: bound.map(|bound| bound.edits()),
        cost_lower_bound: if problem.has_costs() { least_cost } else { None },
        optimal: reached
            && Bound::resolves(problem, plan.cost)
            && bound.is_some_and(|bound| !cheaper(bound.cost(), plan.cost)),
        entered: movement.crossings(true),
        left: movement.crossings(false),
        losses: namer.losses(&plan.edits),
        progress: progress(namer, plan, &old.counts, &new.counts),
        stability: Stability::between([&old.members, &new.members], scores),
        notes: remarks.iter().map(ToString::to_string).collect(),
        note_codes: remarks.iter().map(Message::code).collect(),
        remarks,
        seconds: Seconds::default(),
    })
}

fn binding(problem: &Problem<'_>, plan: &Plan) -> Vec<Param> {
    match plan.stop {
        Some(Stop::Budget) => vec![Param::Budget],
        Some(Stop::TimeLimit) => vec![Param::TimeLimit],
        Some(Stop::Effort) => vec![Param::Effort],
        _ => {
            let lifted = plan.obstacles.iter().flat_map(|obstacle| obstacle.options.iter().copied());
            lifted.chain(sentences::is_frail(problem, plan).then_some(Param::Confidence)).collect()
        }
    }
}

/// The search's own steps that bring the top k closer, and for the whole design the verified counts.
fn progress(namer: Namer<'_>, plan: &Plan, before: &[usize], after: &[usize]) -> Vec<Step> {
    let quota = namer.quota;
    let last = Milestone { edits: plan.edits.len(), cost: plan.cost, counts: after.to_vec(), distance: 0 };
    let is_earlier =
        |step: &&Milestone| step.edits < last.edits && quota.distance(&step.counts) > quota.distance(after);
    let mut closest = quota.distance(before);
    let mut steps = Vec::new();
    for step in plan.progress.iter().filter(is_earlier).chain([&last]).filter(|step| step.edits > 0) {
        if quota.distance(&step.counts) < closest {
            closest = quota.distance(&step.counts);
            steps.push(Step {
                edits: step.edits,
                cost: step.cost,
                counts: namer.by_group(step.counts.iter().copied()),
                seats_won: quota.seats_to_win(before).saturating_sub(quota.seats_to_win(&step.counts)),
            });
        }
    }
    steps
}
