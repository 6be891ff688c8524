//! Compact adjacency, node names, groups, and an overlay of edits.

pub(crate) mod adjacency;
mod bits;
mod buckets;
mod builder;
mod change;
mod compressed;
mod groups;
mod interner;
mod keys;
mod names;
mod overlay;
mod tiles;

use std::borrow::Cow;
use std::ops::Range;

pub(crate) use adjacency::Adjacency;
pub(crate) use bits::NodeBits;
use buckets::Buckets;
pub(crate) use buckets::Listed;
pub use builder::{EdgeSink, GraphBuilder, SelfLoops};
pub(crate) use change::Arc;
pub use change::{Action, Change};
pub use groups::{GroupId, Groups, UNLABELLED};
pub use interner::{Key, NameBatch};
pub use keys::KeyMap;
use names::Names;
pub use names::{SOURCE_MARK, name_order, source_name};
pub(crate) use overlay::{LinkRows, Overlay};
use rayon::prelude::*;
pub(crate) use tiles::Tiles;

use crate::error::{Fault, Result};
use crate::plain_error::PlainResult;

/// Weights stay within this factor of 1, so that their sums, products and inverses are finite.
const WEIGHT_RANGE: f64 = 1e100;

/// A node, by its place in node order (see [`name_order`]). It means something only to its own graph.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, bytemuck::Zeroable)]
pub struct NodeId(u32);

impl NodeId {
    #[inline]
    pub(crate) fn at(index: usize) -> Self {
        Self(index as u32)
    }

    /// The node's place in arrays that hold a value per node, such as the scores.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A new link. On an [`Undirected`](Direction::Undirected) graph it runs both ways.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Edit {
    /// The node that links.
    pub source: NodeId,
    /// The node that is linked to, and raised.
    pub target: NodeId,
}

impl Edit {
    /// The link `source -> target`.
    pub fn new(source: NodeId, target: NodeId) -> Self {
        Self { source, target }
    }

    pub(crate) fn reversed(self) -> Self {
        Self { source: self.target, target: self.source }
    }
}

/// What a row of the input means, and what an edit is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Direction {
    /// Rows and edits are directed edges.
    #[default]
    Directed,
    /// Rows count both ways, and an edit is a mutual link, counted once.
    Undirected,
    /// Rows count both ways, and an edit is one directed edge.
    Symmetrized,
}

/// A graph, with or without weights, that has no repeated edges. It has self-loops only if its builder
/// [kept](SelfLoops::Keep) them.
///
/// In a *two-mode* graph, sources such as users link to targets such as items. The two kinds have their own
/// names (see [`source_name`]), and every edit runs from a source to a target.
#[derive(Debug, Clone)]
pub struct Graph {
    names: Names,
    /// Empty unless the graph is two-mode.
    sources: Range<usize>,
    outgoing: Adjacency,
    /// `None` where it equals `outgoing`.
    incoming: Option<Adjacency>,
    direction: Direction,
    self_loops: usize,
    duplicates: usize,
    /// The lightest and the heaviest weight.
    weight_range: (f64, f64),
    summed_both_ways: bool,
}

impl Graph {
    /// A graph of the given `(source, target)` pairs of names.
    pub fn from_edges<N: AsRef<str>>(
        edges: impl IntoIterator<Item = (N, N)>,
        direction: Direction,
    ) -> PlainResult<Self> {
        let builder = GraphBuilder::new();
        let mut sink = builder.edges();
        for (source, target) in edges {
            sink.push(builder.key(source.as_ref()), builder.key(target.as_ref()));
        }
        drop(sink);
        Ok(builder.finish(direction)?.0)
    }

    /// The graph of `buckets`, which are mirrored as `direction` says. `self_loops` were dropped from them.
    fn assemble(names: Names, buckets: Buckets, direction: Direction, self_loops: usize) -> Result<Self> {
        let given = buckets.arcs();
        let (outgoing, summed_both_ways) = buckets.into_rows(false);
        let duplicates = (given - outgoing.arcs()).div_ceil(if direction == Direction::Directed { 1 } else { 2 });
        Ok(Self { self_loops, duplicates, summed_both_ways, ..Self::from_rows(names, outgoing, direction)? })
    }

    fn from_rows(names: Names, outgoing: Adjacency, direction: Direction) -> Result<Self> {
        let weights = outgoing.weights().unwrap_or_default().par_iter().map(|&weight| (weight, weight));
        let weight_range = weights.reduce_with(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((1.0, 1.0));
        if weight_range.0 < 1.0 / WEIGHT_RANGE || weight_range.1 > WEIGHT_RANGE {
            return Err(Fault::graph("the weights must lie between 1e-100 and 1e100; rescale them"));
        }
        let incoming = (direction == Direction::Directed).then(|| outgoing.transposed());
        Ok(Self {
            sources: names.sources(),
            names,
            outgoing,
            incoming,
            direction,
            self_loops: 0,
            duplicates: 0,
            weight_range,
            summed_both_ways: false,
        })
    }

    /// The same nodes with `changes` made. One-way edits make a symmetrized graph a directed one.
    pub fn edited(&self, changes: &[Change]) -> PlainResult<Self> {
        let mut seen = foldhash::HashSet::default();
        for (index, change) in changes.iter().enumerate() {
            let fits = |arc: Arc| {
                let is_new = arc.weight > 0.0 && (self.is_weighted() || arc.weight == 1.0);
                let is_there = self.weight(arc.tail, arc.head).map_or(is_new, |weight| weight == -arc.weight);
                is_there && arc.tail != arc.head && seen.insert((arc.tail, arc.head))
            };
            if !change.arcs(self).all(fits) {
                let message = format!("{} does not fit the graph", self.describe(change.link()));
                return Err(Fault::edit(index, message).into());
            }
        }
        let direction = if self.is_mutual() { Direction::Undirected } else { Direction::Directed };
        Ok(self.with_arcs(changes.iter().flat_map(|change| change.arcs(self)).collect(), direction)?)
    }

    /// The same nodes with `arcs` added in their order. A negative weight takes an arc away.
    pub(crate) fn with_arcs(&self, arcs: Vec<Arc>, direction: Direction) -> Result<Self> {
        Self::from_rows(self.names.clone(), Overlay::of(arcs).merged(&self.outgoing), direction)
    }

    /// The same graph, with the counts of what was dropped when its edges were first read.
    #[must_use]
    #[doc(hidden)]
    pub fn with_dropped(self, self_loops: usize, duplicates: usize) -> Self {
        Self { self_loops, duplicates, ..self }
    }

    /// Whether the edges have weights.
    pub fn is_weighted(&self) -> bool {
        self.outgoing.weights().is_some()
    }

    /// The weight of the edge `source -> target`, if it is present. Without weights it is 1.
    pub fn weight(&self, source: NodeId, target: NodeId) -> Option<f64> {
        self.incoming().position(target, source).map(|at| self.incoming().entry(at).1)
    }

    /// The nodes that `node` links to, each with the weight of the link.
    pub fn weighted_successors(&self, node: NodeId) -> impl Iterator<Item = (NodeId, f64)> {
        self.outgoing.weighted_row(node)
    }

    /// Whether rows count both ways, and the weights of a pair that was listed in both directions were added.
    pub fn summed_both_ways(&self) -> bool {
        self.summed_both_ways
    }

    pub(crate) fn lightest(&self) -> f64 {
        self.weight_range.0
    }

    pub(crate) fn heaviest(&self) -> f64 {
        self.weight_range.1
    }

    /// A link, for a message.
    pub(crate) fn describe(&self, link: Edit) -> String {
        format!("{:?} -> {:?}", self.name(link.source), self.name(link.target))
    }

    /// How many nodes there are.
    pub fn node_count(&self) -> usize {
        self.names.len()
    }

    /// How many directed edges there are, after mirroring.
    pub fn edge_count(&self) -> usize {
        self.outgoing.arcs()
    }

    /// How many self-loops were dropped.
    pub fn self_loops(&self) -> usize {
        self.self_loops
    }

    /// How many rows were repeats: dropped, or with weights added up.
    pub fn duplicates(&self) -> usize {
        self.duplicates
    }

    /// What rows and edits mean.
    pub fn direction(&self) -> Direction {
        self.direction
    }

    /// All nodes, in node order.
    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = NodeId> + ExactSizeIterator + Clone + use<> {
        (0..self.node_count() as u32).map(NodeId)
    }

    /// The node with this [`index`](NodeId::index).
    pub fn node(&self, index: usize) -> Option<NodeId> {
        (index < self.node_count()).then(|| NodeId::at(index))
    }

    /// A node's name.
    pub fn name(&self, node: NodeId) -> Cow<'_, str> {
        self.names.get(node)
    }

    /// The name from which a builder makes the same node. It differs only for the sources of a two-mode graph.
    #[doc(hidden)]
    pub fn stored_name(&self, node: NodeId) -> Cow<'_, str> {
        self.names.stored(node)
    }

    /// Whether the graph has two kinds of node.
    pub fn is_two_mode(&self) -> bool {
        !self.sources.is_empty()
    }

    /// Whether `node` is among the sources of a two-mode graph.
    #[inline]
    pub fn is_source(&self, node: NodeId) -> bool {
        self.sources.contains(&node.index())
    }

    /// The node with this name that can be the source of an edit.
    pub fn find_source(&self, name: &str) -> Option<NodeId> {
        if self.is_two_mode() { self.find(&source_name(name)) } else { self.find(name) }
    }

    /// The node with this name. In a two-mode graph it is a target.
    pub fn find(&self, name: &str) -> Option<NodeId> {
        self.names.find(name)
    }

    /// The node whose name is this integer.
    #[inline]
    pub fn find_number(&self, number: u64) -> Option<NodeId> {
        self.names.find_number(number)
    }

    /// The nodes that `node` links to, in node order.
    #[inline]
    pub fn successors(&self, node: NodeId) -> &[NodeId] {
        self.outgoing.row(node)
    }

    /// The nodes that link to `node`, in node order.
    #[inline]
    pub fn predecessors(&self, node: NodeId) -> &[NodeId] {
        self.incoming().row(node)
    }

    /// Whether `node` is in no edge.
    #[inline]
    pub fn is_isolated(&self, node: NodeId) -> bool {
        self.successors(node).is_empty() && self.predecessors(node).is_empty()
    }

    /// Whether the edge `source -> target` is present.
    pub fn has_edge(&self, source: NodeId, target: NodeId) -> bool {
        self.incoming().position(target, source).is_some()
    }

    pub(crate) fn outgoing(&self) -> &Adjacency {
        &self.outgoing
    }

    #[inline]
    pub(crate) fn incoming(&self) -> &Adjacency {
        self.incoming.as_ref().unwrap_or(&self.outgoing)
    }

    /// Whether an edit is a mutual link.
    pub(crate) fn is_mutual(&self) -> bool {
        self.direction == Direction::Undirected
    }

    /// How many arcs one link of an edit has: two if it is mutual.
    pub(crate) fn arcs_per_link(&self) -> usize {
        1 + usize::from(self.is_mutual())
    }

    /// Whether an edit may make or drop this link at all: it is no self-loop, and respects the two modes.
    #[inline]
    pub(crate) fn is_editable(&self, link: Edit) -> bool {
        if !self.is_two_mode() {
            return link.source != link.target;
        }
        let Edit { source, target } = self.oriented(link);
        self.is_source(source) && !self.is_source(target)
    }

    /// A mutual link of a two-mode graph, spelt from its source. Any other link stays as it is.
    pub(crate) fn oriented(&self, link: Edit) -> Edit {
        if self.is_mutual() && self.is_source(link.target) { link.reversed() } else { link }
    }

    /// The one or two arcs that an edit adds.
    pub(crate) fn arcs_of(&self, edit: Edit) -> impl Iterator<Item = (NodeId, NodeId)> + use<> {
        [(edit.source, edit.target), (edit.target, edit.source)].into_iter().take(self.arcs_per_link())
    }

    /// Whether either end of an edit can be its source: links are mutual, and there is one kind of node.
    pub(crate) fn has_turnable_links(&self) -> bool {
        self.is_mutual() && !self.is_two_mode()
    }

    /// One spelling for each edit: a mutual link is the same from both ends.
    pub(crate) fn canonical(&self, edit: Edit) -> Edit {
        if self.is_mutual() { edit.min(edit.reversed()) } else { edit }
    }
}
