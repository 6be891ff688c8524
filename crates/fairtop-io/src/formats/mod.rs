//! Telling formats apart by their content, and opening each.

pub(crate) mod adjacency;
pub(crate) mod document;
mod foreign;
mod gml;
mod matrix_market;
mod pajek;
mod workbook;
mod xml;

use std::borrow::Cow;
use std::io::Cursor;
use std::path::{Path, PathBuf};

pub(crate) use document::Document;
use fairtop::{Message, Monitor};
pub(crate) use matrix_market::Matrix;

use crate::Layout;
use crate::failure::{Failure, Result};
use crate::source::{Source, legacy_note, name_of, text};
use crate::table::{Delimiter, Known, Shape, Table, parquet};

/// Folders within a folder of parts are followed this deep.
const MOST_PARTITIONS: usize = 8;

/// Where a file's content comes from.
pub(crate) enum Origin {
    Stream(Source),
    /// Parquet files that can be read in place.
    Parquet(String, Vec<PathBuf>),
}

/// An opened file.
pub(crate) enum Input {
    Table(Box<Table>, Option<Matrix>),
    Document(Box<Document>),
}

impl Origin {
    /// A file, `-` for standard input, or a folder of parts as Spark writes it.
    pub(crate) fn of(path: &Path, monitor: &Monitor) -> Result<Self> {
        let name = name_of(path);
        let parts = parts_of(path).map_err(|error| Failure::io(&name, error))?;
        let first = parts.first().ok_or_else(|| Failure::about(&name, "it is a folder without any data files"))?;
        let source = Source::open(first, monitor)?;
        if parquet::is_parquet(source.head()) && source.is_as_stored(first) {
            return Ok(Self::Parquet(name, parts));
        }
        if !path.is_dir() {
            return Ok(Self::Stream(source));
        }
        let is_part = |part: &&PathBuf| part.file_name().is_some_and(|name| name.to_string_lossy().starts_with("part"));
        if let Some(other) = parts.iter().find(|part| !is_part(part)) {
            let other = other.file_name().unwrap_or_default().display();
            return Err(Failure::about(
                &name,
                format!("it is a folder, and {other} is not one of its parts; name one file"),
            ));
        }
        Source::joined(name, parts, monitor).map(Self::Stream)
    }

    pub(crate) fn name(&self) -> &str {
        match self {
            Self::Stream(source) => &source.name,
            Self::Parquet(name, _) => name,
        }
    }
}

/// The files of a folder of parts, or the file itself.
pub(crate) fn parts_of(path: &Path) -> std::io::Result<Vec<PathBuf>> {
    let mut parts = Vec::new();
    list_parts(path, 0, &mut parts).map(|()| parts)
}

/// Names that start with `_` or `.` are Spark's own records.
fn list_parts(path: &Path, depth: usize, parts: &mut Vec<PathBuf>) -> std::io::Result<()> {
    if !path.is_dir() || depth > MOST_PARTITIONS {
        parts.push(path.to_owned());
        return Ok(());
    }
    let mut entries: Vec<PathBuf> = path.read_dir()?.map(|entry| Ok(entry?.path())).collect::<std::io::Result<_>>()?;
    entries.retain(|entry| entry.file_name().is_some_and(|name| !name.to_string_lossy().starts_with(['_', '.'])));
    entries.sort();
    entries.iter().try_for_each(|entry| list_parts(entry, depth + 1, parts))
}

type Parse = fn(&str) -> Result<Document, document::ParseError>;

/// Opens a file of any format. Notes about it are added to `notes`.
pub(crate) fn open(origin: Origin, shape: Shape, layout: &Layout, notes: &mut Vec<Message>) -> Result<Input> {
    let plain = |table| Input::Table(Box::new(table), None);
    let mut source = match origin {
        Origin::Parquet(name, parts) => {
            return parquet::open_files(&name, parts, &layout.monitor).map(Table::of_parquet).map(plain);
        }
        Origin::Stream(source) => source,
    };
    let known = Known {
        ragged: shape == Shape::Edges && layout.format.is_some_and(|format| format != crate::Format::Edges),
        ..Known::default()
    };
    if parquet::is_parquet(source.head()) {
        let bytes = source.read_all()?;
        return parquet::open_bytes(&source.name, bytes, &layout.monitor).map(Table::of_parquet).map(plain);
    }
    if matches!(source.head(), [b'P', b'K', 3 | 5, 4 | 6, ..]) {
        let bytes = source.read_all()?;
        let sheet = workbook::read(&source.name, &bytes, shape, &layout.sheets, notes)?;
        let source = source.through(|_| Ok(Box::new(Cursor::new(sheet))))?;
        return Table::open(source, shape, Known { delimiter: Some(Delimiter::Mark(b',')), ..known }).map(plain);
    }
    let head = text(source.head()).into_owned();
    if let Some(message) = foreign::refusal(source.head(), &head) {
        return Err(Failure::about(&source.name, message));
    }
    let starts = |text: &str, with: &str| text.get(..with.len()).is_some_and(|start| start.eq_ignore_ascii_case(with));
    let opening = foreign::content_lines(&head).next().unwrap_or("");
    let parse: Parse = if starts(head.trim_start().trim_start_matches('%'), "matrixmarket ") {
        let (table, matrix) = matrix_market::open(source)?;
        return Ok(Input::Table(Box::new(table), Some(matrix)));
    } else if ["<?xml", "<graphml", "<gexf", "<!--", "<!doctype", "<html"].iter().any(|start| starts(opening, start)) {
        xml::parse
    } else if starts(opening, "*network") || foreign::content_lines(&head).take(4).any(|line| starts(line, "*vertices"))
    {
        pajek::parse
    } else if gml::is_gml(&head) {
        gml::parse
    } else {
        return Table::open(source, shape, known).map(plain);
    };
    read_document(source, parse, notes).map(|document| Input::Document(Box::new(document)))
}

fn read_document(mut source: Source, parse: Parse, notes: &mut Vec<Message>) -> Result<Document> {
    let bytes = source.read_all()?;
    let text = match xml::declared_encoding(&bytes).map_err(|message| Failure::at(&source.name, 1, message))? {
        Some(encoding) => encoding.decode_without_bom_handling(&bytes).0,
        None => {
            let text = text(&bytes);
            if matches!(text, Cow::Owned(_)) {
                notes.push(legacy_note(&source.name));
            }
            text
        }
    };
    let line_end = if text.contains('\n') { b'\n' } else { b'\r' };
    let lines_in =
        |from: usize, to: usize| memchr::memchr_iter(line_end, &text.as_bytes()[from..to.min(text.len())]).count();
    let mut document = parse(&text).map_err(|(at, message)| Failure::at(&source.name, 1 + lines_in(0, at), message))?;
    let mut line = 1;
    let mut counted = 0;
    for edge in &mut document.edges {
        line += lines_in(counted, edge.place);
        counted = edge.place;
        edge.place = line;
    }
    Ok(document)
}
