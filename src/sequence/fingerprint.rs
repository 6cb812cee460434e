//! A hash of all that a frame's bytes depend on, but for its number.
//!
//! Stored records hold it, so the same inputs must give the same hash in every release. A new setting
//! goes in only when it is not at its default.

use crate::scene::Scene;
use crate::{Background, GpuUse, Pass, Settings, ShadowCull};
use serde_json::{Value, json};
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;
use xxhash_rust::xxh3::Xxh3;

/// The hash begins with this in every release.
const PREFIX: u32 = 1;

/// The hash of a file's contents, if it is an ordinary file that can be read.
pub(super) fn of_file(path: &Path) -> Option<u128> {
    let mut hash = Xxh3::new();
    let mut file = fs::metadata(path).is_ok_and(|about| about.is_file()).then(|| File::open(path).ok())??;
    io::copy(&mut file, &mut hash).ok().map(|_| hash.digest128())
}

/// What a scene was read from.
#[derive(Clone, Debug)]
pub(super) struct Sources {
    files: Vec<(PathBuf, Option<u128>)>,
    choices: Vec<String>,
    /// Makes it match nothing, if it was not read from files or they have been edited since.
    salt: Option<u64>,
    /// Whether its normals are in other axes than the options alone would give them.
    keeps_file_axes: bool,
}

impl Sources {
    pub fn of(scene: &Scene) -> Self {
        let files = scene.sources().map(|path| (path.into(), of_file(path))).collect();
        let was_edited = |path: &Path, since| {
            fs::metadata(path)
                .and_then(|about| about.modified())
                .is_ok_and(|time| time > since && time <= SystemTime::now())
        };
        let is_known = scene.read_at.is_some_and(|since| !scene.sources().any(|path| was_edited(path, since)));
        let keeps_file_axes = scene.file_from_scene.is_some();
        Self { files, choices: scene.choices.clone(), keeps_file_axes, salt: (!is_known).then(|| fastrand::u64(..)) }
    }

    /// Each file with its hash, unless they may not be what was read.
    pub fn hashes(&self) -> Option<&[(PathBuf, Option<u128>)]> {
        self.salt.is_none().then_some(&self.files)
    }

    /// Files count by their names and contents, and not by where they are.
    pub fn fingerprint(&self, settings: &Settings) -> u128 {
        let file = |(path, hash): &(PathBuf, Option<u128>)| {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            json!([name, hash.map(|hash| format!("{hash:032x}"))]).to_string()
        };
        let mut files: Vec<_> = self.files.iter().map(file).collect();
        // Files of one name keep their order, which is that of their folders.
        files.sort_by(|a, b| a.rsplit_once(',').map(|(name, _)| name).cmp(&b.rsplit_once(',').map(|(name, _)| name)));
        let defaults = described(&Settings::default());
        let is_set = |(key, value): &(&String, &Value)| defaults[key] != **value;
        let described = described(settings);
        let chosen: Vec<_> = described.as_object().into_iter().flatten().filter(is_set).collect();
        let mut choices = self.choices.clone();
        choices.extend((self.keeps_file_axes && settings.pass == Pass::Normal).then(|| "file_axes".into()));
        xxhash_rust::xxh3::xxh3_128(json!([PREFIX, files, choices, chosen, self.salt]).to_string().as_bytes())
    }
}

/// The settings that describe the picture.
pub(super) fn described(settings: &Settings) -> Value {
    let Settings {
        size,
        samples,
        depth,
        cutoff,
        filter,
        pass,
        background,
        high_range,
        exposure_stops,
        camera,
        eye,
        target,
        fov_degrees,
        orbit,
        view,
        views,
        projection,
        time,
        aperture,
        focus,
        shutter,
        gi,
        gi_quality,
        sun,
        sun_time,
        location,
        light_size_degrees,
        ambient_occlusion,
        occlusion_distance,
        soft_samples,
        ground,
        lod_error_pixels,
        shadows,
        shadow_map_size,
        shadow_map_filter,
        shadow_map_bias,
        terrain_shadows,
        gpu,
        shadow_cull,
        paper_mends,
        primary: _,
        occluders: _,
        threads: _,
        simd: _,
        accel: _,
        gi_memory: _,
        shadow_memory: _,
        shadow_eagerness: _,
    } = settings;
    let background = background.map(|background| {
        if let Background::Color(color) = background { json!(color.to_array()) } else { json!("transparent") }
    });
    let (shadows, terrain_shadows) =
        if *gpu == GpuUse::Off { Default::default() } else { (*shadows, *terrain_shadows) };
    json!({
        "size": size, "samples": samples, "depth": depth, "cutoff": cutoff, "filter": format!("{filter:?}"),
        "pass": format!("{pass:?}"), "background": background, "high_range": high_range, "exposure": exposure_stops,
        "camera": camera, "eye": eye.map(|eye| eye.to_array()), "target": target.map(|target| target.to_array()),
        "fov": fov_degrees, "orbit": orbit, "sun": sun.map(|sun| [sun.azimuth_degrees, sun.elevation_degrees]),
        "sun_time": sun_time.map(|moment| moment.unix_seconds),
        "location": location.map(|place| [place.latitude_degrees, place.longitude_degrees]),
        "light_size": light_size_degrees, "ambient_occlusion": ambient_occlusion,
        "occlusion_distance": occlusion_distance, "soft_samples": soft_samples, "ground": ground,
        "lod_error": lod_error_pixels, "shadows": format!("{shadows:?}"), "shadow_map_size": shadow_map_size,
        "shadow_map_filter": shadow_map_filter, "shadow_map_bias": shadow_map_bias,
        "terrain_shadows": format!("{terrain_shadows:?}"), "paper": *shadow_cull == ShadowCull::Paper,
        "view": view.map(|view| [view.azimuth_degrees, view.elevation_degrees]), "views": views,
        "projection": projection.map(|projection| format!("{projection:?}")), "time": time,
        "aperture": aperture, "focus": focus, "shutter": shutter, "gi": gi.map(|gi| format!("{gi:?}")),
        "gi_quality": gi_quality,
        "paper_literal": (*shadow_cull == ShadowCull::PaperLiteral).then(|| format!("{paper_mends:?}")),
    })
}
