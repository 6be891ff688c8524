//! The readers with their errors and notes as plain text, in which options are spelt as flags.

use std::path::Path;

use fairtop::{Graph, Groups, Message, NodeId};

use crate::source::Source;
use crate::{EdgeList, Failure, Layout, Network, Result};

fn plainly<T>(notes: &mut Vec<String>, read: impl FnOnce(&mut Vec<Message>) -> Result<T, Failure>) -> Result<T> {
    let mut remarks = Vec::new();
    let result = read(&mut remarks);
    notes.extend(remarks.iter().map(ToString::to_string));
    Ok(result?)
}

impl Layout {
    /// Reads a graph, and its groups from a file or from node attributes. `-` is standard input.
    pub fn read(&self, edges: &Path, groups: Option<&Path>) -> Result<Network> {
        Ok(self.load(edges, groups)?)
    }

    /// Like [`read`](Self::read), from memory. Messages call the files `edges` and `groups`.
    ///
    /// ```
    /// let network = fairtop_io::Layout::new().read_bytes(b"from;to\nann;bo\n", Some(b"ann,f\nbo,m\n"))?;
    /// assert_eq!((network.graph.node_count(), network.groups.unwrap().count()), (2, 2));
    /// # Ok::<(), fairtop_io::Error>(())
    /// ```
    pub fn read_bytes(&self, edges: &[u8], groups: Option<&[u8]>) -> Result<Network> {
        let open = |name: &str, bytes: &[u8]| {
            let source = Source::decoded(name.into(), Box::new(std::io::Cursor::new(bytes.to_vec())), 0, &self.monitor);
            source.map(crate::formats::Origin::Stream)
        };
        Ok(self.load_from(open("edges", edges)?, groups.map(|bytes| open("groups", bytes)).transpose()?)?)
    }

    /// Reads the groups of a graph that is built already. Nodes that it lacks are left out, and noted.
    pub fn read_groups(&self, path: &Path, graph: &Graph, notes: &mut Vec<String>) -> Result<Groups> {
        plainly(notes, |remarks| Ok(self.load_groups(path, graph, remarks)?.0))
    }

    /// Reads edits, candidates or forbidden edges. Columns that the layout names are used if the
    /// file has them. Every node must be in the graph.
    pub fn read_edge_list(&self, path: &Path, graph: &Graph, notes: &mut Vec<String>) -> Result<EdgeList> {
        plainly(notes, |remarks| self.load_edge_list(path, graph, remarks))
    }

    /// Reads a set of nodes, one to a row. Every node must be in the graph.
    pub fn read_nodes(&self, path: &Path, graph: &Graph, notes: &mut Vec<String>) -> Result<Vec<NodeId>> {
        plainly(notes, |remarks| self.load_nodes(path, graph, remarks))
    }
}
