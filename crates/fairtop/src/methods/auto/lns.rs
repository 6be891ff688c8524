//! Large-neighbourhood search (Shaw 1998): destroy part of a design and repair it greedily, over and over.
//!
//! This is the one driver of all improvers. A [`Model`] prices the changes and brings a table of moves.
//! The driver accepts or rejects each result, and keeps the budget of work. Two walks run side by side.
//!
//! No model is exact. So the result of each round goes to the judge, the model is corrected to the true
//! scores, and a design that fell short is mended. If the model lacks nodes that matter, it is built again.

use fastrand::Rng;

use super::run::Run;
use crate::graph::{Change, NodeId};
use crate::limits::cheaper;
use crate::methods::judge::{Judge, Verdict};
use crate::monitor::{Halt, Monitor};
use crate::problem::Problem;

const MOST_MODELS: usize = 4;
const MOST_MENDINGS: usize = 10;
/// The first of them may swap edits. The others only add, which is sure to come to an end.
const SWAPPING_MENDINGS: usize = 5;
/// The share of a round's work that mending a design at the same cost may take.
const MENDING_WORK: f64 = 0.25;
/// Tries without progress after which any walk may be taken to be done.
const LEAST_PATIENCE: f64 = 75.0;
/// The full work is spent where the best design is this share above the proved floor, or more.
const FULL_WORK_GAP: f64 = 0.1;
const LEAST_WORK: f64 = 0.03;
/// One try in this many may cost an edit more than the best, which leads out of dead ends.
const UPHILL_ODDS: usize = 40;
/// A repair may overshoot by this many edits, since pruning follows.
const OVERSHOOT: f64 = 2.0;
/// Cheaper means by at least this share.
const CHEAPER: f64 = 1e-6;
/// A shortfall below this share of the lowest so far is a new low.
const NEW_LOW: f64 = 0.9;
/// A stale walk goes on from the most promising of this many new designs.
const RESTARTS: usize = 8;

/// Which designs a walk is among.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Region {
    /// Those that meet the target and are no dearer. It suits nodes that are lifted one by one.
    Feasible,
    /// Those that are cheaper than the best. It anneals the shortfall, and finds edits that serve many.
    Cheaper,
}

/// How a model is best searched, at effort 1.
#[derive(Debug, Clone, Copy)]
pub(super) struct Schedule {
    pub(super) regions: [Region; 2],
    /// Each round ends at the judge, so that a halt loses little.
    pub(super) rounds: usize,
    /// Rounds in a row that find nothing cheaper on the model, after which the search is done.
    pub(super) idle_rounds: usize,
    /// That of each walk in a round, in the model's own unit.
    pub(super) work: f64,
    /// Tries without progress, for each edit, after which a round is done.
    pub(super) patience: f64,
    /// A rise in shortfall of this share of an edit's gain is accepted with the chance 1/e.
    pub(super) temperature: f64,
}

/// What works on a model's designs, on one thread.
pub(super) struct Worker<'m, M> {
    pub(super) model: &'m M,
    pub(super) random: Rng,
    pub(super) work: f64,
    pub(super) monitor: &'m Monitor,
}

/// A design on a model.
pub(super) trait Design: Clone + Send + Sync {
    fn cost(&self) -> f64;
    fn size(&self) -> usize;
}

/// A small copy of the problem, on which edits are cheap to try.
pub(super) trait Model<'a>: Sized + Sync {
    type Design: Design;
    /// A way to take part of a design away.
    type Move: Copy + Send;
    /// What a move tells the repair that follows it.
    type Hint: Default;

    /// The move that starts afresh, with the tries without a new low, for each edit, after which it is made.
    const RESTART: Option<(Self::Move, usize)>;

    /// A model around the incumbent that also watches `more` nodes, unless it would be too large.
    fn build(problem: &'a Problem<'a>, run: &mut Run<'_>, more: &[NodeId]) -> Result<Option<Self>, Halt>;
    fn schedule(&self) -> Schedule;
    /// Each move, with how often it is drawn.
    fn moves(&self) -> Vec<(Self::Move, usize)>;
    fn watches(&self, node: NodeId) -> bool;
    fn edits(&self, design: &Self::Design) -> Vec<Change>;
    /// The gain of a typical edit.
    fn typical_gain(&self, design: &Self::Design) -> f64;

    /// Designs that meet the target on the model and are worth going on from. No design is cheaper than `floor`.
    fn starts(
        worker: &mut Worker<'_, Self>,
        guess: &[Change],
        floor: f64,
        work: f64,
    ) -> Result<Vec<Self::Design>, Halt>;
    fn copy(worker: &mut Worker<'_, Self>, from: &Self::Design, to: &mut Self::Design);
    /// Makes a move, and leaves a design that costs at most `limit`.
    fn destroy(
        worker: &mut Worker<'_, Self>,
        design: &mut Self::Design,
        step: Self::Move,
        limit: f64,
        region: Region,
    ) -> Self::Hint;
    /// Adds edits up to the cost `limit`, and says whether the target is met. If so, it drops those that are spare.
    fn repair(
        worker: &mut Worker<'_, Self>,
        design: &mut Self::Design,
        limit: f64,
        hint: Self::Hint,
    ) -> Result<bool, Halt>;
    /// How far the scores are from the target, in all.
    fn shortfall(worker: &mut Worker<'_, Self>, design: &mut Self::Design) -> f64;
    /// How much a design upsets the list, if the model can tell. Less is better.
    fn disturbance(&self, _design: &mut Self::Design) -> (usize, usize) {
        (0, 0)
    }
    /// Makes the model agree with the judge at `design`, which has now failed `failures` times in a row.
    fn correct(
        &mut self,
        design: &mut Self::Design,
        judge: &mut Judge<'_>,
        verdict: &Verdict,
        failures: usize,
    ) -> Result<(), Halt>;
}

/// Improves on the incumbent, or finds the first design. `problem` is that of the `run`, with edits in any order.
pub(super) fn search<'a, M: Model<'a>>(run: &mut Run<'_>, problem: &'a Problem<'a>) -> Result<(), Halt> {
    let mut driver = Driver {
        random: Rng::with_seed(run.settings.seed),
        run,
        rounds_done: 0,
        intruders: Vec::new(),
        unfinished: None,
    };
    for _ in 0..MOST_MODELS {
        driver.run.monitor().report("modelling", 0, 0);
        let Some(mut model) = M::build(problem, driver.run, &driver.intruders)? else { break };
        driver.run.has_modelled = true;
        driver.search(&mut model)?;
        if driver.unfinished.is_none() {
            break;
        }
    }
    Ok(())
}

struct Driver<'r, 'p> {
    run: &'r mut Run<'p>,
    random: Rng,
    rounds_done: usize,
    /// Members of the top k that a model did not watch.
    intruders: Vec<NodeId>,
    /// The design at which they turned up.
    unfinished: Option<Vec<Change>>,
}

impl Driver<'_, '_> {
    fn worker<'m, M>(&mut self, model: &'m M, monitor: &'m Monitor) -> Worker<'m, M> {
        Worker { model, random: self.random.fork(), work: 0.0, monitor }
    }

    fn schedule<'a, M: Model<'a>>(&self, model: &M) -> Schedule {
        let schedule = model.schedule();
        let effort = self.run.settings.effort;
        Schedule { work: schedule.work * effort, patience: schedule.patience * effort, ..schedule }
    }

    fn search<'a, M: Model<'a>>(&mut self, model: &mut M) -> Result<(), Halt> {
        let schedule = self.schedule(model);
        let floor = self.run.bound().cost();
        let monitor = self.run.monitor();
        let guess = self.unfinished.take().unwrap_or_else(|| self.run.incumbent.edits().to_vec());
        let mut worker = self.worker(model, &monitor);
        let mut starts = M::starts(&mut worker, &guess, floor, schedule.work)?;
        if starts.len() > 1 {
            let short = Schedule { work: schedule.work / starts.len() as f64, ..schedule };
            for start in &mut starts {
                *start = self.walk(model, start, short)?;
            }
        }
        let Some(mut design) = starts.into_iter().min_by(|a, b| a.cost().total_cmp(&b.cost())) else { return Ok(()) };
        if !self.settle(model, &mut design)? {
            return Ok(());
        }
        let mut idle_rounds = 0;
        while self.rounds_done < schedule.rounds
            && idle_rounds < schedule.idle_rounds
            && cheaper(floor, self.run.incumbent.cost())
        {
            self.rounds_done += 1;
            let mut next = self.walk(model, &design, schedule)?;
            idle_rounds = if cheaper(next.cost(), design.cost()) { 0 } else { idle_rounds + 1 };
            // A design that only disturbs the list less is not worth its trials.
            let is_worth_judging = idle_rounds == 0 || self.run.problem.uncertainty.is_none();
            if !is_worth_judging || self.settle(model, &mut next)? {
                design = next;
            } else if self.unfinished.is_some() || !self.settle(model, &mut design)? {
                return Ok(());
            }
        }
        self.offer_within_budget(model, design)
    }

    /// The better result of two walks from a design that meets the target on the model.
    fn walk<'a, M: Model<'a>>(&mut self, model: &M, design: &M::Design, schedule: Schedule) -> Result<M::Design, Halt> {
        let monitor = self.run.monitor();
        monitor.report("improving", 0, 0);
        let floor = self.run.bound().cost();
        let [mut first, mut second] =
            [(); 2].map(|()| Walker::new(self.worker(model, &monitor), design, floor, schedule));
        let (one, other) = rayon::join(|| first.walk(schedule.regions[0]), || second.walk(schedule.regions[1]));
        one.and(other)?;
        Ok(if cheaper(second.record, first.record) { second.best } else { first.best })
    }

    /// Has the design judged, and mends it until it passes. Says whether it does.
    fn settle<'a, M: Model<'a>>(&mut self, model: &mut M, design: &mut M::Design) -> Result<bool, Halt> {
        for failures in 1..=MOST_MENDINGS {
            let Some(verdict) = self.run.offer(&model.edits(design))? else { break };
            let passes = verdict.passes(self.run.incumbent.aim());
            model.correct(design, &mut self.run.judge, &verdict, if passes { 0 } else { failures })?;
            if passes {
                return Ok(true);
            }
            let problem = self.run.problem;
            let intrudes = |&node: &NodeId| !model.watches(node) && problem.may_fall(node);
            let intruders: Vec<NodeId> = verdict.members().iter().map(|entry| entry.1).filter(intrudes).collect();
            // One mending often rids the list of them.
            if failures > 1 && !intruders.is_empty() {
                self.intruders.extend(intruders);
                self.unfinished = Some(model.edits(design));
                break;
            }
            if !self.mend(model, design, failures <= SWAPPING_MENDINGS)? {
                break;
            }
        }
        Ok(false)
    }

    /// Makes a design meet the target on the model again, if possible at the same cost.
    fn mend<'a, M: Model<'a>>(&mut self, model: &M, design: &mut M::Design, may_swap: bool) -> Result<bool, Halt> {
        let monitor = self.run.monitor();
        let schedule = self.schedule(model);
        let short = Schedule { work: MENDING_WORK * schedule.work, temperature: 0.0, ..schedule };
        let mut walker = Walker::new(self.worker(model, &monitor), design, 0.0, short);
        walker.record = design.cost() * (1.0 + 2.0 * CHEAPER);
        walker.enough = design.cost();
        if may_swap {
            walker.walk(Region::Cheaper)?;
        }
        if !cheaper(design.cost(), walker.record) {
            *design = walker.best;
            return Ok(true);
        }
        M::repair(&mut walker.worker, design, f64::INFINITY, M::Hint::default())
    }

    /// Where the incumbent is over the budget, offers what is left of a design within it.
    fn offer_within_budget<'a, M: Model<'a>>(&mut self, model: &M, mut design: M::Design) -> Result<(), Halt> {
        let problem = self.run.problem;
        // Without uncertainty the first edits in order come closer.
        if let Some(budget) = problem.budget.filter(|&budget| cheaper(budget, design.cost()))
            && problem.uncertainty.is_some()
        {
            let monitor = self.run.monitor();
            M::destroy(&mut self.worker(model, &monitor), &mut design, model.moves()[0].0, budget, Region::Cheaper);
            M::repair(&mut self.worker(model, &monitor), &mut design, budget, M::Hint::default())?;
            self.run.offer(&model.edits(&design))?;
        }
        Ok(())
    }
}

/// One walk, with the best design that it has seen.
struct Walker<'m, 'a, M: Model<'a>> {
    worker: Worker<'m, M>,
    moves: Vec<(M::Move, usize)>,
    schedule: Schedule,
    best: M::Design,
    /// The cost to beat.
    record: f64,
    least_disturbance: (usize, usize),
    /// No design is cheaper than the `floor`, and the walk ends at one that costs at most `enough`.
    floor: f64,
    enough: f64,
    /// Tries since the best got cheaper.
    idle: usize,
}

impl<'m, 'a, M: Model<'a>> Walker<'m, 'a, M> {
    fn new(worker: Worker<'m, M>, design: &M::Design, floor: f64, schedule: Schedule) -> Self {
        let mut best = design.clone();
        let least_disturbance = worker.model.disturbance(&mut best);
        Self {
            moves: worker.model.moves(),
            worker,
            schedule,
            record: best.cost(),
            best,
            least_disturbance,
            floor,
            enough: floor,
            idle: 0,
        }
    }

    fn walk(&mut self, region: Region) -> Result<(), Halt> {
        match region {
            Region::Feasible => self.walk_feasible(),
            Region::Cheaper => self.walk_cheaper(),
        }
    }

    /// Starts another try on a copy of `current`, unless the budget is spent.
    fn goes_on(&mut self, trial: &mut M::Design, current: &M::Design) -> Result<bool, Halt> {
        // The nearer the proved floor, the less there is to find.
        let allowed = self.schedule.work * ((1.0 - self.floor / self.record) / FULL_WORK_GAP).clamp(LEAST_WORK, 1.0);
        let patience = self.schedule.patience * self.best.size() as f64;
        let is_spent = self.worker.work >= allowed
            || self.idle as f64 > patience.max(LEAST_PATIENCE.min(LEAST_PATIENCE * patience));
        if is_spent || self.best.size() == 0 || !cheaper(self.enough, self.record) {
            return Ok(false);
        }
        self.worker.monitor.check()?;
        self.idle += 1;
        M::copy(&mut self.worker, current, trial);
        Ok(true)
    }

    fn draw_move(&mut self) -> M::Move {
        let ticket = self.worker.random.usize(..self.moves.iter().map(|&(_, weight)| weight).sum::<usize>());
        let mut tickets = self.moves.iter().flat_map(|&(step, weight)| std::iter::repeat_n(step, weight));
        tickets.nth(ticket).expect("the ticket is below the total")
    }

    /// One move and its repair, up to the cost `limit`. Says whether the target is met again.
    fn vary(&mut self, design: &mut M::Design, step: M::Move, limit: f64, region: Region) -> Result<bool, Halt> {
        let hint = M::destroy(&mut self.worker, design, step, limit, region);
        M::repair(&mut self.worker, design, limit, hint)
    }

    /// Keeps a design that meets the target if it is cheaper than the best, or as cheap and disturbs less.
    fn keep(&mut self, design: &mut M::Design) {
        if cheaper(self.record, design.cost()) {
            return;
        }
        let disturbance = self.worker.model.disturbance(design);
        let is_cheaper = cheaper(design.cost(), self.record);
        if is_cheaper || disturbance <= self.least_disturbance {
            M::copy(&mut self.worker, design, &mut self.best);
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
        while self.goes_on(&mut trial, &current)? {
            let mean_cost = self.record / self.best.size() as f64;
            let uphill = if self.worker.random.usize(..UPHILL_ODDS) == 0 { mean_cost } else { 0.0 };
            let limit = current.cost().max(self.record + uphill);
            let step = self.draw_move();
            if self.vary(&mut trial, step, limit + OVERSHOOT * mean_cost, Region::Feasible)?
                && !cheaper(limit, trial.cost())
            {
                std::mem::swap(&mut current, &mut trial);
                self.keep(&mut current);
            }
        }
        Ok(())
    }

    fn walk_cheaper(&mut self) -> Result<(), Halt> {
        let mut current = self.best.clone();
        let mut trial = self.best.clone();
        let mut descent = Descent::FRESH;
        let mut restarts = 0;
        let temperature = self.schedule.temperature * self.worker.model.typical_gain(&self.best);
        while self.goes_on(&mut trial, &current)? {
            let limit = self.record * (1.0 - CHEAPER);
            let mut step = self.draw_move();
            descent.stale += 1;
            if let Some((restart, patience)) = M::RESTART {
                if descent.stale > patience * self.best.size() {
                    descent = Descent::FRESH;
                    restarts = RESTARTS;
                }
                if restarts > 0 {
                    restarts -= 1;
                    step = restart;
                    M::copy(&mut self.worker, &self.best, &mut trial);
                }
            }
            let met = self.vary(&mut trial, step, limit, Region::Cheaper)?;
            let shortfall = if met { 0.0 } else { M::shortfall(&mut self.worker, &mut trial) };
            if trial.cost() > limit || shortfall > descent.shortfall - temperature * self.worker.random.f64().ln() {
                continue;
            }
            std::mem::swap(&mut current, &mut trial);
            descent.shortfall = shortfall;
            if met {
                self.keep(&mut current);
                descent = Descent::FRESH;
            } else if shortfall < NEW_LOW * descent.lowest {
                descent.lowest = shortfall;
                descent.stale = 0;
            }
        }
        Ok(())
    }
}

/// How the annealing walk stands since its last start.
#[derive(Clone, Copy)]
struct Descent {
    shortfall: f64,
    lowest: f64,
    /// Tries since the last new low.
    stale: usize,
}

impl Descent {
    const FRESH: Self = Self { shortfall: f64::INFINITY, lowest: f64::INFINITY, stale: 0 };
}
