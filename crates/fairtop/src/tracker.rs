//! The ranking of a graph that is being edited, kept only as precise as each decision needs.

use crate::graph::{Arc, Change, Graph, NodeId};
use crate::monitor::{Halt, Monitor};
use crate::ranking::{Leaders, View};
use crate::rule::System;
use crate::solve::{FINEST, ResidualSolver};

/// Two scores, each off by the error, can reverse a comparison within this many times the error.
pub(crate) const ERROR_MARGIN: f64 = 2.5;

pub(crate) struct Tracker<'a> {
    graph: &'a Graph,
    system: System<'a>,
    leaders: Leaders<'a>,
    monitor: &'a Monitor,
}

impl<'a> Tracker<'a> {
    pub(crate) fn new(graph: &'a Graph, system: System<'a>, leaders: Leaders<'a>, monitor: &'a Monitor) -> Self {
        Self { graph, system, leaders, monitor }
    }

    pub(crate) fn apply(&mut self, change: Change) {
        for arc in change.arcs(self.graph) {
            self.change(arc);
        }
    }

    pub(crate) fn undo(&mut self, change: Change) {
        for arc in change.arcs(self.graph) {
            self.change(arc.negated());
        }
    }

    fn change(&mut self, arc: Arc) {
        self.system.change(arc);
        self.leaders.set_out_weight(arc.tail, || self.system.out_weight(arc.tail));
    }

    /// Forgets the scores but not the edits: the way back after [`Halt::Diverged`].
    pub(crate) fn restart(&mut self) {
        self.system.restart();
    }

    pub(crate) fn system(&self) -> &System<'a> {
        &self.system
    }

    /// Takes over the scores of a tracker that has the same edits.
    pub(crate) fn resume(&mut self, mut solver: ResidualSolver) {
        solver.mark_all_changed();
        *self.system.solver() = solver;
    }

    pub(crate) fn into_solver(self) -> ResidualSolver {
        self.system.into_solver()
    }

    /// The scores, whatever their error.
    pub(crate) fn into_values(self) -> Vec<f64> {
        self.system.into_values()
    }

    /// The scores, within a relative `tolerance`.
    pub(crate) fn scores(&mut self, tolerance: f64) -> Result<&[f64], Halt> {
        self.system.refine(tolerance, self.monitor)?;
        Ok(self.system.values())
    }

    /// Raises `node` as an edge into it would, by a fixed `amount`.
    pub(crate) fn inject(&mut self, node: NodeId, amount: f64) {
        self.system.solver().inject(node, amount);
    }

    /// Runs `read` on scores within a relative `tolerance`. Returns its answer and its slack.
    pub(crate) fn consult<T>(&mut self, tolerance: f64, read: impl FnMut(&View<'_>) -> T) -> Result<(T, f64), Halt> {
        self.scores(tolerance)?;
        let changed = self.system.solver().take_changed();
        self.leaders.update(self.system.values(), changed.as_deref());
        self.monitor.spend(self.leaders.work(changed.as_ref().map_or(self.graph.node_count(), Vec::len)))?;
        Ok(self.leaders.consult(self.system.values(), read))
    }

    /// What `decide` would return on the exact scores of the whole edited graph.
    ///
    /// The view notes the closest call among the comparisons made. While the proved error of the
    /// scores could reverse that call, they are refined and the decision is made again.
    pub(crate) fn decide<T>(&mut self, mut decide: impl FnMut(&View<'_>) -> T) -> Result<T, Halt> {
        self.monitor.check()?;
        let mut tolerance = self.system.coarse_tolerance();
        loop {
            let (decision, slack) = self.consult(tolerance, &mut decide)?;
            let error = self.system.error();
            if ERROR_MARGIN * error < slack || error <= FINEST || tolerance <= FINEST {
                return Ok(decision);
            }
            tolerance = (slack / 3.0).clamp(error / 1000.0, error / 2.0).max(FINEST);
        }
    }

    /// Refines a row of the edited graph's kernel, so that entry `v` is within `tolerance * s(v)`.
    pub(crate) fn refine_row(&self, row: &mut ResidualSolver, tolerance: f64) -> Result<(), Halt> {
        row.refine(self.system.operator(), tolerance, self.monitor).map(drop)
    }
}
