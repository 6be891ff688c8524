//! What a method hands to verification.

use serde::Serialize;

use super::Stages;
use crate::bound::Bound;
use crate::graph::Change;
use crate::message::Param;
use crate::monitor::Halt;
use crate::problem::Problem;
use crate::trials::Tally;

/// Why a search ended before it was done.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Stop {
    /// It is proved that no admissible design meets the target.
    Impossible,
    /// The method found no edit that helps.
    Stuck,
    /// The budget ran out.
    Budget,
    /// The time limit passed.
    TimeLimit,
    /// The work that the effort allows was done.
    Effort,
    /// The user interrupted.
    Interrupted,
    /// Nodes kept swapping places, without the counts getting closer.
    Swapping,
    /// The next edits would have pushed alpha out of its valid range.
    OutOfRange,
    /// A mass method reached its share of the total score, but not the seats.
    Mass,
    /// A mass method added as many edges as it will without a budget.
    Size,
    /// The method cannot take this problem. Only a comparison or a sweep has such rows.
    Refused,
}

impl From<Halt> for Stop {
    fn from(halt: Halt) -> Self {
        match halt {
            Halt::Interrupted => Self::Interrupted,
            Halt::TimeLimit => Self::TimeLimit,
            Halt::Diverged => Self::OutOfRange,
        }
    }
}

/// The counts after the first `edits` edits of a plan.
#[derive(Debug, Clone)]
pub(crate) struct Milestone {
    pub(crate) edits: usize,
    pub(crate) cost: f64,
    pub(crate) counts: Vec<usize>,
    /// From the targets of all lists.
    pub(crate) distance: u64,
}

/// Where a result of [`Method::Auto`](crate::Method::Auto) came from.
#[derive(Debug, Clone, Copy, Serialize)]
#[non_exhaustive]
pub struct SearchRecord {
    /// The stage that found it.
    pub found_by: &'static str,
    /// The proof that gave the lower bound, unless the graph meets the target as it is.
    pub proved_by: Option<&'static str>,
    /// The size of the first design that met the request, if any did.
    pub first_edits: Option<usize>,
    /// How long the search took to find that one.
    pub first_seconds: Option<f64>,
    /// What each stage did.
    pub stages: Stages,
}

/// Some options without which a design was found, and its size.
#[derive(Debug, Clone)]
pub(crate) struct Obstacle {
    pub(crate) options: Vec<Param>,
    pub(crate) edits: usize,
}

/// The best design that a search found, and what the search believes about it.
#[derive(Debug, Clone)]
pub(crate) struct Plan {
    pub(crate) edits: Vec<Change>,
    pub(crate) cost: f64,
    pub(crate) met: bool,
    pub(crate) distance: u64,
    pub(crate) margin: f64,
    /// The start, then each time that the counts got closer.
    pub(crate) progress: Vec<Milestone>,
    pub(crate) stop: Option<Stop>,
    pub(crate) obstacles: Vec<Obstacle>,
    /// The cost of a design that was found, where that is over the budget.
    pub(crate) sufficient_budget: Option<f64>,
    /// How many of the first edits are kept from an earlier design.
    pub(crate) kept: usize,
    pub(crate) bound: Option<Bound>,
    /// It is proved that no design within the budget gives the maximised group more seats than this.
    pub(crate) most_seats: Option<usize>,
    /// How many sources that could make a link the search left without their suggestions.
    pub(crate) sources_without_list: usize,
    /// Its test under uncertainty, on trials that the search never saw.
    pub(crate) tally: Option<Tally>,
    pub(crate) provenance: Option<SearchRecord>,
    /// Scores near those of the design, for verification to start from.
    pub(crate) guess: Option<Vec<f64>>,
}

impl Default for Plan {
    fn default() -> Self {
        Self {
            edits: Vec::new(),
            cost: 0.0,
            met: false,
            distance: u64::MAX,
            margin: 0.0,
            progress: Vec::new(),
            stop: None,
            obstacles: Vec::new(),
            sufficient_budget: None,
            kept: 0,
            bound: None,
            most_seats: None,
            sources_without_list: 0,
            tally: None,
            provenance: None,
            guess: None,
        }
    }
}

impl Plan {
    /// A design that meets the target, with no record of its steps.
    pub(crate) fn meeting(edits: Vec<Change>, cost: f64) -> Self {
        Self { edits, cost, met: true, distance: 0, ..Self::default() }
    }

    /// Whether it meets the target within the budget, and has passed its test if it took one.
    pub(crate) fn is_reached(&self, problem: &Problem<'_>) -> bool {
        self.met && problem.affords(self.cost) && self.tally.as_ref().is_none_or(|tally| tally.passed)
    }

    /// The interrupt or time limit that ended the search, as an error.
    pub(crate) fn halted(&self) -> Result<(), Halt> {
        match self.stop {
            Some(Stop::Interrupted) => Err(Halt::Interrupted),
            Some(Stop::TimeLimit) => Err(Halt::TimeLimit),
            _ => Ok(()),
        }
    }
}
