//! Lazy greedy covering (Minoux 1978): make the edit that takes most off the total violation for its
//! cost, and look again only at the node whose best edit was the most promising.

use std::collections::BinaryHeap;

use fastrand::Rng;

use super::demand::{Cushion, Demand, Mobility};
use super::design::{Design, Sense, is_met};
use super::leads::Lead;
use super::model::Model;
use crate::graph::{Action, Change, Edit, NodeId};
use crate::limits::cheaper;
use crate::monitor::{Halt, Monitor};

/// Side effects and nodes that turn out to be stuck call for a new demand, at most this often.
const MOST_PASSES: usize = 24;
/// How many of a list's best open leads are tried.
const TRIED_LEADS: usize = 2;
/// How many of the neediest nodes are tried as the other end of an edit.
const TRIED_PARTNERS: usize = 2;
/// How many nodes are looked at for somewhere harmless to put a link.
const MOST_PARKING_TRIES: usize = 200;
/// A node's best edit is taken at once if it has this share of the next node's last known merit.
const NEARLY_BEST: f64 = 0.98;
const SHUNNING_PENALTY: f64 = 4.0;
/// An edit must take this share of a typical one's effect off the violation, or of its node's lack.
const LEAST_USE: f64 = 0.02;
/// What a check of admissibility, a look-up and a new demand cost, in scores touched.
const CHECK_WORK: usize = 100;
const LOOKUP_WORK: usize = 10;
const DEMAND_WORK_PER_NODE: usize = 150;

/// How a fill departs from plain greed.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct FillOptions {
    /// Blurs the choices by up to this share.
    pub(super) noise: f64,
    /// A node that is rather not to be moved.
    pub(super) shunned: Option<usize>,
    pub(super) cushion: Cushion,
}

/// Fills and prunes designs, and counts its work in scores touched.
pub(super) struct Filler<'m, 'a> {
    pub(super) model: &'m Model<'a>,
    pub(super) random: Rng,
    pub(super) work: usize,
    monitor: &'m Monitor,
    effect: Vec<f32>,
}

/// The nodes that are furthest below their intervals, and above.
struct Partners {
    needy: Vec<NodeId>,
    surplus: Vec<NodeId>,
}

impl<'m, 'a> Filler<'m, 'a> {
    pub(super) fn new(model: &'m Model<'a>, random: Rng, monitor: &'m Monitor) -> Self {
        Self { model, random, work: 0, monitor, effect: Vec::new() }
    }

    /// Makes edits until the target is met with cutoffs near `levels`, and says whether it is.
    /// Gives up past the cost `limit`.
    pub(super) fn fill(
        &mut self,
        design: &mut Design<'a>,
        levels: &[f64],
        limit: f64,
        options: FillOptions,
    ) -> Result<bool, Halt> {
        let model = self.model;
        let mut levels = levels.to_vec();
        let mut mobility = Mobility::of(model);
        for factor in mobility.rising.iter_mut().chain(&mut mobility.falling) {
            *factor *= 1.0 + options.noise * self.random.f64();
        }
        if let Some(node) = options.shunned {
            mobility.rising[node] *= SHUNNING_PENALTY;
            mobility.falling[node] *= SHUNNING_PENALTY;
        }
        let is_certain = model.hazards.is_none();
        let mut widening = 1.0;
        for _ in 0..MOST_PASSES {
            self.monitor.check()?;
            self.work += DEMAND_WORK_PER_NODE * model.watched.len() * levels.len();
            design.sort();
            if is_certain && design.is_met(model) {
                return Ok(true);
            }
            let Some(demand) = Demand::choose(model, design, &mut levels, &mobility, options.cushion, widening) else {
                return Ok(false);
            };
            if (0..model.watched.len()).all(|node| demand.lack(design, node) == 0.0) {
                if !is_certain && design.is_met(model) {
                    return Ok(true);
                }
                // A third node can hold the cutoff between two rivals, so that they need twice the margin.
                widening += 0.5;
            }
            if !self.cover(design, &demand, &mut mobility, limit, options.noise)? {
                return Ok(false);
            }
        }
        // Under uncertainty, what is left are side effects far smaller than a cushion.
        Ok(design.is_met(model))
    }

    /// Serves each node that is outside its interval, or marks it as stuck. Returns false past the `limit`.
    fn cover(
        &mut self,
        design: &mut Design<'a>,
        demand: &Demand,
        mobility: &mut Mobility,
        limit: f64,
        noise: f64,
    ) -> Result<bool, Halt> {
        let model = self.model;
        let mut open: Vec<usize> = (0..model.watched.len()).filter(|&node| demand.lack(design, node) != 0.0).collect();
        // Positive floats order like their bits.
        let mut queue: BinaryHeap<(u64, usize)> = open.iter().map(|&node| (u64::MAX, node)).collect();
        let calm = vec![0.0; model.watched.len()];
        let mut violation = demand.violation(design, &calm, 1.0);
        let mut partners = self.partners(design, demand, &mut open);
        while let Some((_, node)) = queue.pop() {
            let lack = demand.lack(design, node);
            if lack == 0.0 {
                continue;
            }
            let mut best = None;
            let mut best_merit = 0.0;
            for (at, change) in self.moves(design, demand, node, &partners).into_iter().enumerate() {
                self.work += 4 * model.watched.len();
                design.preview(model, change, Sense::Make, &mut self.effect);
                let after = demand.violation(design, &self.effect, model.acceptance(change));
                let is_useful = violation - after > LEAST_USE * model.step.min(lack.abs());
                // Among edits that do as much, a weaker one wins.
                let blur = 1.0 + noise * self.random.f64() + 1e-4 * at as f64;
                let merit = (violation - after) / model.problem.rules.cost_of(change) * blur;
                if is_useful && merit > best_merit {
                    best = Some((change, after));
                    best_merit = merit;
                }
            }
            let Some((change, after)) = best else {
                let factors = if lack > 0.0 { &mut mobility.rising } else { &mut mobility.falling };
                factors[node] = f64::INFINITY;
                continue;
            };
            if queue.peek().is_none_or(|&(next, _)| best_merit >= NEARLY_BEST * f64::from_bits(next)) {
                self.monitor.check()?;
                if cheaper(limit, design.cost() + model.problem.rules.cost_of(change)) {
                    return Ok(false);
                }
                design.push(model, change);
                violation = after;
                partners = self.partners(design, demand, &mut open);
            }
            queue.push((best_merit.to_bits(), node));
        }
        Ok(true)
    }

    fn partners(&mut self, design: &Design<'_>, demand: &Demand, open: &mut Vec<usize>) -> Partners {
        self.work += 20 * open.len();
        open.retain(|&node| demand.lack(design, node) != 0.0);
        let mut lacks: Vec<(f64, NodeId)> =
            open.iter().map(|&node| (demand.lack(design, node), self.model.watched[node])).collect();
        lacks.sort_unstable_by(crate::ranking::best_first);
        let (needy, surplus) = lacks.split_at(lacks.partition_point(|&(lack, _)| lack > 0.0));
        Partners {
            needy: needy.iter().map(|entry| entry.1).collect(),
            surplus: surplus.iter().rev().map(|entry| entry.1).collect(),
        }
    }

    /// The admissible edits worth trying for a node. To add a kind of move, list it here.
    fn moves(&mut self, design: &Design<'_>, demand: &Demand, node: usize, partners: &Partners) -> Vec<Change> {
        let model = self.model;
        let Model { problem, leads, .. } = model;
        let graph = problem.graph();
        let own = model.watched[node];
        let lack = demand.lack(design, node);
        let permits = |change: &Change| design.draft.permits(*change);
        let to_needy = |edit: &dyn Fn(NodeId) -> Change| -> Vec<Change> {
            partners.needy.iter().map(|&target| edit(target)).filter(permits).take(TRIED_PARTNERS).collect()
        };
        let mut moves = Vec::new();
        if lack > 0.0 {
            moves.extend(self.pick(&leads[node].additions, lack, |change| permits(&change)));
            if problem.scores.divides() {
                moves.extend(self.freshest(design, &leads[node].additions));
            }
            moves.extend(self.pick(&leads[node].focusings, lack, |change| permits(&change)));
            for arrival in
                self.pick(&leads[node].arrivals, lack, |change| movable_arrival(model, design, change).is_some())
            {
                moves.extend(movable_arrival(model, design, arrival));
                let from_surplus =
                    partners.surplus.iter().map(|&old| Change::rewire(graph, Edit::new(arrival.source(), old), own));
                moves.extend(from_surplus.filter(permits).take(1));
            }
            if graph.is_mutual() {
                moves.extend(to_needy(&|other| problem.rules.addition(Edit::new(other, own))));
            }
            return moves;
        }
        for removal in self.pick(&leads[node].removals, -lack, |change| design.draft.may_drop(change.link())) {
            moves.extend(Some(removal).filter(permits));
            if problem.rules.allows(Action::Rewire) {
                moves.extend(to_needy(&|target| removal.moved_to(target)));
                if !problem.rules.allows(Action::Remove) || problem.has_costs() || problem.scores.divides() {
                    moves.extend(
                        parking(model, demand, removal.source()).map(|target| removal.moved_to(target)).find(permits),
                    );
                }
            }
        }
        for link in self.pick(&leads[node].dilutions, -lack, |change| design.draft.may_give(change.source())) {
            let addition = |target| problem.rules.addition(Edit::new(link.source(), target));
            moves.extend(to_needy(&addition));
            moves.extend(parking(model, demand, link.source()).map(addition).find(permits));
        }
        if graph.is_mutual() && problem.rules.allows(Action::Remove) {
            let both_ends = partners.surplus.iter().map(|&other| Change::remove(graph, Edit::new(other, own)));
            moves.extend(both_ends.filter(permits).take(TRIED_PARTNERS));
        }
        moves
    }

    /// The best open leads, one from further down, and the cheapest that closes `gap` alone.
    fn pick(&mut self, leads: &[Lead], gap: f64, is_open: impl Fn(Change) -> bool) -> Vec<Change> {
        if leads.is_empty() {
            return Vec::new();
        }
        let open = leads.iter().enumerate().filter(|(_, lead)| is_open(lead.change));
        let best: Vec<usize> = open.map(|(at, _)| at).take(TRIED_LEADS).collect();
        let Some(&last) = best.last() else { return Vec::new() };
        self.work += CHECK_WORK * (last + 4);
        let mut picked: Vec<Change> = best.iter().map(|&at| leads[at].change).collect();
        let rest = &leads[last + 1..];
        // The best by direct gain may be used up where a source divides, or do harm elsewhere.
        let depth = self.random.f64().powi(2) * rest.len() as f64;
        picked.extend(rest[depth as usize..].iter().map(|lead| lead.change).take(4).find(|&change| is_open(change)));
        let mut finishers: Vec<&Lead> = rest.iter().rev().filter(|lead| lead.amount >= gap).collect();
        finishers.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        picked.extend(finishers.into_iter().map(|lead| lead.change).take(8).find(|&change| is_open(change)));
        picked
    }

    /// The open addition that is worth most, where the best sources have been drawn on already.
    fn freshest(&mut self, design: &Design<'_>, leads: &[Lead]) -> Option<Change> {
        let mut best = None;
        let mut best_worth = 0.0;
        for lead in leads {
            if lead.amount / lead.cost <= best_worth {
                break;
            }
            self.work += LOOKUP_WORK;
            let worth = lead.amount / lead.cost * design.freshness(self.model, lead.change);
            if worth > best_worth && design.draft.permits(lead.change) {
                best = Some(lead.change);
                best_worth = worth;
            }
        }
        best
    }

    /// Drops edits, the dearest first, while a design that meets the target can do without them.
    pub(super) fn prune(&mut self, design: &mut Design<'a>) {
        let model = self.model;
        let rules = &model.problem.rules;
        let mut changes = design.changes().to_vec();
        self.random.shuffle(&mut changes);
        changes.sort_by(|&a, &b| rules.cost_of(b).total_cmp(&rules.cost_of(a)));
        design.sort();
        let mut scores = Vec::new();
        let mut order = Vec::new();
        for change in changes {
            self.work += 12 * model.watched.len();
            design.preview(model, change, Sense::Undo, &mut self.effect);
            scores.clear();
            scores.extend(design.nominal.iter().zip(&self.effect).map(|(score, &effect)| score + f64::from(effect)));
            order.clone_from(&design.order);
            if is_met(model, &scores, &mut order)
                && let Some(at) = design.changes().iter().position(|&other| other == change)
            {
                design.remove(model, at);
                design.sort();
            }
        }
    }
}

/// An arrival, with the first link of its source that may still be moved.
fn movable_arrival(model: &Model<'_>, design: &Design<'_>, arrival: Change) -> Option<Change> {
    let link = arrival.link();
    let mut removals =
        model.movable(link.source).iter().filter(|_| design.draft.is_new(link) && design.draft.may_give(link.source));
    let rewiring = removals.find(|removal| design.draft.may_drop(removal.link()))?.moved_to(link.target);
    design.draft.permits(rewiring).then_some(rewiring)
}

/// Nodes that a link from `source` may well not harm: watched ones that have no ceiling, then others
/// near the source, then any.
fn parking<'s>(model: &'s Model<'_>, demand: &'s Demand, source: NodeId) -> impl Iterator<Item = NodeId> + 's {
    let graph = model.problem.graph();
    let unbounded =
        model.watched.iter().zip(&demand.high).filter(|(_, high)| high.is_infinite()).map(|(&node, _)| node);
    let near = graph.successors(source).iter().flat_map(|&middle| graph.successors(middle)).copied();
    let others = near.take(MOST_PARKING_TRIES).chain(graph.nodes().take(MOST_PARKING_TRIES));
    let unwatched = others.filter(|&node| model.place(node).is_none());
    // A node that passes much on would lift the rivals again.
    unwatched.chain(unbounded)
}
