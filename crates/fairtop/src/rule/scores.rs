//! The scores of a whole graph, before and after edits.

use std::borrow::Cow;
use std::sync::Arc;

use rayon::prelude::*;

use super::given::Given;
use super::katz;
use super::{Formula, Outflow, Properties, RankingRule, System, degree};
use crate::error::{Fault, Result};
use crate::graph::{self, Change, Direction, Graph, NodeId, Overlay};
use crate::memory;
use crate::monitor::{Halt, Monitor};
use crate::plain_error::PlainResult;
use crate::solve::vector::peak;
use crate::solve::{FINEST, Operator, ResidualSolver};
use crate::wording::rounded;

/// Where some bases are 0, scores below this share of the largest base have an absolute error only.
const NEGLIGIBLE: f64 = 1e-18;
/// Taking an arc away by its negative weight loses as many digits as the weights span. Past this
/// span, the edited graph is built instead.
const WIDE_WEIGHTS: f64 = 1e3;
/// A guess at the scores is not used if one is this many times what it was.
const FAR_GUESS: f64 = 100.0;
/// A search needs precision down to about this place in the ranking.
const SEARCHED_DEPTH: usize = 2_000;

/// The scores of a graph, each within a relative 1e-12 but for rounding. [`Scoring`](super::Scoring) makes them.
#[derive(Debug, Clone)]
pub struct Scores<'g> {
    graph: &'g Graph,
    pub(super) formula: Formula,
    pub(super) rho: Option<f64>,
    base: Option<Arc<Vec<f64>>>,
    least_base: f64,
    outside_weights: Option<Arc<Vec<f64>>>,
    /// Only where the rule divides by them.
    out_weights: Option<Vec<f64>>,
    divisors: Option<Vec<f64>>,
    /// The solution of the system, on which all arithmetic is done.
    values: Vec<f64>,
    /// The same as they are shown, where that differs.
    normalised: Option<Vec<f64>>,
    /// A residual of this size can put a score at the top off by its own size.
    pub(super) residual_unit: f64,
    pub(super) note: Option<String>,
    pub(super) seconds: f64,
    /// The user's own scores, where no rule made them.
    given: Option<Given>,
}

impl<'g> Scores<'g> {
    /// A ranking from elsewhere, to be [audited](crate::Inspection): a score for each node, in node order. The highest
    /// ranks first. A node whose score is not a number has none, and ranks last.
    pub fn given(graph: &'g Graph, scores: &[f64]) -> Result<Self> {
        let (given, values) = Given::new(graph, scores)?;
        let formula = Formula { rule: RankingRule::InDegree, alpha: 0.0, bare_divisor: 1.0 };
        Ok(Self { values, given: Some(given), ..Self::unsolved(graph, formula, None, None) })
    }

    pub(crate) fn are_given(&self) -> bool {
        self.given.is_some()
    }

    /// Whether [`scores`](Self::scores) holds only the places of given scores in their order.
    pub(crate) fn are_ranked_by_place(&self) -> bool {
        self.given.as_ref().is_some_and(|given| given.is_ranked_by_place)
    }

    /// The score to show for a node. It is not a number where a given ranking has none.
    pub(crate) fn stated(&self, node: NodeId) -> f64 {
        self.given.as_ref().map_or_else(|| self.score(node), |given| given.scores[node.index()])
    }

    pub(super) fn unsolved(
        graph: &'g Graph,
        formula: Formula,
        base: Option<Arc<Vec<f64>>>,
        outside_weights: Option<Arc<Vec<f64>>>,
    ) -> Self {
        let outside = |node: usize| outside_weights.as_ref().map_or(0.0, |weights| weights[node]);
        let strength = |node| graph.outgoing().strength(NodeId::at(node)) + outside(node);
        let out_weights: Option<Vec<f64>> = formula
            .divides()
            .then(|| memory::collected_in_parallel((0..graph.node_count()).into_par_iter().map(strength)));
        let divisors =
            out_weights.as_ref().map(|weights| memory::collected(weights.iter().map(|&out| formula.divisor(out))));
        let least_base =
            base.as_ref().map_or(formula.rule.default_base(), |base| base.iter().copied().fold(f64::MAX, f64::min));
        Self {
            graph,
            formula,
            rho: None,
            base,
            least_base,
            outside_weights,
            out_weights,
            divisors,
            values: Vec::new(),
            normalised: None,
            residual_unit: least_base,
            note: None,
            seconds: 0.0,
            given: None,
        }
    }

    pub(super) fn solve(&mut self, begun: Option<ResidualSolver>, monitor: &Monitor) -> Result<(), Halt> {
        let operator = self.operator();
        let (values, residual_unit) = if self.formula.counts_links() {
            (degree::in_degrees(self), self.graph.lightest())
        } else if self.least_base == 0.0 {
            self.solve_sparse_base(&operator, monitor)?
        } else {
            let mut solver = match begun {
                _ if self.base.is_some() || self.divides() => self.fresh_solver(|node| self.base_at(node)),
                Some(begun) => begun,
                None => katz::first_terms(self.graph.incoming(), self.alpha()),
            };
            self.converge(&mut solver, &operator, FINEST * self.least_base, monitor)?;
            (solver.into_values(), self.least_base)
        };
        self.normalised = self.divides().then(|| self.shown(memory::copied(&values)));
        self.values = values;
        self.residual_unit = residual_unit;
        Ok(())
    }

    fn fresh_solver(&self, base: impl Fn(usize) -> f64) -> ResidualSolver {
        let nodes = self.graph.node_count();
        let mut residual = memory::with_capacity(nodes);
        residual.extend((0..nodes).map(base));
        ResidualSolver::resume(memory::zeroed(nodes), residual)
    }

    /// With `t` the scores for a base of 1, the error at `v` is at most `max |residual| * t(v)`.
    /// Where some bases are 0, the least `s(v) / t(v)` is found by solving. Returns the scores, and
    /// that ratio among the highest.
    fn solve_sparse_base(&self, operator: &Operator<'_>, monitor: &Monitor) -> Result<(Vec<f64>, f64), Halt> {
        let mut unit_scores = self.fresh_solver(|_| 1.0);
        unit_scores.refine(operator, 1e-2, monitor)?;
        let unit_scores = unit_scores.into_values();
        if unit_scores.iter().any(|&score| score <= 0.0) {
            return Err(Halt::Diverged);
        }
        let mut solver = self.fresh_solver(|node| self.base_at(node));
        let floor = NEGLIGIBLE * solver.error();
        let least_ratio = |scores: &[f64], least_score: f64| {
            let counted = scores.iter().zip(&unit_scores).filter(|&(&score, _)| score != 0.0 && score >= least_score);
            counted.map(|(score, unit)| 0.9 * score / unit).fold(f64::MAX, f64::min).max(floor)
        };
        let mut unit = solver.error();
        while solver.error() > FINEST * unit {
            solver.refine(operator, FINEST * unit, monitor)?;
            // A node whose whole score still waits in its residual is not one of 0.
            let found: Vec<f64> = memory::collected(self.graph.nodes().map(|node| solver.value(node)));
            unit = least_ratio(&found, f64::MIN);
        }
        let scores: Vec<f64> = solver.into_values().into_iter().map(|score| score.max(0.0)).collect();
        let depth = SEARCHED_DEPTH.min(scores.len() - 1);
        let lowest = *memory::copied(&scores).select_nth_unstable_by(depth, |a, b| b.total_cmp(a)).1;
        let unit = least_ratio(&scores, lowest);
        Ok((scores, unit))
    }

    /// Refines scores. Positive Katz scores with a residual below the base satisfy
    /// `alpha * W^T s < s`, which proves that alpha is in range; in range, they are positive.
    pub(super) fn converge(
        &self,
        solver: &mut ResidualSolver,
        operator: &Operator<'_>,
        tolerance: f64,
        monitor: &Monitor,
    ) -> Result<(), Halt> {
        let extrapolated = solver.refine(operator, tolerance, monitor)?;
        if extrapolated && !self.divides() {
            let lowest = if self.least_base > 0.0 { 0.0 } else { -0.01 * peak(solver.values()) };
            if solver.values().iter().any(|&score| score <= lowest) {
                return Err(Halt::Diverged);
            }
        }
        Ok(())
    }

    /// The graph that was solved.
    pub fn graph(&self) -> &'g Graph {
        self.graph
    }

    /// The ranking rule.
    pub fn rule(&self) -> RankingRule {
        self.formula.rule
    }

    /// The value of alpha; 0 under a rule that has none.
    pub fn alpha(&self) -> f64 {
        self.formula.alpha
    }

    /// The spectral radius, where fixing alpha needed it.
    pub fn rho(&self) -> Option<f64> {
        self.rho
    }

    /// The scores in node order. PageRank's sum to 1, and the others are not normalised.
    pub fn scores(&self) -> &[f64] {
        self.normalised.as_ref().unwrap_or(&self.values)
    }

    /// The score of one node.
    pub fn score(&self, node: NodeId) -> f64 {
        self.scores()[node.index()]
    }

    /// What the user should know about the choice of alpha.
    pub fn note(&self) -> Option<&str> {
        self.note.as_deref()
    }

    /// For a graph that is a part of a larger network: shows and judges its nodes by the `scores`
    /// that they have in the whole.
    #[doc(hidden)]
    pub fn shown_as(self, scores: Vec<f64>) -> PlainResult<Self> {
        self.check_length(&scores)?;
        Ok(Self { normalised: Some(scores), ..self })
    }

    pub(crate) fn check_length(&self, scores: &[f64]) -> Result<()> {
        if scores.len() != self.values.len() {
            return Err(Fault::graph(format!("there are {} scores for {} nodes", scores.len(), self.values.len())));
        }
        Ok(())
    }

    /// The same rule, alpha and base on another graph of the same nodes.
    pub(crate) fn on<'h>(&self, graph: &'h Graph, monitor: &Monitor) -> Result<Scores<'h>> {
        self.solve_on(graph, monitor).map_err(|halt| self.edited_fault(halt))
    }

    fn solve_on<'h>(&self, graph: &'h Graph, monitor: &Monitor) -> Result<Scores<'h>, Halt> {
        let formula = Formula { bare_divisor: graph.heaviest(), ..self.formula };
        let mut scores = Scores::unsolved(graph, formula, self.base.clone(), self.outside_weights.clone());
        scores.solve(None, monitor).map(|()| scores)
    }

    /// Whether taking an arc away by its negative weight can leave a residue that matters.
    pub(crate) fn cancels_badly(&self) -> bool {
        if self.formula.counts_links() {
            return self.graph.is_weighted() || self.has_base();
        }
        self.least_base == 0.0 || self.graph.heaviest() > WIDE_WEIGHTS * self.graph.lightest()
    }

    /// The scores of the whole edited graph, as they are shown.
    pub(crate) fn solve_edited(
        &self,
        changes: &[Change],
        guess: Option<Vec<f64>>,
        monitor: &Monitor,
    ) -> Result<Vec<f64>> {
        if changes.is_empty() {
            return Ok(memory::copied(self.scores()));
        }
        let values = self.edited_values(changes, guess, monitor);
        values.map(|values| self.shown(values)).map_err(|halt| self.edited_fault(halt))
    }

    /// The solution of the whole edited system, for admissible edits. The `guess`, or else the old solution, only
    /// saves time: the residual is computed anew, so nothing that a search did can leak into the answer.
    pub(crate) fn edited_values(
        &self,
        changes: &[Change],
        guess: Option<Vec<f64>>,
        monitor: &Monitor,
    ) -> Result<Vec<f64>, Halt> {
        if changes.is_empty() {
            return Ok(memory::copied(&self.values));
        }
        let mut arcs: Vec<_> = changes.iter().flat_map(|change| change.arcs(self.graph)).collect();
        arcs.sort_unstable_by_key(|arc| (arc.tail, arc.head));
        self.values_with(arcs, guess, monitor)
    }

    /// Whether the system with these arcs must be solved by [`values_with`](Self::values_with), and cannot be updated.
    pub(crate) fn needs_rebuilding(&self, arcs: &[graph::Arc]) -> bool {
        self.formula.counts_links() || (self.cancels_badly() && arcs.iter().any(|arc| arc.weight < 0.0))
    }

    /// The solution with `arcs` added to the graph, in their order. A negative weight takes an arc away.
    pub(crate) fn values_with(
        &self,
        arcs: Vec<graph::Arc>,
        guess: Option<Vec<f64>>,
        monitor: &Monitor,
    ) -> Result<Vec<f64>, Halt> {
        if self.formula.counts_links() {
            return Ok(degree::edited_in_degrees(self, &Overlay::of(arcs)));
        }
        if self.needs_rebuilding(&arcs) {
            let edited = self.graph.with_arcs(arcs, Direction::Directed).map_err(|_| Halt::Diverged)?;
            return Ok(self.solve_on(&edited, monitor)?.values);
        }
        let operator = System::edited_operator(self, arcs);
        if self.least_base == 0.0 {
            return self.solve_sparse_base(&operator, monitor).map(|(scores, _)| scores);
        }
        // A guess that is far too high would drown the residual in its own rounding.
        let is_near =
            |guess: &Vec<f64>| guess.iter().zip(&self.values).all(|(guess, old)| guess.abs() <= FAR_GUESS * old);
        let guess = guess.filter(is_near).unwrap_or_else(|| memory::copied(&self.values));
        let mut solver = ResidualSolver::from_guess(&operator, |node| self.base_at(node), guess);
        self.converge(&mut solver, &operator, FINEST * self.least_base, monitor).map(|()| solver.into_values())
    }

    pub(crate) fn edited_fault(&self, halt: Halt) -> Fault {
        match halt {
            Halt::Diverged => Fault::alpha(format!(
                "the edits push the graph out of the valid range: alpha {} is no longer below 1/rho",
                rounded(self.alpha())
            )),
            _ => Fault::interrupted(),
        }
    }

    pub(super) fn shown(&self, mut values: Vec<f64>) -> Vec<f64> {
        if self.divides() {
            let total: f64 = values.chunks(1 << 10).map(|part| part.iter().sum::<f64>()).sum();
            for value in values.iter_mut() {
                *value /= total;
            }
        }
        values
    }

    /// The solution of the system: the scores, up to a common factor.
    pub(crate) fn values(&self) -> &[f64] {
        &self.values
    }

    #[inline]
    pub(crate) fn value(&self, node: NodeId) -> f64 {
        self.values[node.index()]
    }

    pub(crate) fn formula(&self) -> Formula {
        self.formula
    }

    pub(crate) fn properties(&self) -> Properties {
        let is_one_way = self.graph.is_two_mode() && self.graph.direction() == Direction::Directed;
        let properties = self.formula.rule.properties();
        if is_one_way { properties.without_onward_links() } else { properties }
    }

    pub(super) fn divides(&self) -> bool {
        self.formula.divides()
    }

    pub(crate) fn has_base(&self) -> bool {
        self.base.is_some()
    }

    #[inline]
    pub(crate) fn base_at(&self, node: usize) -> f64 {
        self.base.as_ref().map_or(self.formula.rule.default_base(), |base| base[node])
    }

    /// About the error in a node's score that a residual of 1 leaves.
    pub(crate) fn error_scale(&self, node: NodeId) -> f64 {
        (self.value(node) / self.residual_unit).max(1.0)
    }

    /// What a score may be off by beyond its relative error.
    pub(crate) fn absolute_error(&self) -> f64 {
        if self.least_base > 0.0 { 0.0 } else { NEGLIGIBLE * self.residual_unit }
    }

    /// No score near the top is below this, which is positive.
    pub(crate) fn least_score(&self) -> f64 {
        self.residual_unit
    }

    /// No score is below this.
    pub(crate) fn least_base(&self) -> f64 {
        self.least_base
    }

    /// A source's total out-weight where the rule divides by it, and otherwise 0.
    #[inline]
    pub(crate) fn out_weight(&self, source: NodeId) -> f64 {
        self.out_weights.as_ref().map_or(0.0, |weights| weights[source.index()])
    }

    /// Whether the graph is a part of a larger network.
    pub(crate) fn has_outside_weights(&self) -> bool {
        self.outside_weights.is_some()
    }

    /// The part of that which leaves the graph.
    pub(super) fn outside_weight(&self, source: NodeId) -> f64 {
        self.outside_weights.as_ref().map_or(0.0, |weights| weights[source.index()])
    }

    /// What an existing link of `weight` carries from `source`.
    pub(crate) fn carried(&self, source: NodeId, weight: f64) -> f64 {
        self.formula.carried(self.value(source), weight, self.out_weight(source))
    }

    pub(crate) fn outflow(&self) -> Outflow<'_> {
        Outflow {
            graph: self.graph,
            formula: self.formula,
            out_weights: self.out_weights.as_deref().map(Cow::Borrowed),
        }
    }

    pub(crate) fn operator(&self) -> Operator<'_> {
        Operator::new(self.graph, self.alpha(), self.divisors.as_deref())
    }

    pub(crate) fn seconds(&self) -> f64 {
        self.seconds
    }
}
