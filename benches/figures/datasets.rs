//! Data sets: views against F3D, what more passes cost, and rays from Python against trimesh.

use crate::support::{Common, Outcome, median, spread, timed, umbray};
use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use umbray::{Batch, BatchSettings, Outputs, Renderer, Scene};

const VIEWS: u32 = 24;

/// One of the scripts beside this file, if Python has the `modules` that it needs.
fn script(common: &Common, name: &str, modules: &'static str) -> Outcome<Command> {
    common.needs_python_module(modules, modules)?;
    let mut command = Command::new(&common.python);
    command.arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/figures").join(name));
    Ok(command)
}

/// Khronos' samples, by path, or one in `--every` of them.
fn samples(common: &Common) -> Outcome<Vec<PathBuf>> {
    let batch = Batch::new(&[common.data.join("gltf")], BatchSettings::new(Outputs::new("{name}.png")))?;
    Ok(batch.models().iter().step_by(common.every as usize).map(|model| model.file.clone()).collect())
}

fn views_of(common: &Common, folder: &Path, models: &[PathBuf], passes: &str) -> Command {
    let flags = format!("batch --views {VIEWS} --size {} --pass {passes} -o {{name}}/{{pass}}_##.png", common.size);
    let mut command = umbray(common, folder, &flags);
    command.args(models);
    command
}

fn geometric_mean(ratios: &[f64]) -> f64 {
    (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
}

/// F3D stays running, and is timed from within. umbray is timed as a whole process for each model.
pub fn f3d(common: &Common, folder: &Path) -> Outcome<()> {
    let mut command = script(common, "f3d_views.py", "f3d")?;
    command.arg(folder).arg(&common.size).env("LP_NUM_THREADS", common.threads.to_string());
    let mut peer = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
    let mut requests = peer.stdin.take().ok_or("F3D has no input")?;
    let mut answers = BufReader::new(peer.stdout.take().ok_or("F3D has no output")?).lines();
    let mut settings = common.settings();
    settings.views = Some(VIEWS);
    let cameras = Renderer::new(Scene::new(), &settings)?.cameras(&Vec::from_iter(0..VIEWS))?;
    let views: Vec<_> = cameras.iter().map(|camera| camera.world_from_camera.matrix3.z_axis.to_array()).collect();

    println!("{}, one model in {}\n| Model | F3D | umbray | Times as fast |", common.describe(), common.every);
    let mut ratios = Vec::new();
    for model in samples(common)? {
        let mut runs = Vec::new();
        for _ in 0..common.runs {
            writeln!(requests, "{}", json!({ "model": model, "views": views }))?;
            let answer =
                answers.by_ref().map_while(Result::ok).find_map(|line| serde_json::from_str::<Value>(&line).ok());
            let Some(theirs) = answer.ok_or("F3D has ended")?["seconds"].as_f64() else { break };
            runs.push([theirs, timed(&mut views_of(common, folder, std::slice::from_ref(&model), "color"))?]);
        }
        let name = model.strip_prefix(common.data.join("gltf"))?.display();
        if runs.is_empty() {
            println!("| {name} | cannot open it | | |");
            continue;
        }
        let [theirs, ours] = [0, 1].map(|side| median(runs.iter().map(|run| run[side])));
        println!("| {name} | {theirs:.2} s | {ours:.2} s | {:.1} |", theirs / ours);
        ratios.push(theirs / ours);
    }
    drop(requests);
    peer.wait()?;
    let mean = geometric_mean(&ratios);
    println!("{} models: geometric mean {mean:.2}, median {}", ratios.len(), spread(ratios.iter().copied()));
    Ok(())
}

/// One batch of the samples, with and without depth and normals.
pub fn passes(common: &Common, folder: &Path) -> Outcome<()> {
    let models = samples(common)?;
    let mut runs = Vec::new();
    for _ in 0..common.runs {
        let color = timed(&mut views_of(common, tempfile::tempdir_in(folder)?.path(), &models, "color"))?;
        let all = timed(&mut views_of(common, tempfile::tempdir_in(folder)?.path(), &models, "color,depth,normal"))?;
        runs.push([color, all]);
    }
    let [color, all] = [0, 1].map(|side| median(runs.iter().map(|run| run[side])));
    let ratio = spread(runs.iter().map(|run| run[1] / run[0]));
    println!("{}, {} models", common.describe(), models.len());
    println!("Colour {color:.2} s; with depth and normals {all:.2} s: {ratio} times as long");
    Ok(())
}

pub fn rays(common: &Common, _: &Path) -> Outcome<()> {
    let mut command = script(common, "trimesh_rays.py", "umbray, trimesh, embreex")?;
    command.args([common.runs.to_string(), common.threads.to_string()]);
    let models = ["suzanne.obj", "stanford-bunny.obj", "dragon_vrip_res2.ply"];
    let status = command.args(models.map(|name| common.data.join("meshes").join(name))).status()?;
    if status.success() { Ok(()) } else { Err(format!("{command:?}: {status}").into()) }
}
