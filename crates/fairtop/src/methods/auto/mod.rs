//! `auto`: the fewest edits that can be found, and a proof of how few are possible.
//!
//! ```text
//! problem -> first designs -> improvers -> outcome
//!                  \             /
//!                   the incumbent: the cheapest design that the judge has passed
//! ```
//!
//! | file | job |
//! | --- | --- |
//! | `stages` | the list of stages, and how to add one |
//! | `run`, `incumbent` | the loop that runs them, and the best design so far |
//! | `greedy`, `hedge` | first designs, on true scores |
//! | `lns` | the driver of large-neighbourhood search |
//! | `kernel`, `linear` | its two models: exact for additions under Katz, and to first order for the rest |
//! | `demand`, `leads`, `risers` | who must cross a cutoff, and the edits that would move a node |
//! | `beam` | beam search on small graphs |
//! | `trim` | drops spare edits, and orders the rest |
//!
//! All effort is counted in work, not time, so a result does not depend on the machine or its threads.

mod beam;
mod demand;
mod greedy;
mod hedge;
mod incumbent;
mod kernel;
mod leads;
mod linear;
mod lns;
mod risers;
mod run;
mod stages;
mod trim;

use std::time::Instant;

use run::{Run, Settings, StageKind};
pub(crate) use trim::in_order;

use super::judge::Judge;
use super::plan::{Plan, SearchRecord, Stop};
use crate::graph::Change;
use crate::monitor::{Halt, Monitor};
use crate::problem::Problem;
use crate::uncertainty::Significance;

#[derive(Clone, Copy)]
pub(crate) struct Auto<'a> {
    pub(crate) problem: &'a Problem<'a>,
    pub(crate) monitor: &'a Monitor,
    pub(crate) width: usize,
    pub(crate) effort: f64,
    pub(crate) seed: u64,
}

impl<'a> Auto<'a> {
    /// Runs the stages. Under uncertainty their choice is then tested, and if it fails they go on with a higher aim.
    pub(crate) fn run(&self) -> Plan {
        let start = Instant::now();
        let mut run = self.start();
        let halt = run.run_stages(|_| true).err();
        self.conclude(run, halt, start)
    }

    /// Like [`run`](Self::run), but it settles for a first design that is within the budget, and only
    /// `goes_on` past one that is not. Also says whether all stages have run.
    pub(crate) fn run_until_affordable(&self, goes_on: bool) -> (Plan, bool) {
        let start = Instant::now();
        let mut run = self.start();
        let mut halt = run.run_stages(|stage| stage.kind == StageKind::First).err();
        let runs_all = goes_on && halt.is_none() && !has_design(&run);
        if runs_all {
            halt = run.run_stages(|stage| stage.kind != StageKind::First).err();
        }
        (self.conclude(run, halt, start), runs_all)
    }

    /// Under uncertainty, the `first` edits and as many more as the budget allows, placed so that the scores come as
    /// close to the target as they can on average. `None` if the problem is too large for a model.
    pub(crate) fn spend_budget(&self, first: &[Change]) -> Result<Option<Vec<Change>>, Halt> {
        let problem = self.problem.with_rules(self.problem.rules.order_free());
        let edits = linear::spend_budget(&problem, first, self.effort, self.seed, self.monitor)?;
        Ok(edits.map(|edits| trim::batches(&edits).concat()))
    }

    /// Tests the incumbent, searches on if it fails, and says why the search ended.
    fn conclude(&self, mut run: Run<'_>, mut halt: Option<Halt>, start: Instant) -> Plan {
        let mut plan = self.tested(result(&run, start), 0);
        for attempt in 1..Significance::OF_ATTEMPTS.len() {
            let has_failed = plan.tally.as_ref().is_some_and(|tally| !tally.passed);
            if !has_failed || !has_design(&run) {
                break;
            }
            run.incumbent.raise_aim(self.aim(attempt));
            halt = halt.or_else(|| run.run_stages(|_| true).err());
            let safer = result(&run, start);
            if safer.met && safer.edits != plan.edits {
                plan = self.tested(safer, attempt);
            }
        }
        let is_reached = plan.met && plan.tally.as_ref().is_none_or(|tally| tally.passed);
        let stop = match halt {
            Some(halt) => Some(halt.into()),
            None if plan.stop.is_some() || is_reached => plan.stop,
            None if run.bound().is_impossible() => Some(Stop::Impossible),
            None if run.incumbent.best().is_some() && !has_design(&run) => Some(Stop::Budget),
            None if !self.problem.affords(run.bound().cost()) => Some(Stop::Budget),
            None => Some(run.stop),
        };
        let too_dear = run.incumbent.best().filter(|best| !self.problem.affords(best.cost));
        let is_enough = |edits| self.problem.uncertainty.is_none() || (halt.is_none() && self.holds(edits) == Ok(true));
        let sufficient_budget = too_dear.filter(|best| is_enough(&best.edits)).map(|best| best.cost);
        Plan { stop, bound: Some(run.bound()), sufficient_budget, guess: Some(run.judge.into_values()), ..plan }
    }

    /// The size of a first design, if there is one and it passes its test.
    pub(crate) fn first_design(&self) -> Result<Option<usize>, Halt> {
        let mut run = self.start();
        run.run_stages(|stage| stage.kind == StageKind::First)?;
        let Some(best) = run.incumbent.best() else { return Ok(None) };
        Ok(self.holds(&best.edits)?.then_some(best.edits.len()))
    }

    /// Whether a design that backs a remedy passes the test that it would face if the user took that remedy.
    fn holds(&self, edits: &[Change]) -> Result<bool, Halt> {
        Ok(Judge::examine(self.problem, edits, 0, self.monitor)?.is_none_or(|tally| tally.passed))
    }

    fn start(&self) -> Run<'a> {
        let settings = Settings { width: self.width, effort: self.effort, seed: self.seed, stages: stages::STAGES };
        Run::new(self.problem, settings, self.aim(0), self.monitor)
    }

    /// The chance of holding with which a design is likely to pass a test.
    pub(crate) fn aim(&self, attempt: usize) -> f64 {
        self.problem
            .uncertainty
            .map_or(1.0, |uncertainty| uncertainty.aim(attempt, self.problem.has_sequential_tests()))
    }

    fn tested(&self, plan: Plan, attempt: usize) -> Plan {
        let monitor = self.monitor.showing(Some(self.problem.kept.len() + plan.edits.len()), None);
        match Judge::examine(self.problem, &plan.edits, attempt, &monitor) {
            Ok(tally) => Plan { tally, ..plan },
            Err(halt) => Plan { stop: Some(halt.into()), ..plan },
        }
    }
}

/// Whether a design within the budget has passed.
fn has_design(run: &Run<'_>) -> bool {
    run.incumbent.best().is_some_and(|best| run.problem.affords(best.cost))
}

/// The incumbent, or else the closest design within the budget.
fn result(run: &Run<'_>, start: Instant) -> Plan {
    let chosen = if has_design(run) { run.incumbent.best() } else { run.incumbent.closest() };
    let Some(chosen) = chosen else { return Plan::default() };
    let first = run.first.map(|(edits, time)| (run.problem.kept.len() + edits, (time - start).as_secs_f64()));
    let (first_edits, first_seconds) = first.unzip();
    Plan {
        edits: chosen.edits.clone(),
        cost: chosen.cost,
        met: chosen.verdict.closeness.met,
        progress: chosen.progress.clone(),
        provenance: Some(SearchRecord { found_by: chosen.stage, first_edits, first_seconds }),
        ..Plan::default()
    }
}
