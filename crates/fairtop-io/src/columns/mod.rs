//! The one place that decides which column of a table is what, wherever the table came from.
//!
//! Text files, Parquet, workbooks and Python's tables all give the same [`Evidence`]: the first row,
//! a sample of the others, and what kind of values each column holds. Where that is clear, the table
//! is read. Where it is not, the error names the option that settles it.

mod edges;
mod evidence;
mod groups;
pub(crate) mod vocabulary;

use std::convert::Infallible;
use std::fmt;
use std::str::FromStr;

pub use edges::EdgeColumns;
pub(crate) use edges::states_mutual;
pub use evidence::{Evidence, Kind};
pub(crate) use evidence::{Row, SAMPLE_ROWS};
pub use groups::GroupColumns;
pub use vocabulary::Role;
use vocabulary::plain;

/// A column, by its heading or by its position from 1. For a graph format, an attribute.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Column(String);

impl Column {
    pub(crate) fn position(&self) -> Option<usize> {
        self.0.parse().ok()
    }

    /// The exact heading, or else the only one that differs in case or punctuation.
    pub(crate) fn among<'a>(&self, headings: impl Iterator<Item = &'a str> + Clone) -> Option<usize> {
        let mut alike =
            headings.clone().enumerate().filter(|(_, heading)| plain(heading) == plain(&self.0)).map(|(at, _)| at);
        headings
            .clone()
            .position(|heading| heading == self.0)
            .or_else(|| alike.next().filter(|_| alike.next().is_none()))
    }
}

impl From<&str> for Column {
    fn from(text: &str) -> Self {
        Self(text.trim().to_owned())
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
        f.write_str(&self.0)
    }
}
