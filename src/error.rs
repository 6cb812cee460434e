//! The library's error type.

use std::fmt;
use std::path::{Path, PathBuf};

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why something failed. The message is complete, and fit to show to a user.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file could not be read.
    #[error("{}: cannot read it: {cause}", path.display())]
    #[non_exhaustive]
    Read {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: std::io::Error,
    },
    /// A file could not be written.
    #[error("{}: cannot write it: {cause}", path.display())]
    #[non_exhaustive]
    Write {
        /// The file.
        path: PathBuf,
        /// What the system or the encoder said.
        cause: std::io::Error,
    },
    /// A file's contents are wrong, or past a limit.
    #[error("{}{place}: {cause}", path.display())]
    #[non_exhaustive]
    Format {
        /// The file.
        path: PathBuf,
        /// Where in it.
        place: Place,
        /// What is wrong there.
        cause: String,
    },
    /// Parts of a scene do not fit together, or are past a limit.
    #[error("{0}")]
    Scene(String),
    /// A setting makes no sense, whatever the scene.
    #[error("{0}")]
    Setting(String),
    /// A setting asks for a camera or frame that the scene does not have.
    #[error("{0}")]
    NotInScene(String),
    /// The GPU had to be used, and is missing or has failed.
    #[error("cannot use the GPU: {0}")]
    Gpu(String),
    /// The work was given up, because a [`Stop`](crate::Stop) asked for that.
    #[error("stopped")]
    Stopped,
    /// Another program, such as ffmpeg, is missing or has failed.
    #[error("{0}")]
    Tool(String),
    /// The worker threads could not be started.
    #[error("cannot start threads: {0}")]
    Threads(String),
}

impl Error {
    /// The failure to write `path`.
    pub fn write(path: impl Into<PathBuf>, cause: std::io::Error) -> Self {
        Self::Write { path: path.into(), cause }
    }

    pub(crate) fn format(path: &Path, place: Place, cause: impl fmt::Display) -> Self {
        Self::Format { path: path.into(), place, cause: cause.to_string() }
    }
}

/// A place in a file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Place {
    /// The file as a whole.
    Whole,
    /// A line, counted from 1.
    Line(usize),
    /// An element of a structured file, such as `accessor 3`.
    Element(String),
}

/// Written so as to follow a file's name.
impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Whole => Ok(()),
            Self::Line(line) => write!(f, ": line {line}"),
            Self::Element(element) => write!(f, ": {element}"),
        }
    }
}

/// Advice on a name that is not among `known`: the nearest one, and the rest if they are few.
pub(crate) fn suggestion<'a>(wrong: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let mut seen = std::collections::HashSet::new();
    let known: Vec<_> = known.into_iter().filter(|name| seen.insert(*name)).collect();
    let wrong: String = wrong.chars().take(80).collect::<String>().to_lowercase();
    let likeness = |name: &str| {
        let name = name.chars().take(80).collect::<String>().to_lowercase();
        strsim::normalized_damerau_levenshtein(&wrong, &name) + strsim::jaro_winkler(&wrong, &name)
    };
    match known.iter().rev().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        None => "there are none".into(),
        Some(nearest) if known.len() == 1 || known.len() > 24 => format!("did you mean `{nearest}`?"),
        Some(nearest) => format!("did you mean `{nearest}`? (one of: {})", known.join(", ")),
    }
}
