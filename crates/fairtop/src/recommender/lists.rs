//! The links that the recommender suggests to each source.
//!
//! A list is one row of a sparse matrix product, accumulated in a dense array (Gustavson 1978). All rows together
//! can be far larger than the graph, so only the best entries of the rows that are asked for are kept.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::neighbours;
use crate::graph::{Graph, NodeId};
use crate::memory;

/// Scores within this relative distance are tied.
const TIE: f64 = 1e-9;

/// Works out lists of at most `most` suggestions.
pub(crate) struct Recommender<'g> {
    graph: &'g Graph,
    most: usize,
    /// Each holds an array as long as the graph, so the threads hand them on.
    idle_workspaces: Mutex<Vec<Workspace>>,
}

/// The suggestions for one source.
pub(crate) struct List {
    pub(crate) targets: Vec<NodeId>,
    /// The score that a link has to beat.
    pub(super) threshold: f64,
    /// The arcs that were followed to find them.
    pub(crate) work: usize,
}

/// Sums by node, of which few are not 0.
struct SparseSums {
    sums: Vec<f64>,
    touched: Vec<NodeId>,
}

impl SparseSums {
    /// Adds a positive `amount` at each of the `nodes`.
    fn add(&mut self, nodes: &[NodeId], amount: f64) {
        // Writing each node and advancing only past the new ones avoids a branch that cannot be predicted.
        let mut len = self.touched.len();
        self.touched.extend_from_slice(nodes);
        for &node in nodes {
            let sum = &mut self.sums[node.index()];
            self.touched[len] = node;
            len += usize::from(*sum == 0.0);
            *sum += amount;
        }
        self.touched.truncate(len);
    }

    /// Moves the sums that are not 0 to `entries`.
    fn drain_into(&mut self, entries: &mut Vec<(f64, NodeId)>) {
        entries.clear();
        entries.extend(self.touched.drain(..).map(|node| (std::mem::take(&mut self.sums[node.index()]), node)));
    }
}

struct Workspace {
    scores: SparseSums,
    entries: Vec<(f64, NodeId)>,
    middles: Vec<NodeId>,
    ends: Vec<NodeId>,
}

impl<'g> Recommender<'g> {
    pub(crate) fn new(graph: &'g Graph, most: usize) -> Self {
        Self { graph, most, idle_workspaces: Mutex::default() }
    }

    pub(crate) fn graph(&self) -> &'g Graph {
        self.graph
    }

    fn with_workspace<T>(&self, work: impl FnOnce(&mut Workspace) -> T) -> T {
        let idle = || self.idle_workspaces.lock().unwrap_or_else(PoisonError::into_inner);
        let taken = idle().pop();
        let mut workspace = taken.unwrap_or_else(|| Workspace {
            scores: SparseSums { sums: memory::zeroed(self.graph.node_count()), touched: Vec::new() },
            entries: Vec::new(),
            middles: Vec::new(),
            ends: Vec::new(),
        });
        let result = work(&mut workspace);
        idle().push(workspace);
        result
    }

    /// The list of each of the `sources`, on all threads.
    pub(crate) fn lists(&self, sources: &[NodeId]) -> Vec<List> {
        sources.par_iter().map(|&source| self.with_workspace(|workspace| self.list(source, workspace))).collect()
    }

    /// What `keep` makes of the score and the source of each missing link into `target`, and the work that it took.
    pub(super) fn scores_of_links_into<T>(
        &self,
        target: NodeId,
        keep: impl Fn((f64, NodeId)) -> Option<T>,
    ) -> (Vec<T>, usize) {
        let graph = self.graph;
        self.with_workspace(|workspace| {
            // Adamic and Adar's score is the same from either end.
            let add = if graph.is_two_mode() { Workspace::add_three_steps_back } else { Workspace::add_adamic_adar };
            let work = add(workspace, graph, target);
            let Workspace { scores, entries, .. } = workspace;
            for known in graph.predecessors(target).iter().chain([&target]) {
                scores.sums[known.index()] = 0.0;
            }
            scores.drain_into(entries);
            (entries.iter().copied().filter_map(keep).collect(), work)
        })
    }

    /// The missing links of `source` that at most `most` of them equal or beat. So a tie across the last place is
    /// left out, and no name decides anything.
    fn list(&self, source: NodeId, workspace: &mut Workspace) -> List {
        let graph = self.graph;
        let work = match (graph.is_two_mode(), graph.is_source(source)) {
            (false, _) => workspace.add_adamic_adar(graph, source),
            (true, true) => workspace.add_three_steps(graph, source),
            (true, false) => 0,
        };
        let Workspace { scores, entries, .. } = workspace;
        for known in graph.successors(source).iter().chain([&source]) {
            scores.sums[known.index()] = 0.0;
        }
        scores.drain_into(entries);
        let mut first_out = 0.0;
        if entries.len() > self.most {
            // Scores are not negative, so they order like their bits.
            first_out = entries.select_nth_unstable_by_key(self.most, |entry| !entry.0.to_bits()).1.0;
            entries.truncate(self.most);
        }
        let threshold = first_out * (1.0 + TIE);
        let suggested = entries.iter().filter(|entry| entry.0 > threshold);
        List { targets: suggested.map(|entry| entry.1).collect(), threshold, work: work + 1 }
    }
}

/// Each of these adds the scores of one source's links, and returns its work.
impl Workspace {
    fn add_adamic_adar(&mut self, graph: &Graph, source: NodeId) -> usize {
        neighbours(graph, source, &mut self.middles);
        let mut work = 0;
        for &middle in &self.middles {
            neighbours(graph, middle, &mut self.ends);
            work += self.ends.len();
            if self.ends.len() > 1 {
                self.scores.add(&self.ends, 1.0 / (self.ends.len() as f64).ln());
            }
        }
        work
    }

    /// The chance of the first step is the same for all, and is left out.
    fn add_three_steps(&mut self, graph: &Graph, source: NodeId) -> usize {
        self.add_walks(graph.successors(source), |target| graph.predecessors(target), |peer| graph.successors(peer))
    }

    /// The same scores, of all links into one target.
    fn add_three_steps_back(&mut self, graph: &Graph, target: NodeId) -> usize {
        self.add_walks(graph.predecessors(target), |peer| graph.successors(peer), |shared| graph.predecessors(shared))
    }

    /// Sends 1 from each of the `starts` over two steps. At each step it is divided evenly.
    fn add_walks<'g>(
        &mut self,
        starts: &[NodeId],
        first_step: impl Fn(NodeId) -> &'g [NodeId],
        second_step: impl Fn(NodeId) -> &'g [NodeId],
    ) -> usize {
        let mut work = 0;
        for &start in starts {
            let middles = first_step(start);
            self.scores.add(middles, 1.0 / middles.len() as f64);
            work += middles.len();
        }
        self.scores.drain_into(&mut self.entries);
        for &(chance, middle) in &self.entries {
            let ends = second_step(middle);
            self.scores.add(ends, chance / ends.len() as f64);
            work += ends.len();
        }
        work
    }
}
