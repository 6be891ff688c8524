//! The recommender's lists, as far as they have been worked out. A link that is in none of them is not admissible.
//!
//! On most graphs the lists of all sources are worked out before a search. Where that would take too long, those that
//! are likeliest to help come first, and the search keeps to them. A bound then leaves this limit out.

use std::sync::Arc;

use super::{Candidates, Limit, Rules};
use crate::graph::{Adjacency, Change, Edit, Graph, NodeBits, NodeId};
use crate::monitor::{Halt, Monitor};
use crate::ranking::Entry;
use crate::recommender::{Outlook, Recommender};

/// Lists are worked out so many at a time, between two looks at the monitor and the budget of work.
const BATCH: usize = 256;
/// All lists are worked out if that takes at most this many times the work that is allowed for some. Only then can a
/// bound use them.
const WORTH_OF_ALL_LISTS: f64 = 4.0;
/// The lists may hold this many links, or as many as the graph has.
const MOST_LINKS: usize = 1 << 24;

#[derive(Debug, Clone)]
pub(super) struct Suggestions {
    /// The length of a list.
    pub(super) most: usize,
    pub(super) known: Option<Arc<KnownLists>>,
    /// How many sources that could make a link have no list yet. Before any is worked out, that is unknown.
    pub(super) sources_left: Option<usize>,
}

#[derive(Debug)]
pub(super) struct KnownLists {
    sources: NodeBits,
    /// Row `u` is the list of `u`.
    pub(super) by_source: Adjacency,
    pub(super) links: Candidates,
}

impl Suggestions {
    pub(super) fn new(most: usize) -> Self {
        Self { most, known: None, sources_left: None }
    }

    fn has_list(&self, source: NodeId) -> bool {
        self.known.as_ref().is_some_and(|known| known.sources.contains(source))
    }

    /// These lists and those of the first of `sources` that this much `work` pays for.
    fn extended(&self, recommender: &Recommender<'_>, sources: &[NodeId], work: usize, monitor: &Monitor) -> Self {
        let graph = recommender.graph();
        let mut listed =
            self.known.as_ref().map_or_else(|| NodeBits::new(graph.node_count()), |known| known.sources.clone());
        let mut links: Vec<Edit> = Vec::new();
        let (mut done, mut spent) = (0, 0);
        for batch in sources.chunks(BATCH) {
            let is_full = links.len() > MOST_LINKS.max(graph.edge_count()) && work < usize::MAX;
            if spent >= work || is_full || monitor.check().is_err() {
                break;
            }
            monitor.report("listing suggestions", done as u64, 0);
            for (&source, list) in batch.iter().zip(recommender.lists(batch)) {
                listed.insert(source);
                crate::memory::reserve(&mut links, list.targets.len());
                links.extend(list.targets.into_iter().map(|target| Edit::new(source, target)));
                spent += list.work;
            }
            done += batch.len();
        }
        if let Some(known) = &self.known {
            let of_source = |source| known.by_source.row(source).iter().map(move |&target| Edit::new(source, target));
            links.extend(graph.nodes().flat_map(of_source));
        }
        let arcs: Vec<_> = links.iter().map(|link| (link.source, link.target)).collect();
        let by_source = Adjacency::build(graph.node_count(), arcs.as_slice());
        drop(arcs);
        let known = KnownLists { sources: listed, by_source, links: Candidates::new(graph, &links) };
        Self { most: self.most, known: Some(Arc::new(known)), sources_left: Some(sources.len() - done) }
    }
}

impl Rules {
    /// The links that are known to be suggested, if the rules ask for suggestions and any list has been worked out.
    pub(super) fn suggested(&self) -> Option<&Candidates> {
        Some(&self.suggestions.as_ref()?.known.as_ref()?.links)
    }

    /// The list of one source, if it has been worked out.
    pub(crate) fn suggested_to(&self, source: NodeId) -> &[NodeId] {
        let known = self.suggestions.as_ref().and_then(|suggestions| suggestions.known.as_ref());
        known.map_or(&[], |known| known.by_source.row(source))
    }

    /// How many of the sources that could make a link have no list.
    pub(crate) fn sources_without_list(&self) -> usize {
        self.suggestions.as_ref().map_or(0, |suggestions| suggestions.sources_left.unwrap_or(usize::MAX))
    }

    /// The same rules, with every list that it takes to judge `changes`.
    pub(crate) fn with_lists_for(&self, graph: &Graph, changes: &[Change]) -> Self {
        let Some(suggestions) = &self.suggestions else { return self.clone() };
        let is_settled = |link: &Edit| self.suggested().is_some_and(|suggested| suggested.contains(*link));
        let links = changes.iter().filter_map(|change| change.made()).filter(|link| !is_settled(link));
        let mut sources: Vec<NodeId> = links.flat_map(|link| graph.arcs_of(link)).map(|(tail, _)| tail).collect();
        sources.sort_unstable();
        sources.dedup();
        sources.retain(|&source| !suggestions.has_list(source));
        if sources.is_empty() {
            return self.clone();
        }
        let extended =
            suggestions.extended(&Recommender::new(graph, suggestions.most), &sources, usize::MAX, &Monitor::new());
        Self { suggestions: Some(Suggestions { sources_left: suggestions.sources_left, ..extended }), ..self.clone() }
    }

    /// The same rules, with the lists of as many further `sources` as about this much `work` pays for. They are all
    /// that could make a link, each with what its link brings. [`Outlook::order`] describes the `wanted` nodes.
    pub(crate) fn with_lists_of(
        &self,
        graph: &Graph,
        mut sources: Vec<Entry>,
        wanted: impl FnOnce() -> Vec<Entry>,
        work: usize,
        monitor: &Monitor,
    ) -> Result<Self, Halt> {
        let Some(suggestions) = self.suggestions.as_ref().filter(|_| self.has(Limit::Plausible)) else {
            return Ok(self.clone());
        };
        sources.retain(|&(_, source)| !suggestions.has_list(source));
        let recommender = Recommender::new(graph, suggestions.most);
        let outlook = Outlook::new(&recommender, &sources);
        let is_all_affordable = outlook.total_work() <= WORTH_OF_ALL_LISTS * work as f64;
        // The estimate may be too low by half. Where lists must be chosen, that takes half of the work.
        let work = if is_all_affordable { work.saturating_mul(2 * WORTH_OF_ALL_LISTS as usize) } else { work / 2 };
        if !is_all_affordable {
            let wanted = wanted();
            outlook.order(&mut sources, &wanted, work);
            // Under mutual links a wanted node's own list counts too.
            let own = NodeBits::of(graph.node_count(), wanted.iter().map(|entry| entry.1).take(BATCH));
            sources.sort_by_key(|&(_, source)| !(graph.has_turnable_links() && own.contains(source)));
        }
        let sources = crate::memory::collected(sources.into_iter().map(|(_, source)| source));
        let extended = suggestions.extended(&recommender, &sources, work, monitor);
        monitor.check().map(|()| Self { suggestions: Some(extended), ..self.clone() })
    }
}
