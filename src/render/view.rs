//! Where the camera is in each frame: the scene's own, or one that frames the scene, with the
//! settings' changes.

use super::Settings;
use crate::error::suggestion;
use crate::scene::{Camera, NodeId, Pose, Projection, Rotation, Scene, looking_along};
use crate::{Error, Result};
use glam::{DMat3, DQuat, DVec3};
use std::f64::consts::TAU;

/// A camera at one time, in the scene's coordinates.
#[derive(Clone, Copy)]
pub(crate) struct View {
    pub eye: DVec3,
    /// Right, up and backward.
    pub axes: DMat3,
    /// What the camera looks at, and turns about.
    pub target: DVec3,
    /// Half the height of the view: at distance 1, or everywhere if the rays are parallel.
    pub half_height: f64,
    pub parallel: bool,
    pub near: f64,
    pub spans_pixel_centers: bool,
}

impl View {
    /// The distance between pixels in a picture of so many rows, in the manner of [`Self::half_height`].
    pub fn pitch(&self, rows: u32) -> f64 {
        2.0 * self.half_height / f64::from((rows - u32::from(self.spans_pixel_centers)).max(1))
    }

    /// A view whose axis runs from `start` along the unit vector `direction`.
    pub fn along(start: DVec3, direction: DVec3) -> Self {
        let axes = looking_along(direction, DVec3::Y);
        Self {
            eye: start,
            axes,
            target: start + direction,
            half_height: 1e-9,
            parallel: false,
            near: 0.0,
            spans_pixel_centers: false,
        }
    }

    /// The start of the ray through a point of a picture of `size`, and its step for each unit of depth.
    pub fn ray(&self, size: [u32; 2], [x, y]: [f64; 2]) -> [DVec3; 2] {
        let aside = self.axes
            * DVec3::new(x - f64::from(size[0]) / 2.0, f64::from(size[1]) / 2.0 - y, 0.0)
            * self.pitch(size[1]);
        if self.parallel { [self.eye + aside, -self.axes.z_axis] } else { [self.eye, aside - self.axes.z_axis] }
    }
}

/// Where a camera is, in the terms of [`Settings`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Viewpoint {
    /// Its position.
    pub eye: DVec3,
    /// What it looks at, and turns about.
    pub target: DVec3,
    /// Its vertical field of view; `None` if its rays are parallel.
    pub fov_degrees: Option<f64>,
}

impl From<View> for Viewpoint {
    fn from(View { eye, target, half_height, parallel, .. }: View) -> Self {
        Self { eye, target, fov_degrees: (!parallel).then(|| 2.0 * half_height.atan().to_degrees()) }
    }
}

fn half_height(fov_degrees: f64) -> f64 {
    (fov_degrees.clamp(1e-6, 179.999).to_radians() / 2.0).tan()
}

enum Source {
    Node(NodeId, Camera),
    Fixed(View),
}

pub(super) struct Rig {
    source: Source,
    settings: Settings,
    up: DVec3,
    middle: DVec3,
}

/// The node and camera that the settings choose, if the scene has any.
pub(super) fn chosen_camera<'a>(scene: &'a Scene, settings: &Settings) -> Result<Option<(NodeId, &'a Camera)>> {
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
    pub fn new(scene: &Scene, settings: &Settings, middle: DVec3, aspect: f64) -> Result<Self> {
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
        let Settings { eye, target, fov_degrees, orbit, .. } = self.settings;
        if eye.is_some() || target.is_some() {
            (view.eye, view.target) = (eye.unwrap_or(view.eye), target.unwrap_or(view.target));
            view.axes = looking_along(view.target - view.eye, self.up);
        }
        if let Some(degrees) = fov_degrees {
            (view.half_height, view.parallel) = (half_height(degrees), false);
        }
        if let Some(frames) = orbit.filter(|_| frame != 0.0) {
            let turn = DMat3::from_axis_angle(self.up, TAU * frame / f64::from(frames));
            (view.eye, view.axes) = (view.target + turn * (view.eye - view.target), turn * view.axes);
        }
        view
    }

    fn node_view(&self, scene: &Scene, pose: &Pose, time: f64, id: NodeId, camera: &Camera) -> View {
        let (node, world_from_node) = (&scene.nodes()[id.index()], pose.world_from_node(id));
        let (eye, axes) = (world_from_node.translation, looking_along(-world_from_node.z_axis, world_from_node.y_axis));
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

/// A view from the front right and a little above that holds the scene all through its animation,
/// and from all sides for a turntable.
fn framing(scene: &Scene, settings: &Settings, target: DVec3, up: DVec3, aspect: f64) -> View {
    const FILL: f64 = 0.92;
    let half_height = half_height(settings.fov_degrees.unwrap_or(Camera::DEFAULT_FOV_DEGREES));
    let axes = looking_along(DQuat::from_rotation_arc(DVec3::Y, up) * -DVec3::new(0.5, 0.4, 1.0), up);
    let sides = if settings.orbit.is_some() { 24 } else { 1 };
    let turned = |side: u32| (DMat3::from_axis_angle(up, TAU * f64::from(side) / f64::from(sides)) * axes).transpose();
    let views_from_scene: Vec<_> = (0..sides).map(turned).collect();
    let mut distance = 0.0_f64;
    if settings.eye.is_none() || settings.target.is_none() {
        scene.visit_boxes(|corners| {
            for seen in views_from_scene.iter().flat_map(|&view| corners.map(|corner| view * (corner - target))) {
                distance = distance.max(seen.z + (seen.x.abs() / aspect).max(seen.y.abs()) / (half_height * FILL));
            }
        });
    }
    let eye = target + axes.z_axis * if distance > 0.0 { distance } else { 1.0 };
    View { eye, axes, target, half_height, parallel: false, near: 0.0, spans_pixel_centers: false }
}
