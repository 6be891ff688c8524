//! The model for every rule, action and number of lists: each edit's effect to first order.
//!
//! `model` lists the nodes near the top and the edits that could move them. A `design` knows how far each
//! node is on the wrong side of its list's level, `fill` covers that greedily, and `moves` takes edits back.
//!
//! Under uncertainty a score has a mean and a variance, and what is covered is the *expected* distance on
//! the wrong side. So an edit goes where the risk is. `noise` holds what drift does, and `trials` says
//! when the risk is small enough. `spend` makes the risk as small as a budget allows.

mod design;
mod fill;
mod model;
mod moves;
mod noise;
mod spend;
mod trials;

use design::LinearDesign;
use fill::{Filler, LinearHint};
use model::LinearModel;
use moves::LinearMove;
use noise::Noise;
use rayon::prelude::*;
pub(super) use spend::spend_budget;

use super::demand::Levels;
use super::lns::{self, Design as _, Model, Region, Schedule, Worker};
use super::run::Run;
use crate::graph::{Change, NodeId};
use crate::methods::judge::{Judge, Verdict};
use crate::monitor::Halt;
use crate::problem::{LARGE, Problem};

/// Work is counted in about nanoseconds. Short rounds keep the model near the true scores.
const SCHEDULE: Schedule = Schedule {
    regions: [Region::Feasible, Region::Cheaper],
    rounds: 7,
    idle_rounds: 3,
    work: 3e7,
    patience: 100.0,
    temperature: 0.01,
};
/// Where each round ends in trials, or in solves of a large graph, there are fewer and longer ones.
const UNCERTAIN: Schedule =
    Schedule { regions: [Region::Cheaper; 2], rounds: 3, idle_rounds: 2, work: 8e7, ..SCHEDULE };
const ON_LARGE: Schedule = Schedule { rounds: 1, work: 1e8, ..SCHEDULE };
/// How many steps there are between the lowest level that makes sense and the highest.
const GRID: usize = 12;
/// The spare seats that are tried under uncertainty, up to this many times the square root of k.
const SPARE_SEATS: [usize; 11] = [0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32];
const MOST_SPARE: f64 = 1.0;
/// The walks begin with a race between this many designs.
const STARTS: usize = 3;

/// It stands behind the kernel, which is better where it applies and fits. Only with mutual links can either win.
pub(super) fn takes(run: &Run<'_>) -> bool {
    let is_done = super::kernel::takes(run) && run.has_modelled && run.incumbent.best().is_some();
    !is_done || run.problem.graph().is_mutual()
}

pub(super) fn search(run: &mut Run<'_>) -> Result<(), Halt> {
    let problem = run.problem.with_rules(run.problem.rules.order_free());
    lns::search::<LinearModel<'_>>(run, &problem)
}

impl<'a> Model<'a> for LinearModel<'a> {
    type Design = LinearDesign<'a>;
    type Move = LinearMove;
    type Hint = LinearHint;

    const RESTART: Option<(LinearMove, usize)> = None;

    fn build(problem: &'a Problem<'a>, run: &mut Run<'_>, more: &[NodeId]) -> Result<Option<Self>, Halt> {
        let monitor = run.monitor();
        let edits = run.incumbent.edits().to_vec();
        let Some(mut model) = LinearModel::new(problem, &edits, more, &monitor)? else { return Ok(None) };
        if run.incumbent.best().is_some() {
            model.calibrate(&mut LinearDesign::of(&model, &edits), &mut run.judge)?;
        }
        if problem.uncertainty.is_some() {
            let Some(values) = run.judge.consult(&edits, model.precision(), |view| view.scores().to_vec())? else {
                return Ok(None);
            };
            let aim = run.incumbent.aim();
            model.noise = Some(Noise::new(problem, &model.watched, model.step, &edits, &values, aim, &monitor)?);
        }
        Ok(Some(model))
    }

    fn schedule(&self) -> Schedule {
        let is_large = self.problem.scores.operator().size() > LARGE;
        match (self.noise.is_some(), is_large) {
            (false, false) => SCHEDULE,
            (false, true) => ON_LARGE,
            (true, false) => UNCERTAIN,
            // The race of the starts leaves too little to pay for further trials.
            (true, true) => Schedule { rounds: 0, ..UNCERTAIN },
        }
    }

    fn moves(&self) -> Vec<(LinearMove, usize)> {
        LinearMove::table()
    }

    fn watches(&self, node: NodeId) -> bool {
        self.place(node).is_some()
    }

    fn edits(&self, design: &LinearDesign<'a>) -> Vec<Change> {
        design.changes().to_vec()
    }

    fn typical_gain(&self, design: &LinearDesign<'a>) -> f64 {
        design.typical_gain(self)
    }

    /// Greedy designs for a grid of levels, and under uncertainty at the best level for some spare seats.
    fn starts(filler: &mut Filler<'_, 'a>, guess: &[Change], _: f64, _: f64) -> Result<Vec<LinearDesign<'a>>, Halt> {
        let model = filler.model;
        let seed = filler.random.u64(..);
        let fill = |guess: &[Change], share: f64, spare: usize, hedges: bool| {
            let mut filler =
                Worker { model, random: fastrand::Rng::with_seed(seed), work: 0.0, monitor: filler.monitor };
            let mut design = LinearDesign::of(model, guess).with_spare_seats(spare);
            let met = filler.start(&mut design, Levels::Between(share), hedges)?;
            Ok(met.then_some((share, design)))
        };
        let cheapest_first = |found: Vec<Option<(f64, LinearDesign<'a>)>>| {
            let mut designs: Vec<_> = found.into_iter().flatten().collect();
            designs.sort_by(|a, b| a.1.cost().total_cmp(&b.1.cost()));
            designs
        };
        let shares = model.level_shares(GRID);
        let mut designs =
            cheapest_first(shares.par_iter().map(|&share| fill(&[], share, 0, false)).collect::<Result<_, Halt>>()?);
        let share = designs.first().map_or(shares[0], |best| best.0);
        if model.noise.is_some() {
            let mut spares = Vec::from(SPARE_SEATS);
            spares.retain(|&spare| spare as f64 <= MOST_SPARE * (model.problem.k() as f64).sqrt());
            spares.dedup_by(|&mut more, &mut fewer| model.problem.has_same_seats([more, fewer]));
            designs = cheapest_first(
                spares.par_iter().map(|&spare| fill(&[], share, spare, true)).collect::<Result<_, Halt>>()?,
            );
        }
        if !guess.is_empty() && designs.first().is_none_or(|best| best.1.size() > guess.len()) {
            designs.splice(..0, fill(guess, share, 0, model.noise.is_some())?);
        }
        Ok(designs.into_iter().map(|(_, design)| design).take(STARTS).collect())
    }

    fn copy(filler: &mut Filler<'_, 'a>, from: &LinearDesign<'a>, to: &mut LinearDesign<'a>) {
        filler.spend_on_copy(from);
        to.copy_from(from);
    }

    fn destroy(
        filler: &mut Filler<'_, 'a>,
        design: &mut LinearDesign<'a>,
        step: LinearMove,
        limit: f64,
        _: Region,
    ) -> LinearHint {
        filler.destroy(design, step, limit)
    }

    fn repair(
        filler: &mut Filler<'_, 'a>,
        design: &mut LinearDesign<'a>,
        limit: f64,
        hint: LinearHint,
    ) -> Result<bool, Halt> {
        filler.repair(design, limit, &hint)
    }

    fn shortfall(filler: &mut Filler<'_, 'a>, design: &mut LinearDesign<'a>) -> f64 {
        design.shortfall(filler.model)
    }

    fn correct(
        &mut self,
        design: &mut LinearDesign<'a>,
        judge: &mut Judge<'_>,
        verdict: &Verdict,
        failures: usize,
    ) -> Result<(), Halt> {
        self.be_careful(if verdict.closeness.met { 0 } else { failures });
        self.calibrate(design, judge)?;
        if let Some(leads) = &verdict.leads
            && let Some(mut noise) = self.noise.take()
        {
            noise.calibrate(self, design, leads, failures);
            self.noise = Some(noise);
            design.relax_tolerance(self);
        }
        Ok(())
    }
}
