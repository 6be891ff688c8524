//! One day's change in a graph: some arcs are lost and as many arrive, and by growth some more.
//!
//! Arcs are drawn in the order of their heads, which is the order in which a sweep needs them.

use fastrand::Rng;

use crate::graph::{Adjacency, Arc, Direction, Graph, NodeId};

/// Drift touches arcs that lie far apart, so each is fetched this many turns before it is used.
const LOOKAHEAD: usize = 24;

/// Both lists are sorted by head, then by tail. Lost arcs have their weights negated.
#[derive(Default)]
pub(super) struct Drift {
    pub(super) lost: Vec<Arc>,
    pub(super) arrived: Vec<Arc>,
}

impl Drift {
    /// Each arc is lost with this `chance`, and the share `growth` of further ones arrives. Where rows count both
    /// ways, a link comes and goes in both directions.
    pub(super) fn draw(graph: &Graph, chance: f64, growth: f64, random: &mut Rng) -> Self {
        let rows = graph.incoming();
        let is_mirrored = graph.direction() != Direction::Directed;
        let positions = sample_positions(rows.arcs(), chance, random);
        let mut lost = arcs_between(rows, &positions, &positions);
        if is_mirrored {
            // One of its two arcs decides for a link. A self-loop has only one.
            lost.retain(|arc| arc.tail <= arc.head);
        }
        for arc in &mut lost {
            arc.weight = -arc.weight;
        }

        let links = rows.arcs() / (1 + usize::from(is_mirrored));
        let targets = sorted_draws(rows.arcs(), lost.len() + (growth * links as f64).round() as usize, random);
        let sources: Vec<usize> = targets.iter().map(|_| random.usize(..rows.arcs())).collect();
        let mut arrived = arcs_between(rows, &sources, &targets);
        if graph.is_two_mode() && is_mirrored {
            // Each drawn arc stands for its link, whichever way it points: one gives the source, and the other the
            // target with its weight.
            let end = |position: usize, wants_source: bool| {
                let tail = rows.node_at(position);
                if graph.is_source(tail) == wants_source { tail } else { rows.row_at(position) }
            };
            for (arc, (&source, &target)) in arrived.iter_mut().zip(sources.iter().zip(&targets)) {
                (arc.tail, arc.head) = (end(source, true), end(target, false));
            }
        }
        arrived.retain(|arc| arc.tail != arc.head);

        for arcs in [&mut lost, &mut arrived] {
            if is_mirrored {
                let mirrors: Vec<Arc> =
                    arcs.iter().filter(|arc| arc.tail != arc.head).map(|arc| arc.reversed()).collect();
                arcs.extend(mirrors);
                arcs.sort_by_key(|arc| arc.head);
            }
            for row in arcs.chunk_by_mut(|a, b| a.head == b.head) {
                row.sort_by_key(|arc| arc.tail);
            }
        }
        Self { lost, arrived }
    }

    pub(super) fn has_lost(&self, tail: NodeId, head: NodeId) -> bool {
        self.lost.binary_search_by_key(&(head, tail), |arc| (arc.head, arc.tail)).is_ok()
    }

    /// Without weights, an arc that arrives where there is one already changes nothing. `is_made` says
    /// which arcs the edits make.
    pub(super) fn drop_repeats(&mut self, graph: &Graph, is_made: impl Fn(&Arc) -> bool) {
        let mut arrived = std::mem::take(&mut self.arrived);
        arrived.dedup();
        let rows = graph.incoming();
        let mut kept = 0;
        for at in 0..arrived.len() {
            if let Some(ahead) = arrived.get(at + LOOKAHEAD).map(|ahead| rows.span(ahead.head)) {
                for position in [ahead.start, ahead.start.midpoint(ahead.end), ahead.end] {
                    rows.prefetch(position);
                }
            }
            let arc = arrived[at];
            let stands = graph.has_edge(arc.tail, arc.head) && !self.has_lost(arc.tail, arc.head);
            arrived[kept] = arc;
            kept += usize::from(!stands && !is_made(&arc));
        }
        arrived.truncate(kept);
        self.arrived = arrived;
    }
}

fn exponential(random: &mut Rng) -> f64 {
    -(1.0 - random.f64()).ln()
}

/// Each number below `count` with this `chance`, in rising order. The gaps between them are geometric.
fn sample_positions(count: usize, chance: f64, random: &mut Rng) -> Vec<usize> {
    let mut positions = Vec::new();
    if chance == 0.0 {
        return positions;
    }
    let rate = -(-chance).ln_1p();
    let mut next = (exponential(random) / rate) as usize;
    while next < count {
        positions.push(next);
        next = (next + 1).saturating_add((exponential(random) / rate) as usize);
    }
    positions
}

/// So many uniform `draws` below `count`, in rising order: running sums of exponentials, scaled to the whole.
fn sorted_draws(count: usize, draws: usize, random: &mut Rng) -> Vec<usize> {
    let mut total = 0.0;
    let mut sums = Vec::with_capacity(draws);
    for _ in 0..draws {
        total += exponential(random);
        sums.push(total);
    }
    let scale = count as f64 / (total + exponential(random));
    sums.iter().map(|sum| ((sum * scale) as usize).min(count - 1)).collect()
}

/// Arcs with the tails of those at `sources`, and the heads and weights of those at the rising positions `targets`.
fn arcs_between(rows: &Adjacency, sources: &[usize], targets: &[usize]) -> Vec<Arc> {
    let mut arcs = Vec::with_capacity(sources.len());
    let mut head = 0;
    for (at, (&source, &target)) in sources.iter().zip(targets).enumerate() {
        if let Some(&ahead) = sources.get(at + LOOKAHEAD) {
            rows.prefetch(ahead);
        }
        while rows.span(NodeId::at(head)).end <= target {
            head += 1;
        }
        arcs.push(Arc { tail: rows.node_at(source), head: NodeId::at(head), weight: rows.entry(target).1 });
    }
    arcs
}
