//! `cull`, on parts that touch and on compressed files.

use super::*;
use crate::formats::gltf::{Model, bytes_of};
use draco_core::{DataType, EncoderBuffer, EncoderOptions, GeometryAttributeType, MeshEncoder, PointAttribute};
use serde_json::json;
use umbray::CullSettings;
use umbray::glam::{DQuat, Vec3};
use umbray::scene::Shape;

#[test]
fn both_walls_go_where_two_parts_touch() {
    let scratch = Scratch::new();
    let faces = "f -8 -7 -5 -6\nf -4 -2 -1 -3\nf -8 -4 -3 -7\nf -6 -5 -1 -2\nf -8 -6 -2 -4\nf -7 -3 -1 -5\n";
    for turn in [DQuat::IDENTITY, DQuat::from_axis_angle(DVec3::new(0.6, 0.0, 0.8), 0.7)] {
        let mut obj = String::new();
        for (part, shift) in [DVec3::ZERO, DVec3::X, DVec3::Y].into_iter().enumerate() {
            obj += &format!("o {part}\n");
            for corner in 0..8 {
                let point = turn * (DVec3::from([2, 1, 0].map(|bit| f64::from(corner >> bit & 1))) + shift);
                obj += &format!("v {} {} {}\n", point.x, point.y, point.z);
            }
            obj += faces;
        }
        let mut thorough = CullSettings::default();
        thorough.grid = 16;
        thorough.effort = 0.4;
        assert_eq!(umbray::cull(scratch.write("a.obj", obj), &thorough).unwrap().counts().triangles_removed, 8);
    }
}

/// A lumpy ball inside another, as one mesh.
fn nested_balls() -> (Vec<[f32; 3]>, Vec<u32>) {
    const RINGS: u32 = 40;
    let mut points = Vec::new();
    let mut indices = Vec::new();
    for radius in [2.0, 1.0] {
        let first = points.len() as u32;
        for at in 0..(RINGS + 1) * RINGS {
            let [down, around] =
                [at / RINGS, 2 * (at % RINGS)].map(|step| step as f32 * std::f32::consts::PI / RINGS as f32);
            let ring = if (at / RINGS).is_multiple_of(RINGS) {
                0.0
            } else {
                down.sin() * (1.0 + 0.05 * (3.0 * around + down).sin())
            };
            points.push([ring * around.cos(), down.cos(), ring * around.sin()].map(|axis| axis * radius));
        }
        for a in 0..RINGS * RINGS {
            let b = a - a % RINGS + (a + 1) % RINGS;
            indices.extend([a, b, b + RINGS, a, b + RINGS, a + RINGS].map(|corner| first + corner));
        }
    }
    (points, indices)
}

fn with_draco(points: &[[f32; 3]], indices: &[u32]) -> Model {
    let mut positions = PointAttribute::new();
    positions.init(GeometryAttributeType::Position, 3, DataType::Float32, false, points.len());
    positions.buffer_mut().write(0, &bytes_of(points.as_flattened()));
    let mut mesh = draco_core::Mesh::new();
    mesh.set_num_points(points.len());
    mesh.add_attribute(positions);
    mesh.set_num_faces(indices.len() / 3);
    mesh.set_faces_from_flat_indices(indices);
    let mut options = EncoderOptions::new();
    options.set_attribute_quantization(0, 12);
    let mut encoder = MeshEncoder::new();
    encoder.set_mesh(mesh);
    let mut encoded = EncoderBuffer::new();
    encoder.encode(&options, &mut encoded).unwrap();
    Model::with(|model| {
        let extension = json!({ "bufferView": model.view(encoded.data()), "attributes": { "POSITION": 0 } });
        model.primitive()["extensions"] = json!({ "KHR_draco_mesh_compression": extension });
    })
}

fn with_meshopt(points: &[[f32; 3]], indices: &[u32]) -> Model {
    // The exponential filter: a mantissa in 24 bits, and an exponent of -10.
    let word = |number: f32| (number * 1024.0) as i32 as u32 & 0xFF_FFFF | u32::from(-10_i8 as u8) << 24;
    let filtered: Vec<_> = points.iter().map(|point| point.map(word)).collect();
    let streams = [
        (meshopt::encode_vertex_buffer_level(&filtered, 2, Some(0)), "ATTRIBUTES", "EXPONENTIAL", 12, points.len()),
        (meshopt::encode_index_buffer(indices, points.len()), "TRIANGLES", "NONE", 4, indices.len()),
    ];
    Model::with(|model| {
        for (accessor, (bytes, mode, filter, stride, count)) in streams.into_iter().enumerate() {
            let view = model.view(&bytes.unwrap());
            let mut extension = model.json["bufferViews"][view].clone();
            let described = json!({ "mode": mode, "filter": filter, "byteStride": stride, "count": count });
            extension.as_object_mut().unwrap().extend(described.as_object().unwrap().clone());
            model.json["bufferViews"][view]["extensions"] = json!({ "EXT_meshopt_compression": extension });
            model.json["accessors"][accessor]["bufferView"] = json!(view);
            model.json["accessors"][accessor]["count"] = json!(count);
        }
        model.json["accessors"][1]["componentType"] = json!(5125);
    })
}

#[test]
fn a_compressed_model_comes_out_smaller_with_its_vertices_where_they_were() {
    let (points, indices) = nested_balls();
    let positions = |scene: &Scene| -> Vec<Vec3> {
        let Shape::Mesh(mesh) = &scene.nodes()[0].objects[0].shape else { panic!("no mesh") };
        mesh.positions_at(0.0)
    };
    for (model, slack) in [(with_draco(&points, &indices), 1e-5), (with_meshopt(&points, &indices), 0.0)] {
        let scratch = Scratch::new();
        let before = scratch.load("a.glb", model.glb());
        let mut quick = CullSettings::default();
        quick.grid = 16;
        quick.effort = 0.02;
        let removal = umbray::cull(scratch.path("a.glb"), &quick).unwrap();
        removal.save(scratch.path("b.glb")).unwrap();
        let [whole, half] = ["a.glb", "b.glb"].map(|name| scratch.path(name).metadata().unwrap().len());
        assert!(4 * half < 3 * whole, "{half} of {whole}");
        let after = umbray::load(scratch.path("b.glb")).unwrap();
        assert_eq!(after.summary().triangles, removal.counts().triangles - removal.counts().triangles_removed);
        let known = positions(&before);
        assert!(positions(&after).iter().all(|point| known.iter().any(|old| old.abs_diff_eq(*point, slack))));
        assert_eq!(differing(&picture(&before), &picture(&after), 2), 0);
    }
}
