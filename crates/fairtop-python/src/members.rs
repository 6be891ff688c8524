//! Tables of papers, teams or meetings that are in memory, read by the same code as files.

use fairtop::{Monitor, memory};
use fairtop_io::{Evidence, Members, TimeScale};
use numpy::IntoPyArray;
use pyo3::prelude::*;

use crate::arrays::Vector;
use crate::errors::Exception;
use crate::jobs::PyJob;
use crate::runner::Runner;

/// The names of the members; the two ends of each link as places among those, and its weight; each member's latest
/// time, and whether the times are dates; and what was read, in words.
pub(crate) type MemberLinks<'py> =
    (Vec<String>, [Vector<'py, i64>; 2], Vector<'py, f64>, Option<(Vector<'py, f64>, bool)>, String);

/// The links among the members in the `cells`, which hold the columns that `evidence` chose, one after another.
pub(crate) fn links<'py>(
    py: Python<'py>,
    runner: &Runner,
    job: &PyJob,
    evidence: &mut Evidence,
    cells: &[Vec<String>],
) -> PyResult<MemberLinks<'py>> {
    let (members, ends, weights) = runner.run(py, |monitor: &Monitor| {
        let layout = job.0.layout(monitor);
        let columns = evidence.member_columns(&layout)?.ok_or_else(|| Exception::input("the table has no members"))?;
        let rows = (0..cells[0].len()).map(|row| cells.iter().map(|column| column[row].as_str()).collect());
        let members = Members::of_rows(evidence, &columns, &layout, rows)?;
        let ends = [0, 1].map(|end| memory::collected(members.links().map(|(ends, _)| i64::from(ends[end]))));
        let weights = memory::collected(members.links().map(|(_, weight)| weight));
        Ok((members, ends, weights))
    })?;
    runner.remark(&evidence.take_notes());
    let latest = members.latest_times.map(|(times, scale)| (times.into_pyarray(py), scale == TimeScale::Dates));
    let names = members.names.into_iter().map(String::from).collect();
    Ok((names, ends.map(|end| end.into_pyarray(py)), weights.into_pyarray(py), latest, members.account))
}
