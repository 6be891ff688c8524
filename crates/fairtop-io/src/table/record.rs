//! Splitting delimited text into records and fields.

use std::borrow::Cow;
use std::ops::Range;

use memchr::{memchr, memchr2};

use crate::limits;
use crate::source::text;

/// What separates fields.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Delimiter {
    /// Any run of spaces and tabs. Quotes hold within a line.
    Blanks,
    /// Quotes hold within a field only, because tab files carry stray ones in free text. They may span lines.
    Tab,
    /// A comma, semicolon or pipe. Quotes may span lines.
    Mark(u8),
}

impl Delimiter {
    /// The character that stands for it. A space stands for any run of blanks.
    pub(crate) fn mark(self) -> char {
        match self {
            Self::Blanks => ' ',
            Self::Tab => '\t',
            Self::Mark(mark) => mark.into(),
        }
    }

    #[inline]
    pub(super) fn matches(self, byte: u8) -> bool {
        match self {
            Self::Blanks => byte == b' ' || byte == b'\t',
            Self::Tab => byte == b'\t',
            Self::Mark(mark) => byte == mark,
        }
    }

    #[inline]
    fn is_padding(self, byte: u8) -> bool {
        byte == b' ' || (byte == b'\t' && self != Self::Tab)
    }
}

#[derive(Debug, Clone)]
pub(super) struct Field {
    span: Range<usize>,
    quoted: bool,
}

impl Field {
    /// The text, trimmed unless it was quoted, and whether it had to be read as Windows-1252.
    #[inline]
    pub(super) fn text<'a>(&self, bytes: &'a [u8]) -> (Cow<'a, str>, bool) {
        let trim = |text: &'a str| text.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
        match (text(&bytes[self.span.clone()]), self.quoted) {
            (text, true) if text.contains('"') => (text.replace("\"\"", "\"").into(), matches!(text, Cow::Owned(_))),
            (Cow::Borrowed(text), quoted) => (if quoted { text } else { trim(text) }.into(), false),
            (Cow::Owned(text), quoted) => (if quoted { text } else { text.trim().to_owned() }.into(), true),
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.span.is_empty()
    }
}

/// One record, as [`split`] leaves it.
#[derive(Debug, Default)]
pub(super) struct Record {
    pub(super) fields: Vec<Field>,
    /// Where the next record starts.
    pub(super) end: usize,
    /// How many line ends it holds, its own included.
    pub(super) lines: usize,
    /// It starts with `#` or `%`. It has fields only if it could also be a row of names like `#rust`.
    pub(super) commented: bool,
    /// NetworkX's `{...}` at its end, if there is something inside.
    pub(super) attributes: Option<Range<usize>>,
}

/// The value of one of NetworkX's attributes, like `{'weight': 2.5}`. It is empty where there is none.
pub(super) fn attribute<'a>(attributes: &'a str, name: &str) -> &'a str {
    let is_key = |key: &str| key.trim().trim_matches(['\'', '"']) == name;
    let mut pairs = attributes.split(['{', ',', '}']).filter_map(|pair| pair.split_once(':'));
    let value = pairs.find(|(key, _)| is_key(key)).map_or("", |(_, value)| value.trim());
    // NumPy's numbers are written like `np.float64(2.5)`.
    value.strip_prefix("np.").and_then(|call| call.strip_suffix(')')?.split('(').nth(1)).unwrap_or(value)
}

impl Record {
    pub(super) fn attributes<'a>(&self, bytes: &'a [u8]) -> Option<Cow<'a, str>> {
        self.attributes.clone().map(|span| text(&bytes[span]))
    }
    /// The number of fields up to the last that is not empty.
    pub(super) fn width(&self) -> usize {
        self.fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1)
    }
}

/// Reads the record at `start` into `record`.
pub(super) fn split(bytes: &[u8], start: usize, delimiter: Delimiter, record: &mut Record) -> Result<(), String> {
    let line_end = |from: usize| memchr2(b'\n', b'\r', &bytes[from..]).map_or(bytes.len(), |length| from + length);
    let skip = |from: usize, end: usize| {
        from + bytes[from..end].iter().take_while(|&&byte| delimiter.is_padding(byte)).count()
    };
    let mut end = line_end(start);
    let mut at = skip(start, end);
    record.fields.clear();
    record.lines = 1;
    record.commented = matches!(bytes[at..end], [b'#' | b'%', ..]);
    record.attributes = None;
    // Old Windows programs end a file with Ctrl-Z.
    let mut more =
        !matches!(bytes[at..end], [] | [0x1a] | [b'#' | b'%'] | [b'#' | b'%', b' ' | b'\t' | b'#' | b'%', ..]);
    while more {
        if record.fields.len() >= 2 && is_trailer(&bytes[at..end], delimiter) {
            let is_filled = bytes[at] == b'{' && bytes[at..end].trim_ascii_end() != b"{}";
            record.attributes = is_filled.then_some(at..end);
            break;
        }
        if record.fields.len() >= 2 && bytes[at..end].starts_with(b"{'") && delimiter == Delimiter::Blanks {
            return Err("the attributes in braces do not end on this line; write the edges without their data".into());
        }
        if record.fields.len() == limits::COLUMNS {
            return Err(format!("the row has more than {} columns, which is the limit", limits::COLUMNS));
        }
        let field_end = |from: usize, end: usize| {
            from + bytes[from..end].iter().take_while(|&&byte| !delimiter.matches(byte)).count()
        };
        let mut field = Field { span: at..field_end(at, end), quoted: false };
        let mut after = field.span.end;
        if bytes[at..end].starts_with(b"\"") {
            let spans_lines = matches!(delimiter, Delimiter::Mark(_)) && !record.commented;
            let limit = if spans_lines {
                bytes.len()
            } else if delimiter == Delimiter::Tab {
                memchr(b'\t', &bytes[at..]).map_or(bytes.len(), |length| at + length)
            } else {
                end
            };
            let close = closing_quote(&bytes[..limit], at);
            let close_end = close.map_or(end, |close| if close < end { end } else { line_end(close) });
            let next =
                close.map(|close| if delimiter == Delimiter::Blanks { close + 1 } else { skip(close + 1, close_end) });
            match close.zip(next).filter(|&(_, next)| next == close_end || delimiter.matches(bytes[next])) {
                Some((close, next)) => {
                    record.lines += memchr::memchr_iter(b'\n', &bytes[at..close]).count();
                    field = Field { span: at + 1..close, quoted: true };
                    after = next;
                    end = close_end;
                }
                None if spans_lines && close.is_none_or(|close| close > end) => {
                    return Err("a quote is opened and never closed".into());
                }
                None => {}
            }
        }
        record.fields.push(field);
        at = skip((after + 1).min(end), end);
        more = after < end && (at < end || delimiter != Delimiter::Blanks);
    }
    record.end = (end + 1 + usize::from(bytes[end..].starts_with(b"\r\n"))).min(bytes.len());
    Ok(())
}

/// NetworkX's `{...}`, or among blanks a comment after the row.
fn is_trailer(rest: &[u8], delimiter: Delimiter) -> bool {
    match rest {
        [b'{', b'}' | b'\'' | b'"', ..] => rest.trim_ascii_end().ends_with(b"}"),
        [b'#', b' ', ..] | [b'#'] => delimiter == Delimiter::Blanks,
        _ => false,
    }
}

fn closing_quote(bytes: &[u8], open: usize) -> Option<usize> {
    let mut at = open + 1;
    loop {
        at += memchr(b'"', bytes.get(at..)?)?;
        if bytes.get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        at += 2;
    }
}

/// The length of the whole records at the start of `bytes`.
pub(super) fn whole_records(bytes: &[u8], delimiter: Delimiter) -> usize {
    let whole_lines = |end: usize| memchr::memrchr(b'\n', &bytes[..end]).map_or(0, |at| at + 1);
    let mut end = whole_lines(bytes.len());
    let mut at = 0;
    let mark = match delimiter {
        Delimiter::Mark(mark) => mark,
        Delimiter::Blanks => return end,
        Delimiter::Tab => {
            // Only the last field can hold a quote that is still open.
            let field = memchr::memrchr(b'\t', &bytes[..end]).map_or(0, |tab| tab + 1);
            let is_open = bytes.get(field) == Some(&b'"') && closing_quote(&bytes[..end], field).is_none();
            return if is_open { whole_lines(field) } else { end };
        }
    };
    // The last quoted field that spans lines, and where the record that holds it starts.
    let mut spanned_to = 0;
    let mut spanning_record = 0;
    while let Some(open) = memchr(b'"', &bytes[at..end]).map(|offset| at + offset) {
        at = open + 1;
        if bytes[..open]
            .iter()
            .rfind(|&&byte| !delimiter.is_padding(byte))
            .is_some_and(|&byte| ![mark, b'\n', b'\r'].contains(&byte))
        {
            continue;
        }
        let close = closing_quote(&bytes[..end], open);
        if close.is_none_or(|close| memchr(b'\n', &bytes[open..close]).is_some()) {
            let line = whole_lines(open);
            if line > spanned_to && matches!(bytes[line..].trim_ascii_start(), [b'#' | b'%', ..]) {
                continue;
            }
            spanning_record = if line > spanned_to { line } else { spanning_record };
            spanned_to = close.unwrap_or(end);
        }
        match close {
            Some(close) => at = close + 1,
            None => (end, at) = (spanning_record, spanning_record),
        }
    }
    end
}
