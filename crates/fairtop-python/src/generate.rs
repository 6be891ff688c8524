//! Synthetic graphs for Python.

use fairtop::generate::{Bpa, Planted, Synthetic};
use numpy::IntoPyArray;
use pyo3::prelude::*;

use crate::arrays::Vector;
use crate::errors::Exception;

/// The source and the target of each edge in turn, and whether each node is in the minority.
type Generated<'py> = (Vector<'py, u32>, Vector<'py, bool>);

fn arrays(py: Python<'_>, graph: Synthetic) -> Generated<'_> {
    (graph.edges.into_flattened().into_pyarray(py), graph.minority.into_pyarray(py))
}

#[pyfunction]
pub(crate) fn bpa(
    py: Python<'_>,
    nodes: usize,
    seed: u64,
    links: usize,
    minority: f64,
    homophily: f64,
) -> Result<Generated<'_>, Exception> {
    let model = Bpa::new(nodes).links(links).minority(minority).homophily(homophily).seed(seed);
    Ok(arrays(py, py.detach(|| model.generate())?))
}

#[pyfunction]
pub(crate) fn planted(
    py: Python<'_>,
    nodes: usize,
    seed: u64,
    k: usize,
    decoys: Option<usize>,
) -> Result<Generated<'_>, Exception> {
    let model = decoys.into_iter().fold(Planted::new(nodes).k(k).seed(seed), Planted::decoys);
    Ok(arrays(py, py.detach(|| model.generate())?))
}
