//! The API of earlier releases, which only passes calls on. Nothing else in the project uses it.

#![allow(deprecated, missing_docs)]

use std::collections::BTreeSet;
use std::path::Path;

use fairtop::{Action, Edit, Graph, Groups, Message, NodeId};

pub use crate::plain_error::Error;
use crate::{Claim, EdgeEnd, EdgeList, EditsFile, Failure, Layout, ListKind, ListReader, Network, Proposals};

#[deprecated = "use `Result<T, Failure>`"]
pub type Result<T, E = Error> = std::result::Result<T, E>;

fn plainly<T>(notes: &mut Vec<String>, read: impl FnOnce(&mut Vec<Message>) -> Result<T, Failure>) -> Result<T> {
    let mut remarks = Vec::new();
    let result = read(&mut remarks);
    notes.extend(remarks.iter().map(ToString::to_string));
    Ok(result?)
}

#[doc(hidden)]
impl Layout {
    #[deprecated = "use `load`"]
    pub fn read(&self, edges: &Path, groups: Option<&Path>) -> Result<Network> {
        Ok(self.load(edges, groups)?)
    }

    #[deprecated = "use `load_bytes`"]
    pub fn read_bytes(&self, edges: &[u8], groups: Option<&[u8]>) -> Result<Network> {
        Ok(self.load_bytes(edges, groups)?)
    }

    #[deprecated = "use `load_groups`"]
    pub fn read_groups(&self, path: &Path, graph: &Graph, notes: &mut Vec<String>) -> Result<Groups> {
        plainly(notes, |remarks| Ok(self.load_groups(path, graph, remarks)?.0))
    }

    #[deprecated = "use `ListReader::links`"]
    pub fn read_edge_list(&self, path: &Path, graph: &Graph, notes: &mut Vec<String>) -> Result<EdgeList> {
        plainly(notes, |remarks| self.load_edge_list(path, graph, remarks))
    }

    #[deprecated = "use `ListReader::nodes`"]
    pub fn read_nodes(&self, path: &Path, graph: &Graph, notes: &mut Vec<String>) -> Result<Vec<NodeId>> {
        plainly(notes, |remarks| self.load_nodes(path, graph, remarks))
    }

    #[deprecated = "use `ListReader::links`"]
    pub fn load_edge_list(&self, path: &Path, graph: &Graph, notes: &mut Vec<Message>) -> Result<EdgeList, Failure> {
        ListReader::new(self, graph, None).links(path, ListKind::Candidates, notes)
    }

    #[deprecated = "use `ListReader::nodes`"]
    pub fn load_nodes(&self, path: &Path, graph: &Graph, notes: &mut Vec<Message>) -> Result<Vec<NodeId>, Failure> {
        ListReader::new(self, graph, None).nodes(path, EdgeEnd::Both, notes)
    }

    #[deprecated = "use `ListReader::proposals`"]
    pub fn load_proposals(&self, path: &Path, graph: &Graph, notes: &mut Vec<Message>) -> Result<Proposals, Failure> {
        ListReader::new(self, graph, None).proposals(&EditsFile::open(path)?, notes)
    }
}

#[doc(hidden)]
impl EdgeList {
    #[deprecated = "read edits with `ListReader::proposals`, and use `Proposals::blame`"]
    pub fn blame(&self, error: fairtop::Error) -> Error {
        self.locate(error.into()).into()
    }
}

#[doc(hidden)]
impl Claim {
    #[deprecated = "use `proposals`"]
    pub fn edits(&self, graph: &Graph, others: Option<&[Edit]>) -> Result<Vec<Edit>> {
        let proposals = self.proposals(graph)?;
        if let Some(fault) = proposals.unknown.clone() {
            return Err(self.blame(fault.into()));
        }
        let mut edits = Vec::new();
        for proposal in proposals.proposals() {
            let (Action::Add, Some(source), Some(target)) = (proposal.action, proposal.source, proposal.target) else {
                return Err(Failure::about(&self.file, "it also removes or moves links").into());
            };
            edits.push(Edit::new(source, target));
        }
        let set = |edits: &[Edit]| (edits.len(), edits.iter().copied().collect::<BTreeSet<_>>());
        if others.is_some_and(|others| set(others) != set(&edits)) {
            return Err(Failure::about(&self.file, Self::mismatch()).into());
        }
        Ok(edits)
    }

    #[deprecated = "use `Proposals::blame`"]
    pub fn blame(&self, error: fairtop::Error) -> Error {
        match error {
            fairtop::Error::Edit { index, message } => {
                Failure::about(&self.file, format!("edit {}: {message}", index + 1)).into()
            }
            other => other.into(),
        }
    }
}
