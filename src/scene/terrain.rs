//! A height field as part of a scene, and how it looks.

use super::{Encoding, Material, Texture, Wrap};
use crate::color::{linear_from_srgb, plain_byte, srgb_byte};
use crate::terrain::HeightField;
use crate::terrain::quadtree::Quadtree;
use crate::{Error, Result};
use glam::{DVec2, DVec3, Vec3};
use rayon::prelude::*;
use std::sync::Arc;

/// The most texels along a side of the maps of colours and normals.
const MAP_SIDE: usize = 8192;

/// A height field that is ready to be tessellated.
///
/// Its triangles change with the camera, but it is shaded from a map of normals that does not, so a
/// change of detail moves outlines by a pixel at most and changes no shading.
pub struct Terrain {
    pub(crate) field: Arc<HeightField>,
    pub(crate) quadtree: Quadtree,
    /// Each byte is a component from -1 to 1.
    pub(crate) normals: Texture,
}

impl std::fmt::Debug for Terrain {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.field.fmt(f)
    }
}

impl Terrain {
    /// Measures the error of every block of `field`, and maps its normals.
    ///
    /// # Errors
    /// If it has fewer than 2 columns or rows, and so no surface.
    pub fn new(field: impl Into<Arc<HeightField>>) -> Result<Self> {
        let field = field.into();
        if let [columns, rows] = field.size()
            && columns.min(rows) < 2
        {
            return Err(Error::Scene(format!("a terrain of {columns}x{rows} cells has no surface")));
        }
        // The normals, the colours and the quadtree.
        crate::memory::check_raster(field.size(), 14, "a terrain")?;
        let normals = map(&field, Encoding::Raw, |_, slope| {
            (DVec3::new(-slope.x, 1.0, -slope.y).normalize().as_vec3() * (127.0 / 255.0) + 128.0 / 255.0)
                .to_array()
                .map(plain_byte)
        })?;
        Ok(Self { quadtree: Quadtree::new(&field), normals, field })
    }

    /// The heights.
    pub fn field(&self) -> &HeightField {
        &self.field
    }

    pub(crate) fn extent(&self) -> [DVec3; 2] {
        let half = self.field.extent() / 2.0;
        let [low, high] = self.field.range().unwrap_or([f32::NAN; 2]);
        [DVec3::new(-half.x, low.into(), -half.y), DVec3::new(half.x, high.into(), half.y)]
    }
}

/// A texture that covers the field to its cells' outer edges. `texel` gets a height and a slope.
fn map(field: &HeightField, encoding: Encoding, texel: impl Fn(f32, DVec2) -> [u8; 3] + Sync) -> Result<Texture> {
    let size = field.size().map(|cells| cells.div_ceil(cells.div_ceil(MAP_SIDE)));
    let reach = field.size()[0].div_ceil(size[0]).max(field.size()[1].div_ceil(size[1])) as isize;
    let cell = |axis: usize, at: usize| ((2 * at + 1) * field.size()[axis] / (2 * size[axis])) as isize;
    let columns: Vec<_> = (0..size[0]).map(|at| cell(0, at)).collect();
    let mut rgba = vec![[0; 4]; size[0] * size[1]];
    rgba.par_chunks_mut(size[0]).enumerate().for_each(|(at, texels)| {
        let row = cell(1, at);
        for (bytes, &column) in texels.iter_mut().zip(&columns) {
            let [r, g, b] = texel(field.height(column, row), field.slope(column, row, reach));
            *bytes = [r, g, b, 255];
        }
    });
    Ok(Texture {
        wrap: [Wrap::Clamp; 2],
        ..Texture::new(size[0] as u32, size[1] as u32, rgba.as_flattened(), encoding)?
    })
}

/// How a terrain looks. Heights here are the field's, before they are exaggerated.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Look {
    /// Multiplies the heights.
    pub exaggeration: f64,
    /// Colours at heights, lowest first. If empty: meadow, forest and steppe over the field's range, and snow above
    /// the snow line of its latitude.
    pub ramp: Vec<(f64, Vec3)>,
    /// The colour of steep ground.
    pub rock: Vec3,
    /// An image in place of those, north up, that covers the field to its cells' outer edges.
    pub drape: Option<Texture>,
    /// A material in place of all that.
    pub material: Option<Arc<Material>>,
    /// The height of a sheet of water.
    pub water: Option<f64>,
}

pub(super) fn srgb(hex: u32) -> Vec3 {
    let [_, r, g, b] = hex.to_be_bytes();
    Vec3::from([r, g, b].map(|byte| linear_from_srgb(f32::from(byte) / 255.0)))
}

/// Roughly the height above which snow lasts the summer: highest in the subtropics, and at the sea near the poles.
/// A field with no location is taken to lie at the latitude of the Alps.
fn snow_line_metres(field: &HeightField) -> f64 {
    let latitude = field.location().map_or(45.0, |place| place.latitude_degrees.abs());
    (3000.0 + (45.0 - latitude) * 100.0).clamp(0.0, 5000.0)
}

impl Default for Look {
    fn default() -> Self {
        Self { exaggeration: 1.0, ramp: Vec::new(), rock: srgb(0x8C_7A68), drape: None, material: None, water: None }
    }
}

impl Look {
    /// The ground's colours by height and slope.
    pub(crate) fn colors(&self, field: &HeightField) -> Result<Texture> {
        /// The slopes over which rock takes over.
        const STEEP: [f64; 2] = [0.5, 1.0];
        const TABLE: usize = 1024;
        const SCREE: u32 = 0xA8_9F96;
        const SNOW: u32 = 0xF4_F4F6;
        let [low, high] = field.range().unwrap_or_default().map(f64::from);
        let floor = self.water.map_or(low, |water| water.clamp(low, high));
        // Hills do not reach the bare rock.
        let span = (high - floor).max((2500.0 - floor).min(2.0 * (high - floor))).max(1e-3);
        let lowland = [(0.0, 0x6F_8F4F), (0.18, 0x4C_7040), (0.4, 0x8F_8F58), (0.6, 0xB0_9A74)];
        let mut natural = lowland.map(|(share, color)| (floor + span * share, srgb(color))).to_vec();
        let snow_line = snow_line_metres(field).max(floor + span * 0.78);
        natural.extend([(snow_line, srgb(SCREE)), (snow_line + span * 0.12, srgb(SNOW))]);
        let ramp = if self.ramp.is_empty() { &natural[..] } else { &self.ramp };
        let at_height = |height: f64| {
            let above = ramp.partition_point(|stop| stop.0 <= height);
            let from = ramp[above.saturating_sub(1)];
            let to = ramp[above.min(ramp.len() - 1)];
            if from.0 < to.0 { from.1.lerp(to.1, ((height - from.0) / (to.0 - from.0)) as f32) } else { to.1 }
        };
        let table: Vec<_> =
            (0..=TABLE).map(|step| at_height(low + (high - low) * step as f64 / TABLE as f64)).collect();
        map(field, Encoding::Srgb, |height, slope| {
            let color = table[(((f64::from(height) - low) / (high - low) * TABLE as f64) as usize).min(TABLE)];
            let steepness = ((slope.length() * self.exaggeration - STEEP[0]) / (STEEP[1] - STEEP[0])).clamp(0.0, 1.0);
            color.lerp(self.rock, steepness as f32).to_array().map(srgb_byte)
        })
    }
}
