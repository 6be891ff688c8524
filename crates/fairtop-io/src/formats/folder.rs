//! A folder of parts as one table: the shards of an export, or what Spark writes, with its partition columns.

use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::{Path, PathBuf};

use fairtop::Monitor;

use crate::columns::vocabulary::is_heading;
use crate::columns::{Evidence, Heading};
use crate::failure::{Failure, Result};
use crate::source::{Reader, Source, name_of};
use crate::table::{Delimiter, Known, Shape, Table};

/// Folders within a folder of parts are followed this deep.
const MOST_PARTITIONS: usize = 8;

/// The parts of a table. A single file is its only part.
pub(crate) struct Folder {
    pub(crate) name: String,
    /// The columns whose values stand in the names of folders like `gender=f`.
    pub(crate) partition_keys: Vec<String>,
    /// Each file, with its values of those columns.
    pub(crate) parts: Vec<(PathBuf, Vec<String>)>,
}

/// The files of a folder of parts, or the file itself.
pub(crate) fn parts_of(path: &Path) -> io::Result<Vec<PathBuf>> {
    let mut parts = Vec::new();
    list_parts(path, 0, &mut parts).map(|()| parts)
}

/// Names that start with `_` or `.` are the writer's own records.
fn list_parts(path: &Path, depth: usize, parts: &mut Vec<PathBuf>) -> io::Result<()> {
    if !path.is_dir() || depth > MOST_PARTITIONS {
        parts.push(path.to_owned());
        return Ok(());
    }
    let mut entries: Vec<PathBuf> = path.read_dir()?.map(|entry| Ok(entry?.path())).collect::<io::Result<_>>()?;
    let is_record = |name: &str| name.starts_with('.') || (name.starts_with('_') && !name.contains('='));
    entries.retain(|entry| !is_record(&file_name(entry)));
    entries.sort();
    entries.iter().try_for_each(|entry| list_parts(entry, depth + 1, parts))
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// Why the folder of a table in this `format` (`Delta`, `Iceberg` or `Hudi`) is not read, and the way in.
pub fn versioned_table_refusal(format: &str) -> String {
    let reader = match format {
        "Delta" => "deltalake.DeltaTable(path).to_pyarrow_table()",
        "Iceberg" => "pyiceberg's table.scan().to_arrow()",
        _ => "its rows as an Arrow table",
    };
    format!(
        "it is a table in the {format} format, whose files also hold deleted and replaced rows; \
        in Python, give fairtop {reader} or a Spark DataFrame, or export the table as Parquet"
    )
}

/// The format of the versioned table that this folder holds, if it holds one.
fn versioned_format(folder: &Path) -> Option<&'static str> {
    let is_snapshot = |entry: io::Result<std::fs::DirEntry>| {
        entry.is_ok_and(|entry| file_name(&entry.path()).contains(".metadata.json"))
    };
    let is_iceberg = folder.join("metadata").read_dir().is_ok_and(|mut entries| entries.any(is_snapshot));
    let formats = [
        (folder.join("_delta_log").is_dir(), "Delta"),
        (is_iceberg, "Iceberg"),
        (folder.join(".hoodie").is_dir(), "Hudi"),
    ];
    formats.into_iter().find_map(|(is_it, format)| is_it.then_some(format))
}

/// Refuses a versioned table, whether `path` is its root, one of its partitions, or a folder above it.
fn refuse_versioned_tables(path: &Path, parts: &[PathBuf]) -> Result<(), String> {
    let whole = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let is_inside = |folder: &&Path| file_name(folder) == "data" || file_name(folder).contains('=');
    let above = whole.ancestors().take_while(is_inside).filter_map(Path::parent);
    let below = parts.iter().flat_map(|part| part.ancestors().skip(1).take_while(|folder| folder.starts_with(path)));
    let folders: indexmap::IndexSet<&Path> = [path].into_iter().chain(above).chain(below).collect();
    folders.into_iter().find_map(versioned_format).map_or(Ok(()), |format| Err(versioned_table_refusal(format)))
}

/// A partition's value, in which Hive escapes some characters as `%2F`.
fn unescaped(value: &str) -> String {
    match value {
        "__HIVE_DEFAULT_PARTITION__" => String::new(),
        _ => percent_encoding::percent_decode_str(value).decode_utf8_lossy().into_owned(),
    }
}

impl Folder {
    pub(crate) fn of(path: &Path) -> Result<Self> {
        let name = name_of(path);
        let files = parts_of(path).map_err(|error| Failure::io(&name, error))?;
        if path.is_dir() {
            refuse_versioned_tables(path, &files).map_err(|refusal| Failure::about(&name, refusal))?;
        }
        let mut folder = Self { name, partition_keys: Vec::new(), parts: Vec::new() };
        for file in files {
            let inner = file.strip_prefix(path).ok().and_then(Path::parent).into_iter().flatten();
            let partitions = inner.filter_map(|folder| folder.to_str()?.split_once('='));
            let (keys, values): (Vec<_>, Vec<_>) =
                partitions.map(|(key, value)| (unescaped(key), unescaped(value))).unzip();
            if !folder.parts.is_empty() && keys != folder.partition_keys {
                return Err(Failure::about(&name_of(&file), "its partition columns are not those of the other parts"));
            }
            folder.partition_keys = keys;
            folder.parts.push((file, values));
        }
        if folder.parts.is_empty() {
            Err(Failure::about(&folder.name, "it is a folder without any data files"))
        } else {
            Ok(folder)
        }
    }

    /// Refuses a file that is not named like the others. Parts differ only in their numbers, or start with `part`.
    fn check_names(&self) -> Result<()> {
        let pattern = |path: &Path| match file_name(path) {
            name if name.starts_with("part") => "part".to_owned(),
            name => name.replace(|c: char| c.is_ascii_digit(), ""),
        };
        let usual = pattern(&self.parts[0].0);
        match self.parts.iter().find(|(path, _)| self.partition_keys.is_empty() && pattern(path) != usual) {
            Some((other, _)) => {
                let [first, other] = [&self.parts[0].0, other].map(|path| file_name(path));
                let fault = format!(
                    "it is a folder, and {first} and {other} are not numbered parts of one table; name one file"
                );
                Err(Failure::about(&self.name, fault))
            }
            None => Ok(()),
        }
    }

    /// The parts as one text. Partition columns come after those of the files.
    pub(crate) fn into_text(self, shape: Shape, monitor: &Monitor) -> Result<Source> {
        self.check_names()?;
        let size = self.parts.iter().filter_map(|(part, _)| part.metadata().ok()).map(|metadata| metadata.len()).sum();
        let source = Source::open(&self.parts[0].0, monitor)?;
        let is_json = crate::table::json::starts_json(&crate::source::text(source.head()));
        let dialect = if is_json { None } else { self.dialect(shape)? };
        if dialect.is_none() && !self.partition_keys.is_empty() {
            return Err(Failure::about(
                &self.name,
                "partition columns are read beside Parquet and delimited text only",
            ));
        }
        let dialect = dialect.filter(|_| !self.partition_keys.is_empty());
        let header = dialect.as_ref().map(|dialect| dialect.header_line(&self.partition_keys)).unwrap_or_default();
        let open = move |(path, values): (PathBuf, Vec<String>)| {
            let part = Source::open(&path, &Monitor::new()).map_err(|failure| io::Error::other(failure.to_string()))?;
            Ok(match &dialect {
                Some(dialect) => Box::new(dialect.extended(part.into_reader(), &values)) as Reader,
                None => part.into_reader(),
            })
        };
        let parts = Parts {
            waiting: Box::new(self.parts.into_iter().map(open)),
            current: Box::new(Cursor::new(header)),
            ends_line: true,
        };
        Source::decoded(self.name, Box::new(parts), size, monitor)
    }

    /// How the parts are written, unless all are empty. It is a fault if their headers differ.
    fn dialect(&self, shape: Shape) -> Result<Option<Dialect>> {
        let mut found: Option<Dialect> = None;
        for (path, _) in &self.parts {
            let known = Known { delimiter: found.as_ref().map(|dialect| dialect.delimiter), ..Known::default() };
            let table = Table::open(Source::open(path, &Monitor::new())?, shape, known)?;
            let (Some(first), Some(delimiter)) = (table.about.first.clone(), table.delimiter()) else { continue };
            let is_worded = first.fields.iter().all(|field| is_heading(field) || Heading::of(field).is_usual());
            let is_header =
                is_worded || Evidence::shows_header(&first.fields, table.about.sample.clone()) == Some(true);
            let Some(dialect) = &mut found else {
                found =
                    Some(Dialect { delimiter, first_row: first.fields, first_line: first.line, has_header: is_header });
                continue;
            };
            let is_same = first.fields == dialect.first_row;
            let is_reordered = first.fields.iter().all(|field| dialect.first_row.contains(field));
            if !is_same && dialect.has_header && (is_header || is_reordered) {
                return Err(Failure::at(&name_of(path), first.line, "its columns are not those of the other parts"));
            }
            dialect.has_header |= is_same && !first.fields.iter().any(|field| crate::spelling::is_number(field));
        }
        Ok(found)
    }
}

/// How the parts of a folder of text are written.
struct Dialect {
    delimiter: Delimiter,
    first_row: Vec<String>,
    first_line: usize,
    has_header: bool,
}

impl Dialect {
    /// The `fields`, each after a delimiter and in quotes.
    fn appended<'f>(&self, fields: impl IntoIterator<Item = &'f String>) -> String {
        let mark = self.delimiter.mark();
        fields.into_iter().map(|field| format!("{mark}\"{}\"", field.replace('"', "\"\""))).collect()
    }

    /// The header of the whole table. Columns without headings are called as Spark calls them.
    fn header_line(&self, keys: &[String]) -> String {
        let numbered: Vec<String> = (0..self.first_row.len()).map(|at| format!("_c{at}")).collect();
        let own = if self.has_header { &self.first_row } else { &numbered };
        format!("{}\n", &self.appended(own.iter().chain(keys))[1..])
    }

    fn extended(&self, part: Reader, values: &[String]) -> Extended {
        Extended {
            lines: BufReader::new(part),
            suffix: self.appended(values) + "\n",
            lines_to_skip: if self.has_header { self.first_line } else { 0 },
            delimiter: self.delimiter,
            is_in_quotes: false,
            pending: Cursor::default(),
        }
    }
}

/// A part without its header, and with the values of its partition at the end of each row.
struct Extended {
    lines: BufReader<Reader>,
    suffix: String,
    lines_to_skip: usize,
    delimiter: Delimiter,
    is_in_quotes: bool,
    pending: Cursor<Vec<u8>>,
}

impl Read for Extended {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.pending.position() as usize == self.pending.get_ref().len() {
            self.pending.set_position(0);
            let out = self.pending.get_mut();
            out.clear();
            while out.len() < buffer.len() {
                let start = out.len();
                if (&mut self.lines).take(2 * crate::limits::LINE_BYTES as u64).read_until(b'\n', out)? == 0 {
                    break;
                }
                if let Delimiter::Mark(mark) = self.delimiter {
                    for at in memchr::memchr_iter(b'"', &out[start..]) {
                        // A quote within a field, as in `5" disk`, opens nothing.
                        let opens =
                            out[start..start + at].last().is_none_or(|&before| before == mark || before == b'"');
                        self.is_in_quotes = !self.is_in_quotes && opens;
                    }
                }
                let length = out[start..].iter().rposition(|byte| !b"\r\n".contains(byte)).map_or(0, |last| last + 1);
                if self.lines_to_skip > 0 {
                    self.lines_to_skip -= 1;
                    out.truncate(start);
                } else if !self.is_in_quotes && length > 0 {
                    out.truncate(start + length);
                    out.extend(self.suffix.bytes());
                }
            }
        }
        self.pending.read(buffer)
    }
}

/// One part after another, each ending with a line end.
struct Parts {
    waiting: Box<dyn Iterator<Item = io::Result<Reader>> + Send>,
    current: Reader,
    ends_line: bool,
}

impl Read for Parts {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !buffer.is_empty() {
            let mut count = self.current.read(buffer)?;
            if count == 0 && !self.ends_line {
                buffer[0] = b'\n';
                count = 1;
            }
            if count > 0 {
                self.ends_line = buffer[count - 1] == b'\n';
                return Ok(count);
            }
            let Some(part) = self.waiting.next() else { break };
            self.current = part?;
        }
        Ok(0)
    }
}
