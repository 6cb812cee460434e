//! `umbray farm`.

use crate::batch::{BatchFlags, Reporter};
use crate::interrupt;
use crate::job::{self, Job};
use crate::messages::{print, tell};
use crate::output::OutputFlags;
use crate::render;
use clap::parser::ValueSource;
use clap::{ArgMatches, Args, Command};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use umbray::{Error, Farm, GpuUse, Result, Submission};

#[derive(Args)]
#[command(
    args_override_self = true,
    after_help = "The nodes must see this program, the scene and the output at the same paths.
Several models, or a folder, are a batch. Run it again to submit only what is missing. Examples:
  umbray farm shot.toml -o shot.mp4 --wait
  umbray farm shot.toml -o out/####.png --chunk 50 -- --partition=long --cpus-per-task=16
  umbray farm models --views 24 -o 'out/{name}/###.png' --report report.jsonl
  umbray farm shot.toml -o shot.mp4 --dry-run"
)]
pub struct Arguments {
    /// Frames, or a batch's models, in each task [default: a 32nd of them, from 8 to 200]
    #[arg(long, value_name = "FRAMES", value_parser = clap::value_parser!(u32).range(1..))]
    chunk: Option<u32>,
    /// Show progress until the jobs end, and fail if they do
    #[arg(long)]
    wait: bool,
    /// Print the scripts, and submit nothing
    #[arg(long)]
    dry_run: bool,
    /// Be the last job: check every file, and write the video, cameras or report, here and now
    #[arg(long, conflicts_with_all = ["wait", "dry_run"])]
    finish: bool,
    /// A farm always resumes
    #[arg(long, hide = true)]
    resume: bool,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    job: Job,
    #[command(flatten)]
    batch: BatchFlags,
    /// For both jobs
    #[arg(last = true, value_name = "SBATCH ARGUMENTS")]
    sbatch: Vec<OsString>,
}

/// The flags that were given, as they were given, but for the farm's own and those `left_out`.
fn passed_on(matches: &ArgMatches, left_out: &[&str]) -> Vec<OsString> {
    let flags = BatchFlags::augment_args(OutputFlags::augment_args(Job::augment_args(Command::new("job"))));
    let mut words = Vec::new();
    for argument in flags.get_arguments() {
        let id = argument.get_id().as_str();
        let Some(name) = argument.get_long().filter(|name| !left_out.contains(name)) else { continue };
        if matches.value_source(id) != Some(ValueSource::CommandLine) {
            continue;
        }
        let mut word = OsString::from(format!("--{name}"));
        if argument.get_action().takes_values() {
            let values: Vec<_> = matches.get_raw(id).into_iter().flatten().collect();
            word.push("=");
            word.push(values.join(",".as_ref()));
        }
        words.push(word);
    }
    words
}

/// This program's command `verb` on `inputs`, with `flags`.
fn command(verb: &str, inputs: &[PathBuf], flags: Vec<OsString>) -> Result<Vec<OsString>> {
    let program = std::env::current_exe()
        .map_err(|cause| Error::Tool(format!("cannot find this program's own path: {cause}")))?;
    // A name that starts with a dash must not be read as a flag.
    let plain = |input: &PathBuf| {
        if input.to_string_lossy().starts_with('-') { Path::new(".").join(input) } else { input.clone() }
    };
    let inputs = inputs.iter().map(|input| plain(input).into_os_string());
    Ok([program.into(), verb.into()].into_iter().chain(inputs).chain(flags).collect())
}

impl Arguments {
    /// A farm whose tasks run `verb` with `task_flags`, and whose last job has `last_flags`.
    fn farm(&self, verb: &str, task_flags: Vec<OsString>, mut last_flags: Vec<OsString>) -> Result<Farm> {
        let inputs = BatchFlags::inputs(&self.job);
        last_flags.push("--finish".into());
        let mut farm = Farm::new(command(verb, &inputs, task_flags)?, command("farm", &inputs, last_flags)?);
        let threads = self.job.picture.settings_of_first_pass()?.threads;
        farm.chunk = self.chunk;
        farm.sbatch_arguments.extend(threads.map(|threads| format!("--cpus-per-task={threads}").into()));
        farm.sbatch_arguments.extend(self.sbatch.clone());
        Ok(farm)
    }

    /// Says which jobs make the `items`, and what the `last` one does. Then it waits, if it is asked to.
    fn follow(
        &self,
        submission: &Submission,
        [items, last]: [&str; 2],
        wait: impl FnOnce(&dyn Fn(f64)) -> Result<()>,
    ) -> Result<()> {
        for (id, chunks) in &submission.arrays {
            let count: usize = chunks.iter().map(|chunk| chunk.frames().len()).sum();
            print(&format!("job {id}: {count} {items} in {} tasks\n", chunks.len()))?;
        }
        print(&format!("job {}: {last}\n", submission.last_job))?;
        submission.cluster.iter().for_each(|name| tell("note", format!("the jobs are on the cluster {name}")));
        tell("note", format!("the logs go to {}", submission.logs.display()));
        if !self.wait {
            return Ok(());
        }
        let waited = job::with_bar(&format!("all {items}"), |bar| wait(&|share| bar("farm", share)));
        if matches!(waited, Err(Error::Stopped)) {
            crate::messages::afterword("the jobs go on; run the same command to wait for them again".into());
        }
        waited
    }
}

fn tell_finished() {
    tell("note", "every frame is finished already; nothing to submit");
}

fn print_scripts(scripts: &[Vec<u8>]) -> Result<()> {
    if scripts.is_empty() {
        tell_finished();
    }
    print(&String::from_utf8_lossy(&scripts.join(&b'\n')))
}

pub fn run(arguments: &Arguments, matches: &ArgMatches) -> Result<()> {
    if arguments.job.stats.is_some() {
        return Err(Error::Setting("a farm renders in many processes, so it takes no --stats".into()));
    }
    if arguments.batch.are_given(&arguments.job) { run_batch(arguments, matches) } else { run_film(arguments, matches) }
}

fn run_film(arguments: &Arguments, matches: &ArgMatches) -> Result<()> {
    let job = &arguments.job;
    let (outputs, mut settings) = arguments.output.plan_scene(job)?;
    if settings.time.is_some() && settings.views.is_none() {
        return Err(Error::Setting("--time makes one still, which a farm cannot share out".into()));
    }
    // Only the tasks need a GPU.
    settings.gpu = if settings.gpu == GpuUse::On { GpuUse::Auto } else { settings.gpu };
    let renderer = job.renderer(&settings)?;
    let (film, frames) = render::film(job, &renderer, &outputs)?;
    interrupt::watch(&renderer.stop());
    render::warn_of_earlier_release(&film, frames.frames().len());
    if arguments.finish {
        return film.finish();
    }
    let mut last_flags = passed_on(matches, &["frames"]);
    last_flags.push(format!("--frames={frames}").into());
    let farm = arguments.farm("render", passed_on(matches, &["frames", "output", "cameras"]), last_flags)?;
    if arguments.dry_run {
        return print_scripts(&farm.scripts(&film)?);
    }
    let Some(submission) = farm.submit(&film)? else {
        tell_finished();
        return Ok(());
    };
    let words = ["frames", "checks every frame, and writes a video and the cameras"];
    arguments.follow(&submission, words, |progress| submission.wait(&film, progress))
}

fn run_batch(arguments: &Arguments, matches: &ArgMatches) -> Result<()> {
    let batch = arguments.batch.batch(&arguments.job, &arguments.output, true)?;
    let finish = || {
        let mut reporter = Reporter::new(arguments.batch.report.as_deref())?;
        batch.review().iter().try_for_each(|report| reporter.add(report))?;
        reporter.conclude()
    };
    if arguments.finish {
        return finish();
    }
    interrupt::watch(&batch.stop());
    let farm = arguments.farm("batch", passed_on(matches, &["output", "report"]), passed_on(matches, &[]))?;
    if arguments.dry_run {
        return print_scripts(&farm.batch_scripts(&batch)?);
    }
    let Some(submission) = farm.submit_batch(&batch)? else {
        tell_finished();
        return finish();
    };
    let words = ["models", "checks every model, and writes the report"];
    arguments.follow(&submission, words, |progress| submission.wait_for_batch(&batch, progress))
}
