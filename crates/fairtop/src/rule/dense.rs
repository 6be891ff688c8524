//! The whole kernel of a small graph, under edits of every kind and either rule.
//!
//! Whatever happens to one source's links changes one row of the walk's matrix, and so the kernel by
//! a term of rank one (Sherman-Morrison). With `f = K(u, .) - e_u` what a unit of score at `u` sends
//! on, the scores change by `s(u) (f' - f) / (1 - (f' - f)(u))`.
//!
//! These updates subtract, and lose digits where weights differ widely or alpha nears its limit. So the
//! system carries a bound on its error, and whoever proves something from it must allow for that.

use super::block::{LEAST_DAMPING, kernel_rows};
use super::{Formula, Scores};
use crate::graph::{Arc, NodeId};
use crate::monitor::{Halt, Monitor};
use crate::solve::FINEST;
use crate::solve::vector::{add_scaled, peak};

/// The residual to which the kernel is solved.
const KERNEL_TOLERANCE: f64 = 1e-15;
/// The rounding of one update, as a share of the largest number in it.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// How an update went. After any but `Done`, the system is of no further use.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Update {
    /// No score is off by more than this.
    Done(f64),
    /// The arithmetic cannot tell the scores, or whether alpha is in range.
    Doubtful,
    OutOfRange,
}

#[derive(Debug, Clone)]
pub(crate) struct DenseSystem {
    formula: Formula,
    pub(crate) scores: Vec<f64>,
    kernel: Vec<f64>,
    outputs: Vec<OutLinks>,
    /// The largest entry of the kernel, and the most that an entry or a score is off.
    largest: f64,
    kernel_error: f64,
    score_error: f64,
}

/// A source's links.
#[derive(Debug, Clone, Copy)]
struct OutLinks {
    links: usize,
    weight: f64,
    /// The largest that `weight` has been, which sets its rounding.
    most_weight: f64,
}

impl DenseSystem {
    pub(crate) fn new(scores: &Scores<'_>, monitor: &Monitor) -> Result<Self, Halt> {
        let outgoing = scores.graph().outgoing();
        let nodes: Vec<NodeId> = scores.graph().nodes().collect();
        let kernel = kernel_rows(&scores.operator(), &nodes, &nodes, KERNEL_TOLERANCE, monitor)?;
        let output = |&node: &NodeId| {
            let weight = outgoing.strength(node) + scores.outside_weight(node);
            OutLinks {
                links: outgoing.degree(node) + usize::from(scores.outside_weight(node) > 0.0),
                weight,
                most_weight: weight,
            }
        };
        // A residual is spread by a column of the kernel, and so is the rounding in it.
        let largest = peak(&kernel);
        let spread = nodes.len() as f64 * largest;
        Ok(Self {
            formula: scores.formula,
            scores: scores.values().to_vec(),
            outputs: nodes.iter().map(output).collect(),
            kernel,
            largest,
            kernel_error: (KERNEL_TOLERANCE + ROUNDING * largest) * spread,
            score_error: (FINEST + ROUNDING * spread) * peak(scores.values()),
        })
    }

    fn row(&self, node: NodeId) -> &[f64] {
        &self.kernel[node.index() * self.scores.len()..][..self.scores.len()]
    }

    fn output_after(&self, arcs: &[Arc]) -> OutLinks {
        let mut output = self.outputs[arcs[0].tail.index()];
        for arc in arcs {
            // A preview may take away a link that is already gone. The limits refuse that edit afterwards.
            output.links = if arc.weight > 0.0 { output.links + 1 } else { output.links.saturating_sub(1) };
            output.weight += arc.weight;
            output.most_weight = output.most_weight.max(output.weight);
        }
        if output.links > 0 { output } else { OutLinks { links: 0, weight: 0.0, most_weight: 0.0 } }
    }

    /// Sets `step` to what the `arcs` of one tail add to every score, for each unit that the tail sends.
    /// `Done` holds the error of the step.
    fn step(&self, arcs: &[Arc], step: &mut Vec<f64>) -> Update {
        let tail = arcs[0].tail;
        let old = self.outputs[tail.index()];
        let new = self.output_after(arcs);
        // What the old links carry more, as a share; what a unit of the arcs' weight carries; and the rounding in both.
        let (dilution, share, rounding) = match (self.formula.divides(), new.links) {
            (false, _) if self.formula.counts_links() => (0.0, 1.0, ROUNDING),
            (false, _) => (0.0, self.formula.alpha, ROUNDING),
            (true, 0) => (-1.0, 0.0, ROUNDING),
            (true, _) if new.weight <= ROUNDING * new.most_weight => return Update::Doubtful,
            (true, _) => (
                old.weight / new.weight - 1.0,
                self.formula.alpha / new.weight,
                ROUNDING * new.most_weight / new.weight,
            ),
        };
        step.clear();
        step.extend(self.row(tail).iter().map(|entry| dilution * entry));
        step[tail.index()] -= dilution;
        let mut size = dilution.abs();
        for arc in arcs {
            add_scaled(step, share * arc.weight, self.row(arc.head));
            size += (share * arc.weight).abs();
        }
        let error = size * (self.kernel_error + rounding * self.largest);
        let damping = if self.formula.counts_links() { 1.0 } else { 1.0 - step[tail.index()] };
        if damping + error < 0.0 && !self.formula.divides() {
            return Update::OutOfRange;
        } else if damping - 2.0 * error < LEAST_DAMPING {
            return Update::Doubtful;
        }
        for entry in step.iter_mut() {
            *entry /= damping;
        }
        Update::Done(error * (1.0 + peak(step)) / (damping - error))
    }

    /// What a step is multiplied by, and the error that the scores then have.
    fn scale_and_error(&self, tail: NodeId, step: &[f64], step_error: f64) -> (f64, f64) {
        let largest_step = peak(step);
        let (sent, sent_error) =
            if self.formula.counts_links() { (1.0, 0.0) } else { (self.scores[tail.index()], self.score_error) };
        (
            sent,
            self.score_error + sent_error * largest_step + (sent + sent_error) * (step_error + ROUNDING * largest_step),
        )
    }

    /// Makes one edit, whose arcs come by tail, the tails that only lose first.
    pub(crate) fn apply(&mut self, arcs: &[Arc]) -> Update {
        let mut step = Vec::new();
        for same in arcs.chunk_by(|a, b| a.tail == b.tail) {
            let tail = same[0].tail;
            let step_error = match self.step(same, &mut step) {
                Update::Done(error) => error,
                failed => return failed,
            };
            let (sent, score_error) = self.scale_and_error(tail, &step, step_error);
            add_scaled(&mut self.scores, sent, &step);
            // Rounding can take a score that should be 0 below it, and the ranking needs none to be negative.
            for score in &mut self.scores {
                *score = score.max(0.0);
            }
            self.score_error = score_error;
            self.outputs[tail.index()] = self.output_after(same);
            if !self.formula.counts_links() {
                for row in self.kernel.chunks_mut(step.len()) {
                    add_scaled(row, row[tail.index()], &step);
                }
                let largest_step = peak(&step);
                self.kernel_error += self.kernel_error * largest_step
                    + (self.largest + self.kernel_error) * (step_error + ROUNDING * largest_step);
                self.largest = peak(&self.kernel);
            }
        }
        Update::Done(self.score_error)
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
        let step_error = match self.step(arcs, scores) {
            Update::Done(error) => error,
            failed => return failed,
        };
        let (sent, error) = self.scale_and_error(tail, scores, step_error);
        for (after, before) in scores.iter_mut().zip(&self.scores) {
            *after = (before + *after * sent).max(0.0);
        }
        Update::Done(error)
    }
}
