//! The top k of one set of scores.

use foldhash::HashSet;

use crate::graph::{Groups, NodeId};
use crate::ranking::{Entry, Leaders, Standing, View};
use crate::target::Quota;

pub(super) struct Top<'a> {
    leaders: Leaders<'a>,
    scores: &'a [f64],
    pub(super) quota: &'a Quota,
    pub(super) standing: Standing,
    pub(super) met: bool,
    pub(super) margin: f64,
}

impl<'a> Top<'a> {
    pub(super) fn of(groups: &'a Groups, quota: &'a Quota, scores: &'a [f64]) -> Self {
        let mut leaders = Leaders::new(groups, quota.k());
        leaders.update(scores, None);
        let ((met, margin, standing), _) = leaders.consult(scores, |view| {
            let standing = Standing::of(view, quota);
            // Without a target, the margin is that of the counts as they are.
            let own = quota.targeted().next().is_none().then(|| Quota::exactly(&standing.counts));
            let margin =
                if standing.members.is_empty() { 0.0 } else { standing.margin(view, own.as_ref().unwrap_or(quota)) };
            (standing.meets(view, quota), margin, standing)
        });
        Self { leaders, scores, quota, standing, met, margin }
    }

    /// The ranking under the tie rule, at least `depth` long and down to every member of `other`.
    pub(super) fn order(&mut self, depth: usize, other: &Standing) -> Vec<Entry> {
        let members = &self.standing.members;
        let seated: HashSet<NodeId> = members.iter().map(|entry| entry.1).collect();
        let wanted: HashSet<NodeId> =
            other.members.iter().map(|entry| entry.1).filter(|node| !seated.contains(node)).collect();
        let read = |view: &View<'_>| {
            let mut order = members.clone();
            let mut missing = wanted.len();
            let mut outside = view.ranked().filter(|entry| !seated.contains(&entry.1));
            while order.len() < depth || missing > 0 {
                let Some(entry) = outside.next() else { break };
                missing -= usize::from(wanted.contains(&entry.1));
                order.push(entry);
            }
            order
        };
        self.leaders.consult(self.scores, read).0
    }
}
