//! Taking the hidden interior out of a model file.

use crate::gpu::Session;
use crate::interior::{self, Kept};
use crate::scene::{AlphaMode, Material, Node, Pbr, Scene};
use crate::{CullSettings, GpuCounts, Result};
use glam::Vec3;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

/// A model that can be written again without some of its triangles.
pub(crate) trait ModelFile: Send + Sync + UnwindSafe + RefUnwindSafe {
    /// The model at rest.
    fn scene(&self) -> &Scene;

    /// Whether an object must stay whole.
    fn is_pinned(&self, object: usize) -> bool;

    /// What stays in the file if `kept` is to.
    fn realize(&self, kept: &Kept) -> Kept;

    /// Writes what is `kept` or, if it `is_inverted`, the rest.
    fn save(&self, path: &Path, kept: &Kept, is_inverted: bool) -> Result<()>;
}

/// A model, and what cannot be seen of it.
pub struct Removal {
    file: Box<dyn ModelFile>,
    kept: Kept,
    counts: RemovalCounts,
    parts: Vec<(String, u64)>,
}

/// What went. Every instance counts, and a part is a node that has triangles.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct RemovalCounts {
    /// The time to find it, without reading or writing files.
    pub seconds: f64,
    /// In the model.
    pub triangles: u64,
    /// Those that went.
    pub triangles_removed: u64,
    /// In the model.
    pub parts: u64,
    /// Those of which nothing is left.
    pub parts_removed: u64,
    /// What the GPU did, if it was used.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gpu: Option<GpuCounts>,
}

impl Removal {
    /// Finds what cannot be seen of a model from outside.
    pub(crate) fn find(file: Box<dyn ModelFile>, settings: &CullSettings, session: &mut Session) -> Result<Self> {
        let began = Instant::now();
        let scene = file.scene();
        let kept = file.realize(&interior::find(scene, &|object| file.is_pinned(object), settings, session)?);

        let mut counts = RemovalCounts { gpu: session.counts(), ..RemovalCounts::default() };
        let mut parts = Vec::new();
        let mut answers = kept.iter().zip(scene.object_names());
        for node in scene.nodes().iter().filter(|node| !node.objects.is_empty()) {
            let mut all = 0;
            let mut left = 0;
            let mut name = "";
            for (object, (kept, own_name)) in node.objects.iter().zip(&mut answers) {
                all += object.shape.triangles() as u64;
                left += kept.iter().flat_map(|kept| kept.iter()).filter(|&&kept| kept).count() as u64;
                name = own_name;
            }
            counts.parts += 1;
            counts.triangles += all;
            counts.triangles_removed += all - left;
            if left == 0 {
                parts.push((if name.is_empty() { format!("part {}", counts.parts) } else { name.into() }, all));
            }
        }
        drop(answers);
        parts.sort_by_key(|&(_, triangles)| std::cmp::Reverse(triangles));
        counts.parts_removed = parts.len() as u64;
        counts.seconds = began.elapsed().as_secs_f64();
        Ok(Self { file, kept, counts, parts })
    }

    /// The model as it was, at rest.
    pub fn model(&self) -> &Scene {
        self.file.scene()
    }

    /// How much went.
    pub fn counts(&self) -> &RemovalCounts {
        &self.counts
    }

    /// The name and triangles of each part that went altogether, largest first.
    pub fn removed_parts(&self) -> &[(String, u64)] {
        &self.parts
    }

    /// Whether each triangle went: those of each object of [`Self::model`], node by node.
    pub fn removed_triangles(&self) -> impl Iterator<Item = bool> {
        let objects = self.model().nodes().iter().flat_map(|node| &node.objects).zip(&self.kept);
        objects.flat_map(|(object, kept)| {
            (0..object.shape.triangles()).map(move |triangle| kept.as_ref().is_none_or(|kept| !kept[triangle]))
        })
    }

    /// Writes the model without its interior, as a GLB.
    ///
    /// # Errors
    /// If the file is one of the model's own, or cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.file.save(path.as_ref(), &self.kept, false)
    }

    /// Writes the interior alone, as a GLB with the same nodes.
    ///
    /// # Errors
    /// As for [`Self::save`].
    pub fn save_removed(&self, path: impl AsRef<Path>) -> Result<()> {
        self.file.save(path.as_ref(), &self.kept, true)
    }

    /// A scene of the interior in red, inside a ghost of the rest.
    ///
    /// # Errors
    /// If the two together are past a [limit](crate::limits).
    pub fn ghost(&self) -> Result<Scene> {
        let red = Pbr { color: Vec3::new(0.8, 0.03, 0.02), roughness: 0.5, ..Pbr::default() };
        let ghost = Pbr { color: Vec3::new(0.3, 0.45, 0.7), alpha: 0.08, alpha_mode: AlphaMode::Blend, ..red.clone() };
        let mut scene = Scene::for_model();
        scene.studio = false;
        for (is_inverted, material) in
            [(false, ghost), (true, red)].map(|(is_inverted, pbr)| (is_inverted, Arc::new(Material::Pbr(pbr))))
        {
            scene.graft(None, &interior::strip(self.model(), &self.kept, is_inverted)?, |node: &mut Node| {
                (node.camera, node.light) = (None, None);
                node.objects.iter_mut().for_each(|object| object.material = Arc::clone(&material));
            })?;
        }
        Ok(scene)
    }
}
