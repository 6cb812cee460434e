//! Applying materials to their hits.

use super::interaction::Interaction;
use super::shaded::Shaded;
use super::{pbr, phong};
use crate::geometry::lanes::{Lanes, groups, out_of_line};
use crate::scene::Material;
use fearless_simd::prelude::*;

impl Shaded {
    /// Works out the BSDFs of the hits, and what they emit.
    #[inline(always)]
    pub fn apply<S: Simd>(&mut self, simd: S, at: Interaction) {
        out_of_line!(simd, {
            self.bsdfs.clear();
            self.unlit = 0;
            self.glowing = 0;
            self.occluded = 0;
            self.two_normals = 0;
            self.always = [0; 2];
            self.layers.iridescent = 0;
            for all in groups(simd, at.hits.found) {
                // Each material only reads its numbers. The lobes are then worked out once for all of them.
                let mut bases: Option<(Lanes, pbr::Base<S>)> = None;
                let mut rest = all.lanes();
                while rest != 0 {
                    let (group, compiled) = at.surfaces.next_material(all, &mut rest, at.context.world);
                    match &compiled.source {
                        Material::Phong(material) => phong::apply(self, group, material, at),
                        Material::Pbr(material) => {
                            let Some(base) = pbr::read(self, group, material, compiled, at) else { continue };
                            bases = Some(match bases {
                                None => (group.lanes(), base),
                                Some((lanes, others)) => (lanes | group.lanes(), base.or_else(group.mask(), others)),
                            });
                        }
                    }
                }
                if let Some((lanes, base)) = bases {
                    base.apply(self, all.within(lanes), at);
                }
            }
            self.lit = at.hits.found & !self.unlit;
        })
    }
}
