//! The library's one error type.

use std::{io, path::Path};

use serde::{Deserialize, Serialize};

/// The result of anything here that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// Whose fault an [`Error`] is.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ErrorKind {
    /// A setting is out of range, or contradicts another.
    Usage,
    /// A file cannot be read or written. [`Error::io_kind`] says why.
    Io,
    /// The model is malformed or unsupported, or lacks a name that was asked for.
    Model,
    /// A run failed on the way, or its method cannot honour the model.
    Run,
    /// A run was cancelled or out of time before it had a result.
    Interrupted,
    /// A stored result or part is malformed, or parts do not belong together.
    Data,
}

/// What went wrong, where, and what to do about it.
///
/// ```
/// use quasileap::{ErrorKind, Model};
///
/// let error = Model::from_text("A -> B; k*(A").unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Model);
/// ```
#[derive(Clone, Debug, thiserror::Error, Serialize, Deserialize)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
    #[serde(skip)]
    cause: Option<io::ErrorKind>,
}

impl Error {
    /// The kind of fault.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// For [`ErrorKind::Io`], what the operating system reported.
    pub fn io_kind(&self) -> Option<io::ErrorKind> {
        self.cause
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), cause: None }
    }

    pub(crate) fn usage(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Usage, message)
    }

    pub(crate) fn data(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Data, message)
    }

    pub(crate) fn io(verb: &str, path: &Path, cause: &io::Error) -> Self {
        let message = format!("cannot {verb} {}: {cause}", path.display());
        Self { kind: ErrorKind::Io, message, cause: Some(cause.kind()) }
    }

    pub(crate) fn context(mut self, context: &str) -> Self {
        self.message = format!("{context}: {}", self.message);
        self
    }

    // These are not `From` impls, which would put the inner crates into the public interface.
    pub(crate) fn model(error: quasileap_model::Error) -> Self {
        Self::new(ErrorKind::Model, error.to_string())
    }

    pub(crate) fn run(error: quasileap_sim::Error) -> Self {
        let kind = match error {
            _ if error.is_usage() => ErrorKind::Usage,
            quasileap_sim::Error::Interrupted => ErrorKind::Interrupted,
            quasileap_sim::Error::Model(_) => ErrorKind::Model,
            _ => ErrorKind::Run,
        };
        Self::new(kind, error.to_string())
    }
}
