//! The methods by name, and the options that each can honour.

use std::fmt;
use std::str::FromStr;

use super::reweight::Reweighting;
use crate::error::Fault;
use crate::plain_error::{PlainError, PlainResult};
use crate::rule::RankingRule;

/// A way to change the composition of the top k. `docs/methods.md` describes each.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Method {
    /// The fewest edits that can be found, with a lower bound. Never worse than `Blade`.
    #[default]
    Auto,
    /// The paper's Algorithm 1.
    Blade,
    /// `Blade`, committing one edge a round.
    BladeNoBatch,
    /// One edge a round, by its exact gain over the weakest opposing member.
    GapGreedy,
    /// Batches of edges among the promoted nodes below the cutoff.
    SameGroup,
    /// Random edges into the group that lacks total score.
    KatzMass,
    /// Frontier search on the whole kernel, for small graphs.
    Dense,
    /// The true minimum, for tiny graphs.
    Opt,
    /// PageRank with each step shared fairly among the neighbouring groups.
    Fairwalk,
    /// `Fairwalk`, favouring neighbours near other groups.
    Crosswalk,
    /// PageRank with edge weights found by gradient descent.
    Fairgd,
    /// Locally fair PageRank, by neighbourhood.
    LfprN,
    /// Locally fair PageRank, with a uniform residual.
    LfprU,
    /// One edge a round, the one that most raises the promoted group's total PageRank.
    PagerankMass,
}

/// How a method changes the ranking.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Approach {
    Edits(EditMethod),
    Reweights(Reweighting),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum EditMethod {
    Auto,
    Blade,
    BladeNoBatch,
    GapGreedy,
    SameGroup,
    KatzMass,
    PagerankMass,
    Dense,
    Opt,
}

/// Something that a problem or a search can ask of a method.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Feature {
    Rule(RankingRule),
    /// Edge weights, and base scores.
    Weights,
    Eligible,
    /// Consent, loads, candidates, a budget and kept edits.
    Limits,
    Costs,
    Margin,
    ManyTargets,
    Cutoffs,
    Actions,
    Uncertainty,
    Maximize,
    Width,
    Effort,
    Frontier,
}

const NAMES: [(Method, &str); 14] = [
    (Method::Auto, "auto"),
    (Method::Blade, "blade"),
    (Method::BladeNoBatch, "blade-no-batch"),
    (Method::GapGreedy, "gap-greedy"),
    (Method::SameGroup, "same-group"),
    (Method::KatzMass, "katz-mass"),
    (Method::Dense, "dense"),
    (Method::Opt, "opt"),
    (Method::Fairwalk, "fairwalk"),
    (Method::Crosswalk, "crosswalk"),
    (Method::Fairgd, "fairgd"),
    (Method::LfprN, "lfpr-n"),
    (Method::LfprU, "lfpr-u"),
    (Method::PagerankMass, "pagerank-mass"),
];

impl Method {
    /// Every method.
    pub fn all() -> impl Iterator<Item = Self> {
        NAMES.into_iter().map(|(method, _)| method)
    }

    /// The name on the command line and in JSON.
    pub fn name(self) -> &'static str {
        NAMES[self as usize].1
    }

    /// Whether it edits the graph. The others reweight its edges, and rank by PageRank.
    pub fn adds_edges(self) -> bool {
        matches!(self.approach(), Approach::Edits(_))
    }

    /// Whether its seed decides its result. The seed of `Auto` only chooses among designs that meet the request.
    pub fn is_random(self) -> bool {
        matches!(self, Self::KatzMass | Self::Crosswalk)
    }

    pub(crate) fn approach(self) -> Approach {
        match self {
            Self::Auto => Approach::Edits(EditMethod::Auto),
            Self::Blade => Approach::Edits(EditMethod::Blade),
            Self::BladeNoBatch => Approach::Edits(EditMethod::BladeNoBatch),
            Self::GapGreedy => Approach::Edits(EditMethod::GapGreedy),
            Self::SameGroup => Approach::Edits(EditMethod::SameGroup),
            Self::KatzMass => Approach::Edits(EditMethod::KatzMass),
            Self::PagerankMass => Approach::Edits(EditMethod::PagerankMass),
            Self::Dense => Approach::Edits(EditMethod::Dense),
            Self::Opt => Approach::Edits(EditMethod::Opt),
            Self::Fairwalk => Approach::Reweights(Reweighting::Fairwalk),
            Self::Crosswalk => Approach::Reweights(Reweighting::Crosswalk),
            Self::Fairgd => Approach::Reweights(Reweighting::Fairgd),
            Self::LfprN => Approach::Reweights(Reweighting::LfprN),
            Self::LfprU => Approach::Reweights(Reweighting::LfprU),
        }
    }

    pub(super) fn honours(self, feature: Feature) -> bool {
        use Feature::*;
        const KATZ: Feature = Rule(RankingRule::Katz);
        const PAGERANK: Feature = Rule(RankingRule::PageRank);
        let honoured: &[Feature] = match self {
            Self::Auto => return feature != Frontier,
            Self::Opt => return !matches!(feature, Uncertainty | Width | Frontier),
            Self::Blade | Self::BladeNoBatch => return !matches!(feature, Actions | Uncertainty | Effort | Frontier),
            Self::GapGreedy => &[KATZ, Eligible, Limits, Costs, ManyTargets, Width],
            Self::SameGroup => return matches!(feature, Rule(_) | Weights | Eligible | Limits | ManyTargets),
            Self::KatzMass => &[KATZ, Weights, Limits],
            Self::PagerankMass => &[PAGERANK, Weights, Limits],
            Self::Dense => &[KATZ, Eligible, Limits, ManyTargets, Frontier],
            // Beside designs for Katz, these are judged on their own PageRank.
            Self::Fairwalk | Self::Crosswalk | Self::Fairgd | Self::LfprN | Self::LfprU => {
                &[KATZ, PAGERANK, ManyTargets]
            }
        };
        honoured.contains(&feature)
    }
}

impl FromStr for Method {
    type Err = PlainError;

    fn from_str(text: &str) -> PlainResult<Self> {
        Self::all().find(|method| method.name() == text.trim()).ok_or_else(|| {
            Fault::setting(format!("no method {text:?}; there are {}", NAMES.map(|(_, name)| name).join(", "))).into()
        })
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
