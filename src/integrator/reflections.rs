//! What hits make of all but the lights. The sharp part of a reflection is traced, and the blurred part is read from
//! the surroundings.

use crate::bsdf::{Bsdfs, Outgoing, refracted_cosine_squared};
use crate::geometry::lanes::{Column, Column3, Floats, Group, Lanes, groups, out_of_line};
use crate::geometry::{Bounded, RayBatch, Rays, Vectors};
use crate::gi::Gathered;
use crate::shading::{Interaction, Shaded};
use fearless_simd::prelude::*;

/// Mirror images have faded into the blurred surroundings by this roughness.
const MIRROR_ROUGHNESS: f32 = 0.4;

/// What is known of the light around a ray batch's hits.
#[derive(Clone, Copy)]
pub(super) enum Surroundings<'a> {
    /// It is the sky's, of which ambient occlusion may leave a share.
    Sky(Option<&'a Column>),
    Cached(&'a Gathered),
}

/// The hits of a ray batch.
#[derive(Clone, Copy)]
pub(super) struct Reflections<'a> {
    pub at: Interaction<'a>,
    pub shaded: &'a Shaded,
    pub surroundings: Surroundings<'a>,
}

/// The one mirrored ray of a group's hits, and what else they return.
struct Response<S: Simd> {
    radiance: Vectors<S>,
    mirror: Vectors<S>,
    reflected: Vectors<S>,
}

/// The share of a reflection that is traced.
#[inline(always)]
fn sharpness<S: Simd>(roughness: Floats<S>) -> Floats<S> {
    let share = (-roughness / MIRROR_ROUGHNESS + 1.0).max(0.0);
    share * share
}

/// A smoothed normal can mirror a ray into the surface; it is folded back out.
#[inline(always)]
fn mirrored<S: Simd>(out: Outgoing<S>, face: Vectors<S>) -> Vectors<S> {
    let mirror = out.mirror();
    mirror - face.scaled(mirror.dot(face).min(0.0) * 2.0)
}

/// Which of a group's hits are met from inside glass.
#[inline(always)]
fn in_glass<S: Simd>(group: Group<S>, bsdfs: &Bsdfs) -> Lanes {
    group.within(bsdfs.transmission.lanes).lanes_where(bsdfs.transmission.ratio.load(group).simd_gt(1.0))
}

/// Those of `lanes` whose blurred reflections are strong enough to need their surroundings, those that need them on
/// their far side too, and those that are inside glass.
#[inline(always)]
pub(super) fn needing_surroundings<S: Simd>(simd: S, at: Interaction, bsdfs: &Bsdfs, lanes: Lanes) -> [Lanes; 3] {
    /// A dark surface can still be made out, so this is far less than the cutoff.
    const FAINT: f32 = 1.0 / 4096.0;
    let is_last = at.batch.depth >= at.context.depth;
    let mut needing = if is_last { lanes } else { lanes & (bsdfs.sheen.lanes | bsdfs.clearcoat.lanes) };
    let mut inside = 0;
    for group in groups(simd, lanes) {
        inside |= in_glass(group, bsdfs);
        let untraced = -sharpness::<S>(bsdfs.specular.roughness.load(group)) + 1.0;
        let blurred =
            bsdfs.specular.albedo.load(group).scaled(group.within(inside).mask().select(group.splat(0.0), untraced));
        needing |=
            group.lanes_where((bsdfs.diffuse.color.load(group) + blurred).largest().simd_gt(FAINT * at.batch.share));
    }
    [needing, bsdfs.translucent.lanes, inside]
}

impl Reflections<'_> {
    /// Adds what needs no ray to `radiance`, and launches the mirrored and the smoothly refracted rays in `next`.
    #[inline(always)]
    pub fn add<S: Simd>(&self, simd: S, radiance: &mut Column3, mut next: [&mut RayBatch; 2]) {
        out_of_line!(simd, {
            let Self { at, shaded, .. } = *self;
            let bsdfs = &shaded.bsdfs;
            for all in groups(simd, shaded.lit) {
                for (is_phong, lanes) in [(true, bsdfs.phong.lanes), (false, !bsdfs.phong.lanes)] {
                    let group = all.within(lanes);
                    if group.bits == 0 {
                        continue;
                    }
                    let response = if is_phong { self.of_phong(group) } else { self.of_pbr(group) };
                    radiance.add(group, response.radiance);
                    if at.batch.depth < at.context.depth {
                        self.spawn(group, &response, is_phong, &mut next);
                    } else if !is_phong {
                        // Thick glass would otherwise be black wherever its rays run out of generations.
                        let refracted = bsdfs.transmission.color.load(group) + response.reflected;
                        let left = refracted.or_else(group.within(bsdfs.transmission.lanes).mask(), response.reflected);
                        radiance.add(group, left * self.glossy(group, response.mirror, group.splat(0.5)));
                    }
                }
            }
        })
    }

    /// What a white matt surface returns.
    #[inline(always)]
    fn matt<S: Simd>(&self, group: Group<S>, normal: Vectors<S>) -> Vectors<S> {
        match self.surroundings {
            Surroundings::Sky(_) => self.at.context.sky.ambient(group, normal),
            Surroundings::Cached(gathered) => gathered.matt.load(group),
        }
    }

    /// What a white metal of this `roughness` returns, if it mirrors a ray into `direction`.
    #[inline(always)]
    fn glossy<S: Simd>(&self, group: Group<S>, direction: Vectors<S>, roughness: Floats<S>) -> Vectors<S> {
        let sky = self.at.context.sky.blurred(group, direction, roughness);
        let Surroundings::Cached(gathered) = self.surroundings else { return sky };
        let around = sky.scaled(gathered.sky_share.load(group)) + gathered.bounced.load(group);
        around.lerp(gathered.matt.load(group), roughness * roughness)
    }

    /// The share of those that arrives.
    #[inline(always)]
    fn visibility<S: Simd>(&self, group: Group<S>) -> Floats<S> {
        let Surroundings::Sky(traced) = self.surroundings else { return group.splat(1.0) };
        let mapped =
            group.within(self.shaded.occluded).mask().select(self.shaded.occlusion.load(group), group.splat(1.0));
        match traced {
            Some(traced) => mapped.min(traced.load(group)),
            None => mapped,
        }
    }

    #[inline(always)]
    fn of_phong<S: Simd>(&self, group: Group<S>) -> Response<S> {
        let Shaded { bsdfs, ambient, .. } = self.shaded;
        let color = if matches!(self.surroundings, Surroundings::Sky(_)) { ambient } else { &bsdfs.diffuse.color };
        Response {
            radiance: (color.load(group) * self.matt(group, self.at.surfaces.normal.load(group)))
                .scaled(self.visibility(group)),
            mirror: bsdfs.phong.mirror.load(group),
            reflected: bsdfs.specular.albedo.load(group),
        }
    }

    #[inline(always)]
    fn of_pbr<S: Simd>(&self, group: Group<S>) -> Response<S> {
        let Self { at, shaded, .. } = *self;
        let specular = &shaded.bsdfs.specular;
        let out = at.outgoing(group);
        let mirror =
            mirrored(Outgoing { normal: specular.bent_normal(group, out), ..out }, at.surfaces.face.load(group));
        let roughness = specular.mean_roughness(group, specular.roughness.load(group));
        // Only one mirrored ray is traced, and if the clearcoat has normals of its own, that ray is the clearcoat's.
        let traced = group.within(shaded.two_normals).mask().select(group.splat(0.0), sharpness::<S>(roughness));
        // The surroundings say nothing of the inside of glass.
        let traced = group.within(in_glass(group, &shaded.bsdfs)).mask().select(group.splat(1.0), traced);
        let albedo = specular.albedo.load(group);
        let matt = self.matt(group, out.normal);
        let blurred = (albedo * self.glossy(group, mirror, roughness)).scaled(-traced + 1.0);
        let radiance = shaded.bsdfs.diffuse.color.load(group) * matt + blurred;
        let mut response = Response { radiance, mirror, reflected: albedo.scaled(traced) };
        if group.within(shaded.bsdfs.clearcoat.lanes | shaded.bsdfs.sheen.lanes | shaded.bsdfs.translucent.lanes).bits
            != 0
        {
            out_of_line!(group.simd, self.add_layers(group, matt, &mut response));
        }
        response.radiance = response.radiance.scaled(self.visibility(group));
        response
    }

    #[inline(always)]
    fn add_layers<S: Simd>(&self, group: Group<S>, matt: Vectors<S>, response: &mut Response<S>) {
        let Bsdfs { clearcoat, sheen, translucent, .. } = &self.shaded.bsdfs;
        let out = self.at.outgoing(group);
        let Response { radiance, mirror, reflected } = response;
        *radiance = (*radiance + sheen.albedo.load(group) * matt).or_else(group.within(sheen.lanes).mask(), *radiance);
        let backlit = group.within(translucent.lanes);
        if backlit.bits != 0 {
            let behind = match self.surroundings {
                Surroundings::Sky(_) => self.at.context.sky.ambient(backlit, -out.normal),
                Surroundings::Cached(gathered) => gathered.behind.load(group),
            };
            *radiance = (*radiance + translucent.color.load(group) * behind).or_else(backlit.mask(), *radiance);
        }
        let coated = group.within(clearcoat.lanes);
        if coated.bits != 0 {
            let own = mirrored(clearcoat.outgoing(group, out), self.at.surfaces.face.load(group));
            let (albedo, roughness) =
                (clearcoat.reflection.albedo.load(group), clearcoat.reflection.roughness.load(group));
            let traced = albedo.scaled(sharpness::<S>(roughness));
            *radiance =
                (*radiance + (albedo - traced) * self.glossy(coated, own, roughness)).or_else(coated.mask(), *radiance);
            *reflected = (*reflected + traced).or_else(coated.mask(), *reflected);
            *mirror = own.or_else(coated.mask(), *mirror);
        }
    }

    #[inline(always)]
    fn spawn<S: Simd>(&self, group: Group<S>, response: &Response<S>, is_phong: bool, next: &mut [&mut RayBatch; 2]) {
        let Self { at, shaded, .. } = *self;
        let glass = &shaded.bsdfs.transmission;
        let cutoff = at.context.cutoff * at.batch.share;
        let reflecting =
            group.within(group.lanes_where(response.reflected.abs().largest().simd_gt(cutoff)) | shaded.always[0]);
        let smooth = group.within(glass.lanes & !glass.rough & !glass.dispersive);
        if reflecting.bits | smooth.bits == 0 {
            return;
        }
        let point = at.surfaces.point.load(group);
        let lift = at.surfaces.face.load(group).scaled(at.surfaces.lift.load(group));
        let spread = at.batch.spread.load(group);
        let width = at.width(group);
        let turn = at.surfaces.curvature.load(group) * width;
        if reflecting.bits != 0 {
            let spread = (spread + turn * 2.0).at_most(1.0);
            let rays =
                Rays { origin: point + lift, direction: response.mirror, weight: response.reflected, width, spread };
            next[0].launch(reflecting, rays);
        }
        if smooth.bits == 0 {
            return;
        }
        let out = at.outgoing(group);
        let (weight, ratio, roughness) =
            (glass.color.load(group), glass.ratio.load(group), glass.roughness.load(group));
        let cosine = if is_phong { out.view.dot(out.normal) } else { out.facing() };
        let refracted_squared = refracted_cosine_squared::<S>(cosine, ratio);
        let is_strong = smooth.lanes_where(weight.abs().largest().simd_gt(cutoff)) | shaded.always[1];
        let direction = (-out.view).scaled(ratio) + out.normal.scaled(ratio * cosine - refracted_squared.sqrt());
        let spread = (spread * ratio + turn * (ratio - 1.0).abs() + roughness * roughness).at_most(1.0);
        let refracting = smooth.within(is_strong & smooth.lanes_where(refracted_squared.simd_ge(0.0)));
        next[1].launch(refracting, Rays { origin: point - lift, direction, weight, width, spread });
    }
}
