//! Carrying out a job.

use std::borrow::Cow;

use fairtop::{
    Action, Adoption, Backlog, Change, Fault, FaultKind, Goal, Groups, Inspection, Message, NodeId, NoteCode, Outcome,
    Param, Problem, Proposal, Scores, Scoring, Study, UNLABELLED, message,
};
use fairtop_io::{Failure, Proposals, ScoreTable};

use crate::goal::Lists;
use crate::inputs::note_on_isolated;
use crate::options::Decisions;
use crate::verbose::Verbose;
use crate::{Answer, FrontEnd, Inputs, Job, Task};

/// Scores and labels that share fewer than one in so many of their nodes do not belong together.
const LEAST_OVERLAP: usize = 5;

/// A job with its groups at hand.
struct GroupedJob<'r, 'a> {
    lists: Lists<'r, 'a>,
    groups: &'r Groups,
}

impl Job {
    /// Carries out the task. Ranking lists the `k` of the request, or all nodes.
    pub fn run(&self, mut inputs: Inputs<'_>, front: &dyn FrontEnd) -> Result<Answer, Failure> {
        if self.request.task == Task::Rank {
            return Ok(self.rank(inputs, front, self.request.aim.k)?.0);
        }
        let _log = self.request.tuning.verbose.then(Verbose::start);
        let has_groups = inputs.groups.is_some();
        let mut lists = Lists::new(self, &mut inputs, front);
        let groups = match lists.groups()? {
            Some(groups) if has_groups => groups,
            _ => return Err(Self::missing_groups().into()),
        };
        if lists.inputs.excerpt.is_none() {
            let note = note_on_isolated(lists.inputs.graph, &groups);
            lists.inputs.warn(front, &note);
        }
        let mut run = GroupedJob { lists, groups: &groups };
        let mut answer = match (self.request.task, &self.target) {
            (_, None) => run.audit(&Inspection::Lists { k: self.k, cutoffs: self.request.aim.cutoffs.clone() })?,
            (task, Some(target)) => {
                let goal = run.lists.goal(target)?;
                match task {
                    Task::Rank | Task::Audit => {
                        let inspection = Inspection::Against(Box::new(run.checked(goal)?));
                        run.audit(&inspection)?
                    }
                    Task::Design => Answer::Outcome(Box::new(run.design(goal)?)),
                    Task::Verify => Answer::Outcome(Box::new(run.verify(goal)?)),
                    Task::Compare | Task::Sweep => Answer::Study(run.study(goal)?),
                }
            }
        };
        run.remember(&mut answer);
        answer.annotate(&inputs, front);
        answer.name_nodes(&inputs, self.request.delivery.title.as_deref());
        Ok(answer)
    }

    /// Lists the `shown` best nodes, or all. With them come all scores, and the groups among the eligible nodes.
    pub fn rank<'a>(
        &self,
        mut inputs: Inputs<'a>,
        front: &dyn FrontEnd,
        shown: Option<usize>,
    ) -> Result<(Answer, Scores<'a>, Option<Cow<'a, Groups>>), Failure> {
        let groups = Lists::new(self, &mut inputs, front).groups()?;
        let scores = self.solve(&inputs, front)?;
        // Only a length that the user asked for can be too long.
        let available = groups.as_deref().map_or(inputs.graph.node_count(), Groups::population);
        let shown = self.request.aim.k.or(shown.map(|shown| shown.min(available)));
        let mut answer = Answer::Ranking(Box::new(fairtop::ranking(&scores, groups.as_deref(), shown)?));
        answer.annotate(&inputs, front);
        Ok((answer, scores, groups))
    }

    /// The fault of a task that needs groups and has none.
    pub fn missing_groups() -> Fault {
        let ways = message!(Param::Groups, ", or for a graph with node attributes ", Param::GroupColumn);
        Fault::graph(message!("the groups are missing: give ", ways))
    }

    fn scoring(&self, inputs: &Inputs<'_>) -> Scoring {
        let mut scoring = Scoring::new(self.rule).alpha(self.alpha);
        if let Some(base) = inputs.base {
            scoring = scoring.base(base.to_vec());
        }
        if let Some(weights) = inputs.excerpt.as_ref().and_then(|excerpt| excerpt.outside_weights.clone()) {
            scoring = scoring.outside_weights(weights);
        }
        scoring
    }

    pub(crate) fn solve<'a>(&self, inputs: &Inputs<'a>, front: &dyn FrontEnd) -> Result<Scores<'a>, Failure> {
        let scores = self.scoring(inputs).solve_monitored(inputs.graph, front.monitor())?;
        Ok(match inputs.excerpt.as_ref().and_then(|excerpt| excerpt.before.clone()) {
            Some(whole) => scores.shown_as(whole)?,
            None => scores,
        })
    }
}

impl<'a> GroupedJob<'_, 'a> {
    fn solve(&self) -> Result<Scores<'a>, Failure> {
        self.lists.job.solve(self.lists.inputs, self.lists.front)
    }

    /// Refuses a goal before any long work, naming the group file where a group is unknown.
    fn checked(&self, goal: Goal) -> Result<Goal, Fault> {
        match (goal.validate(self.groups), &self.lists.inputs.groups_file) {
            (Ok(()), _) => Ok(goal),
            (Err(fault), Some(file)) if fault.kind == FaultKind::UnknownGroup => {
                Err(Fault::new(fault.kind, message!("{file}: ", fault.message)))
            }
            (Err(fault), _) => Err(fault),
        }
    }

    fn audit(&mut self, inspection: &Inspection) -> Result<Answer, Failure> {
        let Inputs { graph, scores: given, .. } = *self.lists.inputs;
        let asks_why = self.lists.job.request.question.why;
        if let Some(given) = given {
            self.check_given(given)?;
            if asks_why && graph.edge_count() == 0 {
                return Err(Fault::setting(message!(Param::Why, " needs the edges too")).into());
            }
        }
        let scores = given.map_or_else(|| self.solve(), |given| Ok(Scores::given(graph, given)?))?;
        let monitor = self.lists.front.monitor();
        let mut audit = inspection.audit(&scores, self.groups, monitor)?;
        if asks_why {
            audit.explain_groups(&scores, self.groups, monitor)?;
        }
        Ok(Answer::Audit(Box::new(audit)))
    }

    /// Refuses scores that are about other nodes than the groups are, and notes the nodes that have none.
    fn check_given(&mut self, scores: &[f64]) -> Result<(), Fault> {
        let (graph, groups) = (self.lists.inputs.graph, self.groups);
        let eligible = || graph.nodes().filter(|&node| groups.is_eligible(node));
        let has_score = |node: &NodeId| !scores[node.index()].is_nan();
        let has_label = |node: &NodeId| groups.name(groups.of(*node)) != UNLABELLED;
        let [scored, labelled] = [eligible().filter(has_score).count(), eligible().filter(has_label).count()];
        let both = eligible().filter(has_score).filter(has_label).count();
        if both * LEAST_OVERLAP < scored.min(labelled) {
            let example = |node: Option<NodeId>| node.map(|node| graph.name(node)).unwrap_or_default();
            let own = example(eligible().find(|node| has_score(node) && !has_label(node)));
            let other = example(eligible().find(|node| has_label(node) && !has_score(node)));
            let examples = format!("they look like {own:?}, and the labelled ones like {other:?}");
            return Err(Fault::graph(message!(
                "only {both} of the nodes in ",
                Param::Scores,
                " have a label; {examples}"
            )));
        }
        self.warn(ScoreTable::note_on_missing(groups.population() - scored));
        Ok(())
    }

    /// The goal with the pending edits of an earlier design kept, if there is one.
    fn keeping(&mut self, goal: Goal) -> Result<(Goal, Option<Adoption>), Failure> {
        let Some(earlier) = self.lists.proposals(Param::Keep)? else {
            return Ok((goal, None));
        };
        let backlog = self.backlog(&goal, &earlier)?;
        Ok((goal.keep(backlog.pending), Some(backlog.adoption)))
    }

    fn warn(&mut self, note: Option<Message>) {
        self.lists.inputs.warn(self.lists.front, &note);
    }

    /// What has become of `earlier` edits on today's graph.
    fn backlog(&mut self, goal: &Goal, earlier: &Proposals) -> Result<Backlog, Failure> {
        self.lists.job.require_actions_of(earlier)?;
        self.warn(earlier.note_on_unknown_nodes());
        self.warn(self.doubt_weights(goal, earlier));
        self.warn(self.doubt_alpha(goal, earlier));
        Ok(goal.backlog(self.lists.inputs.graph, self.groups, earlier.proposals()))
    }

    /// A list of edits does not tell its alpha, and the default follows the degrees, which adopted edits have changed.
    fn doubt_alpha(&self, goal: &Goal, earlier: &Proposals) -> Option<Message> {
        let inputs = &*self.lists.inputs;
        let adopted = earlier.proposals().iter().filter(|proposal| proposal.has_happened(inputs.graph));
        let adopted: Vec<Change> = adopted.filter_map(|proposal| proposal.change(inputs.graph, goal)).collect();
        let weights = match &inputs.excerpt {
            Some(excerpt) => excerpt.alpha_weights.clone()?,
            None => self.lists.job.scoring(inputs).alpha_weights(inputs.graph)?,
        };
        let [now, before] = Scoring::default_alpha_shift(weights, inputs.graph, &adopted)?;
        Some(message!(
            NoteCode::AlphaShifted,
            "the default alpha is 1/{now} on this graph, but 1/{before} without the edits that were adopted; ",
            "to rank as their design did, give its ",
            Param::Alpha,
            " or its JSON"
        ))
    }

    /// Edits that have lost their weights on the way would be judged as other edits than were designed.
    fn doubt_weights(&self, goal: &Goal, edits: &Proposals) -> Option<Message> {
        let graph = self.lists.inputs.graph;
        let is_bare = |edit: &&Proposal| {
            edit.action == Action::Add
                && edit.weight.is_none()
                && edit.change(graph, goal).is_some_and(|change| change.weight() == 1.0)
        };
        let bare = edits.proposals().iter().filter(is_bare).count();
        let is_doubtful = graph.is_weighted() && bare > 0 && self.lists.job.request.limits.new_weight.is_none();
        is_doubtful.then(|| {
            message!(
                NoteCode::EditsUnweighted,
                "{bare} of the edits state no weight, so they weigh 1; see ",
                Param::NewWeight
            )
        })
    }

    /// Puts the request into each result, and holds it against the earlier design.
    fn remember(&self, answer: &mut Answer) {
        let job = self.lists.job;
        let fingerprints = self.lists.fingerprints();
        let decisions_of = |outcome: &Outcome| {
            job.request.decisions(
                &outcome.setting,
                &fingerprints,
                outcome.method.parse().ok(),
                outcome.robustness.is_some(),
            )
        };
        let remember = |decisions: Decisions, outcome: &mut Outcome| {
            outcome.wants_details = job.request.delivery.details;
            outcome.setting.request = Some(decisions.by_keyword());
            outcome
                .remarks
                .extend(job.earlier.iter().flat_map(|earlier| earlier.differences(&decisions, &outcome.setting)));
            if let Some(claim) = &job.claim
                && !job.request.given.later
            {
                claim.hold_against(outcome);
            }
        };
        match answer {
            Answer::Ranking(_) => {}
            Answer::Audit(audit) => {
                let decisions = job.request.decisions(&audit.setting, &fingerprints, None, audit.robustness.is_some());
                audit.setting.request = Some(decisions.by_keyword());
            }
            Answer::Outcome(outcome) => remember(decisions_of(outcome), outcome),
            Answer::Study(study) => {
                for trial in &mut study.results {
                    let mut decisions = decisions_of(&trial.outcome);
                    decisions.vary(trial);
                    remember(decisions, &mut trial.outcome);
                }
            }
        }
    }

    fn search(&self) -> fairtop::Search {
        self.lists.front.begin_search();
        self.lists.job.search.clone().monitor(self.lists.front.monitor())
    }

    fn design(&mut self, goal: Goal) -> Result<Outcome, Failure> {
        let (goal, adoption) = self.keeping(self.checked(goal)?)?;
        let scores = self.solve()?;
        let mut outcome = Problem::pose(&scores, self.groups, &goal)?.design(&self.search())?;
        outcome.adoption = adoption;
        Ok(outcome)
    }

    fn study(&mut self, goal: Goal) -> Result<Study, Failure> {
        let job = self.lists.job;
        let (goal, adoption) = self.keeping(goal)?;
        let inputs = &*self.lists.inputs;
        let mut study = if job.request.task == Task::Sweep {
            goal.sweep(inputs.graph, self.groups, &job.scoring(inputs), &self.search(), &job.vary)?
        } else {
            let goal = self.checked(goal)?;
            let edits = self.lists.given_edits()?;
            let changes = edits.as_ref().map(|edits| self.changes(&goal, edits)).transpose()?;
            let scores = self.solve()?;
            let problem = Problem::pose(&scores, self.groups, &goal)?;
            match edits.zip(changes) {
                Some((edits, changes)) => {
                    problem.compare_with(&changes, &self.search(), &job.methods).map_err(|fault| edits.blame(fault))?
                }
                None => problem.compare(&self.search(), &job.methods)?,
            }
        };
        for trial in &mut study.results {
            trial.outcome.adoption = adoption;
        }
        Ok(study)
    }

    /// The `edits` on this graph, all of whose nodes must be in it.
    fn changes(&mut self, goal: &Goal, edits: &Proposals) -> Result<Vec<Change>, Failure> {
        edits.require_known_nodes()?;
        self.warn(self.doubt_weights(goal, edits));
        Ok(edits.proposals().iter().filter_map(|proposal| proposal.change(self.lists.inputs.graph, goal)).collect())
    }

    fn verify(&mut self, goal: Goal) -> Result<Outcome, Failure> {
        let job = self.lists.job;
        let graph = self.lists.inputs.graph;
        let goal = self.checked(goal)?;
        let edits = self.lists.given_edits()?.unwrap_or_default();
        let backlog = job.request.given.later.then(|| self.backlog(&goal, &edits)).transpose()?;
        let changes = match &backlog {
            Some(backlog) => backlog.pending.clone(),
            None => self.changes(&goal, &edits)?,
        };

        let scores = self.solve()?;
        let problem = Problem::pose(&scores, self.groups, &goal)?;
        let judged = match self.lists.inputs.excerpt.as_ref().and_then(|excerpt| excerpt.after.as_ref()) {
            Some(whole) => problem.verify_solved(&changes, whole),
            None => problem.verify(&changes, self.lists.front.monitor()),
        };
        let mut outcome = judged.map_err(|fault| edits.blame(fault))?;
        if let Some(backlog) = backlog {
            outcome.adoption = Some(backlog.adoption);
            outcome.earlier_edits = Some(edits.with_fates(graph, &backlog.fates));
            outcome.mark_as_kept(changes.len());
        }
        Ok(outcome)
    }
}
