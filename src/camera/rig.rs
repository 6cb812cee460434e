//! Where the camera is in each frame: the scene's own, or one that frames the scene, with the
//! settings' changes.

use super::framing::framing;
use super::settings::CameraSettings;
use super::view::{View, half_height};
use crate::error::suggestion;
use crate::scene::{Camera, NodeId, Pose, Projection, Rotation, Scene, looking_along};
use crate::{Error, Result};
use glam::{DMat3, DVec3};
use std::f64::consts::TAU;

enum Source {
    Node(NodeId, Camera),
    Fixed(View),
}

pub(crate) struct Rig {
    source: Source,
    settings: CameraSettings,
    up: DVec3,
    middle: DVec3,
}

/// The node and camera that the settings choose, if the scene has any.
pub(crate) fn chosen_camera<'a>(scene: &'a Scene, settings: &CameraSettings) -> Result<Option<(NodeId, &'a Camera)>> {
    let cameras: Vec<_> = scene.cameras().collect();
    let chosen = match &settings.camera {
        None => cameras.first(),
        Some(wanted) => {
            let found = (cameras.iter().find(|(.., name)| name == wanted))
                .or_else(|| cameras.iter().find(|(_, camera, _)| camera.name.as_ref() == Some(wanted)))
                .or_else(|| cameras.get(wanted.parse::<usize>().ok()?));
            let advice = || suggestion(wanted, cameras.iter().map(|(.., name)| name.as_str()));
            Some(found.ok_or_else(|| Error::NotInScene(format!("there is no camera `{wanted}`; {}", advice())))?)
        }
    };
    Ok(chosen.map(|&(node, camera, _)| (node, camera)))
}

impl Rig {
    /// `middle` is that of the scene's bounds, and `aspect` the picture's width over its height.
    pub fn new(scene: &Scene, settings: &CameraSettings, middle: DVec3, aspect: f64) -> Result<Self> {
        let up = scene.up.normalize_or(DVec3::Y);
        let source = match chosen_camera(scene, settings)? {
            Some((node, camera)) => Source::Node(node, camera.clone()),
            None => Source::Fixed(framing(scene, settings, middle, up, aspect)),
        };
        let mut rig = Self { source, settings: settings.clone(), up, middle };
        if settings.orbit.is_some() {
            let start = scene.timeline.time_of(0);
            rig.source = Source::Fixed(rig.view(scene, &Pose::new(scene, start), start, 0.0));
        }
        Ok(rig)
    }

    /// `frame` says how far a turntable has turned.
    pub fn view(&self, scene: &Scene, pose: &Pose, time: f64, frame: f64) -> View {
        let mut view = match &self.source {
            Source::Node(node, camera) => self.node_view(scene, pose, time, *node, camera),
            Source::Fixed(view) => *view,
        };
        let CameraSettings { eye, target, fov_degrees, orbit, .. } = self.settings;
        if eye.is_some() || target.is_some() {
            view.eye = eye.unwrap_or(view.eye);
            view.target = target.unwrap_or(view.target);
            view.axes = looking_along(view.target - view.eye, self.up);
        }
        if let Some(degrees) = fov_degrees {
            view.half_height = half_height(degrees);
            view.parallel = false;
        }
        if let Some(frames) = orbit.filter(|_| frame != 0.0) {
            let turn = DMat3::from_axis_angle(self.up, TAU * frame / f64::from(frames));
            view.eye = view.target + turn * (view.eye - view.target);
            view.axes = turn * view.axes;
        }
        view
    }

    fn node_view(&self, scene: &Scene, pose: &Pose, time: f64, id: NodeId, camera: &Camera) -> View {
        let node = &scene.nodes()[id.index()];
        let world_from_node = pose.world_from_node(id);
        let eye = world_from_node.translation;
        let axes = looking_along(-world_from_node.z_axis, world_from_node.y_axis);
        let target = match &node.transform.rotation {
            Rotation::LookAt { target, .. } => node
                .parent()
                .map_or(target.at(time), |parent| pose.world_from_node(parent).transform_point3(target.at(time))),
            // The point of the line of sight that is nearest to the middle of the scene.
            _ => eye - axes.z_axis * (eye - self.middle).dot(axes.z_axis).max(eye.distance(self.middle) / 2.0),
        };
        let (half_height, parallel) = match &camera.projection {
            Projection::Perspective { fov_degrees } => (half_height(fov_degrees.at(time)), false),
            Projection::Orthographic { height } => (height.at(time) / 2.0, true),
        };
        View {
            eye,
            axes,
            target,
            half_height,
            parallel,
            near: camera.near.max(0.0),
            spans_pixel_centers: camera.spans_pixel_centers,
        }
    }
}
