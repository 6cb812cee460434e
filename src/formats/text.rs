//! What the readers of text formats share: numbers as exporters spell them, and cutting text up for threads.

use super::source;

/// Reads numbers, and remembers how they were written.
#[derive(Clone, Copy, Default)]
pub(super) struct Numbers {
    /// Whether a comma has been taken for a decimal point.
    pub has_commas: bool,
}

impl Numbers {
    pub const COMMAS: &str = "its numbers have commas, which are read as decimal points";

    #[inline]
    pub fn one(&mut self, word: &str) -> Result<f64, String> {
        match word.parse() {
            Ok(number) => Ok(number),
            Err(_) => self.unusual(word).ok_or_else(|| format!("`{}` is not a number", source::excerpt(word))),
        }
    }

    /// The next `N` words.
    pub fn several<'a, const N: usize>(
        &mut self,
        words: &mut impl Iterator<Item = &'a str>,
    ) -> Result<[f64; N], String> {
        let mut numbers = [0.0; N];
        for (found, slot) in numbers.iter_mut().enumerate() {
            *slot = self.one(words.next().ok_or_else(|| format!("it is cut short: {found} numbers of {N}"))?)?;
        }
        Ok(numbers)
    }

    /// Decimal commas, a comma after a number, Fortran's `1.5D+02`, and Microsoft's `-nan(ind)` and `1.#QNAN`.
    #[cold]
    fn unusual(&mut self, word: &str) -> Option<f64> {
        let lower = word.trim_end_matches(',').to_ascii_lowercase();
        let unsigned = lower.trim_start_matches(['-', '+']);
        if ["nan(", "1.#", "1,#"].iter().any(|start| unsigned.starts_with(start)) {
            return Some(f64::NAN);
        }
        let number = lower.replace(',', ".").replace('d', "e").replace('\u{2212}', "-").parse().ok()?;
        self.has_commas |= lower.contains(',');
        Some(number)
    }
}

/// Cuts `text` into pieces that can be read apart. Each but the last ends with a line that `may_end` accepts.
pub(super) fn chunks(text: &str, may_end: impl Fn(&str) -> bool) -> Vec<&str> {
    const BYTES: usize = 1 << 18;
    let mut chunks = Vec::new();
    let mut rest = text;
    while !rest.is_empty() {
        let line_end = rest.as_bytes().iter().skip(BYTES).position(|&byte| byte == b'\n');
        let mut length = line_end.map_or(rest.len(), |offset| BYTES + offset + 1);
        for line in rest[length..].split_inclusive('\n') {
            length += line.len();
            if may_end(line.trim_ascii()) {
                break;
            }
        }
        let (chunk, after) = rest.split_at(length);
        chunks.push(chunk);
        rest = after;
    }
    chunks
}

/// Where `part`, which is a slice of `text`, starts in it.
pub(super) fn offset_in(text: &str, part: &str) -> usize {
    part.as_ptr() as usize - text.as_ptr() as usize
}
