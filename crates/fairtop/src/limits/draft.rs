//! A design in the making, which knows what may still be added to it.

use foldhash::{HashMap, HashSet};

use super::rules::Total;
use super::{Limit, Rules};
use crate::error::{Fault, Result};
use crate::graph::{Action, Change, Edit, Graph, Groups, LinkRows, NodeId};
use crate::message;
use crate::message::{Message, Param};

/// In place of a load limit: so large that no design reaches it, and no sum overflows.
const UNLIMITED: usize = usize::MAX / 2;

#[derive(Debug, Clone)]
pub(crate) struct Draft<'a> {
    pub(super) graph: &'a Graph,
    groups: &'a Groups,
    pub(super) rules: &'a Rules,
    changes: Vec<Change>,
    /// The total cost after each change.
    totals: Vec<Total>,
    /// The arcs that were added or taken away.
    touched: HashSet<(NodeId, NodeId)>,
    /// The new links, from both ends.
    pub(super) outward: LinkRows,
    pub(super) inward: LinkRows,
    /// How many edits change each node's own links. A mutual link changes those of both its ends.
    involved: HashMap<NodeId, usize>,
    /// How many edits name each node as their source, and how many incoming links it loses.
    asked: HashMap<NodeId, usize>,
    lost: HashMap<NodeId, usize>,
}

impl<'a> Draft<'a> {
    /// The `kept` edits use up what the limits allow, but are not among the draft's own.
    pub(crate) fn new(graph: &'a Graph, groups: &'a Groups, rules: &'a Rules, kept: &[Change]) -> Self {
        let mut draft = Self {
            graph,
            groups,
            rules,
            changes: Vec::new(),
            totals: Vec::new(),
            touched: HashSet::default(),
            outward: LinkRows::default(),
            inward: LinkRows::default(),
            involved: HashMap::default(),
            asked: HashMap::default(),
            lost: HashMap::default(),
        };
        for &change in kept {
            draft.enter(change);
        }
        draft
    }

    /// Takes all the edits that it can, and returns the positions of the others. Under growing
    /// two-hop paths, any order that works will do.
    pub(crate) fn take_admissible(&mut self, changes: &[Change]) -> Vec<usize> {
        let mut waiting: Vec<usize> = (0..changes.len()).collect();
        loop {
            let before = waiting.len();
            waiting.retain(|&at| !self.try_push(changes[at]));
            if waiting.len() == before {
                return waiting;
            }
        }
    }

    /// Checks a whole design.
    pub(crate) fn admit(mut self, changes: &[Change]) -> Result<Self> {
        match self.take_admissible(changes).first() {
            Some(&index) => Err(Fault::edit(index, self.objection(changes[index]))),
            None => Ok(self),
        }
    }

    fn objection(&self, change: Change) -> Message {
        let about = |link: Edit, fault: &str| Message::from(format!("{} {fault}", self.graph.describe(link)));
        for link in change.dropped().into_iter().chain(change.made()) {
            if link.source == link.target {
                return about(link, "is a self-loop");
            }
            if !self.graph.is_editable(link) || !self.turns_on_a_source(change) {
                return message!(about(link, "does not run from a source to a target ("), Param::TwoMode, ")");
            }
        }
        if let Some(link) = change.dropped() {
            if !self.graph.has_edge(link.source, link.target) {
                return about(link, "is not in the graph");
            }
            if self.is_touched(link) {
                return about(link, "is edited twice");
            }
        }
        if let Some(link) = change.made() {
            let is_there = self.graph.has_edge(link.source, link.target);
            if self.is_touched(link) {
                return about(
                    link,
                    if is_there { "is edited twice" } else { "is a repeated edit: it is edited twice" },
                );
            }
            if is_there {
                return about(link, "is already in the graph");
            }
        }
        let refused = about(change.link(), "is not admissible: ");
        if !self.rules.allows(change.action()) {
            return message!(refused, "the action ", change.action().name(), " is not among ", Param::Actions);
        }
        match self.broken_by(change).next().map(Limit::words) {
            Some((param, deed)) => message!(refused, "it {deed} (", param, ")"),
            None if self.graph.is_weighted() => message!(refused, "its weight is not positive and finite"),
            None => message!(refused, "it has a weight, but the graph is read without; see ", Param::WeightColumn),
        }
    }

    pub(crate) fn changes(&self) -> &[Change] {
        &self.changes
    }

    pub(crate) fn cost(&self) -> f64 {
        self.totals.last().map_or(0.0, |total| total.value())
    }

    /// Whether the edit may be made next.
    pub(crate) fn permits(&self, change: Change) -> bool {
        let is_droppable = |link: Edit| {
            self.graph.is_editable(link) && !self.is_touched(link) && self.graph.has_edge(link.source, link.target)
        };
        let weight = change.weight();
        let has_valid_weight =
            if self.graph.is_weighted() { weight > 0.0 && weight.is_finite() } else { weight == 1.0 };
        self.rules.allows(change.action())
            && has_valid_weight
            && self.turns_on_a_source(change)
            && change.dropped().is_none_or(is_droppable)
            && change.made().is_none_or(|link| self.is_new(link))
            && self.broken_by(change).next().is_none()
    }

    /// In a two-mode graph, only a source can move its link.
    fn turns_on_a_source(&self, change: Change) -> bool {
        change.action() != Action::Rewire || !self.graph.is_two_mode() || self.graph.is_source(change.source())
    }

    /// Like [`permits`](Self::permits), and quicker, for an edit that an empty draft permits.
    pub(crate) fn has_room_for(&self, change: Change) -> bool {
        let is_free = |link: Option<Edit>| link.is_none_or(|link| !self.is_touched(link));
        let mut loads = self.rules.limits.iter().copied().take_while(|limit| limit.is_load());
        is_free(change.made()) && is_free(change.dropped()) && !loads.any(|limit| self.bars(limit, change))
    }

    /// Whether the link may be made, by an addition or by a rewiring.
    pub(crate) fn allows(&self, link: Edit) -> bool {
        self.is_new(link) && self.broken(link).next().is_none()
    }

    /// Like [`allows`](Self::allows), for a link that takes the place of others and so adds to no load.
    pub(crate) fn allows_but_for_loads(&self, link: Edit) -> bool {
        self.is_new(link) && self.broken(link).all(Limit::is_load)
    }

    /// Whether a link of the graph may be taken away, by a removal or by a rewiring.
    pub(crate) fn may_drop(&self, link: Edit) -> bool {
        self.graph.is_editable(link)
            && !self.is_touched(link)
            && !self.rules.limits.iter().any(|&limit| self.bars_dropping(limit, link))
    }

    pub(crate) fn is_new(&self, link: Edit) -> bool {
        self.graph.is_editable(link) && !self.has_arc(link.source, link.target)
    }

    pub(crate) fn is_touched(&self, link: Edit) -> bool {
        self.touched.contains(&(link.source, link.target))
    }

    /// Whether no rule about `head` alone keeps new links out of it.
    pub(crate) fn may_receive(&self, head: NodeId) -> bool {
        if self.graph.is_mutual() {
            return self.may_join(head);
        }
        let is_wrong_side = self.rules.has(Limit::Bipartite) && !self.groups.is_eligible(head);
        !is_wrong_side
            && !self.graph.is_source(head)
            && !self.rules.limits.iter().any(|&limit| self.bars_head(limit, head))
    }

    /// Whether no rule about `tail` alone keeps it from linking.
    pub(crate) fn may_give(&self, tail: NodeId) -> bool {
        if self.graph.is_mutual() {
            return self.may_join(tail) && self.room_to_ask(tail) > 0;
        }
        let is_wrong_side = self.rules.has(Limit::Bipartite) && self.groups.is_eligible(tail);
        !is_wrong_side && self.may_act(tail) && self.is_active(tail) && self.room_to_ask(tail) > 0
    }

    fn is_active(&self, node: NodeId) -> bool {
        self.rules.active.as_ref().is_none_or(|set| set.contains(node))
    }

    /// Whether no rule keeps the links of `source` from changing.
    fn may_act(&self, source: NodeId) -> bool {
        let only_receives = self.graph.is_two_mode() && !self.graph.is_mutual() && !self.graph.is_source(source);
        !only_receives && !self.rules.limits.iter().any(|&limit| self.bars_tail(limit, source))
    }

    fn may_join(&self, end: NodeId) -> bool {
        !self.rules.limits.iter().any(|&limit| self.bars_head(limit, end) || self.bars_tail(limit, end))
    }

    /// The rules that making `link` would break.
    pub(crate) fn broken(&self, link: Edit) -> impl Iterator<Item = Limit> {
        self.rules.limits.iter().copied().filter(move |&limit| self.bars_making(limit, link))
    }

    fn broken_by(&self, change: Change) -> impl Iterator<Item = Limit> {
        self.rules.limits.iter().copied().filter(move |&limit| self.bars(limit, change))
    }

    fn bars(&self, limit: Limit, change: Change) -> bool {
        change.dropped().is_some_and(|link| self.bars_dropping(limit, link))
            || change.made().is_some_and(|link| self.bars_making(limit, link))
    }

    fn bars_making(&self, limit: Limit, link: Edit) -> bool {
        let Edit { source, target } = link;
        let mut arcs = self.graph.arcs_of(link);
        match limit {
            Limit::SameGroup => self.groups.of(source) != self.groups.of(target),
            Limit::CrossGroup => self.groups.of(source) == self.groups.of(target),
            Limit::Bipartite => !arcs.any(|(u, v)| !self.groups.is_eligible(u) && self.groups.is_eligible(v)),
            Limit::Candidates => self.rules.candidates.as_ref().is_some_and(|list| !list.contains(link)),
            Limit::Forbid => arcs.any(|(u, v)| self.rules.forbidden.contains(&Edit::new(u, v))),
            Limit::Plausible => !self.rules.suggested().is_some_and(|list| list.contains(link)),
            Limit::Active => !self.is_active(source) || !self.is_active(target),
            Limit::MaxAsked => self.room_to_ask(self.graph.oriented(link).source) == 0,
            Limit::TwoHop => !self.had_path(link),
            Limit::TwoHopGrowing => !self.had_path(link) && !self.has_new_path(link),
            Limit::MaxPerTarget | Limit::MaxPerSource | Limit::AllowTargets | Limit::AllowSources | Limit::Exclude => {
                arcs.any(|(tail, head)| self.bars_tail(limit, tail) || self.bars_head(limit, head))
            }
            Limit::MaxLost | Limit::Protect | Limit::Removable => false,
        }
    }

    fn bars_dropping(&self, limit: Limit, link: Edit) -> bool {
        match limit {
            Limit::Removable => self.rules.removable.as_ref().is_some_and(|list| !list.contains(link)),
            Limit::MaxAsked => self.bars_making(limit, link),
            _ => {
                self.graph.arcs_of(link).any(|(tail, head)| self.bars_tail(limit, tail) || self.bars_loser(limit, head))
            }
        }
    }

    fn bars_tail(&self, limit: Limit, tail: NodeId) -> bool {
        match limit {
            Limit::MaxPerSource => self.room_out(tail) == 0,
            Limit::AllowSources => {
                self.counts_as_source(tail) && self.rules.sources.as_ref().is_some_and(|set| !set.contains(tail))
            }
            Limit::Exclude => self.rules.excluded.as_ref().is_some_and(|set| set.contains(tail)),
            _ => false,
        }
    }

    fn bars_head(&self, limit: Limit, head: NodeId) -> bool {
        match limit {
            Limit::MaxPerTarget => self.room_as_target(head) == 0,
            Limit::Active => !self.is_active(head),
            Limit::AllowTargets => {
                self.counts_as_target(head) && self.rules.targets.as_ref().is_some_and(|set| !set.contains(head))
            }
            Limit::Exclude => self.bars_tail(limit, head),
            _ => false,
        }
    }

    fn bars_loser(&self, limit: Limit, head: NodeId) -> bool {
        match limit {
            Limit::MaxLost => self.room_to_lose(head) == 0,
            Limit::Protect => self.rules.protected.as_ref().is_some_and(|set| set.contains(head)),
            Limit::Exclude => self.bars_tail(limit, head),
            _ => false,
        }
    }

    /// Whether the limits on sources apply to `node`. A mutual link makes both of its ends sources, but in a two-mode
    /// graph each limit is about one kind of node.
    pub(super) fn counts_as_source(&self, node: NodeId) -> bool {
        !self.graph.is_two_mode() || self.graph.is_source(node)
    }

    /// Whether the limits on targets apply to `node`.
    pub(super) fn counts_as_target(&self, node: NodeId) -> bool {
        !self.graph.is_source(node)
    }

    /// How many more new links `head` may receive.
    pub(crate) fn room_in(&self, head: NodeId) -> usize {
        let room = self.room_as_target(head);
        if self.graph.is_mutual() { room.min(self.room_out(head)) } else { room }
    }

    fn room_as_target(&self, head: NodeId) -> usize {
        room(self.rules.max_per_target.filter(|_| self.counts_as_target(head)), || self.inward.heads(head).len())
    }

    /// How many more edits `tail` may be a source of.
    pub(crate) fn room_out(&self, tail: NodeId) -> usize {
        let most = self.rules.max_per_source.filter(|_| self.counts_as_source(tail));
        room(most, || self.involved.get(&tail).copied().unwrap_or(0))
    }

    /// How many more edits may name `source` as their source.
    pub(crate) fn room_to_ask(&self, source: NodeId) -> usize {
        let most = self.rules.max_asked.filter(|_| self.counts_as_source(source));
        room(most, || self.asked.get(&source).copied().unwrap_or(0))
    }

    /// How many more of its own links `source` may have changed.
    pub(crate) fn room_to_act(&self, source: NodeId) -> usize {
        if self.may_act(source) { self.room_out(source).min(self.room_to_ask(source)) } else { 0 }
    }

    /// How many more incoming links `head` may lose.
    pub(crate) fn room_to_lose(&self, head: NodeId) -> usize {
        room(self.rules.max_lost.filter(|_| self.counts_as_target(head)), || self.lost.get(&head).copied().unwrap_or(0))
    }

    /// The most new links that any node may receive.
    pub(crate) fn largest_room_in(&self) -> usize {
        let [as_target, as_source] =
            [self.rules.max_per_target, self.rules.max_per_source].map(|most| room(most, || 0));
        match (self.graph.is_mutual(), self.graph.is_two_mode()) {
            (false, _) => as_target,
            (true, false) => as_target.min(as_source),
            (true, true) => as_target.max(as_source),
        }
    }

    fn has_arc(&self, tail: NodeId, head: NodeId) -> bool {
        self.touched.contains(&(tail, head)) || self.graph.has_edge(tail, head)
    }

    fn had_path(&self, link: Edit) -> bool {
        intersect(self.graph.successors(link.source), self.graph.predecessors(link.target))
    }

    fn has_new_path(&self, Edit { source, target }: Edit) -> bool {
        self.outward.heads(source).iter().any(|&middle| self.has_arc(middle, target))
            || self.inward.heads(target).iter().any(|&middle| self.has_arc(source, middle))
    }

    /// Adds the edit if it is admissible.
    pub(crate) fn try_push(&mut self, change: Change) -> bool {
        let permitted = self.permits(change);
        if permitted {
            self.enter(change);
            self.record(change);
        }
        permitted
    }

    /// Like [`try_push`](Self::try_push), for an addition.
    pub(crate) fn try_add(&mut self, link: Edit) -> bool {
        self.try_push(self.rules.addition(link))
    }

    fn record(&mut self, change: Change) {
        let before = self.totals.last().copied().unwrap_or_default();
        self.totals.push(before.plus(self.rules.cost_of(change)));
        self.changes.push(change);
    }

    /// Keeps the first `len` edits.
    pub(crate) fn truncate(&mut self, len: usize) {
        self.totals.truncate(len);
        while self.changes.len() > len
            && let Some(change) = self.changes.pop()
        {
            self.withdraw(change);
        }
    }

    /// Takes out one edit. It is only for rules under which no edit relies on another.
    pub(crate) fn remove(&mut self, at: usize) -> Change {
        let later = self.changes.split_off(at);
        self.totals.truncate(at);
        self.withdraw(later[0]);
        for &change in &later[1..] {
            self.record(change);
        }
        later[0]
    }

    /// Becomes `other`, a draft for the same problem. It is quick where the two share most edits, in the same order.
    pub(crate) fn copy_from(&mut self, other: &Self) {
        let mut old = std::mem::take(&mut self.changes);
        let mut theirs = other.changes.iter().copied().peekable();
        let mut missing = Vec::new();
        for &change in &old {
            if theirs.next_if_eq(&change).is_some() {
                continue;
            }
            if other.is_touched(change.link()) {
                missing.extend(std::iter::from_fn(|| theirs.next_if(|&next| next != change)));
            }
            if theirs.next_if_eq(&change).is_none() {
                self.withdraw(change);
            }
        }
        for change in missing.into_iter().chain(theirs) {
            self.enter(change);
        }
        old.clone_from(&other.changes);
        self.changes = old;
        self.totals.clone_from(&other.totals);
    }

    /// The nodes whose load an edit counts against, each once.
    fn nodes_involved(&self, change: Change) -> impl Iterator<Item = NodeId> + use<> {
        let far_ends = change.dropped().into_iter().chain(change.made()).map(|link| link.target);
        let also_asked = self.graph.is_mutual().then_some(far_ends);
        [change.source()].into_iter().chain(also_asked.into_iter().flatten())
    }

    fn enter(&mut self, change: Change) {
        for source in self.nodes_involved(change) {
            *self.involved.entry(source).or_default() += 1;
        }
        if self.rules.max_asked.is_some() {
            *self.asked.entry(self.graph.oriented(change.link()).source).or_default() += 1;
        }
        for arc in change.arcs(self.graph) {
            self.touched.insert((arc.tail, arc.head));
            if arc.weight > 0.0 {
                self.outward.insert(arc.tail, arc.head);
                self.inward.insert(arc.head, arc.tail);
            } else {
                *self.lost.entry(arc.head).or_default() += 1;
            }
        }
    }

    fn withdraw(&mut self, change: Change) {
        for source in self.nodes_involved(change) {
            *self.involved.entry(source).or_default() -= 1;
        }
        if self.rules.max_asked.is_some() {
            *self.asked.entry(self.graph.oriented(change.link()).source).or_default() -= 1;
        }
        for arc in change.arcs(self.graph) {
            self.touched.remove(&(arc.tail, arc.head));
            if arc.weight > 0.0 {
                self.outward.remove(arc.tail, arc.head);
                self.inward.remove(arc.head, arc.tail);
            } else {
                *self.lost.entry(arc.head).or_default() -= 1;
            }
        }
    }

    /// Every edit that some admissible design could hold: removals, rewirings, then additions.
    /// `None` if there are more than `most`.
    pub(crate) fn universe(&self, most: usize) -> Option<Vec<Change>> {
        let graph = self.graph;
        let links = self.possible_links();
        let mut targets = vec![Vec::new(); graph.node_count()];
        for (tail, head) in links.iter().flat_map(|&link| graph.arcs_of(link)) {
            targets[tail.index()].push(head);
        }
        let existing =
            graph.nodes().flat_map(|tail| graph.successors(tail).iter().map(move |&head| Edit::new(tail, head)));
        let droppable: Vec<Edit> = existing.filter(|&link| !self.rules.only_adds() && self.may_drop(link)).collect();

        let removals = droppable.iter().filter(|&&link| graph.canonical(link) == link);
        let removals = removals.map(|&link| Change::remove(graph, link));
        let movable = if self.rules.allows(Action::Rewire) { droppable.as_slice() } else { &[] };
        let rewirings = movable.iter().flat_map(|&link| {
            targets[link.source.index()].iter().map(move |&target| Change::rewire(graph, link, target))
        });
        let additions = links.iter().map(|&link| self.rules.addition(link));
        let all = removals.chain(rewirings).chain(additions);
        let is_allowed = |change: &Change| self.rules.allows(change.action()) && self.turns_on_a_source(*change);
        let all: Vec<Change> = all.filter(is_allowed).take(most + 1).collect();
        (all.len() <= most).then_some(all)
    }

    /// The new links that are admissible now, or that others can make so.
    fn possible_links(&self) -> Vec<Edit> {
        let graph = self.graph;
        let pairs = graph.nodes().flat_map(|target| graph.nodes().map(move |source| Edit::new(source, target)));
        let mut links: Vec<Edit> = pairs.filter(|&link| graph.canonical(link) == link && self.is_new(link)).collect();
        links.retain(|&link| self.broken(link).all(|limit| limit == Limit::TwoHopGrowing));
        if !self.rules.has(Limit::TwoHopGrowing) {
            return links;
        }
        let growing = Rules::new().admissible(super::Admissible::TwoHopGrowing);
        let mut closure = Draft { rules: &growing, ..self.clone() };
        while links.iter().filter(|&&link| closure.try_add(link)).count() > 0 {}
        closure.changes[self.changes.len()..].iter().map(|change| change.link()).collect()
    }
}

fn room(most: Option<usize>, used: impl FnOnce() -> usize) -> usize {
    most.map_or(UNLIMITED, |most| most.min(UNLIMITED).saturating_sub(used()))
}

/// Whether two sorted lists share a node.
fn intersect(a: &[NodeId], b: &[NodeId]) -> bool {
    /// A binary search costs about as much as this many steps of a merge.
    const SEARCH_COST: usize = 12;
    let (short, long) = if a.len() <= b.len() { (a, b) } else { (b, a) };
    if short.len() * SEARCH_COST < long.len() {
        return short.iter().any(|node| long.binary_search(node).is_ok());
    }
    let mut i = 0;
    let mut j = 0;
    while i < a.len() && j < b.len() && a[i] != b[j] {
        let behind = a[i] < b[j];
        i += usize::from(behind);
        j += usize::from(!behind);
    }
    i < a.len() && j < b.len()
}
