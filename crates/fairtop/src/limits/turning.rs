//! Choosing which end of each mutual link is asked, so that no node is asked too often.
//!
//! It is a bipartite matching of links to their ends, found by augmenting paths.

use foldhash::HashSet;

use super::{Draft, Limit};
use crate::graph::{Change, NodeId};

impl Draft<'_> {
    /// The `changes`, of which as few as it takes are spelt from their other end. Where no choice of ends keeps to the
    /// limit, some node is still asked too often.
    pub(crate) fn turned(&self, changes: &[Change]) -> Vec<Change> {
        if !self.graph.has_turnable_links() || !self.rules.has(Limit::MaxAsked) {
            return changes.to_vec();
        }
        let mut placed = Vec::with_capacity(changes.len());
        for &change in changes {
            placed.push(change);
            self.relieve(change.source(), &mut placed, &mut HashSet::default());
        }
        placed
    }

    /// Turns links along a path from `node`, if it is asked too often, to one that has room. Says whether none is left
    /// asked too often.
    fn relieve(&self, node: NodeId, placed: &mut [Change], visited: &mut HashSet<NodeId>) -> bool {
        if placed.iter().filter(|change| change.source() == node).count() <= self.room_to_ask(node) {
            return true;
        }
        visited.insert(node);
        for at in (0..placed.len()).rev() {
            let change = placed[at];
            let turned =
                change.turned().filter(|turned| change.source() == node && !visited.contains(&turned.source()));
            if let Some(turned) = turned {
                placed[at] = turned;
                if self.relieve(turned.source(), placed, visited) {
                    return true;
                }
                placed[at] = change;
            }
        }
        false
    }
}
