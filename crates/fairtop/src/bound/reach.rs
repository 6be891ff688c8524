//! Proving a target out of reach, by scores that no admissible design can exceed.
//!
//! Let `best(x)(v)` be the largest sum of `x` over new sources that `v` could take. Any positive `x`
//! with `b + alpha * (W^T x + best(x)) <= x` bounds the scores of every design from above.

use rayon::prelude::*;

use super::bar::{Bar, SAFETY};
use crate::graph::{Edit, NodeId};
use crate::memory;
use crate::monitor::{Halt, Monitor};
use crate::problem::Problem;

/// Sweeps after which the ceiling is taken not to exist.
const MOST_SWEEPS: usize = 300;
/// Admissible edges are listed one by one up to this many.
const MOST_LISTED: usize = 1 << 24;

pub(super) fn is_out_of_reach(problem: &Problem<'_>, monitor: &Monitor) -> Result<bool, Halt> {
    let Problem { scores, groups, rules, .. } = problem;
    let draft = problem.draft();
    let bar = problem.read(|view| Bar::of(view, problem.quota()));
    let givers: Vec<NodeId> = problem.graph().nodes().filter(|&node| draft.may_give(node)).collect();
    let listed = draft.admissible_sources(MOST_LISTED, monitor)?;

    let operator = scores.operator();
    let mut ceiling = memory::copied(scores.values());
    let mut next = memory::copied(&ceiling);
    for _ in 0..MOST_SWEEPS {
        monitor.spend(operator.size() + listed.iter().flatten().map(Vec::len).sum::<usize>())?;
        let mut seating = bar.seating.clone();
        for node in problem.graph().nodes().filter(|&node| groups.is_eligible(node)) {
            let level = bar.level(groups.of(node));
            if scores.value(node) < level && ceiling[node.index()] >= level {
                seating.seat(groups.of(node));
            }
        }
        if seating.open() == 0 {
            return Ok(false);
        }

        let gain = |source: NodeId, weight| scores.formula().carried(ceiling[source.index()], weight, 0.0);
        let heaviest = rules.weight_range().1;
        let from_anyone = best(givers.iter().map(|&source| gain(source, heaviest)), draft.largest_room_in());
        operator.apply(&ceiling, &mut next);
        next.par_iter_mut().enumerate().for_each(|(at, score)| {
            let head = NodeId::at(at);
            let own_gain = |&source: &NodeId| gain(source, rules.addition(Edit::new(source, head)).weight());
            let gained = match &listed {
                Some(lists) => best(lists[at].iter().map(own_gain), draft.room_in(head)),
                None if draft.may_receive(head) => from_anyone,
                None => 0.0,
            };
            *score += scores.base_at(at) + gained;
        });
        if next.iter().zip(&ceiling).all(|(next, ceiling)| next.is_finite() && next * (1.0 + 1e-12) <= *ceiling) {
            return Ok(true);
        }
        for (ceiling, next) in ceiling.iter_mut().zip(&next) {
            *ceiling = next * (1.0 + 10.0 * SAFETY);
        }
    }
    Ok(false)
}

/// The sum of the `count` largest gains.
fn best(gains: impl Iterator<Item = f64>, count: usize) -> f64 {
    let mut gains: Vec<f64> = gains.collect();
    if count < gains.len() {
        gains.select_nth_unstable_by(count, |a, b| b.total_cmp(a));
    }
    gains.iter().take(count).sum()
}
