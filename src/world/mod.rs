//! A scene in the form that is traced: single precision about its own middle, under trees.

mod bake;
mod displacement;
mod material;
mod plan;
mod repeats;
mod terrain;

pub(crate) use bake::{Extras, Primitive, Surface, Vertex};
pub(crate) use displacement::Displacement;
pub(crate) use material::CompiledMaterial;
pub(crate) use terrain::TerrainMesh;

use crate::accel::{Accel, Effort, Instance, Placement, Transmittance, TwoLevel};
use crate::gpu::Gpu;
use crate::scene::{NodeId, Pose, Scene};
use crate::terrain::detail::Viewer;
use glam::{DAffine3, DVec3, Vec3};
use plan::{Member, ObjectInfo, Plan, Use};
use rayon::prelude::*;
use std::sync::Arc;
use xxhash_rust::xxh3::Xxh3;

/// The geometry of a scene at one time.
pub(crate) struct World {
    pub scene: Arc<Scene>,
    pub pose: Pose,
    /// The point of the scene that is the origin here.
    pub origin: DVec3,
    pub tree: TwoLevel,
    pub materials: Vec<CompiledMaterial>,
    /// Whether any material is detailed, and whether any lets rays pass.
    pub has_details: bool,
    pub has_pass_through: bool,
    /// What shading needs of each BLAS.
    pub surfaces: Vec<Surface>,
    /// How each instance is placed, and where its objects start.
    uses: Vec<Use>,
    objects: Vec<ObjectInfo>,
    time: f64,
    /// What went into the trees of the rigid meshes.
    effort: Effort,
}

/// A thorough tree pays for itself after about this many samples for each of its triangles.
const SAMPLES_PER_TRIANGLE: u64 = 30;

fn effort_for(samples: u64, triangles: usize) -> Effort {
    if samples > SAMPLES_PER_TRIANGLE * triangles as u64 { Effort::Thorough } else { Effort::Quick }
}

impl World {
    /// The trees are made to suit so many `samples`. No tree changes a picture.
    pub fn new(scene: Arc<Scene>, time: f64, accel: Accel, samples: u64) -> Self {
        let Plan { origin, blases, uses, objects, materials } = Plan::new(&scene);
        let meshes = blases.iter().flatten().filter_map(Member::mesh);
        let effort = effort_for(samples, meshes.map(|mesh| mesh.triangles().len()).sum());
        let (surfaces, mut blases): (Vec<_>, Vec<_>) =
            blases.into_par_iter().map(|members| Surface::bake(members, time, effort)).unzip();
        if accel == Accel::Kd {
            surfaces.par_iter().zip(&mut blases).for_each(|(surface, blas)| surface.plant_kd(blas));
        }
        let pose = Pose::new(&scene, time);
        let instance = |usage: &Use| {
            // A terrain's triangles change with the camera, so nothing is ever proved about them.
            let surface = &surfaces[usage.blas as usize];
            let mut instance =
                Instance::direct(usage.blas, usage.anchor.is_some() || surface.deforms() || surface.terrain.is_some());
            place(&mut instance, usage, &pose, origin);
            instance
        };
        let tree = TwoLevel::new(blases, uses.iter().map(instance).collect(), accel);
        let has_details = materials.iter().any(|material| material.is_detailed);
        let has_pass_through = materials.iter().any(CompiledMaterial::passes_rays);
        Self {
            scene,
            pose,
            origin,
            tree,
            materials,
            has_details,
            has_pass_through,
            surfaces,
            uses,
            objects,
            time,
            effort,
        }
    }

    /// Builds better trees, if they are to serve so many `samples` in all that this pays.
    pub fn suit(&mut self, samples: u64) {
        let triangles = || self.surfaces.iter().map(|surface| surface.primitives.len()).sum();
        if self.effort == Effort::Quick
            && self.tree.accel == Accel::Bvh
            && effort_for(samples, triangles()) == Effort::Thorough
        {
            self.effort = Effort::Thorough;
            let blases = self.surfaces.par_iter().zip(&mut self.tree.blases);
            blases
                .filter(|(surface, _)| surface.is_rigid())
                .for_each(|(surface, blas)| *blas = surface.build(Effort::Thorough));
        }
    }

    /// Goes to another time. What is traced then does not depend on the times before.
    pub fn advance(&mut self, time: f64) {
        if time == self.time {
            return;
        }
        self.time = time;
        self.pose.update(&self.scene, time);
        let blases = self.surfaces.par_iter_mut().zip(&mut self.tree.blases);
        blases.filter(|(surface, _)| surface.deforms()).for_each(|(surface, blas)| {
            surface.deform(blas, time);
            if self.tree.accel == Accel::Kd {
                surface.plant_kd(blas);
            }
        });
        for (instance, usage) in
            self.tree.instances.iter_mut().zip(&self.uses).filter(|(_, usage)| usage.anchor.is_some())
        {
            place(instance, usage, &self.pose, self.origin);
        }
        self.tree.update();
    }

    /// Gives each terrain the detail that `viewer` needs. Returns their blocks and triangles, if there is any terrain.
    pub fn refine(&mut self, viewer: &Viewer, gpu: Option<&Gpu>) -> Option<[u64; 2]> {
        let mut total = None;
        for usage in &self.uses {
            let Some(ground) = &mut self.surfaces[usage.blas as usize].terrain else { continue };
            let scene_from_local = usage.scene_from_local(&self.pose, self.origin);
            let [blocks, triangles] = total.unwrap_or([0; 2]);
            let more = ground.refine(&mut self.tree.blases[usage.blas as usize], scene_from_local, viewer, gpu);
            total = Some([blocks + more[0], triangles + more[1]]);
        }
        total.inspect(|_| self.tree.update())
    }

    /// Whether any geometry changes with time.
    pub fn is_animated(&self) -> bool {
        self.uses.iter().any(|usage| usage.anchor.is_some()) || self.surfaces.iter().any(Surface::deforms)
    }

    /// A hash of all geometry that can change. It stays the same while everything rests.
    pub fn fingerprint(&self) -> u128 {
        let mut hash = Xxh3::new();
        for instance in self.tree.instances.iter().filter(|instance| instance.moves) {
            hash.update(bytemuck::cast_slice(
                &instance.world_from_local().map_or([0.0; 12], |map| map.to_cols_array()),
            ));
        }
        for surface in &self.surfaces {
            for vertex in surface.vertices.iter().take_while(|_| surface.deforms()) {
                hash.update(bytemuck::cast_slice(&[vertex.position, vertex.normal]));
            }
            let Some(ground) = &surface.terrain else { continue };
            for &(block, seams) in &ground.chosen {
                hash.update(bytemuck::cast_slice(&[ground.terrain.quadtree.number(block), seams.into()]));
            }
        }
        hash.digest128()
    }

    /// A point of the scene, as it is traced.
    pub fn local(&self, point: DVec3) -> Vec3 {
        (point - self.origin).as_vec3()
    }

    #[inline(always)]
    pub fn surface_of(&self, instance: u32) -> &Surface {
        &self.surfaces[self.uses[instance as usize].blas as usize]
    }

    /// The object that a primitive of an instance belongs to.
    #[inline(always)]
    pub fn object_of(&self, instance: u32, primitive: u32) -> ObjectInfo {
        let member =
            self.surface_of(instance).primitives.get(primitive as usize).map_or(0, |primitive| primitive.member);
        self.objects[(self.uses[instance as usize].first_object + member) as usize]
    }

    /// The corners of a triangle in world space, if there is such a one.
    pub fn triangle(&self, instance: u32, primitive: u32) -> Option<[Vec3; 3]> {
        let world_from_local = self.tree.instances.get(instance as usize)?.world_from_local()?;
        let surface = self.surface_of(instance);
        let corners = match surface.primitives.get(primitive as usize) {
            Some(_) if !surface.vertices.is_empty() => surface.corners(primitive as usize),
            _ => self.tree.blas_of(instance).tile_triangle(primitive)?,
        };
        Some(corners.map(|corner| world_from_local.transform_point3(corner)))
    }

    pub fn material_of(&self, instance: u32, primitive: u32) -> &CompiledMaterial {
        &self.materials[self.object_of(instance, primitive).material as usize]
    }

    /// Whether one ray meets one primitive. Slow, and not bit for bit what the trees would say.
    pub fn ray_meets(&self, instance: u32, primitive: u32, mut origin: Vec3, mut direction: Vec3) -> bool {
        if let Some(Placement { entry, .. }) = &self.tree.instances[instance as usize].placement {
            origin = entry.matrix3 * (origin - Vec3::from(entry.translation));
            direction = entry.matrix3 * direction;
        }
        if let Some(quadric) = self.tree.blas_of(instance).quadrics().get(primitive as usize) {
            return quadric.is_met_by(origin, direction);
        }
        let [a, b, c] =
            self.surface_of(instance).corners(primitive as usize).map(|corner| (corner - origin).as_dvec3());
        let sides = DVec3::from([b.cross(c), c.cross(a), a.cross(b)].map(|normal| normal.dot(direction.as_dvec3())));
        (sides * a.dot(b.cross(c))).min_element() > 0.0
    }

    pub fn has_textures(&self) -> bool {
        self.materials.iter().any(|compiled| compiled.source.textures().next().is_some())
            || self.surfaces.iter().any(|surface| surface.terrain.is_some())
    }

    /// How many primitives are left out for being collapsed, not finite, or copies of others.
    pub fn dropped(&self) -> u64 {
        self.uses.iter().map(|usage| self.surfaces[usage.blas as usize].dropped).sum()
    }
}

fn place(instance: &mut Instance, usage: &Use, pose: &Pose, origin: DVec3) {
    let Some(anchor_from_local) = usage.anchor_from_local else { return };
    let visible = |anchor: NodeId| pose.is_visible(anchor).then(|| pose.world_from_node(anchor));
    let scene_from_anchor = usage.anchor.map_or(Some(DAffine3::IDENTITY), visible);
    instance.place(scene_from_anchor.map(|anchor| DAffine3::from_translation(-origin) * (anchor * anchor_from_local)));
}

impl Transmittance for World {
    fn density(&self, instance: u32, primitive: u32) -> Option<Vec3> {
        let compiled = self.material_of(instance, primitive);
        // Quadrics and terrain take their textures' means.
        compiled.density.filter(|_| !compiled.varies || self.surface_of(instance).vertices.is_empty())
    }

    fn density_at(&self, instance: u32, primitive: u32, [u, v]: [f32; 2]) -> Option<Vec3> {
        let surface = self.surface_of(instance);
        let Extras { colors: [a, b, c], second_uvs, .. } = surface.extras(primitive as usize)?;
        let uvs = surface.uvs(primitive as usize, false);
        self.material_of(instance, primitive).density_with(a + (b - a) * u + (c - a) * v, |texture| {
            let [a, b, c] = if texture.second_uvs { second_uvs } else { uvs };
            texture.at(a + (b - a) * u + (c - a) * v)
        })
    }
}
