//! The loop that the greedy methods share: look, choose a batch, commit it.
//!
//! It owns the budget, the time limit, the end of endless swapping and the record of progress, so
//! that a method is only its choice of batch.

use super::plan::{Milestone, Plan, Stop};
use crate::graph::Change;
use crate::limits::Draft;
use crate::monitor::{Halt, Monitor};
use crate::problem::Problem;
use crate::ranking::{Standing, View};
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
}

/// How all the lists stand.
struct Stock {
    /// Those of the top k.
    counts: Vec<usize>,
    distance: u64,
    margin: f64,
    met: bool,
}

impl Stock {
    fn of(view: &View<'_>, problem: &Problem<'_>) -> Self {
        let mut stock = Self { counts: Vec::new(), distance: 0, margin: f64::INFINITY, met: true };
        for quota in &problem.quotas {
            let standing = Standing::counted(view, quota);
            stock.distance += quota.distance(&standing.counts);
            stock.margin = stock.margin.min(if quota.margin() > 0.0 { standing.margin(view, quota) } else { 0.0 });
            stock.met &= standing.meets(view, quota);
            stock.counts = standing.counts;
        }
        stock
    }
}

impl<'a> GreedyLoop<'a> {
    pub(crate) fn new(problem: &'a Problem<'a>, monitor: &'a Monitor) -> Self {
        // Winning one seat can take a round for each seat held, as the promoted displace each other.
        let patience = (10 * problem.k() + 200).min(MOST_IDLE_SEATS / problem.k()).max(1);
        let tracker = problem.tracker(&[], monitor);
        Self { problem, draft: problem.draft(), tracker, monitor, plan: Plan::default(), patience }
    }

    /// The plan without edits.
    pub(crate) fn start(self) -> Plan {
        self.follow(|_| Err(Stop::Stuck))
    }

    /// Commits the batches that `choose` returns, until the target is met or the search must stop.
    pub(crate) fn follow(mut self, mut choose: impl FnMut(&mut Self) -> Result<Vec<Change>, Stop>) -> Plan {
        self.plan.stop = self.run(&mut choose).err();
        if let Some(Stop::Mass) = self.plan.stop {
            self.keep();
        }
        if let Some(Stop::Stuck) = self.plan.stop {
            self.plan.binding =
                super::binding::limits(self.problem, &self.draft, &mut self.tracker).unwrap_or_default();
        }
        self.plan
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
            }
            let before = self.draft.changes().len();
            for change in choose(self)? {
                spent = spent || !self.problem.affords(self.draft.cost() + self.problem.rules.cost_of(change));
                if !spent && self.draft.try_push(change) {
                    self.tracker.apply(change);
                }
            }
            if self.draft.changes().len() == before && !spent {
                return Err(Stop::Stuck);
            }
        }
    }

    /// Takes stock. Says whether this is the closest design so far.
    fn look(&mut self) -> Result<bool, Halt> {
        let Stock { counts, distance, margin, met } = self.tracker.decide(|view| Stock::of(view, self.problem))?;
        let closer = met || distance < self.plan.distance || (distance == 0 && margin > self.plan.margin);
        if !closer {
            return Ok(false);
        }
        if distance < self.plan.distance || met {
            let edits = self.draft.changes().len();
            self.plan.progress.pop_if(|last| last.distance == distance);
            self.plan.progress.push(Milestone { edits, cost: self.draft.cost(), counts, distance });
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

    fn keep(&mut self) {
        self.plan.edits.extend_from_slice(&self.draft.changes()[self.plan.edits.len()..]);
        self.plan.cost = self.draft.cost();
    }
}
