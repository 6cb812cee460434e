//! What a render did.

use crate::shadow_culling::Effort;
use crate::{GiCounts, GpuCounts, RayCounts};

/// Totals over the frames rendered. This is what `--stats` writes as JSON.
#[derive(Clone, Debug, Default, serde::Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// Frames rendered.
    pub frames: u64,
    /// Triangles in the scene, with every instance counted. Those of terrain are apart.
    pub triangles: u64,
    /// Time spent building, posing and rendering, but not reading or writing files.
    pub seconds: f64,
    /// Rays traced.
    pub rays: RayCounts,
    /// What shadows took, and what culling spared.
    pub shadow: ShadowCounts,
    /// The terrain's detail, if there is any terrain.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub terrain: Option<TerrainCounts>,
    /// Nodes visited by eye rays on the way to their first hit; a packet's visit counts once for each live ray.
    pub eye_node_visits: u64,
    /// What global illumination took, if there was any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gi: Option<GiCounts>,
    /// What the GPU did, if it was used.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gpu: Option<GpuCounts>,
}

/// The detail that terrain was given.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct TerrainCounts {
    /// Blocks of 17x17 heights.
    pub blocks: u64,
    /// Their triangles.
    pub triangles: u64,
    /// The part of the time that went on choosing blocks and building their trees.
    pub seconds: f64,
}

/// The work behind the shadow queries.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct ShadowCounts {
    /// Queries answered without walking the static geometry's tree.
    pub culled: u64,
    /// Nodes visited by shadow rays; a packet's visit counts once for each live ray. Only a profile counts them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub node_visits: Option<u64>,
    /// Tests of a shadow ray against a primitive. Only a profile counts them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub primitive_tests: Option<u64>,
    /// Nodes visited by exact culling's proofs.
    pub proof_node_visits: u64,
    /// Tests of a proof's shaft against a triangle.
    pub proof_primitive_tests: u64,
    /// The most bytes that exact culling held at once.
    pub proof_bytes: u64,
    /// The edge-pixel tests of the paper's culling.
    pub edge_tests: u64,
}

impl ShadowCounts {
    pub(super) fn add_effort(&mut self, effort: Effort) {
        self.proof_node_visits += effort.proof_node_visits;
        self.proof_primitive_tests += effort.proof_primitive_tests;
        self.edge_tests += effort.edge_tests;
    }
}

impl Stats {
    /// Adds the totals of more frames of the same scene.
    pub(crate) fn add(&mut self, other: &Self) {
        let ours = &mut self.shadow;
        let theirs = &other.shadow;
        let sum = |a: Option<u64>, b: Option<u64>| b.map(|b| a.unwrap_or(0) + b).or(a);
        ours.node_visits = sum(ours.node_visits, theirs.node_visits);
        ours.primitive_tests = sum(ours.primitive_tests, theirs.primitive_tests);
        ours.culled += theirs.culled;
        ours.proof_bytes = ours.proof_bytes.max(theirs.proof_bytes);
        let ShadowCounts { proof_node_visits, proof_primitive_tests, edge_tests, .. } = *theirs;
        ours.add_effort(Effort { proof_node_visits, proof_primitive_tests, edge_tests });
        if let Some(theirs) = other.terrain {
            let ours = self.terrain.get_or_insert_default();
            ours.blocks += theirs.blocks;
            ours.triangles += theirs.triangles;
            ours.seconds += theirs.seconds;
        }
        if let Some(theirs) = &other.gpu {
            self.gpu.get_or_insert_default().add(theirs);
        }
        if let Some(theirs) = other.gi {
            *self.gi.get_or_insert_default() += theirs;
        }
        self.eye_node_visits += other.eye_node_visits;
        self.frames += other.frames;
        self.seconds += other.seconds;
        self.rays += other.rays;
    }
}
