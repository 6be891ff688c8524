//! The whole kernel under a few tentative arcs, kept as rank-one terms beside it.
//!
//! An arc then costs a few passes over the nodes, where an update of the kernel costs their square.

use super::block::{KernelBlock, LEAST_DAMPING};
use crate::solve::vector::add_scaled;

pub(crate) struct Tentative<'a> {
    kernel: &'a KernelBlock,
    pub(crate) scores: Vec<f64>,
    /// For each head, how much more a unit of score there gives the first watched node than the second.
    pub(crate) leads: Vec<f64>,
    watched: [usize; 2],
    terms: Vec<RankOneTerm>,
}

/// Adds `column[u] * row[v]` to the entry `(u, v)`. It holds a run of arcs into one head.
struct RankOneTerm {
    head: usize,
    column: Vec<f64>,
    row: Vec<f64>,
}

impl<'a> Tentative<'a> {
    pub(crate) fn new(kernel: &'a KernelBlock, [a, b]: [usize; 2]) -> Self {
        let leads = (0..kernel.scores.len()).map(|head| kernel.row(head)[a] - kernel.row(head)[b]).collect();
        Self { kernel, scores: kernel.scores.clone(), leads, watched: [a, b], terms: Vec::new() }
    }

    /// Like [`KernelBlock::strength`].
    pub(crate) fn strength(&self, tail: usize, head: usize) -> Option<f64> {
        let added: f64 = self.terms.iter().map(|term| term.column[head] * term.row[tail]).sum();
        let formula = self.kernel.formula();
        let damping = formula.damping(1.0, self.kernel.row(head)[tail] + added);
        (damping > LEAST_DAMPING).then(|| formula.alpha * self.scores[tail] / damping)
    }

    /// At least the strength of any arc from a tail with this score, since `K(v, u) <= alpha s(u)`.
    pub(crate) fn most_strength(&self, score: f64) -> f64 {
        let formula = self.kernel.formula();
        formula.alpha * score / formula.least_damping(score).max(LEAST_DAMPING)
    }

    /// Adds an arc. Changes nothing and returns false if alpha would be out of range.
    pub(crate) fn link(&mut self, tail: usize, head: usize) -> bool {
        let Some(strength) = self.strength(tail, head) else { return false };
        let mut column: Vec<f64> = (0..self.scores.len()).map(|node| self.kernel.row(node)[tail]).collect();
        for term in self.terms.iter() {
            add_scaled(&mut column, term.row[tail], &term.column);
        }
        if self.terms.last().is_none_or(|last| last.head != head) {
            let mut row = self.kernel.row(head).to_vec();
            for term in self.terms.iter() {
                add_scaled(&mut row, term.column[head], &term.row);
            }
            self.terms.push(RankOneTerm { head, column: vec![0.0; row.len()], row });
        }
        let term = self.terms.last_mut().expect("the head has a term by now");
        // Arcs into a head only scale its own row.
        let strength = strength * (1.0 + term.column[head]);
        let (weight, [a, b]) = (strength / self.scores[tail], self.watched);
        add_scaled(&mut term.column, weight, &column);
        add_scaled(&mut self.leads, weight * (term.row[a] - term.row[b]), &column);
        add_scaled(&mut self.scores, strength, &term.row);
        true
    }
}
