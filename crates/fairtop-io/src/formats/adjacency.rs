//! Adjacency matrices and adjacency lists in delimited text: telling them from edge lists, and reading them.

use std::borrow::Cow;

use fairtop::{Message, Param, message};
use foldhash::HashSet;

use super::document::{Document, Weights};
use crate::columns::{Evidence, Numeral};
use crate::failure::Result;
use crate::layout::Format;
use crate::spelling::{is_missing, is_number, quoted};
use crate::table::Table;

/// A square of numbers with a zero diagonal is a matrix from this size on. Below, it may be edges with weights.
const SURELY_A_MATRIX: usize = 4;
/// Rows of this many names, each row with its own first, are more likely lists than edges with attributes.
const WIDE_LIST: usize = 5;

/// How much a table looks like an adjacency matrix.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum MatrixLikeness {
    /// It is none.
    None,
    /// It is a square of numbers that could also be a few edges.
    Possible,
    /// It is a square of numbers that no edge list would be.
    Likely,
    /// Its columns are headed by the names of its rows.
    Labelled,
}

impl MatrixLikeness {
    fn of(rows: &[&[String]], width: usize) -> Self {
        if has_matching_names(rows) {
            return Self::Labelled;
        }
        let Some(entries) = square(rows) else { return Self::None };
        let cells = || (0..entries.len()).flat_map(|row| (0..entries.len()).map(move |column| (row, column)));
        let is_binary = entries.iter().flatten().all(|&entry| entry == 0.0 || entry == 1.0);
        let is_hollow = (0..entries.len()).all(|at| entries[at][at] == 0.0);
        // Below a header, a few edges with an index or a weight are symmetric by chance.
        let is_symmetric =
            entries.len() == rows.len() && cells().all(|(row, column)| entries[row][column] == entries[column][row]);
        let has_fractional_ends = entries.iter().flat_map(|row| row.iter().take(2)).any(|entry| entry.fract() != 0.0);
        if (is_binary || is_hollow) && width >= SURELY_A_MATRIX {
            Self::Likely
        } else if width > 2 && (is_binary || is_hollow || is_symmetric || has_fractional_ends) {
            Self::Possible
        } else {
            Self::None
        }
    }
}

impl Evidence {
    /// How much the table looks like an adjacency matrix.
    pub fn matrix_likeness(&self) -> MatrixLikeness {
        let rows = self.first.iter().map(|row| &row.fields).chain(&self.sample);
        MatrixLikeness::of(&Vec::from_iter(rows.map(Vec::as_slice)), self.width)
    }
}

fn entry(text: &str) -> Option<f64> {
    Numeral::parse(text).map(|(numeral, _)| numeral.any())
}

/// What the rows of a table stand for, if that is clear.
pub(crate) fn detect(table: &Table) -> Result<Format> {
    let about = &table.about;
    if !table.is_text() {
        return Ok(Format::Edges);
    }
    let Some(first) = &about.first else { return Ok(Format::Edges) };
    let titles = table.titles.iter().map(|row| &row.fields);
    let rows: Vec<&[String]> = titles.chain([&first.fields]).chain(&about.sample).map(Vec::as_slice).collect();
    let doubt = |what: &str, format: &str| {
        Err(about.fault(message!(
            "it looks like {what}; give ",
            Param::Format,
            " {format}, or if it is an edge list, ",
            Param::Format,
            " edges"
        )))
    };
    match MatrixLikeness::of(&rows, about.width) {
        MatrixLikeness::Labelled | MatrixLikeness::Likely => return Ok(Format::Matrix),
        MatrixLikeness::Possible => return doubt("an adjacency matrix", "matrix"),
        MatrixLikeness::None => {}
    }
    if is_metis(&rows) {
        return Err(about.fault(message!(
            "it looks like METIS, whose adjacency lists are not read; convert it to an edge list, or if it is one, give ",
            Param::Format,
            " edges"
        )));
    }
    if about.header != Some(true) && is_adjacency_list(&rows, about.width) {
        return doubt("an adjacency list, with all the targets of a node in its row", "adjacency-list");
    }
    Ok(Format::Edges)
}

/// Whether the header names the rows, above numbers.
fn has_matching_names(rows: &[&[String]]) -> bool {
    let [header, body @ ..] = rows else { return false };
    let Some(width) = body.first().map(|row| row.len()).filter(|&width| width > 2 && header.len() + 1 >= width) else {
        return false;
    };
    let names = &header[header.len() + 1 - width..];
    let is_whole =
        body.len() == names.len() || body.len() + 1 >= crate::columns::SAMPLE_ROWS && body.len() < names.len();
    let headings: HashSet<&str> = names.iter().map(String::as_str).collect();
    let row_names: HashSet<&str> = body.iter().filter_map(|row| row.first()).map(String::as_str).collect();
    let fits = |(row, name): (&&[String], &String)| {
        let is_named = headings.contains(row[0].as_str()) || name.strip_prefix(['X', 'V']) == Some(&row[0]);
        row.len() == width && is_named && row[1..].iter().all(|text| is_missing(text) || entry(text).is_some())
    };
    let has_corner = header.len() < width || !is_number(&header[0]);
    // `,0,1` above rows 0 and 1 is also how pandas writes two edges.
    let is_indexed_pair = width == 3 && names == ["0", "1"];
    is_whole && has_corner && !is_indexed_pair && row_names.len() == body.len() && body.iter().zip(names).all(fits)
}

/// The entries, if the rows are as many as their numbers.
fn square(rows: &[&[String]]) -> Option<Vec<Vec<f64>>> {
    let width = rows.last()?.len();
    // A header like `0,1,2` or `a,b,c` may stand above them.
    let has_header = rows.len() == width + 1 && width > 3 || entry(rows[0].first()?).is_none();
    let rows = &rows[usize::from(has_header)..];
    let is_whole = rows.len() == width || rows.len() + 1 >= crate::columns::SAMPLE_ROWS && rows.len() < width;
    if !is_whole || rows.iter().any(|row| row.len() != width) {
        return None;
    }
    rows.iter().map(|row| row.iter().map(|text| entry(text)).collect()).collect()
}

/// Whether a line of counts stands above uneven rows of node numbers that agree with it.
fn is_metis(rows: &[&[String]]) -> bool {
    let numbers = |row: &[String]| row.iter().map(|field| field.parse::<usize>().ok()).collect::<Option<Vec<_>>>();
    let Some(rows) = rows.iter().map(|row| numbers(row)).collect::<Option<Vec<_>>>() else { return false };
    let [counts, body @ ..] = &rows[..] else { return false };
    let (&[nodes, edges] | &[nodes, edges, 0]) = &counts[..] else { return false };
    let is_uneven = body.iter().any(|row| row.len() != body[0].len());
    let is_in_range = body.iter().flatten().all(|node| (1..=nodes).contains(node));
    let is_mirrored = || {
        let lists_back = |(row, node): (&Vec<usize>, usize)| {
            row.iter().all(|&other| other != node && body.get(other - 1).is_none_or(|back| back.contains(&node)))
        };
        body.iter().zip(1..).all(lists_back)
    };
    let is_whole = body.len() <= nodes && body.iter().map(Vec::len).sum::<usize>() == 2 * edges;
    let is_start = rows.len() >= crate::columns::SAMPLE_ROWS && nodes >= body.len();
    is_in_range
        && body.len() > 2
        && (is_whole && (is_uneven || is_mirrored()) || is_start && is_uneven && is_mirrored())
}

/// Whether each row has its own first name, and goes on with as many further names as it likes.
fn is_adjacency_list(rows: &[&[String]], width: usize) -> bool {
    let filled = |row: &[String]| row.iter().filter(|field| !field.is_empty()).count();
    let firsts: HashSet<&str> = rows.iter().map(|row| row[0].as_str()).collect();
    let early: HashSet<&str> = rows.iter().flat_map(|row| row.iter().take(2)).map(String::as_str).collect();
    let late: Vec<&str> =
        rows.iter().flat_map(|row| row.iter().skip(2)).map(String::as_str).filter(|field| !field.is_empty()).collect();
    let is_integer = |field: &str| field.parse::<u64>().is_ok();
    let all_integers = early.iter().chain(&late).all(|field| is_integer(field));
    let lengths: HashSet<usize> = rows.iter().map(|row| filled(row)).filter(|&length| length > 1).collect();
    let is_sample = rows.len() >= crate::columns::SAMPLE_ROWS;
    let are_names = 2 * late.iter().filter(|field| early.contains(*field)).count() > late.len();
    let lists_each_once = rows
        .iter()
        .all(|row| row.iter().filter(|field| !field.is_empty()).collect::<HashSet<_>>().len() == filled(row));
    let is_ragged = lengths.len() > 1 && (are_names || all_integers && (is_sample || lengths.len() > 2));
    let is_wide = width >= WIDE_LIST && lists_each_once && (are_names || all_integers && is_sample);
    // One name too many is a name that fell apart, and reading the edges says in which line.
    let has_one_stray = filled(rows[0]) == 2 && width == 2 && matches!(late[..], [name] if !is_number(name));
    let has_own_firsts = firsts.len() == rows.len() && !firsts.contains("");
    has_own_firsts && rows.len() > 2 && !late.is_empty() && !has_one_stray && (is_ragged || is_wide)
}

pub(crate) fn read_lists(table: &mut Table, has_header: bool) -> Result<Document> {
    let mut document = Document::default();
    document.is_tabular = true;
    let mut skips = has_header;
    table.each_row(|line, fields| {
        if std::mem::take(&mut skips) {
            return Ok(());
        }
        let source = fields[0].strip_suffix(':').unwrap_or(&fields[0]);
        if source.is_empty() {
            return Err("the row has no node".into());
        }
        let source = document.node(source);
        for target in fields[1..].iter().filter(|field| !field.is_empty()) {
            let ends = [source, document.node(target)];
            document.add_edge(ends, false, line);
        }
        Ok(())
    })?;
    Ok(document)
}

/// Nodes go by the names in the header, or else count from 0. Entries are the attribute `weight`.
pub(crate) fn read_matrix(table: &mut Table) -> Result<Document> {
    // A header one field short was taken for a title.
    let title = table.titles.pop().map(|row| row.fields);
    table.about.notes.clear();
    let width = table.about.sample.first().or(table.about.first.as_ref().map(|row| &row.fields)).map_or(0, Vec::len);
    let mut matrix = MatrixRows { document: Document::default(), width, rows: 0 };
    let mut header = title.filter(|names| names.len() + 1 == width);
    let mut is_first = header.is_none();
    let rows_below = table.about.sample.len();
    table.each_row(|line, fields| {
        let is_header =
            fields.len() < width || rows_below == width || fields.iter().any(|field| entry(field).is_none());
        if std::mem::take(&mut is_first) && is_header {
            let has_corner = fields.len() == width && (fields[0].is_empty() || rows_below != width);
            header = Some(fields.iter().skip(usize::from(has_corner)).map(|name| name.to_string()).collect());
            return Ok(());
        }
        matrix.take(line, fields, header.as_deref())
    })?;
    let nodes = header.map_or(width, |names| names.len());
    if matrix.rows != nodes {
        return Err(table
            .about
            .fault(format!("the matrix has {} rows and {nodes} columns, so it is not square", matrix.rows)));
    }
    matrix.document.weights = Weights::Unnamed;
    matrix.document.is_tabular = true;
    Ok(matrix.document)
}

struct MatrixRows {
    document: Document,
    width: usize,
    rows: usize,
}

impl MatrixRows {
    fn take(&mut self, line: usize, fields: &[Cow<'_, str>], header: Option<&[String]>) -> Result<(), Message> {
        if fields.len() != self.width {
            return Err(format!("the row has {} columns where the others have {}", fields.len(), self.width).into());
        }
        let name = |at: usize| header.and_then(|names| names.get(at).cloned()).unwrap_or_else(|| at.to_string());
        let has_row_name = header.is_some_and(|names| names.len() < self.width);
        let own = if has_row_name { fields[0].to_string() } else { name(self.rows) };
        // R puts a letter before a heading that is a number.
        let is_prefixed = name(self.rows) != own && name(self.rows).strip_prefix(['X', 'V']) == Some(&own);
        if !is_prefixed && header.is_some_and(|names| has_row_name && !names.contains(&own)) {
            return Err(format!("the row's node {} is not among the columns", quoted(&own)).into());
        }
        let source = self.document.node(&own);
        for (at, text) in fields[usize::from(has_row_name)..].iter().enumerate().filter(|(_, text)| !text.is_empty()) {
            if entry(text).ok_or_else(|| format!("the entry {} is not a number", quoted(text)))? != 0.0 {
                let ends = [source, self.document.node(&name(at)[usize::from(is_prefixed)..])];
                self.document.add_edge(ends, false, line);
                self.document.set_on_edge("weight", text);
            }
        }
        self.rows += 1;
        Ok(())
    }
}
