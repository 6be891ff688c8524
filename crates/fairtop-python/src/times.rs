//! The times of Python's edges, read by the same code as those of files.

use fairtop::{Fault, Message, Monitor, memory, message};
use fairtop_io::{LatestTimes, TimeFilter, TimeScale};
use numpy::IntoPyArray;
use pyo3::prelude::*;

use crate::arrays::{Reals, Vector};
use crate::errors::Exception;
use crate::jobs::PyJob;
use crate::runner::Runner;

/// Times on their scale, and whether they are dates. Python's `Times` describes them.
pub(crate) type Scaled<Values> = (Values, bool);

#[derive(FromPyObject)]
pub(crate) enum GivenTimes<'py> {
    Instants(Scaled<Reals<'py>>),
    Texts(Vec<String>),
}

fn scale(are_dates: bool) -> TimeScale {
    if are_dates { TimeScale::Dates } else { TimeScale::Numbers }
}

pub(crate) fn latest_times((by_node, are_dates): &Scaled<Reals<'_>>) -> LatestTimes {
    LatestTimes::new(scale(*are_dates), memory::collected(by_node.as_array().iter().copied()))
}

/// The time of each edge, which is not a number outside the job's span, and the words for what was read of the `column`.
#[pyfunction]
pub(crate) fn read_times<'py>(
    py: Python<'py>,
    runner: &Runner,
    job: &PyJob,
    given: GivenTimes<'_>,
    column: &str,
) -> Result<(Scaled<Vector<'py, f64>>, String), Exception> {
    let (rows, scale) = match &given {
        GivenTimes::Instants((instants, are_dates)) => (instants.as_array().len(), scale(*are_dates)),
        GivenTimes::Texts(texts) => (texts.len(), TimeScale::of(texts.iter().map(String::as_str))),
    };
    let mut filter = TimeFilter::new(&job.0.layout(&Monitor::new()), scale)?;
    let mut times = Vec::new();
    memory::reserve(&mut times, rows);
    let mut take = |time: Result<Option<f64>, Message>| {
        let row = times.len();
        times.push(time.map_err(|fault| Fault::graph(message!("edge {row}: ", fault)))?.unwrap_or(f64::NAN));
        Ok::<(), Fault>(())
    };
    match &given {
        GivenTimes::Instants((all, _)) => all.as_array().iter().try_for_each(|&at| take(filter.admit_instant(at)))?,
        GivenTimes::Texts(texts) => texts.iter().try_for_each(|text| take(filter.admit_text(text)))?,
    }
    let mut notes = Vec::new();
    let account = filter.account(column, &mut notes).map_err(Fault::graph)?;
    runner.remark(&notes);
    Ok(((times.into_pyarray(py), scale == TimeScale::Dates), account))
}
