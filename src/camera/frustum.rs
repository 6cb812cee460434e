//! Whether a camera sees anything.

use super::view::View;
use crate::scene::{Material, NodeId, Object, Pose, Scene, Shape};
use glam::{DAffine3, DVec3};

/// Whether any of the scene's subject may be in the picture that `view` gives, whose width is `aspect` times its height.
pub(super) fn sees_subject(scene: &Scene, pose: &Pose, time: f64, view: &View, aspect: f64) -> bool {
    let view_from_world = DAffine3::from_mat3_translation(view.axes, view.eye).inverse();
    let frustum = Frustum { view, aspect };
    let shown = scene.nodes().iter().enumerate().filter(|&(index, _)| pose.is_visible(NodeId::at(index)));
    let mut objects = shown.flat_map(|(index, node)| node.objects.iter().map(move |object| (index, object)));
    objects.any(|(index, object)| {
        let view_from_shape = view_from_world * pose.world_from_node(NodeId::at(index));
        frustum.meets(object, view_from_shape, time)
    })
}

struct Frustum<'a> {
    view: &'a View,
    aspect: f64,
}

impl Frustum<'_> {
    /// Whether points, in the camera's space, all lie outside one of its planes.
    fn excludes(&self, points: &[DVec3]) -> bool {
        let outcode = |point: &DVec3| {
            let height = self.view.half_height * if self.view.parallel { 1.0 } else { -point.z };
            let width = height * self.aspect;
            let outside =
                [point.x > width, point.x < -width, point.y > height, point.y < -height, -point.z <= self.view.near];
            outside.into_iter().fold(0_u8, |code, is_outside| code << 1 | u8::from(is_outside))
        };
        points.iter().map(outcode).fold(u8::MAX, |common, code| common & code) != 0
    }

    fn meets(&self, object: &Object, view_from_shape: DAffine3, time: f64) -> bool {
        if object.shape.corners(&view_from_shape).is_none_or(|corners| self.excludes(&corners)) || !object.is_subject()
        {
            return false;
        }
        let Shape::Mesh(mesh) = &object.shape else { return true };
        let is_one_sided =
            matches!(&*object.material, Material::Pbr(pbr) if !pbr.double_sided && pbr.transmission == 0.0);
        let handedness = view_from_shape.matrix3.determinant().signum();
        let positions = &mesh.vertices_at(time).positions;
        mesh.triangles().iter().any(|triangle| {
            let [a, b, c] =
                triangle.map(|vertex| view_from_shape.transform_point3(positions[vertex as usize].as_dvec3()));
            let sight = if self.view.parallel { DVec3::NEG_Z } else { a };
            let is_turned_away = is_one_sided && (b - a).cross(c - a).dot(sight) * handedness >= 0.0;
            !is_turned_away && !self.excludes(&[a, b, c])
        })
    }
}
