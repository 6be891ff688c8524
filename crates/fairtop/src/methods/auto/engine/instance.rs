//! A problem as the engine sees it: the watched nodes, the edits that could move them, and a model of their effects.

use foldhash::HashMap;

use super::noise::Noise;
use crate::graph::{Action, Change, GroupId, Groups, NodeId};
use crate::limits::Draft;
use crate::memory;
use crate::methods::auto::candidate_edits::{CandidateEdit, EditFinder, LONGEST, PriceCurve, enough};
use crate::methods::auto::demand::{Levels, Prices};
use crate::methods::auto::watch::{SMALL, Watchlist};
use crate::monitor::{Halt, Monitor};
use crate::problem::{LARGE, Problem};
use crate::ranking::{View, best_first};
use crate::rule::{Echoes, Model, ModelNodes, OrderedNodes, Rows, Sharing, Travel};
use crate::solve::FINEST;

/// A linear model is limited to this many entries of the kernel, and watches at most so many leaders for their fall.
const MOST_ENTRIES: usize = 1 << 23;
const MOST_LEADERS: usize = 2_500;
/// A kernel model is limited to this many entries, since each edit updates them all.
const MOST_KERNEL_ENTRIES: usize = 1 << 18;
/// The core of a linear model is filled up with the highest nodes until its arcs times its watched nodes reach this.
/// Half of it cost deezer 13% more edits under PageRank, and twice gained nothing.
const CORE_WORK: usize = 1 << 26;
/// The most spare candidates of all nodes together.
const MOST_SPARE: usize = 1 << 20;
/// For local search, a node's candidates bring this many times what it may need. Half and twice this changed the edits
/// by under 1%.
const SURPLUS: f64 = 1.6;
/// Where edits have side effects, each list has this many more candidates. Half and twice this changed the edits by
/// under 1%.
const SPARE_CANDIDATES: usize = 16;
/// Where sources divide their score, a design draws on up to this many for each of its edits. With 1, designs had 1 to
/// 2% more edits.
const SOURCES_PER_EDIT: usize = 3;
/// The error of a linear model, in steps. A design must lead by twice this. Half and twice this changed the edits by
/// under 1%.
const LINEAR_ERROR: f64 = 0.002;
/// The same for a kernel model. Its rows are solved to match.
const KERNEL_ERROR: f64 = 0.0001;

/// What an instance is for, which decides its model.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::methods::auto) enum Purpose {
    /// One round of a first design, on the direct model.
    Round,
    /// Local search on the linear model. The direct one takes its place where that is exact, or where the lists are long.
    Linear,
    /// Local search on the kernel model.
    Kernel,
}

/// The edits that would move one node. See [`EditFinder`].
#[derive(Debug, Clone, Default)]
pub(super) struct NodeEdits {
    pub(super) additions: Vec<CandidateEdit>,
    pub(super) arrivals: Vec<CandidateEdit>,
    pub(super) focusings: Vec<CandidateEdit>,
    pub(super) removals: Vec<CandidateEdit>,
    pub(super) dilutions: Vec<CandidateEdit>,
}

impl NodeEdits {
    fn all(&self) -> impl Iterator<Item = &CandidateEdit> {
        [&self.additions, &self.arrivals, &self.focusings, &self.removals, &self.dilutions].into_iter().flatten()
    }
}

/// What is found on one ranking.
pub(in crate::methods::auto) struct Survey {
    purpose: Purpose,
    is_dense: bool,
    watched: OrderedNodes,
    edits: Vec<NodeEdits>,
    movable: HashMap<NodeId, Vec<Change>>,
    shared_sources: Vec<NodeId>,
}

/// Watched nodes go by their places in `watched`.
pub(in crate::methods::auto) struct Instance<'a> {
    pub(super) problem: &'a Problem<'a>,
    pub(in crate::methods::auto) watched: Vec<NodeId>,
    pub(super) groups: Groups,
    pub(super) group_of: Vec<GroupId>,
    /// The model without edits.
    pub(in crate::methods::auto) model: Model<'a>,
    pub(super) edits: Vec<NodeEdits>,
    pub(super) prices: Vec<Prices>,
    /// The nodes that can get a new link.
    pub(super) heads: Vec<usize>,
    /// For the sources of arrivals, the removals to choose from, the least harmful first.
    movable: HashMap<NodeId, Vec<Change>>,
    /// The best sources, where all nodes compete for the same ones. They then stand in for each node's own additions.
    pub(super) shared_sources: Vec<NodeId>,
    /// The effect of a typical edit, which is the unit of all effects and gaps.
    pub(in crate::methods::auto) step: f64,
    /// Whether some node can rise by an edit of its own, and whether some can fall.
    pub(super) can_move: [bool; 2],
    /// The relative error of the model, which a design must cover.
    pub(super) error: f64,
    /// The relative error of the true scores that a design is calibrated to.
    pub(in crate::methods::auto) tolerance: f64,
    /// The cost of the cheapest edit.
    pub(super) unit_cost: f64,
    pub(in crate::methods::auto) noise: Option<Noise>,
}

impl Survey {
    /// Lists the nodes near the cutoffs of `view` and `more` nodes, with the edits that `draft` admits for them. A design
    /// is expected to have `expected` edits, if that is known. `None` if the view ran short.
    pub(in crate::methods::auto) fn of(
        problem: &Problem<'_>,
        (view, draft): (&View<'_>, &Draft<'_>),
        purpose: Purpose,
        (more, expected): (&[NodeId], Option<usize>),
        echoes: &Echoes,
        monitor: &Monitor,
    ) -> Result<Option<Self>, Halt> {
        let Problem { rules, scores, .. } = problem;
        let is_round = purpose == Purpose::Round;
        let is_exact = scores.properties().travel == Travel::OwnEnds;
        let is_divided = scores.properties().sharing == Sharing::Divided;
        let spare_seats = if problem.uncertainty.is_some() { problem.k().isqrt() } else { 0 };
        let quotas = problem.tightened_quotas(spare_seats, problem.quota().margin());
        let most_leaders = if is_round || is_exact { usize::MAX } else { MOST_LEADERS };
        let mut list = Watchlist::of(problem, &quotas, view, most_leaders, echoes);
        list.nodes.extend(more);
        let mut is_dense = !is_round && !is_exact;
        if is_dense {
            list.add_followers(problem, view);
            is_dense = 2 * list.nodes.len().pow(2) <= MOST_ENTRIES;
        }
        let Watchlist { nodes: mut watched, lowest, highest } = list;

        let strongest = view.sources().next().map_or(0.0, |source| view.gain(source, rules.usual_weight()));
        // Under uncertainty a node may have to move well past the level.
        let cushion = if problem.uncertainty.is_some() { SPARE_CANDIDATES as f64 * strongest } else { 0.0 };
        let surplus = if is_round { 1.0 } else { SURPLUS };
        let longest = if is_exact { usize::MAX } else { LONGEST };
        // A source's gain shrinks with each new link where it divides, and runs out under a load limit.
        let sources_for = |edits: usize| {
            let under_load = rules.source_load().map_or(0, |most| 2 * edits / most.max(1));
            under_load.max(if is_divided { SOURCES_PER_EDIT * edits } else { 0 })
        };
        let contested = sources_for(expected.unwrap_or(0).max(problem.k()));
        let shares_sources =
            rules.allows(Action::Add) && !rules.confines_sources() && (contested > 0 || purpose == Purpose::Kernel);
        let is_plain = is_round && contested == 0 && !problem.graph().is_mutual() && !rules.allows(Action::Rewire);
        let spare = if is_plain { 1 } else { SPARE_CANDIDATES };
        let below = watched.iter().filter(|&&node| view.score(node) < highest + cushion).count();
        let contested_each = contested.min(MOST_SPARE / below.max(1));

        if is_divided && shares_sources {
            echoes.fill(scores, &Vec::from_iter(view.sources().take(contested)), monitor)?;
        }
        let is_guarded = |node| watched.contains(&node) && problem.may_rise(node);
        let finder = EditFinder::new(problem, draft, view, &is_guarded, echoes);
        let mut edits = Vec::new();
        let mut movable = HashMap::default();
        for &node in &watched {
            let mut own = NodeEdits::default();
            let is_eligible = problem.groups.is_eligible(node);
            let rise = surplus * (highest + cushion - view.score(node));
            let is_feeder = purpose == Purpose::Kernel && more.contains(&node);
            if is_feeder || (is_eligible && problem.may_rise(node) && (rise > 0.0 || !is_round)) {
                // A feeder gets links for the sake of others.
                let rise = if is_eligible && problem.may_rise(node) { rise } else { 0.0 };
                let wide = spare + if rise > 0.0 { contested_each } else { 0 };
                own.additions =
                    enough(finder.additions(node).take(longest), rise, if shares_sources { spare } else { wide });
                own.arrivals = enough(finder.arrivals(node).take(longest), rise, wide);
                own.focusings = enough(finder.focusings(node).into_iter(), rise, spare);
            }
            let fall = surplus * (view.score(node) - lowest + cushion + if is_round { 0.0 } else { strongest });
            if is_eligible && problem.may_fall(node) && fall > 0.0 {
                let fall = if is_exact { f64::INFINITY } else { fall };
                own.removals = enough(finder.removals(node).take(longest), fall, spare + contested_each);
                // A removal lowers a node by far more than a dilution does.
                if own.removals.is_empty() || !is_round {
                    own.dilutions = enough(finder.dilutions(node), fall, spare);
                }
            }
            for source in own.arrivals.iter().map(|edit| edit.change.source()) {
                movable.entry(source).or_insert_with(|| finder.spare_links(source));
            }
            let scanned =
                if own.removals.len() + own.dilutions.len() > 0 { problem.graph().predecessors(node).len() } else { 0 };
            monitor.spend(4 * super::worker::CHECK_WORK * (1 + own.all().count()) + 8 * scanned)?;
            if view.ran_short() {
                return Ok(None);
            }
            edits.push(own);
        }

        let mut shared = OrderedNodes::default();
        if shares_sources {
            let additions = || edits.iter().flat_map(|own| &own.additions);
            let wanted = sources_for(expected.unwrap_or_else(|| additions().count() / SPARE_CANDIDATES)).max(contested);
            shared.extend(additions().map(|edit| edit.change.source()));
            shared.extend(view.sources().filter(|&source| draft.may_give(source)).take(wanted));
            shared.extend(watched.iter().filter(|&&node| purpose == Purpose::Kernel && draft.may_give(node)));
        }
        // A mutual link raises its source too, which may so enter a list.
        if problem.graph().is_mutual() && !is_divided {
            let sources =
                edits.iter().flat_map(|own| own.additions.iter().chain(&own.arrivals)).map(|edit| edit.change.source());
            let far_ends: Vec<NodeId> = sources.chain(shared.iter().copied()).collect();
            watched.extend(far_ends.into_iter().take(if is_dense { 0 } else { usize::MAX }));
            edits.resize_with(watched.len(), NodeEdits::default);
        }
        let shared_sources = shared.into_iter().collect();
        Ok((!view.ran_short()).then_some(Self { purpose, is_dense, watched, edits, movable, shared_sources }))
    }

    /// The median, over the nodes, of the effect of one of their better candidates.
    fn typical_step(&self) -> Option<f64> {
        let typical = |own: &NodeEdits| {
            let lists = [&own.additions, &own.arrivals, &own.removals, &own.dilutions, &own.focusings];
            lists.into_iter().find_map(|list| list.get((list.len() / 4).min(SPARE_CANDIDATES))).map(|edit| edit.amount)
        };
        let mut steps: Vec<f64> = self.edits.iter().filter_map(typical).collect();
        steps.sort_by(f64::total_cmp);
        steps.get(steps.len() / 2).copied()
    }

    /// A model that can also hold the `known` edits, unless it would be too large.
    fn model<'a>(
        &self,
        problem: &'a Problem<'a>,
        known: &[Change],
        unit: f64,
        echoes: &Echoes,
        monitor: &Monitor,
    ) -> Result<Option<Model<'a>>, Halt> {
        let (scores, graph) = (problem.scores, problem.graph());
        let watched = self.watched.len();
        let is_divided = scores.properties().sharing == Sharing::Divided;
        let mut nodes = self.watched.clone();
        nodes.extend(known.iter().map(|change| change.source()));
        nodes.extend(&self.shared_sources);
        nodes.extend(self.edits.iter().flat_map(NodeEdits::all).map(|edit| edit.change.source()));
        if self.purpose != Purpose::Kernel {
            let sources = if is_divided || graph.is_mutual() { MOST_ENTRIES / watched } else { watched };
            let core =
                self.is_dense.then(|| with_highest(problem, nodes.iter().take(sources).copied().collect(), watched));
            return Model::first_order(scores, ModelNodes { nodes, watched, unit }, core, echoes, monitor).map(Some);
        }
        let mut heads: OrderedNodes = known.iter().map(|change| change.link().target).collect();
        heads.extend(
            self.watched.iter().zip(&self.edits).filter(|(_, own)| !own.additions.is_empty()).map(|(&node, _)| node),
        );
        nodes.extend(&heads);
        if graph.is_mutual() || graph.node_count() <= SMALL {
            heads.extend(&nodes);
        }
        if !self.is_dense || heads.len() * nodes.len() > MOST_KERNEL_ENTRIES {
            return Ok(None);
        }
        let rows = if graph.node_count() <= SMALL {
            Rows::Solved(FINEST)
        } else if scores.operator().size() > LARGE {
            Rows::OnCore(with_highest(problem, nodes.clone(), nodes.len()))
        } else {
            // The errors of the rows add up over the edits, and the judge corrects what is left.
            let error = KERNEL_ERROR.sqrt() / (known.len().max(1) as f64).sqrt() / scores.error_scale(self.watched[0]);
            Rows::Solved(error.max(FINEST))
        };
        Model::kernel(scores, ModelNodes { nodes, watched, unit }, &heads, rows, monitor).map(Some)
    }
}

/// Adds to a `core` the highest nodes, through which most walks between the others pass.
fn with_highest(problem: &Problem<'_>, mut core: OrderedNodes, watched: usize) -> OrderedNodes {
    let graph = problem.graph();
    let mut nodes: Vec<_> = memory::collected(graph.nodes().map(|node| (problem.scores.value(node), node)));
    let highest = (MOST_ENTRIES / watched).min(nodes.len());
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
    core
}

impl<'a> Instance<'a> {
    /// An instance that can hold the `known` edits. `None` if no edit can move a node, or if its model would be too large.
    pub(in crate::methods::auto) fn new(
        problem: &'a Problem<'a>,
        survey: Survey,
        known: &[Change],
        echoes: &Echoes,
        monitor: &Monitor,
    ) -> Result<Option<Self>, Halt> {
        let Some(step) = survey.typical_step() else { return Ok(None) };
        let Some(model) = survey.model(problem, known, step, echoes, monitor)? else { return Ok(None) };
        let Survey { purpose, watched, edits, movable, shared_sources, .. } = survey;
        let mut draft = problem.draft();
        if purpose == Purpose::Round && !problem.rules.limits().is_empty() {
            draft.take_admissible(known);
        }
        let prices = |(at, own): (usize, &NodeEdits)| {
            let new_links = if own.additions.is_empty() { &own.arrivals } else { &own.additions };
            let rises = new_links.iter().take(draft.room_in(watched[at])).chain(&own.focusings);
            let (falls, room) = match own.removals.is_empty() {
                true => (&own.dilutions, usize::MAX),
                false => (&own.removals, draft.room_to_lose(watched[at])),
            };
            let amplification =
                if problem.graph().is_mutual() { 1.0 } else { f64::from(model.passed_on(at, at)).max(1.0) };
            Prices {
                rise: PriceCurve::of(rises.copied(), usize::MAX, amplification),
                fall: PriceCurve::of(falls.iter().copied(), room, amplification),
            }
        };
        let prices: Vec<Prices> = edits.iter().enumerate().map(prices).collect();
        let watched = Vec::from_iter(watched);
        let mut instance = Self {
            problem,
            groups: problem.groups.restricted(&watched),
            group_of: watched.iter().map(|&node| problem.groups.of(node)).collect(),
            model,
            can_move: [prices.iter().any(|own| !own.rise.is_empty()), prices.iter().any(|own| !own.fall.is_empty())],
            prices,
            heads: (0..edits.len()).filter(|&node| !edits[node].additions.is_empty()).collect(),
            edits,
            movable,
            shared_sources,
            step,
            error: 0.0,
            tolerance: 0.0,
            unit_cost: problem.rules.least_cost(),
            noise: None,
            watched,
        };
        if purpose != Purpose::Round {
            instance.distrust(0);
            instance.tolerance = problem.rough_tolerance() * instance.model_error() / LINEAR_ERROR;
        }
        Ok(Some(instance))
    }

    pub(super) fn movable(&self, source: NodeId) -> &[Change] {
        self.movable.get(&source).map_or(&[], Vec::as_slice)
    }

    /// The levels that are worth trying, in so many `steps` from the highest to the lowest.
    pub(in crate::methods::auto) fn levels(&self, steps: usize) -> Vec<Levels<'static>> {
        match self.can_move {
            [true, true] => (0..=steps).rev().map(|step| Levels::Between(step as f64 / steps as f64)).collect(),
            [true, false] => vec![Levels::Between(1.0)],
            [false, _] => vec![Levels::Between(0.0)],
        }
    }

    /// The side whose nodes cannot be edited, and which so sets the levels: 1 for the members, -1 for the rivals, or 0.
    pub(super) fn anchor(&self) -> f32 {
        match self.can_move {
            _ if !self.model.is_dense() || self.noise.is_some() => 0.0,
            [true, false] => -1.0,
            [false, true] => 1.0,
            _ => 0.0,
        }
    }

    /// The relative error of the model's scores near the cutoff.
    pub(in crate::methods::auto) fn precision(&self) -> f64 {
        let cutoff = self.problem.scores.value(self.watched[self.problem.k() - 1]);
        (self.model_error() * self.step / cutoff).clamp(1e-9, 1e-4)
    }

    /// The error of the model's scores, in steps.
    fn model_error(&self) -> f64 {
        let is_exact = self.model.has_feedback() && self.problem.scores.operator().size() <= LARGE;
        if is_exact { KERNEL_ERROR } else { LINEAR_ERROR }
    }

    /// Doubles the error that designs must cover for each of the `failures` in a row, so that they come to an end.
    pub(in crate::methods::auto) fn distrust(&mut self, failures: usize) {
        self.error = match self.problem.scores.properties().travel {
            Travel::OwnEnds if failures == 0 => 0.0,
            Travel::OwnEnds | Travel::Onward => self.precision() * f64::from(1 << failures),
        };
    }

    /// A member must end at this times its level, with the target's margin widened by this factor.
    pub(super) fn margin_factor(&self, widening: f64) -> f64 {
        (1.0 + 2.0 * self.error) / (1.0 - self.problem.quota().margin()).powf(widening)
    }
}
