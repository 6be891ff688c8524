//! A small copy of the problem: a block of the kernel, and the edits that it can represent.

use indexmap::IndexSet;
use rayon::prelude::*;

use super::watch::Watchlist;
use crate::graph::{Change, Edit, GroupId, Groups, NodeId};
use crate::limits::Loads;
use crate::monitor::{Halt, Monitor};
use crate::problem::Problem;
use crate::ranking::resort;
use crate::rule::KernelBlock;

/// The most kernel entries in a model. The search holds six copies.
const MAX_ENTRIES: usize = 1 << 22;
/// The error of all edits together stays this part of the gain of one, and is far less in practice.
const TOTAL_ERROR: f64 = 0.1;
/// Past this many edges, rows take most of the time, and get no more precision than the design needs.
const LARGE: usize = 1 << 22;

/// An edit between nodes of the model.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Link {
    pub(super) tail: usize,
    pub(super) head: usize,
}

pub(in crate::methods::auto) struct KernelModel<'a> {
    pub(super) problem: &'a Problem<'a>,
    /// Heads first.
    pub(super) nodes: IndexSet<NodeId>,
    heads: usize,
    /// The heads that are worth aiming an edit at; the others are only the far ends of mutual links.
    pub(super) targets: usize,
    pub(super) groups: Groups,
    pub(super) mutual: bool,
    /// Each eligible node's place in the ranking before any edits.
    pub(super) places: Vec<usize>,
    pub(super) least_cost: f64,
    /// What a link of the usual weight carries of one unit of score, and the least that any link carries.
    pub(super) unit_gain: f64,
    pub(super) least_gain: f64,
    /// Whether the best links into a head may not be those of the highest tails.
    pub(super) uneven: bool,
    /// By head, then by tail; infinite where the edit is not admissible.
    costs: Vec<f64>,
    /// The same for the weights, where the candidates have their own.
    weights: Option<Vec<f64>>,
    /// The design without edits.
    pub(super) empty: KernelDesign,
}

/// A design on the model, with its scores.
#[derive(Debug, Clone)]
pub(in crate::methods::auto) struct KernelDesign {
    pub(super) block: KernelBlock,
    pub(super) links: Vec<Link>,
    pub(super) cost: f64,
    /// All nodes, best first as of the last [`sort`](Self::sort).
    pub(super) order: Vec<usize>,
    /// The same for the eligible nodes, if not all are.
    eligible: Option<Vec<usize>>,
    made: Vec<bool>,
    loads: Loads,
}

impl<'a> KernelModel<'a> {
    /// The model, unless it would be too large. `edits` is about the size of a design.
    pub(super) fn new(
        problem: &'a Problem<'a>,
        list: &Watchlist,
        edits: usize,
        monitor: &Monitor,
    ) -> Result<Option<Self>, Halt> {
        let mutual = problem.graph().is_mutual();
        let (nodes, heads) = list.arranged(mutual);
        if heads == 0 || heads * nodes.len() > MAX_ENTRIES {
            return Ok(None);
        }
        let watched: Vec<NodeId> = nodes.iter().copied().collect();
        let is_whole = watched.len() == problem.graph().node_count() && heads == watched.len();
        let (fewest_edits, loosest) = if problem.graph().edge_count() > LARGE { (10, 1e-4) } else { (100, 1e-5) };
        let tolerance = TOTAL_ERROR / (edits.max(fewest_edits) as f64 * problem.scores.error_scale(watched[0]));
        let tolerance = if is_whole { 1e-14 } else { tolerance.clamp(1e-15, loosest) };
        let block = KernelBlock::new(problem.scores, &watched, heads, tolerance, monitor)?;

        let draft = problem.draft();
        let rules = &problem.rules;
        let mut costs = vec![f64::INFINITY; heads * watched.len()];
        costs.par_chunks_mut(watched.len()).zip(&watched).take(list.heads.len()).for_each(|(costs, &head)| {
            let near = draft.near(head);
            for (cost, &tail) in costs.iter_mut().zip(&watched) {
                if near(tail) && draft.allows(Edit::new(tail, head)) {
                    *cost = rules.cost_of(rules.addition(Edit::new(tail, head)));
                }
            }
        });
        let pairs = watched[..heads].iter().flat_map(|&head| watched.iter().map(move |&tail| Edit::new(tail, head)));
        let weights = rules.has_own_weights().then(|| pairs.map(|link| rules.addition(link).weight()).collect());

        let groups = problem.groups.restricted(&watched);
        let eligible = (0..watched.len()).filter(|&node| groups.is_eligible(NodeId::at(node)));
        let mut design = KernelDesign {
            block,
            links: Vec::new(),
            cost: 0.0,
            order: (0..watched.len()).collect(),
            eligible: groups.is_restricted().then(|| eligible.collect()),
            made: vec![false; costs.len()],
            loads: Loads::new(&draft, &watched),
        };
        design.sort();
        let mut places = vec![usize::MAX; watched.len()];
        for (place, &node) in design.ranking().iter().enumerate() {
            places[node] = place;
        }
        let formula = problem.scores.formula();
        Ok(Some(Self {
            problem,
            nodes,
            heads,
            targets: list.heads.len(),
            groups,
            mutual,
            places,
            least_cost: costs.iter().copied().fold(f64::INFINITY, f64::min),
            unit_gain: formula.unit_gain() * rules.usual_weight(),
            least_gain: formula.unit_gain() * rules.weight_range().0 * problem.scores.least_score(),
            uneven: rules.has_costs() || rules.has_own_weights(),
            costs,
            weights,
            empty: design,
        }))
    }

    #[inline]
    pub(super) fn group(&self, node: usize) -> GroupId {
        self.groups.of(NodeId::at(node))
    }

    #[inline]
    fn slot(&self, link: Link) -> usize {
        link.head * self.nodes.len() + link.tail
    }

    #[inline]
    pub(super) fn cost(&self, link: Link) -> f64 {
        self.costs[self.slot(link)]
    }

    #[inline]
    pub(super) fn weight(&self, link: Link) -> f64 {
        self.weights.as_ref().map_or(self.problem.rules.usual_weight(), |weights| weights[self.slot(link)])
    }

    pub(super) fn additions(&self, links: &[Link]) -> Vec<Change> {
        let addition =
            |link: &Link| self.problem.rules.addition(Edit::new(self.nodes[link.tail], self.nodes[link.head]));
        links.iter().map(addition).collect()
    }

    /// Adds those of `edits` that the model can hold.
    pub(super) fn load(&self, design: &mut KernelDesign, edits: &[Change]) {
        let local = |change: &Change| {
            let Edit { source, target } = change.link();
            Some(Link { tail: self.nodes.get_index_of(&source)?, head: self.nodes.get_index_of(&target)? })
        };
        let mut links: Vec<Link> = edits.iter().filter_map(local).filter(|link| link.head < self.heads).collect();
        links.sort_by_key(|link| link.head);
        for same in links.chunk_by(|a, b| a.head == b.head) {
            let open = same.iter().filter(|&&link| design.is_open(self, link));
            let tails: Vec<usize> = open.map(|link| link.tail).collect();
            design.relink(self, same[0].head, &tails, &[]);
        }
    }
}

impl KernelDesign {
    pub(super) fn copy_from(&mut self, other: &Self) {
        self.block.clone_from(&other.block);
        self.links.clone_from(&other.links);
        self.order.clone_from(&other.order);
        self.eligible.clone_from(&other.eligible);
        self.made.clone_from(&other.made);
        self.loads.clone_from(&other.loads);
        self.cost = other.cost;
    }

    #[inline]
    pub(super) fn score(&self, node: usize) -> f64 {
        self.block.scores[node]
    }

    /// A link's direct gain.
    #[inline]
    pub(super) fn gain(&self, model: &KernelModel<'_>, link: Link) -> f64 {
        self.block.gain(link.tail, model.weight(link))
    }

    pub(super) fn tails(&self, head: usize) -> Vec<usize> {
        self.links.iter().filter(|link| link.head == head).map(|link| link.tail).collect()
    }

    pub(super) fn sort(&mut self) {
        resort(&mut self.order, &self.block.scores);
        if let Some(eligible) = &mut self.eligible {
            resort(eligible, &self.block.scores);
        }
    }

    /// The nodes that may take a seat, best first as of the last [`sort`](Self::sort).
    pub(super) fn ranking(&self) -> &[usize] {
        self.eligible.as_ref().unwrap_or(&self.order)
    }

    /// How many more edits a head may take.
    #[inline]
    pub(super) fn room(&self, head: usize) -> usize {
        self.loads.room_in(head)
    }

    /// Whether the link is admissible and not yet made, whatever the loads.
    #[inline]
    pub(super) fn is_unmade(&self, model: &KernelModel<'_>, link: Link) -> bool {
        model.cost(link).is_finite() && !self.made[model.slot(link)]
    }

    /// Whether the link can be added, if its head has room.
    #[inline]
    pub(super) fn is_open(&self, model: &KernelModel<'_>, link: Link) -> bool {
        self.loads.may_give(link.tail) && self.is_unmade(model, link)
    }

    /// Links the open tails `gained` to `head` and unlinks `lost`. Does nothing and returns false
    /// if that would push alpha out of range. Where the kernel has lost its digits, even unlinking can seem to.
    pub(super) fn relink(&mut self, model: &KernelModel<'_>, head: usize, gained: &[usize], lost: &[usize]) -> bool {
        if !self.update_block(model, head, gained, lost) {
            return false;
        }
        self.links.retain(|link| link.head != head || !lost.contains(&link.tail));
        for &tail in lost {
            self.loads.remove(tail, head);
            self.mark(model, Link { tail, head }, false);
        }
        for &tail in gained {
            self.loads.add(tail, head);
            self.mark(model, Link { tail, head }, true);
            self.links.push(Link { tail, head });
        }
        self.cost = self.links.iter().map(|&link| model.cost(link)).sum();
        true
    }

    fn mark(&mut self, model: &KernelModel<'_>, link: Link, made: bool) {
        self.made[model.slot(link)] = made;
        if model.mutual {
            self.made[model.slot(Link { tail: link.head, head: link.tail })] = made;
        }
    }

    fn update_block(&mut self, model: &KernelModel<'_>, head: usize, gained: &[usize], lost: &[usize]) -> bool {
        let weight = |tail| model.weight(Link { tail, head });
        if !model.mutual {
            let gained = gained.iter().map(|&tail| (tail, weight(tail)));
            let tails: Vec<_> = gained.chain(lost.iter().map(|&tail| (tail, -weight(tail)))).collect();
            return self.block.relink(head, &tails);
        }
        for &tail in lost {
            self.block.unlink(tail, head, weight(tail), true);
        }
        let Some(failed) = gained.iter().position(|&tail| !self.block.link(tail, head, weight(tail), true)) else {
            return true;
        };
        for &tail in &gained[..failed] {
            self.block.unlink(tail, head, weight(tail), true);
        }
        for &tail in lost {
            _ = self.block.link(tail, head, weight(tail), true);
        }
        false
    }
}
