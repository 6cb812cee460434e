//! What the static geometry in a shaft does to all of its rays, if that can be proved.
//!
//! Cover by several triangles rests on the triangle test being watertight. Take triangles that lie
//! across the shaft, turned to face the light. Wherever an edge of one runs through the shaft, let
//! another have the same edge the other way round. Then they form a sheet with no border in the
//! shaft, so every ray winds through them as often as any one ray does.

use super::shaft::{Occluder, Patch, Shaft, Stance};
use crate::accel::{Motion, OverlapVisitor, Target, Transmittance};
use crate::light::Source;
use crate::shadow_culling::Effort;
use crate::world::World;
use fearless_simd::{Level, Simd, dispatch};
use glam::Vec3;
use std::hash::BuildHasher;
use std::ops::ControlFlow;

/// Some of the triangles across a shaft, one bit each.
type Set = u128;
/// A shaft with more triangles in it is left to its smaller patches.
const MOST_OCCLUDERS: usize = Set::BITS as usize;
/// Sums of densities are exact up to here.
const EXACT_DENSITY: f32 = 8_000_000.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Verdict {
    Lit,
    Blocked,
    /// Every ray passes through transmissive surfaces of this total density, and nothing else.
    Dimmed(Vec3),
    /// The rays must be traced.
    Mixed,
}

/// The static geometry in a shaft.
#[derive(Default)]
pub(super) struct Contents {
    occluders: Vec<Occluder>,
    /// Whether the walk found everything. It then serves any shaft inside its own.
    pub is_complete: bool,
    /// Whether there may be quadrics, instances or cut-outs too.
    has_others: bool,
    /// The occluders that are across the latest shaft, each with its open edges.
    across: Vec<(usize, u8)>,
    /// Those of them that are opaque, and that its inner ray crosses.
    opaque: Set,
    covering: Set,
    /// Whether something in it is in doubt, so that only cover can be proved.
    in_doubt: bool,
    edges: Vec<Edge>,
}

/// A walk under way.
struct Visit<'a> {
    contents: &'a mut Contents,
    world: &'a World,
    shaft: &'a Shaft<'a>,
    effort: &'a mut Effort,
    covered: bool,
}

impl OverlapVisitor for Visit<'_> {
    #[inline(always)]
    fn node(&mut self) {
        self.effort.proof_node_visits += 1;
    }

    #[inline(always)]
    fn tested(&mut self, triangles: u32) {
        self.effort.proof_primitive_tests += u64::from(triangles);
    }

    #[inline(always)]
    fn triangle<S: Simd>(&mut self, simd: S, corners: [Vec3; 3], target: Target) -> ControlFlow<()> {
        if let Some((mut occluder, stance)) = self.shaft.occluder(simd, corners) {
            occluder.density =
                target.transmits.then(|| self.world.density(target.instance, target.primitive)).flatten();
            // A cut-out proves neither cover nor light.
            if target.transmits && occluder.density.is_none() {
                self.other();
                return ControlFlow::Continue(());
            }
            self.contents.occluders.push(occluder);
            self.covered = self.contents.consider(simd, self.shaft, self.contents.len() - 1, stance);
        }
        if self.covered || self.contents.len() == MOST_OCCLUDERS {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    #[inline(always)]
    fn other(&mut self) {
        self.contents.has_others = true;
    }
}

/// An open edge of a triangle that is across the shaft.
#[derive(Clone, Copy)]
struct Edge {
    /// The same for both directions, and for triangles of one density.
    key: [[u32; 3]; 3],
    /// Of the key, to sort by.
    hash: u32,
    forward: bool,
    /// The triangle's place among those across the shaft.
    owner: u8,
}

fn bits(point: Vec3) -> [u32; 3] {
    // Adding zero turns -0 into 0.
    [(point.x + 0.0).to_bits(), (point.y + 0.0).to_bits(), (point.z + 0.0).to_bits()]
}

impl Contents {
    /// How many triangles the walk found.
    pub fn len(&self) -> usize {
        self.occluders.len()
    }

    /// Walks the static tree with the shaft from `patch` to `source`, and gives its verdict.
    /// `None` if there is no such shaft.
    pub fn overlap(&mut self, world: &World, patch: &Patch, source: Source, effort: &mut Effort) -> Option<Verdict> {
        dispatch!(Level::new(), simd => {
            let shaft = &Shaft::new(patch, source)?;
            self.occluders.clear();
            self.has_others = false;
            self.begin();
            let (all, margin) = world.tree.reach(Motion::Static, shaft.magnitude());
            let mut visit = Visit { contents: self, world, shaft, effort, covered: false };
            let walk = world.tree.overlap(simd, &shaft.volume(&all, margin), &mut visit);
            let covered = visit.covered;
            self.is_complete = walk.is_continue();
            Some(if covered { Verdict::Blocked } else { self.conclude(shaft) })
        })
    }

    /// Like [`Self::overlap`], for a patch inside the one that was last walked, toward the same source.
    pub fn judge(&mut self, patch: &Patch, source: Source, effort: &mut Effort) -> Option<Verdict> {
        dispatch!(Level::new(), simd => {
            let shaft = &Shaft::new(patch, source)?;
            self.begin();
            for index in 0..self.len() {
                effort.proof_primitive_tests += 1;
                if self.consider(simd, shaft, index, shaft.stance(simd, &self.occluders[index])) {
                    return Some(Verdict::Blocked);
                }
            }
            Some(self.conclude(shaft))
        })
    }

    #[inline(always)]
    fn begin(&mut self) {
        self.across.clear();
        self.opaque = 0;
        self.covering = 0;
        self.in_doubt = false;
    }

    /// Takes account of one occluder. Returns whether it stops every ray on its own.
    #[inline(always)]
    fn consider<S: Simd>(&mut self, simd: S, shaft: &Shaft, index: usize, stance: Stance) -> bool {
        let occluder = &self.occluders[index];
        match stance {
            Stance::Apart => {}
            Stance::Tangled => self.in_doubt = true,
            Stance::Across { open: 0 } if occluder.density.is_none() => return true,
            Stance::Across { open } => {
                let crosses = shaft.inner_ray_crosses(simd, occluder);
                self.opaque |= Set::from(occluder.density.is_none()) << self.across.len();
                self.covering |= Set::from(crosses == Some(true)) << self.across.len();
                self.in_doubt |= crosses.is_none();
                self.across.push((index, open));
            }
        }
        false
    }

    fn conclude(&mut self, shaft: &Shaft) -> Verdict {
        if self.opaque & self.covering != 0 && self.has_sheet(self.opaque, self.covering) {
            Verdict::Blocked
        } else if self.opaque != 0 || self.in_doubt || self.has_others || !self.is_complete {
            Verdict::Mixed
        } else if self.across.is_empty() {
            Verdict::Lit
        } else {
            self.through_transmissive(shaft, self.covering).unwrap_or(Verdict::Mixed)
        }
    }

    fn list_edges(&mut self, owners: Set) {
        self.edges.clear();
        for (owner, &(index, open)) in (0..).zip(&self.across).filter(|(owner, _)| owners >> owner & 1 != 0) {
            let Occluder { corners: [a, b, c], density, is_clockwise, .. } = &self.occluders[index];
            let corners = [bits(a.as_vec3()), bits(b.as_vec3()), bits(c.as_vec3())];
            let kind = density.map_or([u32::MAX; 3], bits);
            for (from, to) in
                (0..3).filter(|edge| open >> edge & 1 != 0).map(|edge| (corners[edge], corners[(edge + 1) % 3]))
            {
                let key = if from < to { [from, to, kind] } else { [to, from, kind] };
                self.edges.push(Edge {
                    key,
                    hash: rustc_hash::FxBuildHasher.hash_one(key) as u32,
                    forward: (from < to) != *is_clockwise,
                    owner,
                });
            }
        }
        // Unlike edges with one hash might keep a pair apart, which could only cost a proof.
        self.edges.sort_unstable_by_key(|edge| edge.hash);
    }

    /// Those of `kept` that have an edge which the others do not cancel.
    fn on_border(&self, kept: Set) -> Set {
        let turn = |edge: &Edge| (kept >> edge.owner & 1) as i32 * if edge.forward { 1 } else { -1 };
        let runs = self.edges.chunk_by(|a, b| a.hash == b.hash && a.key == b.key);
        runs.filter(|alike| alike.iter().map(turn).sum::<i32>() != 0)
            .flatten()
            .fold(0, |set, edge| set | 1 << edge.owner)
            & kept
    }

    /// Peels away the triangles at a border until none is left, and looks for cover in what remains.
    fn has_sheet(&mut self, mut kept: Set, covering: Set) -> bool {
        self.list_edges(kept);
        while kept & covering != 0 {
            match self.on_border(kept) {
                0 => return true,
                peeled => kept ^= peeled,
            }
        }
        false
    }

    /// If the transmissive surfaces form sheets, and none can be seen from behind, each ray crosses each sheet once.
    fn through_transmissive(&mut self, shaft: &Shaft, covering: Set) -> Option<Verdict> {
        self.list_edges(Set::MAX);
        let transmissive = self.across.iter().map(|&(index, _)| &self.occluders[index]);
        if self.on_border(Set::MAX) != 0 || !transmissive.clone().all(|sheet| shaft.sees_one_side(sheet)) {
            return None;
        }
        let densities = transmissive
            .enumerate()
            .filter(|(owner, _)| covering >> owner & 1 != 0)
            .filter_map(|(_, sheet)| sheet.density);
        let size: f32 = densities.clone().map(|density| density.abs().max_element()).sum();
        (size < EXACT_DENSITY).then(|| if covering == 0 { Verdict::Lit } else { Verdict::Dimmed(densities.sum()) })
    }
}
