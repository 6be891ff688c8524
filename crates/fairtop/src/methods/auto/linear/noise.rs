//! Cheap trials on the model, which say whether a design is likely to pass the judge's.
//!
//! What drift and declined kept edits do to the watched scores is learnt from pilot trials on the whole
//! graph. A design's own edits are declined on the model.

use fastrand::Rng;

use super::design::{Design, Sense};
use super::model::Linear;
use crate::graph::Change;
use crate::monitor::{Halt, Monitor};
use crate::target::Side;
use crate::trials::{Leads, Simulation, fingerprint};
use crate::uncertainty::Uncertainty;

const TRIALS: usize = 2_048;
/// The pilots may cover this many arcs, a graph's worth each.
const PILOT_WORK: usize = 1 << 28;
const FEWEST_PILOTS: usize = 32;
/// With fewer pilots than this, the trials draw from normal distributions that are fitted to them.
const ENOUGH_PILOTS: usize = 1_000;
/// A fitted variance is pooled with those of the nodes beside it in the ranking, as if these were so many trials.
const POOLED_TRIALS: f32 = 100.0;
const POOLED_NEIGHBOURS: usize = 8;
/// An effect below this share of an edit's largest counts with its mean.
const MINOR_EFFECT: f32 = 0.03;
/// Each edit reads its random numbers from its own place among this many.
const UNIFORMS: usize = 1 << 16;
/// Each failure at the judge asks for this many deviations more than it lacked.
const CAUTION: f64 = 0.03;
/// What trials cost in about nanoseconds, for each watched node and for each edit.
const WORK_PER_NODE: f64 = 3.0 * TRIALS as f64;
const WORK_PER_EDIT: f64 = TRIALS as f64;

pub(super) struct Noise {
    /// For each watched node, in steps.
    pub(super) mean: Vec<f32>,
    pub(super) variance: Vec<f32>,
    /// For each watched node, what each trial adds to that mean.
    draws: Vec<Vec<f32>>,
    uniforms: Vec<f32>,
    aim: f64,
    /// The lead that the judge's trials assure, less that of these, at the last design that it tried.
    bias: f64,
}

impl Noise {
    /// The pilots are run on the graph with the `known` design, which `values` solve.
    pub(super) fn new(
        model: &Linear<'_>,
        uncertainty: Uncertainty,
        known: &[Change],
        values: &[f64],
        aim: f64,
        monitor: &Monitor,
    ) -> Result<Self, Halt> {
        let problem = model.problem;
        let mut pilots = Vec::new();
        if uncertainty.drifts() || !problem.kept.is_empty() {
            monitor.report("learning the drift", 0, 0);
            let count = (PILOT_WORK / problem.scores.operator().size()).clamp(FEWEST_PILOTS, TRIALS);
            pilots = Simulation::new(problem, uncertainty, known, values, monitor)
                .with_new_edits_certain()
                .moves(count, &model.watched)?;
        }
        let nodes = model.watched.len();
        let count = pilots.len().max(1) as f32;
        let mut draws: Vec<Vec<f32>> =
            (0..nodes).map(|node| pilots.iter().map(|moves| (moves[node] / model.step) as f32).collect()).collect();
        let mean: Vec<f32> = draws.iter().map(|draws| draws.iter().sum::<f32>() / count).collect();
        for (draws, mean) in draws.iter_mut().zip(&mean) {
            for draw in draws {
                *draw -= mean;
            }
        }
        let mut variance: Vec<f32> =
            draws.iter().map(|draws| draws.iter().map(|draw| draw * draw).sum::<f32>() / count).collect();
        let mut random = Rng::with_seed(uncertainty.seed);
        if pilots.len() >= ENOUGH_PILOTS {
            draws = draws.iter().map(|draws| draws.iter().copied().cycle().take(TRIALS).collect()).collect();
        } else {
            let pooled = |node: usize| {
                let near = &variance[node.saturating_sub(POOLED_NEIGHBOURS)..nodes.min(node + POOLED_NEIGHBOURS)];
                (count * variance[node] + POOLED_TRIALS * near.iter().sum::<f32>() / near.len() as f32)
                    / (count + POOLED_TRIALS)
            };
            variance = (0..nodes).map(pooled).collect();
            let mut draw = |variance: f32| if variance > 0.0 { variance.sqrt() * normal(&mut random) } else { 0.0 };
            draws = variance.iter().map(|&variance| (0..TRIALS).map(|_| draw(variance)).collect()).collect();
        }
        variance.resize(model.influence.width(), 0.0);
        let uniforms = (0..UNIFORMS + TRIALS).map(|_| random.f32()).collect();
        Ok(Self { mean, variance, draws, uniforms, aim, bias: 0.0 })
    }

    pub(super) fn work(&self, design: &Design<'_>) -> f64 {
        WORK_PER_NODE * self.draws.len() as f64 + WORK_PER_EDIT * design.changes().len() as f64
    }

    /// The deviations by which a design's lead is more than it must be.
    pub(super) fn surplus(&self, model: &Linear<'_>, design: &Design<'_>) -> f64 {
        let leads = self.leads(model, design);
        (leads.assured(self.aim) + self.bias) / leads.deviation().max(f64::MIN_POSITIVE)
    }

    /// Makes these trials agree with the judge's `leads`.
    pub(super) fn calibrate(&mut self, model: &Linear<'_>, design: &Design<'_>, leads: &Leads, failures: usize) {
        let caution = CAUTION * failures as f64 * leads.deviation();
        self.bias = leads.assured(self.aim) - self.leads(model, design).assured(self.aim) - caution;
    }

    fn leads(&self, model: &Linear<'_>, design: &Design<'_>) -> Leads {
        let scores = self.scores(model, design);
        let mut leads = vec![1.0; TRIALS];
        for quota in &model.problem.quotas {
            for side in quota.sides().filter(|side| side.seats > 0) {
                let holders = nth_highest(model, &scores, side, side.seats - 1);
                let rivals = nth_highest(model, &scores, Side { inside: !side.inside, ..side }, quota.k() - side.seats);
                for ((lead, holder), rival) in leads.iter_mut().zip(holders).zip(rivals) {
                    *lead = f32::min(*lead, (holder - rival) / rival.abs().max(1.0));
                }
            }
        }
        Leads::new(leads)
    }

    /// For each watched node, its score in each trial, in steps.
    fn scores(&self, model: &Linear<'_>, design: &Design<'_>) -> Vec<Vec<f32>> {
        let mut scores = self.draws.clone();
        let mut centres: Vec<f32> =
            design.nominal.iter().zip(&self.mean).map(|(score, mean)| (score / model.step) as f32 + mean).collect();
        let mut effect = vec![0.0; model.influence.width()];
        for &change in design.changes() {
            let chance = model.problem.acceptance(change) as f32;
            if chance == 1.0 {
                continue;
            }
            design.preview(model, change, Sense::Undo, &mut effect);
            let least = MINOR_EFFECT * effect.iter().fold(0.0, |largest, effect| effect.abs().max(largest));
            let uniforms = &self.uniforms[fingerprint(change) as usize % UNIFORMS..];
            for ((scores, centre), &effect) in scores.iter_mut().zip(&mut centres).zip(&effect) {
                if effect.abs() <= least {
                    *centre += (1.0 - chance) * effect;
                    continue;
                }
                for (score, &uniform) in scores.iter_mut().zip(uniforms) {
                    *score += if uniform >= chance { effect } else { 0.0 };
                }
            }
        }
        for (scores, centre) in scores.iter_mut().zip(centres) {
            for score in scores {
                *score += centre;
            }
        }
        scores
    }
}

/// In each trial, the score at this `place`, from 0, among the nodes of a side.
fn nth_highest(model: &Linear<'_>, scores: &[Vec<f32>], side: Side, place: usize) -> Vec<f32> {
    let nth = |values: &mut [f32], place: usize| *values.select_nth_unstable_by(place, |a, b| b.total_cmp(a)).1;
    let on_side = scores.iter().zip(&model.group_of).filter(|&(_, &group)| side.includes(group));
    let range = |scores: &[f32]| {
        scores.iter().fold((f32::MAX, f32::MIN), |(least, most), &score| (least.min(score), most.max(score)))
    };
    let mut nodes: Vec<(&[f32], (f32, f32))> = on_side.map(|(scores, _)| (&scores[..], range(scores))).collect();
    if nodes.len() <= place {
        return vec![0.0; TRIALS];
    }
    // Only the nodes whose ranges overlap that of the place can take it.
    let lowest = nth(&mut nodes.iter().map(|(_, range)| range.0).collect::<Vec<_>>(), place);
    let highest = nth(&mut nodes.iter().map(|(_, range)| range.1).collect::<Vec<_>>(), place);
    let above = nodes.iter().filter(|(_, range)| range.0 > highest).count();
    nodes.retain(|(_, range)| range.0 <= highest && range.1 >= lowest);
    let mut values = vec![0.0; nodes.len()];
    let in_trial = |trial: usize| {
        for (value, (scores, _)) in values.iter_mut().zip(&nodes) {
            *value = scores[trial];
        }
        nth(&mut values, place - above)
    };
    (0..TRIALS).map(in_trial).collect()
}

/// A standard normal number, by the method of Box and Muller.
fn normal(random: &mut Rng) -> f32 {
    (-2.0 * (1.0 - random.f32()).ln()).sqrt() * (std::f32::consts::TAU * random.f32()).cos()
}
