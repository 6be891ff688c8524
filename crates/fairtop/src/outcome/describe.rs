//! From scores and groups to the plain data of a result.

use rayon::prelude::*;

use super::holding::{AtRisk, Cutoff, Furthest, Loss, Robustness, Spread};
use super::top::Top;
use super::types::{
    ByGroup, Centrality, EditStatus, GraphSummary, NamedEdit, Ranked, SCHEMA, Setting, Snapshot, VERSION,
};
use crate::chance::Chance;
use crate::graph::{Change, Direction, Graph, GroupId, Groups, NodeId};
use crate::limits::Rules;
use crate::ranking::{Entry, Standing};
use crate::recommender::acquaintances;
use crate::rule::Scores;
use crate::target::{Quota, Seats};
use crate::trials::Tally;
use crate::uncertainty::{Uncertainty, Z_95, wilson};

/// How many nodes on each side of the cutoff count as near it.
pub(super) const NEAR: usize = 10;
const MOST_AT_RISK: usize = 20;
/// The share of the trials that lies beyond each end of a spread.
const TAIL: f64 = 0.025;

/// Names nodes and groups.
#[derive(Clone, Copy)]
pub(super) struct Namer<'a> {
    pub(super) graph: &'a Graph,
    pub(super) groups: &'a Groups,
    /// That of the top k.
    pub(super) quota: &'a Quota,
}

impl Namer<'_> {
    pub(super) fn by_group<T>(&self, values: impl IntoIterator<Item = T>) -> ByGroup<T> {
        self.groups.ids().map(|group| self.groups.name(group).to_owned()).zip(values).collect()
    }

    pub(super) fn name(&self, node: NodeId) -> String {
        self.graph.name(node).into_owned()
    }

    pub(super) fn group_of(&self, node: NodeId) -> String {
        self.groups.name(self.groups.of(node)).to_owned()
    }

    fn target(&self, quota: &Quota) -> ByGroup<Seats> {
        quota.targeted().map(|(group, seats)| (self.groups.name(group).to_owned(), seats)).collect()
    }

    pub(super) fn setting(&self, centrality: Centrality) -> Setting {
        Setting {
            schema: SCHEMA,
            version: VERSION,
            graph: summary(self.graph, Some(self.groups)),
            centrality,
            k: self.quota.k(),
            target: self.target(self.quota),
            maximized: self.quota.favoured().map(|group| self.groups.name(group).to_owned()),
            required_margin: self.quota.margin(),
            population: self.by_group(self.groups.ids().map(|group| self.groups.size(group))),
            request: None,
            names: Default::default(),
            title: None,
        }
    }

    /// How deep a snapshot's list of leaders goes.
    pub(super) fn depth(&self) -> usize {
        self.quota.k() + self.quota.k().max(NEAR)
    }

    pub(super) fn snapshot(&self, top: &Top<'_>, order: &[Entry]) -> Snapshot {
        let counts = &top.standing.counts;
        let holds = top.quota.targeted().next().is_some() && top.quota.distance(counts) == 0;
        Snapshot {
            counts: self.by_group(counts.iter().copied()),
            unfairness: top.quota.unfairness(counts),
            margin: top.margin,
            cutoff: top.standing.cutoff,
            through_tie: holds && top.standing.contested > 0 && top.margin == 0.0,
            tied_seats: top.standing.contested,
            exposure: self.by_group(self.exposure(&top.standing.members)),
            leaders: ranked(self.graph, Some(self.groups), order.iter().copied().take(self.depth())),
        }
    }

    /// Each group's share of the attention that a list gets, which falls with the logarithm of the rank.
    fn exposure(&self, members: &[Entry]) -> Vec<f64> {
        let mut exposure = vec![0.0; self.groups.count()];
        for (&(_, node), rank) in members.iter().zip(1..) {
            exposure[self.groups.of(node).index()] += 1.0 / f64::from(1 + rank).log2();
        }
        let total: f64 = exposure.iter().sum();
        exposure.into_iter().map(|part| part / total).collect()
    }

    pub(super) fn cutoff(&self, before: &Top<'_>, after: Option<&Top<'_>>) -> Cutoff {
        Cutoff {
            k: before.quota.k(),
            target: self.target(before.quota),
            before: self.snapshot(before, &[]),
            after: after.map(|after| self.snapshot(after, &[])),
        }
    }

    /// For each group, the shortest list up to k in which it is the most seats from its share.
    pub(super) fn furthest(&self, members: &[Entry]) -> ByGroup<Furthest> {
        let of_group = |group: GroupId| {
            let fair = self.groups.size(group) as f64 / self.groups.population() as f64;
            let (low, high) = self.quota.shares(group).unwrap_or((fair, fair));
            let mut seats = 0;
            let mut worst = Furthest { k: members.len(), seats: 0, expected: 0.0 };
            let mut worst_miss = -1.0;
            for (&(_, node), k) in members.iter().zip(1..) {
                seats += usize::from(self.groups.of(node) == group);
                let expected = (seats as f64).clamp(low * k as f64, high * k as f64);
                let miss = (expected - seats as f64).abs();
                if miss > worst_miss + 1e-9 {
                    worst = Furthest { k, seats, expected };
                    worst_miss = miss;
                }
            }
            worst
        };
        self.by_group(self.groups.ids().map(of_group))
    }

    /// What chance would give each group, where the `standing` holds the seats.
    pub(super) fn chance(&self, standing: &Standing) -> ByGroup<Chance> {
        self.by_group(Chance::of_groups(self.groups, &standing.nodes()))
    }

    /// The `changes` by name, of which the first so many are `kept`.
    pub(super) fn edits(&self, rules: &Rules, changes: &[Change], kept: usize) -> Vec<NamedEdit> {
        let links: Vec<_> =
            changes.iter().filter_map(|change| change.made()).map(|link| self.graph.oriented(link)).collect();
        let mut acquaintances = acquaintances(self.graph, &links).into_iter();
        let named = |(at, &change): (usize, &Change)| {
            let between = change.made().and_then(|_| acquaintances.next());
            NamedEdit {
                status: if at < kept { EditStatus::Kept } else { EditStatus::New },
                common_neighbours: between.as_ref().map(|between| between.count),
                via: between.map(|between| between.strongest.into_iter().map(|node| self.name(node)).collect()),
                ..self.edit(rules, change)
            }
        };
        changes.iter().enumerate().map(named).collect()
    }

    fn edit(&self, rules: &Rules, change: Change) -> NamedEdit {
        let edit = self.graph.oriented(change.link());
        let moved_from = change.made().and(change.dropped());
        NamedEdit {
            source: self.name(edit.source),
            target: self.name(edit.target),
            action: rules.states_actions().then(|| change.action()),
            old_target: moved_from.map(|link| self.name(link.target)),
            weight: self.graph.is_weighted().then(|| change.weight()),
            cost: rules.has_costs().then(|| rules.cost_of(change)),
            status: EditStatus::New,
            common_neighbours: None,
            via: None,
            groups: [edit.source, edit.target].map(|node| self.group_of(node)),
            edit,
            change,
        }
    }

    /// The nodes that lose links, those that lose most first.
    pub(super) fn losses(&self, changes: &[Change]) -> Vec<Loss> {
        let arcs = changes.iter().flat_map(|change| change.arcs(self.graph));
        let mut losers: Vec<NodeId> = arcs.filter(|arc| arc.weight < 0.0).map(|arc| arc.head).collect();
        losers.sort_unstable();
        let loss = |same: &[NodeId]| Loss {
            node: self.name(same[0]),
            group: self.group_of(same[0]),
            links: same.len(),
            of: self.graph.predecessors(same[0]).len(),
        };
        let mut losses: Vec<Loss> = losers.chunk_by(NodeId::eq).map(loss).collect();
        losses.sort_by_key(|loss| std::cmp::Reverse(loss.links));
        losses
    }

    /// `members` is the top k if every edit happens and nothing else.
    pub(super) fn robustness(&self, uncertainty: &Uncertainty, tally: &Tally, members: &[Entry]) -> Robustness {
        let at_risk = |(&(_, node), rank): (&Entry, usize)| {
            let dropped = tally.trials - tally.seated.get(&node).copied().unwrap_or(0);
            let matters = dropped > 0 && self.quota.must_hold(self.groups.of(node));
            let risk = dropped as f64 / tally.trials as f64;
            matters.then(|| AtRisk { node: self.name(node), group: self.group_of(node), rank, risk })
        };
        let mut at_risk: Vec<AtRisk> = members.iter().zip(1..).filter_map(at_risk).collect();
        at_risk.sort_by(|a, b| b.risk.total_cmp(&a.risk));
        at_risk.truncate(MOST_AT_RISK);
        Robustness {
            acceptance: uncertainty.acceptance.unwrap_or(1.0),
            drift: uncertainty.drift.unwrap_or(0.0),
            growth: uncertainty.growth.unwrap_or(0.0),
            confidence: uncertainty.required(),
            trials: tally.trials,
            held: tally.held,
            passed: tally.passed,
            probability: tally.share(),
            interval: wilson(tally.share(), tally.trials, Z_95),
            seats: self.by_group(tally.seats.iter().map(|histogram| spread(histogram))),
            at_risk,
        }
    }
}

fn spread(histogram: &[usize]) -> Spread {
    let trials: usize = histogram.iter().sum();
    let past_tail = |seats: &mut dyn Iterator<Item = usize>| {
        let mut seen = 0;
        for seats in seats {
            seen += histogram[seats];
            if seen as f64 > TAIL * trials as f64 {
                return seats;
            }
        }
        0
    };
    let total: usize = histogram.iter().enumerate().map(|(seats, count)| seats * count).sum();
    Spread {
        mean: total as f64 / trials.max(1) as f64,
        low: past_tail(&mut (0..histogram.len())),
        high: past_tail(&mut (0..histogram.len()).rev()),
        histogram: histogram.to_vec(),
    }
}

pub(super) fn summary(graph: &Graph, groups: Option<&Groups>) -> GraphSummary {
    let kept_loops =
        || (0..graph.node_count()).into_par_iter().map(NodeId::at).filter(|&node| graph.has_edge(node, node)).count();
    let links = match graph.direction() {
        Direction::Directed => graph.edge_count(),
        _ => (graph.edge_count() + kept_loops()) / 2,
    };
    GraphSummary {
        nodes: graph.node_count(),
        edges: graph.edge_count(),
        links,
        self_loops: graph.self_loops(),
        duplicates: graph.duplicates(),
        unlabelled: groups.map_or(0, Groups::unlabelled),
        isolated: graph.nodes().filter(|&node| graph.is_isolated(node)).count(),
        direction: graph.direction(),
        weighted: graph.is_weighted(),
        two_mode: graph.is_two_mode(),
        eligible: groups.filter(|groups| groups.is_restricted()).map(Groups::population),
    }
}

pub(super) fn centrality(scores: &Scores<'_>) -> Centrality {
    let name = if scores.are_given() { Centrality::GIVEN } else { scores.rule().name() };
    Centrality { name, rule: scores.rule(), alpha: scores.alpha(), rho: scores.rho() }
}

pub(super) fn ranked(graph: &Graph, groups: Option<&Groups>, order: impl Iterator<Item = Entry>) -> Vec<Ranked> {
    let group = |node| groups.map(|groups| groups.name(groups.of(node)).to_owned());
    order
        .zip(1..)
        .map(|((score, node), rank)| Ranked { rank, node: graph.name(node).into_owned(), group: group(node), score })
        .collect()
}
