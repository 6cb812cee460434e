//! Values that change with time.

mod quaternion;
pub(crate) mod tcb;

use crate::{Error, Result};
use glam::{DQuat, DVec3, DVec4, Vec3};
use std::sync::Arc;

/// How a [`Track`] gets from one key to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Interpolation {
    /// Holds each key's value until the next key.
    Step,
    /// At a steady speed. Quaternions take the shorter arc.
    Linear,
    /// Along a cubic that eases in and out at the ends and never overshoots a key.
    Smooth,
}

mod sealed {
    pub trait Packed: Copy {
        const IS_ROTATION: bool = false;
        fn pack(self) -> glam::DVec4;
        fn unpack(packed: glam::DVec4) -> Self;
    }
}
use sealed::Packed;

/// What a [`Track`] can hold: `bool`, `f64`, `Vec3`, `DVec3` or `DQuat`.
pub trait Keyable: Packed {}
impl<T: Packed> Keyable for T {}

macro_rules! packed {
    ($type:ty, $pack:expr, $unpack:expr $(, $flag:ident)?) => {
        impl Packed for $type {
            $(const $flag: bool = true;)?
            fn pack(self) -> DVec4 {
                $pack(self)
            }
            fn unpack(packed: DVec4) -> Self {
                $unpack(packed)
            }
        }
    };
}
packed!(bool, |flag| DVec4::X * f64::from(flag), |v: DVec4| v.x >= 0.5);
packed!(f64, |x| DVec4::new(x, 0.0, 0.0, 0.0), |v: DVec4| v.x);
packed!(Vec3, |v: Vec3| v.as_dvec3().extend(0.0), |v: DVec4| v.truncate().as_vec3());
packed!(DVec3, |v: DVec3| v.extend(0.0), DVec4::truncate);
packed!(DQuat, DVec4::from, |v: DVec4| DQuat::from_vec4(v.normalize_or(DVec4::W)), IS_ROTATION);

/// The way from one key to the next.
#[derive(Clone, Copy, Debug)]
pub(super) enum Path {
    Hold(DVec4),
    Line([DVec4; 2]),
    /// Between unit quaternions.
    Arc([DVec4; 2]),
    /// The start, its tangent, the end's tangent and the end.
    Cubic([DVec4; 4]),
    /// The start, two inner control quaternions and the end.
    Squad([DVec4; 4]),
}

impl Path {
    pub fn at(&self, u: f64) -> DVec4 {
        match *self {
            Self::Hold(value) => value,
            Self::Line([a, b]) => a + (b - a) * u,
            Self::Arc([a, b]) => DQuat::from_vec4(a).slerp(DQuat::from_vec4(b), u).into(),
            Self::Cubic([a, out, into, b]) => {
                let d = b - a;
                a + (out + (d * 3.0 - out * 2.0 - into + (out + into - d * 2.0) * u) * u) * u
            }
            Self::Squad(points) => quaternion::squad(points, u),
        }
    }

    fn stays_at(&self, value: DVec4) -> bool {
        match *self {
            Self::Hold(a) => a == value,
            Self::Line(points) | Self::Arc(points) => points == [value; 2],
            Self::Cubic(points) => points == [value, DVec4::ZERO, DVec4::ZERO, value],
            Self::Squad(_) => false,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Segment {
    pub start: f64,
    pub end: f64,
    pub path: Path,
}

#[derive(Clone, Debug)]
struct Curve {
    /// One or more, each ending later than the one before.
    segments: Vec<Segment>,
    before: DVec4,
    after: DVec4,
    loops: bool,
    /// Time starts again from 0 after each of these, the last one first.
    periods: Vec<f64>,
}

/// A value at every time, in seconds. A plain value converts into a constant track.
#[derive(Clone, Debug, Default)]
pub struct Track<T> {
    constant: T,
    curve: Option<Arc<Curve>>,
}

impl<T: Keyable> From<T> for Track<T> {
    fn from(constant: T) -> Self {
        Self { constant, curve: None }
    }
}

impl<T: Keyable> Track<T> {
    /// A track through `keys`, each a time and a value. It holds still before and after them.
    ///
    /// # Errors
    /// If there is no key, something is not finite, or the times run backward.
    pub fn keyed(keys: &[(f64, T)], interpolation: Interpolation) -> Result<Self> {
        Self::through(keys, interpolation, false)
    }

    /// Like [`Self::keyed`], but the stretch from the first key to the last repeats for ever.
    ///
    /// # Errors
    /// As for [`Self::keyed`].
    pub fn looping(keys: &[(f64, T)], interpolation: Interpolation) -> Result<Self> {
        Self::through(keys, interpolation, true)
    }

    fn through(keys: &[(f64, T)], interpolation: Interpolation, loops: bool) -> Result<Self> {
        let mut keys: Vec<_> = keys.iter().map(|&(time, value)| (time, value.pack())).collect();
        check_keys(&keys)?;
        if T::IS_ROTATION {
            let mut previous = DVec4::W;
            for (_, rotation) in &mut keys {
                *rotation = rotation.normalize_or(DVec4::W) * 1.0_f64.copysign(rotation.dot(previous));
                previous = *rotation;
            }
        }
        let segment = |i: usize| {
            let ((start, a), (end, b)) = (keys[i], keys[i + 1]);
            let tangent = |key| smooth_speed(&keys, key, loops) * (end - start);
            let path = match interpolation {
                Interpolation::Step => Path::Hold(a),
                Interpolation::Linear if T::IS_ROTATION => Path::Arc([a, b]),
                Interpolation::Linear => Path::Line([a, b]),
                Interpolation::Smooth => Path::Cubic([a, tangent(i), tangent(i + 1), b]),
            };
            Segment { start, end, path }
        };
        Ok(Self::from_segments((0..keys.len() - 1).map(segment), keys[0].1, keys[keys.len() - 1].1, loops))
    }

    /// A cubic track. Each key has its time, then its incoming speed, value and outgoing speed.
    pub(crate) fn hermite(keys: &[(f64, [T; 3])]) -> Result<Self> {
        let all: Vec<_> = keys.iter().flat_map(|(time, values)| values.map(|value| (*time, value.pack()))).collect();
        check_keys(&all)?;
        let segments = keys.windows(2).map(|pair| {
            let ((start, [_, a, out]), (end, [into, b, _])) = (pair[0], pair[1]);
            let path = Path::Cubic([a.pack(), out.pack() * (end - start), into.pack() * (end - start), b.pack()]);
            Segment { start, end, path }
        });
        Ok(Self::from_segments(segments, all[1].1, all[all.len() - 2].1, false))
    }

    /// At any time the first of `segments` that has not yet ended applies.
    pub(super) fn from_segments(
        segments: impl Iterator<Item = Segment>,
        before: DVec4,
        after: DVec4,
        loops: bool,
    ) -> Self {
        let mut reached = f64::NEG_INFINITY;
        let mut segments: Vec<_> = segments.collect();
        let jump = segments.first().map(|first| Segment { end: first.start, ..*first });
        segments.retain(|segment| {
            let applies = segment.end > reached.max(segment.start);
            reached = reached.max(segment.end);
            applies
        });
        if before == after && segments.iter().all(|segment| segment.path.stays_at(before)) {
            return T::unpack(before).into();
        }
        let loops = loops && !segments.is_empty();
        if segments.is_empty() {
            segments.extend(jump);
        }
        let curve =
            (!segments.is_empty()).then(|| Arc::new(Curve { segments, before, after, loops, periods: Vec::new() }));
        Self { constant: T::unpack(before), curve }
    }

    /// The value at `time`.
    pub fn at(&self, mut time: f64) -> T {
        let Some(curve) = &self.curve else { return self.constant };
        let (first, last) = (curve.segments[0].start, curve.segments[curve.segments.len() - 1].end);
        time = curve.periods.iter().rev().fold(time, |time, &period| wrapped(time, period));
        if curve.loops {
            time = first + (time - first).rem_euclid(last - first);
        }
        T::unpack(match curve.segments.get(curve.segments.partition_point(|segment| segment.end <= time)) {
            _ if time < first => curve.before,
            Some(segment) => segment.path.at((time - segment.start) / (segment.end - segment.start)),
            None => curve.after,
        })
    }

    /// Makes what it does from time 0 to `period` repeat for ever.
    pub(super) fn repeat_every(&mut self, period: f64) {
        if let Some(curve) = self.curve.as_mut().filter(|_| period > 0.0) {
            Arc::make_mut(curve).periods.push(period);
        }
    }

    /// Whether the value is the same at all times.
    pub fn is_constant(&self) -> bool {
        self.curve.is_none()
    }

    /// When the value stops changing or starts to repeat; 0 if it is constant.
    pub(crate) fn last_key_time(&self) -> f64 {
        let Some(curve) = &self.curve else { return 0.0 };
        curve.periods.last().copied().unwrap_or(curve.segments[curve.segments.len() - 1].end)
    }
}

/// `time` within its period, to the nanosecond, so that the same frame of every round has the same pose.
fn wrapped(time: f64, period: f64) -> f64 {
    const SECOND: f64 = 1e9;
    let within = time - (time / period + 1.0 / SECOND).floor() * period;
    // Rounding up keeps a key that falls on a frame from being missed.
    (within * SECOND - 0.01).ceil() / SECOND
}

fn check_keys(keys: &[(f64, DVec4)]) -> Result<()> {
    let cause = if keys.is_empty() {
        "a track needs at least one key".into()
    } else if keys.iter().any(|(time, value)| !time.is_finite() || !value.is_finite()) {
        "a key is not a finite number".into()
    } else if let Some(pair) = keys.windows(2).find(|pair| pair[1].0 < pair[0].0) {
        format!("key times must not run backward, but {} follows {}", pair[1].0, pair[0].0)
    } else {
        return Ok(());
    };
    Err(Error::Scene(cause))
}

/// The speed at a key: the mean over its two segments, held low enough that no component overshoots
/// (Fritsch and Carlson, "Monotone Piecewise Cubic Interpolation").
fn smooth_speed(keys: &[(f64, DVec4)], key: usize, loops: bool) -> DVec4 {
    let last = keys.len() - 1;
    let (earlier, later) = match key {
        _ if key > 0 && key < last => (key - 1, key),
        _ if loops => (last - 1, 0),
        _ => return DVec4::ZERO,
    };
    let change = |i: usize| (keys[i + 1].1 - keys[i].1, keys[i + 1].0 - keys[i].0);
    let ((a, a_time), (b, b_time)) = (change(earlier), change(later));
    if a_time == 0.0 || b_time == 0.0 {
        return DVec4::ZERO;
    }
    let bound = (a / a_time).abs().min((b / b_time).abs()) * 3.0;
    DVec4::select((a * b).cmpgt(DVec4::ZERO), ((a + b) / (a_time + b_time)).clamp(-bound, bound), DVec4::ZERO)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values(track: &Track<f64>, times: &[f64]) -> Vec<f64> {
        times.iter().map(|&time| track.at(time)).collect()
    }

    #[test]
    fn steps_and_lines_hold_their_ends() {
        let keys = [(1.0, 10.0), (2.0, 20.0), (4.0, 0.0)];
        let times = [0.0, 1.0, 1.5, 2.0, 3.0, 4.0, 9.0];
        let step = Track::keyed(&keys, Interpolation::Step).unwrap();
        assert_eq!(values(&step, &times), [10.0, 10.0, 10.0, 20.0, 20.0, 0.0, 0.0]);
        let line = Track::keyed(&keys, Interpolation::Linear).unwrap();
        assert_eq!(values(&line, &times), [10.0, 10.0, 15.0, 20.0, 10.0, 0.0, 0.0]);
    }

    #[test]
    fn smooth_eases_and_never_overshoots() {
        let track = Track::keyed(&[(0.0, 0.0), (1.0, 8.0), (2.0, 8.0), (3.0, 9.0)], Interpolation::Smooth).unwrap();
        assert_eq!(values(&track, &[0.25, 0.5, 1.3, 1.9]), [1.25, 4.0, 8.0, 8.0]);
    }

    #[test]
    fn a_loop_repeats_both_ways() {
        let track = Track::looping(&[(1.0, 0.0), (3.0, 4.0)], Interpolation::Linear).unwrap();
        assert_eq!(values(&track, &[0.0, 2.0, 3.0, 5.5]), [2.0, 2.0, 0.0, 1.0]);
    }

    #[test]
    fn two_keys_at_one_time_are_a_jump() {
        let track = Track::keyed(&[(1.0, 5.0), (1.0, 7.0)], Interpolation::Smooth).unwrap();
        assert_eq!(values(&track, &[0.9, 1.0]), [5.0, 7.0]);
    }

    #[test]
    fn equal_keys_are_no_motion() {
        assert!(Track::keyed(&[(0.0, 3.0), (1.0, 3.0)], Interpolation::Smooth).unwrap().is_constant());
        assert!(Track::keyed(&[(2.0, 3.0)], Interpolation::Linear).unwrap().is_constant());
    }

    #[test]
    fn rotations_take_the_shorter_arc() {
        let keys = [(0.0, DQuat::IDENTITY), (1.0, -DQuat::from_rotation_y(1.0))];
        let quarter = Track::keyed(&keys, Interpolation::Linear).unwrap().at(0.25);
        assert!(quarter.angle_between(DQuat::from_rotation_y(0.25)) < 1e-6);
    }

    #[test]
    fn bad_keys_are_refused() {
        for keys in [&[][..], &[(1.0, 0.0), (0.0, 1.0)], &[(0.0, f64::NAN)]] {
            assert!(Track::<f64>::keyed(keys, Interpolation::Linear).is_err());
        }
    }
}
