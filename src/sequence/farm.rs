//! A film or a batch as Slurm jobs: an array of chunks, and a job that then checks every file and writes what is left.
//! Slurm does the scheduling and the retries.

use super::workload::Workload;
use super::{Batch, Film, record, slurm};
use crate::{Error, FrameList, Result, write_atomically};
use serde::{Deserialize, Serialize};
use std::collections::HashSet;
use std::ffi::{OsStr, OsString};
use std::path::PathBuf;
use std::time::Duration;

/// Slurm allows 1,001 tasks in an array unless it is told otherwise.
const MOST_TASKS: usize = 1000;

/// How a [`Film`] or a [`Batch`] is made on a cluster whose nodes see the same files.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Farm {
    /// The command that renders frames. It is given `--frames`, `--output` and `--resume`; for a batch,
    /// `--models` in place of `--frames`, and `--report`.
    pub render: Vec<OsString>,
    /// The command that ends in [`Film::finish`] or [`Batch::review`].
    pub finish: Vec<OsString>,
    /// Frames, or models, in a task. They are contiguous, so that what it learns of shadows serves it. Default: a 32nd of
    /// them, from 8 to 200, and enough to keep the tasks within 1,000.
    pub chunk: Option<u32>,
    /// For both jobs.
    pub sbatch_arguments: Vec<OsString>,
}

/// The jobs that are making a film.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Submission {
    /// The array that has just been submitted, if one was needed, with its tasks' frames, or their models' places.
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

    /// The chunks, without the items that are there or `taken`.
    fn chunks(&self, work: &impl Workload, taken: &HashSet<u32>) -> Vec<FrameList> {
        let all = work.items();
        let missing = work.missing_items();
        let size = self
            .chunk
            .map_or((all.len() / 32).clamp(8, 200).max(all.len().div_ceil(MOST_TASKS)), |size| size.max(1) as usize);
        let wanted = |chunk: &[u32]| {
            FrameList(chunk.iter().copied().filter(|frame| missing.contains(frame) && !taken.contains(frame)).collect())
        };
        all.chunks(size).map(wanted).filter(|chunk| !chunk.frames().is_empty()).collect()
    }

    /// No name goes into an `#SBATCH` line, where Slurm would read its `%` and spaces.
    fn preamble(work: &impl Workload, directives: &str, log: &str) -> Result<Vec<u8>> {
        let here = std::env::current_dir().map_err(|cause| Error::Read { path: ".".into(), cause })?;
        let head = format!("#!/bin/sh\n#SBATCH --output=/dev/null\n{directives}cd ");
        let tail = format!("/\"{log}.log\" 2>&1\n");
        Ok([head.as_bytes(), &quoted(here)?, b" || exit 1\nexec >>", &quoted(work.logs())?, tail.as_bytes()].concat())
    }

    fn array_script<W: Workload>(&self, work: &W, chunks: &[FrameList]) -> Result<Vec<u8>> {
        const TASK: &str = "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID";
        let flag = W::FLAG;
        let directives = format!("#SBATCH --job-name=umbray\n#SBATCH --array=0-{}\n", chunks.len() - 1);
        let cases: String =
            chunks.iter().enumerate().map(|(task, items)| format!("    {task}) {flag}={items} ;;\n")).collect();
        let mut output = OsString::from("--output=");
        output.push(work.task_output());
        let mut script = Self::preamble(work, &directives, TASK)?;
        script.extend(format!("case \"$SLURM_ARRAY_TASK_ID\" in\n{cases}    *) exit 1 ;;\nesac\nexec ").bytes());
        script.extend(command(&[&self.render[..], &[output, "--resume".into()]].concat())?);
        if W::REPORTS {
            script.extend([b" --report=", &quoted(work.logs())?[..], format!("/\"{TASK}.jsonl\"").as_bytes()].concat());
        }
        script.extend(format!(" --{flag} \"${flag}\"\n").bytes());
        Ok(script)
    }

    fn finish_script(&self, work: &impl Workload) -> Result<Vec<u8>> {
        Ok([
            &Self::preamble(work, "#SBATCH --job-name=umbray-finish\n", "$SLURM_JOB_ID")?[..],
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
        self.scripts_for(film)
    }

    /// Like [`Self::scripts`], for a batch.
    ///
    /// # Errors
    /// If a word cannot be put in a script.
    pub fn batch_scripts(&self, batch: &Batch) -> Result<Vec<Vec<u8>>> {
        self.scripts_for(batch)
    }

    fn scripts_for(&self, work: &impl Workload) -> Result<Vec<Vec<u8>>> {
        let chunks = self.chunks(work, &HashSet::new());
        let array = (!chunks.is_empty()).then(|| self.array_script(work, &chunks));
        array.into_iter().chain((!chunks.is_empty() || !work.is_finished()).then(|| self.finish_script(work))).collect()
    }

    /// Submits what is missing, and that no earlier job is still to make. `None` if the film is done.
    ///
    /// # Errors
    /// If Slurm is missing or refuses, or jobs are still making the same output from other inputs.
    pub fn submit(&self, film: &Film) -> Result<Option<Submission>> {
        self.submit_work(film)
    }

    /// Like [`Self::submit`], for a batch. Models that have failed are submitted again.
    ///
    /// # Errors
    /// As for [`Self::submit`].
    pub fn submit_batch(&self, batch: &Batch) -> Result<Option<Submission>> {
        self.submit_work(batch)
    }

    fn submit_work(&self, work: &impl Workload) -> Result<Option<Submission>> {
        let path = record::place(&work.anchor(), ".farm.json");
        let logs = work.logs();
        let inputs = format!("{:032x}", work.fingerprint());
        let mut notes: Feedback = record::read(&path).unwrap_or_default();
        let active = slurm::active(&notes.jobs.iter().map(|(id, _)| *id).collect::<Vec<_>>())?;
        notes.jobs.retain(|(id, _)| active.iter().any(|(job, _)| job == id));
        if !notes.jobs.is_empty() && notes.inputs != inputs {
            let ids: String = notes.jobs.iter().map(|(id, _)| format!(" {id}")).collect();
            return Err(Error::Tool(format!(
                "{}: jobs are still making it from other inputs; wait, or run `scancel{ids}`",
                work.anchor().display()
            )));
        } else if work.is_finished() {
            return Ok(None);
        }
        let tasks = notes.jobs.iter().flat_map(|(id, chunks)| {
            chunks.iter().enumerate().filter(|(task, _)| active.contains(&(*id, Some(*task))))
        });
        let taken =
            tasks.filter_map(|(_, frames)| frames.parse::<FrameList>().ok()).flat_map(|frames| frames.0).collect();
        let chunks = self.chunks(work, &taken);

        std::fs::create_dir_all(&logs).map_err(|cause| Error::write(&logs, cause))?;
        notes.version = 1;
        notes.inputs = inputs;
        let mut submit = |script: Vec<u8>, chunks: &[FrameList]| {
            let after: Vec<_> = notes.jobs.iter().map(|(id, _)| *id).filter(|_| chunks.is_empty()).collect();
            let id = slurm::submit(&script, &self.sbatch_arguments, &after)?;
            notes.jobs.push((id, chunks.iter().map(FrameList::to_string).collect()));
            write_atomically(&path, serde_json::json!(notes).to_string().as_bytes()).map(|()| id)
        };
        let array = (!chunks.is_empty()).then(|| submit(self.array_script(work, &chunks)?, &chunks)).transpose()?;
        let last_job = submit(self.finish_script(work)?, &[])?;
        Ok(Some(Submission { array: array.map(|id| (id, chunks)), last_job, logs }))
    }
}

impl Submission {
    /// Waits until the last job has ended. `progress` hears what share of the frames is there.
    ///
    /// # Errors
    /// If the film is then not done, Slurm does not answer, or the film's renderer is stopped. The jobs go on.
    pub fn wait(&self, film: &Film, progress: impl Fn(f64)) -> Result<()> {
        self.wait_for(film, progress)
    }

    /// Like [`Self::wait`], for a batch.
    ///
    /// # Errors
    /// As for [`Self::wait`].
    pub fn wait_for_batch(&self, batch: &Batch, progress: impl Fn(f64)) -> Result<()> {
        self.wait_for(batch, progress)
    }

    fn wait_for(&self, work: &impl Workload, progress: impl Fn(f64)) -> Result<()> {
        const PAUSE: Duration = Duration::from_millis(100);
        let mut missing = work.items().to_vec();
        let mut failures = 0;
        for round in 0_u32.. {
            missing.retain(|&item| !work.seems_finished(item));
            progress(1.0 - missing.len() as f64 / work.items().len() as f64);
            match slurm::active(&[self.last_job]) {
                Ok(active) if active.is_empty() => break,
                Ok(_) => failures = 0,
                // A busy controller misses a question now and then.
                Err(_) if failures < 5 => failures += 1,
                Err(cause) => return Err(cause),
            }
            (0..(5 + round).min(100)).try_for_each(|_| work.stop_flag().check().map(|()| std::thread::sleep(PAUSE)))?;
        }
        if work.is_finished() {
            return Ok(());
        }
        let cause = work.shortfall().map_or("the last job did not write its files".into(), |cause| cause.to_string());
        Err(Error::Tool(format!(
            "the farm has failed: {cause}. The logs are in {}; run it again to submit what is missing",
            self.logs.display()
        )))
    }
}
