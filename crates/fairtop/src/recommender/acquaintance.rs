//! Through whom the two ends of a new link know each other.
//!
//! A design sends many links to few targets, so the neighbourhood of each target is marked once for all its links.

use foldhash::HashMap;
use rayon::prelude::*;

use super::neighbours;
use crate::graph::{Edit, Graph, NodeBits, NodeId};

/// How many of the nodes between two ends are named.
const NAMED: usize = 3;

/// The nodes between the ends of one link: their common neighbours, or in a two-mode graph the other sources that
/// link to the target and share a target with the source.
#[derive(Debug, Clone, Default)]
pub(crate) struct Acquaintance {
    pub(crate) count: usize,
    /// Those that add most to the recommender's score, the strongest first. Ties are in node order.
    pub(crate) strongest: Vec<NodeId>,
}

/// The acquaintance of each of the `links`. Those of a two-mode graph run from their sources.
pub(crate) fn acquaintances(graph: &Graph, links: &[Edit]) -> Vec<Acquaintance> {
    let mut by_target: Vec<usize> = (0..links.len()).collect();
    by_target.sort_by_key(|&at| links[at].target);
    let of_target = |marks: &mut NodeBits, places: &[usize]| {
        let sources: Vec<NodeId> = places.iter().map(|&at| links[at].source).collect();
        let find = if graph.is_two_mode() { through_peers } else { through_neighbours };
        find(graph, &sources, links[places[0]].target, marks)
    };
    let same_target = by_target.par_chunk_by(|&a, &b| links[a].target == links[b].target);
    let found: Vec<_> = same_target.map_init(|| NodeBits::new(graph.node_count()), of_target).collect();
    let mut in_order = vec![Acquaintance::default(); links.len()];
    for (at, acquaintance) in by_target.into_iter().zip(found.into_iter().flatten()) {
        in_order[at] = acquaintance;
    }
    in_order
}

/// `marks` is empty before and after.
fn through_neighbours(graph: &Graph, sources: &[NodeId], target: NodeId, marks: &mut NodeBits) -> Vec<Acquaintance> {
    let mut around_target = Vec::new();
    neighbours(graph, target, &mut around_target);
    marks.extend(around_target.iter().copied());
    let mut buffer = Vec::new();
    let of_source = |&source: &NodeId| {
        let rows = [graph.successors(source), graph.predecessors(source)];
        let mut common: Vec<NodeId> = Vec::new();
        for row in &rows[..if std::ptr::eq(rows[0], rows[1]) { 1 } else { 2 }] {
            common.extend(row.iter().filter(|&&node| marks.contains(node) && node != source));
        }
        common.sort_unstable();
        common.dedup();
        Acquaintance { count: common.len(), strongest: with_fewest_neighbours(graph, &common, &mut buffer) }
    };
    let found = sources.iter().map(of_source).collect();
    marks.clear_around(&around_target);
    found
}

/// The [`NAMED`] of `nodes` that have the fewest neighbours. Those of a hub are never counted.
fn with_fewest_neighbours(graph: &Graph, nodes: &[NodeId], buffer: &mut Vec<NodeId>) -> Vec<NodeId> {
    // One of its links may be a self-loop.
    let at_least = |node| graph.successors(node).len().max(graph.predecessors(node).len()) - 1;
    let mut waiting: Vec<(usize, NodeId)> = nodes.iter().map(|&node| (at_least(node), node)).collect();
    waiting.sort_unstable();
    let mut fewest: Vec<(usize, NodeId)> = Vec::new();
    for (at_least, node) in waiting {
        if fewest.len() == NAMED && (at_least, node) > fewest[NAMED - 1] {
            break;
        }
        neighbours(graph, node, buffer);
        fewest.push((buffer.len(), node));
        fewest.sort_unstable();
        fewest.truncate(NAMED);
    }
    fewest.into_iter().map(|(_, node)| node).collect()
}

/// `marks` is empty before and after.
fn through_peers(graph: &Graph, sources: &[NodeId], target: NodeId, marks: &mut NodeBits) -> Vec<Acquaintance> {
    let peers = graph.predecessors(target);
    marks.extend(sources.iter().flat_map(|&source| graph.successors(source)).copied());
    // For each target of one of the sources, the places of the peers that link to it too.
    let mut sharing: HashMap<NodeId, Vec<u32>> = HashMap::default();
    for (&peer, place) in peers.iter().zip(0..) {
        for &shared in graph.successors(peer).iter().filter(|&&shared| marks.contains(shared)) {
            sharing.entry(shared).or_default().push(place);
        }
    }
    let mut chances = vec![0.0; peers.len()];
    let of_source = |&source: &NodeId| {
        marks.clear_around(graph.successors(source));
        let mut met = Vec::new();
        for shared in graph.successors(source) {
            let step = 1.0 / graph.predecessors(*shared).len() as f64;
            for &place in sharing.get(shared).into_iter().flatten() {
                met.extend((chances[place as usize] == 0.0).then_some(place as usize));
                chances[place as usize] += step;
            }
        }
        // Single floats make ties of sums that differ only by their rounding.
        let strength = |place: usize| {
            let chance = std::mem::take(&mut chances[place]) / graph.successors(peers[place]).len() as f64;
            (std::cmp::Reverse((chance as f32).to_bits()), peers[place])
        };
        let mut ranked: Vec<_> = met.into_iter().map(strength).filter(|&(_, peer)| peer != source).collect();
        let count = ranked.len();
        if count > NAMED {
            ranked.select_nth_unstable(NAMED);
            ranked.truncate(NAMED);
        }
        ranked.sort_unstable();
        Acquaintance { count, strongest: ranked.into_iter().map(|(_, peer)| peer).collect() }
    };
    sources.iter().map(of_source).collect()
}
