//! The inner loops of Spark's workers and driver. Each runs on one thread, since a worker has one core.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use twox_hash::XxHash64;

use crate::arrays::Vector;
use crate::errors::Exception;

/// The place of a key that is not there.
const ABSENT: i64 = -1;
/// A directory pays only if there is a lookup for so many keys.
const KEYS_PER_LOOKUP: usize = 64;
/// Longer rows are summed in halves, so that a hub's rounding error grows with the logarithm of its degree.
const LONGEST_PLAIN_SUM: usize = 64;

/// A hash of each text, which lies between two neighbouring `offsets` in `bytes`.
#[pyfunction]
pub(crate) fn hash_texts<'py>(
    py: Python<'py>,
    offsets: PyReadonlyArray1<'_, i64>,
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
/// Keys are spread evenly, so a directory by their leading bits leaves only a few to search.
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

    let buckets = keys.len() / 4 + 1;
    let bucket_of = |key: u64| ((u128::from(key) * buckets as u128) >> u64::BITS) as usize;
    let mut starts = vec![0u32; buckets + 1];
    for &key in keys {
        starts[bucket_of(key) + 1] += 1;
    }
    for bucket in 0..buckets {
        starts[bucket + 1] += starts[bucket];
    }
    let place = |&key: &u64| {
        let bucket = bucket_of(key);
        place_within(starts[bucket] as usize, starts[bucket + 1] as usize, key)
    };
    Ok(PyArray1::from_iter(py, wanted.iter().map(place)))
}

/// For each row, which lies between two neighbouring `offsets`, the weighted sum of `vector` over its `tails`.
#[pyfunction]
pub(crate) fn row_sums<'py>(
    py: Python<'py>,
    offsets: PyReadonlyArray1<'_, u32>,
    tails: PyReadonlyArray1<'_, u32>,
    weights: Option<PyReadonlyArray1<'_, f64>>,
    vector: PyReadonlyArray1<'_, f64>,
) -> PyResult<Vector<'py, f64>> {
    let vector = vector.as_slice()?;
    // Without the rows' branches between them, many of these scattered reads are under way at once.
    let mut terms: Vec<f64> = tails.as_slice()?.iter().map(|&tail| vector[tail as usize]).collect();
    if let Some(weights) = weights {
        for (term, weight) in terms.iter_mut().zip(weights.as_slice()?) {
            *term *= weight;
        }
    }
    let rows = offsets.as_slice()?.windows(2);
    Ok(PyArray1::from_iter(py, rows.map(|row| pairwise_sum(&terms[row[0] as usize..row[1] as usize]))))
}

fn pairwise_sum(terms: &[f64]) -> f64 {
    if terms.len() <= LONGEST_PLAIN_SUM {
        return terms.iter().sum();
    }
    let (first, second) = terms.split_at(terms.len() / 2);
    pairwise_sum(first) + pairwise_sum(second)
}
