//! Cutting a stream into blocks of whole records, which threads then parse on their own.

use super::record::{Delimiter, whole_records};
use crate::failure::{Failure, Result};
use crate::limits;
use crate::source::Source;

/// Small enough to stay in a core's cache between being read and being parsed.
const BLOCK: usize = 1 << 18;

pub(super) struct Blocks {
    source: Source,
    /// Bytes that were read but not given out.
    pending: Vec<u8>,
    /// The line on which `pending` starts.
    line: usize,
    /// Lines end in a lone carriage return.
    old_mac: bool,
    ended: bool,
}

impl Blocks {
    pub(super) fn new(source: Source) -> Result<Self> {
        let count = |byte| memchr::memchr_iter(byte, source.head()).count();
        let old_mac = count(b'\n') == 0 && count(b'\r') > 0;
        let mut blocks = Self { source, pending: Vec::new(), line: 1, old_mac, ended: false };
        let mut first = Vec::new();
        // A sample for the dialect has to get past a long run of comments.
        let is_row = |line: &[u8]| !matches!(line.trim_ascii_start(), [] | [b'#' | b'%', ..]);
        while !blocks.ended
            && first.len() <= limits::LINE_BYTES
            && first.split(|&byte| byte == b'\n').filter(|line| is_row(line)).nth(3).is_none()
        {
            blocks.fill(&mut first)?;
        }
        if first.split(|&byte| byte == b'\n').next().is_some_and(|line| line.len() > limits::LINE_BYTES) {
            return Err(blocks.too_long());
        }
        blocks.pending = first;
        Ok(blocks)
    }

    /// The whole lines at the start of the input.
    pub(super) fn sample(&self) -> &[u8] {
        &self.pending[..if self.ended { self.pending.len() } else { whole_records(&self.pending, Delimiter::Tab) }]
    }

    pub(super) fn line(&self) -> usize {
        self.line
    }

    /// Passes over a first line like Excel's `sep=;`, and returns the delimiter that it states.
    pub(super) fn take_separator_line(&mut self) -> Option<Delimiter> {
        let length = memchr::memchr(b'\n', &self.pending)? + 1;
        let line = self.pending[..length].strip_suffix(b"\r\n").unwrap_or(&self.pending[..length - 1]);
        let line = line.strip_prefix(b"\"").and_then(|line| line.strip_suffix(b"\"")).unwrap_or(line);
        let delimiter = match line.strip_prefix(b"sep=")? {
            b"\t" => Delimiter::Tab,
            b" " => Delimiter::Blanks,
            &[mark] if mark.is_ascii_punctuation() => Delimiter::Mark(mark),
            _ => return None,
        };
        self.skip(length, self.line + 1);
        Some(delimiter)
    }

    /// Passes over the first `bytes`, which end before `line`.
    pub(super) fn skip(&mut self, bytes: usize, line: usize) {
        self.pending.drain(..bytes);
        self.line = line;
    }

    fn fill(&mut self, buffer: &mut Vec<u8>) -> Result<()> {
        let old = buffer.len();
        let wanted = BLOCK.max(buffer.len() / 2);
        self.ended = self.ended || self.source.read_into(buffer, wanted)? < wanted;
        if self.old_mac {
            for byte in buffer[old..].iter_mut().filter(|byte| **byte == b'\r') {
                *byte = b'\n';
            }
        }
        Ok(())
    }

    /// Puts the next block in `buffer` and returns its first line, or `None` at the end.
    pub(super) fn next(&mut self, buffer: &mut Vec<u8>, delimiter: Delimiter) -> Result<Option<usize>> {
        buffer.clear();
        buffer.append(&mut self.pending);
        loop {
            self.fill(buffer)?;
            let whole = if self.ended { buffer.len() } else { whole_records(buffer, delimiter) };
            if buffer.len() > limits::LINE_BYTES
                && (whole == 0 || memchr::memchr(b'\n', &buffer[..limits::LINE_BYTES]).is_none())
            {
                return Err(self.too_long());
            }
            if whole > 0 || self.ended {
                self.pending.extend(buffer.drain(whole..));
                let first = self.line;
                self.line += memchr::memchr_iter(b'\n', buffer).count();
                return Ok((whole > 0).then_some(first));
            }
        }
    }

    fn too_long(&self) -> Failure {
        let message = format!(
            "the line is longer than the limit of {} MiB, or a quote is never closed",
            limits::LINE_BYTES >> 20
        );
        Failure::at(&self.source.name, self.line, message)
    }

    /// Gives out no more blocks.
    pub(super) fn close(&mut self) {
        self.ended = true;
        self.pending.clear();
    }
}
