//! The edits that would raise or lower one node, best first, by their direct effect on it.

use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

use foldhash::HashMap;

use crate::graph::{Action, Change, Edit, NodeId};
use crate::limits::{By, Draft, Offer};
use crate::problem::Problem;
use crate::ranking::View;
use crate::rule::{Echoes, Sharing};

/// The most candidates that are sorted or priced, and that are listed for one node where edits have side effects.
pub(super) const LONGEST: usize = 4_096;
/// Sources with at most this many links are tried for giving up one, which strengthens the others.
const FEW_LINKS: usize = 6;
/// A hub's further sources give it too little for their dilution to be worth an edit.
const MOST_DILUTIONS: usize = 128;
/// How many links of a source are kept for moving, and how many nodes of each kind are tried as the target of a link.
pub(super) const TRIED_LINKS: usize = 64;

/// An edit, with its expected direct effect on one node.
#[derive(Debug, Clone, Copy)]
pub(super) struct CandidateEdit {
    pub(super) change: Change,
    pub(super) amount: f64,
    pub(super) cost: f64,
}

/// Finds the edits that a draft still admits.
pub(super) struct EditFinder<'a> {
    problem: &'a Problem<'a>,
    draft: &'a Draft<'a>,
    view: &'a View<'a>,
    /// Whether a node should rather keep its links.
    is_guarded: &'a dyn Fn(NodeId) -> bool,
    spare_links: RefCell<HashMap<NodeId, Option<Change>>>,
    echoes: &'a Echoes,
    /// With weights, the spare links that carry most.
    heavy_links: Vec<Change>,
}

impl<'a> EditFinder<'a> {
    pub(super) fn new(
        problem: &'a Problem<'a>,
        draft: &'a Draft<'a>,
        view: &'a View<'a>,
        is_guarded: &'a dyn Fn(NodeId) -> bool,
        echoes: &'a Echoes,
    ) -> Self {
        let mut finder =
            Self { problem, draft, view, is_guarded, spare_links: RefCell::default(), echoes, heavy_links: Vec::new() };
        if problem.rules.allows(Action::Rewire) && problem.graph().is_weighted() {
            let spare = view.sources().take(LONGEST).filter_map(|source| finder.spare_link(source));
            finder.heavy_links =
                best_first(spare.map(|removal| finder.carrying(removal))).iter().map(|edit| edit.change).collect();
        }
        finder
    }

    fn candidate(&self, change: Change, amount: f64) -> CandidateEdit {
        CandidateEdit {
            change,
            amount: amount * self.problem.acceptance(change),
            cost: self.problem.rules.cost_of(change),
        }
    }

    /// A removal or a rewiring, with what its link carries.
    fn carrying(&self, change: Change) -> CandidateEdit {
        self.candidate(change, self.view.carried(change.source(), change.weight(), 0.0))
    }

    fn links_into(&self, node: NodeId) -> impl Iterator<Item = (Edit, f64)> {
        self.problem
            .graph()
            .incoming()
            .weighted_row(node)
            .map(move |(source, weight)| (Edit::new(source, node), weight))
    }

    /// New links into `node`.
    pub(super) fn additions(&self, node: NodeId) -> impl Iterator<Item = CandidateEdit> {
        let rules = &self.problem.rules;
        let addition = |offer: Offer| self.candidate(offer.change, offer.gain * self.kept(offer.change));
        let offers = rules.allows(Action::Add).then(|| self.draft.all_offers(self.view, node, By::GainPerCost));
        let mut edits = offers.into_iter().flatten().map(addition);
        // Offers come in an order that knows nothing of acceptance.
        let sorted = if rules.has_own_acceptances() { best_first(edits.by_ref().take(LONGEST)) } else { Vec::new() };
        sorted.into_iter().chain(edits.filter(|edit| edit.amount > 0.0))
    }

    /// The share of its score that the source of an addition keeps.
    fn kept(&self, addition: Change) -> f64 {
        let scores = self.problem.scores;
        // A mutual link also brings its source score, which makes up for the loss.
        if self.problem.graph().is_mutual() {
            return 1.0;
        }
        let source = addition.source();
        match scores.properties().sharing {
            Sharing::Whole => 1.0,
            Sharing::Divided => self.echoes.of(scores, source).kept(scores.out_weight(source), addition.weight()),
        }
    }

    /// Rewirings into `node`, each of its source's spare link.
    pub(super) fn arrivals(&self, node: NodeId) -> impl Iterator<Item = CandidateEdit> {
        let rewires = self.problem.rules.allows(Action::Rewire);
        let offers = rewires.then(|| self.draft.all_offers(self.view, node, By::GainPerCost));
        let near = self.draft.near(node);
        let admits = move |source| near(source) && self.draft.allows(Edit::new(source, node));
        let heavy = self.heavy_links.iter().copied().filter(move |removal| admits(removal.source()));
        let mut seen = foldhash::HashSet::default();
        heavy
            .chain(offers.into_iter().flatten().filter_map(|offer| self.spare_link(offer.change.source())))
            .filter(move |removal| seen.insert(removal.source()))
            .map(move |removal| self.carrying(removal.moved_to(node)))
            .filter(|edit| edit.amount > 0.0)
    }

    /// The removals of the links into `node`, which may also be moved instead.
    pub(super) fn removals(&self, node: NodeId) -> impl Iterator<Item = CandidateEdit> {
        let removal = |link, weight| self.carrying(Change::removal(link, weight));
        let edits = (!self.problem.rules.only_adds()).then(|| self.best_of_links_into(node, removal));
        edits.into_iter().flatten().filter(|edit| self.draft.may_drop(edit.change.link()))
    }

    /// A candidate for each link into `node`, best first. A hub has thousands, of which few are looked at.
    fn best_of_links_into(
        &self,
        node: NodeId,
        edit_of: impl Fn(Edit, f64) -> CandidateEdit,
    ) -> impl Iterator<Item = CandidateEdit> {
        let rows = self.problem.graph().incoming();
        let edit_at = move |at: usize| {
            let (source, weight) = rows.entry(at);
            edit_of(Edit::new(source, node), weight)
        };
        let mut queue = Vec::with_capacity(rows.span(node).len());
        for at in rows.span(node) {
            let edit = edit_at(at);
            if edit.amount > 0.0 {
                // Positive floats order like their bits.
                queue.push(((edit.amount / edit.cost).to_bits(), Reverse(at)));
            }
        }
        let mut queue = BinaryHeap::from(queue);
        std::iter::from_fn(move || queue.pop().map(|(_, Reverse(at))| edit_at(at)))
    }

    /// Where sources divide: the removals of their other links, after which they give `node` more.
    pub(super) fn focusings(&self, node: NodeId) -> Vec<CandidateEdit> {
        let graph = self.problem.graph();
        let mut edits = Vec::new();
        if self.moves_other_targets(Action::Remove) {
            let narrow = self.links_into(node).filter(|(link, _)| graph.successors(link.source).len() <= FEW_LINKS);
            for (link, weight) in narrow.filter(|&(link, _)| !self.draft.is_touched(link)) {
                for (target, other_weight) in graph.weighted_successors(link.source) {
                    let other = Edit::new(link.source, target);
                    if other != link && self.draft.may_drop(other) {
                        edits.push(self.candidate(
                            Change::removal(other, other_weight),
                            self.carried_more(link, weight, -other_weight),
                        ));
                    }
                }
            }
        }
        best_first(edits.into_iter())
    }

    /// Where sources divide: the links into `node`, as additions to be [`redirected`]. With one more link, a source gives it less.
    pub(super) fn dilutions(&self, node: NodeId) -> impl Iterator<Item = CandidateEdit> {
        let added = self.problem.rules.usual_weight();
        let dilution =
            move |link, weight| self.candidate(Change::add(link, added), -self.carried_more(link, weight, added));
        let edits = self.moves_other_targets(Action::Add).then(|| self.best_of_links_into(node, dilution));
        let is_open = |link: Edit| self.draft.may_give(link.source) && !self.draft.is_touched(link);
        edits.into_iter().flatten().filter(move |edit| is_open(edit.change.link())).take(MOST_DILUTIONS)
    }

    /// Whether an action is allowed, and changes what its source's other targets get.
    fn moves_other_targets(&self, action: Action) -> bool {
        match self.problem.scores.properties().sharing {
            Sharing::Whole => false,
            Sharing::Divided => self.problem.rules.allows(action),
        }
    }

    /// How much more a link carries once its source has `added` out-weight more.
    fn carried_more(&self, link: Edit, weight: f64, added: f64) -> f64 {
        self.view.carried(link.source, weight, added) - self.view.carried(link.source, weight, 0.0)
    }

    /// The removals of some links of `source` that may go, those that are missed least first.
    pub(super) fn spare_links(&self, source: NodeId) -> Vec<Change> {
        let mut links: Vec<Change> = self.droppable_links(source).collect();
        links.sort_by_cached_key(|&removal| self.loss_of(removal));
        links.truncate(TRIED_LINKS);
        links
    }

    fn spare_link(&self, source: NodeId) -> Option<Change> {
        let least_missed = || self.droppable_links(source).min_by_key(|&removal| self.loss_of(removal));
        *self.spare_links.borrow_mut().entry(source).or_insert_with(least_missed)
    }

    fn droppable_links(&self, source: NodeId) -> impl Iterator<Item = Change> {
        let links = self.problem.graph().weighted_successors(source);
        let removals = links.map(move |(target, weight)| Change::removal(Edit::new(source, target), weight));
        removals.filter(|removal| self.draft.may_drop(removal.link()))
    }

    /// A heavy link brings its new target most, and a node with many links misses one the least.
    fn loss_of(&self, removal: Change) -> impl Ord + use<> {
        let target = removal.link().target;
        let in_degree = self.problem.graph().predecessors(target).len();
        ((self.is_guarded)(target), Reverse((removal.weight().to_bits(), in_degree)))
    }
}

/// A removal or a rewiring as a rewiring to `target`, or an addition as one to `target`.
pub(super) fn redirected(problem: &Problem<'_>, change: Change, target: NodeId) -> Change {
    match change.dropped() {
        Some(_) => change.moved_to(target),
        None => problem.rules.addition(Edit::new(change.source(), target)),
    }
}

/// Some nodes that `source` may well be allowed to link to. Each `turn` gives others, so that none gains much.
pub(super) fn parking<'s>(
    problem: &'s Problem<'_>,
    draft: &'s Draft<'_>,
    source: NodeId,
    turn: usize,
) -> impl Iterator<Item = NodeId> + use<'s> {
    let graph = problem.graph();
    let rotated =
        move |nodes: &'s [NodeId]| nodes.iter().cycle().skip(turn % nodes.len().max(1)).take(nodes.len()).copied();
    let middles = if problem.rules.is_two_hop() { graph.successors(source) } else { &[] };
    let near = rotated(middles).flat_map(move |middle| rotated(graph.successors(middle))).take(TRIED_LINKS);
    let listed = rotated(draft.few_heads().unwrap_or_default());
    let nodes = graph.node_count();
    rotated(problem.rules.suggested_to(source))
        .chain(near)
        .chain(listed)
        .chain((0..TRIED_LINKS.min(nodes)).map(move |step| NodeId::at((turn + step) % nodes)))
}

fn best_first(edits: impl Iterator<Item = CandidateEdit>) -> Vec<CandidateEdit> {
    let mut edits: Vec<CandidateEdit> = edits.filter(|edit| edit.amount > 0.0).collect();
    edits.sort_by(|a, b| (b.amount / b.cost).total_cmp(&(a.amount / a.cost)));
    edits
}

/// The first of the `edits` that together bring `amount`, and so many `spare` ones, best first.
pub(super) fn enough(edits: impl Iterator<Item = CandidateEdit>, amount: f64, mut spare: usize) -> Vec<CandidateEdit> {
    let mut found = Vec::new();
    let mut covered = 0.0;
    for edit in edits {
        if covered >= amount {
            let Some(left) = spare.checked_sub(1) else { break };
            spare = left;
        }
        covered += edit.amount;
        found.push(edit);
    }
    let mut found = best_first(found.into_iter());
    found.shrink_to_fit();
    found
}

/// What it costs to move a node by some amount, going by its candidate edits.
#[derive(Debug, Clone, Default)]
pub(super) struct PriceCurve {
    /// The running totals of amount and of cost.
    totals: Vec<(f64, f64)>,
}

impl PriceCurve {
    /// The share of an edit's cost that goes by how much of it is needed. It breaks ties.
    const PRO_RATA: f64 = 0.5;

    /// For a node that may take the `most` best of the `edits`, and moves by `amplification` times what they bring it.
    pub(super) fn of(edits: impl IntoIterator<Item = CandidateEdit>, most: usize, amplification: f64) -> Self {
        let totals = best_first(edits.into_iter()).into_iter().take(most).scan((0.0, 0.0), |(amount, cost), edit| {
            *amount += amplification * edit.amount;
            *cost += edit.cost;
            Some((*amount, *cost))
        });
        Self { totals: totals.collect() }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.totals.is_empty()
    }

    /// Each amount past which the cost goes up, with that rise. Past the last it goes up by `beyond`.
    pub(super) fn steps(&self, beyond: f64) -> impl Iterator<Item = (f64, f64)> {
        let starts = [(0.0, 0.0)].into_iter().chain(self.totals.iter().copied());
        let ends = self.totals.iter().map(|&(_, cost)| Some(cost)).chain([None]);
        starts.zip(ends).map(move |((amount, cost), dearer)| (amount, dearer.map_or(beyond, |dearer| dearer - cost)))
    }

    /// The cost of the edits that close as much of `gap` as they can, and what is left of it.
    pub(super) fn price(&self, gap: f64) -> (f64, f64) {
        let whole = self.totals.partition_point(|&(amount, _)| amount < gap);
        let (amount, cost) = whole.checked_sub(1).map_or((0.0, 0.0), |last| self.totals[last]);
        match self.totals.get(whole) {
            Some(&(more, dearer)) => (dearer - Self::PRO_RATA * (dearer - cost) * (more - gap) / (more - amount), 0.0),
            None => (cost, gap - amount),
        }
    }
}
