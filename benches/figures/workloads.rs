//! The work that users bring, at the default settings; and its parts against F3D and Embree.

use crate::support::{
    Common, GEARBOX, Missing, Outcome, beside_data, command, median, number, spread, statistics, timed, umbray,
};
use std::path::Path;
use std::time::Instant;
use umbray::glam::Vec3;
use umbray::scene::Shape;
use umbray::{Renderer, Scene, Settings};

const APARTMENT: &str = "interiors/dream-apartment/dream-apartment.decoded.glb";
const VASES: &str = "gltf/GlassVaseFlowers/glTF-Binary/GlassVaseFlowers.glb";
const DRAGON: &str = "meshes/dragon_vrip_res2.ply";

pub fn jobs(common: &Common, folder: &Path) -> Outcome<()> {
    let table = beside_data(common, "workloads/workloads.tsv")?;
    println!("Whole processes, with their PNG files. {} runs, {}", common.runs, common.simd);
    println!("job             frames  seconds  eye rays a pixel  times as fast as with --shadow-cull off");
    for (name, arguments) in std::fs::read_to_string(&table)?.lines().skip(1).filter_map(|row| row.split_once('\t')) {
        let size = arguments.split_once("--size ").and_then(|(_, rest)| rest.split(' ').next()).unwrap_or("960x540");
        let commands = ["off", "exact"].map(|mode| {
            let flags = format!("--size {size} --simd {} --shadow-cull {mode} --stats -", common.simd);
            let mut command = umbray(common, table.parent().unwrap_or(folder), &format!("render {arguments} {flags}"));
            command.arg("-o").arg(folder.join("####.png"));
            command
        });
        let runs = common.alternate(commands)?;
        let frames = number(&runs[0][1]["frames"]);
        let pixels = frames * size.split('x').filter_map(|side| side.parse::<f64>().ok()).product::<f64>();
        println!(
            "{name:<15} {frames:>6} {:>8.2} {:>17.2}  {}",
            median(runs.iter().map(|run| number(&run[1]["wall"]))),
            number(&runs[0][1]["rays"]["eye"]) / pixels,
            spread(runs.iter().map(|[off, exact]| number(&off["wall"]) / number(&exact["wall"])))
        );
    }
    Ok(())
}

/// F3D's time leaves out starting Python, and it writes only its first view.
pub fn turntables(common: &Common, folder: &Path) -> Outcome<()> {
    let script = beside_data(common, "peer/f3d_still.py")?;
    common.needs_python_module("f3d", "PyPI's f3d (see --python)")?;
    println!("Twelve views at 1280x720, {}\nmodel       F3D s  umbray s  times as fast", common.simd);
    for (name, model) in [("gearbox", GEARBOX), ("apartment", APARTMENT), ("vases", VASES)] {
        let mut theirs = command(&common.python, folder, "");
        theirs.arg(&script).arg(common.data.join(model)).args(["theirs.png", "12"]);
        let mut ours =
            umbray(common, folder, &format!("render --orbit 12 --size 1280x720 --simd {} -o ##.png", common.simd));
        ours.arg(common.data.join(model));
        let mut runs = Vec::new();
        for _ in 0..common.runs {
            let stats = statistics(&mut theirs)?;
            runs.push([number(&stats["first_seconds"]) + number(&stats["other_views_seconds"]), timed(&mut ours)?]);
        }
        print_row(name, &runs, 1.0);
    }
    Ok(())
}

/// Both programs get the same triangles, with no instances, as binary STL.
pub fn tree_build(common: &Common, folder: &Path) -> Outcome<()> {
    let mut compile = command("g++", folder, "-std=c++17 -O3 -march=native -fopenmp -o rays");
    compile.arg(beside_data(common, "peer/rays.cpp")?).arg("-lembree3");
    timed(&mut compile).map_err(|_| Missing("g++ or Embree"))?;
    let mut settings = Settings::default();
    settings.size = Some([512, 512]);
    settings.threads = Some(common.threads);
    println!("From triangles in memory to a tree for one picture\nmodel   Embree ms  umbray ms  times as fast");
    for (name, model) in [("gearbox", GEARBOX), ("apartment", APARTMENT), ("dragon", DRAGON)] {
        std::fs::write(folder.join("model.stl"), as_stl(&umbray::load(common.data.join(model))?))?;
        let mut scene = umbray::load(folder.join("model.stl"))?;
        scene.studio = false;
        let scene = std::sync::Arc::new(scene);
        let mut embree = command(folder.join("rays"), folder, "model.stl 0,0,1 0,0,0 8 1 1");
        let mut runs = Vec::new();
        for _ in 0..3 * common.runs {
            let theirs = number(&statistics(&mut embree)?["build_seconds"]);
            let began = Instant::now();
            let _renderer = Renderer::new(scene.clone(), &settings)?;
            runs.push([theirs, began.elapsed().as_secs_f64()]);
        }
        print_row(name, &runs, 1e3);
    }
    Ok(())
}

/// Each run has the peer's seconds and ours.
fn print_row(name: &str, runs: &[[f64; 2]], per_second: f64) {
    let [theirs, ours] = [0, 1].map(|side| median(runs.iter().map(|run| run[side])) * per_second);
    println!("{name:<10} {theirs:>6.2} {ours:>9.2}  {}", spread(runs.iter().map(|run| run[0] / run[1])));
}

fn as_stl(scene: &Scene) -> Vec<u8> {
    let pose = umbray::scene::Pose::new(scene, 0.0);
    let mut facets = Vec::new();
    for (id, node) in scene.node_ids().zip(scene.nodes()) {
        let world_from_node = pose.world_from_node(id);
        for object in &node.objects {
            let Shape::Mesh(mesh) = &object.shape else { continue };
            let positions = mesh.positions_at(0.0);
            for triangle in mesh.triangles() {
                let [a, b, c] = triangle.map(|at| world_from_node.transform_point3(positions[at as usize].as_dvec3()));
                let vectors = [Vec3::ZERO, a.as_vec3(), b.as_vec3(), c.as_vec3()];
                facets.extend(vectors.iter().flat_map(|vector| vector.to_array()).flat_map(f32::to_le_bytes));
                facets.extend([0; 2]);
            }
        }
    }
    [&[0; 80][..], &(facets.len() as u32 / 50).to_le_bytes(), &facets].concat()
}
