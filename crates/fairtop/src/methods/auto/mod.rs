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
//! | `greedy`, `hedge`, `fallback` | first designs, in rounds on true scores |
//! | `improve` | local search from the incumbent, with each round checked by the judge |
//! | `engine` | the one engine under both: greedy repair, moves and walks, on any model of an edit's effects |
//! | `watch`, `risers` | which nodes a model watches |
//! | `candidate_edits`, `demand` | the edits that would move a node, and who must cross a cutoff |
//! | `prune`, `trim` | drop spare edits, and order the rest |
//!
//! All effort is counted in the monitor's unit of work, not in time, so a result does not depend on the machine or its
//! threads.
//!
//! A tuned constant says what another value did to the designs. That was measured on up to eight requests on the public
//! graphs: under PageRank, at 0.9/rho, with a load limit, with three actions and under uncertainty. Another seed changes
//! their edits by about 1% too.

mod candidate_edits;
mod demand;
mod engine;
mod fallback;
mod greedy;
mod hedge;
mod improve;
mod incumbent;
mod prune;
mod risers;
mod run;
mod stages;
mod trim;
mod watch;

use std::time::Instant;

pub(super) use run::Settings;
use run::{Run, StageKind};
pub(super) use stages::skippable;
pub(crate) use trim::in_order;

use super::judge::Judge;
use super::plan::{Plan, SearchRecord, Stop};
use crate::bound::Diligence;
use crate::graph::Change;
use crate::monitor::{Halt, Monitor};
use crate::problem::Problem;
use crate::uncertainty::Significance;

/// About half a second: the work of exhaustive search at effort 1, of the pilot trials, and of one greedy design on a model.
const BRIEF_WORK: f64 = 5e8;

#[derive(Clone, Copy)]
pub(crate) struct Auto<'a> {
    pub(crate) problem: &'a Problem<'a>,
    pub(crate) monitor: &'a Monitor,
    pub(super) settings: Settings<'a>,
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
            run.deciding_cost = self.problem.budget.filter(|budget| budget.is_finite());
            halt = run.run_stages(|stage| stage.kind != StageKind::First).err();
        }
        (self.conclude(run, halt, start), runs_all)
    }

    /// Raises the bound of a `plan` of [`run_until_affordable`](Self::run_until_affordable). There the proofs gave up once
    /// they would clearly not exceed the budget.
    pub(crate) fn finish_proofs(&self, plan: &mut Plan) -> Result<(), Halt> {
        let Some(bound) = &mut plan.bound else { return Ok(()) };
        let diligence = Diligence { effort: self.settings.effort, skipped: self.settings.skipped, least_useful: 0.0 };
        let result = bound.improve(self.problem, Some((plan.edits.len(), plan.cost)), diligence, self.monitor);
        plan.provenance = plan.provenance.map(|record| SearchRecord { proved_by: bound.proved_by(), ..record });
        result
    }

    /// Under uncertainty, the `first` edits and as many more as the budget allows, placed so that the scores come as
    /// close to the target as they can on average. `None` if the problem is too large for a model.
    pub(crate) fn spend_budget(&self, first: &[Change]) -> Result<Option<Vec<Change>>, Halt> {
        let problem = self.problem.with_rules(self.problem.rules.order_free());
        let edits = improve::spend_budget(&problem, first, self.settings, self.monitor)?;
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
        plan.provenance = plan.provenance.map(|record| SearchRecord {
            stages: run.records,
            proved_by: run.bound().proved_by(),
            ..record
        });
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
        Run::new(self.problem, self.settings, self.aim(0), self.monitor)
    }

    /// The chance of holding with which a design is likely to pass a test.
    pub(crate) fn aim(&self, attempt: usize) -> f64 {
        self.problem
            .uncertainty
            .map_or(1.0, |uncertainty| uncertainty.aim(attempt, self.problem.has_sequential_tests()))
    }

    /// A design that misses its target even if every edit happens is not worth a test.
    fn tested(&self, plan: Plan, attempt: usize) -> Plan {
        if !plan.met {
            return plan;
        }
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
        provenance: Some(SearchRecord {
            found_by: chosen.stage,
            proved_by: None,
            first_edits,
            first_seconds,
            stages: run.records,
        }),
        ..Plan::default()
    }
}
