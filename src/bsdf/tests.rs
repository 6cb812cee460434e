//! Each lobe against its own density, against itself with the directions swapped, and in a white furnace.

use super::{Bsdfs, Fresnel, Glass, Lobes, Outgoing, iridescence};
use crate::SimdPath;
use crate::geometry::lanes::{Floats, Group, groups};
use crate::geometry::{V3, Vectors};
use fearless_simd::{dispatch, prelude::*};
use glam::{Vec2, Vec3};
use std::f32::consts::TAU;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Lobe {
    Diffuse,
    Translucent,
    Metal,
    Brushed,
    Clearcoat,
    Sheen,
    /// With the ratio of the refractive indices; 1 is a sheet.
    Glass(f32),
}

const LOBES: [Lobe; 9] = [
    Lobe::Diffuse,
    Lobe::Translucent,
    Lobe::Metal,
    Lobe::Brushed,
    Lobe::Clearcoat,
    Lobe::Sheen,
    Lobe::Glass(1.0),
    Lobe::Glass(1.0 / 1.5),
    Lobe::Glass(1.5),
];

/// One white lobe, about +Z.
struct Case {
    lobe: Lobe,
    view: Vec3,
    bsdfs: Box<Bsdfs>,
}

/// Runs `$work` with one lane's group.
macro_rules! in_one_lane {
    ($group:ident => $work:expr) => {
        dispatch!(SimdPath::best().level, simd => {
            let $group = groups(simd, 1).next().unwrap();
            $work
        })
    };
}

fn first<S: Simd>(_: Group<S>, vectors: Vectors<S>) -> Vec3 {
    Vec3::new(vectors.x[0], vectors.y[0], vectors.z[0])
}

fn outgoing<S: Simd>(group: Group<S>, view: Vec3) -> Outgoing<S> {
    Outgoing { view: V3::splat(group.simd, view), normal: V3::splat(group.simd, Vec3::Z) }
}

fn direction(height: f32, turns: f32) -> Vec3 {
    (Vec2::from_angle(turns * TAU) * (1.0 - height * height).sqrt()).extend(height)
}

impl Case {
    fn new(lobe: Lobe, roughness: f32, view: Vec3) -> Self {
        let mut bsdfs = Box::<Bsdfs>::default();
        in_one_lane!(group => set(&mut bsdfs, group, lobe, group.splat(roughness), outgoing(group, view)));
        Self { lobe, view, bsdfs }
    }

    /// The direction and the weight.
    fn sample(&self, [u, v]: [f32; 2]) -> (Vec3, f32) {
        in_one_lane!(group => {
            let point = [group.splat(u), group.splat(v)];
            let scattered = self.bsdfs.sample(group, outgoing(group, self.view), group.splat(0.5), point);
            (first(group, scattered.direction), scattered.weight.x[0])
        })
    }

    /// The value and the density.
    fn evaluate(&self, toward: Vec3) -> (f32, f32) {
        in_one_lane!(group => {
            let (out, toward) = (outgoing(group, self.view), V3::splat(group.simd, toward));
            let density = match self.lobe {
                Lobe::Glass(_) => self.bsdfs.transmission.evaluate(group, out, toward).1,
                _ => self.bsdfs.density(group, out, toward),
            };
            (self.bsdfs.evaluate(group, out, toward, Lobes::All).x[0], density[0])
        })
    }

    /// Samples on a lattice that is moved by a seeded amount.
    fn samples(&self) -> impl Iterator<Item = (Vec3, f32)> {
        let shift = fastrand::Rng::with_seed(self.view.z.to_bits().into()).f32();
        let point = move |number: u32| [number as f32 + shift, (number * 2584 % SAMPLES) as f32 + shift];
        (0..SAMPLES).map(move |number| self.sample(point(number).map(|at| at / (SAMPLES as f32 + 1e-3))))
    }
}

const SAMPLES: u32 = 4181;

fn set<S: Simd>(bsdfs: &mut Bsdfs, group: Group<S>, lobe: Lobe, roughness: Floats<S>, out: Outgoing<S>) {
    let one = group.splat(1.0);
    let white = V3::grey(one);
    match lobe {
        Lobe::Diffuse => bsdfs.diffuse.set(group, white),
        Lobe::Translucent => bsdfs.translucent.set(group, white),
        Lobe::Metal | Lobe::Brushed => {
            if lobe == Lobe::Brushed {
                bsdfs.specular.stretch(group, V3::splat(group.simd, Vec3::X), roughness, group.splat(0.7));
            }
            let albedo = bsdfs.specular.albedo_at(group, out.facing(), roughness);
            bsdfs.specular.set(group, white, Fresnel { f0: white, f90: white }, roughness, albedo);
        }
        Lobe::Clearcoat => drop(bsdfs.clearcoat.set(group, out, white, one, roughness)),
        Lobe::Sheen => drop(bsdfs.sheen.set(group, out, white, white, roughness)),
        Lobe::Glass(ratio) => {
            let glass = Glass { roughness, ratio: group.splat(ratio), dispersion: group.splat(0.0) };
            bsdfs.transmission.set_glass(group, glass);
            bsdfs.transmission.color.store(group, white);
        }
    }
}

#[test]
fn samples_follow_their_density_and_weigh_value_over_density() {
    /// Bins along the height and around, and steps of the integral along each side of one.
    const BINS: usize = 6;
    const STEPS: usize = 24;
    for lobe in LOBES {
        for view in [direction(0.85, 0.1), direction(0.35, 0.7)] {
            let case = Case::new(lobe, 0.7, view);
            let mut surplus = [[0.0; BINS]; BINS];
            for (toward, weight) in case.samples().filter(|&(_, weight)| weight > 0.0) {
                let turns = Vec2::X.angle_to(toward.truncate()) / TAU + 0.5;
                let [row, column] = [toward.z / 2.0 + 0.5, turns].map(|at| ((at * BINS as f32) as usize).min(BINS - 1));
                surplus[row][column] += 1.0 / SAMPLES as f32;
                let (value, density) = case.evaluate(toward);
                assert!((value / density - weight).abs() < 0.01 * weight + 1e-3, "{lobe:?} toward {toward}");
            }
            let side = BINS * STEPS;
            for (row, column) in (0..side * side).map(|step| (step / side, step % side)) {
                let [height, turns] = [row, column].map(|at| (at as f32 + 0.5) / side as f32);
                let (_, density) = case.evaluate(direction(2.0 * height - 1.0, turns - 0.5));
                surplus[row / STEPS][column / STEPS] -= 4.0 * density / (side * side) as f32;
            }
            let worst = surplus.as_flattened().iter().fold(0.0_f32, |worst, share| worst.max(share.abs()));
            assert!(worst < 0.012, "{lobe:?} from {view}: a bin is off by {worst} of the samples");
        }
    }
}

/// Making up for later bounces goes by the view alone, so it is taken out.
#[test]
fn lobes_are_reciprocal() {
    let mut random = fastrand::Rng::with_seed(17);
    for lobe in LOBES {
        for _ in 0..50 {
            let roughness = 0.5 + random.f32() / 2.0;
            let [a, b] = [(); 2].map(|()| direction(0.3 + 0.7 * random.f32(), random.f32()));
            let bsdf = |lobe: Lobe, view: Vec3, toward: Vec3| {
                let case = Case::new(lobe, roughness, view);
                let single = in_one_lane!(group => {
                    single_scattering(&case.bsdfs, group, view.z, roughness)
                });
                let gain = match lobe {
                    Lobe::Metal | Lobe::Brushed | Lobe::Glass(1.0) => single.recip(),
                    Lobe::Clearcoat => 1.0 + 0.04 * (single.recip() - 1.0),
                    // Radiance is not scaled as it enters a solid, as it would be scaled back on its way out.
                    Lobe::Glass(ratio) => ratio.recip(),
                    _ => 1.0,
                };
                let is_through = matches!(lobe, Lobe::Glass(_) | Lobe::Translucent);
                case.evaluate(if is_through { toward.with_z(-toward.z) } else { toward }).0 / toward.z / gain
            };
            let reversed = if let Lobe::Glass(ratio) = lobe { Lobe::Glass(ratio.recip()) } else { lobe };
            let (there, back) = (bsdf(lobe, a, b), bsdf(reversed, b, a));
            assert!((there - back).abs() <= 2e-3 * there + 1e-5, "{lobe:?}, {a} and {b}: {there} and {back}");
        }
    }
}

fn single_scattering<S: Simd>(bsdfs: &Bsdfs, group: Group<S>, facing: f32, roughness: f32) -> f32 {
    bsdfs.specular.albedo_at(group, group.splat(facing), group.splat(roughness)).single[0]
}

#[test]
fn no_lobe_returns_more_than_it_gets_and_white_metal_returns_nearly_all() {
    for lobe in LOBES {
        for roughness in [0.0, 0.15, 0.3, 0.6, 1.0] {
            for view in [direction(1.0, 0.0), direction(0.6, 0.0), direction(0.3, 0.25), direction(0.1, 0.6)] {
                let case = Case::new(lobe, roughness, view);
                let returned = case.samples().map(|(_, weight)| weight).sum::<f32>() / SAMPLES as f32;
                let at = format!("{lobe:?} of roughness {roughness} from {view} returns {returned}");
                assert!(returned <= 1.001, "{at}");
                assert!(returned >= 0.95 || !matches!(lobe, Lobe::Metal | Lobe::Diffuse | Lobe::Glass(1.0)), "{at}");
                // A layer must take from the ones below all that it returns.
                let taken = match lobe {
                    Lobe::Clearcoat => case.bsdfs.clearcoat.reflection.albedo.lane(0).x,
                    Lobe::Sheen => case.bsdfs.sheen.albedo.lane(0).x,
                    _ => continue,
                };
                assert!((returned - taken).abs() < 0.03, "{at}, and takes {taken}");
            }
        }
    }
}

#[test]
fn a_film_of_a_quarter_wave_takes_away_the_reflection() {
    // Glass of index 1.5 under the root of that, as on a camera's lens.
    let ior = 1.5_f32.sqrt();
    let green = |nanometres: f32| {
        in_one_lane!(group => {
            let f0 = V3::grey(group.splat(0.04));
            iridescence::reflectance(group, group.splat(1.0), f0, group.splat(ior), group.splat(nanometres)).y[0]
        })
    };
    assert!((green(0.0) - 0.04).abs() < 1e-3, "{}", green(0.0));
    assert!(green(550.0 / 4.0 / ior) < 0.002, "{}", green(550.0 / 4.0 / ior));
    assert!((green(550.0 / 2.0 / ior) - 0.04).abs() < 0.004, "{}", green(550.0 / 2.0 / ior));
}
