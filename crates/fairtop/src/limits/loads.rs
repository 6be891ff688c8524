//! The load limits for a short list of nodes, as counters that a search can copy.

use super::Draft;
use crate::graph::NodeId;

/// How many more new links each node may give and take. Nodes go by their place in the list.
#[derive(Debug, Clone)]
pub(crate) struct Loads {
    may_give: Vec<usize>,
    may_take: Vec<usize>,
    /// How many more links may name each node as their source.
    may_be_asked: Vec<usize>,
    mutual: bool,
}

impl Loads {
    pub(crate) fn new(draft: &Draft<'_>, nodes: &[NodeId]) -> Self {
        Self {
            may_give: nodes.iter().map(|&node| draft.room_out(node)).collect(),
            may_take: nodes.iter().map(|&node| draft.room_in(node)).collect(),
            may_be_asked: nodes.iter().map(|&node| draft.room_to_ask(node)).collect(),
            mutual: draft.graph.is_mutual(),
        }
    }

    /// How many more links `head` may take.
    #[inline]
    pub(crate) fn room_in(&self, head: usize) -> usize {
        self.may_take[head]
    }

    /// Whether `tail` may give one more. A mutual link is also taken by its tail.
    #[inline]
    pub(crate) fn may_give(&self, tail: usize) -> bool {
        self.may_be_asked[tail] > 0 && if self.mutual { self.may_take[tail] > 0 } else { self.may_give[tail] > 0 }
    }

    pub(crate) fn add(&mut self, tail: usize, head: usize) {
        self.may_take[head] -= 1;
        self.may_be_asked[tail] -= 1;
        *self.tail_room(tail) -= 1;
    }

    pub(crate) fn remove(&mut self, tail: usize, head: usize) {
        self.may_take[head] += 1;
        self.may_be_asked[tail] += 1;
        *self.tail_room(tail) += 1;
    }

    fn tail_room(&mut self, tail: usize) -> &mut usize {
        if self.mutual { &mut self.may_take[tail] } else { &mut self.may_give[tail] }
    }
}
