//! A film or a batch as Slurm jobs: an array of chunks, and a job that then checks every file and writes what is left.
//! Slurm does the scheduling. What a failed task leaves undone is submitted by the next run.

use super::workload::Workload;
use super::{Batch, Film, record, slurm};
use crate::{Error, FrameList, Result, write_atomically};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeSet, HashSet};
use std::ffi::{OsStr, OsString};
use std::path::PathBuf;
use std::time::Duration;

/// Slurm allows 1,001 tasks in an array unless it is told otherwise. More chunks go into further arrays.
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
    /// The first of the [`Self::arrays`].
    pub array: Option<(u64, Vec<FrameList>)>,
    /// The arrays that have just been submitted, with their tasks' frames, or their models' places. There are several
    /// if the cluster does not allow so many tasks in one.
    pub arrays: Vec<(u64, Vec<FrameList>)>,
    /// The cluster that has the jobs, if `sbatch` was told to choose one.
    pub cluster: Option<String>,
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
    /// Jobs can only wait for those of their own cluster, so they all go where the first went.
    cluster: Option<String>,
}

impl Feedback {
    fn ids(&self) -> Vec<u64> {
        self.jobs.iter().map(|(id, _)| *id).collect()
    }

    /// Forgets the jobs that have ended. Returns the items that the others are still to make.
    fn refresh(&mut self) -> Result<HashSet<u32>> {
        let queue = slurm::queue(&self.ids(), self.cluster.as_deref())?;
        let active: HashSet<_> =
            queue.iter().filter(|entry| entry.is_active()).map(|entry| (entry.job, entry.task)).collect();
        self.jobs.retain(|(id, _)| active.iter().any(|(job, _)| job == id));
        self.cluster.take_if(|_| self.jobs.is_empty());
        let tasks = self.jobs.iter().flat_map(|(id, chunks)| {
            chunks.iter().enumerate().filter(|(task, _)| active.contains(&(*id, Some(*task))))
        });
        Ok(tasks.filter_map(|(_, items)| items.parse::<FrameList>().ok()).flat_map(|items| items.0).collect())
    }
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
        let head = format!("#!/bin/sh\n{directives}cd ");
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

    /// The scripts that would be submitted if no earlier job were left: the arrays', if any frame is missing,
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
        let arrays = chunks.chunks(MOST_TASKS).map(|chunks| self.array_script(work, chunks));
        arrays.chain((!chunks.is_empty() || !work.is_finished()).then(|| self.finish_script(work))).collect()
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
        let taken = notes.refresh()?;
        if !notes.jobs.is_empty() && notes.inputs != inputs {
            let cluster = notes.cluster.as_ref().map(|name| format!(" --clusters={name}")).unwrap_or_default();
            let ids: String = notes.ids().iter().map(|id| format!(" {id}")).collect();
            return Err(Error::Tool(format!(
                "{}: jobs are still making it from other inputs; wait, or run `scancel{cluster}{ids}`",
                work.anchor().display()
            )));
        } else if work.is_finished() {
            return Ok(None);
        }
        let chunks = self.chunks(work, &taken);

        let absolute_logs = std::fs::create_dir_all(&logs).and_then(|()| std::path::absolute(&logs));
        let absolute_logs = absolute_logs.map_err(|cause| Error::write(&logs, cause))?;
        notes.version = 1;
        notes.inputs = inputs;
        let mut submit = |script: Vec<u8>, chunks: &[FrameList]| {
            let is_array = !chunks.is_empty();
            let (id, cluster) = slurm::submit(&slurm::Request {
                script: &script,
                is_array,
                logs: &absolute_logs,
                arguments: &self.sbatch_arguments,
                after: &if is_array { Vec::new() } else { notes.ids() },
                cluster: notes.cluster.as_deref(),
            })?;
            notes.cluster = cluster.or(notes.cluster.take());
            notes.jobs.push((id, chunks.iter().map(FrameList::to_string).collect()));
            write_atomically(&path, serde_json::json!(notes).to_string().as_bytes()).map(|()| id)
        };
        let mut arrays = Vec::new();
        let mut rest = &chunks[..];
        let mut most_tasks = MOST_TASKS;
        while !rest.is_empty() {
            let (tasks, later) = rest.split_at(rest.len().min(most_tasks));
            match submit(self.array_script(work, tasks)?, tasks) {
                // Only sbatch knows which cluster will get it, and so which limit holds.
                Err(failure) if tasks.len() > 1 && slurm::is_array_too_large(&failure) => {
                    most_tasks = tasks.len().div_ceil(2);
                }
                submitted => {
                    arrays.push((submitted?, tasks.to_vec()));
                    rest = later;
                }
            }
        }
        let last_job = submit(self.finish_script(work)?, &[])?;
        Ok(Some(Submission { array: arrays.first().cloned(), arrays, cluster: notes.cluster, last_job, logs }))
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
            match slurm::queue(&[self.last_job], self.cluster.as_deref()) {
                Ok(queue) if !queue.iter().any(slurm::Entry::is_active) => break,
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
            "the farm has failed: {cause}. {}The logs are in {}; run it again to submit what is missing",
            self.kills().unwrap_or_default(),
            self.logs.display()
        )))
    }

    /// A sentence on why Slurm has killed jobs, if it has and still knows.
    fn kills(&self) -> Option<String> {
        let ids: Vec<_> = self.arrays.iter().map(|(id, _)| *id).chain([self.last_job]).collect();
        let queue = slurm::queue(&ids, self.cluster.as_deref()).ok()?;
        let states: BTreeSet<_> = queue.into_iter().filter(slurm::Entry::was_killed).map(|entry| entry.state).collect();
        (!states.is_empty()).then(|| format!("Slurm has ended jobs as {}. ", Vec::from_iter(states).join(" and ")))
    }
}
