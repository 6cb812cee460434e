//! `umbray profile`.

use crate::job::Job;
use crate::messages::print;
use std::io::Write;
use std::path::PathBuf;
use umbray::{Error, Result};

#[derive(clap::Args)]
#[command(
    args_override_self = true,
    mut_arg("time", |time| time.conflicts_with("frames")),
    after_help = "Each frame is rendered with all three kinds of culling, so a sample of a long shot is best:
  umbray profile shot.toml --frames 0-199x4 --size 640x360 --samples 1 -o report.html"
)]
pub struct Arguments {
    /// The report, an .html file [default: the scene's name]
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
    #[command(flatten)]
    job: Job,
}

pub fn run(Arguments { output, job }: &Arguments) -> Result<()> {
    let output = output.clone().unwrap_or_else(|| job.default_output("html"));
    if output
        .extension()
        .is_some_and(|extension| !["html", "htm"].iter().any(|html| extension.eq_ignore_ascii_case(html)))
    {
        return Err(Error::Setting(format!("{}: a report's name must end in .html", output.display())));
    }
    let mut renderer = job.renderer(&job.picture.settings()?)?;
    umbray::check_writable([output.clone()], renderer.scene().sources())?;
    let frames = job.frames(&renderer);
    let profile = job.with_bar(&output.display().to_string(), |progress| match job.time {
        Some(time) => renderer.profile_at(time),
        None => renderer.profile(&frames, progress),
    })?;
    let title = job.scene.file_name().unwrap_or_default().to_string_lossy();
    umbray::write_atomically(&output, profile.to_html(&title).as_bytes())?;
    if job.prints_stats() {
        // Standard output is for the JSON alone. If standard error is closed there is nobody to tell.
        let _ = write!(std::io::stderr(), "{profile}");
    } else {
        print(&profile.to_string())?;
    }
    let mut stats = serde_json::json!(profile.chosen().stats);
    stats["profile"] = serde_json::json!(profile);
    job.finish(&renderer, &stats)
}
