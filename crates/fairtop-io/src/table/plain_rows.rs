//! The second fast path: rows of any names that have the usual number of fields, and nothing to
//! trim or unescape. Any other row goes to the general parser.

use super::Cell;
use super::record::Delimiter;

/// A block of text that this path can take.
pub(super) struct PlainRows<'a> {
    text: &'a str,
    /// The bytes that end a field, beside the end of the line.
    marks: [u8; 2],
    width: usize,
    /// Where each field of the last row ends.
    ends: Vec<usize>,
}

impl<'a> PlainRows<'a> {
    pub(super) fn of(bytes: &'a [u8], delimiter: Delimiter, width: usize) -> Option<Self> {
        let marks = match delimiter {
            Delimiter::Blanks => [b' ', b'\t'],
            Delimiter::Tab => [b'\t'; 2],
            Delimiter::Mark(mark) => [mark; 2],
        };
        let mut oddities = memchr::memchr2_iter(b'\r', 0, bytes);
        let ends_lines = oddities.all(|at| bytes[at..].starts_with(b"\r\n"));
        if !ends_lines || width < 2 {
            return None;
        }
        let text = std::str::from_utf8(bytes).ok()?;
        Some(Self { text, marks, width, ends: Vec::with_capacity(width) })
    }

    /// Puts `columns` of the row at `start` in `cells`, and returns where the next row starts.
    #[inline]
    pub(super) fn take(&mut self, start: usize, columns: &[usize], cells: &mut Vec<Cell<'a>>) -> Option<usize> {
        let bytes = self.text.as_bytes();
        let line_end = self.split(start)?;
        if self.ends.len() != self.width || matches!(bytes[start], b'#' | b'%') {
            return None;
        }
        if bytes[line_end - 1] == b'\r' {
            self.ends[self.width - 1] -= 1;
        }
        let field = |column: usize| {
            Some(&self.text[if column == 0 { start } else { self.ends.get(column - 1)? + 1 }..*self.ends.get(column)?])
        };
        let is_blank_separated = self.marks[0] == b' ';
        for column in 0..self.width {
            match field(column)?.as_bytes() {
                [b'"', inner @ .., b'"'] if !inner.contains(&b'"') => {}
                [b'"' | b'{' | b'#' | b' ' | b'\t', ..] => return None,
                [] if is_blank_separated => return None,
                _ => {}
            }
        }
        cells.clear();
        for &column in columns {
            let field = field(column)?;
            cells.push(Cell::Text(match field.as_bytes() {
                [b'"', .., b'"'] => &field[1..field.len() - 1],
                [b'!'..=b'~', .., b'!'..=b'~'] | [b'!'..=b'~'] => field,
                _ => return None,
            }));
        }
        Some(line_end + 1)
    }

    /// Finds the ends of the fields, eight bytes at a time, and returns that of the line.
    #[inline]
    fn split(&mut self, start: usize) -> Option<usize> {
        const ONES: u64 = 0x0101_0101_0101_0101;
        const LOW_BITS: u64 = 0x7f * ONES;
        // The high bit of each byte that equals `byte`.
        let equal = |word: u64, byte: u8| {
            let difference = word ^ (u64::from(byte) * ONES);
            !(((difference & LOW_BITS) + LOW_BITS) | difference | LOW_BITS)
        };
        let bytes = self.text.as_bytes();
        self.ends.clear();
        for (at, word) in bytes[start..].as_chunks::<8>().0.iter().enumerate() {
            let word = u64::from_le_bytes(*word);
            let mut found = equal(word, self.marks[0]) | equal(word, self.marks[1]) | equal(word, b'\n');
            while found != 0 {
                let end = start + 8 * at + found.trailing_zeros() as usize / 8;
                self.ends.push(end);
                if bytes[end] == b'\n' {
                    return Some(end);
                }
                found &= found - 1;
            }
        }
        None
    }
}
