//! Designs that hold under uncertainty: cushions sized by simulation, then a test on fresh trials.
//!
//! Each node must clear the level by some of its own standard deviations. How many, on which side,
//! and with how many stand-ins is found by bisection on cheap trials of the model. The design is then
//! tested on the whole graph. After a failed test the search asks for more, and the next test is
//! stricter: the chances of passing by luck add up to no more than that of one 95% interval.

use fastrand::Rng;
use rayon::prelude::*;

use super::demand::{Cushion, levels_at};
use super::design::Design;
use super::fill::{FillOptions, Filler};
use super::model::Model;
use super::{Auto, Truth};
use crate::bound::Bound;
use crate::graph::Change;
use crate::limits::cheaper;
use crate::methods::auto::finish::batches;
use crate::methods::greedy_loop::GreedyLoop;
use crate::methods::plan::{Plan, Stop};
use crate::monitor::Halt;
use crate::trials::{Simulation, Stream};
use crate::uncertainty::wilson;

/// The normal quantiles of the tests: their tails are 1.25%, half of that, and so on, below 2.5% in all.
const STRICTNESS: [f64; 5] = [2.2415, 2.4978, 2.7344, 2.9552, 3.1629];
/// A design aims this many standard errors above what the test needs.
const ASSURANCE: f64 = 0.8;

/// Trials of the model, and of drift on the whole graph as far as this many swept edges allow.
const MODEL_TRIALS: usize = 3_000;
const PILOT_WORK: usize = 1 << 30;
const FEWEST_PILOTS: usize = 48;
/// With fewer pilots than this, the model's trials draw from normal distributions fitted to them.
const ENOUGH_PILOTS: usize = 1_000;
/// A fitted variance is pooled with those of the nodes beside it in the ranking, as if these were so many trials.
const POOLED_TRIALS: f64 = 100.0;
const POOLED_NEIGHBOURS: usize = 8;

const LARGEST_CUSHION: f64 = 7.0;
const BISECTIONS: usize = 7;
/// The cushion of the nodes that stay out, as a share of that of the members.
const BELOW_SHARES: [f64; 3] = [0.3, 0.6, 1.0];
const STAND_INS: [usize; 4] = [0, 1, 2, 4];
/// Where nodes can be lowered, the levels between lifting only (1) and lowering only (0).
const LEVELS: [f64; 4] = [1.0, 0.7, 0.45, 0.2];
/// In the model's trials, an effect below this share of an edit's largest counts with its mean.
const MINOR_EFFECT: f32 = 0.02;

pub(in crate::methods::auto) fn hedge(auto: &Auto<'_>) -> Plan {
    let Auto { problem, monitor, .. } = *auto;
    let mut best = GreedyLoop::new(problem, monitor).start();
    let is_met = best.met;
    best = Plan { stop: Some(Stop::Stuck), bound: Some(Bound::NOTHING), ..best };
    let halt = search(auto, &mut best).and_then(|()| prove(auto, &mut best, is_met)).err();
    if let Some(halt) = halt.filter(|&halt| halt != Halt::Diverged) {
        best.stop = Some(halt.into());
    }
    best
}

/// A design must meet the target if every edit happens, so the bound for that holds here too.
fn prove(auto: &Auto<'_>, best: &mut Plan, is_met: bool) -> Result<(), Halt> {
    let problem = auto.problem;
    if is_met || !problem.kept.is_empty() {
        return Ok(());
    }
    let known = best.met.then_some((best.edits.len(), best.cost));
    let bound = best.bound.insert(Bound::one_edit(problem));
    bound.improve(problem, known, auto.effort, auto.monitor)?;
    if bound.is_impossible() {
        best.stop = Some(Stop::Impossible);
    }
    Ok(())
}

fn search(auto: &Auto<'_>, best: &mut Plan) -> Result<(), Halt> {
    let problem = &auto.problem.with_rules(auto.problem.rules.order_free());
    let Some(uncertainty) = problem.uncertainty else { return Ok(()) };
    let simulation = Simulation { problem, uncertainty, monitor: auto.monitor };
    let examiner = Simulation { monitor: &auto.monitor.without_deadline(), ..simulation };
    auto.monitor.report("modelling", 0, 0);
    let Some(mut model) = Model::new(problem, &[], Some(&simulation), auto.monitor)? else { return Ok(()) };
    let drifts = pilot(&mut model, &simulation, auto.seed)?;
    let mut truth = Truth::new(problem, auto);
    let confidence = uncertainty.required();
    let trials = uncertainty.trial_count();

    // How many times as often the graph fails as the model says.
    let mut optimism: f64 = 1.0;
    let mut is_corrected = false;
    let mut tests = STRICTNESS.into_iter().enumerate().peekable();
    for repairs in 0..2 * STRICTNESS.len() {
        let Some(&(attempt, strictness)) = tests.peek() else { break };
        auto.monitor.report("hedging", 0, 0);
        let goal = 1.0 - (1.0 - needed_chance(confidence, trials, strictness)) / optimism;
        let Some(Hedged { changes, chance, cost }) = cheapest(auto, &model, &drifts, goal)? else { break };
        let Some(verdict) = truth.correct(&mut model, &changes)? else { break };
        if !verdict.met || (!std::mem::replace(&mut is_corrected, true) && !changes.is_empty()) {
            model.be_more_careful(repairs);
            continue;
        }
        let tally = examiner.test(&[&problem.kept[..], &changes].concat(), Stream::Test(attempt), strictness)?;
        tests.next();
        let passed = tally.shows(confidence);
        optimism = (1.2 * optimism).max((1.0 - tally.share()) / (1.0 - chance).max(1.0 / MODEL_TRIALS as f64));
        if passed || best.tally.as_ref().is_none_or(|known| tally.held > known.held) {
            let stop = (!passed).then_some(if problem.budget.is_some() { Stop::Budget } else { Stop::Stuck });
            *best =
                Plan { tally: Some(tally), stop, bound: best.bound, ..Plan::meeting(batches(&changes).concat(), cost) };
        }
        if passed || (chance < goal && attempt > 0) || chance < confidence {
            break;
        }
    }
    Ok(())
}

/// The true chance with which a design is likely to pass a test.
fn needed_chance(confidence: f64, trials: usize, strictness: f64) -> f64 {
    let passes = |held: &usize| wilson(*held as f64 / trials as f64, trials, strictness)[0] >= confidence;
    let share = (0..=trials).find(passes).unwrap_or(trials) as f64 / trials as f64;
    wilson(share, trials, ASSURANCE)[1].min(1.0 - 0.1 / trials as f64)
}

/// What drift does to the watched scores, in each of the model's trials. Sets its mean and variance.
fn pilot(model: &mut Model<'_>, simulation: &Simulation<'_>, seed: u64) -> Result<Vec<Vec<f32>>, Halt> {
    let problem = model.problem;
    let nodes = model.watched.len();
    if simulation.uncertainty.drift.is_none_or(|drift| drift == 0.0) {
        return Ok(vec![vec![0.0; nodes]; MODEL_TRIALS]);
    }
    let sweeps = if problem.scores.divides() { 4 } else { 1 };
    let count = (PILOT_WORK / sweeps / problem.scores.operator().size()).clamp(FEWEST_PILOTS, MODEL_TRIALS);
    let trial = |number| {
        simulation.monitor.report("learning the drift", 0, 0);
        let mut tracker = simulation.trial(&[], Stream::Pilot, number);
        let scores = tracker.scores(30.0 * model.precision())?;
        Ok(model.watched.iter().map(|&node| (scores[node.index()] - problem.scores.value(node)) as f32).collect())
    };
    let trials: Vec<Result<Vec<f32>, Halt>> = (0..count).into_par_iter().map(trial).collect();
    let mut drifts: Vec<Vec<f32>> =
        trials.into_iter().filter(|trial| *trial != Err(Halt::Diverged)).collect::<Result<_, _>>()?;

    let count = drifts.len().max(1) as f64;
    let average = |term: &dyn Fn(usize, f64) -> f64| -> Vec<f64> {
        (0..nodes).map(|node| drifts.iter().map(|drift| term(node, drift[node].into())).sum::<f64>() / count).collect()
    };
    let mean = average(&|_, drift| drift);
    let mut variance = average(&|node, drift| (drift - mean[node]).powi(2));
    if drifts.len() < ENOUGH_PILOTS {
        let pooled = |node: usize| {
            let near = &variance[node.saturating_sub(POOLED_NEIGHBOURS)..nodes.min(node + POOLED_NEIGHBOURS)];
            (count * variance[node] + POOLED_TRIALS * near.iter().sum::<f64>() / near.len() as f64)
                / (count + POOLED_TRIALS)
        };
        variance = (0..nodes).map(pooled).collect();
        let mut random = Rng::with_seed(seed);
        let mut draw = |node: usize| (mean[node] + variance[node].sqrt() * normal(&mut random)) as f32;
        drifts = (0..MODEL_TRIALS).map(|_| (0..nodes).map(&mut draw).collect()).collect();
    }
    if let Some(hazards) = &mut model.hazards {
        hazards.drift_mean = mean;
        hazards.drift_variance = variance;
    }
    Ok(drifts)
}

/// A standard normal number, by the method of Box and Muller.
fn normal(random: &mut Rng) -> f64 {
    (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (std::f64::consts::TAU * random.f64()).cos()
}

/// A design, with the chance that it holds on the model.
struct Hedged {
    changes: Vec<Change>,
    cost: f64,
    chance: f64,
}

impl Hedged {
    fn beats(&self, other: &Self, goal: f64) -> bool {
        if self.chance.min(other.chance) < goal || !(cheaper(self.cost, other.cost) || cheaper(other.cost, self.cost)) {
            return self.chance > other.chance;
        }
        self.cost < other.cost
    }

    fn better(first: Option<Self>, second: Option<Self>, goal: f64) -> Option<Self> {
        first.into_iter().chain(second).reduce(|best, next| if next.beats(&best, goal) { next } else { best })
    }
}

/// The cheapest design whose chance on the model is at least `goal`, or else the likeliest.
fn cheapest(auto: &Auto<'_>, model: &Model<'_>, drifts: &[Vec<f32>], goal: f64) -> Result<Option<Hedged>, Halt> {
    let problem = model.problem;
    let empty = Design::of(model, &[]);
    let as_it_is =
        empty.is_met(model).then(|| Hedged { changes: Vec::new(), cost: 0.0, chance: chance(model, &[], drifts) });
    if as_it_is.as_ref().is_some_and(|design| design.chance >= goal) {
        return Ok(as_it_is);
    }
    let bisect = |level: f64, below_share: f64, stand_ins: usize| {
        let levels = levels_at(model, &empty, level);
        let mut best = None;
        let mut range = 0.0..LARGEST_CUSHION;
        for _ in 0..BISECTIONS {
            let above = (range.start + range.end) / 2.0;
            let options = FillOptions {
                cushion: Cushion { above, below: below_share * above, stand_ins },
                ..FillOptions::default()
            };
            let mut design = empty.clone();
            let mut filler = Filler::new(model, Rng::with_seed(auto.seed), auto.monitor);
            let filled = filler.fill(&mut design, &levels, problem.budget.unwrap_or(f64::INFINITY), options)?;
            let changes = design.changes();
            let hedged = filled.then(|| Hedged {
                changes: changes.to_vec(),
                cost: design.cost(),
                chance: chance(model, changes, drifts),
            });
            range = if hedged.as_ref().is_some_and(|design| design.chance < goal) {
                above..range.end
            } else {
                range.start..above
            };
            best = Hedged::better(best, hedged, goal);
        }
        Ok(best)
    };
    let best_of =
        |designs: Vec<Option<Hedged>>| designs.into_iter().fold(None, |best, next| Hedged::better(best, next, goal));

    // First the level, with a middling cushion; then the shape of the cushion at that level.
    let mut level = LEVELS[0];
    if model.can_lower() {
        let designs: Vec<_> =
            LEVELS.par_iter().map(|&level| bisect(level, BELOW_SHARES[1], 0)).collect::<Result<_, Halt>>()?;
        let found = designs.iter().zip(LEVELS).filter_map(|(design, level)| Some((design.as_ref()?, level)));
        level = found
            .reduce(|best, next| if next.0.beats(best.0, goal) { next } else { best })
            .map_or(level, |best| best.1);
    }
    let quota = problem.quota();
    let takes_stand_ins = problem.groups.ids().any(|group| quota.must_hold(group) && !quota.must_stay_out(group));
    let stand_ins = if takes_stand_ins { &STAND_INS[..] } else { &STAND_INS[..1] };
    let shapes: Vec<(f64, usize)> =
        BELOW_SHARES.iter().flat_map(|&share| stand_ins.iter().map(move |&count| (share, count))).collect();
    let designs = shapes.par_iter().map(|&(share, count)| bisect(level, share, count)).collect::<Result<_, Halt>>()?;
    Ok(Hedged::better(as_it_is, best_of(designs), goal))
}

/// The share of the model's trials in which a design holds.
fn chance(model: &Model<'_>, changes: &[Change], drifts: &[Vec<f32>]) -> f64 {
    /// An edit that may be declined, with its larger effects.
    struct Risk {
        chance: f64,
        effects: Vec<(usize, f64)>,
    }
    let mut risks = Vec::new();
    let mut minor_losses = vec![0.0; model.watched.len()];
    let design = Design::observed(model, changes, |change, effect| {
        let chance = model.acceptance(change);
        let least = MINOR_EFFECT * effect.iter().fold(0.0, |largest, effect| effect.abs().max(largest));
        let mut effects = Vec::new();
        for (node, &effect) in effect.iter().enumerate() {
            if effect.abs() > least {
                effects.push((node, f64::from(effect)));
            } else {
                minor_losses[node] += (1.0 - chance) * f64::from(effect);
            }
        }
        risks.push(Risk { chance, effects });
    });

    let mut random = Rng::with_seed(0);
    let mut scores: Vec<(f64, usize)> = Vec::new();
    let mut counts = vec![0; model.groups().count()];
    let holds = |drift: &&Vec<f32>| {
        scores.clear();
        scores.extend(
            (0..drift.len()).map(|node| (design.nominal[node] - minor_losses[node] + f64::from(drift[node]), node)),
        );
        for risk in risks.iter().filter(|risk| random.f64() >= risk.chance) {
            for &(node, effect) in &risk.effects {
                scores[node].0 -= effect;
            }
        }
        model.problem.quotas.iter().rev().all(|quota| {
            scores.select_nth_unstable_by(quota.k() - 1, |a, b| b.0.total_cmp(&a.0));
            scores.truncate(quota.k());
            counts.fill(0);
            for &(_, node) in &scores {
                counts[model.group(node).index()] += 1;
            }
            quota.distance(&counts) == 0
        })
    };
    drifts.iter().filter(holds).count() as f64 / drifts.len() as f64
}
