//! Glowing triangles and spheres as lights: choosing a point of one by its power.
//!
//! Whatever else glows is only found by rays that happen to hit it.

use crate::geometry::math::{circle_point, tangent_axes};
use crate::geometry::{LIFT, QuadricKind};
use crate::scene::{AlphaMode, Material, Pbr};
use crate::world::World;
use glam::{Mat3, Vec2, Vec3};
use std::f32::consts::PI;

/// Beyond these, the list would take longer to make than it saves.
const MOST: usize = 1 << 20;

#[derive(Clone, Copy)]
enum Form {
    /// Its front is the side from which they run counter-clockwise.
    Triangle([Vec3; 3]),
    Sphere {
        center: Vec3,
        radius: f32,
    },
}

struct Emitter {
    /// Its instance and primitive.
    id: [u32; 2],
    form: Form,
    power: f32,
}

#[derive(Default)]
pub(crate) struct Emitters {
    /// In the order of their ids.
    list: Vec<Emitter>,
    /// The power of each and of all before it.
    cumulative: Vec<f64>,
}

/// A point of an emitter, as seen from some origin.
pub(crate) struct Glow {
    /// From the origin to just before the point.
    pub step: Vec3,
    pub radiance: Vec3,
    /// Per steradian, times pi.
    pub density: f32,
}

/// The material, if it glows, and as much for a light as for a ray that hits it.
fn glowing(material: &Material) -> Option<&Pbr> {
    let Material::Pbr(pbr) = material else { return None };
    let is_bare = pbr.clearcoat == 0.0 && pbr.sheen_color == Vec3::ZERO && pbr.transmission == 0.0;
    let is_there = pbr.alpha_mode == AlphaMode::Opaque && !pbr.is_sky_dome && !pbr.unlit;
    (pbr.emissive.max_element() > 0.0 && is_bare && is_there).then_some(pbr)
}

/// What a triangle emits at the weights u and v of its corners.
fn emitted(world: &World, [instance, primitive]: [u32; 2], pbr: &Pbr, [u, v]: [f32; 2]) -> Vec3 {
    let Some(map) = &pbr.maps.emissive else { return pbr.emissive };
    let [a, b, c] = world.surface_of(instance).uvs(primitive as usize, map.second_uvs);
    pbr.emissive * map.at(a + (b - a) * u + (c - a) * v).truncate()
}

impl Emitters {
    pub fn new(world: &World) -> Self {
        let mut emitters = Self::default();
        if world.materials.iter().all(|compiled| glowing(&compiled.source).is_none()) {
            return emitters;
        }
        let mut total = 0.0;
        for instance in 0..world.tree.instances.len() as u32 {
            for primitives in world.surface_of(instance).member_ranges() {
                let Some(pbr) = glowing(&world.material_of(instance, primitives.start).source) else { continue };
                let found = primitives.filter_map(|primitive| Emitter::new(world, [instance, primitive], pbr));
                for emitter in found.take(MOST - emitters.list.len()) {
                    total += f64::from(emitter.power);
                    emitters.cumulative.push(total);
                    emitters.list.push(emitter);
                }
            }
        }
        emitters
    }

    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    pub fn power(&self) -> f64 {
        self.cumulative.last().copied().unwrap_or(0.0)
    }

    /// For a point of the unit cube. `None` if the chosen emitter sends nothing to `origin`.
    pub fn sample(&self, world: &World, origin: Vec3, [choice, x, y]: [f32; 3]) -> Option<Glow> {
        let chosen = f64::from(choice) * self.power();
        let emitter = self.list.get(self.cumulative.partition_point(|&sum| sum <= chosen))?;
        let pbr = glowing(&world.material_of(emitter.id[0], emitter.id[1]).source)?;
        let (point, normal, radiance, magnitude) = match emitter.form {
            Form::Triangle([a, b, c]) => {
                let weights @ [u, v] = [x.sqrt() * (1.0 - y), x.sqrt() * y];
                let magnitude = a.abs().max(b.abs()).max(c.abs()).max_element();
                let normal = (b - a).cross(c - a).normalize();
                (a + (b - a) * u + (c - a) * v, normal, emitted(world, emitter.id, pbr, weights), magnitude)
            }
            Form::Sphere { center, radius } => {
                let (axis, distance) = (center - origin).normalize_and_length();
                let drop = x * cap_height(radius / distance)?;
                let sine = (drop * (2.0 - drop)).sqrt();
                let Vec2 { x, y } = circle_point(y) * sine;
                let [across, up] = tangent_axes(axis);
                let depth = (radius * radius - (distance * sine) * (distance * sine)).max(0.0).sqrt();
                let point = origin + (across * x + up * y + axis * (1.0 - drop)) * (distance * (1.0 - drop) - depth);
                (point, (point - center).normalize(), pbr.emissive, center.abs().max_element() + radius + distance)
            }
        };
        let height = (origin - point).dot(normal);
        let density = self.density_of(emitter, origin, point);
        let step = point + normal * (2.0 * LIFT * magnitude).copysign(height) - origin;
        (density > 0.0 && density.is_finite() && (pbr.double_sided || height > 0.0)).then_some(Glow {
            step,
            radiance,
            density,
        })
    }

    /// The density with which a `point` of a primitive is chosen from `origin`.
    pub fn density(&self, id: [u32; 2], origin: Vec3, point: Vec3) -> f32 {
        let found = self.list.binary_search_by_key(&id, |emitter| emitter.id);
        found.map_or(0.0, |place| self.density_of(&self.list[place], origin, point))
    }

    fn density_of(&self, emitter: &Emitter, origin: Vec3, point: Vec3) -> f32 {
        let chance = (f64::from(emitter.power) / self.power()) as f32;
        match emitter.form {
            Form::Triangle([a, b, c]) => {
                let (direction, distance) = (point - origin).normalize_and_length();
                chance * 2.0 * PI * distance * distance / (b - a).cross(c - a).dot(direction).abs()
            }
            Form::Sphere { center, radius } => {
                cap_height(radius / center.distance(origin)).map_or(0.0, |height| chance / (2.0 * height))
            }
        }
    }
}

/// One less the cosine of the angle with this `sine`. `None` from inside the sphere.
fn cap_height(sine: f32) -> Option<f32> {
    (sine < 1.0).then(|| sine * sine / (1.0 + (1.0 - sine * sine).sqrt()))
}

impl Emitter {
    fn new(world: &World, id @ [instance, primitive]: [u32; 2], pbr: &Pbr) -> Option<Self> {
        let placed = world.tree.instances[instance as usize];
        let (form, power) = match world.tree.blas_of(instance).quadrics().get(primitive as usize) {
            Some(quadric) => {
                let map = placed.world_from_local()?;
                let axes = Mat3::from(map.matrix3 * quadric.local_from_unit);
                let radius = axes.x_axis.length();
                let is_round =
                    (axes.transpose() * axes).abs_diff_eq(Mat3::IDENTITY * radius * radius, 1e-5 * radius * radius);
                if !(matches!(quadric.kind, QuadricKind::Sphere) && is_round && pbr.maps.emissive.is_none()) {
                    return None;
                }
                let center = map.transform_point3(quadric.center.into());
                (Form::Sphere { center, radius }, 4.0 * PI * radius * radius * pbr.emissive.max_element())
            }
            None => {
                let [a, b, c] = world.triangle(instance, primitive)?;
                let spots =
                    [[1.0, 1.0], [4.0, 1.0], [1.0, 4.0], [2.0, 2.0]].map(|sixths| sixths.map(|sixths| sixths / 6.0));
                let mean = spots.map(|spot| emitted(world, id, pbr, spot).max_element()).iter().sum::<f32>() / 4.0;
                let mirrors = placed.placement.is_some_and(|placement| placement.mirrors);
                (
                    Form::Triangle(if mirrors { [a, c, b] } else { [a, b, c] }),
                    (b - a).cross(c - a).length() / 2.0 * mean,
                )
            }
        };
        (power > 0.0 && power.is_finite()).then_some(Self { id, form, power })
    }
}
