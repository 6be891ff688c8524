//! The linear system of a graph that is being edited: what an edit does to its matrix and residual.

use super::Scores;
use crate::graph::{Arc, NodeId, Overlay};
use crate::memory;
use crate::monitor::{Halt, Monitor};
use crate::solve::{FINEST, Operator, ResidualSolver};

pub(crate) struct System<'a> {
    original: &'a Scores<'a>,
    operator: Operator<'a>,
    solver: ResidualSolver,
}

impl<'a> System<'a> {
    pub(crate) fn new(original: &'a Scores<'a>) -> Self {
        let solver = ResidualSolver::at_rest(memory::copied(original.values()));
        Self { original, operator: original.operator(), solver }
    }

    /// The system with many arcs changed at once.
    pub(crate) fn with_arcs(original: &'a Scores<'a>, arcs: Vec<Arc>) -> Self {
        let operator = Self::edited_operator(original, arcs);
        let solver = Self::first_order(original, &operator);
        Self { original, operator, solver }
    }

    pub(super) fn edited_operator(original: &'a Scores<'a>, arcs: Vec<Arc>) -> Operator<'a> {
        let mut operator = original.operator();
        operator.overlay = Overlay::of(arcs);
        if let Some(divisors) = &mut operator.divisors {
            let mut tails: Vec<NodeId> = operator.overlay.arcs().map(|arc| arc.tail).collect();
            tails.dedup();
            for tail in tails {
                memory::made_own(divisors)[tail.index()] =
                    original.formula.divisor(out_weight(original, &operator.overlay, tail));
            }
        }
        operator
    }

    /// The original scores as a guess, with the residual that the edits leave.
    fn first_order(original: &Scores<'_>, operator: &Operator<'_>) -> ResidualSolver {
        let guess = memory::copied(original.values());
        if original.divides() {
            return ResidualSolver::from_guess(operator, |node| original.base_at(node), guess);
        }
        let mut residual = memory::zeroed::<f64>(guess.len());
        for arc in operator.overlay.arcs() {
            residual[arc.head.index()] += operator.share(arc.tail, guess[arc.tail.index()]) * arc.weight;
        }
        ResidualSolver::resume(guess, residual)
    }

    /// Adds an arc, or with a negative weight takes one away.
    pub(crate) fn change(&mut self, arc: Arc) {
        if self.original.formula.counts_links() {
            return self.solver.shift(arc.head, arc.weight);
        }
        let score = self.solver.values()[arc.tail.index()];
        let old_share = self.operator.share(arc.tail, score);
        self.operator.overlay.insert(arc);
        self.solver.inject(arc.head, old_share * arc.weight);
        if let Some(divisors) = &mut self.operator.divisors {
            let out_weight = out_weight(self.original, &self.operator.overlay, arc.tail);
            memory::made_own(divisors)[arc.tail.index()] = self.original.formula.divisor(out_weight);
            let difference = self.operator.share(arc.tail, score) - old_share;
            self.operator.spread(arc.tail, |head, weight| self.solver.inject(head, difference * weight));
        }
    }

    /// A source's total out-weight, with the edits.
    pub(crate) fn out_weight(&self, source: NodeId) -> f64 {
        out_weight(self.original, &self.operator.overlay, source)
    }

    /// Forgets the scores but not the edits: the way back after [`Halt::Diverged`].
    pub(crate) fn restart(&mut self) {
        self.solver = Self::first_order(self.original, &self.operator);
    }

    /// Brings the scores within a relative `tolerance`.
    pub(crate) fn refine(&mut self, tolerance: f64, monitor: &Monitor) -> Result<(), Halt> {
        self.original.converge(&mut self.solver, &self.operator, tolerance * self.original.residual_unit, monitor)
    }

    /// The relative error of the scores.
    pub(crate) fn error(&self) -> f64 {
        self.solver.error() / self.original.residual_unit
    }

    /// An error at which the gain of a single link begins to show.
    pub(crate) fn coarse_tolerance(&self) -> f64 {
        let weight = if self.original.divides() { 1.0 } else { self.original.graph().lightest() };
        (1e-3 * (self.original.alpha() * weight).min(1.0).sqrt()).max(FINEST)
    }

    pub(crate) fn solver(&mut self) -> &mut ResidualSolver {
        &mut self.solver
    }

    pub(crate) fn values(&self) -> &[f64] {
        self.solver.values()
    }

    pub(crate) fn into_solver(self) -> ResidualSolver {
        self.solver
    }

    pub(crate) fn into_values(self) -> Vec<f64> {
        self.solver.into_values()
    }

    pub(crate) fn work(&self) -> usize {
        self.solver.work()
    }

    pub(crate) fn operator(&self) -> &Operator<'a> {
        &self.operator
    }
}

/// It is summed anew, so that a source without links has exactly 0.
fn out_weight(original: &Scores<'_>, overlay: &Overlay, source: NodeId) -> f64 {
    let graph = original.graph();
    let inside = if graph.is_weighted() {
        overlay.merged_row(graph.outgoing(), source).iter().map(|&(_, weight)| weight).sum()
    } else {
        graph.successors(source).len() as f64 + overlay.row(source).map(|arc| arc.weight).sum::<f64>()
    };
    inside + original.outside_weight(source)
}
