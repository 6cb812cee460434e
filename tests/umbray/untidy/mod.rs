//! The files that scanners, slicers, game rips and old exporters write.

mod cull;
mod damage;
mod default_picture;
mod gltf;
mod large;
mod mtl;
mod not_models;
mod obj;
mod ply;
mod shots;
mod stl;

use crate::support::*;
use image::{Rgba, RgbaImage};
use umbray::glam::DVec3;
use umbray::scene::{Material, Pbr};
use umbray::{Pass, Scene};

/// A square of side 2 that faces +Z, with texture coordinates but no face.
const SQUARE: &str = "v -1 -1 0\nv 1 -1 0\nv 1 1 0\nv -1 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\n";
const FACE: &str = "f 1/1 2/2 3/3 4/4\n";

fn picture(scene: &Scene) -> Vec<u8> {
    render(scene, &settings(24, |_| {})).to_rgb8()
}

/// What a ray along the Z axis, from `eye` toward z = 0, sees.
fn seen_from(scene: &Scene, eye: [f64; 3], pass: Pass) -> [f32; 3] {
    let look = settings(1, |settings| {
        settings.eye = Some(eye.into());
        settings.target = Some(DVec3::from(eye).with_z(0.0));
        settings.fov_degrees = Some(0.01);
        settings.pass = pass;
    });
    pixel(&render(scene, &look), 0, 0)
}

/// The strongest channel of what is seen from `eye`, as 0, 1 or 2.
fn hue_from(scene: &Scene, eye: [f64; 3]) -> usize {
    let color = seen_from(scene, eye, Pass::Color);
    let strongest = (0..3).max_by(|&a, &b| color[a].total_cmp(&color[b])).unwrap();
    assert!((0..3).all(|other| other == strongest || color[other] < 0.6 * color[strongest]), "{color:?}");
    strongest
}

fn first_material(scene: &Scene) -> Pbr {
    let object = scene.nodes().iter().flat_map(|node| &node.objects).next().unwrap();
    let Material::Pbr(pbr) = &*object.material else { panic!("not PBR") };
    pbr.clone()
}

/// Writes an image of one colour, in the format that its name says.
fn write_image(scratch: &Scratch, name: &str, color: [u8; 4]) {
    RgbaImage::from_pixel(4, 4, Rgba(color)).save(scratch.write(name, "")).unwrap();
}

#[track_caller]
fn assert_warns_once(scene: &Scene, parts: &[&str]) {
    assert_eq!(scene.warnings().len(), 1, "{:?}", scene.warnings());
    assert_mentions(&scene.warnings()[0], parts);
}
