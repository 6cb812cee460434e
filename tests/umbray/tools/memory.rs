//! Work that does not fit in the memory that the process may have.

use crate::cli::{Outcome, program, run};
use crate::film::textured;
use crate::support::*;
use std::process::Command;

/// With so many MiB of address space.
fn capped(scratch: &Scratch, mebibytes: u64, arguments: &str) -> Outcome {
    let script = format!("ulimit -v {}; exec \"$0\" {arguments}", mebibytes << 10);
    let mut shell = Command::new("sh");
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_umbray")]).current_dir(scratch.path(""));
    // Each thread's stack takes address space too.
    run(shell.env("RAYON_NUM_THREADS", "2"))
}

/// In a Slurm job of so many MiB.
fn in_job(scratch: &Scratch, mebibytes: u64, arguments: &str) -> Outcome {
    run(program(scratch, arguments).env("SLURM_MEM_PER_NODE", mebibytes.to_string()).env("SLURM_CPUS_PER_TASK", "2"))
}

#[track_caller]
fn assert_refused(outcome: &Outcome, parts: &[&str]) {
    assert_eq!(outcome.status, 1, "{}", outcome.err);
    assert_mentions(&outcome.err, parts);
}

#[test]
fn the_largest_picture_is_refused_with_its_need_and_a_smaller_one_is_drawn() {
    let scratch = textured();
    for command in ["render a.toml -o a.png", "render a.toml -o a.gif", "profile a.toml"] {
        let outcome = capped(&scratch, 4096, &format!("{command} --frames 0 --samples 1 --size 16384x16384"));
        assert_refused(&outcome, &["16384x16384 needs about", "GiB", "ulimit -v", "--size"]);
    }
    assert_eq!(capped(&scratch, 4096, "render a.toml --frames 0 --samples 1 --size 1500x1000 -o a.png").status, 0);
}

#[test]
fn shots_that_double_are_refused_before_they_are_expanded() {
    let scratch = Scratch::new();
    for level in 0..29 {
        let placed = format!("[[object]]\nmodel = '{}.toml'\n", level + 1);
        scratch.write(&format!("{level}.toml"), format!("version = 1\n{placed}{placed}"));
    }
    scratch.write("29.toml", "version = 1\nobject.shape = 'box'");
    assert_refused(&capped(&scratch, 4096, "render 0.toml"), &["limit of 16777216 nodes"]);
    // This one is within that limit.
    for command in ["render", "info"] {
        assert_refused(
            &capped(&scratch, 4096, &format!("{command} 7.toml")),
            &["7.toml", "needs about", "fewer copies"],
        );
    }
}

#[test]
fn every_command_heeds_the_memory_of_a_slurm_job() {
    let scratch = textured();
    scratch.write("N10E010.hgt", vec![1; 2 * 3601 * 3601]);
    scratch.write("ground.toml", "version = 1\nobject.terrain = { cells = 16000 }");
    std::fs::File::create(scratch.path("long.stl")).unwrap().set_len(200 << 20).unwrap();
    let cases: [(&str, &[&str]); 13] = [
        ("render a.toml --size 4000x4000", &["--size"]),
        ("render a.toml --size 2000x2000 --pass color,depth -o a.exr", &["--pass"]),
        ("render a.toml --frames 0 --size 2000x2000 --gi path", &["--size"]),
        ("render a.toml --frames 0 --size 2000x2000 --aperture 0.1", &["--size"]),
        ("render a.toml --frames 0 --size 2000x2000 --shutter 0.5", &["--size"]),
        ("render a.toml --gi cached", &["--gi-memory"]),
        ("render a.toml --shadows map --shadow-map-size 16384", &["--shadow-map-size"]),
        ("profile a.toml --size 1000x1000", &["--size"]),
        ("render N10E010.hgt", &["3601x3601", "--downsample"]),
        ("shade N10E010.hgt --sky-view -o a.tif", &["3601x3601", "--downsample"]),
        ("shade N10E010.hgt --from 2026-01-01T11:00Z --to 2026-01-01T12:00Z -o a.tif", &["--downsample"]),
        ("info ground.toml", &["`cells`"]),
        ("cull long.stl -o a.glb", &["long.stl"]),
    ];
    for (command, parts) in cases {
        assert_refused(&in_job(&scratch, 180, command), &[parts, &["needs about", "Slurm job's --mem"]].concat());
    }
    assert_refused(&in_job(&scratch, 180, "batch a.toml --size 4000x4000"), &["needs about", "--size"]);
    assert_eq!(in_job(&scratch, 180, "shade N10E010.hgt --downsample 8 --sun 200,10 -o a.tif").status, 0);
    assert_eq!(in_job(&scratch, 180, "render a.toml --frames 0 --size 2000x2000 --samples 1").status, 0);
    assert_eq!(in_job(&scratch, 180, "render a.toml --frames 0 --gi cached --gi-memory 32").status, 0);
    assert_eq!(in_job(&scratch, 500, "render a.toml --frames 0 --gi cached --gi-memory 100000").status, 0);
    // The nodes may have more memory than the machine that submits to them.
    assert_eq!(in_job(&scratch, 180, "farm a.toml --size 4000x4000 --dry-run").status, 0);
}

#[test]
fn a_texture_that_does_not_fit_is_an_error_and_is_not_left_out() {
    let scratch = Scratch::new();
    image::GrayImage::new(6000, 6000).save(scratch.path("t.png")).unwrap();
    scratch.write("a.toml", "version = 1\nobject = { shape = 'box', material.texture = 't.png' }");
    scratch.write("a.mtl", "newmtl a\nmap_Kd t.png");
    scratch.write("a.obj", "mtllib a.mtl\nusemtl a\nv 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nf 1/1 2/1 3/1");
    for scene in ["a.toml", "a.obj"] {
        assert_refused(&in_job(&scratch, 180, &format!("render {scene}")), &["t.png", "6000x6000 needs about"]);
    }
}

#[test]
fn memory_that_runs_out_all_the_same_is_an_error_and_no_abort() {
    let scratch = textured();
    let script = "ulimit -v 4000000; exec \"$0\" render a.toml --threads 1 --frames 0 --size 16384x16384";
    let mut shell = Command::new("sh");
    shell.args(["-c", script, env!("CARGO_BIN_EXE_umbray")]).current_dir(scratch.path(""));
    assert_refused(&run(shell.env("UMBRAY_MEMORY", "100000")), &["error: out of memory", "--size"]);
}
