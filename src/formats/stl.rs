//! STL, as text or binary.

use super::soup::{self, Soup};
use super::source;
use crate::scene::Scene;
use crate::{Error, Place, Result};
use glam::{DVec3, Vec3};
use std::path::Path;

const HEADER: usize = 84;
const FACET: usize = 50;

pub(super) fn read(path: &Path) -> Result<Scene> {
    let bytes = source::bytes(path)?;
    let whole = |cause: &str| Error::format(path, Place::Whole, cause);
    let facets = bytes.get(HEADER - 4..).and_then(<[u8]>::first_chunk).map(|&count| u32::from_le_bytes(count) as usize);
    let length = facets.map(|facets| HEADER + FACET * facets);
    // A binary file's header may start with `solid` too, so the length decides.
    let as_text = (length != Some(bytes.len())).then(|| source::decode(bytes.clone()).ok()).flatten();
    let soup = match (
        as_text.filter(|text| text.trim_start().get(..5).is_some_and(|word| word.eq_ignore_ascii_case("solid"))),
        length,
    ) {
        (Some(text), _) => from_text(path, &text)?,
        // Some writers leave a few bytes after the last facet.
        (None, Some(length)) if (length..length + FACET).contains(&bytes.len()) => from_binary(&bytes[..length]),
        (None, Some(length)) => {
            let state = if bytes.len() < length { "cut short" } else { "too long" };
            return Err(whole(&format!(
                "it is not text STL, and as binary STL it is {state}: {} bytes of {length}",
                bytes.len()
            )));
        }
        (None, None) if bytes.is_empty() => return Err(whole("the file is empty")),
        (None, None) => return Err(whole("it is not text STL, and as binary STL it is cut short")),
    };
    soup.into_scene(path, None)
}

/// The facets' own normals are flat, and often wrong, so they are passed over.
fn from_binary(bytes: &[u8]) -> Soup {
    let (facets, mut soup) = (bytes[HEADER..].as_chunks::<FACET>().0, Soup::default());
    for facet in facets {
        let numbers = facet[12..48].as_chunks::<4>().0.iter().map(|&number| f32::from_le_bytes(number));
        let numbers: arrayvec::ArrayVec<_, 9> = numbers.collect();
        soup.positions.extend(numbers.chunks(3).map(|corner| Vec3::from_slice(corner).as_dvec3()));
    }
    soup.triangles = (0..facets.len() as u32).map(|facet| [0, 1, 2].map(|corner| 3 * facet + corner)).collect();
    soup
}

fn from_text(path: &Path, text: &str) -> Result<Soup> {
    let (mut soup, mut corners, mut has_ended) = (Soup::default(), Vec::new(), false);
    for (line, content) in (1..).zip(text.lines()) {
        let (mut words, failed) = (content.split_whitespace(), |cause| Error::format(path, Place::Line(line), cause));
        let mut is_name = false;
        while let Some(word) = words.next() {
            let is = |keyword: &str| word.eq_ignore_ascii_case(keyword);
            if is("solid") || is("endsolid") {
                (is_name, has_ended) = (true, is("endsolid"));
            } else if is("facet") || is("normal") {
                is_name &= !is("facet") || !content.contains("vertex");
                // Its normal may be written as anything, such as `1.#QNAN`.
                words.by_ref().take(if is("normal") { 3 } else { 0 }).for_each(drop);
            } else if is_name {
            } else if is("vertex") {
                corners.push(soup.positions.len() as u32);
                soup.positions.push(DVec3::from(soup::numbers(&mut words).map_err(failed)?));
            } else if is("endloop") || is("endfacet") {
                if matches!(corners.len(), 1 | 2) {
                    return Err(failed(format!("a facet has only {} corners", corners.len())));
                }
                soup.add_face(&corners).map_err(failed)?;
                corners.clear();
            } else if is("color") || word.starts_with(['#', ';']) {
                break;
            } else if !is("outer") && !is("loop") {
                return Err(failed(format!("`{}` means nothing in STL", source::excerpt(word))));
            }
        }
    }
    if !has_ended || !corners.is_empty() {
        return Err(Error::format(
            path,
            Place::Whole,
            "it is cut short: there is no `endsolid` after its last whole facet",
        ));
    }
    Ok(soup)
}
