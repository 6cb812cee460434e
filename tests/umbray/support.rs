//! What the tests share: scratch files, short ways to render, and finding the test data.

use std::io::Write;
use std::path::{Path, PathBuf};
use umbray::{Pass, Picture, Renderer, Scene, Settings};

/// A folder that is removed when the test ends.
pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, contents).unwrap();
        path
    }

    pub fn load(&self, name: &str, contents: impl AsRef<[u8]>) -> Scene {
        umbray::load(self.write(name, contents)).unwrap_or_else(|error| panic!("{error}"))
    }

    /// The message with which the file is refused.
    pub fn refusal(&self, name: &str, contents: impl AsRef<[u8]>) -> String {
        let contents = contents.as_ref();
        match umbray::load(self.write(name, contents)) {
            Ok(_) => panic!("this was accepted: {}", String::from_utf8_lossy(contents)),
            Err(error) => error.to_string(),
        }
    }

    /// The sorted names in one of its folders, but for that of the resume records.
    pub fn list(&self, folder: &str) -> Vec<String> {
        let entries = std::fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.retain(|name| name != ".umbray");
        names.sort();
        names
    }
}

/// A shot file with this after its version.
pub fn shot(text: &str) -> Scene {
    Scratch::new().load("test.toml", format!("version = 1\n{text}"))
}

pub fn bundled_shot() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("scenes/orrery.toml")
}

/// A square picture with one sample a pixel, and whatever `adjust` changes.
pub fn settings(side: u32, adjust: impl FnOnce(&mut Settings)) -> Settings {
    let mut settings = Settings::default();
    (settings.size, settings.samples) = (Some([side; 2]), Some(1));
    adjust(&mut settings);
    settings
}

pub fn render(scene: &Scene, settings: &Settings) -> Picture {
    Renderer::new(scene.clone(), settings).unwrap().render(0).unwrap()
}

pub fn render_pass(scene: &Scene, side: u32, pass: Pass) -> Picture {
    render(scene, &settings(side, |settings| settings.pass = pass))
}

pub fn pixel(picture: &Picture, x: u32, y: u32) -> [f32; 3] {
    let [r, g, b, _] = picture.pixels()[(y * picture.width() + x) as usize];
    [r, g, b]
}

/// The colour along the camera's axis, before it is fitted to a display.
pub fn center(scene: &Scene) -> [f32; 3] {
    pixel(&render(scene, &settings(9, |settings| settings.high_range = true)), 4, 4)
}

/// How many pixels of two RGB pictures differ by more than `tolerance` in some channel.
pub fn differing(a: &[u8], b: &[u8], tolerance: u8) -> usize {
    assert_eq!(a.len(), b.len());
    a.chunks(3).zip(b.chunks(3)).filter(|(a, b)| a.iter().zip(*b).any(|(a, b)| a.abs_diff(*b) > tolerance)).count()
}

#[track_caller]
pub fn assert_near<const N: usize>(found: [f32; N], expected: [f32; N], tolerance: f32) {
    assert!(
        found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance),
        "found {found:?}, expected {expected:?}"
    );
}

#[track_caller]
pub fn assert_mentions(message: &str, parts: &[&str]) {
    assert!(parts.iter().all(|part| message.contains(part)), "`{message}` should mention {parts:?}");
}

/// Says that the running test is skipped, past the harness's capture; under CI, fails it.
pub fn skip(reason: &str) {
    assert!(std::env::var("CI").as_deref() != Ok("true"), "{reason}, and CI=true skips nothing");
    let line = format!("SKIPPED {}: {reason}\n", std::thread::current().name().unwrap_or("a test"));
    std::io::stderr().write_all(line.as_bytes()).unwrap();
}

/// A file or folder of the test data, or `None` after [`skip`].
pub fn data(name: &str) -> Option<PathBuf> {
    let beside = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data");
    let path = std::env::var_os("UMBRAY_DATA").map_or_else(beside, PathBuf::from).join(name);
    if !path.exists() {
        skip(&format!("the test data `{name}` is missing (set UMBRAY_DATA)"));
    }
    path.exists().then_some(path)
}

/// Whether these programs can be started; if not, after [`skip`].
pub fn has_programs(names: &[&str]) -> bool {
    let folders: Vec<_> = std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()).collect();
    let missing = names.iter().find(|name| !folders.iter().any(|folder| folder.join(name).is_file()));
    missing.inspect(|name| skip(&format!("the program `{name}` is missing"))).is_none()
}

/// Whether there is a GPU adapter; if not, after [`skip`].
pub fn has_gpu() -> bool {
    static FOUND: std::sync::LazyLock<bool> = std::sync::LazyLock::new(|| umbray::gpu_adapter().is_some());
    if !*FOUND {
        skip("there is no GPU adapter, not even lavapipe");
    }
    *FOUND
}

/// Asks again and again until there is an answer.
#[track_caller]
pub fn wait_for<T>(what: &str, mut ask: impl FnMut() -> Option<T>) -> T {
    for _ in 0..12_000 {
        if let Some(answer) = ask() {
            return answer;
        }
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    panic!("gave up waiting for {what}");
}

/// A process that is killed when the test ends.
pub struct Running(pub std::process::Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}
