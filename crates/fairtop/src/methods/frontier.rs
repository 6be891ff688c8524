//! The two sides of the cutoff: the groups to promote, and those that must give way.

use crate::graph::{GroupId, NodeId};
use crate::limits::{By, Draft};
use crate::problem::Problem;
use crate::ranking::{Entry, Standing, View, best_first, order_ties};
use crate::target::Quota;

/// The paper's P and O, for any number of groups.
///
/// The groups below their range are promoted; if there are none, all that have room. The groups
/// above their range oppose; if there are none, all that have a seat to spare.
pub(crate) struct Frontier<'a> {
    view: &'a View<'a>,
    pub(crate) standing: Standing,
    promoted: Vec<GroupId>,
    opposing: Vec<GroupId>,
    /// A member of the top k that must rise for the margin's sake.
    holder: Option<Entry>,
    /// The weakest opposing node in the top k: the paper's b*.
    pub(crate) boundary: Entry,
    /// The score that a promoted node must pass.
    pub(crate) goal: f64,
}

impl<'a> Frontier<'a> {
    /// That of the shortest list that misses its quota.
    pub(crate) fn of_first_unmet(view: &'a View<'a>, problem: &Problem<'_>) -> Option<Self> {
        problem.quotas.iter().find_map(|quota| Self::of(view, quota))
    }

    /// `None` where the quota is met.
    pub(crate) fn of(view: &'a View<'a>, quota: &Quota) -> Option<Self> {
        let standing = Standing::of(view, quota);
        let groups =
            |keep: &dyn Fn(GroupId) -> bool| view.groups().ids().filter(|&group| keep(group)).collect::<Vec<_>>();
        if quota.distance(&standing.counts) == 0 {
            let duel = standing.unsafe_duel(view, quota)?;
            let (goal, boundary) = duel.goal(&standing, quota.margin());
            let promoted = groups(&|group| duel.side.includes(group));
            return Some(Self {
                view,
                standing,
                promoted,
                opposing: Vec::new(),
                holder: Some(duel.holder),
                boundary,
                goal,
            });
        }

        let count = |group: GroupId| standing.counts[group.index()];
        let either = |first: Vec<GroupId>, second| if first.is_empty() { second } else { first };
        let promoted = either(groups(&|g| count(g) < quota.seats(g).min), groups(&|g| count(g) < quota.seats(g).max));
        let opposing = either(groups(&|g| count(g) > quota.seats(g).max), groups(&|g| count(g) > quota.seats(g).min));
        let boundary = *standing.members.iter().rfind(|entry| opposing.contains(&view.groups().of(entry.1)))?;
        Some(Self { view, standing, promoted, opposing, holder: None, boundary, goal: boundary.0 })
    }

    /// The `most` best promoted nodes outside the top k that `keep` accepts.
    pub(crate) fn outsiders(&self, most: usize, keep: impl Fn(NodeId) -> bool) -> Vec<Entry> {
        let of_group = |&group: &GroupId| {
            let outside = self.view.ranked_in(group).skip(self.standing.counts[group.index()]);
            outside.filter(|entry| keep(entry.1)).take(most.saturating_add(1))
        };
        let mut found: Vec<Entry> = self.promoted.iter().flat_map(of_group).collect();
        found.extend(self.holder.filter(|holder| keep(holder.1)));
        self.view.keep_best(&mut found, most);
        found
    }

    /// The `width` best promoted nodes outside the top k that can still take an edge.
    pub(crate) fn candidates(&self, draft: &Draft<'_>, width: usize) -> Vec<Entry> {
        let can_take = |node| draft.offers(self.view, node, By::Gain).next().is_some();
        let Some(heads) = draft.few_heads() else { return self.outsiders(width, can_take) };
        let seated: foldhash::HashSet<NodeId> = self.standing.members.iter().map(|entry| entry.1).collect();
        let groups = self.view.groups();
        let is_outsider =
            |node| groups.is_eligible(node) && self.promoted.contains(&groups.of(node)) && !seated.contains(&node);
        let heads = heads
            .iter()
            .copied()
            .filter(|&node| is_outsider(node) || self.holder.is_some_and(|holder| holder.1 == node));
        let mut found: Vec<Entry> = heads.map(|node| (self.view.score(node), node)).collect();
        found.sort_unstable_by(best_first);
        order_ties(&mut found, f64::NEG_INFINITY);
        let mut found = found.into_iter().filter(|entry| can_take(entry.1)).take(width.saturating_add(1)).collect();
        self.view.keep_best(&mut found, width);
        found
    }

    /// The opposing members of the top k, weakest first.
    pub(crate) fn opponents(&self) -> impl Iterator<Item = Entry> {
        let opposes = |entry: &Entry| self.opposing.contains(&self.view.groups().of(entry.1));
        self.standing.members.iter().rev().copied().filter(opposes)
    }
}
