//! GDAL's virtual rasters that are mosaics of local files, as `gdalbuildvrt` and `gdal_translate` write them.

use super::dataset::{Dataset, Opener, refusal};
use super::mosaic::{self, Rectangle, Tile};
use super::xml;
use crate::Result;
use crate::formats::source::{self, excerpt};
use crate::terrain::Provenance;
use glam::DVec2;
use roxmltree::Node;
use std::path::{Path, PathBuf};

/// Virtual rasters that are sources of one another, in a chain.
const MOST_DEPTH: usize = 4;
const CURE: &str = "write it out first with `gdal_translate IN.vrt OUT.tif`";

/// With a `band`, from 0, it reads just that. `depth` counts the virtual rasters that lead to this one.
pub(super) fn open(
    path: &Path,
    band: Option<usize>,
    depth: usize,
    open: Opener,
    provenance: &mut Provenance,
) -> Result<Dataset> {
    let whole = |cause: String| refusal(path, cause);
    if depth >= MOST_DEPTH {
        return Err(whole(format!("virtual rasters name one another past the limit of {MOST_DEPTH} in a chain")));
    }
    let text = source::text(path)?;
    let document = xml::parse(&text).map_err(whole)?;
    let root = document.root_element();
    let bands: Vec<_> = xml::children(root, "VRTRasterBand").collect();
    let number = band.unwrap_or(0);
    let element = *bands.get(number).ok_or_else(|| whole(format!("it has no `VRTRasterBand` {}", number + 1)))?;
    if let Some(kind) = [root, element].into_iter().find_map(|node| xml::attribute(node, "subClass"))
        && kind != "VRTSourcedRasterBand"
    {
        return Err(whole(format!("it is a {}, and only mosaics are read; {CURE}", excerpt(kind))));
    }
    let size = [side(root, "rasterXSize").map_err(whole)?, side(root, "rasterYSize").map_err(whole)?];
    let mut placement = xml::placement(root).map_err(whole)?;
    let mut described = xml::band(element).map_err(whole)?;

    let is_rgb = band.is_none() && bands.len() >= 3 && xml::attribute(element, "dataType") == Some("Byte");
    let sources = element.children().filter(|child| child.tag_name().name().ends_with("Source"));
    let tiles = sources.map(|source| tile(source, path, is_rgb)).collect::<Result<Vec<_>, _>>().map_err(whole)?;
    let first = tiles.first().ok_or_else(|| whole("its band has no sources".into()))?;
    // `gdalbuildvrt` drops the sources' unit of height.
    if described.unit.is_none() && placement.crs.vertical_unit.is_none() && first.rescale == [1.0, 0.0] {
        placement.crs.vertical_unit = open(&first.path, first.band, depth + 1, provenance)?.vertical_unit();
    }
    if is_rgb {
        described.no_data = None;
    }
    provenance.files.extend(tiles.iter().map(|tile| tile.path.clone()));
    Ok(Dataset { size, placement, band: described, reader: mosaic::reader(tiles, open, depth + 1) })
}

fn finite_attribute(node: Node, name: &str) -> Result<f64, String> {
    let word = xml::attribute(node, name).ok_or_else(|| format!("`{}` has no `{name}`", node.tag_name().name()))?;
    Some(xml::to_number(word, name)?)
        .filter(|number| number.is_finite())
        .ok_or_else(|| format!("`{name}` must be finite"))
}

fn side(root: Node, name: &str) -> Result<usize, String> {
    match finite_attribute(root, name)? {
        cells if (1.0..=i32::MAX.into()).contains(&cells) => Ok(cells as usize),
        cells => Err(format!("`{name}` must be from 1 to {}, not {cells}", i32::MAX)),
    }
}

fn rectangle(source: Node, name: &str) -> Result<Option<Rectangle>, String> {
    let Some(node) = xml::children(source, name).next() else { return Ok(None) };
    let corner = DVec2::new(finite_attribute(node, "xOff")?, finite_attribute(node, "yOff")?);
    let size = DVec2::new(finite_attribute(node, "xSize")?, finite_attribute(node, "ySize")?);
    if size.min_element() > 0.0 {
        Ok(Some(Rectangle { corner, size }))
    } else {
        Err(format!("a `{name}` has no cells"))
    }
}

/// If the raster `is_rgb`, its sources pack heights into their colours.
fn tile(source: Node, vrt: &Path, is_rgb: bool) -> Result<Tile, String> {
    let computed = ["LUT", "Exponent", "Kernel", "ColorTableComponent"];
    if let Some(name) = computed.into_iter().find(|name| xml::children(source, name).next().is_some()) {
        return Err(format!("a source has a `{name}`, which is not applied; {CURE}"));
    }
    let band = xml::text(source, "SourceBand").unwrap_or("1");
    let number = band.parse::<usize>().ok().and_then(|number| number.checked_sub(1));
    let number =
        number.ok_or_else(|| format!("the `SourceBand` `{}` is not a band's number; {CURE}", excerpt(band)))?;
    Ok(Tile {
        path: source_path(source, vrt)?,
        band: (!is_rgb).then_some(number),
        from: rectangle(source, "SrcRect")?,
        to: rectangle(source, "DstRect")?,
        no_data: xml::number(source, "NODATA")?.filter(|_| !is_rgb),
        rescale: [
            xml::number(source, "ScaleRatio")?.unwrap_or(1.0),
            xml::number(source, "ScaleOffset")?.unwrap_or(0.0),
        ],
    })
}

fn source_path(source: Node, vrt: &Path) -> Result<PathBuf, String> {
    let element = xml::children(source, "SourceFilename").next();
    let (element, name) = element.zip(xml::text(source, "SourceFilename")).ok_or("a source has no `SourceFilename`")?;
    if name.starts_with("/vsi") || name.contains("://") {
        return Err(format!("its source `{}` is not an ordinary file; {CURE}", excerpt(name)));
    }
    let is_relative = xml::attribute(element, "relativeToVRT").is_some_and(|flag| flag != "0");
    Ok(if is_relative || !Path::new(name).exists() { source::locate(vrt, name) } else { name.into() })
}
