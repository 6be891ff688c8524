//! The link recommender of Tsioutsiouliklis, Pitoura, Semertzidis and Tsaparas, *Link Recommendations
//! for PageRank Fairness*: each round adds the edge that most raises the share of all PageRank of the
//! side that lacks it. It stops as `katz-mass` does.
//!
//! An edge's exact gain needs a solve for its source. So every source is screened with its best
//! admissible target, and only the most promising are solved.

use super::katz_mass::wanted_share;
use crate::graph::{Change, Edit, NodeId};
use crate::limits::Draft;
use crate::methods::greedy_loop::GreedyLoop;
use crate::methods::plan::{Plan, Stop};
use crate::monitor::{Halt, Monitor};
use crate::problem::Problem;
use crate::ranking::{Entry, best_first};
use crate::rule::MassGradient;

/// Without a budget, the edges of the graph times the rounds stay within this: each round solves
/// the graph a dozen times.
const MOST_WORK: usize = 1 << 24;
const ROUNDS: std::ops::RangeInclusive<usize> = 3..=2_000;
/// Sources that are solved in a round. A small graph has all of them solved.
const SOLVED_SOURCES: usize = 8;
const SMALL: usize = 64;
/// Targets that are priced exactly for each of them.
const PRICED_TARGETS: usize = 256;
const TOLERANCE: f64 = 1e-10;

pub(crate) fn run(mut greedy: GreedyLoop<'_>) -> Plan {
    let problem = greedy.problem;
    let most = (MOST_WORK / (problem.graph().edge_count() + 1)).clamp(*ROUNDS.start(), *ROUNDS.end());
    let mut lacked = None;
    greedy.patience = usize::MAX;
    greedy.follow(|greedy| {
        let (group, wanted) = wanted_share(greedy)?;
        greedy.tracker.scores(TOLERANCE)?;
        let in_group = |node| problem.groups.of(node) == group;
        let gradient = MassGradient::new(greedy.tracker.system(), in_group, greedy.monitor)?;
        let lacks = gradient.share < wanted;
        if lacks != *lacked.get_or_insert(lacks) {
            return Err(Stop::Mass);
        } else if problem.budget.is_none() && greedy.draft.changes().len() >= most {
            return Err(Stop::Size);
        }
        let sign = if lacks { 1.0 } else { -1.0 };
        Ok(Vec::from_iter(best_edge(problem, &greedy.draft, &gradient, sign, greedy.monitor)?))
    })
}

/// The admissible edge that moves the share furthest in the direction of `sign`.
fn best_edge(
    problem: &Problem<'_>,
    draft: &Draft<'_>,
    gradient: &MassGradient<'_>,
    sign: f64,
    monitor: &Monitor,
) -> Result<Option<Change>, Halt> {
    let graph = problem.graph();
    let receivers = graph.nodes().filter(|&node| draft.may_receive(node));
    let mut targets: Vec<Entry> = receivers.map(|node| (sign * gradient.lift(node), node)).collect();
    targets.sort_unstable_by(best_first);
    let additions = |source: NodeId| {
        let links = targets.iter().map(move |&(_, target)| Edit::new(source, target));
        links.filter(|&link| draft.allows(link)).map(|link| problem.rules.addition(link))
    };

    // The best target of all caps what a source can do, so most are never looked at.
    let Some(&(_, best_target)) = targets.first() else { return Ok(None) };
    let heaviest = problem.rules.weight_range().1;
    let givers = graph.nodes().filter(|&node| draft.may_give(node));
    let mut caps: Vec<Entry> = givers.map(|node| (sign * gradient.screen(node, best_target, heaviest), node)).collect();
    caps.sort_unstable_by(best_first);
    let solved = if graph.node_count() <= SMALL { SMALL } else { SOLVED_SOURCES };
    let mut screened: Vec<Entry> = Vec::new();
    for (cap, source) in caps {
        monitor.check()?;
        if screened.get(solved - 1).is_some_and(|last| last.0 >= cap) {
            break;
        }
        let screen = |change: Change| sign * gradient.screen(source, change.link().target, change.weight());
        screened.extend(additions(source).next().map(|change| (screen(change), source)));
        screened.sort_unstable_by(best_first);
        screened.truncate(solved);
    }

    let mut best = None;
    let mut highest = 0.0;
    for (_, source) in screened {
        let exact = gradient.exact(source, monitor)?;
        for change in additions(source).take(PRICED_TARGETS) {
            let gain = sign * exact(change.link().target, change.weight());
            if gain > highest {
                best = Some(change);
                highest = gain;
            }
        }
    }
    Ok(best)
}
