//! Files about a graph that has been read: candidates, forbidden and removable links, and sets of nodes.

use std::path::Path;

use fairtop::{Candidates, Direction, Edit, Fault, FaultKind, Graph, Message, NodeId, message};

use crate::columns::Role;
use crate::columns::vocabulary::is_heading;
use crate::edge_file::{is_mutual, missing_end};
use crate::error::quoted;
use crate::failure::{Failure, Result};
use crate::formats::{self, Document, Input, Origin};
use crate::spelling::{self, is_number};
use crate::table::{Cell, Shape, Table, Visitor};
use crate::{Error, Layout, csv, graph_file};

/// The columns that may go with a link.
const QUANTITIES: [(Role, &str); 3] =
    [(Role::Cost, "cost"), (Role::Weight, "weight"), (Role::Acceptance, "acceptance")];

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
    pub fn candidates(&self, graph: &Graph) -> fairtop::Result<Candidates> {
        let links = &self.links;
        let mut candidates = match &self.costs {
            Some(costs) => Candidates::with_costs(graph, links, costs)?,
            None => Candidates::new(graph, links),
        };
        if let Some(weights) = self.weights.as_ref().filter(|_| graph.is_weighted()) {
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

    /// The edges as candidates, with their costs if the file has a `cost` column.
    pub fn candidates(&self, graph: &Graph) -> crate::Result<Candidates> {
        self.links.candidates(graph).map_err(|error| self.blame(error))
    }

    /// Gives an error about one of these edges its file and line.
    pub fn blame(&self, error: fairtop::Error) -> Error {
        blame(&self.file, &self.lines, error.into()).into()
    }

    pub(crate) fn lines(&self) -> &[usize] {
        &self.lines
    }

    /// A row that counts both ways is two links, unless the graph's links are mutual anyway.
    fn collect(file: String, graph: &Graph, roles: &[Role], rows: impl Iterator<Item = Listed>) -> Self {
        let mut list = Self { file, ..Self::default() };
        for &role in roles {
            *list.links.column(role) = Some(Vec::new());
        }
        for Listed { line, link, mutual, values } in rows {
            let back = Edit::new(link.target, link.source);
            for link in
                [link, back].into_iter().take(1 + usize::from(mutual && graph.direction() != Direction::Undirected))
            {
                list.links.links.push(link);
                list.lines.push(line);
                for (&role, value) in roles.iter().zip(values) {
                    list.links.column(role).get_or_insert_default().push(value);
                }
            }
        }
        list
    }
}

pub(crate) fn blame(file: &str, lines: &[usize], fault: Fault) -> Failure {
    match fault.kind {
        FaultKind::Edit(index) => {
            Failure::Content { file: file.to_owned(), line: lines.get(index).copied(), message: fault.message }
        }
        _ => fault.into(),
    }
}

/// Finds a name as fairtop writes it, or as it stands.
pub(crate) fn find(graph: &Graph, cell: Cell<'_>) -> Result<NodeId, Message> {
    let found = match cell {
        Cell::Natural(number) => graph.find_number(number),
        _ => csv::unguarded(&cell.text()).and_then(|name| graph.find(name)).or_else(|| graph.find(&cell.text())),
    };
    found.ok_or_else(|| format!("unknown node {}: it is not in the graph", quoted(&cell.text())).into())
}

fn quantity(role: Role, cell: Cell<'_>) -> Result<f64, Message> {
    let text = cell.text();
    let (number, rule) = match role {
        Role::Acceptance => {
            let share = spelling::number(&text).or_else(|| fairtop::parse_share(&text));
            (share.filter(|share| (0.0..=1.0).contains(share)), "a share from 0 to 1")
        }
        _ => {
            (spelling::number(&text).filter(|number| *number > 0.0 && number.is_finite()), "a positive, finite number")
        }
    };
    let noun = QUANTITIES.iter().find(|known| known.0 == role).map_or("", |known| known.1);
    number.ok_or_else(|| format!("the {noun} {} is not {rule}", quoted(&text)).into())
}

#[derive(Clone, Copy)]
struct Listed {
    line: usize,
    link: Edit,
    mutual: bool,
    values: [f64; QUANTITIES.len()],
}

/// Turns each row of a list into a value.
struct Collector<'a, T, F> {
    parse: &'a F,
    rows: Vec<(usize, T)>,
}

impl<T: Send, F: Fn(usize, &[Cell<'_>]) -> Result<T, Message> + Sync> Visitor for Collector<'_, T, F> {
    #[inline]
    fn row(&mut self, line: usize, cells: &[Cell<'_>]) -> Result<(), Message> {
        self.rows.push((line, (self.parse)(line, cells)?));
        Ok(())
    }
}

/// All rows of a list with their lines, in order. Its first `ends` columns name nodes. Its first row
/// is a header only if that is certain: an unknown name there is more likely a mistake.
pub(crate) fn rows<T: Send>(
    table: &mut Table,
    columns: &[usize],
    ends: usize,
    graph: &Graph,
    notes: &mut Vec<Message>,
    parse: impl Fn(usize, &[Cell<'_>]) -> Result<T, Message> + Sync,
) -> Result<Vec<(usize, T)>> {
    let collector = || Collector { parse: &parse, rows: Vec::new() };
    let is_node = |name: &str| find(graph, Cell::Text(name)).is_ok();
    let names = table.about.first.as_ref().map(|row| row.pick(&columns[..ends])).unwrap_or_default();
    let unknown = names.iter().all(|name| !is_node(name) && !is_number(name));
    let is_above_numbers = columns[..ends].iter().all(|&at| table.about.is_numeric(at));
    let are_headings = names.iter().all(|name| is_heading(name));
    let is_header =
        table.about.header.unwrap_or(names == csv::EDIT_HEADER || (unknown && (are_headings || is_above_numbers)));
    if let Some(first) =
        table.about.first.as_ref().filter(|_| is_header && table.about.header.is_none() && !are_headings)
    {
        table.about.note_at(first.line, "read as a header");
    }
    let mut rest = collector();
    table.settle_first_row(is_header, columns, &mut rest)?;
    let parts = table.scan(columns, collector)?;
    // Nodes may be called like the header.
    if !unknown && let Some(first) = &table.about.first {
        for &line in &table.repeats {
            table.visit(&crate::columns::Row { line, ..first.clone() }, columns, &mut rest)?;
        }
    }
    for row in table.held.iter().filter(|row| is_node(&row.fields[0])) {
        table.visit(row, columns, &mut rest)?;
    }
    notes.append(&mut table.about.notes);
    let mut rows: Vec<_> = parts.into_iter().chain([rest]).flat_map(|part| part.rows).collect();
    rows.sort_by_key(|&(line, _)| line);
    Ok(rows)
}

impl Layout {
    pub(crate) fn open_list(&self, origin: Origin, shape: Shape, notes: &mut Vec<Message>) -> Result<Input> {
        formats::open(origin, shape, &Self { format: None, sheets: Vec::new(), ..self.clone() }, notes)
    }

    /// Like [`read_edge_list`](Self::read_edge_list), with a [`Failure`].
    pub fn load_edge_list(&self, path: &Path, graph: &Graph, notes: &mut Vec<Message>) -> Result<EdgeList> {
        let origin = Origin::of(path, &self.monitor)?;
        let file = origin.name().to_owned();
        let input = self.open_list(origin, Shape::Edges, notes)?;
        self.edge_list(file, input, graph, notes)
    }

    pub(crate) fn edge_list(
        &self,
        file: String,
        input: Input,
        graph: &Graph,
        notes: &mut Vec<Message>,
    ) -> Result<EdgeList> {
        let (mut table, matrix) = match input {
            Input::Table(table, matrix) => (table, matrix),
            Input::Document(document) => return from_document(file, &document, graph),
        };
        let chosen = table.about.edge_columns(&self.for_list(&table.about))?;
        let found = QUANTITIES.iter().filter_map(|&(role, _)| Some((role, table.about.usual(role)?)));
        let is_used =
            |&(role, at): &(Role, usize)| !chosen.ends.contains(&at) && (role != Role::Weight || graph.is_weighted());
        let (roles, extras): (Vec<Role>, Vec<usize>) = found.filter(is_used).unzip();
        let columns: Vec<usize> = chosen.ends.into_iter().chain(extras).chain(chosen.direction).collect();
        if columns.len() > 2 {
            table.about.header = Some(true);
        } else if (2..table.about.width).len() > usize::from(table.about.is_index(0)) {
            table.about.note("only two columns are used; a column of costs needs the heading \"cost\"");
        }
        let all_mutual = matrix.map_or(table.says_undirected, |matrix| matrix.symmetric);
        let parse = |line: usize, cells: &[Cell<'_>]| {
            missing_end(cells)?;
            let link = Edit::new(find(graph, cells[0])?, find(graph, cells[1])?);
            let mut values = [0.0; QUANTITIES.len()];
            for ((value, &role), &cell) in values.iter_mut().zip(&roles).zip(&cells[2..]) {
                *value = quantity(role, cell)?;
            }
            let mutual = if chosen.direction.is_some() { is_mutual(cells)? } else { all_mutual };
            Ok(Listed { line, link, mutual, values })
        };
        let rows = rows(&mut table, &columns, 2, graph, notes, parse)?;
        matrix.map_or(Ok(()), |matrix| matrix.check(&mut table))?;
        Ok(EdgeList::collect(file, graph, &roles, rows.into_iter().map(|(_, row)| row)))
    }

    /// Like [`read_nodes`](Self::read_nodes), with a [`Failure`].
    pub fn load_nodes(&self, path: &Path, graph: &Graph, notes: &mut Vec<Message>) -> Result<Vec<NodeId>> {
        let origin = Origin::of(path, &self.monitor)?;
        let file = origin.name().to_owned();
        let Input::Table(mut table, None) = self.open_list(origin, Shape::Nodes, notes)? else {
            return Err(Failure::about(&file, "expected a list of nodes, one to a row, not a graph"));
        };
        let column = table.about.node_column(self);
        table.about.refuse_mask(column)?;
        let rows = rows(&mut table, &[column], 1, graph, notes, |_, cells| find(graph, cells[0]))?;
        Ok(rows.into_iter().map(|(_, node)| node).collect())
    }
}

fn from_document(file: String, document: &Document, graph: &Graph) -> Result<EdgeList> {
    let names = graph_file::names(&file, document, None, |name| graph.find(name).is_some())?;
    let found = QUANTITIES.iter().filter(|(role, _)| *role != Role::Weight || graph.is_weighted());
    let found = found.filter_map(|&(role, name)| Some((role, document.edge_values(&name.into())?)));
    let (roles, columns): (Vec<Role>, Vec<Vec<&str>>) = found.unzip();
    let mut rows = Vec::new();
    for (at, edge) in document.edges.iter().enumerate() {
        let blame = |fault: Message| Failure::at(&file, edge.place, message!(fault));
        let [source, target] = edge.ends.map(|node| find(graph, Cell::Text(names[node as usize])).map_err(blame));
        let mut values = [0.0; QUANTITIES.len()];
        for ((value, &role), column) in values.iter_mut().zip(&roles).zip(&columns) {
            *value = quantity(role, Cell::Text(column[at])).map_err(blame)?;
        }
        rows.push(Listed { line: edge.place, link: Edit::new(source?, target?), mutual: edge.mutual, values });
    }
    Ok(EdgeList::collect(file, graph, &roles, rows.into_iter()))
}
