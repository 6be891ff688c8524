//! Models of what an edit does to a few watched nodes. A model only previews an edit, applies it, and undoes it by
//! applying its negated arcs. Nothing here is trusted: every design is judged on the whole graph.
//!
//! With `K` the original kernel and `x'` the edited scores, `x' - x = K^T y` exactly, where `y` is the change in what
//! the edited sources send. The models differ in how much of that they keep:
//!
//! | model | `K` | `y` | an effect |
//! | --- | --- | --- | --- |
//! | direct | one step | by `sources` | a few numbers. It is exact where an edit moves only its own ends. |
//! | linear | its columns, by `influence` | by `sources` | a number for each watched node |
//! | kernel | its rows, updated by `kernel` | exact | the same, with edits that feed each other |

use std::sync::Arc as Shared;

use indexmap::{IndexMap, IndexSet};

use super::Scores;
use super::block::kernel_rows;
use super::echo::Echoes;
use super::influence::{Influence, ROW_CHUNK, add_scaled};
use super::kernel::Kernel;
use super::sources::{Flow, Sources};
use crate::graph::{Arc, NodeId};
use crate::monitor::{Halt, Monitor};
use crate::solve::vector::vectorized;

/// Distinct nodes, each with its place in the list.
pub(crate) type OrderedNodes = IndexSet<NodeId, foldhash::fast::RandomState>;

/// The work of one flow, apart from adding its row.
const FLOW_WORK: usize = 25;
/// So many entries of a row are added in one unit of work, in single and in double precision.
const SINGLES_PER_UNIT: usize = 12;
const DOUBLES_PER_UNIT: usize = 3;

/// How far an edit moves the watched nodes, in the model's unit of score.
pub(crate) enum Shifts {
    /// For each node, filled up to a multiple of [`ROW_CHUNK`].
    Dense(Vec<f32>),
    /// For the nodes that move, by their places.
    Sparse(IndexMap<usize, f64, foldhash::fast::RandomState>),
}

/// A place for a model to put one effect after another.
pub(crate) struct Effect {
    pub(crate) shifts: Shifts,
    /// The work of all those effects. Whoever counts it resets it.
    pub(crate) work: usize,
}

impl Effect {
    /// Passes each node that may move to `visit`, with its shift.
    pub(crate) fn for_each(&self, mut visit: impl FnMut(usize, f64)) {
        match &self.shifts {
            Shifts::Dense(shifts) => shifts.iter().enumerate().for_each(|(node, &shift)| visit(node, shift.into())),
            Shifts::Sparse(shifts) => shifts.iter().for_each(|(&node, &shift)| visit(node, shift)),
        }
    }
}

/// A model with some edits applied. Watched nodes go by their places in the list that it was made from.
#[derive(Clone)]
pub(crate) struct Model<'a> {
    scores: &'a Scores<'a>,
    /// The watched nodes, then the other sources.
    nodes: Shared<OrderedNodes>,
    watched: usize,
    /// The score that counts as 1 in an effect.
    unit: f64,
    kind: Kind<'a>,
}

#[derive(Clone)]
enum Kind<'a> {
    /// Without the columns of the kernel, it is the direct model.
    FirstOrder(Sources<'a>, Option<Shared<Influence>>),
    Kernel(Kernel<'a>),
}

/// How the rows of a kernel model are found.
pub(crate) enum Rows {
    /// On the whole graph, to this tolerance.
    Solved(f64),
    /// On a core of the graph that begins with the model's nodes, where whole solves would take too long.
    OnCore(OrderedNodes),
}

/// What every model is made from.
pub(crate) struct ModelNodes {
    /// The watched nodes, then the other sources of edits.
    pub(crate) nodes: OrderedNodes,
    pub(crate) watched: usize,
    /// The score that counts as 1 in an effect.
    pub(crate) unit: f64,
}

impl<'a> Model<'a> {
    /// The direct model, or with a `core` the linear one. The core begins with the watched nodes.
    pub(crate) fn first_order(
        scores: &'a Scores<'a>,
        ModelNodes { nodes, watched, unit }: ModelNodes,
        core: Option<OrderedNodes>,
        echoes: &Echoes,
        monitor: &Monitor,
    ) -> Result<Self, Halt> {
        let influence = core.map(|core| Influence::new(scores, core, watched, monitor)).transpose()?;
        let listed = Vec::from_iter(nodes.iter().copied());
        echoes.fill(scores, &listed, monitor)?;
        monitor.spend(8 * FLOW_WORK * listed.len())?;
        let kind = Kind::FirstOrder(Sources::new(scores, &listed, echoes), influence.map(Shared::new));
        Ok(Self { scores, nodes: Shared::new(nodes), watched, unit, kind })
    }

    /// The kernel model for edits that need only the rows of the `heads`.
    pub(crate) fn kernel(
        scores: &'a Scores<'a>,
        ModelNodes { nodes, watched, unit }: ModelNodes,
        heads: &OrderedNodes,
        rows: Rows,
        monitor: &Monitor,
    ) -> Result<Self, Halt> {
        let rows = match rows {
            Rows::Solved(tolerance) => {
                let [columns, heads] = [&nodes, heads].map(|nodes| Vec::from_iter(nodes.iter().copied()));
                kernel_rows(&scores.operator(), &heads, &columns, tolerance, monitor)?
            }
            Rows::OnCore(core) => {
                let influence = Influence::new(scores, core, nodes.len(), monitor)?;
                let rows = heads.iter().filter_map(|&head| influence.row(head));
                rows.flat_map(|row| &row[..nodes.len()]).map(|&entry| f64::from(entry)).collect()
            }
        };
        let nodes = Shared::new(nodes);
        Ok(Self { scores, kind: Kind::Kernel(Kernel::new(scores, nodes.clone(), heads, rows)), nodes, watched, unit })
    }

    /// A node's place among the watched.
    pub(crate) fn place(&self, node: NodeId) -> Option<usize> {
        self.nodes.get_index_of(&node).filter(|&place| place < self.watched)
    }

    /// The length of a dense effect.
    pub(crate) fn width(&self) -> usize {
        self.watched.next_multiple_of(ROW_CHUNK)
    }

    /// Whether its effects are [dense](Shifts::Dense).
    pub(crate) fn is_dense(&self) -> bool {
        !matches!(self.kind, Kind::FirstOrder(_, None))
    }

    /// Whether one edit changes what all other sources are [worth](Self::worth).
    pub(crate) fn has_feedback(&self) -> bool {
        matches!(self.kind, Kind::Kernel(..))
    }

    pub(crate) fn new_effect(&self) -> Effect {
        let shifts =
            if self.is_dense() { Shifts::Dense(vec![0.0; self.width()]) } else { Shifts::Sparse(IndexMap::default()) };
        Effect { shifts, work: 0 }
    }

    /// Becomes `other`, a copy of this model with other edits. Returns the work.
    pub(crate) fn copy_from(&mut self, other: &Self) -> usize {
        match (&mut self.kind, &other.kind) {
            (Kind::FirstOrder(sources, _), Kind::FirstOrder(theirs, _)) => sources.copy_from(theirs),
            (Kind::Kernel(kernel), Kind::Kernel(theirs)) => {
                kernel.copy_from(theirs);
                kernel.size() / DOUBLES_PER_UNIT
            }
            _ => unreachable!("the copies of a model are of one kind"),
        }
    }

    /// Makes the sources send at these true `values` of the graph with the edits so far.
    pub(crate) fn calibrate(&mut self, values: &[f64]) {
        match &mut self.kind {
            Kind::FirstOrder(sources, _) => sources.calibrate(values),
            Kind::Kernel(kernel) => kernel.calibrate(values),
        }
    }

    /// How much of a unit that enters at one watched node reaches another, or itself.
    pub(crate) fn passed_on(&self, from: usize, to: usize) -> f32 {
        match &self.kind {
            Kind::FirstOrder(_, Some(influence)) => influence.watched_row(from)[to],
            Kind::Kernel(kernel) => kernel.entry(from, to) as f32,
            Kind::FirstOrder(_, None) => f32::from(from == to),
        }
    }

    /// What a link that `source` has, or has been given, carries now.
    pub(crate) fn carried(&self, source: NodeId, weight: f64) -> f64 {
        match &self.kind {
            Kind::FirstOrder(sources, _) => sources.carried(source, weight),
            Kind::Kernel(kernel) => kernel.carried(source, weight, 0.0),
        }
    }

    /// About what a further link from `source` would bring, less what it would take from its other new links.
    pub(crate) fn worth(&self, source: NodeId, weight: f64) -> f64 {
        match &self.kind {
            Kind::FirstOrder(sources, _) => sources.worth(source, weight),
            Kind::Kernel(kernel) => kernel.carried(source, weight, weight),
        }
    }

    /// Sets `effect` to what the `arcs` of one edit would do. Returns false if the model cannot hold them, or if they
    /// would put alpha out of range.
    #[must_use]
    pub(crate) fn preview(&self, arcs: &[Arc], effect: &mut Effect) -> bool {
        let Effect { shifts, work } = effect;
        match (&self.kind, shifts) {
            (Kind::FirstOrder(sources, _), Shifts::Sparse(shifts)) => {
                shifts.clear();
                let mut add = |node, amount: f64| {
                    *work += FLOW_WORK;
                    self.place(node)
                        .into_iter()
                        .for_each(|place| *shifts.entry(place).or_default() += amount / self.unit);
                };
                sources.flows(arcs, |flow| match flow {
                    Flow::Into(head, amount) => add(head, amount),
                    Flow::Onward(tail, amount) => {
                        for (head, weight) in self.scores.graph().weighted_successors(tail) {
                            add(head, self.scores.formula.passed_on(amount, weight, self.scores.out_weight(tail)));
                        }
                    }
                });
            }
            (Kind::FirstOrder(sources, Some(influence)), Shifts::Dense(shifts)) => {
                shifts.fill(0.0);
                sources.flows(arcs, |flow| {
                    let (Flow::Into(node, amount) | Flow::Onward(node, amount)) = flow;
                    let amount = (amount / self.unit) as f32;
                    *work += FLOW_WORK;
                    let Some(row) = influence.row(node).filter(|_| amount != 0.0) else { return };
                    *work += row.len() / SINGLES_PER_UNIT;
                    vectorized(
                        #[inline(always)]
                        || add_scaled(shifts, amount, row),
                    );
                    if let (Flow::Onward(..), Some(own)) = (flow, self.place(node)) {
                        shifts[own] -= amount;
                    }
                });
            }
            (Kind::Kernel(kernel), Shifts::Dense(shifts)) => {
                shifts.fill(0.0);
                let Some(read) = kernel.preview(arcs, self.unit, &mut shifts[..self.watched]) else { return false };
                *work += arcs.len() * FLOW_WORK + read / DOUBLES_PER_UNIT;
            }
            _ => unreachable!("an effect is made by its model"),
        }
        true
    }

    /// Makes the `arcs` of one edit, and sets `effect` to what they did. Where [`preview`](Self::preview) returns
    /// false, so does this, and nothing changes.
    #[must_use]
    pub(crate) fn apply(&mut self, arcs: &[Arc], effect: &mut Effect) -> bool {
        if let (Kind::Kernel(kernel), Shifts::Dense(shifts)) = (&mut self.kind, &mut effect.shifts) {
            let updated = kernel.apply(arcs, self.unit, &mut shifts[..self.watched]);
            effect.work += updated.unwrap_or(0) / DOUBLES_PER_UNIT;
            return updated.is_some();
        }
        let is_held = self.preview(arcs, effect);
        if let Kind::FirstOrder(sources, _) = &mut self.kind {
            sources.enter(arcs);
        }
        is_held
    }
}
