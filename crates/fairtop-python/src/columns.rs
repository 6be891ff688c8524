//! The columns of Python's tables, chosen by the same code as those of files.

use fairtop_io::{Evidence, Kind, Role};
use pyo3::prelude::*;
use serde::Deserialize;

use crate::errors::Failure;
use crate::jobs::Job;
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

/// What is known of one table. Each choice comes with the words for what was chosen.
#[pyclass(module = "fairtop._native")]
pub(crate) struct Columns(Evidence);

#[pymethods]
impl Columns {
    #[new]
    fn new(sample: &str) -> Result<Self, Failure> {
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

    /// Whether the first row of a text table is a header, if that is clear.
    #[staticmethod]
    fn shows_header(first: Vec<String>, sample: Vec<Vec<String>>) -> Option<bool> {
        Evidence::shows_header(&first, sample)
    }

    /// The source, the target, the weight, and the column that states each row's direction.
    fn of_edges(&mut self, runner: &Runner, job: &Job, is_list: bool) -> Result<[Option<usize>; 4], Failure> {
        let layout = job.0.layout(&fairtop::Monitor::new());
        let layout = if is_list { layout.for_list(&self.0) } else { layout };
        let chosen = self.0.edge_columns(&layout)?;
        runner.remark(&self.0.take_notes());
        Ok([Some(chosen.ends[0]), Some(chosen.ends[1]), chosen.weight, chosen.direction])
    }

    /// The node, the parts of its label, its base score, and the same in words.
    fn of_groups(&mut self, job: &Job) -> Result<(usize, Vec<usize>, Option<usize>, String), Failure> {
        let chosen = self.0.group_columns(&job.0.layout(&fairtop::Monitor::new()))?;
        let account = self.0.account_of_groups(&chosen);
        Ok((chosen.node, chosen.labels, chosen.base, account))
    }

    /// The column of a list of nodes.
    fn of_nodes(&mut self, runner: &Runner, job: &Job) -> Result<usize, Failure> {
        let column = self.0.node_column(&job.0.layout(&fairtop::Monitor::new()));
        self.0.refuse_mask(column)?;
        runner.remark(&self.0.take_notes());
        Ok(column)
    }

    /// The column whose heading usually has this role.
    fn usual(&self, role: &str) -> Option<usize> {
        let roles = [
            ("source", Role::Source),
            ("cost", Role::Cost),
            ("weight", Role::Weight),
            ("acceptance", Role::Acceptance),
            ("action", Role::Action),
            ("old_target", Role::OldTarget),
        ];
        roles.into_iter().find(|(name, _)| *name == role).and_then(|(_, role)| self.0.usual(role))
    }

    fn describe(&self, column: usize) -> String {
        self.0.describe(column)
    }
}
