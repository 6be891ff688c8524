//! The edits that the repair tries for one node. To add a kind of edit, list it here.

use super::design::Design;
use super::instance::Instance;
use super::worker::{CHECK_WORK, Worker};
use crate::graph::{Action, Change, Edit, NodeId};
use crate::methods::auto::candidate_edits::{CandidateEdit, TRIED_LINKS, parking, redirected};
use crate::rule::{Model, Sharing};

/// How many candidates from further down a list are tried beside the best. Where sources divide their scores, 5 gave 1 to
/// 2% fewer edits than 2. Under Katz the best is seldom harmful, and 5 gave 2% more than 1.
const DEEP_CANDIDATES: usize = 1;
const DEEP_CANDIDATES_IF_DIVIDED: usize = 5;
/// How many needy nodes or rivals are tried as the other end of an edit. Half and twice this changed the edits by under
/// 1%.
const TRIED_PARTNERS: usize = 2;
/// A node is lifted by this many deviations more than its gap, where one edit is to finish it. Half and twice this
/// changed no design.
const FINISHING_DEVIATIONS: f32 = 2.0;

/// What one repair knows beyond the design.
#[derive(Default)]
pub(super) struct Context<'h> {
    /// The nodes that must rise and those that must fall, the worst first.
    pub(super) needy: Vec<NodeId>,
    pub(super) rivals: Vec<NodeId>,
    /// Some edits that were taken back. Their sources may suit other nodes.
    pub(super) freed: &'h [Change],
    /// For each node and each of its lists, how many candidates at the start are closed. A repair only closes more.
    pub(super) closed: foldhash::HashMap<(usize, List), usize>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum List {
    Additions,
    Arrivals,
    Focusings,
    Removals,
    Dilutions,
}

/// How many candidates of a list are tried.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Breadth {
    Best,
    /// Also some from further down, and the cheapest that closes the node's gap alone.
    Sample,
    All,
}

/// One node's need, while its options are listed.
#[derive(Clone, Copy)]
struct Need<'d, 'a> {
    design: &'d Design<'a>,
    node: usize,
    gap: f64,
    breadth: Breadth,
}

impl<'a> Worker<'_, 'a> {
    /// Admissible edits that would move a node toward its side. A node without a gap gets those that raise it.
    pub(super) fn options(
        &mut self,
        design: &Design<'a>,
        node: usize,
        breadth: Breadth,
        context: &mut Context<'_>,
    ) -> Vec<Change> {
        let (gap, sign) = design.gap(self.instance, node);
        let gap = f64::from(gap + FINISHING_DEVIATIONS * design.deviation(node)) * self.instance.step;
        let need = Need { design, node, gap: gap / f64::from(design.model.passed_on(node, node).max(1.0)), breadth };
        match breadth {
            Breadth::Best => self.pick(need, List::Additions, context),
            _ if sign > 0.0 => self.rises(need, context),
            _ => self.falls(need, context),
        }
    }

    fn rises(&mut self, need: Need<'_, 'a>, context: &mut Context<'_>) -> Vec<Change> {
        let Instance { problem, watched, .. } = self.instance;
        let (graph, draft, own) = (problem.graph(), &need.design.draft, watched[need.node]);
        let freed = context.freed.iter().filter(|change| change.made().is_some());
        let mut options: Vec<Change> =
            freed.map(|&change| redirected(problem, change, own)).filter(|&change| draft.permits(change)).collect();
        options.extend(self.pick(need, List::Additions, context));
        options.extend(self.pick(need, List::Focusings, context));
        for arrival in self.pick(need, List::Arrivals, context) {
            options.extend(self.movable(need.design, arrival));
            let feeds = |&&rival: &&NodeId| graph.has_edge(arrival.source(), rival);
            let rivals = context.rivals.iter().take(TRIED_LINKS).filter(feeds);
            let mut from_rivals = rivals.map(|&old| Change::rewire(graph, Edit::new(arrival.source(), old), own));
            options.extend(from_rivals.find(|&change| draft.permits(change)));
            self.spend(CHECK_WORK * context.rivals.len().min(TRIED_LINKS));
        }
        if graph.is_mutual() && problem.rules.allows(Action::Add) {
            options.extend(
                self.with_partners(need, &context.needy, |other| problem.rules.addition(Edit::new(other, own))),
            );
        }
        options
    }

    fn falls(&mut self, need: Need<'_, 'a>, context: &mut Context<'_>) -> Vec<Change> {
        let Instance { problem, watched, edits, .. } = self.instance;
        let (graph, rules, own) = (problem.graph(), &problem.rules, watched[need.node]);
        let mut options = Vec::new();
        let mut serves_two = false;
        for change in [self.pick(need, List::Removals, context), self.pick(need, List::Dilutions, context)].concat() {
            let may_remove = change.dropped().is_some() && rules.allows(Action::Remove);
            options.extend(may_remove.then_some(change));
            if change.dropped().is_some() && !rules.allows(Action::Rewire) {
                continue;
            }
            let to_needy = self.with_partners(need, &context.needy, |target| redirected(problem, change, target));
            serves_two |= !to_needy.is_empty();
            options.extend(to_needy);
            let is_parking_different = match problem.scores.properties().sharing {
                Sharing::Whole => problem.has_costs(),
                Sharing::Divided => true,
            };
            if !may_remove || is_parking_different {
                options.extend(self.parked(need.design, change));
            }
        }
        // The sources that were picked may all link to the needy nodes already, while others do not.
        if !serves_two && rules.allows(Action::Rewire) && !context.needy.is_empty() {
            let closed = context.closed.get(&(need.node, List::Removals)).copied().unwrap_or(0);
            let removals = edits[need.node].removals[closed..].iter().map(|edit| edit.change);
            let moved =
                |removal: Change| self.with_partners(need, &context.needy, |target| removal.moved_to(target)).pop();
            options.extend(
                removals.filter(|&removal| need.design.draft.has_room_for(removal)).take(TRIED_LINKS).find_map(moved),
            );
        }
        if graph.is_mutual() && rules.allows(Action::Remove) {
            options.extend(
                self.with_partners(need, &context.rivals, |other| Change::remove(graph, Edit::new(other, own))),
            );
        }
        options
    }

    /// The admissible `edit`s for the worst of the `partners`, and for a few others.
    fn with_partners(
        &mut self,
        need: Need<'_, 'a>,
        partners: &[NodeId],
        edit: impl Fn(NodeId) -> Change,
    ) -> Vec<Change> {
        let (worst, others) = partners.split_at(partners.len().min(1));
        let (before, after) = others.split_at(self.random.usize(..=others.len() / 2));
        let edits = worst.iter().chain(after).chain(before).take(TRIED_LINKS).map(|&other| edit(other));
        let checked = edits.inspect(|_| self.spend(CHECK_WORK));
        checked.filter(|&change| need.design.draft.permits(change)).take(TRIED_PARTNERS).collect()
    }

    /// A removal or a dilution whose link goes to a node that it does no harm to.
    fn parked(&mut self, design: &Design<'a>, change: Change) -> Option<Change> {
        let instance = self.instance;
        let problem = instance.problem;
        let gain = problem.scores.carried(change.source(), change.weight());
        let is_harmless = |&target: &NodeId| match design.model.place(target).map(|place| design.gap(instance, place)) {
            Some((gap, sign)) => sign >= 0.0 || f64::from(gap) * instance.step + gain < 0.0,
            None => {
                let may_enter = problem.groups.is_eligible(target) && problem.may_fall(target);
                !may_enter || problem.scores.value(target) + gain < design.demand.lowest_level()
            }
        };
        let targets = parking(problem, &design.draft, change.source(), self.random.u32(..) as usize);
        let checked = targets.inspect(|_| self.spend(CHECK_WORK));
        checked
            .filter(is_harmless)
            .map(|target| redirected(problem, change, target))
            .find(|&parked| design.draft.permits(parked))
    }

    /// An arrival, with the first link of its source that may still be moved.
    fn movable(&self, design: &Design<'a>, arrival: Change) -> Option<Change> {
        let link = arrival.link();
        if design.draft.is_touched(link) || !design.draft.may_give(link.source) {
            return None;
        }
        let removal = self.instance.movable(link.source).iter().find(|&&removal| design.draft.has_room_for(removal))?;
        Some(removal.moved_to(link.target)).filter(|&rewiring| design.draft.has_room_for(rewiring))
    }

    /// The open candidates of one of a node's lists, as many as the need's breadth asks for. The best comes first.
    fn pick(&mut self, need: Need<'_, 'a>, list: List, context: &mut Context<'_>) -> Vec<Change> {
        let Need { design, node, .. } = need;
        let instance = self.instance;
        let (own, draft, problem) = (&instance.edits[node], &design.draft, instance.problem);
        let edits = match list {
            List::Additions => &own.additions,
            List::Arrivals => &own.arrivals,
            List::Focusings => &own.focusings,
            List::Removals => &own.removals,
            List::Dilutions => &own.dilutions,
        };
        if edits.is_empty() || (list == List::Additions && !draft.may_receive(instance.watched[node])) {
            return Vec::new();
        }
        if list == List::Additions && !design.sources.is_empty() {
            let count = design.sources.partition_point(|entry| entry.0 > 0.0);
            let candidate = |at: usize| {
                let (worth, source) = design.sources[at];
                let change = Change::add(Edit::new(source, instance.watched[node]), problem.rules.usual_weight());
                CandidateEdit {
                    change,
                    amount: f64::from(worth) * instance.step * problem.acceptance(change),
                    cost: 1.0,
                }
            };
            return self.sample(need, list, 0..count, candidate, |_, change| {
                !draft.is_touched(change.link()) && draft.permits(change)
            });
        }
        let is_open = |worker: &Self, change: Change| match list {
            List::Arrivals => worker.movable(design, change).is_some(),
            List::Dilutions => draft.may_give(change.source()) && !draft.is_touched(change.link()),
            List::Additions | List::Focusings | List::Removals => draft.has_room_for(change),
        };
        let closed = context.closed.entry((node, list)).or_default();
        let more = edits[*closed..].iter().take_while(|edit| !is_open(self, edit.change)).count();
        *closed += more;
        self.spend(CHECK_WORK * more);
        self.sample(need, list, *closed..edits.len(), |at| edits[at], is_open)
    }

    /// The same for the `places` of a list that is sorted by amount for the cost.
    fn sample(
        &mut self,
        need: Need<'_, 'a>,
        list: List,
        places: std::ops::Range<usize>,
        candidate: impl Fn(usize) -> CandidateEdit,
        is_open: impl Fn(&Self, Change) -> bool,
    ) -> Vec<Change> {
        let instance = self.instance;
        let problem = instance.problem;
        let mut checks = 0;
        let mut first_open = |worker: &Self, places: &mut dyn Iterator<Item = usize>| {
            let changes = places.take(TRIED_LINKS / 8).map(|at| candidate(at).change);
            changes.inspect(|_| checks += 1).find(|&change| is_open(worker, change))
        };
        if need.breadth == Breadth::All {
            self.spend(CHECK_WORK * places.len());
            return places.map(|at| candidate(at).change).filter(|&change| is_open(self, change)).collect();
        }
        // Where sources divide, the strongest may have been drawn on already.
        let is_divided = problem.scores.properties().sharing == Sharing::Divided;
        let worth_on = |model: &Model<'_>, change: Change| model.worth(change.source(), change.weight());
        let (mut best, mut best_worth, mut scanned) = (None, 0.0, 0);
        for CandidateEdit { change, amount, cost } in places.clone().map(&candidate) {
            if amount / cost <= best_worth {
                break;
            }
            scanned += 1;
            let worth = match change.dropped() {
                None if is_divided && list == List::Dilutions => {
                    amount * (worth_on(&need.design.model, change) / worth_on(&instance.model, change)).min(1.0)
                }
                None if is_divided => amount.min(worth_on(&need.design.model, change) * problem.acceptance(change)),
                _ => amount,
            };
            if worth / cost > best_worth && is_open(self, change) {
                (best, best_worth) = (Some(change), worth / cost);
            }
        }
        let mut picked = Vec::from_iter(best);
        if best.is_some() && need.breadth == Breadth::Sample {
            // The best by its direct gain may do harm elsewhere.
            for _ in 0..if is_divided { DEEP_CANDIDATES_IF_DIVIDED } else { DEEP_CANDIDATES } {
                let depth = (self.random.f64().powi(3) * places.len() as f64) as usize;
                picked.extend(
                    first_open(self, &mut places.clone().skip(depth)).filter(|change| !picked.contains(change)),
                );
            }
            let suffices = |&at: &usize| candidate(at).amount >= need.gap;
            let finisher = if problem.has_costs() {
                scanned += places.len() / 4;
                let mut finishers: Vec<usize> = places.rev().filter(suffices).collect();
                finishers.sort_by(|&a, &b| candidate(a).cost.total_cmp(&candidate(b).cost));
                first_open(self, &mut finishers.into_iter())
            } else {
                let mut rest = places.clone();
                while !rest.is_empty() {
                    let middle = rest.start.midpoint(rest.end);
                    rest = if suffices(&middle) { middle + 1..rest.end } else { rest.start..middle };
                }
                first_open(self, &mut (places.start..rest.start).rev())
            };
            picked.extend(finisher.filter(|change| !picked.contains(change)));
        }
        self.spend(CHECK_WORK * (scanned + checks));
        picked
    }
}
