//! The elevation of the horizon in one direction.
//!
//! Flat facets cut across a hollow, which from close by would raise its horizon by several degrees. So where the ray
//! crosses an edge above its cell, the distance is interpolated between the edge's ends, as the height is.

use super::ground::Ground;
use super::packet::{Lanes, Packet, Sample, Search, Seeds, WallSample, search_all};
use super::stretches::{Extent, Stretches, Visitor};
use crate::portable::Portable;
use crate::terrain::shade::ray::Ray;
use crate::terrain::{HeightField, Region, ShadeSettings, Sun};
use crate::{Error, Result};
use fearless_simd::prelude::*;
use glam::DVec2;
use rayon::prelude::*;
use std::ops::Range;

/// A rise below any ground's, and above a void's.
const NO_GROUND: f32 = -1e12;
/// The directions that the sky-view factor is summed over.
const SKY_DIRECTIONS: u32 = 72;

/// A height field that is ready to give its horizons.
pub struct Horizons<'a> {
    ground: Ground<'a>,
    curvature: bool,
    pool: rayon::ThreadPool,
}

impl HeightField {
    /// Prepares to find horizons. Of the settings, only the curvature and the threads count.
    ///
    /// # Errors
    /// If the threads are out of range, or cannot be started.
    pub fn horizons(&self, settings: &ShadeSettings) -> Result<Horizons<'_>> {
        crate::memory::check_raster(self.size(), 14, "finding the horizons")?;
        let pool = crate::threads::pool(settings.threads)?;
        Ok(Horizons { ground: pool.install(|| Ground::new(self)), curvature: settings.curvature, pool })
    }
}

impl Horizons<'_> {
    /// For each cell, north row first, the horizon's elevation in degrees toward an azimuth from the grid's north.
    /// It is negative where the ground only falls away, 0 where there is no ground that way, and NaN in a void.
    ///
    /// # Errors
    /// If the azimuth is not finite.
    pub fn toward(&self, azimuth_degrees: f64) -> Result<Vec<f32>> {
        self.pool.install(|| {
            let mut values = self.tangents(azimuth_degrees, self.ground.window)?;
            values.par_iter_mut().for_each(|value| *value = value.portable_atan().to_degrees());
            Ok(values)
        })
    }

    /// The same at one column and row, in so many `directions` clockwise from the grid's north.
    ///
    /// # Errors
    /// If the cell is outside the field.
    pub fn around(&self, cell: [usize; 2], directions: u32) -> Result<Vec<f32>> {
        let window = self.ground.window;
        if (0..2).any(|axis| cell[axis] >= window.size[axis]) {
            return Err(Error::NotInScene(format!("the cell {}, {} is outside the raster", cell[0], cell[1])));
        }
        let region = Region { first: [0, 1].map(|axis| window.first[axis] + cell[axis]), size: [1; 2] };
        let elevation = |azimuth: f64| Ok(self.tangents(azimuth, region)?[0].portable_atan().to_degrees());
        let azimuths: Vec<_> = Self::azimuths(directions).collect();
        self.pool.install(|| azimuths.into_par_iter().map(elevation).collect())
    }

    /// So many `directions` in degrees, evenly spaced from 0.
    pub fn azimuths(directions: u32) -> impl Iterator<Item = f64> {
        (0..directions).map(move |direction| 360.0 * f64::from(direction) / f64::from(directions))
    }

    /// For each cell, the mean of the squared cosine of its horizon, where that is above the level.
    pub(in crate::terrain) fn sky_view(&self, progress: impl Fn(f64) + Sync) -> Result<Vec<f32>> {
        self.pool.install(|| {
            let window = self.ground.window;
            let mut sums = vec![0.0; window.size[0] * window.size[1]];
            for (done, azimuth) in (1..).zip(Self::azimuths(SKY_DIRECTIONS)) {
                sums.par_iter_mut().zip(self.tangents(azimuth, window)?).for_each(|(sum, tangent)| {
                    *sum += if tangent <= 0.0 { 1.0 } else { (1.0 + tangent * tangent).recip() };
                });
                progress(f64::from(done) / f64::from(SKY_DIRECTIONS));
            }
            sums.iter_mut().for_each(|sum| *sum /= SKY_DIRECTIONS as f32);
            Ok(sums)
        })
    }

    fn tangents(&self, azimuth_degrees: f64, region: Region) -> Result<Vec<f32>> {
        let level = Sun { azimuth_degrees, elevation_degrees: 0.0 };
        let ray = Ray::toward(level, self.ground.field.cell_metres(), self.curvature);
        let ray = ray.ok_or_else(|| Error::Setting("an azimuth must be finite".into()))?;
        let mut tangents = vec![f32::NAN; region.size[0] * region.size[1]];
        search_all(&self.ground, region, &Profile::new(&self.ground, ray), &mut tangents);
        Ok(tangents)
    }
}

/// The points of the ground along one ray.
struct Profile {
    ray: Ray,
    step_metres: f32,
    stretches: Stretches,
    /// From step 1 on.
    steps: Vec<Step>,
    /// Each with its distance as a share of the interpolated one.
    samples: Vec<(Sample, f32)>,
    walls: Vec<WallSample>,
}

struct Step {
    samples: Range<usize>,
    walls: Range<usize>,
    /// What the earth's curve adds to the rise.
    bias: f32,
}

impl Profile {
    fn new(ground: &Ground, ray: Ray) -> Self {
        let metres = |[right, down]: [isize; 2]| DVec2::new(right as f64, down as f64) * ground.field.cell_metres();
        let step_metres = (metres(ray.offset(1, 0)) + metres(ray.offset(0, 1)) * ray.drift).length();
        let mut steps = Vec::new();
        let mut samples = Vec::new();
        let mut walls = Vec::new();
        let mut extents = Vec::new();
        for number in 1..ground.field.size()[ray.axis] as isize {
            let [first_sample, first_wall] = [samples.len(), walls.len()];
            let bias = (-ray.bend * number as f64) as f32;
            let mut extent = Extent::EMPTY;
            for crossing in ray.crossings(number) {
                let [start, end] = crossing.ends.map(|end| metres(end).length() / step_metres);
                let interpolated = (start + (end - start) * crossing.share).max(crossing.along);
                if !crossing.needs_wall {
                    let share = (crossing.along / interpolated) as f32;
                    samples.push((Sample::new(ground, &crossing, crossing.along), share));
                } else if ground.has_walls() {
                    let sample = Sample::new(ground, &crossing, interpolated);
                    walls.push(WallSample { square: ground.offset(crossing.square()), sample });
                }
                for distance in [crossing.along, interpolated] {
                    extent = extent.union(Extent::of_edge(crossing.ends, distance.recip() as f32, bias));
                }
            }
            steps.push(Step { samples: first_sample..samples.len(), walls: first_wall..walls.len(), bias });
            extents.push(extent);
        }
        Self {
            ray,
            step_metres: step_metres as f32,
            stretches: Stretches::new(ground, &extents),
            steps,
            samples,
            walls,
        }
    }
}

/// The greatest rise so far, and its step.
struct Highest<'a, S: Simd> {
    packet: &'a Packet<'a, S>,
    profile: &'a Profile,
    rise: Lanes<S>,
    step: Lanes<S>,
}

impl<S: Simd> Visitor<S> for Highest<'_, S> {
    #[inline(always)]
    fn floor(&self) -> Lanes<S> {
        self.rise
    }

    #[inline(always)]
    fn visit(&mut self, steps: Range<usize>) {
        for number in steps {
            let step = &self.profile.steps[number - 1];
            let mut rise = self.packet.splat(f32::NEG_INFINITY);
            for (sample, share) in &self.profile.samples[step.samples.clone()] {
                let straight = self.packet.rise(sample);
                rise = rise.max(straight.min(straight * *share));
            }
            let rise = self.packet.over_walls(rise, &self.profile.walls[step.walls.clone()]) + step.bias;
            self.step = rise.simd_gt(self.rise).select(self.packet.splat(number as f32), self.step);
            self.rise = self.rise.max(rise);
        }
    }
}

impl Search for Profile {
    type State = Seeds;

    #[inline(always)]
    fn run<S: Simd>(&self, packet: &Packet<S>, seeds: &mut Seeds, _: usize, tangents: &mut [f32]) {
        let last = packet.last_step(&[self.ray; 2]);
        let rise = packet.live.select(packet.splat(NO_GROUND), packet.splat(f32::INFINITY));
        let mut highest = Highest { packet, profile: self, rise, step: packet.splat(0.0) };
        for step in seeds.steps(last) {
            highest.visit(step..step + 1);
        }
        self.stretches.walk(packet, last, &mut highest);
        *seeds = Seeds(highest.step.to_array());
        let found = highest.rise.simd_gt(NO_GROUND).select(highest.rise / self.step_metres, packet.splat(0.0));
        let found = packet.live.select(found, packet.splat(f32::NAN)).to_array();
        tangents.copy_from_slice(&found[..tangents.len()]);
    }
}
