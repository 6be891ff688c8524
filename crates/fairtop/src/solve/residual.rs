//! Solving `x = b + M x` to a proved error, for a `b` and a non-negative `M` that may change.
//!
//! The state is a settled part and a residual, with `x = settled + K^T residual` at all times. The
//! kernel `K` is not negative. So with `s` the solution for `b = 1`,
//!
//! ```text
//! |x(v) - settled(v)| <= max |residual| * s(v)     at every node v.
//! ```
//!
//! While the large residuals are few they are pushed along their out-edges. Once they spread, whole
//! sweeps take over, and Krylov steps where sweeps gain too little.

use rayon::prelude::*;

use super::components::Components;
use super::operator::Operator;
use super::sweep::{MANY_SWEEPS, Quantized};
use super::vector::{CACHED, par_add_scaled, peak, update_parts};
use super::{krylov, spectral};
use crate::graph::NodeId;
use crate::memory;
use crate::monitor::{Halt, Monitor};

/// The tightest error that anything asks for: a hundredth of a tie.
pub(crate) const FINEST: f64 = 1e-12;
/// The spectral radius of `M` must stay below this. Closer to 1, rounding swamps the solution.
pub(crate) const CRITICAL: f64 = 1.0 - 1e-9;
/// Residuals below this are not listed; refining past it costs a scan.
const IDLE: f64 = 1e-10;
/// A pushed arc costs about as much as this many swept ones.
const PUSH_COST: usize = 8;
/// Sweeps after which convergence is in doubt.
const STALLED: usize = 150;
const OVERFLOW: f64 = 1e150;
/// Krylov steps pay where a sweep leaves more than this share of the residual.
const SLOW_RATE: f64 = 0.25;
/// The most that one run of Krylov steps on rounded values can shrink a residual by.
const KRYLOV_REACH: f64 = 1e-7;
/// Where one arc multiplies a score by more than this, Krylov steps overshoot so far that rounding swamps the small scores.
const STRONGEST_KRYLOV_STEP: f64 = 1e3;
/// How many heads of a pushed node are prefetched.
const PREFETCHED: usize = 64;

#[derive(Debug, Clone)]
pub(crate) struct ResidualSolver {
    settled: Vec<f64>,
    residual: Vec<f64>,
    /// What a sweep moves from the residual to the settled part.
    moved: Quantized,
    /// At least the largest residual.
    error: f64,
    /// Every node whose residual is above `IDLE`, or `None` where nobody has looked.
    active: Option<Vec<NodeId>>,
    is_active: Vec<bool>,
    /// The nodes that took an injection since the last push. Kept only beside `active`.
    fresh: Vec<NodeId>,
    /// At least the largest residual of the other nodes, which spares a push a look at them all.
    largest_idle: f64,
    /// The nodes whose settled part changed, or `None` for all.
    changed: Option<Vec<NodeId>>,
    /// The work so far, in swept arcs or their worth.
    work: usize,
}

/// What a pass over the residual found.
#[derive(Clone, Copy, Default)]
struct Survey {
    peak: f64,
    total: f64,
    /// The arcs out of the nodes that are above the tolerance.
    work: usize,
}

impl ResidualSolver {
    /// A system that is solved already.
    pub(crate) fn at_rest(settled: Vec<f64>) -> Self {
        let n = settled.len();
        let residual = memory::zeroed(n);
        let is_active = vec![false; n];
        Self {
            settled,
            residual,
            moved: Quantized::default(),
            error: 0.0,
            active: Some(Vec::new()),
            is_active,
            fresh: Vec::new(),
            largest_idle: 0.0,
            changed: None,
            work: 0,
        }
    }

    pub(crate) fn empty(nodes: usize) -> Self {
        Self::at_rest(memory::zeroed(nodes))
    }

    pub(crate) fn resume(settled: Vec<f64>, residual: Vec<f64>) -> Self {
        let is_active = vec![false; settled.len()];
        Self {
            settled,
            error: peak(&residual),
            residual,
            moved: Quantized::default(),
            active: None,
            is_active,
            fresh: Vec::new(),
            largest_idle: 0.0,
            changed: None,
            work: 0,
        }
    }

    /// Starts from a guess, whose residual is computed anew on the whole graph.
    pub(crate) fn from_guess(operator: &Operator<'_>, base: impl Fn(usize) -> f64 + Sync, guess: Vec<f64>) -> Self {
        let mut residual = memory::zeroed(guess.len());
        operator.apply(&guess, &mut residual);
        update_parts(&mut residual, |range, residual| {
            for (at, residual) in range.zip(residual) {
                *residual += base(at) - guess[at];
            }
        });
        Self::resume(guess, residual)
    }

    pub(crate) fn work(&self) -> usize {
        self.work
    }

    /// Starts again from `b = 0`.
    pub(crate) fn clear(&mut self) {
        self.settled.fill(0.0);
        self.residual.fill(0.0);
        self.is_active.fill(false);
        self.fresh.clear();
        self.error = 0.0;
        self.largest_idle = 0.0;
        self.active = Some(Vec::new());
        self.changed = None;
    }

    pub(crate) fn values(&self) -> &[f64] {
        &self.settled
    }

    /// A value with its own residual counted in: a little closer, and within the same bound.
    pub(crate) fn value(&self, node: NodeId) -> f64 {
        self.settled[node.index()] + self.residual[node.index()]
    }

    pub(crate) fn into_values(self) -> Vec<f64> {
        self.settled
    }

    pub(crate) fn error(&self) -> f64 {
        self.error
    }

    /// The nodes that changed since the last call, or `None` for all.
    pub(crate) fn take_changed(&mut self) -> Option<Vec<NodeId>> {
        self.changed.replace(Vec::new())
    }

    pub(crate) fn mark_all_changed(&mut self) {
        self.changed = None;
    }

    /// Adds `amount` to the solution at `node`, for a system in which nothing is passed on. Rounding cannot take it below 0.
    pub(crate) fn shift(&mut self, node: NodeId, amount: f64) {
        self.settled[node.index()] = (self.settled[node.index()] + amount).max(0.0);
        if let Some(changed) = &mut self.changed {
            changed.push(node);
        }
    }

    /// Adds `amount` to `b` at `node`.
    pub(crate) fn inject(&mut self, node: NodeId, amount: f64) {
        self.residual[node.index()] += amount;
        self.error = self.error.max(self.residual[node.index()].abs());
        if let Some(active) = &mut self.active {
            if !self.is_active[node.index()] {
                self.is_active[node.index()] = true;
                active.push(node);
            }
            if self.fresh.last() != Some(&node) {
                self.fresh.push(node);
            }
        }
    }

    /// Brings every residual within `tolerance`. Says whether Krylov steps were taken: the series
    /// ends only where it converges, but they also solve systems whose series does not.
    pub(crate) fn refine(&mut self, operator: &Operator<'_>, tolerance: f64, monitor: &Monitor) -> Result<bool, Halt> {
        let mut allowance = operator.size();
        let mut extrapolated = false;
        while self.error > tolerance {
            let before = self.work;
            let is_done = self.push(operator, tolerance, &mut allowance);
            monitor.spend(self.work - before)?;
            if !is_done {
                allowance = allowance.saturating_sub(1 + operator.size() / 16);
                extrapolated |= self.sweep(operator, tolerance, allowance, monitor)?;
            }
        }
        Ok(extrapolated)
    }

    /// Pushes level by level. Gives up when a sweep is cheaper, or when `allowance` is spent.
    fn push(&mut self, operator: &Operator<'_>, tolerance: f64, allowance: &mut usize) -> bool {
        let floor = tolerance.min(IDLE);
        if floor < IDLE {
            self.active = None;
        }
        let mut active = self.active.take().unwrap_or_else(|| {
            self.largest_idle = f64::INFINITY;
            for (flag, r) in self.is_active.iter_mut().zip(&self.residual) {
                *flag = r.abs() > floor;
            }
            self.is_active.iter().enumerate().filter(|(_, flag)| **flag).map(|(at, _)| NodeId::at(at)).collect()
        });
        // Every residual above the tolerance is in `level` or `next`, and all others are within `largest_idle`.
        let mut next = std::mem::take(&mut self.fresh);
        let mut largest_idle = self.largest_idle.max(floor);
        if largest_idle > tolerance {
            next = Vec::new();
            largest_idle = floor;
            active.retain(|&node| {
                let size = self.residual[node.index()].abs();
                if size > tolerance {
                    next.push(node)
                } else {
                    largest_idle = largest_idle.max(size)
                }
                self.is_active[node.index()] = size > floor;
                size > floor
            });
        } else {
            next.sort_unstable();
            next.dedup();
        }
        while !next.is_empty() {
            let level = std::mem::take(&mut next);
            let work: usize = level.iter().map(|&node| operator.push.degree(node) + 1).sum();
            if work * PUSH_COST > operator.size() || *allowance == 0 {
                return false;
            }
            *allowance = allowance.saturating_sub(work);
            self.work += work * PUSH_COST;
            if let Some(changed) = &mut self.changed {
                changed.extend(&level);
            }
            for node in level {
                let share = operator.share(node, self.settle(node));
                for head in operator.push.row(node).iter().take(PREFETCHED) {
                    memory::prefetch(&self.residual, head.index());
                }
                operator.spread(node, |head, weight| {
                    let residual = &mut self.residual[head.index()];
                    let listed = residual.abs() > tolerance;
                    *residual += share * weight;
                    let size = residual.abs();
                    if size <= tolerance {
                        largest_idle = if size > largest_idle { size } else { largest_idle };
                    } else if !listed {
                        next.push(head);
                    }
                    if size > floor && !self.is_active[head.index()] {
                        self.is_active[head.index()] = true;
                        active.push(head);
                    }
                });
                if self.settled[node.index()].abs() > OVERFLOW {
                    *allowance = 0;
                }
            }
        }
        self.error = largest_idle;
        self.largest_idle = largest_idle;
        self.active = Some(active);
        true
    }

    fn settle(&mut self, node: NodeId) -> f64 {
        let amount = std::mem::take(&mut self.residual[node.index()]);
        self.settled[node.index()] += amount;
        amount
    }

    /// Sweeps until the tolerance is met, or what is left fits the `allowance` for pushing.
    fn sweep(
        &mut self,
        operator: &Operator<'_>,
        tolerance: f64,
        allowance: usize,
        monitor: &Monitor,
    ) -> Result<bool, Halt> {
        let mut sweeps = 0;
        let mut next_krylov = 3;
        let mut extrapolated = false;
        let mut last_total = f64::INFINITY;
        let mut order = None::<Vec<NodeId>>;
        loop {
            monitor.spend(operator.size())?;
            if let Some(order) = &order {
                self.step_in_order(operator, order);
            }
            if sweeps == 0 || order.is_some() {
                self.error = peak(&self.residual);
            }
            let survey = self.step_surveyed(operator, tolerance);
            sweeps += 1;
            if survey.peak.is_nan() || survey.peak > OVERFLOW {
                return Err(Halt::Diverged);
            }
            if survey.peak <= tolerance || (survey.work * 2 * PUSH_COST).max(1) < allowance {
                return Ok(extrapolated);
            }

            let rate = survey.total / last_total;
            last_total = survey.total;
            if sweeps >= next_krylov && rate > SLOW_RATE && survey.peak * rate.powi(5) > tolerance {
                let steps = (4 * sweeps).max(40);
                let gained = self.extrapolate(operator, tolerance, steps, order.is_some(), monitor)?;
                extrapolated |= gained;
                if self.error <= tolerance {
                    return Ok(extrapolated);
                }
                sweeps += 10;
                next_krylov = if gained { sweeps + 2 } else { 2 * sweeps };
                last_total = f64::INFINITY;
            }
            if sweeps >= STALLED && order.is_none() {
                let graph = operator.overlay.merged(operator.push);
                let components = Components::of(&graph);
                let may_diverge = operator.divisors.is_none();
                if may_diverge && operator.factor * spectral::radius_of(&graph, &components, monitor)? >= CRITICAL {
                    return Err(Halt::Diverged);
                }
                order = Some(components.into_downstream_order());
            }
        }
    }

    /// Adds one term of the series.
    pub(crate) fn step(&mut self, operator: &Operator<'_>) {
        self.step_surveyed(operator, f64::INFINITY);
    }

    /// Settles the residual as far as it rounds. What is rounded off stays in it, so nothing is lost.
    fn step_surveyed(&mut self, operator: &Operator<'_>, tolerance: f64) -> Survey {
        self.work += operator.size();
        self.moved.set(&self.residual, operator.divisors.as_deref(), Some(self.error));
        self.settle_moved(operator);
        let parts = operator.add_product(&self.moved, &mut self.residual, |first, residual| {
            let mut found = Survey { peak: peak(residual), total: 0.0, work: 0 };
            for (at, size) in residual.iter().map(|r| r.abs()).enumerate() {
                found.total += size;
                found.work += usize::from(size > tolerance) * (operator.push.degree(NodeId::at(first + at)) + 1);
            }
            found
        });
        let add = |a: Survey, b: Survey| Survey {
            peak: peak(&[a.peak, b.peak]),
            total: a.total + b.total,
            work: a.work + b.work,
        };
        let survey = parts.into_iter().fold(Survey::default(), add);
        self.error = survey.peak;
        survey
    }

    fn settle_moved(&mut self, operator: &Operator<'_>) {
        let parts = self.settled.par_chunks_mut(CACHED).zip(self.residual.par_chunks_mut(CACHED));
        parts.enumerate().for_each(|(part, (settled, residual))| {
            let moved = self.moved.values(part * CACHED..part * CACHED + settled.len());
            for (at, ((settled, residual), amount)) in settled.iter_mut().zip(residual).zip(moved).enumerate() {
                let amount = amount * operator.divisor(NodeId::at(part * CACHED + at));
                *settled += amount;
                *residual -= amount;
            }
        });
        self.active = None;
        self.changed = None;
    }

    /// A Gauss-Seidel pass: it crosses a path of any length at once, where a sweep moves one step.
    fn step_in_order(&mut self, operator: &Operator<'_>, order: &[NodeId]) {
        for &node in order {
            let share = operator.share(node, self.settle(node));
            operator.spread(node, |head, weight| self.residual[head.index()] += share * weight);
        }
    }

    /// Tries a Krylov correction, and keeps it if it halves the residual.
    fn extrapolate(
        &mut self,
        operator: &Operator<'_>,
        tolerance: f64,
        steps: usize,
        known_valid: bool,
        monitor: &Monitor,
    ) -> Result<bool, Halt> {
        if operator.strongest_step() > STRONGEST_KRYLOV_STEP {
            return Ok(false);
        }
        let goal = (0.9 * tolerance).max(KRYLOV_REACH * self.error);
        operator.push.tiles(MANY_SWEEPS);
        let mut difference = operator.rounded_difference();
        let counted = |x: &[f64], y: &mut [f64]| {
            self.work += operator.size();
            // The Krylov solver asks the monitor itself whether to go on.
            _ = monitor.spend(operator.size());
            difference(x, y);
        };
        let correction = krylov::solve(counted, &self.residual, goal, steps, monitor)?;
        let known_valid = known_valid || operator.divisors.is_some();
        let size = peak(&correction);
        // At exactly 1/rho a vast correction leaves no residual, by rounding alone.
        if !size.is_finite() || (!known_valid && size > 1e7 * self.error) {
            return Ok(false);
        }
        let mut residual = memory::zeroed(correction.len());
        operator.apply(&correction, &mut residual);
        update_parts(&mut residual, |range, residual| {
            for (at, residual) in range.zip(residual) {
                *residual = (*residual - correction[at]) + self.residual[at];
            }
        });
        let error = peak(&residual);
        let gained = error <= 0.5 * self.error;
        if gained {
            par_add_scaled(&mut self.settled, 1.0, &correction);
            self.residual = residual;
            self.error = error;
        }
        Ok(gained)
    }
}
