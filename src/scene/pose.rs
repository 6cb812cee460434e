//! The scene graph at one time.

use super::{NodeId, Scene};
use glam::{DAffine3, DVec3};

/// Where every node of a scene is at one time.
#[derive(Clone, Debug)]
pub struct Pose {
    world_from_node: Vec<DAffine3>,
    visible: Vec<bool>,
    /// The nodes that are animated or lie under one that is.
    moving: Vec<usize>,
}

impl Pose {
    /// The pose of `scene` at `time`.
    pub fn new(scene: &Scene, time: f64) -> Self {
        let count = scene.nodes().len();
        let mut pose =
            Self { world_from_node: vec![DAffine3::IDENTITY; count], visible: vec![true; count], moving: Vec::new() };
        let mut moves = vec![false; count];
        for (index, node) in scene.nodes().iter().enumerate() {
            pose.place(scene, index, time);
            moves[index] = node.is_animated() || node.parent().is_some_and(|parent| moves[parent.index()]);
            pose.moving.extend(moves[index].then_some(index));
        }
        pose
    }

    /// Goes to another time of the same scene, touching only what moves.
    pub(crate) fn update(&mut self, scene: &Scene, time: f64) {
        for i in 0..self.moving.len() {
            self.place(scene, self.moving[i], time);
        }
    }

    fn place(&mut self, scene: &Scene, index: usize, time: f64) {
        let node = &scene.nodes()[index];
        let (local, shown) = (node.transform.parent_from_node(time), node.visible.at(time));
        (self.world_from_node[index], self.visible[index]) = match node.parent() {
            Some(parent) => (self.world_from_node(parent) * local, shown && self.is_visible(parent)),
            None => (local, shown),
        };
    }

    /// The map from the node's space to the scene's.
    ///
    /// # Panics
    /// If the node is not of the posed scene.
    pub fn world_from_node(&self, node: NodeId) -> DAffine3 {
        self.world_from_node[node.index()]
    }

    /// Whether the node and all above it are visible.
    ///
    /// # Panics
    /// If the node is not of the posed scene.
    pub fn is_visible(&self, node: NodeId) -> bool {
        self.visible[node.index()]
    }

    /// Whether the node is animated, or lies under one that is.
    pub(super) fn moves(&self, node: NodeId) -> bool {
        self.moving.binary_search(&node.index()).is_ok()
    }

    /// The eight corners of a box around each visible object, still or moving as `moving` says.
    fn boxes<'a>(&'a self, scene: &'a Scene, moving: bool) -> impl Iterator<Item = [DVec3; 8]> + 'a {
        let chosen = move |index: &usize| self.visible[*index] && self.moves(NodeId::at(*index)) == moving;
        (0..scene.nodes().len()).filter(chosen).flat_map(move |index| {
            scene.nodes()[index]
                .objects
                .iter()
                .filter_map(move |object| object.shape.corners(&self.world_from_node[index]))
        })
    }
}

impl Scene {
    /// Calls `visit` with the corners of a box around each object, at times all through the animation.
    pub(crate) fn visit_boxes(&self, mut visit: impl FnMut([DVec3; 8])) {
        let mut pose = Pose::new(self, self.timeline.time_of(0));
        pose.boxes(self, false).for_each(&mut visit);
        if !pose.moving.is_empty() {
            for time in self.timeline.sample_times(33) {
                pose.update(self, time);
                pose.boxes(self, true).for_each(&mut visit);
            }
        }
    }

    /// The least and greatest coordinates of the objects, sampled over the whole animation.
    /// `None` if there are no objects.
    pub fn bounds(&self) -> Option<[DVec3; 2]> {
        let (mut min, mut max) = (DVec3::INFINITY, DVec3::NEG_INFINITY);
        self.visit_boxes(|corners| {
            corners.into_iter().for_each(|corner| (min, max) = (min.min(corner), max.max(corner)))
        });
        min.is_finite().then_some([min, max])
    }
}

/// The point to measure from: the middle of the bounds if they are far out, else the origin, which
/// leaves the file's own numbers exact.
pub(crate) fn pivot([min, max]: [DVec3; 2]) -> DVec3 {
    let middle = (min + max) / 2.0;
    if middle.abs().max_element() > 2.0 * (max - min).max_element() { middle } else { DVec3::ZERO }
}
