//! Clusters with other limits, and users with other habits.

use super::stand_in;
use crate::cli::{program, run, succeed};
use crate::farm::{AWKWARD, Cluster};
use crate::film::textured;
use crate::support::*;
use std::process::Command;

#[test]
fn every_command_goes_to_the_cluster_that_sbatch_chose() {
    let scratch = textured();
    stand_in(&scratch, "sbatch", "cat >/dev/null; echo \"$*\" >>submitted; echo \"$(($(wc -l <submitted)));far\"");
    let answer = "echo \"$*\" >>asked; echo 'CLUSTER: far'; [ -e ended ] || printf '1 0 SUSPENDED\\n2 N/A PENDING\\n'";
    let path = stand_in(&scratch, "squeue", answer);
    let farm = |flags: &str| {
        let words = format!("farm a.toml -o out/#.png --chunk 24 {flags} -- --clusters=near,far");
        run(program(&scratch, &words).env("PATH", &path))
    };
    let read = |name: &str| std::fs::read_to_string(scratch.path(name)).unwrap();
    assert_mentions(&farm("").err, &["cluster far"]);
    assert_mentions(read("submitted").lines().nth(1).unwrap(), &["near,far --clusters=far", "afterany:1"]);
    assert_mentions(&farm("--samples 2").err, &["scancel --clusters=far 1 2"]);
    scratch.write("ended", "");
    assert_mentions(&farm("--wait").err, &["the farm has failed"]);
    assert_mentions(&read("asked"), &["--jobs=4 --clusters=far"]);
    assert!(read("asked").lines().all(|line| line.ends_with("--clusters=far")), "{}", read("asked"));
}

#[test]
fn small_arrays_and_the_users_variables_do_not_stop_a_farm() {
    let Some(cluster) = Cluster::with("MaxArraySize=3") else { return };
    let scratch = textured();
    let habits = [("SQUEUE_USERS", "nobody"), ("SQUEUE_PARTITION", "other"), ("SBATCH_ARRAY_INX", "0")];
    let outcome = cluster.run(program(&scratch, "farm a.toml --chunk 5 -o out/##.png --wait").envs(habits));
    assert_eq!((outcome.status, scratch.list("out").len()), (0, 24), "{}", outcome.err);
    assert_mentions(&outcome.out, &["15 frames in 3 tasks", "9 frames in 2 tasks"]);
}

#[test]
fn a_dry_run_keeps_each_array_within_the_usual_limit() {
    let scripts = succeed(&textured(), "farm a.toml --fps 1200 --chunk 1 -o out/#.png --dry-run").out;
    assert_mentions(&scripts, &["--array=0-999\n", "--array=0-199\n"]);
}

#[test]
fn slurms_reason_for_a_kill_is_told_and_logged() {
    let Some(cluster) = Cluster::start() else { return };
    let scratch = textured();
    for folder in [AWKWARD, "back\\slash 100%j"] {
        // The task hangs at a pipe in place of its second frame.
        std::fs::create_dir(scratch.path(folder)).unwrap();
        run(Command::new("mkfifo").arg(scratch.path(folder).join("1.png")));
        let mut farm = program(&scratch, "farm a.toml --frames 0-1 --wait -o");
        let outcome = std::thread::scope(|scope| {
            let waiting = scope.spawn(|| cluster.run(farm.arg(format!("{folder}/#.png"))));
            wait_for("the first frame", || scratch.path(folder).join("0.png").exists().then_some(()));
            cluster.run(Command::new("scancel").arg("--name=umbray"));
            waiting.join().unwrap()
        });
        assert_mentions(&outcome.err, &["1 of 2 frames", "Slurm has ended jobs as CANCELLED"]);
        let logs = format!("{folder}/.umbray/#.png.logs");
        let read = |name: &String| std::fs::read_to_string(scratch.path(&logs).join(name)).unwrap();
        assert_mentions(&scratch.list(&logs).iter().map(read).collect::<String>(), &["CANCELLED AT"]);
    }
}

#[test]
fn threads_keep_to_the_cpus_of_a_job() {
    let scratch = Scratch::new();
    let threads = |name: &str, cpus: &str| {
        let facts = run(program(&scratch, "info --json").env(name, cpus)).out;
        serde_json::from_str::<serde_json::Value>(&facts).unwrap()["threads"].as_u64().unwrap() as usize
    };
    let cores = std::thread::available_parallelism().unwrap().get();
    assert_eq!([threads("SLURM_CPUS_PER_TASK", "1"), threads("SLURM_CPUS_ON_NODE", "1")], [1; 2]);
    assert_eq!([threads("SLURM_CPUS_PER_TASK", "9999"), threads("SLURM_CPUS_PER_TASK", "0")], [cores; 2]);
}
