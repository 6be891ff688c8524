//! The greedy repair: make the edit that takes most off the violation for its cost, until the target is met.
//!
//! It is lazy (Minoux 1978): it looks again only at the node whose best edit was the most promising.

use std::collections::BinaryHeap;

use super::design::{Design, Sense};
use super::options::{Breadth, Context};
use super::worker::{CHECK_WORK, Worker};
use crate::graph::{Action, Change, NodeId};
use crate::limits::cheaper;
use crate::methods::auto::demand::{Contest, Levels};
use crate::methods::auto::prune::drop_spare_edits;
use crate::monitor::Halt;
use crate::rule::Travel;

/// Nodes that turn out to be stuck call for a new demand. A repair without a cost limit gives up after this many. It
/// only bounds the work.
const MOST_SETBACKS: usize = 12;
/// A node's best edit is taken at once if it has this share of the next node's last known merit. With 0.8 no design
/// changed.
const NEARLY_BEST: f32 = 0.98;
/// Before it is looked at, a node is taken to have an edit that is worth this many times its own violation. Half and
/// twice this changed the edits by under 1%.
const HOPE: f32 = 1.5;
/// A node that is rather not to be seated counts as this many times as dear. Half of it changed the edits by under 1%.
const SHUNNING_PENALTY: f64 = 4.0;
/// An edit must take this share of a step off the violation, or of its node's own violation. With 0.1 the edits changed
/// by under 1%.
const LEAST_USE: f32 = 0.02;
/// How many nodes without a gap are tried as the target of a link, for the sake of those that they pass it on to.
/// Without any, retweet at 0.9/rho needed as many edits and more time.
const HELPERS: usize = 4;
/// The lists of partners are renewed, and under uncertainty the levels balanced, after one in so many edits.
const RENEWAL: usize = 16;
/// Under uncertainty, a node is served while its own violation is this share of the whole.
const LEAST_RISK: f32 = 1e-3;
/// Trials that fail make the tolerance a share of the violation that lies between these.
const TIGHTENING: (f64, f64) = (0.3, 0.96);
/// The first demand widens the target's margin by this factor, since a margin must be exceeded.
const LEAST_WIDENING: f64 = 1.001;
/// The work of choosing a demand, for each node and list, as profiled.
const DEMAND_WORK: usize = 60;

/// How to repair after a move.
#[derive(Default)]
pub(in crate::methods::auto) struct Hint {
    /// Blurs the choices by up to this share.
    pub(super) noise: f64,
    /// Whether nodes without a gap may get links too. Links that serve many look better than they are where each of
    /// those nodes needs just one more, so that is not always allowed.
    pub(super) uses_helpers: bool,
    /// Whether the members of the lists are chosen anew.
    pub(super) reseats: bool,
    /// Whether edits first swap their targets.
    pub(super) trades: bool,
    /// A node that is rather not to be moved.
    pub(super) shunned: Option<usize>,
    /// A node that was given more links than it needs, which are the last to be dropped.
    pub(super) favoured: Option<NodeId>,
    /// Some of the edits that were taken back. Their sources may suit other nodes.
    pub(super) freed: Vec<Change>,
}

impl Hint {
    /// For a plain greedy repair, which may or may not give links to nodes without a gap.
    pub(in crate::methods::auto) fn with_helpers(uses_helpers: bool) -> Self {
        Self { uses_helpers, ..Self::default() }
    }
}

/// How far one pass of the repair goes.
#[derive(Clone, Copy, PartialEq)]
enum Until {
    /// This share of each gap is closed.
    Closed(f32),
    /// The violation is down to the design's tolerance, or so many edits are made.
    Tolerable(usize),
}

/// What the passes of one repair share.
struct Repair<'h> {
    hint: &'h Hint,
    /// The highest cost of the design.
    limit: f64,
    /// Each node's price is multiplied by this. It is infinite where the node has turned out to be stuck.
    reluctance: Vec<f64>,
    /// A third node can hold the cutoff between two rivals, so that they need up to twice the target's margin.
    widening: f64,
}

impl<'a> Worker<'_, 'a> {
    fn begin<'h>(&self, limit: f64, hint: &'h Hint) -> Repair<'h> {
        Repair { hint, limit, reluctance: vec![1.0; self.instance.watched.len()], widening: LEAST_WIDENING }
    }

    /// Gives a design the cheapest demand at any of the `levels`. Says whether the watched nodes can fill the lists.
    pub(in crate::methods::auto) fn aim(&mut self, design: &mut Design<'a>, levels: &[Levels<'_>]) -> bool {
        self.choose_demand(design, levels, &self.begin(f64::INFINITY, &Hint::default()))
    }

    /// Makes edits up to the cost `limit`, and says whether the target is met. If so, it drops those that are spare.
    pub(in crate::methods::auto) fn repair(
        &mut self,
        design: &mut Design<'a>,
        limit: f64,
        hint: &Hint,
    ) -> Result<bool, Halt> {
        self.prepare(design, hint);
        if self.instance.noise.is_some() {
            self.hedge(design, limit, hint)
        } else {
            self.close_gaps(design, limit, hint)
        }
    }

    fn prepare(&mut self, design: &mut Design<'a>, hint: &Hint) {
        if hint.reseats {
            let mut repair = self.begin(f64::INFINITY, hint);
            repair.reluctance.fill_with(|| 1.0 + hint.noise * self.random.f64());
            hint.shunned.into_iter().for_each(|node| repair.reluctance[node] *= SHUNNING_PENALTY);
            self.choose_demand(design, &[Levels::Of(&design.demand.clone())], &repair);
        }
        if hint.trades {
            self.trade(design);
        }
    }

    /// One round of a first design: closes this `share` of each gap, at the cheapest of the `levels`. It makes no edit only
    /// if it is stuck.
    pub(in crate::methods::auto) fn advance(
        &mut self,
        design: &mut Design<'a>,
        levels: &[Levels<'_>],
        share: f32,
    ) -> Result<(), Halt> {
        let hint = Hint::default();
        let mut repair = self.begin(f64::INFINITY, &hint);
        let size = design.size();
        for _ in 0..MOST_SETBACKS {
            if !self.choose_demand(design, levels, &repair) {
                break;
            }
            if !self.has_gaps(design) {
                repair.widening += 1.0;
            }
            self.cover(design, Until::Closed(share), &mut repair)?;
            if design.size() > size {
                break;
            }
        }
        self.check()
    }

    /// Under uncertainty, makes edits up to the cost `limit` while they lower the violation.
    pub(in crate::methods::auto) fn fill_up(
        &mut self,
        design: &mut Design<'a>,
        limit: f64,
        hint: &Hint,
    ) -> Result<(), Halt> {
        self.prepare(design, hint);
        design.tolerance = 0.0;
        let mut repair = self.begin(limit, hint);
        while self.lower_risk(design, &mut repair)? == Some(true) {}
        Ok(())
    }

    /// Makes some edits, and balances the levels. `None` if no edit helps, and false at the cost limit.
    fn lower_risk(&mut self, design: &mut Design<'a>, repair: &mut Repair<'_>) -> Result<Option<bool>, Halt> {
        let size = design.size();
        let is_within_limit = self.cover(design, Until::Tolerable(1 + size / RENEWAL), repair)?;
        self.balance(design);
        Ok((design.size() > size).then_some(is_within_limit))
    }

    pub(super) fn balance(&mut self, design: &mut Design<'a>) {
        self.spend_per_node(if self.instance.noise.is_some() { 10 } else { 5 });
        design.balance(self.instance, &mut self.random);
    }

    fn choose_demand(&mut self, design: &mut Design<'a>, levels: &[Levels<'_>], repair: &Repair<'_>) -> bool {
        let instance = self.instance;
        let problem = instance.problem;
        self.spend_per_node(DEMAND_WORK * levels.len());
        design.sort();
        let tightened =
            (design.spare_seats > 0).then(|| problem.tightened_quotas(design.spare_seats, problem.quota().margin()));
        let contest = Contest {
            quotas: tightened.as_ref().unwrap_or(&instance.problem.quotas),
            groups: &instance.group_of,
            scores: &design.mean,
            order: &design.order,
            prices: &instance.prices,
            reluctance: &repair.reluctance,
            margin_factor: instance.margin_factor(repair.widening),
            unit_cost: instance.unit_cost,
            has_every_node: design.order.len() == problem.groups.population(),
        };
        let moves_links = problem.rules.allows(Action::Rewire);
        // Where the prices are exact, so is the best of all levels.
        let is_exact = problem.scores.properties().travel == Travel::OwnEnds && instance.problem.quotas.len() == 1;
        let is_first = design.demand.lists.is_empty() && instance.noise.is_none();
        let demand = match is_exact && is_first {
            true => contest.demand(Levels::At(contest.best_level(moves_links))),
            false => contest.cheapest_demand(levels.iter().copied(), moves_links),
        };
        demand.map(|demand| design.set_demand(instance, demand)).is_some()
    }

    fn has_gaps(&mut self, design: &Design<'a>) -> bool {
        self.spend_per_node(2);
        design.order.iter().any(|&node| design.lacks(self.instance, node))
    }

    fn is_met(&mut self, design: &mut Design<'a>) -> bool {
        self.spend_per_node(8);
        design.is_met(self.instance)
    }

    /// Makes edits until the target is met, and says whether it is. Under uncertainty only the means must meet it.
    pub(in crate::methods::auto) fn close_gaps(
        &mut self,
        design: &mut Design<'a>,
        limit: f64,
        hint: &Hint,
    ) -> Result<bool, Halt> {
        let instance = self.instance;
        let mut repair = self.begin(limit, hint);
        let mut setbacks = 0;
        loop {
            let size = design.size();
            let is_within_limit = self.cover(design, Until::Closed(1.0), &mut repair)?;
            let has_gaps = self.has_gaps(design);
            if instance.noise.is_some() && !has_gaps {
                return Ok(true);
            } else if instance.noise.is_none() && self.is_met(design) {
                // Other nodes than those of the demand may have taken the seats.
                if !has_gaps || self.aim(design, &[Levels::Between(0.5)]) {
                    self.prune(design, hint.favoured)?;
                }
                return Ok(true);
            }
            setbacks += usize::from(design.size() == size);
            let most_setbacks = if limit.is_finite() { 1 } else { MOST_SETBACKS };
            if !is_within_limit || setbacks > most_setbacks {
                return Ok(false);
            }
            repair.widening += if has_gaps { 0.0 } else { 0.5 };
            let present = design.demand.clone();
            let mut levels = vec![Levels::Of(&present)];
            if has_gaps && design.size() == size {
                levels.extend(instance.levels(2));
            }
            if !self.choose_demand(design, &levels, &repair) {
                return Ok(false);
            }
        }
    }

    /// Makes edits until the model's trials hold often enough, and says whether they do.
    fn hedge(&mut self, design: &mut Design<'a>, limit: f64, hint: &Hint) -> Result<bool, Halt> {
        let instance = self.instance;
        let Some(noise) = &instance.noise else { return Ok(false) };
        let mut repair = self.begin(limit, hint);
        loop {
            let violation = design.violation;
            if violation <= design.tolerance {
                self.spend(noise.work(design));
                let surplus = noise.surplus(instance, design);
                if surplus >= 0.0 && self.is_met(design) {
                    design.tolerance = design.tolerance.min(2.0 * violation);
                    return Ok(true);
                }
                design.tolerance = violation * surplus.exp().clamp(TIGHTENING.0, TIGHTENING.1) as f32;
            }
            match self.lower_risk(design, &mut repair)? {
                Some(is_within_limit) if is_within_limit || design.violation <= design.tolerance => {}
                _ => return Ok(false),
            }
        }
    }

    /// Serves the nodes that lack something, or marks them as stuck. Returns false at the limit of cost or of work.
    fn cover(&mut self, design: &mut Design<'a>, until: Until, repair: &mut Repair<'_>) -> Result<bool, Halt> {
        let instance = self.instance;
        let rules = &instance.problem.rules;
        let first_size = design.size();
        // Each node is served until its own violation is down to this.
        let enough = |node: usize| match until {
            Until::Closed(share) => (1.0 - share) * design.gap(instance, node).0.max(0.0),
            Until::Tolerable(_) => LEAST_RISK * design.violation,
        };
        let enough: Vec<f32> = (0..instance.watched.len()).map(enough).collect();
        let is_open = |design: &Design<'_>, node: usize| match until {
            Until::Closed(_) => design.lacks(instance, node) && design.gap(instance, node).0 > enough[node],
            Until::Tolerable(_) => design.own_violation(instance, node) > enough[node],
        };
        let mut open: Vec<usize> = design.order.iter().copied().filter(|&node| is_open(design, node)).collect();
        self.spend_per_node(6);
        // Positive floats order like their bits. Among nodes of equal merit, the one that lacks most comes first.
        let entry = |design: &Design<'_>, merit: f32, node| {
            (merit.to_bits(), design.own_violation(instance, node).to_bits(), node)
        };
        let hope = |node: usize| HOPE * design.own_violation(instance, node) / instance.unit_cost as f32;
        let mut queue: BinaryHeap<_> = open.iter().map(|&node| entry(design, hope(node), node)).collect();
        let mut context = Context { freed: &repair.hint.freed, ..Context::default() };
        let mut helpers = Vec::new();
        let mut next_renewal = first_size;
        while !queue.is_empty() {
            self.check()?;
            if design.size() >= next_renewal {
                open.retain(|&node| is_open(design, node));
                if open.is_empty() {
                    break;
                }
                self.list_partners(design, &mut open, &mut context);
                next_renewal = design.size() + 1 + open.len() / RENEWAL;
                if repair.hint.uses_helpers {
                    queue.retain(|entry| !helpers.contains(&entry.2));
                    helpers = self.helpers(design, &open, repair.hint.noise);
                    queue.extend(helpers.iter().map(|&node| entry(design, f32::MAX, node)));
                }
            }
            let Some((.., node)) = queue.pop() else { break };
            let is_helper = helpers.contains(&node);
            if !is_helper && !is_open(design, node) {
                continue;
            }
            if cheaper(repair.limit, design.cost() + instance.unit_cost) || self.work() > self.most_work {
                return Ok(false);
            }
            let breadth = if is_helper { Breadth::Best } else { Breadth::Sample };
            let mut best = self.best_option(design, node, breadth, repair.hint, &mut context);
            if best.is_none() && !is_helper && repair.limit.is_infinite() {
                best = self.best_option(design, node, Breadth::All, repair.hint, &mut context);
            }
            let Some((merit, change)) = best else {
                repair.reluctance[node] *= if is_helper { 1.0 } else { f64::INFINITY };
                continue;
            };
            if queue.peek().is_none_or(|&(next, ..)| merit >= NEARLY_BEST * f32::from_bits(next)) {
                if cheaper(repair.limit, design.cost() + rules.cost_of(change)) {
                    return Ok(false);
                }
                if !self.push(design, change) {
                    continue;
                }
                if matches!(until, Until::Tolerable(most) if design.violation <= design.tolerance || design.size() >= first_size + most)
                {
                    break;
                }
            }
            queue.push(entry(design, merit, node));
        }
        Ok(true)
    }

    /// The edit for a node that takes most off the violation for its cost, with that merit, if any is of use.
    fn best_option(
        &mut self,
        design: &Design<'a>,
        node: usize,
        breadth: Breadth,
        hint: &Hint,
        context: &mut Context<'_>,
    ) -> Option<(f32, Change)> {
        let instance = self.instance;
        let own = if breadth == Breadth::Best { design.violation } else { design.own_violation(instance, node) };
        // As a last resort, any gain that is more than rounding will do.
        let least_use = LEAST_USE.powi(if breadth == Breadth::All { 2 } else { 1 }) * own.min(1.0);
        let options = self.options(design, node, breadth, context);
        let mut best: Option<(f32, Change)> = None;
        for (at, &change) in options.iter().enumerate() {
            let Some(gain) = self.gain(design, change, Sense::Make).filter(|&gain| gain > least_use) else { continue };
            // Among edits that do as much, a weaker one wins.
            let blur = 1.0 + hint.noise * self.random.f64() + 1e-3 * at as f64 / options.len() as f64;
            let merit = gain * (blur / instance.problem.rules.cost_of(change)) as f32;
            best = best.filter(|best| best.0 >= merit).or(Some((merit, change)));
            if breadth == Breadth::All {
                break;
            }
        }
        best
    }

    fn list_partners(&mut self, design: &Design<'a>, open: &mut [usize], context: &mut Context<'_>) {
        let instance = self.instance;
        self.spend(CHECK_WORK * open.len());
        open.sort_by_cached_key(|&node| std::cmp::Reverse(design.own_violation(instance, node).to_bits()));
        let on_side = |sign: f32| open.iter().filter(move |&&node| design.gap(instance, node).1 == sign);
        [context.needy, context.rivals] =
            [1.0, -1.0].map(|sign| on_side(sign).map(|&node| instance.watched[node]).collect());
    }

    /// The nodes through which a link would do most for the `open` ones, less what it would raise their level by.
    fn helpers(&mut self, design: &Design<'a>, open: &[usize], noise: f64) -> Vec<usize> {
        let instance = self.instance;
        let lacks: Vec<(usize, (f32, f32))> = open.iter().map(|&node| (node, design.gap(instance, node))).collect();
        let is_anchor = |&&node: &&usize| design.gap(instance, node).1 == instance.anchor() && instance.anchor() != 0.0;
        let rival = design.order.iter().filter(is_anchor).max_by(|&&a, &&b| design.mean[a].total_cmp(&design.mean[b]));
        let mut merits = Vec::new();
        for &head in instance.heads.iter().filter(|head| !open.contains(head)) {
            let lost = rival.map_or(0.0, |&rival| design.model.passed_on(head, rival));
            let passed_on = |&(node, (gap, sign)): &(usize, (f32, f32))| {
                (sign * design.model.passed_on(head, node) - lost).min(gap)
            };
            let merit = lacks.iter().map(passed_on).sum::<f32>() * (1.0 + noise as f32 * self.random.f32());
            merits.extend((merit > LEAST_USE * design.violation.min(1.0)).then_some((merit, head)));
        }
        self.spend(instance.heads.len() * (8 + 2 * open.len()));
        merits.sort_by(|a, b| b.0.total_cmp(&a.0));
        merits.into_iter().take(HELPERS).map(|(_, head)| head).collect()
    }

    /// Drops edits while a design that meets the target can do without them.
    fn prune(&mut self, design: &mut Design<'a>, favoured: Option<NodeId>) -> Result<(), Halt> {
        let instance = self.instance;
        let (edits, room, mut random) = (design.changes().to_vec(), design.room_below(), self.random.fork());
        let try_without = |change: Change| {
            self.spend(CHECK_WORK);
            // A member cannot spare a link that brings it twice what it has in hand.
            let head = change.made().and_then(|link| design.model.place(link.target));
            if let Some((gap, 1.0)) = head.map(|head| design.gap(instance, head))
                && f64::from(2.0 * (room - gap)) * instance.step
                    < design.model.carried(change.source(), change.weight())
            {
                return Ok(false);
            }
            self.spend_per_node(usize::from(design.model.is_dense()));
            self.check()?;
            if !design.preview(instance, change, Sense::Undo, &mut self.effect)
                || !design.is_parted_after(instance, &self.effect)
            {
                return Ok(false);
            }
            let Some(at) = design.changes().iter().position(|&other| other == change) else { return Ok(false) };
            self.remove(design, at);
            let is_spare = !design.model.is_dense() || self.is_met(design);
            Ok(is_spare || !self.push(design, change))
        };
        drop_spare_edits(edits, &instance.problem.rules, favoured, &mut random, try_without).map(drop)
    }
}
