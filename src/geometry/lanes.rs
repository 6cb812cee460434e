//! The lanes of a packet: columns of values, sets of lanes, and the groups that fill one register.
//!
//! Code that is generic over [`Simd`] gets its instruction set only by being inlined into a
//! `vectorize` call, which is why such functions and their closures are all `#[inline(always)]`.

use super::{V3, Vectors};
use fearless_simd::prelude::*;
use std::ops::{Index, IndexMut};

/// Rays in a packet.
pub(crate) const PACKET: usize = 64;

/// A set of a packet's lanes, one bit each.
pub(crate) type Lanes = u64;

/// One register of floats.
pub(crate) type Floats<S> = <S as Simd>::f32s;
/// One register of integers.
pub(crate) type Ints<S> = <S as Simd>::i32s;
/// One register of truth values.
pub(crate) type Mask<S> = <S as Simd>::mask32s;

#[inline(always)]
pub(crate) fn splat<S: Simd>(simd: S, value: f32) -> Floats<S> {
    Floats::<S>::splat(simd, value)
}

/// Runs `$work` as a function of its own, so that its callers share one copy. It is a macro so that the function
/// belongs to the module that uses it, and is compiled beside the other modules' and only when that one changes.
macro_rules! out_of_line {
    ($simd:expr, $work:expr) => {{
        #[inline(never)]
        fn call<S: fearless_simd::Simd, R>(simd: S, work: impl FnOnce() -> R) -> R {
            simd.vectorize(work)
        }
        call(
            $simd,
            #[inline(always)]
            || $work,
        )
    }};
}
pub(crate) use out_of_line;

/// Starts to bring `item` into the cache.
#[inline(always)]
pub(crate) fn prefetch<T>(item: *const T) {
    #[cfg(target_arch = "x86_64")]
    for offset in (0..size_of::<T>()).step_by(64) {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: a prefetch is only a hint, and cannot fault whatever the address.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(item.cast::<i8>().wrapping_add(offset)) };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = item;
}

/// Goes between loading a register and storing a blend with it, or the compiler makes a masked store of the two. AVX2's
/// take over ten cycles on AMD's processors.
#[inline(always)]
pub(crate) fn keep_blend<S: Simd>() {
    #[cfg(target_arch = "x86_64")]
    if Group::<S>::WIDTH <= 8 {
        // SAFETY: there is no instruction.
        unsafe { std::arch::asm!("", options(nomem, nostack, preserves_flags)) };
    }
}

/// The indices of the set bits, lowest first.
#[inline(always)]
pub(crate) fn each(mut lanes: Lanes) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        (lanes != 0).then(|| {
            let lane = lanes.trailing_zeros() as usize;
            lanes &= lanes - 1;
            lane % PACKET
        })
    })
}

/// The lanes of a packet that share one register.
#[derive(Clone, Copy)]
pub(crate) struct Group<S: Simd> {
    pub simd: S,
    /// The packet lane in the register's first place.
    pub first: usize,
    /// The places in the register that are in use.
    pub bits: u64,
}

impl<S: Simd> Group<S> {
    pub const WIDTH: usize = Floats::<S>::LEN;
    const FULL: u64 = (1 << Self::WIDTH) - 1;

    #[inline(always)]
    pub fn mask(self) -> Mask<S> {
        Mask::<S>::from_bitmask(self.simd, self.bits)
    }

    /// The packet lanes that are in use.
    #[inline(always)]
    pub fn lanes(self) -> Lanes {
        self.bits << self.first
    }

    /// The packet lanes that are in use and set in `mask`.
    #[inline(always)]
    pub fn lanes_where(self, mask: Mask<S>) -> Lanes {
        (mask.to_bitmask() & self.bits) << self.first
    }

    /// This group with only those places in use that are among the packet lanes `lanes`.
    #[inline(always)]
    pub fn within(self, lanes: Lanes) -> Self {
        Self { bits: self.bits & (lanes >> self.first), ..self }
    }

    #[inline(always)]
    pub fn splat(self, value: f32) -> Floats<S> {
        splat(self.simd, value)
    }

    /// The masking shows the compiler that the range lies inside a column.
    #[inline(always)]
    fn range(self) -> std::ops::Range<usize> {
        let first = self.first & (PACKET - Self::WIDTH);
        first..first + Self::WIDTH
    }
}

/// The groups that hold any of `lanes`.
#[inline(always)]
pub(crate) fn groups<S: Simd>(simd: S, mut lanes: Lanes) -> impl Iterator<Item = Group<S>> {
    std::iter::from_fn(move || {
        (lanes != 0).then(|| {
            let first = lanes.trailing_zeros() as usize & (PACKET - Group::<S>::WIDTH);
            let bits = (lanes >> first) & Group::<S>::FULL;
            lanes ^= bits << first;
            Group { simd, first, bits }
        })
    })
}

/// The entries of `table` at `indices`, in the group's places. An index past the end gives the last.
#[inline(always)]
pub(crate) fn gather<S: Simd>(group: Group<S>, table: &[i32], indices: Ints<S>) -> Ints<S> {
    let Some(last) = table.len().checked_sub(1) else { return Ints::<S>::splat(group.simd, 0) };
    // Unused places read the first entry, and so cause no cache miss.
    let indices = (indices & group.mask().to_vector()).cast_unsigned().min(u32::try_from(last).unwrap_or(u32::MAX));
    let first = indices[group.bits.trailing_zeros() as usize % Group::<S>::WIDTH];
    if group.lanes_where(indices.simd_ne(first)) == 0 {
        return Ints::<S>::splat(group.simd, table[first as usize]);
    }
    Ints::<S>::from_fn(
        group.simd,
        #[inline(always)]
        // SAFETY: each index has been held to `last`.
        |place| unsafe { *table.get_unchecked(indices[place] as usize) },
    )
}

/// How many groups hold any of `lanes`.
#[inline(always)]
pub(crate) fn group_count<S: Simd>(lanes: Lanes) -> u32 {
    let top_bits = (u64::MAX / Group::<S>::FULL) << (Group::<S>::WIDTH - 1);
    ((((lanes & !top_bits) + !top_bits) | lanes) & top_bits).count_ones()
}

/// One value for each lane of a packet.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(crate) struct Column<T = f32>(pub [T; PACKET]);

impl<T: Copy> Column<T> {
    pub const fn filled(value: T) -> Self {
        Self([value; PACKET])
    }
}

impl<T: Copy + Default> Default for Column<T> {
    fn default() -> Self {
        Self::filled(T::default())
    }
}

impl Column<f32> {
    #[inline(always)]
    pub fn load<S: Simd>(&self, group: Group<S>) -> Floats<S> {
        Floats::<S>::from_slice(group.simd, &self.0[group.range()])
    }

    /// Overwrites the whole group, unused places too.
    #[inline(always)]
    pub fn store<S: Simd>(&mut self, group: Group<S>, values: Floats<S>) {
        values.store_slice(&mut self.0[group.range()]);
    }

    #[inline(always)]
    pub fn store_where<S: Simd>(&mut self, group: Group<S>, mask: Mask<S>, values: Floats<S>) {
        let old = self.load(group);
        keep_blend::<S>();
        self.store(group, mask.select(values, old));
    }
}

impl Column<i32> {
    /// Overwrites the whole group, unused places too.
    #[inline(always)]
    pub fn store<S: Simd>(&mut self, group: Group<S>, values: Ints<S>) {
        values.store_slice(&mut self.0[group.range()]);
    }

    #[inline(always)]
    pub fn load<S: Simd>(&self, group: Group<S>) -> Ints<S> {
        Ints::<S>::from_slice(group.simd, &self.0[group.range()])
    }

    #[inline(always)]
    pub fn store_where<S: Simd>(&mut self, group: Group<S>, mask: Mask<S>, values: Ints<S>) {
        let old = self.load(group);
        keep_blend::<S>();
        self.store(group, mask.select(values, old));
    }
}

impl<T> Index<usize> for Column<T> {
    type Output = T;
    #[inline(always)]
    fn index(&self, lane: usize) -> &T {
        &self.0[lane]
    }
}

impl<T> IndexMut<usize> for Column<T> {
    #[inline(always)]
    fn index_mut(&mut self, lane: usize) -> &mut T {
        &mut self.0[lane]
    }
}

/// One vector or colour for each lane of a packet.
#[derive(Clone, Copy, Default)]
pub(crate) struct Column3(pub [Column; 3]);

impl Column3 {
    #[inline(always)]
    pub fn load<S: Simd>(&self, group: Group<S>) -> Vectors<S> {
        V3::new(self.0[0].load(group), self.0[1].load(group), self.0[2].load(group))
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, group: Group<S>, values: Vectors<S>) {
        self.0[0].store(group, values.x);
        self.0[1].store(group, values.y);
        self.0[2].store(group, values.z);
    }

    #[inline(always)]
    pub fn store_where<S: Simd>(&mut self, group: Group<S>, mask: Mask<S>, values: Vectors<S>) {
        self.0[0].store_where(group, mask, values.x);
        self.0[1].store_where(group, mask, values.y);
        self.0[2].store_where(group, mask, values.z);
    }

    /// Adds `values` in the places that are in use.
    #[inline(always)]
    pub fn add<S: Simd>(&mut self, group: Group<S>, values: Vectors<S>) {
        self.store_where(group, group.mask(), self.load(group) + values);
    }

    #[inline(always)]
    pub fn lane(&self, lane: usize) -> glam::Vec3 {
        glam::Vec3::new(self.0[0][lane], self.0[1][lane], self.0[2][lane])
    }

    #[inline(always)]
    pub fn set_lane(&mut self, lane: usize, value: glam::Vec3) {
        [self.0[0][lane], self.0[1][lane], self.0[2][lane]] = value.to_array();
    }
}
