//! The order of the help, and which flags its short form leaves out.

use crate::flags::{CAMERA, DATA_SETS, LIGHT, MODEL, QUALITY, RASTER, SHADOW_METHODS, SPEED};
use clap::{Arg, Command};

/// The commands that take a picture's flags.
const RENDERING: [&str; 5] = ["render", "batch", "preview", "profile", "farm"];

/// These come first, and then a command's own flags.
const COMMON: [&str; 12] = [
    "output",
    "size",
    "frames",
    "time",
    "orbit",
    "view",
    "background",
    "gi",
    "environment",
    "sun",
    "light-size",
    "samples",
];

/// The headings of all the other flags, the most wanted first.
const HEADINGS: [&str; 8] = [CAMERA, LIGHT, DATA_SETS, MODEL, RASTER, QUALITY, SPEED, SHADOW_METHODS];

pub fn arrange(program: Command) -> Command {
    program.mut_subcommands(|command| if RENDERING.contains(&command.get_name()) { regroup(command) } else { command })
}

fn regroup(command: Command) -> Command {
    let is_batch = command.get_name() == "batch";
    let common_place = |flag: &Arg| COMMON.iter().position(|&name| flag.get_long() == Some(name));
    let heading_place = |flag: &Arg| HEADINGS.iter().position(|&heading| flag.get_help_heading() == Some(heading));
    let mut flags: Vec<_> = command.get_arguments().filter(|flag| !flag.is_positional()).cloned().collect();
    flags.sort_by_key(|flag| common_place(flag).map_or((1, heading_place(flag)), |place| (0, Some(place))));
    // `mut_arg` moves a flag to the end, and headings are printed in the order of their first flags.
    flags.iter().enumerate().fold(command, |command, (place, flag)| {
        let heading = heading_place(flag).filter(|_| common_place(flag).is_none()).map(|place| HEADINGS[place]);
        let is_rare = heading.is_some_and(|heading| !(is_batch && heading == DATA_SETS));
        command.mut_arg(flag.get_id(), |flag| flag.display_order(place).help_heading(heading).hide_short_help(is_rare))
    })
}
