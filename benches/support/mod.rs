//! What the benchmarks share: running two commands by turns, and summing up their times.

#![allow(dead_code, reason = "each benchmark uses a part")]

use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::Command;

pub type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

#[derive(clap::Args)]
pub struct Common {
    /// The folder that holds `bart/` and `terrain/`
    #[arg(long, default_value_os_t = std::env::var_os("UMBRAY_DATA").map_or("../shared/data".into(), PathBuf::from))]
    pub data: PathBuf,
    /// How often each program runs
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..))]
    pub runs: u32,
    #[arg(long, default_value = "512x512")]
    size: String,
    #[arg(long, default_value_t = std::thread::available_parallelism().map_or(1, usize::from))]
    pub threads: usize,
    /// umbray's instruction set
    #[arg(long, default_value = umbray::SimdPath::best().name())]
    simd: String,
    /// Passed by `cargo bench`
    #[arg(long, hide = true)]
    bench: bool,
}

impl Common {
    pub fn describe(&self) -> String {
        format!("Medians of {} alternating runs, {} threads, {}, {}", self.runs, self.threads, self.simd, self.size)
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

    /// The statistics that the two commands print, for each run. They take turns at going first.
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

pub fn statistics(command: &mut Command) -> Outcome<Value> {
    let output = command.output().map_err(|cause| format!("{command:?}: {cause}"))?;
    if !output.status.success() {
        return Err(format!("{command:?}: {}", String::from_utf8_lossy(&output.stderr)).into());
    }
    Ok(serde_json::from_slice(&output.stdout)?)
}

pub fn seconds(stats: &Value) -> f64 {
    stats["seconds"].as_f64().unwrap_or(f64::NAN)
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
    let ratios = sorted(runs.iter().map(|[first, second]| seconds(first) / seconds(second)));
    format!("{:.2} ({:.2}-{:.2})", median(ratios.iter().copied()), ratios[0], ratios[ratios.len() - 1])
}
