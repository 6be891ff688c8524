//! Tables, from delimited text, Parquet or JSON.

mod blocks;
pub(crate) mod cell;
pub(crate) mod json;
mod numbers;
pub(crate) mod parquet;
mod parquet_values;
mod plain_rows;
mod record;
mod scan;
mod sniff;

use blocks::Blocks;
pub(crate) use cell::{Cell, Visitor};
pub(crate) use record::Delimiter;

use self::parquet::Parquet;
use crate::Layout;
use crate::columns::vocabulary::is_heading;
use crate::columns::{Evidence, Notation, NumberColumn, Quantity, Row};
use crate::failure::{Failure, Result};
use crate::source::{Source, text};
use crate::spelling::{is_number, quoted};

/// What a table's rows hold.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Shape {
    /// Two nodes.
    Edges,
    /// A node and a label, which may be blank.
    Labels,
    /// One node.
    Nodes,
}

/// What is known about a table before looking at it.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Known {
    pub(crate) delimiter: Option<Delimiter>,
    /// The very first row is a header.
    pub(crate) header: bool,
    /// No row is a title, and rows may have any length.
    pub(crate) ragged: bool,
    /// The user has said what the first row is, so no comment is taken for the header.
    pub(crate) has_stated_header: bool,
}

enum Body {
    Text(Blocks, Delimiter),
    Parquet(Parquet),
    Json(json::JsonRows),
}

/// A table whose first row has been read.
pub(crate) struct Table {
    pub(crate) about: Evidence,
    body: Body,
    /// The rows that were passed over above the first.
    pub(crate) titles: Vec<Row>,
    /// Whether a comment at the top says that the graph is undirected.
    pub(crate) says_undirected: bool,
    /// Whether one says that its two columns are different kinds of node.
    pub(crate) says_two_mode: bool,
    /// Lines like `#name other`: comments, unless there is evidence of such names.
    pub(crate) held: Vec<Row>,
    /// The lines on which the first row comes again, as a header does where files were joined.
    pub(crate) repeats: Vec<usize>,
    /// Some rows carry more than the usual columns.
    pub(crate) has_extras: bool,
    /// Its text was made from that of the file, so that the file's own lines cannot be split by its delimiter.
    pub(crate) is_converted: bool,
    /// How many rows a scan passed on.
    pub(crate) rows: usize,
    /// NetworkX's `{...}` at the end of the first row.
    first_attributes: Option<String>,
    /// The one of those attributes that stands as a column after the others.
    attribute: Option<String>,
}

impl Table {
    fn new(about: Evidence, body: Body) -> Self {
        Self {
            about,
            body,
            titles: Vec::new(),
            says_undirected: false,
            says_two_mode: false,
            held: Vec::new(),
            repeats: Vec::new(),
            has_extras: false,
            is_converted: false,
            rows: 0,
            first_attributes: None,
            attribute: None,
        }
    }

    pub(crate) fn of_parquet((about, parquet): (Evidence, Parquet)) -> Self {
        Self::new(about, Body::Parquet(parquet))
    }

    pub(crate) fn converted(self) -> Self {
        Self { is_converted: true, ..self }
    }

    pub(crate) fn open(source: Source, shape: Shape, known: Known) -> Result<Self> {
        let name = source.name.clone();
        let mut blocks = Blocks::new(source)?;
        let stated = blocks.take_separator_line();
        sniff::check_columns(blocks.sample()).map_err(|message| Failure::at(&name, 1, message))?;
        let delimiter =
            known.delimiter.or(stated).unwrap_or_else(|| sniff::delimiter(blocks.sample(), shape == Shape::Nodes));
        let sample = sniff::rows(blocks.sample(), delimiter, blocks.line());
        let rows = sniff::evidence(&sample);
        let mut width = sniff::width(&rows[usize::from(known.header).min(rows.len())..]);
        if known.header && delimiter != Delimiter::Blanks {
            width = rows.first().map_or(width, |header| header.row.fields.len());
        }
        let rows = if rows.first().is_some_and(|row| row.commented) { &[][..] } else { &rows[..] };
        let has_row_names = sniff::has_row_names(rows, width);
        let has_no_title = known.header || known.ragged || rows.is_empty() || has_row_names;
        let skipped = match shape {
            _ if has_no_title => 0,
            Shape::Nodes => sniff::titles_above_nodes(rows),
            Shape::Edges | Shape::Labels => sniff::preamble(rows, width, shape == Shape::Labels),
        };

        let mut first = rows.get(skipped).map(|start| start.row.clone());
        if let Some(row) = &mut first {
            // R leaves out the heading of its row names.
            row.fields.splice(..0, has_row_names.then(String::new));
            if row.fields.iter().any(|field| field.contains('\0')) {
                return Err(Failure::at(&name, row.line, cell::nul_fault(&row.fields.concat())));
            }
        }
        let may_be_in_comment =
            !(known.header || known.ragged || known.has_stated_header || has_row_names || skipped > 0);
        let in_comment = may_be_in_comment
            .then(|| sniff::header_in_comment(blocks.sample(), blocks.line(), rows, delimiter, width))
            .flatten();
        let has_header_in_comment = in_comment.is_some();
        let body =
            rows.iter().skip(skipped + usize::from(!has_header_in_comment)).map(|row| row.row.fields.clone()).collect();
        let has_header = known.header || has_row_names || has_header_in_comment;
        let about = Evidence::of_text(&name, width, in_comment.or(first), has_header.then_some(true), body);
        let says_undirected = says_undirected(&text(blocks.sample()));
        let says_two_mode = says_two_mode(&text(blocks.sample()));
        let first_line = about.first.as_ref().map_or(0, |row| row.line);
        let comments =
            sample.iter().filter(|row| row.commented && row.row.line < first_line && row.row.fields.len() == width);
        let held = comments.map(|row| row.row.clone()).collect();
        if let Some(start) = rows.get(skipped).filter(|_| !has_header_in_comment) {
            blocks.skip(start.next.0, start.next.1);
        }
        let titles = rows[..skipped].iter().map(|title| title.row.clone()).collect();
        let mut table = Self { says_undirected, held, titles, ..Self::new(about, Body::Text(blocks, delimiter)) };
        table.says_two_mode = says_two_mode;
        table.first_attributes = rows.get(skipped).and_then(|start| start.attributes.clone());
        if has_header_in_comment {
            // The scan starts at the top, and finds the comments again.
            table.held.clear();
        }
        for title in &table.titles {
            let is_count = title.fields.iter().all(|field| field.is_empty() || is_number(field));
            let kind = if is_count { "a count" } else { "a title" };
            table.about.note_at(title.line, format!("{} is skipped as {kind}", quoted(title.fields.join(" ").trim())));
        }
        Ok(table)
    }

    /// Makes a column of one of NetworkX's attributes, if the first row has it. Returns its position.
    pub(crate) fn attribute_column(&mut self, name: &str) -> Option<usize> {
        let value = record::attribute(self.first_attributes.as_ref()?, name);
        let first =
            self.about.first.as_mut().filter(|row| !value.is_empty() && row.fields.len() == self.about.width)?;
        first.fields.push(value.to_owned());
        self.attribute = Some(name.to_owned());
        Some(self.about.width)
    }

    /// What is known of the decimal mark in this table.
    pub(crate) fn notation(&self, layout: &Layout) -> Notation {
        Notation { has_semicolons: matches!(self.body, Body::Text(_, Delimiter::Mark(b';'))), ..layout.notation() }
    }

    /// A reader for one of its columns of numbers.
    pub(crate) fn numbers(&self, quantity: Quantity, layout: &Layout) -> NumberColumn {
        NumberColumn::new(quantity, self.notation(layout))
    }

    pub(crate) fn delimiter(&self) -> Option<Delimiter> {
        if let Body::Text(_, delimiter) = self.body { Some(delimiter) } else { None }
    }

    /// Passes `columns` of each row after the first to a visitor, on all threads. Lines that may be
    /// comments are not passed but `held`, and those that repeat a first row of words are left in `repeats`.
    pub(crate) fn scan<V: Visitor>(&mut self, columns: &[usize], visitor: impl Fn() -> V + Sync) -> Result<Vec<V>> {
        match &mut self.body {
            Body::Text(..) => self.scan_text(columns, visitor),
            Body::Json(records) => {
                let (visitors, counts): (Vec<V>, Vec<usize>) =
                    records.scan(&self.about.name, columns, visitor)?.into_iter().unzip();
                self.rows = counts.iter().sum();
                Ok(visitors)
            }
            Body::Parquet(parquet) => {
                self.rows = parquet.rows();
                parquet.scan(columns, visitor)
            }
        }
    }

    /// Passes one row that was left out of a scan to a visitor.
    pub(crate) fn visit(&self, row: &Row, columns: &[usize], visitor: &mut impl Visitor) -> Result<()> {
        let fields = row.pick(columns);
        let cells: Vec<Cell<'_>> = fields.iter().map(|field| Cell::Text(field)).collect();
        visitor.row(row.line, &cells).map_err(|message| Failure::at(&self.about.name, row.line, message))
    }

    /// Settles what the first row is. If it is data, it goes to the visitor as often as it occurs.
    pub(crate) fn settle_first_row(
        &mut self,
        is_header: bool,
        columns: &[usize],
        visitor: &mut impl Visitor,
    ) -> Result<()> {
        self.about.header = Some(is_header);
        let Some(first) = self.about.first.clone() else { return Ok(()) };
        if is_header && let Some(&line) = self.repeats.first() {
            self.about.note_at(line, "a repeat of the header is skipped");
        }
        if !is_header {
            for &line in [first.line].iter().chain(&self.repeats) {
                self.visit(&Row { line, ..first.clone() }, columns, visitor)?;
            }
        }
        Ok(())
    }

    /// Whether the first row has only usual headings in these columns, and comes again.
    pub(crate) fn repeats_usual_header(&self, columns: &[usize]) -> bool {
        !self.repeats.is_empty()
            && self.about.first.iter().flat_map(|row| row.pick(columns)).all(|field| is_heading(&field))
    }
}

/// SNAP writes `# Undirected graph`, and KONECT `% sym`.
fn says_undirected(head: &str) -> bool {
    let comments =
        head.lines().map(str::trim).filter(|line| !line.is_empty()).map_while(|line| line.strip_prefix(['#', '%']));
    comments.take(32).enumerate().any(|(at, comment)| {
        let comment = comment.to_lowercase();
        let words: Vec<&str> = comment.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
        let is_denied = words.iter().any(|word| matches!(*word, "not" | "directed" | "false" | "from" | "no"));
        let is_konect = at == 0 && matches!(words[..], ["sym"] | ["sym", _]);
        is_konect || (words.contains(&"undirected") && !is_denied) || words == ["directed", "false"]
    })
}

/// KONECT writes `% bip`.
fn says_two_mode(head: &str) -> bool {
    head.trim_start().strip_prefix('%').is_some_and(|comment| comment.split_whitespace().next() == Some("bip"))
}
