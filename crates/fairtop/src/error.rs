//! Why a request was refused.

use crate::message::Message;

/// A [`Fault`] as plain text, with its options spelt as flags.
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

/// A result whose failure is an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What a [`Fault`] is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum FaultKind {
    /// The graph or its groups cannot be built as given.
    Graph,
    /// Alpha is malformed or out of range.
    Alpha,
    /// The target is malformed, or no top k can meet it.
    Target,
    /// The target names a group that no node is in.
    UnknownGroup,
    /// A setting is out of range, or the method cannot honour it.
    Setting,
    /// The edit at this position of its list, from 0, is not admissible.
    Edit(usize),
    /// The work was interrupted before there was any result.
    Interrupted,
}

/// A request that cannot be carried out. The message names the cause and the way out, and holds
/// the options concerned as values.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct Fault {
    /// What it is about.
    pub kind: FaultKind,
    /// The cause and the way out.
    pub message: Message,
}

impl Fault {
    /// A fault of any kind.
    pub fn new(kind: FaultKind, message: impl Into<Message>) -> Self {
        Self { kind, message: message.into() }
    }

    /// A fault of the kind [`FaultKind::Setting`].
    pub fn setting(message: impl Into<Message>) -> Self {
        Self::new(FaultKind::Setting, message)
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        let message = fault.to_string();
        match fault.kind {
            FaultKind::Graph => Self::Graph(message),
            FaultKind::Alpha => Self::Alpha(message),
            FaultKind::Target | FaultKind::UnknownGroup => Self::Target(message),
            FaultKind::Setting => Self::Setting(message),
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
