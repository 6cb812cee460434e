//! STL, as text or binary. The facets' own normals are flat, and often wrong, so they are passed over.

use super::soup::{Faces, Soup, Vertices};
use super::text::{self, Numbers};
use super::{signature, source};
use crate::scene::{Mesh, Scene};
use crate::{Error, Place, Result};
use glam::{DVec3, Vec3};
use rayon::prelude::*;
use std::path::Path;

const HEADER: usize = 84;
const FACET: usize = 50;

pub(super) fn read(path: &Path) -> Result<Scene> {
    let whole = |cause: &str| Error::format(path, Place::Whole, cause);
    let bytes = source::bytes(path)?;
    let mut scene = Scene::for_model();
    // A binary file's header may start with `solid` too, so the length decides.
    let soup = if !signature::is_binary_stl(&bytes, bytes.len() as u64) && signature::is_text_stl(&bytes) {
        from_text(path, &source::decode(bytes).map_err(whole)?, &mut scene)?
    } else {
        let (facets, warning) = find_facets(&bytes).map_err(|cause| whole(&cause))?;
        warning.iter().for_each(|warning| scene.warn_about(path, warning));
        Mesh::check_size(3 * facets.len(), facets.len()).map_err(|cause| whole(&cause.to_string()))?;
        let vertices = Vertices::new(3 * facets.len(), |vertex| corner(&facets[vertex / 3], vertex % 3).as_dvec3());
        drop(bytes);
        let faces = Faces::uniform((0..vertices.positions.len() as u32).collect(), 3);
        Soup { vertices, faces, ..Soup::default() }
    };
    soup.into_meshes(path)?.add_as_one(&mut scene, path, &[])?;
    Ok(scene)
}

#[inline]
fn corner(facet: &[u8; FACET], number: usize) -> Vec3 {
    let numbers = &facet.as_chunks::<4>().0[3 + 3 * number..];
    Vec3::from([0, 1, 2].map(|axis| f32::from_le_bytes(numbers[axis])))
}

/// Whether these bytes could be a facet, and not padding, text or noise.
fn is_plausible(facet: &[u8; FACET]) -> bool {
    let [a, b, c] = [0, 1, 2].map(|number| corner(facet, number));
    let is_in_range = [a, b, c].iter().all(|corner| corner.abs().cmplt(Vec3::splat(1e12)).all());
    let is_text = facet.iter().all(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace());
    is_in_range && !is_text && (a != b || b != c)
}

/// The facets of a binary file, and what is wrong with it if its count does not match its length.
fn find_facets(bytes: &[u8]) -> Result<(&[[u8; FACET]], Option<String>), String> {
    let Some(stated) = signature::stl_facet_count(bytes) else {
        let cause = if bytes.is_empty() {
            "the file is empty"
        } else {
            "it is not text STL, and as binary STL it is cut short"
        };
        return Err(cause.into());
    };
    let length = HEADER as u64 + FACET as u64 * u64::from(stated);
    let stated = stated as usize;
    let (slots, spare) = bytes[HEADER..].as_chunks::<FACET>();
    if length == bytes.len() as u64 {
        return Ok((slots, None));
    }
    let are_facets = |slots: &[[u8; FACET]]| {
        let plausible = slots.iter().filter(|slot| is_plausible(slot)).count();
        !slots.is_empty() && 10 * plausible >= 9 * slots.len()
    };
    // A long file of another kind can have any count.
    let is_other_kind = signature::has_magic(bytes);
    let filled = slots.iter().rposition(is_plausible).map_or(0, |last| last + 1);
    if !is_other_kind && filled > stated && are_facets(&slots[stated..filled]) {
        let warning = format!("its header counts {stated} facets, but it holds {filled}; all are read");
        return Ok((&slots[..filled], Some(warning)));
    }
    if !is_other_kind && (1..=slots.len()).contains(&stated) && slots[..stated].iter().any(is_plausible) {
        let warning = format!("the {} bytes after its last facet are passed over", bytes.len() as u64 - length);
        return Ok((&slots[..stated], Some(warning)));
    }
    if !is_other_kind && spare.is_empty() && are_facets(slots) {
        let held = slots.len();
        let warning = format!("its header counts {stated} facets, but it holds only {held}; it may be cut short");
        return Ok((slots, Some(warning)));
    }
    let state = if (bytes.len() as u64) < length { "cut short" } else { "too long" };
    Err(format!("it is not text STL, and as binary STL it is {state}: {} bytes of {length}", bytes.len()))
}

/// Some whole facets of a text file.
#[derive(Default)]
struct Chunk {
    positions: Vec<DVec3>,
    faces: Faces,
    numbers: Numbers,
    /// The corners of the facet that has not ended yet.
    open_corners: usize,
    /// Whether `endsolid` has come since the last facet began. `None` if there has been neither.
    has_ended: Option<bool>,
}

fn from_text(path: &Path, text: &str, scene: &mut Scene) -> Result<Soup> {
    let read = |lines: &str| {
        let mut chunk = Chunk::default();
        for line in lines.lines() {
            if let Err(cause) = chunk.read_line(line) {
                return (chunk, Some((text::offset_in(text, line), cause)));
            }
        }
        (chunk, None)
    };
    let chunks = text::chunks(text, |line| line.eq_ignore_ascii_case("endfacet"));
    let chunks: Vec<_> = chunks.into_par_iter().map(read).collect();
    let mut all = Chunk::default();
    for (mut chunk, failure) in chunks {
        chunk.positions.truncate(chunk.faces.corners.len());
        chunk.faces.corners.iter_mut().for_each(|corner| *corner += all.positions.len() as u32);
        all.positions.extend(chunk.positions);
        all.faces.append(&chunk.faces);
        all.numbers.has_commas |= chunk.numbers.has_commas;
        all.has_ended = chunk.has_ended.or(all.has_ended);
        // A last line that is cut off is no reason to lose the facets before it.
        if let Some((offset, cause)) = failure
            && (text[offset..].contains('\n') || all.faces.count() == 0)
        {
            return Err(Error::format(path, source::line_at(text, offset), cause));
        }
    }
    match (all.has_ended, all.faces.count()) {
        (Some(true), _) => {}
        (_, 0) => return Err(Error::format(path, Place::Whole, "it is cut short: it has no whole facet")),
        (_, count) => {
            scene.warn_about(path, format!("it has no `endsolid`, so it may be cut short; whole facets read: {count}"));
        }
    }
    if all.numbers.has_commas {
        scene.warn_about(path, Numbers::COMMAS);
    }
    let vertices = Vertices::new(all.positions.len(), |vertex| all.positions[vertex]);
    Ok(Soup { vertices, faces: all.faces, ..Soup::default() })
}

#[derive(Clone, Copy, PartialEq)]
enum Keyword {
    Vertex,
    Facet,
    Normal,
    /// `endloop` or `endfacet`.
    EndFacet,
    Solid,
    EndSolid,
    /// The first word of `end solid` and the like.
    End,
    Loop,
    Outer,
    /// The rest of the line says nothing of the shape.
    Remark,
}

impl Keyword {
    /// In any case, and with its parts joined or not.
    fn of(word: &str) -> Option<Self> {
        const WHOLE: [(&str, Keyword); 13] = [
            ("vertex", Keyword::Vertex),
            ("facet", Keyword::Facet),
            ("normal", Keyword::Normal),
            ("outer", Keyword::Outer),
            ("loop", Keyword::Loop),
            ("endloop", Keyword::EndFacet),
            ("endfacet", Keyword::EndFacet),
            ("end", Keyword::End),
            ("outerloop", Keyword::Outer),
            ("facetnormal", Keyword::Normal),
            ("color", Keyword::Remark),
            ("colour", Keyword::Remark),
            ("endcolor", Keyword::Remark),
        ];
        /// A name or a remark may follow these with no space.
        const STARTS: [(&str, Keyword); 5] = [
            ("solid", Keyword::Solid),
            ("endsolid", Keyword::EndSolid),
            ("#", Keyword::Remark),
            (";", Keyword::Remark),
            ("//", Keyword::Remark),
        ];
        let starts_with = |start: &str| word.get(..start.len()).is_some_and(|head| head.eq_ignore_ascii_case(start));
        let found = WHOLE.iter().find(|(whole, _)| word.eq_ignore_ascii_case(whole));
        let found = found.or_else(|| STARTS.iter().find(|(start, _)| starts_with(start)));
        let joined = || word.contains(['_', '-']).then(|| Self::of(&word.replace(['_', '-'], "")))?;
        found.map(|&(_, keyword)| keyword).or_else(joined)
    }
}

impl Chunk {
    fn read_line(&mut self, line: &str) -> Result<(), String> {
        let mut words = line.split_ascii_whitespace().peekable();
        while let Some(word) = words.next() {
            let mut keyword =
                Keyword::of(word).ok_or_else(|| format!("`{}` means nothing in STL", source::excerpt(word)))?;
            if keyword == Keyword::End {
                let is_of_facet = matches!(words.next().and_then(Keyword::of), Some(Keyword::Facet | Keyword::Loop));
                keyword = if is_of_facet { Keyword::EndFacet } else { Keyword::EndSolid };
            }
            match keyword {
                Keyword::Vertex => {
                    self.positions.push(DVec3::from(self.numbers.several(&mut words)?));
                    self.open_corners += 1;
                    Faces::check_length(self.open_corners)?;
                }
                // A normal may be written as anything, or be left out.
                Keyword::Normal => {
                    let is_number = |word: &&str| word.as_bytes()[0] < b'A' || Keyword::of(word).is_none();
                    while words.next_if(is_number).is_some() {}
                }
                Keyword::Facet | Keyword::Outer | Keyword::EndFacet => {
                    self.close_facet();
                    self.has_ended = Some(false);
                }
                Keyword::Solid | Keyword::EndSolid => {
                    self.close_facet();
                    self.has_ended = Some(keyword == Keyword::EndSolid);
                    // The rest is a name, unless the whole file is on this line.
                    let has_facets = words.clone().any(|word| Keyword::of(word) == Some(Keyword::EndFacet));
                    while words.next_if(|word| !has_facets || Keyword::of(word) != Some(Keyword::Facet)).is_some() {}
                }
                Keyword::Remark => break,
                Keyword::Loop | Keyword::End => {}
            }
        }
        Ok(())
    }

    fn close_facet(&mut self) {
        if std::mem::take(&mut self.open_corners) > 0 {
            self.faces.corners.extend(self.faces.corners.len() as u32..self.positions.len() as u32);
            self.faces.close();
        }
    }
}
