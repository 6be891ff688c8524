//! The nodes that are cheapest to lift into the list, priced by BLADE's batches.

use crate::bound::Bar;
use crate::graph::{Change, GroupId};
use crate::limits::Draft;
use crate::methods::paper::blade;
use crate::problem::Problem;
use crate::ranking::{Entry, View};

/// The most nodes of one group that are priced.
const MOST_PRICED: usize = 4_000;
/// How many are wanted beyond two seatings' worth.
const SPARE: usize = 24;
/// Once there are enough, a node is of interest up to this many times the dearest so far.
const DEARER: f64 = 1.5;
/// The edits that are assumed for a node that only its neighbours can lift.
const ASSUMED_EDITS: usize = 16;

#[derive(Debug, Clone, Copy)]
pub(super) struct Riser {
    pub(super) entry: Entry,
    pub(super) group: GroupId,
    pub(super) edits: usize,
    cost: f64,
}

pub(super) struct Risers {
    /// The cheapest way to fill the open seats.
    pub(super) cheapest: Vec<Riser>,
    /// The next way, and some more.
    pub(super) reserve: Vec<Riser>,
}

/// The edits that lift a node to the bar, and their cost, if that is below `ceiling`.
pub(super) fn lift(
    problem: &Problem<'_>,
    view: &View<'_>,
    bar: &Bar<'_>,
    draft: &Draft<'_>,
    entry: Entry,
    ceiling: f64,
) -> Option<(Vec<Change>, f64)> {
    let goal = bar.level(problem.groups.of(entry.1)) * (1.0 + problem.quota().margin());
    blade::batch(view, draft, entry, goal, ceiling)
}

impl Risers {
    pub(super) fn of(problem: &Problem<'_>, view: &View<'_>, bar: &Bar<'_>) -> Self {
        let mut priced: Vec<Riser> = bar.open_groups().flat_map(|group| price(problem, view, bar, group)).collect();
        priced.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        let mut take = |extra: usize| {
            let mut seating = bar.seating.clone();
            let mut extra = 0..extra;
            priced.extract_if(.., |riser| seating.seat(riser.group) || extra.next().is_some()).collect()
        };
        Self { cheapest: take(0), reserve: take(SPARE) }
    }

    pub(super) fn all(&self) -> impl Iterator<Item = &Riser> {
        self.cheapest.iter().chain(&self.reserve)
    }
}

fn price(problem: &Problem<'_>, view: &View<'_>, bar: &Bar<'_>, group: GroupId) -> Vec<Riser> {
    let draft = problem.draft();
    let wanted = 2 * bar.seating.room(group) + SPARE;
    // With a list of candidates, a node far down may well be the cheapest.
    let depth = if problem.rules.candidate_count().is_some() { usize::MAX } else { 2 * wanted };
    let mut priced = Vec::new();
    let mut able = 0;
    let mut dearest: f64 = 0.0;
    let mut ceiling = f64::INFINITY;
    let receivers = bar.below(view, group, |node| view.score(node)).filter(|entry| draft.may_receive(entry.1));
    for (seen, entry) in receivers.take(MOST_PRICED.max(2 * wanted)).enumerate() {
        if able >= wanted && seen >= depth {
            break;
        }
        match lift(problem, view, bar, &draft, entry, ceiling) {
            Some((batch, cost)) => {
                priced.push(Riser { entry, group, edits: batch.len(), cost });
                able += 1;
                dearest = dearest.max(cost);
            }
            None if seen < wanted => priced.push(Riser { entry, group, edits: ASSUMED_EDITS, cost: f64::MAX }),
            None => {}
        }
        if able == wanted && ceiling.is_infinite() {
            ceiling = DEARER * dearest;
        }
    }
    priced
}
