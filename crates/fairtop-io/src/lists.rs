//! The one reader of lists about a graph: of nodes, of links and of edits, in any format.

use std::path::Path;

use fairtop::{Graph, Groups, Message, NodeId, NoteCode};
use rayon::prelude::*;

use crate::columns::vocabulary::is_heading;
use crate::columns::{
    ListColumns, ListKind, NumberColumn, Numeral, Role, Row, Unused, counts_both_ways, unused_column,
};
use crate::edge_file::missing_end;
use crate::failure::{Failure, Result};
use crate::formats::{self, Document, Input, Origin};
use crate::graph_file::{self, GraphFile};
use crate::labels::repeats_label;
use crate::spelling::{is_number, quoted, respelt_integer};
use crate::stamp::unchanged;
use crate::table::{Cell, Shape, Table, Visitor};
use crate::{Layout, csv};

/// The most columns of numbers in a list: cost, weight and acceptance.
const MOST_NUMBERS: usize = 3;

/// Which kind of node a name stands for. It matters only in a two-mode graph.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum EdgeEnd {
    /// A node that links.
    Source,
    /// A node that is linked to.
    Target,
    /// Every node of that name.
    Both,
}

/// Reads the lists that go with a graph.
#[derive(Debug, Clone, Copy)]
pub struct ListReader<'a> {
    pub(crate) layout: &'a Layout,
    pub(crate) graph: &'a Graph,
    groups: Option<&'a Groups>,
}

pub(crate) struct ListRow<T> {
    pub(crate) line: usize,
    pub(crate) value: T,
    pub(crate) is_mutual: bool,
}

/// A list in the order of its file.
pub(crate) struct ParsedList<T> {
    pub(crate) file: String,
    pub(crate) rows: Vec<ListRow<T>>,
    /// Its columns of numbers. A value that may be missing, and is, is NaN.
    pub(crate) numbers: Vec<(Role, Vec<f64>)>,
}

/// Makes a row's value from its ends, and from its action and old target, which are empty where it has none.
pub(crate) trait ParseRow<T>: Fn(&[Cell<'_>], &[Cell<'_>]) -> Result<T, Message> + Sync {}
impl<T, F: Fn(&[Cell<'_>], &[Cell<'_>]) -> Result<T, Message> + Sync> ParseRow<T> for F {}

/// The place of a column among the words that a row is parsed from.
fn word_position(role: Role) -> Option<usize> {
    [Role::Action, Role::OldTarget].iter().position(|&word| word == role)
}

/// Takes the ends, the other used columns, the direction, and then the unused columns.
struct ListCollector<'a, T, F> {
    reader: ListReader<'a>,
    columns: &'a ListColumns,
    parse: &'a F,
    all_mutual: bool,
    /// For each unused column, whether it is taken for labels where the groups are not known.
    headed_as_labels: &'a [bool],
    numbers: Vec<NumberColumn>,
    unused: Vec<Unused>,
    rows: Vec<ListRow<T>>,
    /// Each row's line and numbers, if the list has any.
    numerals: Vec<(usize, [Numeral; MOST_NUMBERS])>,
}

impl<T: Send, F: ParseRow<T>> Visitor for ListCollector<'_, T, F> {
    #[inline]
    fn row(&mut self, line: usize, cells: &[Cell<'_>]) -> Result<(), Message> {
        let (ends, rest) = cells.split_at(self.columns.ends.len());
        let (used, rest) = rest.split_at(self.columns.roles.len());
        let (direction, unused) = rest.split_at(usize::from(self.columns.direction.is_some()));
        if ends.len() == 2 {
            missing_end(ends)?;
        }
        let mut words = [Cell::Text(""); 2];
        let mut numerals = [Numeral::ABSENT; MOST_NUMBERS];
        let mut next_number = 0;
        for (&(role, _), &cell) in self.columns.roles.iter().zip(used) {
            if let Some(at) = word_position(role) {
                words[at] = cell;
            } else {
                numerals[next_number] = self.numbers[next_number].read(line, cell)?;
                next_number += 1;
            }
        }
        for ((seen, cell), &is_headed) in self.unused.iter_mut().zip(unused).zip(self.headed_as_labels) {
            let value = cell.text();
            seen.see(&value, seen.may_repeat_labels() && self.reader.is_label(ends, &value).unwrap_or(is_headed));
        }
        let is_mutual = direction.first().map_or(Ok(self.all_mutual), |cell| counts_both_ways(&cell.text()))?;
        self.rows.push(ListRow { line, value: (self.parse)(ends, &words)?, is_mutual });
        self.numerals.extend((next_number > 0).then_some((line, numerals)));
        Ok(())
    }
}

impl<'a> ListReader<'a> {
    /// With the `groups`, a column that only repeats their labels is known as such.
    pub fn new(layout: &'a Layout, graph: &'a Graph, groups: Option<&'a Groups>) -> Self {
        Self { layout, graph, groups }
    }

    /// Reads a set of nodes, one to a row. Every node must be in the graph.
    pub fn nodes(&self, path: &Path, side: EdgeEnd, notes: &mut Vec<Message>) -> Result<Vec<NodeId>> {
        let nodes = |ends: &[Cell<'_>], _: &[Cell<'_>]| {
            let namesake = if side == EdgeEnd::Both && self.graph.is_two_mode() {
                self.look_up(ends[0], EdgeEnd::Source)
            } else {
                None
            };
            Ok([Some(self.find(ends[0], side)?), namesake])
        };
        let list = self.read_file(path, ListKind::Nodes, notes, nodes)?;
        Ok(list.rows.into_iter().flat_map(|row| row.value).flatten().collect())
    }

    /// Finds a name as fairtop writes it, as it stands, or as a whole number that has been a float.
    fn look_up(&self, cell: Cell<'_>, side: EdgeEnd) -> Option<NodeId> {
        let graph = self.graph;
        if let Cell::Natural(number) = cell
            && !graph.is_two_mode()
        {
            return graph.find_number(number);
        }
        let find = |name: &str| match side {
            EdgeEnd::Source => graph.find_source(name),
            EdgeEnd::Target => graph.find(name),
            EdgeEnd::Both => graph.find(name).or_else(|| graph.find_source(name)),
        };
        let text = cell.text();
        csv::unguarded(&text)
            .and_then(find)
            .or_else(|| find(&text))
            .or_else(|| find(&respelt_integer(&text)?.to_string()))
    }

    pub(crate) fn find(&self, cell: Cell<'_>, side: EdgeEnd) -> Result<NodeId, Message> {
        self.look_up(cell, side).ok_or_else(|| unknown_node(self.graph, &cell.text(), side))
    }

    fn is_node(&self, name: &str) -> bool {
        self.look_up(Cell::Text(name), EdgeEnd::Both).is_some()
    }

    /// Whether `value` is the label of one of the `ends`, if the groups are known.
    fn is_label(&self, ends: &[Cell<'_>], value: &str) -> Option<bool> {
        let groups = self.groups?;
        let mut nodes = ends.iter().filter_map(|&end| self.look_up(end, EdgeEnd::Both));
        Some(nodes.any(|node| repeats_label(groups.name(groups.of(node)), value)))
    }

    /// Like [`read`](Self::read), from a file or a folder.
    pub(crate) fn read_file<T: Send>(
        &self,
        path: &Path,
        kind: ListKind,
        notes: &mut Vec<Message>,
        parse: impl ParseRow<T>,
    ) -> Result<ParsedList<T>> {
        unchanged([path], || self.read(Origin::of(path, &self.layout.monitor)?, kind, notes, parse))
    }

    /// Reads a list of any kind, and accounts for each of its columns.
    pub(crate) fn read<T: Send>(
        &self,
        origin: Origin,
        kind: ListKind,
        notes: &mut Vec<Message>,
        parse: impl ParseRow<T>,
    ) -> Result<ParsedList<T>> {
        let file = origin.name().to_owned();
        let shape = if kind == ListKind::Nodes { Shape::Nodes } else { Shape::Edges };
        let layout =
            Layout { format: None, sheets: Vec::new(), members: Vec::new(), header: None, ..self.layout.clone() };
        match formats::open(origin, shape, &layout, notes)? {
            Input::Table(_, Some(_)) | Input::Document(_) if kind == ListKind::Nodes => {
                Err(Failure::about(&file, "expected a list of nodes, one to a row, not a graph"))
            }
            Input::Table(mut table, matrix) => {
                let all_mutual = matrix.map_or(table.says_undirected, |matrix| matrix.symmetric);
                let list = self.read_table(&mut table, kind, all_mutual, &parse)?;
                matrix.map_or(Ok(()), |matrix| matrix.check(&mut table))?;
                notes.append(&mut table.about.notes);
                Ok(list)
            }
            Input::Document(document) => self.read_document(file, &document, kind, notes, &parse),
        }
    }

    fn read_table<T: Send, F: ParseRow<T>>(
        &self,
        table: &mut Table,
        kind: ListKind,
        all_mutual: bool,
        parse: &F,
    ) -> Result<ParsedList<T>> {
        let chosen = table.about.list_columns(self.layout, kind, self.graph.is_weighted())?;
        let used = chosen.ends.iter().copied().chain(chosen.roles.iter().map(|&(_, at)| at)).chain(chosen.direction);
        let columns: Vec<usize> = used.chain(chosen.unused.iter().copied()).collect();
        let quantities = chosen.roles.iter().filter_map(|&(role, _)| Some((role, kind.quantity(role)?)));
        let (roles, fresh_numbers): (Vec<Role>, Vec<NumberColumn>) =
            quantities.map(|(role, quantity)| (role, table.numbers(quantity, self.layout))).unzip();
        let headed_as_labels: Vec<bool> = chosen.unused.iter().map(|&at| table.about.is_headed_as_labels(at)).collect();
        let collector = || ListCollector {
            reader: *self,
            columns: &chosen,
            parse,
            all_mutual,
            headed_as_labels: &headed_as_labels,
            numbers: fresh_numbers.clone(),
            unused: vec![Unused::default(); chosen.unused.len()],
            rows: Vec::new(),
            numerals: Vec::new(),
        };

        let mut whole = collector();
        let is_header = self.judge_first_row(table, &chosen.ends, kind);
        table.settle_first_row(is_header, &columns, &mut whole)?;
        let parts = table.scan(&columns, collector)?;
        // Nodes may be called like the header.
        if let Some(first) = &table.about.first
            && first.pick(&chosen.ends).iter().any(|name| self.is_node(name) || is_number(name))
        {
            for &line in &table.repeats {
                table.visit(&Row { line, ..first.clone() }, &columns, &mut whole)?;
            }
        }
        for row in table.held.iter().filter(|row| self.is_node(&row.fields[0])) {
            table.visit(row, &columns, &mut whole)?;
        }
        for part in parts {
            whole.absorb(part);
        }

        for (&at, seen) in chosen.unused.iter().zip(&whole.unused) {
            table.about.pass_over(kind, at, seen)?;
        }
        if table.has_extras {
            table
                .about
                .note(NoteCode::ColumnUnused, "some rows have more columns than the others, and those are not used");
        }
        let file = table.about.name.clone();
        whole.rows.par_sort_by_key(|row| row.line);
        whole.numerals.par_sort_by_key(|&(line, _)| line);
        let mut numbers = Vec::new();
        for (at, (role, column)) in roles.into_iter().zip(&whole.numbers).enumerate() {
            let mark = column.settle().map_err(|fault| Failure::of_numbers(&file, fault))?;
            numbers.push((role, whole.numerals.iter().map(|(_, numerals)| numerals[at].under(mark)).collect()));
        }
        Ok(ParsedList { file, rows: whole.rows, numbers })
    }

    /// Whether the first row is a header. An unknown name there is more likely a mistake, unless something shows
    /// otherwise. Edits may name nodes that have gone, so there a header would pass for one.
    fn judge_first_row(&self, table: &mut Table, ends: &[usize], kind: ListKind) -> bool {
        let about = &mut table.about;
        let (None, Some(first)) = (about.header, about.first.clone()) else {
            return about.header.unwrap_or(false);
        };
        let names = first.pick(ends);
        let are_unknown = names.iter().all(|name| !self.is_node(name) && !is_number(name));
        if names == csv::EDIT_HEADER || (are_unknown && names.iter().all(|name| is_heading(name))) {
            return true;
        }
        let is_above_numbers = ends.iter().all(|&at| about.is_numeric(at)) || about.has_word_above_numbers(ends);
        let is_header = are_unknown && (is_above_numbers || (kind == ListKind::Edits && !about.sample.is_empty()));
        if is_header {
            about.note_at(first.line, format!("{} is read as a header", quoted(&names.join(" "))));
        }
        is_header
    }

    fn read_document<T>(
        &self,
        file: String,
        document: &Document,
        kind: ListKind,
        notes: &mut Vec<Message>,
        parse: &impl ParseRow<T>,
    ) -> Result<ParsedList<T>> {
        let graph_file = GraphFile { file: &file, document, layout: self.layout };
        let names = graph_file::names(&file, document, None, |name| self.is_node(name))?;
        let attributes: Vec<&str> = document.edge_attribute_names().collect();
        let mut used = Vec::new();
        let mut numbers = Vec::new();
        let mut words = [None, None];
        for &role in kind.roles(self.graph.is_weighted()) {
            let like_edges = if role == Role::Weight { self.layout.weight.as_ref() } else { None };
            let Some(at) = role.among(&attributes).or_else(|| graph_file.weight_attribute(like_edges?)) else {
                continue;
            };
            used.push(at);
            if let Some(word) = word_position(role) {
                words[word] = Some(document.edge_values(at));
            } else if let Some(quantity) = kind.quantity(role) {
                numbers.push((role, graph_file.numbers(at, quantity, notes)?));
            }
        }
        for (at, name) in attributes.iter().enumerate().filter(|(at, name)| !used.contains(at) && **name != "id") {
            let mut seen = Unused::default();
            for value in document.edge_values(at) {
                seen.see(value, false);
            }
            let note = unused_column(kind, &quoted(name), name, &seen).map_err(|fault| Failure::about(&file, fault))?;
            notes.extend(note.map(|note| fairtop::message!(NoteCode::ColumnUnused, "{file}: ", note)));
        }
        let mut rows = Vec::new();
        for (at, edge) in document.edges.iter().enumerate() {
            let ends = edge.ends.map(|node| Cell::Text(names[node as usize]));
            let words = words.each_ref().map(|values| Cell::Text(values.as_ref().map_or("", |values| values[at])));
            let value = parse(&ends, &words).map_err(|fault| Failure::at(&file, edge.place, fault))?;
            rows.push(ListRow { line: edge.place, value, is_mutual: edge.mutual });
        }
        Ok(ParsedList { file, rows, numbers })
    }
}

impl<T, F> ListCollector<'_, T, F> {
    fn absorb(&mut self, part: Self) {
        for (own, other) in self.numbers.iter_mut().zip(&part.numbers) {
            own.absorb(other);
        }
        for (own, other) in self.unused.iter_mut().zip(&part.unused) {
            own.absorb(other);
        }
        self.rows.extend(part.rows);
        self.numerals.extend(part.numerals);
    }
}

pub(crate) fn unknown_node(graph: &Graph, name: &str, side: EdgeEnd) -> Message {
    let place = match side {
        EdgeEnd::Source if graph.is_two_mode() => "among the sources of the graph",
        EdgeEnd::Target if graph.is_two_mode() => "among the targets of the graph",
        _ => "in the graph",
    };
    format!("unknown node {}: it is not {place}", quoted(name)).into()
}
