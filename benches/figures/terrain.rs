//! Terrain: `umbray shade` against GRASS `r.sun`, the cost of detail, and the memory of large rasters.
//! It needs Linux, and for the first table Debian's `grass-core` and `gdal-bin`.

use crate::grass::Grass;
use crate::support::{self, CANYON, Common, Outcome, PUGET, command, median, seconds, timed, umbray, watched};
use serde_json::{Value, json};
use std::path::Path;
use umbray::terrain::HeightField;

/// Where the sun stands over Puget Sound at 17:00 solar time on the equinox.
const SUN: &str = "259,10";

pub fn shade(common: &Common, folder: &Path) -> Outcome<()> {
    std::fs::copy(common.data.join(PUGET), folder.join("puget.png"))?;
    std::fs::copy(common.data.join(CANYON), folder.join("canyon.tif"))?;
    let place = "-a_srs EPSG:32610 -a_ullr 418000 5343000 582000 5179000 -ot Float32 -scale 0 10 0 1";
    timed(&mut command("gdal_translate", folder, &format!("{place} puget.png puget.tif")))?;
    let grass = Grass::with_dem(folder, "puget.tif")?;

    let ours = |dem: &str| timed(&mut umbray(common, folder, &format!("shade {dem} --sun {SUN}")));
    let mut runs = Vec::new();
    for _ in 0..common.runs {
        runs.push([
            grass.run("r.sun", &format!("elevation=dem day=80 time=17 incidout=lit nprocs={}", common.threads))?,
            ours("puget.png --cell-size 160 --z-scale 0.1 -o ours.tif")?,
            ours("canyon.tif -o canyon-map.tif")?,
        ]);
    }
    let ours = umbray::load_heights(folder.join("ours.tif"), &Default::default())?;
    let theirs = grass.read("lit")?;
    let alike = ours.heights().iter().zip(theirs.heights()).filter(|&(&a, &b)| (a > 0.0) == (b > 0.0)).count();
    let ratio = |of: fn(&[f64; 3]) -> [f64; 2]| {
        support::ratio(&runs.iter().map(|run| of(run).map(|seconds| json!({ "seconds": seconds }))).collect::<Vec<_>>())
    };
    let [peer, puget, canyon] = [0, 1, 2].map(|side| median(runs.iter().map(|run| run[side])));
    println!("Whole processes, medians of {} alternating runs, {} threads", common.runs, common.threads);
    println!("Puget Sound: r.sun {peer:.3} s, umbray {puget:.3} s: {} times as fast", ratio(|run| [run[0], run[1]]));
    println!("  cells alike: {:.2}%", 100.0 * alike as f64 / ours.heights().len() as f64);
    let per_cell = ratio(|run| [run[2] / 3601_f64.powi(2), run[1] / 1025_f64.powi(2)]);
    println!("Grand Canyon: umbray {canyon:.3} s: {per_cell} times the time for each cell");
    Ok(())
}

pub fn detail(common: &Common, folder: &Path) -> Outcome<()> {
    println!("Fly-throughs of 120 frames, 1280x720, one sample; means for a frame");
    println!("terrain       error  blocks  triangles  frame ms  detail ms  share  peak MB");
    let flights = [
        ("Puget Sound", PUGET, "cell_size = 160, z_scale = 0.1", [[-9e3, 4e3, -6e4], [9e3, 5e3, 2e4]]),
        ("Grand Canyon", CANYON, "", [[4e4, 2.9e3, 4.8e4], [1e4, 2.6e3, 1.8e4]]),
    ];
    for (name, file, keys, [from, to]) in flights {
        let copy = Path::new(file).file_name().unwrap_or_default();
        std::fs::copy(common.data.join(file), folder.join(copy))?;
        let ahead =
            |eye: [f64; 3]| [0, 1, 2].map(|axis| eye[axis] + (to[axis] - from[axis]) / 4.0 - [0.0, 2000.0, 0.0][axis]);
        let path = |from, to| format!("{{ keys = [[0, {from:?}], [5, {to:?}]], interpolation = 'linear' }}");
        let (eye, target) = (path(from, to), path(ahead(from), ahead(to)));
        let shot = format!(
            "version = 1\nobject = {{ terrain = {copy:?}, {keys} }}\nlight = {{ type = 'directional', sun = [250, 20] }}
            camera = {{ eye = {eye}, target = {target}, fov = 45 }}"
        );
        std::fs::write(folder.join("flight.toml"), shot)?;
        for error in [0.5, 1.0, 1.5] {
            let flags = format!("render flight.toml --samples 1 --lod-error {error} -o frames/####.ppm");
            let stats = watched(&mut umbray(common, folder, &flags))?;
            let mean = |total: &Value| total.as_f64().unwrap_or(f64::NAN) / 120.0;
            let [blocks, triangles, detail] =
                ["blocks", "triangles", "seconds"].map(|key| mean(&stats["terrain"][key]));
            let frame = seconds(&stats) / 120.0;
            println!(
                "{name:<13} {error:<6} {blocks:>6.0} {triangles:>10.0} {:>9.1} {:>10.1} {:>5.1}% {:>8}",
                frame * 1e3,
                detail * 1e3,
                100.0 * detail / frame,
                stats["megabytes"].to_string(),
            );
        }
    }
    Ok(())
}

pub fn large(common: &Common, folder: &Path) -> Outcome<()> {
    const SIDE: usize = 16_385;
    let tile = HeightField::generate(1, 4097, 40_960.0, 3000.0)?;
    let mirrored = |at: usize| (at % 8192).min(8192 - at % 8192) as isize;
    let heights: Vec<_> = (0..SIDE * SIDE).map(|at| tile.height(mirrored(at % SIDE), mirrored(at / SIDE))).collect();
    let mut file = tiff::encoder::TiffEncoder::new(std::fs::File::create(folder.join("large.tif"))?)?;
    file.write_image::<tiff::encoder::colortype::Gray32Float>(SIDE as u32, SIDE as u32, &heights)?;
    drop(heights);
    let stats =
        watched(&mut umbray(common, folder, &format!("shade large.tif --cell-size 10 --sun {SUN} -o map.tif")))?;
    println!("{SIDE}x{SIDE} generated cells: {:.1} s of shading, peak {} MB", seconds(&stats), stats["megabytes"]);
    Ok(())
}
