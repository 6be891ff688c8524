//! The fewest edges that each node needs to reach the bar, and the cheapest way to fill the seats.

use std::cell::Cell;

use foldhash::HashSet;

use super::bar::Bar;
use crate::graph::{GroupId, NodeId};
use crate::limits::{By, Draft, Limit};
use crate::problem::Problem;
use crate::ranking::View;
use crate::rule::{Reach, Spill, TopSums};

/// The most nodes of one group that are priced one by one, and the most work for choosing them.
const MOST_CONTENDERS: usize = 20_000;
const MOST_WORK: usize = 1 << 23;
/// At least this many are priced for each open seat, and this many more.
const CONTENDERS_PER_SEAT: usize = 4;
const SPARE_CONTENDERS: usize = 16;
/// A check for a path of two steps costs about as much as this many others.
const TWO_HOP_WORK: usize = 40;

/// A node below the bar, or (without a node) any of its group's nodes that are not listed.
#[derive(Debug, Clone)]
pub(super) struct Contender {
    pub(super) node: Option<NodeId>,
    pub(super) group: GroupId,
    /// The fewest new arcs with which it gets a seat; infinite if it cannot.
    pub(super) arcs: f64,
    /// The score that those arcs must bring, by the scores of their sources.
    pub(super) lack: f64,
    /// The score that is assumed to enter at this node.
    pub(super) injected: f64,
}

/// Prices contenders on scores that are upper bounds once multiplied by `scale`.
pub(super) struct Pricing<'a> {
    pub(super) problem: &'a Problem<'a>,
    pub(super) draft: Draft<'a>,
    pub(super) bar: Bar<'a>,
    pub(super) reach: Reach,
    pub(super) scale: f64,
    /// Roughly, the admissibility checks made so far.
    pub(super) work: Cell<usize>,
}

impl Pricing<'_> {
    /// Bounds on the sums of up to `most` of the highest scores, each multiplied by `scale`.
    pub(super) fn best_scores(view: &View<'_>, most: usize, scale: f64) -> TopSums {
        TopSums::of(view.sources().map(|source| view.score(source) * scale), most)
    }

    /// The nodes worth pricing one by one, then a stand-in for the rest of each group.
    pub(super) fn contenders(&self, view: &View<'_>, most_arcs: usize) -> Vec<Contender> {
        let best = Self::best_scores(view, most_arcs, 1.0);
        let mut found = Vec::new();
        for group in self.bar.open_groups() {
            let room = self.bar.seating.room(group);
            let mut cheapest = std::collections::BinaryHeap::new();
            let contender = |node| Contender { node, group, arcs: 0.0, lack: 0.0, injected: 0.0 };
            for (seen, (score, node)) in self.bar.below(view, group, |node| view.score(node)).enumerate() {
                let lack = self.bar.level(group) - score;
                let dearer = cheapest.len() == room
                    && cheapest.peek().is_some_and(|&arcs| self.reach.direct(&best, arcs + 2) < lack);
                if (dearer && seen >= CONTENDERS_PER_SEAT * room + SPARE_CONTENDERS)
                    || seen >= MOST_CONTENDERS.max(CONTENDERS_PER_SEAT * room)
                    || self.work.get() > MOST_WORK
                {
                    found.push(contender(None));
                    break;
                }
                cheapest.extend(self.arcs_to_close(self.gains_into(view, node).take(most_arcs), |_| lack));
                if cheapest.len() > room {
                    cheapest.pop();
                }
                found.push(contender(Some(node)));
            }
        }
        found
    }

    /// Upper bounds on the direct gains of the admissible links into `head`, highest first.
    pub(super) fn gains_into<'s>(&'s self, view: &'s View<'_>, head: NodeId) -> impl Iterator<Item = f64> {
        let check = if self.problem.rules.has(Limit::TwoHop) { TWO_HOP_WORK } else { 1 };
        let offers = self.draft.offers(view, head, By::Gain).take(self.draft.room_in(head));
        offers.inspect(move |_| self.work.set(self.work.get() + check)).map(|offer| offer.gain * self.scale)
    }

    /// How many of the `gains` it takes to bring `lack(that many)`.
    fn arcs_to_close(&self, gains: impl Iterator<Item = f64>, lack: impl Fn(usize) -> f64) -> Option<usize> {
        let gains = gains.scan(0.0, |total, gain| {
            *total += gain;
            Some(*total)
        });
        [0.0].into_iter().chain(gains).enumerate().position(|(arcs, gain)| gain >= lack(arcs))
    }

    /// An upper bound on a contender's score without its own new arcs and without any spill.
    fn start(&self, view: &View<'_>, contender: &Contender, listed: &HashSet<NodeId>) -> f64 {
        let before = |node| self.problem.scores.value(node);
        let best_unlisted = || self.bar.below(view, contender.group, before).find(|entry| !listed.contains(&entry.1));
        let score = contender.node.map(|node| view.score(node)).or_else(|| best_unlisted().map(|entry| entry.0));
        score.map_or(f64::NEG_INFINITY, |score| score * self.scale - contender.injected)
    }

    /// The contenders with what is known of them raised by one more valid bound on their help.
    pub(super) fn tightened(
        &self,
        view: &View<'_>,
        known: &[Contender],
        best: &TopSums,
        spill: Spill,
        most_arcs: usize,
    ) -> Vec<Contender> {
        let listed = known.iter().filter_map(|contender| contender.node).collect();
        let tighten = |contender: &Contender| {
            if contender.arcs.is_infinite() {
                return contender.clone();
            }
            let start = self.start(view, contender, &listed);
            let lack = |arcs| self.bar.level(contender.group) - start - spill.help(start, arcs);
            let most_arcs = most_arcs.min(self.problem.rules.target_load().unwrap_or(usize::MAX));
            let arcs = match contender.node {
                Some(node) => self.arcs_to_close(self.gains_into(view, node).take(most_arcs), lack),
                None => self.arcs_to_close(
                    (1..=most_arcs).map(|count| self.reach.direct(best, count) - self.reach.direct(best, count - 1)),
                    lack,
                ),
            };
            let arcs = arcs.map_or(f64::INFINITY, |arcs| contender.arcs.max(arcs as f64));
            Contender { arcs, lack: lack(most_arcs).max(0.0), ..contender.clone() }
        };
        known.iter().map(tighten).collect()
    }

    /// The cheapest contenders for the open seats; a stand-in may take many.
    pub(super) fn cheapest(
        &self,
        contenders: &[Contender],
        price: impl Fn(usize) -> f64,
    ) -> Option<Vec<(f64, GroupId, usize)>> {
        let copies =
            |at: usize| if contenders[at].node.is_some() { 1 } else { self.bar.seating.room(contenders[at].group) };
        let able = (0..contenders.len()).filter(|&at| contenders[at].arcs.is_finite());
        self.bar
            .seating
            .cheapest(able.flat_map(|at| std::iter::repeat_n((price(at), contenders[at].group, at), copies(at))))
    }

    /// The least total price of filling the open seats.
    pub(super) fn total(&self, contenders: &[Contender], price: impl Fn(usize) -> f64) -> f64 {
        self.cheapest(contenders, price).map_or(f64::INFINITY, |chosen| chosen.iter().map(|item| item.0).sum())
    }

    /// The fewest arcs that bring the total lack, where a source gives only so many.
    pub(super) fn arcs_under_load(&self, view: &View<'_>, contenders: &[Contender], most_arcs: usize) -> f64 {
        let Some(load) = self.problem.rules.source_load() else { return 0.0 };
        let lack = self.total(contenders, |at| contenders[at].lack);
        let givers = view.sources().filter(|&source| self.draft.may_give(source));
        let gain = |source| self.reach.carried(view.score(source) * self.scale);
        let slots = givers.flat_map(|source| std::iter::repeat_n(gain(source), load.min(self.bar.seating.open())));
        self.arcs_to_close(slots.take(most_arcs), |_| lack).map_or(f64::INFINITY, |arcs| arcs as f64)
    }

    /// The least cost of the arcs that bring a contender's lack, if fractions of arcs were sold.
    pub(super) fn fractional_cost(&self, view: &View<'_>, contender: &Contender) -> f64 {
        let Some(node) = contender.node else { return 0.0 };
        let mut lack = contender.lack;
        let mut cost = 0.0;
        // Offers end where the node's room does, and all later ones bring less for their cost.
        let mut rate = f64::INFINITY;
        for offer in self.draft.offers(view, node, By::GainPerCost) {
            let gain = offer.gain * self.scale;
            rate = offer.cost / gain;
            if gain >= lack {
                break;
            }
            lack -= gain;
            cost += offer.cost;
        }
        if lack > 0.0 { cost + lack * rate } else { cost }
    }
}
