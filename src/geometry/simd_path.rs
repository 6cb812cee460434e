//! The choice of instruction set, made at run time.

use fearless_simd::{Level, Simd};
use std::fmt;

/// An instruction set that this machine can run. Every path renders the same bytes.
#[derive(Clone, Copy, Debug)]
pub struct SimdPath {
    name: &'static str,
    pub(crate) level: Level,
}

impl SimdPath {
    /// The paths that this machine can run, fastest first.
    pub fn available() -> Vec<Self> {
        let best = Level::new();
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        let levels = [
            ("avx512", best.as_avx512().map(Simd::level)),
            ("avx2", best.as_avx2().map(Simd::level)),
            ("sse4.2", best.as_sse4_2().map(Simd::level)),
            ("sse2", best.as_sse2().map(Simd::level)),
        ];
        #[cfg(target_arch = "aarch64")]
        let levels = [("neon", best.as_neon().map(Simd::level))];
        #[cfg(not(any(target_arch = "x86", target_arch = "x86_64", target_arch = "aarch64")))]
        let levels: [(&str, Option<Level>); 0] = [];
        let found: Vec<_> = levels.into_iter().filter_map(|(name, level)| Some(Self { name, level: level? })).collect();
        if found.is_empty() { vec![Self { name: "portable", level: best }] } else { found }
    }

    /// The fastest path that this machine can run.
    pub fn best() -> Self {
        Self::available()[0]
    }

    /// `avx512`, `avx2`, `sse4.2`, `sse2`, `neon` or `portable`.
    pub fn name(self) -> &'static str {
        self.name
    }
}

impl fmt::Display for SimdPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}
