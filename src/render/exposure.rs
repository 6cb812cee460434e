//! Choosing an exposure for lights of unknown scale, such as Blender's thousands of candela.

use super::pipeline::Pipeline;
use crate::portable::Portable;

/// Meters small pictures from all through the shot, so the answer does not depend on which frames
/// are then rendered, and puts the well-lit parts near white.
pub(super) fn choose(pipeline: &mut Pipeline) -> f32 {
    const MOMENTS: u32 = 5;
    const WELL_LIT: f64 = 0.85;
    let schedule = pipeline.setup.schedule.whole();
    let last = schedule.frames() - 1;
    let mut frames: Vec<_> = (0..MOMENTS).map(|moment| moment * last / (MOMENTS - 1)).collect();
    frames.dedup();
    let mut readings: Vec<f32> = frames.into_iter().flat_map(|frame| pipeline.meter(schedule.time_of(frame))).collect();
    readings.retain(|&light| light > 0.0 && light.is_finite());
    readings.sort_by(f32::total_cmp);
    let Some(bright) = readings.get((readings.len() as f64 * WELL_LIT) as usize) else { return 0.0 };
    // Half stops are easy to type back in, and the same on every machine.
    ((-2.0 * f64::from(*bright).portable_log2()).round() / 2.0).clamp(-64.0, 64.0) as f32 + 0.0
}
