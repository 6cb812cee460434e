//! What can be chosen as a scene is read.

use super::elevation::RasterOptions;
use std::path::PathBuf;

/// Choices that are made as a scene is read.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LoadOptions {
    /// Frames per second, for glTF and shot files.
    pub fps: Option<f64>,
    /// The glTF animation to play, by name or number. By default each one plays that moves no node
    /// which an earlier one moves.
    pub animation: Option<String>,
    /// The scene of a glTF file, by name or number. Default: the one that the file names.
    pub scene: Option<String>,
    /// The material variant of a glTF file, by name or number.
    pub variant: Option<String>,
    /// The diameter of points and the width of lines, in the scene's units. Default: points close up into a surface,
    /// and lines are about two pixels wide in a picture of the whole.
    pub point_size: Option<f64>,
    /// Whether Z is up in the file. It is then stood upright: its (x, y, z) becomes (x, z, -y).
    pub z_up: bool,
    /// Whether an STL file, which comes from CAD or a printer, is taken to have Z up even without [`Self::z_up`].
    /// That changes its coordinates, so it suits only a camera that frames the scene.
    pub stl_z_up: bool,
    /// An equirectangular HDR or EXR picture, for [`Scene::panorama`].
    pub environment: Option<PathBuf>,
    /// For an elevation raster: how to read it.
    pub raster: RasterOptions,
    /// For an elevation raster: a factor for its heights.
    pub exaggeration: Option<f64>,
    /// For an elevation raster: the height of a sheet of water. By default 0, if much of it is at just that.
    pub water: Option<f64>,
    /// For an elevation raster: an image to lay over it.
    pub drape: Option<PathBuf>,
    /// For an elevation raster: no water is added unless `water` asks for it.
    pub dry: bool,
    /// For an elevation raster: more [tiles](crate::load_tiles) of it.
    pub tiles: Vec<PathBuf>,
}

impl LoadOptions {
    /// Those that are set. Stored resume records depend on these words, so they never change.
    pub(super) fn choices(&self) -> Vec<String> {
        let Self {
            fps,
            animation,
            scene,
            variant,
            point_size,
            z_up,
            stl_z_up: _,
            environment,
            raster,
            exaggeration,
            water,
            drape,
            dry,
            tiles,
        } = self;
        let RasterOptions { cell_metres, z_scale, window, downsample, surroundings: _ } = raster;
        let tiles: Vec<_> = tiles.iter().map(|tile| tile.file_name().unwrap_or_default().to_string_lossy()).collect();
        let name = |file: &Option<PathBuf>| {
            file.as_ref().and_then(|file| file.file_name()).map(|name| name.to_string_lossy().into_owned())
        };
        let all = serde_json::json!({
            "fps": fps, "animation": animation, "scene": scene, "z_up": z_up.then_some(true),
            "environment": name(environment), "cell_metres": cell_metres, "z_scale": z_scale, "window": window,
            "downsample": downsample, "exaggeration": exaggeration, "water": water, "drape": name(drape),
            "variant": variant, "point_size": point_size,
            "dry": dry.then_some(true), "tiles": (!tiles.is_empty()).then_some(tiles),
        });
        let set = all.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null());
        set.map(|(key, value)| format!("{key}={value}")).collect()
    }
}
