//! What one new edge does to Katz scores, exactly.

use super::{KernelBlock, RankingRule, Scores};
use crate::error::{Fault, Result};
use crate::graph::{Edit, Graph, NodeId};
use crate::monitor::Monitor;
use crate::plain_error::PlainResult;
use crate::solve::{CRITICAL, Operator, ResidualSolver};

/// These take Katz scores only. See [`sensitivity`](crate::sensitivity).
impl<'g> Scores<'g> {
    /// The row `K(node, .)`, in node order: how much a unit of score at `node` adds to every node.
    pub fn kernel_row(&self, node: NodeId) -> Result<Vec<f64>> {
        self.require_katz()?;
        unit_flow(&self.operator(), node)
    }

    /// The column `K(., node)`, in node order: how much a unit of score at each node adds to `node`.
    pub fn kernel_column(&self, node: NodeId) -> Result<Vec<f64>> {
        self.require_katz()?;
        unit_flow(&self.operator().reversed(), node)
    }

    /// The effect of a new `edge`, at the cost of one kernel row. It works on graphs of any size.
    pub fn sensitivity(&self, edge: Edit) -> Result<Sensitivity> {
        let graph = self.graph();
        if edge.source == edge.target || graph.has_edge(edge.source, edge.target) {
            return Err(refusal(graph, edge, NOT_NEW));
        }
        Sensitivity::from_row(graph, self.alpha(), self.score(edge.source), edge, self.kernel_row(edge.target)?)
    }

    /// The whole kernel, for a graph of up to [`Kernel::MAX_NODES`] nodes.
    pub fn kernel(&self) -> Result<Kernel<'g>> {
        self.require_katz()?;
        let graph = self.graph();
        let nodes = graph.node_count();
        let limit = Kernel::MAX_NODES;
        if nodes > limit {
            return Err(Fault::setting(format!(
                "a dense kernel holds at most {limit} nodes, and the graph has {nodes}"
            )));
        }
        let block = KernelBlock::whole(self, &Monitor::new()).map_err(|_| overflow())?;
        Ok(Kernel { graph, block, added: Vec::new() })
    }

    fn require_katz(&self) -> Result<()> {
        match self.rule() {
            RankingRule::Katz => Ok(()),
            rule => {
                Err(Fault::setting(format!("the kernel is that of Katz, and these scores are by {}", rule.title())))
            }
        }
    }
}

pub(super) fn unit_flow(operator: &Operator<'_>, node: NodeId) -> Result<Vec<f64>> {
    let mut flow = ResidualSolver::empty(operator.nodes());
    flow.inject(node, 1.0);
    flow.refine(operator, 1e-15, &Monitor::new()).map_err(|_| overflow())?;
    Ok(flow.into_values())
}

fn overflow() -> Fault {
    Fault::alpha("the kernel overflows; use a smaller alpha")
}

fn refusal(graph: &Graph, edge: Edit, reason: &str) -> Fault {
    Fault::edit(0, format!("{} {reason}", graph.describe(edge)))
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

    /// `K(from, to)`.
    pub fn get(&self, from: NodeId, to: NodeId) -> f64 {
        self.block.row(from.index())[to.index()]
    }

    /// The scores with the edges added so far.
    pub fn scores(&self) -> &[f64] {
        &self.block.scores
    }

    /// The effect of one more edge.
    pub fn sensitivity(&self, edge: Edit) -> PlainResult<Sensitivity> {
        if edge.source == edge.target || self.graph.has_edge(edge.source, edge.target) || self.added.contains(&edge) {
            return Err(refusal(self.graph, edge, NOT_NEW).into());
        }
        let row = self.block.row(edge.target.index()).to_vec();
        let source_score = self.scores()[edge.source.index()];
        Ok(Sensitivity::from_row(self.graph, self.block.formula().alpha, source_score, edge, row)?)
    }

    /// Adds an edge by the rank-one update, in time quadratic in the nodes.
    pub fn add_edge(&mut self, edge: Edit) -> PlainResult<()> {
        self.sensitivity(edge)?;
        if !self.block.link(edge.source.index(), edge.target.index(), 1.0, false) {
            return Err(refusal(self.graph, edge, OUT_OF_RANGE).into());
        }
        self.added.push(edge);
        Ok(())
    }
}
