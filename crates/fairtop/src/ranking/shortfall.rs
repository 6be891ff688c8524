//! How far a few scores are from a quota, without choosing a cutoff.

use super::{View, best_first};
use crate::graph::GroupId;
use crate::target::Quota;

/// Puts nodes in the order of falling `scores`, by insertion: an edit moves few of them far.
pub(crate) fn resort(order: &mut [usize], scores: &[f64]) {
    for end in 1..order.len() {
        let node = order[end];
        let mut at = end;
        while at > 0 && scores[order[at - 1]] < scores[node] {
            order[at] = order[at - 1];
            at -= 1;
        }
        order[at] = node;
    }
}

/// The total by which nodes trail the rivals that they must pass, relative to those rivals. They must
/// pass by the quota's margin, times `lead`. With a lead a few ties below 1, it is 0 wherever the quota is met.
///
/// A side that needs `w` seats has them if, for each `j <= w`, its j-th best node is ahead of the
/// other side's `(k - j + 1)`-th best. `order` holds eligible nodes, best first.
pub(crate) fn shortfall(
    quota: &Quota,
    lead: f64,
    order: &[usize],
    scores: &[f64],
    group: impl Fn(usize) -> GroupId,
) -> f64 {
    let k = quota.k();
    let lead = (1.0 + quota.margin()) * lead;
    let mut total = 0.0;
    for side in quota.sides().filter(|side| side.seats > 0) {
        let is_holder = |node: usize| side.includes(group(node));
        let end = order.iter().enumerate().filter(|&(_, &node)| is_holder(node)).nth(side.seats - 1);
        let Some((end, _)) = end else { return f64::INFINITY };
        let holders = order[..=end].iter().rev().filter(|&&node| is_holder(node));
        let rivals = order.iter().filter(|&&node| !is_holder(node)).skip(k - side.seats);
        let gaps = holders.zip(rivals).map(|(&holder, &rival)| lead - scores[holder] / scores[rival]);
        total += gaps.take_while(|&gap| gap > 0.0).sum::<f64>();
    }
    total
}

/// The share by which the side that is closest to losing a seat is ahead of its rival, from -1 to 1. It is
/// negative where that side lacks seats. It only guides a search, so it asks for no precision.
pub(crate) fn lead(view: &View<'_>, quota: &Quota) -> f64 {
    /// Nodes below this many times k count as the last one above them.
    const DEPTH: usize = 2;
    let leaders = || view.ranked().take(DEPTH * quota.k() + 1);
    let mut least: f64 = 1.0;
    for side in quota.sides().filter(|side| side.seats > 0) {
        let nth = |is_holder: bool, place: usize| {
            let mut on_side = leaders().filter(|entry| side.includes(view.groups().of(entry.1)) == is_holder);
            on_side.nth(place).or_else(|| leaders().last()).map_or(0.0, |(score, _)| score)
        };
        // Two scores of 0 give a NaN that `min` passes over.
        least = least.min(nth(true, side.seats - 1) / nth(false, quota.k() - side.seats) - 1.0);
    }
    least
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
