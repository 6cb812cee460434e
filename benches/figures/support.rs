//! What the benchmarks share: running two commands by turns, and summing up their times.

use serde_json::{Value, json};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

pub const KITCHEN: &str = "bart/kitchen/kitchen.aff";
pub const ROBOTS: &str = "bart/robots/Robot.aff";
pub const PUGET: &str = "terrain/puget/ps_height_1k.png";
pub const CANYON: &str = "terrain/derived/grand_canyon_N36W113.tif";
pub const GEARBOX: &str = "cad/GearboxAssy/GearboxAssy.decoded.glb";

pub type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

/// Something without which a table is skipped.
#[derive(Debug, thiserror::Error)]
#[error("{0} is missing")]
pub struct Missing(pub &'static str);

#[derive(Clone, clap::Args)]
pub struct Common {
    /// The folder of test data
    #[arg(long, default_value_os_t = std::env::var_os("UMBRAY_DATA").map_or("../shared/data".into(), PathBuf::from))]
    pub data: PathBuf,
    /// The Embree baseline program [default: UMBRAY_BASELINE]
    #[arg(long)]
    pub baseline: Option<PathBuf>,
    /// The Python that has the peers, and umbray's package
    #[arg(long, default_value = "python3")]
    pub python: PathBuf,
    /// Of Khronos' samples, sorted by path, take only one in N
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    pub every: u32,
    /// How often each program runs
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..))]
    pub runs: u32,
    #[arg(long, default_value = "512x512")]
    pub size: String,
    #[arg(long, default_value_t = std::thread::available_parallelism().map_or(1, usize::from))]
    pub threads: usize,
    /// umbray's instruction set
    #[arg(long, default_value = umbray::SimdPath::best().name())]
    pub simd: String,
    /// Passed by `cargo bench`
    #[arg(long, hide = true)]
    pub bench: bool,
}

impl Common {
    pub fn describe(&self) -> String {
        format!("Medians of {} alternating runs, {} threads, {}, {}", self.runs, self.threads, self.simd, self.size)
    }

    pub fn needs_python_module(&self, module: &str, what: &'static str) -> Outcome<()> {
        run(Command::new(&self.python).args(["-c", &format!("import {module}")])).map_err(|_| Missing(what))?;
        Ok(())
    }

    /// The Embree baseline on a scene of the test data.
    pub fn baseline(&self, scene: &str, frames: &str) -> Outcome<Command> {
        let program = self.baseline.clone().or(std::env::var_os("UMBRAY_BASELINE").map(PathBuf::from));
        let mut command = Command::new(program.ok_or(Missing("the Embree baseline (set UMBRAY_BASELINE)"))?);
        command.arg(self.data.join(scene)).args(self.work(frames));
        Ok(command)
    }

    /// The same choices, for the library.
    pub fn settings(&self) -> umbray::Settings {
        let mut settings = umbray::Settings::default();
        let size = self.size.split_once('x').and_then(|(width, height)| width.parse().ok().zip(height.parse().ok()));
        (settings.size, settings.samples) = (Some(size.expect("a size like 512x512").into()), Some(1));
        let simd = umbray::SimdPath::available().into_iter().find(|path| path.name() == self.simd);
        (settings.threads, settings.simd) = (Some(self.threads), simd.expect("an instruction set of this processor"));
        settings
    }

    /// The flags that umbray and the baseline have in common.
    pub fn work(&self, frames: &str) -> [String; 6] {
        ["--size", &self.size, "--frames", frames, "--threads", &self.threads.to_string()].map(String::from)
    }

    /// One of umbray's commands, doing the baseline's kind of work.
    pub fn umbray(&self, verb: &str, scene: &str, frames: &str, output: &Path) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_umbray"));
        command.arg(verb).arg(self.data.join(scene)).args(self.work(frames)).arg("-o").arg(output);
        command.args(["--samples", "1", "--filter", "bilinear", "--stats", "-", "--simd", &self.simd]);
        command
    }

    /// The statistics that the two commands print, for each run, with the whole process's time as `wall`.
    /// They take turns at going first.
    pub fn alternate(&self, mut commands: [Command; 2]) -> Outcome<Vec<[Value; 2]>> {
        let mut runs = vec![[Value::Null, Value::Null]; self.runs as usize];
        for (number, run) in runs.iter_mut().enumerate() {
            for side in [number % 2, 1 - number % 2] {
                run[side] = statistics(&mut commands[side])?;
            }
        }
        Ok(runs)
    }
}

/// A file that is kept beside the test data.
pub fn beside_data(common: &Common, name: &'static str) -> Outcome<PathBuf> {
    Ok(common.data.join("..").join(name).canonicalize().map_err(|_| Missing(name))?)
}

/// What the command prints, and the seconds that the whole process takes.
fn run(command: &mut Command) -> Outcome<(Vec<u8>, f64)> {
    let (began, output) = (Instant::now(), command.output().map_err(|cause| format!("{command:?}: {cause}"))?);
    match output.status.success() {
        true => Ok((output.stdout, began.elapsed().as_secs_f64())),
        false => Err(format!("{command:?}: {}", String::from_utf8_lossy(&output.stderr)).into()),
    }
}

pub fn timed(command: &mut Command) -> Outcome<f64> {
    Ok(run(command)?.1)
}

pub fn statistics(command: &mut Command) -> Outcome<Value> {
    let (printed, wall) = run(command)?;
    // A peer may print its progress first.
    let start = printed.iter().position(|&byte| byte == b'{').unwrap_or(0);
    let mut stats: Value = serde_json::from_slice(&printed[start..])?;
    stats["wall"] = json!(wall);
    Ok(stats)
}

pub fn command(program: impl AsRef<OsStr>, folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(program);
    command.args(arguments.split_whitespace()).current_dir(folder);
    command
}

pub fn umbray(common: &Common, folder: &Path, arguments: &str) -> Command {
    command(env!("CARGO_BIN_EXE_umbray"), folder, &format!("{arguments} --threads {}", common.threads))
}

/// umbray's statistics, with the process's peak memory as `megabytes` and its time as `wall`.
pub fn watched(command: &mut Command) -> Outcome<Value> {
    let mut child = command.args(["--stats", "-"]).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
    let (began, mut peak) = (Instant::now(), f64::NAN);
    while child.try_wait()?.is_none() {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
        peak = line.and_then(|kibibytes| kibibytes.trim().parse().ok()).unwrap_or(peak);
        std::thread::sleep(Duration::from_millis(10));
    }
    let mut stats: Value = serde_json::from_slice(&child.wait_with_output()?.stdout)?;
    stats["wall"] = json!(began.elapsed().as_secs_f64());
    stats["megabytes"] = json!((peak * 1024.0 / 1e6).round());
    Ok(stats)
}

pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or(f64::NAN)
}

pub fn seconds(stats: &Value) -> f64 {
    number(&stats["seconds"])
}

fn sorted(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    values
}

pub fn median(values: impl Iterator<Item = f64>) -> f64 {
    let values = sorted(values);
    (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0
}

/// How many times as fast the second command was: the median over the runs, and the range.
pub fn ratio(runs: &[[Value; 2]]) -> String {
    spread(runs.iter().map(|[first, second]| seconds(first) / seconds(second)))
}

/// The median, and the range.
pub fn spread(values: impl Iterator<Item = f64>) -> String {
    let values = sorted(values);
    format!("{:.2} ({:.2}-{:.2})", median(values.iter().copied()), values[0], values[values.len() - 1])
}

/// A bumpy ball of radius about 1, as binary PLY, with twice `rings` squared triangles.
pub fn ball(rings: u32) -> Vec<u8> {
    let header = format!(
        "ply\nformat binary_little_endian 1.0\nelement vertex {}\nproperty float x\nproperty float y\nproperty float z\n\
         element face {}\nproperty list uchar int vertex_indices\nend_header\n",
        (rings + 1) * rings,
        rings * rings,
    );
    let mut file = header.into_bytes();
    for at in 0..(rings + 1) * rings {
        let [down, around] = [(at / rings) as f32 + 0.01, 2.0 * (at % rings) as f32]
            .map(|step| step * std::f32::consts::PI / (rings as f32 + 0.02));
        let radius = 1.0 + 0.1 * (5.0 * down).sin() * (4.0 * around).sin() * down.sin();
        file.extend(
            [down.sin() * around.cos(), down.cos(), down.sin() * around.sin()]
                .iter()
                .flat_map(|axis| (axis * radius).to_le_bytes()),
        );
    }
    for a in 0..rings * rings {
        let b = a - a % rings + (a + 1) % rings;
        file.push(4);
        file.extend([a, b, b + rings, a + rings].iter().flat_map(|corner| corner.to_le_bytes()));
    }
    file
}
