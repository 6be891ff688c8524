//! The nodes that entered or left the top k, each with the main reason.

use foldhash::HashMap;

use super::describe::Namer;
use super::types::{Crossing, CrossingCause};
use crate::graph::{Arc, Change, NodeId};
use crate::ranking::Entry;
use crate::rule::Scores;

/// A node's own change is the reason for its crossing if it is at least this share of its change against the cutoff.
const OWN_SHARE: f64 = 0.25;

/// The rankings without and with some edits.
pub(super) struct Movement<'a> {
    namer: Namer<'a>,
    original: &'a Scores<'a>,
    scores: [&'a [f64]; 2],
    /// Each goes down to every member of the other's top k.
    orders: [&'a [Entry]; 2],
    /// The arcs of the edits, by their heads.
    arcs: Vec<Arc>,
    out_weights: HashMap<NodeId, f64>,
}

impl<'a> Movement<'a> {
    pub(super) fn new(
        namer: Namer<'a>,
        original: &'a Scores<'a>,
        changes: &[Change],
        scores: [&'a [f64]; 2],
        orders: [&'a [Entry]; 2],
    ) -> Self {
        let mut arcs: Vec<Arc> = changes.iter().flat_map(|change| change.arcs(namer.graph)).collect();
        arcs.sort_unstable_by_key(|arc| arc.head);
        let mut out_weights = original.edited_out_weights(changes);
        out_weights.retain(|&source, weight| *weight != original.out_weight(source));
        Self { namer, original, scores, orders, arcs, out_weights }
    }

    /// The nodes that entered the top k, or else those that left it.
    pub(super) fn crossings(&self, is_entering: bool) -> Vec<Crossing> {
        let k = self.namer.quota.k();
        let [outside, inside] = if is_entering { self.orders } else { [self.orders[1], self.orders[0]] };
        let ranks: HashMap<NodeId, usize> =
            outside.iter().zip(1..).skip(k).map(|(entry, rank)| (entry.1, rank)).collect();
        let crossing = |(&(_, node), rank): (&Entry, usize)| {
            let other = *ranks.get(&node)?;
            let (rank_before, rank_after) = if is_entering { (other, rank) } else { (rank, other) };
            let [score_before, score_after] = self.scores.map(|scores| scores[node.index()]);
            let (cause, links) = self.cause(node, if is_entering { 1.0 } else { -1.0 });
            let (node, group) = (self.namer.name(node), self.namer.group_of(node));
            Some(Crossing { node, group, rank_before, rank_after, score_before, score_after, cause, links })
        };
        inside.iter().zip(1..).take(k).filter_map(crossing).collect()
    }

    /// The reason why a node moved up, with a `direction` of 1, or down, and the number of links that it is about.
    fn cause(&self, node: NodeId, direction: f64) -> (CrossingCause, usize) {
        let pick = |up, down| if direction > 0.0 { up } else { down };
        let own_arcs = &self.arcs[self.arcs.partition_point(|arc| arc.head < node)..];
        let own_arcs = &own_arcs[..own_arcs.partition_point(|arc| arc.head == node)];
        let moved = direction * (self.scores[1][node.index()] - self.scores[0][node.index()]);
        let edited = own_arcs.iter().filter(|arc| direction * arc.weight > 0.0).count();
        if edited > 0 && moved > 0.0 {
            return (pick(CrossingCause::GainedLinks, CrossingCause::LostLinks), edited);
        }
        // The change in what each link carries whose source now divides its score among more links, or fewer.
        let formula = self.original.formula();
        let shift = |(source, weight): (NodeId, f64)| {
            let outs = [self.original.out_weight(source), *self.out_weights.get(&source)?];
            let [before, after] =
                [0, 1].map(|when| formula.carried(self.scores[when][source.index()], weight, outs[when]));
            let stays = !own_arcs.iter().any(|arc| arc.tail == source);
            (stays && direction * (outs[0] - outs[1]) > 0.0).then_some(direction * (after - before))
        };
        let links = (!self.out_weights.is_empty()).then(|| self.namer.graph.incoming().weighted_row(node));
        let shifts: Vec<f64> = links.into_iter().flatten().filter_map(shift).collect();
        if moved > 0.0 && shifts.iter().sum::<f64>() >= OWN_SHARE * moved {
            return (pick(CrossingCause::Concentrated, CrossingCause::Diluted), shifts.len());
        }
        let [old_cutoff, new_cutoff] = self.orders.map(|order| order[self.namer.quota.k() - 1].0);
        let against_cutoff = moved + direction * (old_cutoff - new_cutoff);
        let is_own = moved > 0.0 && moved >= OWN_SHARE * against_cutoff;
        (if is_own { CrossingCause::Indirect } else { CrossingCause::OthersMoved }, 0)
    }
}
