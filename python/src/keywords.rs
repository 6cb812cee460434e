//! Keyword arguments, read as the flags of the same names.

use crate::errors::wrong;
use crate::flags::{PictureFlags, SceneFlags};
use crate::values::finite;
use clap::error::ContextKind;
use clap::{Args, Command, FromArgMatches};
use pyo3::FromPyObject;
use std::error::Error;
use std::ffi::OsString;
use umbray::{LoadOptions, Result, Settings};

#[derive(FromPyObject)]
pub enum Value {
    Switch(bool),
    /// As it would be typed.
    Text(OsString),
}

pub type Keywords = Vec<(String, Value)>;

#[derive(Args)]
struct RendererFlags {
    #[arg(long, value_parser = finite)]
    time: Option<f64>,
    #[command(flatten)]
    picture: PictureFlags,
}

pub fn load_options(keywords: &Keywords) -> Result<LoadOptions> {
    parse::<SceneFlags, _>(keywords, |flags| Ok(flags.options(true)))
}

pub fn settings(keywords: &Keywords) -> Result<Settings> {
    parse::<RendererFlags, _>(keywords, |flags| {
        let mut settings = flags.picture.settings()?;
        settings.time = flags.time;
        Ok(settings)
    })
}

fn command<Flags: Args>() -> Command {
    Flags::augment_args(Command::new("umbray").no_binary_name(true))
}

/// What `meaning` makes of the flags. A fault is laid to the keyword that has it alone, if one does.
fn parse<Flags: Args + FromArgMatches, T>(keywords: &Keywords, meaning: impl Fn(Flags) -> Result<T>) -> Result<T> {
    let command = command::<Flags>();
    let read = |words: &[OsString]| {
        let flags = command.clone().try_get_matches_from(words).and_then(|matches| Flags::from_arg_matches(&matches));
        meaning(flags.map_err(|error| umbray::Error::Setting(cause_of(&error)))?)
    };
    let words = keywords.iter().map(|(keyword, value)| word(&command, keyword, value)).collect::<Result<Vec<_>>>()?;
    read(&words.iter().flatten().cloned().collect::<Vec<_>>()).map_err(|fault| {
        let has_fault =
            |word: &Option<OsString>| read(word.as_slice()).is_err_and(|own| own.to_string() == fault.to_string());
        match words.iter().position(has_fault) {
            Some(place) => wrong(&keywords[place].0, fault),
            None => fault,
        }
    })
}

/// The flag with its value; `None` for a switch that is off.
fn word(command: &Command, keyword: &str, value: &Value) -> Result<Option<OsString>> {
    // `pass` is one of Python's own words, so it is `pass_`.
    let name = keyword.trim_end_matches('_').replace('_', "-");
    let Some(flag) = command.get_arguments().find(|flag| flag.get_long() == Some(&name)) else {
        return Err(wrong(keyword, advice(command, &name)));
    };
    let text = match (flag.get_action().takes_values(), value) {
        (false, Value::Switch(is_on)) => return Ok(is_on.then(|| format!("--{name}").into())),
        (false, Value::Text(_)) => return Err(wrong(keyword, "it must be True or False")),
        (true, Value::Switch(is_on)) => if *is_on { "on" } else { "off" }.as_ref(),
        (true, Value::Text(text)) => text.as_os_str(),
    };
    let mut word = OsString::from(format!("--{name}="));
    word.push(text);
    Ok(Some(word))
}

/// For a flag's `name` that `asked` lacks.
fn advice(asked: &Command, name: &str) -> String {
    let has_it = |command: Command| command.get_arguments().any(|flag| flag.get_long() == Some(name));
    if has_it(command::<SceneFlags>()) {
        return "it says how a file is read, so give it to umbray.load".into();
    } else if has_it(command::<RendererFlags>()) {
        return "it describes the picture, so give it to umbray.Renderer".into();
    }
    let known = asked.get_arguments().filter_map(clap::Arg::get_long);
    match known.min_by_key(|known| strsim::damerau_levenshtein(name, known)) {
        Some(nearest) if strsim::jaro_winkler(name, nearest) > 0.7 => {
            format!("there is no such keyword; did you mean `{}`?", nearest.replace('-', "_"))
        }
        _ => "there is no such keyword".into(),
    }
}

/// Why a value was refused, with no word of usage.
fn cause_of(error: &clap::Error) -> String {
    let value = error.get(ContextKind::InvalidValue).map(ToString::to_string).unwrap_or_default();
    match (error.source(), error.get(ContextKind::ValidValue)) {
        (Some(cause), _) => format!("cannot be `{value}`: {cause}"),
        (None, Some(choices)) => format!("cannot be `{value}`; it is one of: {choices}"),
        (None, None) => {
            let message = error.to_string();
            let lines: Vec<_> = message.lines().take_while(|line| !line.is_empty()).map(str::trim).collect();
            lines.join(" ").trim_start_matches("error: ").into()
        }
    }
}
