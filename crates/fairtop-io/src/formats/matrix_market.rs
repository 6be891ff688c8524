//! Matrix Market's coordinate format: entry `i j` is the edge `i -> j`, and nodes count from 1.

use fairtop::{Param, message};

use crate::failure::{Failure, Result};
use crate::limits;
use crate::source::{Source, text};
use crate::table::{Delimiter, Known, Shape, Table};

/// What the banner and the size line promise.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Matrix {
    /// Its rows, then its columns.
    pub(crate) shape: [u64; 2],
    entries: u64,
    pub(crate) symmetric: bool,
    /// Why its values are no weights, if they are complex or half of them are negative.
    pub(crate) unfit_values: Option<&'static str>,
}

/// The table of entries, with the size line as its header. Only a `two_mode` matrix need not be square.
pub(super) fn open(source: Source, two_mode: bool) -> Result<(Table, Matrix)> {
    let banner = text(source.head()).trim_start().split(['\n', '\r']).next().unwrap_or("").to_lowercase();
    let (field, symmetry) = match banner.split_whitespace().collect::<Vec<_>>()[1..] {
        ["matrix", "coordinate", field] => (field, "general"),
        ["matrix", "coordinate", field, symmetry @ ("general" | "symmetric" | "hermitian" | "skew-symmetric")] => {
            (field, symmetry)
        }
        _ => {
            let fault = "only Matrix Market's `matrix coordinate` format is read; save the matrix as a sparse one";
            return Err(Failure::at(&source.name, 1, fault));
        }
    };
    let unfit_values = match (field, symmetry) {
        ("complex", _) => Some("its entries are complex"),
        (_, "skew-symmetric") => Some("it is skew-symmetric, so half of its entries are negative"),
        _ => None,
    };
    let known = Known { delimiter: Some(Delimiter::Blanks), header: true, ..Known::default() };
    let mut table = Table::open(source, Shape::Edges, known)?;
    let size =
        table.about.first.as_mut().ok_or_else(|| Failure::about(&table.about.name, "the size line is missing"))?;
    let fault = |message| Failure::at(&table.about.name, size.line, message);
    let numbers: Vec<Option<u64>> = size.fields.iter().map(|field| field.parse().ok()).collect();
    let [Some(rows), Some(columns), Some(entries)] = numbers[..] else {
        return Err(fault(message!("the size line must be three whole numbers: rows, columns and entries")));
    };
    if rows != columns && (!two_mode || symmetry != "general") {
        return Err(fault(message!(
            "the matrix is {rows} by {columns}, not square; if its rows and columns are different kinds of node, give ",
            Param::TwoMode
        )));
    }
    limits::check_declared_nodes(rows.max(columns), entries as usize).map_err(|message| fault(message.into()))?;
    size.fields.clear();
    Ok((table, Matrix { shape: [rows, columns], entries, symmetric: symmetry != "general", unfit_values }))
}

impl Matrix {
    /// Checks that a table which has been scanned is whole.
    pub(crate) fn check(&self, table: &mut Table) -> Result<()> {
        table.held.clear();
        if table.rows as u64 != self.entries {
            let message =
                format!("it declares {} entries but holds {}, so it is truncated or damaged", self.entries, table.rows);
            return Err(Failure::about(&table.about.name, message));
        }
        Ok(())
    }
}
