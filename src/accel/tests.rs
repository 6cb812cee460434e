//! Seeded property tests of the trees, on every SIMD path that the machine can run.

use super::query::Query;
use super::*;
use crate::geometry::lanes::{Lanes, PACKET, each, groups};
use crate::geometry::triangle::{self, Crossing, Shear};
use crate::geometry::{Extent, Packet, Quadric, QuadricKind, SimdPath, V3};
use fastrand::Rng;
use fearless_simd::{dispatch, f32x4, prelude::*};
use glam::{DAffine3, DQuat, Vec3};

/// Every third primitive is a transmissive surface, each with a density of its own.
struct Striped;

fn transmits(id: usize) -> bool {
    id.is_multiple_of(3)
}

impl Transmittance for Striped {
    fn density(&self, instance: u32, primitive: u32) -> Option<Vec3> {
        primitive.is_multiple_of(2).then(|| Vec3::new(65536.0, (primitive * 7) as f32, (instance * 13) as f32))
    }

    fn density_at(&self, instance: u32, primitive: u32, _: [f32; 2]) -> Option<Vec3> {
        Some(Vec3::new(65536.0, (primitive * 7) as f32, (instance * 13) as f32))
    }
}

fn point(rng: &mut Rng) -> Vec3 {
    Vec3::new(rng.f32(), rng.f32(), rng.f32()) * 2.0 - 1.0
}

fn map(rng: &mut Rng, size: f32, around: Vec3) -> DAffine3 {
    let rotation = DQuat::from_scaled_axis((point(rng) * 3.0).as_dvec3());
    let scale = point(rng).map(|factor| factor + 0.2_f32.copysign(factor)) * size;
    DAffine3::from_scale_rotation_translation(scale.as_dvec3(), rotation, around.as_dvec3())
}

/// Triangles of all sizes: slivers, axis-aligned ones that overlap in one plane, copies and gaps.
fn soup(rng: &mut Rng, count: usize, size: f32, middle: Vec3) -> Vec<Triangle> {
    let mut all: Vec<Triangle> = Vec::new();
    for _ in 0..count {
        let center = point(rng);
        let reach = 0.6 * rng.f32().powi(2) + 0.02;
        let [a, b, c] = [(); 3].map(|()| center + point(rng) * reach);
        let corners = match rng.u32(..10) {
            0 => [a, b, a.lerp(b, 0.5) + point(rng) * 1e-4],
            1 | 2 => [a, b, c].map(|corner| corner.with_y((center.y * 2.0).round() / 2.0)),
            _ => [a, b, c],
        };
        all.push(match rng.u32(..20) {
            0 => None,
            1 if !all.is_empty() => all[rng.usize(..all.len())],
            _ => Some(corners.map(|corner| middle + corner * size)),
        });
    }
    all
}

fn triangle_blas(triangles: &[Triangle]) -> Blas {
    // Both builders get their turn.
    let effort = if triangles.first().is_some_and(|first| first.is_some_and(|[a, ..]| a.x.to_bits() % 2 == 0)) {
        Effort::Quick
    } else {
        Effort::Thorough
    };
    Blas::new(Primitives::Triangles { count: triangles.len(), corners: &|id| triangles[id] }, &transmits, effort)
}

fn quadrics(rng: &mut Rng, count: usize, size: f32, middle: Vec3) -> Vec<Quadric> {
    let quadric = |_| {
        let taper = rng.choice([0.0, 0.5, -0.2]).unwrap();
        let cone = QuadricKind::Cone { waist: 1.0 - f32::abs(taper), taper, capped: rng.bool() };
        let kind = rng.choice([QuadricKind::Sphere, cone]).unwrap();
        let center = middle + point(rng) * size;
        Quadric::new(kind, map(rng, 0.15 * size, center)).unwrap()
    };
    (0..count).map(quadric).collect()
}

/// Rays that are coherent, scattered, along an axis or converging, in some or all lanes.
fn rays(rng: &mut Rng, size: f32, middle: Vec3) -> (Packet, Lanes) {
    let mut packet = Packet::default();
    let from = point(rng) * rng.choice([1.0, 1.0, 50.0]).unwrap();
    let to = point(rng);
    let kind = rng.u32(..4);
    let spread = rng.choice([0.01, 0.3, 1.0]).unwrap();
    let axis = rng.choice([Vec3::X, Vec3::NEG_Y, Vec3::Z, Vec3::new(1.0, 0.0, -1.0)]).unwrap();
    for lane in 0..PACKET {
        let near = to + point(rng) * spread;
        let (start, end) = match kind {
            0 => (from, near),
            1 => (point(rng), near),
            2 => ((near * 4.0).round() / 4.0 - axis, (near * 4.0).round() / 4.0 + axis),
            _ => (near, from),
        };
        packet.origin.set_lane(lane, middle + start * size);
        packet.direction.set_lane(lane, (end - start) * size);
    }
    packet.extent = if rng.bool() { Extent::Segment } else { Extent::Unbounded };
    (packet, if rng.bool() { Lanes::MAX } else { rng.u64(..) & rng.u64(..) })
}

/// A two-level tree, and each of its BLASes' triangles.
struct Fixture {
    tree: TwoLevel,
    triangles: Vec<Vec<Triangle>>,
}

impl Fixture {
    fn of(triangles: Vec<Triangle>) -> Self {
        Self {
            tree: TwoLevel::new(vec![triangle_blas(&triangles)], vec![Instance::direct(0, false)], Accel::Bvh),
            triangles: vec![triangles],
        }
    }

    /// Both kinds of BLAS, each in world space and instanced, static and moving.
    fn random(rng: &mut Rng, size: f32, middle: Vec3) -> Self {
        let count = rng.choice([1, 5, 400]).unwrap();
        let triangles = vec![soup(rng, count, size, middle), soup(rng, 60, 1.0, Vec3::ZERO), Vec::new(), Vec::new()];
        let mut blases = vec![triangle_blas(&triangles[0]), triangle_blas(&triangles[1])];
        for (count, size, middle) in [(30, size, middle), (5, 1.0, Vec3::ZERO)] {
            blases.push(Blas::new(
                Primitives::Quadrics(quadrics(rng, count, size, middle)),
                &transmits,
                Effort::Thorough,
            ));
        }
        let mut instances = vec![Instance::direct(0, false), Instance::direct(2, false)];
        for _ in 0..24 {
            let mut instance = Instance::direct(rng.choice([1, 3]).unwrap(), rng.bool());
            let center = middle + point(rng) * size;
            instance.place(Some(map(rng, 0.3 * size, center)));
            instances.push(instance);
        }
        Self { tree: TwoLevel::new(blases, instances, Accel::Bvh), triangles }
    }

    fn with_kd_trees(self) -> Self {
        let Self { tree: TwoLevel { mut blases, instances, .. }, triangles } = self;
        for (blas, triangles) in blases.iter_mut().zip(&triangles) {
            blas.plant_kd(&|id| triangles[id], &|id| id as u32 / 20);
        }
        Self { tree: TwoLevel::new(blases, instances, Accel::Kd), triangles }
    }

    /// Tests each ray against every primitive.
    #[inline(always)]
    fn brute_force<S: Simd>(&self, simd: S, outer: &mut Packet, lanes: Lanes, query: &mut impl Query) {
        let lanes = outer.prepare(simd, lanes);
        for (instance, Instance { blas, placement, .. }) in (0..).zip(&self.tree.instances) {
            let mut packet = outer.clone();
            if let Some(placement) = placement {
                packet.enter(simd, outer, lanes, &placement.entry);
            }
            let target = |id: usize| Target { instance, primitive: id as u32, transmits: transmits(id) };
            for lane in each(lanes) {
                let order = triangle::axes(packet.axis_of(lane));
                let turned = |v: Vec3| V3::<f32x4<S>>::splat(simd, order.map(|axis| v[axis]));
                let direction = packet.direction.lane(lane);
                let per_z = 1.0 / packet.direction.lane(lane)[order[2]];
                let slope = V3::splat(simd, [direction[order[0]] * per_z, direction[order[1]] * per_z, per_z]);
                let ray = Shear { origin: turned(packet.origin.lane(lane)), slope };
                for (id, corners) in self.triangles[*blas as usize].iter().enumerate() {
                    let Some([a, b, c]) = *corners else { continue };
                    if let Some(hit) =
                        triangle::cross(&ray, [turned(a), turned(b), turned(c)], 1).filter(|hit| hit.bits == 1)
                    {
                        query.offer(lane, [hit.distance[0], hit.u[0], hit.v[0]], target(id));
                    }
                }
            }
            for (id, quadric) in self.tree.blas_of(instance).quadrics().iter().enumerate() {
                for group in groups(simd, lanes) {
                    for passage in quadric.passages(simd, packet.origin.load(group), packet.direction.load(group)) {
                        let bits = group.bits & passage.exists.to_bitmask();
                        query.offer_group(
                            group,
                            Crossing { bits, distance: passage.distance, u: passage.cap, v: passage.cap },
                            target(id),
                        );
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn ask<S: Simd>(&self, simd: S, packet: &Packet, lanes: Lanes, use_tree: bool) -> Vec<Answer> {
        let mut nearest = Nearest::default();
        let mut occlusion = Occlusion::new(&Striped);
        nearest.reset();
        occlusion.reset(lanes, if packet.extent == Extent::Segment { 1.0 } else { f32::MAX });
        let mut endless = packet.clone();
        let mut packet = packet.clone();
        endless.extent = Extent::Unbounded;
        if use_tree {
            self.tree.trace(simd, &mut endless, lanes, &mut nearest, &mut Packet::default());
            self.tree.trace(simd, &mut packet, lanes, &mut occlusion, &mut Packet::default());
        } else {
            self.brute_force(simd, &mut endless, lanes, &mut nearest);
            self.brute_force(simd, &mut packet, lanes, &mut occlusion);
        }
        let mut light = [None; PACKET];
        for group in groups(simd, occlusion.clear) {
            let passed = occlusion.transmitted(group);
            each(group.bits).for_each(|at| light[group.first + at] = Some([passed.x[at], passed.y[at], passed.z[at]]));
        }
        let hit = |lane: usize| {
            let found = nearest.found >> lane & 1 != 0;
            found.then(|| Hit {
                id: (nearest.instance[lane], nearest.primitive[lane]),
                at: [nearest.distance[lane], nearest.u[lane], nearest.v[lane]],
            })
        };
        each(lanes).map(|lane| Answer { hit: hit(lane), light: light[lane] }).collect()
    }

    fn answers(&self, path: SimdPath, (packet, lanes): &(Packet, Lanes), use_tree: bool) -> Vec<Answer> {
        dispatch!(path.level, simd => self.ask(simd, packet, *lanes, use_tree))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Hit {
    id: (i32, i32),
    /// Distance, u and v.
    at: [f32; 3],
}

#[derive(Debug, PartialEq)]
struct Answer {
    hit: Option<Hit>,
    /// `None` if the ray is blocked.
    light: Option<[f32; 3]>,
}

/// Sizes and places: tiny, ordinary, huge, and far from the origin.
const SITES: [(f32, Vec3); 4] =
    [(1e-4, Vec3::ZERO), (1.0, Vec3::ZERO), (1e4, Vec3::ZERO), (1.0, Vec3::new(3e3, -2e3, 1e3))];

#[test]
fn both_trees_agree_with_brute_force_bit_for_bit() {
    let mut hits = 0;
    let mut misses = 0;
    let mut dimmed = 0;
    for seed in 0..24 {
        let rng = &mut Rng::with_seed(seed);
        let (size, middle) = SITES[seed as usize % SITES.len()];
        let with_kd = Fixture::random(&mut rng.clone(), size, middle).with_kd_trees();
        let fixture = Fixture::random(rng, size, middle);
        for _ in 0..30 {
            let rays = rays(rng, size, middle);
            let truth = fixture.answers(SimdPath::best(), &rays, false);
            for path in SimdPath::available() {
                assert_eq!(fixture.answers(path, &rays, true), truth, "seed {seed} on {path}");
                assert_eq!(with_kd.answers(path, &rays, true), truth, "kd, seed {seed} on {path}");
            }
            hits += truth.iter().filter(|answer| answer.hit.is_some()).count();
            misses += truth.iter().filter(|answer| answer.hit.is_none()).count();
            dimmed += truth.iter().filter(|answer| answer.light.is_some_and(|light| light[0] < 1.0)).count();
        }
    }
    assert!(
        hits.min(misses).min(dimmed) > 1000,
        "the cases are too tame: {hits} hits, {misses} misses, {dimmed} dimmed"
    );
}

/// The truth here is Cramer's rule in double precision, which shares nothing with the tracer.
#[test]
fn hits_are_where_double_precision_puts_them() {
    let rng = &mut Rng::with_seed(1);
    let mut compared = 0;
    let fixture = Fixture::of(soup(rng, 200, 1.0, Vec3::ZERO));
    for _ in 0..100 {
        let rays = rays(rng, 1.0, Vec3::ZERO);
        for (lane, answer) in each(rays.1).zip(fixture.answers(SimdPath::best(), &rays, true)) {
            let origin = rays.0.origin.lane(lane).as_dvec3();
            let direction = rays.0.direction.lane(lane).as_dvec3();
            let solve = |corners: &[Vec3; 3]| {
                let [a, b, c] = corners.map(|corner| corner.as_dvec3());
                glam::DMat3::from_cols(-direction, b - a, c - a).try_inverse().map(|inverse| inverse * (origin - a))
            };
            let nearest = |slack: f64| {
                let solutions = fixture.triangles[0].iter().flatten().filter_map(solve);
                solutions
                    .filter(|s| s.min_element() > slack && s.y + s.z < 1.0 - slack)
                    .map(|s| s.x)
                    .fold(f64::INFINITY, f64::min)
            };
            let ours = answer.hit.map_or(f64::INFINITY, |hit| hit.at[0].into());
            // Rays that graze an edge may go either way.
            if nearest(0.05) == nearest(-0.05) {
                assert!(ours == nearest(0.0) || (ours - nearest(0.0)).abs() < 1e-4, "{ours} against {}", nearest(0.0));
                compared += usize::from(ours.is_finite());
            }
        }
    }
    assert!(compared > 500, "{compared}");
}

#[test]
fn a_refitted_tree_agrees_with_a_new_one() {
    let mut rebuilds = 0;
    for seed in 0..8 {
        let rng = &mut Rng::with_seed(seed);
        let mut triangles = soup(rng, 300, 1.0, Vec3::ZERO);
        let mut blases = vec![triangle_blas(&triangles)];
        for (step, jolt) in [0.002, 0.002, 0.05, 1.5, 0.002, 0.0].into_iter().enumerate() {
            for triangle in &mut triangles {
                let shift = point(rng) * jolt;
                *triangle = triangle.map(|corners| corners.map(|corner| corner + shift + point(rng) * 0.002));
            }
            // One vanishes, and in the last step one appears.
            triangles[step] = None;
            if jolt == 0.0 {
                triangles.iter_mut().for_each(|triangle| *triangle = triangle.or(Some([Vec3::X, Vec3::Y, point(rng)])));
            }
            rebuilds += usize::from(blases[0].deform(triangles.len(), &|id| triangles[id], &transmits));
            let refitted = Fixture {
                tree: TwoLevel::new(blases, vec![Instance::direct(0, true)], Accel::Bvh),
                triangles: Vec::new(),
            };
            let rebuilt = Fixture::of(triangles.clone());
            for (path, rays) in
                SimdPath::available().into_iter().cycle().take(24).map(|path| (path, rays(rng, 1.0, Vec3::ZERO)))
            {
                assert_eq!(
                    refitted.answers(path, &rays, true),
                    rebuilt.answers(path, &rays, true),
                    "seed {seed} on {path}"
                );
            }
            blases = refitted.tree.blases;
        }
    }
    assert!((16..=24).contains(&rebuilds), "small moves should refit, and large ones rebuild");
}

/// A convex, closed mesh: an octahedron whose faces are cut into `cuts` squared triangles, and blown
/// up to a ball if `round`.
fn closed_mesh(cuts: i32, round: bool, place: impl Fn(Vec3) -> Vec3) -> Vec<[Vec3; 3]> {
    let mut triangles = Vec::new();
    for octant in 0..8 {
        let sign = Vec3::from([1, 2, 4].map(|bit| if octant & bit == 0 { 1.0 } else { -1.0 }));
        let corner = |(i, j): (i32, i32)| {
            let p = Vec3::new(i as f32, j as f32, (cuts - i - j) as f32) * sign;
            place(if round { p.normalize() } else { p / cuts as f32 })
        };
        for (i, j) in (0..cuts).flat_map(|i| (0..cuts - i).map(move |j| (i, j))) {
            triangles.push([(i, j), (i + 1, j), (i, j + 1)].map(corner));
            triangles.extend((i + j + 1 < cuts).then(|| [(i + 1, j), (i + 1, j + 1), (i, j + 1)].map(corner)));
        }
    }
    triangles
}

#[test]
fn no_ray_leaks_from_a_closed_mesh_and_its_wall_counts_once() {
    for seed in 0..16 {
        let rng = &mut Rng::with_seed(seed);
        let (size, middle) = SITES[seed as usize % SITES.len()];
        // Unturned, its edges and vertices lie exactly on the rays.
        let turn = if seed < 8 { DAffine3::IDENTITY } else { map(rng, 1.0, Vec3::ZERO) };
        let place = |p: Vec3| middle + turn.transform_point3(p.as_dvec3()).as_vec3() * size;
        let triangles = closed_mesh(8, seed / 4 % 2 == 0, place);
        let blas = Blas::new(
            Primitives::Triangles { count: triangles.len(), corners: &|id| Some(triangles[id]) },
            &|_| true,
            Effort::Quick,
        );
        let fixture = Fixture {
            tree: TwoLevel::new(vec![blas], vec![Instance::direct(0, false)], Accel::Bvh),
            triangles: Vec::new(),
        };
        for some in triangles.chunks(PACKET / 4) {
            let mut packet = Packet::default();
            let from = place(if rng.bool() { Vec3::ZERO } else { point(rng) * 0.1 });
            let targets = some.iter().flat_map(|&[a, b, c]| [a, a.midpoint(b), b.lerp(c, rng.f32()), c]);
            for (lane, target) in targets.enumerate() {
                packet.origin.set_lane(lane, from);
                packet.direction.set_lane(lane, target - from);
            }
            for (path, lanes) in
                SimdPath::available().into_iter().flat_map(|path| [(path, Lanes::MAX), (path, 0x0804_0201_0804_0201)])
            {
                for answer in fixture.answers(path, &(packet.clone(), lanes), true) {
                    assert!(answer.hit.is_some(), "a ray leaked: seed {seed} on {path}");
                    assert_eq!(answer.light.unwrap()[0], 0.5, "seed {seed} on {path}");
                }
            }
        }
    }
}

#[test]
fn no_ray_leaks_between_a_cone_and_its_caps() {
    let rng = &mut Rng::with_seed(3);
    for (waist, taper) in [(1.0, 0.0), (0.7, -0.3), (0.5, 0.5)] {
        let cone = Quadric::new(QuadricKind::Cone { waist, taper, capped: true }, DAffine3::IDENTITY).unwrap();
        let blas = Blas::new(Primitives::Quadrics(vec![cone]), &|_| true, Effort::Quick);
        let fixture = Fixture {
            tree: TwoLevel::new(vec![blas], vec![Instance::direct(0, false)], Accel::Bvh),
            triangles: Vec::new(),
        };
        for path in SimdPath::available().into_iter().cycle().take(40) {
            let mut packet = Packet::default();
            for lane in 0..PACKET {
                let from = point(rng) * if lane < 8 { 0.0 } else { 0.2 };
                let z = if rng.bool() { 1.0 } else { -1.0 };
                let rim = (glam::Vec2::from_angle(rng.f32() * 7.0) * (waist + taper * z)).extend(z);
                packet.origin.set_lane(lane, from);
                packet.direction.set_lane(lane, rim - from);
            }
            for answer in fixture.answers(path, &(packet, Lanes::MAX), true) {
                assert!(
                    (answer.hit.unwrap().at[0] - 1.0).abs() < 2e-3 && answer.light.unwrap()[0] == 0.5,
                    "{answer:?} on {path}"
                );
            }
        }
    }
}

#[test]
fn garbage_rays_and_hopeless_geometry_do_no_harm() {
    // Identical triangles cannot be parted, and ones that grow by a factor make a tree a chain.
    let same = vec![Some([Vec3::ZERO, Vec3::X, Vec3::Y]); 5000];
    let nested =
        (0..400).map(|i| Some([Vec3::ZERO, Vec3::X, Vec3::Y].map(|corner| corner * 1.15_f32.powi(i - 180) + Vec3::Z)));
    let both = |triangles: Vec<_>| [Fixture::of(triangles.clone()), Fixture::of(triangles).with_kd_trees()];
    for fixture in [same, nested.collect(), Vec::new()].into_iter().flat_map(both) {
        let mut packet = Packet::default();
        let values = [f32::NAN, f32::INFINITY, 0.0, 1e38];
        for lane in 0..PACKET {
            packet.origin.set_lane(lane, Vec3::new(1e-9, 1e-9, if lane < 48 { -1.0 } else { values[lane % 2] }));
            packet.direction.set_lane(lane, if lane < 32 { Vec3::Z } else { Vec3::splat(values[lane % 4]) });
        }
        let rays = (packet, Lanes::MAX);
        for path in SimdPath::available() {
            let answers = fixture.answers(path, &rays, true);
            assert_eq!(answers[..32], fixture.answers(path, &rays, false)[..32]);
            assert_eq!(answers[0].hit.is_some(), !fixture.triangles[0].is_empty());
            assert!(answers[48..].iter().all(|answer| answer.hit.is_none()));
        }
    }
}
