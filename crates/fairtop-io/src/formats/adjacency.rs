//! Adjacency matrices and adjacency lists in delimited text: telling them from edge lists, and reading them.

use std::borrow::Cow;

use fairtop::{Message, Param, message};
use foldhash::HashSet;

use super::document::{Document, Weights};
use crate::columns::vocabulary::is_heading;
use crate::columns::{Evidence, Heading, Numeral};
use crate::failure::Result;
use crate::layout::{Format, Layout};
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
    /// Its rows have names, its columns have other names, and many of its numbers are 0: members by clubs, for example.
    Rectangular,
}

impl MatrixLikeness {
    fn of(rows: &[&[String]], width: usize) -> Self {
        if has_matching_names(rows) {
            return Self::Labelled;
        }
        if is_incidence(rows) {
            return Self::Rectangular;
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
        let rows = self.rows_with_index_first();
        self.likeness_of(&Vec::from_iter(rows.iter().map(Vec::as_slice)))
    }

    fn likeness_of(&self, rows: &[&[String]]) -> MatrixLikeness {
        match MatrixLikeness::of(rows, self.width) {
            MatrixLikeness::Possible | MatrixLikeness::Rectangular if self.has_paired_headings() => {
                MatrixLikeness::None
            }
            likeness => likeness,
        }
    }

    fn rows_with_index_first(&self) -> Vec<Vec<String>> {
        let rows = self.first.iter().map(|row| &row.fields).chain(&self.sample);
        let order = self.columns_with_index_first();
        rows.map(|row| {
            if self.index.is_some() {
                order.iter().filter_map(|&at| row.get(at).cloned()).collect()
            } else {
                row.clone()
            }
        })
        .collect()
    }
}

fn entry(text: &str) -> Option<f64> {
    Numeral::parse(text).map(|(numeral, _)| numeral.any())
}

/// What the rows of a table stand for, if that is clear.
pub(crate) fn detect(table: &Table, layout: &Layout) -> Result<Format> {
    let about = &table.about;
    let own_rows = about.rows_with_index_first();
    if own_rows.is_empty() || own_rows.iter().any(Vec::is_empty) {
        return Ok(Format::Edges);
    }
    let rows: Vec<&[String]> = table.titles.iter().map(|row| &row.fields).chain(&own_rows).map(Vec::as_slice).collect();
    let doubt = |what: &str, format: &str| {
        Err(about.fault(message!(
            "it looks like {what}; give ",
            Param::Format,
            " {format}, or if it is an edge list, ",
            Param::Format,
            " edges"
        )))
    };
    match about.likeness_of(&rows) {
        MatrixLikeness::Labelled | MatrixLikeness::Likely => return Ok(Format::Matrix),
        MatrixLikeness::Possible => return doubt("an adjacency matrix", "matrix"),
        MatrixLikeness::Rectangular if layout.two_mode => return Ok(Format::Matrix),
        MatrixLikeness::Rectangular => return Err(about.fault(rectangular_doubt())),
        MatrixLikeness::None => {}
    }
    if is_metis(&rows) {
        return Err(about.fault(message!(
            "it looks like METIS, whose adjacency lists are not read; convert it to an edge list, or if it is one, give ",
            Param::Format,
            " edges"
        )));
    }
    let has_header =
        about.header == Some(true) || about.headings().filter(|text| Heading::of(text).is_usual()).count() > 1;
    if !has_header && is_adjacency_list(&rows, about.width) {
        return doubt("an adjacency list, with all the targets of a node in its row", "adjacency-list");
    }
    Ok(Format::Edges)
}

/// The fault of a [rectangular](MatrixLikeness::Rectangular) table that is not read in two modes.
pub fn rectangular_doubt() -> Message {
    message!(
        "it looks like a matrix whose rows and columns are different kinds of node; give ",
        Param::TwoMode,
        ", or if it is an edge list, ",
        Param::Format,
        " edges"
    )
}

/// Whether each row has its own name, and then a count under each heading, of which many are 0 or blank.
fn is_incidence(rows: &[&[String]]) -> bool {
    let [header, body @ ..] = rows else { return false };
    let Some(width) =
        body.first().map(|row| row.len()).filter(|&width| width > 2 && (width - 1..=width).contains(&header.len()))
    else {
        return false;
    };
    let names = &header[header.len() + 1 - width..];
    let is_edge_heading = |name: &String| is_heading(name) || Heading::of(name).is_attribute();
    let has_corner = header.len() < width || entry(&header[0]).is_none();
    let row_names: HashSet<&String> = body.iter().filter_map(|row| row.first()).collect();
    if !has_corner
        || names.iter().any(is_edge_heading)
        || row_names.len() < body.len().max(3)
        || body.iter().any(|row| row.len() != width)
    {
        return false;
    }
    let value = |text: &String| if text.is_empty() { Some(0.0) } else { entry(text) };
    let Some(entries) = body.iter().flat_map(|row| &row[1..]).map(value).collect::<Option<Vec<f64>>>() else {
        return false;
    };
    let has_zero = |column: usize| entries.iter().skip(column).step_by(names.len()).any(|&entry| entry == 0.0);
    let is_binary = entries.iter().all(|&entry| entry == 0.0 || entry == 1.0);
    let zeros = entries.iter().filter(|&&entry| entry == 0.0).count();
    // Two columns of small numbers below `,0,1` or `,a,b` are edges with their index.
    let is_index = body.iter().all(|row| is_number(&row[0])) && names.len() <= 3;
    let is_numbered = names.iter().all(|name| is_number(name));
    let is_sparse =
        4 * zeros >= entries.len() && 2 * (0..names.len()).filter(|&column| has_zero(column)).count() > names.len();
    let is_data_row =
        is_numbered && (names.iter().collect::<HashSet<_>>().len() < names.len() || (names.len() < 3 && !is_binary));
    !is_data_row && zeros > 0 && (is_binary || (is_sparse && !is_index))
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
pub(crate) fn read_matrix(table: &mut Table, two_mode: bool) -> Result<Document> {
    // A header one field short was taken for a title.
    let title = table.titles.pop().map(|row| row.fields);
    table.about.notes.clear();
    let width = table.about.sample.first().or(table.about.first.as_ref().map(|row| &row.fields)).map_or(0, Vec::len);
    let mut matrix = MatrixRows { document: Document::default(), width, rows: 0, two_mode };
    let mut header = title.filter(|names| names.len() + 1 == width);
    let mut is_first = header.is_none();
    let rows_below = table.about.sample.len();
    let has_header = table.about.header == Some(true);
    let has_row_names = table.about.index.is_some()
        || table.about.values(0).any(|name| !name.is_empty() && entry(name).is_none())
        || (two_mode && table.about.sample.len() > 2 && table.about.is_unique(0));
    table.each_row(|line, fields| {
        let is_header = has_header
            || fields.len() < width
            || (rows_below == width && !two_mode)
            || fields.iter().any(|field| entry(field).is_none());
        if std::mem::take(&mut is_first) && is_header {
            let has_corner =
                fields.len() == width && (fields[0].is_empty() || has_row_names || (rows_below != width && !two_mode));
            header = Some(fields.iter().skip(usize::from(has_corner)).map(|name| name.to_string()).collect());
            return Ok(());
        }
        matrix.take(line, fields, header.as_deref())
    })?;
    let columns = header.unwrap_or_else(|| (0..width).map(|at| at.to_string()).collect());
    if two_mode {
        matrix.document.targets = columns.iter().map(|name| matrix.document.node(name)).collect();
    } else if matrix.rows != columns.len() {
        let shape = format!("the matrix has {} rows and {} columns, so it is not square; ", matrix.rows, columns.len());
        return Err(table.about.fault(message!(shape, two_mode_advice())));
    }
    matrix.document.weights = Weights::Unnamed;
    matrix.document.is_tabular = true;
    Ok(matrix.document)
}

struct MatrixRows {
    document: Document,
    width: usize,
    rows: usize,
    two_mode: bool,
}

fn two_mode_advice() -> Message {
    message!("if its rows and columns are different kinds of node, give ", Param::TwoMode)
}

impl MatrixRows {
    fn take(&mut self, line: usize, fields: &[Cow<'_, str>], header: Option<&[String]>) -> Result<(), Message> {
        if fields.len() != self.width {
            return Err(format!("the row has {} columns where the others have {}", fields.len(), self.width).into());
        }
        let name = |at: usize| header.and_then(|names| names.get(at).cloned()).unwrap_or_else(|| at.to_string());
        let has_row_name = header.is_some_and(|names| names.len() < self.width);
        let own = match has_row_name {
            true => fields[0].to_string(),
            false if self.two_mode => self.rows.to_string(),
            false => name(self.rows),
        };
        // R puts a letter before a heading that is a number.
        let is_prefixed =
            !self.two_mode && name(self.rows) != own && name(self.rows).strip_prefix(['X', 'V']) == Some(&own);
        if !is_prefixed && !self.two_mode && header.is_some_and(|names| has_row_name && !names.contains(&own)) {
            return Err(message!("the row's node ", quoted(&own), " is not among the columns; ", two_mode_advice()));
        }
        let source = self.document.node(&own);
        for (at, text) in fields[usize::from(has_row_name)..].iter().enumerate().filter(|(_, text)| !text.is_empty()) {
            if entry(text).ok_or_else(|| format!("the entry {} is not a number", quoted(text)))? != 0.0 {
                let ends = [source, self.document.node(name(at).get(usize::from(is_prefixed)..).unwrap_or_default())];
                self.document.add_edge(ends, false, line);
                self.document.set_on_edge("weight", text);
            }
        }
        self.rows += 1;
        Ok(())
    }
}
