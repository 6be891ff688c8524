//! The whole kernel of a small graph, under edits of every kind and either rule.
//!
//! Whatever happens to one source's links changes one row of the walk's matrix, and so the kernel by
//! a term of rank one (Sherman-Morrison). With `f = K(u, .) - e_u` what a unit of score at `u` sends
//! on, the scores change by `s(u) (f' - f) / (1 - (f' - f)(u))`.

use super::block::{LEAST_DAMPING, kernel_rows};
use super::{Formula, Scores};
use crate::graph::{Arc, NodeId};
use crate::monitor::{Halt, Monitor};
use crate::solve::CRITICAL;
use crate::solve::vector::add_scaled;

/// How an update went. After any but `Done`, the system is of no further use.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Update {
    Done,
    /// Alpha is so close to the end of its range that the arithmetic cannot tell.
    Doubtful,
    OutOfRange,
}

#[derive(Debug, Clone)]
pub(crate) struct DenseSystem {
    formula: Formula,
    pub(crate) scores: Vec<f64>,
    kernel: Vec<f64>,
    /// Each source's number of links, and their total weight.
    outputs: Vec<(usize, f64)>,
}

impl DenseSystem {
    pub(crate) fn new(scores: &Scores<'_>, monitor: &Monitor) -> Result<Self, Halt> {
        let outgoing = scores.graph().outgoing();
        let nodes: Vec<NodeId> = scores.graph().nodes().collect();
        Ok(Self {
            formula: scores.formula,
            scores: scores.values().to_vec(),
            kernel: kernel_rows(&scores.operator(), &nodes, &nodes, 1e-15, monitor)?,
            outputs: nodes.iter().map(|&node| (outgoing.degree(node), outgoing.strength(node))).collect(),
        })
    }

    fn row(&self, node: NodeId) -> &[f64] {
        &self.kernel[node.index() * self.scores.len()..][..self.scores.len()]
    }

    fn output_after(&self, arcs: &[Arc]) -> (usize, f64) {
        let (mut links, mut weight) = self.outputs[arcs[0].tail.index()];
        for arc in arcs {
            // A preview may take away a link that is already gone. The limits refuse that edit afterwards.
            links = if arc.weight > 0.0 { links + 1 } else { links.saturating_sub(1) };
            weight += arc.weight;
        }
        (links, if links > 0 { weight } else { 0.0 })
    }

    /// Sets `step` to what the `arcs` of one tail add to every score, for each unit of the tail's.
    fn step(&self, arcs: &[Arc], step: &mut Vec<f64>) -> Update {
        let tail = arcs[0].tail;
        let old_divisor = self.formula.divisor(self.outputs[tail.index()].1);
        let new_divisor = self.formula.divisor(self.output_after(arcs).1);
        let dilution = old_divisor / new_divisor - 1.0;
        step.clear();
        step.extend(self.row(tail).iter().map(|entry| dilution * entry));
        step[tail.index()] -= dilution;
        for arc in arcs {
            add_scaled(step, self.formula.alpha * arc.weight / new_divisor, self.row(arc.head));
        }
        let damping = 1.0 - step[tail.index()];
        for entry in step.iter_mut() {
            *entry /= damping;
        }
        match damping {
            LEAST_DAMPING.. => Update::Done,
            _ if damping < (1.0 - CRITICAL) / 2.0 => Update::OutOfRange,
            _ => Update::Doubtful,
        }
    }

    /// Makes one edit, whose arcs come by tail, the tails that only lose first.
    pub(crate) fn apply(&mut self, arcs: &[Arc]) -> Update {
        let mut step = Vec::new();
        for same in arcs.chunk_by(|a, b| a.tail == b.tail) {
            let update = self.step(same, &mut step);
            if update != Update::Done {
                return update;
            }
            let tail = same[0].tail.index();
            for row in self.kernel.chunks_mut(step.len()).chain([self.scores.as_mut_slice()]) {
                add_scaled(row, row[tail], &step);
            }
            // Rounding can take a score that should be 0 below it, and the ranking needs none to be negative.
            for score in &mut self.scores {
                *score = score.max(0.0);
            }
            self.outputs[tail] = self.output_after(same);
        }
        Update::Done
    }

    /// Sets `scores` to those after one edit. For an edit with one tail it costs a row, not the kernel.
    pub(crate) fn preview(&self, arcs: &[Arc], scores: &mut Vec<f64>) -> Update {
        let tail = arcs[0].tail;
        if arcs.iter().any(|arc| arc.tail != tail) {
            let mut edited = self.clone();
            let update = edited.apply(arcs);
            *scores = edited.scores;
            return update;
        }
        let update = self.step(arcs, scores);
        for (after, before) in scores.iter_mut().zip(&self.scores) {
            *after = (before + *after * self.scores[tail.index()]).max(0.0);
        }
        update
    }
}
