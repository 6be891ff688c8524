//! Telling formats apart by their content, and opening each.

pub(crate) mod adjacency;
mod archive;
pub(crate) mod document;
mod double_colons;
pub(crate) mod folder;
mod foreign;
mod gml;
mod json;
mod matrix_market;
mod pajek;
mod workbook;
mod xml;

use std::borrow::Cow;
use std::io::Cursor;
use std::path::Path;

pub(crate) use document::Document;
use fairtop::{Message, Monitor};
use folder::Folder;
pub(crate) use matrix_market::Matrix;
pub(crate) use workbook::has_several_sheets;

use crate::failure::{Failure, Result};
use crate::source::{Source, legacy_note, text};
use crate::table::json::{is_json_lines, starts_json};
use crate::table::{Delimiter, Known, Shape, Table, parquet};
use crate::{Format, Layout};

/// Where a file's content comes from.
pub(crate) enum Origin {
    Stream(Source),
    /// Parquet files that can be read in place.
    Parquet(Folder),
    /// The parts of a table in text.
    TextParts(Folder),
}

/// An opened file.
pub(crate) enum Input {
    Table(Box<Table>, Option<Matrix>),
    Document(Box<Document>),
}

impl Origin {
    /// A file, `-` for standard input, or a folder of parts as Spark writes it.
    pub(crate) fn of(path: &Path, monitor: &Monitor) -> Result<Self> {
        let folder = Folder::of(path)?;
        let (first, _) = &folder.parts[0];
        let source = Source::open(first, monitor)?;
        if parquet::is_parquet(source.head()) && source.is_as_stored(first) {
            return Ok(Self::Parquet(folder));
        }
        Ok(if path.is_dir() { Self::TextParts(folder) } else { Self::Stream(source) })
    }

    pub(crate) fn name(&self) -> &str {
        match self {
            Self::Stream(source) => &source.name,
            Self::Parquet(folder) | Self::TextParts(folder) => &folder.name,
        }
    }
}

type Parse = fn(&str) -> Result<Document, document::ParseError>;

/// Opens a file of any format. Notes about it are added to `notes`.
pub(crate) fn open(origin: Origin, shape: Shape, layout: &Layout, notes: &mut Vec<Message>) -> Result<Input> {
    let plain = |table| Input::Table(Box::new(table), None);
    let mut source = match origin {
        Origin::Parquet(folder) => {
            return parquet::open_files(folder, &layout.monitor).map(Table::of_parquet).map(plain);
        }
        Origin::TextParts(folder) => folder.into_text(shape, &layout.monitor)?,
        Origin::Stream(source) => source,
    };
    let is_edges = shape == Shape::Edges;
    let mut known = Known {
        ragged: is_edges && layout.format.is_some_and(|format| format != Format::Edges),
        has_stated_header: is_edges && layout.header.is_some(),
        ..Known::default()
    };
    if archive::is_zip(source.head()) {
        let bytes = source.read_all()?;
        let Some(content) = archive::unpacked(&source.name, &bytes)? else {
            let sheet = workbook::read(&source.name, &bytes, shape, layout, notes)?;
            let source = source.through(|_| Ok(Box::new(Cursor::new(sheet))))?;
            return Table::open(source, shape, Known { delimiter: Some(Delimiter::Mark(b',')), ..known }).map(plain);
        };
        source = source.with_content(Box::new(Cursor::new(content)))?;
    }
    if parquet::is_parquet(source.head()) {
        let bytes = source.read_all()?;
        return parquet::open_bytes(&source.name, bytes, &layout.monitor).map(Table::of_parquet).map(plain);
    }
    let head = text(source.head()).into_owned();
    if let Some(message) = foreign::refusal(source.head(), &head) {
        return Err(Failure::about(&source.name, message));
    }
    if starts_json(&head) {
        return match is_json_lines(&head) {
            true => Table::of_json(source, None).map(plain),
            false => match json::open(&mut source, shape)? {
                json::Content::Table(table) => Ok(Input::Table(table, None)),
                json::Content::Graph(bytes) => read_document(&source.name, &bytes, json::parse_graph, notes),
            },
        };
    }
    let starts = |text: &str, with: &str| text.get(..with.len()).is_some_and(|start| start.eq_ignore_ascii_case(with));
    let opening = foreign::content_lines(&head).next().unwrap_or("");
    let parse: Parse = if starts(head.trim_start().trim_start_matches('%'), "matrixmarket ") {
        let (table, matrix) = matrix_market::open(source, layout.two_mode)?;
        return Ok(Input::Table(Box::new(table), Some(matrix)));
    } else if ["<?xml", "<graphml", "<gexf", "<!--", "<!doctype", "<html"].iter().any(|start| starts(opening, start)) {
        xml::parse
    } else if shape == Shape::Labels && pajek::is_partition(&head) {
        let rows = pajek::partition_as_table(&text(&source.read_all()?))
            .map_err(|fault| Failure::about(&source.name, fault))?;
        return Table::open(source.with_content(Box::new(Cursor::new(rows)))?, shape, known)
            .map(Table::converted)
            .map(plain);
    } else if starts(opening, "*network") || foreign::content_lines(&head).take(4).any(|line| starts(line, "*vertices"))
    {
        pajek::parse
    } else if gml::is_gml(&head) {
        gml::parse
    } else if double_colons::are_delimiters(&head, shape) {
        known.delimiter = Some(Delimiter::Tab);
        return Table::open(source.through(double_colons::as_tabs)?, shape, known).map(Table::converted).map(plain);
    } else {
        if is_edges && layout.lists_members_on_lines(&head) {
            known.delimiter = Some(Delimiter::Tab);
        }
        return Table::open(source, shape, known).map(plain);
    };
    read_document(&source.name.clone(), &source.read_all()?, parse, notes)
}

fn read_document(name: &str, bytes: &[u8], parse: Parse, notes: &mut Vec<Message>) -> Result<Input> {
    let text = match xml::declared_encoding(bytes).map_err(|message| Failure::at(name, 1, message))? {
        Some(encoding) => encoding.decode_without_bom_handling(bytes).0,
        None => {
            let text = text(bytes);
            if matches!(text, Cow::Owned(_)) {
                notes.push(legacy_note(name));
            }
            text
        }
    };
    let line_end = if text.contains('\n') { b'\n' } else { b'\r' };
    let lines_in =
        |from: usize, to: usize| memchr::memchr_iter(line_end, &text.as_bytes()[from..to.min(text.len())]).count();
    let mut document = parse(&text).map_err(|(at, message)| Failure::at(name, 1 + lines_in(0, at), message))?;
    let mut line = 1;
    let mut counted = 0;
    for edge in &mut document.edges {
        line += lines_in(counted, edge.place);
        counted = edge.place;
        edge.place = line;
    }
    Ok(Input::Document(Box::new(document)))
}
