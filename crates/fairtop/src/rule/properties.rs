//! The ranking rules, and the properties by which the rest of the library tells them apart.
//!
//! Code outside `rule/` never asks which rule it has. It matches on these properties in full, so a new rule
//! needs only its row in [`RankingRule::properties`], and one that needs a new value of a property does not
//! compile until every user of that property has a case for it.

use std::fmt;
use std::str::FromStr;

use crate::error::Fault;
use crate::plain_error::{PlainError, PlainResult};
use crate::wording::listed;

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
    /// The number of incoming edges, or their total weight, plus any base score. It has no alpha.
    InDegree,
}

/// Can an addition lower a score?
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Additions {
    OnlyRaise,
    MayLower,
}

/// Does an edit change its source's other links?
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sharing {
    /// No: what a link carries does not depend on the others.
    Whole,
    /// Yes: a source divides its score among its links.
    Divided,
}

/// How far does an edit's effect go?
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Travel {
    /// Along the edges, through the whole graph.
    Onward,
    /// To its own ends only. Scores are then sums of weights, and tie often.
    OwnEnds,
}

/// Which bound applies?
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Argument {
    /// Limits on the walks that new links open.
    Walks,
    /// What must cross the cutoff, against what edits can send.
    Escape,
    /// Counting each node's own links.
    Counting,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Properties {
    name: &'static str,
    title: &'static str,
    /// Is there an alpha, and what is it called?
    alpha: Option<&'static str>,
    /// The base score of a node that is given none.
    default_base: f64,
    pub(crate) additions: Additions,
    pub(crate) sharing: Sharing,
    pub(crate) travel: Travel,
    pub(crate) argument: Argument,
}

impl Properties {
    /// The same on a graph in which no target of a link has links of its own. Unless sources divide their scores, an
    /// edit then moves only its own target, so Katz ranks like in-degree.
    pub(super) fn without_onward_links(self) -> Self {
        match self.sharing {
            Sharing::Whole => Self { travel: Travel::OwnEnds, argument: Argument::Counting, ..self },
            Sharing::Divided => self,
        }
    }
}

impl RankingRule {
    pub(crate) const ALL: [Self; 3] = [Self::Katz, Self::PageRank, Self::InDegree];

    #[inline]
    pub(crate) fn properties(self) -> Properties {
        match self {
            Self::Katz => Properties {
                name: "katz",
                title: "Katz",
                alpha: Some("alpha"),
                default_base: 1.0,
                additions: Additions::OnlyRaise,
                sharing: Sharing::Whole,
                travel: Travel::Onward,
                argument: Argument::Walks,
            },
            Self::PageRank => Properties {
                name: "pagerank",
                title: "PageRank",
                alpha: Some("damping"),
                default_base: 1.0,
                additions: Additions::MayLower,
                sharing: Sharing::Divided,
                travel: Travel::Onward,
                argument: Argument::Escape,
            },
            Self::InDegree => Properties {
                name: "in-degree",
                title: "in-degree",
                alpha: None,
                default_base: 0.0,
                additions: Additions::OnlyRaise,
                sharing: Sharing::Whole,
                travel: Travel::OwnEnds,
                argument: Argument::Counting,
            },
        }
    }

    /// The name on the command line and in JSON.
    pub fn name(self) -> &'static str {
        self.properties().name
    }

    /// The name in a sentence.
    pub fn title(self) -> &'static str {
        self.properties().title
    }

    /// What its alpha is called, if it has one.
    pub fn alpha_name(self) -> Option<&'static str> {
        self.properties().alpha
    }

    /// The base score of a node that is given none.
    pub fn default_base(self) -> f64 {
        self.properties().default_base
    }
}

impl FromStr for RankingRule {
    type Err = PlainError;

    fn from_str(text: &str) -> PlainResult<Self> {
        let letters = |name: &str| name.trim().replace(['-', '_', ' '], "").to_lowercase();
        let found = Self::ALL.into_iter().find(|rule| letters(rule.name()) == letters(text));
        let names = || listed(&Self::ALL.map(|rule| rule.name().to_owned()));
        found.ok_or_else(|| Fault::setting(format!("no centrality {text:?}; there are {}", names())).into())
    }
}

impl fmt::Display for RankingRule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
