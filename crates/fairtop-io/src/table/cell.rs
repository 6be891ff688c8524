//! The values of a table, and what takes them.

use std::borrow::Cow;

use fairtop::{Message, NameBatch};

use crate::error::quoted;
use crate::spelling;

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

    /// A finite number from 0. Messages call it the `noun`.
    #[inline]
    pub(crate) fn amount(self, noun: &str) -> Result<f64, Message> {
        let number = match self {
            Self::Natural(number) => Some(number as f64),
            Self::Real(number) => Some(number),
            Self::Text(text) => spelling::number(text),
        };
        number.filter(|number| (0.0..f64::INFINITY).contains(number)).ok_or_else(|| self.amount_fault(noun, number))
    }

    #[cold]
    fn amount_fault(self, noun: &str, number: Option<f64>) -> Message {
        let fault = match number {
            _ if self.is_empty() => return format!("the {noun} is missing").into(),
            Some(number) if number < 0.0 => "is negative",
            Some(number) if number.is_infinite() => "is infinite",
            _ => "is not a number",
        };
        format!("the {noun} {} {fault}; it must be a finite number from 0", quoted(&self.text())).into()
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
