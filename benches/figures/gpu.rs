//! The GPU's stages. On a software adapter only the counts say anything about a real one.

use crate::support::{
    self, CANYON, Common, KITCHEN, Missing, Outcome, PUGET, ball, median, number, seconds, spread, statistics,
};
use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;
use umbray::terrain::{HeightField, Method, ShadeLight, ShadeSettings};
use umbray::{Occluders, Pass, Primary, RasterOptions, Renderer, Settings, ShadowMethod, Sun};

fn name_adapter() -> Outcome<()> {
    println!("On {}", umbray::gpu_adapter().ok_or(Missing("a GPU adapter"))?);
    Ok(())
}

pub fn query_time(common: &Common, folder: &Path) -> Outcome<()> {
    name_adapter()?;
    println!(
        "Puget Sound, sun 240,10\nside  trace s  each cell s  query s  times as fast (range)  queries  times fewer"
    );
    for (step, side) in [(4, 257), (2, 513), (1, 1025)] {
        let shade = |method: &str| {
            let flags = format!(
                "--cell-size 160 --z-scale 0.1 --downsample {step} --sun 240,10 --method {method} -o map.tif --stats -"
            );
            let mut command = support::umbray(common, folder, &format!("shade {flags}"));
            command.arg(common.data.join(PUGET));
            command
        };
        let (traced, runs) =
            (seconds(&statistics(&mut shade("trace"))?), common.alternate([shade("query-each-cell"), shade("query")])?);
        let [each, ours] = [0, 1].map(|side| median(runs.iter().map(|run| seconds(&run[side]))));
        let [all, queries] = [0, 1].map(|side| number(&runs[0][side]["gpu"]["occlusion_queries"]));
        println!(
            "{side:<5} {traced:>7.2} {each:>12.2} {ours:>8.2}  {:<22} {queries:>7} {:>12.1}",
            support::ratio(&runs),
            all / queries
        );
    }
    Ok(())
}

pub fn query_agreement(common: &Common, _: &Path) -> Outcome<()> {
    name_adapter()?;
    let mut scaled = RasterOptions::default();
    (scaled.cell_metres, scaled.z_scale) = (Some(160.0), Some(0.1));
    for (name, file, options) in [("Puget Sound", PUGET, scaled), ("Grand Canyon", CANYON, RasterOptions::default())] {
        let field: HeightField = umbray::load_heights(common.data.join(file), &options)?;
        for (azimuth_degrees, elevation_degrees) in
            [(0.0, 5.0), (90.0, 10.0), (180.0, 20.0), (270.0, 45.0), (135.0, 30.0), (240.0, 5.0)]
        {
            let shade = |method| {
                let mut settings = ShadeSettings::default();
                settings.method = method;
                field.shade(ShadeLight::Sun(Sun { azimuth_degrees, elevation_degrees }), &settings)
            };
            let (ours, truth) = (shade(Method::Query)?, shade(Method::Trace)?);
            let differing = ours.cells().iter().zip(truth.cells()).filter(|(a, b)| a != b).count();
            println!(
                "{name}, sun {azimuth_degrees},{elevation_degrees}: {differing} of {} cells differ from the traced map",
                truth.cells().len()
            );
        }
    }
    Ok(())
}

pub fn seeding(common: &Common, folder: &Path) -> Outcome<()> {
    name_adapter()?;
    println!(
        "{}\nscene    right seeds  fewer eye-ray node visits  objects culled  times as fast (range)",
        common.describe()
    );
    for (name, scene) in [("Kitchen", KITCHEN), ("Robots", support::ROBOTS)] {
        let runs = common.alternate(["trace", "raster"].map(|primary| {
            let mut command = common.umbray("render", scene, "0-799x40", &folder.join("####.ppm"));
            command.args(["--primary", primary]);
            command
        }))?;
        let ([traced, seeded], percent) = (&runs[0], |part, whole| 100.0 * number(part) / number(whole));
        println!(
            "{name:<8} {:>10.2}% {:>25.1}% {:>14.1}%  {}",
            percent(&seeded["gpu"]["seeded_pixels"], &seeded["rays"]["eye_hits"]),
            100.0 - percent(&seeded["eye_node_visits"], &traced["eye_node_visits"]),
            percent(&seeded["gpu"]["objects_culled"], &seeded["gpu"]["objects"]),
            support::ratio(&runs),
        );
    }
    Ok(())
}

/// The test of Jung and others: 100 objects of 10,000 triangles, in ten rows of ten.
pub fn z_buffer(common: &Common, folder: &Path) -> Outcome<()> {
    name_adapter()?;
    std::fs::write(folder.join("ball.ply"), ball(71))?;
    let place = |at: i32| {
        format!(
            "[[object]]\nmodel = 'ball.ply'\nposition = [{}, 0, {}]\n",
            f64::from(at % 10) * 1.9 - 8.55,
            f64::from(at / 10) * -2.5
        )
    };
    std::fs::write(folder.join("rows.toml"), "version = 1\n".to_owned() + &(0..100).map(place).collect::<String>())?;
    let scene = Arc::new(umbray::load(folder.join("rows.toml"))?);
    println!("eye height  truly hidden  occluders  of those culled  wrongly culled");
    for height in [0.0, 0.5, 1.0] {
        for occluders in [Occluders::StandIns, Occluders::Boxes] {
            let mut settings = common.settings();
            (settings.eye, settings.target) = (Some([0.0, height, 34.0].into()), Some([0.0; 3].into()));
            (settings.pass, settings.primary, settings.occluders) = (Pass::Id, Primary::Raster, occluders);
            let mut renderer = Renderer::new(Arc::clone(&scene), &settings)?;
            let seen: HashSet<_> =
                renderer.render(0)?.pixels().iter().map(|pixel| pixel[0] as u32).filter(|&id| id > 0).collect();
            let (wrong, right): (Vec<_>, Vec<_>) = renderer.hidden_objects().partition(|id| seen.contains(id));
            println!(
                "{height:<11} {:>12}  {:<10} {:>15} {:>15}",
                100 - seen.len(),
                format!("{occluders:?}"),
                right.len(),
                wrong.len()
            );
        }
    }
    Ok(())
}

pub fn shadow_maps(common: &Common, _: &Path) -> Outcome<()> {
    name_adapter()?;
    let scene = Arc::new(umbray::load(concat!(env!("CARGO_MANIFEST_DIR"), "/scenes/avenue.toml"))?);
    println!(
        "scenes/avenue.toml at 1280x720, one sample, maps of 256 squared\nsun      map wrong  view-map wrong  its time over map's (range)"
    );
    for (azimuth_degrees, elevation_degrees) in
        [(260.0, 35.0), (180.0, 30.0), (10.0, 30.0), (100.0, 10.0), (260.0, 2.0)]
    {
        let renderer = |shadows| {
            let mut settings: Settings = common.settings();
            (settings.size, settings.shadows, settings.shadow_map_size) = (Some([1280, 720]), shadows, 256);
            settings.sun = Some(Sun { azimuth_degrees, elevation_degrees });
            Renderer::new(Arc::clone(&scene), &settings)
        };
        let (truth, mut renderers) = (
            renderer(ShadowMethod::Trace)?.render(0)?.to_rgb8(),
            [renderer(ShadowMethod::Map)?, renderer(ShadowMethod::ViewMap)?],
        );
        let (mut wrong, mut times) = ([0; 2], vec![[0.0; 2]; 3 * common.runs as usize]);
        for (run, side) in (0..times.len()).flat_map(|run| [(run, 0), (run, 1)]) {
            let (began, picture) = (std::time::Instant::now(), renderers[side].render(0)?);
            times[run][side] = began.elapsed().as_secs_f64();
            wrong[side] = picture
                .to_rgb8()
                .chunks(3)
                .zip(truth.chunks(3))
                .filter(|(a, b)| (0..3).any(|c| a[c].abs_diff(b[c]) > 8))
                .count();
        }
        let sun = format!("{azimuth_degrees},{elevation_degrees}");
        println!(
            "{sun:<8} {:>9} {:>15}  {}",
            wrong[0],
            wrong[1],
            spread(times[1..].iter().map(|[map, viewed]| viewed / map))
        );
    }
    Ok(())
}
