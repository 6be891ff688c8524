//! Arcs added to a graph and taken from it, while the graph itself never changes.

use foldhash::HashMap;

use super::{Adjacency, Arc, NodeId};

/// A small, changing set of links, listed by their tails.
#[derive(Debug, Clone, Default)]
pub(crate) struct LinkRows {
    rows: HashMap<NodeId, Vec<NodeId>>,
}

impl LinkRows {
    pub(crate) fn insert(&mut self, tail: NodeId, head: NodeId) {
        self.rows.entry(tail).or_default().push(head);
    }

    pub(crate) fn remove(&mut self, tail: NodeId, head: NodeId) {
        if let Some(heads) = self.rows.get_mut(&tail)
            && let Some(at) = heads.iter().rposition(|&other| other == head)
        {
            heads.swap_remove(at);
        }
    }

    #[inline]
    pub(crate) fn heads(&self, tail: NodeId) -> &[NodeId] {
        self.rows.get(&tail).map_or(&[], Vec::as_slice)
    }
}

/// Arcs with signed weights, to be added to those of a graph.
#[derive(Debug, Clone, Default)]
pub(crate) struct Overlay {
    /// Those that were given at once, by tail. They may be a good share of the graph.
    bulk: Vec<Arc>,
    /// Those that come and go, with the tails in order of first use, so that sums are reproducible.
    rows: Vec<Vec<Arc>>,
    row_of: HashMap<NodeId, usize>,
}

impl Overlay {
    pub(crate) fn of(mut arcs: Vec<Arc>) -> Self {
        arcs.sort_by_key(|arc| arc.tail);
        Self { bulk: arcs, ..Self::default() }
    }

    /// Adds an arc, or cancels one that was inserted with the opposite weight.
    pub(crate) fn insert(&mut self, arc: Arc) {
        let row = *self.row_of.entry(arc.tail).or_insert_with(|| {
            self.rows.push(Vec::new());
            self.rows.len() - 1
        });
        let row = &mut self.rows[row];
        match row.iter().rposition(|other| other.head == arc.head && other.weight == -arc.weight) {
            Some(at) => {
                row.swap_remove(at);
            }
            None => row.push(arc),
        }
    }

    #[inline]
    pub(crate) fn row(&self, tail: NodeId) -> impl Iterator<Item = &Arc> + Clone {
        let first = self.bulk.partition_point(|arc| arc.tail < tail);
        let changing = self.row_of.get(&tail).map_or(&[][..], |&row| &self.rows[row]);
        self.bulk[first..].iter().take_while(move |arc| arc.tail == tail).chain(changing)
    }

    pub(crate) fn arcs(&self) -> impl Iterator<Item = &Arc> {
        self.bulk.iter().chain(self.rows.iter().flatten())
    }

    /// The same arcs, turned round.
    pub(crate) fn reversed(&self) -> Self {
        Self::of(self.arcs().map(|arc| arc.reversed()).collect())
    }

    /// A row of `graph` with these arcs worked in. An arc that is taken away goes whole.
    pub(crate) fn merged_row(&self, graph: &Adjacency, tail: NodeId) -> Vec<(NodeId, f64)> {
        let mut row: Vec<(NodeId, f64)> = graph.weighted_row(tail).collect();
        if self.row(tail).next().is_none() {
            return row;
        }
        row.extend(self.row(tail).map(|arc| (arc.head, arc.weight)));
        row.sort_by_key(|&(head, _)| head);
        let total = |same: &[(NodeId, f64)]| (same[0].0, same.iter().map(|arc| arc.1).sum::<f64>());
        row.chunk_by(|a, b| a.0 == b.0).map(total).filter(|&(_, weight)| weight > 0.0).collect()
    }

    /// All rows of `graph` with these arcs worked in.
    pub(crate) fn merged(&self, graph: &Adjacency) -> Adjacency {
        let weighted = graph.weights().is_some();
        let row = |tail| self.merged_row(graph, tail);
        Adjacency::build(graph.nodes(), &super::Listed { nodes: graph.nodes(), weighted, row })
    }
}
