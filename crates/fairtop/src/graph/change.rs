//! The three kinds of edits.

use std::fmt;
use std::str::FromStr;

use super::{Edit, Graph, NodeId};
use crate::error::Fault;
use crate::plain_error::{PlainError, PlainResult};

/// A kind of edit.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Default, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Action {
    /// A new link.
    #[default]
    Add,
    /// A link is taken away.
    Remove,
    /// A link keeps its source and its weight, and gets another target.
    Rewire,
}

impl Action {
    pub(crate) const ALL: [Self; 3] = [Self::Add, Self::Remove, Self::Rewire];

    /// The name on the command line and in files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Add => "add",
            Self::Remove => "remove",
            Self::Rewire => "rewire",
        }
    }
}

impl FromStr for Action {
    type Err = PlainError;

    fn from_str(text: &str) -> PlainResult<Self> {
        let found = Self::ALL.into_iter().find(|action| action.name().eq_ignore_ascii_case(text.trim()));
        found.ok_or_else(|| Fault::setting(format!("no action {text:?}; there are add, remove and rewire")).into())
    }
}

impl fmt::Display for Action {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// A directed edge with its weight. In a list of changes, a negative weight takes the edge away.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Arc {
    pub(crate) tail: NodeId,
    pub(crate) head: NodeId,
    pub(crate) weight: f64,
}

impl Arc {
    /// The arc that cancels this one.
    pub(crate) fn negated(self) -> Self {
        Self { weight: -self.weight, ..self }
    }

    pub(crate) fn reversed(self) -> Self {
        Self { tail: self.head, head: self.tail, ..self }
    }
}

/// One edit of any kind. On an undirected graph it applies to the mutual link as a whole.
///
/// ```
/// use fairtop::{Change, Direction, Edit, Graph};
///
/// let graph = Graph::from_edges([("a", "b"), ("b", "c")], Direction::Directed)?;
/// let [a, b, c] = ["a", "b", "c"].map(|name| graph.find(name).unwrap());
/// let edited = graph.edited(&[Change::rewire(&graph, Edit::new(a, b), c)])?;
/// assert_eq!(edited.successors(a), [c]);
/// # Ok::<(), fairtop::Fault>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Change {
    source: NodeId,
    old_target: Option<NodeId>,
    new_target: Option<NodeId>,
    weight: f64,
}

impl Change {
    /// Adds a link of this weight. In a graph without weights it is 1.
    pub fn add(link: Edit, weight: f64) -> Self {
        Self { source: link.source, old_target: None, new_target: Some(link.target), weight }
    }

    /// Takes a link of `graph` away.
    pub fn remove(graph: &Graph, link: Edit) -> Self {
        Self::removal(link, graph.weight(link.source, link.target).unwrap_or(0.0))
    }

    /// The same for a link whose weight is known.
    pub(crate) fn removal(link: Edit, weight: f64) -> Self {
        Self { source: link.source, old_target: Some(link.target), new_target: None, weight }
    }

    /// Moves a link of `graph` to `new_target`.
    pub fn rewire(graph: &Graph, link: Edit, new_target: NodeId) -> Self {
        Self::remove(graph, link).moved_to(new_target)
    }

    /// A removal or a rewiring, as a rewiring to `target`.
    pub(crate) fn moved_to(self, target: NodeId) -> Self {
        Self { new_target: Some(target), ..self }
    }

    /// An addition or a removal, spelt from its other end. A rewiring has only one spelling.
    pub(crate) fn turned(self) -> Option<Self> {
        let Edit { source, target } = self.link();
        let end = |end: Option<NodeId>| end.map(|_| source);
        let turned =
            Self { source: target, old_target: end(self.old_target), new_target: end(self.new_target), ..self };
        (self.action() != Action::Rewire).then_some(turned)
    }

    /// Its kind.
    pub fn action(self) -> Action {
        match (self.old_target, self.new_target) {
            (None, _) => Action::Add,
            (_, None) => Action::Remove,
            _ => Action::Rewire,
        }
    }

    /// The node whose links change.
    pub fn source(self) -> NodeId {
        self.source
    }

    /// The link that it makes, if any.
    pub fn made(self) -> Option<Edit> {
        self.new_target.map(|target| Edit::new(self.source, target))
    }

    /// The link that it takes away, if any.
    pub fn dropped(self) -> Option<Edit> {
        self.old_target.map(|target| Edit::new(self.source, target))
    }

    /// The link that it makes, or else the one that it takes away.
    pub fn link(self) -> Edit {
        self.made().or(self.dropped()).expect("every constructor sets a target")
    }

    /// The weight of that link.
    pub fn weight(self) -> f64 {
        self.weight
    }

    /// The arcs that it takes away, then those that it adds.
    pub(crate) fn arcs(self, graph: &Graph) -> impl Iterator<Item = Arc> + use<> {
        let signed = |link: Option<Edit>, weight: f64| {
            let ends = link.map(|link| graph.arcs_of(link));
            ends.into_iter().flatten().map(move |(tail, head)| Arc { tail, head, weight })
        };
        signed(self.dropped(), -self.weight).chain(signed(self.made(), self.weight))
    }
}
