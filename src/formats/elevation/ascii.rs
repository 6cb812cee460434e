//! ESRI ASCII grids.

use super::dataset::{Dataset, refusal, unless_marked};
use super::selection::Selection;
use crate::error::suggestion;
use crate::formats::source::{self, excerpt};
use crate::formats::text::offset_in;
use crate::terrain::georeference::GeoTransform;
use crate::{Error, Result};
use glam::DVec2;
use std::collections::HashMap;
use std::iter::Peekable;
use std::path::{Path, PathBuf};

const KEYS: [&str; 10] =
    ["ncols", "nrows", "xllcorner", "yllcorner", "xllcenter", "yllcenter", "cellsize", "dx", "dy", "nodata_value"];

type Header = HashMap<&'static str, f64>;

struct Grid {
    path: PathBuf,
    text: String,
}

pub(super) fn open(path: &Path) -> Result<Dataset> {
    let grid = Grid { path: path.into(), text: source::text(path)? };
    let header = grid.header(&mut grid.words())?;
    let given = |keys: &[&str]| {
        let value = keys.iter().find_map(|key| header.get(key).copied());
        value.ok_or_else(|| refusal(path, format!("the header has no `{}`", keys[0])))
    };
    let count = |key: &str| match given(&[key])? {
        count if count >= 1.0 && count.fract() == 0.0 => Ok(count as usize),
        count => Err(refusal(path, format!("`{key}` must be a whole number from 1 up, not {count}"))),
    };
    let size = [count("ncols")?, count("nrows")?];
    let cell = DVec2::new(given(&["cellsize", "dx"])?, given(&["cellsize", "dy"])?);
    let mut south_west = DVec2::new(given(&["xllcorner", "xllcenter"])?, given(&["yllcorner", "yllcenter"])?);
    south_west -= cell / 2.0 * DVec2::from(["xllcorner", "yllcorner"].map(|key| f64::from(!header.contains_key(key))));
    if !(cell.cmpgt(DVec2::ZERO).all() && cell.is_finite() && south_west.is_finite()) {
        return Err(refusal(path, "the cell size must be above 0, and it and the corner finite"));
    }

    let mut dataset = Dataset::new(size, Box::new(move |selection, no_data, _| grid.values(size, selection, no_data)));
    let corner = south_west + DVec2::Y * cell * size[1] as f64;
    dataset.placement.transform = Some(GeoTransform { corner, step: cell * DVec2::new(1.0, -1.0) });
    dataset.band.no_data = header.get("nodata_value").copied();
    Ok(dataset)
}

impl Grid {
    fn words(&self) -> Peekable<impl Iterator<Item = &str>> {
        let lines = self.text.lines().filter_map(|line| line.split(['#', '\u{1A}']).next());
        lines.flat_map(str::split_ascii_whitespace).peekable()
    }

    fn error_at(&self, word: &str, cause: String) -> Error {
        let offset = offset_in(&self.text, word);
        Error::format(&self.path, source::line_at(&self.text, offset), cause)
    }

    fn number(&self, word: &str) -> Result<f64> {
        word.parse().map_err(|_| {
            let hint = if word.contains(',') { "; write decimals with a point" } else { "" };
            self.error_at(word, format!("expected a number, found `{}`{hint}", excerpt(word)))
        })
    }

    fn header<'a>(&self, words: &mut Peekable<impl Iterator<Item = &'a str>>) -> Result<Header> {
        let mut header = Header::new();
        let is_key = |word: &&str| word.starts_with(char::is_alphabetic) && word.parse::<f64>().is_err();
        while let Some(word) = words.next_if(is_key) {
            let unknown =
                || self.error_at(word, format!("unknown key `{}`; {}", excerpt(word), suggestion(word, KEYS)));
            let key = KEYS.into_iter().find(|key| key.eq_ignore_ascii_case(word)).ok_or_else(unknown)?;
            let missing = || self.error_at(word, format!("the file ends where `{key}` needs its value"));
            header.insert(key, self.number(words.next().ok_or_else(missing)?)?);
        }
        Ok(header)
    }

    fn values(&self, [columns, rows]: [usize; 2], selection: &Selection, no_data: Option<f64>) -> Result<Vec<f32>> {
        let cut_short = |how: String| refusal(&self.path, format!("the file is cut short: {how}"));
        if columns.saturating_mul(rows) > self.text.len() / 2 {
            return Err(cut_short(format!("it is too small for {columns}x{rows} values")));
        }
        let mut words = self.words();
        self.header(&mut words)?;
        let mut kept = vec![0.0; selection.cells()];
        let mut values = Vec::with_capacity(columns);
        for row in 0..rows {
            values.clear();
            for word in words.by_ref().take(columns) {
                values.push(unless_marked(self.number(word)? as f32, no_data));
            }
            if values.len() < columns {
                return Err(cut_short(format!("it ends in row {} of {rows}", row + 1)));
            }
            selection.fill(&mut kept, [0..columns, row..row + 1], |column, _| values[column]);
        }
        let too_many = format!("there are more than the {columns}x{rows} values that the header announces");
        words.next().map_or(Ok(kept), |extra| Err(self.error_at(extra, too_many)))
    }
}
