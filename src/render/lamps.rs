//! The lights of one frame: the scene's own, a sun from the settings, or a studio's.

use super::Settings;
use super::sky::world_from_panorama;
use super::view::View;
use crate::scene::{Light, LightKind, NodeId, Scene, looking_along};
use crate::shadow::{Beacon, Source};
use crate::world::World;
use glam::{DVec3, Vec3};

/// A light as it is traced.
#[derive(Clone, Copy)]
pub(super) struct Lamp {
    /// Its place among all the render's lamps, which is the same in every frame.
    pub number: usize,
    pub source: Source,
    pub color: Vec3,
    pub falls_off: bool,
    /// One over the square of the range; 0 if it has none.
    pub per_range_squared: f32,
    pub cone: Option<Cone>,
    /// From a distance d, it is a disc of radius `size[0] + size[1] * d`.
    pub size: [f32; 2],
}

/// A spot light's strength is `(cosine - outer_cosine) * per_cosine`, held to 0..=1 and squared.
#[derive(Clone, Copy)]
pub(super) struct Cone {
    /// Opposite to the way that it shines.
    pub backward: Vec3,
    pub outer_cosine: f32,
    pub per_cosine: f32,
}

impl Lamp {
    fn distant(toward: DVec3, color: Vec3) -> Self {
        let source = Source::Toward(toward.normalize_or(DVec3::Y).as_vec3());
        Self { number: 0, source, color, falls_off: false, per_range_squared: 0.0, cone: None, size: [0.0; 2] }
    }

    /// Whether it has a size.
    pub fn is_soft(&self) -> bool {
        self.size != [0.0; 2]
    }

    fn of(light: &Light, position: Vec3, backward: DVec3, time: f64) -> Self {
        let distant = Self::distant(backward, light.color.at(time) * light.intensity.at(time) as f32);
        let cone = match &light.kind {
            LightKind::Directional => return Self { size: apparent_size(light.radius), ..distant },
            LightKind::Point => None,
            LightKind::Spot { outer_degrees, softness } => {
                let outer = outer_degrees.at(time).to_radians();
                let fading = ((outer * (1.0 - softness)).cos() - outer.cos()).max(1e-6);
                let backward = backward.normalize_or(DVec3::Y).as_vec3();
                Some(Cone { backward, outer_cosine: outer.cos() as f32, per_cosine: fading.recip() as f32 })
            }
        };
        let per_range_squared = light.range.map_or(0.0, |range| (range * range).recip() as f32);
        let size = [light.radius.max(0.0) as f32, 0.0];
        Self { source: Source::At(position), falls_off: light.falls_off, per_range_squared, cone, size, ..distant }
    }
}

fn apparent_size(radius_degrees: f64) -> [f32; 2] {
    [0.0, if radius_degrees > 0.0 { radius_degrees.min(80.0).to_radians().tan() as f32 } else { 0.0 }]
}

/// Which lights a render has.
pub(super) struct Lights {
    nodes: Vec<NodeId>,
    /// Those that are not the scene's.
    added: Vec<Lamp>,
    /// For those that have no size of their own.
    size: [f32; 2],
}

impl Lights {
    /// `first_view` places the studio's lights, which then stay where they are.
    pub fn new(scene: &Scene, settings: &Settings, first_view: &View) -> Self {
        let lacks_lights = scene.default_lights && scene.panorama.is_none();
        let replaced = |light: &Light| settings.sun.is_some() && matches!(light.kind, LightKind::Directional);
        let lit = |index: &usize| scene.nodes()[*index].light.as_ref().is_some_and(|light| !replaced(light));
        let nodes: Vec<_> = (0..scene.nodes().len()).filter(lit).map(NodeId::at).collect();
        let added = match settings.sun {
            Some(sun) => vec![Lamp::distant(sun.direction(), Vec3::ONE)],
            None if nodes.is_empty() && lacks_lights => studio(scene.up, first_view),
            None => scene
                .panorama
                .iter()
                .filter_map(|panorama| {
                    let (toward, color) = panorama.facets.sun?;
                    Some(Lamp::distant(
                        world_from_panorama(panorama, scene.up) * toward.as_dvec3(),
                        color * panorama.strength,
                    ))
                })
                .collect(),
        };
        let added = (nodes.len()..).zip(added).map(|(number, lamp)| Lamp { number, ..lamp }).collect();
        Self { nodes, added, size: apparent_size(settings.light_size_degrees / 2.0) }
    }

    pub fn count(&self) -> usize {
        self.nodes.len() + self.added.len()
    }

    /// The name of each lamp, by its number.
    pub fn names(&self, scene: &Scene) -> Vec<String> {
        let own = self.nodes.iter().map(|node| scene.nodes()[node.index()].name.as_str());
        let added: &[_] =
            if self.added.len() == 1 { &["sun"] } else { &["default key", "default fill", "default rim"] };
        let name =
            |(number, name): (usize, &str)| if name.is_empty() { format!("light {}", number + 1) } else { name.into() };
        own.chain(added.iter().copied().take(self.added.len())).enumerate().map(name).collect()
    }

    /// A place for every lamp, filled for those among `shining` that are points. Nothing is known of the
    /// others' shadows.
    pub fn beacons(&self, shining: &[Lamp]) -> Vec<Option<Beacon>> {
        let mut beacons = vec![None; self.count()];
        for lamp in shining.iter().filter(|lamp| !lamp.is_soft()) {
            let (axis, cosine) = lamp.cone.map_or((Vec3::ZERO, 0.0), |cone| (cone.backward, cone.outer_cosine));
            beacons[lamp.number] =
                Some(Beacon { source: lamp.source, region: [axis.x, axis.y, axis.z, cosine, lamp.per_range_squared] });
        }
        beacons
    }

    /// The scene's own lamps, with the world posed at `time`.
    pub fn own(&self, world: &World, time: f64) -> Vec<Lamp> {
        let lamp = |(number, &node): (usize, &NodeId)| {
            let (light, world_from_node) =
                (world.scene.nodes()[node.index()].light.as_ref()?, world.pose.world_from_node(node));
            let lamp = Lamp::of(light, world.local(world_from_node.translation), world_from_node.z_axis, time);
            world.pose.is_visible(node).then_some(Lamp { number, ..lamp })
        };
        self.nodes.iter().enumerate().filter_map(lamp).collect()
    }

    /// All lamps, scaled by 2 to the power `stops`. That suits the scene's own lamps, so a sun that
    /// is added to them is left as it is.
    pub fn all(&self, world: &World, time: f64, stops: f32) -> Vec<Lamp> {
        let mut lamps = self.own(world, time);
        let exposed = if self.nodes.is_empty() { self.added.len() } else { lamps.len() };
        lamps.extend(&self.added);
        lamps[..exposed].iter_mut().for_each(|lamp| lamp.color *= f64::from(stops).exp2() as f32);
        lamps.iter_mut().filter(|lamp| !lamp.is_soft()).for_each(|lamp| lamp.size = self.size);
        lamps
    }
}

/// A warm key light from the viewer's upper left, a cool fill from the right, and a rim from behind.
fn studio(up: DVec3, view: &View) -> Vec<Lamp> {
    let up = up.normalize_or(DVec3::Y);
    let level = (-view.axes.z_axis).reject_from_normalized(up).try_normalize().unwrap_or(view.axes.y_axis);
    let lights = [
        (DVec3::new(-0.7, 0.9, 0.75), Vec3::new(0.9, 0.85, 0.78)),
        (DVec3::new(0.9, 0.3, 0.6), Vec3::new(0.2, 0.22, 0.26)),
        (DVec3::new(0.4, 0.7, -1.0), Vec3::splat(0.3)),
    ];
    lights.map(|(toward, color)| Lamp::distant(looking_along(level, up) * toward, color)).into()
}
