//! The best of all that the stages have proposed: the incumbent, or else the closest design.

use std::cmp::Ordering;

use crate::graph::Change;
use crate::limits::cheaper;
use crate::methods::judge::Verdict;
use crate::methods::plan::Milestone;

/// A design with the judge's verdict.
#[derive(Debug, Clone)]
pub(super) struct Solution {
    pub(super) edits: Vec<Change>,
    pub(super) cost: f64,
    pub(super) verdict: Verdict,
    /// The stage that found it.
    pub(super) stage: &'static str,
    /// Its steps toward the target, once its edits are in order.
    pub(super) progress: Vec<Milestone>,
    /// The share of the original top k that stays, and Kendall's tau on it.
    pub(super) stability: (f64, f64),
}

impl Solution {
    /// For designs that pass. Of two that cost the same, the one that disturbs the list less is better.
    fn is_better(&self, other: &Self) -> bool {
        cheaper(self.cost, other.cost) || (!cheaper(other.cost, self.cost) && self.stability > other.stability)
    }

    /// For designs that do not pass.
    fn is_closer(&self, other: &Self) -> bool {
        let miss = |solution: &Self| {
            let Verdict { closeness, margins } = &solution.verdict;
            let chance = margins.as_ref().map_or(0.0, |margins| margins.chance());
            (!closeness.met, closeness.distance, -chance, -closeness.margin)
        };
        match miss(self).partial_cmp(&miss(other)) {
            Some(Ordering::Equal) => cheaper(self.cost, other.cost),
            order => order == Some(Ordering::Less),
        }
    }
}

pub(super) struct Incumbent {
    /// The chance with which a design must hold in the search's own trials.
    aim: f64,
    /// The designs that passed, whatever the budget. Each is better than those before it.
    passed: Vec<Solution>,
    /// The closest of the others that are within the budget.
    closest: Option<Solution>,
}

impl Incumbent {
    pub(super) fn new(aim: f64) -> Self {
        Self { aim, passed: Vec::new(), closest: None }
    }

    pub(super) fn aim(&self) -> f64 {
        self.aim
    }

    /// The best design that passed.
    pub(super) fn best(&self) -> Option<&Solution> {
        self.passed.last()
    }

    pub(super) fn best_mut(&mut self) -> Option<&mut Solution> {
        self.passed.last_mut()
    }

    pub(super) fn closest(&self) -> Option<&Solution> {
        self.closest.as_ref()
    }

    /// That of the best design; infinite without one.
    pub(super) fn cost(&self) -> f64 {
        self.best().map_or(f64::INFINITY, |best| best.cost)
    }

    /// The edits to go on from.
    pub(super) fn edits(&self) -> &[Change] {
        self.best().or(self.closest()).map_or(&[], |solution| &solution.edits)
    }

    pub(super) fn consider(&mut self, solution: Solution, is_affordable: bool) {
        if solution.verdict.passes(self.aim) {
            if self.best().is_none_or(|best| solution.is_better(best)) {
                self.passed.push(solution);
            }
        } else if is_affordable && self.closest().is_none_or(|closest| solution.is_closer(closest)) {
            self.closest = Some(solution);
        }
    }

    /// After the best design has failed its test: drops it, and those that do not reach the new `aim`.
    pub(super) fn raise_aim(&mut self, aim: f64) {
        self.aim = aim;
        self.passed.pop();
        self.passed.retain(|solution| solution.verdict.passes(aim));
    }
}
