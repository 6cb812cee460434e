//! Decides, from the scene graph alone, which objects share a tree and which trees are instanced.
//!
//! An object's *anchor* is the nearest animated node at or above it. Objects with the same anchor
//! never move against each other, so they are merged into one BLAS: rays then walk one good tree and
//! not many that overlap. Static objects have no anchor, and so never share a BLAS with moving ones.

use super::CompiledMaterial;
use crate::limits;
use crate::scene::{Mesh, NodeId, Pose, Scene, Shape, pivot};
use glam::{DAffine3, DVec3};
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

/// Merging copies a mesh for each of its uses. Beyond this many extra triangles in all, the meshes
/// that would cost most are instanced.
const COPY_BUDGET: usize = 1 << 18;

/// One object of the scene, as an instance shows it.
#[derive(Clone, Copy)]
pub(crate) struct ObjectInfo {
    /// Its place among all the objects of the scene's nodes, from 0.
    pub number: u32,
    /// An index into [`World::materials`].
    pub material: u32,
}

/// A shape's place in a BLAS.
pub(crate) struct Member {
    pub shape: Shape,
    pub local_from_shape: DAffine3,
    pub transmits: bool,
    /// Whether its alpha counts.
    pub has_alpha: bool,
}

impl Member {
    /// In the BLAS's space, if it is strokes.
    pub fn radius(&self) -> Option<f32> {
        let Shape::Strokes { radius, .. } = self.shape else { return None };
        let axes = self.local_from_shape.matrix3;
        Some((radius.abs() * (axes.x_axis.length() + axes.y_axis.length() + axes.z_axis.length()) / 3.0) as f32)
    }

    pub fn mesh(&self) -> Option<&Mesh> {
        self.shape.mesh().map(|mesh| &**mesh)
    }
}

/// A use of a BLAS.
pub(super) struct Use {
    pub blas: u32,
    pub anchor: Option<NodeId>,
    /// `None` for a BLAS that is in world space.
    pub anchor_from_local: Option<DAffine3>,
    /// Where the objects for the BLAS's members start.
    pub first_object: u32,
}

impl Use {
    /// `origin` is the world's.
    pub fn scene_from_local(&self, pose: &Pose, origin: DVec3) -> DAffine3 {
        let scene_from_anchor = self.anchor.map_or(DAffine3::IDENTITY, |anchor| pose.world_from_node(anchor));
        scene_from_anchor * self.anchor_from_local.unwrap_or(DAffine3::from_translation(origin))
    }
}

#[derive(Default)]
pub(super) struct Plan {
    pub origin: DVec3,
    pub blases: Vec<Vec<Member>>,
    pub uses: Vec<Use>,
    pub objects: Vec<ObjectInfo>,
    pub materials: Vec<CompiledMaterial>,
}

/// An object that can be seen at some time.
struct Placed<'a> {
    shape: &'a Shape,
    anchor: Option<NodeId>,
    anchor_from_shape: DAffine3,
    info: ObjectInfo,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Kind {
    Rigid,
    Deforming,
    Strokes {
        deforms: bool,
    },
    Quadric,
    /// Each is a BLAS of its own; this is its object's number.
    Terrain(u32),
}

/// What makes two BLASes of meshes the same: each member's mesh and map, whether it transmits and has alpha, and its radius.
type Contents = Vec<(usize, [u64; 12], [bool; 2], Option<u32>)>;

fn mesh_address(shape: &Shape) -> Option<usize> {
    shape.mesh().map(|mesh| Arc::as_ptr(mesh) as usize)
}

fn primitive_count(shape: &Shape) -> usize {
    shape.mesh().map_or(1, |mesh| mesh.triangles().len().max(mesh.vertex_count()))
}

impl Plan {
    pub fn new(scene: &Scene) -> Self {
        let mut plan = Self::default();
        let placed = plan.place(scene);
        let unmoving = middle(placed.iter().filter(|placed| placed.anchor.is_none()));
        plan.origin = unmoving.or_else(|| scene.bounds().map(pivot)).unwrap_or_default();

        let instanced = instanced_meshes(&placed);
        let mut known = HashMap::new();
        let mut groups: Vec<(usize, Vec<&Placed>)> = Vec::new();
        let mut open = HashMap::new();
        for object in &placed {
            if mesh_address(object.shape).is_some_and(|mesh| instanced.contains(&mesh)) {
                plan.add(&[object], Some(object.anchor_from_shape), |_| DAffine3::IDENTITY, &mut known);
                continue;
            }
            let kind = match object.shape {
                Shape::Mesh(mesh) if mesh.deforms() => Kind::Deforming,
                Shape::Mesh(_) => Kind::Rigid,
                Shape::Strokes { mesh, .. } => Kind::Strokes { deforms: mesh.deforms() },
                Shape::Terrain(_) => Kind::Terrain(object.info.number),
                _ => Kind::Quadric,
            };
            let size = primitive_count(object.shape);
            let at = open.entry((object.anchor, kind)).or_insert(usize::MAX);
            if groups.get(*at).is_none_or(|(held, _)| held + size > limits::MESH_ELEMENTS) {
                *at = groups.len();
                groups.push((0, Vec::new()));
            }
            groups[*at].0 += size;
            groups[*at].1.push(object);
        }
        for (_, group) in groups {
            let pivot = group[0].anchor.map(|_| middle(group.iter().copied()).unwrap_or_default());
            let local_from_anchor = DAffine3::from_translation(-pivot.unwrap_or(plan.origin));
            let local_from_shape = |object: &Placed| local_from_anchor * object.anchor_from_shape;
            plan.add(&group, pivot.map(DAffine3::from_translation), local_from_shape, &mut known);
        }
        plan
    }

    fn place<'a>(&mut self, scene: &'a Scene) -> Vec<Placed<'a>> {
        // For each node that is ever visible, its anchor and the map into the anchor's space.
        let mut spaces: Vec<Option<(Option<NodeId>, DAffine3)>> = Vec::with_capacity(scene.nodes().len());
        let mut placed = Vec::new();
        let mut materials = HashMap::new();
        let mut number = 0;
        for (index, node) in scene.nodes().iter().enumerate() {
            let above = node.parent().map_or(Some((None, DAffine3::IDENTITY)), |parent| spaces[parent.index()]);
            let space =
                above.filter(|_| !node.visible.is_constant() || node.visible.at(0.0)).map(|(anchor, above)| match node
                    .is_animated()
                {
                    true => (Some(NodeId::at(index)), DAffine3::IDENTITY),
                    false => (anchor, above * node.transform.parent_from_node(0.0)),
                });
            spaces.push(space);
            for object in &node.objects {
                let has_vertex_colors = object.shape.mesh().is_some_and(|mesh| !mesh.colors.is_empty());
                let material =
                    *materials.entry((Arc::as_ptr(&object.material), has_vertex_colors)).or_insert_with(|| {
                        self.materials.push(CompiledMaterial::new(&object.material, has_vertex_colors));
                        self.materials.len() as u32 - 1
                    });
                let info = ObjectInfo { number, material };
                placed.extend(space.map(|(anchor, anchor_from_shape)| Placed {
                    shape: &object.shape,
                    anchor,
                    anchor_from_shape,
                    info,
                }));
                number += 1;
            }
        }
        placed
    }

    /// Adds a use of the BLAS that `group` makes up, and the BLAS unless it is `known`.
    fn add(
        &mut self,
        group: &[&Placed],
        anchor_from_local: Option<DAffine3>,
        local_from_shape: impl Fn(&Placed) -> DAffine3,
        known: &mut HashMap<Contents, u32>,
    ) {
        let member = |object: &&Placed| Member {
            shape: object.shape.clone(),
            local_from_shape: local_from_shape(object),
            transmits: self.materials[object.info.material as usize].transmits(),
            has_alpha: self.materials[object.info.material as usize].has_alpha(),
        };
        let members: Vec<_> = group.iter().map(member).collect();
        let describe = |member: &Member| {
            Some((
                mesh_address(&member.shape)?,
                member.local_from_shape.to_cols_array().map(f64::to_bits),
                [member.transmits, member.has_alpha],
                member.radius().map(f32::to_bits),
            ))
        };
        let next = self.blases.len() as u32;
        let blas = members
            .iter()
            .map(describe)
            .collect::<Option<Contents>>()
            .map_or(next, |same| *known.entry(same).or_insert(next));
        if blas == next {
            self.blases.push(members);
        }
        self.uses.push(Use {
            blas,
            anchor: group[0].anchor,
            anchor_from_local,
            first_object: self.objects.len() as u32,
        });
        self.objects.extend(group.iter().map(|object| object.info));
    }
}

fn instanced_meshes(placed: &[Placed]) -> HashSet<usize> {
    // For each mesh, what its copies would cost and, to settle ties, its first use.
    let mut costs: HashMap<usize, (usize, u32)> = HashMap::new();
    for object in placed {
        if let Some(mesh) = mesh_address(object.shape) {
            costs
                .entry(mesh)
                .and_modify(|cost| cost.0 += primitive_count(object.shape))
                .or_insert((0, object.info.number));
        }
    }
    let mut costs: Vec<_> = costs.into_iter().collect();
    costs.sort_unstable_by_key(|&(_, cost)| cost);
    let mut spent = 0;
    let over_budget = costs.into_iter().filter(|&(_, (cost, _))| {
        spent += cost;
        spent > COPY_BUDGET
    });
    over_budget.map(|(mesh, _)| mesh).collect()
}

/// The [`pivot`] of some objects, in their anchor's space.
fn middle<'a>(objects: impl Iterator<Item = &'a Placed<'a>>) -> Option<DVec3> {
    let corners = objects.filter_map(|object| object.shape.corners(&object.anchor_from_shape)).flatten();
    corners.map(|corner| [corner; 2]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]).map(pivot)
}
