//! The crate's one error type.

use std::path::{Path, PathBuf};

/// Why a job could not be done. Each message names the cause and, where there is one, the cure.
///
/// A solver that fails to converge is not an error: see [`crate::krylov::Status`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file is missing, unreadable or malformed, or cannot be written.
    #[error("{}: {message}", path.display())]
    #[non_exhaustive]
    File {
        /// The file or folder at fault.
        path: PathBuf,
        /// The cause, with the line where one is known.
        message: String,
    },
    /// A mesh, a setting or a combination of settings is unusable.
    #[error("{0}")]
    Input(String),
    /// The job needs more memory than there is. Nothing large has been allocated.
    #[error("{0}")]
    Memory(String),
    /// The direct solver found the matrix singular to working precision.
    #[error("{0}")]
    Singular(String),
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub(crate) fn file(path: &Path, message: impl ToString) -> Self {
        Self::File { path: path.to_owned(), message: message.to_string() }
    }
}

/// Returns early with an [`Error::Input`] unless the condition holds. NaN fails every comparison,
/// so state what must be true.
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::error::Error::Input(format!($($message)+)));
        }
    };
}
pub(crate) use require;
