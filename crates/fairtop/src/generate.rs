//! Synthetic graphs with two groups, for experiments.

use fastrand::Rng;

use crate::error::Fault;
use crate::graph::{Direction, Graph, GraphBuilder, Groups, Key};
use crate::plain_error::PlainResult;

/// The most nodes that a generator makes.
const MAX_NODES: usize = 1 << 27;

/// A generated graph. Nodes are `0..n`; the minority is group `1` and the rest group `0`.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Synthetic {
    /// Directed edges, as `[source, target]`.
    pub edges: Vec<[u32; 2]>,
    /// For each node, whether it is in the minority.
    pub minority: Vec<bool>,
}

impl Synthetic {
    /// The graph and its groups.
    pub fn build(&self, direction: Direction) -> PlainResult<(Graph, Groups)> {
        let key =
            |node: u32| Key::of_number(node.into()).ok_or_else(|| Fault::graph(format!("node {node} is out of range")));
        let mut builder = GraphBuilder::new();
        (0..self.minority.len() as u32).try_for_each(|node| key(node).map(|key| builder.add_node(key)))?;
        let mut sink = builder.edges();
        for &[source, target] in &self.edges {
            sink.push(key(source)?, key(target)?);
        }
        drop(sink);
        let groups = Groups::from_codes(&["0", "1"], self.minority.iter().map(|&minority| Some(minority.into())))?;
        Ok((builder.finish(direction)?.0, groups))
    }
}

/// Biased preferential attachment (Avin et al. 2015), in time linear in the edges.
///
/// It starts from `2 * links` majority nodes with an edge from each to every later one. Each new
/// node links to `links` distinct earlier ones, drawn by total degree, times the homophily where
/// the groups differ.
///
/// ```
/// let graph = fairtop::generate::Bpa::new(50).seed(7).generate()?;
/// assert_eq!(graph.edges.len(), 6 + 46 * 2);
/// # Ok::<(), fairtop::Fault>(())
/// ```
#[derive(Debug, Clone)]
pub struct Bpa {
    nodes: usize,
    links: usize,
    minority: f64,
    homophily: f64,
    seed: u64,
}

impl Bpa {
    /// The paper's settings: 2 links a node, a minority of 35%, and homophily 0.5.
    pub fn new(nodes: usize) -> Self {
        Self { nodes, links: 2, minority: 0.35, homophily: 0.5, seed: 0 }
    }

    /// The links that each new node makes.
    #[must_use]
    pub fn links(self, links: usize) -> Self {
        Self { links, ..self }
    }

    /// The chance that a new node is in the minority.
    #[must_use]
    pub fn minority(self, minority: f64) -> Self {
        Self { minority, ..self }
    }

    /// The weight `w` of a link across groups, against 1 within a group. Below 1 the graph is homophilous, and above 1
    /// heterophilous. The `h` of Karimi et al. (2018) runs the other way, and is `1 / (1 + w)`.
    #[must_use]
    pub fn homophily(self, homophily: f64) -> Self {
        Self { homophily, ..self }
    }

    /// The seed. The same settings always give the same graph.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Draws the graph.
    pub fn generate(&self) -> PlainResult<Synthetic> {
        let Self { nodes, links, minority, homophily, seed } = *self;
        if links == 0 || nodes / 2 < links || nodes > MAX_NODES || nodes * links > 1 << 30 {
            let limits = format!("at least 1 link, from twice as many nodes up to {MAX_NODES}, and at most 2^30 edges");
            return Err(Fault::setting(format!("bpa needs {limits}; got {nodes} nodes with {links} links each")).into());
        }
        if !((0.0..=1.0).contains(&minority) && homophily > 0.0 && homophily.is_finite()) {
            return Err(Fault::setting("bpa needs a minority share from 0 to 1, and a finite homophily above 0").into());
        }
        let mut random = Rng::with_seed(seed);
        let core = 2 * links as u32;
        let edges = (0..core).flat_map(|source| (source + 1..core).map(move |target| [source, target])).collect();
        let mut graph = Synthetic { edges, minority: vec![false; core as usize] };
        // Each node stands in its group's urn once for each of its edges.
        let mut urns = [graph.edges.concat(), Vec::new()];
        let mut chosen: Vec<(u32, usize)> = Vec::new();
        for node in core..nodes as u32 {
            let own = usize::from(random.f64() < minority);
            let own_nodes = urns[own].len() as f64;
            let own_chance = own_nodes / (own_nodes + homophily * urns[1 - own].len() as f64);
            let mut misses = 0;
            while chosen.len() < links {
                // When its own few are all taken, a node must not wait for a vanishing chance.
                let urn = if misses < 200 * links && random.f64() < own_chance { own } else { 1 - own };
                let urn = if urns[urn].is_empty() || misses >= 400 * links { 0 } else { urn };
                let target = urns[urn][random.usize(..urns[urn].len())];
                if chosen.iter().all(|other| other.0 != target) { chosen.push((target, urn)) } else { misses += 1 }
            }
            for (target, urn) in chosen.drain(..) {
                graph.edges.push([node, target]);
                urns[urn].push(target);
                urns[own].push(node);
            }
            graph.minority.push(own == 1);
        }
        Ok(graph)
    }
}

/// A graph on which the best-ranked candidate is not the cheapest, so that BLADE's width matters.
///
/// The majority holds the whole top `k`, and the aim is one seat for the minority at the default
/// alpha. The `decoys` best minority nodes have links from the one great hub already, so each needs
/// several more edges. The next needs only the hub's. Width `decoys + 1` finds that single edit.
#[derive(Debug, Clone)]
pub struct Planted {
    nodes: usize,
    k: usize,
    decoys: Option<usize>,
    seed: u64,
}

impl Planted {
    /// For a top 10, with 1 to 4 decoys by the seed.
    pub fn new(nodes: usize) -> Self {
        Self { nodes, k: 10, decoys: None, seed: 0 }
    }

    /// The length of the list that the graph is made for.
    #[must_use]
    pub fn k(self, k: usize) -> Self {
        Self { k, ..self }
    }

    /// How many dearer candidates rank above the cheap one.
    #[must_use]
    pub fn decoys(self, decoys: usize) -> Self {
        Self { decoys: Some(decoys), ..self }
    }

    /// The seed. The same settings always give the same graph.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Draws the graph.
    pub fn generate(&self) -> PlainResult<Synthetic> {
        // One follower gives a score of 1 + 1/8, so scores are counted in followers below.
        const FAN_OUT: usize = 8;
        const HUB: usize = 200;
        const MEMBER: usize = 48;
        let mut random = Rng::with_seed(self.seed);
        let nodes = self.nodes;
        let k = self.k;
        let decoys = self.decoys.unwrap_or_else(|| random.usize(1..=4));
        let least = k.saturating_mul(16).saturating_add(400);
        if k < 6 || !(1..FAN_OUT).contains(&decoys) || nodes < least || nodes > MAX_NODES {
            return Err(Fault::setting(format!(
                "planted needs k from 6, 1 to 7 decoys, and from {least} to {MAX_NODES} nodes"
            ))
            .into());
        }
        // The hub's edge is worth 26 followers and a member's about 7: a decoy lacks 9 to 19, the cheap node 21 to 24.
        let followers: Vec<usize> = (0..k + decoys + 1)
            .map(|node| match node {
                0 => HUB,
                _ if node < k => MEMBER + usize::from(node > 1) * random.usize(1..8),
                _ if node < k + decoys => MEMBER - 26 - random.usize(9..20),
                _ => MEMBER - random.usize(21..25),
            })
            .collect();
        let special = followers.len();
        let mut edges: Vec<[u32; 2]> = (k..k + decoys).map(|decoy| [0, decoy as u32]).collect();
        // The followers have no followers of their own; the crowd links among itself.
        let crowd = special + (followers.iter().sum::<usize>().div_ceil(FAN_OUT - 1)).max(HUB);
        let mut fans = (special..crowd).cycle();
        for (node, &count) in followers.iter().enumerate() {
            edges.extend(fans.by_ref().take(count).map(|fan| [fan as u32, node as u32]));
        }
        for node in crowd..nodes {
            let links = if node == crowd { FAN_OUT } else { random.usize(1..=4) };
            let stride = random.usize(1..=(nodes - crowd - 1) / links);
            edges.extend(
                (1..=links)
                    .map(|step| [node as u32, (crowd + (node - crowd + step * stride) % (nodes - crowd)) as u32]),
            );
        }
        let minority = (0..nodes).map(|node| if node < special { node >= k } else { random.f64() < 0.35 }).collect();
        Ok(Synthetic { edges, minority })
    }
}
