//! What works on designs, on one thread.

use fastrand::Rng;

use super::design::{Design, Sense};
use super::instance::Instance;
use crate::graph::Change;
use crate::monitor::{Halt, Monitor};
use crate::rule::Effect;

/// The work of checking an edit against the limits, as profiled.
pub(super) const CHECK_WORK: usize = 30;
/// The work of trying an edit and of making one, beyond that of the model and of the passes over the nodes.
const TRY_WORK: usize = 120;
const STEP_WORK: usize = 500;

pub(in crate::methods::auto) struct Worker<'i, 'a> {
    pub(super) instance: &'i Instance<'a>,
    pub(super) random: Rng,
    /// That of the edit that was last tried or made. It also holds the work that is not yet reported.
    pub(super) effect: Effect,
    reported: f64,
    /// A repair gives up once the work has reached this.
    pub(in crate::methods::auto) most_work: f64,
    monitor: &'i Monitor,
}

impl<'i, 'a> Worker<'i, 'a> {
    pub(in crate::methods::auto) fn new(instance: &'i Instance<'a>, random: Rng, monitor: &'i Monitor) -> Self {
        Self { instance, random, effect: instance.model.new_effect(), reported: 0.0, most_work: f64::INFINITY, monitor }
    }

    pub(in crate::methods::auto) fn work(&self) -> f64 {
        self.reported + self.effect.work as f64
    }

    pub(super) fn spend(&mut self, work: usize) {
        self.effect.work += work;
    }

    /// Counts `work` for each watched node and list.
    pub(super) fn spend_per_node(&mut self, work: usize) {
        self.spend(work * self.instance.watched.len() * self.instance.problem.quotas.len());
    }

    /// Reports the work to the monitor, which says whether to go on.
    pub(super) fn check(&mut self) -> Result<(), Halt> {
        let work = std::mem::take(&mut self.effect.work);
        self.reported += work as f64;
        self.monitor.spend(work)
    }

    /// The work of one pass of vector arithmetic over a dense effect.
    fn pass_work(&self) -> usize {
        let passes = self.instance.problem.quotas.len() * if self.instance.noise.is_some() { 3 } else { 1 };
        if self.instance.model.is_dense() { passes * self.instance.watched.len() / 4 } else { 0 }
    }

    /// How much lower the violation would be with an edit made, or taken back. `None` if the model cannot tell.
    pub(super) fn gain(&mut self, design: &Design<'_>, change: Change, sense: Sense) -> Option<f32> {
        self.spend(TRY_WORK + self.pass_work());
        let chance = self.instance.problem.acceptance(change);
        let is_held = design.preview(self.instance, change, sense, &mut self.effect);
        is_held.then(|| design.gain(self.instance, &self.effect, chance, sense))
    }

    /// Makes an edit, and says whether the limits and the model allow it.
    pub(super) fn push(&mut self, design: &mut Design<'_>, change: Change) -> bool {
        self.spend(STEP_WORK + 8 * self.pass_work());
        design.push(self.instance, change, &mut self.effect)
    }

    /// Takes back the edit at this place.
    pub(super) fn remove(&mut self, design: &mut Design<'_>, at: usize) -> Change {
        self.spend(STEP_WORK + 8 * self.pass_work() + 4 * (design.size() - at));
        design.remove(self.instance, at, &mut self.effect)
    }

    pub(super) fn copy(&mut self, from: &Design<'a>, to: &mut Design<'a>) {
        let work = to.copy_from(from);
        self.spend(work + STEP_WORK + 4 * from.size());
        self.spend_per_node(1);
    }

    /// The design with those of the `changes` that the limits and the model allow. It has no demand yet.
    pub(in crate::methods::auto) fn load(&mut self, changes: &[Change]) -> Result<Design<'a>, Halt> {
        let mut design = Design::empty(self.instance);
        for &change in changes {
            self.push(&mut design, change);
            self.check()?;
        }
        Ok(design)
    }

    /// The same design without its edits. It keeps its calibration.
    pub(in crate::methods::auto) fn emptied(&mut self, design: &Design<'a>) -> Result<Design<'a>, Halt> {
        let mut empty = design.clone();
        for at in (0..design.size()).rev() {
            self.remove(&mut empty, at);
            self.check()?;
        }
        Ok(empty)
    }
}
