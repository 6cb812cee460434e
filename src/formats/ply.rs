//! PLY, as text or binary of either byte order.

use super::soup::{self, Soup};
use super::{image, source};
use crate::scene::{Encoding, Material, Pbr, Scene, pick};
use crate::{Error, Place, Result};
use glam::{DVec2, DVec3, Vec2};
use std::path::Path;
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq)]
enum Scalar {
    /// Of so many bytes.
    Signed(usize),
    Unsigned(usize),
    Float(usize),
}

struct Property {
    name: String,
    kind: Scalar,
    /// The type of its length, if it is a list.
    length: Option<Scalar>,
}

struct Element {
    name: String,
    count: u64,
    properties: Vec<Property>,
}

#[derive(Default)]
struct Header {
    /// `None` for text.
    is_big_endian: Option<bool>,
    elements: Vec<Element>,
    texture: Option<String>,
}

enum Body<'a> {
    Text(std::str::SplitWhitespace<'a>),
    Binary { rest: &'a [u8], is_big_endian: bool },
}

const END: &str = "end_header";

pub(super) fn read(path: &Path) -> Result<Scene> {
    let whole = |cause: &str| Error::format(path, Place::Whole, cause);
    let mut bytes = source::bytes(path)?;
    if bytes.is_empty() {
        return Err(whole("the file is empty"));
    } else if bytes.iter().take(4).any(|&byte| byte == 0) {
        bytes = source::decode(bytes).map_err(whole)?.into_bytes();
    }
    let ends_here = |line: &[u8]| matches!(line[0], b'\n' | b'\r') && line[1..] == *END.as_bytes();
    let end = bytes
        .windows(END.len() + 1)
        .position(ends_here)
        .ok_or_else(|| whole("it is cut short, or is not PLY: there is no `end_header`"))?;
    let header = header(path, &source::decode(bytes[..end].to_vec()).map_err(whole)?)?;
    let (rest, text) = (&bytes[end + 1 + END.len()..], String::from_utf8_lossy);
    let words;
    let mut body = match header.is_big_endian {
        None => {
            words = text(rest);
            Body::Text(words.split_whitespace())
        }
        Some(is_big_endian) => {
            let line_end = if rest.starts_with(b"\r\n") && bytes[..=end].ends_with(b"\r\n") { 2 } else { 1 };
            Body::Binary { rest: rest.get(line_end..).unwrap_or_default(), is_big_endian }
        }
    };
    let soup = faces(&header, &mut body).map_err(|(place, cause)| Error::format(path, Place::Element(place), cause))?;

    let file = header.texture.filter(|_| !soup.uvs.is_empty()).map(|name| source::locate(path, &name));
    let (material, warning) = match file.as_ref().map(|file| image::read(file, Encoding::Srgb)).transpose() {
        Err(cause @ Error::Read { .. }) => {
            (None, Some(format!("{}: {cause}; going on without this texture", path.display())))
        }
        texture => {
            (texture?.map(|texture| Pbr { color: glam::Vec3::ONE, texture: Some(texture), ..Pbr::default() }), None)
        }
    };
    let is_cloud = soup.triangles.is_empty() && !soup.positions.is_empty();
    let mut scene = soup.into_scene(path, material.map(|pbr| Arc::new(Material::Pbr(pbr))))?;
    scene.sources.extend(file);
    let cloud = is_cloud.then(|| format!("{}: points have no surface, and are left out", path.display()));
    warning.into_iter().chain(cloud).for_each(|warning| scene.warn(warning));
    Ok(scene)
}

fn scalar(word: &str) -> Result<Scalar, String> {
    Ok(match word {
        "char" | "int8" => Scalar::Signed(1),
        "uchar" | "uint8" => Scalar::Unsigned(1),
        "short" | "int16" => Scalar::Signed(2),
        "ushort" | "uint16" => Scalar::Unsigned(2),
        "int" | "int32" => Scalar::Signed(4),
        "uint" | "uint32" => Scalar::Unsigned(4),
        "float" | "float32" => Scalar::Float(4),
        "double" | "float64" => Scalar::Float(8),
        _ => return Err(format!("`{}` is not a type of PLY", source::excerpt(word))),
    })
}

fn header(path: &Path, text: &str) -> Result<Header> {
    if !text.trim_start().get(..3).is_some_and(|word| word.eq_ignore_ascii_case("ply")) {
        return Err(Error::format(path, Place::Line(1), "it does not start with `ply`"));
    }
    let mut header = Header::default();
    for (line, content) in (1..).zip(text.lines()) {
        let failed = |cause| Error::format(path, Place::Line(line), cause);
        let (kind, length, name) = match content.split_whitespace().collect::<Vec<_>>()[..] {
            ["property", "list", length, kind, name] => (kind, Some(length), name),
            ["property", kind, name] => (kind, None, name),
            ref other => {
                match *other {
                    ["format", "ascii", ..] => header.is_big_endian = None,
                    ["format", order @ ("binary_little_endian" | "binary_big_endian"), ..] => {
                        header.is_big_endian = Some(order.contains("big"))
                    }
                    ["element", name, count] => {
                        let count = count
                            .parse()
                            .map_err(|_| failed(format!("`{}` is not a count", source::excerpt(count))))?;
                        header.elements.push(Element { name: source::excerpt(name), count, properties: Vec::new() });
                    }
                    ["comment", "TextureFile", ref name @ ..] => header.texture = Some(name.join(" ")),
                    [] | ["comment" | "obj_info", ..] => {}
                    // Some exporters sign their name at the top. Further down, a stray line may be a damaged property.
                    [first, ..]
                        if header.elements.is_empty() && !["format", "element", "property"].contains(&first) => {}
                    _ => return Err(failed(format!("`{}` is not valid PLY", source::excerpt(content)))),
                }
                continue;
            }
        };
        let property = Property {
            name: name.into(),
            kind: scalar(kind).map_err(failed)?,
            length: length.map(scalar).transpose().map_err(failed)?,
        };
        header
            .elements
            .last_mut()
            .ok_or_else(|| failed("a property comes before any element".into()))?
            .properties
            .push(property);
    }
    Ok(header)
}

impl Body<'_> {
    fn next(&mut self, kind: Scalar) -> Result<f64, String> {
        const SHORT: &str = "the file is cut short";
        let (rest, is_big_endian) = match self {
            Self::Text(words) => return soup::number(words.next().ok_or(SHORT)?),
            Self::Binary { rest, is_big_endian } => (rest, *is_big_endian),
        };
        let (Scalar::Signed(size) | Scalar::Unsigned(size) | Scalar::Float(size)) = kind;
        let bytes = rest.split_off(..size).ok_or(SHORT)?;
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits = if is_big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) };
        Ok(match kind {
            Scalar::Unsigned(_) => bits as f64,
            Scalar::Signed(_) => ((bits << (64 - 8 * size)) as i64 >> (64 - 8 * size)) as f64,
            Scalar::Float(4) => f32::from_bits(bits as u32).into(),
            Scalar::Float(_) => f64::from_bits(bits),
        })
    }

    /// Reads the values of each of an element's properties into `record`.
    fn record(&mut self, element: &Element, record: &mut [Vec<f64>]) -> Result<(), String> {
        for (property, values) in element.properties.iter().zip(record) {
            values.clear();
            for _ in 0..property.length.map_or(Ok(1), |kind| whole_number(self.next(kind)?))? {
                values.push(self.next(property.kind)?);
            }
        }
        Ok(())
    }
}

fn whole_number(value: f64) -> Result<u32, String> {
    if f64::from(value as u32) == value {
        Ok(value as u32)
    } else {
        Err(format!("{value} is not a whole number from 0 up"))
    }
}

/// Fails with a place and a cause. Nothing is set aside for a count until its items have been read.
fn faces(header: &Header, body: &mut Body) -> Result<Soup, (String, String)> {
    let (mut soup, mut corners, mut lengths, mut corner_uvs) = (Soup::default(), Vec::new(), Vec::new(), Vec::new());
    for element in header.elements.iter().filter(|element| !element.properties.is_empty()) {
        let find = |names: &[&str], is_list: bool| {
            element
                .properties
                .iter()
                .position(|property| names.contains(&&*property.name) && property.length.is_some() == is_list)
        };
        let three =
            |names: [&[&str]; 3]| Some([find(names[0], false)?, find(names[1], false)?, find(names[2], false)?]);
        let (position, normal) = (three([&["x"], &["y"], &["z"]]), three([&["nx"], &["ny"], &["nz"]]));
        let color =
            three([&["red", "r", "diffuse_red"], &["green", "g", "diffuse_green"], &["blue", "b", "diffuse_blue"]]);
        let uv = find(&["s", "u", "texture_u"], false).zip(find(&["t", "v", "texture_v"], false));
        let (indices, uvs) = (find(&["vertex_indices", "vertex_index"], true), find(&["texcoord"], true));
        let mut record = vec![Vec::new(); element.properties.len()];
        let mut read = || {
            body.record(element, &mut record)?;
            let vector = |places: [usize; 3]| DVec3::from(places.map(|place| record[place][0]));
            let flipped = |u: f64, v: f64| DVec2::new(u, 1.0 - v).as_vec2();
            match (element.name.as_str(), indices) {
                ("vertex", _) => {
                    soup.positions.push(vector(position.ok_or("it has no x, y and z")?));
                    soup.normals.extend(normal.map(|normal| vector(normal).as_vec3()));
                    soup.uvs.extend(uv.map(|(u, v)| flipped(record[u][0], record[v][0])));
                    soup.colors.extend(color.map(|color| {
                        let full = match element.properties[color[0]].kind {
                            Scalar::Float(_) => 1.0,
                            Scalar::Unsigned(2) => 65_535.0,
                            _ => 255.0,
                        };
                        soup::color((vector(color) / full).as_vec3())
                    }));
                }
                ("face", Some(indices)) => {
                    record[indices]
                        .iter()
                        .try_for_each(|&index| whole_number(index).map(|index| corners.push(index)))?;
                    lengths.push(record[indices].len());
                    corner_uvs
                        .extend(uvs.iter().flat_map(|&uvs| record[uvs].as_chunks().0).map(|&[u, v]| flipped(u, v)));
                }
                ("tristrips", Some(indices)) => {
                    for (i, three) in
                        record[indices].split(|&index| index < 0.0).flat_map(|strip| strip.windows(3).enumerate())
                    {
                        corners.extend([
                            whole_number(three[0])?,
                            whole_number(three[1 + i % 2])?,
                            whole_number(three[2 - i % 2])?,
                        ]);
                        lengths.push(3);
                    }
                }
                ("face", None) => return Err("it has no list of vertex_indices".into()),
                _ => {}
            }
            Ok(())
        };
        (0..element.count)
            .try_for_each(|number| read().map_err(|cause| (format!("{} {number}", element.name), cause)))?;
    }
    let counts = [soup.normals.len(), soup.uvs.len(), soup.colors.len()];
    if counts.iter().any(|&count| count != 0 && count != soup.positions.len()) {
        return Err(("the header".into(), "it lists `vertex` twice, with different properties".into()));
    }
    if corner_uvs.len() == corners.len()
        && !corners.is_empty()
        && corners.iter().all(|&corner| (corner as usize) < soup.positions.len())
    {
        soup = unshared(&soup, &mut corners, corner_uvs);
    }
    let mut rest = &corners[..];
    for (number, length) in lengths.into_iter().enumerate() {
        soup.add_face(rest.split_off(..length).unwrap_or_default())
            .map_err(|cause| (format!("face {number}"), cause))?;
    }
    Ok(soup)
}

/// Gives each corner a vertex of its own, with its own texture coordinates.
fn unshared(soup: &Soup, corners: &mut [u32], uvs: Vec<Vec2>) -> Soup {
    let sources: Vec<_> = (0..).zip(corners).map(|(new, corner)| std::mem::replace(corner, new) as usize).collect();
    let (positions, normals, colors) =
        (pick(&soup.positions, &sources), pick(&soup.normals, &sources), pick(&soup.colors, &sources));
    Soup { positions, normals, uvs, colors, triangles: Vec::new() }
}
