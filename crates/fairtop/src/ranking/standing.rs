//! Who holds the top k, and how firmly.

use super::{Entry, Places, TIE, View, best_first};
use crate::graph::{GroupId, NodeId};
use crate::target::{Quota, Side};

/// How far below the cutoff a node of another group is looked for. One further down is at least as far off.
const ENTRANT_DEPTH: usize = 32;

/// The top k under the tie rule.
#[derive(Debug, Clone, Default)]
pub(crate) struct Standing {
    /// Best first.
    pub(crate) members: Vec<Entry>,
    /// Seats, by group.
    pub(crate) counts: Vec<usize>,
    /// The k-th score.
    pub(crate) cutoff: f64,
    /// The seats for which more nodes tie at the cutoff than can have one.
    pub(crate) contested: usize,
}

impl Standing {
    /// The members without their scores.
    pub(crate) fn nodes(&self) -> Vec<NodeId> {
        self.members.iter().map(|&(_, node)| node).collect()
    }

    pub(crate) fn of(view: &View<'_>, quota: &Quota) -> Self {
        let mut pair = view.ranked().skip(quota.k() - 1);
        if let Some((last, next)) = pair.next().zip(pair.next()) {
            view.depends_on(last.0, next.0);
        }
        Self::counted(view, quota)
    }

    /// Like [`of`](Self::of), where only the counts must be exact: nodes of one group may be
    /// confused at the cutoff, which takes far less precision.
    pub(crate) fn counted(view: &View<'_>, quota: &Quota) -> Self {
        let k = quota.k();
        let groups = view.groups();
        let mut standing = Self { counts: vec![0; groups.count()], ..Self::default() };
        let mut ranked = view.ranked();
        let mut near: Vec<Entry> = ranked.by_ref().take(k).collect();
        if near.len() < k {
            return standing;
        }
        let last = near[k - 1].0;
        for entry in ranked {
            near.push(entry);
            if entry.0 < last * (1.0 - 4.0 * TIE) {
                break;
            }
        }
        if let Some(next) = near.get(k) {
            let differs = |entry: &Entry, other: &Entry| groups.of(entry.1) != groups.of(other.1);
            let leaver = near[..k].iter().rfind(|entry| differs(entry, next));
            let mut outside = view.ranked().skip(k).take(ENTRANT_DEPTH).enumerate();
            let entrant = outside.find(|(place, entry)| differs(entry, &near[k - 1]) || place + 1 == ENTRANT_DEPTH);
            if let Some(leaver) = leaver {
                view.depends_on(leaver.0, next.0);
            }
            if let Some((_, entrant)) = entrant {
                view.depends_on(last, entrant.0);
            }
        }

        let cutoff = near.clone().select_nth_unstable_by(k - 1, best_first).1.0;
        let is_sure = |entry: &Entry| entry.0 > cutoff * (1.0 + TIE);
        let mut tied: Vec<Entry> =
            near.iter().copied().filter(|e| !is_sure(e) && e.0 >= cutoff * (1.0 - TIE)).collect();
        standing.members = near.iter().copied().filter(is_sure).collect();
        for &(_, node) in &standing.members {
            standing.counts[groups.of(node).index()] += 1;
        }
        let open = k - standing.members.len();
        if tied.len() > open {
            standing.contested = open;
            let beyond = near.iter().rfind(|entry| is_sure(entry)).into_iter().chain(near.last());
            let extremes = [tied.iter().min_by(|a, b| best_first(a, b)), tied.iter().max_by(|a, b| best_first(a, b))];
            for &(score, _) in beyond.chain(extremes.into_iter().flatten()) {
                view.depends_on(cutoff, score);
            }
            tied = standing.break_tie(view, quota, tied);
        }
        for &(_, node) in &tied {
            standing.counts[groups.of(node).index()] += 1;
        }
        standing.members.extend(tied);
        standing.cutoff = cutoff;
        standing
    }

    /// Those of the `tied` that take the open seats, in node order. The distance to the target is
    /// convex in each count, so the cheapest seats are the best.
    fn break_tie(&self, view: &View<'_>, quota: &Quota, mut tied: Vec<Entry>) -> Vec<Entry> {
        let open = quota.k() - self.members.len();
        tied.sort_unstable_by_key(|&(_, node)| node);
        let mut taken = vec![0; self.counts.len()];
        let mut priced = Vec::new();
        for entry in tied {
            let group = view.groups().of(entry.1);
            taken[group.index()] += 1;
            if taken[group.index()] <= open {
                priced.push((quota.price_of_seat(group, self.counts[group.index()] + taken[group.index()]), entry));
            }
        }
        priced.select_nth_unstable_by_key(open - 1, |&(price, (_, node))| (price, node));
        let mut seated: Vec<Entry> = priced[..open].iter().map(|&(_, entry)| entry).collect();
        seated.sort_unstable_by_key(|&(_, node)| node);
        seated
    }

    /// The duel that a met quota is closest to losing, if it can lose any.
    fn closest_duel(&self, view: &View<'_>, quota: &Quota) -> Option<Duel> {
        let k = quota.k();
        let groups = view.groups();
        let mut leaders: Vec<Entry> = groups.ids().flat_map(|group| view.ranked_in(group).take(k + 1)).collect();
        leaders.sort_by(best_first);
        let places = Places::of(groups.count(), leaders.iter().map(|entry| groups.of(entry.1)));
        let nth = |side: Side| places.last_of(side).map(|place| leaders[place]);
        let duels = quota.sides().filter_map(|side| {
            let holder = nth(side)?;
            let rival = nth(side.rivals(k))?;
            let margin = (holder.0 / self.cutoff - 1.0).max(1.0 - rival.0 / self.cutoff);
            Some(Duel { side, holder, rival, margin: if margin > TIE { margin } else { 0.0 } })
        });
        duels.min_by(|a, b| a.margin.total_cmp(&b.margin))
    }

    /// Where the counts are right but the margin is not: the duel that is too close.
    pub(crate) fn unsafe_duel(&self, view: &View<'_>, quota: &Quota) -> Option<Duel> {
        let duel = self.closest_duel(view, quota)?;
        if self.meets(view, quota) { None } else { Some(duel) }
    }

    /// The relative distance from the cutoff within which nodes may be ordered in any way without
    /// breaking the quota. It is 0 if the quota is not met, and at most 1.
    pub(crate) fn margin(&self, view: &View<'_>, quota: &Quota) -> f64 {
        if quota.distance(&self.counts) > 0 {
            return 0.0;
        }
        self.closest_duel(view, quota).map_or(1.0, |duel| duel.margin.min(1.0))
    }

    /// Like [`meets`](Self::meets), but a clear miss needs no precision at the cutoff.
    pub(crate) fn is_met(view: &View<'_>, quota: &Quota) -> bool {
        let mut seating = quota.seating();
        let group = |entry: &Entry| view.groups().of(entry.1);
        let mut ranked = view.ranked();
        if let Some(misfit) = ranked.find(|entry| !seating.seat(group(entry))) {
            // Whoever must take the last open seat is behind a node that must not have one.
            let mut within_reach = ranked.take(4 * quota.k());
            let last =
                within_reach.find(|entry| seating.open() > 0 && seating.seat(group(entry)) && seating.open() == 0);
            if let Some(last) = last.filter(|last| last.0 * (1.0 + 4.0 * TIE) < misfit.0) {
                view.needs(1.0 - last.0 * (1.0 + 4.0 * TIE) / misfit.0);
                return false;
            }
        }
        Self::counted(view, quota).meets(view, quota)
    }

    /// The most seats that `group` could be asked for beside `quota`, with its margin, and have them.
    pub(crate) fn safe_seats(view: &View<'_>, quota: &Quota, group: GroupId) -> usize {
        let standing = Self::counted(view, quota);
        let has = |&seats: &usize| {
            quota.with_at_least(view.groups(), group, seats).is_some_and(|raised| standing.meets(view, &raised))
        };
        (0..=standing.counts[group.index()]).rev().find(has).unwrap_or(0)
    }

    /// Whether the quota is met, with the margin that it asks for.
    pub(crate) fn meets(&self, view: &View<'_>, quota: &Quota) -> bool {
        if quota.margin() == 0.0 || quota.distance(&self.counts) > 0 {
            return quota.distance(&self.counts) == 0;
        }
        view.exceeds(1.0 + self.margin(view, quota), 1.0 + quota.margin())
    }
}

/// The two nodes on which one side of one group's range depends.
///
/// A side (the group, or everybody else) that needs `w` seats has them while its `w`-th best node
/// stays ahead of the other side's `(k - w + 1)`-th best.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Duel {
    /// That of the holder.
    pub(crate) side: Side,
    pub(crate) holder: Entry,
    pub(crate) rival: Entry,
    /// The relative distance from the cutoff that takes in both.
    pub(crate) margin: f64,
}

impl Duel {
    /// The score that the holder needs to win by `margin`, and the score that this need follows.
    pub(crate) fn goal(&self, standing: &Standing, margin: f64) -> (f64, Entry) {
        match standing.members.last() {
            Some(&last) if self.holder.0 > standing.cutoff * (1.0 + TIE) => (standing.cutoff * (1.0 + margin), last),
            _ => (self.rival.0 / (1.0 - margin), self.rival),
        }
    }
}
