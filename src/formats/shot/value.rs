//! The values of a shot file: numbers, vectors, colours and names, each checked where it stands.

use super::file::File;
use super::syntax;
use crate::color::linear_from_srgb;
use crate::error::{misleading_character, suggestion};
use crate::formats::source;
use crate::terrain::Moment;
use crate::{Error, Result, limits};
use glam::{DVec2, DVec3, Vec3};
use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use toml::Spanned;
use toml::de::DeValue;

#[derive(Clone, Copy)]
pub(super) struct Value<'a> {
    pub file: File<'a>,
    /// The key that it, or the array that it is in, belongs to.
    pub key: &'a str,
    pub value: &'a Spanned<DeValue<'a>>,
}

impl<'a> Value<'a> {
    /// An error whose message starts with the key.
    pub fn error(self, cause: impl Display) -> Error {
        self.file.error(self.value.span().start, format!("`{}` {cause}", source::excerpt(self.key)))
    }

    pub fn expected(self, what: impl Display) -> Error {
        let written = match self.value.get_ref() {
            DeValue::Table(_) => "a table".into(),
            _ => source::excerpt(self.file.text.get(self.value.span()).unwrap_or_default()).replace("\\\"", "\""),
        };
        let odd = self.value.get_ref().as_str().and_then(misleading_character);
        let remark = odd.map(|character| format!(", which has {character}")).unwrap_or_default();
        self.error(format!("must be {what}, not {written}{remark}"))
    }

    /// The error for a `name` that is not one of the `known` names of a kind.
    pub fn unknown<'b>(self, kind: &str, name: &str, known: impl Iterator<Item = &'b String>) -> Error {
        let mut known: Vec<_> = known.map(String::as_str).collect();
        known.sort_unstable();
        self.error(format!("names no {kind}: `{}`; {}", source::excerpt(name), suggestion(name, known)))
    }

    pub fn items(self) -> Result<impl ExactSizeIterator<Item = Self>> {
        let items = self.value.get_ref().as_array().ok_or_else(|| self.expected("an array"))?;
        Ok(items.iter().map(move |value| Self { value, ..self }))
    }

    /// An array of exactly `N` items, which `what` describes.
    pub fn tuple<const N: usize>(self, what: &str) -> Result<[Self; N]> {
        let items = self
            .items()
            .ok()
            .filter(|items| items.len() == N)
            .and_then(|items| items.collect::<Vec<_>>().try_into().ok());
        items.ok_or_else(|| self.expected(what))
    }

    pub fn text(self) -> Result<&'a str> {
        self.value.get_ref().as_str().ok_or_else(|| self.expected("text in quotes"))
    }

    /// A file, relative to the shot. If it is missing because of how its name is written, that is an error.
    pub fn path(self) -> Result<PathBuf> {
        let name = self.text()?;
        let path = source::locate(self.file.path, name);
        let written = self.file.text.get(self.value.span()).unwrap_or_default();
        let cause = if path.exists() {
            return Ok(path);
        } else if self.file.is_legacy && !name.is_ascii() {
            syntax::ENCODING
        } else if written.contains('\\') && name.contains(char::is_control) {
            syntax::BACKSLASH
        } else {
            return Ok(path);
        };
        Err(self.error(format!("names a file that is not there: {cause}")))
    }

    pub fn choice<T: Copy>(self, choices: &[(&str, T)]) -> Result<T> {
        let name = self.text()?;
        let wrong = || {
            self.error(format!(
                "cannot be `{}`; {}",
                source::excerpt(name),
                suggestion(name, choices.iter().map(|c| c.0))
            ))
        };
        choices.iter().find(|choice| choice.0 == name).map(|choice| choice.1).ok_or_else(wrong)
    }

    /// A date and time with its UTC offset, in quotes or as TOML writes them.
    pub fn moment(self) -> Result<Moment> {
        let written = self.text().unwrap_or_else(|_| self.file.text.get(self.value.span()).unwrap_or_default());
        written.parse().map_err(|cause| self.error(format!("is wrong: {cause}")))
    }

    pub fn flag(self) -> Result<bool> {
        self.value.get_ref().as_bool().ok_or_else(|| self.expected("true or false"))
    }

    pub fn is_number(self) -> bool {
        matches!(self.value.get_ref(), DeValue::Integer(_) | DeValue::Float(_))
    }

    pub fn number(self) -> Result<f64> {
        let number = match self.value.get_ref() {
            DeValue::Integer(whole) => {
                i128::from_str_radix(whole.as_str(), whole.radix()).ok().map(|whole| whole as f64)
            }
            DeValue::Float(float) => float.as_str().parse().ok(),
            _ => return Err(self.expected("a number")),
        };
        number
            .filter(|number| number.abs() <= limits::COORDINATE)
            .ok_or_else(|| self.expected("a finite number within 1e15"))
    }

    pub fn within(self, range: RangeInclusive<f64>) -> Result<f64> {
        let wrong = || self.expected(format!("from {} to {}", range.start(), range.end()));
        Some(self.number()?).filter(|number| range.contains(number)).ok_or_else(wrong)
    }

    pub fn share(self) -> Result<f32> {
        self.within(0.0..=1.0).map(|share| share as f32)
    }

    pub fn positive(self) -> Result<f64> {
        Some(self.number()?).filter(|&number| number > 0.0).ok_or_else(|| self.expected("above 0"))
    }

    pub fn not_negative(self) -> Result<f64> {
        Some(self.number()?).filter(|&number| number >= 0.0).ok_or_else(|| self.expected("0 or more"))
    }

    pub fn whole(self, range: RangeInclusive<u64>) -> Result<u64> {
        let limit = if *range.end() == u64::MAX { "up".into() } else { format!("to {}", range.end()) };
        let whole =
            self.number().ok().filter(|number| *number >= 0.0 && number.fract() == 0.0).map(|number| number as u64);
        whole
            .filter(|whole| range.contains(whole))
            .ok_or_else(|| self.expected(format!("a whole number from {} {limit}", range.start())))
    }

    /// `N` numbers as `read` reads them; one number stands for all.
    pub fn each<const N: usize>(self, read: impl Fn(Self) -> Result<f64>) -> Result<[f64; N]> {
        let items = if self.is_number() { [self; N] } else { self.tuple(&format!("a number or an array of {N}"))? };
        let mut numbers = [0.0; N];
        for (number, item) in numbers.iter_mut().zip(items) {
            *number = read(item)?;
        }
        Ok(numbers)
    }

    pub fn pair(self) -> Result<DVec2> {
        self.tuple::<2>("an array of 2 numbers").and_then(|_| self.each(Self::number)).map(DVec2::from)
    }

    pub fn vector(self) -> Result<DVec3> {
        self.tuple::<3>("[x, y, z]").and_then(|_| self.each(Self::number)).map(DVec3::from)
    }

    pub fn direction(self) -> Result<DVec3> {
        Some(self.vector()?).filter(|&vector| vector != DVec3::ZERO).ok_or_else(|| self.expected("longer than 0"))
    }

    /// An sRGB colour, as `"#rrggbb"` or `[r, g, b]` from 0 to 1, in linear light.
    pub fn color(self) -> Result<Vec3> {
        const FORMS: &str = "a colour: \"#rrggbb\", or [r, g, b] from 0 to 1";
        let code = match self.value.get_ref().as_str() {
            Some(text) => {
                let digits = text
                    .strip_prefix('#')
                    .filter(|digits| digits.len() == 6 && digits.bytes().all(|d| d.is_ascii_hexdigit()));
                let [_, r, g, b] = digits
                    .and_then(|digits| u32::from_str_radix(digits, 16).ok())
                    .ok_or_else(|| self.expected(FORMS))?
                    .to_be_bytes();
                Vec3::new(r.into(), g.into(), b.into()) / 255.0
            }
            None => {
                let channels = self.tuple::<3>(FORMS).and_then(|_| self.each(|channel| channel.within(0.0..=1.0)));
                DVec3::from(channels.map_err(|_| self.expected(FORMS))?).as_vec3()
            }
        };
        Ok(code.map(linear_from_srgb))
    }
}
