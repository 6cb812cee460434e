//! Finding the triangles of a model that cannot be seen from outside.
//!
//! A grid finds the space that is outside and the surfaces around it (Min, chapter III); rays then look
//! for whatever else can be seen. That is sampling, not proof.

mod field;
mod front;
mod rays;
mod removal;
mod settings;
mod solid;
mod winding;

pub(crate) use removal::ModelFile;
pub use removal::{Removal, RemovalCounts};
pub use settings::{CullLevel, CullSettings};

use crate::gpu::Session;
use crate::scene::{Object, Scene, Shape};
use crate::{GpuUse, Result};
use rustc_hash::FxHashMap;
use solid::Solid;
use std::sync::Arc;

/// For each object, by its number: whether each of its triangles is kept, or `None` if it goes altogether.
/// The instances of a mesh that stay share one answer.
pub(crate) type Kept = Vec<Option<Arc<[bool]>>>;

/// What moves, or is pinned, is kept and hides nothing. So is whatever is no mesh.
pub(crate) fn find(
    scene: &Scene,
    is_pinned: &dyn Fn(usize) -> bool,
    settings: &CullSettings,
    session: &mut Session,
) -> Result<Kept> {
    let solid = Solid::new(scene, is_pinned, settings)?;
    let mut seen = vec![false; solid.triangles.len()];
    if let Some(grid) = field::Grid::around(&solid, settings.grid) {
        let on_gpu = if settings.gpu == GpuUse::On {
            session.run(|gpu| field::Field::rendered(gpu, &solid, grid))?
        } else {
            None
        };
        let field = on_gpu.unwrap_or_else(|| field::Field::traced(&solid, grid));
        seen = rays::look(&solid, &front::nearby(&solid, &field), settings.effort);
    }

    let objects = || {
        scene
            .nodes()
            .iter()
            .enumerate()
            .flat_map(|(index, node)| node.objects.iter().map(move |object| (index, object)))
    };
    let shown = |number: usize| solid.objects[number].clone().map(|triangles| &seen[triangles]);
    let mut part_shows = vec![false; scene.nodes().len()];
    objects()
        .enumerate()
        .for_each(|(number, (node, _))| part_shows[node] |= shown(number).is_none_or(|seen| seen.contains(&true)));
    let mesh_of = |object: &Object| {
        if let Shape::Mesh(mesh) = &object.shape {
            (Arc::as_ptr(mesh) as usize, mesh.triangles().len())
        } else {
            (0, 0)
        }
    };
    let mut meshes = FxHashMap::<usize, Vec<bool>>::default();
    for (number, (_, object)) in objects().enumerate() {
        let kept = meshes.entry(mesh_of(object).0).or_insert_with(|| vec![false; mesh_of(object).1]);
        match shown(number).filter(|_| settings.level == CullLevel::Triangle) {
            Some(seen) => kept.iter_mut().zip(seen).for_each(|(kept, seen)| *kept |= seen),
            None => kept.fill(true),
        }
    }
    let meshes: FxHashMap<_, Arc<[bool]>> = meshes.into_iter().map(|(mesh, kept)| (mesh, kept.into())).collect();
    Ok(objects().map(|(node, object)| part_shows[node].then(|| Arc::clone(&meshes[&mesh_of(object).0]))).collect())
}

/// `scene` with only the triangles that are `kept`, or with `is_inverted` only the others.
pub(crate) fn strip(scene: &Scene, kept: &Kept, is_inverted: bool) -> Result<Scene> {
    let (mut answers, mut meshes) = (kept.iter(), FxHashMap::default());
    scene.rebuilt(None, |node| {
        node.objects.retain_mut(|object| match (answers.next().and_then(Option::as_ref), &mut object.shape) {
            (Some(kept), Shape::Mesh(mesh)) => {
                let filtered = meshes
                    .entry(Arc::as_ptr(mesh))
                    .or_insert_with(|| Arc::new(mesh.filtered(|triangle| kept[triangle] != is_inverted)));
                *mesh = Arc::clone(filtered);
                !mesh.triangles().is_empty()
            }
            (answer, _) => answer.is_some() != is_inverted,
        });
    })
}
