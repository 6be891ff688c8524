//! Errors that name the file and the line.

use std::io;

/// Why a file could not be read or written.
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

/// A result whose failure is an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub(crate) fn about(file: &str, message: impl Into<String>) -> Self {
        Self::Content { file: file.to_owned(), line: None, message: message.into() }
    }
}

/// A user's text, quoted and cut short for a message.
pub(crate) fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}
