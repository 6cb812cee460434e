//! An image laid over a terrain: by its coordinates if both have some, or else over the whole raster.

use super::dataset::{Placement, refusal};
use super::selection::Selection;
use super::sidecar;
use super::tiff::Orthophoto;
use crate::Result;
use crate::color::srgb_byte;
use crate::formats::source::extension;
use crate::formats::{image, source};
use crate::scene::{Encoding, Look, Texture};
use crate::terrain::crs::Datum;
use crate::terrain::georeference::as_vector;
use crate::terrain::{HeightField, Provenance};
use glam::{DVec2, Vec4};
use rayon::prelude::*;
use std::path::Path;

/// The most texels along a side of a drape that is resampled.
const MOST_TEXELS: usize = 8192;
/// A change of projection is exact at so many steps along each side of the terrain, and bilinear between them.
const WARP_STEPS: usize = 32;

/// The texture that covers `field`. Where the image does not, the ground keeps the colours of `look`.
pub(in crate::formats) fn read(
    path: &Path,
    field: &HeightField,
    look: &Look,
    provenance: &mut Provenance,
) -> Result<Texture> {
    provenance.files.insert(path.into());
    let mut picture = Picture::open(path)?;
    sidecar::read(path, 0, &mut picture.placement, provenance)?;
    let warp = match (Warp::by_coordinates(field, &picture, path)?, &picture.pixels, field.part_of_raster) {
        (Some(warp), ..) => {
            provenance.note("the drape is placed by its coordinates");
            warp
        }
        (None, Pixels::Decoded(rgba), None) => {
            return image::texture(rgba, Encoding::Srgb).map_err(|cause| refusal(path, cause));
        }
        (None, _, part) => {
            let [start, end] = part.unwrap_or([DVec2::ZERO, DVec2::ONE]);
            Warp::new(|share| Some((start + (end - start) * share) * as_vector(picture.size)))
        }
    };
    let selection =
        warp.selection(picture.size).ok_or_else(|| refusal(path, "by its coordinates, it lies outside the terrain"))?;
    let pixels = picture.read(&selection)?;

    let size = [0, 1].map(|axis| (warp.pixels_along(axis).round() as usize).max(field.size()[axis]).min(MOST_TEXELS));
    let share_of = |at: usize| (as_vector([at % size[0], at / size[0]]) + 0.5) / as_vector(size);
    let texel = |at: usize| {
        let pixel = warp.at(share_of(at));
        let is_inside = pixel.cmpge(DVec2::ZERO).all() && pixel.cmple(as_vector(picture.size)).all();
        if is_inside { sample(&pixels, &selection, pixel) } else { [0; 4] }
    };
    let mut texels: Vec<_> = (0..size[0] * size[1]).into_par_iter().map(texel).collect();
    let bare = texels.iter().filter(|texel| texel[3] == 0).count();
    if bare > 0 {
        let ground = look.colors(field)?;
        texels.par_iter_mut().enumerate().filter(|(_, texel)| texel[3] == 0).for_each(|(at, texel)| {
            let color = ground.at(share_of(at).as_vec2());
            *texel = [srgb_byte(color.x), srgb_byte(color.y), srgb_byte(color.z), 255];
        });
        let percent = 100.0 * (1.0 - bare as f64 / texels.len() as f64);
        provenance.note(format!("the drape covers {percent:.1}% of the terrain"));
    }
    Texture::new(size[0] as u32, size[1] as u32, texels.as_flattened(), Encoding::Srgb)
}

struct Picture {
    size: [usize; 2],
    placement: Placement,
    pixels: Pixels,
}

enum Pixels {
    Decoded(::image::RgbaImage),
    /// Only the part that is needed is read.
    Tiff(Box<Orthophoto>),
}

impl Picture {
    fn open(path: &Path) -> Result<Self> {
        source::check(path)?;
        if matches!(extension(path).as_str(), "tif" | "tiff") {
            let photo = Box::new(Orthophoto::open(path)?);
            return Ok(Self { size: photo.size(), placement: photo.placement.clone(), pixels: Pixels::Tiff(photo) });
        }
        let rgba = image::read_pixels(path)?;
        let size = [rgba.width() as usize, rgba.height() as usize];
        Ok(Self { size, placement: Placement::default(), pixels: Pixels::Decoded(rgba) })
    }

    fn read(&self, selection: &Selection) -> Result<Vec<[u8; 4]>> {
        match &self.pixels {
            Pixels::Tiff(photo) => photo.read(selection),
            Pixels::Decoded(rgba) => Ok(selection.gather(self.size, |x, y| rgba.get_pixel(x as u32, y as u32).0)),
        }
    }
}

/// The bilinear blend of the selected `pixels` that are not transparent, at a place in the whole picture.
fn sample(pixels: &[[u8; 4]], selection: &Selection, place: DVec2) -> [u8; 4] {
    let last = as_vector(selection.size) - 1.0;
    let place = ((place - 0.5 - as_vector(selection.first)) / selection.step as f64).clamp(DVec2::ZERO, last);
    let mut sum = Vec4::ZERO;
    for corner in [DVec2::ZERO, DVec2::X, DVec2::Y, DVec2::ONE].map(|offset| place.floor() + offset) {
        let weight = (1.0 - (corner - place).abs()).element_product() as f32;
        let corner = corner.min(last);
        let [red, green, blue, alpha] =
            pixels[corner.y as usize * selection.size[0] + corner.x as usize].map(f32::from);
        sum += Vec4::new(red, green, blue, 255.0) * (weight * alpha / 255.0);
    }
    if sum.w < 127.5 { [0; 4] } else { (sum * (255.0 / sum.w) + 0.5).to_array().map(|level| level as u8) }
}

/// The picture's column and row under each node of a grid over the terrain; NaN where there is none.
struct Warp(Vec<DVec2>);

impl Warp {
    /// `pixel_at` gets shares of the terrain, from its north-west corner.
    fn new(pixel_at: impl Fn(DVec2) -> Option<DVec2>) -> Self {
        let nodes = (0..=WARP_STEPS).flat_map(|row| (0..=WARP_STEPS).map(move |column| as_vector([column, row])));
        Self(nodes.map(|node| pixel_at(node / WARP_STEPS as f64).unwrap_or(DVec2::NAN)).collect())
    }

    /// `None` unless both have a georeference.
    fn by_coordinates(field: &HeightField, picture: &Picture, path: &Path) -> Result<Option<Self>> {
        let Some((ground, grid)) = field.georeference.as_ref().zip(picture.placement.transform) else {
            return Ok(None);
        };
        let terrain = ground.transform.north_up(field.size());
        let crs = &picture.placement.crs;
        let mut change = None;
        if ground.crs.differs_from(crs, terrain.corner) {
            let unknown =
                "its coordinate system is not the terrain's, and one is not known; reproject it with gdalwarp";
            let projections = ground.crs.projection(Datum::Shifted).zip(crs.projection(Datum::Shifted));
            change = Some(projections.ok_or_else(|| refusal(path, unknown))?);
        }
        Ok(Some(Self::new(|share| {
            let point = terrain.map_from_cell(share * as_vector(field.size()));
            let point = change.as_ref().map_or(Some(point), |(from, to)| from.to(to, point))?;
            Some(grid.cell_from_map(point))
        })))
    }

    fn at(&self, share: DVec2) -> DVec2 {
        let place = share * WARP_STEPS as f64;
        let node = place.floor().min(DVec2::splat(WARP_STEPS as f64 - 1.0));
        let first = node.y as usize * (WARP_STEPS + 1) + node.x as usize;
        let [above, below] =
            [first, first + WARP_STEPS + 1].map(|at| self.0[at].lerp(self.0[at + 1], place.x - node.x));
        above.lerp(below, place.y - node.y)
    }

    /// The picture's pixels from one side of the terrain to the other.
    fn pixels_along(&self, axis: usize) -> f64 {
        let half = DVec2::AXES[axis] / 2.0;
        self.at(0.5 + half).distance(self.at(0.5 - half))
    }

    /// The pixels under the terrain of a picture of `size`, thinned if they are many. `None` if there are none.
    fn selection(&self, size: [usize; 2]) -> Option<Selection> {
        let nodes = || self.0.iter().copied().filter(|node| node.is_finite());
        let start = (nodes().reduce(DVec2::min)? + 1e-6).floor().max(DVec2::ZERO);
        let end = (nodes().reduce(DVec2::max)? - 1e-6).ceil().min(as_vector(size));
        let span = Some(end - start).filter(|span| span.min_element() >= 1.0)?;
        let step = (span.max_element() as usize).div_ceil(MOST_TEXELS);
        let first = [start.x as usize, start.y as usize];
        Some(Selection { first, step, size: [span.x, span.y].map(|pixels| (pixels as usize).div_ceil(step)) })
    }
}
