//! A standard recommender of links, on the original graph and without weights.
//!
//! | graph | the score of `u -> v` |
//! | --- | --- |
//! | one-mode | Adamic and Adar's: the sum of `1 / ln(neighbours of x)` over the common neighbours `x` |
//! | two-mode | the chance that a walk from `u` to a target, back to a source and out again ends at `v` |
//!
//! Neighbours count in either direction, and a node is not its own neighbour.

mod acquaintance;
mod lists;
mod outlook;

pub(crate) use acquaintance::acquaintances;
pub(crate) use lists::Recommender;
pub(crate) use outlook::Outlook;

use crate::graph::{Direction, Graph, NodeId};

/// Puts the neighbours of `node` in `found`, each once and in node order.
fn neighbours(graph: &Graph, node: NodeId, found: &mut Vec<NodeId>) {
    found.clear();
    let out = graph.successors(node);
    if graph.direction() == Direction::Directed {
        let into = graph.predecessors(node);
        let (mut i, mut j) = (0, 0);
        while i < out.len() && j < into.len() {
            let (a, b) = (out[i], into[j]);
            found.push(a.min(b));
            i += usize::from(a <= b);
            j += usize::from(b <= a);
        }
        found.extend_from_slice(&out[i..]);
        found.extend_from_slice(&into[j..]);
    } else {
        found.extend_from_slice(out);
    }
    if let Ok(at) = found.binary_search(&node) {
        found.remove(at);
    }
}
