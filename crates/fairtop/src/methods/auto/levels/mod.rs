//! Search by the final cutoff, for every rule, action and number of lists.
//!
//! Once the score at a list's cutoff is fixed, each node must end above or below that level, and the
//! problem is one of covering. `model` turns any edit into its first-order effect on the nodes near
//! the top. `demand` chooses who ends on which side, and `fill` covers that demand greedily. A grid
//! of levels gives the first design, and `lns` ruins and refills it at nearby levels. `hedge` asks
//! for a cushion on each side of the level, and tests the result under uncertainty.
//!
//! The model is linear, and the graph is not. So every design is solved on the whole graph, and the
//! model is corrected to be exact at that design before the search goes on.

mod demand;
mod design;
mod fill;
mod hedge;
mod leads;
mod lns;
mod model;

use design::Design;
use fill::{FillOptions, Filler};
pub(super) use hedge::hedge;
use model::Model;
use rayon::prelude::*;

use super::Auto;
use crate::graph::{Change, NodeId};
use crate::limits::cheaper;
use crate::methods::plan::Plan;
use crate::monitor::Halt;
use crate::problem::Problem;
use crate::ranking::Standing;
use crate::tracker::Tracker;

/// How many levels are tried between the lowest and the highest that make sense.
const GRID: usize = 16;
/// The work of each of two walks in a round at effort 1, in scores touched: a tenth of a second.
const WORK: f64 = 1e8;
/// Rounds of search between solves of the whole graph, and up to how many edges there are that many.
const ROUNDS: usize = 3;
const QUICK: usize = 1 << 22;
/// A larger graph gets one round. Under PageRank, where each solve takes seconds, it is this many times as long.
const LONG_ROUND: f64 = 6.0;
const MOST_REPAIRS: usize = 8;
const MOST_MODELS: usize = 3;

/// Passes each design that meets the target on the whole graph to `found`.
pub(super) fn search(auto: &Auto<'_>, found: &mut dyn FnMut(Plan)) -> Result<(), Halt> {
    let problem = &auto.problem.with_rules(auto.problem.rules.order_free());
    let mut truth = Truth::new(problem, auto);
    let mut intruders = Vec::new();
    for _ in 0..MOST_MODELS {
        auto.monitor.report("modelling", 0, 0);
        let Some(mut model) = Model::new(problem, &intruders, None, auto.monitor)? else { break };
        let missed = search_model(auto, &mut model, &mut truth, found)?;
        if missed.is_empty() {
            break;
        }
        intruders.extend(missed);
    }
    Ok(())
}

/// Returns the nodes that the model did not watch, and that kept it from a design.
fn search_model(
    auto: &Auto<'_>,
    model: &mut Model<'_>,
    truth: &mut Truth<'_>,
    found: &mut dyn FnMut(Plan),
) -> Result<Vec<NodeId>, Halt> {
    let Some(mut changes) = first_design(auto, model)? else { return Ok(Vec::new()) };
    let is_quick = model.problem.graph().edge_count() <= QUICK;
    let mut rounds = if is_quick { ROUNDS } else { 1 };
    let length = if !is_quick && model.problem.scores.divides() { LONG_ROUND } else { 1.0 };
    let mut repairs = 0;
    let mut has_found = false;
    let mut random = fastrand::Rng::with_seed(auto.seed);
    loop {
        // Nearly all of a design stays as it is, so the solve before a round is worth its time.
        if rounds > 0 && (repairs == 0 || has_found) {
            rounds -= 1;
            changes = lns::improve(model, &changes, WORK * length * auto.effort, &mut random, auto.monitor)?;
        }
        let Some(verdict) = truth.correct(model, &changes)? else { return Ok(Vec::new()) };
        if verdict.met {
            found(Plan::meeting(changes.clone(), model.problem.rules.total_cost(&changes)));
            has_found = true;
            repairs = 0;
            if rounds == 0 {
                return Ok(Vec::new());
            }
            continue;
        }
        repairs += 1;
        if repairs > MOST_REPAIRS || (!verdict.intruders.is_empty() && repairs > 1) {
            return Ok(if has_found { Vec::new() } else { verdict.intruders });
        }
        has_found &= rounds == 0;
        model.be_more_careful(repairs);
        let mut design = Design::of(model, &changes);
        let mut filler = Filler::new(model, random.fork(), auto.monitor);
        let levels = demand::present_levels(model, &design);
        if filler.fill(&mut design, &levels, f64::INFINITY, FillOptions::default())? {
            filler.prune(&mut design);
            changes = design.changes().to_vec();
        } else if let Some(fresh) = first_design(auto, model)? {
            changes = fresh;
        } else {
            return Ok(verdict.intruders);
        }
    }
}

/// The cheapest greedy design over a grid of levels.
fn first_design(auto: &Auto<'_>, model: &Model<'_>) -> Result<Option<Vec<Change>>, Halt> {
    let fill = |step: usize| {
        let mut design = Design::of(model, &[]);
        let levels = demand::levels_at(model, &design, 1.0 - step as f64 / GRID as f64);
        let mut filler = Filler::new(model, fastrand::Rng::with_seed(auto.seed), auto.monitor);
        let met = filler.fill(&mut design, &levels, f64::INFINITY, FillOptions::default())?;
        if met {
            filler.prune(&mut design);
        }
        Ok(met.then_some(design))
    };
    let steps = if model.can_lower() { GRID } else { 0 };
    let designs: Vec<Option<Design<'_>>> = (0..=steps).into_par_iter().map(fill).collect::<Result<_, Halt>>()?;
    let cheapest =
        designs.into_iter().flatten().reduce(|best, next| if cheaper(next.cost(), best.cost()) { next } else { best });
    Ok(cheapest.map(|design| design.changes().to_vec()))
}

/// The whole graph, with the last design that was tried on it.
struct Truth<'a> {
    problem: &'a Problem<'a>,
    tracker: Tracker<'a>,
    applied: Vec<Change>,
}

struct Verdict {
    met: bool,
    /// The members of the top k that the model does not watch.
    intruders: Vec<NodeId>,
}

impl<'a> Truth<'a> {
    fn new(problem: &'a Problem<'a>, auto: &Auto<'a>) -> Self {
        Self { problem, tracker: problem.tracker(&[], auto.monitor), applied: Vec::new() }
    }

    /// Solves a design, and makes the model exact at it. `None` if it puts alpha out of range.
    fn correct(&mut self, model: &mut Model<'_>, changes: &[Change]) -> Result<Option<Verdict>, Halt> {
        let wanted = [model.pending(), changes].concat();
        for &change in self.applied.iter().filter(|change| !wanted.contains(change)) {
            self.tracker.undo(change);
        }
        for &change in wanted.iter().filter(|change| !self.applied.contains(change)) {
            self.tracker.apply(change);
        }
        self.applied = wanted;
        match self.tracker.scores(model.precision()) {
            Err(Halt::Diverged) => return Ok(None),
            scores => design::calibrate(model, changes, scores?),
        }
        let problem = self.problem;
        let verdict = self.tracker.decide(|view| {
            let members = Standing::counted(view, problem.quota()).members.into_iter().map(|(_, node)| node);
            Verdict {
                met: problem.is_met(view),
                intruders: members.filter(|&node| model.place(node).is_none()).collect(),
            }
        });
        verdict.map(Some)
    }
}
