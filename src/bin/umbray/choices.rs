//! The flags that take one of a few words, and what each word is in the library.

use umbray::terrain::Method;
use umbray::{
    Accel, CullLevel, Filter, Gi, GpuUse, ImageFormat, Occluders, Pass, Primary, ProjectionKind, ShadowCull,
    ShadowMethod, TerrainShadows,
};

macro_rules! choices {
    ($($flag:ident: $meaning:ty { $($(#[$help:meta])* $word:ident => $value:expr,)* })*) => {$(
        #[derive(Clone, Copy, clap::ValueEnum)]
        pub enum $flag {
            $($(#[$help])* $word,)*
        }

        impl From<$flag> for $meaning {
            fn from(flag: $flag) -> Self {
                match flag {
                    $($flag::$word => $value,)*
                }
            }
        }
    )*};
}

choices! {
    Switch: bool {
        On => true,
        Off => false,
    }
    UpFlag: bool {
        Y => false,
        Z => true,
    }
    PassFlag: Pass {
        Color => Pass::Color,
        Depth => Pass::Depth,
        Normal => Pass::Normal,
        Id => Pass::Id,
        Shadow => Pass::Shadow,
        Albedo => Pass::Albedo,
        Motion => Pass::Motion,
    }
    DataFormatFlag: ImageFormat {
        Exr => ImageFormat::Exr,
        Png => ImageFormat::Png,
    }
    ProjectionFlag: ProjectionKind {
        Perspective => ProjectionKind::Perspective,
        Orthographic => ProjectionKind::Orthographic,
    }
    GiFlag: Gi {
        /// The sky's light reaches everywhere, and none bounces
        Off => Gi::Off,
        /// From a cache, with no noise
        Cached => Gi::Cached,
        /// By an unbiased path tracer, with --samples paths a pixel
        Path => Gi::Path,
    }
    FilterFlag: Filter {
        Mipmap => Filter::Mipmap,
        Bilinear => Filter::Bilinear,
    }
    AccelFlag: Accel {
        /// A wide bounding volume hierarchy
        Bvh => Accel::Bvh,
        /// A kd-tree: slower, for comparison
        Kd => Accel::Kd,
    }
    CullFlag: ShadowCull {
        /// By proofs; never changes a pixel
        Exact => ShadowCull::Exact,
        /// By samples, after the paper; an approximation that gets some pixels wrong
        Paper => ShadowCull::Paper,
        /// By the paper's published steps alone; it gets many more wrong
        PaperLiteral => ShadowCull::PaperLiteral,
        /// Trace every shadow ray
        Off => ShadowCull::Off,
    }
    MendFlag: umbray::PaperMend {
        MovingShadows => umbray::PaperMend::MovingShadows,
        MovingLights => umbray::PaperMend::MovingLights,
        Sides => umbray::PaperMend::Sides,
        FourWays => umbray::PaperMend::FourWays,
        Recovery => umbray::PaperMend::Recovery,
        FullView => umbray::PaperMend::FullView,
        Glass => umbray::PaperMend::Glass,
    }
    ShadowsFlag: ShadowMethod {
        /// By rays
        Trace => ShadowMethod::Trace,
        /// From the GPU's shadow maps; an approximation
        Map => ShadowMethod::Map,
        /// From maps whose texels follow the picture's pixels; an approximation
        ViewMap => ShadowMethod::ViewMap,
    }
    TerrainShadowsFlag: TerrainShadows {
        /// By rays
        Trace => TerrainShadows::Trace,
        /// From the GPU's occlusion queries; an approximation
        Query => TerrainShadows::Query,
    }
    PrimaryFlag: Primary {
        /// Seeded with --gpu on, or where a real GPU proves faster
        Auto => Primary::Auto,
        /// By tracing alone
        Trace => Primary::Trace,
        /// Seeded from the GPU's Z-buffer
        Raster => Primary::Raster,
    }
    OccludersFlag: Occluders {
        /// Simplified meshes
        StandIns => Occluders::StandIns,
        /// Oriented boxes
        Boxes => Occluders::Boxes,
    }
    GpuFlag: GpuUse {
        /// Where it is asked for or faster; without one, the CPU finishes
        Auto => GpuUse::Auto,
        /// Wherever it can be; without one, fail
        On => GpuUse::On,
        /// Never
        Off => GpuUse::Off,
    }
    MethodFlag: Method {
        /// The fastest
        Auto => Method::Auto,
        /// For a period: each cell's horizon, a direction at a time; the same hours as the sweep's
        Horizon => Method::Horizon,
        /// One pass away from the light
        Sweep => Method::Sweep,
        /// A ray from every cell; the same map as the sweep's
        Trace => Method::Trace,
        /// The GPU's occlusion queries, coarse to fine; an approximation
        Query => Method::Query,
        /// One occlusion query for each cell, as published; slow, for comparison
        QueryEachCell => Method::QueryEachCell,
    }
    LevelFlag: CullLevel {
        /// Only parts of which nothing can be seen
        Part => CullLevel::Part,
        /// Every triangle that cannot be seen
        Triangle => CullLevel::Triangle,
    }
}
