//! How to rank: the rule with its alpha and its base scores, checked before the solve.

use std::sync::Arc;
use std::time::Instant;

use super::katz::{self, FixedAlpha, GraphSpectrum, Spectrum};
use super::{Alpha, DEFAULT_DAMPING, Formula, RankingRule, Scores};
use crate::error::{Fault, Result};
use crate::graph::{Change, Graph};
use crate::monitor::{Halt, Monitor};
use crate::plain_error::PlainResult;
use crate::solve::vector::peak;
use crate::solve::{CRITICAL, FINEST};
use crate::wording::rounded;

/// A positive base stays within this factor of 1.
const BASE_RANGE: f64 = 1e50;

/// How to rank: the rule, alpha and the base scores. The default is Katz.
///
/// ```
/// use fairtop::{Direction, Graph, RankingRule, Scoring};
///
/// let graph = Graph::from_edges([("a", "b"), ("b", "a")], Direction::Directed)?;
/// let scores = Scoring::new(RankingRule::PageRank).base(vec![1.0, 0.0]).solve(&graph)?;
/// assert!((scores.scores()[0] - 1.0 / 1.85).abs() < 1e-12);
/// # Ok::<(), fairtop::Fault>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Scoring {
    pub(crate) rule: RankingRule,
    pub(crate) alpha: Alpha,
    base: Option<Arc<Vec<f64>>>,
    outside_weights: Option<Arc<Vec<f64>>>,
}

impl Scoring {
    /// A rule with its default alpha, and its [default base](RankingRule::default_base) at every node.
    pub fn new(rule: RankingRule) -> Self {
        Self { rule, ..Self::default() }
    }

    /// Katz's attenuation factor, or PageRank's damping.
    #[must_use]
    pub fn alpha(self, alpha: Alpha) -> Self {
        Self { alpha, ..self }
    }

    /// Each node's base score, in node order: Katz's beta, PageRank's personalisation. It may be 0.
    #[must_use]
    pub fn base(self, base: impl Into<Arc<Vec<f64>>>) -> Self {
        Self { base: Some(base.into()), ..self }
    }

    /// For a graph that is a part of a larger network: the weight of each node's links that leave the
    /// part. PageRank divides by those too.
    #[must_use]
    #[doc(hidden)]
    pub fn outside_weights(self, weights: Vec<f64>) -> Self {
        Self { outside_weights: Some(weights.into()), ..self }
    }

    pub(crate) fn under(self, rule: RankingRule) -> Self {
        Self { rule, ..self }
    }

    pub(crate) fn has_base(&self) -> bool {
        self.base.is_some()
    }

    /// Fixes alpha and solves for the scores.
    pub fn solve<'g>(&self, graph: &'g Graph) -> PlainResult<Scores<'g>> {
        self.solve_monitored(graph, &Monitor::new())
    }

    /// Like [`solve`](Self::solve), under a monitor.
    pub fn solve_monitored<'g>(&self, graph: &'g Graph, monitor: &Monitor) -> PlainResult<Scores<'g>> {
        self.alpha.check()?;
        self.check_base(graph)?;
        if let Some(weights) = &self.outside_weights
            && (weights.len() != graph.node_count()
                || weights.iter().any(|weight| !(0.0..f64::INFINITY).contains(weight)))
        {
            return Err(Fault::graph("each node needs one outside weight, a finite number from 0").into());
        }
        let start = Instant::now();
        monitor.report("solving", 0, 0);
        let mut spectrum = GraphSpectrum { graph, monitor, begun: None };
        let FixedAlpha { alpha, rho, note } = self.fix_alpha(&mut spectrum)?;
        let formula = Formula { rule: self.rule, alpha, bare_divisor: graph.heaviest() };
        let mut scores = Scores::unsolved(graph, formula, self.base.clone(), self.outside_weights.clone());
        (scores.rho, scores.note) = (rho, note);
        scores.solve(spectrum.begun, monitor).map_err(|halt| match halt {
            Halt::Diverged => {
                Fault::alpha(format!("with alpha {} the scores overflow; use a smaller one", rounded(alpha)))
            }
            _ => Fault::interrupted(),
        })?;
        scores.seconds = start.elapsed().as_secs_f64();
        Ok(scores)
    }

    /// The value of alpha, for a graph that may be held elsewhere.
    #[doc(hidden)]
    pub fn fix_alpha(&self, spectrum: &mut impl Spectrum) -> Result<FixedAlpha> {
        match self.rule {
            RankingRule::Katz => katz::choose_alpha(spectrum, self.alpha),
            RankingRule::PageRank => Ok(FixedAlpha { alpha: damping(self.alpha)?, ..FixedAlpha::default() }),
            RankingRule::InDegree if self.alpha == Alpha::Default => Ok(FixedAlpha::default()),
            RankingRule::InDegree => Err(Fault::alpha(format!("{} has no alpha; leave it out", self.rule))),
        }
    }

    /// Each node's out-weight, where the default alpha is in use and is the inverse of the largest.
    #[doc(hidden)]
    pub fn alpha_weights(&self, graph: &Graph) -> Option<Vec<f64>> {
        let follows_degrees = self.rule == RankingRule::Katz && self.alpha == Alpha::Default;
        follows_degrees.then(|| graph.nodes().map(|node| graph.outgoing().strength(node)).collect())
    }

    /// The largest of those `weights`, now and without the `adopted` edits, where the two differ.
    #[doc(hidden)]
    pub fn default_alpha_shift(mut weights: Vec<f64>, graph: &Graph, adopted: &[Change]) -> Option<[f64; 2]> {
        let now = peak(&weights);
        for arc in adopted.iter().flat_map(|change| change.arcs(graph)) {
            weights[arc.tail.index()] -= arc.weight;
        }
        let before = peak(&weights);
        ((now - before).abs() > FINEST * now).then_some([now, before])
    }

    fn check_base(&self, graph: &Graph) -> Result<()> {
        let Some(base) = &self.base else { return Ok(()) };
        if base.len() != graph.node_count() {
            return Err(Fault::graph(format!("there are {} base scores for {} nodes", base.len(), graph.node_count())));
        }
        let is_valid = |base: f64| base == 0.0 || (1.0 / BASE_RANGE..=BASE_RANGE).contains(&base);
        if let Some(node) = graph.nodes().find(|node| !is_valid(base[node.index()])) {
            return Err(Fault::graph(format!(
                "the base score of node {:?} is {}; it must be 0, or between 1e-50 and 1e50",
                graph.name(node),
                rounded(base[node.index()])
            )));
        }
        if peak(base) == 0.0 && self.rule.default_base() > 0.0 {
            return Err(Fault::graph("every base score is 0, so no node has a score"));
        }
        Ok(())
    }
}

fn damping(alpha: Alpha) -> Result<f64> {
    match alpha {
        Alpha::Default => Ok(DEFAULT_DAMPING),
        Alpha::Value(value) if value < CRITICAL => Ok(value),
        Alpha::Value(value) if value < 1.0 => Err(Fault::alpha(format!(
            "the damping {value} is within 1e-9 of 1, where rounding decides the scores; use a smaller one"
        ))),
        _ => Err(Fault::alpha(format!("PageRank's alpha is its damping, a number above 0 and below 1, not {alpha}"))),
    }
}
