//! The values of a table, and what takes them.

use std::borrow::Cow;

use fairtop::{Message, NameBatch};

/// What a workbook gives for a formula whose value it does not hold. No text has a NUL.
pub(crate) const UNCALCULATED: &str = "\0=";

/// Why a field with a NUL cannot be read.
pub(super) fn nul_fault(field: &str) -> &'static str {
    if field.contains(UNCALCULATED) {
        "a cell holds a formula without its value; open the workbook in a spreadsheet program and save it, or paste the values"
    } else {
        "the row holds a NUL byte, so this is not text"
    }
}

/// One value. A missing one is empty text.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Cell<'a> {
    Natural(u64),
    Real(f64),
    Text(&'a str),
}

impl<'a> Cell<'a> {
    pub(crate) fn text(self) -> Cow<'a, str> {
        match self {
            Self::Natural(number) => number.to_string().into(),
            Self::Real(number) => number.to_string().into(),
            Self::Text(text) => text.into(),
        }
    }

    #[inline]
    pub(crate) fn is_empty(self) -> bool {
        matches!(self, Self::Text(""))
    }

    #[inline]
    pub(crate) fn push_name(self, names: &mut NameBatch) {
        match self {
            Self::Natural(number) => names.push_number(number),
            Self::Real(_) => names.push(&self.text()),
            Self::Text(text) => names.push(text),
        }
    }
}

/// Takes the rows that one thread reads, in no particular order. An error says what is wrong with the row.
pub(crate) trait Visitor: Send {
    /// The chosen columns of a row; those that it lacks are empty.
    fn row(&mut self, line: usize, cells: &[Cell<'_>]) -> Result<(), Message>;

    /// A row whose two chosen columns are these integers, each below 10^8.
    #[inline]
    fn numbers(&mut self, line: usize, first: u64, second: u64) -> Result<(), Message> {
        self.row(line, &[Cell::Natural(first), Cell::Natural(second)])
    }
}
