//! A few rows and columns of the Katz kernel, on which additions can be tried without touching the graph.
//!
//! An arc `u -> v` changes the kernel by a multiple of column `u` times row `v` (Sherman-Morrison).
//! So the rows of some heads, cut down to some watched nodes, are closed under every arc from a
//! watched node into a head.

use rayon::prelude::*;

use super::{Formula, Scores};
use crate::graph::NodeId;
use crate::monitor::{Halt, Monitor};
use crate::solve::vector::{add_scaled, peak, vectorized};
use crate::solve::{CRITICAL, Operator, ResidualSolver};

/// A heuristic passes over arcs that leave less damping than this, since their effect is mostly rounding.
pub(crate) const LEAST_DAMPING: f64 = 1e-7;

/// Watched nodes and heads go by their positions in the two lists that the block was made from.
#[derive(Debug)]
pub(crate) struct KernelBlock {
    formula: Formula,
    pub(crate) scores: Vec<f64>,
    rows: Vec<f64>,
    /// Arcs that leave no more damping than this count as out of range.
    least_damping: f64,
}

/// The rows `K(head, .)` at the `watched` nodes, one after another.
pub(super) fn kernel_rows(
    operator: &Operator<'_>,
    heads: &[NodeId],
    watched: &[NodeId],
    tolerance: f64,
    monitor: &Monitor,
) -> Result<Vec<f64>, Halt> {
    let mut rows = vec![0.0; heads.len() * watched.len()];
    let share = heads.len().div_ceil(2 * rayon::current_num_threads()).max(1);
    rows.par_chunks_mut(share * watched.len()).zip(heads.par_chunks(share)).try_for_each(|(rows, heads)| {
        let mut solver = ResidualSolver::empty(operator.nodes());
        for (row, &head) in rows.chunks_mut(watched.len()).zip(heads) {
            monitor.spend(operator.nodes())?;
            solver.clear();
            solver.inject(head, 1.0);
            solver.refine(operator, tolerance, monitor)?;
            for (entry, &node) in row.iter_mut().zip(watched) {
                *entry = solver.value(node).max(0.0);
            }
        }
        Ok(())
    })?;
    Ok(rows)
}

impl KernelBlock {
    /// The rows of the `heads`. Entry `v` of a row is within `tolerance` times the score
    /// that `v` has for a base of 1.
    pub(crate) fn new(
        scores: &Scores<'_>,
        watched: &[NodeId],
        heads: &[NodeId],
        tolerance: f64,
        monitor: &Monitor,
    ) -> Result<Self, Halt> {
        debug_assert!(!scores.divides(), "under PageRank an arc changes more than one entry");
        Ok(Self {
            formula: scores.formula,
            rows: kernel_rows(&scores.operator(), heads, watched, tolerance, monitor)?,
            scores: watched.iter().map(|&node| scores.value(node)).collect(),
            least_damping: LEAST_DAMPING,
        })
    }

    /// The whole kernel, with nodes at their own indices.
    pub(crate) fn whole(scores: &Scores<'_>, monitor: &Monitor) -> Result<Self, Halt> {
        let nodes: Vec<NodeId> = scores.graph().nodes().collect();
        Self::new(scores, &nodes, &nodes, 1e-15, monitor)
    }

    /// Refuses only the arcs that verification would. The damping is at least `1 - alpha * rho`.
    pub(crate) fn up_to_the_limit(self) -> Self {
        Self { least_damping: (1.0 - CRITICAL) / 2.0, ..self }
    }

    pub(crate) fn formula(&self) -> Formula {
        self.formula
    }

    /// How many numbers an update touches.
    pub(crate) fn size(&self) -> usize {
        self.rows.len()
    }

    #[inline]
    pub(crate) fn row(&self, head: usize) -> &[f64] {
        &self.rows[head * self.scores.len()..][..self.scores.len()]
    }

    pub(crate) fn largest_entry(&self) -> f64 {
        peak(&self.rows)
    }

    /// The most that walks through `arcs` further arcs of this `weight` add to any entry.
    pub(crate) fn detour(&self, arcs: usize, weight: f64) -> f64 {
        let largest = self.largest_entry();
        let feedback = self.formula.alpha * weight * arcs as f64 * largest;
        if feedback < 0.999 { largest * feedback / (1.0 - feedback) } else { f64::INFINITY }
    }

    /// The direct gain of an arc from `tail`.
    #[inline]
    pub(crate) fn gain(&self, tail: usize, weight: f64) -> f64 {
        self.formula.alpha * weight * self.scores[tail]
    }

    /// The paper's lambda: the arc raises every score by this times the head's row. `None` if the
    /// arc would push alpha out of range.
    #[inline]
    pub(crate) fn strength(&self, tail: usize, head: usize, weight: f64) -> Option<f64> {
        let damping = self.formula.damping(weight, self.row(head)[tail]);
        (damping > self.least_damping).then(|| self.gain(tail, weight) / damping)
    }

    /// Adds arcs `(tail, weight)` into `head`, or with a negative weight takes them away, in one
    /// rank-one update. Changes nothing and returns false if alpha would be out of range.
    #[must_use]
    pub(crate) fn relink(&mut self, head: usize, tails: &[(usize, f64)]) -> bool {
        let alpha = self.formula.alpha;
        let net = |values: &[f64]| tails.iter().map(|&(tail, weight)| weight * values[tail]).sum::<f64>();
        let through = self.row(head).to_vec();
        let damping = 1.0 - alpha * net(&through);
        if damping <= self.least_damping {
            return false;
        }
        vectorized(
            #[inline(always)]
            || {
                for row in self.rows.chunks_mut(through.len()).chain([self.scores.as_mut_slice()]) {
                    let factor = alpha * net(row) / damping;
                    if factor != 0.0 {
                        add_scaled(row, factor, &through);
                    }
                }
            },
        );
        true
    }

    /// Adds an edit: one arc, or both if it is `mutual`. Returns false, changing nothing, if alpha
    /// would be out of range.
    #[must_use]
    pub(crate) fn link(&mut self, tail: usize, head: usize, weight: f64, mutual: bool) -> bool {
        if !self.relink(head, &[(tail, weight)]) {
            return false;
        }
        let valid = !mutual || self.relink(tail, &[(head, weight)]);
        if !valid {
            self.unlink(tail, head, weight, false);
        }
        valid
    }

    /// Taking an arc away only adds damping, so this fails only on a kernel that has lost its digits.
    pub(crate) fn unlink(&mut self, tail: usize, head: usize, weight: f64, mutual: bool) {
        if self.relink(head, &[(tail, -weight)]) && mutual {
            _ = self.relink(tail, &[(head, -weight)]);
        }
    }
}

impl Clone for KernelBlock {
    fn clone(&self) -> Self {
        Self { scores: self.scores.clone(), rows: self.rows.clone(), ..*self }
    }

    fn clone_from(&mut self, other: &Self) {
        self.formula = other.formula;
        self.least_damping = other.least_damping;
        self.scores.clone_from(&other.scores);
        self.rows.clone_from(&other.rows);
    }
}
