//! The files beside a raster that describe it: `.aux.xml`, world files, `.prj` and `.msk`.

use super::dataset::{Band, Placement, refusal};
use super::{crs, xml};
use crate::Result;
use crate::formats::source::{self, extension};
use crate::terrain::Provenance;
use crate::terrain::crs::MapUnit;
use crate::terrain::georeference::GeoTransform;
use std::path::{Path, PathBuf};

/// The file whose name is that of `path` with `ending` after it, in lower or upper case.
pub(super) fn appended(path: &Path, ending: &str) -> Option<PathBuf> {
    let name = |ending: String| {
        let mut name = path.as_os_str().to_owned();
        name.push(format!(".{ending}"));
        PathBuf::from(name)
    };
    [ending.to_lowercase(), ending.to_uppercase()].map(name).into_iter().find(|name| name.is_file())
}

/// The same with `ending` in place of its extension.
fn sibling(path: &Path, ending: &str) -> Option<PathBuf> {
    appended(&path.with_extension(""), ending)
}

/// Completes the `placement` of the file at `path` as GDAL does: an `.aux.xml` overrides the file, which overrides a
/// world file and a `.prj`. Returns what the first says of band `number`, from 0.
pub(super) fn read(path: &Path, number: usize, placement: &mut Placement, provenance: &mut Provenance) -> Result<Band> {
    let file_name = |file: &Path| file.file_name().map(|name| name.to_string_lossy().into_owned());
    let mut band = Band::default();
    if let Some(file) = appended(path, "aux.xml") {
        let (given, described) = aux_xml(&source::text(&file)?, number).map_err(|cause| refusal(&file, cause))?;
        let has_crs = given.crs.unit != MapUnit::Unknown;
        band = described;
        let has_band = band.no_data.or(band.scale).or(band.offset).is_some() || band.unit.is_some();
        // Most hold only statistics, which a GIS rewrites at will.
        if has_crs || has_band || given.transform.is_some() {
            provenance.files.insert(file.clone());
        }
        if given.transform.is_some() {
            placement.transform = given.transform;
            placement.side_file = file_name(&file);
        }
        if has_crs {
            placement.crs = given.crs;
        }
    }
    if let Some(file) = placement.transform.is_none().then(|| find_world_file(path)).flatten() {
        placement.transform = Some(world_file(&source::text(&file)?).map_err(|cause| refusal(&file, cause))?);
        placement.side_file = file_name(&file);
        provenance.files.insert(file);
    }
    if placement.crs.unit == MapUnit::Unknown {
        read_prj(path, placement, provenance)?;
    }
    Ok(band)
}

fn read_prj(path: &Path, placement: &mut Placement, provenance: &mut Provenance) -> Result<()> {
    let mut file = sibling(path, "prj");
    if extension(path) == "asc" {
        // Stored resume records count an ASCII grid's `.prj` among its files, even if it is missing.
        let name = path.with_extension("prj");
        file = Some(source::locate(path, &name.file_name().unwrap_or_default().to_string_lossy()));
    }
    let Some(file) = file else { return Ok(()) };
    if file.exists() {
        match crs::of_text(&source::text(&file)?) {
            Some(crs) => placement.crs = crs,
            None => provenance.warnings.push(format!("the coordinate system in {} is not understood", file.display())),
        }
    }
    provenance.files.insert(file);
    Ok(())
}

fn aux_xml(text: &str, number: usize) -> Result<(Placement, Band), String> {
    if text.trim().is_empty() {
        return Ok(Default::default());
    }
    let document = xml::parse(text)?;
    let dataset = document.root_element();
    let number = (number + 1).to_string();
    let band = xml::children(dataset, "PAMRasterBand").find(|&band| xml::attribute(band, "band") == Some(&number));
    Ok((xml::placement(dataset)?, band.map(xml::band).transpose()?.unwrap_or_default()))
}

/// For `.tif` that is `.tfw`, `.tifw` or `.wld`.
fn find_world_file(path: &Path) -> Option<PathBuf> {
    let extension = extension(path);
    let short = format!("{}{}w", extension.chars().next()?, extension.chars().last()?);
    [short, format!("{extension}w"), "wld".into()].iter().find_map(|ending| sibling(path, ending))
}

/// It places the first cell's centre.
fn world_file(text: &str) -> Result<GeoTransform, String> {
    let words =
        text.split(|letter: char| letter.is_whitespace() || letter.is_control()).filter(|word| !word.is_empty());
    let numbers: Option<Vec<f64>> = words.take(6).map(|word| word.replace(',', ".").parse().ok()).collect();
    let Some(&[x, yx, xy, y, left, top]) = numbers.as_deref() else {
        return Err("a world file must have 6 numbers, one on each line".into());
    };
    GeoTransform::of_affine([left - x / 2.0, x, xy, top - y / 2.0, yx, y])
}
