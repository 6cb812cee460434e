//! Triangle meshes, rigid or deforming.

use super::{Morph, Skin, Track, Vertices};
use crate::{Error, Result, limits};
use glam::{Vec2, Vec3, Vec4};
use std::borrow::Cow;
use std::sync::Arc;

/// Indexed triangles. The outside is the side from which the corners run counter-clockwise.
#[derive(Clone, Debug)]
pub struct Mesh {
    triangles: Vec<[u32; 3]>,
    /// One shape if rigid, or several to blend between.
    shapes: Vec<Vertices>,
    blend: Track<f64>,
    morph: Option<Morph>,
    skin: Option<Skin>,
    // Each of these is empty or has an entry for each vertex.
    pub(crate) uvs: Vec<Vec2>,
    pub(crate) second_uvs: Vec<Vec2>,
    pub(crate) colors: Vec<Vec4>,
    /// As glTF has them: along u, with the sign of the cross product that runs against v.
    pub(crate) tangents: Vec<Vec4>,
    extent: [Vec3; 2],
}

impl Mesh {
    /// A flat-shaded mesh.
    ///
    /// # Errors
    /// If a triangle names a vertex that is not there, or the mesh is past the limit.
    pub fn new(positions: Vec<Vec3>, triangles: Vec<[u32; 3]>) -> Result<Self> {
        Self::check_size(positions.len(), triangles.len())?;
        if let Some(index) =
            triangles.as_flattened().iter().copied().max().filter(|&last| last as usize >= positions.len())
        {
            let count = positions.len();
            return Err(Error::Scene(format!(
                "a triangle uses vertex {index}, but there are only {count}, numbered from 0"
            )));
        }
        let extent = extended(NO_EXTENT, &positions);
        let shapes = vec![Vertices { positions, normals: Vec::new() }];
        let (uvs, second_uvs, colors, tangents) = Default::default();
        Ok(Self {
            triangles,
            shapes,
            blend: 0.0.into(),
            morph: None,
            skin: None,
            uvs,
            second_uvs,
            colors,
            tangents,
            extent,
        })
    }

    /// A mesh for [`Shape::Strokes`](super::Shape::Strokes). Each stroke names the vertices at its ends, and a point
    /// names one twice.
    ///
    /// # Errors
    /// As for [`Self::new`].
    pub fn of_strokes(positions: Vec<Vec3>, strokes: &[[u32; 2]]) -> Result<Self> {
        Self::new(positions, strokes.iter().map(|&[start, end]| [start, end, end]).collect())
    }

    pub(crate) fn has_normals(&self) -> bool {
        !self.shapes[0].normals.is_empty()
    }

    pub(crate) fn check_size(vertices: usize, triangles: usize) -> Result<()> {
        if vertices.max(triangles) > limits::MESH_ELEMENTS {
            let limit = limits::MESH_ELEMENTS;
            return Err(Error::Scene(format!("a mesh has more than the limit of {limit} triangles or vertices")));
        }
        Ok(())
    }

    /// Shades the latest shape smoothly, with a normal for each vertex.
    ///
    /// # Errors
    /// If the count is not that of the vertices.
    pub fn with_normals(mut self, normals: Vec<Vec3>) -> Result<Self> {
        self.check_count(normals.len(), "normals")?;
        let latest = self.shapes.len() - 1;
        self.shapes[latest].normals = normals;
        Ok(self)
    }

    /// Shades every shape smoothly, with normals averaged from the triangles around each vertex.
    pub fn smoothed(mut self) -> Self {
        for shape in &mut self.shapes {
            shape.normals = vec![Vec3::ZERO; shape.positions.len()];
            for triangle in &self.triangles {
                let [a, b, c] = triangle.map(|index| shape.positions[index as usize].as_dvec3());
                let face = (b - a).cross(c - a).normalize_or_zero();
                for (index, angle) in triangle.iter().zip([(b - a, c - a), (c - b, a - b), (a - c, b - c)]) {
                    if face != glam::DVec3::ZERO {
                        shape.normals[*index as usize] += (face * angle.0.angle_between(angle.1)).as_vec3();
                    }
                }
            }
            shape.normals.iter_mut().for_each(|normal| *normal = normal.normalize_or_zero());
        }
        self
    }

    /// Gives each vertex a texture coordinate. (0, 0) is the image's top left corner.
    ///
    /// # Errors
    /// If the count is not that of the vertices.
    pub fn with_uvs(mut self, uvs: Vec<Vec2>) -> Result<Self> {
        self.check_count(uvs.len(), "texture coordinates")?;
        self.uvs = uvs;
        Ok(self)
    }

    /// Gives each vertex a texture coordinate for textures with [`second_uvs`](super::Texture::second_uvs).
    ///
    /// # Errors
    /// If the count is not that of the vertices.
    pub fn with_second_uvs(self, second_uvs: Vec<Vec2>) -> Result<Self> {
        self.check_count(second_uvs.len(), "second texture coordinates").map(|()| Self { second_uvs, ..self })
    }

    /// Gives each vertex a linear colour and an alpha, which multiply those of a [`Pbr`](super::Pbr) material.
    ///
    /// # Errors
    /// If the count is not that of the vertices.
    pub fn with_colors(self, colors: Vec<Vec4>) -> Result<Self> {
        self.check_count(colors.len(), "colours").map(|()| Self { colors, ..self })
    }

    /// Morphs the mesh and then skins it, by tracks that end at `duration`. If they hold still, that is done once.
    pub(crate) fn with_deformers(mut self, morph: Option<Morph>, skin: Option<Skin>, duration: f64) -> Self {
        const MOMENTS: u32 = 33;
        // Tangents would have to follow, so normal maps go by the texture coordinates instead.
        (self.morph, self.skin, self.tangents) = (morph, skin, Vec::new());
        let times = (0..if self.deforms() { MOMENTS } else { 1 })
            .map(|step| duration * f64::from(step) / f64::from(MOMENTS - 1));
        self.extent = times.fold(NO_EXTENT, |extent, time| extended(extent, &self.vertices_at(time).positions));
        if !self.deforms() {
            (self.shapes, self.morph, self.skin) = (vec![self.vertices_at(0.0).into_owned()], None, None);
        }
        self
    }

    /// The mesh, with its motion from time 0 to `period` repeated for ever.
    pub(super) fn repeated(&self, period: f64) -> Self {
        let mut mesh = self.clone();
        mesh.blend.repeat_every(period);
        for weight in mesh.morph.iter_mut().flat_map(|morph| &mut morph.weights) {
            weight.repeat_every(period);
        }
        for (_, bone) in mesh.skin.iter_mut().flat_map(|skin| &mut Arc::make_mut(&mut skin.skeleton).bones) {
            bone.repeat_every(period);
        }
        mesh
    }

    /// The mesh with only the triangles whose numbers `keep` accepts.
    pub(crate) fn filtered(&self, keep: impl Fn(usize) -> bool) -> Self {
        let triangles =
            self.triangles.iter().enumerate().filter(|(number, _)| keep(*number)).map(|(_, corners)| *corners);
        Self { triangles: triangles.collect(), ..self.clone() }
    }

    /// Adds another shape for [`Self::with_blend`] to move toward.
    ///
    /// # Errors
    /// If the count is not that of the vertices.
    pub fn with_shape(mut self, positions: Vec<Vec3>) -> Result<Self> {
        self.check_count(positions.len(), "positions in a later shape")?;
        self.extent = extended(self.extent, &positions);
        self.shapes.push(Vertices { positions, normals: Vec::new() });
        Ok(self)
    }

    /// Deforms the mesh: 0 is its first shape, 1 the second, 1.5 halfway from that to the third.
    pub fn with_blend(self, blend: Track<f64>) -> Self {
        Self { blend, ..self }
    }

    fn check_count(&self, count: usize, what: &str) -> Result<()> {
        match self.vertex_count() {
            vertices if vertices == count => Ok(()),
            vertices => Err(Error::Scene(format!("a mesh has {vertices} vertices but {count} {what}"))),
        }
    }

    /// The vertex indices of each triangle.
    pub fn triangles(&self) -> &[[u32; 3]] {
        &self.triangles
    }

    /// Whether the vertices move with time.
    pub fn deforms(&self) -> bool {
        self.shapes.len() > 1 && !self.blend.is_constant()
            || self.morph.as_ref().is_some_and(Morph::moves)
            || self.skin.as_ref().is_some_and(|skin| skin.skeleton.moves())
    }

    /// Where the vertices are at `time`.
    pub fn positions_at(&self, time: f64) -> Vec<Vec3> {
        self.vertices_at(time).positions.clone()
    }

    pub(crate) fn last_key_time(&self) -> f64 {
        let morph = self.morph.iter().flat_map(|morph| &morph.weights).map(Track::last_key_time);
        morph
            .chain(self.skin.as_ref().map(|skin| skin.skeleton.last_key_time()))
            .fold(self.blend.last_key_time(), f64::max)
    }

    pub(crate) fn vertex_count(&self) -> usize {
        self.shapes[0].positions.len()
    }

    pub(crate) fn extent(&self) -> [Vec3; 2] {
        self.extent
    }

    pub(crate) fn vertices_at(&self, time: f64) -> Cow<'_, Vertices> {
        let mut vertices = self.blended_at(time);
        if let Some(morph) = &self.morph {
            morph.apply(vertices.to_mut(), time);
        }
        if let Some(skin) = &self.skin {
            skin.apply(vertices.to_mut(), time);
        }
        vertices
    }

    fn blended_at(&self, time: f64) -> Cow<'_, Vertices> {
        let at = self.blend.at(time).max(0.0).min((self.shapes.len() - 1) as f64);
        let (from, share) = (&self.shapes[at as usize], at.fract() as f32);
        if share == 0.0 {
            return Cow::Borrowed(from);
        }
        let to = &self.shapes[at as usize + 1];
        let mix = |a: &[Vec3], b: &[Vec3]| a.iter().zip(b).map(|(&a, &b)| a + (b - a) * share).collect();
        Cow::Owned(Vertices {
            positions: mix(&from.positions, &to.positions),
            normals: mix(&from.normals, &to.normals),
        })
    }
}

const NO_EXTENT: [Vec3; 2] = [Vec3::INFINITY, Vec3::NEG_INFINITY];

/// Passes over positions that are not finite or are absurdly far out; their triangles are dropped.
fn extended(extent: [Vec3; 2], positions: &[Vec3]) -> [Vec3; 2] {
    let usable = positions.iter().filter(|p| p.abs().cmple(Vec3::splat(limits::COORDINATE as f32)).all());
    usable.fold(extent, |[min, max], &p| [min.min(p), max.max(p)])
}
