//! The model for additions under Katz: exact rows of the kernel.
//!
//! `watch` chooses the few nodes that matter, and `model` holds their part of the kernel, on which an edit
//! is a rank-one update. So it sees edits that feed each other, which at a large alpha are the best.
//! `deficit` says what a design lacks, `fill` and `trade` supply it, and `moves` takes parts away again.

mod deficit;
mod editor;
mod fill;
mod model;
mod moves;
mod trade;
mod watch;

use editor::Editor;
use fill::FillOptions;
use model::{KernelDesign, KernelModel};
use moves::{KernelHint, KernelMove};
use watch::Watchlist;

use super::lns::{self, Model, Region, Schedule};
use super::run::Run;
use crate::graph::{Change, NodeId};
use crate::limits::cheaper;
use crate::methods::judge::{Judge, Verdict};
use crate::monitor::Halt;
use crate::problem::Problem;
use crate::ranking::View;
use crate::solve::FINEST;

/// Work is counted in kernel entries touched. A round takes under half a second.
const SCHEDULE: Schedule = Schedule {
    regions: [Region::Feasible, Region::Cheaper],
    rounds: 4,
    idle_rounds: usize::MAX,
    work: 1.125e9,
    patience: 100.0,
    temperature: 0.05,
};
/// Up to this many edges, the steps on the whole graph are so quick that more rounds fit in their time.
const QUICK: usize = 1 << 19;
const EXTRA_ROUNDS: usize = 2;
/// The relative error at which the incumbent's leaders are listed.
const LEADERS_ERROR: f64 = 1e-4;

/// The first designs: one from the guess, one plain greedy one, then noisy ones.
const MOST_STARTS: usize = 24;
const PLAIN_STARTS: usize = 2;
const START_NOISE: [f64; 3] = [0.5, 2.0, 0.1];
/// The share of a round's work that noisy starts may take.
const START_WORK: f64 = 0.2;
/// Within this factor of the proved floor, noisy starts have nothing to find.
const NEAR_FLOOR: f64 = 1.03;
/// A start is given up at this many times the cost of the best.
const HOPELESS_START: f64 = 1.5;

pub(super) fn takes(run: &Run<'_>) -> bool {
    let problem = run.problem;
    problem.suits_kernel() && problem.uncertainty.is_none() && run.settings.effort > 0.0
}

pub(super) fn search(run: &mut Run<'_>) -> Result<(), Halt> {
    let problem = run.problem.with_rules(run.problem.rules.order_free());
    lns::search::<KernelModel<'_>>(run, &problem)
}

impl lns::Design for KernelDesign {
    fn cost(&self) -> f64 {
        self.cost
    }

    fn size(&self) -> usize {
        self.links.len()
    }
}

impl<'a> Model<'a> for KernelModel<'a> {
    type Design = KernelDesign;
    type Move = KernelMove;
    type Hint = KernelHint;

    const RESTART: Option<(KernelMove, usize)> = Some((KernelMove::Everything, 2));

    fn build(problem: &'a Problem<'a>, run: &mut Run<'_>, more: &[NodeId]) -> Result<Option<Self>, Halt> {
        let monitor = run.monitor();
        let mut list = Watchlist::of(problem, &monitor)?;
        let guess = run.incumbent.best().map_or(&[][..], |best| &best.edits);
        list.add_edits(guess);
        list.add_others(more);
        run.judge.consult(guess, LEADERS_ERROR, |view| list.add_leaders(problem, view))?;
        KernelModel::new(problem, &list, run.incumbent.edits().len(), &monitor)
    }

    fn schedule(&self) -> Schedule {
        let extra = if self.problem.graph().edge_count() <= QUICK { EXTRA_ROUNDS } else { 0 };
        Schedule { rounds: SCHEDULE.rounds + extra, ..SCHEDULE }
    }

    fn moves(&self) -> Vec<(KernelMove, usize)> {
        KernelMove::table(self.problem.rules.source_load().is_some())
    }

    fn watches(&self, node: NodeId) -> bool {
        self.nodes.contains(&node)
    }

    fn edits(&self, design: &KernelDesign) -> Vec<Change> {
        self.additions(&design.links)
    }

    fn typical_gain(&self, design: &KernelDesign) -> f64 {
        design.links.iter().map(|&link| design.gain(self, link)).sum::<f64>() / design.links.len() as f64
    }

    /// The cheapest of the `guess` made whole and some greedy designs.
    fn starts(editor: &mut Editor<'_, 'a>, guess: &[Change], floor: f64, work: f64) -> Result<Vec<KernelDesign>, Halt> {
        let mut best: Option<KernelDesign> = None;
        for attempt in usize::from(guess.is_empty())..MOST_STARTS {
            let best_cost = best.as_ref().map_or(f64::INFINITY, |best| best.cost);
            let is_noisy = attempt >= PLAIN_STARTS;
            let is_spent = editor.work > START_WORK * work;
            if !cheaper(floor, best_cost) || (is_noisy && (is_spent || best_cost < NEAR_FLOOR * floor)) {
                break;
            }
            let mut design = editor.model.empty.clone();
            if attempt == 0 {
                editor.model.load(&mut design, guess);
            }
            let noise = if is_noisy { START_NOISE[attempt % START_NOISE.len()] } else { 0.0 };
            let hint = KernelHint { options: FillOptions { noise, ..FillOptions::default() }, ..KernelHint::default() };
            if Self::repair(editor, &mut design, HOPELESS_START * best_cost, hint)? && cheaper(design.cost, best_cost) {
                best = Some(design);
            }
        }
        Ok(Vec::from_iter(best))
    }

    fn copy(editor: &mut Editor<'_, 'a>, from: &KernelDesign, to: &mut KernelDesign) {
        editor.work += from.block.size() as f64;
        to.copy_from(from);
    }

    fn destroy(
        editor: &mut Editor<'_, 'a>,
        design: &mut KernelDesign,
        step: KernelMove,
        limit: f64,
        region: Region,
    ) -> KernelHint {
        editor.destroy(design, step, limit, region)
    }

    fn repair(
        editor: &mut Editor<'_, 'a>,
        design: &mut KernelDesign,
        limit: f64,
        hint: KernelHint,
    ) -> Result<bool, Halt> {
        let met =
            (hint.trades && editor.trade(design)) || editor.fill(design, limit.max(hint.allowance), hint.options)?;
        if met {
            editor.prune(design, hint.favoured);
        }
        Ok(met)
    }

    fn shortfall(editor: &mut Editor<'_, 'a>, design: &mut KernelDesign) -> f64 {
        editor.shortfall(design)
    }

    /// How many nodes entered, and how far the others moved among themselves.
    fn disturbance(&self, design: &mut KernelDesign) -> (usize, usize) {
        design.sort();
        let k = self.problem.k();
        let places = design.ranking().iter().take(k).map(|&node| self.places[node]);
        let stayed: Vec<usize> = places.filter(|&place| place < k).collect();
        let mut sorted = stayed.clone();
        sorted.sort_unstable();
        let moves =
            stayed.iter().enumerate().map(|(now, place)| now.abs_diff(sorted.partition_point(|other| other < place)));
        (k - stayed.len(), moves.sum())
    }

    /// The kernel is only a little off, so a design that passes needs no correction.
    fn correct(
        &mut self,
        design: &mut KernelDesign,
        judge: &mut Judge<'_>,
        _: &Verdict,
        failures: usize,
    ) -> Result<(), Halt> {
        if failures > 0 {
            let read = |view: &View<'_>| self.nodes.iter().map(|&node| view.score(node)).collect();
            if let Some(scores) = judge.consult(&self.edits(design), FINEST, read)? {
                design.block.scores = scores;
            }
        }
        Ok(())
    }
}
