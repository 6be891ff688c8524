//! The paper's KatzMass baseline: random edges into whichever side lacks its share of the total score.

use crate::graph::{Edit, GroupId, NodeId};
use crate::limits::By;
use crate::methods::greedy_loop::GreedyLoop;
use crate::methods::plan::{Plan, Stop};
use crate::ranking::Standing;

/// Attempts per commit, as a share of the edges.
const ATTEMPTS_PER_EDGE: f64 = 0.001;
/// Without a budget the search gives up at ten times the edges, kept within this range. Its share can
/// be hundreds of millions of edges away; the paper's longest run added 1.5 million.
const MOST_EDITS: (usize, usize) = (10_000, 2_000_000);
/// Random tails tried for one head, before all its admissible tails are listed.
const DRAWS: usize = 64;

pub(crate) fn run(mut greedy: GreedyLoop<'_>, seed: u64) -> Plan {
    let problem = greedy.problem;
    let mut random = fastrand::Rng::with_seed(seed);
    let graph = problem.graph();
    let groups = problem.groups;
    let attempts = ((ATTEMPTS_PER_EDGE * graph.edge_count() as f64).ceil() as usize).max(1);
    let mut side: Option<(bool, Vec<NodeId>)> = None;
    let most = (10 * graph.edge_count()).clamp(MOST_EDITS.0, MOST_EDITS.1);
    greedy.patience = usize::MAX;
    greedy.follow(|greedy| {
        let (group, wanted) = wanted_share(greedy)?;
        let lacks = lacks_mass(greedy, group, wanted)?;
        let (lacked, heads) = side.get_or_insert_with(|| {
            (lacks, graph.nodes().filter(|&node| (groups.of(node) == group) == lacks).collect())
        });
        if lacks != *lacked {
            return Err(Stop::Mass);
        } else if problem.budget.is_none() && greedy.draft.changes().len() >= most {
            return Err(Stop::Size);
        }

        let committed = greedy.draft.changes().len();
        let mut tries = 0;
        while !heads.is_empty() && (tries < attempts || greedy.draft.changes().len() == committed) {
            tries += 1;
            let at = random.usize(..heads.len());
            match random_tail(greedy, heads[at], &mut random)? {
                Some(tail) => {
                    greedy.draft.try_add(Edit::new(tail, heads[at]));
                }
                None => {
                    heads.swap_remove(at);
                }
            }
        }
        let batch = greedy.draft.changes()[committed..].to_vec();
        greedy.draft.truncate(committed);
        Ok(batch)
    })
}

/// The first group with a target, and the share in its range that is nearest to that of its seats.
pub(super) fn wanted_share(greedy: &mut GreedyLoop<'_>) -> Result<(GroupId, f64), Stop> {
    let quota = greedy.problem.quota();
    let targeted = greedy.problem.groups.ids().find_map(|group| Some((group, quota.shares(group)?)));
    let (group, (low, high)) = targeted.ok_or(Stop::Stuck)?;
    let seats = greedy.tracker.decide(|view| Standing::counted(view, quota).counts[group.index()])?;
    Ok((group, (seats as f64 / quota.k() as f64).clamp(low, high)))
}

/// Whether `group` has less than `share` of the total score, on scores as coarse as can tell.
fn lacks_mass(greedy: &mut GreedyLoop<'_>, group: GroupId, share: f64) -> Result<bool, Stop> {
    let graph = greedy.problem.graph();
    let groups = greedy.problem.groups;
    let mut excess = 0.0;
    for tolerance in [1e-3, 1e-5, 1e-7, 1e-9] {
        let scores = greedy.tracker.scores(tolerance)?;
        let mass: f64 = graph.nodes().filter(|&node| groups.of(node) == group).map(|node| scores[node.index()]).sum();
        excess = mass / scores.iter().sum::<f64>() - share;
        if excess.abs() > tolerance {
            break;
        }
    }
    Ok(excess < 0.0)
}

fn random_tail(greedy: &mut GreedyLoop<'_>, head: NodeId, random: &mut fastrand::Rng) -> Result<Option<NodeId>, Stop> {
    greedy.monitor.check()?;
    let draft = &greedy.draft;
    let nodes = greedy.problem.graph().node_count();
    let allowed = |tail: &NodeId| draft.allows(Edit::new(*tail, head));
    if !draft.may_receive(head) {
        return Ok(None);
    }
    if let Some(tail) = (0..DRAWS).map(|_| NodeId::at(random.usize(..nodes))).find(allowed) {
        return Ok(Some(tail));
    }
    let mut tails = match draft.pool(head, false) {
        Some(pool) => pool.concat(),
        None => {
            greedy
                .tracker
                .consult(1e-3, |view| draft.offers(view, head, By::Gain).map(|offer| offer.change.source()).collect())?
                .0
        }
    };
    tails.sort_unstable();
    tails.dedup();
    random.shuffle(&mut tails);
    Ok(tails.into_iter().find(allowed))
}
