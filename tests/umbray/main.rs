//! Tests through the public library and the program. They share one binary, to keep linking quick.

mod aff;
mod bad_input;
mod bart;
mod cli;
mod culling;
mod elevation;
mod gltf;
mod one_picture;
mod precision;
mod profile;
mod shade;
mod shading;
mod shot;
mod spd;
mod support;
mod terrain;
