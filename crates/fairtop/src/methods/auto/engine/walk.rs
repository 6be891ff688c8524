//! One run of large-neighbourhood search (Shaw 1998): destroy part of a design and repair it greedily, over and over.

use super::design::Design;
use super::moves::Move;
use super::worker::Worker;
use crate::limits::cheaper;
use crate::monitor::Halt;

/// A walk goes on for at least this many tries without progress, unless its patience is nil.
const LEAST_PATIENCE: f64 = 75.0;
/// The full work is spent where the best design is this share above the proved floor, or more. It only saves work that
/// could gain little.
const FULL_WORK_GAP: f64 = 0.1;
/// One try in this many may cost an edit more than the best, which leads out of dead ends. Without such tries the edits
/// changed by under 1%.
const UPHILL_ODDS: usize = 40;
/// A repair may overshoot by this many edits, since pruning follows. With 1, designs under PageRank had about 1% more
/// edits.
const OVERSHOOT: f64 = 2.0;
/// Cheaper means by at least this share.
const CHEAPER: f64 = 1e-6;

/// Which designs a walk is among.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::methods::auto) enum Region {
    /// Those that meet the target and are no dearer. It suits nodes that are lifted one by one.
    Feasible,
    /// Those that are cheaper than the best. It anneals the violation, and finds edits that serve many.
    Cheaper,
}

/// How long and how hot one walk is.
#[derive(Debug, Clone, Copy)]
pub(in crate::methods::auto) struct Schedule<'s> {
    /// The work budget of the walk.
    pub(in crate::methods::auto) work: f64,
    /// Tries without progress, for each edit, after which it is done.
    pub(in crate::methods::auto) patience: f64,
    /// A rise in violation of this share of a typical edit's gain is accepted with the chance 1/e.
    pub(in crate::methods::auto) temperature: f64,
    /// No design is cheaper than this.
    pub(in crate::methods::auto) floor: f64,
    /// The moves that it may make.
    pub(in crate::methods::auto) moves: &'s [Move],
}

/// One walk, with the best design that it has seen.
pub(in crate::methods::auto) struct Walk<'i, 'a> {
    pub(in crate::methods::auto) worker: Worker<'i, 'a>,
    schedule: Schedule<'i>,
    /// Each move as often as its weight says.
    tickets: Vec<Move>,
    pub(in crate::methods::auto) best: Design<'a>,
    /// The cost to beat.
    pub(in crate::methods::auto) record: f64,
    /// The walk ends at a design that costs at most this.
    enough: f64,
    least_disturbance: (usize, usize),
    /// Tries since the best got cheaper.
    idle: usize,
}

impl<'i, 'a> Walk<'i, 'a> {
    /// A walk from a design that meets the target on the model.
    pub(in crate::methods::auto) fn new(
        mut worker: Worker<'i, 'a>,
        design: &Design<'a>,
        schedule: Schedule<'i>,
    ) -> Self {
        let mut best = design.clone();
        let instance = worker.instance;
        worker.most_work = 2.0 * schedule.work;
        Self {
            worker,
            schedule,
            tickets: schedule.moves.iter().flat_map(|&step| std::iter::repeat_n(step, step.weight(instance))).collect(),
            record: best.cost(),
            least_disturbance: best.disturbance(instance),
            best,
            enough: schedule.floor,
            idle: 0,
        }
    }

    /// From a design that misses the target, looks for one that meets it within the cost `limit`. Says whether it found one.
    pub(in crate::methods::auto) fn mend(&mut self, limit: f64) -> Result<bool, Halt> {
        self.enough = limit;
        self.record = self.enough * (1.0 + 2.0 * CHEAPER);
        self.walk(Region::Cheaper)?;
        Ok(!cheaper(self.enough, self.record))
    }

    pub(in crate::methods::auto) fn walk(&mut self, region: Region) -> Result<(), Halt> {
        match region {
            Region::Feasible => self.walk_feasible(),
            Region::Cheaper => self.walk_cheaper(),
        }
    }

    /// Under uncertainty, lowers the violation of the best design as far as it goes at the cost `limit`.
    pub(in crate::methods::auto) fn lower_risk(&mut self, limit: f64) -> Result<(), Halt> {
        let mut trial = self.best.clone();
        while let Some(step) = self.next_move()? {
            self.worker.copy(&self.best, &mut trial);
            let hint = self.worker.destroy(&mut trial, step, limit);
            self.worker.fill_up(&mut trial, limit, &hint)?;
            if trial.violation < self.best.violation {
                std::mem::swap(&mut self.best, &mut trial);
                self.idle = 0;
            }
        }
        Ok(())
    }

    /// Draws the move of another try, unless the walk is over.
    fn next_move(&mut self) -> Result<Option<Move>, Halt> {
        self.worker.check()?;
        // The nearer the proved floor, the less there is to find.
        let allowed = self.schedule.work * ((1.0 - self.schedule.floor / self.record) / FULL_WORK_GAP).min(1.0);
        let patience = self.schedule.patience * self.best.size() as f64;
        let is_spent =
            self.worker.work() >= allowed || self.idle as f64 > patience.max(LEAST_PATIENCE * patience.min(1.0));
        if is_spent || self.best.size() == 0 || !cheaper(self.enough, self.record) {
            return Ok(None);
        }
        self.idle += 1;
        Ok(self.worker.random.choice(&self.tickets).copied())
    }

    /// One move and its repair, up to the cost `limit`. Says whether the target is met again.
    fn vary(&mut self, design: &mut Design<'a>, step: Move, limit: f64) -> Result<bool, Halt> {
        let hint = self.worker.destroy(design, step, limit);
        self.worker.repair(design, limit, &hint)
    }

    /// Keeps a design that meets the target if it is cheaper than the best, or as cheap and disturbs the list less.
    fn keep(&mut self, design: &mut Design<'a>) {
        if cheaper(self.record, design.cost()) {
            return;
        }
        self.worker.spend_per_node(4);
        let disturbance = design.disturbance(self.worker.instance);
        let is_cheaper = cheaper(design.cost(), self.record);
        if is_cheaper || disturbance <= self.least_disturbance {
            self.worker.copy(design, &mut self.best);
            self.record = design.cost();
            self.least_disturbance = disturbance;
        }
        if is_cheaper {
            self.idle = 0;
        }
    }

    fn walk_feasible(&mut self) -> Result<(), Halt> {
        let mut current = self.best.clone();
        let mut trial = self.best.clone();
        while let Some(step) = self.next_move()? {
            self.worker.copy(&current, &mut trial);
            let mean_cost = self.record / self.best.size() as f64;
            let uphill = if self.worker.random.usize(..UPHILL_ODDS) == 0 { mean_cost } else { 0.0 };
            let limit = current.cost().max(self.record + uphill);
            if self.vary(&mut trial, step, limit + OVERSHOOT * mean_cost)? && !cheaper(limit, trial.cost()) {
                std::mem::swap(&mut current, &mut trial);
                self.keep(&mut current);
            }
        }
        Ok(())
    }

    fn walk_cheaper(&mut self) -> Result<(), Halt> {
        let instance = self.worker.instance;
        let mut current = self.best.clone();
        let mut trial = self.best.clone();
        // Under uncertainty, about a dozen edits halve the violation. Otherwise an edit takes about one step off it.
        let typical_gain = match instance.noise {
            Some(_) => self.best.violation * (12.0 / self.best.size() as f32).min(1.0),
            None => 1.0,
        };
        let temperature = self.schedule.temperature as f32 * typical_gain;
        let mut current_violation = f32::INFINITY;
        while let Some(step) = self.next_move()? {
            self.worker.copy(&current, &mut trial);
            let limit = self.record * (1.0 - CHEAPER);
            let is_met = self.vary(&mut trial, step, limit)?;
            if !is_met && instance.noise.is_none() {
                self.worker.balance(&mut trial);
            }
            let violation = if is_met { 0.0 } else { trial.violation };
            if trial.cost() > limit || violation > current_violation - temperature * self.worker.random.f32().ln() {
                continue;
            }
            std::mem::swap(&mut current, &mut trial);
            current_violation = violation;
            if is_met {
                self.keep(&mut current);
                current_violation = f32::INFINITY;
            }
        }
        Ok(())
    }
}
