//! One end of every edge, as NumPy or Arrow holds it. No Python object is made for an edge.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::ffi_stream::RecordBatchStreamReader;
use arrow_array::types::Int64Type;
use arrow_array::{Array, ArrayRef};
use arrow_schema::DataType;
use fairtop::{GraphBuilder, Key, NameBatch};
use numpy::PyReadonlyArray1;
use numpy::ndarray::{ArrayView1, s};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use rayon::prelude::*;

use crate::errors::Exception;

/// Integers, or the capsules of Arrow streams that together hold one column of text or of 64-bit integers.
#[derive(FromPyObject)]
pub(crate) enum GivenEnds<'py> {
    Narrow(PyReadonlyArray1<'py, i32>),
    Wide(PyReadonlyArray1<'py, i64>),
    Unsigned(PyReadonlyArray1<'py, u64>),
    Streams(Vec<Bound<'py, PyCapsule>>),
}

/// The same, readable without the GIL.
pub(crate) enum EndColumn<'a> {
    Narrow(ArrayView1<'a, i32>),
    Wide(ArrayView1<'a, i64>),
    Unsigned(ArrayView1<'a, u64>),
    /// Each chunk with the row at which it starts.
    Chunks(Vec<(usize, ArrayRef)>),
}

impl GivenEnds<'_> {
    pub(crate) fn view(&self) -> Result<EndColumn<'_>, Exception> {
        Ok(match self {
            Self::Narrow(numbers) => EndColumn::Narrow(numbers.as_array()),
            Self::Wide(numbers) => EndColumn::Wide(numbers.as_array()),
            Self::Unsigned(numbers) => EndColumn::Unsigned(numbers.as_array()),
            Self::Streams(capsules) => EndColumn::Chunks(chunks(capsules)?),
        })
    }
}

fn open(capsule: &Bound<'_, PyCapsule>) -> Result<RecordBatchStreamReader, Exception> {
    let stream = capsule.pointer_checked(Some(c"arrow_array_stream"))?;
    // SAFETY: by Arrow's PyCapsule interface, a capsule of this name holds an `ArrowArrayStream`, which
    // its consumer may move out. It is the only way to the buffers that copies none of them.
    unsafe { RecordBatchStreamReader::from_raw(stream.as_ptr().cast()) }.map_err(Exception::input)
}

fn chunks(capsules: &[Bound<'_, PyCapsule>]) -> Result<Vec<(usize, ArrayRef)>, Exception> {
    let mut chunks = Vec::new();
    let mut rows = 0;
    for capsule in capsules {
        for batch in open(capsule)? {
            let batch = batch.map_err(Exception::input)?;
            chunks.extend(batch.columns().first().map(|column| (rows, column.clone())));
            rows += batch.num_rows();
        }
    }
    Ok(chunks)
}

fn text_at(array: &dyn Array, row: usize) -> Option<&str> {
    match array.data_type() {
        _ if array.is_null(row) => None,
        DataType::Utf8 => Some(array.as_string::<i32>().value(row)),
        DataType::LargeUtf8 => Some(array.as_string::<i64>().value(row)),
        DataType::Utf8View => Some(array.as_string_view().value(row)),
        _ => None,
    }
}

/// Pushes names until one is missing.
fn push_texts<'t>(names: &mut NameBatch, texts: impl Iterator<Item = Option<&'t str>>) -> Option<()> {
    for text in texts {
        names.push(text.filter(|text| !text.is_empty())?);
    }
    Some(())
}

#[inline]
fn push_integer(names: &mut NameBatch, number: i128) {
    match u64::try_from(number) {
        Ok(number) => names.push_number(number),
        Err(_) => names.push(&number.to_string()),
    }
}

fn push_chunk(names: &mut NameBatch, chunk: &dyn Array) -> Option<()> {
    match chunk.data_type() {
        DataType::Int64 => {
            for number in chunk.as_primitive::<Int64Type>() {
                push_integer(names, number?.into());
            }
            Some(())
        }
        DataType::Utf8 => push_texts(names, chunk.as_string::<i32>().iter()),
        DataType::LargeUtf8 => push_texts(names, chunk.as_string::<i64>().iter()),
        DataType::Utf8View => push_texts(names, chunk.as_string_view().iter()),
        _ => {
            let coded = chunk.as_any_dictionary_opt().filter(|coded| !coded.values().is_empty())?;
            let text = |(row, code)| if coded.keys().is_valid(row) { text_at(coded.values(), code) } else { None };
            push_texts(names, coded.normalized_keys().into_iter().enumerate().map(text))
        }
    }
}

/// Turns a run of ends into keys.
struct Coder<'a> {
    builder: &'a GraphBuilder,
    /// What integers stand for, if not for themselves.
    coded: Option<&'a [Key]>,
    names: NameBatch,
}

impl Coder<'_> {
    fn numbers<T: Copy + Into<i128>>(&mut self, numbers: ArrayView1<'_, T>, keys: &mut Vec<Key>) -> Option<()> {
        let direct = |&number: &T| {
            let number = u64::try_from(number.into()).ok()?;
            self.coded.map_or(Key::of_number(number), |coded| coded.get(number as usize).copied())
        };
        keys.extend(numbers.iter().map_while(direct));
        if self.coded.is_some() {
            return (keys.len() == numbers.len()).then_some(());
        }
        for &number in numbers.slice(s![keys.len()..]) {
            push_integer(&mut self.names, number.into());
        }
        Some(())
    }

    /// Sets `keys` to those of the `rows`, or gives the first row whose end is missing.
    fn code(&mut self, ends: &EndColumn<'_>, rows: Range<usize>, keys: &mut Vec<Key>) -> Result<(), usize> {
        keys.clear();
        let span = s![rows.clone()];
        let is_whole = match ends {
            EndColumn::Narrow(numbers) => self.numbers(numbers.slice(span), keys),
            EndColumn::Wide(numbers) => self.numbers(numbers.slice(span), keys),
            EndColumn::Unsigned(numbers) => self.numbers(numbers.slice(span), keys),
            EndColumn::Chunks(chunks) => {
                let first = chunks.partition_point(|(start, chunk)| start + chunk.len() <= rows.start);
                chunks[first..].iter().take_while(|(start, _)| *start < rows.end).try_for_each(|(start, chunk)| {
                    let offset = rows.start.saturating_sub(*start);
                    push_chunk(&mut self.names, &chunk.slice(offset, chunk.len().min(rows.end - start) - offset))
                })
            }
        };
        if !self.names.is_empty() {
            keys.extend(self.builder.keys(&mut self.names));
        }
        is_whole.ok_or(rows.start + keys.len())
    }
}

impl EndColumn<'_> {
    fn len(&self) -> usize {
        match self {
            Self::Narrow(numbers) => numbers.len(),
            Self::Wide(numbers) => numbers.len(),
            Self::Unsigned(numbers) => numbers.len(),
            Self::Chunks(chunks) => chunks.last().map_or(0, |(start, chunk)| start + chunk.len()),
        }
    }
}

/// Adds the edges on all threads. With `coded`, an integer is a position in it.
pub(crate) fn add_edges(
    builder: &GraphBuilder,
    [sources, targets]: [&EndColumn<'_>; 2],
    weights: Option<ArrayView1<'_, f64>>,
    coded: Option<&[Key]>,
) -> Result<(), Exception> {
    let edges = sources.len();
    if targets.len() != edges || weights.is_some_and(|weights| weights.len() != edges) {
        return Err(Exception::input("the columns of the edges differ in length"));
    }
    let parts = rayon::current_num_threads();
    let add = |part: usize| {
        let end = edges * (part + 1) / parts;
        let mut sink = builder.edges();
        let mut coder = Coder { builder, coded, names: NameBatch::default() };
        let mut source_keys = Vec::new();
        let mut target_keys = Vec::new();
        for start in (edges * part / parts..end).step_by(NameBatch::SIZE) {
            let rows = start..end.min(start + NameBatch::SIZE);
            coder.code(sources, rows.clone(), &mut source_keys)?;
            coder.code(targets, rows.clone(), &mut target_keys)?;
            for ((&source, &target), row) in source_keys.iter().zip(&target_keys).zip(rows) {
                match weights {
                    Some(weights) => sink.push_weighted(source, target, weights[row]),
                    None => sink.push(source, target),
                }
            }
        }
        Ok(())
    };
    let missing: Option<usize> = (0..parts).into_par_iter().filter_map(|part| add(part).err()).min();
    missing.map_or(Ok(()), |row| Err(Exception::input(format!("edge {row} has an end that is missing"))))
}
