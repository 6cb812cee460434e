//! Keeps the silhouettes, and between frames draws those that the rays have paid for.

use super::draw::Canvas;
use super::framing::Framing;
use super::welded::Welded;
use crate::accel::{Motion, Silhouette};
use crate::light::Source;
use crate::shadow_culling::common::{Effort, LightKey};
use crate::world::World;
use glam::Affine3A;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::cmp::Reverse;

/// How many rays came to an instance on their way to a light: by the light's number, then the instance's.
pub(crate) type Arrivals = FxHashMap<[u32; 2], u32>;

/// The texels of a silhouette, when memory is short and when it is not.
const LEAST_TEXELS: usize = 1 << 10;
const MOST_TEXELS: usize = 1 << 14;
/// Roughly, in nanoseconds: what a silhouette saves each ray, and what each triangle and texel costs to draw.
const RAY_GAIN: f32 = 40.0;
const TRIANGLE_COST: f32 = 25.0;
const TEXEL_COST: f32 = 2.0;
/// A silhouette that no ray has been seen to use for so many frames gives way to others.
const IDLE_FRAMES: u32 = 16;
/// One part in this many of the memory goes to the accounts.
const ACCOUNT_SHARE: usize = 16;

/// What is known of one instance under one light.
#[derive(Default)]
struct Account {
    rays: u32,
    /// The latest frame in which any came.
    frame: u32,
    /// Whether its silhouette has been drawn, or cannot be.
    is_settled: bool,
}

/// An entry, with its share of a hash table's spare room.
const ACCOUNT_BYTES: usize = 2 * size_of::<([u32; 2], Account)>();

#[derive(Default)]
struct Wall {
    /// Where the light was in the latest frame that it shone, and whether it had been there before.
    source: Option<Source>,
    is_steady: bool,
    /// By instance; empty until one is drawn.
    silhouettes: Vec<Option<Box<Silhouette>>>,
}

pub(crate) struct Gallery {
    /// By light.
    walls: Vec<Wall>,
    accounts: FxHashMap<[u32; 2], Account>,
    /// The rigid instances that can move, and where each was in the latest frame.
    movers: Vec<(u32, Option<Affine3A>)>,
    /// By instance: whether it has just moved.
    has_moved: Vec<bool>,
    /// Whether any static instance can have a silhouette, and whether any that can move is at rest. By [`Motion`].
    is_useful: [bool; 2],
    /// By BLAS.
    meshes: FxHashMap<u32, Welded>,
    /// The latest frame's arrivals. They are read only if another frame follows.
    unread: Vec<Arrivals>,
    /// The bytes of the walls and meshes.
    held: usize,
    cap: usize,
    eagerness: f32,
    pub(super) frame: u32,
}

/// The triangles of an instance that is placed and keeps its shape; 0 for any other.
fn triangles_of(world: &World, id: u32) -> usize {
    let can_be_drawn = !world.tree.instances[id as usize].is_direct() && world.surface_of(id).is_rigid();
    if can_be_drawn { world.tree.blas_of(id).most_triangles() } else { 0 }
}

fn bytes_of(silhouette: &Silhouette) -> usize {
    size_of::<Silhouette>() + size_of_val(&*silhouette.texels)
}

impl Gallery {
    /// One ray batch in this many has its arrivals counted.
    pub const SAMPLING: u32 = 7;

    /// `None` if the world has no rigid instances of triangles.
    pub(in crate::shadow_culling) fn new(world: &World, eagerness: f32) -> Option<Self> {
        let instances = &world.tree.instances;
        let drawable = (0..instances.len() as u32).filter(|&id| triangles_of(world, id) > 0);
        let (movers, unmoving): (Vec<_>, Vec<_>) = drawable.partition(|&id| instances[id as usize].moves);
        (movers.len() + unmoving.len() > 0).then(|| Self {
            walls: Vec::new(),
            accounts: FxHashMap::default(),
            movers: movers.into_iter().map(|id| (id, None)).collect(),
            has_moved: vec![false; instances.len()],
            is_useful: [!unmoving.is_empty(), false],
            meshes: FxHashMap::default(),
            unread: Vec::new(),
            held: 0,
            cap: 0,
            eagerness,
            frame: 0,
        })
    }

    pub(in crate::shadow_culling) fn memory(&self) -> usize {
        self.held + self.accounts.len() * ACCOUNT_BYTES
    }

    /// The silhouettes that a light sees, by instance. `None` if it has a size or has moved, or if that half of the
    /// geometry can have none.
    #[inline]
    pub fn seen_from(&self, light: usize, motion: Motion) -> Option<&[Option<Box<Silhouette>>]> {
        let wall = self.walls.get(light).filter(|wall| wall.is_steady && self.is_useful[motion as usize])?;
        Some(&wall.silhouettes)
    }

    pub(in crate::shadow_culling) fn end_frame(&mut self, arrivals: Vec<Arrivals>) {
        self.unread = arrivals;
    }

    /// It may grow to `cap` bytes.
    pub(in crate::shadow_culling) fn begin_frame(
        &mut self,
        world: &World,
        keys: &[Option<LightKey>],
        cap: usize,
    ) -> Effort {
        self.cap = cap;
        self.frame = self.frame.wrapping_add(1);
        self.follow_lights(keys);
        self.follow_movers(world);
        if self.room() < self.cap / 8 {
            self.drop_the_idle();
        }
        let wanted = self.read_arrivals(world);
        // The memory is shared out as if every account would come to want a silhouette.
        let texels = (self.cap / self.accounts.len().max(1)).saturating_mul(3).clamp(LEAST_TEXELS, MOST_TEXELS);
        let is_paid_for = |key: &[u32; 2]| {
            let cost = triangles_of(world, key[1]) as f32 * TRIANGLE_COST + texels as f32 * TEXEL_COST;
            self.accounts[key].rays as f32 * RAY_GAIN * self.eagerness >= cost
        };
        let mut worthy: Vec<_> = wanted.into_iter().filter(is_paid_for).collect();
        worthy.sort_unstable_by_key(|key| (Reverse(self.accounts[key].rays), *key));
        self.draw(world, &worthy, texels)
    }

    /// The bytes that are left for walls and meshes.
    fn room(&self) -> usize {
        let for_accounts = (self.cap / ACCOUNT_SHARE).max(self.accounts.len() * ACCOUNT_BYTES);
        self.cap.saturating_sub(for_accounts + self.held)
    }

    /// A light that has moved loses its silhouettes, and gets no more until it rests.
    fn follow_lights(&mut self, keys: &[Option<LightKey>]) {
        self.walls.resize_with(keys.len(), Wall::default);
        let mut have_moved = vec![false; keys.len()];
        for ((wall, key), has_moved) in self.walls.iter_mut().zip(keys).zip(&mut have_moved) {
            *has_moved = key.is_some_and(|key| wall.source.replace(key.source).is_some_and(|was| was != key.source));
            wall.is_steady = key.is_some() && !*has_moved;
            if *has_moved {
                let dropped = std::mem::take(&mut wall.silhouettes);
                self.held -=
                    size_of_val(&dropped[..]) + dropped.iter().flatten().map(|one| bytes_of(one)).sum::<usize>();
            }
        }
        if have_moved.contains(&true) {
            self.accounts.retain(|&[light, _], _| !have_moved[light as usize]);
        }
    }

    /// An instance that has moved, come or gone loses its silhouettes likewise.
    fn follow_movers(&mut self, world: &World) {
        let mut any_starts = false;
        let mut any_rests = false;
        for (id, was) in &mut self.movers {
            let entry = world.tree.instances[*id as usize].placement.map(|placement| placement.entry);
            let has_moved = std::mem::replace(was, entry) != entry || entry.is_none();
            let had_moved = std::mem::replace(&mut self.has_moved[*id as usize], has_moved);
            any_starts |= has_moved && !had_moved;
            any_rests |= !has_moved;
        }
        self.is_useful[Motion::Moving as usize] = any_rests;
        if any_starts {
            let has_moved = std::mem::take(&mut self.has_moved);
            self.close_accounts(|instance, _| has_moved[instance as usize]);
            self.has_moved = has_moved;
        }
    }

    fn drop_the_idle(&mut self) {
        let frame = self.frame;
        self.close_accounts(|_, account| frame.wrapping_sub(account.frame) > IDLE_FRAMES);
    }

    /// Closes those for which `is_over` holds, given the instance. Their silhouettes go with them.
    fn close_accounts(&mut self, is_over: impl Fn(u32, &Account) -> bool) {
        self.accounts.retain(|&[light, instance], account| {
            let is_over = is_over(instance, account);
            let place = self.walls[light as usize].silhouettes.get_mut(instance as usize).filter(|_| is_over);
            self.held -= place.and_then(Option::take).map_or(0, |silhouette| bytes_of(&silhouette));
            !is_over
        });
    }

    /// Enters the latest frame's rays in the accounts. Returns those of them that want a silhouette.
    fn read_arrivals(&mut self, world: &World) -> Vec<[u32; 2]> {
        let mut totals = Arrivals::default();
        for (key, rays) in std::mem::take(&mut self.unread).into_iter().flatten() {
            if self.walls[key[0] as usize].is_steady
                && !self.has_moved[key[1] as usize]
                && triangles_of(world, key[1]) > 0
            {
                let total = totals.entry(key).or_default();
                *total = total.saturating_add(rays);
            }
        }
        let most_accounts = (self.cap / ACCOUNT_SHARE).min(self.cap.saturating_sub(self.held)) / ACCOUNT_BYTES;
        let mut totals: Vec<_> = totals.into_iter().collect();
        if self.accounts.len() + totals.len() > most_accounts {
            // If there is no room for all, the busiest come first, in the same order on any number of threads.
            self.drop_the_idle();
            totals.sort_unstable_by_key(|&(key, rays)| (Reverse(rays), key));
        }
        let mut wanted = Vec::new();
        for (key, rays) in totals {
            if self.accounts.len() < most_accounts || self.accounts.contains_key(&key) {
                let account = self.accounts.entry(key).or_default();
                account.rays = account.rays.saturating_add(rays.saturating_mul(Self::SAMPLING));
                account.frame = self.frame;
                wanted.extend((!account.is_settled).then_some(key));
            }
        }
        wanted
    }

    /// Draws as many of these as there is room for.
    fn draw(&mut self, world: &World, worthy: &[[u32; 2]], texels: usize) -> Effort {
        // A border adds less than this, even to the smallest and narrowest picture.
        let most_bytes = size_of::<Silhouette>() + texels / 4 + 5 * texels.isqrt() + 16;
        let mut jobs = Vec::new();
        for &key in worthy {
            if self.make_room(world, key, (jobs.len() + 1) * most_bytes) {
                jobs.push(key);
            }
        }
        let mesh_of = |instance: u32| &self.meshes[&world.tree.instances[instance as usize].blas];
        let draw = |canvas: &mut Canvas, &[light, instance]: &[u32; 2]| {
            let mesh = mesh_of(instance);
            let placement = world.tree.instances[instance as usize].placement.as_ref()?;
            let bounds = world.tree.blas_of(instance).bounds();
            let source = self.walls[light as usize].source?;
            let Framing { silhouette, points, doubt } = Framing::new(&mesh.corners, bounds, placement, source, texels)?;
            Some(Box::new(Silhouette { texels: canvas.draw(mesh, &points, silhouette.size, doubt), ..silhouette }))
        };
        let drawn: Vec<_> = jobs.par_iter().map_init(Canvas::default, draw).collect();
        let proof_primitive_tests = jobs.iter().map(|key| mesh_of(key[1]).triangles.len() as u64).sum();
        for (key @ [light, instance], silhouette) in jobs.into_iter().zip(drawn) {
            self.accounts.entry(key).or_default().is_settled = true;
            self.held += silhouette.as_deref().map_or(0, bytes_of);
            self.walls[light as usize].silhouettes[instance as usize] = silhouette;
        }
        Effort { proof_primitive_tests, ..Effort::default() }
    }

    /// Gets the light's wall and the instance's mesh ready, if that leaves `spare` bytes.
    fn make_room(&mut self, world: &World, [light, instance]: [u32; 2], spare: usize) -> bool {
        let room = self.room();
        let instances = &world.tree.instances;
        let wall = &mut self.walls[light as usize].silhouettes;
        let blas = instances[instance as usize].blas;
        let for_wall = (instances.len() - wall.len()) * size_of::<Option<Box<Silhouette>>>();
        let for_mesh =
            if self.meshes.contains_key(&blas) { 0 } else { triangles_of(world, instance) * Welded::MOST_BYTES };
        if for_wall + for_mesh + spare > room {
            return false;
        }
        wall.resize_with(instances.len(), || None);
        self.held += for_wall;
        if for_mesh > 0 {
            self.held += self.meshes.entry(blas).or_insert(Welded::of(world.tree.blas_of(instance))).memory();
        }
        true
    }
}
