//! Building a graph from named edges that arrive in any order, on any number of threads.

use std::str::FromStr;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::buckets::{Arcs, Buckets};
use super::interner::{Interner, Key, NameBatch};
use super::keys::{self, KeyMap, NumberSet};
use super::names::plain_number;
use super::{Direction, Graph, NodeId};
use crate::error::Fault;
use crate::memory;
use crate::plain_error::{PlainError, PlainResult};

/// The most edges in one segment: 32 MiB.
const SEGMENT: usize = 1 << 22;

/// What becomes of an edge from a node to itself. No edit is ever one.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SelfLoops {
    /// It is dropped, and counted.
    #[default]
    Drop,
    /// It counts as in NetworkX: once, even where rows count both ways.
    Keep,
}

impl FromStr for SelfLoops {
    type Err = PlainError;

    fn from_str(text: &str) -> PlainResult<Self> {
        match text.trim() {
            "drop" => Ok(Self::Drop),
            "keep" => Ok(Self::Keep),
            _ => Err(Fault::setting(format!("self-loops can be `drop` or `keep`, not {text:?}")).into()),
        }
    }
}

/// Collects nodes and edges by name. [`Graph::from_edges`] is the short way for small graphs.
///
/// ```
/// use fairtop::{Direction, GraphBuilder};
///
/// let mut builder = GraphBuilder::new();
/// builder.edges().push(builder.key("ada"), builder.key("bo"));
/// let loner = builder.key("cy");
/// builder.add_node(loner);
/// let (graph, keys) = builder.finish(Direction::Undirected)?;
/// assert_eq!((graph.node_count(), graph.edge_count()), (3, 2));
/// assert_eq!(graph.name(keys.node(loner)), "cy");
/// # Ok::<(), fairtop::Fault>(())
/// ```
#[derive(Debug, Default)]
pub struct GraphBuilder {
    interner: Interner,
    numbers: NumberSet,
    segments: Mutex<Vec<Segment>>,
    overflowed: AtomicBool,
    self_loops: SelfLoops,
}

#[derive(Debug)]
struct Segment {
    edges: Vec<[Key; 2]>,
    /// Empty where the edges were given without weights.
    weights: Vec<f64>,
    largest: u32,
    self_loops: usize,
}

impl GraphBuilder {
    /// A builder without nodes.
    pub fn new() -> Self {
        Self::default()
    }

    /// The same builder, which drops or keeps self-loops.
    #[must_use]
    pub fn self_loops(self, self_loops: SelfLoops) -> Self {
        Self { self_loops, ..self }
    }

    /// The key of a name. Pass it on to [`add_node`](Self::add_node) or to an [`EdgeSink`].
    #[inline]
    pub fn key(&self, name: &str) -> Key {
        if let Some(key) = plain_number(name).and_then(Key::of_number) {
            return key;
        }
        let mut batch = NameBatch::default();
        batch.push(name);
        self.keys(&mut batch).next().expect("the batch has one name")
    }

    /// Empties a batch of names, and gives their keys in order.
    pub fn keys<'b>(&self, batch: &'b mut NameBatch) -> impl Iterator<Item = Key> + use<'b> {
        if !self.interner.intern(batch) {
            self.overflowed.store(true, Ordering::Relaxed);
        }
        batch.drain()
    }

    /// Whether `name` has a key already. Small integers always have.
    pub fn knows(&self, name: &str) -> bool {
        let mut batch = NameBatch::default();
        batch.push(name);
        self.interner.find(&mut batch).is_empty()
    }

    /// Whether no node and no edge has been handed over.
    pub fn is_empty(&self) -> bool {
        let has_no_edges = self.segments.lock().unwrap_or_else(PoisonError::into_inner).is_empty();
        has_no_edges && self.interner.len() == 0 && self.numbers.len() == 0
    }

    /// How many names other than small integers have a key.
    pub fn text_names(&self) -> usize {
        self.interner.len()
    }

    /// Adds a node, which needs no edges.
    pub fn add_node(&mut self, key: Key) {
        if let Some(number) = key.number() {
            self.numbers.insert(number);
        }
    }

    /// A sink for edges. Each thread takes its own.
    pub fn edges(&self) -> EdgeSink<'_> {
        EdgeSink { builder: self, edges: Vec::new(), weights: Vec::new() }
    }

    /// Orders the nodes, and builds the adjacency. Repeats are dropped, unless
    /// some edge was given a weight: then they add up, and an edge without one weighs 1.
    pub fn finish(self, direction: Direction) -> PlainResult<(Graph, KeyMap)> {
        if self.overflowed.into_inner() {
            return Err(Fault::graph("the graph has more than four billion nodes").into());
        }
        let mut segments = self.segments.into_inner().unwrap_or_else(PoisonError::into_inner);
        let known = self.numbers.first_gap();
        let numbers = segments
            .par_iter()
            .filter(|segment| segment.largest >= known)
            .fold(NumberSet::default, |mut numbers, segment| {
                for n in segment.edges.as_flattened().iter().filter_map(|key| key.number()) {
                    numbers.insert(n);
                }
                numbers
            })
            .reduce(NumberSet::default, NumberSet::union);
        let (names, keys) = keys::arrange(self.interner.finish(), numbers.union(self.numbers));
        if names.len() == 0 {
            return Err(Fault::graph("the graph has no nodes").into());
        }
        if !keys.identity {
            segments.par_iter_mut().for_each(|segment| {
                for key in segment.edges.as_flattened_mut().iter_mut() {
                    key.0 = keys.node(*key).0;
                }
            });
        }

        let mirrored = direction != Direction::Directed;
        let keeps_loops = self.self_loops == SelfLoops::Keep;
        let self_loops = if keeps_loops { 0 } else { segments.iter().map(|segment| segment.self_loops).sum() };
        let weighted = segments.iter().any(|segment| !segment.weights.is_empty());
        if segments.iter().flat_map(|segment| &segment.weights).any(|weight| !(0.0..f64::INFINITY).contains(weight)) {
            return Err(Fault::graph("a weight is negative, infinite or not a number").into());
        }
        segments.par_iter_mut().for_each(Segment::drop_weightless);
        let buckets = Buckets::with_weights(
            names.len(),
            &NumberedSegments { segments: &segments, mirrored, keeps_loops, weighted },
        );
        for segment in &mut segments {
            segment.weights = Vec::new();
        }
        let buckets = buckets.with_entries(&NumberedSegments { segments: &segments, mirrored, keeps_loops, weighted });
        segments.into_par_iter().for_each(drop);
        Ok((Graph::assemble(names, buckets, direction, self_loops)?, keys))
    }
}

impl Segment {
    fn drop_weightless(&mut self) {
        if !self.weights.contains(&0.0) {
            return;
        }
        let mut weights = self.weights.iter();
        self.edges.retain(|_| weights.next() != Some(&0.0));
        self.weights.retain(|&weight| weight != 0.0);
    }
}

/// Takes edges for a [`GraphBuilder`], and hands them over when dropped.
#[derive(Debug)]
pub struct EdgeSink<'a> {
    builder: &'a GraphBuilder,
    weights: Vec<f64>,
    edges: Vec<[Key; 2]>,
}

impl EdgeSink<'_> {
    /// Adds the edge `source -> target`.
    #[inline]
    pub fn push(&mut self, source: Key, target: Key) {
        if self.edges.len() == self.edges.capacity() {
            self.hand_over((self.edges.len() * 4).clamp(1 << 10, SEGMENT));
        }
        self.edges.push([source, target]);
    }

    /// Adds the edge with a weight, which is finite and not negative. With 0, only its ends are added.
    #[inline]
    pub fn push_weighted(&mut self, source: Key, target: Key, weight: f64) {
        self.push(source, target);
        if self.weights.is_empty() {
            self.weights = memory::with_capacity(self.edges.capacity());
        }
        self.weights.resize(self.edges.len() - 1, 1.0);
        self.weights.push(weight);
    }

    #[cold]
    fn hand_over(&mut self, room: usize) {
        let weights = std::mem::take(&mut self.weights);
        let edges = std::mem::replace(&mut self.edges, memory::with_capacity(room));
        if !edges.is_empty() {
            let tally = |(largest, loops): (u32, u32), [source, target]: &[Key; 2]| {
                (largest.max(source.0).max(target.0), loops + u32::from(source == target))
            };
            let (largest, self_loops) = edges.iter().fold((0, 0), tally);
            let segment = Segment { edges, weights, largest, self_loops: self_loops as usize };
            self.builder.segments.lock().unwrap_or_else(PoisonError::into_inner).push(segment);
        }
    }
}

impl Drop for EdgeSink<'_> {
    fn drop(&mut self) {
        self.hand_over(0);
    }
}

/// Segments whose keys have become node numbers.
struct NumberedSegments<'a> {
    segments: &'a [Segment],
    mirrored: bool,
    keeps_loops: bool,
    weighted: bool,
}

impl Arcs for NumberedSegments<'_> {
    fn parts(&self) -> usize {
        self.segments.len()
    }

    fn visit(&self, part: usize, mut arc: impl FnMut(NodeId, NodeId)) {
        for &[source, target] in &self.segments[part].edges {
            let is_loop = source == target;
            if !is_loop || self.keeps_loops {
                arc(NodeId(source.0), NodeId(target.0));
            }
            if !is_loop && self.mirrored {
                arc(NodeId(target.0), NodeId(source.0));
            }
        }
    }

    fn is_weighted(&self) -> bool {
        self.weighted
    }

    fn visit_weights(&self, part: usize, mut arc: impl FnMut(NodeId, f64)) {
        let Segment { edges, weights, .. } = &self.segments[part];
        for (at, &[source, target]) in edges.iter().enumerate() {
            let weight = weights.get(at).copied().unwrap_or(1.0);
            let is_loop = source == target;
            if !is_loop || self.keeps_loops {
                arc(NodeId(source.0), weight);
            }
            if !is_loop && self.mirrored {
                arc(NodeId(target.0), -weight);
            }
        }
    }
}
