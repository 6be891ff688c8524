//! The error type of the first release. It is a part of `compat`, and lies below the other modules because the
//! signatures of their constructors and parsers cannot change. Their code makes a [`Fault`], and converts it.

#![allow(deprecated)]

use crate::error::{Fault, FaultKind};

/// A [`Fault`] as plain text, with its options spelt as flags.
#[doc(hidden)]
#[deprecated = "use `Fault`, into which `?` converts it"]
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The graph or its groups cannot be built as given.
    #[error("{0}")]
    Graph(String),
    /// Alpha is malformed, or the Katz series has no sum with it.
    #[error("{0}")]
    Alpha(String),
    /// The target is malformed, or no top k can meet it.
    #[error("{0}")]
    Target(String),
    /// A setting is out of range, or the method cannot honour it.
    #[error("{0}")]
    Setting(String),
    /// An edit to be verified is not admissible.
    #[error("{message}")]
    Edit {
        /// The edit's position in its list, from 0.
        index: usize,
        /// The edit and the rule that it breaks.
        message: String,
    },
    /// The [`Monitor`](crate::Monitor) was interrupted before there was any result.
    #[error("interrupted")]
    Interrupted,
}

/// What the released constructors and parsers fail with.
#[doc(hidden)]
pub type PlainError = Error;

pub(crate) type PlainResult<T> = Result<T, PlainError>;

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        let message = fault.to_string();
        match fault.kind {
            FaultKind::Graph | FaultKind::OutOfMemory => Self::Graph(message),
            FaultKind::Alpha => Self::Alpha(message),
            FaultKind::Target | FaultKind::UnknownGroup => Self::Target(message),
            FaultKind::Setting | FaultKind::Internal => Self::Setting(message),
            FaultKind::Edit(index) => Self::Edit { index, message },
            FaultKind::Interrupted => Self::Interrupted,
        }
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        let kind = match error {
            Error::Graph(_) => FaultKind::Graph,
            Error::Alpha(_) => FaultKind::Alpha,
            Error::Target(_) => FaultKind::Target,
            Error::Setting(_) => FaultKind::Setting,
            Error::Edit { index, .. } => FaultKind::Edit(index),
            Error::Interrupted => FaultKind::Interrupted,
        };
        Self::new(kind, error.to_string())
    }
}
