//! From a job and its lists to a goal on one graph.

use std::borrow::Cow;
use std::path::PathBuf;

use fairtop::{Action, Candidates, Direction, Fault, Goal, Groups, NodeId, Param, Rules, Target, message};
use fairtop_io::{EdgeEnd, EditsFile, Failure, Links, ListKind, ListReader, Proposals};
use serde_json::json;

use crate::memory::{self, ByKeyword};
use crate::{FrontEnd, Inputs, Job, List};

/// Finds each of a job's lists in memory, or reads it from its file.
pub(crate) struct Lists<'r, 'a> {
    pub(crate) job: &'r Job,
    pub(crate) inputs: &'r mut Inputs<'a>,
    pub(crate) front: &'r dyn FrontEnd,
    /// Of the lists that were found so far.
    found: ByKeyword,
}

impl<'r, 'a> Lists<'r, 'a> {
    pub(crate) fn new(job: &'r Job, inputs: &'r mut Inputs<'a>, front: &'r dyn FrontEnd) -> Self {
        Self { job, inputs, front, found: ByKeyword::new() }
    }

    /// What a result remembers of the lists that were found, and of the base scores.
    pub(crate) fn fingerprints(&self) -> ByKeyword {
        if let Some(excerpt) = &self.inputs.excerpt {
            let mut sizes: ByKeyword =
                excerpt.list_sizes.iter().map(|(keyword, size)| (keyword.clone(), json!({"size": size}))).collect();
            sizes.sort_keys();
            return sizes;
        }
        let mut fingerprints = self.found.clone();
        if let Some(base) = self.inputs.base {
            let fingerprint = memory::fingerprint_of_base(self.inputs.graph, base, self.job.rule.default_base());
            fingerprints.insert(memory::BASE.into(), fingerprint);
        }
        fingerprints
    }

    fn read<T>(
        &mut self,
        read: impl FnOnce(ListReader<'_>, &mut Vec<fairtop::Message>) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        let layout = self.job.layout(self.front.monitor());
        let reader = ListReader::new(&layout, self.inputs.graph, self.inputs.groups);
        self.inputs.log.read(self.front, |notes| read(reader, notes))
    }

    fn nodes(&mut self, param: Param, path: &Option<PathBuf>, side: EdgeEnd) -> Result<Option<Vec<NodeId>>, Failure> {
        let nodes = match (self.inputs.take_list(param), path) {
            (Some(List::Nodes(nodes)), _) => nodes,
            (_, Some(path)) => self.read(|reader, notes| reader.nodes(path, side, notes))?,
            _ => return Ok(None),
        };
        self.found.insert(param.keyword(), memory::fingerprint_of_nodes(self.inputs.graph, &nodes));
        Ok(Some(nodes))
    }

    /// The nodes that may be this end of an edit. Both ends of a mutual link must be listed, but in a two-mode
    /// graph a list speaks only of its own kind.
    fn allowed(&mut self, param: Param, path: &Option<PathBuf>, side: EdgeEnd) -> Result<Option<Vec<NodeId>>, Failure> {
        let graph = self.inputs.graph;
        let Some(mut nodes) = self.nodes(param, path, side)? else { return Ok(None) };
        if graph.is_two_mode() && graph.direction() == Direction::Undirected {
            nodes.extend(graph.nodes().filter(|&node| graph.is_source(node) != (side == EdgeEnd::Source)));
        }
        Ok(Some(nodes))
    }

    /// A list of links, and the same as candidates.
    fn links(
        &mut self,
        param: Param,
        path: &Option<PathBuf>,
        kind: ListKind,
    ) -> Result<Option<(Links, Candidates)>, Failure> {
        let graph = self.inputs.graph;
        let (candidates, links) = match (self.inputs.take_list(param), path) {
            (Some(List::Links(links)), _) => (links.candidates(graph)?, links),
            (_, Some(path)) => self.read(|reader, notes| {
                let list = reader.links(path, kind, notes)?;
                Ok((list.candidates(graph)?, list.into_links()))
            })?,
            _ => return Ok(None),
        };
        self.found.insert(param.keyword(), memory::fingerprint_of_links(graph, &links));
        Ok(Some((links, candidates)))
    }

    pub(crate) fn proposals(&mut self, param: Param, path: &Option<PathBuf>) -> Result<Option<Proposals>, Failure> {
        if let Some(List::Proposals(proposals)) = self.inputs.take_list(param) {
            return Ok(Some(proposals));
        }
        let Some(path) = path else { return Ok(None) };
        let file = self.job.edits.clone().map_or_else(|| EditsFile::open(path), Ok)?;
        self.read(|reader, notes| reader.proposals(&file, notes)).map(Some)
    }

    /// The groups, among the nodes that may take a seat.
    pub(crate) fn groups(&mut self) -> Result<Option<Cow<'a, Groups>>, Failure> {
        let mut groups = self.inputs.groups.map(Cow::Borrowed);
        let graph = self.inputs.graph;
        let mut eligible = self.nodes(Param::Eligible, &self.job.request.rule.eligible, EdgeEnd::Target)?;
        if graph.is_two_mode() {
            eligible.get_or_insert_with(|| graph.nodes().filter(|&node| !graph.is_source(node)).collect());
        }
        if let Some(eligible) = eligible {
            if eligible.is_empty() {
                return Err(Fault::setting(message!(Param::Eligible, " lists no node")).into());
            }
            let unlabelled = || Groups::from_codes(&[""; 0], graph.nodes().map(|_| None)).map(Cow::Owned);
            groups = Some(Cow::Owned(groups.map_or_else(unlabelled, Ok)?.eligible(eligible)?));
        }
        if let Some(excerpt) = &self.inputs.excerpt {
            let size = |name: &str| excerpt.population.get(name).copied().unwrap_or(0);
            groups = groups.map(|groups| Cow::Owned(groups.into_owned().with_sizes(size)));
        }
        Ok(groups)
    }

    fn rules(&mut self) -> Result<Rules, Failure> {
        let limits = &self.job.request.limits;
        let mut rules = self.job.rules.clone();
        if let Some(nodes) = self.allowed(Param::AllowSources, &limits.allow_sources, EdgeEnd::Source)? {
            rules = rules.allow_sources(nodes);
        }
        if let Some(nodes) = self.allowed(Param::AllowTargets, &limits.allow_targets, EdgeEnd::Target)? {
            rules = rules.allow_targets(nodes);
        }
        if let Some(nodes) = self.nodes(Param::Exclude, &limits.exclude, EdgeEnd::Both)? {
            rules = rules.exclude(nodes);
        }
        if let Some(nodes) = self.nodes(Param::Protect, &limits.protect, EdgeEnd::Target)? {
            rules = rules.protect(nodes);
        }
        if let Some((links, _)) = self.links(Param::Forbid, &limits.forbid, ListKind::Links)? {
            rules = rules.forbid(links.links);
        }
        if let Some((_, links)) = self.links(Param::Candidates, &limits.candidates, ListKind::Candidates)? {
            rules = rules.candidates(links);
        }
        if let Some((_, links)) = self.links(Param::Removable, &limits.removable, ListKind::Removable)? {
            rules = rules.removable(links);
        }
        Ok(rules)
    }

    pub(crate) fn goal(&mut self, target: &Target) -> Result<Goal, Failure> {
        let job = self.job;
        let goal = Goal::new(job.k, target.clone())
            .rules(self.rules()?)
            .margin(job.margin)
            .cutoffs(job.request.aim.cutoffs.iter().copied())
            .uncertainty(job.uncertainty);
        Ok(match job.request.limits.budget {
            Some(budget) => goal.budget(budget),
            None => goal,
        })
    }
}

impl Job {
    /// Refuses earlier edits of a kind that is not allowed now, which would all count as obsolete.
    pub(crate) fn require_actions_of(&self, earlier: &Proposals) -> Result<(), Failure> {
        let allowed = if self.actions.is_empty() { &[Action::Add] } else { self.actions.as_slice() };
        let mut actions = earlier.proposals().iter().map(|proposal| proposal.action).enumerate();
        let Some((index, action)) = actions.find(|(_, action)| !allowed.contains(action)) else { return Ok(()) };
        let message = message!("its action is {action}, which is not among the ", Param::Actions);
        Err(earlier.blame(Fault::edit(index, message)))
    }
}
