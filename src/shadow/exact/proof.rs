//! What the still geometry in a shaft does to all of its rays, if that can be proved.
//!
//! Cover by several triangles rests on the triangle test being watertight. Take triangles that lie
//! across the shaft, turned to face the lamp. Wherever an edge of one runs through the shaft, let
//! another have the same edge the other way round. Then they form a sheet with no border in the
//! shaft, so every ray winds through them as often as any one ray does.

use super::shaft::{Occluder, Shaft, Stance};
use crate::accel::{Found, Motion, Panes};
use crate::shadow::Effort;
use crate::world::World;
use glam::{DVec3, Vec3};
use std::ops::ControlFlow;

/// A shaft with more triangles in it is left to its smaller patches.
const MOST_OCCLUDERS: usize = 96;
/// Sums of densities are exact up to here.
const EXACT_DENSITY: f32 = 8_000_000.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Verdict {
    Lit,
    Blocked,
    /// Every ray passes through panes of this total density, and nothing else.
    Dimmed(Vec3),
    /// The rays must be traced.
    Mixed,
}

/// The still geometry in a shaft.
#[derive(Default)]
pub(super) struct Contents {
    occluders: Vec<Occluder>,
    /// Whether the survey found everything. It then serves any shaft inside its own.
    pub is_complete: bool,
    /// Whether there may be quadrics or instances too.
    has_others: bool,
    across: Vec<(usize, [bool; 3])>,
    edges: Vec<Edge>,
}

/// An open edge of a triangle that is across the shaft.
#[derive(Clone, Copy)]
struct Edge {
    /// The same for both directions, and for triangles of one density.
    key: Key,
    forward: bool,
    /// The triangle's place among those across the shaft.
    owner: usize,
}

type Key = [[u32; 3]; 3];

fn bits(point: Vec3) -> [u32; 3] {
    // Adding zero turns -0 into 0.
    (point + 0.0).to_array().map(f32::to_bits)
}

impl Contents {
    /// Walks the still tree with the shaft, and gives its verdict.
    pub fn survey(&mut self, world: &World, shaft: &Shaft, effort: &mut Effort) -> Verdict {
        self.occluders.clear();
        self.has_others = false;
        let (all, margin) = world.tree.reach(Motion::Still, shaft.magnitude());
        let mut covered = false;
        let walk = world.tree.survey(&shaft.volume(&all, margin), &mut effort.proof_node_visits, &mut |found| {
            let Found::Triangle(corners, target) = found else {
                self.has_others = true;
                return ControlFlow::Continue(());
            };
            effort.proof_primitive_tests += 1;
            let density = || target.is_pane.then(|| world.density(target.instance, target.primitive));
            if let Some(occluder) = shaft.occluder(corners, density) {
                let stance = shaft.stance(&occluder);
                covered = !target.is_pane && stance == Stance::Across { open: [false; 3] };
                self.occluders.extend((stance != Stance::Apart).then_some(occluder));
            }
            if covered || self.occluders.len() > MOST_OCCLUDERS {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        self.is_complete = walk.is_continue();
        if covered { Verdict::Blocked } else { self.judge(shaft, effort) }
    }

    /// The verdict on the surveyed shaft, or one inside it.
    pub fn judge(&mut self, shaft: &Shaft, effort: &mut Effort) -> Verdict {
        let mut all_known = self.is_complete && !self.has_others;
        self.across.clear();
        for (index, occluder) in self.occluders.iter().enumerate() {
            effort.proof_primitive_tests += 1;
            match shaft.stance(occluder) {
                Stance::Apart => {}
                Stance::Tangled => all_known = false,
                Stance::Across { open: [false, false, false] } if occluder.density.is_none() => {
                    return Verdict::Blocked;
                }
                Stance::Across { open } => self.across.push((index, open)),
            }
        }
        if self.across.is_empty() {
            return if all_known { Verdict::Lit } else { Verdict::Mixed };
        }
        self.list_edges();
        if self.across.iter().any(|&(index, _)| self.occluders[index].density.is_none()) {
            if self.has_opaque_sheet(shaft) { Verdict::Blocked } else { Verdict::Mixed }
        } else {
            all_known.then(|| self.through_panes(shaft)).flatten().unwrap_or(Verdict::Mixed)
        }
    }

    fn list_edges(&mut self) {
        self.edges.clear();
        for (owner, &(index, open)) in self.across.iter().enumerate() {
            let Occluder { corners, density, .. } = &self.occluders[index];
            let (corners, kind) =
                (corners.map(|corner: DVec3| bits(corner.as_vec3())), density.map_or([u32::MAX; 3], bits));
            for (from, to) in (0..3).filter(|&edge| open[edge]).map(|edge| (corners[edge], corners[(edge + 1) % 3])) {
                self.edges.push(Edge { key: [from.min(to), from.max(to), kind], forward: from < to, owner });
            }
        }
        self.edges.sort_unstable_by_key(|edge| edge.key);
    }

    /// The runs of equal edges that do not cancel, among the triangles that `counts` keeps.
    fn borders(edges: &[Edge], counts: impl Fn(usize) -> bool) -> impl Iterator<Item = &[Edge]> {
        let turn = move |edge: &Edge| {
            if !counts(edge.owner) {
                0
            } else if edge.forward {
                1
            } else {
                -1
            }
        };
        edges.chunk_by(|a, b| a.key == b.key).filter(move |alike| alike.iter().map(&turn).sum::<i32>() != 0)
    }

    /// Peels away the triangles at a border until none is left, and looks for cover in what remains.
    fn has_opaque_sheet(&self, shaft: &Shaft) -> bool {
        let occluder = |owner: usize| &self.occluders[self.across[owner].0];
        let owners = 0..self.across.len();
        let set = |holds: &dyn Fn(usize) -> bool| {
            owners.clone().filter(|&owner| holds(owner)).fold(0_u128, |set, owner| set | 1 << owner)
        };
        let mut kept = set(&|owner| occluder(owner).density.is_none());
        let covering = set(&|owner| shaft.inner_ray_crosses(occluder(owner)) == Some(true));
        while kept & covering != 0 {
            let borders = Self::borders(&self.edges, |owner| kept >> owner & 1 != 0);
            match borders.flatten().fold(0, |peeled, edge| peeled | 1 << edge.owner) {
                0 => return true,
                peeled => kept &= !peeled,
            }
        }
        false
    }

    /// If the panes form sheets, and none can be seen from behind, each ray crosses each sheet once.
    fn through_panes(&self, shaft: &Shaft) -> Option<Verdict> {
        if Self::borders(&self.edges, |_| true).next().is_some() {
            return None;
        }
        let (mut total, mut size) = (None, 0.0);
        for occluder in self.across.iter().map(|&(index, _)| &self.occluders[index]) {
            if !shaft.sees_one_side(occluder) {
                return None;
            } else if shaft.inner_ray_crosses(occluder)? {
                let density = occluder.density?;
                (total, size) = (Some(total.unwrap_or(Vec3::ZERO) + density), size + density.abs().max_element());
            }
        }
        (size < EXACT_DENSITY).then(|| total.map_or(Verdict::Lit, Verdict::Dimmed))
    }
}

const _: () = assert!(MOST_OCCLUDERS < u128::BITS as usize);
