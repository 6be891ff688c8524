//! The paper's SameGroup baseline: the promoted nodes below the cutoff support each other.
//!
//! The window is the best promoted nodes outside the top k. A node's batch is every admissible edge,
//! in both directions, between it and the rest of the window. The batch that leaves the lowest
//! unfairness is committed, unless that is worse than now; ties go to the better-ranked node.

use crate::graph::{Change, Edit};
use crate::methods::frontier::Frontier;
use crate::methods::greedy_loop::GreedyLoop;
use crate::methods::plan::{Plan, Stop};
use crate::monitor::Halt;
use crate::ranking::Standing;

const WINDOW: usize = 100;

pub(crate) fn run(greedy: GreedyLoop<'_>) -> Plan {
    greedy.follow(round)
}

fn round(greedy: &mut GreedyLoop<'_>) -> Result<Vec<Change>, Stop> {
    let quota = greedy.problem.quota();
    let found = greedy.tracker.decide(|view| {
        Frontier::of(view, quota)
            .map(|frontier| (frontier.outsiders(WINDOW, |_| true), quota.distance(&frontier.standing.counts)))
    })?;
    let Some((window, now)) = found else { return Ok(Vec::new()) };

    let mut best = Vec::new();
    let mut lowest = now + 1;
    for &(_, node) in &window {
        let committed = greedy.draft.changes().len();
        let pairs = window.iter().flat_map(|&(_, other)| [Edit::new(other, node), Edit::new(node, other)]);
        let additions = pairs.map(|link| greedy.problem.rules.addition(link));
        let batch: Vec<Change> = additions.filter(|&edit| greedy.draft.try_push(edit)).collect();
        greedy.draft.truncate(committed);
        if batch.is_empty() {
            continue;
        }
        for &edit in batch.iter() {
            greedy.tracker.apply(edit);
        }
        let distance = greedy.tracker.decide(|view| quota.distance(&Standing::counted(view, quota).counts));
        for &edit in batch.iter().rev() {
            greedy.tracker.undo(edit);
        }
        match distance {
            Ok(0) => return Ok(batch),
            Ok(distance) if distance < lowest => (best, lowest) = (batch, distance),
            Ok(_) => {}
            Err(Halt::Diverged) => greedy.tracker.restart(),
            Err(halt) => return Err(halt.into()),
        }
    }
    Ok(best)
}
