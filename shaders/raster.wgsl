// Triangles into a Z-buffer, with or without their ids. A greater depth is nearer.

struct Draw {
    clip_from_mesh: mat4x4f,
    first_vertex: u32,
    first_triangle: u32,
    instance: u32,
    first_primitive: u32,
}

@group(0) @binding(0) var<storage> draws: array<Draw>;
@group(0) @binding(1) var<storage> positions: array<f32>;
@group(0) @binding(2) var<storage> corners: array<u32>;

fn place(corner: u32, draw: u32) -> vec4f {
    let at = 3 * (draws[draw].first_vertex + corners[3 * draws[draw].first_triangle + corner]);
    return draws[draw].clip_from_mesh * vec4f(positions[at], positions[at + 1], positions[at + 2], 1);
}

@vertex
fn depth_only(@builtin(vertex_index) corner: u32, @builtin(instance_index) draw: u32) -> @builtin(position) vec4f {
    return place(corner, draw);
}

// A little nearer, so that a surface that is in the Z-buffer does not hide itself.
@vertex
fn probe(@builtin(vertex_index) corner: u32, @builtin(instance_index) draw: u32) -> @builtin(position) vec4f {
    return place(corner, draw) * vec4f(1, 1, 1.0001, 1);
}

struct Labelled {
    @builtin(position) position: vec4f,
    // One more than the instance, so that 0 is nothing, and the primitive.
    @location(0) @interpolate(flat) id: vec2u,
}

@vertex
fn labelled(@builtin(vertex_index) corner: u32, @builtin(instance_index) draw: u32) -> Labelled {
    return Labelled(place(corner, draw), vec2u(draws[draw].instance + 1, draws[draw].first_primitive + corner / 3));
}

@fragment
fn label(fragment: Labelled) -> @location(0) vec2u {
    return fragment.id;
}
