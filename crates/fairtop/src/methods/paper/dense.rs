//! The paper's dense frontier search, on the whole kernel.
//!
//! For each frontier pair `(a, b)` it tries up to `C(a, b)` edges, each the best by exact
//! differential gain. It commits the shortest prefix that lowers unfairness; failing that, the
//! shortest that closes its pair's gap without raising unfairness.

use crate::error::{Fault, Result};
use crate::graph::{Change, Edit, NodeId};
use crate::limits::{Draft, Limit};
use crate::message;
use crate::message::Param;
use crate::methods::frontier::Frontier;
use crate::methods::greedy_loop::GreedyLoop;
use crate::methods::plan::{Plan, Stop};
use crate::problem::Problem;
use crate::ranking::{Leaders, Standing, TIE};
use crate::rule::{KernelBlock, Tentative};
use crate::solve::vector::peak;

/// The kernel has the square of this many entries.
const MAX_NODES: usize = 2_000;
/// The most tentative edges of one round, each of which costs a few passes over the nodes.
const MAX_TRIES: usize = 1_000_000;

pub(crate) fn check_size(problem: &Problem<'_>, frontier: Option<usize>) -> Result<()> {
    let nodes = problem.graph().node_count();
    if nodes > MAX_NODES {
        let message =
            format!("method dense handles at most {MAX_NODES} nodes, and the graph has {nodes}; use auto or blade");
        return Err(Fault::setting(message));
    }
    let scores = problem.scores.values();
    let tries = problem.read(|view| {
        let gains = running_sums(view.sources().map(|source| view.gain(source, 1.0)));
        let pairs = Frontier::of(view, problem.quota()).map(|found| pairs(&found, frontier.unwrap_or(usize::MAX)));
        let edges = |&(a, b): &(usize, usize)| 1 + gains.partition_point(|&gain| gain < scores[b] - scores[a]);
        running_sums(pairs.iter().flatten().map(|pair| edges(pair) as f64))
    });
    let most = tries.partition_point(|&tries| tries <= MAX_TRIES as f64);
    if most < tries.len() {
        let found = format!("the {} frontier pairs take about {:.0}", tries.len(), tries[tries.len() - 1]);
        return Err(Fault::setting(message!(
            "method dense handles at most {MAX_TRIES} tentative edges a round, and {found}; set ",
            Param::Frontier,
            " to at most {most}"
        )));
    }
    Ok(())
}

fn running_sums(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let add = |sum: &mut f64, value| {
        *sum += value;
        Some(*sum)
    };
    values.scan(0.0, add).collect()
}

/// The first `most` pairs of a promoted outsider and an opposing member.
fn pairs(frontier: &Frontier<'_>, most: usize) -> Vec<(usize, usize)> {
    let outside = frontier.outsiders(most, |_| true);
    let inside = Vec::from_iter(frontier.opponents());
    outside.iter().flat_map(|a| inside.iter().map(|b| (a.1.index(), b.1.index()))).take(most).collect()
}

pub(crate) fn run(greedy: GreedyLoop<'_>, pairs: usize) -> Plan {
    let mut state = None;
    greedy.follow(|greedy| {
        let (kernel, known) = match &mut state {
            Some(state) => state,
            None => state.insert((KernelBlock::whole(greedy.problem.scores, greedy.monitor)?, 0)),
        };
        let mutual = greedy.problem.graph().is_mutual();
        let new_edits = &greedy.draft.changes()[*known..];
        *known += new_edits.len();
        for edit in new_edits {
            if !kernel.link(edit.source().index(), edit.link().target.index(), edit.weight(), mutual) {
                return Err(Stop::OutOfRange);
            }
        }
        round(greedy, kernel, pairs)
    })
}

fn round(greedy: &mut GreedyLoop<'_>, kernel: &KernelBlock, most_pairs: usize) -> Result<Vec<Change>, Stop> {
    let problem = greedy.problem;
    let quota = greedy.problem.quota();
    let found = Leaders::new(problem.groups, quota.k()).read(&kernel.scores, |view| {
        let frontier = Frontier::of(view, quota)?;
        Some((pairs(&frontier, most_pairs), quota.distance(&frontier.standing.counts)))
    });
    let Some((pairs, now)) = found else { return Ok(Vec::new()) };
    let distance = |scores: &[f64]| {
        Leaders::new(problem.groups, quota.k()).read(scores, |view| quota.distance(&Standing::of(view, quota).counts))
    };

    let edges = Edges::of(problem, &greedy.draft, kernel);
    let mut lowering = None::<Vec<Change>>;
    let mut closing = None::<Vec<Change>>;
    let committed = greedy.draft.changes().len();
    for (a, b) in pairs {
        let mut trial = Tentative::new(kernel, [a, b]);
        let shortest = lowering.as_ref().map_or(usize::MAX, Vec::len);
        let behind = kernel.scores[b] * (1.0 - TIE) - kernel.scores[a];
        for length in 1..=edges.cost_of_pair(&trial, behind, shortest - 1) {
            greedy.monitor.check()?;
            let Some(edit) = edges.best(&trial, &greedy.draft) else { break };
            if !problem.graph().arcs_of(edit).all(|(tail, head)| trial.link(tail.index(), head.index())) {
                break;
            }
            greedy.draft.try_add(edit);
            let scores = &trial.scores;
            let prefix = &greedy.draft.changes()[committed..];
            let after = distance(scores);
            if after < now {
                lowering = Some(prefix.to_vec());
                break;
            }
            if after == now
                && scores[a] >= scores[b] * (1.0 - TIE)
                && closing.as_ref().is_none_or(|best| length < best.len())
            {
                closing = Some(prefix.to_vec());
            }
        }
        greedy.draft.truncate(committed);
    }
    Ok(lowering.or(closing).unwrap_or_default())
}

/// The edges into each head at the start of a round.
struct Edges {
    /// The tails that are admissible, or that tentative edges can make so.
    tails: Vec<Vec<usize>>,
    /// The lambdas of the admissible ones, largest first.
    strengths: Vec<Vec<f64>>,
}

impl Edges {
    fn of(problem: &Problem<'_>, draft: &Draft<'_>, kernel: &KernelBlock) -> Self {
        let nodes = problem.graph().node_count();
        let growing = problem.rules.has(Limit::TwoHopGrowing);
        let into = |head: usize| {
            let tails: Vec<usize> = (0..nodes).filter(|&tail| draft.allows(edit(tail, head))).collect();
            let mut strengths: Vec<f64> = tails.iter().filter_map(|&tail| kernel.strength(tail, head, 1.0)).collect();
            strengths.sort_unstable_by(|a, b| b.total_cmp(a));
            (if growing { (0..nodes).collect() } else { tails }, strengths)
        };
        let (tails, strengths) = (0..nodes).map(into).unzip();
        Self { tails, strengths }
    }

    /// The paper's `C(a, b)`, but at least 1 and at most `most`; 0 if the gap cannot be closed.
    fn cost_of_pair(&self, trial: &Tentative<'_>, mut behind: f64, most: usize) -> usize {
        let entry =
            |head: usize, at: usize| Some(((trial.leads[head] * self.strengths[head].get(at)?).to_bits(), head, at));
        let mut heap: std::collections::BinaryHeap<_> = helpful(trial).filter_map(|head| entry(head, 0)).collect();
        for count in 1..=most {
            let Some((gain, head, at)) = heap.pop() else { return 0 };
            behind -= f64::from_bits(gain);
            if behind <= 0.0 {
                return count;
            }
            heap.extend(entry(head, at + 1));
        }
        most
    }

    /// The admissible edge with the largest gain of `a` over `b`.
    fn best(&self, trial: &Tentative<'_>, draft: &Draft<'_>) -> Option<Edit> {
        let strongest = trial.most_strength(peak(&trial.scores));
        // The best edge into `head` that gains more than `least`.
        let improve = |least: f64, head: usize| {
            let lead = trial.leads[head];
            if lead * strongest <= least {
                return None;
            }
            let mut best = None;
            for &tail in &self.tails[head] {
                let least = best.map_or(least, |(gain, _)| gain) * (1.0 + TIE);
                if lead * trial.most_strength(trial.scores[tail]) > least {
                    let gain = lead * trial.strength(tail, head).unwrap_or(0.0);
                    let edit = edit(tail, head);
                    best = if gain > least && draft.allows(edit) { Some((gain, edit)) } else { best };
                }
            }
            best
        };
        // The most helpful head rules out nearly all others. Ties still go to the first.
        let likely = helpful(trial).max_by(|&u, &v| trial.leads[u].total_cmp(&trial.leads[v]))?;
        let floor = improve(0.0, likely).map_or(0.0, |(gain, _)| gain * (1.0 - 4.0 * TIE));
        let step = |best: Option<(f64, Edit)>, head| improve(best.map_or(floor, |(gain, _)| gain), head).or(best);
        helpful(trial).fold(None, step).map(|(_, edit)| edit)
    }
}

/// The heads whose edges help `a` more than `b`: those with a positive mu, in the paper's terms.
fn helpful(trial: &Tentative<'_>) -> impl Iterator<Item = usize> {
    (0..trial.leads.len()).filter(|&head| trial.leads[head] > 1e-14)
}

fn edit(tail: usize, head: usize) -> Edit {
    Edit::new(NodeId::at(tail), NodeId::at(head))
}
