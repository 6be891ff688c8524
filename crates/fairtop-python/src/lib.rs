//! The native half of the Python package. It takes arrays of node indices and settings as JSON;
//! all that knows about Python's graph libraries is in `python/fairtop`.

mod arrays;
mod columns;
mod ends;
mod errors;
mod generate;
mod graph;
mod jobs;
mod kernels;
mod members;
mod options;
mod results;
mod runner;
mod spark;
mod times;
mod whole;

use std::path::PathBuf;

use errors::Exception;
use fairtop_io::Output;
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

#[global_allocator]
static ALLOCATOR: fairtop::memory::Allocator = fairtop::memory::Allocator;

/// Runs the command line, and returns its exit status. `cluster` carries out `--spark`: it takes the
/// options as JSON, and returns a document or a message.
#[pyfunction]
fn main(py: Python<'_>, arguments: Vec<std::ffi::OsString>, cluster: Py<PyAny>) -> u8 {
    let call = |options: &str| {
        Python::attach(|py| {
            let returned = cluster.call1(py, (options,)).map_err(|error| error.to_string())?;
            let document = returned.cast_bound::<results::PyAnswer>(py);
            document.map(|document| document.get().0.clone()).map_err(|_| returned.to_string())
        })
    };
    py.detach(|| fairtop_cli::run_with(arguments, &call))
}

/// Raises unless `path` can be written and is none of `others`. With a `text`, writes it whole or not at all.
#[pyfunction]
fn write(path: PathBuf, others: Vec<PathBuf>, text: Option<&str>) -> Result<(), Exception> {
    let output = Output::prepare(&path, others.iter().map(AsRef::as_ref))?;
    if let Some(text) = text {
        output.write(|out| out.write_all(text.as_bytes()))?;
    }
    Ok(())
}

/// Spearman's correlation between two sets of scores.
#[pyfunction]
fn spearman(
    py: Python<'_>,
    runner: &runner::Runner,
    before: PyReadonlyArray1<'_, f64>,
    after: PyReadonlyArray1<'_, f64>,
) -> PyResult<f64> {
    let before = before.as_slice()?;
    let after = after.as_slice()?;
    runner.run(py, |_| Ok(fairtop::spearman(before, after)))
}

#[pymodule]
#[pyo3(name = "_native")]
fn native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("LIST_SEPARATOR", fairtop_io::LIST_SEPARATOR)?;
    module.add("MISSING_VALUES", fairtop_io::MISSING)?;
    module.add_class::<graph::PyGraph>()?;
    module.add_class::<graph::PyGroups>()?;
    module.add_class::<results::PyAnswer>()?;
    module.add_class::<results::PyExplanation>()?;
    module.add_class::<runner::Runner>()?;
    module.add_class::<columns::Columns>()?;
    module.add_class::<jobs::PyJob>()?;
    module.add_function(wrap_pyfunction!(options::options, module)?)?;
    module.add_function(wrap_pyfunction!(columns::rectangular_doubt, module)?)?;
    module.add_function(wrap_pyfunction!(columns::versioned_table_refusal, module)?)?;
    module.add_function(wrap_pyfunction!(spark::note_isolated, module)?)?;
    module.add_function(wrap_pyfunction!(times::read_times, module)?)?;
    module.add_function(wrap_pyfunction!(generate::bpa, module)?)?;
    module.add_function(wrap_pyfunction!(generate::planted, module)?)?;
    module.add_function(wrap_pyfunction!(write, module)?)?;
    module.add_function(wrap_pyfunction!(spearman, module)?)?;
    module.add_function(wrap_pyfunction!(spark::text_head, module)?)?;
    module.add_function(wrap_pyfunction!(spark::split_text, module)?)?;
    module.add_function(wrap_pyfunction!(kernels::hash_texts, module)?)?;
    module.add_function(wrap_pyfunction!(kernels::positions, module)?)?;
    module.add_function(wrap_pyfunction!(kernels::row_sums, module)?)?;
    module.add_function(wrap_pyfunction!(spark::node_order, module)?)?;
    module.add_function(wrap_pyfunction!(spark::fix_alpha, module)?)?;
    module.add_function(wrap_pyfunction!(main, module)?)
}
