//! The one place that decides which column of a table is what, wherever the table came from.
//!
//! Text files, Parquet, workbooks and Python's tables all give the same [`Evidence`]: the first row,
//! a sample of the others, and what kind of values each column holds. Where one reading agrees with all
//! of that, the table is read. Where several do, or none, the error names the options that settle it.

mod edges;
mod ends;
mod evidence;
mod groups;
mod heading;
mod lists;
mod not_edges;
mod numbers;
mod numeral;
mod profile;
mod proposals;
pub(crate) mod vocabulary;

use std::convert::Infallible;
use std::fmt;
use std::str::FromStr;

pub use edges::{EdgeColumns, counts_both_ways};
pub use evidence::{Evidence, Kind};
pub(crate) use evidence::{Row, SAMPLE_ROWS};
pub use groups::GroupColumns;
pub(crate) use heading::Heading;
pub(crate) use lists::unused_column;
pub use lists::{ListColumns, ListKind, Unused};
pub(crate) use numbers::{Notation, NumberColumn};
pub use numbers::{NumberFault, Quantity};
pub use numeral::DecimalMark;
pub(crate) use numeral::Numeral;
pub use vocabulary::Role;
use vocabulary::{plain, sole};

/// A column, by its heading or by its position from 1. For a graph format, an attribute.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Column {
    name: String,
    is_optional: bool,
}

impl Column {
    /// The same column, which is passed over in a table that lacks it.
    #[must_use]
    pub fn if_present(self) -> Self {
        Self { is_optional: true, ..self }
    }

    pub(crate) fn is_required(&self) -> bool {
        !self.is_optional
    }

    pub(crate) fn position(&self) -> Option<usize> {
        self.name.parse().ok()
    }

    /// The exact heading, or else the only one that differs in case or punctuation.
    pub(crate) fn among<'a>(&self, headings: impl Iterator<Item = &'a str> + Clone) -> Option<usize> {
        let alike =
            headings.clone().enumerate().filter(|(_, heading)| plain(heading) == plain(&self.name)).map(|(at, _)| at);
        headings.clone().position(|heading| heading == self.name).or_else(|| sole(alike))
    }
}

impl From<&str> for Column {
    fn from(text: &str) -> Self {
        Self { name: text.trim().to_owned(), is_optional: false }
    }
}

impl FromStr for Column {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Self, Infallible> {
        Ok(text.into())
    }
}

impl fmt::Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}
