//! Every figure of `docs/performance.md`. `cargo bench` prints them all, and `cargo bench -- NAME...` some.

#![allow(clippy::disallowed_methods, reason = "the system's maths is an independent truth")]

mod baseline;
mod culling;
mod datasets;
mod gi;
mod gpu;
mod grass;
mod horizons;
mod interior;
mod models;
mod preview;
mod support;
mod terrain;
mod workloads;

use clap::Parser;
use std::path::Path;
use support::{Common, Outcome};

/// Prints one table. It gets a scratch folder.
type Table = fn(&Common, &Path) -> Outcome<()>;

const TABLES: [(&str, Table); 31] = [
    ("workloads", workloads::jobs),
    ("turntables", workloads::turntables),
    ("tree-build", workloads::tree_build),
    ("gi-error", gi::error),
    ("gi-time", gi::time),
    ("embree", baseline::embree),
    ("threads", baseline::threads),
    ("png", baseline::png),
    ("culling-time", culling::time),
    ("culling-work", culling::work),
    ("culling-paper", culling::paper),
    ("culling-mends", culling::mends),
    ("shade", terrain::shade),
    ("horizons", horizons::against_grass),
    ("year", horizons::year),
    ("detail", terrain::detail),
    ("large-raster", terrain::large),
    ("query-time", gpu::query_time),
    ("query-agreement", gpu::query_agreement),
    ("seeding", gpu::seeding),
    ("z-buffer", gpu::z_buffer),
    ("shadow-maps", gpu::shadow_maps),
    ("scaling", models::scaling),
    ("loading", models::loading),
    ("f3d", datasets::f3d),
    ("passes", datasets::passes),
    ("python-rays", datasets::rays),
    ("cull-error", interior::error),
    ("cull-time", interior::time),
    ("cull-memory", interior::memory),
    ("preview", preview::playing),
];

#[derive(Parser)]
struct Arguments {
    /// Only these tables
    #[arg(value_parser = TABLES.map(|(name, _)| name))]
    only: Vec<String>,
    #[command(flatten)]
    common: Common,
}

fn main() -> Outcome<()> {
    let Arguments { only, mut common } = Arguments::parse();
    let Ok(data) = common.data.canonicalize() else {
        eprintln!("SKIPPED every table: there is no test data in {}", common.data.display());
        return Ok(());
    };
    common.data = data;
    for (name, table) in
        TABLES.into_iter().filter(|(name, _)| only.is_empty() || only.iter().any(|wanted| wanted == name))
    {
        println!("\n# {name}");
        match table(&common, tempfile::tempdir()?.path()) {
            Err(cause) if cause.is::<support::Missing>() => eprintln!("SKIPPED {name}: {cause}"),
            other => other?,
        }
    }
    Ok(())
}
