//! The splines of Kochanek and Bartels, "Interpolating Splines with Local Tension, Continuity, and
//! Bias Control", as the BART benchmark evaluates them.
//!
//! BART's poses depend on its quirks, so they are kept: axes are not normalised, only the two ends
//! of a segment are put in the same hemisphere, and very short arcs are not interpolated.

use super::quaternion::{exp, log, rebuilt, turn};
use super::{Path, Segment, Track};
use glam::{DQuat, DVec3, DVec4};

/// The first and last key only shape the tangents, so a track has at least this many.
pub(crate) const LEAST_KEYS: usize = 4;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Key {
    pub time: f64,
    /// A position, a scale or an axis.
    pub vector: DVec3,
    pub degrees: f64,
    pub tension: f64,
    pub continuity: f64,
    pub bias: f64,
}

/// A translation or scale through at least [`LEAST_KEYS`] keys.
pub(crate) fn vector_track(keys: &[Key]) -> Track<DVec3> {
    track(keys, |i| {
        let step = |j: usize| keys[j + 1].vector - keys[j].vector;
        let (out, into) = tangents(keys, i, [step(i - 1), step(i), step(i + 1)]);
        Path::Cubic([keys[i].vector, out, into, keys[i + 1].vector].map(|v| v.extend(0.0)))
    })
}

/// A rotation through at least [`LEAST_KEYS`] keys.
pub(crate) fn rotation_track(keys: &[Key]) -> Track<DQuat> {
    let mut q: Vec<_> = keys.iter().map(|key| turn(key.vector, key.degrees.to_radians() / 2.0)).collect();
    track(keys, |i| {
        let flipped = q[i].dot(q[i + 1]) < 0.0;
        if flipped {
            q[i + 1] = -q[i + 1];
        }
        let steps = [i - 1, i, i + 1].map(|j| log(q[j].conjugate().mul_quat(q[j + 1])));
        let (out, into) = tangents(keys, i, steps);
        let inner = [q[i].mul_quat(exp((out - steps[1]) / 2.0)), q[i + 1].mul_quat(exp((steps[1] - into) / 2.0))];
        let path = Path::Squad([q[i], inner[0], inner[1], q[i + 1]].map(DVec4::from));
        if flipped {
            q[i + 1] = rebuilt(q[i + 1]);
        }
        path
    })
}

/// Calls `path` for each segment's first key, in rising order.
fn track<T: super::Keyable>(keys: &[Key], mut path: impl FnMut(usize) -> Path) -> Track<T> {
    let segments: Vec<_> =
        (1..keys.len() - 2).map(|i| Segment { start: keys[i].time, end: keys[i + 1].time, path: path(i) }).collect();
    let lasts = |segment: &&Segment| segment.end > segment.start;
    let before = segments.iter().find(lasts).unwrap_or(&segments[0]).path.at(0.0);
    let after = segments.iter().rfind(lasts).unwrap_or(&segments[0]).path.at(1.0);
    Track::from_segments(segments.into_iter(), before, after, false)
}

/// The tangents out of key `i` and into the next, from the changes before, over and after the segment.
fn tangents(keys: &[Key], i: usize, [before, over, after]: [DVec3; 3]) -> (DVec3, DVec3) {
    let (p, q) = (&keys[i], &keys[i + 1]);
    let share = |span: f64| if span == 0.0 { 0.0 } else { (q.time - p.time) / span };
    let out = before * (1.0 + p.continuity) * (1.0 + p.bias) + over * (1.0 - p.continuity) * (1.0 - p.bias);
    let into = over * (1.0 - q.continuity) * (1.0 + q.bias) + after * (1.0 + q.continuity) * (1.0 - q.bias);
    (
        out * (1.0 - p.tension) * share(q.time - keys[i - 1].time),
        into * (1.0 - q.tension) * share(keys[i + 2].time - p.time),
    )
}
