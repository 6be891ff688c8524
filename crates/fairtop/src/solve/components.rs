//! Strongly connected components, by Tarjan's algorithm without recursion.

use crate::graph::{Adjacency, NodeId};
use crate::memory;

/// How many entries of a row are prefetched when its node is entered.
const PREFETCHED: usize = 32;

/// The components of a graph, each after all those that it can reach.
pub(super) struct Components {
    /// Within a component, in the order in which the search left them.
    nodes: Vec<NodeId>,
    ends: Vec<usize>,
}

impl Components {
    pub(super) fn of(graph: &Adjacency) -> Self {
        const UNSEEN: u32 = 0;
        const DONE: u32 = u32::MAX;
        let mut low = memory::zeroed::<u32>(graph.nodes());
        let mut found = Self { nodes: memory::with_capacity(graph.nodes()), ends: Vec::new() };
        let mut waiting = Vec::new();
        let mut path = Vec::new();
        let mut clock = 0;

        for root in (0..graph.nodes()).map(NodeId::at) {
            let mut next = (low[root.index()] == UNSEEN).then_some(root);
            loop {
                if let Some(node) = next.take() {
                    clock += 1;
                    low[node.index()] = clock;
                    for other in graph.row(node).iter().take(PREFETCHED) {
                        memory::prefetch(&low, other.index());
                    }
                    memory::reserve(&mut path, 1);
                    path.push((node, clock, graph.row(node), waiting.len()));
                }
                let Some((node, entered, rest, waited)) = path.last_mut() else { break };
                let mut lowest = low[node.index()];
                while let Some(&other) = rest.first() {
                    if low[other.index()] == UNSEEN {
                        next = Some(other);
                        break;
                    }
                    lowest = lowest.min(low[other.index()]);
                    *rest = &rest[1..];
                }
                low[node.index()] = lowest;
                if next.is_none() {
                    waiting.push(*node);
                    if lowest == *entered {
                        found.nodes.extend(waiting.drain(*waited..).inspect(|member| low[member.index()] = DONE));
                        found.ends.push(found.nodes.len());
                    }
                    path.pop();
                }
            }
        }
        found
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &[NodeId]> {
        self.ends.iter().scan(0, |start, &end| Some(&self.nodes[std::mem::replace(start, end)..end]))
    }

    /// All nodes, so that every arc runs forward but for those that close a cycle.
    pub(super) fn into_downstream_order(mut self) -> Vec<NodeId> {
        self.nodes.reverse();
        self.nodes
    }
}
