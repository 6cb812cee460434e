//! The tables of a shot file, which know their place in it and refuse keys that mean nothing.

use super::file::File;
use super::value::Value;
use crate::error::suggestion;
use crate::formats::source;
use crate::scene::{Interpolation, Keyable, Track};
use crate::{Error, Result};
use std::fmt::Display;
use toml::de::{DeTable, DeValue};

/// Some keys, each with what other programs call it.
const SYNONYMS: [(&str, &[&str]); 13] = [
    ("target", &["look_at", "lookat", "lookAt", "at", "to", "center", "aim"]),
    ("eye", &["position", "pos", "location", "from", "look_from"]),
    ("position", &["translation", "translate", "location", "center"]),
    ("rotation", &["rotate", "euler"]),
    ("model", &["file", "path", "src", "filename", "mesh"]),
    ("shape", &["type", "kind"]),
    ("color", &["albedo", "diffuse"]),
    ("intensity", &["strength", "power", "energy", "brightness"]),
    ("alpha", &["opacity"]),
    ("size", &["resolution", "width", "height"]),
    ("samples", &["spp"]),
    ("environment", &["hdri", "hdr", "panorama"]),
    ("loop", &["repeat", "cycle"]),
];

#[derive(Clone, Copy)]
pub(super) struct Table<'a> {
    pub file: File<'a>,
    /// The key that it is the value of; empty at the top.
    pub key: &'a str,
    pub offset: usize,
    pub entries: &'a DeTable<'a>,
}

/// The keys of a value that changes with time.
pub(super) struct Keys<T> {
    pub keys: Vec<(f64, T)>,
    pub interpolation: Interpolation,
    pub loops: bool,
}

impl<T> Keys<T> {
    /// A track with the same timing through what `value` makes of each key and its number.
    pub fn track<U: Keyable>(&self, value: impl Fn(usize, &T) -> U) -> Result<Track<U>> {
        let keys: Vec<_> =
            self.keys.iter().enumerate().map(|(number, (time, key))| (*time, value(number, key))).collect();
        if self.loops { Track::looping(&keys, self.interpolation) } else { Track::keyed(&keys, self.interpolation) }
    }
}

impl<'a> Table<'a> {
    pub fn top(file: File<'a>, entries: &'a DeTable<'a>) -> Self {
        Self { file, key: "", offset: 0, entries }
    }

    pub fn error(&self, cause: impl Display) -> Error {
        self.file.error(self.offset, cause)
    }

    /// Refuses any key that is in none of the lists.
    pub fn allow(&self, lists: &[&[&str]]) -> Result<()> {
        let known = lists.concat();
        let Some(stranger) = self.entries.keys().find(|key| !known.contains(&key.get_ref().as_ref())) else {
            return Ok(());
        };
        let within = if self.key.is_empty() { String::new() } else { format!(" in `{}`", source::excerpt(self.key)) };
        let name = source::excerpt(stranger.get_ref());
        let means_same = |(ours, theirs): &&(&str, &[&str])| known.contains(ours) && theirs.contains(&&*name);
        let meant = SYNONYMS.iter().find(means_same).map_or(&**stranger.get_ref(), |(ours, _)| ours);
        let advice = suggestion(meant, known);
        Err(self.file.error(stranger.span().start, format!("unknown key `{name}`{within}; {advice}")))
    }

    /// Refuses a table that has both keys.
    pub fn exclude(&self, key: &str, other: &str) -> Result<()> {
        match (self.get(key), self.get(other)) {
            (Some(_), Some(value)) => Err(value.error(format!("cannot be given together with `{key}`"))),
            _ => Ok(()),
        }
    }

    pub fn values(&self) -> impl Iterator<Item = Value<'a>> {
        self.entries.iter().map(|(key, value)| Value { file: self.file, key: key.get_ref(), value })
    }

    pub fn get(&self, key: &str) -> Option<Value<'a>> {
        self.values().find(|value| value.key == key)
    }

    pub fn require(&self, key: &str) -> Result<Value<'a>> {
        self.get(key).ok_or_else(|| self.error(format!("this `{}` needs a `{key}`", self.key)))
    }

    /// What `read` makes of the key's value, if it is there.
    pub fn read<T>(&self, key: &str, read: impl FnOnce(Value<'a>) -> Result<T>) -> Result<Option<T>> {
        self.get(key).map(read).transpose()
    }

    /// The tables under `key`, whether written as `[[key]]` or as one `[key]`.
    pub fn list(&self, key: &str) -> Result<Vec<Self>> {
        match self.get(key) {
            None => Ok(Vec::new()),
            Some(value) if value.value.get_ref().is_table() => Ok(vec![value.table()?]),
            Some(value) => value.items()?.map(Value::table).collect(),
        }
    }

    /// A value that may be keyed.
    pub fn track<T: Keyable>(&self, key: &str, read: impl Fn(Value<'a>) -> Result<T>) -> Result<Option<Track<T>>> {
        self.read(key, |value| value.keys(read)?.track(|_, key| *key).map_err(|cause| value.error(cause)))
    }
}

impl<'a> Value<'a> {
    pub fn table(self) -> Result<Table<'a>> {
        let entries = self.value.get_ref().as_table().ok_or_else(|| self.expected("a table"))?;
        Ok(Table { file: self.file, key: self.key, offset: self.value.span().start, entries })
    }

    /// Whether it is `[[time, value], ...]`, with values that `read` takes.
    fn is_key_list<T>(self, read: &impl Fn(Value<'a>) -> Result<T>) -> bool {
        let first = self.items().ok().and_then(|mut items| items.next()?.tuple("").ok());
        first.is_some_and(|[time, value]| time.is_number() && read(value).is_ok())
    }

    /// `{ keys = [[time, value], ...], interpolation = "smooth", loop = false }`, or a plain value as one key.
    pub fn keys<T>(self, read: impl Fn(Value<'a>) -> Result<T>) -> Result<Keys<T>> {
        const NO_TABLE: &str = "has keys without their table; write { keys = [[time, value], ...] }";
        if !self.value.get_ref().is_table() {
            let value =
                read(self).map_err(|cause| if self.is_key_list(&read) { self.error(NO_TABLE) } else { cause })?;
            return Ok(Keys { keys: vec![(0.0, value)], interpolation: Interpolation::Step, loops: false });
        }
        let table = self.table()?;
        table.allow(&[&["keys", "interpolation", "loop"]])?;
        let (mut keys, mut are_flags) = (Vec::<(f64, T)>::new(), false);
        for key in (Value { key: self.key, ..table.require("keys")? }).items()? {
            let [time, value] = key.tuple("keyed with [time, value] pairs")?;
            if keys.last().is_some_and(|(earlier, _)| time.number().is_ok_and(|time| time < *earlier)) {
                return Err(time.error("has a key that is earlier than the one before it"));
            }
            are_flags = matches!(value.value.get_ref(), DeValue::Boolean(_));
            keys.push((time.number()?, read(value)?));
        }
        if keys.is_empty() {
            return Err(self.error("needs at least one key"));
        }
        let ways =
            [("smooth", Interpolation::Smooth), ("linear", Interpolation::Linear), ("step", Interpolation::Step)];
        let interpolation = table.read("interpolation", |value| value.choice(&ways))?.unwrap_or(Interpolation::Smooth);
        let loops = table.read("loop", Value::flag)?.unwrap_or(false);
        Ok(Keys { keys, interpolation: if are_flags { Interpolation::Step } else { interpolation }, loops })
    }
}
