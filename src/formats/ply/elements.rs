//! What the properties of PLY's vertices and faces mean.

use super::header::{Encoding, Scalar};
use super::table::{RowError, Table, whole_number};
use crate::formats::soup::{self, Faces, Soup, Vertices, colors};
use crate::scene::GRAIN;
use glam::{Vec2, Vec3, Vec4};
use rayon::prelude::*;

const INDICES: &[&str] = &["vertex_indices", "vertex_index"];

pub(super) fn vertices(table: &Table, warnings: &mut Vec<String>) -> Result<Vertices, RowError> {
    let element = table.element;
    let position = element.three([&["x"], &["y"], &["z"]]).ok_or((0, "it has no x, y and z".into()))?;
    let mut vertices = Vertices::new(table.rows, |row| table.vector(row, position));
    if let Some(normal) = element.three([&["nx", "normal_x"], &["ny", "normal_y"], &["nz", "normal_z"]]) {
        vertices.normals = table.map(|row| table.vector(row, normal).as_vec3());
    }
    let across = element.scalar(&["s", "u", "texture_u", "texture_s"]);
    if let Some((u, v)) = across.zip(element.scalar(&["t", "v", "texture_v", "texture_t"])) {
        vertices.uvs = table.map(|row| soup::uv(table.value(row, u), table.value(row, v)));
    }
    vertices.colors = row_colors(table, warnings);
    Ok(vertices)
}

/// The linear colour of each row, if they have any. Writers pay little heed to the type, so the values show the range.
fn row_colors(table: &Table, warnings: &mut Vec<String>) -> Vec<Vec4> {
    let names: [&[&str]; 3] =
        [&["red", "r", "diffuse_red"], &["green", "g", "diffuse_green"], &["blue", "b", "diffuse_blue"]];
    let Some(channels) = table.element.three(names) else { return packed_colors(table) };
    let kind = table.element.properties[channels[0]].kind;
    // Unsigned values are written under signed types too.
    let wrap = match kind {
        Scalar::I8 => 256.0,
        Scalar::I16 => 65_536.0,
        _ => 0.0,
    };
    let unsigned = |value: f32| if value < 0.0 { value + wrap } else { value };
    let values = table.map(|row| table.vector(row, channels).as_vec3().map(unsigned));
    let is_float = matches!(kind, Scalar::F32 | Scalar::F64)
        || table.encoding == Encoding::Text && values.iter().any(|color| color.round() != *color);
    let full = colors::full_scale(colors::greatest(&values)).max(if is_float { 1.0 } else { 255.0 });
    let usual = match kind {
        Scalar::F32 | Scalar::F64 => 1.0,
        Scalar::U16 => 65_535.0,
        _ => 255.0,
    };
    if full != usual {
        warnings.push(format!("its colours are read as running from 0 to {full}, as their values suggest"));
    }
    colors::linear(&values, full)
}

/// The Point Cloud Library packs a colour's bytes into one number, which it may call a float.
fn packed_colors(table: &Table) -> Vec<Vec4> {
    let Some(packed) = table.element.scalar(&["rgb", "rgba"]) else { return Vec::new() };
    let is_float = table.element.properties[packed].kind == Scalar::F32;
    let unpack = |row: usize| {
        let value = table.value(row, packed);
        let bits = if is_float { (value as f32).to_bits() } else { value as i64 as u32 };
        let [_, red, green, blue] = bits.to_be_bytes();
        Vec3::new(red.into(), green.into(), blue.into())
    };
    colors::linear(&table.map(unpack), 255.0)
}

/// The faces of a `face` or `tristrips` element, among so many vertices.
pub(super) fn faces(table: &Table, vertex_count: usize) -> Result<Faces, RowError> {
    let list = table.element.list(INDICES).ok_or((0, "it has no list of vertex_indices".into()))?;
    let is_strips = table.element.name == "tristrips";
    let mut faces = Faces::default();
    if is_strips {
        (0..table.rows).for_each(|row| add_strips(table, row, list, &mut faces));
    } else if let Some(length @ 1..) = table.common_length(list) {
        Faces::check_length(length).map_err(|cause| (0, cause))?;
        let mut corners = vec![0; length * table.rows];
        let rows = corners.par_chunks_mut(length).with_min_len(GRAIN).enumerate();
        rows.for_each(|(row, corners)| table.indices(table.field(row, list), corners));
        faces = Faces::uniform(corners, length);
    } else {
        for row in 0..table.rows {
            let field = table.field(row, list);
            Faces::check_length(field.length).map_err(|cause| (row, cause))?;
            let first = faces.corners.len();
            faces.corners.resize(first + field.length, 0);
            table.indices(field, &mut faces.corners[first..]);
            faces.close();
        }
    }
    if faces.corners.iter().copied().max().is_some_and(|last| last as usize >= vertex_count) {
        check_indices(table, list, vertex_count, is_strips)?;
    }
    Ok(faces)
}

/// The ends of the rows of an `edge` element, among so many vertices; none if it names no ends.
pub(super) fn edges(table: &Table, vertex_count: usize) -> Result<Vec<[u32; 2]>, RowError> {
    let Some((start, end)) = table.element.scalar(&["vertex1"]).zip(table.element.scalar(&["vertex2"])) else {
        return Ok(Vec::new());
    };
    let vertex = |row: usize, property: usize| match whole_number(table.value(row, property)) {
        Ok(index) if (index as usize) < vertex_count => Ok(index),
        Ok(index) => Err((row, format!("it uses vertex {index}, but there are only {vertex_count}, numbered from 0"))),
        Err(cause) => Err((row, cause)),
    };
    (0..table.rows).map(|row| Ok([vertex(row, start)?, vertex(row, end)?])).collect()
}

/// A negative number ends a strip.
fn add_strips(table: &Table, row: usize, list: usize, faces: &mut Faces) {
    let field = table.field(row, list);
    let values: Vec<_> = (0..field.length).map(|place| table.item(field, place)).collect();
    for strip in values.split(|&value| value < 0.0) {
        for (number, three) in strip.windows(3).enumerate() {
            let order = if number % 2 == 0 { [0, 1, 2] } else { [0, 2, 1] };
            faces.corners.extend(order.map(|corner| whole_number(three[corner]).unwrap_or(u32::MAX)));
            faces.close();
        }
    }
}

/// Names the first index that is no vertex's.
fn check_indices(table: &Table, list: usize, count: usize, is_strips: bool) -> Result<(), RowError> {
    for row in 0..table.rows {
        let field = table.field(row, list);
        let values = (0..field.length).map(|place| table.item(field, place));
        for value in values.filter(|&value| !(is_strips && value < 0.0)) {
            let index = whole_number(value).map_err(|cause| (row, cause))?;
            if index as usize >= count {
                return Err((row, format!("a face uses vertex {index}, but there are only {count}, numbered from 0")));
            }
        }
    }
    Ok(())
}

/// Gives `soup`, whose faces are the table's rows, their colours, texture coordinates and texture numbers.
pub(super) fn add_face_attributes(
    table: &Table,
    texture_count: usize,
    soup: &mut Soup,
    edges: &mut [[u32; 2]],
    warnings: &mut Vec<String>,
) {
    if let Some(number) = table.element.scalar(&["texnumber"]).filter(|_| texture_count > 0) {
        // The part after the last texture has none.
        let part = |row: usize| whole_number(table.value(row, number)).unwrap_or(u32::MAX).min(texture_count as u32);
        soup.parts = table.map(part);
        let is_unlisted = |row: usize| table.value(row, number) >= texture_count as f64;
        if (0..table.rows).any(is_unlisted) {
            warnings.push(format!("faces whose texnumber is past the {texture_count} textures listed have none"));
        }
    }
    // Mesh editors write both kinds of colour, of which one is a constant default.
    let are_vertex_colors_plain = soup.vertices.colors.windows(2).all(|pair| pair[0] == pair[1]);
    let mut face_colors = if are_vertex_colors_plain { row_colors(table, warnings) } else { Vec::new() };
    if !soup.vertices.colors.is_empty() && face_colors.windows(2).all(|pair| pair[0] == pair[1]) {
        face_colors.clear();
    }
    let texcoord = table.element.list(&["texcoord"]);
    let texcoord = texcoord.filter(|&list| (0..table.rows).any(|row| table.field(row, list).length > 0));
    if face_colors.is_empty() && texcoord.is_none() {
        return;
    }

    // Each corner, and each end of an edge, gets a vertex of its own.
    let corners = soup.faces.corners.len();
    soup.vertices = soup.vertices.pick(&[&soup.faces.corners, edges.as_flattened()].concat());
    edges.as_flattened_mut().iter_mut().zip(corners as u32..).for_each(|(end, own)| *end = own);
    soup.faces.corners.iter_mut().zip(0..).for_each(|(corner, own)| *corner = own);
    let corners_of = |row: usize| 0..soup.faces.range(row).len();
    if !face_colors.is_empty() {
        let colors = face_colors.iter().enumerate().flat_map(|(row, &color)| corners_of(row).map(move |_| color));
        soup.vertices.colors = colors.chain(std::iter::repeat_n(Vec4::W, 2 * edges.len())).collect();
    }
    if let Some(list) = texcoord {
        let uvs_of = |row: usize| {
            let field = table.field(row, list);
            corners_of(row).map(move |corner| match 2 * corner + 1 {
                v if v < field.length => soup::uv(table.item(field, v - 1), table.item(field, v)),
                _ => Vec2::ZERO,
            })
        };
        soup.vertices.uvs =
            (0..table.rows).flat_map(uvs_of).chain(std::iter::repeat_n(Vec2::ZERO, 2 * edges.len())).collect();
    }
}
