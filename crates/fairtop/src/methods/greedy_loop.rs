//! The loop that the greedy methods share: look, choose a batch, commit it.
//!
//! It owns the budget, the time limit, the end of endless swapping and the record of progress, so
//! that a method is only its choice of batch.

use super::judge::Closeness;
use super::plan::{Milestone, Plan, Stop};
use crate::graph::Change;
use crate::limits::Draft;
use crate::monitor::{Halt, Monitor};
use crate::problem::Problem;
use crate::solve::ResidualSolver;
use crate::tracker::Tracker;

/// A round takes time in proportion to k. Rounds without progress end after this many times k: a few seconds.
const MOST_IDLE_SEATS: usize = 1 << 24;

pub(crate) struct GreedyLoop<'a> {
    pub(crate) problem: &'a Problem<'a>,
    pub(crate) draft: Draft<'a>,
    pub(crate) tracker: Tracker<'a>,
    pub(crate) monitor: &'a Monitor,
    /// The closest design so far.
    plan: Plan,
    /// Rounds without getting closer that are put up with.
    pub(crate) patience: usize,
    /// The search stops once the monitor has counted this much work.
    pub(crate) most_work: f64,
    /// If set, the counts on the way are taken at this relative error. Only meeting the target is decided exactly.
    pub(crate) rough: Option<f64>,
}

impl<'a> GreedyLoop<'a> {
    pub(crate) fn new(problem: &'a Problem<'a>, monitor: &'a Monitor) -> Self {
        // Winning one seat can take a round for each seat held, as the promoted displace each other.
        let patience = (10 * problem.k() + 200).min(MOST_IDLE_SEATS / problem.k()).max(1);
        let tracker = problem.tracker(&[], monitor);
        Self {
            problem,
            draft: problem.draft(),
            tracker,
            monitor,
            plan: Plan::default(),
            patience,
            most_work: f64::INFINITY,
            rough: None,
        }
    }

    /// The plan without edits.
    pub(crate) fn start(self) -> Plan {
        self.follow(|_| Err(Stop::Stuck))
    }

    /// Commits the batches that `choose` returns, until the target is met or the search must stop.
    pub(crate) fn follow(self, choose: impl FnMut(&mut Self) -> Result<Vec<Change>, Stop>) -> Plan {
        self.follow_and_solve(choose).0
    }

    /// Like [`follow`](Self::follow). If the plan meets the target, it comes with its scores.
    pub(crate) fn follow_and_solve(
        mut self,
        mut choose: impl FnMut(&mut Self) -> Result<Vec<Change>, Stop>,
    ) -> (Plan, Option<ResidualSolver>) {
        self.plan.stop = self.run(&mut choose).err();
        if let Some(Stop::Mass) = self.plan.stop {
            self.keep();
        }
        let solver = self.plan.met.then(|| self.tracker.into_solver());
        (self.plan, solver)
    }

    fn run(&mut self, choose: &mut impl FnMut(&mut Self) -> Result<Vec<Change>, Stop>) -> Result<(), Stop> {
        let mut idle = 0;
        let mut spent = false;
        loop {
            idle = if self.look()? { 0 } else { idle + 1 };
            if self.plan.met {
                return Ok(());
            } else if spent {
                return Err(Stop::Budget);
            } else if idle > self.patience {
                return Err(Stop::Swapping);
            } else if self.monitor.work() > self.most_work {
                return Err(Stop::Effort);
            }
            let before = self.draft.changes().len();
            for change in choose(self)? {
                spent = spent || !self.problem.affords(self.draft.cost() + self.problem.rules.cost_of(change));
                if !spent {
                    self.commit(change);
                }
            }
            if self.draft.changes().len() == before && !spent {
                self.monitor.check()?;
                return Err(Stop::Stuck);
            }
        }
    }

    /// Makes an edit, if it is admissible.
    pub(crate) fn commit(&mut self, change: Change) {
        if self.draft.try_push(change) {
            self.tracker.apply(change);
        }
    }

    /// Takes stock. Says whether this is the closest design so far.
    fn look(&mut self) -> Result<bool, Halt> {
        let Closeness { standing, distance, margin, met } = self.closeness()?;
        let closer = met || distance < self.plan.distance || (distance == 0 && margin > self.plan.margin);
        if !closer {
            return Ok(false);
        }
        if distance < self.plan.distance || met {
            let edits = self.draft.changes().len();
            self.plan.progress.pop_if(|last| last.distance == distance);
            self.plan.progress.push(Milestone { edits, cost: self.draft.cost(), counts: standing.counts, distance });
        }
        self.plan.distance = distance;
        self.plan.margin = margin;
        self.plan.met = met;
        self.keep();
        if let [first, .., last] = &self.plan.progress[..] {
            let [total, left] = [first, last].map(|step| self.problem.quota().seats_to_win(&step.counts) as u64);
            self.monitor.report("winning seats", total.saturating_sub(left), total);
        }
        Ok(true)
    }

    fn closeness(&mut self) -> Result<Closeness, Halt> {
        let problem = self.problem;
        if let Some(tolerance) = self.rough {
            self.monitor.check()?;
            let (closeness, _) = self.tracker.consult(tolerance, |view| Closeness::of(view, problem))?;
            if !closeness.met {
                return Ok(closeness);
            }
        }
        self.tracker.decide(|view| Closeness::of(view, problem))
    }

    fn keep(&mut self) {
        self.plan.edits.extend_from_slice(&self.draft.changes()[self.plan.edits.len()..]);
        self.plan.cost = self.draft.cost();
    }
}
