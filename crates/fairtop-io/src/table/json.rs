//! JSON as a table: a record to a line, or an array of records. A record is an object or an array.

use std::borrow::Cow;

use fairtop::Message;
use indexmap::{IndexMap, IndexSet};
use serde_json::value::RawValue;

use super::blocks::Blocks;
use super::record::Delimiter;
use super::scan::on_all_threads;
use super::{Body, Cell, Table, Visitor};
use crate::columns::{Evidence, SAMPLE_ROWS};
use crate::failure::{Failure, Result};
use crate::limits;
use crate::source::{Source, text};

/// Objects within a record give columns like `user.id`, down to this depth.
const DEEPEST: usize = 3;

pub(crate) type Object<'a> = IndexMap<String, &'a RawValue>;

/// Whether a file that starts with this `head` is JSON, and not a table of names in brackets.
pub(crate) fn starts_json(head: &str) -> bool {
    let head = head.trim_start();
    let after_opening = head.trim_start_matches(|c: char| c == '[' || c.is_whitespace());
    let opening = &head[..head.len() - after_opening.len()];
    match after_opening.strip_prefix('{') {
        Some(members) => members.trim_start().starts_with(['"', '}']) && (!opening.is_empty() || head.contains(':')),
        None if opening.is_empty() || after_opening.starts_with(char::is_alphabetic) => false,
        None => {
            opening.len() > 1 || !head.trim_end().contains('\n') && !head.contains("] ") || is_record(first_line(head))
        }
    }
}

fn first_line(text: &str) -> &str {
    text.trim_start().lines().next().unwrap_or("")
}

fn is_record(line: &str) -> bool {
    serde_json::from_str::<&RawValue>(line).is_ok()
}

/// Whether the `text` has a whole record on its first line, and goes on after it.
pub(crate) fn is_json_lines(text: &str) -> bool {
    text.trim().contains('\n') && is_record(first_line(text))
}

/// The fault of damaged JSON, without the position that serde adds.
pub(crate) fn damage(error: &serde_json::Error) -> String {
    let cause = error.to_string();
    format!("the JSON is damaged or truncated: {}", cause.split(" at line ").next().unwrap_or(&cause))
}

/// The values of a record by their keys. Those of an array go by their positions from 1.
pub(crate) fn fields(record: &str) -> Result<Object<'_>, String> {
    let mut found = Object::new();
    match record.trim_start().as_bytes() {
        [b'{', ..] => flatten("", record, DEEPEST, &mut found),
        [b'[', ..] => serde_json::from_str::<Vec<&RawValue>>(record)
            .map(|items| found.extend((1..).map(|at: usize| at.to_string()).zip(items))),
        _ => serde_json::from_str(record).map(|value| _ = found.insert("1".into(), value)),
    }
    .map_err(|error| damage(&error))?;
    Ok(found)
}

fn flatten<'a>(prefix: &str, object: &'a str, depth: usize, found: &mut Object<'a>) -> serde_json::Result<()> {
    for (key, value) in serde_json::from_str::<Object<'a>>(object)? {
        let key = if prefix.is_empty() { key } else { format!("{prefix}.{key}") };
        if depth > 1 && value.get().starts_with('{') {
            flatten(&key, value.get(), depth - 1, found)?;
        } else {
            found.insert(key, value);
        }
    }
    Ok(())
}

/// A value as a name or a label. A null is empty, `2.0` is `2`, and an integer keeps all its digits.
pub(crate) fn spelt(value: &RawValue) -> Cow<'_, str> {
    let raw = value.get();
    match raw.as_bytes() {
        [b'"', ..] if !raw.contains('\\') => raw[1..raw.len() - 1].into(),
        [b'"', ..] => serde_json::from_str::<String>(raw).map_or(raw.into(), Cow::Owned),
        [b'[' | b'{', ..] => {
            serde_json::from_str::<serde_json::Value>(raw).map_or(raw.into(), |list| list.to_string().into())
        }
        b"null" => "".into(),
        b"true" => "True".into(),
        b"false" => "False".into(),
        _ => raw.strip_suffix(".0").unwrap_or(raw).into(),
    }
}

/// The lines of a table of JSON records.
pub(super) struct JsonRows {
    blocks: Blocks,
    keys: Vec<String>,
    /// For the records of an array, the line of the file on which each starts.
    lines: Option<Vec<usize>>,
}

impl Table {
    /// From a record to a line. The columns are the keys of the first records.
    pub(crate) fn of_json(source: Source, lines: Option<Vec<usize>>) -> Result<Self> {
        let name = source.name.clone();
        let blocks = Blocks::new(source)?;
        let sample = text(blocks.sample()).into_owned();
        let numbered = sample.lines().zip(1..).filter(|(record, _)| !record.trim().is_empty()).take(SAMPLE_ROWS);
        let parse = |(record, line)| {
            fields(record).map_err(|fault| Failure::at(&name, true_line(lines.as_deref(), line), fault))
        };
        let records: Vec<Object<'_>> = numbered.map(parse).collect::<Result<_>>()?;
        let keys: IndexSet<&String> = records.iter().flat_map(IndexMap::keys).collect();
        if keys.len() * records.len() > limits::COLUMNS * 16 {
            return Err(Failure::about(
                &name,
                "its JSON records have too many different keys to be the rows of a table",
            ));
        }
        let keys: Vec<String> = keys.into_iter().cloned().collect();
        let row = |record: &Object<'_>| {
            keys.iter().map(|key| record.get(key).map(|value| spelt(value).into_owned()).unwrap_or_default()).collect()
        };
        let headings = sample.trim_start().starts_with('{').then(|| keys.clone());
        let about = Evidence::new(&name, headings, records.iter().map(row).collect());
        Ok(Self::new(about, Body::Json(JsonRows { blocks, keys, lines })))
    }
}

fn true_line(lines: Option<&[usize]>, line: usize) -> usize {
    lines.and_then(|lines| lines.get(line - 1).copied()).unwrap_or(line)
}

impl JsonRows {
    /// Returns the visitors, each with the number of its rows. Those of an array get its records' positions as lines.
    pub(super) fn scan<V: Visitor>(
        &mut self,
        name: &str,
        columns: &[usize],
        visitor: impl Fn() -> V + Sync,
    ) -> Result<Vec<(V, usize)>> {
        let Self { blocks, keys, lines } = self;
        let take = |record: &str, line: usize, visitor: &mut V| -> Result<(), Message> {
            let record = fields(record)?;
            let values: Vec<Option<&RawValue>> = columns.iter().map(|&at| record.get(keys.get(at)?).copied()).collect();
            let texts: Vec<Cow<'_, str>> = values.iter().map(|value| value.map(spelt).unwrap_or_default()).collect();
            if texts.iter().any(|text| text.contains('\0')) {
                return Err("a value holds a NUL character".into());
            }
            // The point of a JSON number is never a mark of thousands.
            let real = |value: &RawValue| value.get().contains('.').then(|| value.get().parse().ok()).flatten();
            let cells = values
                .iter()
                .zip(&texts)
                .map(|(value, text)| value.and_then(real).map_or(Cell::Text(text), Cell::Real));
            visitor.row(line, &cells.collect::<Vec<_>>())
        };
        on_all_threads(
            blocks,
            Delimiter::Blanks,
            || (visitor(), 0),
            |block, first_line, (visitor, rows)| {
                for (record, line) in
                    text(block).lines().zip(first_line..).filter(|(record, _)| !record.trim().is_empty())
                {
                    *rows += 1;
                    take(record, line, visitor)
                        .map_err(|fault| Failure::at(name, true_line(lines.as_deref(), line), fault))?;
                }
                Ok(())
            },
        )
    }
}
