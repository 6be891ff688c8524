//! How much of the change in one node's score each edit causes, exactly.
//!
//! Let `x` and `x'` be the solutions without and with the edits, and `c` the column of the original kernel at the node.
//! Then `x' - x` at the node is the sum, over the edited sources `t`, of `x'(t)` times the change in what a unit at `t`
//! sends toward it. An arc `t -> h` of weight `w`, negative if it is taken away, gives `alpha * w * c(h)` under Katz.
//! Under PageRank it gives `w * (alpha * c(h) - m) / d'`, where `d'` is the new out-weight of `t`, and `m` is what the
//! old links of `t` sent toward the node: the new link takes its share from those.

use foldhash::HashMap;

use super::Scores;
use super::sensitivity::unit_flow;
use crate::error::Result;
use crate::graph::{Arc, Change, NodeId};
use crate::monitor::Monitor;

/// The change in a node's score, split among the edits.
pub(crate) struct Attribution {
    /// All scores with the edits, as they are shown.
    pub(crate) after: Vec<f64>,
    /// One part for each edit.
    pub(crate) parts: Vec<f64>,
    /// The rest, which comes from scaling all scores to sum to 1.
    pub(crate) rescaling: f64,
}

impl Scores<'_> {
    /// `changes` must fit the graph.
    pub(crate) fn attribution(&self, node: NodeId, changes: &[Change], monitor: &Monitor) -> Result<Attribution> {
        let graph = self.graph();
        let edited = self.edited_values(changes, None, monitor).map_err(|halt| self.edited_fault(halt))?;
        let column =
            (!self.formula.counts_links()).then(|| unit_flow(&self.operator().reversed(), node)).transpose()?;
        // A walk against the edges divides at the node that it leaves, where the kernel divides at the one that it enters.
        let divisor = |node: NodeId| self.formula.divisor(self.out_weight(node));
        let toward = |from: NodeId| match &column {
            Some(column) => column[from.index()] * divisor(node) / divisor(from),
            None => f64::from(from == node),
        };
        let out_weights = self.edited_out_weights(changes);
        let of_arc = |Arc { tail, head, weight }: Arc| {
            let (score, old_out, new_out) = (edited[tail.index()], self.out_weight(tail), out_weights[&tail]);
            if !self.divides() || new_out == 0.0 {
                return self.formula.carried(score, weight, old_out) * toward(head);
            }
            let sent = |(head, weight)| self.formula.passed_on(toward(head), weight, old_out);
            let sent_before: f64 = graph.weighted_successors(tail).map(sent).sum();
            score * weight * (self.alpha() * toward(head) - sent_before) / new_out
        };
        let scale = if self.divides() { 1.0 / edited.iter().sum::<f64>() } else { 1.0 };
        let parts = changes.iter().map(|change| scale * change.arcs(graph).map(of_arc).sum::<f64>()).collect();
        let rescaling =
            if self.divides() && !changes.is_empty() { scale * self.value(node) - self.score(node) } else { 0.0 };
        Ok(Attribution { after: self.shown(edited), parts, rescaling })
    }

    /// The out-weight of each source of the `changes` once they are made, where the rule divides by it, and otherwise 0.
    /// It is summed anew, since a heavy link that is subtracted would leave its rounding behind.
    pub(crate) fn edited_out_weights(&self, changes: &[Change]) -> HashMap<NodeId, f64> {
        let graph = self.graph();
        let mut arcs: Vec<Arc> = changes.iter().flat_map(|change| change.arcs(graph)).collect();
        arcs.sort_unstable_by_key(|arc| (arc.tail, arc.head));
        let of_source = |own: &[Arc]| {
            let tail = own[0].tail;
            let is_kept = |(head, _): &(NodeId, f64)| own.binary_search_by_key(head, |arc| arc.head).is_err();
            let kept = graph.weighted_successors(tail).filter(is_kept).map(|(_, weight)| weight);
            let total =
                || kept.chain(own.iter().map(|arc| arc.weight.max(0.0))).sum::<f64>() + self.outside_weight(tail);
            (tail, if self.divides() { total() } else { 0.0 })
        };
        arcs.chunk_by(|a, b| a.tail == b.tail).map(of_source).collect()
    }
}
