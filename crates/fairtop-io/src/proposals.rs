//! The edits of an earlier design, from its CSV or its JSON.

use std::io::Cursor;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fairtop::{Action, EarlierEdit, Fate, Fault, FaultKind, Graph, Message, NodeId, NoteCode, Proposal, message};

use crate::Claim;
use crate::columns::ListKind;
use crate::edge_file::missing_end;
use crate::failure::{Failure, Result};
use crate::formats::Origin;
use crate::lists::{EdgeEnd, ListReader};
use crate::source::{Source, read_whole, text};
use crate::spelling::{is_missing, quoted};
use crate::table::Cell;

/// How many unknown nodes a note names.
const MOST_NAMED: usize = 5;

/// A file of edits. It is read once, before the graph, since the JSON of a design says how to read that.
#[derive(Debug, Clone)]
pub struct EditsFile(Content);

#[derive(Debug, Clone)]
enum Content {
    Design(Box<Claim>),
    List(String, Arc<[u8]>),
    Folder(PathBuf),
}

impl EditsFile {
    /// `-` is standard input.
    pub fn open(path: &Path) -> Result<Self> {
        if path.is_dir() {
            return Ok(Self(Content::Folder(path.to_owned())));
        }
        let (name, bytes) = read_whole(path)?;
        if bytes.trim_ascii_start().starts_with(b"{") {
            return Ok(Self(Content::Design(Box::new(Claim::parse(&name, &text(&bytes))?))));
        }
        Ok(Self(Content::List(name, bytes.into())))
    }

    /// The design, if the file is the JSON of one.
    pub fn claim(&self) -> Option<&Claim> {
        if let Content::Design(claim) = &self.0 { Some(claim) } else { None }
    }
}

/// Edits as they were written down, with their places.
#[derive(Debug, Clone, Default)]
pub struct Proposals {
    pub(crate) file: String,
    pub(crate) proposals: Vec<Proposal>,
    /// Empty where they go by their numbers.
    pub(crate) lines: Vec<usize>,
    /// The first edit with a node that is not in the graph.
    pub(crate) unknown: Option<Fault>,
    /// The name of each end that is not in the graph, edit by edit: the source, the target, a rewiring's old target.
    strangers: Vec<String>,
}

impl Proposals {
    /// Edits from memory, which messages call `name`. Those nodes are `None` that are not in the graph.
    pub fn new(name: &str, proposals: Vec<Proposal>) -> Self {
        let is_incomplete = |edit: &Proposal| {
            edit.source.and(edit.target).is_none() || (edit.action == Action::Rewire && edit.old_target.is_none())
        };
        let unknown = proposals.iter().position(is_incomplete);
        let unknown = unknown.map(|index| Fault::edit(index, "unknown node: it is not in the graph"));
        Self { file: name.to_owned(), proposals, lines: Vec::new(), unknown, strangers: Vec::new() }
    }

    /// The same edits, with the name of each of their ends that is not in the graph, edit by edit.
    #[must_use]
    #[doc(hidden)]
    pub fn with_unknown_names(self, strangers: Vec<String>) -> Self {
        Self { strangers, ..self }
    }

    /// A note that names the nodes that are not in the graph, if there are any.
    pub fn note_on_unknown_nodes(&self) -> Option<Message> {
        let distinct: indexmap::IndexSet<&String> = self.strangers.iter().filter(|name| !name.is_empty()).collect();
        let names: Vec<String> = distinct.iter().take(MOST_NAMED).map(|name| quoted(name)).collect();
        let more = distinct.len() - names.len();
        let more = if more > 0 { format!(" and {more} more") } else { String::new() };
        (!names.is_empty()).then(|| {
            message!(
                NoteCode::EditsObsolete,
                self.file.as_str(),
                ": edits count as obsolete because their nodes are not in the graph: ",
                names.join(", "),
                "{more}; check that no program has changed the ids"
            )
        })
    }

    /// A fault of the list as a whole.
    pub fn refuse(&self, message: Message) -> Failure {
        Fault::edit(0, message!(self.file.as_str(), ": ", message)).into()
    }

    /// The edits by their names, each with its fate in a [`Backlog`](fairtop::Backlog).
    pub fn with_fates(&self, graph: &Graph, fates: &[Fate]) -> Vec<EarlierEdit> {
        let mut strangers = self.strangers.iter().cloned();
        let mut name = |end: Option<NodeId>| match end {
            Some(node) => graph.name(node).into_owned(),
            None => strangers.next().unwrap_or_default(),
        };
        let named = |(edit, &fate): (&Proposal, &Fate)| {
            let [source, target] = [edit.source, edit.target].map(&mut name);
            let old_target = if edit.action == Action::Rewire { name(edit.old_target) } else { String::new() };
            EarlierEdit::new(edit.action, [source, target, old_target], fate)
        };
        self.proposals.iter().zip(fates).map(named).collect()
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

    pub(crate) fn push(&mut self, Written { proposal, unknown }: Written) {
        if let Some((_, fault)) = unknown.first() {
            let index = self.proposals.len();
            self.unknown.get_or_insert_with(|| Fault::edit(index, fault.clone()));
        }
        self.strangers.extend(unknown.into_iter().map(|(name, _)| name));
        self.proposals.push(proposal);
    }
}

/// An edit, and those of its nodes that are not in the graph, each with its fault.
#[derive(Clone)]
pub(crate) struct Written {
    proposal: Proposal,
    unknown: Vec<(String, Message)>,
}

impl Written {
    /// An edit from its source, target and old target.
    pub(crate) fn new(
        action: Action,
        names: [Cell<'_>; 3],
        weight: Option<f64>,
        find: impl Fn(Cell<'_>, EdgeEnd) -> Result<NodeId, Message>,
    ) -> Result<Self, Message> {
        missing_end(&names)?;
        let mut unknown = Vec::new();
        let mut node = |name: Cell<'_>, side| {
            find(name, side).map_err(|fault| unknown.push((name.text().into_owned(), fault))).ok()
        };
        let source = node(names[0], EdgeEnd::Source);
        let target = node(names[1], EdgeEnd::Target);
        let old_target = match action {
            Action::Rewire if names[2].is_empty() => return Err("a rewiring needs its old_target".into()),
            Action::Rewire => node(names[2], EdgeEnd::Target),
            // R writes NA where there is none.
            _ if is_missing(&names[2].text()) => None,
            _ => return Err(format!("only a rewiring has an old_target, and this edit's action is {action}").into()),
        };
        Ok(Self { proposal: Proposal { action, source, target, old_target, weight }, unknown })
    }
}

impl ListReader<'_> {
    /// Reads the edits that `design` wrote. Their nodes need not be in the graph.
    pub fn proposals(&self, file: &EditsFile, notes: &mut Vec<Message>) -> Result<Proposals> {
        let edit = |ends: &[Cell<'_>], words: &[Cell<'_>]| {
            let action = if words[0].is_empty() { Ok(Action::Add) } else { words[0].text().parse::<Action>() };
            let action = action.map_err(|error| error.to_string())?;
            Written::new(action, [ends[0], ends[1], words[1]], None, |name, side| self.find(name, side))
        };
        let list = match &file.0 {
            Content::Design(claim) => return claim.proposals(self.graph),
            Content::Folder(path) => self.read_file(path, ListKind::Edits, notes, edit)?,
            Content::List(name, bytes) => {
                let source =
                    Source::decoded(name.clone(), Box::new(Cursor::new(bytes.clone())), 0, &self.layout.monitor)?;
                self.read(Origin::Stream(source), ListKind::Edits, notes, edit)?
            }
        };
        let mut found = Proposals { file: list.file, ..Proposals::default() };
        for (at, row) in list.rows.into_iter().enumerate() {
            let mut edit = row.value;
            edit.proposal.weight =
                list.numbers.first().map(|(_, weights)| weights[at]).filter(|weight| !weight.is_nan());
            let mut back = edit.clone();
            std::mem::swap(&mut back.proposal.source, &mut back.proposal.target);
            let unknown_ends = [back.proposal.source, back.proposal.target].iter().filter(|end| end.is_none()).count();
            back.unknown[..unknown_ends].reverse();
            let is_mutual = row.is_mutual && edit.proposal.action != Action::Rewire;
            for edit in [edit, back].into_iter().take(self.links_of_row(is_mutual)) {
                found.lines.push(row.line);
                found.push(edit);
            }
        }
        Ok(found)
    }
}
