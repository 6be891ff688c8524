//! The nodes near the top, the edits that could move them, and what each edit does to them.

use foldhash::HashMap;
use indexmap::IndexSet;

use super::leads::{Leads, PriceCurve, Prospector};
use crate::bound::Bar;
use crate::graph::{Action, Change, Edit, GroupId, Groups, NodeId};
use crate::methods::auto::risers::Risers;
use crate::monitor::{Halt, Monitor};
use crate::problem::Problem;
use crate::ranking::{Standing, View};
use crate::rule::Influence;
use crate::trials::Simulation;

type NodeSet = IndexSet<NodeId, foldhash::fast::RandomState>;

/// Graphs up to this size are watched whole.
const SMALL: usize = 256;
/// How far the watched go below the cutoff, overall and in each group that may need seats.
const SPARE_LEADERS: usize = 64;
const SPARE_RISERS: usize = 24;
/// The most kernel entries in a model.
const MOST_ENTRIES: usize = 1 << 25;
/// The core is filled up with the highest nodes until its columns take about this much work in a sweep.
const CORE_WORK: usize = 1 << 26;
/// A riser's target is watched too if it gets this share of the riser's gain.
const STRONG_FOLLOWER: f64 = 0.2;
/// How many of the highest nodes are looked at for links worth moving.
const MOVER_DEPTH: usize = 4_096;
/// How many of a source's links are kept for moving, beyond those into watched nodes.
const SPARE_LINKS: usize = 64;
/// The whole graph is solved to this share of a typical edit's effect.
const PRECISION: f64 = 2e-3;
/// A node may have to gain this many typical edits more for a cushion.
const CUSHION: f64 = 48.0;
/// Where sources divide, a design takes up to this many for each edit that the strongest would need.
const SOURCES_PER_EDIT: usize = 4;

pub(super) struct Model<'a> {
    pub(super) problem: &'a Problem<'a>,
    pub(super) watched: Vec<NodeId>,
    groups: Groups,
    pub(super) influence: Influence<'a>,
    pub(super) leads: Vec<Leads>,
    pub(super) rise_prices: Vec<PriceCurve>,
    pub(super) fall_prices: Vec<PriceCurve>,
    /// For the sources of arrivals, the removals to choose from, the least harmful first.
    movable: HashMap<NodeId, Vec<Change>>,
    /// What the whole graph had at the last design that was solved, beyond what the model gave.
    pub(super) correction: Vec<f64>,
    /// The effect of a typical edit.
    pub(super) step: f64,
    /// A design must lead by this share, which covers the model's error.
    pub(super) care: f64,
    pub(super) hazards: Option<Hazards<'a>>,
}

/// What is uncertain.
pub(super) struct Hazards<'a> {
    pub(super) simulation: &'a Simulation<'a>,
    /// The mean and the variance of what drift does to each watched score.
    pub(super) drift_mean: Vec<f64>,
    pub(super) drift_variance: Vec<f64>,
}

/// The scores between which the cutoffs may end up, and the nodes that they may pass on the way.
struct Survey {
    watched: NodeSet,
    lowest: f64,
    highest: f64,
    /// About how many edits a design has.
    edits: usize,
}

impl Survey {
    fn of(problem: &Problem<'_>, view: &View<'_>, more: &[NodeId]) -> Self {
        let groups = problem.groups;
        let mut survey = Self { watched: NodeSet::default(), lowest: f64::MAX, highest: 0.0, edits: 0 };
        let depth = if problem.graph().node_count() <= SMALL { SMALL } else { problem.k() * 5 / 4 + SPARE_LEADERS };
        survey.watched.extend(view.ranked().take(depth).map(|(_, node)| node));
        for quota in &problem.quotas {
            let standing = Standing::of(view, quota);
            let mut seating = quota.seating();
            let misfit = view.ranked().find(|entry| !seating.seat(groups.of(entry.1)));
            survey.highest = survey.highest.max(misfit.map_or(standing.cutoff, |(score, _)| score));
            let lacking = quota.seats_to_win(&standing.counts);
            let may_gain =
                |&group: &GroupId| quota.must_hold(group) && standing.counts[group.index()] <= quota.seats(group).max;
            for group in groups.ids().filter(may_gain) {
                let count = standing.counts[group.index()];
                let wanted = count + 2 * lacking.min(quota.seats(group).max - count) + SPARE_RISERS;
                survey.watched.extend(view.ranked_in(group).take(wanted).map(|(_, node)| node));
            }
            survey.lowest = survey.lowest.min(last_seated(view, problem, quota.seating()));
            if problem.rules.makes_links() && !view.ran_short() {
                let risers = Risers::of(problem, view, &Bar::of(view, quota));
                survey.watched.extend(risers.all().map(|riser| riser.entry.1));
                survey.edits += risers.cheapest.iter().map(|riser| riser.edits).sum::<usize>();
            }
        }
        survey.watched.extend(more);
        for at in 0..survey.watched.len() {
            let node = survey.watched[at];
            let is_strong = |&(_, weight): &(NodeId, f64)| {
                problem.scores.carried(node, weight) > STRONG_FOLLOWER * view.score(node)
            };
            let followers = problem.graph().weighted_successors(node).filter(is_strong).map(|(target, _)| target);
            survey.watched.extend(followers.filter(|&target| groups.is_eligible(target)).take(4));
        }
        survey
    }
}

/// The score of the last node of the best list that fits the quota.
fn last_seated(view: &View<'_>, problem: &Problem<'_>, mut seating: crate::target::Seating<'_>) -> f64 {
    let mut leaders: Vec<_> =
        problem.groups.ids().flat_map(|group| view.ranked_in(group).take(seating.room(group))).collect();
    leaders.sort_unstable_by(crate::ranking::best_first);
    leaders.retain(|entry| seating.seat(problem.groups.of(entry.1)));
    leaders.last().map_or(0.0, |entry| entry.0)
}

impl<'a> Model<'a> {
    /// `None` if it would be too large. `more` are further nodes to watch.
    pub(super) fn new(
        problem: &'a Problem<'a>,
        more: &[NodeId],
        simulation: Option<&'a Simulation<'a>>,
        monitor: &Monitor,
    ) -> Result<Option<Self>, Halt> {
        let acceptance = |change| simulation.map_or(1.0, |simulation| simulation.acceptance(change));
        let Some((watched, leads, step)) = problem.read(|view| prospect(problem, view, more, &acceptance)) else {
            return Ok(None);
        };
        let mut core = watched.clone();
        for leads in &leads {
            let lists = [&leads.additions, &leads.arrivals, &leads.focusings, &leads.removals, &leads.dilutions];
            // Under Katz a source's own row matters only where it gains or loses a link too.
            if problem.scores.divides() || problem.graph().is_mutual() {
                core.extend(lists.into_iter().flatten().map(|lead| lead.change.source()));
            }
        }
        if core.len() * watched.len() > MOST_ENTRIES {
            return Ok(None);
        }
        fill_core(problem, &mut core, watched.len());
        let influence = Influence::new(problem.scores, core, watched.len(), monitor)?;

        let draft = problem.draft();
        let mut movable = HashMap::default();
        for source in leads.iter().flat_map(|leads| &leads.arrivals).map(|lead| lead.change.source()) {
            movable.entry(source).or_insert_with(|| movable_links(problem, &draft, &watched, source));
        }
        let watched: Vec<NodeId> = watched.into_iter().collect();
        let rise = |(leads, &node): (&Leads, &NodeId)| {
            let new_links = if leads.additions.is_empty() { &leads.arrivals } else { &leads.additions };
            let new_links = new_links.iter().take(draft.room_in(node));
            PriceCurve::of(new_links.chain(&leads.focusings).copied(), usize::MAX)
        };
        let fall = |(leads, &node): (&Leads, &NodeId)| match leads.removals.is_empty() {
            true => PriceCurve::of(leads.dilutions.iter().copied(), usize::MAX),
            false => PriceCurve::of(leads.removals.iter().copied(), draft.room_to_lose(node)),
        };
        let calm = || vec![0.0; watched.len()];
        let mut model = Self {
            problem,
            groups: problem.groups.restricted(&watched),
            influence,
            rise_prices: leads.iter().zip(&watched).map(rise).collect(),
            fall_prices: leads.iter().zip(&watched).map(fall).collect(),
            leads,
            movable,
            correction: calm(),
            step,
            care: 0.0,
            hazards: simulation.map(|simulation| Hazards { simulation, drift_mean: calm(), drift_variance: calm() }),
            watched,
        };
        model.be_more_careful(0);
        Ok(Some(model))
    }

    #[inline]
    pub(super) fn group(&self, place: usize) -> GroupId {
        self.groups.of(NodeId::at(place))
    }

    pub(super) fn groups(&self) -> &Groups {
        &self.groups
    }

    pub(super) fn place(&self, node: NodeId) -> Option<usize> {
        self.influence.place(node)
    }

    pub(super) fn can_lower(&self) -> bool {
        self.fall_prices.iter().any(|curve| !curve.is_empty())
    }

    pub(super) fn movable(&self, source: NodeId) -> &[Change] {
        self.movable.get(&source).map_or(&[], Vec::as_slice)
    }

    pub(super) fn acceptance(&self, change: Change) -> f64 {
        self.hazards.as_ref().map_or(1.0, |hazards| hazards.simulation.acceptance(change))
    }

    /// The kept edits that the scores do not hold yet, because they are uncertain too.
    pub(super) fn pending(&self) -> &[Change] {
        if self.hazards.is_some() { &self.problem.kept } else { &[] }
    }

    /// The relative error to which the whole graph is solved.
    pub(super) fn precision(&self) -> f64 {
        let cutoff = self.problem.scores.value(self.watched[self.problem.k() - 1]);
        (PRECISION * self.step / cutoff).clamp(1e-9, 1e-4)
    }

    /// Each repair in a row asks for twice the lead, so that they come to an end.
    pub(super) fn be_more_careful(&mut self, repairs: usize) {
        self.care = self.precision() * f64::from(1 << repairs);
    }
}

/// The watched nodes, their leads, and the effect of a typical edit.
fn prospect(
    problem: &Problem<'_>,
    view: &View<'_>,
    more: &[NodeId],
    acceptance: &(dyn Fn(Change) -> f64 + Sync),
) -> Option<(NodeSet, Vec<Leads>, f64)> {
    let Survey { watched, lowest, highest, edits } = Survey::of(problem, view, more);
    if view.ran_short() || watched.len() * watched.len() > MOST_ENTRIES {
        return None;
    }
    // A source's gain shrinks with each new link where it divides, and runs out under a load limit.
    let under_load = problem.rules.source_load().map_or(0, |most| 2 * edits / most.max(1));
    let contested = under_load.max(if problem.scores.divides() { SOURCES_PER_EDIT * edits } else { 0 });
    let prospector = Prospector { problem, draft: problem.draft(), acceptance, contested };
    let mut movers: Vec<Change> = Vec::new();
    if problem.rules.allows(Action::Rewire) {
        movers.extend(view.sources().take(MOVER_DEPTH).filter_map(|source| prospector.heaviest_link(source)));
        let carried = |removal: &Change| problem.scores.carried(removal.source(), removal.weight());
        movers.sort_by(|a, b| carried(b).total_cmp(&carried(a)));
    }
    let strongest = view.sources().next().map_or(0.0, |source| view.gain(source, problem.rules.usual_weight()));
    let cushion = if problem.uncertainty.is_some() { CUSHION * strongest } else { 0.0 };
    let highest = highest * (1.0 + 2.0 * problem.quota().margin()) + cushion;
    let lowest = lowest * (1.0 - 2.0 * problem.quota().margin()) - cushion - strongest;
    let leads_of = |&node: &NodeId| {
        let group = problem.groups.of(node);
        let may_rise = problem.quotas.iter().any(|quota| quota.must_hold(group));
        let may_fall = problem.quotas.iter().any(|quota| quota.must_stay_out(group));
        let rise = if may_rise { highest - view.score(node) } else { 0.0 };
        let fall = if may_fall { view.score(node) - lowest } else { 0.0 };
        prospector.leads(view, node, rise, fall, &movers)
    };
    let leads: Vec<Leads> = watched.iter().map(leads_of).collect();
    let typical = |leads: &Leads| {
        let lists = [&leads.additions, &leads.arrivals, &leads.removals];
        lists.into_iter().find_map(|list| list.get(list.len() / 4)).map(|lead| lead.amount)
    };
    let mut steps: Vec<f64> = leads.iter().filter_map(typical).collect();
    steps.sort_by(f64::total_cmp);
    let step = *steps.get(steps.len() / 2)?;
    Some((watched, leads, step))
}

/// Adds the highest nodes, through which most walks between the others pass.
fn fill_core(problem: &Problem<'_>, core: &mut NodeSet, watched: usize) {
    let graph = problem.graph();
    let most = (MOST_ENTRIES / 4 / watched).min(graph.node_count());
    let mut nodes: Vec<_> = graph.nodes().map(|node| (problem.scores.value(node), node)).collect();
    nodes.select_nth_unstable_by(most - 1, crate::ranking::best_first);
    nodes.truncate(most);
    nodes.sort_unstable_by(crate::ranking::best_first);
    let mut arcs = 0;
    for (_, node) in nodes {
        arcs += graph.successors(node).len();
        if arcs * watched > CORE_WORK {
            break;
        }
        core.insert(node);
    }
}

/// The removals of a source's links: the heaviest into unwatched nodes, and all into watched ones.
fn movable_links(
    problem: &Problem<'_>,
    draft: &crate::limits::Draft<'_>,
    watched: &NodeSet,
    source: NodeId,
) -> Vec<Change> {
    let graph = problem.graph();
    let links = graph.weighted_successors(source).filter(|&(target, _)| draft.may_drop(Edit::new(source, target)));
    let (near, mut far): (Vec<_>, Vec<_>) = links.partition(|(target, _)| watched.contains(target));
    // A node with many links misses one the least.
    let links_left = |target: NodeId| graph.predecessors(target).len();
    far.sort_by(|a, b| b.1.total_cmp(&a.1).then(links_left(b.0).cmp(&links_left(a.0))));
    far.truncate(SPARE_LINKS);
    far.into_iter().chain(near).map(|(target, _)| Change::remove(graph, Edit::new(source, target))).collect()
}
