//! Signs that files were read as they are, but not as they were meant.

use fairtop::{Direction, Graph, Message, NodeId, NoteCode, Param, message};
use foldhash::HashMap;

use crate::failure::{Failure, Result};
use crate::spelling::{folded, is_number, quoted};

fn has_edges(graph: &Graph, node: NodeId) -> bool {
    !graph.successors(node).is_empty() || !graph.predecessors(node).is_empty()
}

/// Holds the nodes that the group file `listed` against those of the edges.
pub(crate) fn overlap(
    graph: &Graph,
    listed: &[bool],
    file: &str,
    columns: &str,
    notes: &mut Vec<Message>,
) -> Result<()> {
    let linked = || graph.nodes().filter(|&node| has_edges(graph, node) && !graph.is_source(node));
    let labelled = || graph.nodes().filter(|&node| listed[node.index()] && !graph.is_source(node));
    let in_edges = linked().count();
    let in_groups = labelled().count();
    let in_both = linked().filter(|node| listed[node.index()]).count();
    let found = format!("only {in_both} of its {in_groups} nodes occur in the edges");
    if in_both * 5 < in_edges.min(in_groups) {
        let example = |node: Option<NodeId>| node.map_or(String::new(), |node| quoted(&graph.name(node)));
        let ours = example(labelled().find(|&node| !has_edges(graph, node)));
        let theirs = example(linked().next());
        return Err(Failure::about(
            file,
            message!(
                "{found} (it has names like {ours}, the edges like {theirs}); check ",
                Param::NodeColumn,
                ", and that the edge file and the group file are not swapped{columns}"
            ),
        ));
    }
    if graph.is_two_mode()
        && let Some(node) =
            labelled().find(|&node| !has_edges(graph, node) && graph.find_source(&graph.name(node)).is_some())
    {
        let name = quoted(&graph.name(node));
        notes.push(message!(NoteCode::TwoMode, "{file}: groups name targets, so {name} and any like it are targets without links, not the sources of that name"));
    }
    let unlinked: HashMap<String, NodeId> = labelled()
        .filter(|&node| !has_edges(graph, node))
        .take(1 << 16)
        .map(|node| (folded(&graph.name(node)), node))
        .collect();
    let mut unlabelled = linked().filter(|node| !unlinked.is_empty() && !listed[node.index()]).take(1 << 16);
    if let Some(twins) = unlabelled.find_map(|node| Some([*unlinked.get(&folded(&graph.name(node)))?, node])) {
        let [ours, theirs] = twins.map(|node| quoted(&graph.name(node)));
        notes.push(message!(NoteCode::NodeNames, "{file}: its node {ours} and the edges' {theirs} are spelt differently, so they are two nodes, as are any like them"));
    }
    let number = |node: Option<NodeId>| graph.name(node?).parse::<i64>().ok().map(i128::from);
    let span = |first, last| number(first).zip(number(last));
    let spans = span(labelled().next(), labelled().next_back()).zip(span(linked().next(), linked().next_back()));
    if let Some((ours, theirs)) =
        spans.filter(|(ours, theirs)| (ours.0 - theirs.0).abs() == 1 && ours.1 - theirs.1 == ours.0 - theirs.0)
    {
        let a = ours.0;
        let b = ours.1;
        let c = theirs.0;
        let d = theirs.1;
        notes.push(message!(
            NoteCode::NodeNames,
            "{file}: its nodes run from {a} to {b}, but those of the edges from {c} to {d}; the ids may be off by one"
        ));
    } else if in_both * 2 < in_groups {
        notes.push(message!(
            NoteCode::NodeNames,
            "{file}: {found}; check that the files belong together, and ",
            Param::NodeColumn
        ));
    }
    Ok(())
}

/// A note about `file`, if its directed graph looks like an undirected list: each pair once, in order.
pub fn probably_undirected(graph: &Graph, file: &str) -> Option<String> {
    direction_doubt(graph, file).map(|note| note.to_string())
}

/// Like [`probably_undirected`], with its options as values.
pub fn direction_doubt(graph: &Graph, file: &str) -> Option<Message> {
    let ascending = |node| graph.successors(node).first().is_none_or(|&first| first > node);
    (graph.direction() == Direction::Directed && !graph.is_two_mode() && graph.edge_count() >= 3 && graph.nodes().all(ascending)).then(|| {
        message!(
            NoteCode::ProbablyMutual, "{file}: every row has source < target and no edge is returned, so this is probably an undirected list; see ",
            Param::Undirected,
            " and ",
            Param::Symmetrize
        )
    })
}

/// A note about `file`, whose headings name two kinds of node, if the same ids stand in both columns.
pub fn mode_doubt(graph: &Graph, file: &str) -> Option<Message> {
    let is_both = |node| !graph.successors(node).is_empty() && !graph.predecessors(node).is_empty();
    // Rows that count both ways hide their sides, but numbers from 0 or 1 in both columns are the usual case.
    let overlaps = match graph.direction() {
        Direction::Directed => graph.nodes().any(is_both),
        _ => graph.nodes().next().is_some_and(|node| is_number(&graph.name(node))),
    };
    (!graph.is_two_mode() && (overlaps || graph.self_loops() > 0)).then(|| {
        message!(
            NoteCode::TwoMode, "{file}: the headings name two kinds of node, but the same id in both columns is read as one node; to keep them apart, give ",
            Param::TwoMode
        )
    })
}

/// A stray word among numbers is often a footer, a missing value or a second header.
pub(crate) fn stray_names(graph: &Graph) -> Option<String> {
    let is_integer = |node: &NodeId| graph.name(*node).bytes().all(|byte| byte.is_ascii_digit() || byte == b'-');
    let strays: Vec<NodeId> = graph.nodes().rev().take(11).filter(|node| !is_integer(node)).collect();
    let decimal = |node: NodeId| {
        let name = graph.name(node);
        let whole = name.strip_suffix(".0").filter(|whole| is_number(whole) && graph.find(whole).is_some())?;
        Some(format!("the nodes {} and {} are two nodes, because names are text", quoted(whole), quoted(&name)))
    };
    graph.nodes().rev().take(1000).find_map(decimal).or_else(|| {
        let names: Vec<String> = strays.iter().rev().map(|&node| quoted(&graph.name(node))).collect();
        (!strays.is_empty() && strays.len() <= 10 && strays.len() * 5 < graph.node_count()).then(|| {
            format!("the nodes are integers but for {}; if those are not nodes, remove their rows", names.join(", "))
        })
    })
}
