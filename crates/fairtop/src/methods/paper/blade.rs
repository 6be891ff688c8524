//! BLADE: Algorithm 1 of Qin, Wong and Oettershagen, *Fair Top-k Katz Centrality via Graph Design*.
//!
//! Each round takes the `width` best promoted nodes outside the top k. It gives each the strongest
//! admissible sources until their estimated gain passes the weakest opposing member of the top k, and
//! commits the smallest batch. The estimate is `alpha * w * s(u)` an edge under Katz, and that divided
//! by `out(u) + w` under PageRank. Where edits have costs, "strongest" is per unit of cost and
//! "smallest" is cheapest. With several cutoffs, the shortest list that misses its target comes first.

use crate::graph::Change;
use crate::limits::{By, Draft, Offer, cheaper};
use crate::methods::frontier::Frontier;
use crate::methods::greedy_loop::GreedyLoop;
use crate::methods::plan::{Plan, Stop};
use crate::problem::Problem;
use crate::ranking::{Entry, View};

/// The paper's default for q.
pub(crate) const WIDTH: usize = 2;

pub(crate) fn batched(greedy: GreedyLoop<'_>, width: usize) -> Plan {
    greedy.follow(|greedy| round(greedy, width))
}

/// Commits only the first edge of each chosen batch.
pub(crate) fn unbatched(greedy: GreedyLoop<'_>, width: usize) -> Plan {
    let mut longest = 1;
    let patience = greedy.patience;
    greedy.follow(|greedy| {
        let mut batch = round(greedy, width)?;
        longest = longest.max(batch.len());
        greedy.patience = patience * longest;
        batch.truncate(1);
        Ok(batch)
    })
}

/// The batch that Algorithm 1 commits next; empty if there is none.
pub(crate) fn round(greedy: &mut GreedyLoop<'_>, width: usize) -> Result<Vec<Change>, Stop> {
    let problem = greedy.problem;
    let draft = &greedy.draft;
    Ok(greedy.tracker.decide(|view| smallest_batch(view, problem, draft, width))?)
}

pub(crate) fn smallest_batch(view: &View<'_>, problem: &Problem<'_>, draft: &Draft<'_>, width: usize) -> Vec<Change> {
    let Some(frontier) = Frontier::of_first_unmet(view, problem) else { return Vec::new() };
    let mut best = Vec::new();
    let mut best_cost = f64::INFINITY;
    for candidate in frontier.candidates(draft, width) {
        if let Some((batch, cost)) = batch(view, draft, candidate, frontier.goal, best_cost) {
            best = batch;
            best_cost = cost;
        }
    }
    best
}

/// The edges that lift `head` past `goal` by estimate, and their cost, if that is below `ceiling`.
pub(crate) fn batch(
    view: &View<'_>,
    draft: &Draft<'_>,

    (mut estimate, head): Entry,
    goal: f64,
    ceiling: f64,
) -> Option<(Vec<Change>, f64)> {
    let merit = |offer: &Offer| offer.gain / offer.cost;
    let mut offers = draft.offers(view, head, By::GainPerCost).peekable();
    let mut batch = Vec::new();
    let mut cost = 0.0;
    while batch.len() < draft.room_in(head) {
        let offer = offers.next().filter(|offer| cheaper(cost + offer.cost, ceiling))?;
        if let Some(next) = offers.peek() {
            view.depends_on(merit(&offer), merit(next));
        }
        batch.push(offer.change);
        estimate += offer.gain;
        cost += offer.cost;
        if view.exceeds(estimate, goal) {
            return Some((batch, cost));
        }
    }
    None
}
