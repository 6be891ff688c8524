//! The direct gain of a link under each rule.

use std::borrow::Cow;

use super::{RankingRule, Sharing, Travel};
use crate::graph::{Graph, NodeId};
use crate::memory;

/// PageRank's usual alpha.
pub(crate) const DEFAULT_DAMPING: f64 = 0.85;

/// A rule with its alpha fixed, which is 0 where it has none.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Formula {
    pub(super) rule: RankingRule,
    pub(super) alpha: f64,
    /// The divisor of a source without links. Its last link may be taken away by an arc of the opposite
    /// weight, so this is the heaviest weight: what cancels is then no larger than the source's score.
    pub(super) bare_divisor: f64,
}

impl Formula {
    #[inline]
    pub(super) fn divides(self) -> bool {
        self.rule.properties().sharing == Sharing::Divided
    }

    /// Whether a link carries its weight, whatever its source's score.
    #[inline]
    pub(super) fn counts_links(self) -> bool {
        self.rule.properties().travel == Travel::OwnEnds
    }

    /// The entry of `D` for a source of this total out-weight.
    #[inline]
    pub(super) fn divisor(self, out_weight: f64) -> f64 {
        match self.rule.properties().sharing {
            Sharing::Whole => 1.0,
            Sharing::Divided if out_weight > 0.0 => out_weight,
            Sharing::Divided => self.bare_divisor,
        }
    }

    /// What a link of `weight` carries from a source of this `score`, whose `out_weight` includes it.
    #[inline]
    pub(crate) fn carried(self, score: f64, weight: f64, out_weight: f64) -> f64 {
        if self.counts_links() { weight } else { self.passed_on(score, weight, out_weight) }
    }

    /// How much more it carries once its source's score has risen by `amount`.
    #[inline]
    pub(super) fn passed_on(self, amount: f64, weight: f64, out_weight: f64) -> f64 {
        self.alpha * weight * amount / self.divisor(out_weight)
    }

    /// What one unit of weight carries of one unit of score, before any division.
    pub(crate) fn unit_gain(self) -> f64 {
        self.alpha
    }

    /// What is left of the damping once a new Katz arc `u -> v` closes cycles. `back` is `K(v, u)`.
    /// The arc's exact effect is its direct gain divided by this.
    #[inline]
    pub(crate) fn damping(self, weight: f64, back: f64) -> f64 {
        1.0 - self.alpha * weight * back
    }

    /// The least damping of any arc from a source of this score, on a graph without weights or base.
    pub(crate) fn least_damping(self, score: f64) -> f64 {
        self.damping(1.0, self.alpha * score)
    }
}

/// What new links would carry from each source of a graph that is being edited.
#[derive(Debug, Clone)]
pub(crate) struct Outflow<'a> {
    pub(super) graph: &'a Graph,
    pub(super) formula: Formula,
    /// Only where the rule divides by them.
    pub(super) out_weights: Option<Cow<'a, [f64]>>,
}

impl Outflow<'_> {
    /// The direct gain of a new link: BLADE's estimate.
    #[inline]
    pub(crate) fn gain(&self, source: NodeId, score: f64, weight: f64) -> f64 {
        self.carried(source, score, weight, weight)
    }

    /// What a link of `weight` carries, once its source has `added` out-weight more.
    #[inline]
    pub(crate) fn carried(&self, source: NodeId, score: f64, weight: f64, added: f64) -> f64 {
        let out_weight = self.out_weights.as_ref().map_or(0.0, |weights| weights[source.index()]);
        self.formula.carried(score, weight, out_weight + added)
    }

    /// Whether any new link could start at this node. The targets of a two-mode graph link only by mutual links.
    #[inline]
    pub(crate) fn can_link(&self, node: NodeId) -> bool {
        !self.graph.is_two_mode() || self.graph.is_mutual() || self.graph.is_source(node)
    }

    /// Whether sources order by their gain as they do by their score.
    pub(crate) fn follows_scores(&self) -> bool {
        self.out_weights.is_none()
    }

    pub(crate) fn set_out_weight(&mut self, source: NodeId, out_weight: f64) {
        if let Some(weights) = &mut self.out_weights {
            memory::made_own(weights)[source.index()] = out_weight;
        }
    }
}
