//! An explicit list of links, with what each costs, weighs, and how likely it is to be accepted.

use crate::error::{Fault, Result};
use crate::graph::{Adjacency, Edit, Graph, NodeId};
use crate::plain_error::PlainResult;
use crate::range::Range;
use crate::wording::rounded;

/// The only links that a design may add, or take away. On an undirected graph each counts from both ends.
#[derive(Debug, Clone)]
pub struct Candidates {
    /// Row `v` lists the sources that may link to `v`.
    sources: Adjacency,
    heads: Vec<NodeId>,
    /// Each of these has a value for every entry of `sources`.
    costs: Option<Vec<f64>>,
    weights: Option<Vec<f64>>,
    acceptances: Option<Vec<f64>>,
    mutual: bool,
}

impl Candidates {
    /// Edits that cost 1 each. Those that are in the graph already can never be added.
    pub fn new(graph: &Graph, edits: &[Edit]) -> Self {
        let arcs: Vec<_> = edits.iter().flat_map(|&edit| graph.arcs_of(edit.reversed())).collect();
        let sources = Adjacency::build(graph.node_count(), arcs.as_slice());
        let heads = graph.nodes().filter(|&node| sources.degree(node) > 0).collect();
        Self { sources, heads, costs: None, weights: None, acceptances: None, mutual: graph.is_mutual() }
    }

    /// Edits with a positive, finite cost each. An edit that is listed twice has its lower cost.
    pub fn with_costs(graph: &Graph, edits: &[Edit], costs: &[f64]) -> PlainResult<Self> {
        let candidates = Self::new(graph, edits);
        let costs = candidates.aligned(graph, edits, costs, CandidateColumn::Cost)?;
        Ok(Self { costs: Some(costs), ..candidates })
    }

    /// Gives each of the listed `edits` its own weight.
    pub fn weights(self, graph: &Graph, edits: &[Edit], weights: &[f64]) -> PlainResult<Self> {
        Ok(Self { weights: Some(self.aligned(graph, edits, weights, CandidateColumn::Weight)?), ..self })
    }

    /// Gives each of the listed `edits` its own chance of being accepted.
    pub fn acceptances(self, graph: &Graph, edits: &[Edit], chances: &[f64]) -> PlainResult<Self> {
        Ok(Self { acceptances: Some(self.aligned(graph, edits, chances, CandidateColumn::Acceptance)?), ..self })
    }

    fn aligned(&self, graph: &Graph, edits: &[Edit], values: &[f64], kind: CandidateColumn) -> Result<Vec<f64>> {
        let name = kind.name();
        if edits.len() != values.len() {
            return Err(Fault::setting(format!("there are {} candidates but {} {name}s", edits.len(), values.len())));
        }
        let mut aligned = vec![f64::INFINITY; self.sources.arcs()];
        for (index, (&edit, &value)) in edits.iter().zip(values).enumerate() {
            let fault = |rule: &str| {
                let message = format!("the {name} of {} is {}; {rule}", graph.describe(edit), rounded(value));
                Err(Fault::edit(index, message))
            };
            if let Some(range) = kind.broken_range(value) {
                return fault(&format!("it must be {range}"));
            }
            for at in graph.arcs_of(edit).filter_map(|(tail, head)| self.sources.position(head, tail)) {
                if kind != CandidateColumn::Cost && aligned[at].is_finite() && aligned[at] != value {
                    return fault(&format!("it was listed before with {}", rounded(aligned[at])));
                }
                aligned[at] = aligned[at].min(value);
            }
        }
        if aligned.contains(&f64::INFINITY) {
            return Err(Fault::setting(format!("some candidates have no {name}")));
        }
        Ok(aligned)
    }

    /// How many distinct edits there are.
    pub fn count(&self) -> usize {
        self.sources.arcs().div_ceil(1 + usize::from(self.mutual))
    }

    pub(super) fn node_count(&self) -> usize {
        self.sources.nodes()
    }

    pub(super) fn contains(&self, edit: Edit) -> bool {
        self.sources.position(edit.target, edit.source).is_some()
    }

    /// A listed edit's value, if the list has that column.
    pub(super) fn value(&self, edit: Edit, kind: CandidateColumn) -> Option<f64> {
        Some(self.column(kind)?[self.sources.position(edit.target, edit.source)?])
    }

    /// The value of every arc, in no useful order; a mutual link has two.
    pub(super) fn column(&self, kind: CandidateColumn) -> Option<&[f64]> {
        match kind {
            CandidateColumn::Cost => self.costs.as_deref(),
            CandidateColumn::Weight => self.weights.as_deref(),
            CandidateColumn::Acceptance => self.acceptances.as_deref(),
        }
    }

    /// The values that go with [`sources`](Self::sources).
    pub(super) fn column_into(&self, head: NodeId, kind: CandidateColumn) -> Option<&[f64]> {
        self.column(kind).map(|values| &values[self.sources.span(head)])
    }

    /// The nodes that some candidate links to.
    pub(super) fn heads(&self) -> &[NodeId] {
        &self.heads
    }

    pub(super) fn sources(&self, head: NodeId) -> &[NodeId] {
        self.sources.row(head)
    }
}

/// A column of a list of candidates.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum CandidateColumn {
    Cost,
    Weight,
    Acceptance,
}

impl CandidateColumn {
    fn name(self) -> &'static str {
        match self {
            Self::Cost => "cost",
            Self::Weight => "weight",
            Self::Acceptance => "acceptance",
        }
    }

    /// The range that `value` lies outside of, in words.
    fn broken_range(self, value: f64) -> Option<&'static str> {
        match self {
            Self::Acceptance => (!(0.0..=1.0).contains(&value)).then_some("from 0 to 1"),
            Self::Cost | Self::Weight => (!Range::WEIGHT.contains(value)).then_some(Range::WEIGHT.words),
        }
    }
}
