//! Finding a table's delimiter and its first row from a sample.

use super::record::{Delimiter, Record, split};
use crate::columns::vocabulary::is_heading;
use crate::columns::{Evidence, Heading, Row, SAMPLE_ROWS};
use crate::limits;
use crate::source::text;
use crate::spelling::is_number;

/// The most lines of title above a table.
const MOST_PREAMBLE: usize = 10;

/// A row of the sample.
pub(super) struct Sampled {
    pub(super) row: Row,
    /// Where the next record starts, and on which line.
    pub(super) next: (usize, usize),
    pub(super) commented: bool,
    starts_quoted: bool,
    /// NetworkX's `{...}` at its end.
    pub(super) attributes: Option<String>,
}

impl Sampled {
    fn filled(&self) -> usize {
        self.row.fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1)
    }

    fn headings(&self) -> usize {
        self.row.fields.iter().filter(|field| is_heading(field)).count()
    }
}

/// The rows that are not blank, as far as they can be split.
pub(super) fn rows(bytes: &[u8], delimiter: Delimiter, mut line: usize) -> Vec<Sampled> {
    let mut found = Vec::new();
    let mut record = Record::default();
    let mut plain = 0;
    while record.end < bytes.len() && plain < SAMPLE_ROWS {
        let starts_quoted = bytes[record.end] == b'"';
        if split(bytes, record.end, delimiter, &mut record).is_err() {
            break;
        }
        let row = Row { line, fields: record.fields.iter().map(|field| field.text(bytes).0.into_owned()).collect() };
        line += record.lines;
        if record.width() > 0 {
            plain += usize::from(!record.commented);
            let attributes = record.attributes(bytes).map(String::from);
            found.push(Sampled {
                row,
                next: (record.end, line),
                commented: record.commented,
                starts_quoted,
                attributes,
            });
        }
    }
    found
}

/// The rows that count as evidence: those that look like comments only if there are no others.
pub(super) fn evidence(rows: &[Sampled]) -> Vec<&Sampled> {
    let any_plain = rows.iter().any(|row| !row.commented);
    rows.iter().filter(|row| !row.commented || !any_plain).collect()
}

/// The most common number of fields above one; among equals, that of the later rows.
pub(super) fn width(rows: &[&Sampled]) -> usize {
    let widths = || rows.iter().map(|row| row.row.fields.len()).filter(|&width| width > 1);
    widths().max_by_key(|&width| widths().filter(|&other| other == width).count()).unwrap_or(1)
}

/// The delimiter that shows a known header, or else splits the most rows. Where several do, the one
/// that is least likely in a name.
pub(super) fn delimiter(bytes: &[u8], single_column: bool) -> Delimiter {
    use Delimiter::{Blanks, Mark, Tab};
    let mut best = (Tab, (false, false, false, 0, false));
    for delimiter in [Tab, Mark(b';'), Mark(b'|'), Mark(b','), Blanks] {
        let sample = rows(bytes, delimiter, 1);
        let all = evidence(&sample);
        // Titles come first, so the later rows are the better witnesses.
        let body = &all[all.len().saturating_sub(2).min(all.len() / 2).min(MOST_PREAMBLE)..];
        let width = width(body);
        let share = |keep: &dyn Fn(&[String]) -> bool| {
            20 * body.iter().filter(|row| keep(&row.row.fields)).count() / body.len().max(1)
        };
        let split = share(&|fields| fields.len() > 1);
        let even = share(&|fields| fields.len() == width);
        let numbers = share(&|fields| fields.len() > 1 && fields[..2].iter().all(|field| is_number(field))) >= 19;
        let usable = split >= if delimiter == Blanks { 1 } else { 10 }
            && !(single_column && (split < 20 || delimiter == Blanks && !numbers));
        let headed = all.first().is_some_and(|first| first.filled() == width && first.headings() >= 2);
        let merit = (
            headed && even == 20,
            usable && (split >= 15 || delimiter == Blanks),
            numbers,
            if delimiter == Blanks { split / 2 } else { split + even },
            // A header holds the delimiter too, but not the mark that separates the items of a list.
            all.first().is_some_and(|first| first.row.fields.len() == width),
        );
        if usable && merit > best.1 {
            best = (delimiter, merit);
        }
    }
    if best.0 == Tab && mixes_tabs_and_spaces(bytes) { Blanks } else { best.0 }
}

/// Whether some rows are numbered and have spaces for their tabs, while no other field holds a space.
fn mixes_tabs_and_spaces(bytes: &[u8]) -> bool {
    let sample = rows(bytes, Delimiter::Tab, 1);
    let (split, whole): (Vec<&Sampled>, Vec<&Sampled>) =
        evidence(&sample).into_iter().partition(|row| row.row.fields.len() > 1);
    let is_row = |line: &String| {
        line.split_whitespace().count() == width(&split) && line.split_whitespace().next().is_some_and(is_number)
    };
    !split.is_empty()
        && whole.iter().flat_map(|row| &row.row.fields).any(is_row)
        && !split.iter().flat_map(|row| &row.row.fields).any(|field| field.contains(' '))
}

/// Refuses a first line that has too many columns, whatever its delimiter is.
pub(super) fn check_columns(bytes: &[u8]) -> Result<(), String> {
    let line = &bytes[..memchr::memchr(b'\n', bytes).unwrap_or(bytes.len())];
    if b",;\t| ".iter().any(|&mark| memchr::memchr_iter(mark, line).count() >= limits::COLUMNS) && !line.contains(&b'"')
    {
        return Err(format!("the row has more than {} columns, which is the limit", limits::COLUMNS));
    }
    Ok(())
}

/// Whether the header is one field short, because the rows start with their names, as R writes them.
pub(super) fn has_row_names(rows: &[&Sampled], width: usize) -> bool {
    let [header, body @ ..] = rows else { return false };
    let names = || body.iter().map(|row| row.row.fields[0].as_str());
    let counts_up = names().zip(1..).all(|(name, number): (_, usize)| name.parse() == Ok(number));
    let is_unique = names().collect::<foldhash::HashSet<_>>().len() == body.len();
    let is_quoted = rows.iter().all(|row| row.starts_quoted) && is_unique;
    let is_known = header.headings() >= 2 && counts_up;
    let is_one_short = header.row.fields.len() + 1 == width && body.iter().all(|row| row.row.fields.len() == width);
    is_one_short && width > 2 && !header.row.fields.iter().any(|field| is_number(field)) && (is_quoted || is_known)
}

/// How many rows are a title or a count, above the header or the data.
pub(super) fn preamble(rows: &[&Sampled], width: usize, may_be_blank: bool) -> usize {
    let is_data = |row: &Sampled| row.filled() > 1 && row.row.fields[..2].iter().all(|field| is_number(field));
    let early = &rows[..rows.iter().take(MOST_PREAMBLE).take_while(|row| !is_data(row)).count()];
    let is_header = |row: &&Sampled| row.headings() >= 2 && row.row.fields.len() + 1 >= width;
    let is_odd = |row: &&&Sampled| {
        let all = row.row.fields.len();
        let filled = row.filled();
        (all != width && filled != width) || (filled < 2 && (!may_be_blank || width > 2))
    };
    let odd = early.iter().take_while(is_odd).count().min(rows.len() - 1);
    // A row that has the table's shape is a title only just above a header, in a table of numbers.
    let titled = |&at: &usize| {
        at <= odd
            || rows[..at].iter().all(|row| row.filled() < 2)
            || (at == odd + 1 && is_row_of_sections(rows[odd], &rows[at..]))
            || (at <= odd + 2 && rows.get(at + 1).is_none_or(|row| is_number(&row.row.fields[0])))
    };
    if width < 2 { 0 } else { early.iter().position(is_header).filter(titled).unwrap_or(odd) }
}

/// Whether a row titles sections of the columns `below` it. A title spans several: it is repeated, or has blanks after it.
fn is_row_of_sections(row: &Sampled, below: &[&Sampled]) -> bool {
    let titles = &row.row.fields;
    let spans = titles.iter().any(String::is_empty) || titles.windows(2).any(|pair| pair[0] == pair[1]);
    let recurs = |field: &String| !field.is_empty() && below[1..].iter().any(|other| other.row.fields.contains(field));
    spans && !titles.iter().any(|title| is_number(title)) && !titles.iter().chain(&below[0].row.fields).any(recurs)
}

/// The header in the last comment above the `rows`, as NumPy and collections of graphs write it: `# source, target`.
pub(super) fn header_in_comment(
    bytes: &[u8],
    first_line: usize,
    rows: &[&Sampled],
    delimiter: Delimiter,
    width: usize,
) -> Option<Row> {
    let first = rows.first().filter(|_| width > 1)?;
    let above = bytes.split(|&byte| byte == b'\n').zip(first_line..first.row.line);
    let (comment, line) = above.filter(|(comment, _)| !comment.trim_ascii().is_empty()).last()?;
    let comment = text(comment);
    let content = comment.trim().strip_prefix(['#', '%'])?.trim_start_matches(['#', '%']).trim();
    let split_by = |delimiter| {
        Some(self::rows(content.as_bytes(), delimiter, line).pop()?.row).filter(|row| row.fields.len() == width)
    };
    let header =
        split_by(delimiter).or_else(|| split_by(Delimiter::Mark(b','))).or_else(|| split_by(Delimiter::Blanks))?;
    let body: Vec<Vec<String>> = rows.iter().map(|row| row.row.fields.clone()).collect();
    // `#rust` is a node if it is one in another row.
    let is_node = |field: &String| body.iter().flatten().any(|value| value.trim_start_matches(['#', '%']) == field);
    let is_word = |field: &String| !field.is_empty() && !is_number(field) && !field.contains(": ") && !is_node(field);
    let is_known =
        |field: &&String| is_heading(field) || Heading::of(field).is_usual() || Heading::of(field).is_attribute();
    let has_own_header = Evidence::shows_header(&body[0], body[1..].to_vec()) == Some(true);
    let is_prose = header.fields.iter().filter(is_known).count()
        < if content.contains([',', ';', '\t', '|']) { 1 } else { width.div_ceil(2).max(2) };
    (header.fields.iter().all(is_word) && !is_prose && !has_own_header).then_some(header)
}

/// How many rows stand above the heading of a list of nodes. Any row could be a node, so a title must be set
/// apart: by a blank line, or by spaces that the nodes do not have.
pub(super) fn titles_above_nodes(rows: &[&Sampled]) -> usize {
    let Some(heading) = rows.iter().take(MOST_PREAMBLE).position(|row| row.headings() > 0) else { return 0 };
    let (titles, body) = rows.split_at(heading);
    let has_spaces = |row: &&Sampled| row.row.fields[0].contains(' ');
    let is_set_apart = titles.last().is_some_and(|title| title.next.1 < body[0].row.line);
    let is_prose = titles.iter().all(has_spaces) && !body[1..].iter().any(has_spaces);
    if titles.iter().all(|title| title.filled() < 2) && (is_set_apart || is_prose) { heading } else { 0 }
}
