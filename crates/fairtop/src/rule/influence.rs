//! The columns of the kernel at a few watched nodes, under any rule: how much of a unit anywhere reaches each of them.
//!
//! They are solved on a core of the graph, in single precision, so they are only good enough for a search.

use rayon::prelude::*;

use super::{OrderedNodes, Scores};
use crate::graph::NodeId;
use crate::memory;
use crate::monitor::{Halt, Monitor};
use crate::solve::vector::vectorized;

const MOST_SWEEPS: usize = 24;
/// Sweeps end once no entry moves by this share of what one link passes on.
const SETTLED: f32 = 2e-3;
/// Columns are solved in panels of this many, each on one thread.
const PANEL: usize = 64;
/// Rows are a multiple of this long.
pub(crate) const ROW_CHUNK: usize = 16;

pub(super) struct Influence {
    /// The watched nodes first.
    core: OrderedNodes,
    /// The length of a row: the watched nodes, filled up to whole vector registers.
    width: usize,
    /// `K(core node, watched node)`, a row for each core node.
    kernel: Vec<f32>,
}

impl Influence {
    /// `core` begins with the `watched` nodes.
    pub(super) fn new(
        scores: &Scores<'_>,
        core: OrderedNodes,
        watched: usize,
        monitor: &Monitor,
    ) -> Result<Self, Halt> {
        let graph = scores.graph();
        let row = |&node: &NodeId| -> Vec<(u32, f32)> {
            let chance = |weight| scores.formula.passed_on(1.0, weight, scores.out_weight(node)) as f32;
            let inside = |(head, weight)| Some((core.get_index_of(&head)? as u32, chance(weight)));
            graph.weighted_successors(node).filter_map(inside).collect()
        };
        let steps: Vec<Vec<(u32, f32)>> = Vec::from_iter(&core).into_par_iter().map(row).collect();
        let strongest = steps.iter().flatten().map(|step| step.1).fold(0.0, f32::max).min(1.0);
        let solve = |panel| {
            let columns = panel * PANEL..watched.min((panel + 1) * PANEL);
            vectorized(
                #[inline(always)]
                || solve_panel(&steps, columns, strongest, monitor),
            )
        };
        let panels: Vec<_> = (0..watched.div_ceil(PANEL)).into_par_iter().map(solve).collect::<Result<_, _>>()?;
        let width = watched.next_multiple_of(ROW_CHUNK);
        let mut kernel = memory::with_capacity(core.len() * width);
        for node in 0..core.len() {
            for (at, panel) in panels.iter().enumerate() {
                kernel.extend_from_slice(&panel[node][..PANEL.min(width - at * PANEL)]);
            }
        }
        Ok(Self { core, width, kernel })
    }

    /// What a unit at `node` gives each watched node, if `node` is in the core.
    pub(super) fn row(&self, node: NodeId) -> Option<&[f32]> {
        Some(&self.kernel[self.core.get_index_of(&node)? * self.width..][..self.width])
    }

    /// The same for the watched node at this place.
    pub(super) fn watched_row(&self, place: usize) -> &[f32] {
        &self.kernel[place * self.width..][..self.width]
    }
}

#[inline(always)]
pub(super) fn add_scaled(y: &mut [f32], scale: f32, x: &[f32]) {
    for (y, x) in y.iter_mut().zip(x) {
        *y += scale * x;
    }
}

/// Gauss-Seidel sweeps on `K = I + P K`, for a few columns at once.
#[inline(always)]
fn solve_panel(
    steps: &[Vec<(u32, f32)>],
    columns: std::ops::Range<usize>,
    strongest: f32,
    monitor: &Monitor,
) -> Result<Vec<[f32; PANEL]>, Halt> {
    let mut panel = vec![[0.0; PANEL]; steps.len()];
    let work = steps.iter().map(|steps| steps.len() + 2).sum::<usize>() * PANEL / ROW_CHUNK;
    for _ in 0..MOST_SWEEPS {
        monitor.spend(work)?;
        let mut moved = [0.0f32; PANEL];
        for (node, steps) in steps.iter().enumerate() {
            let mut row = [0.0; PANEL];
            if columns.contains(&node) {
                row[node - columns.start] = 1.0;
            }
            for &(head, chance) in steps {
                add_scaled(&mut row, chance, &panel[head as usize]);
            }
            for ((moved, new), old) in moved.iter_mut().zip(&mut row).zip(&panel[node]) {
                // Subnormal numbers would slow every later sum.
                *new = if *new < 1e-20 { 0.0 } else { *new };
                *moved = moved.max(*new - old);
            }
            panel[node] = row;
        }
        if moved.iter().all(|&moved| moved <= SETTLED * strongest) {
            break;
        }
    }
    Ok(panel)
}
