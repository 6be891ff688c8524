//! Large-neighbourhood search: take some edits back, shift the levels a little, and fill up again.

use fastrand::Rng;

use super::demand::present_levels;
use super::design::Design;
use super::fill::{FillOptions, Filler};
use super::model::Model;
use crate::graph::Change;
use crate::limits::cheaper;
use crate::monitor::{Halt, Monitor};

/// Tries without progress, for each edit and at least, after which a walk is taken to be done.
const PATIENCE_PER_EDIT: usize = 40;
const PATIENCE: usize = 60;
/// A repair may overshoot by this many edits, since pruning follows.
const OVERSHOOT: f64 = 3.0;
/// What copying a design costs for each edit, in scores touched.
const COPY_WORK: usize = 400;

/// Each of these is drawn evenly. A shift is in typical edits.
const NOISE: [f64; 4] = [0.0, 0.05, 0.3, 1.0];
const SHIFTS: [f64; 4] = [0.0, 0.1, 0.4, 1.5];
const RUINS: [Ruin; 6] =
    [Ruin::Edits(3), Ruin::Edits(10), Ruin::Nodes(1), Ruin::Nodes(3), Ruin::Unseat, Ruin::OneOfEachNode];

/// A way to take part of a design back.
#[derive(Debug, Clone, Copy)]
enum Ruin {
    /// Up to this many random edits.
    Edits(usize),
    /// All edits of up to this many nodes.
    Nodes(usize),
    /// All edits of one node, which is then rather left where it is.
    Unseat,
    /// One edit of every node, which lets a level move.
    OneOfEachNode,
}

/// The cheapest design that two walks from `changes` find, each with this much `work`.
pub(super) fn improve(
    model: &Model<'_>,
    changes: &[Change],
    work: f64,
    random: &mut Rng,
    monitor: &Monitor,
) -> Result<Vec<Change>, Halt> {
    monitor.report("improving", 0, 0);
    let [first, second] = [random.fork(), random.fork()];
    let walk = |random| walk(Filler::new(model, random, monitor), Design::of(model, changes), work);
    let (first, second) = rayon::join(|| walk(first), || walk(second));
    let first = first?;
    let second = second?;
    Ok(if cheaper(second.cost(), first.cost()) { second } else { first }.changes().to_vec())
}

fn walk<'a>(mut filler: Filler<'_, 'a>, mut current: Design<'a>, work: f64) -> Result<Design<'a>, Halt> {
    let model = filler.model;
    let mut best = current.clone();
    let mut idle = 0;
    while (filler.work as f64) < work
        && idle < PATIENCE + PATIENCE_PER_EDIT * best.changes().len()
        && !best.changes().is_empty()
    {
        idle += 1;
        filler.work += COPY_WORK * current.changes().len();
        let random = &mut filler.random;
        let mut levels = present_levels(model, &current);
        for level in &mut levels {
            *level += SHIFTS[random.usize(..SHIFTS.len())] * model.step * (2.0 * random.f64() - 1.0);
        }
        let mut trial = current.clone();
        let shunned = ruin(model, &mut trial, RUINS[random.usize(..RUINS.len())], random);
        let options = FillOptions { noise: NOISE[random.usize(..NOISE.len())], shunned, ..FillOptions::default() };
        let limit = current.cost() * (1.0 + OVERSHOOT / current.changes().len() as f64);
        if !filler.fill(&mut trial, &levels, limit, options)? {
            continue;
        }
        filler.prune(&mut trial);
        if cheaper(trial.cost(), best.cost()) {
            best = trial.clone();
            idle = 0;
        }
        if !cheaper(current.cost(), trial.cost()) && !trial.changes().is_empty() {
            current = trial;
        }
    }
    Ok(best)
}

/// Takes edits back. Returns the node that is not to be moved again.
fn ruin(model: &Model<'_>, design: &mut Design<'_>, ruin: Ruin, random: &mut Rng) -> Option<usize> {
    let served = |change: Change| {
        let ends = change.made().into_iter().chain(change.dropped()).map(|link| link.target);
        ends.filter_map(|node| model.place(node))
    };
    let mut order: Vec<usize> = (0..design.changes().len()).collect();
    random.shuffle(&mut order);
    let some_nodes = |count: usize, random: &mut Rng| -> Vec<usize> {
        let of_edit = |&at: &usize| random.choice(served(design.changes()[at]).collect::<Vec<_>>());
        order.iter().filter_map(of_edit).take(count).collect()
    };
    let nodes = match ruin {
        Ruin::Nodes(most) => some_nodes(random.usize(1..=most), random),
        Ruin::Unseat => some_nodes(1, random),
        Ruin::Edits(_) | Ruin::OneOfEachNode => Vec::new(),
    };
    let mut seen = vec![false; model.watched.len()];
    match ruin {
        Ruin::Edits(most) => order.truncate(random.usize(1..=most)),
        Ruin::Nodes(_) | Ruin::Unseat => {
            order.retain(|&at| served(design.changes()[at]).any(|node| nodes.contains(&node)))
        }
        Ruin::OneOfEachNode => {
            order.retain(|&at| {
                served(design.changes()[at]).take(1).any(|node| !std::mem::replace(&mut seen[node], true))
            });
        }
    }
    order.sort_unstable();
    for at in order.into_iter().rev() {
        design.remove(model, at);
    }
    nodes.first().copied().filter(|_| matches!(ruin, Ruin::Unseat))
}
