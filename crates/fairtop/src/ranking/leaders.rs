//! The top of the ranking, overall and in each group, maintained instead of re-sorted.

use std::cell::{Cell, RefCell};

use super::{Entry, TIE, best_first, order_ties};
use crate::graph::{GroupId, Groups, NodeId};
use crate::rule::Outflow;
use crate::solve::vector::CACHED;

/// How far below the cutoff a list goes at first.
const SPARE_DEPTH: usize = 40;
/// The work of sorting an entry and reading it, as profiled on lists of 10,000 seats.
const WORK_PER_ENTRY: usize = 25;

/// The best eligible nodes, and the best sources of new links. A list grows when a reader runs off its end.
#[derive(Debug, Clone)]
pub(crate) struct Leaders<'a> {
    groups: &'a Groups,
    /// One for each group, one for all eligible nodes, and one for the sources if they come in another order.
    lists: Vec<TopList>,
    /// What links would carry, and their usual weight.
    outflow: Option<(Outflow<'a>, f64)>,
    /// The sources whose out-weight changed since the last update.
    reweighed: Vec<NodeId>,
}

#[derive(Debug, Clone)]
struct TopList {
    entries: Vec<Entry>,
    depth: usize,
    /// No node outside the list scores above this.
    floor: f64,
    /// No node outside the list that scores exactly `floor` comes before this one.
    first_at_floor: NodeId,
    /// No other node outside the list scores above this. Unless that ties with `floor`, a list can end within a run of
    /// equal scores. Such a run has millions of nodes where every source gives the same.
    below_floor: f64,
    /// How many entries are in their true places.
    certain: usize,
}

impl TopList {
    fn new(depth: usize) -> Self {
        let (floor, below_floor) = (f64::INFINITY, f64::INFINITY);
        Self { entries: Vec::new(), depth, floor, first_at_floor: NodeId::at(0), below_floor, certain: 0 }
    }

    fn clear(&mut self) {
        self.entries.clear();
        (self.floor, self.below_floor) = (f64::NEG_INFINITY, f64::NEG_INFINITY);
    }

    /// Whether a node that has changed to this score must be in the list.
    fn admits(&self, score: f64) -> bool {
        score >= self.floor * (1.0 - TIE)
    }

    /// Catches up with the nodes that changed, each of which belongs in the list.
    fn patch(&mut self, key: impl Fn(NodeId) -> f64, changed: impl Iterator<Item = NodeId>) {
        for entry in &mut self.entries {
            entry.0 = key(entry.1);
        }
        let admitted: Vec<Entry> = changed.map(|node| (key(node), node)).filter(|entry| self.admits(entry.0)).collect();
        self.entries.extend(admitted);
        self.sort();
    }

    /// Drops all but the best `depth` entries.
    fn trim(&mut self) {
        if self.entries.len() > self.depth {
            let (_, &mut (floor, first), rest) = self.entries.select_nth_unstable_by(self.depth, best_first);
            let lower = rest.iter().map(|entry| entry.0).chain([self.floor]).filter(|&score| score < floor);
            self.below_floor = lower.fold(self.below_floor, f64::max);
            (self.floor, self.first_at_floor) = (floor, first);
            self.entries.truncate(self.depth);
        }
    }

    /// Nodes are offered in their order.
    #[inline]
    fn offer(&mut self, entry: Entry) {
        if entry.0 > self.floor {
            self.entries.push(entry);
            if self.entries.len() >= self.depth.saturating_mul(4) {
                self.trim();
            }
        } else if entry.0 > self.below_floor && entry.0 < self.floor {
            self.below_floor = entry.0;
        }
    }

    fn sort(&mut self) {
        self.entries.sort_by(best_first);
        self.entries.dedup_by_key(|entry| entry.1);
        self.certain = order_ties(&mut self.entries, self.floor);
        let rest = &self.entries[self.certain..];
        let equal = &rest[..rest.iter().take_while(|entry| entry.0 == self.floor).count()];
        let next = rest.get(equal.len()).map_or(self.below_floor, |entry| entry.0.max(self.below_floor));
        if !self.admits(next) {
            self.certain += equal.partition_point(|entry| entry.1 < self.first_at_floor);
        }
    }
}

impl<'a> Leaders<'a> {
    /// Empty lists; [`update`](Self::update) them before use.
    pub(crate) fn new(groups: &'a Groups, k: usize) -> Self {
        let lists = groups.ids().map(|_| TopList::new(k + SPARE_DEPTH)).chain([TopList::new(2 * k + SPARE_DEPTH)]);
        Self { groups, lists: lists.collect(), outflow: None, reweighed: Vec::new() }
    }

    /// Also ranks the sources, by the gain of a new link of this `weight`.
    pub(crate) fn with_sources(mut self, outflow: Outflow<'a>, weight: f64) -> Self {
        if !outflow.follows_scores() || self.groups.is_restricted() {
            self.lists.push(self.lists[self.groups.count()].clone());
        }
        Self { outflow: Some((outflow, weight)), ..self }
    }

    pub(crate) fn set_out_weight(&mut self, source: NodeId, out_weight: impl FnOnce() -> f64) {
        if let Some((outflow, _)) = self.outflow.as_mut().filter(|(outflow, _)| !outflow.follows_scores()) {
            outflow.set_out_weight(source, out_weight());
            self.reweighed.push(source);
        }
    }

    /// The work of an update for so many changed nodes, and of a decision on the lists.
    pub(crate) fn work(&self, changed: usize) -> usize {
        4 * changed + WORK_PER_ENTRY * self.lists.iter().map(|list| list.entries.len()).sum::<usize>()
    }

    /// About the same for a top `k`, where few nodes change.
    pub(crate) fn usual_work(k: usize) -> usize {
        4 * WORK_PER_ENTRY * (k + SPARE_DEPTH)
    }

    /// Runs `read` once on fixed scores.
    pub(crate) fn read<T>(mut self, scores: &[f64], read: impl FnMut(&View<'_>) -> T) -> T {
        self.update(scores, None);
        self.consult(scores, read).0
    }

    /// Catches up with the nodes that `changed`, or with all.
    pub(crate) fn update(&mut self, scores: &[f64], changed: Option<&[NodeId]>) {
        let reweighed = std::mem::take(&mut self.reweighed);
        match changed {
            None => self.rebuild(scores),
            Some([]) if reweighed.is_empty() => {}
            Some(changed) => self.patch(scores, changed, &reweighed),
        }
    }

    fn rebuild(&mut self, scores: &[f64]) {
        self.lists.iter_mut().for_each(TopList::clear);
        let (by_group, rest) = self.lists.split_at_mut(self.groups.count());
        let entries = || scores.iter().enumerate().map(|(at, &score)| (score, NodeId::at(at)));
        let (overall, sources) = rest.split_at_mut(1);
        let mut rank_members = || {
            for entry in entries().filter(|entry| self.groups.is_eligible(entry.1)) {
                overall[0].offer(entry);
                by_group[self.groups.of(entry.1).index()].offer(entry);
            }
        };
        let mut rank_sources = || {
            if let Some((sources, (outflow, weight))) = sources.first_mut().zip(self.outflow.as_ref()) {
                for (score, node) in entries().filter(|entry| outflow.can_link(entry.1)) {
                    sources.offer((outflow.gain(node, score, *weight), node));
                }
            }
        };
        if scores.len() > CACHED {
            rayon::join(rank_members, rank_sources);
        } else {
            rank_members();
            rank_sources();
        }
        for list in &mut self.lists {
            list.trim();
            list.sort();
        }
    }

    fn patch(&mut self, scores: &[f64], changed: &[NodeId], reweighed: &[NodeId]) {
        let groups = self.groups;
        let score = |node: NodeId| scores[node.index()];
        let eligible = || changed.iter().copied().filter(|&node| groups.is_eligible(node));
        let (by_group, rest) = self.lists.split_at_mut(groups.count());
        for node in eligible() {
            let list = &mut by_group[groups.of(node).index()];
            if list.admits(score(node)) {
                list.entries.push((score(node), node));
            }
        }
        for list in by_group {
            list.patch(score, std::iter::empty());
        }
        rest[0].patch(score, eligible());
        if let Some((sources, (outflow, weight))) = rest.get_mut(1).zip(self.outflow.as_ref()) {
            let changed = changed.iter().chain(reweighed).copied().filter(|&node| outflow.can_link(node));
            sources.patch(|node| outflow.gain(node, score(node), *weight), changed);
        }
    }

    /// Runs `read`, again on longer lists if it needed them. Returns its answer, and the smallest
    /// relative change of scores that could reverse a comparison that it made.
    pub(crate) fn consult<T>(&mut self, scores: &[f64], mut read: impl FnMut(&View<'_>) -> T) -> (T, f64) {
        loop {
            let view = View { scores, leaders: self, slack: Cell::new(f64::INFINITY), exhausted: RefCell::default() };
            let answer = read(&view);
            let slack = view.slack.get();
            let mut exhausted = view.exhausted.into_inner();
            if exhausted.is_empty() {
                return (answer, slack);
            }
            exhausted.sort_unstable();
            exhausted.dedup();
            for list in exhausted {
                self.lists[list].depth *= 4;
            }
            self.update(scores, None);
        }
    }
}

/// Scores and their order, for one decision. A reader that ran off the end of a list sees it end
/// early; its answer is thrown away, so it need only not panic.
pub(crate) struct View<'a> {
    scores: &'a [f64],
    leaders: &'a Leaders<'a>,
    slack: Cell<f64>,
    exhausted: RefCell<Vec<usize>>,
}

impl<'a> View<'a> {
    #[inline]
    pub(crate) fn score(&self, node: NodeId) -> f64 {
        self.scores[node.index()]
    }

    pub(crate) fn scores(&self) -> &[f64] {
        self.scores
    }

    pub(crate) fn groups(&self) -> &'a Groups {
        self.leaders.groups
    }

    /// All nodes that may take a seat, best first.
    pub(crate) fn ranked(&self) -> impl Iterator<Item = Entry> {
        self.list(self.leaders.groups.count())
    }

    /// All nodes that can be the source of a link, by the falling gain of a new link from them.
    pub(crate) fn sources(&self) -> impl Iterator<Item = NodeId> {
        self.list(self.leaders.lists.len() - 1).map(|entry| entry.1)
    }

    /// The direct gain of a new link. Only leaders [`with_sources`](Leaders::with_sources) know it.
    #[inline]
    pub(crate) fn gain(&self, source: NodeId, weight: f64) -> f64 {
        self.carried(source, weight, weight)
    }

    /// What a link of `weight` carries, once its source has `added` out-weight more.
    #[inline]
    pub(crate) fn carried(&self, source: NodeId, weight: f64, added: f64) -> f64 {
        let (outflow, _) = self.leaders.outflow.as_ref().expect("the leaders were made with their sources");
        outflow.carried(source, self.score(source), weight, added)
    }

    /// The nodes of one group, best first.
    pub(crate) fn ranked_in(&self, group: GroupId) -> impl Iterator<Item = Entry> {
        self.list(group.index())
    }

    fn list(&self, at: usize) -> impl Iterator<Item = Entry> {
        let list = &self.leaders.lists[at];
        let end = std::iter::from_fn(move || {
            if list.floor > f64::NEG_INFINITY {
                self.exhausted.borrow_mut().push(at);
            }
            None
        });
        list.entries[..list.certain].iter().copied().chain(end.fuse())
    }

    /// Whether a reader has run off the end of a list, so that the decision will be made again.
    pub(crate) fn ran_short(&self) -> bool {
        !self.exhausted.borrow().is_empty()
    }

    /// Whether `a` is above `b` by more than a tie. Both must be sums of scores with positive weights.
    #[inline]
    pub(crate) fn exceeds(&self, a: f64, b: f64) -> bool {
        self.depends_on(a, b);
        a * (1.0 - TIE) > b
    }

    /// Notes that the decision depends on how `a` and `b` compare.
    #[inline]
    pub(crate) fn depends_on(&self, a: f64, b: f64) {
        // Two scores of 0 are exact, and give a NaN that `min` passes over.
        self.needs(((a - b).abs() / a.max(b) - TIE).abs());
    }

    /// Notes that a relative change of `slack` could reverse the decision.
    #[inline]
    pub(crate) fn needs(&self, slack: f64) {
        self.slack.set(self.slack.get().min(slack));
    }

    /// Sorts entries like the ranking, and notes that the order of the first `kept` matters.
    pub(crate) fn keep_best(&self, entries: &mut Vec<Entry>, kept: usize) {
        entries.sort_unstable_by(best_first);
        order_ties(entries, f64::NEG_INFINITY);
        for pair in entries.windows(2).take(kept) {
            self.depends_on(pair[0].0, pair[1].0);
        }
        entries.truncate(kept);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ranking::rank;

    #[test]
    fn patched_lists_that_grow_on_demand_give_the_order_of_a_sort() {
        // With few different scores, lists end within runs of equal ones. Some of those only tie.
        for (seed, values) in (0..60).zip([255, 3, 1].into_iter().cycle()) {
            follow_changes(seed, values, if seed % 2 == 0 { 0.0 } else { TIE / 8.0 });
        }
    }

    fn follow_changes(seed: u64, values: u8, blur: f64) {
        const NODES: usize = 600;
        let mut random = fastrand::Rng::with_seed(seed);
        let mut own = random.fork();
        let mut draw = || f64::from(own.u8(1..=values)) * (1.0 + if own.u8(..) < 4 { blur } else { 0.0 });
        let groups = Groups::from_codes(&["a", "b"], (0..NODES).map(|node| Some(node as u32 % 2))).unwrap();
        let mut scores: Vec<f64> = (0..NODES).map(|_| draw()).collect();
        let mut leaders = Leaders::new(&groups, 5);
        leaders.update(&scores, None);
        for depth in [10, 10, 10, 30, 30, 200, NODES] {
            let changed: Vec<NodeId> = (0..40).map(|_| NodeId::at(random.usize(..NODES))).collect();
            for node in &changed {
                scores[node.index()] = draw();
            }
            leaders.update(&scores, Some(&changed));

            let group = GroupId::at(1);
            let first = |entries: &mut dyn Iterator<Item = Entry>| entries.take(depth).map(|entry| entry.1).collect();
            let read = |view: &View<'_>| (first(&mut view.ranked()), first(&mut view.ranked_in(group)));
            let ((overall, in_group), _): ((Vec<NodeId>, Vec<NodeId>), _) = leaders.consult(&scores, read);
            let sorted = rank(&scores);
            assert_eq!(overall, sorted[..depth]);
            assert!(sorted.into_iter().filter(|&node| groups.of(node) == group).take(depth).eq(in_group));
        }
    }
}
