//! What one new edge does to the scores: section 4 of Qin, Wong and Oettershagen.
//!
//! The kernel is `K = (I - alpha * A)^-1`: `K(u, v)` sums the damped walks from `u` to `v`, and the
//! scores are its column sums. New edges here are single arcs of weight 1, whatever the graph's direction.
//!
//! ```
//! use fairtop::sensitivity::{Kernel, Sensitivity};
//! use fairtop::{Alpha, Direction, Edit, Graph, Katz};
//!
//! let graph = Graph::from_edges([("a", "b"), ("c", "d")], Direction::Directed)?;
//! let katz = Katz::solve(&graph, Alpha::Value(0.5))?;
//! let [b, c, d] = ["b", "c", "d"].map(|name| graph.find(name).unwrap());
//!
//! let effect = Sensitivity::of(&katz, Edit::new(b, c))?;
//! assert_eq!(effect.score_change(c), 0.75);
//! assert_eq!(effect.differential_gain(c, d), 0.375);
//!
//! let mut kernel = Kernel::of(&katz)?;
//! kernel.add_edge(Edit::new(b, c))?;
//! assert_eq!(kernel.get(b, d), 0.25);
//! # Ok::<(), fairtop::Error>(())
//! ```

use super::{Katz, KernelBlock};
use crate::error::{Error, Result};
use crate::graph::{Edit, Graph, NodeId};
use crate::monitor::Monitor;
use crate::solve::{CRITICAL, Operator, ResidualSolver};

/// The row `K(node, .)`, in node order: how much a unit of score at `node` adds to every node.
pub fn kernel_row(katz: &Katz<'_>, node: NodeId) -> Result<Vec<f64>> {
    unit_flow(&katz.operator(), node)
}

/// The column `K(., node)`, in node order: how much a unit of score at each node adds to `node`.
pub fn kernel_column(katz: &Katz<'_>, node: NodeId) -> Result<Vec<f64>> {
    unit_flow(&katz.operator().reversed(), node)
}

fn unit_flow(operator: &Operator<'_>, node: NodeId) -> Result<Vec<f64>> {
    let mut flow = ResidualSolver::empty(operator.nodes());
    flow.inject(node, 1.0);
    flow.refine(operator, 1e-15, &Monitor::new()).map_err(|_| overflow())?;
    Ok(flow.into_values())
}

fn overflow() -> Error {
    Error::Alpha("the kernel overflows; use a smaller alpha".into())
}

fn refusal(graph: &Graph, edge: Edit, reason: &str) -> Error {
    Error::Edit { index: 0, message: format!("{} {reason}", graph.describe(edge)) }
}

const NOT_NEW: &str = "is not a new edge";
const OUT_OF_RANGE: &str = "would push alpha out of the valid range";

/// The exact effect of one new edge `u -> v` on every score.
#[derive(Debug, Clone)]
pub struct Sensitivity {
    proxy: f64,
    edge_factor: f64,
    row: Vec<f64>,
}

impl Sensitivity {
    /// The effect of `edge`, at the cost of one kernel row. It works on graphs of any size.
    pub fn of(katz: &Katz<'_>, edge: Edit) -> Result<Self> {
        if edge.source == edge.target || katz.graph().has_edge(edge.source, edge.target) {
            return Err(refusal(katz.graph(), edge, NOT_NEW));
        }
        Self::from_row(katz.graph(), katz.alpha(), katz.score(edge.source), edge, kernel_row(katz, edge.target)?)
    }

    fn from_row(graph: &Graph, alpha: f64, source_score: f64, edge: Edit, row: Vec<f64>) -> Result<Self> {
        let proxy = alpha * source_score;
        let damping = 1.0 - alpha * row[edge.source.index()];
        if damping <= 1.0 - CRITICAL {
            return Err(refusal(graph, edge, OUT_OF_RANGE));
        }
        Ok(Self { proxy, edge_factor: proxy / damping, row })
    }

    /// BLADE's estimate of the gain at `v`, `alpha * s(u)`. It never exceeds the true gain.
    pub fn proxy(&self) -> f64 {
        self.proxy
    }

    /// The paper's lambda, `alpha * s(u) / (1 - alpha * K(v, u))`. It is positive.
    pub fn edge_factor(&self) -> f64 {
        self.edge_factor
    }

    /// The paper's mu, `K(v, a) - K(v, b)`. It does not depend on `u`.
    pub fn kernel_gap(&self, a: NodeId, b: NodeId) -> f64 {
        self.row[a.index()] - self.row[b.index()]
    }

    /// How much the score of `node` rises: lambda times `K(v, node)`.
    pub fn score_change(&self, node: NodeId) -> f64 {
        self.edge_factor * self.row[node.index()]
    }

    /// How much more `a` rises than `b`: lambda times mu.
    pub fn differential_gain(&self, a: NodeId, b: NodeId) -> f64 {
        self.edge_factor * self.kernel_gap(a, b)
    }
}

/// The whole kernel of a small graph, kept up to date as edges are added.
#[derive(Debug, Clone)]
pub struct Kernel<'g> {
    graph: &'g Graph,
    block: KernelBlock,
    added: Vec<Edit>,
}

impl<'g> Kernel<'g> {
    /// The most nodes that a dense kernel may have. It then takes 800 MB.
    pub const MAX_NODES: usize = 10_000;

    /// The kernel of a solved graph.
    pub fn of(katz: &Katz<'g>) -> Result<Self> {
        let graph = katz.graph();
        let limit = Self::MAX_NODES;
        if graph.node_count() > limit {
            let nodes = graph.node_count();
            return Err(Error::Setting(format!(
                "a dense kernel holds at most {limit} nodes, and the graph has {nodes}"
            )));
        }
        Ok(Self { graph, block: KernelBlock::whole(katz, &Monitor::new()).map_err(|_| overflow())?, added: Vec::new() })
    }

    /// `K(from, to)`.
    pub fn get(&self, from: NodeId, to: NodeId) -> f64 {
        self.block.row(from.index())[to.index()]
    }

    /// The scores with the edges added so far.
    pub fn scores(&self) -> &[f64] {
        &self.block.scores
    }

    /// The effect of one more edge.
    pub fn sensitivity(&self, edge: Edit) -> Result<Sensitivity> {
        if edge.source == edge.target || self.graph.has_edge(edge.source, edge.target) || self.added.contains(&edge) {
            return Err(refusal(self.graph, edge, NOT_NEW));
        }
        let row = self.block.row(edge.target.index()).to_vec();
        Sensitivity::from_row(self.graph, self.block.formula().alpha, self.scores()[edge.source.index()], edge, row)
    }

    /// Adds an edge by the rank-one update, in time quadratic in the nodes.
    pub fn add_edge(&mut self, edge: Edit) -> Result<()> {
        self.sensitivity(edge)?;
        if !self.block.link(edge.source.index(), edge.target.index(), 1.0, false) {
            return Err(refusal(self.graph, edge, OUT_OF_RANGE));
        }
        self.added.push(edge);
        Ok(())
    }
}
