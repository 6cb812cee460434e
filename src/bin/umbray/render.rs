//! `umbray render`.

use crate::job::Job;
use crate::tell;
use std::path::PathBuf;
use umbray::{Background, Error, OutputPattern, Result};

#[derive(clap::Args)]
#[command(
    args_override_self = true,
    after_help = "Examples:
  umbray render model.glb -o model.png
  umbray render model.glb --orbit 120 -o turn/####.png
  umbray render shot.toml --frames 0-99x10 --size 640x360 -o test/####.jpg"
)]
pub struct Arguments {
    /// A .png, .jpg, .ppm or .exr file; #### is the frame number [default: the scene's name, as PNG]
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
    #[command(flatten)]
    job: Job,
}

pub fn run(Arguments { output, job }: &Arguments) -> Result<()> {
    // A height map that is a PNG already must not get its own name.
    let default_kind = if job.default_output("png").file_name() == job.scene.file_name() { "view.png" } else { "png" };
    let mut output = OutputPattern::new(output.clone().unwrap_or_else(|| job.default_output(default_kind)))?;
    let mut settings = job.picture.settings()?;
    settings.high_range = output.format().is_high_range();
    if settings.background == Some(Background::Transparent) && !output.format().has_alpha() {
        return Err(Error::Setting("a transparent background needs a .png or .exr file".into()));
    }
    let mut renderer = job.renderer(&settings)?;
    if let Some(time) = job.time {
        umbray::check_writable([output.path_of(0)], renderer.scene().sources())?;
        umbray::save(&renderer.render_at(time)?, output.path_of(0))?;
    } else {
        let frames = job.frames(&renderer);
        if frames.frames().len() > 1 && !output.is_numbered() {
            output = output.numbered();
            tell("note", format!("there are several frames, so they go to {}", output.as_path().display()));
        }
        let made = match frames.frames() {
            [frame] => output.path_of(*frame).display().to_string(),
            frames => format!("{} frames as {}", frames.len(), output.as_path().display()),
        };
        job.with_bar(&made, |progress| renderer.render_to_files(&frames, &output, progress))?;
    }
    job.finish(&renderer, &serde_json::json!(renderer.stats()))
}
