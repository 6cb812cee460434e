//! Wavefront OBJ. Each object or group is a node, with a mesh for each of its materials.

mod mtl;

use super::soup::{self, Soup};
use super::source;
use crate::error::suggestion;
use crate::scene::Scene;
use crate::{Error, Place, Result};
use glam::{DVec3, Vec2, Vec3, Vec4};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::path::Path;

/// The faces of one group that have one material.
#[derive(Default)]
struct Piece {
    soup: Soup,
    /// Its vertex for each position, texture coordinate and normal that a corner has named.
    vertices: FxHashMap<[u32; 3], u32>,
}

#[derive(Default)]
struct Pools {
    positions: Vec<DVec3>,
    /// No longer than `positions`; the rest are white.
    colors: Vec<Vec4>,
    uvs: Vec<Vec2>,
    normals: Vec<Vec3>,
}

const NONE: u32 = u32::MAX;

/// Statements that say nothing about polygons.
const PASSED_OVER: [&str; 12] =
    ["s", "vp", "mg", "lod", "bevel", "c_interp", "d_interp", "usemap", "maplib", "shadow_obj", "trace_obj", "call"];
const WITHOUT_FACES: [&str; 18] = [
    "p", "l", "curv", "curv2", "surf", "cstype", "deg", "bmat", "step", "parm", "trim", "hole", "scrv", "sp", "end",
    "con", "ctech", "stech",
];

/// The statements of an OBJ or MTL file, each with its line: continued lines are joined, and comments dropped.
fn statements(text: &str) -> impl Iterator<Item = (usize, std::borrow::Cow<'_, str>)> {
    let mut lines = (1..).zip(text.lines().map(str::trim));
    std::iter::from_fn(move || {
        let (line, first) = lines.find(|(_, content)| !content.is_empty() && !content.starts_with('#'))?;
        let mut statement = std::borrow::Cow::Borrowed(first);
        while statement.ends_with('\\') {
            statement.to_mut().pop();
            statement.to_mut().extend([" ", lines.next().map_or("", |(_, more)| more)]);
        }
        Some((line, statement))
    })
}

/// A statement's keyword, and what follows it.
fn parts(statement: &str) -> (&str, &str) {
    statement.split_once(char::is_whitespace).map_or((statement, ""), |(keyword, rest)| (keyword, rest.trim()))
}

fn words(rest: &str) -> impl Iterator<Item = &str> + Clone {
    rest.split_ascii_whitespace().take_while(|word| !word.starts_with('#'))
}

pub(super) fn read(path: &Path) -> Result<Scene> {
    let text = source::text(path)?;
    if text.trim().is_empty() {
        return Err(Error::format(path, Place::Whole, "the file is empty"));
    }
    let (mut scene, mut library, mut pools) = (Scene::for_model(), mtl::Library::default(), Pools::default());
    let mut names = vec![path.file_stem().unwrap_or_default().to_string_lossy().into_owned()];
    // By the group's number and the material's name.
    let mut pieces = BTreeMap::<(usize, String), Piece>::new();
    let (mut key, mut piece, mut groups, mut corners) =
        ((0, String::new()), Piece::default(), FxHashMap::default(), Vec::new());
    for (line, statement) in statements(&text) {
        let ((keyword, rest), failed) = (parts(&statement), |cause| Error::format(path, Place::Line(line), cause));
        match keyword {
            "v" | "vt" | "vn" => pools.add(keyword, rest).map_err(failed)?,
            "f" => {
                corners.clear();
                words(rest)
                    .try_for_each(|word| piece.vertex(word, &pools).map(|vertex| corners.push(vertex)))
                    .map_err(failed)?;
                if corners.len() < 3 {
                    return Err(failed(format!("a face has only {} corners", corners.len())));
                }
                piece.soup.add_face(&corners).map_err(failed)?;
            }
            "o" | "g" | "usemtl" => {
                pieces.insert(key.clone(), piece);
                if keyword == "usemtl" {
                    key.1 = rest.into();
                } else {
                    key.0 = *groups.entry(rest.to_owned()).or_insert(names.len());
                    names.extend((key.0 == names.len()).then(|| rest.into()));
                }
                piece = pieces.remove(&key).unwrap_or_default();
            }
            "mtllib" => library.read(path, rest, &mut scene)?,
            _ if PASSED_OVER.contains(&keyword) => {}
            _ if WITHOUT_FACES.contains(&keyword) => {
                scene.warn(format!("{}: points, lines and free-form surfaces are left out", path.display()));
            }
            _ => scene.warn(
                failed(format!("`{}` means nothing in OBJ, and is passed over", source::excerpt(keyword))).to_string(),
            ),
        }
    }
    pieces.insert(key, piece);
    if pools.positions.is_empty() {
        return Err(Error::format(path, Place::Whole, "it has no vertices; it may not be OBJ"));
    }

    pieces.retain(|_, piece| !piece.soup.triangles.is_empty());
    for (_, name) in
        pieces.keys().filter(|(_, name)| !name.is_empty() && library.is_whole && !library.materials.contains_key(name))
    {
        let advice = suggestion(name, library.materials.keys().map(String::as_str));
        scene.warn(format!("{}: there is no material `{}`; {advice}", path.display(), source::excerpt(name)));
    }
    let pivot = soup::pivot(&pools.positions);
    let object = |((group, material), piece): ((usize, String), Piece)| {
        Ok((group, piece.finish().into_object(pivot, library.materials.get(&material).cloned())?))
    };
    let objects: Result<Vec<_>> = pieces.into_par_iter().map(object).collect();
    let whole = |cause| Error::format(path, Place::Whole, cause);
    for group in objects.map_err(whole)?.chunk_by(|a, b| a.0 == b.0) {
        let objects = group.iter().map(|(_, object)| object.clone()).collect();
        scene.add(None, soup::node(&names[group[0].0], pivot, objects)).map_err(whole)?;
    }
    Ok(scene)
}

impl Pools {
    fn add(&mut self, keyword: &str, rest: &str) -> Result<(), String> {
        let mut words = words(rest);
        if keyword == "vt" {
            let ([u], v) = (soup::numbers(&mut words)?, words.next().map_or(Ok(0.0), soup::number)?);
            self.uvs.push(Vec2::new(u as f32, (1.0 - v) as f32));
            return Ok(());
        }
        let vector = DVec3::from(soup::numbers(&mut words)?);
        if keyword == "vn" {
            self.normals.push(vector.as_vec3());
            return Ok(());
        }
        if words.clone().count() >= 3 {
            let color = DVec3::from(soup::numbers(&mut words)?).as_vec3();
            self.colors.resize(self.positions.len(), Vec4::ONE);
            self.colors.push(soup::color(if color.max_element() > 1.0 { color / 255.0 } else { color }));
        }
        self.positions.push(vector);
        Ok(())
    }
}

impl Piece {
    /// The vertex for a corner such as `3`, `3/1`, `3//2` or `-1/-1/-1`.
    fn vertex(&mut self, word: &str, pools: &Pools) -> Result<u32, String> {
        let kinds = [
            ("vertex", pools.positions.len()),
            ("texture coordinate", pools.uvs.len()),
            ("normal", pools.normals.len()),
        ];
        let mut key = [NONE; 3];
        for (place, (field, (kind, count))) in word.split('/').zip(kinds).enumerate() {
            // Some exporters write 0, or the number of a list that they leave out, for none.
            if place > 0 && (field.is_empty() || field == "0" || count == 0) {
                continue;
            }
            let number: i64 =
                field.parse().map_err(|_| format!("`{}` is not a face's corner", source::excerpt(word)))?;
            let index = usize::try_from(if number < 0 { count as i64 + number } else { number - 1 })
                .ok()
                .filter(|&index| index < count);
            key[place] = index
                .ok_or_else(|| format!("a face uses {kind} {number}, but there are {count} so far, numbered from 1"))?
                as u32;
        }
        let soup = &mut self.soup;
        Ok(*self.vertices.entry(key).or_insert_with(|| {
            fn put<T: Copy>(values: &mut Vec<T>, vertex: usize, value: Option<&T>, none: T) {
                if let Some(&value) = value {
                    values.resize(vertex, none);
                    values.push(value);
                }
            }
            let ([position, uv, normal], vertex) = (key.map(|index| index as usize), soup.positions.len());
            soup.positions.push(pools.positions[position]);
            put(&mut soup.colors, vertex, pools.colors.get(position), Vec4::ONE);
            put(&mut soup.uvs, vertex, pools.uvs.get(uv), Vec2::ZERO);
            put(&mut soup.normals, vertex, pools.normals.get(normal), Vec3::ZERO);
            vertex as u32
        }))
    }

    fn finish(self) -> Soup {
        let mut soup = self.soup;
        let count = soup.positions.len();
        let length = |so_far: usize| if so_far == 0 { 0 } else { count };
        soup.colors.resize(length(soup.colors.len()), Vec4::ONE);
        soup.uvs.resize(length(soup.uvs.len()), Vec2::ZERO);
        soup.normals.resize(length(soup.normals.len()), Vec3::ZERO);
        soup
    }
}
