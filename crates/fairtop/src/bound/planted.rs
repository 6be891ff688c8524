//! Random designs on random graphs, each with the target that it happens to meet, for the tests of the lemmas.

use fastrand::Rng;

use crate::goal::Goal;
use crate::graph::{Arc, Direction, Edit, Graph, GraphBuilder, Groups, NodeId};
use crate::limits::{Candidates, Rules};
use crate::problem::Problem;
use crate::rule::{Alpha, RankingRule, Scoring, spectral_radius};

pub(super) struct Planted<'a> {
    pub(super) problem: &'a Problem<'a>,
    pub(super) arcs: Vec<Arc>,
    /// The true scores with those arcs, and the nodes that then have a seat, best first.
    pub(super) after: Vec<f64>,
    pub(super) members: Vec<NodeId>,
}

/// Solves `x = b + M^T x` by elimination. `steps` has the entries of `M`.
pub(super) fn solve(base: &[f64], steps: impl Iterator<Item = (NodeId, NodeId, f64)>) -> Vec<f64> {
    let n = base.len();
    let mut rows: Vec<Vec<f64>> =
        (0..n).map(|v| (0..n).map(|u| f64::from(u == v)).chain([base[v]]).collect()).collect();
    steps.for_each(|(tail, head, step)| rows[head.index()][tail.index()] -= step);
    for at in 0..n {
        let pivot: Vec<f64> = rows[at].iter().map(|entry| entry / rows[at][at]).collect();
        for row in &mut rows {
            let factor = row[at];
            row.iter_mut().zip(&pivot).for_each(|(entry, pivot)| *entry -= factor * pivot);
        }
        rows[at] = pivot;
    }
    rows.iter().map(|row| row[n]).collect()
}

pub(super) fn arcs_of(graph: &Graph) -> impl Iterator<Item = Arc> {
    graph
        .nodes()
        .flat_map(move |tail| graph.weighted_successors(tail).map(move |(head, weight)| Arc { tail, head, weight }))
}

/// A graph with hubs, nodes without links, and pairs that keep each other's score.
fn graph(random: &mut Rng) -> Graph {
    let (n, is_weighted) = (random.usize(6..48), random.bool());
    let mut builder = GraphBuilder::new();
    let keys: Vec<_> = (0..n).map(|node| builder.key(&node.to_string())).collect();
    keys.iter().for_each(|&key| builder.add_node(key));
    let mut links = vec![(0, 1), (1, 0), (n - 1, n - 2), (n - 2, n - 1)];
    links.extend(
        (0..random.usize(n / 2..3 * n)).map(|_| (random.usize(..n - 3), (random.f64().powi(2) * n as f64) as usize)),
    );
    let mut sink = builder.edges();
    for (source, target) in links {
        if is_weighted {
            sink.push_weighted(keys[source], keys[target], 0.25 + 2.0 * random.f64())
        } else {
            sink.push(keys[source], keys[target])
        }
    }
    drop(sink);
    builder.finish([Direction::Directed, Direction::Symmetrized, Direction::Undirected][random.usize(..3)]).unwrap().0
}

/// Passes `check` the designs among so many `draws` that win a seat.
pub(super) fn designs(rule: RankingRule, draws: u64, mut check: impl FnMut(&Planted<'_>, &mut Rng)) {
    let cases = std::env::var("FAIRTOP_CASES").map_or(1, |times| times.parse().unwrap());
    for seed in 0..draws * cases {
        let random = &mut Rng::with_seed(seed);
        let graph = &graph(random);
        let nodes = Vec::from_iter(graph.nodes());
        let alpha = match rule {
            RankingRule::PageRank => [0.3, 0.85, 0.85, 0.99, 0.999][random.usize(..5)],
            _ => [0.05, 0.3, 0.5, 0.8][random.usize(..4)] / spectral_radius(graph),
        };
        let least_base = if rule == RankingRule::PageRank && random.bool() { 0 } else { 1 };
        let has_base = random.bool();
        let base: Vec<f64> = nodes
            .iter()
            .map(|node| if has_base && node.index() > 0 { f64::from(random.u8(least_base..4)) } else { 1.0 })
            .collect();
        let scores = Scoring::new(rule).alpha(Alpha::Value(alpha)).base(base.clone()).solve(graph).unwrap();
        let mut groups =
            Groups::from_codes(&["a", "b", "c"], nodes.iter().map(|node| Some(node.index() as u32 % 3))).unwrap();
        if random.usize(..4) == 0 {
            groups = groups.eligible(nodes.iter().copied().filter(|node| node.index() < 5 || random.bool())).unwrap();
        }

        // Strong sources into the best nodes of one group make designs that come near the bounds.
        let mut ranked = nodes.clone();
        ranked.sort_by(|a, b| scores.value(*b).total_cmp(&scores.value(*a)));
        let k = random.usize(1..=4);
        let group = groups.find("b").unwrap();
        let risers: Vec<NodeId> =
            ranked.iter().copied().skip(k).filter(|&node| groups.of(node) == group).take(random.usize(1..4)).collect();
        let [heaviest, weight] = if graph.is_weighted() { [1.5, [1.5, 0.5][random.usize(..2)]] } else { [1.0; 2] };
        let mut link = |is_aimed: bool| {
            let source = ranked[(random.f64().powi(2) * nodes.len() as f64) as usize];
            Edit::new(
                source,
                random.choice(if is_aimed && !risers.is_empty() { &risers } else { &nodes }).copied().unwrap(),
            )
        };
        let mut listed: Vec<Edit> =
            (0..2 * nodes.len()).map(|at| graph.canonical(link(at < 12 && at % 4 < 3))).collect();
        let mut seen = foldhash::HashSet::default();
        listed.retain(|&link| link.source != link.target && seen.insert(link));
        let mut rules = Rules::new().new_weight(weight);
        if random.bool() {
            let mut candidates = Candidates::new(graph, &listed);
            if weight < heaviest {
                let weights: Vec<f64> = listed.iter().map(|_| weight + random.f64()).collect();
                candidates = candidates.weights(graph, &listed, &weights).unwrap();
            }
            rules = rules.candidates(candidates);
        }
        if random.usize(..4) == 0 {
            rules = rules.max_per_source(2);
        }
        let mut draft = crate::limits::Draft::new(graph, &groups, &rules, &[]);
        listed.iter().take(random.usize(1..12)).for_each(|&link| _ = draft.try_add(link));
        let arcs: Vec<Arc> = draft.changes().iter().flat_map(|change| change.arcs(graph)).collect();
        let Ok(after) = scores.edited_values(draft.changes(), None, &crate::Monitor::new()) else { continue };

        let top = |values: &[f64]| {
            let mut members: Vec<NodeId> = nodes.iter().copied().filter(|&node| groups.is_eligible(node)).collect();
            members.sort_by(|a, b| values[b.index()].total_cmp(&values[a.index()]));
            members.truncate(k);
            members
        };
        let [before, members] = [scores.values(), &after].map(top);
        let [had, seats] =
            [&before, &members].map(|members| members.iter().filter(|&&node| groups.of(node) == group).count());
        let target = format!("b={seats}{}", ["", ".."][random.usize(..2)]);
        let problem =
            Problem::pose(&scores, &groups, &Goal::new(k, target.parse().unwrap()).rules(rules.clone())).unwrap();
        if seats > had && !problem.read(|view| problem.is_met(view)) {
            check(&Planted { problem: &problem, arcs, after, members }, random);
        }
    }
}

/// Holds an inequality on every design, and remembers how near it came to equality.
#[derive(Default)]
pub(super) struct Lemma {
    tightest: f64,
}

impl Lemma {
    #[track_caller]
    pub(super) fn holds(&mut self, lower: f64, upper: f64) {
        assert!(lower <= upper + 1e-7 * upper.abs().max(1.0), "{lower} is above {upper}");
        if upper > 1e-3 {
            self.tightest = self.tightest.max(lower / upper);
        }
    }

    /// The same lemma with a claim that is stronger by this share would have failed.
    #[track_caller]
    pub(super) fn breaks_if_overstated_by(&self, share: f64) {
        assert!(self.tightest * (1.0 + share) > 1.0, "it came no nearer to equality than {}", self.tightest);
    }
}
