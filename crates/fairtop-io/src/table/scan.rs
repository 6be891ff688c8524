//! Reading all rows of delimited text, on all threads.

use std::borrow::Cow;
use std::sync::{Mutex, PoisonError};

use fairtop::{Message, Param, message};
use rayon::prelude::*;

use super::blocks::Blocks;
use super::cell::nul_fault;
use super::plain_rows::PlainRows;
use super::record::{Delimiter, Record, split};
use super::{Body, Cell, Table, Visitor, numbers};
use crate::columns::Row;
use crate::failure::{Failure, Result};
use crate::source::legacy_note;
use crate::spelling::is_number;

/// The most lines like `#name other` that are kept, in case they turn out to be rows.
const MOST_HELD: usize = 1 << 22;
/// Wider tables carry free text, and rows of uneven width are put up with.
const NARROW: usize = 8;
/// Some rows may carry a weight and a time that the others lack.
const WIDEST_WITH_OPTIONALS: usize = 4;
/// What follows a comma in a number is seldom longer, and a time is.
const LONGEST_GROUP: usize = 6;
/// More threads than this only wait for the one that reads.
const MOST_THREADS: usize = 16;

#[derive(Default)]
struct Findings {
    held: Vec<Row>,
    rows: usize,
    legacy: bool,
    wider: bool,
    repeats: Vec<usize>,
}

struct ScanPlan<'a> {
    name: &'a str,
    delimiter: Delimiter,
    width: usize,
    columns: &'a [usize],
    has_header: bool,
    /// The chosen columns of a first row that may be a header.
    header: Option<Vec<String>>,
    /// The one of NetworkX's attributes that stands as the column after the last.
    attribute: Option<&'a str>,
}

/// Hands each block, with its first line, to `parse` on one of all threads. Each thread has a state from `start`.
pub(super) fn on_all_threads<S: Send>(
    blocks: &mut Blocks,
    delimiter: Delimiter,
    start: impl Fn() -> S + Sync,
    parse: impl Fn(&[u8], usize, &mut S) -> Result<()> + Sync,
) -> Result<Vec<S>> {
    let blocks = Mutex::new(blocks);
    let lock = || blocks.lock().unwrap_or_else(PoisonError::into_inner);
    let work = |_| {
        let mut state = start();
        let mut buffer = Vec::new();
        loop {
            let next = lock().next(&mut buffer, delimiter);
            let Some(line) = next.inspect_err(|_| lock().close())? else { return Ok(state) };
            parse(&buffer, line, &mut state).inspect_err(|_| lock().close())?;
        }
    };
    let threads = rayon::current_num_threads().min(MOST_THREADS);
    let results: Vec<Result<S>> = (0..threads).into_par_iter().map(work).collect();
    let (done, failed): (Vec<_>, Vec<_>) = results.into_iter().partition(Result::is_ok);
    // Blocks are given out in order, so the first fault in the file is among those found.
    match failed.into_iter().filter_map(Result::err).min_by_key(|failure| failure.line().unwrap_or(usize::MAX)) {
        Some(failure) => Err(failure),
        None => Ok(done.into_iter().flatten().collect()),
    }
}

/// Keeps whole rows, with their lines.
struct WholeRows(Vec<(usize, Vec<Cow<'static, str>>)>);

impl Visitor for WholeRows {
    fn row(&mut self, line: usize, cells: &[Cell<'_>]) -> Result<(), Message> {
        let own = |cell: &Cell<'_>| {
            if matches!(cell, Cell::Natural(0) | Cell::Real(0.0)) {
                "0".into()
            } else {
                cell.text().into_owned().into()
            }
        };
        self.0.push((line, cells.iter().map(own).collect()));
        Ok(())
    }
}

impl Table {
    pub(super) fn scan_text<V: Visitor>(
        &mut self,
        columns: &[usize],
        visitor: impl Fn() -> V + Sync,
    ) -> Result<Vec<V>> {
        let Body::Text(blocks, delimiter) = &mut self.body else { return Ok(Vec::new()) };
        let about = &self.about;
        let may_be_header = |fields: &Vec<String>| about.header.unwrap_or_else(|| !is_number(&fields[0]));
        let header = about.first.as_ref().map(|row| row.pick(columns)).filter(may_be_header);
        let header = header.filter(|fields| !fields.iter().all(|field| is_number(field)) || about.has_default_header());
        let attribute = self.attribute.as_deref();
        let plan = ScanPlan {
            name: &about.name,
            delimiter: *delimiter,
            width: about.width,
            columns,
            has_header: about.header == Some(true),
            header,
            attribute,
        };
        let start = || (visitor(), Findings::default());
        let parts = on_all_threads(blocks, plan.delimiter, start, |block, line, (visitor, findings)| {
            plan.parse(block, line, visitor, findings)
        })?;
        let (visitors, findings): (Vec<V>, Vec<Findings>) = parts.into_iter().unzip();
        if findings.iter().any(|found| found.legacy) {
            self.about.notes.push(legacy_note(&self.about.name));
        }
        let first_line = self.about.first.as_ref().map(|row| row.line);
        for found in findings {
            self.has_extras |= found.wider;
            self.rows += found.rows;
            self.held.extend(found.held.into_iter().filter(|row| Some(row.line) != first_line));
            self.repeats.extend(found.repeats);
        }
        self.held.sort_by_key(|row| row.line);
        self.repeats.sort_unstable();
        Ok(visitors)
    }

    /// Passes every row whole, the first too, in order. It is for layouts whose rows differ in length.
    pub(crate) fn each_row(
        &mut self,
        mut take: impl FnMut(usize, &[Cow<'_, str>]) -> Result<(), Message>,
    ) -> Result<()> {
        let name = &self.about.name.clone();
        let Body::Text(blocks, delimiter) = &mut self.body else {
            let columns = self.about.columns_with_index_first();
            let header =
                self.about.first.iter().map(|row| (row.line, row.pick(&columns).into_iter().map(Cow::from).collect()));
            let mut rows: Vec<_> = header.collect();
            let body_start = rows.len();
            rows.extend(self.scan(&columns, || WholeRows(Vec::new()))?.into_iter().flat_map(|part| part.0));
            rows[body_start..].sort_by_key(|row| row.0);
            return rows
                .iter()
                .try_for_each(|(line, row)| take(*line, row).map_err(|message| Failure::at(name, *line, message)));
        };
        if let Some(Row { line, fields }) = &self.about.first {
            take(*line, &Vec::from_iter(fields.iter().map(Cow::from)))
                .map_err(|message| Failure::at(name, *line, message))?;
        }
        let mut buffer = Vec::new();
        while let Some(mut line) = blocks.next(&mut buffer, *delimiter)? {
            let mut record = Record::default();
            while record.end < buffer.len() {
                split(&buffer, record.end, *delimiter, &mut record)
                    .map_err(|message| Failure::at(name, line, message))?;
                if record.width() > 0 && !record.commented {
                    let fields: Vec<_> = record.fields.iter().map(|field| field.text(&buffer).0).collect();
                    take(line, &fields).map_err(|message| Failure::at(name, line, message))?;
                }
                line += record.lines;
            }
        }
        Ok(())
    }
}

impl ScanPlan<'_> {
    fn parse(&self, bytes: &[u8], mut line: usize, visitor: &mut impl Visitor, findings: &mut Findings) -> Result<()> {
        let may_be_numbers = self.columns == [0, 1] && self.header.as_ref().is_none_or(|header| !is_number(&header[0]));
        let mut plain: Option<Option<PlainRows<'_>>> = None;
        let mut at = 0;
        let mut record = Record::default();
        let mut fields = Vec::new();
        let mut cells = Vec::new();
        while at < bytes.len() {
            if may_be_numbers && bytes[at].is_ascii_digit() {
                let first_line = line;
                (at, line) = self.parse_numbers(bytes, at, line, visitor)?;
                findings.rows += line - first_line;
            }
            // The last row of a block never fits the fast paths, and is not worth a check of the block.
            let is_last = bytes.len() - at < 64 && plain.is_none();
            let plain = if is_last || self.attribute.is_some() {
                &mut None
            } else {
                plain.get_or_insert_with(|| PlainRows::of(bytes, self.delimiter, self.width))
            };
            let blame = |message| Failure::at(self.name, line, message);
            if let Some(next) = plain.as_mut().and_then(|plain| plain.take(at, self.columns, &mut cells)) {
                self.pass_on(line, &cells, visitor, findings).map_err(blame)?;
                at = next;
                line += 1;
            } else if at < bytes.len() {
                self.split(bytes, at, &mut record).map_err(|message| blame(message.into()))?;
                if self.take(bytes, line, &record, &mut fields, findings).map_err(blame)? {
                    let cells: Vec<Cell<'_>> = fields.iter().map(|field| Cell::Text(field)).collect();
                    self.pass_on(line, &cells, visitor, findings).map_err(blame)?;
                }
                at = record.end;
                line += record.lines;
            }
        }
        Ok(())
    }

    #[inline]
    fn pass_on(
        &self,
        line: usize,
        cells: &[Cell<'_>],
        visitor: &mut impl Visitor,
        findings: &mut Findings,
    ) -> Result<(), Message> {
        let is_same = |(heading, cell): (&String, &Cell<'_>)| matches!(cell, Cell::Text(text) if text == heading);
        if self.header.as_ref().is_some_and(|header| header.iter().zip(cells).all(is_same)) {
            findings.repeats.push(line);
            return Ok(());
        }
        findings.rows += 1;
        visitor.row(line, cells)
    }

    /// Takes rows of small numbers for as long as they last. Returns the byte and the line after them.
    #[inline(never)]
    fn parse_numbers(
        &self,
        bytes: &[u8],
        at: usize,
        mut line: usize,
        visitor: &mut impl Visitor,
    ) -> Result<(usize, usize)> {
        let delimiter = self.delimiter;
        let extra = self.width.saturating_sub(2);
        let mut rest = &bytes[at..];
        while let Some((first, second, length)) = numbers::pair(rest, delimiter, extra) {
            visitor.numbers(line, first, second).map_err(|message| Failure::at(self.name, line, message))?;
            rest = &rest[length..];
            line += 1;
        }
        Ok((bytes.len() - rest.len(), line))
    }

    /// A row of two numbers with spaces for its tab is still a row.
    fn split(&self, bytes: &[u8], at: usize, record: &mut Record) -> Result<(), String> {
        split(bytes, at, self.delimiter, record)?;
        if self.delimiter == Delimiter::Tab && self.width > 1 && record.fields.len() == 1 {
            let text = record.fields[0].text(bytes).0;
            if text.split(' ').next().is_some_and(is_number) {
                return split(bytes, at, Delimiter::Blanks, record);
            }
        }
        Ok(())
    }

    /// Puts the record's chosen columns in `fields`. Says whether it is a row of data.
    fn take<'a>(
        &self,
        bytes: &'a [u8],
        line: usize,
        record: &Record,
        fields: &mut Vec<Cow<'a, str>>,
        findings: &mut Findings,
    ) -> Result<bool, Message> {
        let width = record.width();
        let text = |at: usize| record.fields.get(at).map_or((Cow::Borrowed(""), false), |field| field.text(bytes));
        let has_usual_width = record.fields.len() == self.width || width == self.width;
        if record.commented && has_usual_width && findings.held.len() < MOST_HELD {
            findings.held.push(Row { line, fields: (0..width).map(|at| text(at).0.into_owned()).collect() });
        }
        if width == 0 || record.commented {
            return Ok(false);
        }
        let uneven = |held: &str| {
            let usual = self.width;
            message!(
                "the row has {width} columns where the others have {usual}; quote names that hold {held}, or see ",
                Param::Format
            )
        };
        // Any surplus but a weight or a time is a name that fell apart.
        let is_optional =
            || width <= WIDEST_WITH_OPTIONALS && self.width >= 2 && (2..width).all(|at| is_number(&text(at).0));
        let may_be_split_number = || {
            let surplus = text(self.width).0;
            self.delimiter == Delimiter::Mark(b',')
                && self.columns.iter().any(|&at| at >= 2)
                && is_number(&surplus)
                && (self.has_header || surplus.len() <= LONGEST_GROUP)
        };
        if width > self.width && may_be_split_number() {
            let usual = self.width;
            return Err(message!(
                "the row has {width} columns where the others have {usual}; put numbers that hold a comma in quotes"
            ));
        }
        if width > self.width && self.width <= NARROW && !is_optional() {
            return Err(uneven("the delimiter"));
        }
        let is_short = self.delimiter == Delimiter::Blanks && (2..self.width).contains(&width);
        if is_short && !(0..2).all(|at| is_number(&text(at).0)) && self.columns.iter().all(|&at| at < 2) {
            return Err(uneven("spaces"));
        }
        fields.clear();
        for (field, legacy) in self.columns.iter().map(|&at| text(at)) {
            if field.contains('\0') {
                return Err(nul_fault(&field).into());
            }
            findings.legacy |= legacy;
            fields.push(field);
        }
        if let Some((name, at)) = self.attribute.zip(self.columns.iter().position(|&at| at == self.width)) {
            fields[at] =
                super::record::attribute(&record.attributes(bytes).unwrap_or_default(), name).to_owned().into();
        }
        findings.wider |= record.attributes.is_some() || width > self.width;
        Ok(true)
    }
}
