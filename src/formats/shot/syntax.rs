//! Finding the real cause when a shot file is not valid TOML.

use super::file::File;
use crate::error::misleading_character;
use crate::{Error, Place};

pub(super) const BACKSLASH: &str = "between double quotes a backslash starts an escape; write the path with forward \
                                    slashes, or put it in single quotes";
pub(super) const ENCODING: &str = "the file's encoding is not UTF-8, but Shift-JIS, GBK, a Windows code page or the \
                                   like; save it as UTF-8";

pub(super) fn error(file: File, cause: &toml::de::Error) -> Error {
    let invalid = format!("not valid TOML: {}", cause.message());
    let Some(offset) = cause.span().map(|span| span.start.min(file.text.len())) else {
        return Error::format(file.path, Place::Whole, invalid);
    };
    let start = file.text.bytes().take(offset).rposition(|byte| byte == b'\n').map_or(0, |end| end + 1);
    let line = Line::new(file.text[start..].lines().next().unwrap_or_default());
    let explanation = if file.is_legacy && !(line.bare.is_ascii() && line.escapable.is_ascii()) {
        ENCODING.into()
    } else if let Some(character) = misleading_character(&line.bare) {
        format!("this line has {character}; type it again in plain characters")
    } else if line.escapable.replace(r"\\", "").contains('\\') {
        BACKSLASH.into()
    } else if line.has_bare_color {
        "`#` starts a comment; put a colour in quotes, as \"#rrggbb\"".into()
    } else {
        invalid
    };
    file.error(offset, explanation)
}

/// A line's text, sorted by the quotes that it is in.
#[derive(Default)]
struct Line {
    /// In none, and in no comment.
    bare: String,
    /// In double quotes.
    escapable: String,
    /// Whether a comment starts where a value should.
    has_bare_color: bool,
}

impl Line {
    fn new(text: &str) -> Self {
        let mut line = Self::default();
        let mut quote = None;
        for (offset, letter) in text.char_indices() {
            match (quote, letter) {
                (None, '#') => {
                    let digits = text[offset + 1..].bytes().take_while(u8::is_ascii_hexdigit).count();
                    line.has_bare_color = digits == 6 && line.bare.trim_end().ends_with(['=', '[', ',']);
                    break;
                }
                (None, '"' | '\'') => quote = Some(letter),
                (None, _) => line.bare.push(letter),
                (Some(open), _) if open == letter => quote = None,
                (Some('"'), _) => line.escapable.push(letter),
                (Some(_), _) => {}
            }
        }
        line
    }
}
