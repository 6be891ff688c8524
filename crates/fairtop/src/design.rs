//! From a problem to its verified outcome: by a method, or by edits that the user gives.

use std::time::Instant;

use crate::error::{Fault, Result};
use crate::graph::Change;
use crate::limits::COST_ROUNDING;
use crate::methods::{Approach, Milestone, Plan, Search, Stop, reweight};
use crate::monitor::Monitor;
use crate::outcome::{Outcome, Status, verify_edits, verify_reweighting, verify_solved};
use crate::problem::Problem;
use crate::trials::Simulation;

impl Problem<'_> {
    /// Searches for edits that meet the target, and verifies them. A design that falls short is not an
    /// error: its [`Outcome`] has the reason and the closest design found.
    pub fn design(&self, search: &Search) -> Result<Outcome> {
        self.require_rule()?;
        search.check(self)?;
        let start = Instant::now();
        let name = search.method.name();
        let mut outcome = match search.method.approach() {
            Approach::Edits(method) => {
                let plan = self.plan_after_kept(search, |problem| search.plan(method, problem))?;
                search.monitor.report("verifying", 0, 0);
                verify_edits(&self.for_verifying(&plan.edits), name, plan)?
            }
            Approach::Reweights(baseline) => {
                let clock = search.start_clock();
                search.monitor.report("solving PageRank", 0, 0);
                let before = reweight::plain(self, &search.monitor).map_err(|_| Fault::interrupted())?;
                let after = reweight::reweighted(self, baseline, search.seed, &before, &clock);
                let stop = after.as_ref().err().map(|&halt| halt.into());
                verify_reweighting(
                    self,
                    name,
                    stop,
                    reweight::damping(self),
                    [&before, after.as_ref().unwrap_or(&before)],
                )?
            }
        };
        outcome.seconds.stages = outcome.search.map(|search| search.stages);
        outcome.seconds.search = start.elapsed().as_secs_f64() - outcome.seconds.verify;
        Ok(outcome)
    }

    /// Makes the edits and judges them from scratch. Under uncertainty it also runs the trials. An edit that is not
    /// admissible is a [`FaultKind::Edit`](crate::FaultKind::Edit).
    pub fn verify(&self, changes: &[Change], monitor: &Monitor) -> Result<Outcome> {
        let start = Instant::now();
        self.require_rule()?;
        let problem = &self.for_verifying(changes);
        problem.draft().admit(changes)?;
        let mut plan = Plan { edits: changes.to_vec(), ..Plan::default() };
        if let Some(uncertainty) = problem.uncertainty {
            let values = problem.scores.edited_values(changes, None, monitor);
            let values = values.map_err(|halt| problem.scores.edited_fault(halt))?;
            let tally = Simulation::new(problem, uncertainty, changes, &values, monitor).verify();
            plan.tally = Some(tally.map_err(|_| Fault::interrupted())?);
            plan.guess = Some(values);
        }
        let mut outcome = verify_edits(problem, "verify", plan)?;
        outcome.seconds.verify = start.elapsed().as_secs_f64();
        Ok(outcome)
    }

    /// Like [`verify`](Self::verify), for a graph that is a part of a larger network. `after` holds
    /// the scores that its nodes have in the whole edited network, which the caller has solved.
    #[doc(hidden)]
    pub fn verify_solved(&self, changes: &[Change], after: &[f64]) -> Result<Outcome> {
        self.scores.check_length(after)?;
        verify_solved(
            &self.for_verifying(changes),
            "verify",
            Plan { edits: changes.to_vec(), ..Plan::default() },
            after,
        )
    }

    fn require_rule(&self) -> Result<()> {
        let fault =
            || Fault::setting("scores that were given can only be audited: no rule says how edits would change them");
        (!self.scores.are_given()).then_some(()).ok_or_else(fault)
    }

    /// The row of a comparison for a method that cannot take the problem.
    pub(crate) fn refusal(&self, method: &'static str, fault: &Fault) -> Result<Outcome> {
        let outcome =
            verify_edits(&self.keeping_nothing(), method, Plan { stop: Some(Stop::Refused), ..Plan::default() })?;
        Ok(Outcome { status: Status::NotReached, reason: Some(fault.to_string()), ..outcome })
    }

    /// The kept edits, then those that `plan` adds to the graph that has them.
    fn plan_after_kept(&self, search: &Search, plan: impl Fn(&Problem<'_>) -> Plan) -> Result<Plan> {
        if self.kept.is_empty() {
            return Ok(plan(self));
        }
        let cost = self.rules.total_cost(&self.kept);
        // What is left of a budget is as uncertain as the whole was, however little it is.
        let left = |budget: f64| (budget - cost + budget * COST_ROUNDING / 2.0).max(0.0);
        let rest = Problem { budget: self.budget.map(left), ..self.clone() };
        let graph = self.graph().edited(&self.kept)?;
        let mut further = plan(&Problem { scores: &self.scores.on(&graph, &search.monitor)?, ..rest });
        let edits = self.kept.len();
        further.kept = edits;
        further.sufficient_budget = further.sufficient_budget.map(|more| cost + more);
        further.edits.splice(..0, self.kept.iter().copied());
        further.bound = further.bound.map(|bound| bound.with_kept_edits(self));
        let shifted = |step: Milestone| Milestone { edits: step.edits + edits, cost: step.cost + cost, ..step };
        further.progress = further.progress.into_iter().filter(|step| !step.counts.is_empty()).map(shifted).collect();
        Ok(further)
    }
}
