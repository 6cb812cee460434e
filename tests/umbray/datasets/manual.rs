//! The manual's examples for data sets. Those in Python are run by the package's tests.

use super::batch::{report, tetrahedron, with_status};
use crate::cli::{program, run};
use crate::support::*;

#[test]
fn the_commands_for_data_sets_do_what_the_page_says() {
    let scratch = Scratch::new();
    scratch.write("models/chair.obj", tetrahedron(2));
    let page = include_str!("../../../docs/datasets.md").replace('\r', "").replace("\\\n", "");
    let blocks = page.split("```sh\n").skip(1).map(|rest| rest.split_once("```").unwrap().0);
    let printed: Vec<_> = blocks
        .flat_map(str::lines)
        .map(|line| {
            let words = shlex::split(line).unwrap();
            let outcome = run(program(&scratch, "").args(&words[1..]));
            assert!(words[0] == "umbray" && outcome.status == 0, "{line}: {}", outcome.err);
            outcome.out
        })
        .collect();
    let files = scratch.list("out/chair");
    assert_eq!(files.len(), 3 * 24 + 1);
    for name in ["color_000.png", "depth_000.exr", "normal_023.exr", "transforms.json"] {
        assert!(files.contains(&name.into()), "{name}");
    }
    assert_eq!(
        with_status(&report(&std::fs::read_to_string(scratch.path("report.jsonl")).unwrap()), "done"),
        ["chair"]
    );
    assert!(scratch.path("front.png").exists());
    assert_mentions(&printed[2], &["#SBATCH --array=0-0", "--models", "--finish"]);
}
