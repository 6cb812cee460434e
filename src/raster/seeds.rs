//! Z-buffer culling over the scene graph (Jung and others), and the ids of what survives it.
//!
//! Stand-ins and sparse samples can hide what is in view. That costs a seed, and never a pixel.

use super::gpu_scene::{Form, GpuScene, Item};
use super::projection::{self, RasterCamera};
use super::{Occluders, Request, obb};
use crate::gpu::hidden_boxes::{self, Candidate};
use crate::gpu::{Gpu, Outcome, Readback, raster};
use crate::world::World;
use glam::{DAffine3, DMat4};
use rustc_hash::FxHashSet;
use std::sync::OnceLock;

/// Boxes lie inside at most this many others. Each generation is a step of its own on the GPU.
const GENERATIONS: usize = 8;

#[derive(Default)]
pub(super) struct Culler {
    /// What survived in the frame before, by instance and first primitive.
    visible: FxHashSet<(u32, u32)>,
    /// The node of each object.
    nodes: Vec<usize>,
}

pub(super) struct Culled<'a> {
    pub objects: usize,
    /// Nearest first.
    pub survivors: Vec<&'a Item>,
    pub hidden: Vec<(u32, DAffine3)>,
}

/// A box of the hierarchy that is in the view.
#[derive(Clone, Copy)]
struct Branch {
    world_from_box: DAffine3,
    parent: Option<usize>,
    generation: usize,
}

impl Culler {
    pub fn cull<'a>(
        &mut self,
        gpu: &Gpu,
        gpu_scene: &GpuScene,
        items: &'a [Item],
        request: &Request,
        occluders: Occluders,
    ) -> Outcome<Culled<'a>> {
        let Request { world, camera, .. } = request;
        let all_rows = 0..request.camera.size[1];
        let mut items: Vec<_> = items.iter().filter(|item| !item.is_quadric).collect();
        let objects = items.len();
        let clip_from_world = camera.clip_from_world(all_rows);
        items.sort_by_cached_key(|item| ((item.world_from_box.translation - camera.eye).length() as f32).to_bits());
        let (branches, leaves) = self.hierarchy(world, &items, &clip_from_world);
        let in_view: Vec<_> = items.into_iter().zip(leaves).filter_map(|(item, leaf)| Some((item, leaf?))).collect();

        let mut order: Vec<_> = (0..branches.len()).collect();
        order.sort_by_key(|&branch| branches[branch].generation);
        let mut places = vec![0; order.len()];
        order.iter().enumerate().for_each(|(place, &branch)| places[branch] = place);
        let world_from_screen = camera.screen_from_world().inverse();
        let candidate = |&branch: &usize| {
            let Branch { world_from_box, parent, .. } = &branches[branch];
            Candidate {
                box_from_screen: (DMat4::from(world_from_box.inverse()) * world_from_screen).as_mat4(),
                region: camera.region(world_from_box).unwrap_or_default(),
                parent: parent.map_or(0, |parent| places[parent] as u32 + 1),
                padding: [0; 3],
            }
        };
        let levels: Vec<_> =
            order.chunk_by(|&a, &b| branches[a].generation == branches[b].generation).map(<[_]>::len).collect();

        let key = |item: &Item| (item.instance, item.first_primitive);
        let guess = in_view
            .iter()
            .map(|(item, _)| *item)
            .filter(|item| self.visible.is_empty() || self.visible.contains(&key(item)));
        let drawings = gpu_scene.drawings(
            guess,
            &clip_from_world,
            if occluders == Occluders::Boxes { Form::Box } else { Form::StandIn },
        );
        let (mut is_hidden, z_buffer) =
            hidden_boxes::find(gpu, camera.size, &drawings, &order.iter().map(candidate).collect::<Vec<_>>(), &levels)?;
        // A box's corners often show where its object does not. A stand-in is a closer test, and still a cheap one.
        let is_doubtful = |&&(item, leaf): &&(&Item, usize)| item.is_simplified() && !is_hidden[places[leaf]];
        let doubtful: Vec<_> = in_view.iter().filter(is_doubtful).collect();
        if occluders == Occluders::StandIns && !doubtful.is_empty() {
            let [meshes, _] =
                gpu_scene.drawings(doubtful.iter().map(|(item, _)| *item), &clip_from_world, Form::StandIn);
            for (&(_, leaf), shows) in doubtful.into_iter().zip(raster::show(gpu, &z_buffer, &meshes)?) {
                is_hidden[places[leaf]] = !shows;
            }
        }
        let (hidden, survivors): (Vec<_>, Vec<_>) = in_view.into_iter().partition(|&(_, leaf)| is_hidden[places[leaf]]);
        self.visible = survivors.iter().map(|(item, _)| key(item)).collect();
        let outline =
            |(item, _): (&Item, _)| (world.object_of(item.instance, item.first_primitive).number, item.world_from_box);
        Ok(Culled {
            objects,
            survivors: survivors.into_iter().map(|(item, _)| item).collect(),
            hidden: hidden.into_iter().map(outline).collect(),
        })
    }

    /// The boxes in view: one for each node that joins several things, and one for each item. Also returns each
    /// item's own, if that is in view.
    fn hierarchy(
        &mut self,
        world: &World,
        items: &[&Item],
        clip_from_world: &DMat4,
    ) -> (Vec<Branch>, Vec<Option<usize>>) {
        let nodes = world.scene.nodes();
        if self.nodes.is_empty() {
            self.nodes =
                nodes.iter().enumerate().flat_map(|(index, node)| node.objects.iter().map(move |_| index)).collect();
        }
        let node_of = |item: &Item| self.nodes[world.object_of(item.instance, item.first_primitive).number as usize];
        let mut contents = vec![Vec::new(); nodes.len()];
        items.iter().for_each(|item| contents[node_of(item)].push(item.world_from_box));
        let mut boxes = vec![None; nodes.len()];
        for (index, node) in nodes.iter().enumerate().rev() {
            let own = std::mem::take(&mut contents[index]);
            if own.len() > 1 {
                boxes[index] = obb::around(
                    own.iter().flat_map(|map| projection::corners().map(|corner| map.transform_point3(corner))),
                );
            }
            if let Some(parent) = node.parent() {
                contents[parent.index()].extend(boxes[index].or(own.first().copied()));
            }
        }
        // `None` is out of view, and `Some(None)` is in it but in no box.
        let mut branches: Vec<Branch> = Vec::new();
        let mut enter = |above: Option<Option<usize>>, world_from_box: Option<DAffine3>, is_leaf: bool| {
            let (parent, Some(world_from_box)) = (above?, world_from_box) else { return above };
            let generation = parent.map_or(0, |parent| branches[parent].generation + 1);
            if !projection::may_show(clip_from_world, &world_from_box) {
                return None;
            } else if generation == GENERATIONS && !is_leaf {
                return above;
            }
            branches.push(Branch { world_from_box, parent, generation });
            Some(Some(branches.len() - 1))
        };
        let mut states = Vec::with_capacity(nodes.len());
        for (node, world_from_box) in nodes.iter().zip(boxes) {
            states.push(enter(
                node.parent().map_or(Some(None), |parent| states[parent.index()]),
                world_from_box,
                false,
            ));
        }
        let leaves =
            items.iter().map(|item| enter(states[node_of(item)], Some(item.world_from_box), true).flatten()).collect();
        (branches, leaves)
    }
}

/// A first candidate for each pixel. The picture is rasterized in bands, so that the upper ones can be
/// traced while the lower ones are drawn and read back.
pub(crate) struct Seeds {
    width: u32,
    band_rows: u32,
    bands: Vec<Band>,
}

struct Band {
    readback: Readback<[u32; 2]>,
    /// Empty if the GPU has failed.
    ids: OnceLock<Vec<[u32; 2]>>,
}

impl Seeds {
    pub(super) fn new(gpu: &Gpu, gpu_scene: &GpuScene, survivors: &[&Item], camera: &RasterCamera) -> Outcome<Self> {
        let [width, height] = camera.size;
        let band_rows = height.div_ceil(4).next_multiple_of(128);
        let band = |top: u32| {
            let rows = top..height.min(top + band_rows);
            let drawings =
                gpu_scene.drawings(survivors.iter().copied(), &camera.clip_from_world(rows.clone()), Form::Whole);
            Ok(Band { readback: raster::ids(gpu, [width, rows.len() as u32], &drawings)?, ids: OnceLock::new() })
        };
        Ok(Self { width, band_rows, bands: (0..height).step_by(band_rows as usize).map(band).collect::<Outcome<_>>()? })
    }

    /// The instance and primitive at a pixel of the picture. It waits for them if need be.
    #[inline]
    pub fn at(&self, [column, row]: [u32; 2]) -> Option<[u32; 2]> {
        let band = &self.bands[(row / self.band_rows) as usize];
        let ids = band.ids.get_or_init(|| band.readback.wait().unwrap_or_default());
        let &[instance, primitive] = ids.get((row % self.band_rows * self.width + column) as usize)?;
        Some([instance.checked_sub(1)?, primitive])
    }
}
