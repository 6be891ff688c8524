//! What Spark's driver and workers take from the local engine, so that they decide as it does.

use fairtop::{Fault, Scoring, Spectrum, name_order};
use fairtop_io::excerpt::{TextHead, split_lines};
use numpy::IntoPyArray;
use pyo3::prelude::*;

use crate::arrays::Vector;
use crate::errors::Exception;
use crate::jobs::PyJob;
use crate::runner::Runner;

/// Where each value ends, and all values.
type TextArrays<'py> = (Vector<'py, i64>, Vector<'py, u8>);

/// The JSON of what the first lines of a text file show.
#[pyfunction]
pub(crate) fn text_head(name: &str, lines: Vec<u8>, shape: &str) -> Result<String, Exception> {
    Ok(serde_json::to_string(&TextHead::of(name, lines, shape)?)?)
}

/// Lines of data as columns, in some parts.
#[pyfunction]
pub(crate) fn split_text<'py>(
    py: Python<'py>,
    name: &str,
    lines: &[u8],
    delimiter: char,
    width: usize,
) -> Result<Vec<Vec<TextArrays<'py>>>, Exception> {
    // A worker has one core.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().map_err(Exception::setting)?;
    let parts = pool.install(|| split_lines(name, lines, delimiter, width))?;
    let column =
        |column: fairtop_io::excerpt::TextColumn| (column.ends.into_pyarray(py), column.bytes.into_pyarray(py));
    Ok(parts.into_iter().map(|columns| columns.into_iter().map(column).collect()).collect())
}

/// The positions of the `names`, in node order.
#[pyfunction]
pub(crate) fn node_order(names: Vec<String>) -> Vec<usize> {
    let mut order: Vec<usize> = (0..names.len()).collect();
    order.sort_by(|&a, &b| name_order(&names[a], &names[b]));
    order
}

/// A Python object with the methods of a [`Spectrum`], and what it has raised.
struct RemoteSpectrum<'py> {
    object: Bound<'py, PyAny>,
    is_weighted: bool,
    raised: Option<PyErr>,
}

impl RemoteSpectrum<'_> {
    fn keep_error<T>(&mut self, result: PyResult<T>) -> Result<T, Fault> {
        result.map_err(|error| {
            self.raised = Some(error);
            Fault::interrupted()
        })
    }
}

impl Spectrum for RemoteSpectrum<'_> {
    fn largest_out_weight(&mut self) -> Result<f64, Fault> {
        self.keep_error(self.object.call_method0("largest_out_weight").and_then(|weight| weight.extract()))
    }

    fn proves(&mut self, alpha: f64, ceiling: f64) -> Result<bool, Fault> {
        self.keep_error(self.object.call_method1("proves", (alpha, ceiling)).and_then(|proof| proof.is_truthy()))
    }

    fn radius(&mut self) -> Result<f64, Fault> {
        self.keep_error(self.object.call_method0("radius").and_then(|rho| rho.extract()))
    }

    fn is_weighted(&self) -> bool {
        self.is_weighted
    }
}

/// The job's alpha on a graph with this `spectrum`, rho where that was needed, and a note.
#[pyfunction]
pub(crate) fn fix_alpha(
    job: &PyJob,
    spectrum: Bound<'_, PyAny>,
    is_weighted: bool,
) -> PyResult<(f64, Option<f64>, Option<String>)> {
    let (rule, alpha) = job.0.rule();
    let mut spectrum = RemoteSpectrum { object: spectrum, is_weighted, raised: None };
    match Scoring::new(rule).alpha(alpha).fix_alpha(&mut spectrum) {
        Ok(fixed) => Ok((fixed.alpha, fixed.rho, fixed.note)),
        Err(error) => Err(spectrum.raised.unwrap_or_else(|| Exception::from(error).into())),
    }
}

/// Notes how far the nodes in no edge move the shares of the `groups`: each a name, its size, and its nodes in no edge.
#[pyfunction]
pub(crate) fn note_isolated(runner: &Runner, groups: Vec<(String, usize, usize)>) {
    let groups: Vec<_> = groups.iter().map(|(name, size, isolated)| (name.as_str(), *size, *isolated)).collect();
    runner.remark(fairtop_request::shift_by_isolated(&groups).as_slice());
}
