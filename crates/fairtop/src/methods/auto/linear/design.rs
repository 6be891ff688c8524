//! A design on the model: its scores, and how far they are on the wrong sides of the levels.

use fastrand::Rng;

use super::model::LinearModel;
use crate::graph::{Arc, Change};
use crate::limits::Draft;
use crate::methods::auto::demand::{Demand, Placement};
use crate::methods::auto::lns;
use crate::methods::judge::Judge;
use crate::monitor::Halt;
use crate::ranking::{Leaders, TIE, View, resort, shortfall};
use crate::rule::{EditedArcs, ROW_CHUNK};
use crate::solve::vector::vectorized;

/// The gap of a node that may end on either side.
const NO_GAP: f32 = -1e30;
/// A score is taken to stay within this many deviations of its mean.
const REACH: f32 = 4.8;
/// The expected distance on the wrong side, in deviations, of a score whose mean is at the level.
const AT_THE_LEVEL: f32 = 0.4;
/// The steps of the search for the best level.
const BALANCING_STEPS: usize = 8;
/// After a correction, this many times a design's violation is thought good enough until trials say otherwise.
const RELAXATION: f32 = 1.2;

#[derive(Clone)]
pub(in crate::methods::auto) struct LinearDesign<'a> {
    pub(super) draft: Draft<'a>,
    pub(super) edited: EditedArcs,
    /// The watched scores if every edit happens and nothing else.
    pub(super) nominal: Vec<f64>,
    /// Their means under uncertainty, and their variances in steps. Without it, there are no variances.
    pub(super) mean: Vec<f64>,
    variance: Vec<f32>,
    /// The watched nodes, best first by their means as of the last [`sort`](Self::sort).
    pub(super) order: Vec<usize>,
    pub(super) demand: Demand,
    /// For each list and node: 1 if it must end above the level and -1 if below, and the steps that it lacks.
    signs: Vec<f32>,
    gaps: Vec<f32>,
    /// Under uncertainty, the seats that the demand asks for beyond the target.
    pub(super) spare: usize,
    /// The violation below which trials are worth running. A walk learns it, and copies keep their own.
    pub(super) tolerance: f32,
}

impl lns::Design for LinearDesign<'_> {
    fn cost(&self) -> f64 {
        self.draft.cost()
    }

    fn size(&self) -> usize {
        self.changes().len()
    }
}

/// Whether an edit is being made or taken back.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sense {
    Make,
    Undo,
}

/// Runs `work` on the arcs of an edit.
fn with_arcs<T>(model: &LinearModel<'_>, change: Change, sense: Sense, work: impl FnOnce(&[Arc]) -> T) -> T {
    let mut arcs = [Arc { tail: change.source(), head: change.source(), weight: 0.0 }; 4];
    let mut count = 0;
    for arc in change.arcs(model.problem.graph()) {
        arcs[count] = if sense == Sense::Make { arc } else { arc.negated() };
        count += 1;
    }
    work(&arcs[..count])
}

impl<'a> LinearDesign<'a> {
    /// Those of the `changes` that are admissible, without a demand.
    pub(super) fn of(model: &LinearModel<'a>, changes: &[Change]) -> Self {
        let mut design = Self {
            draft: model.problem.draft(),
            edited: EditedArcs::default(),
            nominal: model.origin.clone(),
            mean: model.origin.clone(),
            variance: Vec::new(),
            order: (0..model.origin.len()).collect(),
            demand: Demand::default(),
            signs: Vec::new(),
            gaps: Vec::new(),
            spare: 0,
            tolerance: f32::INFINITY,
        };
        if let Some(noise) = &model.noise {
            for (mean, drift) in design.mean.iter_mut().zip(&noise.mean) {
                *mean += f64::from(*drift) * model.step;
            }
            design.variance = noise.variance.clone();
        }
        let mut effect = vec![0.0; model.influence.width()];
        for &change in changes {
            design.push(model, change, &mut effect);
        }
        design.order.sort_by(|&a, &b| design.mean[b].total_cmp(&design.mean[a]));
        design
    }

    pub(super) fn with_spare_seats(self, spare: usize) -> Self {
        Self { spare, ..self }
    }

    /// Works the scores out again, after the model has changed.
    pub(super) fn reload(&mut self, model: &LinearModel<'a>) {
        let demand = std::mem::take(&mut self.demand);
        *self = Self { spare: self.spare, tolerance: self.tolerance, ..Self::of(model, self.changes()) };
        self.set_demand(model, demand.leading_by(model.lead(1.0)));
    }

    pub(super) fn copy_from(&mut self, other: &Self) {
        self.draft.copy_from(&other.draft);
        self.edited.copy_from(&other.edited);
        self.nominal.clone_from(&other.nominal);
        self.mean.clone_from(&other.mean);
        self.variance.clone_from(&other.variance);
        self.order.clone_from(&other.order);
        self.demand.clone_from(&other.demand);
        self.signs.clone_from(&other.signs);
        self.gaps.clone_from(&other.gaps);
    }

    pub(super) fn changes(&self) -> &[Change] {
        self.draft.changes()
    }

    pub(super) fn sort(&mut self) {
        resort(&mut self.order, &self.mean);
    }

    pub(super) fn set_demand(&mut self, model: &LinearModel<'_>, demand: Demand) {
        let width = model.influence.width();
        self.signs = vec![0.0; width * demand.lists.len()];
        self.gaps = vec![NO_GAP; self.signs.len()];
        for (list, (level, sides)) in demand.lists.iter().enumerate() {
            for (node, side) in sides.iter().enumerate() {
                let (sign, gap) = match side {
                    Placement::Above => (1.0, level * demand.lead - self.mean[node]),
                    Placement::Below => (-1.0, self.mean[node] - level),
                    Placement::Either => continue,
                };
                self.signs[list * width + node] = sign;
                self.gaps[list * width + node] = ((gap - TIE / 4.0 * level) / model.step) as f32;
            }
        }
        self.demand = demand;
    }

    /// Sets `effect` to what an edit would do to the watched scores, in steps, if it happens.
    pub(super) fn preview(&self, model: &LinearModel<'_>, change: Change, sense: Sense, effect: &mut [f32]) {
        with_arcs(model, change, sense, |arcs| model.influence.effect(&self.edited, arcs, effect));
    }

    /// Makes an edit, if it is admissible. `effect` is only a place to work in.
    pub(super) fn push(&mut self, model: &LinearModel<'_>, change: Change, effect: &mut [f32]) {
        if self.draft.try_push(change) {
            self.enter(model, change, Sense::Make, effect);
        }
    }

    pub(super) fn remove(&mut self, model: &LinearModel<'_>, at: usize, effect: &mut [f32]) -> Change {
        let change = self.draft.remove(at);
        self.enter(model, change, Sense::Undo, effect);
        change
    }

    fn enter(&mut self, model: &LinearModel<'_>, change: Change, sense: Sense, effect: &mut [f32]) {
        self.preview(model, change, sense, effect);
        with_arcs(model, change, sense, |arcs| model.influence.sources().enter(&mut self.edited, arcs));
        let chance = model.problem.acceptance(change);
        vectorized(
            #[inline(always)]
            || {
                for ((nominal, mean), &effect) in self.nominal.iter_mut().zip(&mut self.mean).zip(&*effect) {
                    *nominal += model.step * f64::from(effect);
                    *mean += chance * model.step * f64::from(effect);
                }
                for (gaps, signs) in self.gaps.chunks_mut(effect.len()).zip(self.signs.chunks(effect.len())) {
                    for ((gap, sign), effect) in gaps.iter_mut().zip(signs).zip(&*effect) {
                        *gap -= chance as f32 * sign * effect;
                    }
                }
            },
        );
        if chance < 1.0 {
            // Each edit's risk is that of its effect alone, so that the sum does not depend on their order.
            with_arcs(model, change, Sense::Make, |arcs| model.influence.effect(&EditedArcs::default(), arcs, effect));
            let spread = (chance * (1.0 - chance)) as f32 * if sense == Sense::Make { 1.0 } else { -1.0 };
            for (variance, effect) in self.variance.iter_mut().zip(&*effect) {
                *variance = (*variance + spread * effect * effect).max(0.0);
            }
        }
    }

    pub(super) fn deviation(&self, node: usize) -> f32 {
        self.variance.get(node).map_or(0.0, |variance| variance.sqrt())
    }

    /// The list in which a node lacks most: the steps that it lacks there, and 1 if it must rise or -1 if fall.
    pub(super) fn gap(&self, model: &LinearModel<'_>, node: usize) -> (f32, f32) {
        let places = (node..self.gaps.len()).step_by(model.influence.width());
        places
            .map(|at| (self.gaps[at], self.signs[at]))
            .fold((NO_GAP, 0.0), |worst, next| if next.0 > worst.0 { next } else { worst })
    }

    /// A node's own part of the violation.
    pub(super) fn own_violation(&self, model: &LinearModel<'_>, node: usize) -> f32 {
        let (gap, _) = self.gap(model, node);
        self.variance.get(node).map_or(gap.max(0.0), |&variance| expected_gap(gap, variance))
    }

    /// The expected total, in steps, by which the nodes are on the wrong sides once an edit that happens
    /// with this `chance` has had its `effect`.
    pub(super) fn violation(&self, effect: &[f32], chance: f64, sense: Sense) -> f32 {
        let chance = chance as f32;
        let spread = chance * (1.0 - chance) * if sense == Sense::Make { 1.0 } else { -1.0 };
        let lists = self.gaps.chunks(effect.len()).zip(self.signs.chunks(effect.len()));
        lists.map(|(gaps, signs)| self.list_violation(gaps, signs, effect, [chance, spread])).sum()
    }

    /// Each score moves by `shift` times its effect, and its variance by `spread` times the square.
    fn list_violation(&self, gaps: &[f32], signs: &[f32], effect: &[f32], [shift, spread]: [f32; 2]) -> f32 {
        let [gaps, signs, effect, variance] =
            [gaps, signs, effect, &self.variance].map(|values| values.as_chunks::<ROW_CHUNK>().0);
        // Separate sums let the loop run on vector registers, with the same result at any width.
        let mut totals = [0.0; ROW_CHUNK];
        vectorized(
            #[inline(always)]
            || {
                for (chunk, ((gaps, signs), effect)) in gaps.iter().zip(signs).zip(effect).enumerate() {
                    let gap = |at: usize| gaps[at] - shift * signs[at] * effect[at];
                    if let Some(variance) = variance.get(chunk) {
                        for at in 0..ROW_CHUNK {
                            totals[at] += expected_gap(gap(at), variance[at] + spread * effect[at] * effect[at]);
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

    /// The violation as it is.
    pub(super) fn present_violation(&self, model: &LinearModel<'_>) -> f32 {
        self.violation(&self.signs[..model.influence.width()], 0.0, Sense::Make)
    }

    /// Whether, without an edit of this `effect`, each list still has a level that parts its two sides.
    pub(super) fn is_parted_after(&self, effect: &[f32]) -> bool {
        self.gaps.chunks(effect.len()).zip(self.signs.chunks(effect.len())).all(|(gaps, signs)| {
            let [gaps, signs, effect] = [gaps, signs, effect].map(|values| values.as_chunks::<ROW_CHUNK>().0);
            let mut worst = [[NO_GAP; ROW_CHUNK]; 2];
            vectorized(
                #[inline(always)]
                || {
                    for ((gaps, signs), effect) in gaps.iter().zip(signs).zip(effect) {
                        for at in 0..ROW_CHUNK {
                            let gap = gaps[at] - signs[at] * effect[at];
                            worst[0][at] = if signs[at] > 0.0 && gap > worst[0][at] { gap } else { worst[0][at] };
                            worst[1][at] = if signs[at] < 0.0 && gap > worst[1][at] { gap } else { worst[1][at] };
                        }
                    }
                },
            );
            worst.iter().map(|side| side.iter().copied().fold(NO_GAP, f32::max)).sum::<f32>() <= 0.0
        })
    }

    /// Moves each level to where the violation is least, by golden section. Where it is flat, chance decides.
    pub(super) fn balance(&mut self, model: &LinearModel<'_>, random: &mut Rng) {
        const GOLDEN: f32 = 0.618_034;
        let width = model.influence.width();
        let ones = vec![1.0; width];
        for list in 0..self.demand.lists.len() {
            let places = list * width..(list + 1) * width;
            let (gaps, signs) = (&self.gaps[places.clone()], &self.signs[places.clone()]);
            let violation = |rise: f32| self.list_violation(gaps, signs, &ones, [-rise, 0.0]);
            let mut range = [-1.0 - random.f32(), 1.0 + random.f32()];
            let mut best = range[0] + GOLDEN * (range[1] - range[0]);
            let mut least = violation(best);
            for _ in 0..BALANCING_STEPS {
                let probe = range[0] + range[1] - best;
                let found = violation(probe);
                let (kept, dropped) = if found < least { (probe, best) } else { (best, probe) };
                range[usize::from(dropped > kept)] = dropped;
                best = kept;
                least = least.min(found);
            }
            let mut rise = best;
            if self.variance.is_empty() {
                // The level must suit the nodes that cannot move.
                for (node, prices) in model.prices.iter().enumerate() {
                    if signs[node] < 0.0 && prices.fall.is_empty() {
                        rise = rise.max(gaps[node]);
                    } else if signs[node] > 0.0 && prices.rise.is_empty() {
                        rise = rise.min(-gaps[node]);
                    }
                }
            }
            self.demand.lists[list].0 += f64::from(rise) * model.step;
            for (gap, sign) in self.gaps[places.clone()].iter_mut().zip(&self.signs[places]) {
                *gap += sign * rise;
            }
        }
    }

    /// Whether the target is met if every edit happens, with the lead that the model needs.
    pub(super) fn is_met(&mut self, model: &LinearModel<'_>) -> bool {
        let problem = model.problem;
        self.sort();
        let mut order = self.order.clone();
        resort(&mut order, &self.nominal);
        let has_margin = || Leaders::new(&model.groups, problem.k()).read(&self.nominal, |view| problem.is_met(view));
        relative_shortfall(model, &order, &self.nominal) == 0.0 && (problem.quota().margin() == 0.0 || has_margin())
    }

    /// What a walk makes small. Without uncertainty it does not depend on the levels.
    pub(super) fn shortfall(&mut self, model: &LinearModel<'_>) -> f64 {
        if model.noise.is_some() {
            return self.present_violation(model).into();
        }
        self.sort();
        relative_shortfall(model, &self.order, &self.nominal)
    }

    /// What a typical edit takes off the shortfall.
    pub(super) fn typical_gain(&self, model: &LinearModel<'_>) -> f64 {
        /// Under uncertainty, about this many edits in a hundred halve the violation.
        const HALVING: f64 = 8.0;
        match model.noise {
            Some(_) => {
                f64::from(self.present_violation(model)) * (100.0 / HALVING / self.changes().len() as f64).min(1.0)
            }
            None => model.step / self.nominal[self.order[model.problem.k() - 1]],
        }
    }

    pub(super) fn relax_tolerance(&mut self, model: &LinearModel<'_>) {
        self.tolerance = RELAXATION * self.present_violation(model);
    }
}

impl<'a> LinearModel<'a> {
    /// Makes the model give the true scores of a design.
    pub(super) fn calibrate(&mut self, design: &mut LinearDesign<'a>, judge: &mut Judge<'_>) -> Result<(), Halt> {
        let tolerance = self.problem.rough_tolerance();
        let changes = design.changes();
        let read = |view: &View<'_>| {
            self.influence.send_at(|node| view.score(node), &design.edited);
            self.watched.iter().map(|&node| view.score(node)).collect::<Vec<f64>>()
        };
        if let Some(scores) = judge.consult(changes, tolerance, read)? {
            let modelled = LinearDesign::of(self, changes).nominal;
            for ((origin, score), modelled) in self.origin.iter_mut().zip(scores).zip(modelled) {
                *origin += score - modelled;
            }
            design.reload(self);
        }
        Ok(())
    }

    /// A member must end at this times its level, with the margin widened by this factor.
    pub(super) fn lead(&self, widening: f64) -> f64 {
        (1.0 + 2.0 * self.care) / (1.0 - self.problem.quota().margin()).powf(widening)
    }
}

fn relative_shortfall(model: &LinearModel<'_>, order: &[usize], scores: &[f64]) -> f64 {
    let lead = 1.0 + model.care;
    model.problem.quotas.iter().map(|quota| shortfall(quota, lead, order, scores, |node| model.group_of[node])).sum()
}

#[inline(always)]
fn positive(x: f32) -> f32 {
    if x > 0.0 { x } else { 0.0 }
}

/// About the mean of the positive part of a normal number with the mean `gap`. The tail is a polynomial.
#[inline(always)]
fn expected_gap(gap: f32, variance: f32) -> f32 {
    let deviation = (positive(variance) + f32::EPSILON).sqrt();
    let nearness = positive(1.0 - gap.abs() / (REACH * deviation));
    let cube = nearness * nearness * nearness;
    positive(gap) + AT_THE_LEVEL * deviation * cube * cube
}
