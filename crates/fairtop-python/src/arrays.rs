//! NumPy's arrays, as they are given and as they are returned.

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::Bound;

pub(crate) type Indices<'py> = PyReadonlyArray1<'py, i64>;
pub(crate) type Reals<'py> = PyReadonlyArray1<'py, f64>;
pub(crate) type Vector<'py, T> = Bound<'py, PyArray1<T>>;
