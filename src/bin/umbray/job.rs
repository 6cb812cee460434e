//! What the commands share: a render's flags, getting its renderer ready, progress, statistics.

use crate::flags::{PictureFlags, SPEED, SceneFlags};
use crate::messages::{print, tell};
use crate::sun;
use crate::values::{finite, tile};
use indicatif::{ProgressBar, ProgressStyle};
use std::path::{Path, PathBuf};
use umbray::{Error, FrameList, LoadOptions, Progress, Renderer, Result, Scene, Settings};

#[derive(clap::Args)]
pub struct Job {
    /// A .toml shot; a .gltf, .glb, .obj, .stl, .ply, .aff or .nff file; or a .tif, .vrt, .hgt,
    /// .hgt.zip, .asc or .png elevation raster
    pub scene: PathBuf,
    /// More tiles of an elevation raster; for `batch` and `farm`, more models or folders of them
    #[arg(value_parser = tile())]
    pub more: Vec<PathBuf>,
    /// Write statistics as JSON; - is standard output
    #[arg(long, value_name = "FILE", help_heading = SPEED)]
    pub stats: Option<PathBuf>,
    /// From 0, inclusive: 12, 0-99, 0-799x20 or 1,5,9-12 [default: all]
    #[arg(long, value_name = "LIST", allow_negative_numbers = true)]
    pub frames: Option<FrameList>,
    /// One still at this time, or the instant of --views
    #[arg(long, value_name = "SECONDS", value_parser = finite, allow_negative_numbers = true)]
    pub time: Option<f64>,
    #[command(flatten)]
    pub source: SceneFlags,
    #[command(flatten)]
    pub picture: PictureFlags,
}

impl Job {
    /// The scene's name with another extension, in the current folder.
    pub fn default_output(&self, extension: &str) -> PathBuf {
        Path::new(self.scene.file_name().unwrap_or("scene".as_ref())).with_extension(extension)
    }

    pub fn load_options(&self) -> LoadOptions {
        self.source.options(!self.picture.has_coordinates())
    }

    /// Reads the scene and builds its trees.
    pub fn renderer(&self, settings: &Settings) -> Result<Renderer> {
        let mut options = self.load_options();
        options.tiles.clone_from(&self.more);
        let scene = load(&self.scene, &options)?;
        if let Some(moment) = settings.sun_time {
            sun::at(moment, settings.location, scene.height_field(), &self.scene)?;
        }
        let exposure_is_chosen = settings.exposure_stops.or(scene.exposure_stops).is_none();
        let renderer = Renderer::new(scene, settings).map_err(|error| self.in_scene(error))?;
        if exposure_is_chosen {
            tell("note", format!("exposure chosen for the scene's lights: --exposure {}", renderer.exposure_stops()));
        }
        umbray::check_writable(stats_file(self.stats.as_deref()), renderer.scene().sources())?;
        Ok(renderer)
    }

    pub fn frames(&self, renderer: &Renderer) -> FrameList {
        self.frames.clone().unwrap_or_else(|| FrameList::first(renderer.frames()))
    }

    /// Adds the scene's name to an error about something that it lacks.
    pub fn in_scene(&self, error: Error) -> Error {
        match error {
            Error::NotInScene(cause) => Error::NotInScene(format!("{}: {cause}", self.scene.display())),
            other => other,
        }
    }

    /// Runs `work`, which goes through frames, under [`with_bar`].
    pub fn with_bar<T>(&self, made: &str, work: impl FnOnce(&(dyn Fn(Progress) + Sync)) -> Result<T>) -> Result<T> {
        with_bar(made, |bar| work(&|progress| bar(&format!("frame {}", progress.frame), progress.share)))
            .map_err(|error| self.in_scene(error))
    }

    /// Whether the statistics go to standard output.
    pub fn prints_stats(&self) -> bool {
        self.stats.as_deref().is_some_and(is_standard_output)
    }

    /// Gives the renderer's warnings, and writes `stats` if they were asked for.
    pub fn finish(&self, renderer: &Renderer, stats: &serde_json::Value) -> Result<()> {
        renderer.warnings().iter().for_each(|warning| tell("warning", format!("{}: {warning}", self.scene.display())));
        write_stats(self.stats.as_deref(), stats)
    }
}

/// Reads a scene, and prints its notes and warnings.
pub fn load(path: &Path, options: &LoadOptions) -> Result<Scene> {
    let scene = umbray::load_with(path, options)?;
    scene.notes().for_each(|note| tell("note", note));
    scene.warnings().iter().for_each(|warning| tell("warning", warning));
    Ok(scene)
}

fn is_standard_output(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// The file that `--stats` names, if it names one.
pub fn stats_file(path: Option<&Path>) -> Option<PathBuf> {
    path.filter(|path| !is_standard_output(path)).map(PathBuf::from)
}

/// Writes `stats` to `path`, if there is one; `-` is standard output.
pub fn write_stats(path: Option<&Path>, stats: &serde_json::Value) -> Result<()> {
    match path {
        Some(path) if is_standard_output(path) => print(&format!("{stats:#}\n")),
        Some(path) => umbray::write_atomically(path, format!("{stats:#}\n").as_bytes()),
        None => Ok(()),
    }
}

const BAR_STEPS: u64 = 1 << 24;

/// A progress bar, which draws itself only on a terminal.
pub fn bar() -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3}%  {eta} left");
    ProgressBar::new(BAR_STEPS).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
}

/// Moves a [`bar`] on to the `share` that is done, and never back.
pub fn advance(bar: &ProgressBar, share: f64) {
    bar.set_position(bar.position().max((share * BAR_STEPS as f64) as u64));
}

/// Runs `work` under a [`bar`], and says on a terminal what it `made`.
/// `work` reports what it is at, and the share that is done.
pub fn with_bar<T>(made: &str, work: impl FnOnce(&(dyn Fn(&str, f64) + Sync)) -> Result<T>) -> Result<T> {
    let bar = bar();
    let shown = !bar.is_hidden();
    let outcome = work(&|message, share| {
        if shown {
            if bar.message() != message {
                bar.set_message(message.to_owned());
            }
            advance(&bar, share);
        }
    });
    bar.finish_and_clear();
    if shown && outcome.is_ok() {
        tell("done", format!("{made}, in {:.1} s", bar.elapsed().as_secs_f64()));
    }
    outcome
}
