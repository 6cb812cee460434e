//! glTF animations.

use super::document::Document;
use crate::Result;
use crate::formats::options::LoadOptions;
use crate::scene::{Interpolation, Keyable, Scene, Timeline, Track};
use glam::{DQuat, DVec3, Quat, Vec3};
use gltf::json::animation::{self, Property, Sampler};
use gltf::json::validation::Checked;
use std::collections::{HashMap, HashSet};

/// The tracks that replace a node's own values.
#[derive(Clone, Default)]
pub(super) struct Motion {
    pub weights: Option<Vec<Track<f64>>>,
    pub translation: Option<Track<DVec3>>,
    pub rotation: Option<Track<DQuat>>,
    pub scale: Option<Track<DVec3>>,
}

/// The motion of each animated node, by its index. Also sets the scene's timeline.
pub(super) fn read(document: &Document, options: &LoadOptions, scene: &mut Scene) -> Result<HashMap<usize, Motion>> {
    let clips = &document.root.animations;
    scene.animations = document.names("animations");
    let (mut motions, mut duration) = (HashMap::<usize, Motion>::new(), 0.0_f64);
    for number in chosen(document, options, &scene.animations)? {
        for (index, channel) in clips[number].channels.iter().enumerate() {
            let place = &format!("animations[{number}].channels[{index}]");
            document.get(&document.root.nodes, "nodes", channel.target.node, place)?;
            let sampler = document.get(&clips[number].samplers, "samplers", channel.sampler, place)?;
            let times = document.floats::<1>(sampler.input, place)?.into_flattened();
            duration = duration.max(times.last().copied().unwrap_or_default().into());
            let keys = Keys { document, sampler, times, place };
            let (motion, vector) =
                (motions.entry(channel.target.node.value()).or_default(), |v| Vec3::from(v).as_dvec3());
            match document.valid(&channel.target.path, "path", place)? {
                Property::Translation => motion.translation = Some(keys.track(vector)?),
                Property::Rotation => motion.rotation = Some(keys.track(|q| Quat::from_array(q).as_dquat())?),
                Property::Scale => motion.scale = Some(keys.track(vector)?),
                Property::MorphTargetWeights => motion.weights = Some(keys.weights()?),
            }
        }
    }
    // Every usual frame rate divides this one. A clip that loops must not drift by the rounding of its last key.
    const TICKS: f64 = 1200.0;
    let exact = (duration * TICKS).round() / TICKS;
    scene.stated_duration = Some(if exact as f32 == duration as f32 { exact } else { duration });
    // The last key has a frame too. Key times are single precision, so they fall a little short.
    let fps = options.fps.unwrap_or(Timeline::DEFAULT_FPS);
    let frames = ((duration * fps * (1.0 + 2e-7) + 1e-3) as u64).saturating_add(1);
    scene.timeline = Timeline::at_rate(frames, fps).map_err(|cause| document.error("animations", cause))?;
    Ok(motions)
}

fn chosen(document: &Document, options: &LoadOptions, names: &[String]) -> Result<Vec<usize>> {
    if let Some(wanted) = &options.animation {
        return Ok(vec![document.find("animation", names, wanted)?]);
    }
    // Blender writes a clip for each object, which belong together. A character's clips all move
    // the same bones, and are alternatives.
    let mut moved = HashSet::new();
    let apart = |&number: &usize| {
        let nodes = document.root.animations[number].channels.iter().map(|channel| channel.target.node.value());
        let apart = nodes.clone().all(|node| !moved.contains(&node));
        moved.extend(nodes.filter(|_| apart));
        apart
    };
    Ok((0..names.len()).filter(apart).collect())
}

struct Keys<'a> {
    document: &'a Document,
    sampler: &'a Sampler,
    times: Vec<f32>,
    place: &'a str,
}

impl Keys<'_> {
    fn track<T: Keyable, const N: usize>(&self, convert: impl Fn([f32; N]) -> T) -> Result<Track<T>> {
        self.through(self.document.floats(self.sampler.output, self.place)?.into_iter().map(convert).collect())
    }

    /// A track for each morph target. Each value in the file is followed by that of the next target.
    fn weights(&self) -> Result<Vec<Track<f64>>> {
        let values = self.document.floats::<1>(self.sampler.output, self.place)?.into_flattened();
        let is_cubic = self.sampler.interpolation == Checked::Valid(animation::Interpolation::CubicSpline);
        let targets = (values.len() / (self.times.len() * if is_cubic { 3 } else { 1 }).max(1)).max(1);
        (0..targets)
            .map(|target| {
                self.through(values.iter().skip(target).step_by(targets).map(|&value| value.into()).collect())
            })
            .collect()
    }

    fn through<T: Keyable>(&self, values: Vec<T>) -> Result<Track<T>> {
        let Self { document, sampler, place, .. } = *self;
        let interpolation = match document.valid(&sampler.interpolation, "interpolation", place)? {
            animation::Interpolation::Step => Some(Interpolation::Step),
            animation::Interpolation::Linear => Some(Interpolation::Linear),
            animation::Interpolation::CubicSpline => None,
        };
        if values.len() != self.times.len() * if interpolation.is_some() { 1 } else { 3 } {
            return Err(document
                .error(place, format!("its {} key times do not match its {} values", self.times.len(), values.len())));
        }
        // A key meant for frame 1 is a hair after 1/24 in single precision, and a step must not miss its frame.
        let early = if interpolation == Some(Interpolation::Step) { 1.0 - f64::from(f32::EPSILON) } else { 1.0 };
        let times = self.times.iter().map(|&time| f64::from(time) * early);
        let track = match interpolation {
            Some(interpolation) => Track::keyed(&times.zip(values).collect::<Vec<_>>(), interpolation),
            None => Track::hermite(&times.zip(values.as_chunks().0.iter().copied()).collect::<Vec<_>>()),
        };
        track.map_err(|cause| document.error(place, cause))
    }
}
