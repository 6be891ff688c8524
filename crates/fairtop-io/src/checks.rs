//! Signs that files were read as they are, but not as they were meant.

use fairtop::{Direction, Graph, Message, NodeId, NoteCode, Param, message};
use foldhash::HashMap;

use crate::failure::{Failure, Result};
use crate::spelling::{MISSING, folded, is_number, quoted};

/// Holds the nodes that the group file `listed` against those of the edges.
pub(crate) fn overlap(
    graph: &Graph,
    listed: &[bool],
    file: &str,
    columns: &str,
    notes: &mut Vec<Message>,
) -> Result<()> {
    let linked = || graph.nodes().filter(|&node| !graph.is_isolated(node) && !graph.is_source(node));
    let labelled = || graph.nodes().filter(|&node| listed[node.index()] && !graph.is_source(node));
    let in_edges = linked().count();
    let in_groups = labelled().count();
    let in_both = linked().filter(|node| listed[node.index()]).count();
    let found = format!("only {in_both} of its {in_groups} nodes occur in the edges");
    if in_both * 5 < in_edges.min(in_groups) {
        let example = |node: Option<NodeId>| node.map_or(String::new(), |node| quoted(&graph.name(node)));
        let ours = example(labelled().find(|&node| graph.is_isolated(node)));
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
            labelled().find(|&node| graph.is_isolated(node) && graph.find_source(&graph.name(node)).is_some())
    {
        let name = quoted(&graph.name(node));
        notes.push(message!(NoteCode::TwoMode, "{file}: groups name targets, so {name} and any like it are targets without links, not the sources of that name"));
    }
    let unlinked: HashMap<String, NodeId> = labelled()
        .filter(|&node| graph.is_isolated(node))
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

/// What the headings of a table of edges suggest about its graph.
#[derive(Debug, Clone, Default, serde::Serialize, serde::Deserialize)]
#[serde(default)]
pub struct Hints {
    /// They name two kinds of node, as `user_id` and `item_id` do.
    pub(crate) two_modes: bool,
    /// A heading such as `friend`, in quotes.
    pub(crate) mutual_heading: Option<String>,
    /// They name a relation that is seldom returned, as `citing` does.
    pub(crate) one_way: bool,
}

impl Hints {
    /// The notes about the `graph` that was read from the table `file`. Its direction may have been `stated`.
    pub fn doubts(&self, graph: &Graph, file: &str, is_direction_stated: bool) -> Vec<Message> {
        let by_heading =
            || self.heading_doubt(file).filter(|_| is_one_mode_directed(graph) && is_seldom_returned(graph));
        let direction =
            (!is_direction_stated && !self.one_way).then(|| by_heading().or_else(|| direction_doubt(graph, file)));
        direction.flatten().into_iter().chain(self.two_modes.then(|| mode_doubt(graph, file)).flatten()).collect()
    }

    /// The note about a heading that says that links are mutual.
    pub fn heading_doubt(&self, file: &str) -> Option<Message> {
        Some(probably_mutual(file, &format!("the heading {} names a mutual relation", self.mutual_heading.as_ref()?)))
    }
}

fn probably_mutual(file: &str, cause: &str) -> Message {
    message!(
        NoteCode::ProbablyMutual,
        "{file}: {cause}, so this is probably an undirected list, but it is read as directed; see ",
        Param::Undirected,
        " and ",
        Param::Symmetrize,
        ", or confirm with ",
        Param::Directed
    )
}

fn is_one_mode_directed(graph: &Graph) -> bool {
    graph.direction() == Direction::Directed && !graph.is_two_mode()
}

/// How many of a node's edges are returned.
fn returned(graph: &Graph, node: NodeId) -> usize {
    let mut sides = [graph.successors(node), graph.predecessors(node)];
    sides.sort_by_key(|side| side.len());
    sides[0].iter().filter(|&&other| other != node && sides[1].binary_search(&other).is_ok()).count()
}

/// Whether under half of the edges are returned, judged by about a thousand nodes.
fn is_seldom_returned(graph: &Graph) -> bool {
    let sample = || graph.nodes().step_by(graph.node_count() / 1000 + 1);
    2 * sample().map(|node| returned(graph, node)).sum::<usize>()
        < sample().map(|node| graph.successors(node).len()).sum()
}

/// Whether under a tenth as many edges are returned as in a random graph with the same degrees.
///
/// There, a node has about `in * out * k / m` returned edges, where `k` is the sum of `in * out` over all nodes, divided
/// by the `m` edges. Nodes are examined only until the answer is clear, which in a large graph is after a few of them.
fn has_too_few_returned(graph: &Graph) -> bool {
    /// Chance returns none where it is expected to return this many in under 1% of graphs, as edges return in pairs.
    const LEAST_EXPECTED: f64 = 10.0;
    const ENOUGH_EXPECTED: f64 = 200.0;
    /// A prime, so that steps of this length visit every node once, in no order that the file has.
    const STRIDE: usize = 4_294_967_291;
    let degrees = |node| [graph.successors(node).len(), graph.predecessors(node).len()].map(|degree| degree as f64);
    let edges = graph.edge_count().max(1) as f64;
    let mean_product = graph.nodes().map(|node| degrees(node).iter().product::<f64>()).sum::<f64>() / edges;
    let most_expected = (mean_product * mean_product).min(ENOUGH_EXPECTED);
    if most_expected < LEAST_EXPECTED {
        return false;
    }
    let count = graph.node_count();
    let places = std::iter::successors(Some(0), |place| Some((place + STRIDE % count) % count)).take(count);
    let (mut expected, mut found) = (0.0, 0.0);
    for node in places.filter_map(|place| graph.node(place)) {
        let [outgoing, incoming] = degrees(node);
        expected += (outgoing * incoming * mean_product / edges).min(outgoing.min(incoming));
        found += returned(graph, node) as f64;
        if expected >= ENOUGH_EXPECTED || 10.0 * found >= most_expected {
            break;
        }
    }
    expected >= LEAST_EXPECTED && 10.0 * found < expected
}

/// A note about `file`, if its directed graph looks like an undirected list that has each pair once.
pub fn probably_undirected(graph: &Graph, file: &str) -> Option<String> {
    direction_doubt(graph, file).map(|note| note.to_string())
}

/// Like [`probably_undirected`], with its options as values.
pub fn direction_doubt(graph: &Graph, file: &str) -> Option<Message> {
    let ascending = |node| graph.successors(node).first().is_none_or(|&first| first > node);
    if !is_one_mode_directed(graph) || graph.edge_count() < 3 {
        return None;
    }
    if graph.nodes().all(ascending) {
        return Some(probably_mutual(file, "every row has source < target and no edge is returned"));
    }
    has_too_few_returned(graph).then(|| probably_mutual(file, "far fewer edges are returned than chance would give"))
}

/// Looks for a node that is a missing value, such as `\N` or `NULL`, and has no group. It is a fault where the node
/// behaves like one, and otherwise worth a note.
pub fn missing_ends(graph: &Graph, file: &str, has_group: impl Fn(NodeId) -> bool) -> Result<Option<Message>> {
    let degree = |node| graph.successors(node).len() + graph.predecessors(node).len();
    let find = |word: &'static str| [graph.find(word), graph.find_source(word)].into_iter().flatten();
    let mut suspects = MISSING.iter().chain(&["None"]).flat_map(|word| find(word));
    let Some(node) = suspects.find(|&node| degree(node) > 0 && !has_group(node)) else { return Ok(None) };
    let name = graph.name(node);
    // Among countries or continents, `NA` is one.
    let is_code = |other| {
        other != node && graph.name(other).len() == 2 && graph.name(other).bytes().all(|byte| byte.is_ascii_uppercase())
    };
    let is_among_codes = name == "NA" && graph.nodes().take(1000).any(is_code);
    let is_one_sided = graph.successors(node).is_empty() || graph.predecessors(node).is_empty();
    let is_hub = graph.nodes().all(|other| degree(other) <= degree(node));
    let is_suspect = degree(node) > 1 && !is_among_codes && (is_one_sided || is_hub);
    let row =
        graph.predecessors(node).first().map_or_else(|| [node, graph.successors(node)[0]], |&source| [source, node]);
    let [source, target] = row.map(|end| graph.name(end));
    let found = format!("{name} usually means a missing value, and is an end of edges such as {source} -> {target}");
    if name == "\\N" || is_suspect {
        let advice =
            message!("; remove those rows, or if it is a node, give it a group or give ", Param::Format, " edges");
        return Err(Failure::about(file, message!(found, advice)));
    }
    Ok(Some(message!(NoteCode::MissingEnds, "{file}: {found}; it is read as a node")))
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
