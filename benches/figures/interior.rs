//! Hidden-interior removal: its error, against a reference that shares none of its code; its time; its memory.

use crate::support::{self, Common, GEARBOX, KITCHEN, Outcome, ball, median, number, spread, statistics, watched};
use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;
use umbray::glam::DVec3;
use umbray::scene::{Mesh, Node, Object, Shape};
use umbray::{CullLevel, CullSettings, GpuUse, Pass, Picture, Renderer, Scene, Settings};

const MODELS: [(&str, &str); 2] = [("Gearbox", GEARBOX), ("Buggy", "cad/Buggy/glTF-Draco/Buggy.gltf")];
const REFERENCE_VIEWS: usize = 400;

/// Calls `see` with so many seeded views of each scene from all around `bounds`, each of which fills the picture.
fn from_outside(
    scenes: Vec<Scene>,
    [min, max]: [DVec3; 2],
    side: u32,
    pass: Pass,
    views: usize,
    mut see: impl FnMut(&[Picture]),
) -> Outcome<()> {
    let (mut settings, mut rng) = (Settings::default(), fastrand::Rng::with_seed(views as u64));
    (settings.size, settings.pass, settings.fov_degrees, settings.target) =
        (Some([side; 2]), pass, Some(35.0), Some((min + max) / 2.0));
    let without_cameras = |model: &Scene| {
        let mut scene = Scene::new();
        scene.graft(None, model, |node| node.camera = None).map(|()| scene)
    };
    let mut renderers =
        scenes.iter().map(|scene| Renderer::new(without_cameras(scene)?, &settings)).collect::<Result<Vec<_>, _>>()?;
    for _ in 0..views {
        let (height, around) = (rng.f64() * 2.0 - 1.0, rng.f64() * std::f64::consts::TAU);
        let way = (DVec3::new(around.cos(), 0.0, around.sin()) * (1.0 - height * height).sqrt()).with_y(height);
        settings.eye = Some((min + max) / 2.0 + way * min.distance(max) * 1.4);
        see(&renderers
            .iter_mut()
            .map(|renderer| renderer.adjust(&settings).and_then(|()| renderer.render(0)))
            .collect::<Result<Vec<_>, _>>()?);
    }
    Ok(())
}

/// The triangles that no picture shows, with each made an object of its own: instance by instance, and if a
/// mesh keeps what any of its instances shows.
fn hidden_by_reference(model: &Scene, bounds: [DVec3; 2]) -> Outcome<[usize; 2]> {
    let (mut scene, mut owners) = (Scene::new(), Vec::new());
    scene.graft(None, model, |node: &mut Node| {
        for object in std::mem::take(&mut node.objects) {
            let Shape::Mesh(mesh) = &object.shape else { continue };
            let positions = mesh.positions_at(0.0);
            for (number, corners) in mesh.triangles().iter().enumerate() {
                let one = Mesh::new(corners.map(|corner| positions[corner as usize]).into(), vec![[0, 1, 2]]);
                node.objects
                    .extend(one.map(|one| Object::new(Shape::Mesh(Arc::new(one)), Arc::clone(&object.material))));
                owners.push((Arc::as_ptr(mesh) as usize, number));
            }
        }
    })?;
    let mut seen = vec![false; owners.len() + 1];
    from_outside(vec![scene], bounds, 2048, Pass::Id, REFERENCE_VIEWS, |pictures| {
        pictures[0].pixels().iter().for_each(|pixel| seen[pixel[0] as usize] = true)
    })?;
    let mut shown = HashMap::<_, bool>::new();
    owners.iter().zip(&seen[1..]).for_each(|(owner, seen)| *shown.entry(owner).or_default() |= seen);
    Ok([seen[1..].iter().filter(|seen| !**seen).count(), owners.iter().filter(|owner| !shown[owner]).count()])
}

pub fn error(common: &Common, folder: &Path) -> Outcome<()> {
    for (name, file) in MODELS {
        let (path, mut removed) = (common.data.join(file), Vec::new());
        let mut scenes = vec![umbray::load(&path)?];
        for level in [CullLevel::Triangle, CullLevel::Part] {
            let mut settings = CullSettings::default();
            settings.level = level;
            let removal = umbray::cull(&path, &settings)?;
            removal.save(folder.join("culled.glb"))?;
            scenes.push(umbray::load(folder.join("culled.glb"))?);
            removed.push(removal.counts().triangles_removed);
        }
        let (model, bounds, mut covered, mut differing) =
            (scenes[0].clone(), scenes[0].bounds().unwrap_or_default(), 0, [0; 2]);
        from_outside(scenes, bounds, 1024, Pass::Normal, 100, |pictures| {
            covered += pictures[0].pixels().iter().filter(|pixel| pixel[..3] != [0.0; 3]).count();
            for (differing, culled) in differing.iter_mut().zip(&pictures[1..]) {
                *differing += culled
                    .pixels()
                    .iter()
                    .zip(pictures[0].pixels())
                    .filter(|(a, b)| (0..3).any(|c| (a[c] - b[c]).abs() > 2.0 / 255.0))
                    .count();
            }
        })?;
        let [triangle, part] = differing.map(|count| count as f64 * 1e4 / covered as f64);
        println!(
            "{name}: of 10,000 covered pixels in 100 views, {triangle:.3} differ at level triangle and {part:.3} at level part"
        );
        let [each, shared] = hidden_by_reference(&model, bounds)?;
        let share = |hidden: usize| 100.0 * removed[0] as f64 / hidden as f64;
        println!(
            "  removed {} and {}; {REFERENCE_VIEWS} views at 2048x2048 miss {shared} ({:.1}%), or {each} instance by instance ({:.1}%)",
            removed[0],
            removed[1],
            share(shared),
            share(each)
        );
    }
    Ok(())
}

pub fn time(common: &Common, folder: &Path) -> Outcome<()> {
    let cull = |file: &str, flags: &str| {
        let mut command = support::umbray(common, folder, &format!("cull -o culled.glb --stats - {flags}"));
        command.arg(common.data.join(file));
        command
    };
    println!("model    grid  triangles removed  parts removed  seconds");
    for ((name, file), grid) in MODELS.into_iter().flat_map(|model| [64, 128, 256].map(|grid| (model, grid))) {
        let stats = statistics(&mut cull(file, &format!("--grid {grid}")))?;
        let share = 100.0 * number(&stats["triangles_removed"]) / number(&stats["triangles"]);
        println!(
            "{name:<8} {grid:<5} {share:>16.2}% {:>8} of {:<3} {:>7.1}",
            stats["parts_removed"],
            stats["parts"],
            support::seconds(&stats)
        );
    }
    for (name, file) in MODELS.into_iter().filter(|_| umbray::gpu_adapter().is_some()) {
        let removed = [GpuUse::Off, GpuUse::On].map(|gpu| {
            let mut settings = CullSettings::default();
            settings.gpu = gpu;
            umbray::cull(common.data.join(file), &settings)
        });
        let [cpu, gpu] = removed.map(|removal| removal.map(|removal| removal.removed_triangles().collect::<Vec<_>>()));
        let (cpu, gpu) = (cpu?, gpu?);
        println!(
            "{name}: GPU and CPU agree on {:.3}% of the triangles",
            100.0 * cpu.iter().zip(&gpu).filter(|(a, b)| a == b).count() as f64 / cpu.len() as f64
        );
    }
    let runs = common.alternate([common.baseline(KITCHEN, "0-767x13")?, cull(GEARBOX, "")])?;
    let ours = median(runs.iter().map(|run| number(&run[1]["wall"])));
    println!(
        "Gearbox, whole process: {ours:.1} s, {} of the time of 60 Kitchen frames of the baseline",
        spread(runs.iter().map(|run| number(&run[1]["wall"]) / support::seconds(&run[0])))
    );
    Ok(())
}

/// Three balls of a million triangles, one inside another.
pub fn memory(common: &Common, folder: &Path) -> Outcome<()> {
    std::fs::write(folder.join("ball.ply"), ball(707))?;
    let (scene, mut text) = (umbray::load(folder.join("ball.ply"))?, String::new());
    let Shape::Mesh(mesh) = &scene.nodes()[0].objects[0].shape else { return Err("the ball is no mesh".into()) };
    let positions = mesh.positions_at(0.0);
    for (shell, scale) in [1.0, 0.7, 0.4].into_iter().enumerate() {
        text += &format!("o shell {shell}\n");
        text.extend(
            positions.iter().map(|point| point * scale).map(|point| format!("v {} {} {}\n", point.x, point.y, point.z)),
        );
        let corners =
            mesh.triangles().iter().map(|corners| corners.map(|corner| corner as usize + shell * positions.len() + 1));
        text.extend(corners.map(|[a, b, c]| format!("f {a} {b} {c}\n")));
    }
    std::fs::write(folder.join("shells.obj"), text)?;
    let stats = watched(&mut support::umbray(common, folder, "cull shells.obj -o culled.glb"))?;
    println!(
        "{} triangles from OBJ: {} removed in {:.1} s, peak {} MB",
        stats["triangles"],
        stats["triangles_removed"],
        number(&stats["wall"]),
        stats["megabytes"]
    );
    Ok(())
}
