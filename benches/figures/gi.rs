//! Global illumination: its error against Cycles' converged pictures, and its time against Cycles' quick ones.

use crate::support::{
    Common, Missing, Outcome, beside_data, command, median, number, spread, statistics, timed, umbray,
};
use std::path::Path;

/// The scorer prints a line for each reference view.
pub fn error(common: &Common, folder: &Path) -> Outcome<()> {
    let scorer = beside_data(common, "data/references/score.py")?;
    common.needs_python_module("flip_evaluator", "PyPI's flip-evaluator (see --python)")?;
    for flags in ["--gi off", "--gi cached", "--gi path --samples 128"] {
        println!("Mean FLIP with {flags}");
        let mut score = command(&common.python, folder, "");
        score.arg(&scorer).arg(env!("CARGO_BIN_EXE_umbray")).args(flags.split(' '));
        if !score.status()?.success() {
            return Err(format!("{score:?} failed").into());
        }
    }
    Ok(())
}

/// Cycles' time leaves out starting Python and importing the model. umbray's is the whole process's.
pub fn time(common: &Common, folder: &Path) -> Outcome<()> {
    const FRAMES: u32 = 48;
    let script = beside_data(common, "peer/cycles_still.py")?;
    common.needs_python_module("bpy", "PyPI's bpy (see --python)")?;
    let views = std::fs::read_to_string(beside_data(common, "data/references/views.tsv")?)?;
    let row = views.lines().find_map(|row| row.strip_prefix("kitchenette\t")).ok_or(Missing("the kitchenette"))?;
    let [model, environment, eye, target, fov] = row.split('\t').collect::<Vec<_>>()[..] else {
        return Err(format!("the view `{row}` has not five columns").into());
    };
    let view = format!("{model} --environment {environment} --eye {eye} --target {target} --fov {fov} --size 960x540");
    let mut cycles = command(&common.python, &common.data, "");
    cycles
        .arg(script)
        .args(view.split(' '))
        .args(["--samples", "16", "--denoise", "-o"])
        .arg(folder.join("cycles.png"));
    let orbit = format!("--orbit 1440 --frames 0-{}", FRAMES - 1);
    let [mut still, mut orbit] = ["--time 0", &orbit].map(|frames| {
        let mut ours = umbray(common, &common.data, &format!("render {view} --ground off --gi cached {frames}"));
        ours.arg("-o").arg(folder.join("##.png"));
        ours
    });
    let mut runs = Vec::new();
    for _ in 0..common.runs {
        let theirs = number(&statistics(&mut cycles)?["render_seconds"]);
        runs.push([theirs, timed(&mut still)?, timed(&mut orbit)? / f64::from(FRAMES)]);
    }
    println!("The kitchenette at 960x540: Cycles takes {:.1} s", median(runs.iter().map(|run| run[0])));
    for (side, what) in [(1, "A still"), (2, "A frame of an orbit")] {
        let ratios = spread(runs.iter().map(|run| run[0] / run[side]));
        println!("{what:<20} {:>5.2} s: {ratios} times as fast", median(runs.iter().map(|run| run[side])));
    }
    Ok(())
}
