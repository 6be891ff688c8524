//! The first-order effect of any edit on a few watched nodes, under either rule.
//!
//! With `K` the original kernel and `x'` the edited scores, `x' - x = K^T y` exactly, where `y` is
//! the change in what the edited sources send. So the columns of `K` at the watched nodes turn an edit
//! into a short vector. They are solved on a core of the graph, and `x'` is taken from the last
//! design that was solved in full. Nothing here is trusted; every design is tried on the whole graph.

use foldhash::HashMap;
use indexmap::IndexSet;
use rayon::prelude::*;

use super::Scores;
use crate::graph::{Arc, NodeId};
use crate::monitor::{Halt, Monitor};

const MOST_SWEEPS: usize = 24;
/// Sweeps end once no entry moves by this share of what one link passes on.
const SETTLED: f32 = 2e-3;
/// Columns are solved in panels of this many, each on one thread.
const PANEL: usize = 64;

pub(crate) struct Influence<'a> {
    scores: &'a Scores<'a>,
    /// The watched nodes first.
    core: IndexSet<NodeId, foldhash::fast::RandomState>,
    watched: usize,
    /// `K(core node, watched node)`, a row for each core node.
    kernel: Vec<f32>,
    /// The score at which each core node sends.
    sending: Vec<f64>,
    echoes: Vec<f64>,
}

/// What the edits so far have made of their sources. Only a rule that divides needs it.
#[derive(Debug, Clone, Default)]
pub(crate) struct SourceLoads(HashMap<NodeId, SourceLoad>);

#[derive(Debug, Clone)]
struct SourceLoad {
    added_weight: f64,
    /// The effect of all its edits together.
    effect: Vec<f32>,
}

impl<'a> Influence<'a> {
    /// `core` begins with the `watched` nodes.
    pub(crate) fn new(
        scores: &'a Scores<'a>,
        core: IndexSet<NodeId, foldhash::fast::RandomState>,
        watched: usize,
        monitor: &Monitor,
    ) -> Result<Self, Halt> {
        let graph = scores.graph();
        let row = |&node: &NodeId| -> Vec<(u32, f32)> {
            let chance = |weight| scores.formula.carried(1.0, weight, scores.out_weight(node)) as f32;
            let inside = |(head, weight)| Some((core.get_index_of(&head)? as u32, chance(weight)));
            graph.weighted_successors(node).filter_map(inside).collect()
        };
        let steps: Vec<Vec<(u32, f32)>> = Vec::from_iter(&core).into_par_iter().map(row).collect();
        let strongest = steps.iter().flatten().map(|step| step.1).fold(0.0, f32::max).min(1.0);
        let solve = |panel| solve_panel(&steps, panel * PANEL..watched.min((panel + 1) * PANEL), strongest, monitor);
        let panels: Vec<_> = (0..watched.div_ceil(PANEL)).into_par_iter().map(solve).collect::<Result<_, _>>()?;
        let mut kernel = Vec::with_capacity(core.len() * watched);
        for node in 0..core.len() {
            for (at, panel) in panels.iter().enumerate() {
                kernel.extend_from_slice(&panel[node][..PANEL.min(watched - at * PANEL)]);
            }
        }
        let sending = core.iter().map(|&node| scores.value(node)).collect();
        let echoes = core.iter().map(|&node| scores.echo(node)).collect();
        Ok(Self { scores, core, watched, kernel, sending, echoes })
    }

    /// A node's place among the watched.
    pub(crate) fn place(&self, node: NodeId) -> Option<usize> {
        self.core.get_index_of(&node).filter(|&place| place < self.watched)
    }

    /// Lets the sources send at the `scores` of the graph with the edits in `loads`.
    pub(crate) fn send_at(&mut self, scores: &[f64], loads: &SourceLoads) {
        let sending = |&node: &NodeId| {
            // What an echo takes is in the true score, and in the divisor too.
            let added = loads.0.get(&node).map_or(0.0, |load| load.added_weight);
            let drained =
                if added > 0.0 { self.divisor(node, added) / (self.scores.out_weight(node) + added) } else { 1.0 };
            scores[node.index()] * drained
        };
        self.sending = self.core.iter().map(sending).collect();
    }

    /// What a source's score is divided by once it has `added` out-weight more. New links drain its echo.
    fn divisor(&self, source: NodeId, added: f64) -> f64 {
        let echo = self.core.get_index_of(&source).map_or(0.0, |at| self.echoes[at]);
        self.scores.out_weight(source) + added + echo * added.max(0.0)
    }

    fn add_row(&self, effect: &mut [f32], factor: f64, node: NodeId) {
        if let Some(row) = self.core.get_index_of(&node) {
            add_scaled(effect, factor as f32, &self.kernel[row * self.watched..][..self.watched]);
        }
    }

    /// Sets `effect` to what `arcs` add to the watched scores, on top of the edits in `loads`.
    pub(crate) fn effect(&self, loads: &SourceLoads, arcs: &[Arc], effect: &mut Vec<f32>) {
        effect.clear();
        effect.resize(self.watched, 0.0);
        for same in arcs.chunk_by(|a, b| a.tail == b.tail) {
            self.add_effect(loads, same, effect);
        }
    }

    /// Like [`effect`](Self::effect), and enters the arcs in `loads`.
    pub(crate) fn commit(&self, loads: &mut SourceLoads, arcs: &[Arc], effect: &mut Vec<f32>) {
        self.effect(loads, arcs, effect);
        for same in arcs.chunk_by(|a, b| a.tail == b.tail).filter(|_| self.scores.divides()) {
            let mut own = vec![0.0; self.watched];
            self.add_effect(loads, same, &mut own);
            let fresh = || SourceLoad { added_weight: 0.0, effect: vec![0.0; self.watched] };
            let load = loads.0.entry(same[0].tail).or_insert_with(fresh);
            load.added_weight += same.iter().map(|arc| arc.weight).sum::<f64>();
            add_scaled(&mut load.effect, 1.0, &own);
        }
    }

    /// What is left of the worth of a new link from `source`, which also takes from the links in `loads`.
    pub(crate) fn freshness(&self, loads: &SourceLoads, source: NodeId, weight: f64) -> f64 {
        let Some(load) = loads.0.get(&source).filter(|load| load.added_weight > 0.0) else { return 1.0 };
        let spread = |added: f64| self.divisor(source, added) * self.divisor(source, added + weight);
        spread(0.0) / spread(load.added_weight)
    }

    fn add_effect(&self, loads: &SourceLoads, arcs: &[Arc], effect: &mut [f32]) {
        let tail = arcs[0].tail;
        let score = self.core.get_index_of(&tail).map_or(self.scores.value(tail), |at| self.sending[at]);
        let load = loads.0.get(&tail);
        let added: f64 = arcs.iter().map(|arc| arc.weight).sum();
        let added_before = load.map_or(0.0, |load| load.added_weight);
        let old_weight = self.divisor(tail, added_before);
        let new_weight = self.divisor(tail, added_before + added);
        let is_bare = self.scores.divides() && new_weight <= 1e-9 * old_weight;
        for arc in arcs.iter().filter(|_| !is_bare) {
            self.add_row(effect, self.scores.formula.carried(score, arc.weight, new_weight), arc.head);
        }
        if !self.scores.divides() || added == 0.0 {
            return;
        }
        // The other links lose this share of what they carry.
        let dilution = if is_bare { 1.0 } else { added / new_weight };
        self.add_row(effect, -dilution * score, tail);
        if let Some(place) = self.place(tail) {
            effect[place] += (dilution * score) as f32;
        }
        if let Some(load) = load {
            let shrinkage = if is_bare { 1.0 } else { 1.0 - old_weight / new_weight };
            add_scaled(effect, -shrinkage as f32, &load.effect);
        }
    }
}

#[inline]
fn add_scaled(y: &mut [f32], scale: f32, x: &[f32]) {
    for (y, x) in y.iter_mut().zip(x) {
        *y += scale * x;
    }
}

/// Gauss-Seidel sweeps on `K = I + P K`, for a few columns at once.
fn solve_panel(
    steps: &[Vec<(u32, f32)>],
    columns: std::ops::Range<usize>,
    strongest: f32,
    monitor: &Monitor,
) -> Result<Vec<[f32; PANEL]>, Halt> {
    let mut panel = vec![[0.0; PANEL]; steps.len()];
    for _ in 0..MOST_SWEEPS {
        monitor.check()?;
        let mut moved = [0.0f32; PANEL];
        for (node, steps) in steps.iter().enumerate() {
            let mut row = [0.0; PANEL];
            if columns.contains(&node) {
                row[node - columns.start] = 1.0;
            }
            for &(head, chance) in steps {
                add_scaled(&mut row, chance, &panel[head as usize]);
            }
            for ((moved, new), old) in moved.iter_mut().zip(&mut row).zip(&panel[node]) {
                // Subnormal numbers would slow every later sum.
                *new = if *new < 1e-20 { 0.0 } else { *new };
                *moved = moved.max(*new - old);
            }
            panel[node] = row;
        }
        if moved.iter().all(|&moved| moved <= SETTLED * strongest) {
            break;
        }
    }
    Ok(panel)
}
