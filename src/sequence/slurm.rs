//! Slurm's commands.

use crate::{Error, Result};
use std::ffi::{OsStr, OsString};
use std::io::{ErrorKind, Write};
use std::path::Path;
use std::process::{Command, Stdio};

/// The user's variables that would undo what we ask for. The first two outrank a script's `#SBATCH` lines. The rest
/// describe a job that we are running in, and would be handed down to jobs that have other limits.
const MISLEADING: [&str; 5] =
    ["SBATCH_ARRAY_INX", "SBATCH_WAIT", "SLURM_CPUS_PER_TASK", "SLURM_MEM_PER_CPU", "SLURM_MEM_PER_NODE"];
/// The states of a job that Slurm has killed.
const KILLED: [&str; 7] = ["BOOT_FAIL", "CANCELLED", "DEADLINE", "NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "TIMEOUT"];

/// A job to submit.
pub(super) struct Request<'a> {
    pub script: &'a [u8],
    pub is_array: bool,
    /// The folder of its log, as an absolute path.
    pub logs: &'a Path,
    /// The user's.
    pub arguments: &'a [OsString],
    /// It starts once these jobs have ended, however they end.
    pub after: &'a [u64],
    pub cluster: Option<&'a str>,
}

/// A job, or one task of an array, as the queue has it.
pub(super) struct Entry {
    pub job: u64,
    pub task: Option<usize>,
    pub state: String,
}

impl Entry {
    pub fn was_killed(&self) -> bool {
        KILLED.contains(&self.state.as_str())
    }

    /// Whether it runs, or may yet: it can also be pending, suspended or requeued.
    pub fn is_active(&self) -> bool {
        !self.was_killed() && !["COMPLETED", "FAILED"].contains(&self.state.as_str())
    }
}

/// What the program prints, when it is given `input`.
fn run(program: &str, arguments: &[OsString], input: &[u8]) -> Result<String> {
    let failed = |cause: std::io::Error| match cause.kind() {
        ErrorKind::NotFound => Error::Tool(format!(
            "a farm needs Slurm's {program}, which is not on the PATH; --dry-run prints the scripts"
        )),
        _ => Error::Tool(format!("cannot run {program}: {cause}")),
    };
    let mut command = Command::new(program);
    for (name, _) in std::env::vars_os() {
        // squeue's own variables are filters, behind which a job would seem to have ended.
        if name.to_str().is_some_and(|name| name.starts_with("SQUEUE_") || MISLEADING.contains(&name)) {
            command.env_remove(name);
        }
    }
    command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().map_err(failed)?;
    // If it does not read its input, its status says why.
    child.stdin.take().map(|mut pipe| pipe.write_all(input));
    let output = child.wait_with_output().map_err(failed)?;
    let [out, err] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes).trim().to_owned());
    if output.status.success() {
        Ok(out)
    } else {
        Err(Error::Tool(format!("{program} failed ({}): {}", output.status, err.replace('\n', "; "))))
    }
}

/// The flag that sends Slurm's own messages, such as why it kills a job, to the job's log.
fn output_flag(logs: &Path, is_array: bool) -> OsString {
    // A backslash anywhere turns Slurm's `%` patterns off, so the jobs must then share a file.
    let has_backslash = logs.as_os_str().as_encoded_bytes().contains(&b'\\');
    let (special, name) = match (has_backslash, is_array) {
        (true, _) => (b'\\', "slurm.log"),
        (false, true) => (b'%', "%A_%a.log"),
        (false, false) => (b'%', "%j.log"),
    };
    let doubled = |&byte: &u8| std::iter::repeat_n(byte, if byte == special { 2 } else { 1 });
    let folder: Vec<u8> = logs.as_os_str().as_encoded_bytes().iter().flat_map(doubled).collect();
    #[cfg(unix)]
    let folder = <OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(&folder);
    #[cfg(not(unix))]
    let folder = &OsString::from(String::from_utf8_lossy(&folder).into_owned());
    [OsStr::new("--output="), folder, OsStr::new("/"), OsStr::new(name)].into_iter().collect()
}

/// Returns the job's id, and its cluster if one was chosen. An id means nothing on another.
pub(super) fn submit(request: &Request) -> Result<(u64, Option<String>)> {
    let mut arguments =
        vec!["--parsable".into(), "--open-mode=append".into(), output_flag(request.logs, request.is_array)];
    arguments.extend_from_slice(request.arguments);
    arguments.extend(request.cluster.map(|name| format!("--clusters={name}").into()));
    if !request.after.is_empty() {
        let ids: String = request.after.iter().map(|id| format!(":{id}")).collect();
        arguments.push(format!("--dependency=afterany{ids}").into());
    }
    let said = run("sbatch", &arguments, request.script)?;
    let mut fields = said.lines().last().unwrap_or_default().split(';').map(str::trim);
    let id = fields.next().and_then(|id| id.parse().ok());
    let id = id.ok_or_else(|| Error::Tool(format!("sbatch gave no job id: {said}")))?;
    Ok((id, fields.next().filter(|name| !name.is_empty()).map(String::from)))
}

/// Whether [`submit`] failed for the cluster's `MaxArraySize` or `max_array_tasks`.
pub(super) fn is_array_too_large(failure: &Error) -> bool {
    matches!(failure, Error::Tool(cause) if cause.contains("Invalid job array specification"))
}

/// What the queue knows of `jobs`. It forgets a job some minutes after its end.
pub(super) fn queue(jobs: &[u64], cluster: Option<&str>) -> Result<Vec<Entry>> {
    if jobs.is_empty() {
        return Ok(Vec::new());
    }
    let ids = jobs.iter().map(u64::to_string).collect::<Vec<_>>().join(",");
    let flags = ["--noheader", "--array", "--states=all", "--format=%F %K %T", &format!("--jobs={ids}")];
    let mut arguments = flags.map(OsString::from).to_vec();
    arguments.extend(cluster.map(|name| format!("--clusters={name}").into()));
    let listed = match run("squeue", &arguments, &[]) {
        Err(Error::Tool(cause)) if cause.contains("Invalid job id") => String::new(),
        other => other?,
    };
    // A line that names the cluster is no entry.
    let entry = |line: &str| {
        let mut fields = line.split_whitespace();
        let job = fields.next()?.parse().ok()?;
        let task = fields.next()?.parse().ok();
        Some(Entry { job, task, state: fields.next().unwrap_or_default().into() })
    };
    Ok(listed.lines().filter_map(entry).collect())
}
