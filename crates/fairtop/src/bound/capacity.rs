//! The most edits that the limits let any design have.

use crate::graph::{Action, Edit};
use crate::problem::Problem;

pub(super) fn most_edits(problem: &Problem<'_>) -> usize {
    let (graph, draft, rules) = (problem.graph(), problem.draft(), &problem.rules);
    let total = |room: &dyn Fn(_) -> usize| graph.nodes().map(room).fold(0, usize::saturating_add);
    // A mutual link counts at both of its ends.
    let ends = graph.arcs_per_link();
    let givers = graph.nodes().filter(|&node| draft.may_give(node)).count();
    let received = total(&|head| if draft.may_receive(head) { draft.room_in(head).min(givers) } else { 0 });
    let made = (received / ends).min(rules.candidate_count().unwrap_or(usize::MAX));
    let lost = |head| {
        let droppable = graph.predecessors(head).iter().filter(|&&source| draft.may_drop(Edit::new(source, head)));
        droppable.count().min(draft.room_to_lose(head))
    };
    let dropped = if rules.only_adds() { 0 } else { total(&lost) / ends };
    let by_links = match (rules.allows(Action::Add), rules.allows(Action::Remove)) {
        (true, true) => made.saturating_add(dropped),
        (true, false) => made,
        (false, true) => dropped,
        (false, false) => made.min(dropped),
    };
    by_links.min(total(&|source| draft.room_to_act(source)) / ends)
}
