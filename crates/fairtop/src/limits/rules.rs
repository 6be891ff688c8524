//! The limits on which edits a design may use.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use foldhash::HashSet;

use super::candidates::CandidateColumn;
use super::suggestions::Suggestions;
use super::{Candidates, Limit};
use crate::error::{Fault, Result};
use crate::graph::{Action, Change, Edit, Graph, Groups, NodeId};
use crate::message;
use crate::message::Param;
use crate::plain_error::{PlainError, PlainResult};
use crate::range::Range;

/// A family of admissible edits. Several may be required at once.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Admissible {
    /// Every missing edge.
    All,
    /// `u -> v` where the original graph has a path `u -> x -> v`.
    TwoHop,
    /// Like `TwoHop`, but added edges count as steps of the path too.
    TwoHopGrowing,
    /// Both ends are in one group.
    SameGroup,
    /// The ends are in different groups.
    CrossGroup,
    /// A node that is not [eligible](Groups::eligible) links to one that is.
    Bipartite,
}

impl Admissible {
    const NAMES: [(Self, &str); 6] = [
        (Self::All, "all"),
        (Self::TwoHop, "two-hop"),
        (Self::TwoHopGrowing, "two-hop-growing"),
        (Self::SameGroup, "same-group"),
        (Self::CrossGroup, "cross-group"),
        (Self::Bipartite, "bipartite"),
    ];
}

impl FromStr for Admissible {
    type Err = PlainError;

    fn from_str(text: &str) -> PlainResult<Self> {
        match Self::NAMES.iter().find(|(_, name)| *name == text.trim()) {
            Some(&(family, _)) => Ok(family),
            None => {
                let names = Self::NAMES.map(|(_, name)| name).join(", ");
                Err(Fault::setting(format!("no admissible set {text:?}; there are {names}")).into())
            }
        }
    }
}

impl fmt::Display for Admissible {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(Self::NAMES[*self as usize].1)
    }
}

#[derive(Debug, Default)]
pub(super) struct NodeSet {
    members: Vec<NodeId>,
    flags: Vec<bool>,
}

impl NodeSet {
    fn new(nodes: impl IntoIterator<Item = NodeId>) -> Option<Arc<Self>> {
        let mut members: Vec<NodeId> = nodes.into_iter().collect();
        members.sort_unstable();
        members.dedup();
        let mut flags = vec![false; members.last().map_or(0, |last| last.index() + 1)];
        for node in members.iter() {
            flags[node.index()] = true;
        }
        Some(Arc::new(Self { members, flags }))
    }

    #[inline]
    pub(crate) fn contains(&self, node: NodeId) -> bool {
        self.flags.get(node.index()) == Some(&true)
    }

    pub(crate) fn members(&self) -> &[NodeId] {
        &self.members
    }
}

/// The limits on edits, which have nothing to do with a ranking rule.
///
/// All rules that are set hold at once; the default admits every
/// missing edge, and no removal. A mutual link makes each of its ends both a source and a target, except in a
/// two-mode graph, where each rule is about its own kind of node.
#[derive(Debug, Clone, Default)]
pub struct Rules {
    /// The rules that are set, in the order in which they are checked.
    pub(super) limits: Vec<Limit>,
    /// In order. None at all stands for additions alone.
    pub(super) actions: Vec<Action>,
    pub(super) candidates: Option<Arc<Candidates>>,
    pub(super) removable: Option<Arc<Candidates>>,
    pub(super) sources: Option<Arc<NodeSet>>,
    pub(super) targets: Option<Arc<NodeSet>>,
    pub(super) excluded: Option<Arc<NodeSet>>,
    pub(super) protected: Option<Arc<NodeSet>>,
    pub(super) forbidden: Arc<HashSet<Edit>>,
    pub(super) max_per_source: Option<usize>,
    pub(super) max_per_target: Option<usize>,
    pub(super) max_asked: Option<usize>,
    pub(super) max_lost: Option<usize>,
    pub(super) active: Option<Arc<NodeSet>>,
    pub(super) suggestions: Option<Suggestions>,
    pub(super) new_weight: Option<f64>,
}

impl Rules {
    /// No limits.
    pub fn new() -> Self {
        Self::default()
    }

    fn with(mut self, limit: Limit) -> Self {
        if let Err(at) = self.limits.binary_search(&limit) {
            self.limits.insert(at, limit);
        }
        self
    }

    /// Requires edits to be in this family, besides any required before.
    #[must_use]
    pub fn admissible(self, family: Admissible) -> Self {
        match family {
            Admissible::All => self,
            Admissible::TwoHop => self.with(Limit::TwoHop),
            Admissible::TwoHopGrowing => self.with(Limit::TwoHopGrowing),
            Admissible::SameGroup => self.with(Limit::SameGroup),
            Admissible::CrossGroup => self.with(Limit::CrossGroup),
            Admissible::Bipartite => self.with(Limit::Bipartite),
        }
    }

    /// Admits only these edits. If they have costs, total cost becomes the objective.
    #[must_use]
    pub fn candidates(self, candidates: Candidates) -> Self {
        Self { candidates: Some(Arc::new(candidates)), ..self.with(Limit::Candidates) }
    }

    /// Lets only these nodes link.
    #[must_use]
    pub fn allow_sources(self, nodes: impl IntoIterator<Item = NodeId>) -> Self {
        Self { sources: NodeSet::new(nodes), ..self.with(Limit::AllowSources) }
    }

    /// Lets only these nodes be linked to.
    #[must_use]
    pub fn allow_targets(self, nodes: impl IntoIterator<Item = NodeId>) -> Self {
        Self { targets: NodeSet::new(nodes), ..self.with(Limit::AllowTargets) }
    }

    /// Keeps edits away from these nodes. They stay in the graph and in the ranking.
    #[must_use]
    pub fn exclude(self, nodes: impl IntoIterator<Item = NodeId>) -> Self {
        Self { excluded: NodeSet::new(nodes), ..self.with(Limit::Exclude) }
    }

    /// Rules out these edits.
    #[must_use]
    pub fn forbid(self, edits: impl IntoIterator<Item = Edit>) -> Self {
        Self { forbidden: Arc::new(edits.into_iter().collect()), ..self.with(Limit::Forbid) }
    }

    /// Lets no node be the source of more than this many edits.
    #[must_use]
    pub fn max_per_source(self, most: usize) -> Self {
        Self { max_per_source: Some(most), ..self.with(Limit::MaxPerSource) }
    }

    /// Lets no node be named as the [source](Change::source) of more than this many edits. Unlike
    /// [`max_per_source`](Self::max_per_source), it does not count against the other end of a mutual link.
    #[must_use]
    pub fn max_asked(self, most: usize) -> Self {
        Self { max_asked: Some(most), ..self.with(Limit::MaxAsked) }
    }

    /// Requires a new link to be among the `most` that a standard recommender suggests to its source: by Adamic-Adar,
    /// or in a two-mode graph by walks of three steps. For a mutual link, either end's list will do.
    ///
    /// ```
    /// use fairtop::{Direction, Goal, Graph, Groups, Problem, RankingRule, Rules, Scoring, Search};
    ///
    /// let edges = [("ann", "old"), ("bo", "old"), ("cy", "bo"), ("cy", "new")];
    /// let graph = Graph::from_edges(edges, Direction::Directed)?;
    /// let groups = Groups::from_labels(&graph, [("ann", "a"), ("bo", "a"), ("cy", "a"), ("old", "a"), ("new", "b")])?;
    /// let scores = Scoring::new(RankingRule::InDegree).solve(&graph)?;
    /// let goal = Goal::new(1, "b=1".parse()?).rules(Rules::new().plausible(2));
    /// let outcome = Problem::pose(&scores, &groups, &goal)?.design(&Search::default())?;
    /// assert_eq!((&*outcome.edits[0].source, outcome.edits[0].via.clone()), ("bo", Some(vec!["cy".into()])));
    /// # Ok::<(), fairtop::Fault>(())
    /// ```
    #[must_use]
    pub fn plausible(self, most: usize) -> Self {
        Self { suggestions: Some(Suggestions::new(most)), ..self.with(Limit::Plausible) }
    }

    /// Requires both ends of a new link to be among these nodes. Others may still lose or give up links.
    #[must_use]
    pub fn active(self, nodes: impl IntoIterator<Item = NodeId>) -> Self {
        Self { active: NodeSet::new(nodes), ..self.with(Limit::Active) }
    }

    /// Lets no node receive more than this many new links.
    #[must_use]
    pub fn max_per_target(self, most: usize) -> Self {
        Self { max_per_target: Some(most), ..self.with(Limit::MaxPerTarget) }
    }

    /// Allows these kinds of edits. The rules for new links cover the new end of a rewiring.
    #[must_use]
    pub fn actions(self, actions: impl IntoIterator<Item = Action>) -> Self {
        let mut actions = Vec::from_iter(actions);
        actions.sort_unstable();
        actions.dedup();
        Self { actions, ..self }
    }

    /// Lets only these links be removed or moved. If they have costs, total cost becomes the objective.
    #[must_use]
    pub fn removable(self, links: Candidates) -> Self {
        Self { removable: Some(Arc::new(links)), ..self.with(Limit::Removable) }
    }

    /// Lets these nodes lose no incoming link.
    #[must_use]
    pub fn protect(self, nodes: impl IntoIterator<Item = NodeId>) -> Self {
        Self { protected: NodeSet::new(nodes), ..self.with(Limit::Protect) }
    }

    /// Lets no node lose more than this many incoming links.
    #[must_use]
    pub fn max_lost(self, most: usize) -> Self {
        Self { max_lost: Some(most), ..self.with(Limit::MaxLost) }
    }

    /// The weight of an added link, unless the candidates give it one. The default is 1.
    #[must_use]
    pub fn new_weight(self, weight: f64) -> Self {
        Self { new_weight: Some(weight), ..self }
    }

    /// The addition of `link`, at the weight that these rules give it.
    pub fn addition(&self, link: Edit) -> Change {
        Change::add(link, self.listed(link, CandidateColumn::Weight).unwrap_or(self.usual_weight()))
    }

    pub(crate) fn allowed_actions(&self) -> &[Action] {
        if self.actions.is_empty() { &[Action::Add] } else { &self.actions }
    }

    pub(crate) fn states_actions(&self) -> bool {
        !self.actions.is_empty()
    }

    pub(crate) fn allows(&self, action: Action) -> bool {
        self.allowed_actions().contains(&action)
    }

    pub(crate) fn only_adds(&self) -> bool {
        self.allowed_actions() == [Action::Add]
    }

    /// Whether some action gives a node a new link.
    pub(crate) fn makes_links(&self) -> bool {
        self.allowed_actions() != [Action::Remove]
    }

    fn listed(&self, link: Edit, kind: CandidateColumn) -> Option<f64> {
        self.candidates.as_ref()?.value(link, kind)
    }

    fn column(&self, kind: CandidateColumn) -> Option<&[f64]> {
        self.candidates.as_ref()?.column(kind)
    }

    /// The weight of an added link that has none of its own.
    pub(crate) fn usual_weight(&self) -> f64 {
        self.new_weight.unwrap_or(1.0)
    }

    pub(crate) fn has_own_weights(&self) -> bool {
        self.column(CandidateColumn::Weight).is_some()
    }

    /// The lightest and the heaviest link that can be added.
    pub(crate) fn weight_range(&self) -> (f64, f64) {
        let weights = self.column(CandidateColumn::Weight).unwrap_or_default().iter().map(|&weight| (weight, weight));
        weights.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((self.usual_weight(), self.usual_weight()))
    }

    pub(crate) fn has_own_acceptances(&self) -> bool {
        self.column(CandidateColumn::Acceptance).is_some()
    }

    /// The chance that an edit is accepted, where the candidates say.
    pub(crate) fn acceptance_of(&self, change: Change) -> Option<f64> {
        self.listed(change.made()?, CandidateColumn::Acceptance)
    }

    /// The sum of the listed prices of what it takes away and of what it makes; 1 without either.
    pub(crate) fn cost_of(&self, change: Change) -> f64 {
        let made = change.made().and_then(|link| self.listed(link, CandidateColumn::Cost));
        let dropped = change.dropped().and_then(|link| self.removable.as_ref()?.value(link, CandidateColumn::Cost));
        made.into_iter().chain(dropped).reduce(|a, b| a + b).unwrap_or(1.0)
    }

    pub(crate) fn total_cost(&self, changes: &[Change]) -> f64 {
        changes.iter().fold(Total::default(), |total, &change| total.plus(self.cost_of(change))).value()
    }

    fn removal_costs(&self) -> Option<&[f64]> {
        self.removable.as_ref()?.column(CandidateColumn::Cost)
    }

    pub(crate) fn has_costs(&self) -> bool {
        self.costs().is_some() || self.removal_costs().is_some()
    }

    /// No edit costs less.
    pub(crate) fn least_cost(&self) -> f64 {
        let least = |costs: &[f64]| costs.iter().copied().fold(f64::MAX, f64::min);
        let made = self.costs().map(least);
        let dropped = self.removal_costs().map(least);
        let of_action = |action: &Action| match action {
            Action::Add => made,
            Action::Remove => dropped,
            Action::Rewire => made.into_iter().chain(dropped).reduce(f64::max),
        };
        self.allowed_actions().iter().map(|action| of_action(action).unwrap_or(1.0)).fold(f64::MAX, f64::min)
    }

    /// The lists that a new link must be in: the user's candidates, and the recommender's suggestions.
    pub(super) fn lists_of_links(&self) -> impl Iterator<Item = &Candidates> {
        self.candidates.as_deref().into_iter().chain(self.suggested())
    }

    /// The size of the shortest of those lists.
    pub(crate) fn candidate_count(&self) -> Option<usize> {
        self.lists_of_links().map(Candidates::count).min()
    }

    /// Whether each node has its own pool of admissible sources.
    pub(crate) fn confines_sources(&self) -> bool {
        self.has(Limit::Candidates) || self.has(Limit::Plausible) || self.is_two_hop()
    }

    /// The most edits of one source.
    pub(crate) fn source_load(&self) -> Option<usize> {
        self.max_per_source.into_iter().chain(self.max_asked).min()
    }

    /// The most new links of one target.
    pub(crate) fn target_load(&self) -> Option<usize> {
        self.max_per_target
    }

    /// Rules for proofs. They admit at least the same designs, no edit makes another admissible, and the two spellings
    /// of a mutual link are alike.
    pub(crate) fn relaxed(&self, graph: &Graph) -> Self {
        let mut relaxed = self.without(Limit::TwoHopGrowing);
        if graph.has_turnable_links() && self.max_asked != Some(0) {
            relaxed = relaxed.without(Limit::MaxAsked);
        }
        if self.sources_without_list() > 0 { relaxed.without(Limit::Plausible) } else { relaxed }
    }

    /// Rules whose designs these admit too, in any order.
    pub(crate) fn order_free(&self) -> Self {
        if self.has(Limit::TwoHopGrowing) {
            self.without(Limit::TwoHopGrowing).admissible(Admissible::TwoHop)
        } else {
            self.clone()
        }
    }

    pub(crate) fn limits(&self) -> &[Limit] {
        &self.limits
    }

    pub(crate) fn has(&self, limit: Limit) -> bool {
        self.limits.contains(&limit)
    }

    /// Whether a new link must close a path of two steps.
    pub(crate) fn is_two_hop(&self) -> bool {
        self.has(Limit::TwoHop) || self.has(Limit::TwoHopGrowing)
    }

    /// The same rules but one.
    pub(crate) fn without(&self, limit: Limit) -> Self {
        let mut rules = self.clone();
        rules.limits.retain(|&other| other != limit);
        match limit {
            Limit::MaxPerTarget => rules.max_per_target = None,
            Limit::MaxPerSource => rules.max_per_source = None,
            Limit::MaxAsked => rules.max_asked = None,
            Limit::Active => rules.active = None,
            Limit::Plausible => rules.suggestions = None,
            Limit::MaxLost => rules.max_lost = None,
            Limit::AllowTargets => rules.targets = None,
            Limit::AllowSources => rules.sources = None,
            Limit::Exclude => rules.excluded = None,
            Limit::Protect => rules.protected = None,
            Limit::Removable => rules.removable = None,
            Limit::Candidates => rules.candidates = None,
            Limit::Forbid => rules.forbidden = Arc::default(),
            Limit::Bipartite | Limit::SameGroup | Limit::CrossGroup | Limit::TwoHop | Limit::TwoHopGrowing => {}
        }
        rules
    }

    /// The cost of every candidate's arc, in no useful order; a mutual link has two.
    pub(crate) fn costs(&self) -> Option<&[f64]> {
        self.column(CandidateColumn::Cost)
    }

    pub(crate) fn check(&self, groups: &Groups) -> Result<()> {
        if self.has(Limit::SameGroup) && self.has(Limit::CrossGroup) {
            return Err(Fault::setting(message!("no edit is both ", Param::SameGroup, " and cross-group; choose one")));
        }
        if self.has(Limit::Bipartite) && !groups.is_restricted() {
            return Err(Fault::setting(message!(Param::Bipartite, " needs ", Param::Eligible, " to tell the sides")));
        }
        Range::WEIGHT.check(Param::NewWeight, self.new_weight)?;
        Range::AT_LEAST_ONE.check(Param::Plausible, self.suggestions.as_ref().map(|lists| lists.most as f64))?;
        let nodes = groups.node_count();
        let sets = [&self.sources, &self.targets, &self.excluded, &self.protected, &self.active];
        if sets.into_iter().flatten().any(|set| set.flags.len() > nodes)
            || self.candidates.iter().chain(&self.removable).any(|links| links.node_count() != nodes)
        {
            return Err(Fault::setting("the rules were made for another graph"));
        }
        Ok(())
    }
}

/// A sum of costs with its rounding error carried along (Neumaier), so that their order does not matter.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Total {
    sum: f64,
    lost: f64,
}

impl Total {
    pub(super) fn plus(self, cost: f64) -> Self {
        let sum = self.sum + cost;
        Self { sum, lost: self.lost + ((self.sum.max(cost) - sum) + self.sum.min(cost)) }
    }

    pub(super) fn value(self) -> f64 {
        self.sum + self.lost
    }
}
