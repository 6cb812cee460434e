//! `umbray info`.

use crate::flags::SceneFlags;
use crate::messages::{print, printable};
use serde_json::{Value, json};
use std::path::PathBuf;
use umbray::{Result, Scene, SimdPath};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  umbray info
  umbray info model.glb --json")]
pub struct Arguments {
    /// A .toml shot; a .gltf, .glb, .obj, .stl, .ply, .aff or .nff file; or an elevation raster
    file: Option<PathBuf>,
    /// More tiles of an elevation raster
    #[arg(value_parser = crate::values::tile())]
    tiles: Vec<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    source: SceneFlags,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let facts = match &arguments.file {
        Some(path) => {
            let mut options = arguments.source.options(false);
            options.tiles.clone_from(&arguments.tiles);
            of_scene(&crate::job::load(path, &options)?)
        }
        None => of_machine(),
    };
    if arguments.json {
        return print(&format!("{facts:#}\n"));
    }
    let line =
        |(key, value): (&String, &Value)| format!("{:<18}{}\n", key.replace('_', " ") + ":", printable(&plain(value)));
    print(&facts.as_object().into_iter().flatten().map(line).collect::<String>())
}

fn of_machine() -> Value {
    json!({
        "version": env!("CARGO_PKG_VERSION"),
        "cpu_path": SimdPath::best().name(),
        "cpu_paths": SimdPath::available().into_iter().map(SimdPath::name).collect::<Vec<_>>(),
        "threads": umbray::default_threads(),
        "memory_mib": umbray::available_memory().map(|bytes| bytes >> 20),
        "gpu_adapter": umbray::gpu_adapter(),
    })
}

fn of_scene(scene: &Scene) -> Value {
    let (mut facts, timeline) = (json!(scene.summary()), scene.timeline);
    facts["frames"] = json!(timeline.frames());
    if timeline.frames() > 1 {
        facts["fps"] = json!(timeline.fps());
        facts["start_seconds"] = json!(timeline.time_of(0));
        facts["end_seconds"] = json!(timeline.time_of(timeline.frames() - 1));
    }
    if let Some([width, height]) = scene.size {
        facts["size"] = json!(format!("{width}x{height}"));
    }
    if let Some([min, max]) = scene.bounds() {
        facts["bounds_min"] = json!(min.to_array());
        facts["bounds_max"] = json!(max.to_array());
    }
    if let Some(field) = scene.height_field() {
        facts["raster"] = json!(format!("{}x{}", field.size()[0], field.size()[1]));
        facts["cell_metres"] = json!(field.cell_metres().to_array());
        facts["heights"] = json!(field.range());
        facts["voids"] = json!(field.voids());
        facts["north_degrees"] = json!(field.north_degrees());
        facts["location"] = json!(field.location().map(|place| [place.latitude_degrees, place.longitude_degrees]));
    }
    facts
}

fn plain(value: &Value) -> String {
    match value {
        Value::Null => "none".into(),
        Value::String(text) => text.clone(),
        Value::Array(items) if items.is_empty() => "none".into(),
        Value::Array(items) => items.iter().map(plain).collect::<Vec<_>>().join(", "),
        Value::Number(number) if number.is_f64() => (number.as_f64().unwrap_or_default() as f32).to_string(),
        other => other.to_string(),
    }
}
