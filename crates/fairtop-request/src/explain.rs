//! Carrying out `explain`.

use fairtop::{Explanation, Fault, Goal, Message, NoteCode, Param, Target, message};
use fairtop_io::Failure;

use crate::answer::{Notes, names_of};
use crate::goal::Lists;
use crate::{FrontEnd, Inputs, Job, Task};

impl Job {
    /// Explains the request's `node`. Groups and edits are optional.
    pub fn explain(&self, mut inputs: Inputs<'_>, front: &dyn FrontEnd) -> Result<Explanation, Failure> {
        let (graph, has_groups) = (inputs.graph, inputs.groups.is_some());
        let name = self.request.question.node.as_deref().unwrap_or_default();
        let node = graph.find(name).or_else(|| graph.find_source(name));
        let called = || graph.nodes().filter(|&node| names_of(&inputs).is_some_and(|names| names.of(node) == name));
        let unknown = || Fault::graph(message!(Param::Node, " {name:?} is not in the graph"));
        let node = node.or_else(|| called().next().filter(|_| called().count() == 1)).ok_or_else(unknown)?;

        let mut lists = Lists::new(self, &mut inputs, front);
        let groups = lists.groups()?;
        // Only the lists that decide the ranking are needed again.
        self.earlier.as_ref().map(|earlier| earlier.missing_lists(Task::Rank, &lists.fingerprints())).transpose()?;
        let edits = lists.given_edits()?;
        edits.as_ref().map_or(Ok(()), |edits| edits.require_known_nodes())?;
        let available = groups.as_deref().map_or(graph.node_count(), fairtop::Groups::population);
        let target = self.target.clone().filter(|_| has_groups).unwrap_or_else(Target::anything);
        let mut goal = Goal::new(self.request.aim.k.unwrap_or(self.k.min(available)), target).rules(self.rules.clone());
        if let Some(group) = self.request.aim.maximize.as_ref().filter(|_| has_groups) {
            goal = goal.maximize(group.trim());
        }
        let changes = |edits: &fairtop_io::Proposals| {
            edits.proposals().iter().filter_map(|edit| edit.change(graph, &goal)).collect()
        };
        let changes: Option<Vec<_>> = edits.as_ref().map(changes);

        let scores = self.solve(&inputs, front)?;
        let found = goal.explain(&scores, groups.as_deref(), node, changes.as_deref(), front.monitor());
        let mut found = found.map_err(|fault| edits.unwrap_or_default().blame(fault))?;
        if !has_groups {
            found.group = None;
            found.sources.iter_mut().for_each(|source| source.group = None);
        }
        let own = found.note_codes.iter().zip(&found.notes);
        let remarks: Vec<Message> =
            own.map(|(&code, text): (&NoteCode, _)| Message::from(code).and(text.as_str())).collect();
        (found.notes, found.note_codes) = Notes::new(&inputs, front).with(&remarks);
        found.seconds.read = inputs.log.seconds;
        let ends = found.causes.iter().flat_map(|cause| [&cause.source, &cause.target, &cause.old_target]).flatten();
        let sources = found.sources.iter().map(|source| &source.node);
        found.names = inputs.names_among([&found.node].into_iter().chain(sources).chain(ends));
        Ok(found)
    }
}
