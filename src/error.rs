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
    /// The work would not fit in the [memory that is left](crate::available_memory).
    #[error("{0}")]
    Memory(String),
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

/// Advice on a name that is not among `known`: the nearest one if it is near, and all of them if they are few.
pub(crate) fn suggestion<'a>(wrong: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    const MOST_LISTED: usize = 40;
    /// Beside a name that is near, a long list only distracts.
    const MOST_BESIDE_NEAREST: usize = 24;
    let mut seen = std::collections::HashSet::new();
    let known: Vec<_> = known.into_iter().filter(|name| seen.insert(*name)).collect();
    let plain = |name: &str| name.chars().take(80).collect::<String>().to_lowercase();
    let typed = plain(wrong);
    let likeness = |name: &str| {
        let name = plain(name);
        strsim::normalized_damerau_levenshtein(&typed, &name) + strsim::jaro_winkler(&typed, &name)
    };
    let is_near = |name: &&&str| {
        let name = plain(name);
        let shorter = name.chars().count().min(typed.chars().count());
        let edits = strsim::damerau_levenshtein(&typed, &name);
        let is_part = name.contains(&typed) || typed.contains(&name);
        is_part && (shorter >= 3 || edits == 1) || edits <= (shorter + 1) / 3
    };
    let nearest = known.iter().rev().filter(is_near).max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    let advice = match (nearest, known.len()) {
        (None, 0) => "there are none".into(),
        (None, ..=MOST_LISTED) => format!("expected one of: {}", known.join(", ")),
        (None, count) => format!("none of the {count} is like it"),
        (Some(nearest), 2..=MOST_BESIDE_NEAREST) => format!("did you mean `{nearest}`? (one of: {})", known.join(", ")),
        (Some(nearest), _) => format!("did you mean `{nearest}`?"),
    };
    match misleading_character(wrong) {
        Some(character) => format!("it has {character}; {advice}"),
        None => advice,
    }
}

/// Describes the first character of `text` that cannot be seen, or that passes for a plain one. Text that is copied
/// from a web page or a word processor often has such.
pub fn misleading_character(text: &str) -> Option<String> {
    text.chars().find_map(|letter| {
        let name = match letter {
            '\u{A0}' | '\u{202F}' => "a no-break space",
            '\u{2000}'..='\u{200A}' | '\u{205F}' | '\u{3000}' => "a typographic space",
            '\u{200B}'..='\u{200D}' | '\u{2060}' => "an invisible zero-width character",
            '\u{200E}' | '\u{200F}' | '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}' => {
                "an invisible direction mark"
            }
            '\u{2028}' | '\u{2029}' => "an invisible line separator",
            '\u{AD}' => "an invisible soft hyphen",
            '\u{FEFF}' => "an invisible byte-order mark",
            '\u{2018}'..='\u{201F}' => "a curly quote in place of a straight one",
            '\u{2010}'..='\u{2015}' | '\u{2212}' => "a typographic dash in place of `-`",
            '\u{D7}' => "a multiplication sign in place of `x`",
            '\u{FF01}'..='\u{FF5E}' => "a full-width character in place of a plain one",
            _ if letter.is_control() && !letter.is_ascii_whitespace() => "an invisible control character",
            _ => return None,
        };
        Some(format!("{name} (U+{:04X})", u32::from(letter)))
    })
}
