//! A design on the model, with the scores that it is expected to give.

use super::model::Model;
use crate::graph::{Arc, Change};
use crate::limits::Draft;
use crate::ranking::{Leaders, TIE, resort, shortfall};
use crate::rule::SourceLoads;

#[derive(Clone)]
pub(super) struct Design<'a> {
    pub(super) draft: Draft<'a>,
    pub(super) loads: SourceLoads,
    /// The watched scores if every edit happens and nothing else.
    pub(super) nominal: Vec<f64>,
    /// Their means and variances under uncertainty. Without it, the variances are left empty.
    pub(super) mean: Vec<f64>,
    pub(super) variance: Vec<f64>,
    /// The watched nodes, best first by their means as of the last [`sort`](Self::sort).
    pub(super) order: Vec<usize>,
}

/// Whether an edit is being made or taken back.
#[derive(Clone, Copy)]
pub(super) enum Sense {
    Make,
    Undo,
}

impl Sense {
    fn arcs(self, model: &Model<'_>, change: Change) -> Vec<Arc> {
        let sign = self.sign();
        let mut arcs: Vec<Arc> =
            change.arcs(model.problem.graph()).map(|arc| Arc { weight: sign * arc.weight, ..arc }).collect();
        arcs.sort_by_key(|arc| arc.tail);
        arcs
    }

    fn sign(self) -> f64 {
        match self {
            Self::Make => 1.0,
            Self::Undo => -1.0,
        }
    }
}

impl<'a> Design<'a> {
    pub(super) fn of(model: &Model<'a>, changes: &[Change]) -> Self {
        Self::observed(model, changes, |_, _| ())
    }

    /// Like [`of`](Self::of). Each edit goes to `observe`, with its effect.
    pub(super) fn observed(model: &Model<'a>, changes: &[Change], mut observe: impl FnMut(Change, &[f32])) -> Self {
        let scores = model.watched.iter().map(|&node| model.problem.scores.value(node));
        let nominal: Vec<f64> = scores.zip(&model.correction).map(|(score, correction)| score + correction).collect();
        let mut design = Self {
            draft: model.problem.draft(),
            loads: SourceLoads::default(),
            mean: nominal.clone(),
            variance: Vec::new(),
            order: (0..nominal.len()).collect(),
            nominal,
        };
        if let Some(hazards) = &model.hazards {
            for (mean, drift) in design.mean.iter_mut().zip(&hazards.drift_mean) {
                *mean += drift;
            }
            design.variance = hazards.drift_variance.clone();
        }
        for &change in model.pending() {
            observe(change, &design.enter(model, change, Sense::Make));
        }
        for &change in changes {
            if design.draft.try_push(change) {
                observe(change, &design.enter(model, change, Sense::Make));
            }
        }
        design.sort();
        design
    }

    pub(super) fn changes(&self) -> &[Change] {
        self.draft.changes()
    }

    pub(super) fn cost(&self) -> f64 {
        self.draft.cost()
    }

    pub(super) fn sort(&mut self) {
        resort(&mut self.order, &self.mean);
    }

    /// Sets `effect` to what an edit would do to the watched scores, if it happens.
    pub(super) fn preview(&self, model: &Model<'_>, change: Change, sense: Sense, effect: &mut Vec<f32>) {
        model.influence.effect(&self.loads, &sense.arcs(model, change), effect);
    }

    /// The share of an addition's worth that is left, after the edits that its source has already.
    pub(super) fn freshness(&self, model: &Model<'_>, change: Change) -> f64 {
        model.influence.freshness(&self.loads, change.source(), change.weight())
    }

    pub(super) fn push(&mut self, model: &Model<'_>, change: Change) {
        if self.draft.try_push(change) {
            self.enter(model, change, Sense::Make);
        }
    }

    pub(super) fn remove(&mut self, model: &Model<'_>, at: usize) {
        let change = self.draft.remove(at);
        self.enter(model, change, Sense::Undo);
    }

    fn enter(&mut self, model: &Model<'_>, change: Change, sense: Sense) -> Vec<f32> {
        let mut effect = Vec::new();
        model.influence.commit(&mut self.loads, &sense.arcs(model, change), &mut effect);
        let chance = model.acceptance(change);
        for ((nominal, mean), &effect) in self.nominal.iter_mut().zip(&mut self.mean).zip(&effect) {
            *nominal += f64::from(effect);
            *mean += chance * f64::from(effect);
        }
        let spread = sense.sign() * chance * (1.0 - chance);
        for (variance, &effect) in self.variance.iter_mut().zip(&effect) {
            *variance = (*variance + spread * f64::from(effect).powi(2)).max(0.0);
        }
        effect
    }

    pub(super) fn deviation(&self, node: usize) -> f64 {
        self.variance.get(node).map_or(0.0, |variance| variance.sqrt())
    }

    /// Whether the target is met if every edit happens.
    pub(super) fn is_met(&self, model: &Model<'_>) -> bool {
        is_met(model, &self.nominal, &mut self.order.clone())
    }
}

/// Makes the model give the true `scores` of a design in which every edit happens.
pub(super) fn calibrate(model: &mut Model<'_>, changes: &[Change], scores: &[f64]) {
    let loads = Design::of(model, changes).loads;
    model.influence.send_at(scores, &loads);
    model.correction.fill(0.0);
    let modelled = Design::of(model, changes).nominal;
    model.correction =
        model.watched.iter().zip(modelled).map(|(node, modelled)| scores[node.index()] - modelled).collect();
}

/// Whether `scores`, which `order` nearly sorts, meet every quota with the lead that the model needs.
pub(super) fn is_met(model: &Model<'_>, scores: &[f64], order: &mut [usize]) -> bool {
    resort(order, scores);
    let problem = model.problem;
    let lead = 1.0 + model.care + 4.0 * TIE;
    let leads =
        problem.quotas.iter().all(|quota| shortfall(quota, lead, order, scores, |node| model.group(node)) == 0.0);
    let has_margin = || Leaders::new(model.groups(), problem.k()).read(scores, |view| problem.is_met(view));
    leads && (problem.quota().margin() == 0.0 || has_margin())
}
