//! Every public item of `umbray::scene` at commit 80bd7a5, with its type. If this does not compile, a release is broken.

use super::is;
use std::fmt::Debug;
use std::hash::Hash;
use std::sync::Arc;
use umbray::glam::Affine2;
use umbray::glam::DAffine3;
use umbray::glam::DQuat;
use umbray::glam::DVec3;
use umbray::glam::Vec2;
use umbray::glam::Vec3;
use umbray::glam::Vec4;
use umbray::*;

fn type_alpha_mode(it: &scene::AlphaMode) -> &(impl Send + Sync + Clone + Copy + Debug + PartialEq) {
    match it {
        scene::AlphaMode::Opaque => {}
        scene::AlphaMode::Mask(a) => is::<f32>(a),
        scene::AlphaMode::Blend => {}
        _ => {}
    }
    it
}

fn type_camera(it: &scene::Camera) -> &(impl Send + Sync + Clone + Debug) {
    let _: &Option<String> = &it.name;
    let _: &scene::Projection = &it.projection;
    let _: &f64 = &it.near;
    let _: &bool = &it.spans_pixel_centers;
    let _: &Option<f64> = &it.aspect;
    it
}

const _: f64 = scene::Camera::DEFAULT_FOV_DEGREES;

fn camera_new(projection: scene::Projection) -> scene::Camera {
    scene::Camera::new(projection)
}

fn type_encoding(it: &scene::Encoding) -> &(impl Send + Sync + Clone + Copy + Debug + PartialEq + Eq) {
    match it {
        scene::Encoding::Srgb => {}
        scene::Encoding::Raw => {}
        _ => {}
    }
    it
}

fn type_environment(it: &scene::Environment) -> &(impl Send + Sync + Clone + Copy + Debug + PartialEq + Default) {
    let _: &scene::Gradient = &it.sky;
    let _: &scene::Gradient = &it.ambient;
    let _: &Option<Vec3> = &it.backdrop;
    let _: &Option<f64> = &it.haze_distance;
    it
}

fn type_gradient(it: &scene::Gradient) -> &(impl Send + Sync + Clone + Copy + Debug + PartialEq) {
    let scene::Gradient { zenith: _, horizon: _, ground: _ } = it;
    let _: &Vec3 = &it.zenith;
    let _: &Vec3 = &it.horizon;
    let _: &Vec3 = &it.ground;
    it
}

fn gradient_flat(color: Vec3) -> scene::Gradient {
    scene::Gradient::flat(color)
}

fn gradient_diffused(this: &scene::Gradient, strength: f32) -> scene::Gradient {
    scene::Gradient::diffused(this, strength)
}

fn type_interpolation(it: &scene::Interpolation) -> &(impl Send + Sync + Clone + Copy + Debug + PartialEq + Eq) {
    match it {
        scene::Interpolation::Step => {}
        scene::Interpolation::Linear => {}
        scene::Interpolation::Smooth => {}
        _ => {}
    }
    it
}

fn trait_keyable<T: scene::Keyable>() {}

const _: [fn(); 3] = [trait_keyable::<f64>, trait_keyable::<DVec3>, trait_keyable::<Vec3>];

fn type_light(it: &scene::Light) -> &(impl Send + Sync + Clone + Debug) {
    let _: &scene::LightKind = &it.kind;
    let _: &scene::Track<Vec3> = &it.color;
    let _: &scene::Track<f64> = &it.intensity;
    let _: &bool = &it.falls_off;
    let _: &Option<f64> = &it.range;
    let _: &f64 = &it.radius;
    it
}

fn light_new(kind: scene::LightKind) -> scene::Light {
    scene::Light::new(kind)
}

fn type_light_kind(it: &scene::LightKind) -> &(impl Send + Sync + Clone + Debug) {
    match it {
        scene::LightKind::Point => {}
        scene::LightKind::Spot { outer_degrees, softness } => {
            is::<scene::Track<f64>>(outer_degrees);
            is::<f64>(softness);
        }
        scene::LightKind::Directional => {}
        _ => {}
    }
    it
}

fn type_look(it: &scene::Look) -> &(impl Send + Sync + Clone + Debug + Default) {
    let _: &f64 = &it.exaggeration;
    let _: &Vec<(f64, Vec3)> = &it.ramp;
    let _: &Vec3 = &it.rock;
    let _: &Option<scene::Texture> = &it.drape;
    let _: &Option<Arc<scene::Material>> = &it.material;
    let _: &Option<f64> = &it.water;
    it
}

fn type_maps(it: &scene::Maps) -> &(impl Send + Sync + Clone + Debug + Default) {
    let _: &Option<scene::Texture> = &it.metallic_roughness;
    let _: &Option<scene::Texture> = &it.glossiness;
    let _: &Option<scene::Texture> = &it.normal;
    let _: &f32 = &it.normal_scale;
    let _: &Option<scene::Texture> = &it.occlusion;
    let _: &f32 = &it.occlusion_strength;
    let _: &Option<scene::Texture> = &it.emissive;
    let _: &Option<scene::Texture> = &it.transmission;
    let _: &Option<scene::Texture> = &it.specular;
    let _: &Option<scene::Texture> = &it.specular_color;
    let _: &Option<scene::Texture> = &it.clearcoat;
    let _: &Option<scene::Texture> = &it.clearcoat_roughness;
    let _: &Option<scene::Texture> = &it.clearcoat_normal;
    let _: &f32 = &it.clearcoat_normal_scale;
    it
}

fn type_material(it: &scene::Material) -> &(impl Send + Sync + Clone + Debug + Default) {
    match it {
        scene::Material::Phong(a) => is::<scene::Phong>(a),
        scene::Material::Pbr(a) => is::<scene::Pbr>(a),
        _ => {}
    }
    it
}

fn type_mesh(it: &scene::Mesh) -> &(impl Send + Sync + Clone + Debug) {
    it
}

fn mesh_new(positions: Vec<Vec3>, triangles: Vec<[u32; 3]>) -> Result<scene::Mesh> {
    scene::Mesh::new(positions, triangles)
}

fn mesh_with_normals(this: scene::Mesh, normals: Vec<Vec3>) -> Result<scene::Mesh> {
    scene::Mesh::with_normals(this, normals)
}

fn mesh_smoothed(this: scene::Mesh) -> scene::Mesh {
    scene::Mesh::smoothed(this)
}

fn mesh_with_uvs(this: scene::Mesh, uvs: Vec<Vec2>) -> Result<scene::Mesh> {
    scene::Mesh::with_uvs(this, uvs)
}

fn mesh_with_second_uvs(this: scene::Mesh, second_uvs: Vec<Vec2>) -> Result<scene::Mesh> {
    scene::Mesh::with_second_uvs(this, second_uvs)
}

fn mesh_with_colors(this: scene::Mesh, colors: Vec<Vec4>) -> Result<scene::Mesh> {
    scene::Mesh::with_colors(this, colors)
}

fn mesh_with_shape(this: scene::Mesh, positions: Vec<Vec3>) -> Result<scene::Mesh> {
    scene::Mesh::with_shape(this, positions)
}

fn mesh_with_blend(this: scene::Mesh, blend: scene::Track<f64>) -> scene::Mesh {
    scene::Mesh::with_blend(this, blend)
}

fn mesh_triangles(this: &scene::Mesh) -> &[[u32; 3]] {
    scene::Mesh::triangles(this)
}

fn mesh_deforms(this: &scene::Mesh) -> bool {
    scene::Mesh::deforms(this)
}

fn mesh_positions_at(this: &scene::Mesh, time: f64) -> Vec<Vec3> {
    scene::Mesh::positions_at(this, time)
}

fn type_node(it: &scene::Node) -> &(impl Send + Sync + Clone + Debug) {
    let _: &String = &it.name;
    let _: &scene::Transform = &it.transform;
    let _: &scene::Track<bool> = &it.visible;
    let _: &Vec<scene::Object> = &it.objects;
    let _: &Option<scene::Light> = &it.light;
    let _: &Option<scene::Camera> = &it.camera;
    it
}

fn node_new(name: impl Into<String>) -> scene::Node {
    scene::Node::new(name)
}

fn node_parent(this: &scene::Node) -> Option<scene::NodeId> {
    scene::Node::parent(this)
}

fn node_is_animated(this: &scene::Node) -> bool {
    scene::Node::is_animated(this)
}

fn type_node_id(it: &scene::NodeId) -> &(impl Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash) {
    it
}

fn node_id_index(this: scene::NodeId) -> usize {
    scene::NodeId::index(this)
}

fn type_object(it: &scene::Object) -> &(impl Send + Sync + Clone + Debug) {
    let _: &scene::Shape = &it.shape;
    let _: &Arc<scene::Material> = &it.material;
    it
}

fn object_new(shape: scene::Shape, material: Arc<scene::Material>) -> scene::Object {
    scene::Object::new(shape, material)
}

fn type_panorama(it: &scene::Panorama) -> &(impl Send + Sync + Clone + Debug) {
    let _: &f32 = &it.strength;
    let _: &f64 = &it.turn_degrees;
    it
}

fn panorama_new(width: u32, height: u32, pixels: &[[f32; 3]]) -> Result<scene::Panorama> {
    scene::Panorama::new(width, height, pixels)
}

fn type_pbr(it: &scene::Pbr) -> &(impl Send + Sync + Clone + Debug + Default) {
    let _: &Vec3 = &it.color;
    let _: &Option<scene::Texture> = &it.texture;
    let _: &f32 = &it.metallic;
    let _: &f32 = &it.roughness;
    let _: &f32 = &it.transmission;
    let _: &f32 = &it.ior;
    let _: &bool = &it.thin;
    let _: &Vec3 = &it.emissive;
    let _: &f32 = &it.alpha;
    let _: &scene::AlphaMode = &it.alpha_mode;
    let _: &bool = &it.double_sided;
    let _: &bool = &it.unlit;
    let _: &f32 = &it.specular;
    let _: &Vec3 = &it.specular_color;
    let _: &f32 = &it.clearcoat;
    let _: &f32 = &it.clearcoat_roughness;
    let _: &Vec3 = &it.attenuation_color;
    let _: &f32 = &it.attenuation_distance;
    let _: &f32 = &it.thickness;
    let _: &Box<scene::Maps> = &it.maps;
    it
}

fn type_phong(it: &scene::Phong) -> &(impl Send + Sync + Clone + Debug + Default) {
    let _: &Vec3 = &it.ambient;
    let _: &Vec3 = &it.diffuse;
    let _: &Vec3 = &it.specular;
    let _: &f32 = &it.shine;
    let _: &f32 = &it.transmit;
    let _: &f32 = &it.ior;
    let _: &Option<scene::Texture> = &it.texture;
    it
}

fn type_pose(it: &scene::Pose) -> &(impl Send + Sync + Clone + Debug) {
    it
}

fn pose_new(scene: &Scene, time: f64) -> scene::Pose {
    scene::Pose::new(scene, time)
}

fn pose_world_from_node(this: &scene::Pose, node: scene::NodeId) -> DAffine3 {
    scene::Pose::world_from_node(this, node)
}

fn pose_is_visible(this: &scene::Pose, node: scene::NodeId) -> bool {
    scene::Pose::is_visible(this, node)
}

fn type_projection(it: &scene::Projection) -> &(impl Send + Sync + Clone + Debug) {
    match it {
        scene::Projection::Perspective { fov_degrees } => is::<scene::Track<f64>>(fov_degrees),
        scene::Projection::Orthographic { height } => is::<scene::Track<f64>>(height),
        _ => {}
    }
    it
}

fn type_rotation(it: &scene::Rotation) -> &(impl Send + Sync + Clone + Debug) {
    match it {
        scene::Rotation::Quaternion(a) => is::<scene::Track<DQuat>>(a),
        scene::Rotation::EulerDegrees(a) => is::<scene::Track<DVec3>>(a),
        scene::Rotation::LookAt { target, up } => {
            is::<scene::Track<DVec3>>(target);
            is::<DVec3>(up);
        }
        _ => {}
    }
    it
}

fn type_shape(it: &scene::Shape) -> &(impl Send + Sync + Clone + Debug) {
    match it {
        scene::Shape::Mesh(a) => is::<Arc<scene::Mesh>>(a),
        scene::Shape::Terrain(a) => is::<Arc<scene::Terrain>>(a),
        scene::Shape::Sphere { center, radius } => {
            is::<DVec3>(center);
            is::<f64>(radius);
        }
        scene::Shape::Cone { ends, radii, capped } => {
            is::<[DVec3; 2]>(ends);
            is::<[f64; 2]>(radii);
            is::<bool>(capped);
        }
        _ => {}
    }
    it
}

fn type_summary(
    it: &scene::Summary,
) -> &(impl Send + Sync + Clone + Debug + Default + PartialEq + Eq + serde::Serialize) {
    let _: &u64 = &it.nodes;
    let _: &u64 = &it.objects;
    let _: &u64 = &it.meshes;
    let _: &u64 = &it.triangles;
    let _: &u64 = &it.moving_triangles;
    let _: &u64 = &it.spheres;
    let _: &u64 = &it.cones;
    let _: &u64 = &it.terrain_cells;
    let _: &u64 = &it.materials;
    let _: &u64 = &it.textures;
    let _: &u64 = &it.lights;
    let _: &Vec<String> = &it.cameras;
    let _: &Vec<String> = &it.animations;
    it
}

fn type_terrain(it: &scene::Terrain) -> &(impl Send + Sync + Debug) {
    it
}

fn terrain_new(field: impl Into<Arc<terrain::HeightField>>) -> Result<scene::Terrain> {
    scene::Terrain::new(field)
}

fn terrain_field(this: &scene::Terrain) -> &terrain::HeightField {
    scene::Terrain::field(this)
}

fn type_texture(it: &scene::Texture) -> &(impl Send + Sync + Clone + Debug) {
    let _: &[scene::Wrap; 2] = &it.wrap;
    let _: &Vec2 = &it.repeat;
    let _: &Affine2 = &it.transform;
    let _: &bool = &it.second_uvs;
    let _: &bool = &it.blocky;
    it
}

fn texture_new(width: u32, height: u32, rgba: &[u8], encoding: scene::Encoding) -> Result<scene::Texture> {
    scene::Texture::new(width, height, rgba, encoding)
}

fn type_timeline(it: &scene::Timeline) -> &(impl Send + Sync + Clone + Copy + Debug + PartialEq) {
    it
}

const _: f64 = scene::Timeline::DEFAULT_FPS;

fn timeline_still() -> scene::Timeline {
    scene::Timeline::still()
}

fn timeline_at_rate(frames: u64, fps: f64) -> Result<scene::Timeline> {
    scene::Timeline::at_rate(frames, fps)
}

fn timeline_spanning(start: f64, end: f64, frames: u64) -> Result<scene::Timeline> {
    scene::Timeline::spanning(start, end, frames)
}

fn timeline_frames(this: &scene::Timeline) -> u32 {
    scene::Timeline::frames(this)
}

fn timeline_fps(this: &scene::Timeline) -> f64 {
    scene::Timeline::fps(this)
}

fn timeline_time_of(this: &scene::Timeline, frame: u32) -> f64 {
    scene::Timeline::time_of(this, frame)
}

fn type_tone(it: &scene::Tone) -> &(impl Send + Sync + Clone + Copy + Debug + PartialEq + Eq) {
    match it {
        scene::Tone::Neutral => {}
        scene::Tone::Shoulder => {}
        _ => {}
    }
    it
}

fn type_track(it: &scene::Track<f64>) -> &(impl Send + Sync + Clone + Debug + Default + From<f64>) {
    it
}

fn track_keyed<T: scene::Keyable>(keys: &[(f64, T)], interpolation: scene::Interpolation) -> Result<scene::Track<T>> {
    scene::Track::keyed(keys, interpolation)
}

fn track_looping<T: scene::Keyable>(keys: &[(f64, T)], interpolation: scene::Interpolation) -> Result<scene::Track<T>> {
    scene::Track::looping(keys, interpolation)
}

fn track_at<T: scene::Keyable>(this: &scene::Track<T>, time: f64) -> T {
    scene::Track::at(this, time)
}

fn track_is_constant<T: scene::Keyable>(this: &scene::Track<T>) -> bool {
    scene::Track::is_constant(this)
}

fn type_transform(it: &scene::Transform) -> &(impl Send + Sync + Clone + Debug + Default) {
    let _: &scene::Track<DVec3> = &it.translation;
    let _: &scene::Rotation = &it.rotation;
    let _: &scene::Track<DVec3> = &it.scale;
    let _: &Option<Box<DAffine3>> = &it.matrix;
    it
}

fn transform_parent_from_node(this: &scene::Transform, time: f64) -> DAffine3 {
    scene::Transform::parent_from_node(this, time)
}

fn transform_is_constant(this: &scene::Transform) -> bool {
    scene::Transform::is_constant(this)
}

fn type_wrap(it: &scene::Wrap) -> &(impl Send + Sync + Clone + Copy + Debug + PartialEq + Eq) {
    match it {
        scene::Wrap::Repeat => {}
        scene::Wrap::Mirror => {}
        scene::Wrap::Clamp => {}
        _ => {}
    }
    it
}
