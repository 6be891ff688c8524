//! Errors that name the file and the line.

use std::{fmt, io};

use fairtop::{Fault, Message, PlainError, message};

/// Why a file could not be read or written. The options that it names are held as values.
///
/// A few functions return it as plain text, in a type that their released signatures fix. `?` or [`Failure::from`]
/// makes a `Failure` of that.
#[derive(Debug)]
#[non_exhaustive]
pub enum Failure {
    /// The system refused.
    Os {
        /// The file, as the user named it.
        file: String,
        /// What the system said.
        source: io::Error,
    },
    /// The file does not hold what it should.
    Content {
        /// The file, as the user named it.
        file: String,
        /// The line, from 1, where there is one to blame.
        line: Option<usize>,
        /// The cause and the way out.
        message: Message,
    },
    /// The library refused, or the work was interrupted.
    Library(Fault),
}

pub(crate) type Result<T, E = Failure> = std::result::Result<T, E>;

impl Failure {
    pub(crate) fn about(file: &str, message: impl Into<Message>) -> Self {
        Self::Content { file: file.to_owned(), line: None, message: message.into() }
    }

    pub(crate) fn at(file: &str, line: usize, message: impl Into<Message>) -> Self {
        Self::Content { file: file.to_owned(), line: Some(line), message: message.into() }
    }

    pub(crate) fn of_numbers(file: &str, (line, message): (usize, Message)) -> Self {
        Self::at(file, line, message)
    }

    /// Errors without a system code come from a decoder, and are about the content.
    pub(crate) fn io(file: &str, source: io::Error) -> Self {
        match source.raw_os_error() {
            Some(_) => Self::Os { file: file.to_owned(), source },
            None => Self::about(file, source.to_string()),
        }
    }

    pub(crate) fn line(&self) -> Option<usize> {
        if let Self::Content { line, .. } = self { *line } else { None }
    }

    /// The place, the cause and the way out.
    pub fn message(&self) -> Message {
        match self {
            Self::Os { file, source } => message!("{file}: {source}"),
            Self::Content { file, line: Some(line), message } => message!("{file}, line {line}: ", message.clone()),
            Self::Content { file, line: None, message } => message!("{file}: ", message.clone()),
            Self::Library(fault) => fault.message.clone(),
        }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.message().fmt(f)
    }
}

impl std::error::Error for Failure {}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Self {
        Self::Library(fault)
    }
}

impl From<PlainError> for Failure {
    fn from(error: PlainError) -> Self {
        Self::Library(error.into())
    }
}
