//! Taking the hidden interior out of a model file.

use crate::formats::Assembly;
use crate::gpu::Session;
use crate::interior::{self, Kept};
use crate::scene::{AlphaMode, Material, Node, Pbr, Scene};
use crate::{CullSettings, Error, GpuCounts, Place, Result, check_writable, write_atomically};
use glam::Vec3;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

/// A model, and what cannot be seen of it.
pub struct Removal {
    assembly: Assembly,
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

/// Reads a glTF, OBJ, STL or PLY model, and finds what cannot be seen of it from outside.
///
/// # Errors
/// As for [`load`](crate::load); or if a setting is out of range, or the GPU must be used and cannot be.
pub fn cull(path: impl AsRef<Path>, settings: &CullSettings) -> Result<Removal> {
    settings.check()?;
    crate::threads::pool(settings.threads)?.install({
        let path = path.as_ref();
        move || {
            let (mut session, assembly, began) = (Session::new(settings.gpu)?, Assembly::read(path)?, Instant::now());
            let found = interior::find(&assembly.scene, &|object| assembly.is_pinned(object), settings, &mut session);
            let kept = assembly.realize(&found.map_err(|error| {
                if let Error::Scene(cause) = error { Error::format(path, Place::Whole, cause) } else { error }
            })?);

            let (mut counts, mut parts) =
                (RemovalCounts { gpu: session.counts(), ..RemovalCounts::default() }, Vec::new());
            let mut answers = kept.iter().zip(assembly.scene.object_names());
            for node in assembly.scene.nodes().iter().filter(|node| !node.objects.is_empty()) {
                let (mut all, mut left, mut name) = (0, 0, "");
                for (object, (kept, own_name)) in node.objects.iter().zip(&mut answers) {
                    all += object.shape.triangles() as u64;
                    (left, name) = (
                        left + kept.iter().flat_map(|kept| kept.iter()).filter(|&&kept| kept).count() as u64,
                        own_name,
                    );
                }
                (counts.parts, counts.triangles, counts.triangles_removed) =
                    (counts.parts + 1, counts.triangles + all, counts.triangles_removed + all - left);
                parts.extend(
                    (left == 0)
                        .then(|| (if name.is_empty() { format!("part {}", counts.parts) } else { name.into() }, all)),
                );
            }
            drop(answers);
            parts.sort_by_key(|&(_, triangles)| std::cmp::Reverse(triangles));
            (counts.parts_removed, counts.seconds) = (parts.len() as u64, began.elapsed().as_secs_f64());
            Ok(Removal { assembly, kept, counts, parts })
        }
    })
}

impl Removal {
    /// The model as it was, at rest.
    pub fn model(&self) -> &Scene {
        &self.assembly.scene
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
        self.write(path.as_ref(), false)
    }

    /// Writes the interior alone, as a GLB with the same nodes.
    ///
    /// # Errors
    /// As for [`Self::save`].
    pub fn save_removed(&self, path: impl AsRef<Path>) -> Result<()> {
        self.write(path.as_ref(), true)
    }

    fn write(&self, path: &Path, is_inverted: bool) -> Result<()> {
        check_writable([path.into()], self.model().sources())?;
        write_atomically(path, &self.assembly.write(&self.kept, is_inverted)?)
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
