//! A film's cameras, as NeRF's `transforms.json`.

use super::layer::Layer;
use super::paths;
use crate::formats::folder_of;
use crate::portable::Portable;
use crate::{Calibration, FrameList, Pass, Renderer, Result};
use glam::DMat4;
use serde_json::{Map, Value, json};
use std::path::{MAIN_SEPARATOR, Path};

/// The text of the file at `path`.
pub(super) fn text(renderer: &Renderer, frames: &FrameList, layers: &[Layer], path: &Path) -> Result<String> {
    let cameras = renderer.cameras(frames.frames())?;
    let folder = paths::resolved(folder_of(path));
    let main_layer = layers.iter().find(|layer| layer.pass == Pass::Color).unwrap_or(&layers[0]);
    let zooms = cameras.windows(2).any(|pair| pair[0].focal_pixels != pair[1].focal_pixels);
    let describe = |(&frame, camera): (&u32, &Calibration)| {
        let file = |layer: &Layer| {
            let way = paths::relative(&layer.file_of(frame), &folder);
            json!(way.to_string_lossy().replace(MAIN_SEPARATOR, "/"))
        };
        let mut entry = json!({
            "file_path": file(main_layer),
            "frame": frame,
            "time": renderer.pipeline.time_of(frame).time,
            "transform_matrix": DMat4::from(camera.world_from_camera).transpose().to_cols_array_2d(),
            "eye": camera.viewpoint.eye.to_array(),
            "target": camera.viewpoint.target.to_array(),
            "fov_degrees": camera.viewpoint.fov_degrees,
            "depth_range": camera.depth_range,
        });
        for layer in layers.iter().filter(|layer| layer.pass != Pass::Color) {
            entry[format!("{}_file_path", layer.pass.name())] = file(layer);
        }
        if zooms {
            add_intrinsics(&mut entry, camera);
        }
        entry
    };
    let mut document = json!({});
    if let Some(first) = cameras.first() {
        add_intrinsics(&mut document, first);
    }
    document["frames"] = frames.frames().iter().zip(&cameras).map(describe).collect();
    let objects = (1_u32..).zip(renderer.object_names()).map(|(id, name)| (id.to_string(), json!(name)));
    document["objects"] = objects.collect::<Map<_, _>>().into();
    Ok(format!("{document:#}\n"))
}

fn add_intrinsics(object: &mut Value, camera: &Calibration) {
    let middle = camera.principal_point();
    let angle =
        |half: f64| if camera.is_orthographic() { 0.0 } else { 2.0 * (half / camera.focal_pixels).portable_atan() };
    object["projection"] = json!(if camera.is_orthographic() { "orthographic" } else { "perspective" });
    object["camera_angle_x"] = json!(angle(middle.x));
    object["camera_angle_y"] = json!(angle(middle.y));
    object["fl_x"] = json!(camera.focal_pixels);
    object["fl_y"] = json!(camera.focal_pixels);
    object["cx"] = json!(middle.x);
    object["cy"] = json!(middle.y);
    object["w"] = json!(camera.size[0]);
    object["h"] = json!(camera.size[1]);
}
