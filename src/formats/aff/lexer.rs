//! The words and numbers of an AFF file.

use crate::formats::source::excerpt;
use crate::{Error, Place, Result};
use glam::DVec3;
use std::path::Path;

#[derive(Clone)]
pub(super) struct Lexer<'a> {
    path: &'a Path,
    text: &'a str,
    at: usize,
    /// The line that `at` is on.
    reached: usize,
    /// The line of the latest word.
    pub line: usize,
}

fn is_space(byte: u8) -> bool {
    // 0x1A ends a file that was written under DOS.
    byte.is_ascii_whitespace() || byte == 0x0B || byte == 0x1A
}

impl<'a> Lexer<'a> {
    pub fn new(path: &'a Path, text: &'a str) -> Self {
        Self { path, text, at: 0, reached: 1, line: 1 }
    }

    /// An error at the latest word.
    pub fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::format(self.path, Place::Line(self.line), cause)
    }

    pub fn next(&mut self) -> Option<&'a str> {
        self.next_until(|byte| is_space(byte) || b"#%{}".contains(&byte))
    }

    fn next_until(&mut self, ends_word: impl Fn(u8) -> bool) -> Option<&'a str> {
        let bytes = self.text.as_bytes();
        let end_of = |from: usize, ends: &dyn Fn(u8) -> bool| {
            from + bytes[from..].iter().take_while(|&&byte| !ends(byte)).count()
        };
        loop {
            match *bytes.get(self.at)? {
                b'#' | b'%' => self.at = end_of(self.at, &|byte| byte == b'\n'),
                byte if is_space(byte) => {
                    (self.at, self.reached) = (self.at + 1, self.reached + usize::from(byte == b'\n'))
                }
                byte => {
                    let start = self.at;
                    self.at = if byte == b'{' || byte == b'}' { start + 1 } else { end_of(start, &ends_word) };
                    self.line = self.reached;
                    return Some(&self.text[start..self.at]);
                }
            }
        }
    }

    fn cut_short(&self, what: &str) -> Error {
        self.error(format!("the file ends where {what} should be"))
    }

    pub fn word(&mut self, what: &str) -> Result<&'a str> {
        self.next().ok_or_else(|| self.cut_short(what))
    }

    /// A word in which `#` and `%` start no comment.
    pub fn file_name(&mut self) -> Result<&'a str> {
        self.next_until(|byte| is_space(byte) || byte == b'}').ok_or_else(|| self.cut_short("a file name"))
    }

    /// Takes the next word if `wanted` holds for it.
    pub fn take_if(&mut self, wanted: impl Fn(&str) -> bool) -> Option<&'a str> {
        let mut ahead = self.clone();
        let word = ahead.next().filter(|word| wanted(word))?;
        *self = ahead;
        Some(word)
    }

    pub fn expect(&mut self, keyword: &str) -> Result<()> {
        match self.word(&format!("`{keyword}`"))? {
            word if word == keyword => Ok(()),
            word => Err(self.error(format!("expected `{keyword}`, found `{}`", excerpt(word)))),
        }
    }

    pub fn number_follows(&self) -> bool {
        self.clone().next().is_some_and(|word| word.parse::<f64>().is_ok())
    }

    /// Any number, even NaN. Geometry that has one is dropped later, with a warning.
    pub fn any_number(&mut self, what: &str) -> Result<f64> {
        let word = self.word(what)?;
        word.parse().map_err(|_| self.error(format!("expected a number for {what}, found `{}`", excerpt(word))))
    }

    pub fn number(&mut self, what: &str) -> Result<f64> {
        match self.any_number(what)? {
            number if (number as f32).is_finite() => Ok(number),
            number => Err(self.error(format!("{what} must be a finite number, not {number:e}"))),
        }
    }

    pub fn any_vector(&mut self, what: &str) -> Result<DVec3> {
        Ok(DVec3::new(self.any_number(what)?, self.any_number(what)?, self.any_number(what)?))
    }

    pub fn vector(&mut self, what: &str) -> Result<DVec3> {
        Ok(DVec3::new(self.number(what)?, self.number(what)?, self.number(what)?))
    }

    pub fn whole(&mut self, what: &str) -> Result<u64> {
        let word = self.word(what)?;
        let whole = |number: &f64| *number >= 0.0 && number.fract() == 0.0;
        let parsed = word.parse().ok().or_else(|| word.parse().ok().filter(whole).map(|number| number as u64));
        parsed.ok_or_else(|| {
            self.error(format!("expected a whole number from 0 up for {what}, found `{}`", excerpt(word)))
        })
    }

    /// How many `things` of `numbers` numbers each follow. The rest of the file must have room for
    /// them, so the count is safe to allocate by.
    pub fn count(&mut self, things: &str, numbers: usize) -> Result<usize> {
        let count = self.whole(&format!("the count of {things}"))?;
        if count > ((self.text.len() - self.at) / (2 * numbers)) as u64 {
            return Err(self.error(format!("the file ends too soon to hold {count} {things}")));
        }
        Ok(count as usize)
    }

    /// Reads `count` things with `read`.
    pub fn list<T>(&mut self, count: usize, mut read: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        (0..count).map(|_| read(self)).collect()
    }
}
