//! The syntax that OBJ and MTL share.

use std::borrow::Cow;

/// The statements of a file, each with its line: continued lines are joined, and comments dropped.
pub(super) fn statements(text: &str) -> impl Iterator<Item = (usize, Cow<'_, str>)> {
    let mut lines = (1..).zip(text.lines().map(str::trim_ascii));
    std::iter::from_fn(move || {
        let (line, first) = lines.find(|(_, content)| !content.is_empty() && !content.starts_with('#'))?;
        let mut statement = Cow::Borrowed(first);
        while statement.ends_with('\\') {
            statement.to_mut().pop();
            statement.to_mut().extend([" ", lines.next().map_or("", |(_, more)| more)]);
        }
        Some((line, statement))
    })
}

/// A statement's keyword, and what follows it.
#[inline]
pub(super) fn parts(statement: &str) -> (&str, &str) {
    let end = statement.bytes().position(|byte| byte.is_ascii_whitespace()).unwrap_or(statement.len());
    (&statement[..end], statement[end..].trim_ascii())
}

pub(super) fn words(rest: &str) -> impl Iterator<Item = &str> + Clone {
    rest.split_ascii_whitespace().take_while(|word| !word.starts_with('#'))
}
