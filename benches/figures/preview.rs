//! The preview, playing in a 960x540 window of an X server that has no screen.

use crate::support::{CANYON, Common, KITCHEN, Missing, Outcome, command, number, statistics, umbray};
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::Stdio;

pub fn playing(common: &Common, folder: &Path) -> Outcome<()> {
    let mut server = command("Xvfb", folder, "-displayfd 1 -screen 0 1024x768x24 -nolisten tcp");
    let mut server = server.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().map_err(|_| Missing("Xvfb"))?;
    let display = server.stdout.take().and_then(|pipe| BufReader::new(pipe).lines().next()?.ok());
    let cases = [
        ("Kitchen", KITCHEN, "--quit-after 26"),
        ("Grand Canyon", CANYON, "--orbit 480 --quit-after 12"),
        (
            "Hotel room",
            "interiors/hotel-room-lotus-carpet/scene.glb",
            "--orbit 480 --quit-after 12 --eye 10000,1400,-4800 --target 10000,1100,-6000 --fov 60",
        ),
    ];
    println!(
        "scene         first picture s  frames a second  in the worst second  mean scale  least scale  with fewer generations"
    );
    let outcome = cases.into_iter().try_for_each(|(name, file, flags)| {
        let mut preview = umbray(common, folder, &format!("preview --play --size 960x540 --stats - {flags}"));
        let stats = statistics(
            preview
                .arg(common.data.join(file))
                .env("DISPLAY", format!(":{}", display.as_ref().ok_or("Xvfb did not start")?)),
        )?;
        let [first, rate, worst, mean, least, cut] = [
            "first_picture_seconds",
            "frames_per_second",
            "frames_in_worst_second",
            "mean_scale",
            "least_scale",
            "share_with_fewer_generations",
        ]
        .map(|key| number(&stats["preview"][key]));
        println!("{name:<13} {first:>15.2} {rate:>16.1} {worst:>20} {mean:>11.2} {least:>12.2} {:>22.0}%", cut * 100.0);
        Outcome::Ok(())
    });
    server.kill().and_then(|()| server.wait())?;
    outcome
}
