//! `umbray render`.

use crate::interrupt;
use crate::job::{self, Job};
use crate::messages::tell;
use crate::output::OutputFlags;
use umbray::{Error, Film, FrameList, OutputPattern, Outputs, Pass, Renderer, Result, VideoFormat};

#[derive(clap::Args)]
#[command(
    args_override_self = true,
    after_help = "Examples:
  umbray render model.glb -o model.png
  umbray render model.glb --light-size 12 --ambient-occlusion -o soft.png
  umbray render room.glb --gi cached -o room.png
  umbray render model.glb --orbit 120 -o turntable.mp4
  umbray render model.glb --views 24 --pass color,depth -o 'out/{pass}_##.exr' --cameras out/transforms.json
  umbray render shot.toml --frames 0-99x10 --size 640x360 -o test/####.jpg
  umbray render shot.toml -o out/####.png --resume"
)]
pub struct Arguments {
    /// Keep finished frames that came from the same inputs and settings
    #[arg(long)]
    resume: bool,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    job: Job,
}

/// The film of the job's frames. Several passes or pictures get names of their own if `outputs` gives them none.
pub fn film(job: &Job, renderer: &Renderer, outputs: &Outputs) -> Result<(Film, FrameList)> {
    let frames = job.frames.clone().unwrap_or_else(|| outputs.all_frames(renderer));
    let count = frames.frames().len();
    let completed = outputs.completed(count);
    let path = completed.path.display();
    let is_whole = job.frames.is_none();
    let numbered = OutputPattern::new(&completed.path).ok().filter(OutputPattern::is_numbered);
    if completed.path != outputs.completed(1).path {
        let advice = if is_whole && renderer.plays_animation() { "; for one still, give --time SECONDS" } else { "" };
        tell("note", format!("there are {count} frames, so they go to {path}{advice}"));
    } else if completed.path != outputs.path {
        tell("note", format!("there are several passes, so they go to {path}"));
    } else if let Some(pattern) = numbered.filter(|_| is_whole && count == 1) {
        let name = pattern.path_of(0);
        tell("note", format!("`#` stands for the frame number, so the picture goes to {}", name.display()));
    }
    let film = Film::with_outputs(renderer, &frames, &completed).map_err(|error| job.in_scene(error))?;
    film.warnings().for_each(|warning| tell("warning", warning));
    Ok((film, frames))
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
    let (mut outputs, settings) = output.plan_scene(job)?;
    outputs.always_records = *resume;
    let mut renderer = job.renderer(&settings)?;
    if outputs.passes.contains(&Pass::Color) && renderer.wants_gi() {
        tell("note", "the camera is indoors and only the sky shines; --gi cached gives a room its real light");
    }
    interrupt::watch(&renderer.stop());
    render_film(job, &mut renderer, &outputs, *resume)?;
    job.finish(&renderer, &serde_json::json!(renderer.stats()))
}

fn render_film(job: &Job, renderer: &mut Renderer, outputs: &Outputs, resume: bool) -> Result<()> {
    let (film, frames) = film(job, renderer, outputs)?;
    let all = frames.frames().len();
    let wanted = if resume { film.missing() } else { frames };
    if resume {
        tell("note", format!("{} of {all} frames are finished already", all - wanted.frames().len()));
        warn_of_earlier_release(&film, all);
    }
    let pictures = film.pictures().as_path().display();
    let is_sequence = film.pictures().is_numbered();
    let made =
        if is_sequence { format!("{} frames as {pictures}", wanted.frames().len()) } else { pictures.to_string() };
    let done = job.with_bar(&made, |progress| film.render(renderer, &wanted, progress)).and_then(|()| {
        match VideoFormat::of(&outputs.path) {
            Some(_) => {
                job::with_bar(&outputs.path.display().to_string(), |bar| film.encode(|share| bar("encoding", share)))
            }
            None => film.encode(|_| {}),
        }
    });
    let has_begun = renderer.stats().frames > 0 || matches!(done, Err(Error::Stopped));
    if done.is_err() && (resume || is_sequence && has_begun) {
        crate::messages::afterword(format!(
            "finished frames are kept as {pictures}; to go on, run the same command with --resume"
        ));
    }
    done
}
