//! The farm, on a Slurm of our own that listens on loopback only.

use crate::cli::{Outcome, program, run, succeed};
use crate::film::{contents, textured};
use crate::support::*;
use std::net::TcpListener;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::process::{Command, Stdio};

/// A name that a shell, or Slurm, would make something else of.
pub const AWKWARD: &str = "it's \"$(touch pwned)\" 100%j";

pub struct Cluster {
    /// They end before their folder goes.
    _daemons: [Running; 3],
    folder: Scratch,
}

impl Cluster {
    pub fn start() -> Option<Self> {
        Self::with("")
    }

    /// With one more line in its configuration.
    pub fn with(setting: &str) -> Option<Self> {
        let folder = Scratch::new();
        if !has_programs(&["munged", "slurmctld", "slurmd", "sbatch", "squeue", "sinfo", "scancel", "mkfifo"]) {
            return None;
        } else if folder.path("").metadata().unwrap().uid() != 0 {
            skip("Slurm's daemons need root");
            return None;
        }
        std::fs::set_permissions(folder.write("key", [7; 64]), PermissionsExt::from_mode(0o600)).unwrap();
        let [control, node] = [0; 2]
            .map(|_| TcpListener::bind("127.0.0.1:0").unwrap())
            .map(|listener| listener.local_addr().unwrap().port());
        let at = folder.path("").display().to_string();
        let configuration = format!(
            "ClusterName=test\nSlurmctldHost=localhost(127.0.0.1)\nSlurmctldPort={control}\nSlurmdPort={node}\nSlurmUser=root
            AuthInfo=socket={at}munge\nStateSaveLocation={at}state\nSlurmdSpoolDir={at}spool\nSlurmctldPidFile={at}control.pid\nSlurmdPidFile={at}node.pid
            ProctrackType=proctrack/linuxproc\nTaskPlugin=task/none\nCommunicationParameters=NoCtldInAddrAny,NoInAddrAny\nMailProg=/bin/true
            SelectType=select/cons_tres\nSelectTypeParameters=CR_CPU\nSlurmdParameters=config_overrides\nSchedulerParameters=batch_sched_delay=0,sched_interval=1
            NodeName=one NodeAddr=127.0.0.1 NodeHostname=localhost CPUs=4\nPartitionName=all Nodes=one Default=YES State=UP\n{setting}\n"
        );
        let path = folder.write("slurm.conf", configuration);
        let start = |name: &str, flags: &str| {
            let mut command = Command::new(name);
            Running(
                command
                    .args(flags.split(' '))
                    .env("SLURM_CONF", &path)
                    .stdout(Stdio::null())
                    .stderr(Stdio::null())
                    .spawn()
                    .unwrap(),
            )
        };
        let munged = start(
            "munged",
            &format!("-F -f --socket={at}munge --key-file={at}key --pid-file={at}munge.pid --seed-file={at}seed"),
        );
        wait_for("munged", || folder.path("munge").exists().then_some(()));
        let cluster = Self { _daemons: [start("slurmd", "-D -N one"), start("slurmctld", "-D"), munged], folder };
        wait_for("an idle node", || {
            cluster.run(Command::new("sinfo").args(["-h", "-o", "%T"])).out.starts_with("idle").then_some(())
        });
        Some(cluster)
    }

    pub fn run(&self, command: &mut Command) -> Outcome {
        run(command.env("SLURM_CONF", self.folder.path("slurm.conf")))
    }
}

#[test]
fn a_farm_survives_a_killed_task_and_gives_the_local_frames() {
    let (Some(cluster), scratch) = (Cluster::start(), textured()) else { return };
    let farm = |output: &str, flags: &str| {
        cluster.run(program(&scratch, &format!("farm a.toml --chunk 6 --sun -20,30 {flags}")).arg("-o").arg(output))
    };
    let (pattern, queue) =
        (format!("{AWKWARD}/##.png"), || cluster.run(Command::new("squeue").args(["-h", "-r", "-o", "%j %K"])).out);
    succeed(&scratch, "render a.toml --sun -20,30 -o local/##.png");

    // The second task hangs at a pipe in place of its third frame, so it is sure to be running when it is killed.
    std::fs::create_dir(scratch.path(AWKWARD)).unwrap();
    let pipe = scratch.path(AWKWARD).join("08.png");
    run(Command::new("mkfifo").arg(&pipe));
    let first = farm(&pattern, "");
    assert_mentions(&first.out, &["24 frames in 4 tasks"]);
    wait_for("the other tasks", || {
        (scratch.list(AWKWARD).len() == 21 && queue().matches("umbray ").count() == 1).then_some(())
    });
    assert!(!farm(&pattern, "").out.contains("tasks"), "frames that a task still has were submitted again");
    let array = first.out.split([' ', ':']).nth(1).unwrap();
    cluster.run(Command::new("scancel").args(["--signal=KILL", "--full", &format!("{array}_1")]));
    wait_for("an empty queue", || queue().is_empty().then_some(()));
    std::fs::remove_file(pipe).unwrap();
    assert_mentions(&farm(&pattern, "--finish").err, &["4 of 24 frames", "8-11"]);

    let second = farm(&pattern, "--wait");
    assert_eq!((second.status, second.out.contains("4 frames in 1 tasks")), (0, true), "{}{}", second.out, second.err);
    assert!(contents(&scratch, AWKWARD) == contents(&scratch, "local") && !scratch.path("pwned").exists());
    assert_mentions(&farm(&pattern, "").err, &["nothing to submit"]);

    assert_eq!(farm("farmed.gif", "--wait").status, 0);
    succeed(&scratch, "render a.toml --sun -20,30 -o local.gif");
    assert_eq!(std::fs::read(scratch.path("farmed.gif")).unwrap(), std::fs::read(scratch.path("local.gif")).unwrap());

    // Its tasks cannot make their folder.
    scratch.write("failed.gif.frames", "");
    let failed = farm("failed.gif", "--wait");
    assert_eq!(failed.status, 1);
    assert_mentions(&failed.err, &["24 of 24 frames", "logs"]);
}

#[test]
fn a_dry_run_prints_scripts_in_which_names_stay_text() {
    let scratch = textured();
    std::fs::rename(scratch.path("a.toml"), scratch.path(&format!("{AWKWARD}.toml"))).unwrap();
    let mut command = program(
        &scratch,
        "farm --dry-run --frames 0-20x2 --chunk 4 --ambient-occlusion --size 9x9 --size 8x8 -o out/#.ppm",
    );
    let scripts = run(command.arg(format!("{AWKWARD}.toml")).env("PATH", "")).out;
    assert_mentions(&scripts, &["#SBATCH --array=0-2", "frames=0-6x2", "frames=16-20x2", "--finish"]);
    std::fs::create_dir_all(scratch.path("out/.umbray/#.ppm.logs")).unwrap();
    assert_eq!(run(Command::new("sh").args(["-c", &scripts]).env("SLURM_ARRAY_TASK_ID", "2")).status, 0);
    assert_eq!(scratch.list("out"), ["16.ppm", "18.ppm", "20.ppm"]);
    assert!(contents(&scratch, "out")[0].1.starts_with(b"P6\n8 8") && !scratch.path("pwned").exists());
    assert_mentions(&run(program(&scratch, "farm shot.toml -o #.png").env("PATH", "")).err, &["sbatch", "--dry-run"]);
}

#[test]
fn a_farm_shares_out_a_batch_and_gathers_its_report() {
    use crate::datasets::batch::{GOOD, SET, mixed, report, tree, with_status};
    let Some(cluster) = Cluster::start() else { return };
    let scratch = mixed();
    let flags =
        |folder: &str| format!("models {SET} -o {folder}/{{name}}/{{pass}}_#.png --cameras {folder}/{{name}}/c.json");
    run(&mut program(&scratch, &format!("batch {}", flags("local"))));
    let farm =
        || cluster.run(&mut program(&scratch, &format!("farm {} --chunk 3 --report r.jsonl --wait", flags("out"))));
    let first = farm();
    assert_eq!(first.status, 1);
    assert_mentions(&format!("{}{}", first.out, first.err), &["7 models in 3 tasks", "2 of 7 models"]);
    let lines = report(&std::fs::read_to_string(scratch.path("r.jsonl")).unwrap());
    assert_eq!(with_status(&lines, "done"), GOOD);
    assert_mentions(lines["wrong"]["error"].as_str().unwrap(), &["line 2"]);
    assert!(GOOD.iter().all(|name| tree(&scratch.path("out").join(name)) == tree(&scratch.path("local").join(name))));

    std::fs::remove_file(scratch.path("models/cut.glb")).unwrap();
    scratch.write("models/wrong.obj", crate::datasets::batch::tetrahedron(1));
    let second = farm();
    assert_eq!((second.status, second.out.contains("1 models in 1 tasks")), (0, true), "{}{}", second.out, second.err);
}

#[test]
fn tasks_render_every_pass_and_the_last_job_writes_the_cameras() {
    let scratch = textured();
    let flags = "a.toml --views 2 --size 8x8 --pass color,depth --data-format exr -o out/{pass}#.png --cameras c.json";
    let scripts = succeed(&scratch, &format!("farm --dry-run {flags}")).out;
    std::fs::create_dir_all(scratch.path("out/.umbray/{pass}#.png.logs")).unwrap();
    for script in scripts.split("#!/bin/sh").skip(1) {
        assert!(!scratch.path("c.json").exists());
        assert_eq!(run(Command::new("sh").args(["-c", script]).env("SLURM_ARRAY_TASK_ID", "0")).status, 0);
    }
    assert_eq!(scratch.list("out"), ["color0.png", "color1.png", "depth0.exr", "depth1.exr"]);
    assert_eq!(crate::datasets::views::json(&scratch, "c.json")["frames"][1]["depth_file_path"], "out/depth1.exr");
}
