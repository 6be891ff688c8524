//! FairGD: projected gradient descent on the edge weights, towards fair PageRank mass.

use rayon::prelude::*;

use super::settle::settle;
use super::walk::{Walk, damped_sums};
use crate::graph::NodeId;
use crate::memory::split;
use crate::monitor::{Halt, Monitor};

const STEPS: u64 = 50;
const RATE: f64 = 1.0;
/// The precision of the solves inside a step. The final PageRank is solved in full.
const INNER_TOLERANCE: f64 = 1e-6;

/// Lowers the mean squared gap between the groups' PageRank mass and their `shares`.
pub(super) fn descend(
    walk: &mut Walk<'_>,
    shares: &[f64],
    ranks: &mut Vec<f64>,
    monitor: &Monitor,
) -> Result<(), Halt> {
    let graph = walk.graph;
    let groups = walk.groups;
    let damping = walk.damping;
    let mut values = vec![0.0; graph.node_count()];
    for step in 0..STEPS {
        monitor.report("descending", step, STEPS);
        walk.solve(ranks, INNER_TOLERANCE, monitor)?;
        let mut slopes: Vec<f64> = shares.iter().map(|share| -share).collect();
        for node in graph.nodes() {
            slopes[groups.of(node).index()] += ranks[node.index()];
        }
        for slope in slopes.iter_mut() {
            *slope *= 2.0 / shares.len() as f64;
        }
        adjoint(walk, &slopes, &mut values, monitor)?;

        // The loss changes with the weight of u -> v by damping * rank(u) * value(v).
        let rows = split(&mut walk.weights, graph.nodes().map(|node| graph.successors(node).len()));
        rows.into_par_iter().enumerate().for_each(|(node, weights)| {
            let successors = graph.successors(NodeId::at(node));
            for (weight, to) in weights.iter_mut().zip(successors) {
                *weight -= RATE * damping * ranks[node] * values[to.index()];
            }
            project(weights);
        });
    }
    Ok(())
}

/// Solves `value = slope + damping * P value`: what a unit of rank at each node adds to the loss.
fn adjoint(walk: &Walk<'_>, slopes: &[f64], values: &mut Vec<f64>, monitor: &Monitor) -> Result<(), Halt> {
    let outgoing = walk.graph.outgoing();
    let tolerance = INNER_TOLERANCE * crate::solve::vector::peak(slopes).max(1e-6);
    let multiply = |values: &[f64], next: &mut [f64]| {
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        damped_sums(walk.damping, outgoing, &walk.weights, values, next, |node| {
            if outgoing.row(node).is_empty() { mean } else { 0.0 }
        });
    };
    settle(
        values,
        walk.damping,
        |node| slopes[walk.groups.of(NodeId::at(node)).index()],
        multiply,
        |_| tolerance,
        monitor,
    )
}

/// The nearest point of the probability simplex (Michelot's method).
fn project(weights: &mut [f64]) {
    let mut shift = f64::NEG_INFINITY;
    let mut kept = usize::MAX;
    loop {
        let (count, sum) = weights
            .iter()
            .filter(|&&weight| weight > shift)
            .fold((0, 0.0), |(count, sum), weight| (count + 1, sum + weight));
        if count >= kept || count == 0 {
            break;
        }
        shift = (sum - 1.0) / count as f64;
        kept = count;
    }
    for weight in weights.iter_mut() {
        *weight = (*weight - shift).max(0.0);
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn projection_shifts_and_clips() {
        let mut weights = [1.0, 0.5, -2.0];
        super::project(&mut weights);
        assert_eq!(weights, [0.75, 0.25, 0.0]);
    }
}
