//! Refuting "there is a design of at most B edits".
//!
//! Each node that rises into the top k needs some arcs of its own, and those use up most of B. Only
//! the rest is free to help indirectly. The fewer are free, the more arcs each node needs, which
//! leaves fewer free. The squeeze ends in a contradiction or at a fixed point.

use super::bar::{Bar, SAFETY};
use super::pricing::{Contender, Pricing};
use crate::monitor::{Halt, Monitor};
use crate::problem::Problem;
use crate::rule::Reach;
use crate::tracker::Tracker;

/// How many seatings' worth of contenders have their arcs committed, in turn.
const LAYERS: [usize; 3] = [1, 2, 4];
const MOST_ROUNDS: usize = 12;
/// Injections are set this much above their need, so that they can be shown to cover it.
const PAD: f64 = 2e-3;
const MOST_INJECTION_STEPS: usize = 10;
/// The checks of admissibility that the squeeze may make at effort 1.
const WORK: f64 = 4e6;
/// The arcs that its solves may sweep at effort 1: under half a second.
const SWEPT: f64 = 3e8;
/// The scores are solved to this share of what one link carries.
const PRECISION: f64 = 1e-4;

pub(super) struct Squeeze<'a> {
    pricing: Pricing<'a>,
    /// The scores with the committed injections added.
    tracker: Tracker<'a>,
    tolerance: f64,

    contenders: Vec<Contender>,
    most_work: usize,
    most_swept: usize,
}

impl<'a> Squeeze<'a> {
    pub(super) fn new(
        problem: &'a Problem<'a>,
        most_edits: usize,
        effort: f64,
        monitor: &'a Monitor,
    ) -> Result<Self, Halt> {
        let heaviest = problem.rules.weight_range().1;
        let tolerance = PRECISION * (problem.scores.formula().unit_gain() * heaviest).min(1.0);
        let reach = Reach::of(problem.scores, heaviest, monitor)?;
        let mut tracker = problem.tracker(&[], monitor);
        let (bar, _) = tracker.consult(tolerance, |view| Bar::of(view, problem.quota()))?;
        let scale = (1.0 + SAFETY) / (1.0 - tolerance);
        let pricing = Pricing { problem, draft: problem.draft(), bar, reach, scale, work: Default::default() };
        let most_arcs = most_edits * problem.graph().arcs_per_link();
        let (contenders, _) = tracker.consult(tolerance, |view| {
            pricing.work.set(0);
            pricing.contenders(view, most_arcs)
        })?;
        let most_work = pricing.work.get() + (WORK * effort.max(1.0)) as usize;
        Ok(Self { pricing, tracker, tolerance, contenders, most_work, most_swept: (SWEPT * effort.max(1.0)) as usize })
    }

    pub(super) fn is_spent(&self) -> bool {
        self.pricing.work.get() > self.most_work
    }

    /// Whether committing arcs is worth the solves that it takes.
    fn may_commit(&self, useful: usize) -> bool {
        self.tracker.system().work() < self.most_swept
            && self.pricing.reach.echo(self.pricing.bar.seating.open(), useful) < 1.0
    }

    /// All arcs of `edits` edits, and how many of them can end in risers.
    fn arcs(&self, edits: usize) -> (usize, usize) {
        if self.pricing.problem.graph().is_mutual() {
            (2 * edits, edits + edits.min(self.pairs()))
        } else {
            (edits, edits)
        }
    }

    /// How many mutual links can join two risers, and so serve both.
    fn pairs(&self) -> usize {
        let risers = self.pricing.bar.seating.open();
        if self.pricing.problem.graph().is_mutual() { risers * risers.saturating_sub(1) / 2 } else { 0 }
    }

    /// A lower bound on the size of the designs with at most `edits` edits: above `edits` if there are none.
    pub(super) fn fewest(&mut self, edits: usize) -> Result<usize, Halt> {
        let (arcs, useful) = self.arcs(edits);
        let mut total = self.restart(edits)?;
        for _ in 0..MOST_ROUNDS {
            let known = |squeeze: &Self| squeeze.contenders.iter().map(|contender| contender.arcs).collect::<Vec<_>>();
            let before = known(self);
            for layers in LAYERS {
                if total > useful as f64 || total == 0.0 || self.is_spent() || !self.may_commit(useful) {
                    break;
                }
                self.eliminate(useful);
                let named = self.name(layers);
                if self.commit(&named)? {
                    let free = arcs - self.committed(&named, useful).min(arcs);
                    total = total.max(self.tighten(free, self.pricing.bar.seating.open(), useful)?);
                }
            }
            if before == known(self) {
                break;
            }
        }
        let total = total.min((useful + 1) as f64) as usize;
        Ok(total - (total / 2).min(self.pairs()))
    }

    /// A lower bound on the cost of the designs with at most `edits` edits.
    pub(super) fn cheapest(&mut self, edits: usize) -> Result<f64, Halt> {
        self.restart(edits)?;
        let pricing = &self.pricing;
        let contenders = &self.contenders;
        let (cost, _) = self.tracker.consult(self.tolerance, |view| {
            pricing.total(contenders, |at| pricing.fractional_cost(view, &contenders[at]))
        })?;
        Ok(cost * (1.0 - SAFETY) / if pricing.problem.graph().is_mutual() { 2.0 } else { 1.0 })
    }

    /// Forgets what was derived for another size, and prices the contenders with every arc free.
    fn restart(&mut self, edits: usize) -> Result<f64, Halt> {
        self.set_injections(&vec![0.0; self.contenders.len()]);
        for contender in self.contenders.iter_mut() {
            contender.arcs = 0.0;
            contender.lack = 0.0;
        }
        let (arcs, useful) = self.arcs(edits);
        self.tighten(arcs, 0, useful)
    }

    /// Prices the contenders anew. Returns the fewest arcs that the risers take in all.
    fn tighten(&mut self, free: usize, heads: usize, useful: usize) -> Result<f64, Halt> {
        let pricing = &self.pricing;
        let known = &self.contenders;
        let reach = self.pricing.reach;
        let (found, _) = self.tracker.consult(self.tolerance, |view| {
            let best = Pricing::best_scores(view, useful.max(free), pricing.scale);
            let spill = reach.spill(&best, free, heads, if heads > 0 { useful } else { 0 })?;
            let contenders = pricing.tightened(view, known, &best, spill, useful);
            let total = pricing.total(&contenders, |at| contenders[at].arcs).max(pricing.arcs_under_load(
                view,
                &contenders,
                useful,
            ));
            Some((contenders, total))
        })?;
        let Some((contenders, total)) = found else { return Ok(0.0) };
        self.contenders = contenders;
        Ok(total)
    }

    /// Rules out the contenders that would break the budget in place of even the dearest chosen one.
    fn eliminate(&mut self, useful: usize) {
        if let Some(chosen) = self.pricing.cheapest(&self.contenders, |at| self.contenders[at].arcs) {
            let others: f64 = chosen.iter().rev().skip(1).map(|(arcs, ..)| arcs).sum();
            for c in self.contenders.iter_mut().filter(|c| others + c.arcs > useful as f64) {
                c.arcs = f64::INFINITY;
            }
        }
    }

    /// Marks the cheapest seating, then the cheapest among the rest, `layers` times.
    fn name(&self, layers: usize) -> Vec<bool> {
        let able = |&at: &usize| self.contenders[at].node.is_some() && self.contenders[at].arcs.is_finite();
        let mut order: Vec<usize> = (0..self.contenders.len()).filter(able).collect();
        order.sort_by(|&a, &b| self.contenders[a].arcs.total_cmp(&self.contenders[b].arcs));
        let mut named = vec![false; self.contenders.len()];
        for _ in 0..layers {
            let mut seating = self.pricing.bar.seating.clone();
            for &at in order.iter() {
                named[at] = named[at] || seating.seat(self.contenders[at].group);
            }
        }
        named
    }

    /// The fewest arcs that named risers hold, among the seatings that take at most `useful` in all.
    fn committed(&self, named: &[bool], useful: usize) -> usize {
        let relaxed = |weight: f64| {
            let price = |at: usize| self.contenders[at].arcs * (weight + f64::from(named[at]));
            self.pricing.total(&self.contenders, price) - weight * useful as f64
        };
        // Each weight gives a Lagrangian bound. They are powers of two, so the sums are exact.
        (-2..=8).map(|power| relaxed(2f64.powi(power))).fold(0.0, f64::max).ceil() as usize
    }

    /// Injects at each named contender at least what its needed arcs can bring, those injections
    /// counted in. Says whether such a fixed point was found.
    fn commit(&mut self, named: &[bool]) -> Result<bool, Halt> {
        for _ in 0..MOST_INJECTION_STEPS {
            if self.tracker.system().work() > self.most_swept {
                break;
            }
            let pricing = &self.pricing;
            let contenders = &self.contenders;
            let (needs, _) = self.tracker.consult(self.tolerance, |view| {
                let need = |(contender, &named): (&Contender, &bool)| match contender.node {
                    Some(node) if named => pricing.gains_into(view, node).take(contender.arcs as usize).sum(),
                    _ => 0.0,
                };
                contenders.iter().zip(named).map(need).collect::<Vec<f64>>()
            })?;
            if contenders.iter().zip(&needs).all(|(c, &need)| (need..=need * (1.0 + 3.0 * PAD)).contains(&c.injected)) {
                return Ok(true);
            }
            self.set_injections(&needs.iter().map(|need| need * (1.0 + PAD)).collect::<Vec<_>>());
        }
        Ok(false)
    }

    fn set_injections(&mut self, amounts: &[f64]) {
        for (contender, &amount) in self.contenders.iter_mut().zip(amounts) {
            if amount != contender.injected
                && let Some(node) = contender.node
            {
                self.tracker.inject(node, amount - contender.injected);
                contender.injected = amount;
            }
        }
    }
}
