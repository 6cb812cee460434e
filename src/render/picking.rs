//! Picking and metering: small pictures that tell what is at a pixel of a posed scene, and how bright it is.

use super::pipeline::Pipeline;
use super::schedule::FrameTime;
use super::{first_hits, tiles};
use crate::camera::View;
use crate::geometry::math::circle_point;
use crate::integrator::{Frame, Goal};
use crate::light::{Light, Source};
use crate::raster::Receiver;
use crate::sampler::Sampling;
use crate::scene::Pose;
use crate::shadow_culling::VisibilityCache;
use crate::{Pass, Stop};
use glam::{DVec3, Vec4};

/// Rays to each area light.
const DISC_POINTS: u32 = 4;

/// What is seen at a pixel.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pick {
    /// The name of its node, or of the nearest one above that has a name; else its number in the id pass.
    pub object: String,
    /// In the scene's coordinates.
    pub point: DVec3,
    /// Each light's name, and whether it reaches the point.
    pub lamps: Vec<(String, Lighting)>,
}

/// What becomes of light on its way to a point.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Lighting {
    /// It arrives.
    Lit,
    /// The surface faces away, or is outside the light's cone or range.
    Away,
    /// This object is the first in the way.
    ShadowedBy(String),
}

/// Traces one ray through each pixel's centre.
fn trace_centers(frame: Frame, goal: Goal) -> Vec<[f32; 4]> {
    if let Goal::Pass(pass @ (Pass::Depth | Pass::Normal | Pass::Id)) = goal {
        return first_hits::values(&frame, pass);
    }
    let frame = Frame { goal, sampling: &Sampling::fixed(1, DISC_POINTS), ..frame };
    tiles::trace(&frame, &VisibilityCache::Off, None, &Stop::default(), &|_| {}).0
}

impl Pipeline {
    /// The light that the scene's own lights cast on each pixel of a small, square picture.
    pub(super) fn meter(&mut self, moment: FrameTime) -> Vec<f32> {
        self.pose(moment);
        let lights = self.setup.lights.own(&self.world, moment.time);
        trace_centers(
            Frame { eye_rays: self.eye_rays(&self.view(moment), [64; 2]), lights, ..self.frame(moment) },
            Goal::Illumination,
        )
        .iter()
        .map(|pixel| pixel[0])
        .collect()
    }

    /// As [`Renderer::wants_gi`](crate::Renderer::wants_gi).
    pub(super) fn wants_gi(&self) -> bool {
        const DIRECTIONS: usize = 16;
        const ENCLOSED: usize = 12;
        let scene = &self.world.scene;
        let is_chosen = self.setup.settings.gi.or(scene.gi).is_some();
        if is_chosen
            || self.setup.lights.has_own()
            || !self.world.surfaces.iter().all(|surface| surface.terrain.is_none())
        {
            return false;
        }
        let moment = self.time_of(0);
        let up = scene.up.normalize_or(DVec3::Y);
        let eye = self.setup.rig.view(scene, &Pose::new(scene, moment.time), moment.time, moment.turn).eye;
        let (across, along) = up.any_orthonormal_pair();
        let meets_a_wall = |&step: &usize| {
            let level = circle_point(step as f32 / DIRECTIONS as f32).as_dvec2();
            self.points(moment, View::along(eye, across * level.x + along * level.y), [1; 2])[0].is_some()
        };
        (0..DIRECTIONS).filter(meets_a_wall).count() >= ENCLOSED
    }

    /// The point of the scene at each pixel of a picture of `size`, if anything is there.
    pub fn points(&self, moment: FrameTime, view: View, size: [u32; 2]) -> Vec<Option<DVec3>> {
        let point = |(pixel, [depth, ..]): (u32, [f32; 4])| {
            let [start, step] = view.ray(size, [pixel % size[0], pixel / size[0]].map(|at| f64::from(at) + 0.5));
            depth.is_finite().then(|| start + step * f64::from(depth))
        };
        (0..)
            .zip(trace_centers(
                Frame { eye_rays: self.eye_rays(&view, size), ..self.frame(moment) },
                Goal::Pass(Pass::Depth),
            ))
            .map(point)
            .collect()
    }

    /// A sample of what the camera sees, in the world's coordinates.
    pub(super) fn receivers(&self, moment: FrameTime) -> Vec<Receiver> {
        const ROWS: u32 = 64;
        let [width, height] = self.setup.size;
        let size = [(width * ROWS).div_ceil(height).min(8 * ROWS), ROWS];
        let view = self.view(moment);
        let normals = trace_centers(
            Frame { eye_rays: self.eye_rays(&view, size), ..self.frame(moment) },
            Goal::Pass(Pass::Normal),
        );
        let receiver = |(point, normal): (Option<DVec3>, [f32; 4])| {
            Some(Receiver { point: point? - self.world.origin, normal: Vec4::from(normal).truncate().as_dvec3() })
        };
        self.points(moment, view, size).into_iter().zip(normals).filter_map(receiver).collect()
    }

    pub(super) fn pick(&self, moment: FrameTime, pixel: [f64; 2]) -> Option<Pick> {
        let camera = self.view(moment);
        let names = self.world.scene.object_names();
        let light_names = self.light_names();
        let one = |view| Frame { eye_rays: self.eye_rays(&view, [1; 2]), ..self.frame(moment) };
        let name = |frame| {
            let id = trace_centers(frame, Goal::Pass(Pass::Id))[0][0] as usize;
            names
                .get(id.checked_sub(1)?)
                .map(|name| if name.is_empty() { format!("object {id}") } else { (*name).into() })
        };
        let [start, step] = camera.ray(self.setup.size, pixel);
        let sight = View { near: camera.near * step.length(), ..View::along(start, step.normalize()) };
        let object = name(one(sight))?;
        let point = self.points(moment, sight, [1; 2])[0]?;
        let normal = Vec4::from(trace_centers(one(sight), Goal::Pass(Pass::Normal))[0]).truncate().as_dvec3();
        // Clear of the rounding in the eye ray's length.
        let lifted = point + normal * 1e-5 * (point.distance(start) + point.distance(self.world.origin));
        let lighting = |light: Light| {
            let (toward, distance) = match light.source {
                Source::At(position) => (position.as_dvec3() + self.world.origin - lifted).normalize_and_length(),
                Source::Toward(direction) => (direction.as_dvec3(), f64::INFINITY),
            };
            // Shadows are cast by both sides of a surface.
            let back = || Frame { has_pass_through: false, ..one(View::along(lifted, toward)) };
            let is_in_the_way = || {
                toward.dot(normal) > 0.0 && f64::from(trace_centers(back(), Goal::Pass(Pass::Depth))[0][0]) < distance
            };
            let lighting = match trace_centers(Frame { lights: vec![light], ..one(sight) }, Goal::Pass(Pass::Shadow))[0]
                [0]
                > 0.999
            {
                true => Lighting::Lit,
                false => is_in_the_way().then(|| name(back())).flatten().map_or(Lighting::Away, Lighting::ShadowedBy),
            };
            (light_names[light.number].clone(), lighting)
        };
        Some(Pick { object, point, lamps: self.frame(moment).lights.into_iter().map(lighting).collect() })
    }
}
