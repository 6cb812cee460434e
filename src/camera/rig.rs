//! Where the camera is in each frame: the scene's own, or one that frames the scene, with the
//! settings' changes.

use super::fitting::fitted;
use super::framing::framing;
use super::frustum::sees_subject;
use super::settings::{AUTO, CameraSettings};
use super::sphere::{axes_from, lattice_point};
use super::view::{View, half_height};
use crate::error::suggestion;
use crate::scene::{Camera, NodeId, Pose, Projection, Rotation, Scene, Track, looking_along};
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
    /// The diameter of the lens.
    pub aperture: f64,
    focus: Option<Track<f64>>,
    pub warning: Option<String>,
}

/// The node and camera that the settings choose, if the scene has any.
pub(crate) fn chosen_camera<'a>(scene: &'a Scene, settings: &CameraSettings) -> Result<Option<(NodeId, &'a Camera)>> {
    let cameras: Vec<_> = scene.cameras().collect();
    let chosen = match &settings.camera {
        None => cameras.first().filter(|_| !settings.asks_for_framing()),
        Some(wanted) => {
            let found = (cameras.iter().find(|(.., name)| name == wanted))
                .or_else(|| cameras.iter().find(|(_, camera, _)| camera.name.as_ref() == Some(wanted)))
                .or_else(|| cameras.get(wanted.parse::<usize>().ok()?));
            if found.is_none() && wanted != AUTO {
                let advice = suggestion(wanted, cameras.iter().map(|(.., name)| name.as_str()));
                return Err(Error::NotInScene(format!("there is no camera `{wanted}`; {advice}")));
            }
            found.filter(|_| !settings.asks_for_framing())
        }
    };
    Ok(chosen.map(|&(node, camera, _)| (node, camera)))
}

/// The diameter of the lens that `settings` come to.
pub(crate) fn aperture(scene: &Scene, settings: &CameraSettings) -> Result<f64> {
    let own = chosen_camera(scene, settings)?.and_then(|(_, camera)| camera.aperture);
    Ok(settings.aperture.or(own).or(scene.camera_choice.aperture).unwrap_or(0.0))
}

impl Rig {
    /// `bounds` are those of the scene's subject, and `aspect` the picture's width over its height.
    pub fn new(scene: &Scene, settings: &CameraSettings, bounds: [DVec3; 2], aspect: f64) -> Result<Self> {
        let middle = (bounds[0] + bounds[1]) / 2.0;
        let up = scene.up.normalize_or(DVec3::Y);
        let chosen = chosen_camera(scene, settings)?;
        let own = chosen.map(|(_, camera)| camera);
        let file = &scene.camera_choice;
        let aperture = aperture(scene, settings)?;
        let focus = settings.focus.map(Track::from).or(own.and_then(|own| own.focus.clone())).or(file.focus.clone());
        let source = match chosen {
            Some((node, camera)) => Source::Node(node, camera.clone()),
            None if settings.asks_for_framing() => Source::Fixed(fitted(scene, settings, bounds, up, aspect)),
            None => Source::Fixed(framing(scene, settings, bounds, up, aspect)),
        };
        let mut rig = Self { source, settings: settings.clone(), up, middle, aperture, focus, warning: None };
        if rig.is_blind(scene, aspect) {
            let mut warning = String::from("its camera sees nothing of the scene");
            if scene.is_model && settings.camera.is_none() {
                rig.source = Source::Fixed(framing(scene, settings, bounds, up, aspect));
                warning += ", so that is framed instead; --camera 0 keeps the camera";
            }
            rig.warning = Some(warning);
        }
        if settings.orbit.is_some() {
            let start = scene.timeline.time_of(0);
            rig.source = Source::Fixed(rig.home_view(scene, &Pose::new(scene, start), start));
        }
        Ok(rig)
    }

    /// Whether it is the scene's own camera, left as it is, and never has any of the scene's subject in view.
    fn is_blind(&self, scene: &Scene, aspect: f64) -> bool {
        if matches!(self.source, Source::Fixed(_)) || self.settings.eye.or(self.settings.target).is_some() {
            return false;
        }
        let mut pose = Pose::new(scene, scene.timeline.time_of(0));
        let sees = |time: f64| {
            pose.update(scene, time);
            sees_subject(scene, &pose, time, &self.view(scene, &pose, time, 0.0), aspect)
        };
        !scene.timeline.sample_times(33).any(sees) && scene.subject_bounds().is_some()
    }

    /// `frame` says how far a turntable has turned, or which of the views it is.
    pub fn view(&self, scene: &Scene, pose: &Pose, time: f64, frame: f64) -> View {
        let mut view = self.home_view(scene, pose, time);
        if let Some(frames) = self.settings.orbit.filter(|_| frame != 0.0) {
            let turn = DMat3::from_axis_angle(self.up, TAU * frame / f64::from(frames));
            view.eye = view.target + turn * (view.eye - view.target);
            view.axes = turn * view.axes;
        }
        if let Some(count) = self.settings.views {
            let number = frame.round().rem_euclid(count.into()) as u32;
            view.axes = axes_from(lattice_point(number, count), self.up);
            view.eye = view.target + view.axes.z_axis * view.eye.distance(view.target);
        }
        view
    }

    /// How far along the axis of `view` things are sharp at `time`.
    pub fn focus(&self, view: &View, time: f64) -> f64 {
        let focus = self.focus.as_ref().map_or((view.eye - view.target).dot(view.axes.z_axis), |focus| focus.at(time));
        // Any nearer, and the rays would leave the lens sideways.
        focus.max(self.aperture / 8.0)
    }

    /// The view before a turntable, or the views from all around, carry it about its target.
    pub fn home_view(&self, scene: &Scene, pose: &Pose, time: f64) -> View {
        let mut view = match &self.source {
            Source::Node(node, camera) => self.node_view(scene, pose, time, *node, camera),
            Source::Fixed(view) => *view,
        };
        let CameraSettings { eye, target, fov_degrees, .. } = self.settings;
        if eye.is_some() || target.is_some() {
            view.eye = eye.unwrap_or(view.eye);
            view.target = target.unwrap_or(view.target);
            view.axes = looking_along(view.target - view.eye, self.up);
        }
        if let Some(degrees) = fov_degrees {
            view.half_height = half_height(degrees);
            view.parallel = false;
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
