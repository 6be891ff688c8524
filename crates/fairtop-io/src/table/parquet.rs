//! Parquet, by column and by row group on all threads. Only the columns in use are decoded.

use std::fs::File;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};

use fairtop::Monitor;
use parquet::errors::ParquetError;
use parquet::file::metadata::ParquetMetaData;
use parquet::file::reader::{ChunkReader, FileReader, RowGroupReader, SerializedFileReader};
use parquet::schema::types::ColumnDescPtr;
use rayon::prelude::*;

use super::cell::{Cell, Visitor};
use super::parquet_values::{Values, kind_of};
use crate::columns::{Evidence, Kind, SAMPLE_ROWS};
use crate::decoder::guarded;
use crate::failure::{Failure, Result};
use crate::formats::folder::Folder;
use crate::limits;

const MAGIC: &[u8] = b"PAR1";
/// The rows that are decoded at once, which stay in cache.
const BATCH: usize = 4096;
/// Columns past these are not sampled, and go by their types alone.
const SAMPLED_COLUMNS: usize = 64;

pub(crate) fn is_parquet(head: &[u8]) -> bool {
    matches!(head.strip_prefix(MAGIC), Some([next, ..]) if !next.is_ascii_graphic() && !next.is_ascii_whitespace())
}

enum Store {
    /// Each thread opens the file for itself, since handles that are cloned share their position.
    File(PathBuf),
    Memory(bytes::Bytes),
}

struct ParquetFile {
    name: String,
    store: Store,
    /// How many rows each row group has.
    groups: Vec<usize>,
    /// Its values of the partition columns, which come after its own.
    partition: Vec<String>,
}

pub(crate) struct Parquet {
    parts: Vec<ParquetFile>,
    monitor: Monitor,
}

impl ParquetFile {
    fn open(&self) -> Result<Box<dyn FileReader>> {
        fn boxed(reader: impl ChunkReader + 'static) -> Result<Box<dyn FileReader>, ParquetError> {
            Ok(Box::new(SerializedFileReader::new(reader)?))
        }
        match &self.store {
            Store::File(path) => {
                let file = File::open(path).map_err(|error| Failure::io(&self.name, error))?;
                guarded(&self.name, "Parquet", || boxed(file))
            }
            Store::Memory(bytes) => guarded(&self.name, "Parquet", || boxed(bytes.clone())),
        }
    }

    /// Refuses files that were joined, of which only a part would be read, and files of next to nothing but rows.
    fn check(&self, metadata: &ParquetMetaData) -> Result<()> {
        let checked = match &self.store {
            Store::File(path) => {
                check_extent(&File::open(path).map_err(|error| Failure::io(&self.name, error))?, metadata)
            }
            Store::Memory(bytes) => check_extent(bytes, metadata),
        };
        guarded(&self.name, "Parquet", || checked)?.map_err(|message| Failure::about(&self.name, message))
    }
}

fn check_extent(file: &impl ChunkReader, metadata: &ParquetMetaData) -> Result<Result<(), String>, ParquetError> {
    const MOST_SCANNED: u64 = 64 << 20;
    let chunks = || metadata.row_groups().iter().flat_map(|group| group.columns());
    let data_end = chunks().map(|chunk| {
        chunk
            .data_page_offset()
            .min(chunk.dictionary_page_offset().filter(|&at| at > 0).unwrap_or(i64::MAX))
            .saturating_add(chunk.compressed_size())
    });
    let data_end = (data_end.max().unwrap_or(0).max(0) as u64).min(file.len());
    let rest = file.get_bytes(data_end, (file.len() - data_end).min(MOST_SCANNED) as usize)?;
    let footer = file.get_bytes(file.len() - 8, 4)?;
    let footer = u64::from(u32::from_le_bytes([footer[0], footer[1], footer[2], footer[3]])) + 8;
    // Before the last file, an earlier one would end as far in as there are bytes unaccounted for.
    let unaccounted = (file.len() - data_end).saturating_sub(footer);
    let seam = file.get_bytes(unaccounted.saturating_sub(4), 8)?;
    if [rest, seam].iter().any(|bytes| memchr::memmem::find(bytes, &MAGIC.repeat(2)).is_some()) {
        return Ok(Err("it is several Parquet files joined end to end; give the folder that holds them".into()));
    }
    let rows = metadata.row_groups().iter().map(|group| group.num_rows().max(0) as u64).fold(0, u64::saturating_add);
    Ok(limits::check_rows(file.len(), rows))
}

pub(crate) fn open_files(folder: Folder, monitor: &Monitor) -> Result<(Evidence, Parquet)> {
    let part = |(path, partition): (PathBuf, _)| ParquetFile {
        name: path.display().to_string(),
        store: Store::File(path),
        groups: Vec::new(),
        partition,
    };
    open(&folder.name, folder.parts.into_iter().map(part).collect(), &folder.partition_keys, monitor)
}

pub(crate) fn open_bytes(name: &str, bytes: Vec<u8>, monitor: &Monitor) -> Result<(Evidence, Parquet)> {
    open(
        name,
        vec![ParquetFile {
            name: name.to_owned(),
            store: Store::Memory(bytes.into()),
            groups: Vec::new(),
            partition: Vec::new(),
        }],
        &[],
        monitor,
    )
}

fn open(
    name: &str,
    mut parts: Vec<ParquetFile>,
    partition_keys: &[String],
    monitor: &Monitor,
) -> Result<(Evidence, Parquet)> {
    let mut evidence: Option<Evidence> = None;
    for part in &mut parts {
        let reader = part.open()?;
        let metadata = reader.metadata();
        part.check(metadata)?;
        part.groups = metadata.row_groups().iter().map(|group| group.num_rows().max(0) as usize).collect();
        let columns = metadata.file_metadata().schema_descr().columns();
        let mut headings: Vec<String> = columns.iter().map(heading).collect();
        // Some writers store a partition column in the files too.
        let mut is_stored = partition_keys.iter().map(|key| headings.contains(key));
        part.partition.retain(|_| is_stored.next() == Some(false));
        headings.extend(Vec::from_iter(partition_keys.iter().filter(|key| !headings.contains(key)).cloned()));
        if evidence.as_ref().is_some_and(|known| !known.headings().eq(&headings)) {
            return Err(Failure::about(&part.name, "its columns are not those of the other parts"));
        }
        if evidence.as_ref().is_none_or(|known| known.sample.is_empty()) {
            evidence = Some(describe(name, part, reader.as_ref(), headings)?);
        }
    }
    let evidence = evidence.ok_or_else(|| Failure::about(name, "it holds no Parquet files"))?;
    Ok((evidence, Parquet { parts, monitor: monitor.clone() }))
}

fn heading(column: &ColumnDescPtr) -> String {
    if column.max_rep_level() > 0 { column.path().parts()[0].clone() } else { column.path().string() }
}

fn describe(name: &str, part: &ParquetFile, reader: &dyn FileReader, headings: Vec<String>) -> Result<Evidence> {
    let metadata = reader.metadata().file_metadata();
    let mut kinds: Vec<Option<Kind>> = metadata.schema_descr().columns().iter().map(|column| kind_of(column)).collect();
    let mut sample = Vec::new();
    if let Some((at, &rows)) = part.groups.iter().enumerate().find(|(_, rows)| **rows > 0) {
        let group = guarded(&part.name, "Parquet", || reader.get_row_group(at))?;
        sample = vec![[vec![String::new(); kinds.len()], part.partition.clone()].concat(); rows.min(SAMPLE_ROWS)];
        for (column, kind) in
            kinds.iter_mut().enumerate().take(SAMPLED_COLUMNS).filter(|(_, kind)| **kind != Some(Kind::Nested))
        {
            // A column that cannot be decoded matters only if it is chosen, and fails again then.
            let Ok(values) = guarded(&part.name, "Parquet", || Values::first(group.as_ref(), column, sample.len()))
            else {
                *kind = Some(Kind::Text);
                continue;
            };
            for (row, cell) in sample.iter_mut().zip(values.cells()) {
                row[column] = cell.text().into_owned();
            }
        }
    }
    let pandas = metadata.key_value_metadata().into_iter().flatten().find(|entry| entry.key == "pandas");
    let pandas: Option<serde_json::Value> = pandas.and_then(|entry| serde_json::from_str(entry.value.as_ref()?).ok());
    let levels = pandas.iter().flat_map(|pandas| pandas["index_columns"].as_array()).flatten();
    let mut levels: Vec<usize> =
        levels.filter_map(|level| headings.iter().position(|heading| level == heading)).collect();
    levels.dedup();
    let mut evidence = Evidence::new(name, Some(headings), sample);
    match levels[..] {
        [only] => evidence.index = Some(only),
        _ => evidence.index_levels = levels,
    }
    for (column, kind) in kinds.into_iter().enumerate() {
        if let Some(kind) = kind {
            evidence.set_kind(column, kind);
        }
    }
    Ok(evidence)
}

/// A row group, with the line that its first row would have below a header.
struct RowGroup<'a> {
    part: usize,
    name: &'a str,
    group: usize,
    rows: usize,
    line: usize,
}

impl Parquet {
    pub(crate) fn rows(&self) -> usize {
        self.parts.iter().flat_map(|part| &part.groups).sum()
    }

    pub(crate) fn scan<V: Visitor>(&self, columns: &[usize], visitor: impl Fn() -> V + Sync) -> Result<Vec<V>> {
        let mut tasks = Vec::new();
        for (at, part) in self.parts.iter().enumerate() {
            let mut line = 2;
            for (group, &rows) in part.groups.iter().enumerate() {
                tasks.push(RowGroup { part: at, name: &part.name, group, rows, line });
                line += rows;
            }
        }
        let next = AtomicUsize::new(0);
        let work = |_| {
            let mut visitor = visitor();
            let mut opened: Option<(usize, Box<dyn FileReader>)> = None;
            loop {
                let at = next.fetch_add(1, Ordering::Relaxed);
                let Some(task) = tasks.get(at) else { return Ok(visitor) };
                self.monitor.report("reading", at as u64, tasks.len() as u64);
                let mut read = || {
                    let (_, reader) = match opened.take().filter(|(part, _)| *part == task.part) {
                        Some(open) => opened.insert(open),
                        None => opened.insert((task.part, self.parts[task.part].open()?)),
                    };
                    let group = guarded(task.name, "Parquet", || reader.get_row_group(task.group))?;
                    self.scan_group(task, group.as_ref(), columns, &mut visitor)
                };
                if let Err(failure) = read() {
                    next.store(tasks.len(), Ordering::Relaxed);
                    return Err((at, failure));
                }
            }
        };
        let results: Vec<_> = (0..rayon::current_num_threads().min(tasks.len())).into_par_iter().map(work).collect();
        let (done, failed): (Vec<_>, Vec<_>) = results.into_iter().partition(Result::is_ok);
        match failed.into_iter().filter_map(Result::err).min_by_key(|&(at, _)| at) {
            Some((_, failure)) => Err(failure),
            None => Ok(done.into_iter().flatten().collect()),
        }
    }

    fn scan_group(
        &self,
        task: &RowGroup<'_>,
        group: &dyn RowGroupReader,
        columns: &[usize],
        visitor: &mut impl Visitor,
    ) -> Result<()> {
        let stored = group.num_columns();
        let open = |&column: &usize| {
            (column < stored).then(|| guarded(task.name, "Parquet", || Values::open(group, column))).transpose()
        };
        let mut values: Vec<Option<Values>> = columns.iter().map(open).collect::<Result<_>>()?;
        let of_partition =
            |column: usize| Cell::Text(self.parts[task.part].partition.get(column - stored).map_or("", String::as_str));
        for first in (0..task.rows).step_by(BATCH) {
            if self.monitor.is_interrupted() {
                return Err(fairtop::Fault::interrupted().into());
            }
            let count = BATCH.min(task.rows - first);
            guarded(task.name, "Parquet", || values.iter_mut().flatten().try_for_each(|values| values.read(count)))?;
            let decoded: Vec<_> = values
                .iter()
                .zip(columns)
                .map(|(values, &column)| {
                    values.as_ref().map_or_else(|| vec![of_partition(column); count], Values::cells)
                })
                .collect();
            let mut cells = Vec::with_capacity(columns.len());
            for row in 0..count {
                cells.clear();
                cells.extend(decoded.iter().map(|column| column[row]));
                let line = task.line + first + row;
                visitor.row(line, &cells).map_err(|message| Failure::at(task.name, line, message))?;
            }
        }
        Ok(())
    }
}
