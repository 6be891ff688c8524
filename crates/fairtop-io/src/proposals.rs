//! The edits of an earlier design, from its CSV or its JSON.

use std::path::Path;

use fairtop::{Action, Fault, FaultKind, Graph, Message, NodeId, Proposal, message};

use crate::columns::Role;
use crate::edge_file::missing_end;
use crate::failure::{Failure, Result};
use crate::formats::{Input, Origin};
use crate::lists::{self, find};
use crate::table::{Cell, Shape, Table};
use crate::{Claim, Layout};

/// Edits as they were written down, with their places.
#[derive(Debug, Clone, Default)]
pub struct Proposals {
    pub(crate) file: String,
    pub(crate) proposals: Vec<Proposal>,
    /// Empty where they go by their numbers.
    pub(crate) lines: Vec<usize>,
    /// The first edit with a node that is not in the graph.
    pub(crate) unknown: Option<Fault>,
}

impl Proposals {
    /// Edits from memory, which messages call `name`. Those nodes are `None` that are not in the graph.
    pub fn new(name: &str, proposals: Vec<Proposal>) -> Self {
        let is_incomplete = |edit: &Proposal| {
            edit.source.and(edit.target).is_none() || (edit.action == Action::Rewire && edit.old_target.is_none())
        };
        let unknown = proposals.iter().position(is_incomplete);
        let unknown = unknown.map(|index| Fault::new(FaultKind::Edit(index), "unknown node: it is not in the graph"));
        Self { file: name.to_owned(), proposals, lines: Vec::new(), unknown }
    }

    /// A fault of the list as a whole.
    pub fn refuse(&self, message: Message) -> Failure {
        Fault::new(FaultKind::Edit(0), message!(self.file.as_str(), ": ", message)).into()
    }
    /// The edits.
    pub fn proposals(&self) -> &[Proposal] {
        &self.proposals
    }

    /// Refuses edits that name a node which is not in the graph.
    pub fn require_known_nodes(&self) -> Result<()> {
        self.unknown.clone().map_or(Ok(()), |fault| Err(self.blame(fault)))
    }

    /// Gives a fault about one of these edits its file, and its line or number.
    pub fn blame(&self, fault: Fault) -> Failure {
        match fault.kind {
            FaultKind::Edit(index) => {
                let place = match self.lines.get(index) {
                    Some(line) => format!("{}, line {line}: ", self.file),
                    None => format!("{}: edit {}: ", self.file, index + 1),
                };
                Fault::new(fault.kind, message!(place, fault.message)).into()
            }
            _ => fault.into(),
        }
    }

    pub(crate) fn push(&mut self, (proposal, unknown): (Proposal, Option<Message>)) {
        if let Some(message) = unknown.filter(|_| self.unknown.is_none()) {
            self.unknown = Some(Fault::new(FaultKind::Edit(self.proposals.len()), message));
        }
        self.proposals.push(proposal);
    }
}

/// An edit from its source, target and old target, and why one of them is unknown, if one is.
pub(crate) fn proposal(
    action: Action,
    names: [Cell<'_>; 3],
    weight: Option<f64>,
    find: impl Fn(Cell<'_>) -> Result<NodeId, Message>,
) -> Result<(Proposal, Option<Message>), Message> {
    missing_end(&names)?;
    match (action == Action::Rewire, names[2].is_empty()) {
        (true, true) => return Err("a rewiring needs its old_target".into()),
        (false, false) => {
            return Err(format!("only a rewiring has an old_target, and this edit's action is {action}").into());
        }
        _ => {}
    }
    let [source, target, old_target] = names.map(|name| (!name.is_empty()).then(|| find(name)).transpose());
    let unknown = [&source, &target, &old_target].into_iter().find_map(|node| node.clone().err());
    let [source, target, old_target] = [source, target, old_target].map(|node| node.ok().flatten());
    Ok((Proposal { action, source, target, old_target, weight }, unknown))
}

impl Layout {
    /// Reads the edits that `design` wrote, as CSV or as JSON. Their nodes need not be in the graph.
    pub fn load_proposals(&self, path: &Path, graph: &Graph, notes: &mut Vec<Message>) -> Result<Proposals> {
        let mut origin = Origin::of(path, &self.monitor)?;
        let file = origin.name().to_owned();
        if let Origin::Stream(source) = &mut origin
            && source.head().trim_ascii_start().starts_with(b"{")
        {
            return Claim::parse(&file, &crate::source::text(&source.read_all()?))?.proposals(graph);
        }
        match self.open_list(origin, Shape::Edges, notes)? {
            Input::Table(mut table, None) if !table.says_undirected => self.read_table(&mut table, graph, notes),
            other => {
                let list = self.edge_list(file.clone(), other, graph, notes)?;
                let addition = |link: &fairtop::Edit| Proposal {
                    action: Action::Add,
                    source: Some(link.source),
                    target: Some(link.target),
                    old_target: None,
                    weight: None,
                };
                let proposals = list.edits().iter().map(addition).collect();
                Ok(Proposals { file, proposals, lines: list.lines().to_vec(), unknown: None })
            }
        }
    }

    fn read_table(&self, table: &mut Table, graph: &Graph, notes: &mut Vec<Message>) -> Result<Proposals> {
        let ends = table.about.edge_columns(&self.for_list(&table.about))?.ends;
        let column = |role| table.about.usual(role).filter(|at| !ends.contains(at));
        let extras = [column(Role::Action), column(Role::OldTarget), column(Role::Weight)];
        let columns: Vec<usize> = ends.into_iter().chain(extras.into_iter().flatten()).collect();
        if columns.len() > 2 {
            table.about.header = Some(true);
        }
        let parse = |_, cells: &[Cell<'_>]| {
            let mut given = cells[2..].iter().copied();
            let [action, old_target, weight] =
                extras.map(|column| column.and_then(|_| given.next()).unwrap_or(Cell::Text("")));
            let action = if action.is_empty() { Ok(Action::Add) } else { action.text().parse() };
            let weight = (!weight.is_empty()).then(|| weight.amount("weight")).transpose()?;
            proposal(
                action.map_err(|error: fairtop::Error| error.to_string())?,
                [cells[0], cells[1], old_target],
                weight,
                |name| find(graph, name),
            )
        };
        let mut found = Proposals { file: table.about.name.clone(), ..Proposals::default() };
        for (line, row) in lists::rows(table, &columns, 2, graph, notes, parse)? {
            found.lines.push(line);
            found.push(row);
        }
        Ok(found)
    }
}
