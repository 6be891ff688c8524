//! The parts of a result that say how well it holds: down the list, under uncertainty, and later.

use serde::Serialize;

use super::{ByGroup, Snapshot};
use crate::graph::Action;
use crate::target::Seats;

/// One of the shorter lists.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Cutoff {
    /// Its length.
    pub k: usize,
    /// The seats allowed to each group that has a target.
    pub target: ByGroup<Seats>,
    /// Its composition in the original graph.
    pub before: Snapshot,
    /// Its composition in the edited graph. An audit has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub after: Option<Snapshot>,
}

/// The length of list at which a group is furthest from its share.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Furthest {
    /// That length.
    pub k: usize,
    /// The group's seats there.
    pub seats: usize,
    /// The seats that its target would give it there, or without one its share of the nodes.
    pub expected: f64,
}

/// A node that loses incoming links.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Loss {
    /// Its name.
    pub node: String,
    /// Its group.
    pub group: String,
    /// How many it loses.
    pub links: usize,
    /// How many it had.
    pub of: usize,
}

/// How a design fared in trials on the whole graph that the search never saw.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Robustness {
    /// The chance that an edit happens, unless the candidates give it its own.
    pub acceptance: f64,
    /// The chance that an edge is lost.
    pub drift: f64,
    /// The share of further edges that arrive.
    pub growth: f64,
    /// How often the target must hold.
    pub confidence: f64,
    /// How many trials there were.
    pub trials: usize,
    /// In how many the target held, in every list.
    pub held: usize,
    /// Whether that shows the confidence that was asked for.
    #[serde(skip)]
    pub passed: bool,
    /// Their share.
    pub probability: f64,
    /// Wilson's 95% interval for the true chance.
    pub interval: [f64; 2],
    /// Each group's seats in the top k over the trials.
    pub seats: ByGroup<Spread>,
    /// The members of the top k on whom the target depends and who dropped out most often.
    pub at_risk: Vec<AtRisk>,
}

/// A group's seats over the trials.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Spread {
    /// Their mean.
    pub mean: f64,
    /// At most 2.5% of the trials had fewer.
    pub low: usize,
    /// At most 2.5% had more.
    pub high: usize,
    /// In how many trials it had 0, 1, 2... seats.
    #[serde(skip)]
    pub histogram: Vec<usize>,
}

/// A member of the top k that does not always stay there.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct AtRisk {
    /// Its name.
    pub node: String,
    /// Its group.
    pub group: String,
    /// Its rank if every edit happens and nothing else.
    pub rank: usize,
    /// The share of the trials in which it dropped out.
    pub risk: f64,
}

/// What became of the edits of an earlier design.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Adoption {
    /// They have happened.
    pub adopted: usize,
    /// They still can.
    pub pending: usize,
    /// They no longer can.
    pub obsolete: usize,
}

/// The edits of an earlier design, sorted by what became of them.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Backlog {
    /// How many there are of each kind.
    pub adoption: Adoption,
    /// Those that can still happen, in an order that the rules admit.
    pub pending: Vec<crate::graph::Change>,
    /// What became of each, in the order in which they were given.
    pub fates: Vec<Fate>,
}

/// What became of one edit of an earlier design.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Fate {
    /// It has happened.
    Adopted,
    /// It still can.
    Pending,
    /// It no longer can.
    Obsolete,
}

impl Fate {
    /// The name in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Adopted => "adopted",
            Self::Pending => "pending",
            Self::Obsolete => "obsolete",
        }
    }
}

/// An edit of an earlier design, by the names that it was given with.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct EarlierEdit {
    /// The node whose links change.
    pub source: String,
    /// The node that is linked to, or that a removal takes its link from.
    pub target: String,
    /// Its kind.
    pub action: Action,
    /// The node that a rewiring takes the link from.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub old_target: Option<String>,
    /// What became of it.
    pub status: Fate,
}

impl EarlierEdit {
    /// An edit with the names of its source, its target and, for a rewiring, its old target.
    pub fn new(action: Action, [source, target, old_target]: [String; 3], status: Fate) -> Self {
        Self { source, target, action, old_target: (action == Action::Rewire).then_some(old_target), status }
    }
}
