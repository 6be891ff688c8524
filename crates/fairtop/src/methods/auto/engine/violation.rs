//! The arithmetic of one list's violation, on vector registers. Gaps and shifts are in steps.

use crate::rule::ROW_CHUNK;
use crate::solve::vector::vectorized;

/// The gap of a node that may end on either side.
pub(super) const NO_GAP: f32 = -1e30;
/// With these two numbers, the polynomial in [`expected_gap`] follows the tail of a normal distribution. A score is
/// taken to stay within `REACH` deviations of its mean, and `AT_THE_LEVEL` is `1 / sqrt(2 pi)`.
const REACH: f32 = 4.8;
const AT_THE_LEVEL: f32 = 0.4;

/// The nodes of one list. All slices are filled up to a multiple of [`ROW_CHUNK`].
#[derive(Clone, Copy)]
pub(super) struct ListGaps<'d> {
    /// How far each node is on the wrong side of the level.
    pub(super) gaps: &'d [f32],
    /// 1 for a node that must end above the level, -1 for one that must end below, and otherwise 0.
    pub(super) signs: &'d [f32],
    /// Empty without uncertainty.
    pub(super) variances: &'d [f32],
}

/// A change to all scores of a list: each moves by `scale` times its shift, and its variance by `spread` times the square.
#[derive(Clone, Copy)]
pub(super) struct Movement<'e> {
    pub(super) shifts: &'e [f32],
    pub(super) scale: f32,
    pub(super) spread: f32,
}

impl ListGaps<'_> {
    /// No change at all.
    pub(super) fn at_rest(&self) -> Movement<'_> {
        Movement { shifts: self.signs, scale: 0.0, spread: 0.0 }
    }

    /// The expected total by which the nodes are on the wrong sides after a `movement`, if the level moves by `rise`.
    pub(super) fn violation(&self, movement: Movement<'_>, rise: f32) -> f32 {
        let Movement { shifts, scale, spread } = movement;
        let [gaps, signs, shifts, variances] =
            [self.gaps, self.signs, shifts, self.variances].map(|values| values.as_chunks::<ROW_CHUNK>().0);
        // Separate sums let the loop run on vector registers, with the same result at any width.
        let mut totals = [0.0; ROW_CHUNK];
        vectorized(
            #[inline(always)]
            || {
                for (chunk, ((gaps, signs), shifts)) in gaps.iter().zip(signs).zip(shifts).enumerate() {
                    let gap = |at: usize| gaps[at] - signs[at] * (scale * shifts[at] - rise);
                    if let Some(variances) = variances.get(chunk) {
                        for at in 0..ROW_CHUNK {
                            totals[at] += expected_gap(gap(at), variances[at] + spread * shifts[at] * shifts[at]);
                        }
                    } else {
                        for (at, total) in totals.iter_mut().enumerate() {
                            *total += positive(gap(at));
                        }
                    }
                }
            },
        );
        totals.iter().sum()
    }

    /// After a `movement`, the largest gap among the nodes with this `sign`.
    pub(super) fn worst(&self, movement: Movement<'_>, sign: f32) -> f32 {
        let [gaps, signs, shifts] =
            [self.gaps, self.signs, movement.shifts].map(|values| values.as_chunks::<ROW_CHUNK>().0);
        let mut worst = [NO_GAP; ROW_CHUNK];
        let scale = sign * movement.scale;
        vectorized(
            #[inline(always)]
            || {
                for ((gaps, signs), shifts) in gaps.iter().zip(signs).zip(shifts) {
                    for at in 0..ROW_CHUNK {
                        let gap = if signs[at] == sign { gaps[at] - scale * shifts[at] } else { NO_GAP };
                        worst[at] = if gap > worst[at] { gap } else { worst[at] };
                    }
                }
            },
        );
        worst.into_iter().fold(NO_GAP, f32::max)
    }

    /// How far the level must move to stay at the first node of the `anchor`'s side, after a `movement`.
    pub(super) fn rise_with(&self, movement: Movement<'_>, anchor: f32) -> f32 {
        let worst = if anchor == 0.0 { NO_GAP } else { self.worst(movement, anchor) };
        if worst > NO_GAP { -anchor * worst } else { 0.0 }
    }

    /// The rise of the level within `range` at which the violation is least, by golden section.
    pub(super) fn best_rise(&self, mut range: [f32; 2]) -> f32 {
        const STEPS: usize = 8;
        let mut best = range[0] + (5f32.sqrt() - 1.0) / 2.0 * (range[1] - range[0]);
        let mut least = self.violation(self.at_rest(), best);
        for _ in 0..STEPS {
            let probe = range[0] + range[1] - best;
            let found = self.violation(self.at_rest(), probe);
            let (kept, dropped) = if found < least { (probe, best) } else { (best, probe) };
            range[usize::from(dropped > kept)] = dropped;
            best = kept;
            least = least.min(found);
        }
        best
    }
}

#[inline(always)]
fn positive(x: f32) -> f32 {
    if x > 0.0 { x } else { 0.0 }
}

/// About the mean of the positive part of a normal number with the mean `gap`.
#[inline(always)]
pub(super) fn expected_gap(gap: f32, variance: f32) -> f32 {
    let deviation = (positive(variance) + f32::EPSILON).sqrt();
    let nearness = positive(1.0 - gap.abs() / (REACH * deviation));
    let cube = nearness * nearness * nearness;
    positive(gap) + AT_THE_LEVEL * deviation * cube * cube
}
