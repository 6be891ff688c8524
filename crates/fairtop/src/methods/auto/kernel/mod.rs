//! Large-neighbourhood search for additions under Katz, on exact rows of the kernel.
//!
//! `watch` chooses the few nodes that matter, and `model` holds their part of the kernel, on which
//! an edit is a rank-one update. `deficit` says what a design lacks, `fill` supplies it greedily, and
//! `lns` ruins and refills designs over and over.
//!
//! The model sees only its own nodes, and its kernel is a little off. So every design from it is
//! tried on the graph. If that disagrees, the model takes in the nodes that it missed and the true
//! scores, and the search goes on from there.

mod deficit;
mod editor;
mod fill;
mod lns;
mod model;
mod trade;
mod watch;

use editor::Editor;
use fill::FillOptions;
use lns::WorkBudget;
use model::{Design, Model};
use watch::Watchlist;

use super::Auto;
use crate::graph::Change;
use crate::limits::cheaper;
use crate::methods::plan::Plan;
use crate::monitor::Halt;
use crate::ranking::{Standing, View};
use crate::solve::FINEST;

/// The work of each of the two walks in a round at effort 1, in kernel entries touched: under half a second.
const WORK: f64 = 1.125e9;
/// Each round is checked on the graph, so that a halt loses little.
const ROUNDS: usize = 4;
/// Up to this many edges, the steps on the whole graph are so quick that more rounds fit in their time.
const QUICK: usize = 1 << 19;
const EXTRA_ROUNDS: usize = 2;
const MOST_MODELS: usize = 4;
const MOST_REPAIRS: usize = 4;

/// The first designs: one from the guess, one plain greedy one, then noisy ones.
const MOST_STARTS: usize = 24;
const PLAIN_STARTS: usize = 2;
const START_NOISE: [f64; 3] = [0.1, 0.5, 2.0];
/// The share of a round's work that noisy starts may take.
const START_WORK: f64 = 0.2;
/// Within this factor of the proved floor, noisy starts have nothing to find.
const NEAR_FLOOR: f64 = 1.03;
/// A start is given up at this many times the cost of the best.
const HOPELESS_START: f64 = 1.5;

/// What the graph says about a design.
enum Check {
    Met,
    Unmet,
    /// The model lacks nodes that matter; they are on the watchlist now.
    Blind,
}

/// Passes each design that meets the target on the whole graph to `found`. `known` is a good guess,
/// and no design is cheaper than `floor`.
pub(super) fn search(auto: &Auto<'_>, known: &Plan, floor: f64, found: &mut dyn FnMut(Plan)) -> Result<(), Halt> {
    let Auto { problem, monitor, effort, seed, .. } = *auto;
    let mut list = Watchlist::of(problem, monitor)?;
    let mut guess = if known.met { known.edits.clone() } else { Vec::new() };
    list.add_edits(&guess);
    problem.tracker(&guess, monitor).consult(1e-4, |view| list.add_leaders(problem, view))?;
    let mut rounds = ROUNDS + if problem.graph().edge_count() <= QUICK { EXTRA_ROUNDS } else { 0 };
    for _ in 0..MOST_MODELS {
        monitor.report("modelling", 0, 0);
        let Some((model, empty)) = Model::new(problem, &list, known.edits.len(), monitor)? else { break };
        let mut editor = Editor { model: &model, random: fastrand::Rng::with_seed(seed), work: 0.0, monitor };
        let Some(mut design) = start(&mut editor, empty, &guess, floor, effort)? else { break };
        loop {
            match check(&mut editor, &mut design, &mut list)? {
                Check::Met => found(Plan::meeting(model.edits(&design.links), design.cost)),
                Check::Unmet => return Ok(()),
                Check::Blind => break,
            }
            if rounds == 0 {
                return Ok(());
            }
            rounds = if cheaper(floor, design.cost) { rounds - 1 } else { 0 };
            let budget = WorkBudget { floor, work: WORK * effort, patience: effort / ROUNDS as f64 };
            design = lns::improve(&mut editor, design, budget)?;
        }
        guess = model.edits(&design.links);
    }
    Ok(())
}

/// The cheapest of the `guess` made whole and some greedy designs.
fn start(
    editor: &mut Editor<'_>,
    empty: Design,
    guess: &[Change],
    floor: f64,
    effort: f64,
) -> Result<Option<Design>, Halt> {
    let mut best: Option<Design> = None;
    for attempt in usize::from(guess.is_empty())..MOST_STARTS {
        let best_cost = best.as_ref().map_or(f64::INFINITY, |best| best.cost);
        let is_noisy = attempt >= PLAIN_STARTS;
        let is_spent = editor.work > START_WORK * WORK * effort;
        if !cheaper(floor, best_cost) || (is_noisy && (is_spent || best_cost < NEAR_FLOOR * floor)) {
            break;
        }
        let mut design = empty.clone();
        if attempt == 0 {
            editor.model.load(&mut design, guess);
        }
        // The first noisy start has the least noise; later ones take turns.
        let turn = if attempt == PLAIN_STARTS { 0 } else { attempt % START_NOISE.len() };
        let options = FillOptions { noise: if is_noisy { START_NOISE[turn] } else { 0.0 }, ..FillOptions::default() };
        if editor.fill(&mut design, HOPELESS_START * best_cost, options)? {
            editor.prune(&mut design, None);
            if cheaper(design.cost, best_cost) {
                best = Some(design);
            }
        }
    }
    Ok(best)
}

/// Tries a design on the whole graph, and mends it from the true scores where it falls short.
fn check(editor: &mut Editor<'_>, design: &mut Design, list: &mut Watchlist) -> Result<Check, Halt> {
    let model = editor.model;
    let problem = model.problem;
    for _ in 0..MOST_REPAIRS {
        let mut tracker = problem.tracker(&model.edits(&design.links), editor.monitor);
        let standing = |view: &View<'_>| {
            let standing = Standing::counted(view, problem.quota());
            (standing.meets(view, problem.quota()), standing.members)
        };
        let members = match tracker.decide(standing) {
            Ok((true, _)) => return Ok(Check::Met),
            Ok((false, members)) => members,
            Err(Halt::Diverged) => break,
            Err(halt) => return Err(halt),
        };
        let scores = tracker.scores(FINEST)?;
        for (score, node) in design.block.scores.iter_mut().zip(&model.nodes) {
            *score = scores[node.index()];
        }
        let misses_a_member = members.iter().any(|(_, node)| !model.nodes.contains(node));
        if misses_a_member || deficit::is_met(model, &design.block.scores, design.ranking()) {
            tracker.consult(1e-3, |view| list.add_leaders(problem, view))?;
            return Ok(Check::Blind);
        }
        if !editor.fill(design, f64::INFINITY, FillOptions::default())? {
            break;
        }
    }
    Ok(Check::Unmet)
}
