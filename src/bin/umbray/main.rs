//! The `umbray` program: a thin shell around the library.

mod allocator;
mod batch;
mod choices;
mod cull;
mod farm;
mod flags;
mod help;
mod info;
mod interrupt;
mod job;
mod messages;
mod output;
#[cfg(feature = "preview")]
mod preview;
mod profile;
mod render;
mod shade;
mod sun;
mod values;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use messages::{AFTERWORD, print, tell};
use std::process::ExitCode;
use umbray::Error;

/// A fast Whitted ray tracer for animated scenes.
#[derive(Parser)]
#[command(
    version,
    after_help = "Scenes: .toml shots, .gltf, .glb, .obj, .stl, .ply, .aff, .nff, and elevation rasters.
Exit status: 0 done, 1 failed, 2 wrong usage.

Examples:
  umbray render model.glb -o model.png
  umbray render model.glb --orbit 120 -o turntable.mp4
  umbray batch models --views 24 -o 'out/{name}/###.png'
  umbray preview shot.toml
  umbray shade dem.tif --sun 240,10 -o shadow.tif
  umbray cull engine.glb -o light.glb"
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Render a scene's frames, or a video
    Render(Box<render::Arguments>),
    /// Render many models, each to files of its own
    Batch(Box<batch::Arguments>),
    /// Explore a scene in a live window
    #[cfg(feature = "preview")]
    Preview(Box<preview::Arguments>),
    /// Find where the shadow time goes, and write it up as a page
    Profile(Box<profile::Arguments>),
    /// Map an elevation raster's shadows, hours of sun, irradiation, sky view or horizons
    Shade(Box<shade::Arguments>),
    /// Remove what cannot be seen of a model from outside
    Cull(Box<cull::Arguments>),
    /// Render on a Slurm cluster
    Farm(Box<farm::Arguments>),
    /// Say what a file holds; with no file, what this machine renders with
    Info(Box<info::Arguments>),
    /// Print a shell's completions
    #[command(after_help = "Examples:
  umbray completions bash > ~/.local/share/bash-completion/completions/umbray
  umbray completions fish > ~/.config/fish/completions/umbray.fish")]
    Completions { shell: clap_complete::Shell },
}

fn main() -> ExitCode {
    hush_mesa();
    #[cfg(unix)]
    allocator::report_exhaustion();
    limit_global_pool();
    let matches = help::arrange(Arguments::command()).try_get_matches().unwrap_or_else(|error| refuse(&error));
    let outcome = match Arguments::from_arg_matches(&matches).unwrap_or_else(|error| error.exit()).command {
        Command::Render(arguments) => render::run(&arguments),
        Command::Batch(arguments) => batch::run(&arguments),
        Command::Profile(arguments) => profile::run(&arguments),
        Command::Shade(arguments) => shade::run(&arguments),
        Command::Cull(arguments) => cull::run(&arguments),
        #[cfg(feature = "preview")]
        Command::Preview(arguments) => preview::run(*arguments),
        Command::Farm(arguments) => {
            farm::run(&arguments, matches.subcommand().map_or(&matches, |(_, matches)| matches))
        }
        Command::Info(arguments) => info::run(&arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "umbray", &mut script);
            print(&String::from_utf8_lossy(&script))
        }
    };
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    tell("error", &error);
    AFTERWORD.get().into_iter().for_each(|advice| tell("note", advice));
    interrupt::pass_on();
    ExitCode::from(if matches!(error, Error::Setting(_)) { 2 } else { 1 })
}

/// Ends the program with clap's message, and names the cause if that is a character which only looks right.
fn refuse(error: &clap::Error) -> ! {
    use clap::error::ContextKind::{InvalidArg, InvalidSubcommand, InvalidValue};
    let _ = error.print();
    let blamed = [InvalidValue, InvalidArg, InvalidSubcommand].into_iter().filter_map(|kind| error.get(kind));
    let typed = std::env::args_os().map(|word| word.to_string_lossy().into_owned());
    // A flag with a typographic dash is taken for a file, and the blame falls on the word after it.
    let dashed = typed.filter(|word| word.starts_with(values::TYPOGRAPHIC_DASHES));
    let mut suspects = blamed.map(ToString::to_string).chain(dashed.filter(|_| error.use_stderr()));
    if let Some((character, word)) = suspects.find_map(|word| Some((umbray::misleading_character(&word)?, word))) {
        tell("note", format!("`{word}` has {character}"));
    }
    std::process::exit(error.exit_code())
}

/// Files are read on rayon's global pool, which would take every core of a node that a Slurm job has only a share of.
fn limit_global_pool() {
    if std::env::var_os("SLURM_JOB_ID").is_some() {
        // If it cannot be started, the renderer's own pool cannot either, and that says so.
        let _ = rayon::ThreadPoolBuilder::new().num_threads(umbray::default_threads()).build_global();
    }
}

/// With no desktop session, the layer in which Mesa picks the desktop's GPU prints lines that start with `error:`.
fn hush_mesa() {
    if cfg!(target_os = "linux")
        && ["XDG_RUNTIME_DIR", "MESA_VK_DEVICE_SELECT", "DRI_PRIME"].iter().all(|name| std::env::var_os(name).is_none())
    {
        // SAFETY: no other thread has been started yet.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
}
