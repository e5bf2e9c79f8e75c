//! Why a scenario was refused.

use std::path::Path;

use super::wording::printable;

/// The result of reading a scenario, or a part of one.
pub type Result<T> = std::result::Result<T, Error>;

/// A fault in a scenario file. It shows as `file:line: problem; remedy`.
#[derive(Debug, thiserror::Error)]
#[error("{place}: {problem}; {remedy}")]
pub struct Error {
    place: String,
    problem: String,
    remedy: String,
}

impl Error {
    /// `line` is `None` for a fault of the file as a whole.
    pub(super) fn new(path: &Path, line: Option<usize>, problem: &str, remedy: &str) -> Self {
        let place = match line {
            Some(line) => format!("{}:{line}", path.display()),
            None => path.display().to_string(),
        };
        Self { place: printable(&place), problem: printable(problem), remedy: printable(remedy) }
    }
}
