//! The first-order effect of any edit on a few watched nodes, under either rule.
//!
//! With `K` the original kernel and `x'` the edited scores, `x' - x = K^T y` exactly, where `y` is
//! the change in what the edited sources send. So the columns of `K` at the watched nodes turn an edit
//! into a short vector. They are solved on a core of the graph, and `sources` estimates `x'`.
//! Nothing here is trusted; every design is tried on the whole graph.

use indexmap::IndexSet;
use rayon::prelude::*;

use super::Scores;
use super::sources::{EditedArcs, Flow, Sources};
use crate::graph::{Arc, NodeId};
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

pub(crate) struct Influence<'a> {
    /// The watched nodes first.
    core: IndexSet<NodeId, foldhash::fast::RandomState>,
    watched: usize,
    /// The length of a row: the watched nodes, filled up to whole vector registers.
    width: usize,
    /// The score that counts as 1 in an effect.
    unit: f64,
    /// `K(core node, watched node)`, a row for each core node.
    kernel: Vec<f32>,
    sources: Sources<'a>,
}

impl<'a> Influence<'a> {
    /// `core` begins with the `watched` nodes. Its first `sources` nodes are those whose links may be edited.
    pub(crate) fn new(
        scores: &'a Scores<'a>,
        core: IndexSet<NodeId, foldhash::fast::RandomState>,
        watched: usize,
        sources: usize,
        unit: f64,
        monitor: &Monitor,
    ) -> Result<Self, Halt> {
        let graph = scores.graph();
        let row = |&node: &NodeId| -> Vec<(u32, f32)> {
            let chance = |weight| scores.formula.passed_on(1.0, weight, scores.out_weight(node)) as f32;
            let inside = |(head, weight)| Some((core.get_index_of(&head)? as u32, chance(weight)));
            graph.weighted_successors(node).filter_map(inside).collect()
        };
        let steps: Vec<Vec<(u32, f32)>> = if scores.formula.counts_links() {
            vec![Vec::new(); core.len()]
        } else {
            Vec::from_iter(&core).into_par_iter().map(row).collect()
        };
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
        let sources = Sources::new(scores, core.iter().take(sources).copied().collect());
        Ok(Self { core, watched, width, unit, kernel, sources })
    }

    /// A node's place among the watched.
    pub(crate) fn place(&self, node: NodeId) -> Option<usize> {
        self.core.get_index_of(&node).filter(|&place| place < self.watched)
    }

    /// The length of an effect.
    pub(crate) fn width(&self) -> usize {
        self.width
    }

    pub(crate) fn sources(&self) -> &Sources<'a> {
        &self.sources
    }

    /// Lets the sources send at the scores that they have with the `edited` arcs.
    pub(crate) fn send_at(&mut self, score: impl Fn(NodeId) -> f64, edited: &EditedArcs) {
        self.sources.calibrate(score, edited);
    }

    fn add_row(&self, effect: &mut [f32], factor: f64, node: NodeId) {
        if factor != 0.0
            && let Some(row) = self.core.get_index_of(&node)
        {
            vectorized(
                #[inline(always)]
                || add_scaled(effect, (factor / self.unit) as f32, &self.kernel[row * self.width..][..self.width]),
            );
        }
    }

    /// Sets `effect` to what `arcs` add to the watched scores, on top of those `edited` so far.
    pub(crate) fn effect(&self, edited: &EditedArcs, arcs: &[Arc], effect: &mut [f32]) {
        effect.fill(0.0);
        self.sources.changes(edited, arcs, |flow| match flow {
            Flow::Into(head, amount) => self.add_row(effect, amount, head),
            Flow::Onward(tail, amount) => {
                self.add_row(effect, amount, tail);
                if let Some(own) = self.place(tail) {
                    effect[own] -= (amount / self.unit) as f32;
                }
            }
        });
    }
}

#[inline(always)]
fn add_scaled(y: &mut [f32], scale: f32, x: &[f32]) {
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
    for _ in 0..MOST_SWEEPS {
        monitor.check()?;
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
