//! In-degree: a score is a sum of weights, so nothing needs to be solved.

use rayon::prelude::*;

use super::Scores;
use crate::graph::{NodeId, Overlay};
use crate::memory;

/// A score that edits take below this share of what it was has lost digits, and is summed anew.
const CANCELLED: f64 = 0.01;

pub(super) fn in_degrees(scores: &Scores<'_>) -> Vec<f64> {
    let rows = scores.graph().incoming();
    (0..rows.nodes()).into_par_iter().map(|node| scores.base_at(node) + rows.strength(NodeId::at(node))).collect()
}

/// The scores with the arcs of `overlay`.
pub(super) fn edited_in_degrees(original: &Scores<'_>, overlay: &Overlay) -> Vec<f64> {
    let mut values = memory::copied(original.values());
    for arc in overlay.arcs() {
        values[arc.head.index()] += arc.weight;
    }
    let has_cancelled = |arc: &&crate::graph::Arc| values[arc.head.index()] < CANCELLED * -arc.weight;
    let mut heads: Vec<NodeId> = overlay.arcs().filter(has_cancelled).map(|arc| arc.head).collect();
    if !heads.is_empty() && original.cancels_badly() {
        heads.sort_unstable();
        heads.dedup();
        let by_head = overlay.reversed();
        for head in heads {
            let links = by_head.merged_row(original.graph().incoming(), head);
            values[head.index()] = original.base_at(head.index()) + links.iter().map(|link| link.1).sum::<f64>();
        }
    }
    values
}
