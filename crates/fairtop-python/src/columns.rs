//! The columns of Python's tables, chosen by the same code as those of files.

use fairtop_io::{Evidence, Kind, Unused, counts_both_ways, repeats_label};
use pyo3::prelude::*;
use serde::Deserialize;

use crate::errors::Exception;
use crate::jobs::PyJob;
use crate::members::{self, MemberLinks};
use crate::runner::Runner;

/// A table as Python describes it.
#[derive(Deserialize)]
struct Sample {
    name: String,
    headings: Option<Vec<String>>,
    rows: Vec<Vec<String>>,
    /// Those that the table's own types settle.
    kinds: Vec<Option<Kind>>,
    index: Option<usize>,
}

type ChosenForGroups = (usize, Vec<usize>, [Option<usize>; 3], String);

/// What is known of one table. Each choice comes with the words for what was chosen.
#[pyclass(module = "fairtop._native")]
pub(crate) struct Columns(Evidence);

#[pymethods]
impl Columns {
    #[new]
    fn new(sample: &str) -> Result<Self, Exception> {
        let Sample { name, headings, rows, kinds, index } = serde_json::from_str(sample)?;
        let mut evidence = Evidence::new(&name, headings, rows);
        for (column, kind) in kinds.into_iter().enumerate() {
            if let Some(kind) = kind {
                evidence.set_kind(column, kind);
            }
        }
        if let Some(column) = index {
            evidence.set_index(column);
        }
        Ok(Self(evidence))
    }

    /// Whether each value of a column of directions says that its row counts both ways.
    #[staticmethod]
    fn count_both_ways(directions: Vec<String>) -> Result<Vec<bool>, Exception> {
        directions.iter().map(|direction| counts_both_ways(direction).map_err(Exception::input)).collect()
    }

    /// `none`, `possible`, `likely`, `labelled` or `rectangular`.
    fn matrix_likeness(&self) -> Result<String, Exception> {
        Ok(serde_json::to_value(self.0.matrix_likeness())?.as_str().unwrap_or_default().to_owned())
    }

    /// The source, the target, the weight, the column that states each row's direction, and the time.
    fn of_edges(&mut self, runner: &Runner, job: &PyJob) -> Result<[Option<usize>; 5], Exception> {
        let chosen = self.0.edge_columns(&job.0.layout(&fairtop::Monitor::new()))?;
        runner.remark(&self.0.take_notes());
        Ok([Some(chosen.ends[0]), Some(chosen.ends[1]), chosen.weight, chosen.direction, chosen.time])
    }

    fn own_weights(&self, ends: [usize; 2]) -> Option<usize> {
        self.0.own_weights(ends)
    }

    /// The JSON of what the headings suggest about the graph, for `Graph.doubt_reading`.
    fn hints(&self, ends: [usize; 2]) -> Result<String, Exception> {
        Ok(serde_json::to_string(&self.0.hints(ends))?)
    }

    /// Notes a heading such as `friend`, for a graph whose returned edges are not counted.
    fn doubt_heading(&self, runner: &Runner, ends: [usize; 2], table: &str) {
        runner.remark(self.0.hints(ends).heading_doubt(table).as_slice());
    }

    fn has_paired_headings(&self) -> bool {
        self.0.has_paired_headings()
    }

    fn index_holds_an_end(&self) -> bool {
        self.0.index_holds_an_end()
    }

    fn doubtful_names(&self, job: &PyJob) -> Vec<&str> {
        self.0.doubtful_names(&job.0.layout(&fairtop::Monitor::new()))
    }

    fn set_known_nodes(&mut self, names: Vec<String>) {
        self.0.set_known_nodes(names);
    }

    /// The columns of the members, and then those of the gathering, the weight and the time. It is empty for edges.
    fn of_members(&mut self, job: &PyJob) -> Result<Vec<usize>, Exception> {
        let columns = self.0.member_columns(&job.0.layout(&fairtop::Monitor::new()))?;
        Ok(columns.map(|columns| columns.all()).unwrap_or_default())
    }

    fn member_links<'py>(
        &mut self,
        py: Python<'py>,
        runner: &Runner,
        job: &PyJob,
        cells: Vec<Vec<String>>,
    ) -> PyResult<MemberLinks<'py>> {
        members::links(py, runner, job, &mut self.0, &cells)
    }

    /// The node and its score.
    fn of_scores(&mut self, job: &PyJob) -> Result<[usize; 2], Exception> {
        Ok(self.0.score_columns(&job.0.layout(&fairtop::Monitor::new()))?)
    }

    /// The node; the parts of its label; its base score, control and name; and the same in words.
    fn of_groups(&mut self, job: &PyJob) -> Result<ChosenForGroups, Exception> {
        let chosen = self.0.group_columns(&job.0.layout(&fairtop::Monitor::new()))?;
        let account = self.0.account_of_groups(&chosen);
        Ok((chosen.node, chosen.labels, [chosen.base, chosen.texts[0], chosen.texts[1]], account))
    }

    /// The JSON of every column of a list: the ends, the others with their roles, the direction, and the unused ones.
    fn of_list(&mut self, runner: &Runner, job: &PyJob, kind: &str, is_weighted: bool) -> Result<String, Exception> {
        let kind = serde_json::from_value(kind.into())?;
        let chosen = self.0.list_columns(&job.0.layout(&fairtop::Monitor::new()), kind, is_weighted)?;
        runner.remark(&self.0.take_notes());
        let roles: Vec<_> = chosen.roles.iter().map(|&(role, at)| (role, at, kind.quantity(role))).collect();
        Ok(serde_json::to_string(&(chosen.ends, roles, chosen.direction, chosen.unused))?)
    }

    /// Judges an unused column of a list by its distinct `rows`: a value, then the labels of the nodes beside it.
    fn pass_over(
        &mut self,
        runner: &Runner,
        kind: &str,
        column: usize,
        rows: Vec<Vec<String>>,
    ) -> Result<(), Exception> {
        let mut seen = Unused::default();
        for (value, labels) in rows.iter().filter_map(|row| row.split_first()) {
            seen.see(value, labels.iter().any(|label| repeats_label(label, value)));
        }
        self.0.pass_over(serde_json::from_value(kind.into())?, column, &seen)?;
        runner.remark(&self.0.take_notes());
        Ok(())
    }

    /// The column whose heading usually has this role.
    fn usual(&self, role: &str) -> Result<Option<usize>, Exception> {
        Ok(self.0.usual(serde_json::from_value(role.into())?))
    }

    fn describe(&self, column: usize) -> String {
        self.0.describe(column)
    }
}

/// The fault of a table of members by clubs that is not read in two modes.
#[pyfunction]
pub(crate) fn rectangular_doubt() -> String {
    fairtop_io::rectangular_doubt().spelt(fairtop::Param::keyword)
}

/// Why the folder of a Delta, Iceberg or Hudi table is not read.
#[pyfunction]
pub(crate) fn versioned_table_refusal(format: &str) -> String {
    fairtop_io::versioned_table_refusal(format)
}
