//! Every public item of the crate's root at commit 80bd7a5, with its type. If this does not compile, a release is broken.

use super::is;
use std::ffi::OsString;
use std::fmt::Debug;
use std::fmt::Display;
use std::hash::Hash;
use std::ops::AddAssign;
use std::path::Path;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use umbray::glam::DVec3;
use umbray::glam::Vec3;
use umbray::*;

fn type_accel(it: &Accel) -> &(impl Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq) {
    match it {
        Accel::Bvh => {}
        Accel::Kd => {}
        _ => {}
    }
    it
}

fn type_background(it: &Background) -> &(impl Send + Sync + Clone + Copy + Debug + PartialEq) {
    match it {
        Background::Color(a) => is::<Vec3>(a),
        Background::Transparent => {}
        _ => {}
    }
    it
}

fn type_blocker_cost(it: &BlockerCost) -> &(impl Send + Sync + Clone + Debug + serde::Serialize) {
    let _: &String = &it.name;
    let _: &u64 = &it.primitive_tests;
    let _: &u64 = &it.blocked;
    it
}

fn type_cost(
    it: &Cost,
) -> &(impl Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq + serde::Serialize + AddAssign) {
    let _: &u64 = &it.rays;
    let _: &u64 = &it.node_visits;
    let _: &u64 = &it.primitive_tests;
    it
}

fn cost_work(this: &Cost) -> u64 {
    Cost::work(this)
}

fn type_cull_level(it: &CullLevel) -> &(impl Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq + Hash) {
    match it {
        CullLevel::Part => {}
        CullLevel::Triangle => {}
        _ => {}
    }
    it
}

fn type_cull_settings(it: &CullSettings) -> &(impl Send + Sync + Clone + Debug + Default) {
    let _: &u32 = &it.grid;
    let _: &CullLevel = &it.level;
    let _: &bool = &it.opaque_glass;
    let _: &Vec<DVec3> = &it.viewpoints;
    let _: &f64 = &it.effort;
    let _: &GpuUse = &it.gpu;
    let _: &Option<usize> = &it.threads;
    it
}

fn cull_settings_check(this: &CullSettings) -> Result<()> {
    CullSettings::check(this)
}

fn type_error(it: &Error) -> &(impl Send + Sync + Debug + std::error::Error + Display) {
    match it {
        Error::Read { path, cause, .. } => {
            is::<PathBuf>(path);
            is::<std::io::Error>(cause);
        }
        Error::Write { path, cause, .. } => {
            is::<PathBuf>(path);
            is::<std::io::Error>(cause);
        }
        Error::Format { path, place, cause, .. } => {
            is::<PathBuf>(path);
            is::<Place>(place);
            is::<String>(cause);
        }
        Error::Scene(a) => is::<String>(a),
        Error::Setting(a) => is::<String>(a),
        Error::NotInScene(a) => is::<String>(a),
        Error::Gpu(a) => is::<String>(a),
        Error::Stopped => {}
        Error::Tool(a) => is::<String>(a),
        Error::Threads(a) => is::<String>(a),
        _ => {}
    }
    it
}

fn error_write(path: impl Into<PathBuf>, cause: std::io::Error) -> Error {
    Error::write(path, cause)
}

fn type_farm(it: &Farm) -> &(impl Send + Sync + Clone + Debug) {
    let _: &Vec<OsString> = &it.render;
    let _: &Vec<OsString> = &it.finish;
    let _: &Option<u32> = &it.chunk;
    let _: &Vec<OsString> = &it.sbatch_arguments;
    it
}

fn farm_new(render: Vec<OsString>, finish: Vec<OsString>) -> Farm {
    Farm::new(render, finish)
}

fn farm_scripts(this: &Farm, film: &Film) -> Result<Vec<Vec<u8>>> {
    Farm::scripts(this, film)
}

fn farm_submit(this: &Farm, film: &Film) -> Result<Option<Submission>> {
    Farm::submit(this, film)
}

fn type_film(it: &Film) -> &(impl Send + Sync + Clone + Debug) {
    it
}

fn film_new(renderer: &Renderer, frames: &FrameList, output: impl AsRef<Path>) -> Result<Film> {
    Film::new(renderer, frames, output)
}

fn film_pictures(this: &Film) -> &OutputPattern {
    Film::pictures(this)
}

fn film_missing(this: &Film) -> FrameList {
    Film::missing(this)
}

fn film_is_done(this: &Film) -> bool {
    Film::is_done(this)
}

fn film_render(
    this: &Film,
    renderer: &mut Renderer,
    frames: &FrameList,
    progress: impl Fn(Progress) + Sync,
) -> Result<()> {
    Film::render(this, renderer, frames, progress)
}

fn film_encode(this: &Film, progress: impl Fn(f64)) -> Result<()> {
    Film::encode(this, progress)
}

fn film_finish(this: &Film) -> Result<()> {
    Film::finish(this)
}

fn type_filter(it: &Filter) -> &(impl Send + Sync + Clone + Copy + Debug + PartialEq + Eq) {
    match it {
        Filter::Mipmap => {}
        Filter::Bilinear => {}
        _ => {}
    }
    it
}

fn type_frame_cost(it: &FrameCost) -> &(impl Send + Sync + Clone + Copy + Debug + serde::Serialize) {
    let _: &u32 = &it.frame;
    let _: &Cost = &it.off;
    let _: &Cost = &it.paper;
    let _: &Cost = &it.exact;
    let _: &u64 = &it.paper_wrong_pixels;
    it
}

fn type_frame_list(it: &FrameList) -> &(impl Send + Sync + Clone + Debug + PartialEq + Eq + Display + FromStr) {
    it
}

fn frame_list_first(count: u32) -> FrameList {
    FrameList::first(count)
}

fn frame_list_frames(this: &FrameList) -> &[u32] {
    FrameList::frames(this)
}

fn type_gpu_counts(
    it: &GpuCounts,
) -> &(impl Send + Sync + Clone + Debug + Default + PartialEq + Eq + serde::Serialize) {
    let _: &String = &it.adapter;
    let _: &u64 = &it.occlusion_queries;
    let _: &u64 = &it.objects;
    let _: &u64 = &it.objects_culled;
    let _: &u64 = &it.seeded_pixels;
    it
}

fn type_gpu_use(it: &GpuUse) -> &(impl Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq) {
    match it {
        GpuUse::Auto => {}
        GpuUse::On => {}
        GpuUse::Off => {}
        _ => {}
    }
    it
}

fn type_image_format(it: &ImageFormat) -> &(impl Send + Sync + Clone + Copy + Debug + PartialEq + Eq) {
    match it {
        ImageFormat::Png => {}
        ImageFormat::Jpeg => {}
        ImageFormat::Ppm => {}
        ImageFormat::Exr => {}
        _ => {}
    }
    it
}

fn image_format_of(path: &Path) -> Result<ImageFormat> {
    ImageFormat::of(path)
}

fn image_format_has_alpha(this: ImageFormat) -> bool {
    ImageFormat::has_alpha(this)
}

fn image_format_is_high_range(this: ImageFormat) -> bool {
    ImageFormat::is_high_range(this)
}

fn type_light_cost(it: &LightCost) -> &(impl Send + Sync + Clone + Debug + serde::Serialize) {
    let _: &String = &it.name;
    let _: &Cost = &it.cost;
    let _: &u64 = &it.culled;
    let _: &u64 = &it.blocked;
    let _: &f64 = &it.reach;
    it
}

fn type_lighting(it: &Lighting) -> &(impl Send + Sync + Clone + Debug + PartialEq + Eq) {
    match it {
        Lighting::Lit => {}
        Lighting::Away => {}
        Lighting::ShadowedBy(a) => is::<String>(a),
        _ => {}
    }
    it
}

fn type_load_options(it: &LoadOptions) -> &(impl Send + Sync + Clone + Debug + Default) {
    let _: &Option<f64> = &it.fps;
    let _: &Option<String> = &it.animation;
    let _: &Option<String> = &it.scene;
    let _: &bool = &it.z_up;
    let _: &Option<PathBuf> = &it.environment;
    let _: &RasterOptions = &it.raster;
    let _: &Option<f64> = &it.exaggeration;
    let _: &Option<f64> = &it.water;
    let _: &Option<PathBuf> = &it.drape;
    it
}

fn type_map_cost(it: &MapCost) -> &(impl Send + Sync + Clone + Copy + Debug + Default + serde::Serialize) {
    let _: &f64 = &it.seconds_per_frame;
    let _: &u64 = &it.wrong_pixels;
    it
}

const _: u8 = MapCost::TOLERANCE;

fn type_map_format(it: &MapFormat) -> &(impl Send + Sync + Clone + Copy + Debug + PartialEq + Eq) {
    match it {
        MapFormat::GeoTiff => {}
        MapFormat::Png => {}
        _ => {}
    }
    it
}

fn map_format_of(path: &Path) -> Result<MapFormat> {
    MapFormat::of(path)
}

fn type_mode_cost(it: &ModeCost) -> &(impl Send + Sync + Clone + Debug + serde::Serialize) {
    let _: &Stats = &it.stats;
    let _: &f64 = &it.seconds_per_frame;
    let _: &u64 = &it.wrong_pixels;
    it
}

fn type_object_cost(it: &ObjectCost) -> &(impl Send + Sync + Clone + Debug + serde::Serialize) {
    let _: &String = &it.name;
    let _: &Cost = &it.cost;
    it
}

fn type_occluders(it: &Occluders) -> &(impl Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq) {
    match it {
        Occluders::StandIns => {}
        Occluders::Boxes => {}
        _ => {}
    }
    it
}

fn type_output_pattern(it: &OutputPattern) -> &(impl Send + Sync + Clone + Debug) {
    it
}

fn output_pattern_new(path: impl Into<PathBuf>) -> Result<OutputPattern> {
    OutputPattern::new(path)
}

fn output_pattern_as_path(this: &OutputPattern) -> &Path {
    OutputPattern::as_path(this)
}

fn output_pattern_format(this: &OutputPattern) -> ImageFormat {
    OutputPattern::format(this)
}

fn output_pattern_is_numbered(this: &OutputPattern) -> bool {
    OutputPattern::is_numbered(this)
}

fn output_pattern_numbered(this: &OutputPattern) -> OutputPattern {
    OutputPattern::numbered(this)
}

fn output_pattern_path_of(this: &OutputPattern, frame: u32) -> PathBuf {
    OutputPattern::path_of(this, frame)
}

fn type_overlay(it: &Overlay) -> &(impl Send + Sync + Clone + Copy + Debug + PartialEq + Eq) {
    match it {
        Overlay::Cost => {}
        Overlay::States => {}
        Overlay::TerrainLevels => {}
        Overlay::Hidden => {}
        _ => {}
    }
    it
}

fn type_pass(it: &Pass) -> &(impl Send + Sync + Clone + Copy + Debug + PartialEq + Eq) {
    match it {
        Pass::Color => {}
        Pass::Depth => {}
        Pass::Normal => {}
        Pass::Id => {}
        Pass::Shadow => {}
        _ => {}
    }
    it
}

fn type_pick(it: &Pick) -> &(impl Send + Sync + Clone + Debug + PartialEq) {
    let _: &String = &it.object;
    let _: &DVec3 = &it.point;
    let _: &Vec<(String, Lighting)> = &it.lamps;
    it
}

fn type_picture(it: &Picture) -> &(impl Send + Sync + Clone + Debug + PartialEq) {
    it
}

fn picture_width(this: &Picture) -> u32 {
    Picture::width(this)
}

fn picture_height(this: &Picture) -> u32 {
    Picture::height(this)
}

fn picture_pixels(this: &Picture) -> &[[f32; 4]] {
    Picture::pixels(this)
}

fn picture_to_rgb8(this: &Picture) -> Vec<u8> {
    Picture::to_rgb8(this)
}

fn picture_to_rgba8(this: &Picture) -> Vec<u8> {
    Picture::to_rgba8(this)
}

fn type_place(it: &Place) -> &(impl Send + Sync + Clone + Debug + PartialEq + Eq + Display) {
    match it {
        Place::Whole => {}
        Place::Line(a) => is::<usize>(a),
        Place::Element(a) => is::<String>(a),
        _ => {}
    }
    it
}

fn type_primary(it: &Primary) -> &(impl Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq) {
    match it {
        Primary::Auto => {}
        Primary::Trace => {}
        Primary::Raster => {}
        _ => {}
    }
    it
}

fn type_profile(it: &Profile) -> &(impl Send + Sync + Clone + Debug + serde::Serialize + Display) {
    let _: &&'static str = &it.mode;
    let _: &[u32; 2] = &it.size;
    let _: &Vec<String> = &it.advice;
    let _: &ModeCost = &it.off;
    let _: &ModeCost = &it.paper;
    let _: &ModeCost = &it.exact;
    let _: &Option<MapCost> = &it.maps;
    let _: &Vec<LightCost> = &it.lights;
    let _: &Vec<ObjectCost> = &it.receivers;
    let _: &Vec<BlockerCost> = &it.blockers;
    let _: &Vec<Cost> = &it.generations;
    let _: &Cost = &it.moving;
    let _: &Vec<FrameCost> = &it.frames;
    it
}

fn profile_to_html(this: &Profile, title: &str) -> String {
    Profile::to_html(this, title)
}

fn profile_chosen(this: &Profile) -> &ModeCost {
    Profile::chosen(this)
}

fn type_progress(it: &Progress) -> &(impl Send + Sync + Clone + Copy + Debug) {
    let _: &u32 = &it.frame;
    let _: &f64 = &it.share;
    it
}

fn type_raster_options(it: &RasterOptions) -> &(impl Send + Sync + Clone + Copy + Debug + Default + PartialEq) {
    let _: &Option<f64> = &it.cell_metres;
    let _: &Option<f64> = &it.z_scale;
    let _: &Option<[usize; 4]> = &it.window;
    let _: &Option<usize> = &it.downsample;
    it
}

fn type_ray_counts(
    it: &RayCounts,
) -> &(impl Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq + serde::Serialize + AddAssign) {
    let _: &u64 = &it.eye;
    let _: &u64 = &it.eye_hits;
    let _: &u64 = &it.reflect;
    let _: &u64 = &it.refract;
    let _: &u64 = &it.shadow;
    let _: &u64 = &it.shadow_blocked;
    let _: &u64 = &it.shadow_dimmed;
    it
}

fn type_removal(it: &Removal) -> &(impl Send + Sync) {
    it
}

fn removal_model(this: &Removal) -> &Scene {
    Removal::model(this)
}

fn removal_counts(this: &Removal) -> &RemovalCounts {
    Removal::counts(this)
}

fn removal_removed_parts(this: &Removal) -> &[(String, u64)] {
    Removal::removed_parts(this)
}

fn removal_removed_triangles(this: &Removal) -> impl Iterator<Item = bool> {
    Removal::removed_triangles(this)
}

fn removal_save(this: &Removal, path: impl AsRef<Path>) -> Result<()> {
    Removal::save(this, path)
}

fn removal_save_removed(this: &Removal, path: impl AsRef<Path>) -> Result<()> {
    Removal::save_removed(this, path)
}

fn removal_ghost(this: &Removal) -> Result<Scene> {
    Removal::ghost(this)
}

fn type_removal_counts(
    it: &RemovalCounts,
) -> &(impl Send + Sync + Clone + Debug + Default + PartialEq + serde::Serialize) {
    let _: &f64 = &it.seconds;
    let _: &u64 = &it.triangles;
    let _: &u64 = &it.triangles_removed;
    let _: &u64 = &it.parts;
    let _: &u64 = &it.parts_removed;
    let _: &Option<GpuCounts> = &it.gpu;
    it
}

fn type_renderer(it: &Renderer) -> &(impl Send + Sync) {
    it
}

fn renderer_render_to_files(
    this: &mut Renderer,
    frames: &FrameList,
    output: &OutputPattern,
    progress: impl Fn(Progress) + Sync,
) -> Result<()> {
    Renderer::render_to_files(this, frames, output, progress)
}

fn renderer_new(scene: impl Into<Arc<Scene>>, settings: &Settings) -> Result<Renderer> {
    Renderer::new(scene, settings)
}

fn renderer_scene(this: &Renderer) -> &Scene {
    Renderer::scene(this)
}

fn renderer_size(this: &Renderer) -> [u32; 2] {
    Renderer::size(this)
}

fn renderer_frames(this: &Renderer) -> u32 {
    Renderer::frames(this)
}

fn renderer_exposure_stops(this: &Renderer) -> f32 {
    Renderer::exposure_stops(this)
}

fn renderer_stats(this: &Renderer) -> &Stats {
    Renderer::stats(this)
}

fn renderer_warnings(this: &Renderer) -> Vec<String> {
    Renderer::warnings(this)
}

fn renderer_stop(this: &Renderer) -> Stop {
    Renderer::stop(this)
}

fn renderer_hidden_objects(this: &Renderer) -> impl Iterator<Item = u32> {
    Renderer::hidden_objects(this)
}

fn renderer_adjust(this: &mut Renderer, settings: &Settings) -> Result<()> {
    Renderer::adjust(this, settings)
}

fn renderer_render(this: &mut Renderer, frame: u32) -> Result<Picture> {
    Renderer::render(this, frame)
}

fn renderer_render_at(this: &mut Renderer, time: f64) -> Result<Picture> {
    Renderer::render_at(this, time)
}

fn renderer_viewpoint(this: &mut Renderer, frame: u32) -> Result<Viewpoint> {
    Renderer::viewpoint(this, frame)
}

fn renderer_pick(this: &mut Renderer, frame: u32, pixel: [f64; 2]) -> Result<Option<Pick>> {
    Renderer::pick(this, frame, pixel)
}

fn renderer_inspect(this: &mut Renderer, frame: u32, overlay: Overlay) -> Result<Picture> {
    Renderer::inspect(this, frame, overlay)
}

fn renderer_profile(this: &mut Renderer, frames: &FrameList, progress: impl Fn(Progress) + Sync) -> Result<Profile> {
    Renderer::profile(this, frames, progress)
}

fn renderer_profile_at(this: &mut Renderer, time: f64) -> Result<Profile> {
    Renderer::profile_at(this, time)
}

const _: fn(Result<u8>) -> std::result::Result<u8, Error> = |same| same;
const _: fn(Scene) -> scene::Scene = |same| same;

fn type_scene(it: &Scene) -> &(impl Send + Sync + Clone + Debug + Default) {
    let _: &scene::Timeline = &it.timeline;
    let _: &scene::Environment = &it.environment;
    let _: &Option<scene::Panorama> = &it.panorama;
    let _: &bool = &it.studio;
    let _: &scene::Tone = &it.tone;
    let _: &Option<[DVec3; 2]> = &it.shadow_plane;
    let _: &scene::Encoding = &it.encoding;
    let _: &Option<f32> = &it.exposure_stops;
    let _: &DVec3 = &it.up;
    let _: &bool = &it.default_lights;
    let _: &Option<[u32; 2]> = &it.size;
    let _: &Option<u32> = &it.samples;
    let _: &Option<u32> = &it.depth;
    it
}

fn scene_bounds(this: &Scene) -> Option<[DVec3; 2]> {
    Scene::bounds(this)
}

fn scene_summary(this: &Scene) -> scene::Summary {
    Scene::summary(this)
}

fn scene_height_field(this: &Scene) -> Option<&terrain::HeightField> {
    Scene::height_field(this)
}

fn scene_add_terrain(
    this: &mut Scene,
    parent: Option<scene::NodeId>,
    name: &str,
    terrain: Arc<scene::Terrain>,
    look: &scene::Look,
) -> Result<scene::NodeId> {
    Scene::add_terrain(this, parent, name, terrain, look)
}

fn scene_new() -> Scene {
    Scene::new()
}

fn scene_add(this: &mut Scene, parent: Option<scene::NodeId>, node: scene::Node) -> Result<scene::NodeId> {
    Scene::add(this, parent, node)
}

fn scene_graft(
    this: &mut Scene,
    parent: Option<scene::NodeId>,
    model: &Scene,
    edit: impl FnMut(&mut scene::Node),
) -> Result<()> {
    Scene::graft(this, parent, model, edit)
}

fn scene_nodes(this: &Scene) -> &[scene::Node] {
    Scene::nodes(this)
}

fn scene_find(this: &Scene, name: &str) -> Option<scene::NodeId> {
    Scene::find(this, name)
}

fn scene_cameras(this: &Scene) -> impl Iterator<Item = (scene::NodeId, &scene::Camera, String)> {
    Scene::cameras(this)
}

fn scene_warnings(this: &Scene) -> &[String] {
    Scene::warnings(this)
}

fn scene_notes(this: &Scene) -> impl Iterator<Item = &str> {
    Scene::notes(this)
}

fn scene_sources(this: &Scene) -> impl Iterator<Item = &Path> {
    Scene::sources(this)
}

fn type_settings(it: &Settings) -> &(impl Send + Sync + Clone + Debug + Default) {
    let _: &Option<[u32; 2]> = &it.size;
    let _: &Option<u32> = &it.samples;
    let _: &Option<u32> = &it.depth;
    let _: &f32 = &it.cutoff;
    let _: &Filter = &it.filter;
    let _: &Pass = &it.pass;
    let _: &Option<Background> = &it.background;
    let _: &bool = &it.high_range;
    let _: &Option<f32> = &it.exposure_stops;
    let _: &Option<String> = &it.camera;
    let _: &Option<DVec3> = &it.eye;
    let _: &Option<DVec3> = &it.target;
    let _: &Option<f64> = &it.fov_degrees;
    let _: &Option<u32> = &it.orbit;
    let _: &Option<Sun> = &it.sun;
    let _: &f64 = &it.light_size_degrees;
    let _: &bool = &it.ambient_occlusion;
    let _: &Option<f64> = &it.occlusion_distance;
    let _: &u32 = &it.soft_samples;
    let _: &Option<bool> = &it.ground;
    let _: &f64 = &it.lod_error_pixels;
    let _: &ShadowMethod = &it.shadows;
    let _: &u32 = &it.shadow_map_size;
    let _: &u32 = &it.shadow_map_filter;
    let _: &f32 = &it.shadow_map_bias;
    let _: &TerrainShadows = &it.terrain_shadows;
    let _: &GpuUse = &it.gpu;
    let _: &Primary = &it.primary;
    let _: &Occluders = &it.occluders;
    let _: &Option<usize> = &it.threads;
    let _: &SimdPath = &it.simd;
    let _: &Accel = &it.accel;
    let _: &ShadowCull = &it.shadow_cull;
    let _: &usize = &it.shadow_memory;
    let _: &f32 = &it.shadow_eagerness;
    it
}

fn settings_check(this: &Settings) -> Result<()> {
    Settings::check(this)
}

fn type_shadow_counts(
    it: &ShadowCounts,
) -> &(impl Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq + serde::Serialize) {
    let _: &u64 = &it.culled;
    let _: &Option<u64> = &it.node_visits;
    let _: &Option<u64> = &it.primitive_tests;
    let _: &u64 = &it.proof_node_visits;
    let _: &u64 = &it.proof_primitive_tests;
    let _: &u64 = &it.proof_bytes;
    let _: &u64 = &it.edge_tests;
    it
}

fn type_shadow_cull(it: &ShadowCull) -> &(impl Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq) {
    match it {
        ShadowCull::Exact => {}
        ShadowCull::Paper => {}
        ShadowCull::Off => {}
        _ => {}
    }
    it
}

fn type_shadow_method(it: &ShadowMethod) -> &(impl Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq) {
    match it {
        ShadowMethod::Trace => {}
        ShadowMethod::Map => {}
        ShadowMethod::ViewMap => {}
        _ => {}
    }
    it
}

fn type_simd_path(it: &SimdPath) -> &(impl Send + Sync + Clone + Copy + Debug + Display) {
    it
}

fn simd_path_available() -> Vec<SimdPath> {
    SimdPath::available()
}

fn simd_path_best() -> SimdPath {
    SimdPath::best()
}

fn simd_path_name(this: SimdPath) -> &'static str {
    SimdPath::name(this)
}

fn type_stats(it: &Stats) -> &(impl Send + Sync + Clone + Debug + Default + serde::Serialize) {
    let _: &u64 = &it.frames;
    let _: &u64 = &it.triangles;
    let _: &f64 = &it.seconds;
    let _: &RayCounts = &it.rays;
    let _: &ShadowCounts = &it.shadow;
    let _: &Option<TerrainCounts> = &it.terrain;
    let _: &u64 = &it.eye_node_visits;
    let _: &Option<GpuCounts> = &it.gpu;
    it
}

fn type_stop(it: &Stop) -> &(impl Send + Sync + Clone + Debug + Default) {
    it
}

fn stop_set(this: &Stop, is_asked: bool) {
    Stop::set(this, is_asked)
}

fn stop_is_asked(this: &Stop) -> bool {
    Stop::is_asked(this)
}

const _: fn(Stop) -> Arc<AtomicBool> = Into::into;

fn type_submission(it: &Submission) -> &(impl Send + Sync + Clone + Debug) {
    let _: &Option<(u64, Vec<FrameList>)> = &it.array;
    let _: &u64 = &it.last_job;
    let _: &PathBuf = &it.logs;
    it
}

fn submission_wait(this: &Submission, film: &Film, progress: impl Fn(f64)) -> Result<()> {
    Submission::wait(this, film, progress)
}

const _: fn(Sun) -> terrain::Sun = |same| same;

fn type_sun(it: &Sun) -> &(impl Send + Sync + Clone + Copy + Debug + PartialEq) {
    let Sun { azimuth_degrees: _, elevation_degrees: _ } = it;
    let _: &f64 = &it.azimuth_degrees;
    let _: &f64 = &it.elevation_degrees;
    it
}

fn sun_at(moment: terrain::Moment, place: terrain::Location) -> Result<Sun> {
    Sun::at(moment, place)
}

fn sun_direction(this: Sun) -> DVec3 {
    Sun::direction(this)
}

fn type_terrain_counts(
    it: &TerrainCounts,
) -> &(impl Send + Sync + Clone + Copy + Debug + Default + PartialEq + serde::Serialize) {
    let _: &u64 = &it.blocks;
    let _: &u64 = &it.triangles;
    let _: &f64 = &it.seconds;
    it
}

fn type_terrain_shadows(it: &TerrainShadows) -> &(impl Send + Sync + Clone + Copy + Debug + Default + PartialEq + Eq) {
    match it {
        TerrainShadows::Trace => {}
        TerrainShadows::Query => {}
        _ => {}
    }
    it
}

fn type_video_format(it: &VideoFormat) -> &(impl Send + Sync + Clone + Copy + Debug + PartialEq + Eq) {
    match it {
        VideoFormat::Mp4 => {}
        VideoFormat::Webm => {}
        VideoFormat::Gif => {}
        VideoFormat::Apng => {}
        _ => {}
    }
    it
}

fn video_format_of(path: &Path) -> Option<VideoFormat> {
    VideoFormat::of(path)
}

fn video_format_has_alpha(this: VideoFormat) -> bool {
    VideoFormat::has_alpha(this)
}

fn type_viewpoint(it: &Viewpoint) -> &(impl Send + Sync + Clone + Copy + Debug + PartialEq) {
    let _: &DVec3 = &it.eye;
    let _: &DVec3 = &it.target;
    let _: &Option<f64> = &it.fov_degrees;
    it
}

fn call_check_writable<'a>(
    paths: impl IntoIterator<Item = PathBuf>,
    inputs: impl IntoIterator<Item = &'a Path>,
) -> Result<()> {
    umbray::check_writable(paths, inputs)
}

fn call_cull(path: impl AsRef<Path>, settings: &CullSettings) -> Result<Removal> {
    umbray::cull(path, settings)
}

fn call_gpu_adapter() -> Option<String> {
    umbray::gpu_adapter()
}

const _: f64 = limits::COORDINATE;
const _: u32 = limits::DEPTH;
const _: usize = limits::ENTITIES;
const _: u64 = limits::FILE_BYTES;
const _: u32 = limits::FRAMES;
const _: u32 = limits::GRID;
const _: u64 = limits::IMAGE_PIXELS;
const _: u32 = limits::IMAGE_SIDE;
const _: usize = limits::INCLUDE_DEPTH;
const _: usize = limits::LIGHTS;
const _: usize = limits::MESH_ELEMENTS;
const _: usize = limits::NESTING;
const _: usize = limits::NODES;
const _: usize = limits::POLYGON_CORNERS;
const _: usize = limits::RASTER_CELLS;
const _: u32 = limits::SAMPLES;
const _: u32 = limits::SHADOW_MAP_SIDE;
const _: u32 = limits::SUN_STEPS;
const _: usize = limits::THREADS;

fn call_load(path: impl AsRef<Path>) -> Result<Scene> {
    umbray::load(path)
}

fn call_load_heights(path: impl AsRef<Path>, options: &RasterOptions) -> Result<terrain::HeightField> {
    umbray::load_heights(path, options)
}

fn call_load_with(path: impl AsRef<Path>, options: &LoadOptions) -> Result<Scene> {
    umbray::load_with(path, options)
}

fn call_save(picture: &Picture, path: impl AsRef<Path>) -> Result<()> {
    umbray::save(picture, path)
}

fn call_write_atomically(path: impl AsRef<Path>, bytes: &[u8]) -> Result<()> {
    umbray::write_atomically(path, bytes)
}
