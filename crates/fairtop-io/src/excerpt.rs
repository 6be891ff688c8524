//! Delimited text that a cluster holds, and hands over in batches of lines. It is read by the rules of any file.

use std::io::Cursor;

use fairtop::{Message, Monitor, NoteCode};

use crate::columns::Evidence;
use crate::failure::{Failure, Result};
use crate::formats::{self, Input, Origin, adjacency};
use crate::source::Source;
use crate::spelling::quoted;
use crate::table::{Cell, Delimiter, Known, Shape, Table, Visitor};
use crate::{Format, Layout};

/// What the first lines of a text file show.
#[derive(Debug, serde::Serialize)]
pub struct TextHead {
    /// The delimiter; a space stands for any run of blanks.
    pub delimiter: char,
    /// How many columns there are.
    pub width: usize,
    /// The fields of the first row that is no title or comment.
    pub first: Vec<String>,
    /// Its line, from 1.
    pub first_line: usize,
    /// Whether it is a header, if that is clear.
    pub header: Option<bool>,
    /// The rows after it.
    pub sample: Vec<Vec<String>>,
    /// Whether a comment says that the graph is undirected.
    pub undirected: bool,
    /// Whether one says that it is two-mode.
    pub two_mode: bool,
    /// What was guessed.
    pub notes: Vec<(NoteCode, String)>,
}

fn source(name: &str, bytes: Vec<u8>) -> Result<Source> {
    Source::decoded(name.to_owned(), Box::new(Cursor::new(bytes)), 0, &Monitor::new())
}

impl TextHead {
    /// Looks at the first `lines` of a file, whose rows hold `edges`, `labels` or `nodes`.
    pub fn of(name: &str, lines: Vec<u8>, shape: &str) -> Result<Self> {
        let shape = match shape {
            "labels" => Shape::Labels,
            "nodes" => Shape::Nodes,
            _ => Shape::Edges,
        };
        let refusal =
            || Failure::about(name, "on Spark, a file is a list in delimited text, or Parquet named .parquet");
        let origin = Origin::Stream(source(name, lines)?);
        let Input::Table(table, None) = formats::open(origin, shape, &Layout::new(), &mut Vec::new())? else {
            return Err(refusal());
        };
        if shape == Shape::Edges && adjacency::detect(&table, &Layout::new())? != Format::Edges {
            return Err(refusal());
        }
        let delimiter = table.delimiter().filter(|_| !table.is_converted).ok_or_else(refusal)?.mark();
        let about = table.about;
        let first = about.first.ok_or_else(|| Failure::about(name, "it holds no rows"))?;
        Ok(Self {
            delimiter,
            width: about.width,
            header: about.header.or_else(|| Evidence::shows_header(&first.fields, about.sample.clone())),
            first: first.fields,
            first_line: first.line,
            sample: about.sample,
            undirected: table.says_undirected,
            two_mode: table.says_two_mode,
            notes: about.notes.iter().map(|note| (note.code(), note.to_string())).collect(),
        })
    }
}

/// A column of text, as Arrow holds one.
#[derive(Debug, Clone, Default)]
pub struct TextColumn {
    /// Where each value ends.
    pub ends: Vec<i64>,
    /// All values, one after another.
    pub bytes: Vec<u8>,
}

struct TextCollector(Vec<TextColumn>);

impl Visitor for TextCollector {
    fn row(&mut self, _: usize, cells: &[Cell<'_>]) -> Result<(), Message> {
        for (column, cell) in self.0.iter_mut().zip(cells) {
            column.bytes.extend_from_slice(cell.text().as_bytes());
            column.ends.push(column.bytes.len() as i64);
        }
        Ok(())
    }
}

/// Splits `lines` of data into `width` columns, in some parts.
pub fn split_lines(name: &str, lines: &[u8], delimiter: char, width: usize) -> Result<Vec<Vec<TextColumn>>> {
    // A header of names that no file has fixes the width, and keeps the first line from being judged.
    let header = vec!["\u{1}"; width].join(&delimiter.to_string());
    let known = match delimiter {
        ' ' => Delimiter::Blanks,
        '\t' => Delimiter::Tab,
        mark => Delimiter::Mark(mark as u8),
    };
    let read = || {
        let bytes = [header.as_bytes(), b"\n", lines].concat();
        let mut table = Table::open(
            source(name, bytes)?,
            Shape::Edges,
            Known { delimiter: Some(known), header: true, ..Known::default() },
        )?;
        table.about.width = width;
        let parts = table.scan(&Vec::from_iter(0..width), || TextCollector(vec![TextColumn::default(); width]))?;
        if let Some(row) = table.held.first() {
            let start = quoted(&row.fields[0]);
            return Err(Failure::about(
                name,
                format!(
                    "a line that starts with {start} may be a comment or a row; on Spark, put such names in quotes, and a space after a comment's mark"
                ),
            ));
        }
        Ok(parts.into_iter().map(|part| part.0).collect())
    };
    // A line's number within its batch would mislead.
    read().map_err(|failure| match failure {
        Failure::Content { file, message, .. } => Failure::Content { file, line: None, message },
        other => other,
    })
}
