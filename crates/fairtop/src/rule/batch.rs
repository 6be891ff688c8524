//! Eight variants of one graph, solved in the same sweeps: a vector lane each.
//!
//! The variants differ from a solved baseline in a few arcs, so only the differences from its scores are
//! solved for, in single precision. With `q = alpha x / D` what a node sends along a unit of weight, `e` the
//! change in `q`, and `d` the change in `x`,
//!
//! ```text
//! d(v) = sum of w e(u) over the baseline's arcs u -> v  +  sum of w (q(u) + e(u)) over the variant's own.
//! ```
//!
//! The sweeps are successive over-relaxation, with a factor `r` from 1 to 2. If one changes no score by more
//! than `c`, it leaves a residual of at most `c (1 - 1/r)` plus `M c`, where M is the variant's matrix. So every
//! score is within a relative `c (2 - 1/r) / min b`, as in `solve::residual`.

use wide::{CmpGe, f32x8};

use super::Scores;
use crate::graph::{Arc, NodeId};
use crate::memory;

pub(crate) const LANES: usize = 8;

/// The changed arcs are added up for this many nodes at once.
const BLOCK: usize = 128;
/// How many arcs ahead of the sum the reads are prefetched, where there are too many nodes for the cache.
const LOOKAHEAD: usize = 48;
const CACHED_NODES: usize = 1 << 16;
/// Single precision holds weights that span at most this factor.
const WIDEST_SPAN: f64 = 1e12;
/// Rounding puts a score off by at most this share of the largest term in any sum.
const ROUNDING: f64 = 16.0 * f32::EPSILON as f64;
/// A change below this share of a value is its own rounding.
const OWN_ROUNDING: f32 = 4.0 * f32::EPSILON;
/// Adding this and taking it away again flushes subnormal numbers, which would slow every later sum.
const FLUSH: f32 = 1e-25;
/// A lane whose scores move by this many times the cutoff has diverged.
const OVERFLOW: f32 = 1e6;
/// The rate of convergence is measured in this sweep, and over-relaxation begins if it is above `SLOW_RATE`.
const MEASURED_SWEEP: usize = 4;
const SLOW_RATE: f32 = 0.3;
const MOST_RELAXATION: f32 = 1.5;
/// It ends again unless this many sweeps do as well as plain ones would have.
const PROBATION: i32 = 6;

/// A value for each variant.
type Lane = f32x8;

/// An arc, with its weight as a share of the heaviest.
#[derive(Debug, Clone, Copy)]
struct Term {
    tail: NodeId,
    head: NodeId,
    weight: f32,
}

impl Term {
    /// Whether its tail is solved after its block's terms are added up, and before its head is.
    fn is_inner(&self) -> bool {
        self.tail < self.head && self.tail.index() / BLOCK == self.head.index() / BLOCK
    }
}

/// An edited graph with its scores.
pub(crate) struct Baseline<'a> {
    original: &'a Scores<'a>,
    values: &'a [f64],
    /// The arcs of its edits, by head.
    edits: Vec<Term>,
    /// The out-weights, as shares of the heaviest weight. They are left empty where the rule does not divide.
    out_weights: Vec<f64>,
    /// `D` as the sweeps use it, which is never 0, and `q` in the same units.
    divisors: Vec<f32>,
    shares: Vec<f32>,
    /// The score that counts as 1.
    unit: f64,
    lightest: f64,
    heaviest: f64,
}

impl<'a> Baseline<'a> {
    /// `values` solve the `original` graph with the `edits`. Errors are measured at the score `cutoff`.
    pub(crate) fn new(original: &'a Scores<'a>, mut edits: Vec<Arc>, values: &'a [f64], cutoff: f64) -> Self {
        let graph = original.graph();
        let weights = || edits.iter().map(|arc| arc.weight.abs());
        let lightest = weights().fold(graph.lightest(), f64::min);
        let heaviest = weights().fold(graph.heaviest(), f64::max);
        let mut baseline = Self {
            original,
            values,
            edits: Vec::new(),
            out_weights: Vec::new(),
            divisors: Vec::new(),
            shares: Vec::new(),
            unit: cutoff,
            lightest,
            heaviest,
        };
        if original.divides() {
            baseline.out_weights = graph.nodes().map(|node| original.out_weight(node) / heaviest).collect();
            for arc in &edits {
                baseline.out_weights[arc.tail.index()] += arc.weight / heaviest;
            }
        }
        let divisor = |node: usize| {
            baseline.out_weights.get(node).map_or(1.0 / heaviest, |weight| weight.max(lightest / heaviest))
        };
        let share = |node: usize| original.alpha() * values[node] / cutoff / divisor(node);
        let nodes = || 0..values.len();
        let divisors = nodes().map(|node| divisor(node) as f32).collect();
        baseline.shares = nodes().map(|node| share(node) as f32).collect();
        baseline.divisors = divisors;
        edits.sort_by_key(|arc| arc.head);
        baseline.edits = baseline.terms(&edits);
        baseline
    }

    /// Whether single precision is enough.
    pub(crate) fn fits_lanes(&self) -> bool {
        let is_held = |values: &[f32]| values.iter().all(|value| value.is_finite());
        let alpha = self.original.alpha() as f32;
        self.heaviest <= WIDEST_SPAN * self.lightest
            && alpha.is_normal()
            && is_held(&self.shares)
            && is_held(&self.divisors)
    }

    fn terms(&self, arcs: &[Arc]) -> Vec<Term> {
        let scale = 1.0 / self.heaviest;
        arcs.iter().map(|arc| Term { tail: arc.tail, head: arc.head, weight: (arc.weight * scale) as f32 }).collect()
    }
}

pub(crate) struct BatchSolver<'a> {
    baseline: &'a Baseline<'a>,
    /// Lists of the variants' own arcs, each with its lane and sorted by head.
    own: Vec<(usize, Vec<Term>)>,
    /// The inner ones of those and of the baseline's edits, by tail, each with 1 in the lanes that have it.
    inner: Vec<(Term, Lane)>,
    /// `e`.
    moved: Vec<Lane>,
    /// Each variant's `D`. It is empty where the rule does not divide.
    divisors: Vec<Lane>,
    /// The largest term or sum so far.
    largest: Lane,
    relaxation: f32,
    /// Each sweep's largest change in any lane.
    history: Vec<f32>,
}

impl<'a> BatchSolver<'a> {
    /// Each of up to [`LANES`] variants is the baseline with some arcs added or, by a negative weight, taken
    /// away. Those come in lists that are sorted by head.
    pub(crate) fn new<const LISTS: usize>(
        baseline: &'a Baseline<'a>,
        variants: impl Iterator<Item = [Vec<Arc>; LISTS]>,
    ) -> Self {
        let nodes = baseline.values.len();
        let mut divisors = memory::with_capacity(baseline.out_weights.len());
        divisors.extend(baseline.divisors[..baseline.out_weights.len()].iter().map(|&divisor| Lane::splat(divisor)));
        let mut added = memory::zeroed::<f64>(divisors.len());
        let scale = 1.0 / baseline.heaviest;
        let mut own = Vec::new();
        for (lane, lists) in variants.enumerate() {
            if !divisors.is_empty() {
                for arc in lists.iter().flatten() {
                    added[arc.tail.index()] += arc.weight;
                }
            }
            for ((added, out_weight), divisors) in added.iter_mut().zip(&baseline.out_weights).zip(&mut divisors) {
                // A node without links keeps its divisor: whatever it sends is taken away again.
                let out_weight = out_weight + std::mem::take(added) * scale;
                if out_weight * baseline.heaviest > baseline.lightest / 2.0 {
                    divisors.as_array_mut()[lane] = out_weight as f32;
                }
            }
            own.extend(lists.iter().map(|arcs| (lane, baseline.terms(arcs))));
        }
        let mut inner: Vec<(Term, Lane)> = baseline.edits.iter().map(|&term| (term, Lane::ONE)).collect();
        inner.retain(|(term, _)| term.is_inner());
        for (lane, terms) in &own {
            inner.extend(terms.iter().filter(|term| term.is_inner()).map(|&term| (term, only(*lane))));
        }
        inner.sort_by_key(|(term, _)| term.tail);
        // A divisor's rounding shows in all that its node sends.
        let largest = if divisors.is_empty() { Lane::ZERO } else { Lane::ONE };
        Self {
            baseline,
            own,
            inner,
            moved: memory::zeroed(nodes),
            divisors,
            largest,
            relaxation: 1.0,
            history: Vec::new(),
        }
    }

    /// Sweeps once, and returns the relative error that is left in each lane, apart from rounding.
    pub(crate) fn sweep(&mut self) -> [f64; LANES] {
        let rows = self.baseline.original.graph().incoming();
        let unit = 1.0 / self.baseline.heaviest;
        // Each case is compiled apart, so that no test is left in the loop over a row.
        let changes = match (rows.weights(), self.moved.len() > CACHED_NODES) {
            _ if self.history.is_empty() => self.first_sweep(),
            (None, false) => self.sweep_rows::<false>(|_, sent| sent),
            (None, true) => self.sweep_rows::<true>(|_, sent| sent),
            (Some(weights), false) => self.sweep_rows::<false>(|at, sent| sent * (weights[at] * unit) as f32),
            (Some(weights), true) => self.sweep_rows::<true>(|at, sent| sent * (weights[at] * unit) as f32),
        };
        let changes = self.largest.cmp_ge(Lane::splat(OVERFLOW)).blend(Lane::splat(f32::INFINITY), changes).to_array();
        let scale = f64::from(2.0 - 1.0 / self.relaxation) * self.baseline.unit / self.baseline.original.residual_unit;
        self.history.push(changes.into_iter().filter(|change| change.is_finite()).fold(0.0, f32::max));
        self.choose_relaxation();
        changes.map(|change| f64::from(change) * scale)
    }

    /// Young's factor is the best for a symmetric graph. On others it may do harm, so it must prove itself.
    fn choose_relaxation(&mut self) {
        let Some(&[before, measured]) = self.history.get(MEASURED_SWEEP - 1..=MEASURED_SWEEP) else { return };
        let rate = measured / before;
        let since = (self.history.len() - 1 - MEASURED_SWEEP) as i32;
        if since == 0 && (SLOW_RATE..1.0).contains(&rate) {
            self.relaxation = (2.0 / (1.0 + (1.0 - rate).sqrt())).min(MOST_RELAXATION);
        } else if since % PROBATION == 0 && self.history[self.history.len() - 1] > measured * rate.max(0.8).powi(since)
        {
            self.relaxation = 1.0;
        }
    }

    /// The relative error that rounding may leave at the cutoff.
    pub(crate) fn rounding(&self, lane: usize) -> f64 {
        ROUNDING * f64::from(self.largest.to_array()[lane])
    }

    /// It takes `e = 0` throughout, so that only the variants' own arcs count.
    fn first_sweep(&mut self) -> Lane {
        let mut changes = Lane::ZERO;
        let mut next_own = vec![0; self.own.len()];
        for block in blocks(self.moved.len()) {
            let sums = self.own_sums::<false>(&mut next_own, block.end);
            for node in block {
                self.store(node, sums[node % BLOCK], &mut changes);
            }
        }
        changes
    }

    /// `weighted` multiplies by the weight of the graph's arc at a position.
    fn sweep_rows<const PREFETCHES: bool>(&mut self, weighted: impl Fn(usize, Lane) -> Lane) -> Lane {
        let rows = self.baseline.original.graph().incoming();
        let (tails, offsets) = rows.block(0..rows.nodes());
        let mut changes = Lane::ZERO;
        let mut next_own = vec![0; self.own.len()];
        let mut edits = self.baseline.edits.iter().peekable();
        let mut next_inner = 0;
        for block in blocks(self.moved.len()) {
            let mut sums = self.own_sums::<true>(&mut next_own, block.end);
            while let Some(term) = edits.next_if(|term| term.head.index() < block.end) {
                sums[term.head.index() % BLOCK] += term.weight * self.moved[term.tail.index()];
            }
            for node in block {
                let moved = self.moved.as_slice();
                // Two sums in turn halve the wait for each addition.
                let mut parts = [sums[node % BLOCK], Lane::ZERO];
                for (at, tail) in (offsets[node]..).zip(&tails[offsets[node]..offsets[node + 1]]) {
                    if PREFETCHES && let Some(ahead) = tails.get(at + LOOKAHEAD) {
                        memory::prefetch(moved, ahead.index());
                    }
                    parts = [parts[1], parts[0] + weighted(at, moved[tail.index()])];
                }
                let step = self.store(node, parts[0] + parts[1], &mut changes);
                while let Some((term, lanes)) = self.inner.get(next_inner).filter(|(term, _)| term.tail.index() == node)
                {
                    sums[term.head.index() % BLOCK] += term.weight * *lanes * step;
                    next_inner += 1;
                }
            }
        }
        changes
    }

    /// What the variants' own arcs bring the nodes of the block with this `end`. `next` is each list's first arc into it.
    fn own_sums<const HAS_MOVED: bool>(&mut self, next: &mut [usize], end: usize) -> [Lane; BLOCK] {
        let shares = self.baseline.shares.as_slice();
        let moved = self.moved.as_slice();
        let mut sums = [Lane::ZERO; BLOCK];
        for ((lane, terms), next) in self.own.iter().zip(next) {
            let lane = lane % LANES;
            let mut largest = 0;
            let mut at = *next;
            while let Some(term) = terms.get(at).filter(|term| term.head.index() < end) {
                if let Some(ahead) = terms.get(at + LOOKAHEAD / 2) {
                    memory::prefetch(shares, ahead.tail.index());
                    if HAS_MOVED {
                        memory::prefetch(moved, ahead.tail.index());
                    }
                }
                let more = if HAS_MOVED { moved[term.tail.index()].as_array_ref()[lane] } else { 0.0 };
                let carried = term.weight * (shares[term.tail.index()] + more);
                sums[term.head.index() % BLOCK].as_array_mut()[lane] += carried;
                // Magnitudes order like their bits.
                largest = carried.abs().to_bits().max(largest);
                at += 1;
            }
            *next = at;
            self.largest = self.largest.max(only(lane) * f32::from_bits(largest));
        }
        sums
    }

    /// Moves a node's `e` toward what its `d` gives, and notes the change in `d`. Returns that in `e`.
    #[inline(always)]
    fn store(&mut self, node: usize, sum: Lane, changes: &mut Lane) -> Lane {
        let alpha = self.baseline.original.alpha() as f32;
        let (divisors, diluted) = self.division(node);
        let old = self.moved[node];
        let step = self.relaxation * ((alpha * sum - diluted) / divisors - old);
        let new = old + step + FLUSH - FLUSH;
        *changes = changes.fast_max((step.abs() - OWN_ROUNDING * new.abs()) * divisors * alpha.recip());
        self.largest = sum.abs().fast_max(self.largest);
        self.moved[node] = new;
        step
    }

    /// A node's divisors, and `q` times their change.
    #[inline(always)]
    fn division(&self, node: usize) -> (Lane, Lane) {
        let usual = Lane::splat(self.baseline.divisors[node]);
        let divisors = self.divisors.get(node).copied().unwrap_or(usual);
        (divisors, self.baseline.shares[node] * (divisors - usual))
    }

    /// Alpha times `d`.
    #[inline(always)]
    fn sent(&self, node: usize) -> Lane {
        let (divisors, diluted) = self.division(node);
        self.moved[node] * divisors + diluted
    }

    /// How far a node's score is from the baseline's.
    pub(crate) fn moved(&self, node: NodeId, lane: usize) -> f64 {
        f64::from(self.sent(node.index()).to_array()[lane]) * self.baseline.unit / self.baseline.original.alpha()
    }

    pub(crate) fn score(&self, node: NodeId, lane: usize) -> f64 {
        (self.baseline.values[node.index()] + self.moved(node, lane)).max(0.0)
    }

    /// The nodes that score at least `floor` in some lane, but for rounding.
    pub(crate) fn reaching(&self, floor: f64) -> Vec<NodeId> {
        let scale = self.baseline.original.alpha() / self.baseline.unit;
        let reaches = |node: &NodeId| {
            let gap = (floor - self.baseline.values[node.index()]) * scale;
            floor == 0.0 || self.sent(node.index()).cmp_ge(Lane::splat(gap as f32)).any()
        };
        self.baseline.original.graph().nodes().filter(reaches).collect()
    }
}

/// 1 in one lane, and 0 in the others.
fn only(lane: usize) -> Lane {
    Lane::new(std::array::from_fn(|other| f32::from(other == lane)))
}

fn blocks(nodes: usize) -> impl Iterator<Item = std::ops::Range<usize>> {
    (0..nodes).step_by(BLOCK).map(move |first| first..nodes.min(first + BLOCK))
}
