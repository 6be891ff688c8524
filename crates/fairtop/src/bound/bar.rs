//! The score that new members of the top k must reach, whatever the design.

use crate::graph::{GroupId, NodeId};
use crate::ranking::{Entry, TIE, View};
use crate::target::{Quota, Seating};

/// Every level is lowered by this share. It covers ties, solver error and rounding many times over.
pub(crate) const SAFETY: f64 = 2e-9;

/// Where edits only raise scores: going down the ranking, the first node that no longer fits the quota
/// proves that one of those so far must lose its seat, so the final cutoff is at least its score.
#[derive(Debug, Clone)]
pub(crate) struct Bar<'q> {
    /// The seats left when the nodes that are at their level already have sat down.
    pub(crate) seating: Seating<'q>,
    levels: Vec<f64>,
}

impl<'q> Bar<'q> {
    pub(crate) fn of(view: &View<'_>, quota: &'q Quota) -> Self {
        let groups = view.groups();
        let k = quota.k();
        let mut trial = quota.seating();
        let cutoff = view.ranked().find(|entry| !trial.seat(groups.of(entry.1))).map_or(0.0, |entry| entry.0);
        // Where a group's seats are fixed, so are the others', and each side must clear its rival by the margin.
        let fixed = quota.targeted().filter(|(_, seats)| quota.margin() > 0.0 && seats.min == seats.max);
        let rivals = fixed.map(|(group, seats)| {
            let outside = view.ranked().filter(|entry| groups.of(entry.1) != group).nth(k - seats.min);
            (group, [view.ranked_in(group).nth(seats.min), outside].map(|rival| rival.map_or(0.0, |entry| entry.0)))
        });
        let rivals: Vec<(GroupId, [f64; 2])> = rivals.collect();
        let level = |group: GroupId| {
            let cleared =
                rivals.iter().map(|(other, rivals)| rivals[usize::from(*other == group)] * (1.0 + quota.margin()));
            cleared.fold(cutoff, f64::max) * (1.0 - SAFETY)
        };
        let mut bar = Self { seating: quota.seating(), levels: groups.ids().map(level).collect() };
        for group in groups.ids() {
            let level = bar.level(group);
            // Tied nodes come in node order, so one below the level may stand before one above it.
            let near = view.ranked_in(group).take_while(|entry| entry.0 >= level * (1.0 - 2.0 * TIE));
            for _ in near.filter(|entry| entry.0 >= level).take(bar.seating.room(group)) {
                bar.seating.seat(group);
            }
        }
        bar
    }

    /// The least final score of a member from this group.
    pub(crate) fn level(&self, group: GroupId) -> f64 {
        self.levels[group.index()]
    }

    /// The groups from which the open seats can be filled.
    pub(crate) fn open_groups(&self) -> impl Iterator<Item = GroupId> {
        (0..self.levels.len()).map(GroupId::at).filter(|&group| self.seating.room(group) > 0)
    }

    /// The nodes of a group that were below its level by the scores `before`, in the view's order.
    pub(crate) fn below(
        &self,
        view: &View<'_>,
        group: GroupId,
        before: impl Fn(NodeId) -> f64,
    ) -> impl Iterator<Item = Entry> {
        view.ranked_in(group).filter(move |entry| before(entry.1) < self.level(group))
    }
}
