//! Animations that repeat.

use super::{LightKind, Mesh, Node, NodeId, Pose, Projection, Scene, Shape};
use crate::Result;
use glam::DAffine3;
use rustc_hash::FxHashMap;
use std::sync::Arc;

impl Scene {
    /// How long its animation lasts: as its file says, or else until its last key.
    pub(crate) fn duration(&self) -> f64 {
        self.stated_duration.unwrap_or_else(|| self.last_key_time())
    }

    /// The same scene, in which all that happens during its [duration](Self::duration) happens again and again.
    pub(crate) fn looped(&self) -> Result<Self> {
        let period = self.duration();
        let mut meshes = FxHashMap::<*const Mesh, Arc<Mesh>>::default();
        self.rebuilt(None, |node| {
            node.repeat_every(period);
            for object in &mut node.objects {
                if let Shape::Mesh(mesh) | Shape::Strokes { mesh, .. } = &mut object.shape
                    && mesh.deforms()
                {
                    let repeated = meshes.entry(Arc::as_ptr(mesh)).or_insert_with(|| Arc::new(mesh.repeated(period)));
                    *mesh = Arc::clone(repeated);
                }
            }
        })
    }

    /// Whether it has several frames, of which the last shows what the first does. A video that loops should leave
    /// that one out.
    pub fn ends_as_it_begins(&self) -> bool {
        /// Keys in single precision come no closer than this share of a thing's size.
        const SLACK: f64 = 1e-5;
        let times = [0, self.timeline.frames() - 1].map(|frame| self.timeline.time_of(frame));
        let [first, last] = times.map(|time| Pose::new(self, time));
        let size = self.bounds().map_or(1.0, |[min, max]| min.distance(max));
        let is_same_place = |a: DAffine3, b: DAffine3| {
            let scale = a.matrix3.to_cols_array().into_iter().map(f64::abs).fold(0.0, f64::max);
            a.matrix3.abs_diff_eq(b.matrix3, SLACK * scale) && a.translation.abs_diff_eq(b.translation, SLACK * size)
        };
        let is_same_shape = |shape: &Shape| match shape {
            Shape::Mesh(mesh) | Shape::Strokes { mesh, .. } if mesh.deforms() => {
                let slack = SLACK as f32 * mesh.extent()[0].distance(mesh.extent()[1]);
                let [a, b] = times.map(|time| mesh.vertices_at(time));
                a.positions.iter().zip(&b.positions).all(|(a, b)| a.abs_diff_eq(*b, slack))
            }
            _ => true,
        };
        let is_same_node = |(index, node): (usize, &Node)| {
            let id = NodeId::at(index);
            first.is_visible(id) == last.is_visible(id)
                && is_same_place(first.world_from_node(id), last.world_from_node(id))
                && node.optics_at(times[0]) == node.optics_at(times[1])
                && node.objects.iter().all(|object| is_same_shape(&object.shape))
        };
        self.timeline.frames() > 1 && self.nodes().iter().enumerate().all(is_same_node)
    }
}

impl Node {
    /// All its tracks but those of its meshes and its camera.
    fn repeat_every(&mut self, period: f64) {
        self.transform.repeat_every(period);
        self.visible.repeat_every(period);
        if let Some(light) = &mut self.light {
            light.color.repeat_every(period);
            light.intensity.repeat_every(period);
            if let LightKind::Spot { outer_degrees, .. } = &mut light.kind {
                outer_degrees.repeat_every(period);
            }
        }
    }

    /// The values of its light and its camera that can change.
    fn optics_at(&self, time: f64) -> Vec<f64> {
        let mut values = Vec::new();
        if let Some(light) = &self.light {
            values.extend((light.color.at(time).as_dvec3() * light.intensity.at(time)).to_array());
            if let LightKind::Spot { outer_degrees, .. } = &light.kind {
                values.push(outer_degrees.at(time));
            }
        }
        if let Some(camera) = &self.camera {
            let (Projection::Perspective { fov_degrees: track } | Projection::Orthographic { height: track }) =
                &camera.projection;
            values.push(track.at(time));
            values.extend(camera.focus.as_ref().map(|focus| focus.at(time)));
        }
        values
    }
}
