//! Text whose fields are separated by `::`, as the ratings of MovieLens are. It is read as if it had tabs.

use std::io::{self, BufRead, BufReader, Read};

use super::foreign::content_lines;
use crate::source::Reader;
use crate::spelling::is_number;
use crate::table::Shape;

/// Whether every line of the `head` has as many `::`. In names like `std::vec` and `fe80::1` they separate nothing, and
/// there another delimiter stands in the first or the second field.
pub(super) fn are_delimiters(head: &str, shape: Shape) -> bool {
    let whole_lines = head.rsplit_once('\n').map_or(head, |(lines, _)| lines);
    let mut lines = content_lines(whole_lines).take(crate::columns::SAMPLE_ROWS).peekable();
    let count = lines.peek().map_or(0, |line| line.matches("::").count());
    let is_row = |line: &str| {
        let fields: Vec<&str> = line.split("::").collect();
        let is_whole = |field: &str| !field.is_empty() && !field.contains([' ', ',', ';', '|']);
        fields.len() == count + 1
            && is_whole(fields[0])
            && (is_whole(fields[1]) || (shape == Shape::Labels && count > 1 && is_number(fields[0])))
    };
    count > 0 && shape != Shape::Nodes && !head.contains('\t') && lines.all(is_row)
}

pub(super) fn as_tabs(text: Reader) -> io::Result<Reader> {
    Ok(Box::new(Tabs(BufReader::new(text))))
}

struct Tabs(BufReader<Reader>);

impl Read for Tabs {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut filled = 0;
        while filled < buffer.len() {
            let available = self.0.fill_buf()?;
            let room = available.len().min(buffer.len() - filled);
            let length = memchr::memchr(b':', &available[..room]).map_or(room, |colon| colon + 1);
            if length == 0 {
                break;
            }
            buffer[filled..filled + length].copy_from_slice(&available[..length]);
            self.0.consume(length);
            filled += length;
            if buffer[filled - 1] == b':' && self.0.fill_buf()?.starts_with(b":") {
                self.0.consume(1);
                buffer[filled - 1] = b'\t';
            }
        }
        Ok(filled)
    }
}
