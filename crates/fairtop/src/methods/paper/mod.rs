//! The published methods that add edges. Each is only its choice of batch, in a [`GreedyLoop`](super::greedy_loop).

pub(super) mod blade;
pub(super) mod dense;
pub(super) mod gap_greedy;
pub(super) mod katz_mass;
pub(super) mod pagerank_mass;
pub(super) mod same_group;
