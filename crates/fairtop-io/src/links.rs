//! Lists of links: candidates, and forbidden and removable links.

use std::path::Path;

use fairtop::{Candidates, Direction, Edit, Fault, FaultKind, Graph, Message, PlainError};

use crate::columns::{ListKind, Role};
use crate::failure::{Failure, Result};
use crate::lists::{EdgeEnd, ListReader};
use crate::plain_error::PlainResult;
use crate::table::Cell;

/// Links between the nodes of a graph, with whichever columns they have.
#[derive(Debug, Clone, Default)]
pub struct Links {
    /// The links.
    pub links: Vec<Edit>,
    /// What each costs.
    pub costs: Option<Vec<f64>>,
    /// What each weighs.
    pub weights: Option<Vec<f64>>,
    /// How likely each is to be accepted.
    pub acceptances: Option<Vec<f64>>,
}

impl Links {
    /// The links as candidates. Their weights count only if the graph has weights.
    pub fn candidates(&self, graph: &Graph) -> Result<Candidates, PlainError> {
        let links = &self.links;
        let mut candidates = match &self.costs {
            Some(costs) => Candidates::with_costs(graph, links, costs)?,
            None => Candidates::new(graph, links),
        };
        if graph.is_weighted()
            && let Some(weights) = &self.weights
        {
            candidates = candidates.weights(graph, links, weights)?;
        }
        if let Some(chances) = &self.acceptances {
            candidates = candidates.acceptances(graph, links, chances)?;
        }
        Ok(candidates)
    }

    fn column(&mut self, role: Role) -> &mut Option<Vec<f64>> {
        match role {
            Role::Cost => &mut self.costs,
            Role::Weight => &mut self.weights,
            _ => &mut self.acceptances,
        }
    }
}

/// [`Links`] in the order of their file.
#[derive(Debug, Clone, Default)]
pub struct EdgeList {
    file: String,
    links: Links,
    lines: Vec<usize>,
}

impl EdgeList {
    /// The edges.
    pub fn edits(&self) -> &[Edit] {
        &self.links.links
    }

    /// The edges with their columns.
    pub fn links(&self) -> &Links {
        &self.links
    }

    /// The edges with their columns, without their lines.
    pub fn into_links(self) -> Links {
        self.links
    }

    /// The edges as candidates, with their costs if the file has a `cost` column.
    pub fn candidates(&self, graph: &Graph) -> PlainResult<Candidates> {
        Ok(self.links.candidates(graph).map_err(|error| self.locate(error.into()))?)
    }

    /// Gives a fault about one of these edges its file and line.
    pub(crate) fn locate(&self, fault: Fault) -> Failure {
        match fault.kind {
            FaultKind::Edit(index) => Failure::Content {
                file: self.file.clone(),
                line: self.lines.get(index).copied(),
                message: fault.message,
            },
            _ => fault.into(),
        }
    }
}

impl ListReader<'_> {
    /// Reads a list of links of this `kind`. Every node must be in the graph.
    pub fn links(&self, path: &Path, kind: ListKind, notes: &mut Vec<Message>) -> Result<EdgeList> {
        let link = |ends: &[Cell<'_>], _: &[Cell<'_>]| {
            Ok(Edit::new(self.find(ends[0], EdgeEnd::Source)?, self.find(ends[1], EdgeEnd::Target)?))
        };
        let list = self.read_file(path, kind, notes, link)?;
        let mut found = EdgeList { file: list.file, ..EdgeList::default() };
        for &(role, _) in &list.numbers {
            *found.links.column(role) = Some(Vec::new());
        }
        for (at, row) in list.rows.iter().enumerate() {
            let back = Edit::new(row.value.target, row.value.source);
            for link in [row.value, back].into_iter().take(self.links_of_row(row.is_mutual)) {
                found.links.links.push(link);
                found.lines.push(row.line);
                for (role, values) in &list.numbers {
                    found.links.column(*role).get_or_insert_default().push(values[at]);
                }
            }
        }
        Ok(found)
    }

    /// A row that counts both ways is two links, unless links are mutual anyway or run one way only.
    pub(crate) fn links_of_row(&self, is_mutual: bool) -> usize {
        let is_two = is_mutual && self.graph.direction() != Direction::Undirected && !self.graph.is_two_mode();
        1 + usize::from(is_two)
    }
}
