//! Scores that come from elsewhere, such as a platform's own ranker.

use std::sync::Arc;

use rayon::slice::ParallelSliceMut;

use crate::error::{Fault, Result};
use crate::graph::Graph;
use crate::memory;

#[derive(Debug, Clone)]
pub(super) struct Given {
    /// As they were given. Not a number stands for no score.
    pub(super) scores: Arc<Vec<f64>>,
    /// A ranking needs scores from 0, of which a missing one is the lowest. Others are ranked by their places in order.
    pub(super) is_ranked_by_place: bool,
}

impl Given {
    /// With it come the values by which the nodes are ranked.
    pub(super) fn new(graph: &Graph, scores: &[f64]) -> Result<(Self, Vec<f64>)> {
        if scores.len() != graph.node_count() {
            return Err(Fault::graph(format!("there are {} scores for {} nodes", scores.len(), graph.node_count())));
        }
        if let Some(node) = graph.nodes().find(|node| scores[node.index()].is_infinite()) {
            return Err(Fault::graph(format!("the score of node {:?} is infinite", graph.name(node))));
        }
        let has_missing = scores.iter().any(|score| score.is_nan());
        let is_ranked_by_place = scores.iter().any(|&score| score < 0.0 || (has_missing && score == 0.0));
        let mut rising = Vec::new();
        if is_ranked_by_place {
            rising = memory::collected(scores.iter().copied().filter(|score| !score.is_nan()));
            rising.par_sort_unstable_by(f64::total_cmp);
        }
        let value = |&score: &f64| match score {
            _ if score.is_nan() => 0.0,
            _ if is_ranked_by_place => 1.0 + rising.partition_point(|&lower| lower < score) as f64,
            _ => score.abs(),
        };
        let values = memory::collected(scores.iter().map(value));
        Ok((Self { scores: memory::copied(scores).into(), is_ranked_by_place }, values))
    }
}
