//! Global illumination, the lens and the shutter, the rarer lobes, and points and lines.

mod blur;
mod cache;
mod gi;
mod lobes;
mod strokes;
