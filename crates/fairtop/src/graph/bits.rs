//! A set of nodes, a bit each.

use super::NodeId;

#[derive(Debug, Clone, Default)]
pub(crate) struct NodeBits(Vec<u64>);

impl NodeBits {
    /// An empty set, for a graph of so many nodes.
    pub(crate) fn new(node_count: usize) -> Self {
        Self(vec![0; node_count.div_ceil(64)])
    }

    pub(crate) fn of(node_count: usize, nodes: impl Iterator<Item = NodeId>) -> Self {
        let mut bits = Self::new(node_count);
        bits.extend(nodes);
        bits
    }

    #[inline]
    pub(crate) fn contains(&self, node: NodeId) -> bool {
        self.0[node.index() / 64] >> (node.index() % 64) & 1 == 1
    }

    /// Says whether the node is new.
    #[inline]
    pub(crate) fn insert(&mut self, node: NodeId) -> bool {
        let is_new = !self.contains(node);
        self.0[node.index() / 64] |= 1 << (node.index() % 64);
        is_new
    }

    pub(crate) fn extend(&mut self, nodes: impl Iterator<Item = NodeId>) {
        nodes.for_each(|node| _ = self.insert(node));
    }

    /// Takes out the `nodes`, and any others in their words. It empties a sparse set in proportion to its size.
    pub(crate) fn clear_around(&mut self, nodes: &[NodeId]) {
        nodes.iter().for_each(|node| self.0[node.index() / 64] = 0);
    }
}
