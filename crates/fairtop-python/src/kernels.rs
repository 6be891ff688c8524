//! The inner loops of Spark's workers and driver. Each runs on one thread, since a worker has one core.

use numpy::{IntoPyArray, PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;
use twox_hash::XxHash64;

use crate::arrays::{Indices, Reals, Vector};
use crate::errors::Exception;

/// The place of a key that is not there.
const ABSENT: i64 = -1;
/// A directory pays only if there is a lookup for so many keys.
const KEYS_PER_LOOKUP: usize = 64;
const LOOKUPS_AT_ONCE: usize = 512;
/// Longer rows are summed in halves, so that a hub's rounding error grows with the logarithm of its degree.
const LONGEST_PLAIN_SUM: usize = 64;

/// A hash of each text, which lies between two neighbouring `offsets` in `bytes`.
#[pyfunction]
pub(crate) fn hash_texts<'py>(
    py: Python<'py>,
    offsets: Indices<'_>,
    bytes: PyReadonlyArray1<'_, u8>,
    seed: u64,
) -> PyResult<Vector<'py, u64>> {
    let bytes = bytes.as_slice()?;
    let hash = |span: &[i64]| Some(XxHash64::oneshot(seed, bytes.get(span[0] as usize..span[1] as usize)?));
    let hashes: Option<Vec<u64>> = offsets.as_slice()?.windows(2).map(hash).collect();
    Ok(hashes.ok_or_else(|| Exception::input("an offset lies outside its text"))?.into_pyarray(py))
}

/// The place of each wanted key among the sorted `keys`, or -1.
///
/// Keys are spread evenly, so a directory leaves only a few to search.
#[pyfunction]
pub(crate) fn positions<'py>(
    py: Python<'py>,
    keys: PyReadonlyArray1<'_, u64>,
    wanted: PyReadonlyArray1<'_, u64>,
) -> PyResult<Vector<'py, i64>> {
    let keys = keys.as_slice()?;
    let wanted = wanted.as_array();
    let place_within = |start: usize, end: usize, key: u64| match keys[start..end].binary_search(&key) {
        Ok(offset) => (start + offset) as i64,
        Err(_) => ABSENT,
    };
    if wanted.len() <= keys.len() / KEYS_PER_LOOKUP {
        return Ok(PyArray1::from_iter(py, wanted.iter().map(|&key| place_within(0, keys.len(), key))));
    }

    let directory = Directory::of(keys);
    // NumPy asks for huge pages, which are far cheaper to touch for the first time.
    let places = PyArray1::zeros(py, wanted.len(), false);
    let mut spans = Vec::new();
    let mut firsts = Vec::new();
    for (batch, places) in places.readwrite().as_slice_mut()?.chunks_mut(LOOKUPS_AT_ONCE).enumerate() {
        let wanted = (0..places.len()).map(|at| wanted[batch * LOOKUPS_AT_ONCE + at]);
        // In these two loops without branches, many lookups wait for memory at once.
        spans.clear();
        spans.extend(wanted.clone().map(|key| directory.span_of(key)));
        firsts.clear();
        firsts.extend(spans.iter().map(|&(start, _)| keys.get(start).copied()));
        for (((place, &(start, end)), &first), key) in places.iter_mut().zip(&spans).zip(&firsts).zip(wanted) {
            *place = if first == Some(key) { start as i64 } else { place_within(start, end, key) };
        }
    }
    Ok(places)
}

/// Where each of many equal ranges starts among some sorted keys.
struct Directory {
    least: u64,
    /// A range holds `2^shift` possible keys.
    shift: u32,
    starts: Vec<u32>,
}

impl Directory {
    fn of(keys: &[u64]) -> Self {
        let least = keys.first().copied().unwrap_or(0);
        let width = keys.last().map_or(0, |last| last - least);
        let most_ranges = (keys.len() as u64).max(2);
        let shift = u64::BITS - (width / most_ranges).leading_zeros();
        let shift = shift.min(u64::BITS - 1);
        let ranges = (width >> shift) as usize + 1;
        let mut starts = vec![0u32; ranges + 1];
        for &key in keys {
            starts[((key - least) >> shift) as usize + 1] += 1;
        }
        for range in 0..ranges {
            starts[range + 1] += starts[range];
        }
        Self { least, shift, starts }
    }

    /// The places between which `key` lies, if it is there.
    fn span_of(&self, key: u64) -> (usize, usize) {
        let last = self.starts.len() as u64 - 2;
        let range = (key.saturating_sub(self.least) >> self.shift).min(last) as usize;
        (self.starts[range] as usize, self.starts[range + 1] as usize)
    }
}

/// A vector in either precision.
#[derive(FromPyObject)]
pub(crate) enum Floats<'py> {
    Double(Reals<'py>),
    Single(PyReadonlyArray1<'py, f32>),
}

/// For each row, which lies between two neighbouring `offsets`, the weighted sum of `vector` over its `tails`.
///
/// The sums are made in double precision.
#[pyfunction]
pub(crate) fn row_sums<'py>(
    py: Python<'py>,
    offsets: PyReadonlyArray1<'_, u32>,
    tails: PyReadonlyArray1<'_, u32>,
    weights: Option<Reals<'_>>,
    vector: Floats<'_>,
) -> PyResult<Vector<'py, f64>> {
    // Without the rows' branches between them, many of these scattered reads are under way at once.
    let mut terms = match vector {
        Floats::Double(values) => gather(values.as_slice()?, tails.as_slice()?),
        Floats::Single(values) => gather(values.as_slice()?, tails.as_slice()?),
    };
    if let Some(weights) = weights {
        for (term, weight) in terms.iter_mut().zip(weights.as_slice()?) {
            *term *= weight;
        }
    }
    let rows = offsets.as_slice()?.windows(2);
    Ok(PyArray1::from_iter(py, rows.map(|row| pairwise_sum(&terms[row[0] as usize..row[1] as usize]))))
}

fn gather<T: Copy + Into<f64>>(values: &[T], places: &[u32]) -> Vec<f64> {
    places.iter().map(|&place| values[place as usize].into()).collect()
}

fn pairwise_sum(terms: &[f64]) -> f64 {
    if terms.len() <= LONGEST_PLAIN_SUM {
        return terms.iter().sum();
    }
    let (first, second) = terms.split_at(terms.len() / 2);
    pairwise_sum(first) + pairwise_sum(second)
}
