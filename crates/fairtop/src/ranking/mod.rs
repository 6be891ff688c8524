//! The tie-aware top k, and measures of how far a ranking moved.

mod leaders;
mod shortfall;
mod stability;
mod standing;

use std::cmp::Ordering;

pub(crate) use leaders::{Leaders, View};
use rayon::slice::ParallelSliceMut;
pub(crate) use shortfall::{Places, has_seats, resort, signed_margin, span, span_of};
pub(crate) use stability::kendall_tau;
pub use stability::{Stability, spearman};
pub(crate) use standing::Standing;

use crate::graph::NodeId;
use crate::memory;

/// Scores within this relative distance tie.
pub const TIE: f64 = 1e-10;

/// All nodes from the highest score down, with ties in node order.
///
/// ```
/// let order = fairtop::rank(&[1.0, 2.0, 2.0 + 1e-12]);
/// assert_eq!(order.iter().map(|node| node.index()).collect::<Vec<_>>(), [1, 2, 0]);
/// ```
pub fn rank(scores: &[f64]) -> Vec<NodeId> {
    let mut entries: Vec<Entry> =
        memory::collected(scores.iter().enumerate().map(|(at, &score)| (score, NodeId::at(at))));
    entries.par_sort_unstable_by(best_first);
    order_ties(&mut entries, f64::NEG_INFINITY);
    entries.into_iter().map(|(_, node)| node).collect()
}

/// A node with its score.
pub(crate) type Entry = (f64, NodeId);

pub(crate) fn best_first(a: &Entry, b: &Entry) -> Ordering {
    b.0.total_cmp(&a.0).then(a.1.cmp(&b.1))
}

/// Puts each run of tied entries of a sorted list in node order. Returns the length of the part
/// that no node scoring `floor` or less could join.
pub(crate) fn order_ties(entries: &mut [Entry], floor: f64) -> usize {
    let mut start = 0;
    while let Some(lowest) = entries.get(start).map(|entry| entry.0 * (1.0 - TIE)).filter(|&lowest| lowest > floor) {
        let tied = 1 + entries[start + 1..].iter().take_while(|entry| entry.0 >= lowest).count();
        entries[start..start + tied].sort_unstable_by_key(|entry| entry.1);
        start += tied;
    }
    start
}
