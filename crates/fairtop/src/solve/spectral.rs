//! The spectral radius of a graph.
//!
//! It is the largest Perron root among the strongly connected components, which makes acyclic and
//! disconnected graphs exact. Restarted Arnoldi iteration finds each root, periodic or not. Where that
//! is slow on a symmetric component, Lanczos iteration goes on. Long thin components, where both stall, are the ones with sparse LU factors: Noda's inverse
//! iteration finishes them. It also keeps its digits where weights differ widely.

use super::components::Components;
use super::elimination::Pattern;
use super::lanczos;
use super::sweep::{MANY_SWEEPS, row_sums};
use super::vector::{add_scaled, dot, par_add_scaled, peak, update_parts};
use crate::graph::{Adjacency, Listed, NodeId};
use crate::memory;
use crate::monitor::{Halt, Monitor};

const KRYLOV_DIMENSION: usize = 14;
const TOLERANCE: f64 = 1e-12;
/// Restarts after which Arnoldi iteration counts as stalled.
const PATIENCE: usize = 60;
/// Restarts after which a symmetric component goes to Lanczos iteration.
const PATIENCE_IF_SYMMETRIC: usize = 3;
/// That may take so many times the square root of the nodes in steps. A square grid needs about three times.
const LANCZOS_STEPS: usize = 12;
/// Squaring a matrix this often separates eigenvalues that differ in the last bit.
const MOST_SQUARINGS: usize = 56;
/// Arnoldi iteration is trusted where the weights lie within this factor of each other.
const WIDE_SPAN: f64 = 1e6;
const MOST_NODA_STEPS: usize = 500;
/// In place of a local number: the node is in another component.
const OUTSIDE: u32 = u32::MAX;

pub(crate) fn radius(graph: &Adjacency, monitor: &Monitor) -> Result<f64, Halt> {
    radius_of(graph, &Components::of(graph), monitor)
}

pub(super) fn radius_of(graph: &Adjacency, components: &Components, monitor: &Monitor) -> Result<f64, Halt> {
    let is_cyclic = |members: &&[NodeId]| members.len() > 1 || graph.position(members[0], members[0]).is_some();
    let mut cyclic: Vec<&[NodeId]> = components.iter().filter(is_cyclic).collect();
    cyclic.sort_by_key(|members| std::cmp::Reverse(members.len()));
    let weighted = graph.weights().is_some();
    let mut local = vec![OUTSIDE; graph.nodes()];
    let mut best = 0.0;
    for members in cyclic {
        let ceiling = if weighted { f64::INFINITY } else { members.len() as f64 };
        if members.iter().all(|&node| graph.strength(node).min(ceiling) <= best) {
            continue;
        }
        if let Some(root) = giant_root(graph, members, monitor)? {
            best = root.max(best);
            continue;
        }
        let mut members = members.to_vec();
        members.sort_unstable();
        for (node, at) in members.iter().zip(0..) {
            local[node.index()] = at;
        }
        let row = |at: NodeId| {
            let arcs = graph.weighted_row(members[at.index()]).map(|(other, weight)| (local[other.index()], weight));
            arcs.filter(|&(other, _)| other != OUTSIDE).map(|(other, weight)| (NodeId::at(other as usize), weight))
        };
        let part = Adjacency::build(members.len(), &Listed { nodes: members.len(), weighted, row });
        for node in &members {
            local[node.index()] = OUTSIDE;
        }
        best = perron_root(&part, monitor)?.max(best);
    }
    Ok(best)
}

/// The root of a component that holds most of a large graph, without a copy of it, unless Arnoldi stalls.
fn giant_root(graph: &Adjacency, members: &[NodeId], monitor: &Monitor) -> Result<Option<f64>, Halt> {
    let is_giant = 2 * members.len() > graph.nodes();
    let Some(tiles) = is_giant.then(|| graph.tiles(MANY_SWEEPS)).flatten() else { return Ok(None) };
    let mut basis: Vec<Vec<f64>> = (0..=KRYLOV_DIMENSION).map(|_| memory::zeroed(graph.nodes())).collect();
    for node in members {
        basis[0][node.index()] = 1.0;
    }
    let others: Vec<usize> = (0..graph.nodes()).filter(|&node| basis[0][node] == 0.0).collect();
    let product = |x: &[f64], y: &mut [f64]| {
        tiles.weighted_sums(x, y, |y, sum| *y = sum);
        for &node in &others {
            y[node] = 0.0;
        }
    };
    for restart in 1..=PATIENCE {
        monitor.report("spectral radius", restart as u64, 0);
        let best = arnoldi_cycle(product, &mut basis, monitor)?;
        if best.has_converged() {
            return Ok(Some(best.value));
        }
        if restart == PATIENCE_IF_SYMMETRIC && lanczos::is_symmetric(graph) {
            let start = basis.swap_remove(0);
            drop(basis);
            return lanczos::largest_eigenvalue(graph, &start, LANCZOS_STEPS * members.len().isqrt(), monitor);
        }
    }
    Ok(None)
}

fn perron_root(graph: &Adjacency, monitor: &Monitor) -> Result<f64, Halt> {
    let n = graph.nodes();
    let widest = graph.max_strength();
    if (0..n).all(|node| graph.strength(NodeId::at(node)) == widest) {
        return Ok(widest);
    }
    let may_eliminate = n <= 2_000 || graph.arcs() <= 8 * n;
    if may_eliminate
        && is_badly_scaled(graph)
        && let Some(root) = noda(graph, monitor)?
    {
        return Ok(root);
    }
    let mut basis: Vec<Vec<f64>> = (0..=KRYLOV_DIMENSION.min(n)).map(|_| memory::zeroed(n)).collect();
    basis[0].fill(1.0);
    let mut root = 0.0;
    for restart in 1..=50 * PATIENCE {
        monitor.report("spectral radius", restart as u64, 0);
        let best = arnoldi_cycle(|x, y| row_sums(graph, 1.0, x, y), &mut basis, monitor)?;
        root = best.value;
        if best.has_converged() {
            break;
        }
        if restart == PATIENCE_IF_SYMMETRIC
            && !is_badly_scaled(graph)
            && lanczos::is_symmetric(graph)
            && let Some(root) = lanczos::largest_eigenvalue(graph, &basis[0], LANCZOS_STEPS * n.isqrt(), monitor)?
        {
            return Ok(root);
        }
        if restart == PATIENCE
            && may_eliminate
            && let Some(root) = noda(graph, monitor)?
        {
            return Ok(root);
        }
    }
    Ok(root)
}

/// There a Ritz value can be far from the root though its residual is tiny.
fn is_badly_scaled(graph: &Adjacency) -> bool {
    let Some(weights) = graph.weights() else { return false };
    weights.iter().copied().fold(f64::MAX, f64::min) * WIDE_SPAN < peak(weights)
}

/// Replaces `basis[0]` by a better Perron vector. `product(x, y)` sets `y` to the matrix times `x`.
fn arnoldi_cycle(
    product: impl Fn(&[f64], &mut [f64]),
    basis: &mut [Vec<f64>],
    monitor: &Monitor,
) -> Result<RitzPair, Halt> {
    let normalise = |x: &mut [f64]| {
        let norm = dot(x, x).sqrt();
        update_parts(x, |_, x| x.iter_mut().for_each(|x| *x /= norm));
        norm
    };
    normalise(&mut basis[0]);
    let mut hessenberg = vec![vec![0.0; basis.len()]; basis.len()];
    let mut best = RitzPair { value: 0.0, vector: vec![1.0], residual: f64::INFINITY };
    for size in 1..basis.len() {
        monitor.check()?;
        let (known, rest) = basis.split_at_mut(size);
        let next = &mut rest[0];
        product(&known[size - 1], next);
        for (row, earlier) in known.iter().enumerate() {
            hessenberg[row][size - 1] = dot(earlier, next);
            par_add_scaled(next, -hessenberg[row][size - 1], earlier);
        }
        let remainder = normalise(next);
        hessenberg[size][size - 1] = remainder;
        best = RitzPair::rightmost(&hessenberg, size);
        if best.has_converged() || remainder == 0.0 {
            break;
        }
    }
    let (first, others) = basis.split_at_mut(1);
    update_parts(&mut first[0], |range, first| {
        for x in first.iter_mut() {
            *x *= best.vector[0];
        }
        for (other, &weight) in others.iter().zip(&best.vector[1..]) {
            add_scaled(first, weight, &other[range.clone()]);
        }
        for x in first.iter_mut() {
            *x = x.abs();
        }
    });
    Ok(best)
}

/// An approximate eigenpair, with its vector in the Arnoldi basis.
struct RitzPair {
    value: f64,
    vector: Vec<f64>,
    residual: f64,
}

impl RitzPair {
    fn has_converged(&self) -> bool {
        self.residual <= TOLERANCE * self.value
    }
    /// From the leading `size` columns of a Hessenberg matrix. A shift makes the rightmost eigenvalue
    /// the dominant one, and repeated squaring leaves only its vector. If it is not real, the residual says so.
    fn rightmost(hessenberg: &[Vec<f64>], size: usize) -> Self {
        let mut power: Vec<f64> = hessenberg[..size].iter().flat_map(|row| &row[..size]).copied().collect();
        let shift = peak(&power);
        for at in 0..size {
            power[at * size + at] += shift;
        }
        for _ in 0..MOST_SQUARINGS {
            let scale = peak(&power).max(f64::MIN_POSITIVE);
            for entry in power.iter_mut() {
                *entry /= scale;
            }
            let mut square = vec![0.0; power.len()];
            for (row, result) in power.chunks(size).zip(square.chunks_mut(size)) {
                for (&entry, other) in row.iter().zip(power.chunks(size)) {
                    add_scaled(result, entry, other);
                }
            }
            power = square;
        }
        let columns = (0..size).map(|column| power.iter().skip(column).step_by(size).copied().collect::<Vec<f64>>());
        let mut vector = columns.max_by(|a, b| peak(a).total_cmp(&peak(b))).unwrap_or_default();
        let norm = dot(&vector, &vector).sqrt();
        if !norm.is_normal() {
            return Self { value: hessenberg[0][0], vector: vec![1.0], residual: f64::INFINITY };
        }
        for entry in vector.iter_mut() {
            *entry /= norm;
        }
        let mut image: Vec<f64> = hessenberg[..=size].iter().map(|row| dot(&row[..size], &vector)).collect();
        let value = dot(&image[..size], &vector);
        add_scaled(&mut image, -value, &vector);
        Self { value, vector, residual: dot(&image, &image).sqrt() }
    }
}

/// Inverse iteration, shifted by the Collatz-Wielandt upper bound, which falls to the root.
fn noda(graph: &Adjacency, monitor: &Monitor) -> Result<Option<f64>, Halt> {
    let Some(pattern) = Pattern::of(graph) else { return Ok(None) };
    let mut x = vec![1.0; graph.nodes()];
    let mut upper = graph.max_strength();
    for _ in 0..MOST_NODA_STEPS {
        monitor.check()?;
        // The shifted matrix has a positive inverse until the shift meets the root.
        let Some(y) = pattern.solve(graph, upper, &x).filter(|y| peak(y).is_finite()) else {
            return Ok(Some(upper));
        };
        let fall = x.iter().zip(&y).map(|(x, y)| x / y).filter(|&ratio| ratio > 0.0).fold(upper, f64::min);
        upper -= fall;
        if fall <= TOLERANCE * upper {
            return Ok(Some(upper));
        }
        let scale = peak(&y);
        x = y.iter().map(|y| (y / scale).max(1e-250)).collect();
    }
    Ok(None)
}
