//! From a job and its lists to a goal on one graph.

use std::borrow::Cow;
use std::path::Path;

use fairtop::{Action, Candidates, Fault, Goal, Groups, NodeId, Param, Proposal, Rules, Target, message};
use fairtop_io::{Claim, EditsFile, Failure, Links, ListReader, Proposals};

use crate::options::{BASE, Fingerprint, Fingerprints, GivenOption, Kind, OPTIONS};
use crate::recall::MissingLists;
use crate::{FrontEnd, Inputs, Job, List};

/// Finds each of a job's lists in memory, or reads it from its file.
pub(crate) struct Lists<'r, 'a> {
    pub(crate) job: &'r Job,
    pub(crate) inputs: &'r mut Inputs<'a>,
    pub(crate) front: &'r dyn FrontEnd,
    /// Of the lists that were found so far.
    found: Fingerprints,
}

impl<'r, 'a> Lists<'r, 'a> {
    pub(crate) fn new(job: &'r Job, inputs: &'r mut Inputs<'a>, front: &'r dyn FrontEnd) -> Self {
        Self { job, inputs, front, found: Fingerprints::new() }
    }

    /// What a result remembers of the lists that were found, and of the base scores.
    pub(crate) fn fingerprints(&self) -> Fingerprints {
        if let Some(excerpt) = &self.inputs.excerpt {
            let of_size = |size| Fingerprint { size: Some(size), ..Fingerprint::default() };
            return excerpt.list_sizes.iter().map(|(keyword, &size)| (keyword.clone(), of_size(size))).collect();
        }
        let mut fingerprints = self.found.clone();
        if let Some(base) = self.inputs.base {
            let fingerprint = Fingerprint::of_base(self.inputs.graph, base, self.job.rule.default_base());
            fingerprints.insert(BASE.into(), fingerprint);
        }
        fingerprints
    }

    fn read<T>(
        &mut self,
        read: impl FnOnce(ListReader<'_>, &mut Vec<fairtop::Message>) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        let layout = self.job.layout(self.front.monitor());
        let reader = ListReader::new(&layout, self.inputs.graph, self.inputs.groups);
        self.inputs.read(self.front, |notes| read(reader, notes))
    }

    /// The file that the request names for a list, and the kind of list that the table of options declares.
    fn declared(&self, param: Param) -> (Option<&'r Path>, Option<Kind>) {
        let path = self.job.request.given().find(|given| given.option.param == param).and_then(|given| given.path);
        (path, OPTIONS.iter().find(|option| option.param == param).map(|option| option.kind))
    }

    fn nodes(&mut self, param: Param) -> Result<Option<Vec<NodeId>>, Failure> {
        let nodes = match (self.inputs.take_list(param), self.declared(param)) {
            (Some(List::Nodes(nodes)), _) => nodes,
            (_, (Some(path), Some(Kind::Nodes(side)))) => self.read(|reader, notes| reader.nodes(path, side, notes))?,
            _ => return Ok(None),
        };
        self.found.insert(param.keyword(), Fingerprint::of_nodes(self.inputs.graph, &nodes));
        Ok(Some(nodes))
    }

    /// A list of links, and the same as candidates.
    fn links(&mut self, param: Param) -> Result<Option<(Links, Candidates)>, Failure> {
        let graph = self.inputs.graph;
        let (candidates, links) = match (self.inputs.take_list(param), self.declared(param)) {
            (Some(List::Links(links)), _) => (links.candidates(graph)?, links),
            (_, (Some(path), Some(Kind::Links(kind)))) => self.read(|reader, notes| {
                let list = reader.links(path, kind, notes)?;
                Ok((list.candidates(graph)?, list.into_links()))
            })?,
            _ => return Ok(None),
        };
        self.found.insert(param.keyword(), Fingerprint::of_links(graph, &links));
        Ok(Some((links, candidates)))
    }

    /// The edits of the list, or else those of the earlier result, if either is given. Where both are, they must agree.
    pub(crate) fn given_edits(&mut self) -> Result<Option<Proposals>, Failure> {
        let listed = self.proposals(Param::Edits)?;
        let claimed = self.job.claim.as_ref().map(|claim| claim.proposals(self.inputs.graph)).transpose()?;
        if let (Some(listed), Some(claimed)) = (&listed, &claimed) {
            let sorted = |edits: &Proposals| {
                let ends = |edit: &Proposal| (edit.action, edit.source, edit.target, edit.old_target);
                let mut edits: Vec<_> = edits.proposals().iter().map(ends).collect();
                edits.sort_unstable();
                edits
            };
            if sorted(listed) != sorted(claimed) {
                return Err(claimed.refuse(Claim::mismatch()));
            }
        }
        Ok(listed.or(claimed))
    }

    pub(crate) fn proposals(&mut self, param: Param) -> Result<Option<Proposals>, Failure> {
        if let Some(List::Proposals(proposals)) = self.inputs.take_list(param) {
            return Ok(Some(proposals));
        }
        let (Some(path), _) = self.declared(param) else { return Ok(None) };
        let file = self.job.edits.clone().map_or_else(|| EditsFile::open(path), Ok)?;
        self.read(|reader, notes| reader.proposals(&file, notes)).map(Some)
    }

    /// The groups, among the nodes that may take a seat.
    pub(crate) fn groups(&mut self) -> Result<Option<Cow<'a, Groups>>, Failure> {
        let mut groups = self.inputs.groups.map(Cow::Borrowed);
        let graph = self.inputs.graph;
        let mut eligible = self.nodes(Param::Eligible)?;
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
        if let Some((control, all)) = self.inputs.texts.and_then(|texts| texts.control.as_ref()).zip(groups.as_deref())
        {
            let layout = self.job.layout(self.front.monitor());
            let strata = self.inputs.read(self.front, |notes| Ok(control.strata(graph, all, &layout, notes)))?;
            groups = Some(Cow::Owned(all.clone().with_strata(strata)?));
        }
        if let Some(excerpt) = &self.inputs.excerpt {
            let size = |name: &str| excerpt.population.get(name).copied().unwrap_or(0);
            groups = groups.map(|groups| Cow::Owned(groups.into_owned().with_sizes(size)));
        }
        Ok(groups)
    }

    fn rules(&mut self) -> Result<Rules, Failure> {
        let mut rules = self.job.rules.clone();
        if let Some(nodes) = self.nodes(Param::AllowSources)? {
            rules = rules.allow_sources(nodes);
        }
        if let Some(nodes) = self.nodes(Param::AllowTargets)? {
            rules = rules.allow_targets(nodes);
        }
        if let Some(nodes) = self.nodes(Param::Exclude)? {
            rules = rules.exclude(nodes);
        }
        if let Some(nodes) = self.nodes(Param::Protect)? {
            rules = rules.protect(nodes);
        }
        if let Some(time) = &self.job.active_since {
            let Inputs { graph, latest_times, .. } = *self.inputs;
            let fault = || Fault::setting(message!(Param::ActiveSince, " needs a graph that was read with its times"));
            let latest_times = latest_times.ok_or_else(fault)?;
            rules =
                rules.active(self.inputs.read(self.front, |notes| Ok(latest_times.active_since(graph, time, notes)?))?);
        }
        if let Some((links, _)) = self.links(Param::Forbid)? {
            rules = rules.forbid(links.links);
        }
        if let Some((_, links)) = self.links(Param::Candidates)? {
            rules = rules.candidates(links);
        }
        if let Some((_, links)) = self.links(Param::Removable)? {
            rules = rules.removable(links);
        }
        Ok(rules)
    }

    pub(crate) fn goal(&mut self, target: &Target) -> Result<Goal, Failure> {
        let Job { request, earlier, .. } = self.job;
        let rules = self.rules()?;
        let missing = earlier.as_ref().map(|earlier| earlier.missing_lists(request.task, &self.fingerprints()));
        let MissingLists { notes, lacks_costs, lacks_acceptances } = missing.transpose()?.unwrap_or_default();
        self.inputs.warn(self.front, &notes);

        let mut goal = Goal::new(self.job.k, target.clone())
            .rules(rules)
            .margin(self.job.margin)
            .cutoffs(request.aim.cutoffs.iter().copied());
        if let Some(group) = &request.aim.maximize {
            goal = goal.maximize(group.trim());
        }
        let is_asked_anew = |given: GivenOption<'_>| {
            [Param::Acceptance, Param::Drift, Param::Growth].contains(&given.option.param)
                && !request.has_recalled(given.option.param)
        };
        if !lacks_acceptances || request.given().any(is_asked_anew) {
            goal = goal.uncertainty(self.job.uncertainty);
        }
        Ok(match request.limits.budget {
            Some(budget) if !(lacks_costs && request.has_recalled(Param::Budget)) => goal.budget(budget),
            _ => goal,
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
