//! Running GRASS's modules directly, so that its start-up and import are not timed.

use crate::support::{Missing, Outcome, command, timed};
use std::path::Path;
use umbray::terrain::HeightField;

pub struct Grass<'a> {
    folder: &'a Path,
    installation: String,
}

impl<'a> Grass<'a> {
    /// A database in `folder`, in which the GeoTIFF of this `name` is the map `dem`.
    pub fn with_dem(folder: &'a Path, name: &str) -> Outcome<Self> {
        let printed = command("grass", folder, "--config path").output().map_err(|_| Missing("GRASS"))?;
        timed(&mut command("grass", folder, &format!("-c {name} -e site")))?;
        let location = format!("GISDBASE: {}\nLOCATION_NAME: site\nMAPSET: PERMANENT\n", folder.display());
        std::fs::write(folder.join("gisrc"), location)?;
        let grass = Self { folder, installation: String::from_utf8(printed.stdout)?.trim().into() };
        grass.run("r.in.gdal", &format!("input={name} output=dem"))?;
        Ok(grass)
    }

    /// Returns the seconds that it takes.
    pub fn run(&self, module: &str, arguments: &str) -> Outcome<f64> {
        let Self { folder, installation } = self;
        let mut module =
            command(format!("{installation}/bin/{module}"), folder, &format!("--overwrite --quiet {arguments}"));
        module.env("GISBASE", installation).env("GISRC", folder.join("gisrc"));
        timed(module.env("LD_LIBRARY_PATH", format!("{installation}/lib")))
    }

    pub fn read(&self, map: &str) -> Outcome<HeightField> {
        self.run("r.out.gdal", &format!("-c -f input={map} output=theirs.tif type=Float32"))?;
        Ok(umbray::load_heights(self.folder.join("theirs.tif"), &Default::default())?)
    }
}
