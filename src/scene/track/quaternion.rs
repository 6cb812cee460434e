//! Interpolating rotations.

use crate::portable::Portable;
use glam::{DQuat, DVec3, DVec4};

/// An angle whose sine is smaller counts as none.
const SMALL_SINE: f64 = 1e-3;

/// Shoemake's spherical cubic, at `u` from 0 to 1.
pub(super) fn squad([start, a, b, end]: [DVec4; 4], u: f64) -> DVec4 {
    rebuilt(DQuat::from_vec4(slerp(slerp(start, end, u), slerp(a, b, u), 2.0 * u * (1.0 - u)))).into()
}

fn slerp(a: DVec4, b: DVec4, u: f64) -> DVec4 {
    let angle = a.dot(b).clamp(-1.0, 1.0).portable_acos();
    if angle.portable_sin() < SMALL_SINE {
        a
    } else {
        (a * ((1.0 - u) * angle).portable_sin() + b * (u * angle).portable_sin()) / angle.portable_sin()
    }
}

pub(super) fn turn(axis: DVec3, half_angle: f64) -> DQuat {
    DQuat::from_vec4((axis * half_angle.portable_sin()).extend(half_angle.portable_cos()))
}

fn half_angle(q: DQuat) -> f64 {
    q.w.clamp(-1.0, 1.0).portable_acos()
}

/// The unit quaternion with the same `w` and axis.
pub(super) fn rebuilt(q: DQuat) -> DQuat {
    turn(q.xyz().normalize_or_zero(), half_angle(q))
}

pub(super) fn log(q: DQuat) -> DVec3 {
    let angle = half_angle(q);
    if angle.portable_sin() < SMALL_SINE { q.xyz() } else { q.xyz() * (angle / angle.portable_sin()) }
}

pub(super) fn exp(v: DVec3) -> DQuat {
    let angle = v.length();
    let vector = if angle.portable_sin().abs() < SMALL_SINE { v } else { v * (angle.portable_sin() / angle) };
    DQuat::from_vec4(vector.extend(angle.portable_cos()))
}
