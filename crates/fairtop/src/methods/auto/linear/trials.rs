//! Cheap trials on the model, which say whether a design is likely to pass the judge's.
//!
//! Each takes one draw of the noise, and declines some of the design's own edits.

use super::design::{LinearDesign, Sense};
use super::model::LinearModel;
use super::noise::{Noise, TRIALS, UNIFORMS};
use crate::target::Side;
use crate::trials::{Leads, fingerprint};

/// An effect below this share of an edit's largest counts with its mean.
const MINOR_EFFECT: f32 = 0.03;
/// Each failure at the judge asks for this many deviations more than it lacked.
const CAUTION: f64 = 0.03;
/// What trials cost in about nanoseconds, for each watched node and for each edit.
const WORK_PER_NODE: f64 = 3.0 * TRIALS as f64;
const WORK_PER_EDIT: f64 = TRIALS as f64;

impl Noise {
    pub(super) fn work(&self, design: &LinearDesign<'_>) -> f64 {
        WORK_PER_NODE * self.draws.len() as f64 + WORK_PER_EDIT * design.changes().len() as f64
    }

    /// The deviations by which a design's lead is more than it must be.
    pub(super) fn surplus(&self, model: &LinearModel<'_>, design: &LinearDesign<'_>) -> f64 {
        let leads = self.leads(model, design);
        (leads.assured(self.aim) + self.bias) / leads.deviation().max(f64::MIN_POSITIVE)
    }

    /// Makes these trials agree with the judge's `leads`.
    pub(super) fn calibrate(
        &mut self,
        model: &LinearModel<'_>,
        design: &LinearDesign<'_>,
        leads: &Leads,
        failures: usize,
    ) {
        let caution = CAUTION * failures as f64 * leads.deviation();
        self.bias = leads.assured(self.aim) - self.leads(model, design).assured(self.aim) - caution;
    }

    fn leads(&self, model: &LinearModel<'_>, design: &LinearDesign<'_>) -> Leads {
        let scores = self.scores(model, design);
        let mut leads = vec![1.0; TRIALS];
        for quota in &model.problem.quotas {
            for side in quota.sides().filter(|side| side.seats > 0) {
                let holders = nth_highest(model, &scores, side);
                let rivals = nth_highest(model, &scores, side.rivals(quota.k()));
                for ((lead, holder), rival) in leads.iter_mut().zip(holders).zip(rivals) {
                    *lead = f32::min(*lead, (holder - rival) / rival.abs().max(1.0));
                }
            }
        }
        Leads::new(leads)
    }

    /// For each watched node, its score in each trial, in steps.
    fn scores(&self, model: &LinearModel<'_>, design: &LinearDesign<'_>) -> Vec<Vec<f32>> {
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

/// In each trial, the score of the node that takes the last of the seats of a side.
fn nth_highest(model: &LinearModel<'_>, scores: &[Vec<f32>], side: Side) -> Vec<f32> {
    let place = side.seats - 1;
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
