//! `umbray cull`.

use crate::choices::{GpuFlag, LevelFlag};
use crate::messages::{print, printable, tell};
use crate::{job, values};
use std::io::Write;
use std::path::{Path, PathBuf};
use umbray::glam::DVec3;
use umbray::{CullSettings, Error, ImageFormat, Removal, Renderer, Result, Settings};

#[derive(clap::Args)]
#[command(
    args_override_self = true,
    after_help = "What is hidden is found by sampling, not proved. Examples:
  umbray cull engine.glb -o light.glb
  umbray cull engine.glb -o light.glb --level part --removed inside.glb --picture ghost.png
  umbray cull car.glb -o light.glb --viewpoint 0.4,1.1,0"
)]
pub struct Arguments {
    /// A .gltf, .glb, .obj, .stl or .ply file
    model: PathBuf,
    /// The model without its interior, a .glb file
    #[arg(short, long, value_name = "PATH")]
    output: PathBuf,
    /// Also write what was removed, a .glb file
    #[arg(long, value_name = "PATH")]
    removed: Option<PathBuf>,
    /// Also draw what was removed, in red inside a ghost of the rest
    #[arg(long, value_name = "IMAGE")]
    picture: Option<PathBuf>,
    /// Write statistics as JSON; - is standard output
    #[arg(long, value_name = "FILE")]
    stats: Option<PathBuf>,
    /// What is removed as one
    #[arg(long, value_enum, default_value = "triangle")]
    level: LevelFlag,
    /// Steps of the grid along the model's longest side
    #[arg(long, value_name = "N", default_value_t = 128)]
    grid: u32,
    /// Multiply the number of rays that look for what can be seen
    #[arg(long, value_name = "FACTOR", default_value_t = 1.0, allow_negative_numbers = true)]
    effort: f64,
    /// Let glass hide what is behind it
    #[arg(long)]
    opaque_glass: bool,
    /// A point inside, such as in a cabin, that counts as outside; may be given several times
    #[arg(long, value_name = "X,Y,Z", value_parser = values::point, allow_hyphen_values = true)]
    viewpoint: Vec<DVec3>,
    /// With on, the grid's slabs are rendered on the GPU
    #[arg(long, value_enum, default_value = "auto")]
    gpu: GpuFlag,
    /// Worker threads [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let Arguments { model, output, removed, picture, stats, .. } = arguments;
    let is_glb = |path: &&PathBuf| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("glb"));
    if let Some(path) = [output].into_iter().chain(removed).find(|path| !is_glb(path)) {
        return Err(Error::Setting(format!("{}: a model's name must end in .glb", path.display())));
    }
    picture.as_deref().map(ImageFormat::of).transpose()?;
    let outputs: Vec<_> = [Some(output.clone()), removed.clone(), picture.clone(), job::stats_file(stats.as_deref())]
        .into_iter()
        .flatten()
        .collect();
    let whole = |path: &PathBuf| std::path::absolute(path).ok();
    if let Some(twice) =
        (1..outputs.len()).find(|&at| outputs[..at].iter().any(|earlier| whole(earlier) == whole(&outputs[at])))
    {
        return Err(Error::Setting(format!("{}: two of the outputs have this name", outputs[twice].display())));
    }
    let mut settings = CullSettings::default();
    (settings.level, settings.grid, settings.effort, settings.opaque_glass) =
        (arguments.level.into(), arguments.grid, arguments.effort, arguments.opaque_glass);
    (settings.viewpoints, settings.gpu, settings.threads) =
        (arguments.viewpoint.clone(), arguments.gpu.into(), arguments.threads);
    settings.check()?;
    let check = |inputs: &[&Path]| {
        outputs.iter().try_for_each(|path| umbray::check_writable([path.clone()], inputs.iter().copied()))
    };
    check(&[model])?;

    let removal = umbray::cull(model, &settings)?;
    removal.model().warnings().iter().for_each(|warning| tell("warning", warning));
    check(&removal.model().sources().collect::<Vec<_>>())?;
    removal.save(output)?;
    removed.iter().try_for_each(|path| removal.save_removed(path))?;
    if let Some(path) = picture {
        let mut settings = Settings::default();
        (settings.threads, settings.samples, settings.high_range) =
            (arguments.threads, Some(4), ImageFormat::of(path)?.is_high_range());
        umbray::save(&Renderer::new(removal.ghost()?, &settings)?.render(0)?, path)?;
    }
    if stats.is_some() && job::stats_file(stats.as_deref()).is_none() {
        // Standard output is for the JSON alone. If standard error is closed there is nobody to tell.
        let _ = write!(std::io::stderr(), "{}", summary(&removal));
    } else {
        print(&summary(&removal))?;
    }
    job::write_stats(stats.as_deref(), &serde_json::json!(removal.counts()))
}

fn summary(removal: &Removal) -> String {
    const MOST_NAMED: usize = 20;
    let (counts, parts) = (removal.counts(), removal.removed_parts());
    let of =
        |removed: u64, all: u64| format!("{removed} of {all} ({:.1}%)", 100.0 * removed as f64 / all.max(1) as f64);
    let mut text = format!(
        "triangles removed: {}\nparts removed:     {}\n",
        of(counts.triangles_removed, counts.triangles),
        of(counts.parts_removed, counts.parts)
    );
    text.extend(
        parts
            .iter()
            .take(MOST_NAMED)
            .map(|(name, triangles)| format!("  {} ({triangles} triangles)\n", printable(name))),
    );
    text.extend((parts.len() > MOST_NAMED).then(|| format!("  and {} smaller ones\n", parts.len() - MOST_NAMED)));
    text
}
