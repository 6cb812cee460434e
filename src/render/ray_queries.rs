//! Rays of the caller's own: closest hits and occlusion.

use super::renderer::Renderer;
use crate::geometry::lanes::PACKET;
use crate::integrator::{Hit, RayCaster};
use crate::terrain::detail::Viewer;
use crate::{Error, Result, limits};
use fearless_simd::dispatch;
use glam::{DMat3, DVec2, DVec3};
use rayon::prelude::*;

/// Rays that a thread takes at a time.
const CHUNK: usize = 16 * PACKET;
/// A scattered ray spends as long in the trees as so many of a picture's samples do.
const SAMPLES_PER_RAY: u64 = 8;

impl Renderer {
    /// The first surface that each ray meets beyond its origin, with the scene as it is in `frame`.
    ///
    /// Only shapes count: glass, cut-outs and the backs of faces stop a ray like anything else. Terrain has its full
    /// detail. A direction may have any length.
    ///
    /// # Errors
    /// If the slices differ in length, a number is not finite, a direction is zero, there is no such frame, or it is
    /// [stopped](Self::stop).
    pub fn intersect(&mut self, frame: u32, origins: &[DVec3], directions: &[DVec3]) -> Result<Vec<Option<Hit>>> {
        let is_direction = |direction: &DVec3| direction.is_finite() && *direction != DVec3::ZERO;
        check_lengths(origins, "directions", directions)?;
        check_points("origins", origins)?;
        check_each("directions", directions, is_direction, "finite, and not zero")?;
        self.cast(frame, origins, directions, |caster, origins, directions, hits| {
            dispatch!(caster.path.level, simd => caster.intersect(simd, origins, directions, hits));
        })
    }

    /// Whether any surface lies between each origin and its target, with the scene as it is in `frame`. Surfaces count
    /// as for [`Self::intersect`], but for one that an end lies on.
    ///
    /// # Errors
    /// If the slices differ in length, a number is not finite, there is no such frame, or it is [stopped](Self::stop).
    pub fn occluded(&mut self, frame: u32, origins: &[DVec3], targets: &[DVec3]) -> Result<Vec<bool>> {
        check_lengths(origins, "targets", targets)?;
        check_points("origins", origins)?;
        check_points("targets", targets)?;
        self.cast(frame, origins, targets, |caster, origins, targets, hidden| {
            dispatch!(caster.path.level, simd => caster.occluded(simd, origins, targets, hidden));
        })
    }

    /// Poses the scene, and has all threads `answer` the rays, a packet at a time.
    fn cast<T: Copy + Default + Send>(
        &mut self,
        frame: u32,
        origins: &[DVec3],
        others: &[DVec3],
        answer: impl Fn(&mut RayCaster, &[DVec3], &[DVec3], &mut [T]) + Sync,
    ) -> Result<Vec<T>> {
        const FULL_DETAIL: Viewer = Viewer {
            eye: DVec3::ZERO,
            axes: DMat3::IDENTITY,
            half_view: DVec2::ONE,
            pitch: 1.0,
            parallel: true,
            tolerance: 0.0,
        };
        self.check_frame(frame)?;
        let pipeline = &mut self.pipeline;
        self.pool.install(|| {
            pipeline.world.suit(origins.len() as u64 * SAMPLES_PER_RAY);
            pipeline.world.advance(pipeline.time_of(frame).time);
            pipeline.world.refine(&FULL_DETAIL, None);
            let mut answers: Vec<T> = rayon::iter::repeat_n(T::default(), origins.len()).collect();
            let chunks = (origins.par_chunks(CHUNK), others.par_chunks(CHUNK), answers.par_chunks_mut(CHUNK));
            chunks.into_par_iter().try_for_each_init(
                || Box::new(RayCaster::new(pipeline.plain_shading(), pipeline.setup.settings.simd)),
                |caster, (origins, others, answers)| {
                    let rays = origins.chunks(PACKET).zip(others.chunks(PACKET));
                    for ((origins, others), answers) in rays.zip(answers.chunks_mut(PACKET)) {
                        answer(caster, origins, others, answers);
                    }
                    pipeline.stop.check()
                },
            )?;
            Ok(answers)
        })
    }
}

fn check_lengths(origins: &[DVec3], name: &str, others: &[DVec3]) -> Result<()> {
    if origins.len() == others.len() {
        return Ok(());
    }
    Err(Error::Setting(format!("there are {} origins but {} {name}", origins.len(), others.len())))
}

fn check_points(name: &str, points: &[DVec3]) -> Result<()> {
    let is_point = |point: &DVec3| point.abs().cmple(DVec3::splat(limits::COORDINATE)).all();
    check_each(name, points, is_point, "finite, and within 1e15")
}

fn check_each(name: &str, vectors: &[DVec3], is_sound: impl Fn(&DVec3) -> bool, rule: &str) -> Result<()> {
    match vectors.iter().position(|vector| !is_sound(vector)) {
        Some(index) => Err(Error::Setting(format!("{name}[{index}] must be {rule}, not {}", vectors[index]))),
        None => Ok(()),
    }
}
