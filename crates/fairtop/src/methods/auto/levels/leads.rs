//! For each watched node, the edits that would raise or lower it, best first.

use crate::graph::{Action, Change, Edit, NodeId};
use crate::limits::{By, Draft, Offer};
use crate::problem::Problem;
use crate::ranking::View;

/// A list holds this many times the edits that its node needs, and this many more.
const SURPLUS: f64 = 1.6;
const SPARE: usize = 16;
const LONGEST: usize = 4_096;
/// Sources with at most this many links are tried for giving up one, which strengthens the others.
const FEW_LINKS: usize = 6;

/// An edit, with its expected direct effect on one node.
#[derive(Debug, Clone, Copy)]
pub(super) struct Lead {
    pub(super) change: Change,
    pub(super) amount: f64,
    pub(super) cost: f64,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Leads {
    /// New links into the node.
    pub(super) additions: Vec<Lead>,
    /// Rewirings into the node, each of its source's heaviest link. Any other link of that source may be taken.
    pub(super) arrivals: Vec<Lead>,
    /// Under PageRank, removals of its sources' other links.
    pub(super) focusings: Vec<Lead>,
    /// Removals of its links, which may also be moved instead.
    pub(super) removals: Vec<Lead>,
    /// Under PageRank, its links, whose sources could take one more and so give it less.
    pub(super) dilutions: Vec<Lead>,
}

/// What the leads of every node are chosen from.
pub(super) struct Prospector<'a> {
    pub(super) problem: &'a Problem<'a>,
    pub(super) draft: Draft<'a>,
    /// The chance that an edit happens.
    pub(super) acceptance: &'a (dyn Fn(Change) -> f64 + Sync),
    /// How many further sources each list needs, where other nodes use the best ones up.
    pub(super) contested: usize,
}

impl Prospector<'_> {
    fn lead(&self, change: Change, amount: f64) -> Lead {
        Lead { change, amount: amount * (self.acceptance)(change), cost: self.problem.rules.cost_of(change) }
    }

    /// The first of the `leads` that cover `gap` with some to spare, best first.
    fn enough(&self, leads: impl Iterator<Item = Lead>, gap: f64) -> Vec<Lead> {
        let mut found = Vec::new();
        let mut covered = 0.0;
        let mut spare = SPARE + if gap > 0.0 { self.contested } else { 0 };
        for lead in leads.take(LONGEST) {
            covered += lead.amount;
            found.push(lead);
            spare -= usize::from(covered > SURPLUS * gap);
            if spare == 0 {
                break;
            }
        }
        best_first(found.into_iter())
    }

    /// The leads of a node that may have to rise by `rise`, or fall by `fall`. `movers` are the
    /// removals that the strongest sources could turn into rewirings.
    pub(super) fn leads(&self, view: &View<'_>, node: NodeId, rise: f64, fall: f64, movers: &[Change]) -> Leads {
        let Problem { rules, scores, .. } = self.problem;
        let graph = self.problem.graph();
        let offers = || self.draft.all_offers(view, node, By::GainPerCost);
        let links = || graph.incoming().weighted_row(node).map(|(source, weight)| (Edit::new(source, node), weight));
        let mut leads = Leads::default();
        if rules.allows(Action::Add) {
            let addition = |offer: Offer| {
                self.lead(offer.change, offer.gain * scores.undrained(offer.change.source(), offer.change.weight()))
            };
            leads.additions = if rules.has_own_acceptances() {
                self.enough(best_first(offers().map(addition).take(LONGEST)).into_iter(), rise)
            } else {
                self.enough(offers().map(addition), rise)
            };
        }
        if rules.allows(Action::Rewire) {
            let arrival =
                |removal: Change| self.lead(removal.moved_to(node), scores.carried(removal.source(), removal.weight()));
            let near = offers().take(LONGEST).filter_map(|offer| self.heaviest_link(offer.change.source()));
            let mut arrivals = self.enough(near.map(arrival), rise);
            let strong = movers.iter().filter(|removal| self.draft.allows(Edit::new(removal.source(), node)));
            for lead in self.enough(strong.map(|&removal| arrival(removal)), rise) {
                if arrivals.iter().all(|known| known.change.source() != lead.change.source()) {
                    arrivals.push(lead);
                }
            }
            leads.arrivals = best_first(arrivals.into_iter());
        }
        if !rules.only_adds() && fall > 0.0 {
            let droppable = links().filter(|&(link, _)| self.draft.may_drop(link));
            let removal = |(link, weight): (Edit, f64)| {
                self.lead(Change::remove(graph, link), scores.carried(link.source, weight))
            };
            leads.removals = self.enough(best_first(droppable.map(removal)).into_iter(), fall);
        }
        if scores.divides() && rules.allows(Action::Remove) && rise > 0.0 {
            let narrow = links().filter(|(link, _)| graph.successors(link.source).len() <= FEW_LINKS);
            let focusings = narrow.flat_map(|(link, weight)| self.focusings(link, weight));
            leads.focusings = self.enough(best_first(focusings).into_iter(), rise);
        }
        if scores.divides() && rules.allows(Action::Add) && fall > 0.0 {
            let dilution = |(link, weight): (Edit, f64)| {
                let loss = -scores.carried_more(link.source, weight, rules.usual_weight());
                self.lead(Change::add(link, rules.usual_weight()), loss)
            };
            let dilutions = links().filter(|(link, _)| self.draft.may_give(link.source)).map(dilution);
            leads.dilutions = self.enough(best_first(dilutions).into_iter(), fall);
        }
        leads
    }

    /// The removals that make `link` carry more.
    fn focusings(&self, link: Edit, weight: f64) -> impl Iterator<Item = Lead> {
        let graph = self.problem.graph();
        let others = graph.successors(link.source).iter().map(move |&other| Edit::new(link.source, other));
        others.filter(move |&other| other != link && self.draft.may_drop(other)).map(move |other| {
            let removal = Change::remove(graph, other);
            self.lead(removal, self.problem.scores.carried_more(link.source, weight, -removal.weight()))
        })
    }

    /// The removal of the heaviest link of `source` that may go.
    pub(super) fn heaviest_link(&self, source: NodeId) -> Option<Change> {
        let graph = self.problem.graph();
        let mut links =
            graph.weighted_successors(source).filter(|&(target, _)| self.draft.may_drop(Edit::new(source, target)));
        let (target, _) = if graph.is_weighted() { links.max_by(|a, b| a.1.total_cmp(&b.1)) } else { links.next() }?;
        Some(Change::remove(graph, Edit::new(source, target)))
    }
}

pub(super) fn best_first(leads: impl Iterator<Item = Lead>) -> Vec<Lead> {
    let mut leads: Vec<Lead> = leads.filter(|lead| lead.amount > 0.0).collect();
    leads.sort_by(|a, b| (b.amount / b.cost).total_cmp(&(a.amount / a.cost)));
    leads
}

/// What it costs to move a node by some amount, going by its leads.
#[derive(Debug, Clone, Default)]
pub(super) struct PriceCurve {
    /// The running totals of amount and of cost.
    totals: Vec<(f64, f64)>,
}

impl PriceCurve {
    /// A node that its leads cannot move far enough is this many times as dear.
    const OUT_OF_REACH: f64 = 30.0;
    /// The share of an edit's cost that goes by how much of it is needed. It breaks ties.
    const PRO_RATA: f64 = 0.5;

    pub(super) fn of(leads: impl Iterator<Item = Lead>, most: usize) -> Self {
        let totals = best_first(leads).into_iter().take(most).scan((0.0, 0.0), |(amount, cost), lead| {
            *amount += lead.amount;
            *cost += lead.cost;
            Some((*amount, *cost))
        });
        Self { totals: totals.collect() }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.totals.is_empty()
    }

    pub(super) fn price(&self, gap: f64) -> f64 {
        if gap <= 0.0 {
            return 0.0;
        }
        let whole = self.totals.partition_point(|&(amount, _)| amount < gap);
        let (amount, cost) = whole.checked_sub(1).map_or((0.0, 0.0), |last| self.totals[last]);
        match self.totals.get(whole) {
            Some(&(more, dearer)) => dearer - Self::PRO_RATA * (dearer - cost) * (more - gap) / (more - amount),
            None if self.is_empty() => f64::INFINITY,
            None => Self::OUT_OF_REACH * cost * gap / amount,
        }
    }
}
