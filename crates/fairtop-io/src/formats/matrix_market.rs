//! Matrix Market's coordinate format: entry `i j` is the edge `i -> j`, and nodes count from 1.

use crate::failure::{Failure, Result};
use crate::limits;
use crate::source::{Source, text};
use crate::table::{Delimiter, Known, Shape, Table};

/// What the banner and the size line promise.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Matrix {
    pub(crate) nodes: u64,
    entries: u64,
    pub(crate) symmetric: bool,
}

/// The table of entries, with the size line as its header.
pub(super) fn open(source: Source) -> Result<(Table, Matrix)> {
    let banner = text(source.head()).trim_start().split(['\n', '\r']).next().unwrap_or("").to_lowercase();
    let symmetric = match banner.split_whitespace().collect::<Vec<_>>()[1..] {
        ["matrix", "coordinate", _] | ["matrix", "coordinate", _, "general"] => false,
        ["matrix", "coordinate", _, "symmetric" | "hermitian" | "skew-symmetric"] => true,
        _ => {
            return Err(Failure::at(
                &source.name,
                1,
                "only Matrix Market's `matrix coordinate` format is read; save the matrix as a sparse one",
            ));
        }
    };
    let mut table =
        Table::open(source, Shape::Edges, Known { delimiter: Some(Delimiter::Blanks), header: true, ragged: false })?;
    let size =
        table.about.first.as_mut().ok_or_else(|| Failure::about(&table.about.name, "the size line is missing"))?;
    match std::mem::take(&mut size.fields).iter().map(|field| field.parse().ok()).collect::<Vec<_>>()[..] {
        [Some(nodes), Some(columns), Some(entries)] if nodes == columns => {
            limits::check_declared_nodes(nodes, entries as usize)
                .map_err(|message| Failure::at(&table.about.name, size.line, message))?;
            Ok((table, Matrix { nodes, entries, symmetric }))
        }
        [Some(rows), Some(columns), Some(_)] => {
            Err(Failure::at(&table.about.name, size.line, format!("the matrix is {rows} by {columns}, not square")))
        }
        _ => Err(Failure::at(
            &table.about.name,
            size.line,
            "the size line must be three whole numbers: rows, columns and entries",
        )),
    }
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
