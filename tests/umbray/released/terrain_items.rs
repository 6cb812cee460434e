//! Every public item of `umbray::terrain` at commit 80bd7a5, with its type. If this does not compile, a release is broken.

use super::is;
use std::fmt::Debug;
use std::path::Path;
use std::str::FromStr;
use umbray::glam::DVec2;
use umbray::glam::DVec3;
use umbray::*;

fn type_gpu_report(it: &terrain::GpuReport) -> &(impl Send + Sync + Clone + Debug + Default + PartialEq) {
    let _: &Option<GpuCounts> = &it.counts;
    let _: &Option<String> = &it.warning;
    it
}

fn type_height_field(it: &terrain::HeightField) -> &(impl Send + Sync + Clone + Debug) {
    it
}

fn height_field_new(size: [usize; 2], heights: Vec<f32>, cell_metres: DVec2) -> Result<terrain::HeightField> {
    terrain::HeightField::new(size, heights, cell_metres)
}

fn height_field_size(this: &terrain::HeightField) -> [usize; 2] {
    terrain::HeightField::size(this)
}

fn height_field_heights(this: &terrain::HeightField) -> &[f32] {
    terrain::HeightField::heights(this)
}

fn height_field_voids(this: &terrain::HeightField) -> usize {
    terrain::HeightField::voids(this)
}

fn height_field_cell_metres(this: &terrain::HeightField) -> DVec2 {
    terrain::HeightField::cell_metres(this)
}

fn height_field_range(this: &terrain::HeightField) -> Option<[f32; 2]> {
    terrain::HeightField::range(this)
}

fn height_field_location(this: &terrain::HeightField) -> Option<terrain::Location> {
    terrain::HeightField::location(this)
}

fn height_field_notes(this: &terrain::HeightField) -> &[String] {
    terrain::HeightField::notes(this)
}

fn height_field_height(this: &terrain::HeightField, column: isize, row: isize) -> f32 {
    terrain::HeightField::height(this, column, row)
}

fn height_field_point(this: &terrain::HeightField, column: usize, row: usize) -> DVec3 {
    terrain::HeightField::point(this, column, row)
}

fn height_field_surface_at(this: &terrain::HeightField, x: f64, z: f64) -> Option<f64> {
    terrain::HeightField::surface_at(this, x, z)
}

fn height_field_generate(
    seed: u32,
    cells: usize,
    side_metres: f64,
    relief_metres: f64,
) -> Result<terrain::HeightField> {
    terrain::HeightField::generate(seed, cells, side_metres, relief_metres)
}

fn height_field_shade(
    this: &terrain::HeightField,
    light: terrain::ShadeLight,
    settings: &terrain::ShadeSettings,
) -> Result<terrain::ShadowMap> {
    terrain::HeightField::shade(this, light, settings)
}

fn height_field_sun_hours(
    this: &terrain::HeightField,
    place: terrain::Location,
    period: [terrain::Moment; 2],
    step_seconds: f64,
    settings: &terrain::ShadeSettings,
    progress: impl Fn(f64) + Sync,
) -> Result<terrain::SunHours> {
    terrain::HeightField::sun_hours(this, place, period, step_seconds, settings, progress)
}

fn height_field_on_grid(this: &terrain::HeightField, sun: Sun) -> Sun {
    terrain::HeightField::on_grid(this, sun)
}

fn type_location(it: &terrain::Location) -> &(impl Send + Sync + Clone + Copy + Debug + PartialEq) {
    let terrain::Location { latitude_degrees: _, longitude_degrees: _ } = it;
    let _: &f64 = &it.latitude_degrees;
    let _: &f64 = &it.longitude_degrees;
    it
}

fn type_method(it: &terrain::Method) -> &(impl Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq) {
    match it {
        terrain::Method::Sweep => {}
        terrain::Method::Trace => {}
        terrain::Method::Query => {}
        terrain::Method::QueryEachCell => {}
        _ => {}
    }
    it
}

fn type_moment(it: &terrain::Moment) -> &(impl Send + Sync + Clone + Copy + Debug + PartialEq + PartialOrd + FromStr) {
    let terrain::Moment { unix_seconds: _ } = it;
    let _: &f64 = &it.unix_seconds;
    it
}

fn type_shade_light(it: &terrain::ShadeLight) -> &(impl Send + Sync + Clone + Copy + Debug + PartialEq) {
    match it {
        terrain::ShadeLight::Sun(a) => is::<Sun>(a),
        terrain::ShadeLight::Point(a) => is::<DVec3>(a),
        _ => {}
    }
    it
}

fn type_shade_settings(it: &terrain::ShadeSettings) -> &(impl Send + Sync + Clone + Debug + Default) {
    let _: &terrain::Method = &it.method;
    let _: &bool = &it.curvature;
    let _: &Option<usize> = &it.threads;
    let _: &GpuUse = &it.gpu;
    it
}

fn type_shadow_map(it: &terrain::ShadowMap) -> &(impl Send + Sync + Clone + Debug + PartialEq) {
    it
}

const _: u8 = terrain::ShadowMap::SHADOW;
const _: u8 = terrain::ShadowMap::LIT;
const _: u8 = terrain::ShadowMap::NO_DATA;

fn shadow_map_cells(this: &terrain::ShadowMap) -> &[u8] {
    terrain::ShadowMap::cells(this)
}

fn shadow_map_gpu(this: &terrain::ShadowMap) -> &terrain::GpuReport {
    terrain::ShadowMap::gpu(this)
}

fn shadow_map_save(this: &terrain::ShadowMap, field: &terrain::HeightField, path: impl AsRef<Path>) -> Result<()> {
    terrain::ShadowMap::save(this, field, path)
}

fn type_sun_hours(it: &terrain::SunHours) -> &(impl Send + Sync + Clone + Debug + PartialEq) {
    it
}

fn sun_hours_cells(this: &terrain::SunHours) -> &[f32] {
    terrain::SunHours::cells(this)
}

fn sun_hours_daylight(this: &terrain::SunHours) -> f64 {
    terrain::SunHours::daylight(this)
}

fn sun_hours_gpu(this: &terrain::SunHours) -> &terrain::GpuReport {
    terrain::SunHours::gpu(this)
}

fn sun_hours_save(this: &terrain::SunHours, field: &terrain::HeightField, path: impl AsRef<Path>) -> Result<()> {
    terrain::SunHours::save(this, field, path)
}
