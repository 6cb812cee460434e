//! Slurm's commands.

use crate::{Error, Result};
use std::collections::HashSet;
use std::ffi::OsString;
use std::io::{ErrorKind, Write};
use std::process::{Command, Stdio};

/// What the program prints, when it is given `input`.
fn run(program: &str, arguments: impl IntoIterator<Item = OsString>, input: &[u8]) -> Result<String> {
    let failed = |cause: std::io::Error| match cause.kind() {
        ErrorKind::NotFound => Error::Tool(format!(
            "a farm needs Slurm's {program}, which is not on the PATH; --dry-run prints the scripts"
        )),
        _ => Error::Tool(format!("cannot run {program}: {cause}")),
    };
    let mut child = Command::new(program)
        .args(arguments)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .map_err(failed)?;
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

/// Returns the job's id. It starts once the jobs `after` have ended, however they end.
pub(super) fn submit(script: &[u8], arguments: &[OsString], after: &[u64]) -> Result<u64> {
    let dependency = (!after.is_empty()).then(|| {
        format!("--dependency=afterany{}", after.iter().map(|id| format!(":{id}")).collect::<String>()).into()
    });
    let said = run(
        "sbatch",
        [OsString::from("--parsable")].into_iter().chain(arguments.iter().cloned()).chain(dependency),
        script,
    )?;
    let id = said.lines().last().and_then(|line| line.split(';').next()?.trim().parse().ok());
    id.ok_or_else(|| Error::Tool(format!("sbatch gave no job id: {said}")))
}

/// Those of `jobs` that wait or run: each one's id, with a task's number if it is an array.
pub(super) fn active(jobs: &[u64]) -> Result<HashSet<(u64, Option<usize>)>> {
    if jobs.is_empty() {
        return Ok(HashSet::new());
    }
    let ids = jobs.iter().map(u64::to_string).collect::<Vec<_>>().join(",");
    let listed =
        match run("squeue", ["--noheader", "--array", "--format=%F %K", &format!("--jobs={ids}")].map(Into::into), &[])
        {
            // It has ended so long ago that Slurm has forgotten it.
            Err(Error::Tool(cause)) if cause.contains("Invalid job id") => String::new(),
            other => other?,
        };
    Ok(listed
        .lines()
        .filter_map(|line| {
            line.split_once(' ').and_then(|(job, task)| Some((job.parse().ok()?, task.trim().parse().ok())))
        })
        .collect())
}
