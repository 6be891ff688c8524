//! Cheap trials on the model, which say whether a design is likely to pass the judge's.
//!
//! Each takes one draw of the noise, and declines some of the design's own edits.

use super::design::{Design, Sense};
use super::instance::Instance;
use super::noise::{Noise, TRIALS, UNIFORMS};
use crate::target::Side;
use crate::trials::{TrialMargins, fingerprint};

/// An effect below this share of an edit's largest counts with its mean.
const MINOR_EFFECT: f32 = 0.03;
/// Each failure at the judge asks for this many deviations more than it lacked.
const CAUTION: f64 = 0.03;

impl Noise {
    /// The work of one [`surplus`](Self::surplus).
    pub(super) fn work(&self, design: &Design<'_>) -> usize {
        TRIALS * (3 * self.draws.len() + design.size())
    }

    /// The deviations by which a design's margin is more than it must be.
    pub(super) fn surplus(&self, instance: &Instance<'_>, design: &Design<'_>) -> f64 {
        let margins = self.margins(instance, design);
        (margins.assured(self.aim) + self.bias) / margins.deviation().max(f64::MIN_POSITIVE)
    }

    /// Makes these trials agree with the judge's `margins`.
    pub(in crate::methods::auto) fn calibrate(
        &mut self,
        instance: &Instance<'_>,
        design: &Design<'_>,
        margins: &TrialMargins,
        failures: usize,
    ) {
        let caution = CAUTION * failures as f64 * margins.deviation();
        self.bias = margins.assured(self.aim) - self.margins(instance, design).assured(self.aim) - caution;
    }

    fn margins(&self, instance: &Instance<'_>, design: &Design<'_>) -> TrialMargins {
        let scores = self.scores(instance, design);
        let mut margins = vec![1.0; TRIALS];
        for quota in &instance.problem.quotas {
            for side in quota.sides().filter(|side| side.seats > 0) {
                let holders = nth_highest(instance, &scores, side);
                let rivals = nth_highest(instance, &scores, side.rivals(quota.k()));
                for ((margin, holder), rival) in margins.iter_mut().zip(holders).zip(rivals) {
                    *margin = f32::min(*margin, (holder - rival) / rival.abs().max(1.0));
                }
            }
        }
        TrialMargins::new(margins)
    }

    /// For each watched node, its score in each trial, in steps.
    fn scores(&self, instance: &Instance<'_>, design: &Design<'_>) -> Vec<Vec<f32>> {
        let mut scores = self.draws.clone();
        let mut centres: Vec<f32> =
            design.nominal.iter().zip(&self.mean).map(|(score, mean)| (score / instance.step) as f32 + mean).collect();
        let mut effect = design.model.new_effect();
        for &change in design.changes() {
            let chance = instance.problem.acceptance(change) as f32;
            if chance == 1.0 || !design.preview(instance, change, Sense::Undo, &mut effect) {
                continue;
            }
            let mut largest: f32 = 0.0;
            effect.for_each(|_, shift| largest = largest.max(shift.abs() as f32));
            let uniforms = &self.uniforms[fingerprint(change) as usize % UNIFORMS..];
            effect.for_each(|node, shift| match (shift as f32, scores.get_mut(node)) {
                (_, None) => {}
                (shift, _) if shift.abs() <= MINOR_EFFECT * largest => centres[node] += (1.0 - chance) * shift,
                (shift, Some(scores)) => {
                    for (score, &uniform) in scores.iter_mut().zip(uniforms) {
                        *score += if uniform >= chance { shift } else { 0.0 };
                    }
                }
            });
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
fn nth_highest(instance: &Instance<'_>, scores: &[Vec<f32>], side: Side) -> Vec<f32> {
    let place = side.seats - 1;
    let nth = |values: &mut [f32], place: usize| *values.select_nth_unstable_by(place, |a, b| b.total_cmp(a)).1;
    let on_side = scores.iter().zip(&instance.group_of).filter(|&(_, &group)| side.includes(group));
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
