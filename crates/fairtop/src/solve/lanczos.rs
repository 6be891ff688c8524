//! The largest eigenvalue of a symmetric graph, by Lanczos iteration.
//!
//! It keeps only three vectors and never restarts. So on a grid or a road network, whose leading eigenvalues lie close
//! together, it needs about the square root of the steps that restarted Arnoldi iteration does. The vectors lose their
//! orthogonality only once the largest eigenvalue has been found, which does that value no harm (Paige 1980).

use super::sweep::row_sums;
use super::vector::{dot, par_add_scaled, update_parts};
use crate::graph::{Adjacency, NodeId};
use crate::memory;
use crate::monitor::{Halt, Monitor};

/// The value is worked out after every so many steps, or after a sixteenth more steps.
const LEAST_STRIDE: usize = 16;
/// It has converged once it rises by less than this share from one look to the next.
const STAGNATION: f64 = 1e-14;

pub(super) fn is_symmetric(graph: &Adjacency) -> bool {
    let has_mirror = |tail: NodeId, (head, weight): (NodeId, f64)| {
        graph.position(head, tail).is_some_and(|at| graph.entry(at).1 == weight)
    };
    (0..graph.nodes()).map(NodeId::at).all(|tail| graph.weighted_row(tail).all(|arc| has_mirror(tail, arc)))
}

/// The largest eigenvalue from a positive `start`, unless that takes more than `most_steps`.
pub(super) fn largest_eigenvalue(
    graph: &Adjacency,
    start: &[f64],
    most_steps: usize,
    monitor: &Monitor,
) -> Result<Option<f64>, Halt> {
    let scale = |x: &mut [f64], factor: f64| update_parts(x, |_, x| x.iter_mut().for_each(|x| *x *= factor));
    let mut current = memory::copied(start);
    scale(&mut current, dot(start, start).sqrt().recip());
    let [mut previous, mut next] = [(); 2].map(|()| memory::zeroed::<f64>(start.len()));
    // Each row of the tridiagonal matrix: the entry on the diagonal, and the one to its left.
    let mut rows: Vec<(f64, f64)> = Vec::new();
    let (mut left, mut value, mut next_look) = (0.0, 0.0, LEAST_STRIDE);
    while rows.len() < most_steps {
        monitor.spend(graph.arcs() + graph.nodes())?;
        row_sums(graph, 1.0, &current, &mut next);
        let diagonal = dot(&current, &next);
        update_parts(&mut next, |range, next| {
            for (next, (current, previous)) in next.iter_mut().zip(current[range.clone()].iter().zip(&previous[range]))
            {
                *next -= diagonal * current + left * previous;
            }
        });
        rows.push((diagonal, left));
        left = dot(&next, &next).sqrt();
        let is_exhausted = left <= STAGNATION * rows[0].0;
        if rows.len() == next_look || is_exhausted {
            monitor.report("spectral radius", rows.len() as u64, 0);
            let before = std::mem::replace(&mut value, largest_of_tridiagonal(&rows, graph.max_strength()));
            if is_exhausted || value - before <= STAGNATION * value {
                return Ok(Some(value));
            }
            next_look += LEAST_STRIDE.max(rows.len() / LEAST_STRIDE);
        }
        previous.fill(0.0);
        par_add_scaled(&mut previous, left.recip(), &next);
        std::mem::swap(&mut previous, &mut current);
    }
    Ok(None)
}

/// Bisects between 0 and `ceiling`. A shift is above all eigenvalues exactly where every pivot is positive.
fn largest_of_tridiagonal(rows: &[(f64, f64)], ceiling: f64) -> f64 {
    let is_above = |shift: f64| {
        let next = |pivot: f64, &(diagonal, left): &(f64, f64)| {
            Some(shift - diagonal - left / pivot * left).filter(|&pivot| pivot > 0.0)
        };
        rows.iter().try_fold(1.0, next).is_some()
    };
    let (mut low, mut high) = (0.0f64, ceiling);
    while high - low > f64::EPSILON * high {
        let middle = low.midpoint(high);
        *(if is_above(middle) { &mut high } else { &mut low }) = middle;
    }
    high
}
