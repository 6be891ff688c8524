//! What became of an earlier design's edits, on a newer graph.

use crate::goal::Goal;
use crate::graph::{Action, Change, Edit, Graph, Groups, NodeId};
use crate::limits::Draft;
use crate::outcome::{Adoption, Backlog, Fate};

/// An edit as it was written down. Each of its nodes may have left the graph since.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Proposal {
    /// Its kind.
    pub action: Action,
    /// The node whose links change.
    pub source: Option<NodeId>,
    /// The node that is linked to, or that a removal takes its link from.
    pub target: Option<NodeId>,
    /// The node that a rewiring takes the link from.
    pub old_target: Option<NodeId>,
    /// The weight of an addition, if one was written down.
    pub weight: Option<f64>,
}

impl Proposal {
    /// The edit on `graph`, unless one of its nodes is missing. Its weight is the one that was
    /// written down, or else the one that the goal's rules give it.
    pub fn change(&self, graph: &Graph, goal: &Goal) -> Option<Change> {
        let link = Edit::new(self.source?, self.target?);
        Some(match (self.action, self.weight) {
            (Action::Add, Some(weight)) => Change::add(link, weight),
            (Action::Add, None) => goal.limits().addition(link),
            (Action::Remove, _) => Change::remove(graph, link),
            (Action::Rewire, _) => Change::rewire(graph, Edit::new(link.source, self.old_target?), link.target),
        })
    }

    /// Whether `graph` shows the edit as made.
    pub fn has_happened(&self, graph: &Graph) -> bool {
        let links_to = |end: Option<NodeId>| Some(graph.has_edge(self.source?, end?));
        match self.action {
            Action::Add => links_to(self.target) == Some(true),
            Action::Remove => links_to(self.target) == Some(false),
            Action::Rewire => links_to(self.target) == Some(true) && links_to(self.old_target) != Some(true),
        }
    }
}

impl Goal {
    /// Sorts the edits of an earlier design. One is obsolete if a node or the link to move has gone,
    /// or if these limits no longer admit it.
    pub fn backlog(&self, graph: &Graph, groups: &Groups, proposals: &[Proposal]) -> Backlog {
        let has_happened = |proposal: &Proposal| proposal.has_happened(graph);
        let mut fates: Vec<Fate> =
            proposals.iter().map(|edit| if has_happened(edit) { Fate::Adopted } else { Fate::Obsolete }).collect();
        let open = proposals.iter().enumerate().filter(|(_, proposal)| !has_happened(proposal));
        let (places, possible): (Vec<usize>, Vec<Change>) =
            open.filter_map(|(at, edit)| Some((at, edit.change(graph, self)?))).unzip();
        let rules = self.limits().with_lists_for(graph, &possible);
        let mut draft = Draft::new(graph, groups, &rules, &[]);
        let refused = draft.take_admissible(&possible);
        for (index, at) in places.into_iter().enumerate() {
            if refused.binary_search(&index).is_err() {
                fates[at] = Fate::Pending;
            }
        }
        let [adopted, pending, obsolete] =
            [Fate::Adopted, Fate::Pending, Fate::Obsolete].map(|fate| fates.iter().filter(|&&own| own == fate).count());
        Backlog { adoption: Adoption { adopted, pending, obsolete }, pending: draft.changes().to_vec(), fates }
    }
}
