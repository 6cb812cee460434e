//! Lists of frames, such as `1,5,9-12` and `0-799x20`.

use crate::{Error, Result, limits};
use std::fmt;
use std::str::FromStr;

/// Frame numbers in the order given, each once. Ranges include both ends; `x` gives a step.
///
/// ```
/// let list: umbray::FrameList = "7,0-10x5".parse()?;
/// assert_eq!(list.frames(), [7, 0, 5, 10]);
/// # Ok::<(), umbray::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FrameList(pub(crate) Vec<u32>);

impl FrameList {
    /// The frames from 0 up to, but not including, `count`.
    pub fn first(count: u32) -> Self {
        Self((0..count.min(limits::FRAMES)).collect())
    }

    /// The frame numbers.
    pub fn frames(&self) -> &[u32] {
        &self.0
    }
}

/// As it is read, with runs as ranges.
impl fmt::Display for FrameList {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut rest = &self.0[..];
        while let [first, after @ ..] = rest {
            let step = after.first().and_then(|next| next.checked_sub(*first)).unwrap_or(0);
            let run = rest.windows(2).take_while(|pair| pair[1].checked_sub(pair[0]) == Some(step)).count();
            let run = if run == 1 && step > 1 { 0 } else { run };
            match (run, step) {
                (0, _) => write!(f, "{first}"),
                (_, 1) => write!(f, "{first}-{}", rest[run]),
                _ => write!(f, "{first}-{}x{step}", rest[run]),
            }?;
            rest = &rest[run + 1..];
            f.write_str(if rest.is_empty() { "" } else { "," })?;
        }
        Ok(())
    }
}

impl FromStr for FrameList {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut frames = Vec::new();
        let mut listed = Vec::new();
        let mut named = 0_u64;
        for item in text.split(',') {
            let wrong = |why: &str| Error::Setting(format!("`{item}` {why}"));
            let number = |word: &str| match word.trim().parse::<u64>() {
                Ok(number) if number < limits::FRAMES.into() => Ok(number as u32),
                Ok(_) => Err(wrong(&format!("is past the limit of {} frames", limits::FRAMES))),
                Err(_) => Err(wrong("is not a frame or a range; write them like 12, 0-99, 0-799x20 or 1,5,9-12")),
            };
            let (range, step) = item.split_once('x').filter(|(range, _)| range.contains('-')).unwrap_or((item, "1"));
            let (first, last) = range.split_once('-').unwrap_or((range, range));
            let first = number(first)?;
            let last = number(last)?;
            let step = number(step)?;
            if last < first || step == 0 {
                return Err(wrong(if step == 0 { "has a step of 0" } else { "runs backward" }));
            }
            named += u64::from((last - first) / step + 1);
            if named > limits::FRAMES.into() {
                return Err(wrong(&format!("takes the list past the limit of {} frames", limits::FRAMES)));
            }
            listed.resize(listed.len().max(last as usize + 1), false);
            frames.extend(
                (first..=last)
                    .step_by(step as usize)
                    .filter(|&frame| !std::mem::replace(&mut listed[frame as usize], true)),
            );
        }
        Ok(Self(frames))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_keep_their_order_and_lose_repeats() {
        assert_eq!("9-12, 1,10,0-5x4".parse::<FrameList>().unwrap().frames(), [9, 10, 11, 12, 1, 0, 4]);
    }

    #[test]
    fn lists_are_written_as_they_are_read() {
        for text in ["7", "0-99", "0-780x20", "1,4,9-12", "9,3-4,0"] {
            assert_eq!(text.parse::<FrameList>().unwrap().to_string(), text);
        }
    }

    #[test]
    fn nonsense_is_refused() {
        for text in ["", "a", "5-2", "0-9x0", "1,,2", "-3", "3x2", "1-2-3", "0-99999999999", "1.5"] {
            assert!(text.parse::<FrameList>().is_err(), "{text}");
        }
    }
}
