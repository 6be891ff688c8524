//! A design on a model: its scores, and how far they are on the wrong sides of the levels.

use fastrand::Rng;

use super::instance::Instance;
use super::violation::{ListGaps, Movement, NO_GAP, expected_gap};
use crate::graph::{Arc, Change, NodeId};
use crate::limits::Draft;
use crate::methods::auto::demand::{Demand, Placement, TIE_ALLOWANCE};
use crate::ranking::{Leaders, has_seats, resort};
use crate::rule::{Effect, Model, Shifts};
use crate::solve::vector::vectorized;

#[derive(Clone)]
pub(in crate::methods::auto) struct Design<'a> {
    pub(super) draft: Draft<'a>,
    pub(super) model: Model<'a>,
    /// The watched scores if every edit happens and nothing else.
    pub(super) nominal: Vec<f64>,
    /// Their means under uncertainty, and their variances in steps. Without it, there are no variances.
    pub(super) mean: Vec<f64>,
    variances: Vec<f32>,
    /// The eligible nodes, best first by their means as of the last [`sort`](Self::sort).
    pub(super) order: Vec<usize>,
    pub(super) demand: Demand,
    /// The demand once more, for vector arithmetic: one [`ListGaps`] after another.
    signs: Vec<f32>,
    gaps: Vec<f32>,
    pub(in crate::methods::auto) violation: f32,
    /// The instance's shared sources, each with what a further link from it is worth in steps, the best first.
    pub(super) sources: Vec<(f32, NodeId)>,
    /// Under uncertainty, the seats that the demand asks for beyond the target.
    pub(in crate::methods::auto) spare_seats: usize,
    /// The violation below which trials are worth running. A walk learns it, and copies keep their own.
    pub(in crate::methods::auto) tolerance: f32,
}

/// Whether an edit is being made or taken back.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sense {
    Make,
    Undo,
}

/// Runs `work` on the arcs of an edit.
pub(super) fn with_arcs<T>(instance: &Instance<'_>, change: Change, sense: Sense, work: impl FnOnce(&[Arc]) -> T) -> T {
    let mut arcs = [Arc { tail: change.source(), head: change.source(), weight: 0.0 }; 4];
    let mut count = 0;
    for arc in change.arcs(instance.problem.graph()) {
        arcs[count] = if sense == Sense::Make { arc } else { arc.negated() };
        count += 1;
    }
    work(&arcs[..count])
}

/// What an edit that happens with this `chance` adds to a variance, for each squared step of its effect.
fn spread(chance: f64, sense: Sense) -> f32 {
    (chance * (1.0 - chance)) as f32 * if sense == Sense::Make { 1.0 } else { -1.0 }
}

impl<'a> Design<'a> {
    pub(super) fn empty(instance: &Instance<'a>) -> Self {
        let nominal: Vec<f64> = instance.watched.iter().map(|&node| instance.problem.scores.value(node)).collect();
        let drift =
            |node: usize| instance.noise.as_ref().map_or(0.0, |noise| f64::from(noise.mean[node]) * instance.step);
        let mut design = Self {
            draft: instance.problem.draft(),
            model: instance.model.clone(),
            mean: nominal.iter().enumerate().map(|(node, score)| score + drift(node)).collect(),
            variances: instance.noise.as_ref().map_or(Vec::new(), |noise| noise.variance.clone()),
            order: (0..nominal.len()).filter(|&node| instance.groups.is_eligible(NodeId::at(node))).collect(),
            nominal,
            demand: Demand::default(),
            signs: Vec::new(),
            gaps: Vec::new(),
            violation: 0.0,
            sources: instance.shared_sources.iter().map(|&source| (0.0, source)).collect(),
            spare_seats: 0,
            tolerance: f32::INFINITY,
        };
        design.rank_sources(instance);
        design
    }

    /// Becomes `other`, a design of the same instance. Returns the work of copying the model.
    pub(super) fn copy_from(&mut self, other: &Self) -> usize {
        self.draft.copy_from(&other.draft);
        self.nominal.clone_from(&other.nominal);
        self.mean.clone_from(&other.mean);
        self.variances.clone_from(&other.variances);
        self.order.clone_from(&other.order);
        self.demand.copy_from(&other.demand);
        self.signs.clone_from(&other.signs);
        self.gaps.clone_from(&other.gaps);
        self.violation = other.violation;
        self.sources.clone_from(&other.sources);
        self.model.copy_from(&other.model)
    }

    /// Makes the model agree with the true `values` of the graph with this design's edits.
    pub(in crate::methods::auto) fn calibrate(&mut self, instance: &Instance<'_>, values: &[f64]) {
        for ((nominal, mean), node) in self.nominal.iter_mut().zip(&mut self.mean).zip(&instance.watched) {
            *mean = values[node.index()] + (*mean - *nominal);
            *nominal = values[node.index()];
        }
        self.model.calibrate(values);
        self.rank_sources(instance);
        self.demand.margin_factor = self.demand.margin_factor.max(instance.margin_factor(1.0));
        self.refresh(instance);
    }

    pub(in crate::methods::auto) fn changes(&self) -> &[Change] {
        self.draft.changes()
    }

    pub(in crate::methods::auto) fn size(&self) -> usize {
        self.changes().len()
    }

    pub(in crate::methods::auto) fn cost(&self) -> f64 {
        self.draft.cost()
    }

    pub(super) fn sort(&mut self) {
        resort(&mut self.order, &self.mean);
    }

    pub(super) fn set_demand(&mut self, instance: &Instance<'_>, demand: Demand) {
        let width = self.model.width();
        self.signs.clear();
        self.signs.resize(width * demand.lists.len(), 0.0);
        self.gaps.resize(self.signs.len(), NO_GAP);
        for (signs, (_, sides)) in self.signs.chunks_mut(width).zip(&demand.lists) {
            for (sign, &side) in signs.iter_mut().zip(sides) {
                *sign = f32::from(side == Placement::Above) - f32::from(side == Placement::Below);
            }
        }
        self.demand = demand;
        self.refresh(instance);
    }

    fn lists(&self) -> impl Iterator<Item = ListGaps<'_>> {
        let width = self.model.width();
        let lists = self.gaps.chunks(width).zip(self.signs.chunks(width));
        lists.map(|(gaps, signs)| ListGaps { gaps, signs, variances: &self.variances })
    }

    /// Works out the gaps and the violation anew, with each level at its anchor if it has one.
    fn refresh(&mut self, instance: &Instance<'_>) {
        let width = self.model.width();
        for list in 0..self.demand.lists.len() {
            self.refresh_list(instance, list);
            let places = list * width..(list + 1) * width;
            let gaps = ListGaps { gaps: &self.gaps[places.clone()], signs: &self.signs[places], variances: &[] };
            let rise = gaps.rise_with(gaps.at_rest(), instance.anchor());
            if rise != 0.0 {
                self.demand.lists[list].0 += f64::from(rise) * instance.step;
                self.refresh_list(instance, list);
            }
        }
        self.violation = self.lists().map(|list| list.violation(list.at_rest(), 0.0)).sum();
    }

    fn refresh_list(&mut self, instance: &Instance<'_>, list: usize) {
        let [above, below] = self.demand.thresholds(self.demand.lists[list].0);
        let (start, scale) = (list * self.model.width(), instance.step.recip());
        let nodes = self.gaps[start..].iter_mut().zip(&self.signs[start..]).zip(&self.mean);
        vectorized(
            #[inline(always)]
            || {
                for ((gap, &sign), score) in nodes {
                    let lack = if sign > 0.0 { above - score } else { score - below };
                    *gap = if sign == 0.0 { NO_GAP } else { (lack * scale) as f32 };
                }
            },
        );
    }

    /// Sets `effect` to what an edit would do if it happens. Says whether the model can tell.
    pub(super) fn preview(&self, instance: &Instance<'_>, change: Change, sense: Sense, effect: &mut Effect) -> bool {
        with_arcs(instance, change, sense, |arcs| self.model.preview(arcs, effect))
    }

    /// Makes an edit, and says whether the limits and the model allow it.
    pub(super) fn push(&mut self, instance: &Instance<'_>, change: Change, effect: &mut Effect) -> bool {
        if !self.draft.try_push(change) {
            return false;
        }
        let is_held = self.enter(instance, change, Sense::Make, effect);
        if !is_held {
            self.draft.truncate(self.size() - 1);
        }
        is_held
    }

    pub(super) fn remove(&mut self, instance: &Instance<'_>, at: usize, effect: &mut Effect) -> Change {
        let change = self.draft.remove(at);
        // Only a kernel that has lost its digits refuses this, and then the judge refuses the design.
        self.enter(instance, change, Sense::Undo, effect);
        change
    }

    fn enter(&mut self, instance: &Instance<'_>, change: Change, sense: Sense, effect: &mut Effect) -> bool {
        if !with_arcs(instance, change, sense, |arcs| self.model.apply(arcs, effect)) {
            return false;
        }
        let (step, chance) = (instance.step, instance.problem.acceptance(change));
        let chance = if instance.noise.is_some() { chance } else { 1.0 };
        match &effect.shifts {
            Shifts::Dense(shifts) => vectorized(
                #[inline(always)]
                || {
                    for ((nominal, mean), &shift) in self.nominal.iter_mut().zip(&mut self.mean).zip(shifts) {
                        *nominal += step * f64::from(shift);
                        *mean += chance * step * f64::from(shift);
                    }
                },
            ),
            Shifts::Sparse(shifts) => {
                self.violation -= self.gain(instance, effect, chance, sense);
                for (&node, shift) in shifts {
                    self.nominal[node] += step * shift;
                    self.mean[node] += chance * step * shift;
                }
            }
        }
        // Each edit's risk is that of its effect alone, so that the sum does not depend on their order.
        if chance < 1.0 && with_arcs(instance, change, Sense::Make, |arcs| instance.model.preview(arcs, effect)) {
            let variances = &mut self.variances;
            effect.for_each(|node, shift| {
                variances[node] = (variances[node] + spread(chance, sense) * (shift * shift) as f32).max(0.0)
            });
        }
        if self.model.is_dense() {
            self.refresh(instance);
        }
        if self.model.has_feedback() {
            self.rank_sources(instance);
        } else {
            let far_ends =
                change.made().into_iter().chain(change.dropped()).filter(|_| instance.problem.graph().is_mutual());
            for source in far_ends.map(|link| link.target).chain([change.source()]) {
                effect.work += self.rank_source(instance, source);
            }
        }
        true
    }

    /// What a further link from a source is worth now, in steps.
    pub(super) fn worth(&self, instance: &Instance<'_>, source: NodeId, weight: f64) -> f32 {
        (self.model.worth(source, weight) / instance.step) as f32
    }

    fn usual_worth(&self, instance: &Instance<'_>, source: NodeId) -> f32 {
        let rules = &instance.problem.rules;
        let is_spent = rules.source_load().is_some() && !self.draft.may_give(source);
        if is_spent { 0.0 } else { self.worth(instance, source, rules.usual_weight()) }
    }

    fn rank_sources(&mut self, instance: &Instance<'_>) {
        for at in 0..self.sources.len() {
            self.sources[at].0 = self.usual_worth(instance, self.sources[at].1);
        }
        self.sources.sort_by(|a, b| b.0.total_cmp(&a.0));
    }

    /// Moves one source to its new place among the shared ones. Returns the work.
    fn rank_source(&mut self, instance: &Instance<'_>, source: NodeId) -> usize {
        let Some(old) = self.sources.iter().position(|entry| entry.1 == source) else { return self.sources.len() / 2 };
        let worth = self.usual_worth(instance, source);
        if worth != self.sources[old].0 {
            self.sources.remove(old);
            self.sources.insert(self.sources.partition_point(|entry| entry.0 >= worth), (worth, source));
        }
        self.sources.len() / 2
    }

    pub(super) fn deviation(&self, node: usize) -> f32 {
        self.variances.get(node).map_or(0.0, |variance| variance.sqrt())
    }

    /// For the list in which a node lacks most: the steps that it lacks there, and 1 if it must rise or -1 if fall.
    #[inline]
    pub(super) fn gap(&self, instance: &Instance<'_>, node: usize) -> (f32, f32) {
        let gaps = self.demand.gaps(node, self.mean[node]).map(|(gap, sign)| ((gap / instance.step) as f32, sign));
        gaps.fold((NO_GAP, 0.0), |worst, next| if next.0 > worst.0 { next } else { worst })
    }

    /// Whether a node is on the wrong side and may be edited. An anchor is at its level, but for rounding.
    #[inline]
    pub(super) fn lacks(&self, instance: &Instance<'_>, node: usize) -> bool {
        let (gap, sign) = self.gap(instance, node);
        gap > 0.0 && sign != instance.anchor()
    }

    /// A node's own part of the violation.
    pub(super) fn own_violation(&self, instance: &Instance<'_>, node: usize) -> f32 {
        let (gap, _) = self.gap(instance, node);
        self.variances.get(node).map_or(gap.max(0.0), |&variance| expected_gap(gap, variance))
    }

    /// How much lower the violation is once an edit that happens with this `chance` has had its `effect`.
    pub(super) fn gain(&self, instance: &Instance<'_>, effect: &Effect, chance: f64, sense: Sense) -> f32 {
        let chance = if instance.noise.is_some() { chance } else { 1.0 };
        let spread = spread(chance, sense);
        let shifts = match &effect.shifts {
            Shifts::Sparse(shifts) => shifts,
            Shifts::Dense(shifts) => {
                let movement = Movement { shifts, scale: chance as f32, spread };
                let after = |list: ListGaps<'_>| list.violation(movement, list.rise_with(movement, instance.anchor()));
                return self.violation - self.lists().map(after).sum::<f32>();
            }
        };
        let mut gain = 0.0;
        for (&node, &shift) in shifts {
            for (gap, sign) in self.demand.gaps(node, self.mean[node]) {
                let [before, after] = [gap / instance.step, gap / instance.step - chance * shift * f64::from(sign)];
                gain += match self.variances.get(node) {
                    None => (before.max(0.0) - after.max(0.0)) as f32,
                    Some(&variance) => {
                        let more = spread * (shift * shift) as f32;
                        expected_gap(before as f32, variance) - expected_gap(after as f32, variance + more)
                    }
                };
            }
        }
        gain
    }

    /// Whether, after this `effect`, each list still has a level that parts its two sides.
    pub(super) fn is_parted_after(&self, instance: &Instance<'_>, effect: &Effect) -> bool {
        match &effect.shifts {
            Shifts::Sparse(_) => self.gain(instance, effect, 1.0, Sense::Undo) >= 0.0,
            Shifts::Dense(shifts) => {
                let movement = Movement { shifts, scale: 1.0, spread: 0.0 };
                self.lists().all(|list| list.worst(movement, 1.0) + list.worst(movement, -1.0) <= 0.0)
            }
        }
    }

    /// How far the levels could be lowered without a rival passing one, in steps.
    pub(super) fn room_below(&self) -> f32 {
        let room = |list: ListGaps<'_>| -list.worst(list.at_rest(), -1.0);
        if self.model.is_dense() { self.lists().map(room).fold(0.0, f32::max) } else { 0.0 }
    }

    /// Moves each level that has no anchor to where the violation is least. Where that is flat, chance decides.
    pub(super) fn balance(&mut self, instance: &Instance<'_>, random: &mut Rng) {
        if instance.anchor() != 0.0 {
            return;
        }
        self.refresh(instance);
        let best_rise = |list: ListGaps<'_>| {
            let mut rise = list.best_rise([-1.0 - random.f32(), 1.0 + random.f32()]);
            // The level must suit the nodes that cannot move.
            for (node, prices) in instance.prices.iter().enumerate().filter(|_| list.variances.is_empty()) {
                if list.signs[node] < 0.0 && prices.fall.is_empty() {
                    rise = rise.max(list.gaps[node]);
                } else if list.signs[node] > 0.0 && prices.rise.is_empty() {
                    rise = rise.min(-list.gaps[node]);
                }
            }
            rise
        };
        let rises: Vec<f32> = self.lists().map(best_rise).collect();
        for ((level, _), rise) in self.demand.lists.iter_mut().zip(rises) {
            *level += f64::from(rise) * instance.step;
        }
        self.refresh(instance);
    }

    /// Whether the target is met if every edit happens, by more than the model's error.
    pub(super) fn is_met(&mut self, instance: &Instance<'_>) -> bool {
        self.sort();
        let mut order = self.order.clone();
        resort(&mut order, &self.nominal);
        let factor = (1.0 + instance.error) * (1.0 - 3.0 * TIE_ALLOWANCE);
        let problem = instance.problem;
        let has_margin =
            || Leaders::new(&instance.groups, problem.k()).read(&self.nominal, |view| problem.is_met(view));
        instance
            .problem
            .quotas
            .iter()
            .all(|quota| has_seats(quota, factor, &order, &self.nominal, |node| instance.group_of[node]))
            && (problem.quota().margin() == 0.0 || has_margin())
    }

    /// How many nodes have entered the top k, and how far the others have moved among themselves. Less is better.
    pub(super) fn disturbance(&mut self, instance: &Instance<'_>) -> (usize, usize) {
        self.sort();
        // The watched nodes begin with the original top k, in its order.
        let k = instance.problem.k();
        let stayed: Vec<usize> = self.order.iter().take(k).copied().filter(|&node| node < k).collect();
        let mut sorted = stayed.clone();
        sorted.sort_unstable();
        let moves =
            stayed.iter().enumerate().map(|(now, node)| now.abs_diff(sorted.partition_point(|other| other < node)));
        (k - stayed.len(), moves.sum())
    }
}
