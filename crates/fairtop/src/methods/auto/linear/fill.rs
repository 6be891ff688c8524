//! Lazy greedy covering (Minoux 1978): make the edit that takes most off the violation for its cost, and
//! look again only at the node whose best edit was the most promising.

use std::collections::BinaryHeap;

use super::design::{LinearDesign, Sense};
use super::model::LinearModel;
use crate::graph::{Action, Change, Edit, NodeId};
use crate::limits::cheaper;
use crate::methods::auto::demand::{Contest, Levels};
use crate::methods::auto::leads::{Lead, parking, redirected};
use crate::methods::auto::lns::{Design as _, Worker};
use crate::monitor::Halt;
use crate::rule::Sharing;

/// Side effects and nodes that turn out to be stuck call for a new demand, at most this often.
const MOST_PASSES: usize = 16;
const MOST_PASSES_WITHIN_LIMIT: usize = 3;
/// How many leads from further down a list are tried, and how many are looked at for one that is open.
const DEEP_LEADS: usize = 2;
const OPEN_TRIES: usize = 6;
/// How many nodes are tried as the other end of an edit, and how many are looked at for that.
const TRIED_PARTNERS: usize = 2;
const SCANNED_PARTNERS: usize = 64;
/// The partners are listed again once this share of them may have been served.
const STALE_PARTNERS: usize = 16;
/// A node's best edit is taken at once if it has this share of the next node's last known merit.
const NEARLY_BEST: f32 = 0.98;
/// Before it is looked at, a node is taken to have an edit that is worth this many times its own violation.
const HOPE: f32 = 1.5;
const SHUNNING_PENALTY: f64 = 4.0;
/// An edit must take this share of a step off the violation, or of its node's own.
const LEAST_USE: f32 = 0.02;
/// Under uncertainty, a node is served while its own violation is this share of the whole.
const LEAST_RISK: f32 = 1e-3;
/// The levels are balanced again after this share of a design's edits.
const REBALANCING: usize = 16;
/// A node is lifted by this many deviations more than its gap, where one edit is to finish it.
const FINISHING_DEVIATIONS: f32 = 2.0;
/// Trials that fail make the tolerance a share of the violation that lies between these.
const TIGHTENING: (f64, f64) = (0.3, 0.96);

/// What steps cost in about nanoseconds: once, and for each watched node and list.
const TRY_WORK: (f64, f64) = (150.0, 0.4);
const STEP_WORK: (f64, f64) = (500.0, 4.0);
const DEMAND_WORK: (f64, f64) = (1_000.0, 60.0);
const WORK_PER_EDIT: f64 = 8.0;
/// A try costs this many times as much under uncertainty.
const UNCERTAIN_WORK: f64 = 2.5;

pub(super) type Filler<'m, 'a> = Worker<'m, LinearModel<'a>>;

/// How to repair after a move.
#[derive(Default)]
pub(in crate::methods::auto) struct LinearHint {
    /// Blurs the choices by up to this share.
    pub(super) noise: f64,
    /// Whether the members of the lists are chosen anew.
    pub(super) reseats: bool,
    /// A node that is rather not to be moved.
    pub(super) shunned: Option<usize>,
    /// Some of the edits that were taken back. Their sources may suit other nodes.
    pub(super) freed: Vec<Change>,
}

/// How far a cover goes.
#[derive(Clone, Copy, PartialEq)]
enum Until {
    /// Every mean is on its side.
    NoGaps,
    /// The violation is down to the design's tolerance, or so many edits are made.
    Tolerable(usize),
}

/// The nodes that lack most, the worst first: those that must rise, and those that must fall.
#[derive(Default)]
struct Partners {
    needy: Vec<NodeId>,
    surplus: Vec<NodeId>,
}

impl<'a> Filler<'_, 'a> {
    fn spend(&mut self, (once, per_node): (f64, f64)) {
        self.work += once + per_node * (self.model.watched.len() * self.model.problem.quotas.len()) as f64;
    }

    pub(super) fn spend_on_copy(&mut self, design: &LinearDesign<'_>) {
        self.spend(STEP_WORK);
        self.work += WORK_PER_EDIT * design.size() as f64;
    }

    /// The violation after making an edit, or taking it back.
    pub(super) fn try_edit(
        &mut self,
        design: &LinearDesign<'_>,
        change: Change,
        sense: Sense,
        effect: &mut [f32],
    ) -> f32 {
        let (once, per_node) = TRY_WORK;
        self.spend((once, if self.model.noise.is_some() { UNCERTAIN_WORK * per_node } else { per_node }));
        design.preview(self.model, change, sense, effect);
        design.violation(effect, self.model.problem.acceptance(change), sense)
    }

    /// Gives a design its first demand, and fills it up. Unless it `hedges`, only its means must meet the target.
    pub(super) fn start(
        &mut self,
        design: &mut LinearDesign<'a>,
        levels: Levels<'_>,
        hedges: bool,
    ) -> Result<bool, Halt> {
        let hint = LinearHint::default();
        let reluctance = vec![1.0; self.model.watched.len()];
        if !self.choose_demand(design, &[levels], &reluctance, 1.0) {
            return Ok(false);
        }
        let is_met = self.close_gaps(design, f64::INFINITY, &hint)?;
        if hedges { self.hedge(design, f64::INFINITY, &hint) } else { Ok(is_met) }
    }

    pub(super) fn repair(
        &mut self,
        design: &mut LinearDesign<'a>,
        limit: f64,
        hint: &LinearHint,
    ) -> Result<bool, Halt> {
        self.reseat(design, hint);
        if self.model.noise.is_some() { self.hedge(design, limit, hint) } else { self.close_gaps(design, limit, hint) }
    }

    /// Chooses the members of the lists anew at the present levels, if the hint asks for that.
    fn reseat(&mut self, design: &mut LinearDesign<'a>, hint: &LinearHint) {
        if hint.reseats {
            let mut reluctance: Vec<f64> =
                (0..self.model.watched.len()).map(|_| 1.0 + hint.noise * self.random.f64()).collect();
            if let Some(node) = hint.shunned {
                reluctance[node] *= SHUNNING_PENALTY;
            }
            let present = design.demand.clone();
            self.choose_demand(design, &[Levels::Of(&present)], &reluctance, 1.0);
        }
    }

    /// Gives a design the cheapest demand at any level. Says whether the contenders can fill the lists.
    pub(super) fn choose_first_demand(&mut self, design: &mut LinearDesign<'a>) -> bool {
        let levels: Vec<Levels<'_>> = self.model.level_shares(super::GRID).into_iter().map(Levels::Between).collect();
        self.choose_demand(design, &levels, &vec![1.0; self.model.watched.len()], 1.0)
    }

    /// Under uncertainty, makes edits up to the cost `limit` while they lower the violation.
    pub(super) fn fill_up(&mut self, design: &mut LinearDesign<'a>, limit: f64, hint: &LinearHint) -> Result<(), Halt> {
        self.reseat(design, hint);
        design.tolerance = 0.0;
        let mut reluctance = vec![1.0; self.model.watched.len()];
        loop {
            let size = design.size();
            let is_within_limit =
                self.cover(design, Until::Tolerable(1 + size / REBALANCING), limit, hint, &mut reluctance)?;
            self.spend(STEP_WORK);
            design.balance(self.model, &mut self.random);
            if design.size() == size || !is_within_limit {
                return Ok(());
            }
        }
    }

    /// Says whether the contenders can fill the lists.
    fn choose_demand(
        &mut self,
        design: &mut LinearDesign<'_>,
        levels: &[Levels<'_>],
        reluctance: &[f64],
        widening: f64,
    ) -> bool {
        let model = self.model;
        let problem = model.problem;
        for _ in levels {
            self.spend(DEMAND_WORK);
        }
        design.sort();
        let field = Contest {
            quotas: &problem.tightened_quotas(design.spare, problem.quota().margin()),
            groups: &model.group_of,
            scores: &design.mean,
            order: &design.order,
            prices: &model.prices,
            reluctance,
            lead: model.lead(widening),
            unit_cost: model.unit_cost,
        };
        let demand = field.cheapest_demand(levels.iter().copied(), problem.rules.allows(Action::Rewire));
        demand.map(|demand| design.set_demand(model, demand)).is_some()
    }

    /// Makes edits until the target is met, and says whether it is. Gives up past the cost `limit`.
    fn close_gaps(&mut self, design: &mut LinearDesign<'a>, limit: f64, hint: &LinearHint) -> Result<bool, Halt> {
        let model = self.model;
        let mut reluctance = vec![1.0; model.watched.len()];
        let mut widening = 1.0;
        for _ in 0..if limit.is_finite() { MOST_PASSES_WITHIN_LIMIT } else { MOST_PASSES } {
            let size = design.size();
            let is_within_limit = self.cover(design, Until::NoGaps, limit, hint, &mut reluctance)?;
            self.spend(STEP_WORK);
            let has_gaps = (0..model.watched.len()).any(|node| design.gap(model, node).0 > 0.0);
            if model.noise.is_some() && !has_gaps {
                return Ok(true);
            } else if model.noise.is_none() && design.is_met(model) {
                self.prune(design);
                return Ok(true);
            } else if !is_within_limit {
                break;
            } else if !has_gaps {
                // A third node can hold the cutoff between two rivals, so that they need twice the margin.
                widening += 0.5;
            }
            let present = design.demand.clone();
            let mut levels = vec![Levels::Of(&present)];
            if has_gaps && design.size() == size {
                levels.extend(model.level_shares(2).into_iter().map(Levels::Between));
            }
            if !self.choose_demand(design, &levels, &reluctance, widening) {
                break;
            }
        }
        Ok(false)
    }

    /// Makes edits until the model's trials hold often enough, and says whether they do. Gives up past the cost `limit`.
    fn hedge(&mut self, design: &mut LinearDesign<'a>, limit: f64, hint: &LinearHint) -> Result<bool, Halt> {
        let model = self.model;
        let Some(noise) = &model.noise else { return Ok(false) };
        let mut reluctance = vec![1.0; model.watched.len()];
        loop {
            let violation = design.present_violation(model);
            if violation <= design.tolerance {
                self.work += noise.work(design);
                let surplus = noise.surplus(model, design);
                if surplus >= 0.0 && design.is_met(model) {
                    design.tolerance = design.tolerance.min(2.0 * violation);
                    return Ok(true);
                }
                design.tolerance = violation * surplus.exp().clamp(TIGHTENING.0, TIGHTENING.1) as f32;
            }
            let size = design.size();
            let is_within_limit =
                self.cover(design, Until::Tolerable(1 + size / REBALANCING), limit, hint, &mut reluctance)?;
            if design.size() == size {
                return Ok(false);
            }
            self.spend(STEP_WORK);
            design.balance(model, &mut self.random);
            if !is_within_limit && design.present_violation(model) > design.tolerance {
                return Ok(false);
            }
        }
    }

    /// Serves the nodes that lack something, or marks them as stuck. Returns false at the `limit`.
    fn cover(
        &mut self,
        design: &mut LinearDesign<'a>,
        until: Until,
        limit: f64,
        hint: &LinearHint,
        reluctance: &mut [f64],
    ) -> Result<bool, Halt> {
        let model = self.model;
        let rules = &model.problem.rules;
        let first_size = design.size();
        let mut violation = design.present_violation(model);
        let least_risk = LEAST_RISK * violation;
        let is_open = |design: &LinearDesign<'_>, node: usize| match until {
            Until::NoGaps => design.gap(model, node).0 > 0.0,
            Until::Tolerable(_) => design.own_violation(model, node) > least_risk,
        };
        let mut open: Vec<usize> = (0..model.watched.len()).filter(|&node| is_open(design, node)).collect();
        // Positive floats order like their bits.
        let hope = |node: usize| (HOPE * design.own_violation(model, node) / model.unit_cost as f32).to_bits();
        let mut queue: BinaryHeap<(u32, usize)> = open.iter().map(|&node| (hope(node), node)).collect();
        let mut partners = Partners::default();
        let mut next_listing = first_size;
        let mut effect = vec![0.0; model.influence.width()];
        let mut options = Vec::new();
        self.spend(STEP_WORK);
        while let Some((_, node)) = queue.pop() {
            if !is_open(design, node) {
                continue;
            }
            if cheaper(limit, design.cost() + model.unit_cost) {
                return Ok(false);
            }
            if design.size() >= next_listing {
                open.retain(|&node| is_open(design, node));
                partners = self.partners(design, &mut open);
                next_listing = design.size() + 1 + open.len() / STALE_PARTNERS;
            }
            options.clear();
            self.list_options(design, node, &partners, hint, &mut options);
            let least_use = LEAST_USE * design.own_violation(model, node).min(1.0);
            let mut best = None;
            let mut best_merit = 0.0;
            for (at, &change) in options.iter().enumerate() {
                let gain = violation - self.try_edit(design, change, Sense::Make, &mut effect);
                // Among edits that do as much, a weaker one wins.
                let blur = 1.0 + hint.noise * self.random.f64() + 1e-4 * at as f64;
                let merit = gain * (blur / rules.cost_of(change)) as f32;
                if gain > least_use && merit > best_merit {
                    best = Some(change);
                    best_merit = merit;
                }
            }
            let Some(change) = best else {
                reluctance[node] = f64::INFINITY;
                continue;
            };
            if queue.peek().is_none_or(|&(next, _)| best_merit >= NEARLY_BEST * f32::from_bits(next)) {
                self.monitor.check()?;
                if cheaper(limit, design.cost() + rules.cost_of(change)) {
                    return Ok(false);
                }
                self.spend(STEP_WORK);
                design.push(model, change, &mut effect);
                violation = design.present_violation(model);
                if matches!(until, Until::Tolerable(most) if violation <= design.tolerance || design.size() >= first_size + most)
                {
                    break;
                }
            }
            queue.push((best_merit.to_bits(), node));
        }
        Ok(true)
    }

    fn partners(&mut self, design: &LinearDesign<'_>, open: &mut [usize]) -> Partners {
        let model = self.model;
        self.work += 4.0 * WORK_PER_EDIT * open.len() as f64;
        open.sort_by_cached_key(|&node| std::cmp::Reverse(design.own_violation(model, node).to_bits()));
        let on_side = |sign: f32| {
            open.iter().filter(|&&node| design.gap(model, node).1 == sign).map(|&node| model.watched[node]).collect()
        };
        Partners { needy: on_side(1.0), surplus: on_side(-1.0) }
    }

    /// Lists the admissible edits that are worth trying for a node. To add a kind of edit, list it here.
    fn list_options(
        &mut self,
        design: &LinearDesign<'_>,
        node: usize,
        partners: &Partners,
        hint: &LinearHint,
        options: &mut Vec<Change>,
    ) {
        let model = self.model;
        let problem = model.problem;
        let graph = problem.graph();
        let draft = &design.draft;
        let leads = &model.leads[node];
        let own = model.watched[node];
        let (gap, sign) = design.gap(model, node);
        let gap = f64::from(gap + FINISHING_DEVIATIONS * design.deviation(node)) * model.step;
        let first_partner = self.random.usize(..=partners.needy.len().max(partners.surplus.len()) / 2);
        let with_partners = |nodes: &[NodeId], options: &mut Vec<Change>, edit: &dyn Fn(NodeId) -> Change| {
            let (worst, others) = nodes.split_at(nodes.len().min(1));
            let others = others.iter().cycle().skip(first_partner).take(others.len().min(SCANNED_PARTNERS));
            options.extend(
                worst
                    .iter()
                    .chain(others)
                    .map(|&other| edit(other))
                    .filter(|&change| draft.permits(change))
                    .take(TRIED_PARTNERS),
            );
        };
        if sign > 0.0 {
            let freed = hint.freed.iter().filter(|change| change.made().is_some());
            options
                .extend(freed.map(|&change| redirected(problem, change, own)).filter(|&change| draft.permits(change)));
            options.extend(self.pick(design, &leads.additions, gap, |change| draft.has_room_for(change)));
            options.extend(self.pick(design, &leads.focusings, gap, |change| draft.has_room_for(change)));
            for arrival in
                self.pick(design, &leads.arrivals, gap, |change| movable_arrival(model, design, change).is_some())
            {
                options.extend(movable_arrival(model, design, arrival));
                let feeds = |&&rival: &&NodeId| graph.has_edge(arrival.source(), rival);
                let from_rivals = partners
                    .surplus
                    .iter()
                    .take(SCANNED_PARTNERS)
                    .filter(feeds)
                    .map(|&old| Change::rewire(graph, Edit::new(arrival.source(), old), own));
                options.extend(from_rivals.filter(|&change| draft.permits(change)).take(1));
            }
            if graph.is_mutual() && problem.rules.allows(Action::Add) {
                with_partners(&partners.needy, options, &|other| problem.rules.addition(Edit::new(other, own)));
            }
            return;
        }
        let removals = self.pick(design, &leads.removals, gap, |change| draft.has_room_for(change));
        let dilutions = self.pick(design, &leads.dilutions, gap, |change| draft.may_give(change.source()));
        for change in removals.into_iter().chain(dilutions) {
            let may_remove = change.dropped().is_some() && problem.rules.allows(Action::Remove);
            if may_remove {
                options.push(change);
            }
            if change.dropped().is_none() || problem.rules.allows(Action::Rewire) {
                with_partners(&partners.needy, options, &|target| redirected(problem, change, target));
                let is_parking_different = match problem.scores.answers().sharing {
                    Sharing::Whole => problem.has_costs(),
                    Sharing::Divided => true,
                };
                if !may_remove || is_parking_different {
                    let gain = problem.scores.carried(change.source(), change.weight());
                    let is_harmless = |&target: &NodeId| match model.place(target) {
                        Some(place) => design.gap(model, place).1 >= 0.0,
                        None => {
                            !problem.may_fall(target)
                                || problem.scores.value(target) + gain < design.demand.lowest_level()
                        }
                    };
                    let targets =
                        parking(problem, draft, change.source(), self.random.u32(..) as usize).filter(is_harmless);
                    options.extend(
                        targets.map(|target| redirected(problem, change, target)).find(|&parked| draft.permits(parked)),
                    );
                }
            }
        }
        if graph.is_mutual() && problem.rules.allows(Action::Remove) {
            with_partners(&partners.surplus, options, &|other| Change::remove(graph, Edit::new(other, own)));
        }
    }

    /// The best open lead, some from further down, and the cheapest that closes `gap` alone.
    fn pick(
        &mut self,
        design: &LinearDesign<'_>,
        leads: &[Lead],
        gap: f64,
        is_open: impl Fn(Change) -> bool,
    ) -> Vec<Change> {
        let model = self.model;
        // The strongest sources may have been drawn on already.
        let mut best = None;
        let mut best_worth = 0.0;
        for (at, lead) in leads.iter().enumerate() {
            if lead.amount / lead.cost <= best_worth {
                break;
            }
            self.work += 2.0 * WORK_PER_EDIT;
            let is_addition = lead.change.dropped().is_none();
            let freshness = if is_addition {
                model.influence.sources().freshness(&design.edited, lead.change.source(), lead.change.weight())
            } else {
                1.0
            };
            let worth = lead.amount / lead.cost * freshness;
            if worth > best_worth && is_open(lead.change) {
                best = Some(at);
                best_worth = worth;
            }
        }
        let Some(best) = best else { return Vec::new() };
        let mut picked = vec![leads[best].change];
        let first_open = |leads: &mut dyn Iterator<Item = &Lead>| {
            leads.take(OPEN_TRIES).map(|lead| lead.change).find(|&change| is_open(change))
        };
        // The best by direct gain may do harm elsewhere.
        for _ in 0..DEEP_LEADS {
            let depth = (self.random.f64().powi(3) * leads.len() as f64) as usize;
            picked.extend(first_open(&mut leads[depth..].iter()).filter(|change| !picked.contains(change)));
        }
        let finisher = if model.problem.has_costs() {
            let mut finishers: Vec<&Lead> = leads.iter().rev().filter(|lead| lead.amount >= gap).collect();
            self.work += WORK_PER_EDIT * leads.len() as f64;
            finishers.sort_by(|a, b| a.cost.total_cmp(&b.cost));
            first_open(&mut finishers.into_iter())
        } else {
            first_open(&mut leads[..leads.partition_point(|lead| lead.amount >= gap)].iter().rev())
        };
        picked.extend(finisher.filter(|change| !picked.contains(change)));
        picked
    }

    /// Drops edits, the dearest first, while a design that meets the target can do without them.
    fn prune(&mut self, design: &mut LinearDesign<'a>) {
        let model = self.model;
        let rules = &model.problem.rules;
        let mut changes = design.changes().to_vec();
        self.random.shuffle(&mut changes);
        changes.sort_by(|&a, &b| rules.cost_of(b).total_cmp(&rules.cost_of(a)));
        let mut effect = vec![0.0; model.influence.width()];
        for change in changes {
            self.spend((TRY_WORK.0, 3.0 * TRY_WORK.1));
            design.preview(model, change, Sense::Undo, &mut effect);
            if design.is_parted_after(&effect)
                && let Some(at) = design.changes().iter().position(|&other| other == change)
            {
                self.spend(STEP_WORK);
                design.remove(model, at, &mut effect);
                if !design.is_met(model) {
                    design.push(model, change, &mut effect);
                }
            }
        }
    }
}

/// An arrival, with the first link of its source that may still be moved.
fn movable_arrival(model: &LinearModel<'_>, design: &LinearDesign<'_>, arrival: Change) -> Option<Change> {
    let link = arrival.link();
    if design.draft.is_touched(link) || !design.draft.may_give(link.source) {
        return None;
    }
    let removal = model.movable(link.source).iter().find(|&&removal| design.draft.has_room_for(removal))?;
    Some(removal.moved_to(link.target)).filter(|&rewiring| design.draft.has_room_for(rewiring))
}
