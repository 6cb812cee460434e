//! The `umbray` program: a thin shell around the library.

mod choices;
mod cull;
mod flags;
mod info;
mod job;
mod profile;
mod render;
mod shade;
mod values;

use clap::{Parser, Subcommand};
use std::io::Write;
use std::process::ExitCode;
use umbray::Error;

/// A fast Whitted ray tracer for animated scenes.
#[derive(Parser)]
#[command(
    version,
    after_help = "Scenes: .toml shots, .gltf, .glb, .aff, .nff, and elevation rasters.\nExit status: 0 done, 1 failed, 2 wrong usage."
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Render a scene's frames
    Render(Box<render::Arguments>),
    /// Find where the shadow time goes, and write it up as a page
    Profile(Box<profile::Arguments>),
    /// Make a shadow map of an elevation raster, or its hours of sun
    Shade(Box<shade::Arguments>),
    /// Remove what cannot be seen of a model from outside
    Cull(Box<cull::Arguments>),
    /// Say what a file holds; with no file, what this machine renders with
    Info(Box<info::Arguments>),
}

fn main() -> ExitCode {
    let outcome = match Arguments::parse().command {
        Command::Render(arguments) => render::run(&arguments),
        Command::Profile(arguments) => profile::run(&arguments),
        Command::Shade(arguments) => shade::run(&arguments),
        Command::Cull(arguments) => cull::run(&arguments),
        Command::Info(arguments) => info::run(&arguments),
    };
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    tell("error", &error);
    ExitCode::from(if matches!(error, Error::Setting(_)) { 2 } else { 1 })
}

/// Writes a line to standard error. If that is closed there is nobody to tell.
fn tell(kind: &str, message: impl std::fmt::Display) {
    let _ = writeln!(std::io::stderr(), "{kind}: {}", printable(&message.to_string()));
}

/// Names come from scene files, and must not be able to steer the terminal.
fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { c.escape_debug().to_string() } else { c.to_string() }).collect()
}

/// Writes to standard output. A reader that has gone away, like `head`, is no failure.
fn print(text: &str) -> umbray::Result<()> {
    match std::io::stdout().write_all(text.as_bytes()) {
        Err(cause) if cause.kind() != std::io::ErrorKind::BrokenPipe => Err(Error::write("standard output", cause)),
        _ => Ok(()),
    }
}
