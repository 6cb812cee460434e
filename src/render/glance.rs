//! Small pictures that answer questions about a posed scene: how bright it is, what is seen, what is at a pixel.

use super::frame::{Frame, Goal};
use super::lamps::Lamp;
use super::stage::{Moment, Stage};
use super::view::View;
use super::{Pass, Stop, sampling};
use crate::hybrid::Receiver;
use crate::shadow::{Knowledge, Source};
use glam::{DVec3, Vec4};

/// What is seen at a pixel.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pick {
    /// The name of its node, or of the nearest one above that has a name; else its number in the id pass.
    pub object: String,
    /// In the scene's coordinates.
    pub point: DVec3,
    /// Each lamp's name, and what becomes of its light.
    pub lamps: Vec<(String, Lighting)>,
}

/// What becomes of a lamp's light on its way to a point.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Lighting {
    /// It arrives.
    Lit,
    /// The surface faces away, or is outside the lamp's cone or range.
    Away,
    /// This object is the first in the way.
    ShadowedBy(String),
}

/// Traces one ray through each pixel's centre.
fn glance(frame: Frame, goal: Goal) -> Vec<[f32; 4]> {
    Frame { goal, batches: &sampling::batches(1), ..frame }
        .trace(&Knowledge::Off, None, &Stop::default(), &|_| {})
        .pixels
}

impl Stage {
    /// The light that the scene's own lamps cast on each pixel of a small, square picture of `frame`.
    pub(super) fn meter(&mut self, frame: u32) -> Vec<f32> {
        let moment = self.moment_of(frame);
        self.pose(moment);
        let lamps = self.setup.lights.own(&self.world, moment.time);
        glance(Frame { size: [64; 2], lamps, ..self.frame(moment) }, Goal::Illumination)
            .iter()
            .map(|pixel| pixel[0])
            .collect()
    }

    /// The point of the scene at each pixel of a picture of `size`, if anything is there.
    pub fn points(&self, moment: Moment, view: View, size: [u32; 2]) -> Vec<Option<DVec3>> {
        let point = |(pixel, [depth, ..]): (u32, [f32; 4])| {
            let [start, step] = view.ray(size, [pixel % size[0], pixel / size[0]].map(|at| f64::from(at) + 0.5));
            depth.is_finite().then(|| start + step * f64::from(depth))
        };
        (0..).zip(glance(Frame { size, view, ..self.frame(moment) }, Goal::Pass(Pass::Depth))).map(point).collect()
    }

    /// A sample of what the camera sees, in the world's coordinates.
    pub(super) fn receivers(&self, moment: Moment) -> Vec<Receiver> {
        const ROWS: u32 = 64;
        let [width, height] = self.setup.size;
        let (size, view) = ([(width * ROWS).div_ceil(height).min(8 * ROWS), ROWS], self.view(moment));
        let normals = glance(Frame { size, ..self.frame(moment) }, Goal::Pass(Pass::Normal));
        let receiver = |(point, normal): (Option<DVec3>, [f32; 4])| {
            Some(Receiver { point: point? - self.world.origin, normal: Vec4::from(normal).truncate().as_dvec3() })
        };
        self.points(moment, view, size).into_iter().zip(normals).filter_map(receiver).collect()
    }

    pub(super) fn pick(&self, moment: Moment, pixel: [f64; 2]) -> Option<Pick> {
        let (camera, names, lamp_names) = (self.view(moment), self.world.scene.object_names(), self.lamp_names());
        let one = |view| Frame { size: [1; 2], view, ..self.frame(moment) };
        let name = |frame| {
            let id = glance(frame, Goal::Pass(Pass::Id))[0][0] as usize;
            names
                .get(id.checked_sub(1)?)
                .map(|name| if name.is_empty() { format!("object {id}") } else { (*name).into() })
        };
        let [start, step] = camera.ray(self.setup.size, pixel);
        let sight = View { near: camera.near * step.length(), ..View::along(start, step.normalize()) };
        let (object, point) = (name(one(sight))?, self.points(moment, sight, [1; 2])[0]?);
        let normal = Vec4::from(glance(one(sight), Goal::Pass(Pass::Normal))[0]).truncate().as_dvec3();
        // Clear of the rounding in the eye ray's length.
        let lifted = point + normal * 1e-5 * (point.distance(start) + point.distance(self.world.origin));
        let lighting = |lamp: Lamp| {
            let (toward, distance) = match lamp.source {
                Source::At(position) => (position.as_dvec3() + self.world.origin - lifted).normalize_and_length(),
                Source::Toward(direction) => (direction.as_dvec3(), f64::INFINITY),
            };
            // Shadows are cast by both sides of a surface.
            let back = || Frame { has_veils: false, ..one(View::along(lifted, toward)) };
            let is_in_the_way =
                || toward.dot(normal) > 0.0 && f64::from(glance(back(), Goal::Pass(Pass::Depth))[0][0]) < distance;
            let lighting = match glance(Frame { lamps: vec![lamp], ..one(sight) }, Goal::Pass(Pass::Shadow))[0][0]
                > 0.999
            {
                true => Lighting::Lit,
                false => is_in_the_way().then(|| name(back())).flatten().map_or(Lighting::Away, Lighting::ShadowedBy),
            };
            (lamp_names[lamp.number].clone(), lighting)
        };
        Some(Pick { object, point, lamps: self.frame(moment).lamps.into_iter().map(lighting).collect() })
    }
}
