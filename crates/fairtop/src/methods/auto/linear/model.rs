//! The nodes near the top, the edits that could move them, and what each edit does to them.

use foldhash::HashMap;

use super::noise::Noise;
use crate::graph::{Change, GroupId, Groups, NodeId};
use crate::memory;
use crate::methods::auto::demand::{Contenders, OrderedNodes, Prices, cheapest_risers};
use crate::methods::auto::leads::{Echoes, Lead, LeadFinder, PriceCurve, enough};
use crate::monitor::{Halt, Monitor};
use crate::problem::Problem;
use crate::ranking::{TIE, View, best_first};
use crate::rule::{Influence, Sharing, Travel};

/// The most kernel entries in a model, and the most leaders that it watches for their fall.
const MOST_ENTRIES: usize = 1 << 24;
const MOST_LEADERS: usize = 2_500;
/// The core is filled up with the highest nodes until its columns take about this much work in a sweep.
const CORE_WORK: usize = 1 << 26;
/// A contender's target is watched too if it gets this share of the contender's gain, up to so many each.
const STRONG_FOLLOWER: f64 = 0.2;
const MOST_FOLLOWERS: usize = 4;
/// How many of a source's links are kept for moving.
const SPARE_LINKS: usize = 64;
/// The whole graph is solved to this share of a typical edit's effect.
const PRECISION: f64 = 2e-3;
/// A node's leads bring this many times what it may need, and there are this many more.
const SURPLUS: f64 = 1.6;
const SPARE_LEADS: usize = 16;
/// Under uncertainty a node may have to move this many of the strongest edits further.
const CUSHION: f64 = 16.0;
/// Where sources divide, a design draws on up to this many for each of its edits.
const SOURCES_PER_EDIT: usize = 3;

/// The edits that would move one node. See [`LeadFinder`].
#[derive(Debug, Clone, Default)]
pub(super) struct NodeLeads {
    pub(super) additions: Vec<Lead>,
    pub(super) arrivals: Vec<Lead>,
    pub(super) focusings: Vec<Lead>,
    pub(super) removals: Vec<Lead>,
    pub(super) dilutions: Vec<Lead>,
}

/// Watched nodes go by their places in `watched`.
pub(in crate::methods::auto) struct LinearModel<'a> {
    pub(super) problem: &'a Problem<'a>,
    pub(super) watched: Vec<NodeId>,
    pub(super) groups: Groups,
    pub(super) group_of: Vec<GroupId>,
    pub(super) influence: Influence<'a>,
    pub(super) leads: Vec<NodeLeads>,
    pub(super) prices: Vec<Prices>,
    /// For the sources of arrivals, the removals to choose from, the least harmful first.
    movable: HashMap<NodeId, Vec<Change>>,
    /// The scores without edits, shifted so that the model is exact at the last design that was solved.
    pub(super) origin: Vec<f64>,
    /// The effect of a typical edit, which is the unit of all effects.
    pub(super) step: f64,
    /// A design must lead by this share, which covers the model's error.
    pub(super) care: f64,
    pub(super) unit_cost: f64,
    pub(super) noise: Option<Noise>,
}

/// What is found on the ranking.
struct WatchedLeads {
    watched: OrderedNodes,
    leads: Vec<NodeLeads>,
    movable: HashMap<NodeId, Vec<Change>>,
}

impl<'a> LinearModel<'a> {
    /// A model that can hold the `known` design and watches `more` nodes. `None` if it would be too large.
    pub(super) fn new(
        problem: &'a Problem<'a>,
        known: &[Change],
        more: &[NodeId],
        monitor: &Monitor,
    ) -> Result<Option<Self>, Halt> {
        let Some(WatchedLeads { watched, leads, movable }) =
            problem.read(|view| survey(problem, view, known, more, monitor))?
        else {
            return Ok(None);
        };
        let Some(step) = typical_step(&leads) else { return Ok(None) };
        let mut core = with_sources(problem, &watched, &leads, known);
        let sources = core.len();
        add_highest(problem, &mut core, watched.len());
        let influence = Influence::new(problem.scores, core, watched.len(), sources, step, monitor)?;
        let watched: Vec<NodeId> = watched.into_iter().collect();
        let draft = problem.draft();
        let prices = |(leads, &node): (&NodeLeads, &NodeId)| {
            let new_links = if leads.additions.is_empty() { &leads.arrivals } else { &leads.additions };
            let rises = new_links.iter().take(draft.room_in(node)).chain(&leads.focusings);
            let fall = if leads.removals.is_empty() {
                PriceCurve::of(leads.dilutions.iter().copied(), usize::MAX)
            } else {
                PriceCurve::of(leads.removals.iter().copied(), draft.room_to_lose(node))
            };
            Prices { rise: PriceCurve::of(rises.copied(), usize::MAX), fall }
        };
        let mut model = Self {
            problem,
            groups: problem.groups.restricted(&watched),
            group_of: watched.iter().map(|&node| problem.groups.of(node)).collect(),
            influence,
            prices: leads.iter().zip(&watched).map(prices).collect(),
            leads,
            movable,
            origin: watched.iter().map(|&node| problem.scores.value(node)).collect(),
            step,
            care: 0.0,
            unit_cost: problem.rules.least_cost(),
            noise: None,
            watched,
        };
        model.be_careful(0);
        Ok(Some(model))
    }

    pub(super) fn place(&self, node: NodeId) -> Option<usize> {
        self.influence.place(node)
    }

    pub(super) fn movable(&self, source: NodeId) -> &[Change] {
        self.movable.get(&source).map_or(&[], Vec::as_slice)
    }

    /// The [levels](crate::methods::auto::demand::Levels::Between) worth trying, in so many `steps`.
    pub(super) fn level_shares(&self, steps: usize) -> Vec<f64> {
        let can_rise = self.prices.iter().any(|prices| !prices.rise.is_empty());
        let can_fall = self.prices.iter().any(|prices| !prices.fall.is_empty());
        match (can_rise, can_fall) {
            (true, true) => (0..=steps).rev().map(|step| step as f64 / steps as f64).collect(),
            (true, false) => vec![1.0],
            (false, _) => vec![0.0],
        }
    }

    /// The relative error to which the whole graph is solved.
    pub(super) fn precision(&self) -> f64 {
        let cutoff = self.problem.scores.value(self.watched[self.problem.k() - 1]);
        (PRECISION * self.step / cutoff).clamp(1e-9, 1e-4)
    }

    /// Each failure in a row asks for twice the lead, so that they come to an end.
    pub(super) fn be_careful(&mut self, failures: usize) {
        self.care = match self.problem.scores.answers().travel {
            // The model is exact, and a tie is enough.
            Travel::OwnEnds if failures == 0 => -TIE / 8.0,
            Travel::OwnEnds | Travel::Onward => self.precision() * f64::from(1 << failures),
        };
    }
}

fn survey(
    problem: &Problem<'_>,
    view: &View<'_>,
    known: &[Change],
    more: &[NodeId],
    monitor: &Monitor,
) -> Result<Option<WatchedLeads>, Halt> {
    let groups = problem.groups;
    let is_uncertain = problem.uncertainty.is_some();
    let spare_seats = if is_uncertain { problem.k().isqrt() } else { 0 };
    let quotas = problem.tightened_quotas(spare_seats, problem.quota().margin());
    let Contenders { nodes: mut watched, lowest, highest } = Contenders::of(problem, &quotas, view, MOST_LEADERS);
    watched.extend(cheapest_risers(problem, view));
    watched.extend(more);
    for at in 0..watched.len() {
        let node = watched[at];
        let is_strong =
            |&(_, weight): &(NodeId, f64)| view.carried(node, weight, 0.0) > STRONG_FOLLOWER * view.score(node);
        let followers = problem.graph().weighted_successors(node).filter(is_strong).map(|(target, _)| target);
        watched.extend(followers.filter(|&target| groups.is_eligible(target)).take(MOST_FOLLOWERS));
    }
    if view.ran_short() || watched.len() * watched.len() > MOST_ENTRIES {
        return Ok(None);
    }

    // A source's gain shrinks with each new link where it divides, and runs out under a load limit.
    let edits = known.len().max(problem.k());
    let under_load = problem.rules.source_load().map_or(0, |most| 2 * edits / most.max(1));
    let contested = match problem.scores.answers().sharing {
        Sharing::Whole => under_load,
        Sharing::Divided => under_load.max(SOURCES_PER_EDIT * edits),
    };
    let strongest = view.sources().next().map_or(0.0, |source| view.gain(source, problem.rules.usual_weight()));
    let cushion = if is_uncertain { CUSHION * strongest } else { 0.0 };
    let is_guarded = |node| watched.contains(&node) && problem.may_rise(node);
    let draft = problem.draft();
    let echoes = Echoes::default();
    let finder = LeadFinder::new(problem, &draft, view, &is_guarded, &echoes);
    let mut leads = Vec::new();
    let mut movable = HashMap::default();
    for &node in &watched {
        monitor.check()?;
        let mut own = NodeLeads::default();
        if problem.may_rise(node) && !view.ran_short() {
            let rise = SURPLUS * (highest + cushion - view.score(node));
            let spare = SPARE_LEADS + if rise > 0.0 { contested } else { 0 };
            own.additions = enough(finder.additions(node), rise, spare);
            own.arrivals = enough(finder.arrivals(node), rise, spare);
            own.focusings = enough(finder.focusings(node), rise, SPARE_LEADS);
        }
        let fall = SURPLUS * (view.score(node) - lowest + cushion + strongest);
        if problem.may_fall(node) && fall > 0.0 {
            own.removals = enough(finder.removals(node), fall, SPARE_LEADS + contested);
            own.dilutions = enough(finder.dilutions(node), fall, SPARE_LEADS);
        }
        for source in own.arrivals.iter().map(|lead| lead.change.source()) {
            movable.entry(source).or_insert_with(|| finder.spare_links(source).into_iter().take(SPARE_LINKS).collect());
        }
        leads.push(own);
    }
    Ok(Some(WatchedLeads { watched, leads, movable }))
}

/// The median, over the nodes, of the effect of one of their better leads.
fn typical_step(leads: &[NodeLeads]) -> Option<f64> {
    let typical = |leads: &NodeLeads| {
        let lists = [&leads.additions, &leads.arrivals, &leads.removals];
        lists.into_iter().find_map(|list| list.get(list.len().min(4 * SPARE_LEADS) / 4)).map(|lead| lead.amount)
    };
    let mut steps: Vec<f64> = leads.iter().filter_map(typical).collect();
    steps.sort_by(f64::total_cmp);
    steps.get(steps.len() / 2).copied()
}

/// The watched nodes, and the sources whose own rows matter.
fn with_sources(problem: &Problem<'_>, watched: &OrderedNodes, leads: &[NodeLeads], known: &[Change]) -> OrderedNodes {
    let graph = problem.graph();
    let most = MOST_ENTRIES / watched.len();
    let mut core = watched.clone();
    let do_rows_matter = match problem.scores.answers().sharing {
        Sharing::Whole => graph.is_mutual(),
        Sharing::Divided => true,
    };
    if do_rows_matter {
        let lists = leads
            .iter()
            .flat_map(|leads| [&leads.additions, &leads.arrivals, &leads.focusings, &leads.removals, &leads.dilutions]);
        for source in known.iter().copied().chain(lists.flatten().map(|lead| lead.change)).map(Change::source) {
            if core.len() < most {
                core.insert(source);
            }
        }
    }
    core
}

/// Adds the highest nodes, through which most walks between the others pass.
fn add_highest(problem: &Problem<'_>, core: &mut OrderedNodes, watched: usize) {
    let graph = problem.graph();
    let mut nodes: Vec<_> = memory::collected(graph.nodes().map(|node| (problem.scores.value(node), node)));
    let highest = (MOST_ENTRIES / 2 / watched).min(nodes.len());
    nodes.select_nth_unstable_by(highest - 1, best_first);
    nodes.truncate(highest);
    nodes.sort_unstable_by(best_first);
    let mut arcs = 0;
    for (_, node) in nodes {
        arcs += graph.successors(node).len();
        if arcs * watched > CORE_WORK || core.len() * watched >= MOST_ENTRIES {
            break;
        }
        core.insert(node);
    }
}
