//! What the readers of OBJ, STL and PLY share: faces that become a mesh, and words that become numbers.

use super::{polygon, source};
use crate::color::linear_from_srgb;
use crate::scene::{Material, Mesh, Node, Object, Pbr, Scene, Shape, Transform};
use crate::{Error, Place, Result, limits};
use glam::{DAffine3, DVec3, Vec2, Vec3, Vec4};
use std::path::Path;
use std::sync::Arc;

/// Faces as they are read. Each attribute is empty, or has an entry for each position.
#[derive(Default)]
pub(super) struct Soup {
    pub positions: Vec<DVec3>,
    /// Zero where the file has none.
    pub normals: Vec<Vec3>,
    pub uvs: Vec<Vec2>,
    pub colors: Vec<Vec4>,
    pub triangles: Vec<[u32; 3]>,
}

impl Soup {
    /// Adds a face, convex or not. One of fewer than three corners has no surface, and adds nothing.
    pub fn add_face(&mut self, corners: &[u32]) -> Result<(), String> {
        if let Some(stray) = corners.iter().find(|&&corner| corner as usize >= self.positions.len()) {
            return Err(format!(
                "a face uses vertex {stray}, but there are only {}, numbered from 0",
                self.positions.len()
            ));
        }
        match *corners {
            [] | [_] | [_, _] => {}
            [a, b, c] => self.triangles.push([a, b, c]),
            _ if corners.len() > limits::POLYGON_CORNERS => {
                return Err(format!("a face has more than the limit of {} corners", limits::POLYGON_CORNERS));
            }
            _ => {
                let points: Vec<_> = corners.iter().map(|&corner| self.positions[corner as usize]).collect();
                self.triangles.extend(
                    polygon::triangulate(&points).into_iter().map(|triangle| triangle.map(|i| corners[i as usize])),
                );
            }
        }
        Ok(())
    }

    /// The faces as a mesh about `pivot`, with normals made up where they are missing.
    pub fn into_object(self, pivot: DVec3, material: Option<Arc<Material>>) -> Result<Object> {
        let material = material.unwrap_or_else(|| Arc::new(Material::Pbr(Pbr::unnamed(!self.colors.is_empty()))));
        let mut mesh = Mesh::new(
            self.positions.into_iter().map(|position| (position - pivot).as_vec3()).collect(),
            self.triangles,
        )?;
        (mesh.uvs, mesh.colors) = (self.uvs, self.colors);
        let lacks_normals = self.normals.is_empty() || self.normals.contains(&Vec3::ZERO);
        if !self.normals.is_empty() {
            mesh = mesh.with_normals(self.normals)?;
        }
        Ok(Object::new(Shape::Mesh(Arc::new(if lacks_normals { mesh.creased()? } else { mesh })), material))
    }

    /// A scene of just these faces.
    pub fn into_scene(self, path: &Path, material: Option<Arc<Material>>) -> Result<Scene> {
        let (pivot, mut scene) = (pivot(&self.positions), Scene::for_model());
        let objects = (!self.triangles.is_empty()).then(|| self.into_object(pivot, material)).transpose();
        let objects = objects.map_err(|cause| Error::format(path, Place::Whole, cause))?;
        scene.add(
            None,
            node(&path.file_stem().unwrap_or_default().to_string_lossy(), pivot, objects.into_iter().collect()),
        )?;
        Ok(scene)
    }
}

/// The point to measure from, so that a surveyed model far from the origin keeps its detail in single precision.
pub(super) fn pivot(positions: &[DVec3]) -> DVec3 {
    let finite = positions.iter().filter(|position| position.is_finite());
    finite
        .map(|&position| [position; 2])
        .reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
        .map_or(DVec3::ZERO, crate::scene::pivot)
}

pub(super) fn node(name: &str, pivot: DVec3, objects: Vec<Object>) -> Node {
    let mut node = Node::new(name);
    (node.transform, node.objects) = (Transform::fixed(DAffine3::from_translation(pivot)), objects);
    node
}

/// A vertex's colour, from sRGB channels that run from 0 to 1.
pub(super) fn color(srgb: Vec3) -> Vec4 {
    srgb.clamp(Vec3::ZERO, Vec3::ONE).map(linear_from_srgb).extend(1.0)
}

pub(super) fn number(word: &str) -> Result<f64, String> {
    word.parse().map_err(|_| {
        let hint = if word.contains(',') { "; write a decimal point, not a comma" } else { "" };
        format!("`{}` is not a number{hint}", source::excerpt(word))
    })
}

/// The next `N` words, as numbers.
pub(super) fn numbers<'a, const N: usize>(words: &mut impl Iterator<Item = &'a str>) -> Result<[f64; N], String> {
    let mut numbers = [0.0; N];
    for (found, slot) in numbers.iter_mut().enumerate() {
        *slot = number(words.next().ok_or_else(|| format!("it is cut short: {found} numbers of {N}"))?)?;
    }
    Ok(numbers)
}
