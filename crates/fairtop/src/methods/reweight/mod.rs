//! The fair-PageRank baselines. They reweight transitions, add no edges, and rank by PageRank.

mod fairgd;
mod settle;
mod walk;

use rayon::prelude::*;
use walk::Walk;

use crate::graph::{Graph, Groups, NodeId};
use crate::memory::split;
use crate::monitor::{Halt, Monitor};
use crate::problem::Problem;

use crate::rule::{DEFAULT_DAMPING, Sharing};

const TOLERANCE: f64 = 1e-13;
const CROSSWALK_WALKS: usize = 20;
const CROSSWALK_STEPS: usize = 40;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reweighting {
    Fairwalk,
    Crosswalk,
    Fairgd,
    LfprN,
    LfprU,
}

/// The problem's own damping where it ranks by PageRank, and otherwise the usual one.
pub(crate) fn damping(problem: &Problem<'_>) -> f64 {
    if ranks_by_walk(problem) { problem.scores.alpha() } else { DEFAULT_DAMPING }
}

/// Whether the problem's own scores are those of a random walk.
fn ranks_by_walk(problem: &Problem<'_>) -> bool {
    match problem.scores.properties().sharing {
        Sharing::Divided => true,
        Sharing::Whole => false,
    }
}

/// Plain PageRank.
pub(crate) fn plain(problem: &Problem<'_>, monitor: &Monitor) -> Result<Vec<f64>, Halt> {
    if ranks_by_walk(problem) {
        return Ok(problem.scores.scores().to_vec());
    }
    let mut ranks = vec![1.0 / problem.graph().node_count() as f64; problem.graph().node_count()];
    uniform(problem).solve(&mut ranks, TOLERANCE, monitor)?;
    Ok(ranks)
}

/// PageRank under a baseline's transitions, starting from the `plain` scores.
pub(crate) fn reweighted(
    problem: &Problem<'_>,
    method: Reweighting,
    seed: u64,
    plain: &[f64],
    monitor: &Monitor,
) -> Result<Vec<f64>, Halt> {
    let shares = shares(problem);
    let mut ranks = plain.to_vec();
    let mut walk = uniform(problem);
    match method {
        Reweighting::Fairwalk => split_by_group(&mut walk, &shares, |_| 1.0),
        Reweighting::Crosswalk => {
            let mixing = mixing(problem.graph(), problem.groups, seed, monitor)?;
            split_by_group(&mut walk, &shares, |node| mixing[node.index()].powi(2));
        }
        Reweighting::LfprN | Reweighting::LfprU => locally_fair(&mut walk, &shares, method == Reweighting::LfprU),
        Reweighting::Fairgd => fairgd::descend(&mut walk, &shares, &mut ranks, monitor)?,
    }
    walk.solve(&mut ranks, TOLERANCE, monitor)?;
    Ok(ranks)
}

/// Each group's target share: the middle of its range. Free groups divide the rest by their sizes.
fn shares(problem: &Problem<'_>) -> Vec<f64> {
    let groups = problem.groups;
    let fixed: Vec<Option<f64>> = groups
        .ids()
        .map(|group| problem.quota().shares(group).map(|(low, high)| (low + high.min(1.0)) / 2.0))
        .collect();
    let rest = (1.0 - fixed.iter().flatten().sum::<f64>()).max(0.0);
    let free: usize = groups.ids().filter(|group| fixed[group.index()].is_none()).map(|group| groups.size(group)).sum();
    let shares =
        groups.ids().map(|group| fixed[group.index()].unwrap_or(rest * groups.size(group) as f64 / free as f64));
    let total: f64 = shares.clone().sum();
    shares.map(|share| share / total).collect()
}

fn uniform<'a>(problem: &Problem<'a>) -> Walk<'a> {
    let degrees = problem.graph().nodes().map(|node| problem.graph().successors(node).len());
    let mut weights = Vec::with_capacity(problem.graph().edge_count());
    for degree in degrees {
        weights.extend(std::iter::repeat_n(1.0 / degree as f64, degree));
    }
    Walk { graph: problem.graph(), groups: problem.groups, damping: damping(problem), weights, spread: Vec::new() }
}

/// FairWalk and CrossWalk: the groups among a node's successors get their shares, renormalised, and
/// each splits its share by `appeal`, or evenly where that is all 0.
fn split_by_group(walk: &mut Walk<'_>, shares: &[f64], appeal: impl Fn(NodeId) -> f64 + Sync) {
    let graph = walk.graph;
    let groups = walk.groups;
    let rows = split(&mut walk.weights, graph.nodes().map(|node| graph.successors(node).len()));
    rows.into_par_iter().enumerate().for_each_init(Vec::new, |tallies, (node, weights)| {
        let successors = graph.successors(NodeId::at(node));
        tallies.clear();
        tallies.resize(groups.count(), (0.0, 0.0));
        for &to in successors {
            let (count, total) = &mut tallies[groups.of(to).index()];
            *count += 1.0;
            *total += appeal(to);
        }
        let present: f64 = tallies.iter().zip(shares).filter(|(tally, _)| tally.0 > 0.0).map(|(_, share)| share).sum();
        if present <= 0.0 {
            return;
        }
        for (weight, &to) in weights.iter_mut().zip(successors) {
            let (group, (count, total)) = (groups.of(to).index(), tallies[groups.of(to).index()]);
            *weight = shares[group] / present * if total > 0.0 { appeal(to) / total } else { 1.0 / count };
        }
    });
}

/// LFPR: every node gives each group its share, over its successors as far as the rule allows and
/// over the whole group for the rest. If `even`, all its successors get the same weight.
fn locally_fair(walk: &mut Walk<'_>, shares: &[f64], even: bool) {
    let graph = walk.graph;
    let groups = walk.groups;
    walk.spread = vec![0.0; graph.node_count() * groups.count()];
    let rows = split(&mut walk.weights, graph.nodes().map(|node| graph.successors(node).len()));
    rows.into_par_iter().zip(walk.spread.par_chunks_mut(groups.count())).enumerate().for_each(
        |(node, (weights, spread))| {
            let successors = graph.successors(NodeId::at(node));
            let counts = spread;
            for &to in successors.iter() {
                counts[groups.of(to).index()] += 1.0;
            }
            let present = shares.iter().zip(counts.iter()).filter(|(_, count)| **count > 0.0);
            let common = present.map(|(share, count)| share / count).fold(1.0, f64::min);
            let weight = |group: usize, count: f64| if even { common } else { shares[group] / count.max(1.0) };
            for (slot, to) in weights.iter_mut().zip(successors.iter().map(|&to| groups.of(to).index())) {
                *slot = weight(to, counts[to]);
            }
            for (group, slot) in counts.iter_mut().enumerate() {
                *slot = (shares[group] - *slot * weight(group, *slot)).max(0.0);
            }
        },
    );
}

/// For each node, the share of visits outside its group on random walks from it.
fn mixing(graph: &Graph, groups: &Groups, seed: u64, monitor: &Monitor) -> Result<Vec<f64>, Halt> {
    let from = |start: NodeId| {
        monitor.check()?;
        let mut random = fastrand::Rng::with_seed(seed ^ (start.index() as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15));
        // The walks advance together, so that their cache misses overlap.
        let mut walkers = vec![start; CROSSWALK_WALKS];
        let mut visits = 0;
        let mut outside = 0;
        for _ in 0..CROSSWALK_STEPS {
            walkers.retain_mut(|at| random.choice(graph.successors(*at)).map(|&next| *at = next).is_some());
            visits += walkers.len();
            outside += walkers.iter().filter(|&&at| groups.of(at) != groups.of(start)).count();
        }
        Ok(outside as f64 / visits.max(1) as f64)
    };
    (0..graph.node_count()).into_par_iter().map(NodeId::at).map(from).collect()
}
