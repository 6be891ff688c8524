//! Refuting "there is a design of at most B edits" where scores can fall too, or where edits move only their own ends.
//!
//! Wherever the final cutoff lies, the members of the list must rise to it and all others fall to
//! it. For an interval of cutoffs, the cheapest choice of members gives the least that must cross.
//! If that is more than B edits can move, the interval is ruled out; otherwise it is halved.

use super::bar::SAFETY;
use crate::graph::{Action, Edit, GroupId, NodeId};
use crate::limits::{By, Draft, Offer};
use crate::monitor::{Halt, Monitor};
use crate::problem::Problem;
use crate::ranking::{View, span};
use crate::rule::{Reach, Spill, TopSums};

/// The nodes that are priced one by one: so many times k, and so many more in each group.
const LISTED_PER_SEAT: usize = 3;
const SPARE_LISTED: usize = 32;
/// Each node's own links are listed up to this many. Further ones count like the last.
const MOST_OWN_LINKS: usize = 256;
/// An interval is halved at most this often.
const MOST_HALVINGS: usize = 48;
/// Where only direct effects count, every rival that may have to fall is listed, up to this many in a group.
const MOST_RIVALS: usize = 1 << 16;
/// The work of testing an interval, for each contender, as profiled.
const WORK_PER_CONTENDER: usize = 300;
/// Stands for a price that cannot be paid, and keeps sums of whole numbers exact.
const UNAFFORDABLE: f64 = 1e9;
/// The prices at which the Lagrangian bound sells indirect losses, in links of the strongest source.
const LEAK_PRICES: [f64; 4] = [0.0, 1.0, 2.0, 4.0];

/// A listed node, or a stand-in for the other nodes of its group.
struct ListedNode {
    group: GroupId,
    /// How many seats it can fill.
    copies: usize,
    /// Bounds on its score. A stand-in never needs to fall.
    most: f64,
    least: f64,
    /// What its own new links can bring, and what its own lost ones can take.
    gains: TopSums,
    losses: TopSums,
}

/// Whether edits also move nodes other than their own ends.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Effects {
    Direct,
    Indirect,
}

/// How far edits can move those other nodes.
struct Indirect {
    reach: Reach,
    best_scores: TopSums,
    /// The most that one old arc carries, and the share of it that all listed nodes together lose indirectly.
    strongest_arc: f64,
    joint_leak: f64,
}

pub(super) struct CrossingProof<'a> {
    problem: &'a Problem<'a>,
    contenders: Vec<ListedNode>,
    indirect: Option<Indirect>,
    highest: f64,
    monitor: &'a Monitor,
}

/// A test of how far each contender must rise if it is a member, and fall if it is not.
type GapTest<'t> = dyn Fn(&[f64], &[f64]) -> bool + 't;

/// The final cutoff lies between these.
#[derive(Clone, Copy)]
struct Interval {
    low: f64,
    high: f64,
}

impl<'a> CrossingProof<'a> {
    pub(super) fn new(
        problem: &'a Problem<'a>,
        most_edits: usize,
        effects: Effects,
        monitor: &'a Monitor,
    ) -> Result<Self, Halt> {
        let Problem { scores, rules, .. } = problem;
        let graph = problem.graph();
        let draft = problem.draft();
        let added = rules.allows(Action::Add).then(|| rules.weight_range().1);
        let moved = rules.allows(Action::Rewire).then(|| graph.heaviest());
        let heaviest = added.unwrap_or(0.0).max(moved.unwrap_or(0.0));
        let arcs = most_edits * graph.arcs_per_link();
        let highest = crate::solve::vector::peak(scores.values()) * (1.0 + SAFETY);
        let (contenders, listed, best_scores) = problem.read(|view| {
            let (contenders, listed) = contenders(problem, &draft, view, heaviest, effects, arcs);
            (contenders, listed, super::pricing::Pricing::best_scores(view, arcs, 1.0 + SAFETY))
        });
        let mut indirect = None;
        if effects == Effects::Indirect {
            let reach = Reach::of(scores, heaviest, monitor)?;
            let joint = if rules.only_adds() { None } else { Some(Reach::joint_leak(scores, &listed, monitor)?) };
            let strongest_arc = scores.formula().carried(highest, graph.heaviest(), 0.0);
            let joint_leak = joint.map_or(0.0, |joint| joint.at_most(&reach));
            indirect = Some(Indirect { reach, best_scores, strongest_arc, joint_leak });
        }
        Ok(Self { problem, contenders, indirect, highest, monitor })
    }

    /// Whether it is proved that no design has at most this many edits.
    pub(super) fn refutes(&self, edits: usize) -> Result<bool, Halt> {
        let arcs = edits * self.problem.graph().arcs_per_link();
        self.covers_all_cutoffs(&|rises, falls| self.needs_more_arcs(rises, falls, arcs))
    }

    /// Whether it is proved that there is no design, because some node would need more links than it can get or lose.
    pub(super) fn is_out_of_reach(&self) -> Result<bool, Halt> {
        if self.indirect.is_some() {
            return Ok(false);
        }
        let price = |is_in_reach: bool| if is_in_reach { 0.0 } else { 1.0 };
        self.covers_all_cutoffs(&|rises, falls| {
            let rise = |(node, &gap): (&ListedNode, &f64)| price(gap == 0.0 || node.gains.sum(usize::MAX / 2) >= gap);
            let fall = |(node, &gap): (&ListedNode, &f64)| price(gap == 0.0 || node.losses.sum(usize::MAX / 2) >= gap);
            let rising: Vec<f64> = self.contenders.iter().zip(rises).map(rise).collect();
            let falling: Vec<f64> = self.contenders.iter().zip(falls).map(fall).collect();
            self.cheapest(&rising, &falling) > 0.0
        })
    }

    /// Whether the gaps are too wide wherever the cutoff lies.
    fn covers_all_cutoffs(&self, are_too_wide: &GapTest<'_>) -> Result<bool, Halt> {
        let above_all = Interval { low: self.highest, high: f64::INFINITY };
        Ok(self.rules_out(above_all, are_too_wide)
            && self.covers(Interval { low: 0.0, high: self.highest }, are_too_wide, 0)?)
    }

    fn covers(&self, interval: Interval, are_too_wide: &GapTest<'_>, halvings: usize) -> Result<bool, Halt> {
        self.monitor.spend(WORK_PER_CONTENDER * self.contenders.len())?;
        if self.rules_out(interval, are_too_wide) {
            return Ok(true);
        }
        let middle = (interval.low + interval.high) / 2.0;
        if halvings == MOST_HALVINGS || !self.rules_out(Interval { low: middle, high: middle }, are_too_wide) {
            return Ok(false);
        }
        Ok(self.covers(Interval { high: middle, ..interval }, are_too_wide, halvings + 1)?
            && self.covers(Interval { low: middle, ..interval }, are_too_wide, halvings + 1)?)
    }

    /// The least total of `rises` over the members and of `falls` over the others.
    fn cheapest(&self, rises: &[f64], falls: &[f64]) -> f64 {
        let price = |prices: &[f64], at: usize| prices.get(at).map_or(0.0, |price| price.min(UNAFFORDABLE));
        let items = self.contenders.iter().enumerate().flat_map(|(at, contender)| {
            std::iter::repeat_n((price(rises, at) - price(falls, at), contender.group, at), contender.copies)
        });
        let Some(members) = self.problem.quota().seating().cheapest(items) else { return 0.0 };
        let mut is_member = vec![false; self.contenders.len()];
        let mut total = 0.0;
        for (_, _, at) in members {
            is_member[at] = true;
            total += price(rises, at);
        }
        // The choice among prices that differ only by rounding must not count.
        (total + (0..is_member.len()).filter(|&at| !is_member[at]).map(|at| price(falls, at)).sum::<f64>())
            * (1.0 - 1e-6)
    }

    fn rules_out(&self, interval: Interval, are_too_wide: &GapTest<'_>) -> bool {
        let rises: Vec<f64> =
            self.contenders.iter().map(|node| (interval.low * (1.0 - SAFETY) - node.most).max(0.0)).collect();
        let falls: Vec<f64> =
            self.contenders.iter().map(|node| (node.least - interval.high * (1.0 + SAFETY)).max(0.0)).collect();
        are_too_wide(&rises, &falls)
    }

    /// Whether the own arcs that the nodes need for these gaps are more than there are.
    fn needs_more_arcs(&self, rises: &[f64], falls: &[f64], arcs: usize) -> bool {
        let indirect = self.indirect.as_ref();
        let rules = &self.problem.rules;
        let mut gained = if rules.makes_links() { arcs } else { 0 };
        let mut lost = if rules.only_adds() { 0 } else { arcs };
        // Without rewiring, what one side needs is not there for the other, which then has less help.
        let shares_arcs = rules.allows(Action::Rewire);
        for _ in 0..if shares_arcs { 1 } else { 3 } {
            let spill = indirect
                .map_or(Some(Spill::NONE), |indirect| indirect.reach.spill(&indirect.best_scores, gained, 0, 0));
            let rise =
                |(node, &gap): (&ListedNode, &f64)| spill.map_or(0.0, |spill| arcs_to_rise(node, gap, gained, spill));
            let rising: Vec<f64> = self.contenders.iter().zip(rises).map(rise).collect();
            let to_rise = self.cheapest(&rising, &[]).ceil();
            if to_rise > gained as f64 {
                return true;
            }
            lost = if shares_arcs { lost } else { lost.min(arcs - to_rise as usize) };

            let (strongest_arc, joint_leak) =
                indirect.map_or((1.0, 0.0), |indirect| (indirect.strongest_arc, indirect.joint_leak));
            let removed = lost as f64 * strongest_arc;
            let leak = |node: &ListedNode| indirect.map_or(0.0, |indirect| removed * indirect.reach.leak(node.most));
            let prices = if indirect.is_some() { &LEAK_PRICES[..] } else { &LEAK_PRICES[..1] };
            let mut to_fall: f64 = 0.0;
            for price in prices.iter().map(|price| price / strongest_arc) {
                let fall = |(node, &gap): (&ListedNode, &f64)| arcs_to_fall(node, gap, lost, leak(node), price);
                let falling: Vec<f64> = self.contenders.iter().zip(falls).map(fall).collect();
                let refund = price * removed * joint_leak;
                to_fall = to_fall.max(self.cheapest(&[], &falling) - refund);
                let available = if shares_arcs { gained + lost } else { arcs };
                if to_fall > lost as f64 || self.cheapest(&rising, &falling) - refund > available as f64 {
                    return true;
                }
            }
            gained = if shares_arcs { gained } else { gained.min(arcs - to_fall.ceil() as usize) };
        }
        false
    }
}

/// The least count up to `most` for which `suffices`, which holds from some count on.
fn fewest(most: usize, suffices: impl Fn(usize) -> bool) -> Option<usize> {
    let mut range = 0..most + 1;
    while !range.is_empty() {
        let middle = (range.start + range.end) / 2;
        range = if suffices(middle) { range.start..middle } else { middle + 1..range.end };
    }
    (range.start <= most).then_some(range.start)
}

fn arcs_to_rise(node: &ListedNode, gap: f64, most: usize, spill: Spill) -> f64 {
    if gap == 0.0 {
        return 0.0;
    }
    fewest(most, |arcs| node.gains.sum(arcs) + spill.help(node.most, arcs) >= gap)
        .map_or(f64::INFINITY, |arcs| arcs as f64)
}

/// The least of a node's own lost arcs plus what it needs of the `leak`, at this `price` a unit.
fn arcs_to_fall(node: &ListedNode, gap: f64, most: usize, leak: f64, price: f64) -> f64 {
    if gap == 0.0 {
        return 0.0;
    }
    let Some(least) = fewest(most, |arcs| node.losses.sum(arcs) + leak >= gap) else { return f64::INFINITY };
    // The total is convex in the arcs, since each takes less than the one before.
    let total = |arcs: usize| arcs as f64 + price * (gap - node.losses.sum(arcs)).max(0.0);
    let best = (least..most).find(|&arcs| total(arcs + 1) >= total(arcs));
    total(best.unwrap_or(most))
}

/// The contenders, and the nodes of those that are listed. A new link weighs at most `heaviest`.
fn contenders(
    problem: &Problem<'_>,
    draft: &Draft<'_>,
    view: &View<'_>,
    heaviest: f64,
    effects: Effects,
    arcs: usize,
) -> (Vec<ListedNode>, Vec<NodeId>) {
    let Problem { scores, rules, groups, .. } = problem;
    let quota = problem.quota();
    let listed_links = arcs.min(if effects == Effects::Direct { usize::MAX } else { MOST_OWN_LINKS }) + 1;
    let sums = |amounts: &mut dyn Iterator<Item = f64>| {
        TopSums::of(amounts.map(|amount| amount * (1.0 + SAFETY)).chain([0.0]), listed_links)
    };
    let most_carried = |source: NodeId| scores.formula().carried(view.score(source), heaviest, 0.0);
    let from_anyone =
        || sums(&mut view.sources().take(if rules.makes_links() { usize::MAX } else { 0 }).map(most_carried));
    let (lowest_cutoff, highest_cutoff) = span(view, quota);
    let gains = |node: NodeId| {
        let offers = draft.offers(view, node, By::Gain).take(if rules.makes_links() { draft.room_in(node) } else { 0 });
        let gain =
            |offer: Offer| if rules.allows(Action::Rewire) { most_carried(offer.change.source()) } else { offer.gain };
        // No node needs more than it takes to reach the highest cutoff that makes sense. Further links count like the last.
        let mut lack = highest_cutoff - view.score(node);
        let mut gains = offers.map(gain).chain([0.0]);
        let needed = std::iter::from_fn(|| {
            let gain = gains.next().filter(|_| lack > f64::NEG_INFINITY)?;
            lack = if lack > 0.0 { lack - gain } else { f64::NEG_INFINITY };
            Some(gain * (1.0 + SAFETY))
        });
        if rules.allows(Action::Rewire) && rules.has_own_weights() {
            from_anyone()
        } else {
            TopSums::of(needed, listed_links)
        }
    };
    let losses = |node: NodeId| {
        if rules.only_adds() {
            return sums(&mut std::iter::empty());
        }
        let links = problem.graph().incoming().weighted_row(node);
        let droppable = links.filter(|&(source, _)| draft.may_drop(Edit::new(source, node)));
        let mut amounts: Vec<f64> = droppable.map(|(source, weight)| scores.carried(source, weight)).collect();
        amounts.sort_unstable_by(|a, b| b.total_cmp(a));
        sums(&mut amounts.into_iter().take(draft.room_to_lose(node)))
    };

    let lowest_listed = view.ranked().take(LISTED_PER_SEAT * quota.k()).last().map_or(0.0, |entry| entry.0);
    let lowest_cutoff = if rules.only_adds() { f64::INFINITY } else { lowest_cutoff };
    let mut found = Vec::new();
    let mut listed = Vec::new();
    for group in groups.ids() {
        let depth = quota.seats(group).min + SPARE_LISTED;
        for (place, (score, node)) in view.ranked_in(group).enumerate() {
            let most = score * (1.0 + SAFETY) + scores.absolute_error();
            let is_rival = effects == Effects::Direct && score > lowest_cutoff && place < MOST_RIVALS;
            if place >= depth && !is_rival && (score <= lowest_listed || place >= LISTED_PER_SEAT * quota.k()) {
                let copies = quota.seats(group).max.min(groups.size(group) - place);
                found.push(ListedNode {
                    group,
                    copies,
                    most,
                    least: 0.0,
                    gains: from_anyone(),
                    losses: sums(&mut [].into_iter()),
                });
                break;
            }
            let least = score * (1.0 - SAFETY) - scores.absolute_error();
            found.push(ListedNode { group, copies: 1, most, least, gains: gains(node), losses: losses(node) });
            listed.push(node);
        }
    }
    (found, listed)
}
