//! A node of the scene graph: where it is, and what it carries.

use super::{Camera, Light, LightKind, Material, Mesh, Projection, Terrain, Track};
use crate::limits;
use glam::{DAffine3, DMat3, DQuat, DVec3, EulerRot};
use std::sync::Arc;

/// A node's place in its [`Scene`](super::Scene).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NodeId(u32);

impl NodeId {
    pub(crate) fn at(index: usize) -> Self {
        Self(index as u32)
    }

    /// The node's index in [`Scene::nodes`](super::Scene::nodes).
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A space in the scene graph, and the things in it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Node {
    /// May be empty, and need not be unique.
    pub name: String,
    /// Where the node is in its parent's space.
    pub transform: Transform,
    /// While false, the objects and lights of the node and of all below it are gone.
    pub visible: Track<bool>,
    /// What can be seen.
    pub objects: Vec<Object>,
    /// A light at the node's origin, shining along -Z.
    pub light: Option<Light>,
    /// A camera at the node's origin, looking along -Z with +Y up.
    pub camera: Option<Camera>,
    pub(super) parent: Option<NodeId>,
}

impl Node {
    /// An empty node at its parent's origin.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            transform: Transform::default(),
            visible: true.into(),
            objects: Vec::new(),
            light: None,
            camera: None,
            parent: None,
        }
    }

    /// The node above this one.
    pub fn parent(&self) -> Option<NodeId> {
        self.parent
    }

    /// Whether the node itself, apart from those above it, ever moves, appears or disappears.
    pub fn is_animated(&self) -> bool {
        !(self.transform.is_constant() && self.visible.is_constant())
    }

    /// The time of the last key of any of its tracks, or 0.
    pub(super) fn last_key_time(&self) -> f64 {
        let mut times = vec![self.transform.last_key_time(), self.visible.last_key_time()];
        if let Some(Camera { projection, focus, .. }) = &self.camera {
            let (Projection::Perspective { fov_degrees: track } | Projection::Orthographic { height: track }) =
                projection;
            times.push(track.last_key_time());
            times.extend(focus.as_ref().map(Track::last_key_time));
        }
        if let Some(light) = &self.light {
            times.extend([light.color.last_key_time(), light.intensity.last_key_time()]);
            if let LightKind::Spot { outer_degrees, .. } = &light.kind {
                times.push(outer_degrees.last_key_time());
            }
        }
        times.extend(self.objects.iter().filter_map(|object| Some(object.shape.mesh()?.last_key_time())));
        times.into_iter().fold(0.0, f64::max)
    }
}

/// A map from a node's space to its parent's: `matrix` first, then scale, rotation and translation.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Transform {
    /// Where the origin goes.
    pub translation: Track<DVec3>,
    /// How the axes turn.
    pub rotation: Rotation,
    /// A factor for each axis.
    pub scale: Track<DVec3>,
    /// Any fixed map, such as a shear.
    pub matrix: Option<Box<DAffine3>>,
}

impl Default for Transform {
    fn default() -> Self {
        Self {
            translation: DVec3::ZERO.into(),
            rotation: Rotation::Quaternion(DQuat::IDENTITY.into()),
            scale: DVec3::ONE.into(),
            matrix: None,
        }
    }
}

impl Transform {
    /// The map at `time`.
    pub fn parent_from_node(&self, time: f64) -> DAffine3 {
        let translation = self.translation.at(time);
        let rotation = match &self.rotation {
            Rotation::Quaternion(track) => DMat3::from_quat(track.at(time)),
            Rotation::EulerDegrees(track) => {
                let angles = track.at(time).map(f64::to_radians);
                DMat3::from_euler(EulerRot::ZYX, angles.z, angles.y, angles.x)
            }
            Rotation::LookAt { target, up } => looking_along(target.at(time) - translation, *up),
        };
        let keyed = DAffine3::from_mat3_translation(rotation * DMat3::from_diagonal(self.scale.at(time)), translation);
        self.matrix.as_deref().map_or(keyed, |&matrix| keyed * matrix)
    }

    pub(super) fn last_key_time(&self) -> f64 {
        let turning = match &self.rotation {
            Rotation::Quaternion(track) => track.last_key_time(),
            Rotation::EulerDegrees(track) | Rotation::LookAt { target: track, .. } => track.last_key_time(),
        };
        turning.max(self.translation.last_key_time()).max(self.scale.last_key_time())
    }

    pub(super) fn repeat_every(&mut self, period: f64) {
        self.translation.repeat_every(period);
        self.scale.repeat_every(period);
        match &mut self.rotation {
            Rotation::Quaternion(track) => track.repeat_every(period),
            Rotation::EulerDegrees(track) | Rotation::LookAt { target: track, .. } => track.repeat_every(period),
        }
    }

    /// The fixed map `parent_from_node`.
    pub(crate) fn fixed(parent_from_node: DAffine3) -> Self {
        Self { matrix: Some(Box::new(parent_from_node)), ..Self::default() }
    }

    /// Whether the map is the same at all times.
    pub fn is_constant(&self) -> bool {
        let unturning = match &self.rotation {
            Rotation::Quaternion(track) => track.is_constant(),
            Rotation::EulerDegrees(track) | Rotation::LookAt { target: track, .. } => track.is_constant(),
        };
        unturning && self.translation.is_constant() && self.scale.is_constant()
    }
}

/// The rotation that turns -Z to `forward`, and +Y as near to `up` as it can.
pub(crate) fn looking_along(forward: DVec3, up: DVec3) -> DMat3 {
    let back = -forward.normalize_or(DVec3::NEG_Z);
    // Looking straight up or down, north is at the top of the picture.
    let ups = [up.normalize_or_zero(), DVec3::NEG_Z, DVec3::Y];
    let right =
        ups.map(|up| up.cross(back)).into_iter().find(|right| right.length() > 1e-9).unwrap_or(DVec3::X).normalize();
    DMat3::from_cols(right, back.cross(right), back)
}

/// The ways to say how a node is turned.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Rotation {
    /// By a quaternion.
    Quaternion(Track<DQuat>),
    /// By angles about the parent's X, then Y, then Z axis. Keys may lie several turns apart.
    EulerDegrees(Track<DVec3>),
    /// So that -Z points at a target.
    LookAt {
        /// In the parent's space.
        target: Track<DVec3>,
        /// What +Y leans toward.
        up: DVec3,
    },
}

/// A shape with a material.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Object {
    /// The geometry, in its node's space.
    pub shape: Shape,
    /// What it is made of.
    pub material: Arc<Material>,
}

impl Object {
    /// `shape`, made of `material`.
    pub fn new(shape: Shape, material: Arc<Material>) -> Self {
        Self { shape, material }
    }
}

/// Geometry.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Shape {
    /// Triangles. Objects that share the `Arc` are instances of one mesh.
    Mesh(Arc<Mesh>),
    /// Points and lines, drawn as balls and rods.
    Strokes {
        /// One made by [`Mesh::of_strokes`].
        mesh: Arc<Mesh>,
        /// That of each ball and rod.
        radius: f64,
    },
    /// A height field, which is tessellated for each frame's camera.
    Terrain(Arc<Terrain>),
    /// A true sphere.
    Sphere {
        /// Its middle.
        center: DVec3,
        /// Its radius.
        radius: f64,
    },
    /// A true cone, cut cone or cylinder.
    Cone {
        /// The middles of its two ends.
        ends: [DVec3; 2],
        /// The radius at each end.
        radii: [f64; 2],
        /// Whether discs close the ends.
        capped: bool,
    },
}

impl Shape {
    /// How many it has, if it is a mesh.
    pub(crate) fn triangles(&self) -> usize {
        if let Self::Mesh(mesh) = self { mesh.triangles().len() } else { 0 }
    }

    /// The mesh of its triangles, or of its strokes.
    pub(crate) fn mesh(&self) -> Option<&Arc<Mesh>> {
        if let Self::Mesh(mesh) | Self::Strokes { mesh, .. } = self { Some(mesh) } else { None }
    }

    pub(crate) fn deforms(&self) -> bool {
        self.mesh().is_some_and(|mesh| mesh.deforms())
    }

    /// The corners of a box that holds the shape at all times, under `map`. `None` if the shape is
    /// empty or out of range.
    pub(crate) fn corners(&self, map: &DAffine3) -> Option<[DVec3; 8]> {
        let extent = self.extent();
        let corner = |i: usize| DVec3::new(extent[i & 1].x, extent[i >> 1 & 1].y, extent[i >> 2].z);
        let corners: [DVec3; 8] = std::array::from_fn(|i| map.transform_point3(corner(i)));
        corners.iter().all(|corner| corner.abs().cmple(DVec3::splat(limits::COORDINATE)).all()).then_some(corners)
    }

    fn extent(&self) -> [DVec3; 2] {
        match self {
            Self::Mesh(mesh) => mesh.extent().map(|corner| corner.as_dvec3()),
            Self::Strokes { mesh, radius } => {
                [mesh.extent()[0].as_dvec3() - radius, mesh.extent()[1].as_dvec3() + radius]
            }
            Self::Terrain(terrain) => terrain.extent(),
            Self::Sphere { center, radius } => [center - radius.abs(), center + radius.abs()],
            Self::Cone { ends: [a, b], radii, .. } => {
                let axis = (b - a).normalize_or_zero();
                let [ra, rb] = radii.map(|radius| (1.0 - axis * axis).max(DVec3::ZERO).map(f64::sqrt) * radius.abs());
                [(a - ra).min(b - rb), (a + ra).max(b + rb)]
            }
        }
    }
}
