//! Choosing the blocks that a camera needs. The choice depends on that camera alone.

use super::HeightField;
use super::quadtree::{Block, Bounds, Quadtree, Seams};
use crate::gpu::{Buffer, Gpu, Outcome, terrain_lod};
use glam::{DAffine3, DMat3, DMat4, DVec2, DVec3};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

/// Out of view, blocks still cast shadows and show in mirrors. Their tolerance grows toward this
/// many times that in view, gradually, so that nothing jumps as it comes into the picture.
const UNSEEN_TOLERANCE: f64 = 8.0;

/// A camera, as far as detail is concerned.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Viewer {
    pub eye: DVec3,
    /// Right, up and backward.
    pub axes: DMat3,
    /// Half the view's width and height, and a pixel's size: at distance 1, or everywhere if `parallel`.
    pub half_view: DVec2,
    pub pitch: f64,
    pub parallel: bool,
    /// The error allowed, in pixels.
    pub tolerance: f64,
}

/// Chooses a field's blocks, frame after frame.
#[derive(Default)]
pub(crate) struct Chooser {
    /// Whether each block is split, by its number: the paper's level texture.
    split: Vec<bool>,
    /// The bounds of the seams that the latest choice looked at.
    seam_bounds: FxHashMap<(Block, Seams), Bounds>,
    /// The paper's error texture, once it is on the GPU.
    errors: Option<Buffer>,
}

struct Judge<'a> {
    field: &'a HeightField,
    tree: &'a Quadtree,
    view_from_field: DAffine3,
    viewer: &'a Viewer,
}

impl Judge<'_> {
    /// What a block's error and its void error count for in the view.
    fn weights(&self) -> [f64; 2] {
        let (Viewer { half_view, pitch, parallel, tolerance, .. }, map) = (*self.viewer, &self.view_from_field);
        let cell = self.field.cell_metres();
        let (rise, aside) = (map.y_axis.length(), (map.x_axis.length() * cell.x).max(map.z_axis.length() * cell.y));
        // A point at p in the picture that moves by d is drawn (d.xy + p d.z) / depth away, which
        // is most in a corner. A rise counts in full even from above, for the sake of its shadow.
        let (corner, up) = (half_view + tolerance * pitch, map.y_axis.normalize_or_zero().abs());
        if parallel {
            [rise, aside]
        } else {
            [rise * (up.truncate() + corner * up.z).length().max(1.0), aside * self.slant()]
        }
    }

    /// The distance to a corner of the picture, at depth 1.
    fn slant(&self) -> f64 {
        (self.viewer.half_view + self.viewer.tolerance * self.viewer.pitch).extend(1.0).length()
    }

    /// The shader's answers to [`Self::is_too_coarse`], for every block.
    fn on_gpu(&self, gpu: &Gpu, errors: &mut Option<Buffer>) -> Outcome<Vec<Option<bool>>> {
        let entry = |block: Block| {
            let ([min, max], Bounds { error, void_error, .. }) =
                (self.tree.corners(self.field, block), self.tree.bounds(block));
            let entry = terrain_lod::Block {
                middle: ((min + max) / 2.0).as_vec3(),
                error,
                half: ((max - min) / 2.0).as_vec3(),
                void_error,
            };
            if has_ground(self.tree, block) { entry } else { terrain_lod::Block::default() }
        };
        let errors = match errors {
            Some(errors) => errors,
            None => errors.insert(gpu.upload(&self.tree.blocks().map(entry).collect::<Vec<_>>())?),
        };
        let ([per_error, per_void_error], viewer) = (self.weights().map(|weight| weight as f32), self.viewer);
        let viewer = terrain_lod::Viewer {
            view_from_field: DMat4::from(self.view_from_field).as_mat4(),
            half_view: viewer.half_view.as_vec2(),
            allowed: (viewer.pitch * viewer.tolerance) as f32,
            parallel: viewer.parallel.into(),
            per_error,
            per_void_error,
            slant: self.slant() as f32,
            unseen_tolerance: UNSEEN_TOLERANCE as f32,
        };
        terrain_lod::judge(gpu, errors, self.tree.block_count(), viewer)
    }

    /// Whether a block with these errors could be seen to be wrong.
    fn is_too_coarse(&self, block: Block, bounds: Bounds) -> bool {
        let (Viewer { half_view, pitch, parallel, tolerance, .. }, map) = (*self.viewer, &self.view_from_field);
        let ([min, max], [per_error, per_void_error]) = (self.tree.corners(self.field, block), self.weights());
        let error = (f64::from(bounds.error) * per_error).max(f64::from(bounds.void_error) * per_void_error);
        let (middle, half) =
            (map.transform_point3((min + max) / 2.0), map.matrix3 * DMat3::from_diagonal((max - min) / 2.0));
        // How far the box lies beyond a plane through the eye.
        let beyond = |normal: DVec3| middle.dot(normal) - (half.transpose() * normal).abs().element_sum();
        let sides = [
            (DVec3::X, half_view.x),
            (DVec3::NEG_X, half_view.x),
            (DVec3::Y, half_view.y),
            (DVec3::NEG_Y, half_view.y),
        ];
        let outside = sides
            .map(|(out, half)| if parallel { beyond(out) - half } else { beyond((out + DVec3::Z * half).normalize()) });
        let (pixel, reach) = if parallel {
            (pitch, half_view.length())
        } else {
            let distance = beyond(middle.normalize_or_zero()).max(0.0);
            (pitch * beyond(DVec3::NEG_Z).max(distance / self.slant()), distance)
        };
        let unseen = (outside.into_iter().fold(0.0, f64::max) / reach).min(1.0);
        error > tolerance * pixel * (1.0 + (UNSEEN_TOLERANCE - 1.0) * unseen)
    }
}

impl Chooser {
    /// The blocks that fill the field, each with its seams. Neighbours are at most one level apart.
    /// They are the same with a `gpu` as without, and if it fails.
    pub fn choose(
        &mut self,
        field: &HeightField,
        tree: &Quadtree,
        world_from_field: DAffine3,
        viewer: &Viewer,
        gpu: Option<&Gpu>,
    ) -> Vec<(Block, Seams)> {
        let view_from_world = DAffine3::from_mat3(viewer.axes.transpose()) * DAffine3::from_translation(-viewer.eye);
        let judge = Judge { field, tree, view_from_field: view_from_world * world_from_field, viewer };
        let verdicts = gpu.and_then(|gpu| judge.on_gpu(gpu, &mut self.errors).ok()).unwrap_or_default();
        let is_too_coarse = |block| {
            verdicts
                .get(tree.number(block))
                .copied()
                .flatten()
                .unwrap_or_else(|| judge.is_too_coarse(block, tree.bounds(block)))
        };
        self.split.clear();
        self.split.resize(tree.block_count(), false);
        let mut pending = vec![tree.root()];
        while let Some(block) = pending.pop() {
            if block.level > 0 && has_ground(tree, block) && (viewer.tolerance == 0.0 || is_too_coarse(block)) {
                self.divide(tree, block);
                pending.extend(tree.children(block));
            }
        }
        // A seam's triangles are longer than the block's own. Where that would show, the neighbour is split.
        let earlier = std::mem::take(&mut self.seam_bounds);
        loop {
            let chosen = self.leaves(tree);
            let unjudged = chosen.par_iter().filter(|&key| key.1 != 0 && !self.seam_bounds.contains_key(key));
            let bounds = |&(block, seams): &(Block, Seams)| {
                earlier.get(&(block, seams)).copied().unwrap_or_else(|| tree.seam_bounds(field, block, seams))
            };
            let judged: Vec<_> = unjudged.map(|key| (*key, bounds(key))).collect();
            let showing: Vec<_> = judged
                .iter()
                .filter(|((block, _), bounds)| judge.is_too_coarse(*block, *bounds))
                .map(|(key, _)| *key)
                .collect();
            self.seam_bounds.extend(judged);
            if showing.is_empty() {
                return chosen;
            }
            for (block, seams) in showing {
                let coarser = neighbours(tree, block).filter(|(side, _)| seams >> side & 1 != 0);
                coarser.for_each(|(_, neighbour)| self.divide(tree, parent(neighbour)));
            }
        }
    }

    /// Splits a block, and whatever else it takes to keep neighbours within a level of each other.
    fn divide(&mut self, tree: &Quadtree, block: Block) {
        if tree.contains(block) && !std::mem::replace(&mut self.split[tree.number(block)], true) {
            self.divide(tree, parent(block));
            neighbours(tree, block).for_each(|(_, neighbour)| self.divide(tree, parent(neighbour)));
        }
    }

    fn leaves(&self, tree: &Quadtree) -> Vec<(Block, Seams)> {
        let (mut pending, mut leaves) = (vec![tree.root()], Vec::new());
        while let Some(block) = pending.pop() {
            if self.split[tree.number(block)] {
                pending.extend(tree.children(block));
            } else if has_ground(tree, block) {
                let coarser =
                    neighbours(tree, block).filter(|&(_, neighbour)| !self.split[tree.number(parent(neighbour))]);
                leaves.push((block, coarser.map(|(side, _)| 1 << side).sum()));
            }
        }
        leaves
    }
}

fn has_ground(tree: &Quadtree, block: Block) -> bool {
    tree.bounds(block).range[0] <= tree.bounds(block).range[1]
}

fn parent(block: Block) -> Block {
    Block { level: block.level + 1, at: block.at.map(|at| at / 2) }
}

/// The blocks of the same level on each side, in the order of [`Seams`].
fn neighbours(tree: &Quadtree, Block { level, at: [x, y] }: Block) -> impl Iterator<Item = (usize, Block)> {
    let around = [[x.wrapping_sub(1), y], [x + 1, y], [x, y.wrapping_sub(1)], [x, y + 1]];
    around.into_iter().map(move |at| Block { level, at }).enumerate().filter(|&(_, block)| tree.contains(block))
}

#[cfg(test)]
mod tests {
    use super::super::quadtree::TRIANGLES;
    use super::*;

    /// Seeded ground of an odd size, cameras in and around it, and the triangles that each gets.
    fn cases(check: impl Fn(&HeightField, &Viewer, &[[[usize; 2]; 3]])) {
        let (random, mut seams_met) = (&mut fastrand::Rng::with_seed(5), 0);
        for seed in 0..40 {
            let (size, whole) =
                ([0; 2].map(|_| random.usize(40..260)), HeightField::generate(seed, 260, 1.0, 150.0).unwrap());
            let heights = whole.heights().chunks(260).take(size[1]).flat_map(|row| &row[..size[0]]).copied().collect();
            let field = HeightField::new(size, heights, DVec2::new(4.0, 6.0)).unwrap();
            let mut point =
                |height: f64| DVec3::new(random.f64() - 0.5, height * random.f64(), random.f64() - 0.5) * 1500.0;
            let (eye, target) = (point(0.5), point(0.1) / 4.0);
            let back = (eye - target).normalize();
            let right = DVec3::Y.cross(back).normalize();
            let parallel = seed % 8 == 0;
            let half_view = DVec2::new(1.6, 1.0) * (0.2 + random.f64()) * if parallel { 400.0 } else { 1.0 };
            let (axes, tolerance) = (DMat3::from_cols(right, back.cross(right), back), 0.5 + 5.0 * random.f64());
            let viewer = Viewer { eye, axes, half_view, pitch: half_view.y / 100.0, parallel, tolerance };
            let tree = &Quadtree::new(&field);
            let chosen = Chooser::default().choose(&field, tree, DAffine3::IDENTITY, &viewer, None);
            seams_met |= chosen.iter().fold(0, |all, (_, seams)| all | seams);
            let triangles = chosen.iter().flat_map(|&(block, seams)| {
                (0..TRIANGLES).map(move |index| Quadtree::triangle(index, seams).map(|vertex| tree.cell(block, vertex)))
            });
            check(&field, &viewer, &triangles.collect::<Vec<_>>());
        }
        assert_eq!(seams_met, 0b1111);
    }

    #[test]
    fn the_shader_judges_every_block_as_the_cpu_does() {
        let Some(gpu) = crate::gpu::tests::gpu() else { return };
        let (open, all) = (std::cell::Cell::new(0), std::cell::Cell::new(0));
        cases(|field, viewer, _| {
            let view_from_field =
                DAffine3::from_mat3(viewer.axes.transpose()) * DAffine3::from_translation(-viewer.eye);
            let tree = &Quadtree::new(field);
            let judge = Judge { field, tree, view_from_field, viewer };
            for (block, verdict) in tree.blocks().zip(judge.on_gpu(&gpu, &mut None).unwrap()) {
                assert!(
                    verdict.is_none_or(|verdict| verdict == judge.is_too_coarse(block, tree.bounds(block))),
                    "{block:?}"
                );
                open.set(open.get() + u32::from(verdict.is_none()));
                all.set(all.get() + 1);
            }
            let choose = |gpu| Chooser::default().choose(field, tree, DAffine3::IDENTITY, viewer, gpu);
            assert_eq!(choose(Some(&gpu)), choose(None));
        });
        assert!(open.get() * 200 < all.get(), "{open:?} of {all:?} were left to the CPU");
    }

    #[test]
    fn every_inner_edge_is_shared_by_two_triangles() {
        cases(|field, _, triangles| {
            let mut balance = FxHashMap::<_, i32>::default();
            for (a, b) in triangles.iter().flat_map(|&[a, b, c]| [(a, b), (b, c), (c, a)]) {
                *balance.entry((a.min(b), a.max(b))).or_default() += a.cmp(&b) as i32;
            }
            for ((a, b), count) in balance {
                let is_border = (0..2).any(|axis| a[axis] == b[axis] && [0, field.size()[axis] - 1].contains(&a[axis]));
                assert!(count == 0 || is_border, "{field:?} is open from {a:?} to {b:?}");
            }
        });
    }

    #[test]
    fn no_height_in_view_is_drawn_further_off_than_allowed() {
        cases(|field, viewer, triangles| {
            let on_screen = |point: DVec3| {
                let seen = viewer.axes.transpose() * (point - viewer.eye);
                Some(seen.truncate() / if viewer.parallel { 1.0 } else { -seen.z }).filter(|_| seen.z < 0.0)
            };
            for corners in triangles {
                let flat = corners.map(|[x, y]| DVec2::new(x as f64, y as f64));
                let span = |axis: usize| {
                    let all = corners.map(|corner| corner[axis]);
                    all[0].min(all[1]).min(all[2])..=all[0].max(all[1]).max(all[2])
                };
                for (x, y) in span(0).flat_map(|x| span(1).map(move |y| (x, y))) {
                    let at = DVec2::new(x as f64, y as f64);
                    let areas =
                        DVec3::from([0, 1, 2].map(|i| (flat[(i + 1) % 3] - at).perp_dot(flat[(i + 2) % 3] - at)));
                    let shares = areas / areas.element_sum();
                    let drawn: DVec3 = (0..3).map(|i| field.point(corners[i][0], corners[i][1]) * shares[i]).sum();
                    if let (Some(truth), Some(drawn)) = (on_screen(field.point(x, y)), on_screen(drawn))
                        && shares.cmpge(DVec3::ZERO).all()
                        && truth.abs().cmple(viewer.half_view).all()
                    {
                        assert!(truth.distance(drawn) / viewer.pitch <= viewer.tolerance, "{field:?} at {x}, {y}");
                    }
                }
            }
        });
    }
}
