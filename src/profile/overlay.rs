//! Pictures of how a frame is made, for looking at while it plays.

use super::maps::{heat_map, state_map};
use crate::integrator::PixelCost;
use crate::picture::Content;
use crate::raster::box_corners;
use crate::render::{FrameRequest, FrameTime, Pipeline};
use crate::terrain::quadtree::{Block, SIDE};
use crate::{Picture, Primary, Renderer, Result, Settings};
use glam::{DMat4, DVec2, Vec3, Vec3Swizzles, Vec4Swizzles};
use rustc_hash::FxHashSet;

/// What [`Renderer::inspect`] shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Overlay {
    /// The work of each pixel's shadow rays, from dark to light.
    Cost,
    /// Its first hit's shadow queries: cream if known to be lit, blue if known to be shadowed, orange if traced.
    States,
    /// The terrain's blocks, from red at full detail through the hues to the coarsest.
    TerrainLevels,
    /// The boxes of what the Z-buffer hides, in red. It needs the GPU.
    Hidden,
}

impl Renderer {
    /// Renders a frame with an overlay.
    ///
    /// # Errors
    /// As for [`Self::render`].
    pub fn inspect(&mut self, frame: u32, overlay: Overlay) -> Result<Picture> {
        self.check_frame(frame)?;
        let moment = self.pipeline.time_of(frame);
        let size = self.size();
        let settings = self.pipeline.setup.settings.clone();
        let rgb = match overlay {
            Overlay::Cost | Overlay::States => {
                let pixels: Vec<_> = (0..size[0] * size[1]).map(|_| PixelCost::default()).collect();
                self.draw(FrameRequest { count_in: Some(&pixels), ..FrameRequest::plain(moment) })?;
                if overlay == Overlay::Cost { heat_map(size, &pixels).0 } else { state_map(size, &pixels) }.rgb
            }
            Overlay::TerrainLevels => {
                let mut rgb = self.render(frame)?.to_rgb8();
                self.pool.install(|| tint_blocks(&self.pipeline, moment, rgb.as_chunks_mut().0));
                rgb
            }
            Overlay::Hidden => {
                self.pipeline.setup.settings = Settings { primary: Primary::Raster, ..settings.clone() };
                let picture = self.render(frame);
                self.pipeline.setup.settings = settings;
                let mut rgb = picture?.to_rgb8();
                outline_hidden(&self.pipeline, moment, rgb.as_chunks_mut().0);
                rgb
            }
        };
        let pixels =
            rgb.as_chunks().0.iter().map(|&[r, g, b]| [r, g, b, 255].map(|byte| f32::from(byte) / 255.0)).collect();
        Ok(Picture { size, pixels, content: Content::DisplayColor, transparent: false })
    }
}

fn tint_blocks(pipeline: &Pipeline, moment: FrameTime, pixels: &mut [[u8; 3]]) {
    const HUES: [[u8; 3]; 7] =
        [[235, 60, 50], [245, 150, 40], [235, 220, 60], [80, 200, 80], [60, 200, 210], [70, 110, 240], [190, 90, 230]];
    let world = &pipeline.world;
    let points = pipeline.points(moment, pipeline.view(moment), pipeline.setup.size);
    for (instance, placed) in (0..).zip(&world.tree.instances) {
        let (Some(ground), Some(world_from_local)) = (&world.surface_of(instance).terrain, placed.world_from_local())
        else {
            continue;
        };
        let field = &ground.terrain.field;
        let field_from_world = (world_from_local.as_daffine3() * ground.local_from_field).inverse();
        let chosen: FxHashSet<_> = ground.chosen.iter().map(|(block, _)| *block).collect();
        for (pixel, point) in pixels.iter_mut().zip(&points) {
            let Some(point) = point.map(|point| field_from_world.transform_point3(point - world.origin)) else {
                continue;
            };
            let at = field.cell_of(point.xz()) / SIDE as f64;
            let block = |level: u32| Block { level, at: at.to_array().map(|at| at as usize >> level) };
            let Some(Block { level, at: [x, y] }) = (0..=ground.terrain.quadtree.root().level)
                .map(block)
                .find(|block| at.min_element() >= 0.0 && chosen.contains(block))
            else {
                continue;
            };
            // Neighbours of one level are told apart as on a chessboard.
            let shade = (0.35 + f32::from(pixel[1]) / 320.0) * if (x + y) % 2 == 0 { 1.0 } else { 0.8 };
            *pixel = (Vec3::from(HUES[level as usize % HUES.len()].map(f32::from)) * shade)
                .to_array()
                .map(|channel| channel as u8);
        }
    }
}

fn outline_hidden(pipeline: &Pipeline, moment: FrameTime, pixels: &mut [[u8; 3]]) {
    let screen_from_world = pipeline.camera(moment).screen_from_world();
    let size = DVec2::from(pipeline.setup.size.map(f64::from));
    pixels.as_flattened_mut().iter_mut().for_each(|byte| *byte = (u16::from(*byte) * 2 / 3) as u8);
    for (_, world_from_box) in &pipeline.rasterizer.raster.hidden {
        let seen = |i: usize| screen_from_world * DMat4::from(*world_from_box) * box_corners()[i].extend(1.0);
        let edges =
            (0..8).flat_map(|i| [1, 2, 4].map(|axis| [i, i | axis])).filter(|[a, b]| a != b).map(|edge| edge.map(seen));
        for [from, to] in
            edges.filter(|edge| edge.iter().all(|end| end.w > 0.0)).map(|edge| edge.map(|end| end.xy() / end.w))
        {
            let steps = from.distance(to).min(4.0 * size.max_element()).ceil();
            let points = (0..=steps as u32).map(|step| from.lerp(to, f64::from(step) / steps));
            for at in points.filter(|at| at.cmpge(DVec2::ZERO).all() && at.cmplt(size).all()) {
                pixels[at.y as usize * size.x as usize + at.x as usize] = [255, 48, 48];
            }
        }
    }
}
