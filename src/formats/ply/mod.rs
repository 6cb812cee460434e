//! PLY, as text or binary of either byte order.

mod elements;
mod header;
mod table;

use super::search::Search;
use super::soup::Soup;
use super::text::{self, Numbers};
use super::{image, source};
use crate::scene::{self, Material, Pbr, Scene};
use crate::{Error, Place, Result};
use glam::Vec3;
use header::{Element, Encoding, Header};
use rayon::prelude::*;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use table::{CUT_SHORT, RowError, Table};

pub(super) fn read(path: &Path) -> Result<Scene> {
    let whole = |cause: &str| Error::format(path, Place::Whole, cause);
    let mut bytes = source::bytes(path)?;
    if bytes.is_empty() {
        return Err(whole("the file is empty"));
    } else if bytes.iter().take(4).any(|&byte| byte == 0) {
        bytes = source::decode(bytes).map_err(whole)?.into_bytes();
    }
    let header = Header::read(path, &bytes)?;
    let mut scene = Scene::for_model();
    let mut warnings = Vec::new();
    let body = Body::new(bytes, &header, &mut warnings);
    let (mut soup, edges) = body.soup(path, &header, &mut warnings)?;
    drop(body);
    warnings.iter().for_each(|warning| scene.warn_about(path, warning));
    let look = (&*path.file_stem().unwrap_or_default().to_string_lossy(), None);
    let strokes = (!edges.is_empty()).then_some(&edges[..]);
    if soup.faces.count() == 0 && !soup.vertices.positions.is_empty() {
        return soup.vertices.add_strokes(strokes, look, &mut scene, path).map(|()| scene);
    }
    let outline = strokes.map(|_| soup.vertices.clone());

    let names = if soup.vertices.uvs.is_empty() { &[] } else { &header.textures[..] };
    if names.len() < header.textures.len() {
        scene.warn_about(path, "it names a texture, but has no texture coordinates");
    } else if names.len() > 1 && soup.parts.is_empty() {
        scene.warn_about(path, "it names several textures, but its faces have no texnumber; the first is used");
    }
    soup.has_materials = !names.is_empty();
    let mut search = Search::new(path);
    let files: Vec<_> = names.iter().map(|name| search.texture(name, &mut scene)).collect();
    let decode = |file: &PathBuf| image::read(file, scene::Encoding::Srgb);
    let (meshes, textures) =
        rayon::join(|| soup.into_meshes(path), || files.par_iter().map(decode).collect::<Vec<_>>());
    let mut materials = Vec::new();
    for texture in textures {
        if let Err(cause) = &texture {
            scene.warn_about(path, image::going_on_without(cause)?);
        }
        let pbr = texture.ok().map(|texture| Pbr { color: Vec3::ONE, texture: Some(texture), ..Pbr::default() });
        materials.push(pbr.map(|pbr| Arc::new(Material::Pbr(pbr))));
    }
    meshes?.add_as_one(&mut scene, path, &materials)?;
    outline.map_or(Ok(()), |vertices| vertices.add_strokes(strokes, look, &mut scene, path))?;
    Ok(scene)
}

/// The rows of all elements, in binary.
struct Body {
    bytes: Vec<u8>,
    start: usize,
    /// Why a text file's numbers end where they do, if not because it does.
    bad_word: Option<String>,
}

impl Body {
    fn new(file: Vec<u8>, header: &Header, warnings: &mut Vec<String>) -> Self {
        if header.encoding != Encoding::Text {
            return Self { bytes: file, start: header.length, bad_word: None };
        }
        let parse = |chunk: &str| {
            let mut numbers = Numbers::default();
            let mut values = Vec::new();
            let mut words = chunk.split_ascii_whitespace();
            let outcome = words.try_for_each(|word| numbers.one(word).map(|value| values.push(value.to_le_bytes())));
            (values, numbers, outcome.err())
        };
        let text = &file[header.length..];
        let text = std::str::from_utf8(text).map_or_else(|_| String::from_utf8_lossy(text), Into::into);
        let chunks = text::chunks(text.trim_end_matches(source::PADDING), |_| true);
        let chunks: Vec<_> = chunks.into_par_iter().map(parse).collect();
        drop(file);
        if chunks.iter().any(|(_, numbers, _)| numbers.has_commas) {
            warnings.push(Numbers::COMMAS.into());
        }
        let length = chunks.iter().map(|(values, ..)| values.as_flattened().len()).sum();
        let mut body = Self { bytes: Vec::with_capacity(length), start: 0, bad_word: None };
        for (values, _, bad_word) in chunks {
            body.bytes.extend(values.as_flattened());
            body.bad_word = bad_word;
            if body.bad_word.is_some() {
                break;
            }
        }
        body
    }

    /// Also returns the ends of its edges.
    fn soup(&self, path: &Path, header: &Header, warnings: &mut Vec<String>) -> Result<(Soup, Vec<[u32; 2]>)> {
        let failed = |element: &Element, (row, cause): RowError| {
            let cause = self.bad_word.as_ref().filter(|_| cause == CUT_SHORT).unwrap_or(&cause);
            Error::format(path, Place::Element(format!("{} {row}", element.name)), cause)
        };
        let mut rest = &self.bytes[self.start..];
        let mut tables = Vec::new();
        for element in header.elements.iter().filter(|element| element.count > 0 && !element.properties.is_empty()) {
            let table = Table::new(element, rest, header.encoding).map_err(|failure| failed(element, failure))?;
            rest = &rest[table.bytes.len()..];
            tables.push(table);
        }
        let is_padding = |byte: &u8| header.encoding != Encoding::Text && (*byte == 0 || byte.is_ascii_whitespace());
        if !rest.iter().all(is_padding) {
            warnings.push("it holds more than its header lists, so the counts or properties there may be wrong".into());
        }

        let mut soup = Soup::default();
        match tables.iter().filter(|table| table.element.name == "vertex").collect::<Vec<_>>()[..] {
            [] => {}
            [table] => {
                soup.vertices =
                    elements::vertices(table, warnings).map_err(|failure| failed(table.element, failure))?;
            }
            _ => return Err(Error::format(path, Place::Element("the header".into()), "it lists `vertex` twice")),
        }
        let mut edges = Vec::new();
        for table in tables.iter().filter(|table| table.element.name == "edge") {
            edges.extend(
                elements::edges(table, soup.vertices.positions.len())
                    .map_err(|failure| failed(table.element, failure))?,
            );
        }
        tables.retain(|table| matches!(table.element.name.as_str(), "face" | "tristrips"));
        for table in &tables {
            let faces = elements::faces(table, soup.vertices.positions.len());
            let faces = faces.map_err(|failure| failed(table.element, failure))?;
            if soup.faces.count() == 0 {
                soup.faces = faces;
            } else {
                soup.faces.append(&faces);
            }
        }
        if let [table] = &tables[..]
            && table.element.name == "face"
        {
            elements::add_face_attributes(table, header.textures.len(), &mut soup, &mut edges, warnings);
        }
        Ok((soup, edges))
    }
}
