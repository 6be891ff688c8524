//! First designs for the problems on which `greedy` fails. Each runs it on a tighter request.

use super::greedy;
use super::run::Run;
use crate::graph::{Graph, NodeId};
use crate::monitor::Halt;
use crate::problem::Problem;
use crate::ranking::Standing;

/// Aims at more seats than the target asks for. That target has other levels, and the way there may pass through this one.
pub(super) fn overshoot(run: &mut Run<'_>) -> Result<(), Halt> {
    let problem = Problem { budget: None, ..run.problem.clone() };
    let counts = problem.read(|view| Standing::counted(view, problem.quota()).counts);
    let lacking = problem.quota().seats_to_win(&counts).max(1);
    for spare in [lacking, 3 * lacking] {
        if run.incumbent.best().is_none() && !problem.has_same_seats([spare / 3, spare]) {
            let tight =
                Problem { quotas: problem.tightened_quotas(spare, problem.quota().margin()), ..problem.clone() };
            run.offer_plan(&greedy::design(&problem, &tight, &[], &run.echoes, &run.monitor()))?;
        }
    }
    Ok(())
}

/// Where edits have put alpha out of range, links only into nodes from which no walk reaches a cycle. Such links do not
/// feed the cycles that set rho.
pub(super) fn into_sinks(run: &mut Run<'_>) -> Result<(), Halt> {
    let draft = run.problem.draft();
    let heads = reaching_no_cycle(run.problem.graph()).into_iter().filter(|&node| draft.may_receive(node));
    let problem = Problem { budget: None, ..run.problem.with_rules(run.problem.rules.clone().allow_targets(heads)) };
    let stop = run.stop;
    run.offer_plan(&greedy::design(&problem, &problem, &[], &run.echoes, &run.monitor()))?;
    // If this fails too, alpha is still what stands in the way.
    run.stop = stop;
    Ok(())
}

fn reaching_no_cycle(graph: &Graph) -> Vec<NodeId> {
    let mut open_links: Vec<usize> = graph.nodes().map(|node| graph.successors(node).len()).collect();
    let mut found: Vec<NodeId> = graph.nodes().filter(|node| open_links[node.index()] == 0).collect();
    let mut done = 0;
    while let Some(&node) = found.get(done) {
        for &source in graph.predecessors(node) {
            open_links[source.index()] -= 1;
            found.extend((open_links[source.index()] == 0).then_some(source));
        }
        done += 1;
    }
    found
}
