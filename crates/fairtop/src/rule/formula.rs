//! The ranking rules, and the direct gain of a link under each.

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use crate::error::{Error, Result};
use crate::graph::NodeId;

/// PageRank's usual alpha.
pub(crate) const DEFAULT_DAMPING: f64 = 0.85;

/// A centrality to rank by.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum RankingRule {
    /// `s = b + alpha * W^T s`, not normalised.
    #[default]
    Katz,
    /// A random walk that follows an edge with the chance alpha, and otherwise restarts in
    /// proportion to `b`, as it does from a node without out-edges. The scores sum to 1.
    PageRank,
}

impl RankingRule {
    /// The name on the command line and in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Katz => "katz",
            Self::PageRank => "pagerank",
        }
    }

    /// The name in a sentence.
    pub fn title(self) -> &'static str {
        match self {
            Self::Katz => "Katz",
            Self::PageRank => "PageRank",
        }
    }

    /// Whether a source divides its score among its links, so that a new one takes from the others.
    pub(crate) fn divides(self) -> bool {
        self == Self::PageRank
    }
}

impl FromStr for RankingRule {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let found = [Self::Katz, Self::PageRank].into_iter().find(|rule| rule.name().eq_ignore_ascii_case(text.trim()));
        found.ok_or_else(|| Error::Setting(format!("no centrality {text:?}; there are katz and pagerank")))
    }
}

impl fmt::Display for RankingRule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// A rule with its alpha fixed.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Formula {
    pub(super) rule: RankingRule,
    pub(super) alpha: f64,
}

impl Formula {
    /// The entry of `D` for a source of this total out-weight.
    #[inline]
    pub(super) fn divisor(self, out_weight: f64) -> f64 {
        if self.rule.divides() && out_weight > 0.0 { out_weight } else { 1.0 }
    }

    /// What a link of `weight` carries from a source of this `score`, whose `out_weight` includes it.
    #[inline]
    pub(crate) fn carried(self, score: f64, weight: f64, out_weight: f64) -> f64 {
        self.alpha * weight * score / self.divisor(out_weight)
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

    /// Whether sources order by their gain as they do by their score.
    pub(crate) fn follows_scores(&self) -> bool {
        self.out_weights.is_none()
    }

    pub(crate) fn set_out_weight(&mut self, source: NodeId, out_weight: f64) {
        if let Some(weights) = &mut self.out_weights {
            weights.to_mut()[source.index()] = out_weight;
        }
    }
}
