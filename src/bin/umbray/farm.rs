//! `umbray farm`.

use crate::interrupt;
use crate::job::{self, Job};
use crate::messages::{print, tell};
use crate::render::{self, Output};
use clap::parser::ValueSource;
use clap::{ArgMatches, Args, Command};
use std::ffi::OsString;
use std::path::Path;
use umbray::{Error, Farm, GpuUse, Result};

#[derive(Args)]
#[command(
    args_override_self = true,
    after_help = "The nodes must see this program, the scene and the output at the same paths.
Run it again to submit only what is missing. Examples:
  umbray farm shot.toml -o shot.mp4 --wait
  umbray farm shot.toml -o out/####.png --chunk 50 -- --partition=long --cpus-per-task=16
  umbray farm shot.toml -o shot.mp4 --dry-run"
)]
pub struct Arguments {
    /// Frames in each task [default: a 32nd of them, from 8 to 200]
    #[arg(long, value_name = "FRAMES", value_parser = clap::value_parser!(u32).range(1..))]
    chunk: Option<u32>,
    /// Show progress until the jobs end, and fail if they do
    #[arg(long)]
    wait: bool,
    /// Print the scripts, and submit nothing
    #[arg(long)]
    dry_run: bool,
    /// Be the last job: check every frame and encode the video, here and now
    #[arg(long, conflicts_with_all = ["wait", "dry_run"])]
    finish: bool,
    /// A farm always resumes
    #[arg(long, hide = true)]
    resume: bool,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    job: Job,
    /// For both jobs
    #[arg(last = true, value_name = "SBATCH ARGUMENTS")]
    sbatch: Vec<OsString>,
}

/// The flags of a [`Job`] that were given, as they were given, but for those that differ from task to task.
fn passed_on(matches: &ArgMatches) -> Vec<OsString> {
    let (job, mut words) = (Job::augment_args(Command::new("job")), Vec::new());
    for argument in job
        .get_arguments()
        .filter(|argument| matches.value_source(argument.get_id().as_str()) == Some(ValueSource::CommandLine))
    {
        let Some(name) = argument.get_long().filter(|name| !["frames", "stats"].contains(name)) else { continue };
        let mut word = OsString::from(format!("--{name}"));
        let value = matches
            .get_raw(argument.get_id().as_str())
            .and_then(Iterator::last)
            .filter(|_| argument.get_action().takes_values());
        word.extend(value.into_iter().flat_map(|value| ["=".as_ref(), value]));
        words.push(word);
    }
    words
}

pub fn run(arguments: &Arguments, matches: &ArgMatches) -> Result<()> {
    let job = &arguments.job;
    if job.time.is_some() || job.stats.is_some() {
        return Err(Error::Setting(
            "a farm renders frames in many processes, so it takes neither --time nor --stats".into(),
        ));
    }
    let (output, mut settings) = arguments.output.plan(job)?;
    // Only the tasks need a GPU.
    settings.gpu = if settings.gpu == GpuUse::On { GpuUse::Auto } else { settings.gpu };
    let renderer = job.renderer(&settings)?;
    let (film, frames) = render::film(job, &renderer, &output)?;
    interrupt::watch(&renderer.stop());
    render::warn_of_earlier_release(&film, frames.frames().len());
    if arguments.finish {
        return film.finish();
    }

    let program = std::env::current_exe()
        .map_err(|cause| Error::Tool(format!("cannot find this program's own path: {cause}")))?;
    // A name that starts with a dash must not be read as a flag.
    let scene =
        if job.scene.to_string_lossy().starts_with('-') { Path::new(".").join(&job.scene) } else { job.scene.clone() };
    let command =
        |verb: &str| [vec![program.clone().into(), verb.into(), scene.clone().into()], passed_on(matches)].concat();
    let mut named = OsString::from("--output=");
    named.push(&output);
    let mut farm = Farm::new(
        command("render"),
        [command("farm"), vec![named, format!("--frames={frames}").into(), "--finish".into()]].concat(),
    );
    farm.chunk = arguments.chunk;
    farm.sbatch_arguments = settings
        .threads
        .map(|threads| format!("--cpus-per-task={threads}").into())
        .into_iter()
        .chain(arguments.sbatch.clone())
        .collect();
    let is_done = || tell("note", "every frame is finished already; nothing to submit");
    if arguments.dry_run {
        let scripts = farm.scripts(&film)?;
        scripts.is_empty().then(is_done);
        return print(&String::from_utf8_lossy(&scripts.join(&b'\n')));
    }
    let Some(submission) = farm.submit(&film)? else {
        is_done();
        return Ok(());
    };
    if let Some((id, chunks)) = &submission.array {
        let frames: usize = chunks.iter().map(|chunk| chunk.frames().len()).sum();
        print(&format!("job {id}: {frames} frames in {} tasks\n", chunks.len()))?;
    }
    print(&format!("job {}: checks every frame, and encodes a video\n", submission.last_job))?;
    tell("note", format!("the logs go to {}", submission.logs.display()));
    if !arguments.wait {
        return Ok(());
    }
    let waited = job::with_bar(&output.display().to_string(), |bar| submission.wait(&film, |share| bar("farm", share)));
    if matches!(waited, Err(Error::Stopped)) {
        crate::messages::afterword("the jobs go on; run the same command to wait for them again".into());
    }
    waited
}
