//! The admissible sources of one node, best first, without ever listing all admissible edits.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rayon::prelude::*;

use super::Draft;
use super::candidates::CandidateColumn;
use crate::graph::{Change, Edit, NodeBits, NodeId};
use crate::monitor::{Halt, Monitor};
use crate::ranking::{TIE, View};

/// An admissible new link into a given node.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Offer {
    pub(crate) change: Change,
    /// The direct gain of its target.
    pub(crate) gain: f64,
    pub(crate) cost: f64,
}

/// What makes one offer better than another.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum By {
    Gain,
    GainPerCost,
}

/// The ranking is tried for one source per this many entries of the pool, before the pool is built.
const POOL_PER_TRY: usize = 24;
const MOST_TRIES: usize = 4096;
/// The work of checking one link against the limits, as profiled.
const WORK_PER_CHECK: usize = 30;
/// A list of heads up to this long is quicker to go through than the ranking.
const FEW_HEADS: usize = 4096;

impl Draft<'_> {
    /// The admissible sources of `head`, as many as it has room for and one more.
    pub(crate) fn offers<'s>(&'s self, view: &'s View<'_>, head: NodeId, by: By) -> impl Iterator<Item = Offer> {
        self.all_offers(view, head, by).take(self.room_in(head) + 1)
    }

    /// The admissible sources of `head`, best first.
    ///
    /// Walking down the ranking finds them at once where most edits are admissible. Where a rule
    /// confines them to a pool, the walk is cut short and the pool supplies the rest.
    pub(crate) fn all_offers<'s>(&'s self, view: &'s View<'_>, head: NodeId, by: By) -> impl Iterator<Item = Offer> {
        let open = self.may_receive(head);
        let column = |kind| self.rules.candidates.as_ref().and_then(|list| list.column_into(head, kind));
        let costs = match by {
            By::GainPerCost => column(CandidateColumn::Cost),
            By::Gain => None,
        };
        let weights = column(CandidateColumn::Weight);
        let has_own_order = costs.is_some() || weights.is_some();
        let tries = match self.pool_size(head) {
            _ if !open || has_own_order => 0,
            None => usize::MAX,
            Some(size) => (size / POOL_PER_TRY).min(MOST_TRIES),
        };
        let walked = move || view.sources().take(tries);
        // An answer from a view that ran short is thrown away, and is not worth building the pool for.
        let pool = std::iter::once_with(move || (open && !view.ran_short()).then(|| self.pool(head, has_own_order))?);
        let pooled = pool.flatten().flat_map(move |pool| {
            let mut seen = NodeBits::of(self.graph.node_count(), walked());
            let merit = move |(at, &source): (usize, &NodeId)| {
                let gain = view.gain(source, weights.map_or(self.rules.usual_weight(), |weights| weights[at]));
                (gain.max(0.0) / costs.map_or(1.0, |costs| costs[at]), source)
            };
            best_first(
                pool.into_iter().flatten().enumerate().filter(move |&(_, &source)| seen.insert(source)).map(merit),
            )
        });
        let near = (tries > 0).then(|| self.near(head));
        let offer = move |source| {
            let change = self.rules.addition(Edit::new(source, head));
            Offer { change, gain: view.gain(source, change.weight()), cost: self.rules.cost_of(change) }
        };
        walked()
            .filter(move |&source| near.as_ref().is_some_and(|near| near(source)))
            .chain(pooled)
            .filter(move |&source| self.allows(Edit::new(source, head)))
            .map(offer)
    }

    /// All nodes that could take an edit, if a rule confines them to a short list.
    pub(crate) fn few_heads(&self) -> Option<&[NodeId]> {
        let listed = self.rules.lists_of_links().map(|list| list.heads());
        let allowed = self.rules.targets.as_ref().map(|set| set.members());
        listed.chain(allowed).min_by_key(|heads| heads.len()).filter(|heads| heads.len() <= FEW_HEADS)
    }

    /// Lists that hold every admissible source of `head`, if some rule confines them.
    pub(crate) fn pool(&self, head: NodeId, listed_only: bool) -> Option<Vec<&[NodeId]>> {
        let listed = self.rules.candidates.as_ref().map(|list| vec![list.sources(head)]);
        if listed_only {
            return listed;
        }
        let allowed = self.allowed_tails(head).map(|tails| vec![tails]);
        let near = self
            .rules
            .is_two_hop()
            .then(|| self.sources_of(head).into_iter().flatten().flat_map(|&middle| self.sources_of(middle)).collect());
        let suggested = self.rules.suggested().map(|list| vec![list.sources(head)]);
        [listed, suggested, allowed, near]
            .into_iter()
            .flatten()
            .min_by_key(|pool| pool.iter().map(|part| part.len()).sum::<usize>())
    }

    /// The admissible sources of each node, if there are at most about so many in all.
    pub(crate) fn admissible_sources(&self, most: usize, monitor: &Monitor) -> Result<Option<Vec<Vec<NodeId>>>, Halt> {
        let givers: Vec<NodeId> = self.graph.nodes().filter(|&node| self.may_give(node)).collect();
        let pool = |head| {
            if self.may_receive(head) { self.pool(head, false).unwrap_or_else(|| vec![&givers]) } else { Vec::new() }
        };
        let add = |total: usize, head| {
            Some(total + pool(head).iter().map(|part| part.len()).sum::<usize>()).filter(|&total| total <= most)
        };
        if self.graph.nodes().try_fold(0, add).is_none() {
            return Ok(None);
        }
        let list = |at: usize| {
            let mut sources = pool(NodeId::at(at)).concat();
            monitor.spend(WORK_PER_CHECK * sources.len())?;
            sources.sort_unstable();
            sources.dedup();
            sources.retain(|&source| self.allows(Edit::new(source, NodeId::at(at))));
            Ok(sources)
        };
        (0..self.graph.node_count()).into_par_iter().map(list).collect::<Result<_, _>>().map(Some)
    }

    /// The same links, by their sources.
    pub(crate) fn admissible_heads(&self, most: usize, monitor: &Monitor) -> Result<Option<Vec<Vec<NodeId>>>, Halt> {
        let Some(sources) = self.admissible_sources(most, monitor)? else { return Ok(None) };
        let mut heads = vec![Vec::new(); sources.len()];
        for (head, sources) in self.graph.nodes().zip(sources) {
            sources.into_iter().for_each(|source| heads[source.index()].push(head));
        }
        Ok(Some(heads))
    }

    /// The nodes that consent to a link into `head`, if a list confines them. The arc of a mutual link into a source
    /// of a two-mode graph comes from a target.
    fn allowed_tails(&self, head: NodeId) -> Option<&[NodeId]> {
        let list = if self.counts_as_target(head) { &self.rules.sources } else { &self.rules.targets };
        list.as_ref().map(|set| set.members())
    }

    /// About how many entries the [`pool`](Self::pool) has, without listing it.
    fn pool_size(&self, head: NodeId) -> Option<usize> {
        let listed = self.rules.lists_of_links().map(|list| list.sources(head).len()).min();
        let allowed = self.allowed_tails(head).map(<[NodeId]>::len);
        let mean_degree = self.graph.edge_count().div_ceil(self.graph.node_count());
        let near = self.rules.is_two_hop().then(|| self.graph.predecessors(head).len() * mean_degree);
        [listed, allowed, near].into_iter().flatten().min()
    }

    /// A quick test that every admissible source of `head` passes, and under a two-hop rule few others.
    pub(crate) fn near(&self, head: NodeId) -> impl Fn(NodeId) -> bool {
        let middles = self.sources_of(head).into_iter().flatten().copied();
        let middles = self.rules.is_two_hop().then(|| NodeBits::of(self.graph.node_count(), middles));
        move |source| {
            middles.as_ref().is_none_or(|middles| {
                let steps = [self.graph.successors(source), self.outward.heads(source)];
                steps.iter().any(|steps| steps.iter().any(|&middle| middles.contains(middle)))
            })
        }
    }

    /// The nodes that link to `node`, in the graph and by edits.
    fn sources_of(&self, node: NodeId) -> [&[NodeId]; 2] {
        [self.graph.predecessors(node), self.inward.heads(node)]
    }
}

/// Nodes by falling merit, ties in node order, sorted only as far as they are read.
fn best_first(merits: impl Iterator<Item = (f64, NodeId)>) -> impl Iterator<Item = NodeId> {
    let mut heap: BinaryHeap<(u64, NodeId)> = merits.map(|(merit, node)| (merit.abs().to_bits(), node)).collect();
    let mut tied = Vec::new();
    std::iter::from_fn(move || {
        if tied.is_empty() {
            let lowest = (f64::from_bits(heap.peek()?.0) * (1.0 - TIE)).to_bits();
            while heap.peek().is_some_and(|next| next.0 >= lowest) {
                tied.extend(heap.pop().map(|next| next.1));
            }
            tied.sort_unstable_by_key(|&node| Reverse(node));
        }
        tied.pop()
    })
}
