//! From a path to bytes: standard input, compression and text encodings. Nothing here seeks, so
//! pipes work, and everything goes by content, not by the file's name.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use fairtop::{Message, Monitor, NoteCode, message};

use crate::failure::{Failure, Result};
use crate::limits;

const HEAD: u64 = 1 << 16;
const MOST_LAYERS: usize = 2;

pub(crate) type Reader = Box<dyn Read + Send>;

/// Uncompressed bytes; if they are text, in UTF-8 or Windows-1252, without a byte-order mark.
pub(crate) struct Source {
    pub(crate) name: String,
    /// The first bytes, which `rest` does not repeat.
    head: Cursor<Vec<u8>>,
    rest: Reader,
    /// The bytes taken from the file so far, and its size where that is known.
    taken: Arc<AtomicU64>,
    size: u64,
    monitor: Monitor,
}

pub(crate) fn name_of(path: &Path) -> String {
    if path == "-" { "standard input".into() } else { path.display().to_string() }
}

impl Source {
    pub(crate) fn open(path: &Path, monitor: &Monitor) -> Result<Self> {
        let name = name_of(path);
        if path == "-" {
            return Self::decoded(name, Box::new(io::stdin()), 0, monitor);
        }
        let file = File::open(path).map_err(|error| Failure::io(&name, error))?;
        let size = file.metadata().map_or(0, |metadata| metadata.len());
        Self::decoded(name, Box::new(file), size, monitor)
    }

    pub(crate) fn decoded(name: String, reader: Reader, size: u64, monitor: &Monitor) -> Result<Self> {
        let taken = Arc::new(AtomicU64::new(0));
        let rest = Box::new(Counted { reader, taken: taken.clone() });
        let mut source =
            Self { name, head: Cursor::default(), rest, taken, size, monitor: monitor.clone() }.through(Ok)?;
        for layer in 0.. {
            let taken = source.taken.clone();
            let exceeds_window = exceeds_zstd_window(source.head());
            let expand =
                |reader: Reader, kind| Box::new(Expanded { reader, kind, exceeds_window, taken, given: 0 }) as Reader;
            source = match source.head() {
                [0x1f, 0x8b, ..] if layer < MOST_LAYERS => {
                    source.through(|raw| Ok(expand(Box::new(GzipMembers::new(raw)), "gzip")))?
                }
                [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] if layer < MOST_LAYERS => {
                    source.through(|raw| Ok(expand(Box::new(zstd::Decoder::new(raw)?), "zstd")))?
                }
                _ => break,
            };
        }
        let encoding = match source.head() {
            [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
                return Err(Failure::about(&source.name, "it is UTF-32; save it as UTF-8"));
            }
            [0xff, 0xfe, ..] | [1..=0x7f, 0, _, 0, ..] => Some(UTF_16LE),
            [0xfe, 0xff, ..] | [0, 1..=0x7f, 0, _, ..] => Some(UTF_16BE),
            _ => None,
        };
        if encoding.is_some() {
            source = source.through(|raw| {
                Ok(Box::new(DecodeReaderBytesBuilder::new().encoding(encoding).build(Even(raw, false))))
            })?;
        }
        while source.head().starts_with("\u{feff}".as_bytes()) {
            source.head.get_mut().drain(..3);
        }
        Ok(source)
    }

    /// A source of the same name with another `content`, such as the file in an archive.
    pub(crate) fn with_content(&self, content: Reader) -> Result<Self> {
        Self::decoded(self.name.clone(), content, 0, &self.monitor)
    }

    /// All its bytes, for another source to read.
    pub(crate) fn into_reader(self) -> Reader {
        Box::new(self.head.chain(self.rest))
    }

    /// Whether nothing had to be unpacked, so that the file can be read in place.
    pub(crate) fn is_as_stored(&self, path: &Path) -> bool {
        let mut magic = [0; 4];
        path.is_file()
            && File::open(path).and_then(|mut file| file.read_exact(&mut magic)).is_ok()
            && self.head().starts_with(&magic)
    }

    /// The same input, read through another layer.
    pub(crate) fn through(self, layer: impl FnOnce(Reader) -> io::Result<Reader>) -> Result<Self> {
        let Self { name, head, rest, taken, size, monitor } = self;
        let mut first = Vec::new();
        let opened = layer(Box::new(head.chain(rest)))
            .and_then(|mut rest| (&mut rest).take(HEAD).read_to_end(&mut first).map(|_| rest));
        let rest = opened.map_err(|error| Failure::io(&name, error))?;
        Ok(Self { name, head: Cursor::new(first), rest, taken, size, monitor })
    }

    pub(crate) fn head(&self) -> &[u8] {
        self.head.get_ref()
    }

    /// Appends up to `most` bytes to `buffer`, fewer only at the end. Says how many.
    pub(crate) fn read_into(&mut self, buffer: &mut Vec<u8>, most: usize) -> Result<usize> {
        if self.monitor.is_interrupted() {
            return Err(fairtop::Fault::interrupted().into());
        }
        self.monitor.report("reading", self.taken.load(Ordering::Relaxed) >> 20, self.size >> 20);
        fairtop::memory::reserve(buffer, most);
        (&mut self.head)
            .chain(&mut self.rest)
            .take(most as u64)
            .read_to_end(buffer)
            .map_err(|error| Failure::io(&self.name, error))
    }

    pub(crate) fn read_all(&mut self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        while self.read_into(&mut bytes, 1 << 20)? > 0 {}
        Ok(bytes)
    }
}

/// The name of a small file, and all of its uncompressed bytes.
pub(crate) fn read_whole(path: &Path) -> Result<(String, Vec<u8>)> {
    crate::stamp::unchanged([path], || Ok((name_of(path), Source::open(path, &Monitor::new())?.read_all()?)))
}

/// Text that is not UTF-8 is taken as Windows-1252.
#[inline]
pub(crate) fn text(bytes: &[u8]) -> Cow<'_, str> {
    std::str::from_utf8(bytes).map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(bytes).0, Cow::Borrowed)
}

pub(crate) fn legacy_note(file: &str) -> Message {
    message!(NoteCode::FormatGuessed, "{file} is not UTF-8, so it is read as Windows-1252")
}

/// Whether a zstd frame's header asks for more memory than the decoder grants.
fn exceeds_zstd_window(head: &[u8]) -> bool {
    const SINGLE_SEGMENT: u8 = 1 << 5;
    /// The window descriptor of 128 MiB.
    const LARGEST: u8 = (27 - 10) << 3;
    matches!(head, [0x28, 0xb5, 0x2f, 0xfd, flags, window, ..] if flags & SINGLE_SEGMENT == 0 && *window > LARGEST)
}

/// The members of a gzip file. Zeros may follow them, as tape archivers leave.
struct GzipMembers(Option<flate2::bufread::GzDecoder<BufReader<Reader>>>);

impl GzipMembers {
    fn new(raw: Reader) -> Self {
        Self(Some(flate2::bufread::GzDecoder::new(BufReader::with_capacity(HEAD as usize, raw))))
    }
}

impl Read for GzipMembers {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let count = member.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            let Some(mut rest) = self.0.take().map(flate2::bufread::GzDecoder::into_inner) else { break };
            while let zeros @ 1.. = rest.fill_buf()?.iter().take_while(|&&byte| byte == 0).count() {
                rest.consume(zeros);
            }
            if !rest.fill_buf()?.is_empty() {
                self.0 = Some(flate2::bufread::GzDecoder::new(rest));
            }
        }
        Ok(0)
    }
}

struct Counted {
    reader: Reader,
    taken: Arc<AtomicU64>,
}

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.reader.read(buffer).inspect(|&count| _ = self.taken.fetch_add(count as u64, Ordering::Relaxed))
    }
}

/// A decompressor, held to the limit on expansion.
struct Expanded {
    reader: Reader,
    kind: &'static str,
    exceeds_window: bool,
    taken: Arc<AtomicU64>,
    given: u64,
}

impl Read for Expanded {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let damaged = |error: io::Error| match error.raw_os_error() {
            Some(_) => error,
            None if self.exceeds_window => io::Error::other(
                "the zstd data needs a window of over 128 MiB, which is the limit; unpack it with zstd -d --long=31 first",
            ),
            None => io::Error::other(format!("the {} data is truncated or damaged ({error})", self.kind)),
        };
        let count = self.reader.read(buffer).map_err(damaged)?;
        self.given += count as u64;
        limits::check_expansion(self.taken.load(Ordering::Relaxed), self.given).map_err(io::Error::other)?;
        Ok(count)
    }
}

/// UTF-16 that must not end within a character, and whether it would now.
struct Even(Reader, bool);

impl Read for Even {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1 ^= count % 2 == 1;
        if count == 0 && self.1 && !buffer.is_empty() {
            return Err(io::Error::other("the UTF-16 text is truncated"));
        }
        Ok(count)
    }
}
