//! The group of every node.

use std::sync::Arc;

use super::{Graph, NodeId, name_order};
use crate::error::Fault;
use crate::memory;
use crate::plain_error::PlainResult;

/// The name of the group of nodes without a label.
pub const UNLABELLED: &str = "(unlabelled)";

/// A group, by its place in the order of group names.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct GroupId(u32);

impl GroupId {
    pub(crate) fn at(index: usize) -> Self {
        Self(index as u32)
    }

    /// The group's place in [`Groups::ids`].
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A partition of a graph's nodes into named groups. [`UNLABELLED`], if present, comes last.
#[derive(Debug, Clone)]
pub struct Groups {
    names: Vec<String>,
    sizes: Vec<usize>,
    of: Vec<GroupId>,
    /// Which nodes may take a seat, if not all.
    eligible: Option<Vec<bool>>,
    /// How many groups have such nodes. They come first.
    competing: usize,
    strata: Option<Arc<Vec<u32>>>,
}

impl Groups {
    /// Groups from a label for each node, in node order, given as a position in `labels`.
    /// Equal labels make one group, and unused ones none.
    pub fn from_codes(labels: &[impl AsRef<str>], codes: impl IntoIterator<Item = Option<u32>>) -> PlainResult<Self> {
        let label = |code: usize| labels.get(code).map_or(UNLABELLED, AsRef::as_ref);
        let mut uses = vec![0; labels.len() + 1];
        let mut of = Vec::new();
        for code in codes {
            if code.is_some_and(|code| code as usize >= labels.len()) {
                return Err(Fault::graph(format!(
                    "node {} has a label code past the {} labels",
                    of.len(),
                    labels.len()
                ))
                .into());
            }
            let code = code.map_or(labels.len(), |code| code as usize);
            uses[code] += 1;
            memory::reserve(&mut of, 1);
            of.push(GroupId::at(code));
        }

        let mut used: Vec<usize> = (0..uses.len()).filter(|&code| uses[code] > 0).collect();
        let last = |code| label(code) == UNLABELLED;
        used.sort_by(|&a, &b| last(a).cmp(&last(b)).then_with(|| name_order(label(a), label(b))));
        let mut names = Vec::new();
        let mut sizes = Vec::new();
        let mut renamed = vec![GroupId(0); uses.len()];
        for same in used.chunk_by(|&a, &b| label(a) == label(b)) {
            for &code in same.iter() {
                renamed[code] = GroupId::at(names.len());
            }
            names.push(label(same[0]).to_owned());
            sizes.push(same.iter().map(|&code| uses[code]).sum());
        }
        for group in of.iter_mut() {
            *group = renamed[group.index()];
        }
        Ok(Self { competing: names.len(), names, sizes, of, eligible: None, strata: None })
    }

    /// The same groups, where only `nodes` may take a seat. Sizes count those alone, and a group
    /// that has none is no longer among the [`ids`](Self::ids). Every node keeps its label.
    pub fn eligible(&self, nodes: impl IntoIterator<Item = NodeId>) -> PlainResult<Self> {
        let mut eligible = vec![false; self.of.len()];
        let mut sizes = vec![0; self.names.len()];
        for node in nodes {
            let flag = eligible.get_mut(node.index());
            let flag = flag.ok_or_else(|| Fault::graph("an eligible node is from another graph"))?;
            if !*flag {
                *flag = true;
                sizes[self.of(node).index()] += 1;
            }
        }
        let mut order: Vec<usize> = (0..sizes.len()).collect();
        order.sort_by_key(|&group| sizes[group] == 0);
        let mut renamed = vec![GroupId(0); order.len()];
        for (place, &group) in order.iter().enumerate() {
            renamed[group] = GroupId::at(place);
        }
        Ok(Self {
            names: order.iter().map(|&group| self.names[group].clone()).collect(),
            sizes: order.iter().map(|&group| sizes[group]).collect(),
            of: memory::collected(self.of.iter().map(|group| renamed[group.index()])),
            eligible: Some(eligible),
            competing: sizes.iter().filter(|&&size| size > 0).count(),
            strata: self.strata.clone(),
        })
    }

    /// The same groups, with a control that may explain a gap, such as a cohort: a small number for each node, in node
    /// order. [`Chance`](crate::Chance) then also deals the labels within each stratum, and so does a target of `expected`.
    pub fn with_strata(self, strata: Vec<u32>) -> Result<Self, Fault> {
        if strata.len() != self.of.len() || strata.iter().any(|&stratum| stratum as usize > self.of.len()) {
            return Err(Fault::graph("each node needs one stratum, a number from 0 to the number of nodes"));
        }
        Ok(Self { strata: Some(strata.into()), ..self })
    }

    pub(crate) fn strata(&self) -> Option<&[u32]> {
        self.strata.as_deref().map(Vec::as_slice)
    }

    /// The groups of a part of a larger network, with the `sizes` that they have in the whole.
    #[must_use]
    #[doc(hidden)]
    pub fn with_sizes(mut self, size: impl Fn(&str) -> usize) -> Self {
        for group in self.ids() {
            self.sizes[group.index()] = size(&self.names[group.index()]);
        }
        self
    }

    /// Whether a node may take a seat.
    #[inline]
    pub fn is_eligible(&self, node: NodeId) -> bool {
        self.eligible.as_ref().is_none_or(|eligible| eligible[node.index()])
    }

    /// Whether a list of eligible nodes was given.
    pub(crate) fn is_restricted(&self) -> bool {
        self.eligible.is_some()
    }

    /// How many nodes may take a seat.
    pub fn population(&self) -> usize {
        self.sizes.iter().sum()
    }

    /// Groups from `(node name, label)` pairs. Nodes that are not listed are unlabelled.
    pub fn from_labels<N: AsRef<str>, L: AsRef<str>>(
        graph: &Graph,
        pairs: impl IntoIterator<Item = (N, L)>,
    ) -> PlainResult<Self> {
        let mut labels = indexmap::IndexSet::new();
        let mut codes = vec![None; graph.node_count()];
        for (name, label) in pairs {
            let name = name.as_ref();
            let label = label.as_ref();
            let node = graph.find(name).ok_or_else(|| Fault::graph(format!("the graph has no node {name:?}")))?;
            let code = labels.insert_full(label.to_owned()).0 as u32;
            if let Some(other) = codes[node.index()].replace(code).filter(|&other| other != code) {
                let other = &labels[other as usize];
                return Err(Fault::graph(format!("node {name:?} has two labels, {other:?} and {label:?}")).into());
            }
        }
        Self::from_codes(&Vec::from_iter(labels), codes)
    }

    /// How many groups there are.
    pub fn count(&self) -> usize {
        self.competing
    }

    /// All groups, in the order of their names.
    pub fn ids(&self) -> impl DoubleEndedIterator<Item = GroupId> + ExactSizeIterator + Clone + use<> {
        (0..self.count()).map(GroupId::at)
    }

    /// The group of a node.
    #[inline]
    pub fn of(&self, node: NodeId) -> GroupId {
        self.of[node.index()]
    }

    /// A group's label.
    pub fn name(&self, group: GroupId) -> &str {
        &self.names[group.index()]
    }

    /// How many nodes a group has.
    pub fn size(&self, group: GroupId) -> usize {
        self.sizes[group.index()]
    }

    /// The group with exactly this label.
    pub fn find(&self, name: &str) -> Option<GroupId> {
        self.ids().find(|&group| self.name(group) == name)
    }

    /// How many nodes have no label.
    pub fn unlabelled(&self) -> usize {
        self.find(UNLABELLED).map_or(0, |group| self.size(group))
    }

    /// The same groups on `nodes` alone, renumbered by their position there. Sizes stay as they are.
    pub(crate) fn restricted(&self, nodes: &[NodeId]) -> Self {
        Self {
            names: self.names.clone(),
            sizes: self.sizes.clone(),
            of: nodes.iter().map(|&node| self.of(node)).collect(),
            eligible: self.is_restricted().then(|| nodes.iter().map(|&node| self.is_eligible(node)).collect()),
            competing: self.competing,
            strata: None,
        }
    }

    pub(crate) fn node_count(&self) -> usize {
        self.of.len()
    }

    /// The groups with their sizes, for a message.
    pub(crate) fn listing(&self) -> String {
        const SHOWN: usize = 20;
        let mut parts: Vec<_> =
            self.ids().take(SHOWN).map(|g| format!("{:?} ({})", self.name(g), self.size(g))).collect();
        if self.count() > SHOWN {
            parts.push(format!("{} more", self.count() - SHOWN));
        }
        crate::wording::listed(&parts)
    }
}
