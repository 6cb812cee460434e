//! `umbray render`.

use crate::interrupt;
use crate::job::{self, Job};
use crate::messages::tell;
use std::path::{Path, PathBuf};
use umbray::{Background, Error, Film, FrameList, OutputPattern, Renderer, Result, Settings, VideoFormat};

#[derive(clap::Args)]
#[command(
    args_override_self = true,
    after_help = "Examples:
  umbray render model.glb -o model.png
  umbray render model.glb --light-size 12 --ambient-occlusion -o soft.png
  umbray render model.glb --orbit 120 -o turntable.mp4
  umbray render shot.toml --frames 0-99x10 --size 640x360 -o test/####.jpg
  umbray render shot.toml -o out/####.png --resume"
)]
pub struct Arguments {
    /// Keep finished frames that came from the same inputs and settings
    #[arg(long, conflicts_with = "time")]
    resume: bool,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    job: Job,
}

#[derive(clap::Args)]
pub struct Output {
    /// A .png, .jpg, .ppm or .exr file, in which #### is the frame number; or an .mp4, .webm, .gif or .apng video
    /// [default: the scene's name, as PNG]
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
}

impl Output {
    /// The output's name, and the job's settings as its format needs them.
    pub fn plan(&self, job: &Job) -> Result<(PathBuf, Settings)> {
        // A height map that is a PNG already must not get its own name.
        let default_kind =
            if job.default_output("png").file_name() == job.scene.file_name() { "view.png" } else { "png" };
        let (path, mut settings) =
            (self.output.clone().unwrap_or_else(|| job.default_output(default_kind)), job.picture.settings()?);
        let has_alpha = match (VideoFormat::of(&path), OutputPattern::new(&path)) {
            (Some(_), _) if job.time.is_some() => {
                return Err(Error::Setting("--time makes one still, and not a video".into()));
            }
            (Some(format), _) => format.has_alpha(),
            (None, Ok(pattern)) => {
                settings.high_range = pattern.format().is_high_range();
                pattern.format().has_alpha()
            }
            (None, Err(cause)) => {
                return Err(Error::Setting(format!("{cause}; a video's in .mp4, .webm, .gif or .apng")));
            }
        };
        if settings.background == Some(Background::Transparent) && !has_alpha {
            return Err(Error::Setting(
                "a transparent background needs a .png, .exr, .webm, .gif or .apng file".into(),
            ));
        }
        Ok((path, settings))
    }
}

/// The film of the job's frames. Several pictures get numbers if `output` has none.
pub fn film(job: &Job, renderer: &Renderer, output: &Path) -> Result<(Film, FrameList)> {
    let mut frames = job.frames(renderer);
    let mut output = output.to_owned();
    let is_whole_animation = job.frames.is_none() && job.picture.settings()?.orbit.is_none();
    if is_whole_animation
        && VideoFormat::of(&output).is_some_and(VideoFormat::loops)
        && renderer.scene().ends_as_it_begins()
    {
        frames = FrameList::first(renderer.frames() - 1);
    }
    if let Some(pattern) =
        OutputPattern::new(&output).ok().filter(|pattern| frames.frames().len() > 1 && !pattern.is_numbered())
    {
        output = pattern.numbered().as_path().into();
        let advice = if is_whole_animation { "; for one still, give --time SECONDS" } else { "" };
        let count = frames.frames().len();
        tell("note", format!("there are {count} frames, so they go to {}{advice}", output.display()));
    }
    Ok((Film::new(renderer, &frames, output).map_err(|error| job.in_scene(error))?, frames))
}

/// Warns if some of the film's `count` frames are kept from an earlier release, and others are not.
pub fn warn_of_earlier_release(film: &Film, count: usize) {
    let earlier = film.made_by_earlier_release();
    if (1..count).contains(&earlier.frames().len()) {
        let listed: String = earlier.to_string().chars().take(200).collect();
        tell(
            "warning",
            format!("frames {listed} are kept from an earlier release; the look may change where they end"),
        );
    }
}

pub fn run(Arguments { resume, output, job }: &Arguments) -> Result<()> {
    let (output, settings) = output.plan(job)?;
    let mut renderer = job.renderer(&settings)?;
    interrupt::watch(&renderer.stop());
    let (frames, pattern) = (job.frames(&renderer), OutputPattern::new(&output).ok());
    let is_still = job.time.is_some() || job.frames.is_none() && renderer.frames() == 1;
    if let Some(pattern) = pattern.as_ref().filter(|pattern| is_still && pattern.is_numbered()) {
        let name = pattern.path_of(0);
        tell("note", format!("`#` stands for the frame number, so the picture goes to {}", name.display()));
    }
    match (job.time, pattern) {
        (Some(time), Some(pattern)) => {
            umbray::check_writable([pattern.path_of(0)], renderer.scene().sources())?;
            umbray::save(&renderer.render_at(time)?, pattern.path_of(0))?;
        }
        // A single picture leaves no record, unless it is one of a sequence or is to be resumed.
        (_, Some(pattern)) if frames.frames().len() == 1 && !pattern.is_numbered() && !resume => {
            job.with_bar(&output.display().to_string(), |progress| {
                renderer.render_to_files(&frames, &pattern, progress)
            })?;
        }
        _ => render_film(job, &mut renderer, &output, *resume)?,
    }
    job.finish(&renderer, &serde_json::json!(renderer.stats()))
}

fn render_film(job: &Job, renderer: &mut Renderer, output: &Path, resume: bool) -> Result<()> {
    let (film, frames) = film(job, renderer, output)?;
    let (all, wanted) = (frames.frames().len(), if resume { film.missing() } else { frames });
    if resume {
        tell("note", format!("{} of {all} frames are finished already", all - wanted.frames().len()));
        warn_of_earlier_release(&film, all);
    }
    let pictures = film.pictures().as_path().display();
    let mut done = job.with_bar(&format!("{} frames as {pictures}", wanted.frames().len()), |progress| {
        film.render(renderer, &wanted, progress)
    });
    if VideoFormat::of(output).is_some() && done.is_ok() {
        done = job::with_bar(&output.display().to_string(), |bar| film.encode(|share| bar("encoding", share)));
    }
    if done.is_err() && (renderer.stats().frames > 0 || resume || matches!(done, Err(Error::Stopped))) {
        crate::messages::afterword(format!(
            "finished frames are kept as {pictures}; to go on, run the same command with --resume"
        ));
    }
    done
}
