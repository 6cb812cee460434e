//! `umbray render`.

use crate::flags::{PictureFlags, SceneFlags, finite};
use crate::{print, tell};
use indicatif::{ProgressBar, ProgressStyle};
use std::path::{Path, PathBuf};
use umbray::{Background, Error, FrameList, OutputPattern, Renderer, Result};

#[derive(clap::Args)]
#[command(
    args_override_self = true,
    after_help = "Examples:
  umbray render model.glb -o model.png
  umbray render model.glb --orbit 120 -o turn/####.png
  umbray render shot.toml --frames 0-99x10 --size 640x360 -o test/####.jpg"
)]
pub struct Arguments {
    /// A .toml shot, or a .gltf, .glb, .aff or .nff file
    scene: PathBuf,
    /// A .png, .jpg, .ppm or .exr file; #### is the frame number [default: the scene's name, as PNG]
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
    /// Write statistics as JSON; - is standard output
    #[arg(long, value_name = "FILE")]
    stats: Option<PathBuf>,
    /// From 0, inclusive: 12, 0-99, 0-799x20 or 1,5,9-12 [default: all]
    #[arg(long, value_name = "LIST", allow_negative_numbers = true, help_heading = "Time")]
    frames: Option<FrameList>,
    /// Render one still at this time
    #[arg(long, value_name = "SECONDS", value_parser = finite, allow_negative_numbers = true, conflicts_with = "frames", help_heading = "Time")]
    time: Option<f64>,
    #[command(flatten)]
    source: SceneFlags,
    #[command(flatten)]
    picture: PictureFlags,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let default_output = || Path::new(arguments.scene.file_name().unwrap_or("frame".as_ref())).with_extension("png");
    let output = OutputPattern::new(arguments.output.clone().unwrap_or_else(default_output))?;
    let mut settings = arguments.picture.settings()?;
    settings.high_range = output.format().is_high_range();
    if settings.background == Some(Background::Transparent) && !output.format().has_alpha() {
        return Err(Error::Setting("a transparent background needs a .png or .exr file".into()));
    }

    let scene = arguments.source.load(&arguments.scene)?;
    let exposure_is_chosen = settings.exposure_stops.or(scene.exposure_stops).is_none();
    let in_scene = |error| match error {
        Error::NotInScene(cause) => Error::NotInScene(format!("{}: {cause}", arguments.scene.display())),
        other => other,
    };
    let mut renderer = Renderer::new(scene, &settings).map_err(in_scene)?;
    if exposure_is_chosen {
        tell("note", format!("exposure chosen for the scene's lights: --exposure {}", renderer.exposure_stops()));
    }
    let stats_file = arguments.stats.as_ref().filter(|path| path.as_os_str() != "-");
    renderer.check_output(stats_file.cloned())?;

    if let Some(time) = arguments.time {
        renderer.check_output([output.path_of(0)])?;
        umbray::save(&renderer.render_at(time)?, output.path_of(0))?;
    } else {
        let frames = arguments.frames.clone().unwrap_or_else(|| FrameList::first(renderer.frames()));
        let output = if frames.frames().len() > 1 && !output.is_numbered() {
            tell("note", format!("there are several frames, so they go to {}", output.numbered().as_path().display()));
            output.numbered()
        } else {
            output
        };
        render_with_bar(&mut renderer, &frames, &output).map_err(in_scene)?;
    }
    renderer.warnings().iter().for_each(|warning| tell("warning", format!("{}: {warning}", arguments.scene.display())));

    let json = || format!("{:#}\n", serde_json::json!(renderer.stats()));
    match stats_file {
        Some(path) => umbray::write_atomically(path, json().as_bytes()),
        None if arguments.stats.is_some() => print(&json()),
        None => Ok(()),
    }
}

/// The bar draws itself only on a terminal.
fn render_with_bar(renderer: &mut Renderer, frames: &FrameList, output: &OutputPattern) -> Result<()> {
    const STEPS: u64 = 1 << 24;
    let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3}%  {eta} left");
    let bar = ProgressBar::new(STEPS).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    let (count, shown) = (frames.frames().len(), !bar.is_hidden());
    let outcome = renderer.render_to_files(frames, output, |progress| {
        if shown {
            let message = format!("frame {}", progress.frame);
            if bar.message() != message {
                bar.set_message(message);
            }
            bar.set_position(bar.position().max((progress.share * STEPS as f64) as u64));
        }
    });
    bar.finish_and_clear();
    if shown && outcome.is_ok() {
        let (what, path) = match frames.frames() {
            [frame] => ("1 frame".into(), output.path_of(*frame)),
            _ => (format!("{count} frames"), output.as_path().into()),
        };
        tell("done", format!("{what} in {:.1} s: {}", bar.elapsed().as_secs_f64(), path.display()));
    }
    outcome
}
