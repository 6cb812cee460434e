// Orthographic renders of a grid's slabs, many to a picture: the first triangle that each step of the
// grid meets along one axis. A slab's depth range clips away the rest of the model.

struct Page {
    // The grid's axis that is the depth, and its points along the next two.
    axis: u32,
    // 1 for steps toward the greater coordinates, -1 for the others.
    way: f32,
    points: vec2f,
    // Slabs across and down the picture.
    slabs: vec2u,
    first_slab: u32,
}

@group(0) @binding(0) var<uniform> page: Page;
// Nine numbers a triangle, in the grid's steps.
@group(0) @binding(1) var<storage> corners: array<f32>;
// A triangle, and a slab that it reaches into.
@group(0) @binding(2) var<storage> pairs: array<vec2u>;

struct Labelled {
    @builtin(position) position: vec4f,
    @location(0) @interpolate(flat) triangle: u32,
}

@vertex
fn in_slab(@builtin(vertex_index) vertex: u32) -> Labelled {
    let pair = pairs[vertex / 3];
    let at = 9 * pair.x + 3 * (vertex % 3);
    let along = corners[at + page.axis] - f32(pair.y);
    let across = vec2f(corners[at + (page.axis + 1) % 3], corners[at + (page.axis + 2) % 3]);
    let place = pair.y - page.first_slab;
    let in_page = (vec2f(vec2u(place % page.slabs.x, place / page.slabs.x)) + (across + 0.5) / page.points) / vec2f(page.slabs);
    return Labelled(vec4f((in_page * 2 - 1) * vec2f(1, -1), select(along, 1 - along, page.way > 0), 1), pair.x);
}

@fragment
fn name_triangle(fragment: Labelled) -> @location(0) vec2u {
    return vec2u(fragment.triangle + 1, 0);
}
