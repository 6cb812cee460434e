//! Tests through the public library and the program. They share one binary, to keep linking quick.

#![allow(clippy::disallowed_methods, reason = "the system's maths is an independent truth")]

mod cli;
mod culling;
mod datasets;
mod elevation;
#[cfg(unix)]
mod farm;
#[cfg(unix)]
mod film;
mod formats;
mod gpu;
mod interior;
mod light_transport;
mod materials;
mod one_picture;
mod pinned;
mod precision;
#[cfg(feature = "preview")]
mod preview;
mod profile;
mod released;
mod sampling;
mod screen_bounds;
mod shade;
mod shading;
mod support;
mod terrain;
#[cfg(unix)]
mod tools;
mod untidy;
