//! The recommender's lists and the common neighbours of a link, against their definitions.

use std::collections::BTreeSet;

use fairtop::{
    Change, Direction, Edit, Goal, Graph, Groups, Monitor, NamedEdit, Problem, RankingRule, Rules, Scoring, Target,
    source_name,
};
use fastrand::Rng;

use crate::oracle::{Arc, seeds};

/// Nodes are numbers. In a two-mode graph those below `sources` only link, and the others are only linked to.
struct Network {
    n: usize,
    sources: usize,
    direction: Direction,
    arcs: BTreeSet<Arc>,
}

impl Network {
    fn random(random: &mut Rng) -> Self {
        let n = random.usize(6..14);
        let sources = if random.usize(..3) == 0 { n / 2 } else { 0 };
        let direction = [Direction::Directed, Direction::Undirected, Direction::Symmetrized][random.usize(..3)];
        let mut network = Self { n, sources, direction, arcs: BTreeSet::new() };
        let density = random.f64() * 0.4;
        let pairs = network.pairs();
        network.arcs.extend(pairs.iter().filter(|_| random.f64() < density));
        for node in 0..n {
            network
                .arcs
                .extend(random.choice(pairs.iter().filter(|arc| arc.0 == node || arc.1 == node).collect::<Vec<_>>()));
        }
        network
    }

    fn pairs(&self) -> Vec<Arc> {
        let tails = 0..if self.sources > 0 { self.sources } else { self.n };
        tails.flat_map(|u| (self.sources..self.n).map(move |v| (u, v))).filter(|(u, v)| u != v).collect()
    }

    fn has(&self, (u, v): Arc) -> bool {
        self.arcs.contains(&(u, v)) || (self.direction != Direction::Directed && self.arcs.contains(&(v, u)))
    }

    fn neighbours(&self, u: usize) -> BTreeSet<usize> {
        (0..self.n).filter(|&v| self.arcs.contains(&(u, v)) || self.arcs.contains(&(v, u))).collect()
    }

    /// What each node between the ends adds to the score of a link.
    fn contributions(&self, (u, v): Arc) -> Vec<(usize, f64)> {
        let degree = |node| self.neighbours(node).len() as f64;
        let common = |a, b| &self.neighbours(a) & &self.neighbours(b);
        if self.sources == 0 {
            return common(u, v).into_iter().map(|x| (x, 1.0 / degree(x).ln())).collect();
        }
        let through = |peer| common(u, peer).into_iter().map(|shared| 1.0 / degree(shared) / degree(peer)).sum();
        self.neighbours(v).into_iter().map(|peer| (peer, through(peer))).filter(|&(_, part)| part > 0.0).collect()
    }

    fn suggests(&self, (u, v): Arc, most: usize) -> bool {
        let score = |arc| self.contributions(arc).iter().map(|(_, part)| part).sum::<f64>();
        let missing = self.pairs().into_iter().filter(|&arc| arc.0 == u && !self.has(arc));
        score((u, v)) > 0.0 && missing.filter(|&arc| score(arc) >= score((u, v)) * (1.0 - 1e-9)).count() <= most
    }

    /// The library's account of each missing link, unless it refuses the link. Nodes go by these `names`.
    fn verified(&self, names: &[String], rules: Rules) -> Vec<(Arc, Option<NamedEdit>)> {
        let stored = |node: usize| if node < self.sources { source_name(&names[node]) } else { names[node].clone() };
        let graph = Graph::from_edges(self.arcs.iter().map(|&(u, v)| (stored(u), stored(v))), self.direction).unwrap();
        let groups = Groups::from_labels(&graph, names[self.sources..].iter().map(|name| (name, "all"))).unwrap();
        let groups = groups.eligible(graph.nodes().filter(|&node| !graph.is_source(node))).unwrap();
        let scores = Scoring::new(RankingRule::InDegree).solve(&graph).unwrap();
        let problem = Problem::pose(&scores, &groups, &Goal::new(1, Target::anything()).rules(rules)).unwrap();
        let verify = |(u, v): Arc| {
            let link = Edit::new(graph.find_source(&names[u]).unwrap(), graph.find(&names[v]).unwrap());
            (
                (u, v),
                problem.verify(&[Change::add(link, 1.0)], &Monitor::new()).ok().map(|found| found.edits[0].clone()),
            )
        };
        self.pairs().into_iter().filter(|&arc| !self.has(arc)).map(verify).collect()
    }
}

#[test]
fn a_link_is_admitted_if_it_is_on_a_list_whatever_the_nodes_are_called() {
    let (mut admitted, mut refused) = (0, 0);
    for (seed, mut random) in seeds(60).enumerate() {
        let random = &mut random;
        let network = Network::random(random);
        let most = random.usize(1..5);
        let mut names: Vec<String> = (0..network.n).map(|node| node.to_string()).collect();
        for _ in 0..2 {
            for ((u, v), edit) in network.verified(&names, Rules::new().plausible(most)) {
                let is_mutual = network.direction == Direction::Undirected && network.sources == 0;
                let is_listed = network.suggests((u, v), most) || (is_mutual && network.suggests((v, u), most));
                assert_eq!(edit.is_some(), is_listed, "seed {seed}: {u} -> {v}");
                *(if is_listed { &mut admitted } else { &mut refused }) += 1;
            }
            random.shuffle(&mut names);
        }
    }
    assert!(admitted > 500 && refused > 500, "{admitted} and {refused}");
}

#[test]
fn a_link_names_the_strongest_of_the_nodes_between_its_ends() {
    for (seed, mut random) in seeds(40).enumerate() {
        let network = Network::random(&mut random);
        let names: Vec<String> = (0..network.n).map(|node| node.to_string()).collect();
        for (arc, edit) in network.verified(&names, Rules::new()) {
            let mut between = network.contributions(arc);
            between.sort_by(|a, b| (b.1 as f32).total_cmp(&(a.1 as f32)));
            let strongest: Vec<String> = between.iter().take(3).map(|(node, _)| node.to_string()).collect();
            let edit = edit.unwrap();
            let part =
                |name: &String| between.iter().find(|(node, _)| node.to_string() == *name).map(|own| own.1 as f32);
            assert_eq!(edit.common_neighbours, Some(between.len()), "seed {seed}: {arc:?}");
            assert!(edit.via.unwrap().iter().map(part).eq(strongest.iter().map(part)), "seed {seed}: {arc:?}");
        }
    }
}
