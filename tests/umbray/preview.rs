//! The real window, on an X server that has no screen.

use crate::cli::{program, run, succeed};
use crate::support::*;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

const SIZE: [usize; 2] = [320, 200];
const SHOT: &str = "version = 1
render = { duration = 1, fps = 4, samples = 2 }
camera = [{ name = 'front', eye = [0, 2, 6] }, { name = 'side', eye = [6, 1, 0] }]
light = { name = 'bulb', type = 'point', position = [0, 5, 0], intensity = 20 }
[[object]]\nname = 'floor'\nshape = 'plane'\nsize = 5
[[object]]\nname = 'lid'\nshape = 'box'\nsize = [1, 0.1, 1]\nmaterial.color = '#d03020'
position = { keys = [[0, [0, 1.2, 0]], [1, [1, 1.2, 0]]] }";

struct Desk {
    display: String,
    _server: Running,
    scratch: Scratch,
}

impl Desk {
    fn new() -> Option<Self> {
        let scratch = has_programs(&["Xvfb", "xdotool"]).then(Scratch::new)?;
        let mut server = Command::new("Xvfb");
        server.args([
            "-displayfd",
            "1",
            "-noreset",
            "-nocursor",
            "-nolisten",
            "tcp",
            "-screen",
            "0",
            &format!("{}x{}x24", SIZE[0], SIZE[1]),
            "-fbdir",
        ]);
        let mut server =
            Running(server.arg(scratch.path("")).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap());
        let display = format!(":{}", BufReader::new(server.0.stdout.take().unwrap()).lines().next().unwrap().unwrap());
        scratch.write("a.toml", SHOT);
        Some(Self { display, _server: server, scratch })
    }

    fn open(&self) -> Running {
        let mut command = program(&self.scratch, &format!("preview a.toml --size {}x{}", SIZE[0], SIZE[1]));
        let printed = std::fs::File::create(self.scratch.path("printed")).unwrap();
        let window =
            Running(command.env("DISPLAY", &self.display).stdout(printed).stderr(Stdio::null()).spawn().unwrap());
        self.wait_until("settled");
        self.send("mousemove 100 100");
        window
    }

    fn send(&self, actions: &str) -> String {
        run(Command::new("xdotool").args(actions.split(' ')).env("DISPLAY", &self.display)).out
    }

    fn wait_until(&self, state: &str) {
        wait_for(state, || (!self.send(&format!("search --name umbray.*{state}")).is_empty()).then_some(()));
    }

    /// The server keeps its screen in a file, with four bytes a pixel at the end.
    fn screen(&self) -> Vec<u8> {
        let file = std::fs::read(self.scratch.path("Xvfb_screen0")).unwrap();
        file[file.len() - 4 * SIZE[0] * SIZE[1]..].chunks(4).flat_map(|pixel| [pixel[2], pixel[1], pixel[0]]).collect()
    }

    /// Waits until the screen shows exactly what `render` writes with these flags.
    #[track_caller]
    fn expect(&self, flags: &str) -> Vec<u8> {
        succeed(
            &self.scratch,
            &format!("render a.toml --size {}x{} --frames 0 {flags} -o expected.png", SIZE[0], SIZE[1]),
        );
        let expected = image::open(self.scratch.path("expected.png")).unwrap().into_bytes();
        wait_for(&format!("the picture for `{flags}`"), || Some(self.screen()).filter(|screen| *screen == expected))
    }

    /// Does something, and returns the latest line with `part` in it that this makes the program print.
    fn printed(&self, actions: &str, part: &str) -> String {
        let read = || std::fs::read_to_string(self.scratch.path("printed")).unwrap();
        let before = read().len();
        self.send(actions);
        wait_for(part, || read()[before..].lines().rfind(|line| line.contains(part)).map(String::from))
    }

    /// Holds a button and some keys while the pointer moves, until the picture has changed.
    fn drag(&self, keys: &str, button: u32) {
        let (before, mut x) = (self.screen(), 100);
        self.send(&format!("mousemove 100 100 keydown {keys} mousedown {button}"));
        wait_for("a drag", || {
            x = 100 + (x + 5) % 100;
            self.send(&format!("mousemove {x} 110 sleep 0.05"));
            (self.screen() != before).then_some(())
        });
        self.send(&format!("mouseup {button} sleep 0.3 keyup {keys} sleep 0.3"));
    }
}

#[test]
fn the_window_follows_its_user_and_settles_on_what_render_writes() {
    let Some(desk) = Desk::new() else { return };
    let mut window = desk.open();
    let with_text = desk.screen();
    desk.send("key Tab");
    let first = desk.expect("");
    assert!(first != with_text);
    assert_mentions(&desk.printed("mousemove 160 100 mousedown 1 sleep 0.5 mouseup 1", "bulb"), &["shadowed by lid"]);
    assert_mentions(&desk.printed("mousemove 160 150 key i", " at "), &["floor"]);

    desk.send("key Right key Right");
    desk.expect("--frames 2");
    desk.send("key Home key c");
    desk.expect("--camera side");
    for (keys, button) in [("z", 1), ("z", 3), ("ctrl", 1), ("w", 2)] {
        let before = desk.screen();
        desk.drag(keys, button);
        assert!(desk.expect(&desk.printed("key v", "--size")) != before, "{keys} {button}");
    }

    let flags = desk.printed("key v", "--size");
    let before = desk.screen();
    desk.scratch.write("a.toml", SHOT.replace("#d03020", "#2040d0"));
    let edited = desk.expect(&flags);
    assert!(edited != before);
    desk.scratch.write("a.toml", SHOT.replace("shape", "shap"));
    desk.wait_until("broken");
    let lower_half = 3 * SIZE[0] * SIZE[1] / 2..;
    assert!(
        wait_for("the error", || Some(desk.screen()).filter(|screen| *screen != edited))[lower_half.clone()]
            == edited[lower_half]
    );
    desk.scratch.write("a.toml", SHOT);
    desk.expect(&flags);

    for key in ["1", "2", "h"] {
        desk.send(&format!("key {key}"));
        wait_for("an overlay", || (differing(&desk.screen(), &before, 40) > 5000).then_some(()));
        desk.send(&format!("key {key}"));
        desk.expect(&flags);
    }
    desk.send("key p");
    assert!(wait_for("a screenshot", || image::open(desk.scratch.path("a_0001.png")).ok()).into_bytes() == before);
    desk.send("key space");
    desk.wait_until("playing");
    desk.send("key Escape");
    assert!(wait_for("its end", || window.0.try_wait().unwrap()).success());

    window = desk.open();
    desk.send("mousemove 300 195 mousedown 1 sleep 0.5 mouseup 1 key Tab");
    desk.expect("--frames 3");
    desk.send("key q");
    assert!(wait_for("its end", || window.0.try_wait().unwrap()).success());
}

#[test]
fn a_key_that_is_held_acts_once() {
    let Some(desk) = Desk::new() else { return };
    let _window = desk.open();
    // The server starts to repeat a key after two thirds of a second.
    desk.printed("keydown v sleep 1.5 keyup v key v mousemove 160 150 sleep 0.3 key i", " at ");
    assert_eq!(std::fs::read_to_string(desk.scratch.path("printed")).unwrap().matches("--size").count(), 2);
}

#[cfg(target_os = "linux")]
#[test]
fn with_no_display_it_points_to_render() {
    let outcome = run(program(&Scratch::new(), "preview shot.toml").env_remove("DISPLAY"));
    assert_eq!(outcome.status, 1);
    assert_mentions(&outcome.err, &["error:", "display", "umbray render"]);
}
