//! What can go wrong, worded for the person who has to fix it.

use std::path::{Path, PathBuf};

use crate::mistake::Mistake;

/// Why a call failed. A call that fails leaves its experiment as it was.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting, flag or count is outside what is allowed.
    #[error("{0}")]
    Setting(String),
    /// The model is not valid with these constants.
    #[error("{0}")]
    Model(String),
    /// A model's text has these mistakes.
    #[error("{}", .0.iter().map(Mistake::to_string).collect::<Vec<_>>().join("\n\n"))]
    Mistakes(Vec<Mistake>),
    /// A design is malformed, or the model is not defined there.
    #[error("{0}")]
    Design(String),
    /// An observation is malformed, or outside the support of its distribution.
    #[error("{0}")]
    Observation(String),
    /// No particle gives the observation a positive probability.
    #[error("{0}")]
    Impossible(String),
    /// No design meets the model's requirements.
    #[error("{0}")]
    Infeasible(String),
    /// A file's content is wrong or ambiguous.
    #[error("{0}")]
    Data(String),
    /// Another program is writing the file, or has changed it.
    #[error("{0}")]
    Conflict(String),
    /// A function from outside the model has failed, with this error of its own.
    #[error("{context}{source}{note}")]
    Function {
        /// Which function it was.
        context: String,
        /// What it said.
        source: Box<dyn std::error::Error + Send + Sync>,
        /// What became of a row that was being recorded.
        note: String,
    },
    /// The system refused a read or a write.
    #[error("{}: {source}", path.display())]
    Io {
        /// The file in question.
        path: PathBuf,
        /// What the system said.
        source: std::io::Error,
    },
}

impl Error {
    /// For `map_err`: names the file in a system error.
    pub(crate) fn io(path: &Path) -> impl Fn(std::io::Error) -> Self {
        move |source| Self::Io { path: path.to_owned(), source }
    }

    /// Adds to an error that is not the fault of the row itself.
    pub(crate) fn with_note(self, note: &str) -> Self {
        match self {
            Self::Data(text) => Self::Data(format!("{text}\n{note}")),
            Self::Conflict(text) => Self::Conflict(format!("{text}\n{note}")),
            Self::Function { context, source, .. } => {
                Self::Function { context, source, note: format!("\n{note}") }
            }
            Self::Io { path, source } => Self::Io {
                path,
                source: std::io::Error::new(source.kind(), Noted { source, note: note.to_owned() }),
            },
            other => other,
        }
    }

    /// Says which of `count` rows is at fault, if there are several.
    pub(crate) fn among(mut self, index: usize, count: usize) -> Self {
        if let Self::Design(text) | Self::Observation(text) | Self::Impossible(text) = &mut self
            && count > 1
        {
            *text = format!("row {} of the {count} given: {text}", index + 1);
        }
        self
    }
}

/// The result of a call that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The system's own error stays the source, so that its number is not lost.
#[derive(Debug, thiserror::Error)]
#[error("{source}\n{note}")]
struct Noted {
    source: std::io::Error,
    note: String,
}
