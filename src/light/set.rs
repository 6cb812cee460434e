//! The lights of one frame: the scene's own, a sun from the settings, or a studio's.

use super::analytic::{Light, apparent_size};
use super::environment::world_from_panorama;
use crate::Sun;
use crate::camera::View;
use crate::portable::Portable;
use crate::scene::{self, LightKind, NodeId, Scene, looking_along};
use crate::world::World;
use glam::{DVec3, Vec3};

/// How strong the studio's lights are where the sky shines at its full strength.
const BESIDE_THE_SKY: f32 = 0.5;

/// Which lights a render has.
pub(crate) struct Lights {
    nodes: Vec<NodeId>,
    /// Those that are not the scene's.
    added: Vec<Light>,
    /// For those that have no size of their own.
    size: [f32; 2],
}

impl Lights {
    /// Under global illumination, which `is_global` says, the sky is light enough but for a studio.
    /// `size_degrees` is for lights with no size of their own. `first_view` places the studio's lights, which then stay where they are.
    pub fn new(scene: &Scene, sun: Option<Sun>, size_degrees: f64, first_view: &View, is_global: bool) -> Self {
        let lacks_lights = scene.default_lights && scene.panorama.is_none() && (scene.studio || !is_global);
        let replaced = |light: &scene::Light| sun.is_some() && matches!(light.kind, LightKind::Directional);
        let lit = |index: &usize| scene.nodes()[*index].light.as_ref().is_some_and(|light| !replaced(light));
        let nodes: Vec<_> = (0..scene.nodes().len()).filter(lit).map(NodeId::at).collect();
        let added = match sun {
            Some(sun) => vec![Light::distant(sun.direction(), Vec3::ONE)],
            None if nodes.is_empty() && lacks_lights => {
                studio(scene.up, first_view, if is_global { BESIDE_THE_SKY } else { 1.0 })
            }
            None => scene
                .panorama
                .iter()
                .filter_map(|panorama| {
                    let sun = panorama.prefiltered.sun?;
                    let toward = world_from_panorama(panorama, scene.up) * sun.toward.as_dvec3();
                    let size = [0.0, if is_global { sun.radius } else { 0.0 }];
                    Some(Light { size, ..Light::distant(toward, sun.color * panorama.strength) })
                })
                .collect(),
        };
        let added = (nodes.len()..).zip(added).map(|(number, light)| Light { number, ..light }).collect();
        Self { nodes, added, size: apparent_size(size_degrees / 2.0) }
    }

    /// Whether the scene has any of its own.
    pub fn has_own(&self) -> bool {
        !self.nodes.is_empty()
    }

    pub fn count(&self) -> usize {
        self.nodes.len() + self.added.len()
    }

    /// The name of each light, by its number.
    pub fn names(&self, scene: &Scene) -> Vec<String> {
        let own = self.nodes.iter().map(|node| scene.nodes()[node.index()].name.as_str());
        let added: &[_] =
            if self.added.len() == 1 { &["sun"] } else { &["default key", "default fill", "default rim"] };
        let name =
            |(number, name): (usize, &str)| if name.is_empty() { format!("light {}", number + 1) } else { name.into() };
        own.chain(added.iter().copied().take(self.added.len())).enumerate().map(name).collect()
    }

    /// The scene's own lights, with the world posed at `time`.
    pub fn own(&self, world: &World, time: f64) -> Vec<Light> {
        let light = |(number, &node): (usize, &NodeId)| {
            let light = world.scene.nodes()[node.index()].light.as_ref()?;
            let world_from_node = world.pose.world_from_node(node);
            let light = Light::of(light, world.local(world_from_node.translation), world_from_node.z_axis, time);
            world.pose.is_visible(node).then_some(Light { number, ..light })
        };
        self.nodes.iter().enumerate().filter_map(light).collect()
    }

    /// All lights, scaled by 2 to the power `stops`. That suits the scene's own lights, so a sun that
    /// is added to them is left as it is.
    pub fn all(&self, world: &World, time: f64, stops: f32) -> Vec<Light> {
        let mut lights = self.own(world, time);
        let exposed = if self.nodes.is_empty() { self.added.len() } else { lights.len() };
        lights.extend(&self.added);
        lights[..exposed].iter_mut().for_each(|light| light.color *= f64::from(stops).portable_exp2() as f32);
        lights.iter_mut().filter(|light| !light.is_soft()).for_each(|light| light.size = self.size);
        lights
    }
}

/// A warm key light from the viewer's upper left, a cool fill from the right, and a rim from behind.
fn studio(up: DVec3, view: &View, strength: f32) -> Vec<Light> {
    let up = up.normalize_or(DVec3::Y);
    let level = (-view.axes.z_axis).reject_from_normalized(up).try_normalize().unwrap_or(view.axes.y_axis);
    let lights = [
        (DVec3::new(-0.7, 0.9, 0.75), Vec3::new(0.9, 0.85, 0.78)),
        (DVec3::new(0.9, 0.3, 0.6), Vec3::new(0.2, 0.22, 0.26)),
        (DVec3::new(0.4, 0.7, -1.0), Vec3::splat(0.3)),
    ];
    lights.map(|(toward, color)| Light::distant(looking_along(level, up) * toward, color * strength)).into()
}
