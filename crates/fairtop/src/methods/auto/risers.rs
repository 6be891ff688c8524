//! The nodes that are cheapest to lift into the list, priced by BLADE's batches.

use super::candidate_edits::LONGEST;
use super::watch::SPARE_RISERS;
use crate::bound::Bar;
use crate::graph::{GroupId, NodeId};
use crate::methods::paper::blade;
use crate::problem::Problem;
use crate::ranking::View;

/// Enough nodes to fill the open seats twice and some more, the cheapest first.
pub(super) fn cheapest(problem: &Problem<'_>, view: &View<'_>, bar: &Bar<'_>) -> Vec<NodeId> {
    let mut priced: Vec<(f64, NodeId)> = bar.open_groups().flat_map(|group| price(problem, view, bar, group)).collect();
    priced.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut chosen = Vec::new();
    for mut extra in [0..0, 0..SPARE_RISERS / 2] {
        let mut seating = bar.seating.clone();
        chosen
            .extend(priced.extract_if(.., |riser| seating.seat(problem.groups.of(riser.1)) || extra.next().is_some()));
    }
    chosen.into_iter().map(|riser| riser.1).collect()
}

/// Some nodes of one group below the bar, each with the cost of lifting it.
fn price(problem: &Problem<'_>, view: &View<'_>, bar: &Bar<'_>, group: GroupId) -> Vec<(f64, NodeId)> {
    let draft = problem.draft();
    let wanted = 2 * bar.seating.room(group) + SPARE_RISERS / 2;
    // With a list of candidates, a node far down may well be the cheapest.
    let depth = if problem.rules.candidate_count().is_some() { usize::MAX } else { 2 * wanted };
    let goal = bar.level(group) * (1.0 + problem.quota().margin());
    let mut priced = Vec::new();
    let mut able = 0;
    let mut dearest: f64 = 0.0;
    let receivers = bar.below(view, group, |node| view.score(node)).filter(|entry| draft.may_receive(entry.1));
    for (seen, entry) in receivers.take(LONGEST.max(2 * wanted)).enumerate() {
        if able >= wanted && seen >= depth {
            break;
        }
        // Once there are enough, only a node that is cheaper than one of them is of interest.
        let ceiling = if able >= wanted { dearest } else { f64::INFINITY };
        match blade::batch(view, &draft, entry, goal, ceiling) {
            Some((_, cost)) => {
                priced.push((cost, entry.1));
                able += 1;
                dearest = dearest.max(cost);
            }
            // Its neighbours may still lift it.
            None if seen < wanted => priced.push((f64::MAX, entry.1)),
            None => {}
        }
    }
    priced
}
