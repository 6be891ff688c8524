//! The error type of the first release. It is a part of `compat`, and lies below the other modules because some of
//! their signatures cannot change. Their code makes a [`Failure`], and converts it.

#![allow(deprecated)]

use std::io;

use crate::failure::Failure;

/// A [`Failure`] as plain text.
#[doc(hidden)]
#[deprecated = "use `Failure`, into which `?` converts it"]
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The system refused.
    #[error("{file}: {source}")]
    Os {
        /// The file, as the user named it.
        file: String,
        /// What the system said.
        source: io::Error,
    },
    /// The file does not hold what it should.
    #[error("{file}{}: {message}", line.map_or(String::new(), |line| format!(", line {line}")))]
    Content {
        /// The file, as the user named it.
        file: String,
        /// The line, from 1, where there is one to blame.
        line: Option<usize>,
        /// The cause and the way out.
        message: String,
    },
    /// The library refused what was read, or reading was interrupted.
    #[error(transparent)]
    Library(#[from] fairtop::Error),
}

/// What the released signatures fail with.
pub type PlainError = Error;
pub(crate) type PlainResult<T> = Result<T, Error>;

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Os { file, source } => Self::Os { file, source },
            Error::Content { file, line, message } => Self::Content { file, line, message: message.into() },
            Error::Library(error) => Self::Library(error.into()),
        }
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Os { file, source } => Self::Os { file, source },
            Failure::Content { file, line, message } => Self::Content { file, line, message: message.to_string() },
            Failure::Library(fault) => Self::Library(fault.into()),
        }
    }
}
