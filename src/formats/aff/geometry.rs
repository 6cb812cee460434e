//! AFF's polygons, triangles and meshes.

use super::lexer::Lexer;
use crate::formats::polygon;
use crate::scene::{Interpolation, Mesh, Track};
use crate::{Result, limits};
use glam::{DVec3, Vec2, Vec3};
use std::collections::HashMap;

/// What triangles must have in common to share a mesh.
#[derive(Default, PartialEq)]
pub(super) struct Style {
    pub texture: Option<String>,
    smooth: bool,
    /// The key times; empty if the triangles are rigid.
    times: Vec<f64>,
}

/// Triangles on their way to becoming a mesh.
#[derive(Default)]
pub(super) struct Batch {
    pub style: Style,
    triangles: Vec<[u32; 3]>,
    /// The positions and normals at each key time.
    shapes: Vec<(Vec<DVec3>, Vec<Vec3>)>,
    uvs: Vec<Vec2>,
}

impl Batch {
    /// Takes over the triangles of `other`, which has the same style.
    pub fn append(&mut self, other: Self) {
        let first = self.shapes[0].0.len() as u32;
        self.triangles.extend(other.triangles.iter().map(|triangle| triangle.map(|index| first + index)));
        for (ours, theirs) in self.shapes.iter_mut().zip(other.shapes) {
            ours.0.extend(theirs.0);
            ours.1.extend(theirs.1);
        }
        self.uvs.extend(other.uvs);
    }

    /// The mesh, and where its origin is. One that is far out for its size is moved home first,
    /// so that single precision does not coarsen it.
    pub fn finish(self) -> Result<(Mesh, DVec3)> {
        let finite = self.shapes[0].0.iter().filter(|position| position.is_finite());
        let (min, max) = finite.fold((DVec3::INFINITY, DVec3::NEG_INFINITY), |(min, max), &p| (min.min(p), max.max(p)));
        let middle = (min + max) / 2.0;
        let origin = if middle.abs().max_element() > 256.0 * (max - min).max_element() { middle } else { DVec3::ZERO };
        let mut triangles = self.triangles;
        let mut mesh: Option<Mesh> = None;
        for (positions, normals) in self.shapes {
            let positions = positions.iter().map(|position| (position - origin).as_vec3()).collect();
            let shaped = match mesh {
                None => Mesh::new(positions, std::mem::take(&mut triangles)),
                Some(mesh) => mesh.with_shape(positions),
            }?;
            mesh = Some(if self.style.smooth { shaped.with_normals(normals)? } else { shaped });
        }
        let mut mesh = mesh.map_or_else(|| Mesh::new(Vec::new(), Vec::new()), Ok)?;
        if self.style.texture.is_some() {
            mesh = mesh.with_uvs(self.uvs)?;
        }
        if !self.style.times.is_empty() {
            let keys: Vec<_> = self.style.times.iter().enumerate().map(|(shape, &time)| (time, shape as f64)).collect();
            mesh = mesh.with_blend(Track::keyed(&keys, Interpolation::Linear)?);
        }
        Ok((mesh, origin))
    }

    /// Reads `count` corners of the latest shape.
    fn read_corners(&mut self, lexer: &mut Lexer, count: usize) -> Result<()> {
        let (mut positions, mut normals) = (Vec::with_capacity(count), Vec::new());
        for _ in 0..count {
            positions.push(lexer.any_vector("a vertex")?);
            if self.style.smooth {
                normals.push(lexer.any_vector("a normal")?.as_vec3());
            }
            if self.style.texture.is_some() {
                self.uvs.push(uv(lexer)?);
            }
        }
        self.shapes.push((positions, normals));
        Ok(())
    }
}

fn uv(lexer: &mut Lexer) -> Result<Vec2> {
    Ok(Vec2::new(lexer.number("a texture coordinate")? as f32, lexer.number("a texture coordinate")? as f32))
}

/// `p` and `pp`.
pub(super) fn polygon(lexer: &mut Lexer, smooth: bool) -> Result<Batch> {
    let count = lexer.count("corners", 3)?;
    if !(3..=limits::POLYGON_CORNERS).contains(&count) {
        return Err(lexer.error(format!("a polygon has from 3 to {} corners, not {count}", limits::POLYGON_CORNERS)));
    }
    let mut batch = Batch { style: Style { smooth, ..Style::default() }, ..Batch::default() };
    batch.read_corners(lexer, count)?;
    batch.triangles = polygon::triangulate(&batch.shapes[0].0);
    Ok(batch)
}

/// `tt` and `ttp`.
pub(super) fn textured_triangle(lexer: &mut Lexer, smooth: bool) -> Result<Batch> {
    let style = Style { texture: Some(lexer.file_name()?.into()), smooth, times: Vec::new() };
    let mut batch = Batch { style, triangles: vec![[0, 1, 2]], ..Batch::default() };
    batch.read_corners(lexer, 3)?;
    Ok(batch)
}

/// `tpa`.
pub(super) fn animated_triangle(lexer: &mut Lexer) -> Result<Batch> {
    let count = lexer.count("keys", 19)?;
    if count == 0 {
        return Err(lexer.error("an animated triangle needs at least 1 key"));
    }
    let mut batch =
        Batch { style: Style { smooth: true, ..Style::default() }, triangles: vec![[0, 1, 2]], ..Batch::default() };
    for _ in 0..count {
        let time = lexer.number("a key's time")?;
        if let Some(earlier) = batch.style.times.last().filter(|&&earlier| time < earlier) {
            return Err(lexer.error(format!("key times must not run backward, but {time} follows {earlier}")));
        }
        batch.style.times.push(time);
        batch.read_corners(lexer, 3)?;
    }
    Ok(batch)
}

/// `m`. Its corners index positions, normals and texture coordinates apart; ours share one index.
pub(super) fn mesh(lexer: &mut Lexer) -> Result<Batch> {
    let mut style = Style::default();
    lexer.expect("vertices")?;
    let count = lexer.count("vertices", 3)?;
    let positions = lexer.list(count, |lexer| lexer.any_vector("a vertex"))?;
    let (mut normals, mut uvs) = (Vec::new(), Vec::new());
    if lexer.take_if(|word| word == "normals").is_some() {
        let count = lexer.count("normals", 3)?;
        normals = lexer.list(count, |lexer| Ok(lexer.any_vector("a normal")?.as_vec3()))?;
        style.smooth = true;
    }
    if lexer.take_if(|word| word == "texturecoords").is_some() {
        let count = lexer.count("texture coordinates", 2)?;
        style.texture = Some(lexer.file_name()?.into());
        uvs = lexer.list(count, uv)?;
    }
    lexer.expect("triangles")?;
    let count = lexer.count("triangles", 3)?;

    let mut batch = Batch { style, shapes: vec![Default::default()], ..Batch::default() };
    let mut merged = HashMap::new();
    for _ in 0..count {
        let mut indices = |present: bool, what: &str, count: usize| {
            let mut index = || match lexer.whole("an index")? {
                index if index < count as u64 => Ok(Some(index as usize)),
                index => Err(lexer.error(format!("there is no {what} {index}: the mesh has {count}, numbered from 0"))),
            };
            if present { Ok([index()?, index()?, index()?]) } else { Ok([None; 3]) }
        };
        let p: [_; 3] = indices(true, "vertex", positions.len())?;
        let n = indices(batch.style.smooth, "normal", normals.len())?;
        let t = indices(batch.style.texture.is_some(), "texture coordinate", uvs.len())?;
        let triangle = [0, 1, 2].map(|corner| {
            *merged.entry([p[corner], n[corner], t[corner]]).or_insert_with(|| {
                let shape = &mut batch.shapes[0];
                shape.0.extend(p[corner].map(|index| positions[index]));
                shape.1.extend(n[corner].map(|index| normals[index]));
                batch.uvs.extend(t[corner].map(|index| uvs[index]));
                shape.0.len() as u32 - 1
            })
        });
        batch.triangles.push(triangle);
    }
    Ok(batch)
}
