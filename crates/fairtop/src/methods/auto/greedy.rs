//! A first design for any actions, limits and lists, on true scores and without a model.
//!
//! Each round puts the cutoffs where they are cheapest to reach, and gives every node on the wrong side
//! a third of the edits that it seems to need, by their direct effects. Then the graph is solved again. With
//! removals alone the cutoff is the last node that must enter, and with additions the first that must leave.
//!
//! Where an edit moves only its own ends, the direct effects are all there is. One round then serves every need
//! in full, at the best of all levels, which for two groups without limits is the minimum.

use foldhash::HashSet;

use super::demand::{Contenders, Contest, Demand, Levels, OrderedNodes, Prices, cheapest_risers};
use super::leads::{Echoes, Lead, LeadFinder, PriceCurve, enough, first_to_bring, parking, redirected};
use super::run::Run;
use crate::graph::{Action, Change, NodeId};
use crate::limits::Draft;
use crate::methods::greedy_loop::GreedyLoop;
use crate::methods::plan::Plan;
use crate::monitor::{Halt, Monitor};
use crate::problem::Problem;
use crate::ranking::View;
use crate::rule::{Sharing, Travel};

/// The share of each node's need that a round serves. Side effects supply some of the rest.
const STEP: f64 = 1.0 / 3.0;
/// Rounds without getting closer that are put up with.
const PATIENCE: usize = 60;
/// How many steps there are between the lowest level that makes sense and the highest.
const GRID: usize = 8;
/// The most leaders that are watched.
const MOST_LEADERS: usize = 1 << 16;
/// How many needy nodes are tried as the new target of a link.
const TRIED_TARGETS: usize = 64;
/// Nodes that turn out to be stuck call for another demand, at most this often in a round.
const MOST_DEMANDS: usize = 6;
/// A third node can hold the cutoff between two rivals, so that they need up to twice the margin.
const WIDENINGS: [f64; 2] = [1.001, 2.001];

/// Tries all the actions together, and if that fails each alone.
pub(super) fn search(run: &mut Run<'_>) -> Result<(), Halt> {
    let all = run.problem.rules.allowed_actions();
    let alone = if all.len() > 1 { all } else { &[] };
    for actions in std::iter::once(all).chain(alone.chunks(1)) {
        let rules = run.problem.rules.clone().actions(actions.iter().copied());
        let plan = design(&Problem { rules, budget: None, ..run.problem.clone() }, &[], &run.monitor());
        run.offer_plan(&plan)?;
        if run.incumbent.best().is_some() {
            break;
        }
    }
    Ok(())
}

/// A design that begins with the edits in `start`.
pub(super) fn design(problem: &Problem<'_>, start: &[Change], monitor: &Monitor) -> Plan {
    let risers = problem.read(|view| cheapest_risers(problem, view));
    let tolerance = problem.rough_tolerance();
    let mut greedy = GreedyLoop::new(problem, monitor);
    greedy.patience = PATIENCE;
    greedy.rough = Some(tolerance);
    for &change in start {
        greedy.commit(change);
    }
    let echoes = Echoes::default();
    let plan = greedy.follow(|greedy| {
        let draft = &greedy.draft;
        Ok(greedy.tracker.consult(tolerance, |view| round(problem, view, draft, &risers, &echoes, monitor))?.0)
    });
    // The counts on the way were rough.
    Plan { progress: Vec::new(), ..plan }
}

/// The edits of the next round; none if the search is stuck.
fn round(
    problem: &Problem<'_>,
    view: &View<'_>,
    draft: &Draft<'_>,
    risers: &[NodeId],
    echoes: &Echoes,
    monitor: &Monitor,
) -> Vec<Change> {
    let Contenders { mut nodes, lowest, highest } = Contenders::of(problem, &problem.quotas, view, MOST_LEADERS);
    nodes.extend(risers);
    let may_rise = |node| nodes.contains(&node) && problem.may_rise(node);
    let finder = LeadFinder::new(problem, draft, view, &may_rise, echoes);
    let is_exact = match problem.scores.answers().travel {
        Travel::Onward => false,
        Travel::OwnEnds => true,
    };
    let moves_links = problem.rules.allows(Action::Rewire);
    let mut prices = Vec::new();
    for &node in &nodes {
        if view.ran_short() || monitor.check().is_err() {
            return Vec::new();
        }
        let mut own = Prices::default();
        if may_rise(node) && view.score(node) < highest {
            let gap = highest - view.score(node);
            let leads = if is_exact {
                first_to_bring(rises(&finder, node), gap, 0)
            } else {
                enough(rises(&finder, node), gap, 0)
            };
            own.rise = PriceCurve::of(leads, draft.room_in(node));
        }
        if problem.may_fall(node) && view.score(node) > lowest {
            let gap =
                if is_exact { f64::INFINITY } else { view.score(node) - lowest * (1.0 - problem.quota().margin()) };
            own.fall = PriceCurve::of(first_to_bring(falls(&finder, node), gap, 1), draft.room_to_lose(node));
        }
        prices.push(own);
    }

    let scores: Vec<f64> = nodes.iter().map(|&node| view.score(node)).collect();
    let groups: Vec<_> = nodes.iter().map(|&node| problem.groups.of(node)).collect();
    let mut order: Vec<usize> = (0..nodes.len()).collect();
    order.sort_by(|&a, &b| scores[b].total_cmp(&scores[a]));
    let mut reluctance = vec![1.0; nodes.len()];
    let unit_cost = problem.rules.least_cost();
    for widening in WIDENINGS {
        let lead = (1.0 - problem.quota().margin()).powf(-widening);
        for attempt in 0..MOST_DEMANDS {
            let field = Contest {
                quotas: &problem.quotas,
                groups: &groups,
                scores: &scores,
                order: &order,
                prices: &prices,
                reluctance: &reluctance,
                lead,
                unit_cost,
            };
            let demand = if is_exact && problem.quotas.len() == 1 && attempt == 0 {
                field.demand(Levels::At(field.best_level(moves_links)))
            } else {
                field.cheapest_demand(
                    (0..=GRID).rev().map(|step| Levels::Between(step as f64 / GRID as f64)),
                    moves_links,
                )
            };
            let Some(demand) = demand else { break };
            let mut batch =
                Round::new(problem, view, &finder, draft.clone(), &nodes, &demand, if is_exact { 1.0 } else { STEP });
            if batch.owed.iter().all(|&owed| owed == 0.0) {
                break;
            }
            if is_exact && moves_links {
                batch.move_to_needy(&order);
            }
            batch.serve_all(&order);
            let edits = &batch.draft.changes()[draft.changes().len()..];
            if !edits.is_empty() {
                return edits.to_vec();
            }
            for (reluctance, _) in reluctance.iter_mut().zip(&batch.owed).filter(|(_, owed)| **owed != 0.0) {
                *reluctance = f64::INFINITY;
            }
        }
    }
    Vec::new()
}

fn rises<'f>(finder: &'f LeadFinder<'_>, node: NodeId) -> impl Iterator<Item = Lead> + 'f {
    let later = std::iter::once_with(move || finder.arrivals(node)).flatten();
    let last = std::iter::once_with(move || finder.focusings(node)).flatten();
    finder.additions(node).chain(later).chain(last)
}

fn falls<'f>(finder: &'f LeadFinder<'_>, node: NodeId) -> impl Iterator<Item = Lead> + 'f {
    let mut removals = finder.removals(node).peekable();
    let dilutions = removals.peek().is_none().then(|| finder.dilutions(node));
    removals.chain(dilutions.into_iter().flatten())
}

/// The edits of one round.
struct Round<'a> {
    problem: &'a Problem<'a>,
    view: &'a View<'a>,
    finder: &'a LeadFinder<'a>,
    draft: Draft<'a>,
    nodes: &'a OrderedNodes,
    demand: &'a Demand,
    /// The scores with the direct effects so far.
    estimates: Vec<f64>,
    /// How far each node is still to rise in this round, or with a negative sign to fall.
    owed: Vec<f64>,
    /// The nodes that are owed a rise, in the order in which they are offered a moved link.
    needy: std::collections::VecDeque<usize>,
    /// The sources whose new link has made their next one worth less than it seems.
    drawn_on: HashSet<NodeId>,
}

impl<'a> Round<'a> {
    fn new(
        problem: &'a Problem<'a>,
        view: &'a View<'a>,
        finder: &'a LeadFinder<'a>,
        draft: Draft<'a>,
        nodes: &'a OrderedNodes,
        demand: &'a Demand,
        step: f64,
    ) -> Self {
        let estimates: Vec<f64> = nodes.iter().map(|&node| view.score(node)).collect();
        let owed: Vec<f64> =
            estimates.iter().enumerate().map(|(node, &score)| step * demand.lack(node, score)).collect();
        let needy = (0..nodes.len()).filter(|&node| owed[node] > 0.0).collect();
        Self { problem, view, finder, draft, nodes, demand, estimates, owed, needy, drawn_on: HashSet::default() }
    }

    /// Makes every move that serves both a rival and a needy node, however little its link carries.
    fn move_to_needy(&mut self, order: &[usize]) {
        for &node in order.iter().rev() {
            if self.owed[node] >= 0.0 {
                continue;
            }
            let finder = self.finder;
            for lead in finder.removals(self.nodes[node]) {
                if self.owed[node] < 0.0
                    && let Some(change) = self.for_needy(lead.change, 0.0, usize::MAX)
                {
                    self.commit(change, node, -lead.amount);
                }
            }
        }
    }

    /// Lowers the rivals, the weakest first, then raises the others. A node that gets no harmless edit may get one that helps it more than it harms.
    fn serve_all(&mut self, order: &[usize]) {
        for &node in order.iter().rev() {
            if self.owed[node] < 0.0 {
                let finder = self.finder;
                let own = self.nodes[node];
                if !self.serve(node, falls(finder, own), 0.0) {
                    self.serve(node, falls(finder, own), 1.0);
                }
            }
        }
        for &node in order {
            let finder = self.finder;
            let own = self.nodes[node];
            if self.owed[node] > 0.0 && !self.serve(node, rises(finder, own), 0.0) {
                self.serve(node, rises(finder, own), 1.0);
            }
        }
    }

    /// Makes edits until the node has what it is owed, each with a harm of at most `tolerated` times its help. Says whether it made any.
    fn serve(&mut self, node: usize, leads: impl Iterator<Item = Lead>, tolerated: f64) -> bool {
        /// After this many leads in a row that are of no use, the others are taken to be no better.
        const MOST_MISSES: usize = 4_096;
        let direction = self.owed[node].signum();
        let known = self.draft.changes().len();
        let mut misses = 0;
        for lead in leads {
            let most_harm = tolerated * lead.amount;
            let change = if direction > 0.0 {
                Some(lead.change).filter(|&change| self.is_useful(change, most_harm))
            } else {
                self.lowering(lead.change, most_harm)
            };
            misses = if change.is_some() { 0 } else { misses + 1 };
            if let Some(change) = change {
                self.commit(change, node, direction * lead.amount);
            }
            if direction * self.owed[node] <= 0.0 || misses > MOST_MISSES {
                break;
            }
        }
        self.draft.changes().len() > known
    }

    /// The best way to carry out a removal or a dilution: with the link going to a needy node, to none, or to a harmless one.
    fn lowering(&mut self, change: Change, most_harm: f64) -> Option<Change> {
        let problem = self.problem;
        let may_redirect = change.dropped().is_none() || problem.rules.allows(Action::Rewire);
        if may_redirect && let Some(to_needy) = self.for_needy(change, most_harm, TRIED_TARGETS) {
            return Some(to_needy);
        }
        if change.dropped().is_some() && problem.rules.allows(Action::Remove) {
            return Some(change).filter(|&change| self.is_useful(change, most_harm));
        }
        let targets = parking(problem, &self.draft, change.source(), self.draft.changes().len());
        targets.map(|target| redirected(problem, change, target)).find(|&parked| self.is_useful(parked, most_harm))
    }

    /// A removal or a dilution with its link going to one of the next so many needy nodes.
    fn for_needy(&mut self, change: Change, most_harm: f64, tries: usize) -> Option<Change> {
        self.needy.retain(|&node| self.owed[node] > 0.0);
        for _ in 0..self.needy.len().min(tries) {
            self.needy.rotate_left(1);
            let moved = redirected(self.problem, change, self.nodes[self.needy[0]]);
            if self.is_useful(moved, most_harm) {
                return Some(moved);
            }
        }
        None
    }

    fn is_useful(&self, change: Change, most_harm: f64) -> bool {
        let is_spent = change.dropped().is_none() && self.drawn_on.contains(&change.source());
        let harm = |(node, shift): (usize, f64)| {
            let lack = |score| self.demand.lack(node, score).abs();
            (lack(self.estimates[node] + shift) - lack(self.estimates[node])).max(0.0)
        };
        !is_spent && self.shifts(change).map(harm).sum::<f64>() <= most_harm && self.draft.permits(change)
    }

    /// What an edit does directly to the contenders at its ends.
    fn shifts(&self, change: Change) -> impl Iterator<Item = (usize, f64)> + use<'a> {
        let (view, nodes) = (self.view, self.nodes);
        let added = if change.dropped().is_none() { change.weight() } else { 0.0 };
        let arcs = change.arcs(self.problem.graph());
        arcs.filter_map(move |arc| Some((nodes.get_index_of(&arc.head)?, view.carried(arc.tail, arc.weight, added))))
    }

    /// Makes an edit that moves the node `served` by `amount`.
    fn commit(&mut self, change: Change, served: usize, amount: f64) {
        self.draft.try_push(change);
        match self.problem.scores.answers().sharing {
            Sharing::Divided if change.dropped().is_none() => drop(self.drawn_on.insert(change.source())),
            Sharing::Divided | Sharing::Whole => {}
        }
        for (node, shift) in self.shifts(change).filter(|&(node, _)| node != served).chain([(served, amount)]) {
            self.estimates[node] += shift;
            if shift * self.owed[node] > 0.0 {
                self.owed[node] -= shift.abs().min(self.owed[node].abs()).copysign(shift);
            }
        }
    }
}
