//! Proved bounds on a few whole columns of the kernel, solved side by side in single precision.
//!
//! Gauss-Seidel sweeps on `K = I + M K` from 0 only rise, so every iterate is a lower bound. If the last sweep moved no
//! entry of a column by more than `c`, the rest of the series adds at most `c (R - 1)` to it, where `R` is the row sum of
//! the kernel. Each row of `M` is scaled by the most that rounding can change its sum, toward the safe side.

use rayon::prelude::*;

use super::Scores;
use crate::graph::{Graph, NodeId};
use crate::memory;
use crate::monitor::{Halt, Monitor};
use crate::solve::vector::vectorized;

/// Columns are solved in panels of this many, each on one thread.
const PANEL: usize = 32;
/// The work of one arc in a sweep of a panel, as profiled.
const WORK_PER_ARC: usize = 3;
/// Single precision holds weights that span at most this factor, and steps within this factor of 1.
const WIDEST_SPAN: f64 = 1e9;
/// Smaller entries count as 0, since subnormal numbers would slow every later sum.
const NEGLIGIBLE: f32 = 1e-18;

pub(crate) struct Columns {
    /// For each panel, a row for each node.
    panels: Vec<Vec<Row>>,
}

/// One node's entries in a panel, on two whole cache lines.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Row([f32; PANEL]);

/// When the sweeps end: once no entry moves by more than `change`, or after so many.
#[derive(Clone, Copy)]
pub(crate) struct Settling {
    pub(crate) change: f64,
    pub(crate) sweeps: usize,
}

impl Columns {
    /// Whether single precision can hold the steps of a walk.
    pub(crate) fn fit(scores: &Scores<'_>) -> bool {
        let graph = scores.graph();
        let step = if scores.divides() { scores.alpha() } else { scores.alpha() * graph.heaviest() };
        graph.heaviest() <= WIDEST_SPAN * graph.lightest() && (1.0 / WIDEST_SPAN..WIDEST_SPAN).contains(&step)
    }

    /// The work of one sweep for so many `columns`.
    pub(crate) fn work(scores: &Scores<'_>, columns: usize) -> usize {
        columns.div_ceil(PANEL) * WORK_PER_ARC * (scores.operator().size() + 2 * scores.graph().node_count())
    }

    /// Lower bounds on the columns of the `targets`.
    pub(crate) fn below(
        scores: &Scores<'_>,
        targets: &[NodeId],
        settling: Settling,
        monitor: &Monitor,
    ) -> Result<Self, Halt> {
        let panel = |targets| Ok(solve_panel(scores, targets, -1.0, settling, monitor)?.0);
        Ok(Self { panels: targets.par_chunks(PANEL).map(panel).collect::<Result<_, Halt>>()? })
    }

    /// Upper bounds on them. `row_sum` bounds each row sum of the kernel.
    pub(crate) fn above(
        scores: &Scores<'_>,
        targets: &[NodeId],
        row_sum: impl Fn(NodeId) -> f64 + Sync,
        settling: Settling,
        monitor: &Monitor,
    ) -> Result<Self, Halt> {
        let panel = |targets| {
            let (mut rows, change) = solve_panel(scores, targets, 1.0, settling, monitor)?;
            for (row, node) in rows.iter_mut().zip(scores.graph().nodes()) {
                let sum = row_sum(node);
                for (entry, change) in row.0.iter_mut().zip(change) {
                    let rest = f64::from(change.next_up()) * (sum - 1.0) + 2.0 * f64::from(NEGLIGIBLE) * sum;
                    *entry = ((f64::from(*entry) + rest) as f32).next_up();
                }
            }
            rows.iter().flat_map(|row| row.0).all(|entry| entry.is_finite()).then_some(rows).ok_or(Halt::Diverged)
        };
        Ok(Self { panels: targets.par_chunks(PANEL).map(panel).collect::<Result<_, Halt>>()? })
    }

    /// The bound on `K(node, target)`, for the target at this place in the list.
    #[inline]
    pub(crate) fn entry(&self, node: NodeId, column: usize) -> f64 {
        self.panels[column / PANEL][node.index()].0[column % PANEL].into()
    }

    /// A node's entries, filled up with numbers that mean nothing.
    pub(crate) fn row(&self, node: NodeId) -> impl Iterator<Item = f32> {
        self.panels.iter().flat_map(move |panel| panel[node.index()].0)
    }

    /// The length of a list of weights or of totals for the columns.
    pub(crate) fn width(&self) -> usize {
        self.panels.len() * PANEL
    }

    /// The sum of a node's entries times the `weights` of the columns, within the share [`ROUNDING`](Self::ROUNDING) if
    /// no weight is negative.
    #[inline]
    pub(crate) fn weighted_sum(&self, node: NodeId, weights: &[f32]) -> f64 {
        let mut sums = [0.0; PANEL];
        for (panel, weights) in self.panels.iter().zip(weights.as_chunks::<PANEL>().0) {
            let entries = &panel[node.index()].0;
            (0..PANEL).for_each(|at| sums[at] += entries[at] * weights[at]);
        }
        for half in [16, 8, 4, 2, 1] {
            (0..half).for_each(|at| sums[at] += sums[at + half]);
        }
        sums[0].into()
    }

    /// It holds for up to 2,000 columns.
    pub(crate) const ROUNDING: f64 = 1e-5;

    /// Adds `amount` times a node's entries to the `totals` of the columns.
    #[inline]
    pub(crate) fn add_row(&self, node: NodeId, amount: f32, totals: &mut [f32]) {
        for (panel, totals) in self.panels.iter().zip(totals.as_chunks_mut::<PANEL>().0) {
            let entries = &panel[node.index()].0;
            (0..PANEL).for_each(|at| totals[at] += amount * entries[at]);
        }
    }
}

/// The columns with rounding errors of this `sign`, and how far the last sweep moved each.
fn solve_panel(
    scores: &Scores<'_>,
    targets: &[NodeId],
    sign: f64,
    settling: Settling,
    monitor: &Monitor,
) -> Result<(Vec<Row>, [f32; PANEL]), Halt> {
    let graph = scores.graph();
    let safely = |value: f64, terms: usize| {
        (value * (1.0 + sign * (terms + 8) as f64 * f64::from(f32::EPSILON)).max(0.0)) as f32
    };
    let step = |node| {
        safely(scores.formula.passed_on(1.0, graph.heaviest(), scores.out_weight(node)), graph.successors(node).len())
    };
    let steps = memory::collected(graph.nodes().map(step));
    let mut own: Vec<(NodeId, usize)> = targets.iter().copied().zip(0..).collect();
    own.sort_unstable();
    let mut rows = memory::filled(Row([0.0; PANEL]), graph.node_count());
    let mut change = [f32::INFINITY; PANEL];
    let scale = graph.heaviest().recip();
    for _ in 0..settling.sweeps {
        monitor.spend(Columns::work(scores, 1))?;
        change = [0.0; PANEL];
        let mut own = own.iter().peekable();
        vectorized(
            #[inline(always)]
            || {
                for (node, &step) in graph.nodes().zip(&steps) {
                    let mut row = row_sum(graph, node, &rows, scale);
                    for entry in &mut row {
                        *entry = if *entry * step < NEGLIGIBLE { 0.0 } else { *entry * step };
                    }
                    while let Some(&(_, column)) = own.next_if(|own| own.0 == node) {
                        row[column] += safely(1.0, 0);
                    }
                    let old = &mut rows[node.index()].0;
                    for at in 0..PANEL {
                        change[at] = if row[at] - old[at] > change[at] { row[at] - old[at] } else { change[at] };
                    }
                    *old = row;
                }
            },
        );
        if change.iter().all(|&change| f64::from(change) <= settling.change) {
            break;
        }
    }
    Ok((rows, change))
}

/// The sum of the `rows` of a node's targets, each times `scale` and the weight of its link.
#[inline(always)]
fn row_sum(graph: &Graph, node: NodeId, rows: &[Row], scale: f64) -> [f32; PANEL] {
    let mut sums = [0.0; PANEL];
    let weights = graph.outgoing().weights().map(|weights| &weights[graph.outgoing().span(node)]);
    for (place, head) in graph.successors(node).iter().enumerate() {
        let weight = weights.map_or(1.0, |weights| (weights[place] * scale) as f32);
        for (sum, entry) in sums.iter_mut().zip(&rows[head.index()].0) {
            *sum += weight * entry;
        }
    }
    sums
}
