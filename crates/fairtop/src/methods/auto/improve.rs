//! The stages that improve on the incumbent by the engine's walks, two at a time.
//!
//! No model is exact. So the result of each round goes to the judge, the design is calibrated to the true scores, and
//! one that fell short is mended. If the model lacks nodes that matter, it is built again.

use fastrand::Rng;
use rayon::prelude::*;

use super::demand::{LEVEL_STEPS, Levels};
use super::engine::{Design, Hint, Instance, Move, Noise, Purpose, Region, Schedule, Survey, Walk, Worker};
use super::run::{Run, Settings};
use super::{BRIEF_WORK, watch};
use crate::graph::{Change, NodeId};
use crate::limits::cheaper;
use crate::methods::judge::{Judge, Verdict};
use crate::monitor::{Halt, Monitor};
use crate::problem::{LARGE, Problem};
use crate::rule::{Echoes, Travel};

/// How often a model is built, each time to watch more nodes.
const MOST_MODELS: usize = 4;
/// How often a design that fails at the judge is mended. The first half of those attempts may replace edits. Later ones
/// only add edits, which guarantees termination.
const MOST_MENDINGS: usize = 10;
/// The work budget of each walk in one round, at effort 1. Short rounds keep the model near the true scores. Half of it
/// cost about 1% more edits under PageRank.
const ROUND_WORK: f64 = 5e7;
/// A kernel model drifts less, and has rounds that are this many times as long. With 9, designs at large alpha were no
/// smaller.
const KERNEL_ROUNDS: f64 = 6.0;
/// The most rounds. Where each ends in trials, half as many are twice as long. With 4, deezer and nber had as many
/// edits under PageRank, but cornell still gains in the fourth.
const ROUNDS: usize = 7;
/// Rounds in a row that find nothing cheaper, after which the search is done. With 2, deezer had one more edit under
/// PageRank.
const IDLE_ROUNDS: usize = 3;
/// Where the budget is only just missed, both limits on the rounds are this many times as high.
const NEAR_MISS_ROUNDS: usize = 4;
/// Tries without progress, for each edit, after which a walk is done. A quarter of this changed no design on the public
/// graphs.
const PATIENCE: f64 = 100.0;
/// See [`Schedule::temperature`]. From 0.01 to 0.1 the edits changed by about 1%.
const TEMPERATURE: f64 = 0.03;
/// The walks begin with a race between this many designs. With 1, deezer had one more edit under PageRank.
const STARTS: usize = 3;
/// Mending usually adds under 3% to a start. In one of eight runs on deezer under PageRank it added 15%.
const MISJUDGED: f64 = 0.05;
/// The rounds seldom take more than this share off the design that has won the race. Where that would not bring it within
/// the budget, they are left out.
const MOST_SAVED: f64 = 0.2;
/// The spare seats that are tried under uncertainty, up to the square root of k.
const SPARE_SEATS: [usize; 11] = [0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32];

/// Improves on the incumbent, or finds the first design.
pub(super) fn search(run: &mut Run<'_>, purpose: Purpose) -> Result<(), Halt> {
    let problem = &run.problem.with_rules(run.problem.rules.order_free());
    let monitor = &run.monitor();
    let mut more = problem.read(|view| watch::cheapest_risers(problem, view));
    if purpose == Purpose::Kernel {
        more.extend(watch::feeders(problem, monitor)?);
    }
    let guess = run.incumbent.edits().to_vec();
    let mut driver =
        Driver { random: Rng::with_seed(run.settings.seed), run, rounds_done: 0, more, guess: Some(guess) };
    for _ in 0..MOST_MODELS {
        let Some(guess) = driver.guess.take() else { break };
        monitor.report("modelling", 0, 0);
        let Run { judge, echoes, incumbent, .. } = driver.run;
        let targets = guess.iter().map(|change| change.link().target).filter(|_| purpose == Purpose::Kernel);
        driver.more.extend(targets);
        let built = build(problem, purpose, (&driver.more, &guess), incumbent.aim(), judge, echoes, monitor)?;
        let Some((mut instance, calibrated)) = built else { break };
        driver.run.has_modelled = true;
        driver.search(&mut instance, calibrated)?;
    }
    Ok(())
}

/// An instance that also watches `more` nodes, and the `known` edits as a calibrated design on it.
fn build<'a>(
    problem: &'a Problem<'a>,
    purpose: Purpose,
    (more, known): (&[NodeId], &[Change]),
    aim: f64,
    judge: &mut Judge<'_>,
    echoes: &Echoes,
    monitor: &Monitor,
) -> Result<Option<(Instance<'a>, Design<'a>)>, Halt> {
    let draft = problem.draft();
    let survey = problem
        .read(|view| Survey::of(problem, (view, &draft), purpose, (more, Some(known.len())), echoes, monitor))?;
    let Some(survey) = survey else { return Ok(None) };
    let Some(mut instance) = Instance::new(problem, survey, known, echoes, monitor)? else { return Ok(None) };
    if problem.uncertainty.is_some() {
        let values = judge.consult(known, instance.precision(), |view| view.scores().to_vec())?;
        let Some(values) = values.filter(|_| Noise::fits(&instance)) else { return Ok(None) };
        instance.noise = Some(Noise::new(&instance, known, &values, aim, monitor)?);
    }
    let mut design = Worker::new(&instance, Rng::with_seed(0), monitor).load(known)?;
    calibrate(&instance, &mut design, judge)?;
    Ok(Some((instance, design)))
}

fn calibrate(instance: &Instance<'_>, design: &mut Design<'_>, judge: &mut Judge<'_>) -> Result<(), Halt> {
    let changes = design.changes().to_vec();
    judge.consult(&changes, instance.tolerance, |view| design.calibrate(instance, view.scores())).map(drop)
}

/// Under uncertainty, the `first` edits and as many more as the budget allows, placed so that the expected violation is
/// least. `None` if no model fits the problem.
pub(super) fn spend_budget(
    problem: &Problem<'_>,
    first: &[Change],
    settings: Settings<'_>,
    monitor: &Monitor,
) -> Result<Option<Vec<Change>>, Halt> {
    monitor.report("spending the budget", 0, 0);
    let more = problem.read(|view| watch::cheapest_risers(problem, view));
    let judge = &mut Judge::new(problem, monitor);
    let built = build(problem, Purpose::Linear, (&more, first), 1.0, judge, &Echoes::default(), monitor)?;
    let Some((instance, mut design)) = built else { return Ok(None) };
    let budget = problem.budget.unwrap_or(f64::INFINITY);
    let worker = || Worker::new(&instance, Rng::with_seed(settings.seed), monitor);
    if !worker().aim(&mut design, &instance.levels(LEVEL_STEPS)) {
        return Ok(None);
    }
    worker().fill_up(&mut design, budget, &Hint::default())?;
    let (work, patience) = (3.0 * ROUND_WORK * settings.effort, PATIENCE / 2.0);
    let moves = &settings.moves();
    let mut walk = Walk::new(worker(), &design, Schedule { work, patience, temperature: 0.0, floor: 0.0, moves });
    walk.lower_risk(budget)?;
    Ok(Some(walk.best.changes().to_vec()))
}

struct Driver<'r, 'p> {
    run: &'r mut Run<'p>,
    random: Rng,
    rounds_done: usize,
    /// Further nodes to watch. Members of the top k that a model did not watch join them.
    more: Vec<NodeId>,
    /// The edits that the next model starts from, if another model is needed.
    guess: Option<Vec<Change>>,
}

impl Driver<'_, '_> {
    fn worker<'i, 'a>(&mut self, instance: &'i Instance<'a>, monitor: &'i Monitor) -> Worker<'i, 'a> {
        Worker::new(instance, self.random.fork(), monitor)
    }

    /// The schedule of one walk, and the most rounds.
    fn schedule<'m>(&self, instance: &Instance<'_>, moves: &'m [Move]) -> (Schedule<'m>, usize) {
        let is_large = self.run.problem.scores.operator().size() > LARGE;
        // Where the judge is slow, there are fewer and longer rounds.
        let (length, rounds) = match (instance.noise.is_some(), is_large) {
            (false, false) if instance.model.has_feedback() => (KERNEL_ROUNDS, ROUNDS),
            (false, false) => (1.0, ROUNDS),
            (true, false) => (2.0, ROUNDS / 2),
            (false, true) => (2.0, 1),
            (true, true) => (2.0, 0),
        };
        let effort = self.run.settings.effort;
        let (work, patience) = (length * ROUND_WORK * effort, PATIENCE * effort);
        (Schedule { work, patience, temperature: TEMPERATURE, floor: self.run.bound().cost(), moves }, rounds)
    }

    fn search<'a>(&mut self, instance: &mut Instance<'a>, known: Design<'a>) -> Result<(), Halt> {
        let moves = &self.run.settings.moves();
        let (schedule, rounds) = self.schedule(instance, moves);
        let mut starts = self.starts(instance, &known)?;
        if starts.is_empty() && self.run.incumbent.best().is_none() {
            starts.extend(self.escape_dead_end(instance, &known, schedule)?);
        }
        if starts.len() > 1 {
            let short = Schedule { work: schedule.work / starts.len() as f64, ..schedule };
            for start in &mut starts {
                *start = self.walk(instance, start, short)?;
            }
        }
        starts.sort_by(|a, b| a.cost().total_cmp(&b.cost()));
        let mut settled: Option<Design<'a>> = None;
        for mut start in starts {
            // The model may have misjudged a start so badly that its mended form is far dearer than the next.
            if settled.as_ref().is_some_and(|best| best.cost() <= (1.0 + MISJUDGED) * start.cost()) {
                break;
            }
            if self.settle(instance, &mut start)? {
                settled = settled.filter(|best| best.cost() <= start.cost()).or(Some(start));
            } else if settled.is_none() || self.guess.is_some() {
                return Ok(());
            }
        }
        let Some(mut design) = settled else { return Ok(()) };
        if self.run.deciding_cost.is_some_and(|cost| (1.0 - MOST_SAVED) * design.cost() > cost) {
            return Ok(());
        }
        let mut idle_rounds = 0;
        while cheaper(schedule.floor, self.run.incumbent.cost()) {
            let persistence = if self.is_nearly_affordable() { NEAR_MISS_ROUNDS } else { 1 };
            if self.rounds_done >= persistence * rounds || idle_rounds >= persistence * IDLE_ROUNDS {
                break;
            }
            self.rounds_done += 1;
            let mut next = self.walk(instance, &design, schedule)?;
            idle_rounds = if cheaper(next.cost(), design.cost()) { 0 } else { idle_rounds + 1 };
            // A design that only disturbs the list less is not worth its trials.
            if idle_rounds > 0 && instance.noise.is_some() {
                idle_rounds += 1;
            } else if self.settle(instance, &mut next)? {
                design = next;
            } else if self.guess.is_some() || !self.settle(instance, &mut design)? {
                return Ok(());
            }
        }
        self.offer_within_budget(instance, design)
    }

    /// Whether saving two more edits would bring the incumbent within the budget. Then further rounds are worth their time.
    fn is_nearly_affordable(&self) -> bool {
        let (problem, cost) = (self.run.problem, self.run.incumbent.cost());
        !problem.affords(cost) && problem.affords(cost - 2.0 * problem.rules.least_cost())
    }

    /// The cheapest few of some designs that meet the target on the model: greedy ones for a grid of levels, under
    /// uncertainty at the best level for some spare seats, and the `known` one made whole.
    fn starts<'a>(&mut self, instance: &Instance<'a>, known: &Design<'a>) -> Result<Vec<Design<'a>>, Halt> {
        let problem = self.run.problem;
        let monitor = &self.run.monitor();
        let seed = self.random.u64(..);
        // Designs far dearer than the incumbent are of no use.
        let limit = 2.0 * self.run.incumbent.cost() + 2.0 * problem.rules.least_cost();
        let fill = |from: &Design<'a>, level: Levels<'static>, spare_seats: Option<usize>, uses_helpers: bool| {
            let mut worker = Worker::new(instance, Rng::with_seed(seed), monitor);
            worker.most_work = BRIEF_WORK;
            let mut design = from.clone();
            design.spare_seats = spare_seats.unwrap_or(0);
            let hint = Hint::with_helpers(uses_helpers);
            let is_met = worker.aim(&mut design, &[level])
                && (worker.close_gaps(&mut design, limit, &hint)? || spare_seats.is_some())
                && (spare_seats.is_none() || worker.repair(&mut design, limit, &hint)?);
            Ok(is_met.then_some((level, design)))
        };
        let cheapest_first = |found: Result<Vec<Option<(Levels<'static>, Design<'a>)>>, Halt>| {
            let mut designs: Vec<_> = found?.into_iter().flatten().collect();
            designs.sort_by(|a, b| a.1.cost().total_cmp(&b.1.cost()));
            Ok(designs)
        };
        let is_dense = instance.model.is_dense();
        let is_exact = problem.scores.properties().travel == Travel::OwnEnds;
        let hedges = instance.noise.as_ref().map(|_| 0);
        // On the direct model, `greedy` has made a better design from nothing than a single repair would.
        let levels = instance.levels(if is_dense || is_exact { LEVEL_STEPS } else { 1 });
        let mut designs = Vec::new();
        let mut best_level = levels[0];
        if is_dense || is_exact || hedges.is_some() {
            let empty = &self.worker(instance, monitor).emptied(known)?;
            designs = cheapest_first(levels.par_iter().map(|&level| fill(empty, level, None, false)).collect())?;
            best_level = designs.first().map_or(best_level, |best| best.0);
            if hedges.is_some() {
                let mut spares = Vec::from(SPARE_SEATS);
                spares.retain(|&spare| spare <= problem.k().isqrt());
                spares.dedup_by(|&mut more, &mut fewer| problem.has_same_seats([more, fewer]));
                designs = cheapest_first(
                    spares.par_iter().map(|&spare| fill(empty, best_level, Some(spare), false)).collect(),
                )?;
            } else if is_dense {
                designs.extend(fill(empty, best_level, None, true)?);
            }
        }
        designs.sort_by(|a, b| a.1.cost().total_cmp(&b.1.cost()));
        if known.size() > 0 && designs.first().is_none_or(|best| best.1.cost() > known.cost()) {
            designs.splice(..0, fill(known, best_level, hedges, false)?);
        }
        Ok(designs.into_iter().map(|(_, design)| design).take(STARTS).collect())
    }

    /// Where no greedy design meets the target, walks toward each level in turn until a design of any cost meets it.
    fn escape_dead_end<'a>(
        &mut self,
        instance: &Instance<'a>,
        closest: &Design<'a>,
        schedule: Schedule<'_>,
    ) -> Result<Option<Design<'a>>, Halt> {
        let (monitor, levels) = (self.run.monitor(), instance.levels(LEVEL_STEPS));
        let short = Schedule { work: schedule.work / levels.len() as f64, floor: 0.0, ..schedule };
        for level in levels {
            let mut worker = self.worker(instance, &monitor);
            let mut start = closest.clone();
            if worker.aim(&mut start, &[level]) {
                let mut walk = Walk::new(worker, &start, short);
                if walk.mend(4.0 * closest.cost())? {
                    return Ok(Some(walk.best));
                }
            }
        }
        Ok(None)
    }

    /// The better result of two walks from a design that meets the target on the model.
    fn walk<'a>(
        &mut self,
        instance: &Instance<'a>,
        design: &Design<'a>,
        schedule: Schedule<'_>,
    ) -> Result<Design<'a>, Halt> {
        let monitor = self.run.monitor();
        monitor.report("improving", 0, 0);
        let [mut first, mut second] = [(); 2].map(|()| Walk::new(self.worker(instance, &monitor), design, schedule));
        // Under uncertainty, each design that meets the target costs trials on the model.
        let region = if instance.noise.is_some() { Region::Cheaper } else { Region::Feasible };
        let (one, other) = rayon::join(|| first.walk(region), || second.walk(Region::Cheaper));
        one.and(other)?;
        Ok(if cheaper(second.record, first.record) { second.best } else { first.best })
    }

    /// Has the design judged, and mends it until it passes. Says whether it does.
    fn settle<'a>(&mut self, instance: &mut Instance<'a>, design: &mut Design<'a>) -> Result<bool, Halt> {
        let problem = self.run.problem;
        for failures in 1..=MOST_MENDINGS {
            let Some(verdict) = self.run.offer(design.changes())? else { break };
            let passes = verdict.passes(self.run.incumbent.aim());
            self.correct(instance, design, &verdict, if passes { 0 } else { failures })?;
            if passes {
                return Ok(true);
            }
            let intrudes = |&node: &NodeId| instance.model.place(node).is_none() && problem.may_fall(node);
            let intruders: Vec<NodeId> = verdict.members().iter().map(|entry| entry.1).filter(intrudes).collect();
            // One mending often rids the list of them.
            if failures > 1 && !intruders.is_empty() {
                self.more.extend(intruders);
                self.guess = Some(design.changes().to_vec());
                break;
            }
            if !self.mend(instance, design, 2 * failures <= MOST_MENDINGS)? {
                break;
            }
        }
        Ok(false)
    }

    /// Makes the model agree with the judge at `design`, which has now failed `failures` times in a row.
    fn correct(
        &mut self,
        instance: &mut Instance<'_>,
        design: &mut Design<'_>,
        verdict: &Verdict,
        failures: usize,
    ) -> Result<(), Halt> {
        instance.distrust(if verdict.closeness.met { 0 } else { failures });
        calibrate(instance, design, &mut self.run.judge)?;
        if let Some(margins) = &verdict.margins
            && let Some(mut noise) = instance.noise.take()
        {
            noise.calibrate(instance, design, margins, failures);
            instance.noise = Some(noise);
            // A little more violation is thought good enough, until trials on the model say otherwise.
            design.tolerance = 1.2 * design.violation;
        }
        Ok(())
    }

    /// Makes a design meet the target on the model again, if possible at the same cost.
    fn mend<'a>(&mut self, instance: &Instance<'a>, design: &mut Design<'a>, may_replace: bool) -> Result<bool, Halt> {
        let (monitor, moves) = (self.run.monitor(), self.run.settings.moves());
        let (schedule, _) = self.schedule(instance, &moves);
        let short = Schedule { work: schedule.work / 4.0, temperature: 0.0, floor: 0.0, ..schedule };
        let mut walk = Walk::new(self.worker(instance, &monitor), design, short);
        if may_replace && walk.mend(design.cost())? {
            *design = walk.best;
            return Ok(true);
        }
        walk.worker.most_work = BRIEF_WORK;
        walk.worker.repair(design, f64::INFINITY, &Hint::default())
    }

    /// Where the incumbent is over the budget, offers what is left of a design within it.
    fn offer_within_budget<'a>(&mut self, instance: &Instance<'a>, mut design: Design<'a>) -> Result<(), Halt> {
        // Without uncertainty the first edits in order come closer.
        if let Some(budget) = self.run.problem.budget.filter(|&budget| cheaper(budget, design.cost()))
            && instance.noise.is_some()
        {
            let monitor = self.run.monitor();
            let mut worker = self.worker(instance, &monitor);
            worker.destroy(&mut design, Move::Weakest, budget);
            worker.repair(&mut design, budget, &Hint::default())?;
            self.run.offer(design.changes())?;
        }
        Ok(())
    }
}
