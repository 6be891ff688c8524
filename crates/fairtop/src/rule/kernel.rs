//! The kernel model: some rows of the kernel, kept exact under edits of any kind.
//!
//! Whatever happens to one source's links changes one row of the walk's matrix, and so the kernel by a term of rank one
//! (Sherman-Morrison). The *step* of that update is the change in what a unit of score at the source sends on. It is a
//! sum of the rows of the edit's heads and, where the source divides its score, of the source's own row.

use std::sync::Arc as Shared;

use super::block::LEAST_DAMPING;
use super::sources::BARE;
use super::{OrderedNodes, Scores};
use crate::graph::{Arc, NodeId};
use crate::solve::vector::{add_scaled, vectorized};

#[derive(Clone)]
pub(super) struct Kernel<'a> {
    scores: &'a Scores<'a>,
    /// The nodes of the columns, and the row of each, if it has one.
    nodes: Shared<OrderedNodes>,
    row_of: Shared<Vec<Option<usize>>>,
    /// The rows one after another, and last the scores, which an update changes in the same way.
    entries: Vec<f64>,
    /// For each column, the out-weight that the edits have added.
    added: Vec<f64>,
}

/// The step for the arcs of one tail: the sum of some rows with their factors, less `dilution` at the tail itself.
struct Step {
    tail: usize,
    rows: [(usize, f64); 3],
    dilution: f64,
    added: f64,
}

impl<'a> Kernel<'a> {
    /// `rows` has `K(head, node)` for each of the `heads` and each of the `nodes`.
    pub(super) fn new(
        scores: &'a Scores<'a>,
        nodes: Shared<OrderedNodes>,
        heads: &OrderedNodes,
        mut rows: Vec<f64>,
    ) -> Self {
        rows.extend(nodes.iter().map(|&node| scores.value(node)));
        let row_of = Shared::new(nodes.iter().map(|node| heads.get_index_of(node)).collect());
        Self { scores, added: vec![0.0; nodes.len()], nodes, row_of, entries: rows }
    }

    /// How many numbers an update touches.
    pub(super) fn size(&self) -> usize {
        self.entries.len()
    }

    pub(super) fn copy_from(&mut self, other: &Self) {
        self.entries.clone_from(&other.entries);
        self.added.clone_from(&other.added);
    }

    fn row(&self, row: usize) -> &[f64] {
        &self.entries[row * self.nodes.len()..][..self.nodes.len()]
    }

    fn values(&self) -> &[f64] {
        &self.entries[self.entries.len() - self.nodes.len()..]
    }

    pub(super) fn calibrate(&mut self, values: &[f64]) {
        let start = self.entries.len() - self.nodes.len();
        for (score, node) in self.entries[start..].iter_mut().zip(self.nodes.iter()) {
            *score = values[node.index()];
        }
    }

    /// `K` between two columns' nodes, as far as it is known.
    pub(super) fn entry(&self, from: usize, to: usize) -> f64 {
        self.row_of[from].map_or(f64::from(from == to), |row| self.row(row)[to])
    }

    /// What a link of this `weight` carries, once its source has `more` out-weight.
    pub(super) fn carried(&self, source: NodeId, weight: f64, more: f64) -> f64 {
        let Some(tail) = self.nodes.get_index_of(&source) else { return 0.0 };
        self.scores.formula.carried(
            self.values()[tail],
            weight,
            self.scores.out_weight(source) + self.added[tail] + more,
        )
    }

    /// `None` if a row is missing, or if the arcs would put alpha out of range.
    fn step(&self, source: NodeId, arcs: &[Arc], sign: f64) -> Option<Step> {
        let own = || arcs.iter().filter(|arc| arc.tail == source);
        let tail = self.nodes.get_index_of(&source)?;
        let added = sign * own().map(|arc| arc.weight).sum::<f64>();
        let old_weight = self.scores.out_weight(source) + self.added[tail];
        let is_bare = self.scores.divides() && old_weight + added <= BARE * old_weight;
        let mut step = Step { tail, rows: [(0, 0.0); 3], dilution: 0.0, added };
        if self.scores.divides() {
            step.dilution = if is_bare { -1.0 } else { -added / (old_weight + added) };
            step.rows[0] = (self.row_of[tail]?, step.dilution);
        }
        for (term, arc) in step.rows[1..].iter_mut().zip(own()).filter(|_| !is_bare) {
            let factor = self.scores.formula.passed_on(1.0, sign * arc.weight, old_weight + added);
            *term = (self.row_of[self.nodes.get_index_of(&arc.head)?]?, factor);
        }
        let returned: f64 = step.rows.iter().map(|&(row, factor)| factor * self.row(row)[tail]).sum();
        let damping = 1.0 - (returned - step.dilution);
        step.rows.iter_mut().for_each(|(_, factor)| *factor /= damping);
        step.dilution /= damping;
        (damping > LEAST_DAMPING).then_some(step)
    }

    /// Adds to `shifts` what the `arcs` of one edit would do to the first `watched` scores, in multiples of `unit`. The
    /// tails of a mutual link are taken one at a time. Returns the entries that it read, or `None` if it cannot tell.
    pub(super) fn preview(&self, arcs: &[Arc], unit: f64, shifts: &mut [f32]) -> Option<usize> {
        let mut read = 0;
        for source in tails(arcs) {
            let step = self.step(source, arcs, 1.0)?;
            let sent = self.values()[step.tail] / unit;
            for &(row, factor) in step.rows.iter().filter(|term| term.1 != 0.0) {
                read += shifts.len();
                let (row, factor) = (self.row(row), sent * factor);
                vectorized(
                    #[inline(always)]
                    || shifts.iter_mut().zip(row).for_each(|(shift, entry)| *shift += (factor * entry) as f32),
                );
            }
            if let Some(own) = shifts.get_mut(step.tail) {
                *own -= (sent * step.dilution) as f32;
            }
        }
        Some(read)
    }

    /// Makes the `arcs` of one edit, and sets `shifts` to what they did. Returns the entries that it updated, or `None`,
    /// with nothing changed, if it cannot make them.
    pub(super) fn apply(&mut self, arcs: &[Arc], unit: f64, shifts: &mut [f32]) -> Option<usize> {
        let before = self.values()[..shifts.len()].to_vec();
        for (done, source) in tails(arcs).enumerate() {
            if self.update(source, arcs, 1.0).is_none() {
                tails(arcs).take(done).for_each(|source| _ = self.update(source, arcs, -1.0));
                return None;
            }
        }
        for (shift, (after, before)) in shifts.iter_mut().zip(self.values().iter().zip(before)) {
            *shift = ((after - before) / unit) as f32;
        }
        Some(tails(arcs).count() * self.size())
    }

    fn update(&mut self, source: NodeId, arcs: &[Arc], sign: f64) -> Option<()> {
        let step = self.step(source, arcs, sign)?;
        let mut sum = vec![0.0; self.nodes.len()];
        for &(row, factor) in step.rows.iter().filter(|term| term.1 != 0.0) {
            add_scaled(&mut sum, factor, self.row(row));
        }
        sum[step.tail] -= step.dilution;
        self.added[step.tail] += step.added;
        vectorized(
            #[inline(always)]
            || {
                for row in self.entries.chunks_mut(sum.len()).filter(|row| row[step.tail] != 0.0) {
                    add_scaled(row, row[step.tail], &sum);
                }
            },
        );
        Some(())
    }
}

/// The tails of some arcs, each once.
fn tails(arcs: &[Arc]) -> impl Iterator<Item = NodeId> {
    (0..arcs.len()).filter(|&at| arcs[..at].iter().all(|earlier| earlier.tail != arcs[at].tail)).map(|at| arcs[at].tail)
}
