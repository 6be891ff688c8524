//! How far a few scores are from a quota, without choosing a cutoff.

use super::{View, best_first};
use crate::graph::GroupId;
use crate::target::{Quota, Side};

/// Puts nodes in the order of falling `scores`. It sorts by insertion while that is quicker, since an edit moves few
/// nodes far.
pub(crate) fn resort(order: &mut [usize], scores: &[f64]) {
    let mut steps_left = 16 * order.len();
    for end in 1..order.len() {
        let node = order[end];
        let mut at = end;
        while at > 0 && scores[order[at - 1]] < scores[node] {
            order[at] = order[at - 1];
            at -= 1;
        }
        order[at] = node;
        let Some(left) = steps_left.checked_sub(end - at) else {
            return order.sort_by(|&a, &b| scores[b].total_cmp(&scores[a]));
        };
        steps_left = left;
    }
}

/// Where each group stands in one ranking. It finds the n-th node of any side without a pass over the ranking, which
/// matters with hundreds of groups.
pub(crate) struct Places {
    /// The places of the first group in rising order, then those of the second, and so on.
    by_group: Vec<usize>,
    /// Where each group starts in that list, and where the last ends.
    starts: Vec<usize>,
}

impl Places {
    /// `ranked` has the group of each node, best first.
    pub(crate) fn of(groups: usize, ranked: impl Iterator<Item = GroupId> + Clone) -> Self {
        let mut starts = vec![0; groups + 1];
        ranked.clone().for_each(|group| starts[group.index()] += 1);
        for group in 1..=groups {
            starts[group] += starts[group - 1];
        }
        let mut by_group = vec![0; starts[groups]];
        starts.rotate_right(1);
        starts[0] = 0;
        let mut next = starts.clone();
        for (place, group) in ranked.enumerate() {
            by_group[next[group.index()]] = place;
            next[group.index()] += 1;
        }
        Self { by_group, starts }
    }

    /// The place of the node that takes the last of the seats of a `side`, if the ranking has so many on that side.
    pub(crate) fn last_of(&self, side: Side) -> Option<usize> {
        let own = &self.by_group[self.starts[side.group.index()]..self.starts[side.group.index() + 1]];
        let nth = side.seats.checked_sub(1)?;
        if side.inside {
            return own.get(nth).copied();
        }
        // The group's node at `own[at]` has `own[at] - at` nodes of other groups before it.
        let mut passed = 0..own.len();
        while !passed.is_empty() {
            let at = passed.start.midpoint(passed.end);
            passed = if own[at] - at <= nth { at + 1..passed.end } else { passed.start..at };
        }
        Some(nth + passed.start).filter(|&place| place < self.by_group.len())
    }
}

/// Whether each side of a quota has its seats, with its last holder ahead of its first rival by the quota's margin
/// times `factor`. With a factor a few ties below 1, that is so wherever the quota is met. `order` holds eligible nodes,
/// best first.
pub(crate) fn has_seats(
    quota: &Quota,
    factor: f64,
    order: &[usize],
    scores: &[f64],
    group: impl Fn(usize) -> GroupId,
) -> bool {
    let factor = (1.0 + quota.margin()) * factor;
    let places = Places::of(quota.groups().count(), order.iter().map(|&node| group(node)));
    let score = |side| places.last_of(side).map(|place| scores[order[place]]);
    quota.sides().filter(|side| side.seats > 0).all(|side| {
        score(side).is_some_and(|holder| score(side.rivals(quota.k())).is_none_or(|rival| holder >= factor * rival))
    })
}

/// The share by which the side that is closest to losing a seat is ahead of its rival, from -1 to 1. It is
/// negative where that side lacks seats. It only guides a search, so it asks for no precision.
pub(crate) fn signed_margin(view: &View<'_>, quota: &Quota) -> f64 {
    /// Nodes below this many times k count as the last one above them.
    const DEPTH: usize = 2;
    let leaders: Vec<_> = view.ranked().take(DEPTH * quota.k() + 1).collect();
    let places = Places::of(view.groups().count(), leaders.iter().map(|entry| view.groups().of(entry.1)));
    let score =
        |side| places.last_of(side).map(|place| &leaders[place]).or(leaders.last()).map_or(0.0, |entry| entry.0);
    // Two scores of 0 give a NaN that `min` passes over.
    let margins =
        quota.sides().filter(|side| side.seats > 0).map(|side| score(side) / score(side.rivals(quota.k())) - 1.0);
    margins.fold(1.0, f64::min)
}

/// The scores of the last node that the best fitting list takes, and of the first that it leaves out. With the
/// cutoff at the first no node needs to rise, and at the second none needs to fall.
pub(crate) fn span(view: &View<'_>, quota: &Quota) -> (f64, f64) {
    let mut ranked: Vec<_> = quota.groups().flat_map(|group| view.ranked_in(group).take(quota.k() + 1)).collect();
    ranked.sort_unstable_by(best_first);
    span_of(quota, ranked.iter().map(|&(score, node)| (score, view.groups().of(node))))
}

/// The same for some scores with their groups, best first.
pub(crate) fn span_of(quota: &Quota, ranked: impl Iterator<Item = (f64, GroupId)>) -> (f64, f64) {
    let mut seating = quota.seating();
    let mut last_seated = 0.0;
    let mut first_left_out = None;
    for (score, group) in ranked {
        if seating.seat(group) {
            last_seated = score;
        } else {
            first_left_out.get_or_insert(score);
        }
    }
    (last_seated, first_left_out.unwrap_or(0.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn places_are_those_that_a_pass_over_the_ranking_finds() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let ranked: Vec<GroupId> = (0..random.usize(..20)).map(|_| GroupId::at(random.usize(..3))).collect();
            let places = Places::of(4, ranked.iter().copied());
            let side =
                Side { group: GroupId::at(random.usize(..4)), inside: random.bool(), seats: random.usize(1..12) };
            let on_side = (0..ranked.len()).filter(|&place| side.includes(ranked[place]));
            assert_eq!(places.last_of(side), on_side.into_iter().nth(side.seats - 1));
        }
    }
}
