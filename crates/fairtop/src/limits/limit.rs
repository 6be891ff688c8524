//! The single rules, as reasons why an edit may not be made.

use crate::message::Param;

/// The limits on loads come first, then the other cheap checks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Limit {
    MaxPerTarget,
    MaxPerSource,
    MaxAsked,
    MaxLost,
    AllowTargets,
    AllowSources,
    Exclude,
    Active,
    Protect,
    Bipartite,
    SameGroup,
    CrossGroup,
    Forbid,
    Removable,
    Candidates,
    Plausible,
    TwoHop,
    TwoHopGrowing,
}

impl Limit {
    /// The option that sets the rule, and what an edit does that breaks it.
    pub(crate) fn words(self) -> (Param, &'static str) {
        match self {
            Self::MaxPerTarget => (Param::MaxPerTarget, "gives a node too many new links"),
            Self::MaxPerSource => (Param::MaxPerSource, "asks a node for too many edits"),
            Self::MaxAsked => (Param::MaxAsked, "names a node as the source too often"),
            Self::Active => (Param::ActiveSince, "has an end that has not been active"),
            Self::Plausible => (Param::Plausible, "is not among the links that the recommender suggests"),
            Self::MaxLost => (Param::MaxLost, "takes too many links from a node"),
            Self::AllowTargets => (Param::AllowTargets, "has a target that is not allowed"),
            Self::AllowSources => (Param::AllowSources, "has a source that is not allowed"),
            Self::Exclude => (Param::Exclude, "touches an excluded node"),
            Self::Protect => (Param::Protect, "takes a link from a protected node"),
            Self::Bipartite => (Param::Bipartite, "does not join a node that is not eligible to one that is"),
            Self::SameGroup => (Param::SameGroup, "joins two groups"),
            Self::CrossGroup => (Param::CrossGroup, "stays within a group"),
            Self::Forbid => (Param::Forbid, "is forbidden"),
            Self::Removable => (Param::Removable, "takes away a link that is not listed as removable"),
            Self::Candidates => (Param::Candidates, "is not among the candidates"),
            Self::TwoHop => (Param::TwoHop, "closes no path of two steps"),
            Self::TwoHopGrowing => (Param::TwoHopGrowing, "closes no path of two steps"),
        }
    }

    /// Whether it counts the other edits of a design.
    pub(crate) fn is_load(self) -> bool {
        matches!(self, Self::MaxPerTarget | Self::MaxPerSource | Self::MaxAsked | Self::MaxLost)
    }

    pub(crate) fn param(self) -> Param {
        self.words().0
    }
}
