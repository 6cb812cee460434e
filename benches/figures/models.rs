//! Models: reading them, and as they grow.

use crate::support::{
    Common, GEARBOX, Missing, Outcome, ball, command, median, number, spread, timed, umbray, watched,
};
use std::path::Path;

pub fn scaling(common: &Common, folder: &Path) -> Outcome<()> {
    let measure = |what: &str, file: &str| {
        let stats = watched(&mut umbray(common, folder, &format!("render {file} -o out.png")))?;
        println!("{what:<38} {:>6.2} s {:>6} MB", number(&stats["wall"]), stats["megabytes"].to_string());
        Outcome::Ok(())
    };
    println!("Whole processes, from binary PLY with no normals to a 1280x720 PNG");
    for (millions, rings) in [(1, 707), (3, 1225), (10, 2236)] {
        std::fs::write(folder.join("ball.ply"), ball(rings))?;
        measure(&format!("{millions} M triangles"), "ball.ply")?;
    }
    std::fs::write(folder.join("ball.ply"), ball(707))?;
    let place =
        |at: u32| format!("[[object]]\nmodel = 'ball.ply'\nposition = [{}, 0, {}]\n", at % 100 * 3, at / 100 * 3);
    std::fs::write(
        folder.join("crowd.toml"),
        "version = 1\n".to_owned() + &(0..10_000).map(place).collect::<String>(),
    )?;
    measure("10,000 instances of 1 M triangles", "crowd.toml")
}

/// Reading alone, against assimp with no post-processing. Only umbray makes normals and decodes textures.
pub fn loading(common: &Common, folder: &Path) -> Outcome<()> {
    command("assimp", folder, "version").output().map_err(|_| Missing("assimp"))?;
    std::fs::write(folder.join("ball.ply"), ball(1000))?;
    let mut files = Vec::new();
    for (name, format) in [("ball.obj", "objnomtl"), ("ball.stl", "stlb"), ("text.ply", "ply")] {
        timed(&mut command("assimp", folder, &format!("export ball.ply {name} -f{format} -tri")))?;
        files.push(folder.join(name));
    }
    files.extend([folder.join("ball.ply"), common.data.join(GEARBOX)]);
    println!("Whole processes that only read a file; the ball has 2 M triangles");
    for file in files {
        let mut theirs = command("assimp", folder, "info");
        theirs.arg(&file).arg("-r");
        let mut ours = command(env!("CARGO_BIN_EXE_umbray"), folder, "info");
        ours.arg(&file).env("RAYON_NUM_THREADS", common.threads.to_string());
        let mut runs = Vec::new();
        for _ in 0..common.runs {
            runs.push([timed(&mut theirs)?, timed(&mut ours)?]);
        }
        println!(
            "{:<26} {:>5.2} s: {} times as fast",
            file.file_name().unwrap_or_default().display(),
            median(runs.iter().map(|run| run[1])),
            spread(runs.iter().map(|run| run[0] / run[1]))
        );
    }
    Ok(())
}
