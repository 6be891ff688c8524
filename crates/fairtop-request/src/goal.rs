//! From a job and its lists to a goal on one graph.

use std::borrow::Cow;
use std::path::PathBuf;

use fairtop::{Action, Candidates, Edit, Fault, FaultKind, Goal, Groups, NodeId, Param, Rules, Target, message};
use fairtop_io::{Failure, Layout, Proposals};

use crate::{FrontEnd, Inputs, Job, List};

/// Finds each of a job's lists in memory, or reads it from its file.
pub(crate) struct Lists<'r, 'a> {
    pub(crate) job: &'r Job,
    pub(crate) inputs: &'r mut Inputs<'a>,
    pub(crate) front: &'r dyn FrontEnd,
}

impl<'a> Lists<'_, 'a> {
    fn layout(&self) -> Layout {
        self.job.layout(self.front.monitor())
    }

    fn nodes(&mut self, param: Param, path: &Option<PathBuf>) -> Result<Option<Vec<NodeId>>, Failure> {
        if let Some(List::Nodes(nodes)) = self.inputs.take_list(param) {
            return Ok(Some(nodes));
        }
        let Some(path) = path else { return Ok(None) };
        let layout = self.layout();
        let graph = self.inputs.graph;
        self.inputs.log.read(self.front, |notes| layout.load_nodes(path, graph, notes)).map(Some)
    }

    fn links(&mut self, param: Param, path: &Option<PathBuf>) -> Result<Option<Vec<Edit>>, Failure> {
        if let Some(List::Links(links)) = self.inputs.take_list(param) {
            return Ok(Some(links.links));
        }
        let Some(path) = path else { return Ok(None) };
        let layout = self.layout();
        let graph = self.inputs.graph;
        let list = self.inputs.log.read(self.front, |notes| layout.load_edge_list(path, graph, notes))?;
        Ok(Some(list.edits().to_vec()))
    }

    fn candidates(&mut self, param: Param, path: &Option<PathBuf>) -> Result<Option<Candidates>, Failure> {
        let graph = self.inputs.graph;
        if let Some(List::Links(links)) = self.inputs.take_list(param) {
            return Ok(Some(links.candidates(graph)?));
        }
        let Some(path) = path else { return Ok(None) };
        let layout = self.layout();
        let read = |notes: &mut _| Ok(layout.load_edge_list(path, graph, notes)?.candidates(graph)?);
        self.inputs.log.read(self.front, read).map(Some)
    }

    pub(crate) fn proposals(&mut self, param: Param, path: &Option<PathBuf>) -> Result<Option<Proposals>, Failure> {
        if let Some(List::Proposals(proposals)) = self.inputs.take_list(param) {
            return Ok(Some(proposals));
        }
        let Some(path) = path else { return Ok(None) };
        let layout = self.layout();
        let graph = self.inputs.graph;
        self.inputs.log.read(self.front, |notes| layout.load_proposals(path, graph, notes)).map(Some)
    }

    /// The groups, among the nodes that may take a seat.
    pub(crate) fn groups(&mut self) -> Result<Option<Cow<'a, Groups>>, Failure> {
        let mut groups = self.inputs.groups.map(Cow::Borrowed);
        if let Some(eligible) = self.nodes(Param::Eligible, &self.job.request.rule.eligible)? {
            if eligible.is_empty() {
                return Err(Fault::setting(message!(Param::Eligible, " lists no node")).into());
            }
            let unlabelled = || Groups::from_codes(&[""; 0], self.inputs.graph.nodes().map(|_| None)).map(Cow::Owned);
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
        if let Some(nodes) = self.nodes(Param::AllowSources, &limits.allow_sources)? {
            rules = rules.allow_sources(nodes);
        }
        if let Some(nodes) = self.nodes(Param::AllowTargets, &limits.allow_targets)? {
            rules = rules.allow_targets(nodes);
        }
        if let Some(nodes) = self.nodes(Param::Exclude, &limits.exclude)? {
            rules = rules.exclude(nodes);
        }
        if let Some(nodes) = self.nodes(Param::Protect, &limits.protect)? {
            rules = rules.protect(nodes);
        }
        if let Some(links) = self.links(Param::Forbid, &limits.forbid)? {
            rules = rules.forbid(links);
        }
        if let Some(links) = self.candidates(Param::Candidates, &limits.candidates)? {
            rules = rules.candidates(links);
        }
        if let Some(links) = self.candidates(Param::Removable, &limits.removable)? {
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
        Err(earlier.blame(Fault::new(FaultKind::Edit(index), message)))
    }
}
