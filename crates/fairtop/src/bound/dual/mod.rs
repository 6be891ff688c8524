//! The dual bound, for additions under Katz. `docs/bounds/dual.md` has the proof.
//!
//! It holds at any alpha for which a design of the tested size has a `ceiling`. One of the best rivals must lose its
//! seat, and for each of them in turn the `count` bounds the arcs that it takes to lift enough nodes past it.

mod ceiling;
mod count;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::collections::btree_map::Entry as Slot;

use ceiling::Ceiling;
use count::{Case, Heads};
use rayon::prelude::*;

use super::Attempt;
use super::bar::SAFETY;
use crate::graph::NodeId;
use crate::memory;
use crate::monitor::{Halt, Monitor};
use crate::problem::{LARGE, Problem};
use crate::ranking::{Entry, Standing, best_first};
use crate::rule::{Columns, OrderedNodes, Settling, row_sums};

/// The work at effort 1 for the columns, and for the tests of sizes. Together they take about a second on two cores.
const COLUMN_WORK: f64 = 1e9;
const TEST_WORK: f64 = 1e9;
/// The most tracked nodes, and the most entries of their columns at effort 1.
const MOST_TRACKED: usize = 512;
const MOST_ENTRIES: f64 = 2e7;
/// The error of an entry of the kernel, as a share of what one arc passes on.
const PRECISION: f64 = 0.02;
/// So many of the highest nodes, and of those that pass most on to the risers, are listed. All others count as one.
const LISTED: usize = 1_000;
/// The most rivals that get a case of their own.
const MOST_CASES: usize = 32;

/// How many of the best sources a design of so many `arcs` is taken to choose from. Further ones count like the last.
fn source_depth(arcs: usize) -> usize {
    2 * arcs + 256
}

/// What all sizes and cases of one problem share.
struct Dual<'a> {
    problem: &'a Problem<'a>,
    /// The most that a new arc passes on of its source's score.
    step: f64,
    /// Whether each group is on the side that lacks seats, the seats that this side must have, and its nodes.
    is_on_side: Vec<bool>,
    want: usize,
    promoted: Vec<NodeId>,
    /// The rivals of which one must lose its seat, the lowest first.
    rivals: Vec<NodeId>,
    /// The nodes that may link.
    givers: Vec<NodeId>,
    /// The nodes whose columns are known. The first `columns` of them are the best promoted nodes.
    tracked: Vec<NodeId>,
    columns: usize,
    /// For each tracked node, the largest entries of its column of `K - I`, the largest first.
    largest_entries: Vec<Vec<f64>>,
    /// For each other node, at least the part of its score that comes through tracked nodes, and at least what it gains
    /// by other walks from a unit at every node.
    untracked: Vec<[f64; 2]>,
    /// The nodes that get a term of their own in the count, the tracked ones first.
    listed: OrderedNodes,
    /// At least `K(listed node, promoted node)`, in rows of length `columns`. A last row has the largest entries of
    /// all other nodes. None of those has a row sum above `unlisted_row_sum`.
    kernel: Vec<f32>,
    unlisted_row_sum: f64,
    /// For the first rivals, at most `K(listed node, rival)`.
    shared: Vec<Vec<f64>>,
    monitor: &'a Monitor,
}

/// The fewest edits of any design, from the `known` bound up to the attempt's limit.
pub(super) fn fewest_edits(attempt: Attempt<'_>, known: usize) -> Result<usize, Halt> {
    let Attempt { problem, above, effort, monitor, .. } = attempt;
    let arcs = problem.graph().arcs_per_link();
    let Some(dual) = Dual::new(problem, (above - 1) * arcs, MOST_TRACKED, effort.max(1.0), monitor)? else {
        return Ok(known);
    };
    let most_work = monitor.work() + TEST_WORK * effort.max(1.0);
    let mut ceilings = BTreeMap::new();
    let mut refutes = |case: usize, is_alone: bool, edits: usize| {
        if let Slot::Vacant(slot) = ceilings.entry(edits) {
            let heads = Ceiling::of(&dual, edits * arcs)?.map(|ceiling| Heads::new(&dual, ceiling)).transpose()?;
            slot.insert(heads);
        }
        let Some(heads) = &ceilings[&edits] else { return Ok(false) };
        Case::new(&dual, heads, dual.rivals[case], is_alone.then(|| &dual.shared[case][..])).is_refuted()
    };
    // No design with fewer edits than this leaves out one of the rivals so far.
    let mut bound = above;
    for case in 0..dual.rivals.len() {
        if bound <= known || (case > 0 && refutes(case, false, bound - 1)?) {
            break;
        }
        let is_top = case + 1 == dual.rivals.len();
        let is_last = !is_top && (case == dual.shared.len() || monitor.work() > most_work);
        // The first case is usually the weakest, so each later one starts from the bound so far.
        let mut open = known..bound;
        let mut size = if case == 0 { known } else { bound - 1 };
        while !open.is_empty() {
            let is_refuted =
                monitor.work() < 2.0 * most_work && refutes(case, !is_last && case < dual.shared.len(), size)?;
            open = if is_refuted { size + 1..open.end } else { open.start..size };
            size = open.start.midpoint(open.end).min(2 * open.start + 8);
        }
        bound = open.start;
        if is_last {
            break;
        }
    }
    Ok(bound.max(known))
}

impl<'a> Dual<'a> {
    /// For designs of at most so many `arcs`. `None` if no side lacks seats, or if the work does not pay for enough columns.
    fn new(
        problem: &'a Problem<'a>,
        arcs: usize,
        most_tracked: usize,
        effort: f64,
        monitor: &'a Monitor,
    ) -> Result<Option<Self>, Halt> {
        let Problem { scores, groups, rules, .. } = problem;
        // Even a few columns and the ceilings of a few sizes take 6 to 15 seconds on 30 million edges.
        if scores.operator().size() as f64 > LARGE as f64 * effort {
            return Ok(None);
        }
        let (graph, draft) = (problem.graph(), problem.draft());
        let Some((is_on_side, want, lacking)) = short_side(problem) else { return Ok(None) };
        let affordable = |sweeps: f64| {
            let by_work =
                COLUMN_WORK * effort / (sweeps * Columns::work(scores, most_tracked) as f64) * most_tracked as f64;
            (by_work.min(MOST_ENTRIES * effort / graph.node_count() as f64) as usize).min(most_tracked)
        };
        let fewest = (want + lacking).min(most_tracked / 2 + 1).min(graph.node_count());
        if affordable(3.0) < fewest || want > MOST_TRACKED / 2 || !Columns::fit(scores) {
            return Ok(None);
        }
        let row_sums = row_sums(scores, monitor)?;
        let widest = crate::solve::vector::peak(&row_sums);
        let change = PRECISION * (scores.formula().unit_gain() * graph.heaviest()).min(1.0) / widest;
        // A sweep leaves about the square of alpha times rho of the error, and the row sums show how near 1 that is.
        let radius = scores.rho().map_or(1.0 - widest.recip().sqrt(), |rho| rho * scores.alpha());
        let sweeps = 3.0 + (PRECISION / 2.0).ln() / (2.0 * radius.ln());
        let count = affordable(sweeps);
        if count < fewest {
            return Ok(None);
        }

        let mut ranked = memory::collected(graph.nodes().map(|node| (scores.value(node), node)));
        ranked.par_sort_unstable_by(best_first);
        let on_side = |side: bool| {
            let is_on_side = &is_on_side;
            ranked
                .iter()
                .map(|entry| entry.1)
                .filter(move |&node| groups.is_eligible(node) && is_on_side[groups.of(node).index()] == side)
        };
        let promoted: Vec<NodeId> = on_side(true).collect();
        let mut rivals: Vec<NodeId> = on_side(false).take(problem.k() - want + 1).collect();
        if rivals.len() <= problem.k() - want {
            return Ok(None);
        }
        rivals.reverse();
        let mut listed: OrderedNodes = promoted.iter().copied().take(fewest.max(count / 2)).collect();
        let columns = listed.len();
        let highest = ranked.iter().map(|entry| entry.1).filter(|node| !listed.contains(node));
        listed.extend(Vec::from_iter(highest.take(count.saturating_sub(columns))));
        let tracked = Vec::from_iter(listed.iter().copied());

        let settling = Settling { change, sweeps: 3 * sweeps as usize };
        let cases = &rivals[..rivals.len().min(MOST_CASES)];
        let (above, below) = rayon::join(
            || Columns::above(scores, &tracked, |node| row_sums[node.index()], settling, monitor),
            || Columns::below(scores, cases, settling, monitor),
        );
        let (above, below) = (above?, below?);
        monitor.spend(4 * graph.node_count() * tracked.len())?;
        let receivers: Vec<NodeId> = graph.nodes().filter(|&node| draft.may_receive(node)).collect();
        let largest = |(column, &own): (usize, &NodeId)| {
            let mut entries: Vec<f64> =
                receivers.iter().map(|&node| above.entry(node, column) - f64::from(node == own)).collect();
            if entries.len() > arcs {
                entries.select_nth_unstable_by(arcs, |a, b| b.total_cmp(a));
                entries.truncate(arcs);
            }
            entries.sort_unstable_by(|a, b| b.total_cmp(a));
            entries.to_vec()
        };
        let largest_entries = tracked.par_iter().enumerate().map(largest).collect();

        let ones: Vec<f32> = (0..above.width()).map(|column| f32::from(column < columns)).collect();
        let mut feeders: Vec<Entry> = graph.nodes().map(|node| (above.weighted_sum(node, &ones), node)).collect();
        feeders.par_sort_unstable_by(best_first);
        let most_listed = LISTED * most_tracked / MOST_TRACKED;
        listed.extend(feeders.iter().take(most_listed).chain(ranked.iter().take(most_listed)).map(|entry| entry.1));
        let row = |&node: &NodeId| above.row(node).take(columns);
        let mut unlisted_row = vec![0.0f32; columns];
        for node in graph.nodes().filter(|node| !listed.contains(node)) {
            unlisted_row.iter_mut().zip(above.row(node)).for_each(|(largest, entry)| *largest = largest.max(entry));
        }
        let shared = |case| listed.iter().map(|&node| below.entry(node, case) * (1.0 - SAFETY)).collect();
        Ok(Some(Self {
            problem,
            step: scores.formula().unit_gain() * rules.weight_range().1 * (1.0 + SAFETY),
            want,
            promoted,
            givers: graph.nodes().filter(|&node| draft.may_give(node)).collect(),
            columns,
            largest_entries,
            untracked: around(problem, &tracked, 3 * sweeps as usize, monitor)?,
            kernel: listed.iter().flat_map(row).chain(unlisted_row).collect(),
            unlisted_row_sum: feeders
                .iter()
                .find(|entry| !listed.contains(&entry.1))
                .map_or(0.0, |entry| entry.0 * (1.0 + Columns::ROUNDING)),
            shared: (0..cases.len()).map(shared).collect(),
            is_on_side,
            rivals,
            tracked,
            listed,
            monitor,
        }))
    }

    fn is_promoted(&self, node: NodeId) -> bool {
        self.problem.groups.is_eligible(node) && self.is_on_side[self.problem.groups.of(node).index()]
    }

    fn most_score(&self, node: NodeId) -> f64 {
        self.problem.scores.value(node) * (1.0 + SAFETY)
    }

    fn least_score(&self, node: NodeId) -> f64 {
        self.problem.scores.value(node) * (1.0 - SAFETY)
    }
}

/// The groups that lack most seats together, with the seats that they must have and those that they lack: all that are
/// below their ranges, or all that are not above theirs.
fn short_side(problem: &Problem<'_>) -> Option<(Vec<bool>, usize, usize)> {
    let quota = problem.quota();
    let counts = problem.read(|view| Standing::counted(view, quota).counts);
    let ranges = || quota.groups().map(|group| (counts[group.index()], quota.seats(group)));
    let below: Vec<bool> = ranges().map(|(count, seats)| count < seats.min).collect();
    let not_above: Vec<bool> = ranges().map(|(count, seats)| count <= seats.max).collect();
    let least = ranges().filter(|(count, seats)| *count < seats.min).map(|(_, seats)| seats.min).sum();
    let most: usize = ranges().filter(|(count, seats)| *count > seats.max).map(|(_, seats)| seats.max).sum();
    let with_lack = |(side, want): (Vec<bool>, usize)| {
        let held: usize = counts.iter().zip(&side).filter(|(_, is_on_side)| **is_on_side).map(|(count, _)| count).sum();
        (want > held).then(|| (side, want, want - held))
    };
    [(not_above, quota.k() - most), (below, least)].into_iter().filter_map(with_lack).max_by_key(|side| side.2)
}

/// [`Dual::untracked`], by Gauss-Seidel sweeps on the graph without the tracked nodes.
fn around(problem: &Problem<'_>, tracked: &[NodeId], sweeps: usize, monitor: &Monitor) -> Result<Vec<[f64; 2]>, Halt> {
    let (scores, graph) = (problem.scores, problem.graph());
    let step = scores.formula().unit_gain();
    let tracked: OrderedNodes = tracked.iter().copied().collect();
    let heaviest_into = |node| graph.incoming().weighted_row(node).map(|(_, weight)| weight).fold(0.0, f64::max);
    let bases = graph
        .nodes()
        .filter(|node| !tracked.contains(node))
        .map(|node| (node, [scores.base_at(node.index()), step * heaviest_into(node)]));
    let bases = memory::collected(bases);
    let mut values = memory::filled([0.0; 2], graph.node_count());
    for _ in 0..sweeps {
        monitor.spend(2 * scores.operator().size())?;
        for &(node, base) in &bases {
            let add = |sums: [f64; 2], (source, weight): (NodeId, f64)| {
                [0, 1].map(|at| sums[at] + step * weight * values[source.index()][at])
            };
            values[node.index()] = graph.incoming().weighted_row(node).fold(base, add);
        }
    }
    // Both are lower bounds. A residual within a share of the base adds at most that share of the score to the second.
    let residual = |&(node, base): &(NodeId, [f64; 2])| {
        let inflow: f64 =
            graph.incoming().weighted_row(node).map(|(source, weight)| step * weight * values[source.index()][1]).sum();
        ((base[1] + inflow) * (1.0 + 1e-12) - values[node.index()][1]) / base[0]
    };
    let error = bases.iter().map(residual).fold(0.0, f64::max);
    let bounds = |(score, [far, from_any]): (&f64, &[f64; 2])| {
        [score * (1.0 + SAFETY) - far, (from_any + error * score) * (1.0 + SAFETY)]
    };
    Ok(memory::collected(scores.values().iter().zip(&values).map(bounds)))
}
