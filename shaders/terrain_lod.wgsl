// Projects each quadtree block's error to pixels. The CPU's twin is `Judge::is_too_coarse`, in double
// precision. This one carries bounds through its own rounding, and says where they leave the answer open.

struct Block {
    middle: vec3f,
    error: f32,
    half: vec3f,
    void_error: f32,
}

struct Viewer {
    view_from_field: mat4x4f,
    half_view: vec2f,
    // A pixel's size times the tolerance.
    allowed: f32,
    parallel: u32,
    // From each of a block's errors to that in the view.
    per_error: f32,
    per_void_error: f32,
    slant: f32,
    unseen_tolerance: f32,
}

@group(0) @binding(0) var<uniform> viewer: Viewer;
@group(0) @binding(1) var<storage> blocks: array<Block>;
@group(0) @binding(2) var<storage, read_write> verdicts: array<u32>;

const FINE = 0u;
const COARSE = 1u;
const OPEN = 2u;

// The least and most that the box may lie beyond a plane through the eye.
fn beyond(middle: vec3f, half: mat3x3f, normal: vec3f, slack: f32) -> vec2f {
    return dot(middle, normal) - dot(abs(normal * half), vec3f(1)) + vec2f(-slack, slack);
}

@compute @workgroup_size(64)
fn judge(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= arrayLength(&blocks) {
        return;
    }
    let block = blocks[id.x];
    let map = viewer.view_from_field;
    let middle = (map * vec4f(block.middle, 1)).xyz;
    let half = mat3x3f(map[0].xyz * block.half.x, map[1].xyz * block.half.y, map[2].xyz * block.half.z);
    let size = length(half[0]) + length(half[1]) + length(half[2]);
    let terms = abs(block.middle) * vec3f(length(map[0].xyz), length(map[1].xyz), length(map[2].xyz));
    let slack = 4e-6 * (dot(terms, vec3f(1)) + length(map[3].xyz) + size);

    var outside = vec2f(0);
    for (var side = 0; side < 4; side++) {
        let out = select(vec3f(1, 0, 0), vec3f(0, 1, 0), side >= 2) * select(1.0, -1.0, side % 2 == 1);
        let edge = viewer.half_view[side / 2];
        if viewer.parallel != 0 {
            outside = max(outside, beyond(middle, half, out, slack) - edge);
        } else {
            outside = max(outside, beyond(middle, half, normalize(out + vec3f(0, 0, edge)), slack));
        }
    }
    var depth = vec2f(1);
    var reach = vec2f(length(viewer.half_view));
    if viewer.parallel == 0 {
        let away = max(length(middle), slack);
        reach = max(beyond(middle, half, middle / away, slack * (2 + 2 * size / away)), vec2f(0));
        depth = max(beyond(middle, half, vec3f(0, 0, -1), slack), reach / viewer.slant);
    }
    let unseen = select(vec2f(0, 1), min(outside / max(reach.yx, vec2f(1e-30)), vec2f(1)), reach.yx > vec2f(0));
    let allowed = viewer.allowed * depth * (1 + (viewer.unseen_tolerance - 1) * unseen);
    let error = max(block.error * viewer.per_error, block.void_error * viewer.per_void_error);
    verdicts[id.x] = select(select(OPEN, FINE, error <= allowed.x * 0.9999), COARSE, error > allowed.y * 1.0001);
}
