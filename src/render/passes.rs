//! Several passes of one frame, which share its pose and its trees.

use super::draw::FrameRequest;
use super::first_hits;
use super::pipeline::Pipeline;
use super::schedule::FrameTime;
use super::stats::Stats;
use crate::Result;
use crate::canvas::Rendered;
use crate::integrator::{Aovs, Motion, Pass, background};
use crate::shadow_culling::VisibilityCache;
use crate::world::Displacement;

/// A pass that is asked for.
#[derive(Clone, Copy)]
pub(crate) struct Wanted {
    pub pass: Pass,
    /// Whether only its PNG is needed, so that it need not be kept in floats.
    pub is_for_png: bool,
}

impl Pipeline {
    /// Each of the passes, and what they took. The world must have been posed.
    pub(super) fn draw_passes(
        &mut self,
        request: FrameRequest,
        wanted: &[Wanted],
        cache: &mut VisibilityCache,
    ) -> Result<(Vec<Rendered>, Stats)> {
        let (lit, unlit): (Vec<Wanted>, Vec<Wanted>) = wanted.iter().partition(|wanted| wanted.pass.is_lit());
        let mut stats = Stats::default();
        let mut layers = Vec::new();
        for (done, &Wanted { pass, .. }) in lit.iter().enumerate() {
            let progress = &|share| (request.progress)((done as f64 + share) / lit.len() as f64);
            let drawn = self.draw(FrameRequest { pass: Some(pass), progress, ..request }, cache)?;
            stats.add(&drawn.stats);
            layers.push((pass, Rendered::Floats(drawn.picture)));
        }
        if !unlit.is_empty() {
            let (canvases, more) = self.draw_unlit(request.moment, &unlit)?;
            stats.add(&more);
            layers.extend(unlit.iter().map(|wanted| wanted.pass).zip(canvases));
        }
        if lit.is_empty() {
            stats.gpu.clone_from(&self.rasterizer.raster.counts);
        }
        (request.progress)(1.0);
        layers.sort_by_key(|(pass, _)| wanted.iter().position(|wanted| wanted.pass == *pass));
        Ok((layers.into_iter().map(|(_, layer)| layer).collect(), Stats { frames: 1, ..stats }))
    }

    fn draw_unlit(&self, moment: FrameTime, wanted: &[Wanted]) -> Result<(Vec<Rendered>, Stats)> {
        let frame = self.frame(moment);
        let blank = |&Wanted { pass, is_for_png }: &Wanted| {
            Rendered::filled(
                self.setup.size,
                background(pass),
                self.content(pass, moment),
                frame.developer.transparent,
                is_for_png,
            )
        };
        let mut canvases: Vec<_> = wanted.iter().map(blank).collect();
        let passes: Vec<_> = wanted.iter().map(|wanted| wanted.pass).collect();
        let aovs = Aovs {
            passes: &passes,
            motion: passes.contains(&Pass::Motion).then(|| self.motion(moment)),
            normal_axes: self.world.scene.file_from_scene.map(|axes| axes.as_mat3().into()),
        };
        let stats = first_hits::trace(&frame, &aovs, &mut canvases, &self.stop);
        self.stop.check().map(|()| (canvases, stats))
    }

    fn motion(&self, moment: FrameTime) -> Motion<'_> {
        let next = self.setup.schedule.after(moment);
        let mut next_pose = self.world.pose.clone();
        next_pose.update(&self.world.scene, next.time);
        Motion {
            displacement: Displacement::new(&self.world, &next_pose, next.time),
            cameras: [self.calibration(&self.world.pose, moment), self.calibration(&next_pose, next)],
        }
    }
}
