//! Shadow maps: drawing them, and looking points up in them.

use super::fit::{self, Receiver};
use super::gpu_scene::{Form, GpuScene, Item};
use super::projection::along;
use super::request::{MapSettings, Request, ShadowMethod};
use crate::accel::Occlusion;
use crate::gpu::{Gpu, Outcome, Readback, raster};
use crate::light::Source;
use glam::{DMat4, DVec3, Mat4, Vec2, Vec3, Vec3Swizzles, Vec4Swizzles};

/// One light's maps, in the order in which they are tried.
pub(crate) struct ShadowMap {
    pub light: usize,
    layers: Vec<(Mat4, Vec<f32>)>,
    /// If the first is a view-dependent map, the normal of its plane.
    ground: Option<Vec3>,
    settings: MapSettings,
}

pub(super) fn render(
    gpu: &Gpu,
    gpu_scene: &GpuScene,
    items: &[Item],
    request: &Request,
    settings: &MapSettings,
    receivers: &[Receiver],
) -> Outcome<Vec<ShadowMap>> {
    let Request { world, camera, lights, .. } = request;
    let points: Vec<_> = receivers.iter().map(|receiver| receiver.point).collect();
    let given =
        world.scene.shadow_plane.map(|[point, normal]| along(normal.normalize_or(DVec3::Y), point - world.origin));
    let plane =
        (settings.method == ShadowMethod::ViewMap).then(|| given.or_else(|| fit::plane(receivers, camera))).flatten();
    // A map holds one depth, so what lets most of the light through casts no shadow, and the rest a whole one.
    let half = Occlusion::density(Vec3::splat(0.5)).element_sum();
    let casts = |item: &&Item| {
        world
            .material_of(item.instance, item.first_primitive)
            .density
            .is_none_or(|density| density.element_sum() >= half)
    };
    let mut pending = Vec::new();
    for &(light, source) in *lights {
        let mut ground = None;
        let matrices: Vec<DMat4> = match source {
            Source::At(position) => fit::cube(position.as_dvec3(), &points),
            Source::Toward(toward) => {
                let viewed = plane
                    .and_then(|plane| fit::view_dependent(toward.as_dvec3(), plane, camera, settings.ball, &points));
                ground = plane.filter(|_| viewed.is_some()).map(|plane| plane.xyz().as_vec3().normalize_or(Vec3::Y));
                let rest = viewed.as_ref().map_or(&points, |(_, rest)| rest).iter().copied();
                viewed
                    .as_ref()
                    .map(|(map, _)| *map)
                    .into_iter()
                    .chain(fit::ordinary(toward.as_dvec3(), camera, settings.ball, rest))
                    .collect()
            }
        };
        let draw = |matrix: DMat4| {
            let drawings = gpu_scene.drawings(items.iter().filter(casts), &matrix, Form::Whole);
            Ok((matrix.as_mat4(), raster::depths(gpu, [settings.side; 2], &drawings)?))
        };
        pending.push((light, ground, matrices.into_iter().map(draw).collect::<Outcome<Vec<_>>>()?));
    }
    let read = |(light, ground, layers): (_, _, Vec<(Mat4, Readback<f32>)>)| {
        let layers = layers.into_iter().map(|(matrix, depths)| Ok((matrix, depths.wait()?))).collect::<Outcome<_>>()?;
        Ok(ShadowMap { light, layers, ground, settings: *settings })
    };
    pending.into_iter().map(read).collect()
}

impl ShadowMap {
    /// The share of the light's light at a point of a surface, by percentage-closer filtering (Reeves, Salesin
    /// and Cook). `None` if no map covers it.
    pub fn light_at(&self, point: Vec3, normal: Vec3) -> Option<f32> {
        let MapSettings { side, filter, bias, .. } = self.settings;
        let (layer, matrix, depths, clip) = self.layers.iter().enumerate().find_map(|(layer, (matrix, depths))| {
            let clip = *matrix * point.extend(1.0);
            (clip.xy().abs().max_element() < clip.w && clip.z <= clip.w).then_some((layer, matrix, depths, clip))
        })?;
        let seen = clip.xyz() / clip.w;
        let to_texels = Vec2::new(0.5, -0.5) * side as f32;
        let at = seen.xy() * to_texels + side as f32 / 2.0;

        // How the depth of a plane through the point changes from texel to texel.
        let slope_of = |normal: Vec3| {
            let [a, b] = <[Vec3; 2]>::from(normal.any_orthonormal_pair()).map(|tangent| {
                let step = *matrix * tangent.extend(0.0);
                (step.xyz() - seen * step.w) * to_texels.extend(1.0)
            });
            Vec2::new(a.z * b.y - b.z * a.y, b.z * a.x - a.z * b.x) / a.xy().perp_dot(b.xy())
        };
        // Each texel is compared with the receiver's own plane there, so a slanted one does not shadow itself.
        let slope = slope_of(normal);
        // A view-dependent map's far texels are long on the ground, and reach well in front of an upright face. But
        // only what is higher above the ground than the point can shadow it.
        let ground_slope = self.ground.filter(|_| layer == 0).map_or(Vec2::ZERO, slope_of);
        let level = seen.z * (1.0 + 2e-5) + bias * slope.abs().element_sum();

        // A box of one texel less than the filter, which the outer taps share. With one tap it is a point.
        let first = (at - (filter - 1) as f32 / 2.0).floor();
        let weight = |offset: f32| if filter == 1 { 1.0 } else { (filter as f32 / 2.0 - offset.abs()).clamp(0.0, 1.0) };
        let mut lit = 0.0;
        let mut all = 0.0;
        for tap in (0..filter).flat_map(|y| (0..filter).map(move |x| Vec2::new(x as f32, y as f32))) {
            let texel = (first + tap).as_uvec2().min([side - 1; 2].into());
            let offset = texel.as_vec2() + 0.5 - at;
            let is_blocked =
                depths[(texel.y * side + texel.x) as usize] > level + slope.dot(offset).max(ground_slope.dot(offset));
            let weight = weight(offset.x) * weight(offset.y);
            lit = if is_blocked { lit } else { lit + weight };
            all += weight;
        }
        Some(lit / all)
    }
}
