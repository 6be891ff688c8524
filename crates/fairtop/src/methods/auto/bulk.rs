//! Lifting every node that needs it in one round, for lists so long that the other stages cannot hold them.

use crate::graph::{Change, GroupId};
use crate::limits::Draft;
use crate::methods::greedy_loop::GreedyLoop;
use crate::methods::paper::blade;
use crate::methods::plan::Plan;
use crate::monitor::Monitor;
use crate::problem::Problem;
use crate::ranking::{Entry, Standing, View};
use crate::target::Quota;

/// Side effects lift rivals too, and call for another round, at most this often.
const PATIENCE: usize = 8;
/// Among this many times the nodes that must rise, those are preferred that pass no gain to a rival.
const CHOICE: usize = 2;

pub(super) fn search(problem: &Problem<'_>, monitor: &Monitor) -> Plan {
    let mut greedy = GreedyLoop::new(problem, monitor);
    greedy.patience = PATIENCE;
    greedy.follow(|greedy| {
        Ok(greedy.tracker.decide(|view| {
            let unmet = problem.quotas.iter().find(|quota| !Standing::is_met(view, quota));
            unmet.map_or(Vec::new(), |quota| lift_all(problem, view, quota, greedy.draft.clone()))
        })?)
    })
}

/// The edits that lift the members of the best fitting list above all rivals that it leaves out.
fn lift_all(problem: &Problem<'_>, view: &View<'_>, quota: &Quota, mut draft: Draft<'_>) -> Vec<Change> {
    let groups = problem.groups;
    let depth = |group: GroupId| CHOICE * quota.seats(group).max + 1;
    let mut ranked: Vec<Entry> = groups.ids().flat_map(|group| view.ranked_in(group).take(depth(group))).collect();
    ranked.sort_by(crate::ranking::best_first);
    let mut seating = quota.seating();
    let left_out: Vec<Entry> = ranked.iter().copied().filter(|&(_, node)| !seating.seat(groups.of(node))).collect();
    let goal_of = |group: GroupId| {
        let rival = left_out.iter().find(|&&(_, node)| groups.of(node) != group);
        rival.map_or(0.0, |&(score, _)| score / (1.0 - quota.margin()).powi(2))
    };
    let goals: Vec<f64> = groups.ids().map(goal_of).collect();

    let is_low = |&(score, node): &Entry| quota.must_hold(groups.of(node)) && score <= goals[groups.of(node).index()];
    let feeds_a_rival = |&(_, node): &Entry| {
        let is_rival = |&next: &_| groups.of(next) != groups.of(node) && quota.must_stay_out(groups.of(next));
        problem.graph().successors(node).iter().any(is_rival)
    };
    ranked.sort_by_cached_key(|entry| (is_low(entry), is_low(entry) && feeds_a_rival(entry)));
    let known = draft.changes().len();
    let mut seating = quota.seating();
    for entry in ranked.into_iter().filter(|&(_, node)| seating.seat(groups.of(node))).filter(is_low) {
        // A hair less makes do with a tie, which goes the target's way.
        let goal = goals[groups.of(entry.1).index()] * (1.0 - 1.5 * crate::ranking::TIE);
        let needs_lift = entry.0 * (1.0 - crate::ranking::TIE) <= goal;
        let lift = needs_lift.then(|| blade::batch(view, &draft, entry, goal, f64::INFINITY)).flatten();
        for change in lift.into_iter().flat_map(|(batch, _)| batch) {
            draft.try_push(change);
        }
    }
    draft.changes()[known..].to_vec()
}
