//! Morph targets and skins.

use super::{Track, Transform};
use glam::{DAffine3, DMat3, DVec3, Vec3};
use rayon::prelude::*;
use std::sync::Arc;

/// One shape of a mesh.
#[derive(Clone, Debug)]
pub(crate) struct Vertices {
    pub positions: Vec<Vec3>,
    /// Empty for flat shading. Of any length.
    pub normals: Vec<Vec3>,
}

/// Displacements that are added to a mesh, each by its weight.
#[derive(Clone, Debug)]
pub(crate) struct Morph {
    /// Positions or normals that a target leaves alone are empty.
    pub targets: Arc<Vec<Vertices>>,
    pub weights: Vec<Track<f64>>,
}

impl Morph {
    pub fn moves(&self) -> bool {
        !self.weights.iter().all(Track::is_constant)
    }

    pub(super) fn apply(&self, vertices: &mut Vertices, time: f64) {
        let weights = self.weights.iter().map(|weight| weight.at(time) as f32);
        for (target, weight) in self.targets.iter().zip(weights).filter(|(_, weight)| *weight != 0.0) {
            for (values, shifts) in
                [(&mut vertices.positions, &target.positions), (&mut vertices.normals, &target.normals)]
            {
                values.iter_mut().zip(shifts).for_each(|(value, shift)| *value += shift * weight);
            }
        }
    }
}

/// A skin's joints and all the nodes above them. It has its own copy of their tracks, so a skinned
/// mesh depends on the time alone, wherever it is put.
#[derive(Clone, Debug, Default)]
pub(crate) struct Skeleton {
    /// Each after its parent, whose place it gives.
    pub bones: Vec<(Option<usize>, Transform)>,
    /// Each joint's bone, and the map from the mesh's space to the joint's.
    pub joints: Vec<(usize, DAffine3)>,
}

impl Skeleton {
    pub fn moves(&self) -> bool {
        !self.bones.iter().all(|(_, transform)| transform.is_constant())
    }

    pub(super) fn last_key_time(&self) -> f64 {
        self.bones.iter().map(|(_, transform)| transform.last_key_time()).fold(0.0, f64::max)
    }

    /// Where each joint takes the mesh.
    fn at(&self, time: f64) -> Vec<DAffine3> {
        let mut world_from_bone: Vec<DAffine3> = Vec::with_capacity(self.bones.len());
        for (parent, transform) in &self.bones {
            let local = transform.parent_from_node(time);
            world_from_bone.push(parent.map_or(local, |parent| world_from_bone[parent] * local));
        }
        self.joints.iter().map(|(bone, joint_from_mesh)| world_from_bone[*bone] * *joint_from_mesh).collect()
    }
}

/// Four of the joints that move a vertex, with their weights.
pub(crate) type Influence = [(u16, f32); 4];

#[derive(Clone, Debug)]
pub(crate) struct Skin {
    pub skeleton: Arc<Skeleton>,
    /// Sets with an entry for each vertex. A joint that has any weight is in the skeleton.
    pub influences: Arc<Vec<Vec<Influence>>>,
}

impl Skin {
    pub(super) fn apply(&self, vertices: &mut Vertices, time: f64) {
        let joints = self.skeleton.at(time);
        let blend = |vertex: usize| {
            let (mut linear, mut shift, mut total) = (DMat3::ZERO, DVec3::ZERO, 0.0);
            for (joint, weight) in
                self.influences.iter().flat_map(|set| set[vertex]).filter(|(_, weight)| *weight != 0.0)
            {
                let (joint, weight) = (&joints[usize::from(joint)], f64::from(weight));
                (linear, shift, total) =
                    (linear + joint.matrix3 * weight, shift + joint.translation * weight, total + weight);
            }
            // Quantized weights do not quite add up to 1.
            if total == 0.0 {
                DAffine3::IDENTITY
            } else {
                DAffine3::from_mat3_translation(linear / total, shift / total)
            }
        };
        vertices.positions.par_iter_mut().with_min_len(4096).enumerate().for_each(|(vertex, position)| {
            *position = blend(vertex).transform_point3(position.as_dvec3()).as_vec3();
        });
        vertices.normals.par_iter_mut().with_min_len(4096).enumerate().for_each(|(vertex, normal)| {
            *normal = (cofactors(blend(vertex).matrix3) * normal.as_dvec3()).normalize_or_zero().as_vec3();
        });
    }
}

/// The map that turns normals, even where `map` flattens.
pub(crate) fn cofactors(DMat3 { x_axis: x, y_axis: y, z_axis: z }: DMat3) -> DMat3 {
    DMat3::from_cols(y.cross(z), z.cross(x), x.cross(y))
}
