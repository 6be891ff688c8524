//! A goal on a solved graph: what every method works on.

use crate::error::{Fault, Result};
use crate::goal::Goal;
use crate::graph::{Change, Graph, GroupId, Groups, NodeId};
use crate::limits::{Draft, Limit, Rules, cheaper};
use crate::memory;
use crate::message;
use crate::message::Param;
use crate::monitor::{Halt, Monitor};
use crate::ranking::{Entry, Leaders, Standing, View, best_first};
use crate::rule::{Additions, Scores, System, Travel};
use crate::solve::FINEST;
use crate::target::Quota;
use crate::tracker::Tracker;
use crate::uncertainty::Uncertainty;

/// Past this many arcs and nodes, a sweep takes long.
pub(crate) const LARGE: usize = 1 << 22;
/// Past this alpha times rho, an edit's effect spreads over the whole graph for dozens of sweeps.
const NEAR_LIMIT: f64 = 0.7;
/// The share of an edit's gain that a rough solve leaves at a node.
const ROUGH: f64 = 1e-3;
const ROUGH_ON_LARGE: f64 = 1e-2;

/// Before a search for the most seats, it is assumed to win one of this many.
const LIKELY_SHARE_OF_SEATS: usize = 10;

/// A [`Goal`] on a solved graph.
#[derive(Debug, Clone)]
pub struct Problem<'a> {
    /// The scores that a search starts from.
    pub(crate) scores: &'a Scores<'a>,
    pub(crate) groups: &'a Groups,
    /// The shortest list first, and the top k last.
    pub(crate) quotas: Vec<Quota>,
    pub(crate) rules: Rules,
    pub(crate) budget: Option<f64>,
    /// Only where something is uncertain.
    pub(crate) uncertainty: Option<Uncertainty>,
    /// Edits that every design begins with. A search finds only the further ones.
    pub(crate) kept: Vec<Change>,
    /// The scores of the graph that the rules are about. `scores` may have the kept edits made already.
    pub(crate) original: &'a Scores<'a>,
}

impl<'a> Problem<'a> {
    /// Turns the target into seats, and refuses what no design could achieve.
    pub fn pose(scores: &'a Scores<'a>, groups: &'a Groups, goal: &Goal) -> Result<Self> {
        check_fit(scores, groups)?;
        let quotas = goal.quotas(groups, Some(scores))?;
        if scores.are_given() && goal.uncertainty.is_set() {
            return Err(Fault::setting(message!(
                "no trial can tell how ",
                Param::Scores,
                " would change with the graph"
            )));
        }
        if scores.are_ranked_by_place() && goal.margin > 0.0 {
            return Err(Fault::setting(message!(Param::Margin, " is a share of a score, and needs scores above 0")));
        }
        if !scores.graph().is_weighted() && goal.rules.weight_range() != (1.0, 1.0) {
            let needed = message!(Param::WeightColumn, " or ", Param::CountRepeats);
            return Err(Fault::setting(message!(Param::NewWeight, " needs a graph with weights; give ", needed)));
        }
        let mut two_hop =
            goal.rules.limits().iter().filter(|limit| matches!(limit, Limit::TwoHop | Limit::TwoHopGrowing));
        if scores.graph().is_two_mode()
            && let Some(limit) = two_hop.next()
        {
            let cause =
                " admits nothing in a two-mode graph, where no path of two steps leads from a source to a target";
            return Err(Fault::setting(message!(limit.param(), cause)));
        }
        let is_uncertain = goal.uncertainty.is_set() || goal.rules.has_own_acceptances();
        let problem = Self {
            scores,
            groups,
            quotas,
            rules: goal.rules.with_lists_for(scores.graph(), &goal.kept),
            budget: goal.budget,
            uncertainty: is_uncertain.then_some(goal.uncertainty),
            kept: Vec::new(),
            original: scores,
        };
        problem.draft().admit(&goal.kept)?;
        Ok(Self { kept: goal.kept.clone(), ..problem })
    }

    pub(crate) fn graph(&self) -> &'a Graph {
        self.scores.graph()
    }

    /// The quota of the top k.
    pub(crate) fn quota(&self) -> &Quota {
        &self.quotas[self.quotas.len() - 1]
    }

    pub(crate) fn k(&self) -> usize {
        self.quota().k()
    }

    pub(crate) fn has_costs(&self) -> bool {
        self.rules.has_costs()
    }

    /// Whether it can help a list that this node rises.
    pub(crate) fn may_rise(&self, node: NodeId) -> bool {
        self.quotas.iter().any(|quota| quota.must_hold(self.groups.of(node)))
    }

    /// Whether it can help a list that this node falls.
    pub(crate) fn may_fall(&self, node: NodeId) -> bool {
        self.quotas.iter().any(|quota| quota.must_stay_out(self.groups.of(node)))
    }

    /// Whether no edit can lower a score.
    pub(crate) fn only_raises(&self) -> bool {
        match self.scores.properties().additions {
            Additions::OnlyRaise => self.rules.only_adds(),
            Additions::MayLower => false,
        }
    }

    /// Whether each edit adds a term of rank one to the kernel and lowers nothing, for one list.
    pub(crate) fn suits_kernel(&self) -> bool {
        match self.scores.properties().travel {
            Travel::Onward => self.only_raises() && self.quotas.len() == 1,
            Travel::OwnEnds => false,
        }
    }

    /// Whether each solve of an edited graph takes about a second or more: on a large graph, with alpha near its limit.
    pub(crate) fn has_slow_solves(&self) -> bool {
        self.scores.operator().size() > LARGE
            && self.scores.rho().is_some_and(|rho| self.scores.alpha() * rho > NEAR_LIMIT)
    }

    pub(crate) fn affords(&self, cost: f64) -> bool {
        self.budget.is_none_or(|budget| !cheaper(budget, cost))
    }

    pub(crate) fn with_rules(&self, rules: Rules) -> Self {
        Self { rules, ..self.clone() }
    }

    /// The problem that proofs are about: see [`Rules::relaxed`].
    pub(crate) fn relaxed(&self) -> Self {
        self.with_rules(self.rules.relaxed(self.original.graph()))
    }

    /// The same problem, with this quota for the top k.
    pub(crate) fn with_quota(&self, quota: Quota) -> Self {
        let shorter = &self.quotas[..self.quotas.len() - 1];
        Self { quotas: shorter.iter().cloned().chain([quota]).collect(), ..self.clone() }
    }

    /// The same problem, with the recommender's lists of as many further sources as this much `work` pays for.
    pub(crate) fn with_more_suggestions(&self, work: usize, monitor: &Monitor) -> Result<Self, Halt> {
        if !self.rules.has(Limit::Plausible) {
            return Ok(self.clone());
        }
        let graph = self.original.graph();
        let draft = self.draft();
        let is_useful = |&node: &NodeId| {
            let may_link = draft.may_give(node) || (graph.has_turnable_links() && draft.may_receive(node));
            self.rules.makes_links() && may_link && graph.is_source(node) == graph.is_two_mode()
        };
        let weight = self.rules.usual_weight();
        let sources = self.read(|view| {
            memory::collected(graph.nodes().filter(is_useful).map(|node| (view.gain(node, weight), node)))
        });
        let wanted = || self.read(|view| self.likely_risers(view));
        Ok(self.with_rules(self.rules.with_lists_of(graph, sources, wanted, work, monitor)?))
    }

    /// The nodes that a search will probably want to raise, each with a measure of how probably, the likeliest first.
    /// They stand just below a cutoff, or just above it, where the cutoff would pass them as it rises.
    fn likely_risers(&self, view: &View<'_>) -> Vec<Entry> {
        let draft = self.draft();
        let mut risers = Vec::new();
        for quota in &self.quotas {
            let counts = Standing::counted(view, quota).counts;
            let guess = quota.favoured().map_or(1, |_| quota.k().div_ceil(LIKELY_SHARE_OF_SEATS));
            let lacking = quota.seats_to_win(&counts).max(guess);
            let may_gain = |&group: &GroupId| quota.must_hold(group) || quota.favoured() == Some(group);
            for group in self.groups.ids().filter(may_gain) {
                let seated = counts[group.index()];
                let first = seated.saturating_sub(2 * lacking);
                let near =
                    view.ranked_in(group).enumerate().skip(first).filter(|(_, entry)| draft.may_receive(entry.1));
                let likelihood = |place: usize| 1.0 / (1.0 + (place.abs_diff(seated) as f64 / lacking as f64).powi(2));
                risers.extend(near.take(quota.k()).map(|(place, (_, node))| (likelihood(place), node)));
            }
        }
        risers.sort_by(best_first);
        risers
    }

    /// The problem that verification judges `changes` on.
    pub(crate) fn for_verifying(&self, changes: &[Change]) -> Self {
        self.keeping_nothing().with_rules(self.rules.with_lists_for(self.original.graph(), changes))
    }

    pub(crate) fn keeping_nothing(&self) -> Self {
        Self { kept: Vec::new(), ..self.clone() }
    }

    /// The same problem, where every edit happens and nothing else.
    pub(crate) fn certain(&self) -> Self {
        Self { uncertainty: None, ..self.clone() }
    }

    /// Each list's quota with this `margin`, and with `spare` seats in the top k. Shorter lists get fewer.
    pub(crate) fn tightened_quotas(&self, spare: usize, margin: f64) -> Vec<Quota> {
        let tightened = |quota: &Quota| {
            let share = (quota.k() as f64 / self.k() as f64).sqrt();
            quota.tightened(self.groups, (spare as f64 * share).round() as usize, margin)
        };
        self.quotas.iter().map(tightened).collect()
    }

    /// Whether these numbers of spare seats give the same quotas.
    pub(crate) fn has_same_seats(&self, spares: [usize; 2]) -> bool {
        let [first, second] = spares.map(|spare| self.tightened_quotas(spare, 0.0));
        first.iter().zip(&second).all(|(first, second)| first.has_seats_of(second))
    }

    /// Whether trials are so dear that a test ends as soon as they decide it.
    pub(crate) fn has_sequential_tests(&self) -> bool {
        self.original.operator().size() > LARGE
            && self.uncertainty.is_some_and(|uncertainty| !uncertainty.has_fixed_trials())
    }

    /// The chance that an edit happens.
    pub(crate) fn acceptance(&self, change: Change) -> f64 {
        let usual = self.uncertainty.and_then(|uncertainty| uncertainty.acceptance);
        self.rules.acceptance_of(change).or(usual).unwrap_or(1.0)
    }

    /// The same problem for one of its lists alone.
    pub(crate) fn for_list(&self, quota: &Quota) -> Self {
        Self { quotas: vec![quota.clone()], ..self.clone() }
    }

    /// A design without further edits.
    pub(crate) fn draft(&self) -> Draft<'_> {
        Draft::new(self.original.graph(), self.groups, &self.rules, &self.kept)
    }

    pub(crate) fn leaders(&self) -> Leaders<'a> {
        Leaders::new(self.groups, self.k()).with_sources(self.scores.outflow(), self.rules.usual_weight())
    }

    /// Runs `read` on the ranking that a search starts from.
    pub(crate) fn read<T>(&self, read: impl FnMut(&View<'_>) -> T) -> T {
        self.leaders().read(self.scores.values(), read)
    }

    /// An error that leaves only a small share of one edit's gain unsolved at any node. Solving to it touches
    /// just the core of the graph that the edits disturb. The error of the leaders' scores is in practice far smaller.
    pub(crate) fn rough_tolerance(&self) -> f64 {
        let gain = self.read(|view| {
            let usual = view.sources().take(self.k()).last();
            usual.map_or(0.0, |source| view.gain(source, self.rules.usual_weight().min(self.graph().heaviest())))
        });
        let share = if self.scores.operator().size() > LARGE { ROUGH_ON_LARGE } else { ROUGH };
        (share * gain / self.scores.least_score()).max(FINEST)
    }

    /// The ranking with `changes` made, ready for more.
    pub(crate) fn tracker(&self, changes: &[Change], monitor: &'a Monitor) -> Tracker<'a> {
        let mut tracker = Tracker::new(self.graph(), System::new(self.scores), self.leaders(), monitor);
        for &change in changes {
            tracker.apply(change);
        }
        tracker
    }

    /// Whether every list meets its quota.
    pub(crate) fn is_met(&self, view: &View<'_>) -> bool {
        self.quotas.iter().all(|quota| Standing::is_met(view, quota))
    }
}

pub(crate) fn check_fit(scores: &Scores<'_>, groups: &Groups) -> Result<()> {
    let labelled = groups.node_count();
    let nodes = scores.graph().node_count();
    if labelled != nodes {
        return Err(Fault::graph(format!("the groups cover {labelled} nodes, but the graph has {nodes}")));
    }
    let graph = scores.graph();
    if graph.is_two_mode() && graph.nodes().any(|node| graph.is_source(node) && groups.is_eligible(node)) {
        return Err(Fault::graph("in a two-mode graph only targets take seats; make only those eligible"));
    }
    Ok(())
}
