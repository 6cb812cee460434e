//! A film as Slurm jobs: an array of chunks, and a job that then checks every frame and encodes the video.
//! Slurm does the scheduling and the retries.

use super::{Film, record, slurm};
use crate::{Error, FrameList, Result, write_atomically};
use serde::{Deserialize, Serialize};
use std::collections::HashSet;
use std::ffi::{OsStr, OsString};
use std::path::PathBuf;
use std::time::Duration;

/// Slurm allows 1,001 tasks in an array unless it is told otherwise.
const MOST_TASKS: usize = 1000;

/// How a [`Film`] is made on a cluster whose nodes see the same files.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Farm {
    /// The command that renders frames. It is given `--frames`, `--output` and `--resume`.
    pub render: Vec<OsString>,
    /// The command that ends in [`Film::finish`].
    pub finish: Vec<OsString>,
    /// Frames in a task. They are contiguous, so that what it learns of shadows serves it. Default: a 32nd of
    /// them, from 8 to 200, and enough to keep the tasks within 1,000.
    pub chunk: Option<u32>,
    /// For both jobs.
    pub sbatch_arguments: Vec<OsString>,
}

/// The jobs that are making a film.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Submission {
    /// The array that has just been submitted, if one was needed, with its tasks' frames.
    pub array: Option<(u64, Vec<FrameList>)>,
    /// The job that comes after all the others.
    pub last_job: u64,
    /// The folder of their logs.
    pub logs: PathBuf,
}

/// What has been submitted for an output, so that a second run does not submit it again.
#[derive(Default, Serialize, Deserialize)]
struct Feedback {
    version: u32,
    inputs: String,
    /// Each job's id, and its tasks' frames if it is an array.
    jobs: Vec<(u64, Vec<String>)>,
}

/// As a shell reads it back, whatever it holds.
fn quoted(word: impl AsRef<OsStr>) -> Result<Vec<u8>> {
    let word = shlex::bytes::try_quote(word.as_ref().as_encoded_bytes());
    word.map(Into::into).map_err(|_| Error::Setting("a script cannot hold a zero byte".into()))
}

fn command(words: &[OsString]) -> Result<Vec<u8>> {
    Ok(words.iter().map(quoted).collect::<Result<Vec<_>>>()?.join(&b' '))
}

impl Farm {
    /// With the default chunks.
    pub fn new(render: Vec<OsString>, finish: Vec<OsString>) -> Self {
        Self { render, finish, chunk: None, sbatch_arguments: Vec::new() }
    }

    /// The film's chunks, without the frames that are there or `taken`.
    fn chunks(&self, film: &Film, taken: &HashSet<u32>) -> Vec<FrameList> {
        let (all, missing): (_, HashSet<_>) = (film.frames.frames(), film.missing().0.into_iter().collect());
        let size = self
            .chunk
            .map_or((all.len() / 32).clamp(8, 200).max(all.len().div_ceil(MOST_TASKS)), |size| size.max(1) as usize);
        let wanted = |chunk: &[u32]| {
            FrameList(chunk.iter().copied().filter(|frame| missing.contains(frame) && !taken.contains(frame)).collect())
        };
        all.chunks(size).map(wanted).filter(|chunk| !chunk.frames().is_empty()).collect()
    }

    fn logs(film: &Film) -> PathBuf {
        record::place(&film.anchor(), ".logs")
    }

    /// No name goes into an `#SBATCH` line, where Slurm would read its `%` and spaces.
    fn preamble(film: &Film, directives: &str, log: &str) -> Result<Vec<u8>> {
        let here = std::env::current_dir().map_err(|cause| Error::Read { path: ".".into(), cause })?;
        let head = format!("#!/bin/sh\n#SBATCH --output=/dev/null\n{directives}cd ");
        let tail = format!("/\"{log}.log\" 2>&1\n");
        Ok([head.as_bytes(), &quoted(here)?, b" || exit 1\nexec >>", &quoted(Self::logs(film))?, tail.as_bytes()]
            .concat())
    }

    fn array_script(&self, film: &Film, chunks: &[FrameList]) -> Result<Vec<u8>> {
        let directives = format!("#SBATCH --job-name=umbray\n#SBATCH --array=0-{}\n", chunks.len() - 1);
        let cases: String =
            chunks.iter().enumerate().map(|(task, frames)| format!("    {task}) frames={frames} ;;\n")).collect();
        let mut output = OsString::from("--output=");
        output.push(film.pictures.as_path());
        let choice = format!("case \"$SLURM_ARRAY_TASK_ID\" in\n{cases}    *) exit 1 ;;\nesac\nexec ");
        let render = command(&[&self.render[..], &[output, "--resume".into()]].concat())?;
        let preamble = Self::preamble(film, &directives, "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID")?;
        Ok([&preamble[..], choice.as_bytes(), &render, b" --frames \"$frames\"\n"].concat())
    }

    fn finish_script(&self, film: &Film) -> Result<Vec<u8>> {
        Ok([
            &Self::preamble(film, "#SBATCH --job-name=umbray-finish\n", "$SLURM_JOB_ID")?[..],
            b"exec ",
            &command(&self.finish)?,
            b"\n",
        ]
        .concat())
    }

    /// The scripts that would be submitted if no earlier job were left: the array's, if any frame is missing,
    /// and the last job's. There are none if the film is done.
    ///
    /// # Errors
    /// If a word cannot be put in a script.
    pub fn scripts(&self, film: &Film) -> Result<Vec<Vec<u8>>> {
        let chunks = self.chunks(film, &HashSet::new());
        let array = (!chunks.is_empty()).then(|| self.array_script(film, &chunks));
        array.into_iter().chain((!chunks.is_empty() || !film.is_done()).then(|| self.finish_script(film))).collect()
    }

    /// Submits what is missing, and that no earlier job is still to make. `None` if the film is done.
    ///
    /// # Errors
    /// If Slurm is missing or refuses, or jobs are still making the same output from other inputs.
    pub fn submit(&self, film: &Film) -> Result<Option<Submission>> {
        let path = record::place(&film.anchor(), ".farm.json");
        let logs = Self::logs(film);
        let inputs = format!("{:032x}", film.inputs);
        let mut notes: Feedback = record::read(&path).unwrap_or_default();
        let active = slurm::active(&notes.jobs.iter().map(|(id, _)| *id).collect::<Vec<_>>())?;
        notes.jobs.retain(|(id, _)| active.iter().any(|(job, _)| job == id));
        if !notes.jobs.is_empty() && notes.inputs != inputs {
            let ids: String = notes.jobs.iter().map(|(id, _)| format!(" {id}")).collect();
            return Err(Error::Tool(format!(
                "{}: jobs are still making it from other inputs; wait, or run `scancel{ids}`",
                film.anchor().display()
            )));
        } else if film.is_done() {
            return Ok(None);
        }
        let tasks = notes.jobs.iter().flat_map(|(id, chunks)| {
            chunks.iter().enumerate().filter(|(task, _)| active.contains(&(*id, Some(*task))))
        });
        let taken =
            tasks.filter_map(|(_, frames)| frames.parse::<FrameList>().ok()).flat_map(|frames| frames.0).collect();
        let chunks = self.chunks(film, &taken);

        std::fs::create_dir_all(&logs).map_err(|cause| Error::write(&logs, cause))?;
        notes.version = 1;
        notes.inputs = inputs;
        let mut submit = |script: Vec<u8>, chunks: &[FrameList]| {
            let after: Vec<_> = notes.jobs.iter().map(|(id, _)| *id).filter(|_| chunks.is_empty()).collect();
            let id = slurm::submit(&script, &self.sbatch_arguments, &after)?;
            notes.jobs.push((id, chunks.iter().map(FrameList::to_string).collect()));
            write_atomically(&path, serde_json::json!(notes).to_string().as_bytes()).map(|()| id)
        };
        let array = (!chunks.is_empty()).then(|| submit(self.array_script(film, &chunks)?, &chunks)).transpose()?;
        let last_job = submit(self.finish_script(film)?, &[])?;
        Ok(Some(Submission { array: array.map(|id| (id, chunks)), last_job, logs }))
    }
}

impl Submission {
    /// Waits until the last job has ended. `progress` hears what share of the frames is there.
    ///
    /// # Errors
    /// If the film is then not done, Slurm does not answer, or the film's renderer is stopped. The jobs go on.
    pub fn wait(&self, film: &Film, progress: impl Fn(f64)) -> Result<()> {
        const PAUSE: Duration = Duration::from_millis(100);
        let mut missing = film.frames.0.clone();
        let mut failures = 0;
        for round in 0_u32.. {
            missing.retain(|&frame| !film.has(frame, false));
            progress(1.0 - missing.len() as f64 / film.frames.0.len() as f64);
            match slurm::active(&[self.last_job]) {
                Ok(active) if active.is_empty() => break,
                Ok(_) => failures = 0,
                // A busy controller misses a question now and then.
                Err(_) if failures < 5 => failures += 1,
                Err(cause) => return Err(cause),
            }
            (0..(5 + round).min(100)).try_for_each(|_| film.stop.check().map(|()| std::thread::sleep(PAUSE)))?;
        }
        if film.is_done() {
            return Ok(());
        }
        let cause = Some(film.missing())
            .filter(|missing| !missing.frames().is_empty())
            .map_or("the video was not encoded".into(), |missing| film.lacks(&missing).to_string());
        Err(Error::Tool(format!(
            "the farm has failed: {cause}. The logs are in {}; run it again to submit what is missing",
            self.logs.display()
        )))
    }
}
