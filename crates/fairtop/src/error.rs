//! Why a request was refused.

use crate::message::Message;

/// A result whose failure is a [`Fault`].
pub(crate) type Result<T, E = Fault> = std::result::Result<T, E>;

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
    /// An array that the work needs does not fit in memory.
    OutOfMemory,
    /// fairtop has contradicted itself, as by a lower bound above a verified design. No result is given.
    Internal,
}

/// A request that cannot be carried out. The message names the cause and the way out, and holds
/// the options concerned as values.
///
/// Constructors and parsers return it as plain text, in a type that their released signatures fix. `?` or
/// [`Fault::from`] makes a `Fault` of that.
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

    /// A fault of the kind [`FaultKind::Graph`].
    pub fn graph(message: impl Into<Message>) -> Self {
        Self::new(FaultKind::Graph, message)
    }

    /// A fault of the kind [`FaultKind::Edit`].
    pub fn edit(index: usize, message: impl Into<Message>) -> Self {
        Self::new(FaultKind::Edit(index), message)
    }

    /// The fault of work that was interrupted before it had any result.
    pub fn interrupted() -> Self {
        Self::new(FaultKind::Interrupted, "interrupted")
    }

    pub(crate) fn internal(contradiction: impl Into<Message>) -> Self {
        let advice = "; this is a fault in fairtop and not in the input, so please report it";
        Self::new(FaultKind::Internal, Message::from("internal error: ").and(contradiction).and(advice))
    }

    pub(crate) fn alpha(message: impl Into<Message>) -> Self {
        Self::new(FaultKind::Alpha, message)
    }

    pub(crate) fn target(message: impl Into<Message>) -> Self {
        Self::new(FaultKind::Target, message)
    }
}
