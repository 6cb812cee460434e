// Which oriented boxes a Z-buffer hides. A workgroup reads one box's projected region, sparsely.

struct Candidate {
    // From a pixel's column, row, depth and 1 to the box's space, in which it runs from -1 to 1.
    box_from_screen: mat4x4f,
    // Its left, top, right and bottom pixels; the last two are just outside.
    region: vec4u,
    // One more than the number of the box around it, or 0.
    parent: u32,
}

struct Level {
    first: u32,
}

@group(0) @binding(0) var<uniform> level: Level;
@group(0) @binding(1) var<storage> candidates: array<Candidate>;
@group(0) @binding(2) var z_buffer: texture_depth_2d;
@group(0) @binding(3) var<storage, read_write> findings: array<atomic<u32>>;

const MET = 1u;
const SHOWS = 2u;
const THREADS = 32u;

@compute @workgroup_size(THREADS)
fn test_boxes(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let number = level.first + group.x;
    let candidate = candidates[number];
    if candidate.parent != 0 && atomicLoad(&findings[candidate.parent - 1]) == MET {
        atomicStore(&findings[number], MET);
        return;
    }
    // One pixel in 5x4, and closer in a small region or farther in a huge one.
    let size = candidate.region.zw - candidate.region.xy;
    let stride = max(min(vec2u(5, 4), size / 4), size / 512 + 1);
    let across = (size + stride - 1) / stride;
    var found = 0u;
    for (var sample = thread; sample < across.x * across.y && found < SHOWS; sample += THREADS) {
        let pixel = candidate.region.xy + vec2u(sample % across.x, sample / across.x) * stride;
        found |= look(candidate.box_from_screen, vec2f(pixel) + 0.5, textureLoad(z_buffer, pixel, 0));
    }
    atomicOr(&findings[number], found);
}

// Along a pixel's ray the box's coordinates are `(far + depth * step).xyz` over its `w`, so each face bounds the depth.
fn look(box_from_screen: mat4x4f, pixel: vec2f, drawn: f32) -> u32 {
    let far = box_from_screen * vec4f(pixel, 0, 1);
    let step = box_from_screen[2];
    var farthest = 0.0;
    var nearest = 1.0;
    for (var face = 0; face < 6; face++) {
        let side = select(-1.0, 1.0, face < 3);
        let room = far.w - side * far[face % 3];
        let gain = step.w - side * step[face % 3];
        if gain > 0 {
            farthest = max(farthest, -room / gain);
        } else if gain < 0 {
            nearest = min(nearest, -room / gain);
        } else if room < 0 {
            return 0;
        }
    }
    if farthest > nearest {
        return 0;
    }
    return select(MET, MET | SHOWS, nearest * 1.0001 >= drawn);
}
