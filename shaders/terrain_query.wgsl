// Terrain shadow rays as lines, for occlusion queries. The ground is drawn from above, a pixel for each
// cell, so a greater depth is lower down. A line's fragment that passes the depth test is near or under
// the ground; the edges that the ray crosses there then decide. The CPU's twin is `terrain::shade::Ray`.

struct Window {
    // In the window's columns and rows, and metres up: the way to the sun, or with a `w` of 1 the light itself.
    light: vec4f,
    size: vec2i,
    // The squares of a cell's sides over the earth's diameter; 0 if it is flat.
    curvature: vec2f,
    // The height at depth 0, and the depth of a metre.
    ceiling: f32,
    per_metre: f32,
    // Nothing lower than the first is a diagonal wall, and anything higher than the second is.
    wall_metres: vec2f,
}

struct Cell {
    // Its column, row and height.
    point: vec3f,
    // The steps beyond which nothing can stop its ray.
    reach: f32,
    // The step near which it is likeliest to be stopped.
    suspect: i32,
}

@group(0) @binding(0) var<uniform> window: Window;
@group(0) @binding(1) var<storage> heights: array<f32>;
@group(0) @binding(2) var<storage> cells: array<Cell>;

const VOID = -1e30;
const SNAP = 1e-4;
const GRAZE = 1e-4;

fn height(at: vec2i) -> f32 {
    let inside = all(at >= vec2i(0)) && all(at < window.size);
    return select(VOID, heights[select(0, at.y * window.size.x + at.x, inside)], inside);
}

fn depth(metres: f32) -> f32 {
    return clamp((window.ceiling - metres) * window.per_metre, 0, 1);
}

fn clip(at: vec2f, metres: f32) -> vec4f {
    return vec4f(((at + 0.5) / vec2f(window.size) * 2 - 1) * vec2f(1, -1), depth(metres), 1);
}

@vertex
fn whole_window(@builtin(vertex_index) corner: u32) -> @builtin(position) vec4f {
    return vec4f(vec2f(vec2u(corner & 1, corner >> 1)) * 4 - 1, 0, 1);
}

// The highest of a cell and its neighbours, since a line's pixel may be beside its ray.
@fragment
fn ground(@builtin(position) pixel: vec4f) -> @builtin(frag_depth) f32 {
    var highest = VOID;
    for (var tap = 0; tap < 9; tap++) {
        highest = max(highest, height(vec2i(pixel.xy) + vec2i(tap % 3 - 1, tap / 3 - 1)));
    }
    return depth(highest);
}

struct Ray {
    cell: vec2i,
    height: f32,
    // One step along the axis that it runs most, and one aside.
    along: vec2i,
    aside: vec2i,
    drift: f32,
    rise: f32,
    bend: f32,
    length: f32,
}

fn ray_from(point: vec3f) -> Ray {
    let way = window.light.xyz - window.light.w * point;
    let is_by_rows = abs(way.y) > abs(way.x);
    let turned = select(way.xy, way.yx, is_by_rows);
    let steps = max(abs(turned.x), 1e-20);
    let along = select(vec2i(1, 0), vec2i(0, 1), is_by_rows) * select(-1, 1, turned.x > 0);
    let bend = dot(window.curvature, (way.xy / steps) * (way.xy / steps));
    let drift = turned.y / steps * sign(turned.x);
    let length = select(1e30, steps, window.light.w != 0);
    return Ray(vec2i(point.xy), point.z, along, along.yx, drift, way.z / steps - window.light.w * bend * steps, bend, length);
}

// The edge's ends are in steps along and aside.
fn blocks(ray: Ray, at: f32, first: vec2i, second: vec2i, share: f32) -> bool {
    let a = height(ray.cell + ray.along * first.x + ray.aside * first.y) - ray.height;
    let b = height(ray.cell + ray.along * second.x + ray.aside * second.y) - ray.height;
    return at < ray.length && min(a, b) > VOID / 2 && mix(a, b, share) > (ray.rise + ray.bend * at) * at + GRAZE;
}

// Whether a wall runs along the edge from `first` to `second`, which crosses a square's usual diagonal.
fn has_wall(ray: Ray, first: vec2i, second: vec2i) -> bool {
    let a = ray.cell + ray.along * first.x + ray.aside * first.y;
    let b = ray.cell + ray.along * second.x + ray.aside * second.y;
    let ground = vec2f(height(min(a, b)), height(max(a, b)));
    let farther = vec2f(height(min(a, b) - 1), height(max(a, b) + 1));
    let beyond = select(vec2f(0), abs(ground - farther), farther > vec2f(VOID / 2));
    let least = clamp(2 * max(beyond.x, beyond.y), window.wall_metres.x, window.wall_metres.y);
    return min(ground.x, ground.y) > VOID / 2 && min(height(a), height(b)) - max(ground.x, ground.y) > least;
}

// Whether an edge stops the ray after step `step - 1`, up to and at `step`.
fn is_blocked(ray: Ray, step: i32) -> bool {
    let end = f32(step);
    let below = floor(end * ray.drift + SNAP);
    let share = max(end * ray.drift - below, 0);
    var blocked = blocks(ray, end, vec2i(step, i32(below)), vec2i(step, i32(below) + i32(share > SNAP)), share);

    let row = floor((end - 1) * abs(ray.drift) + SNAP) + 1;
    if row <= end * abs(ray.drift) - SNAP {
        let at = row / abs(ray.drift);
        let aside = i32(row * sign(ray.drift));
        blocked |= blocks(ray, at, vec2i(step - 1, aside), vec2i(step, aside), at - end + 1);
    }
    let rate = 1 - ray.drift;
    for (var line = floor((end - 1) * rate + SNAP) + 1; line <= end * rate - SNAP && !blocked; line += 1) {
        let at = line / rate;
        blocked = blocks(ray, at, vec2i(step - 1, step - 1 - i32(line)), vec2i(step, step - i32(line)), at - end + 1);
    }
    let wall_rate = 1 + ray.drift;
    for (var line = floor((end - 1) * wall_rate + SNAP) + 1; line <= end * wall_rate - SNAP && !blocked; line += 1) {
        let at = line / wall_rate;
        let first = vec2i(step - 1, i32(line) + 1 - step);
        let second = vec2i(step, i32(line) - step);
        blocked = blocks(ray, at, first, second, at - end + 1) && has_wall(ray, first, second);
    }
    return blocked && step > 0;
}

struct Line {
    @builtin(position) position: vec4f,
    @location(0) @interpolate(flat) start: vec3f,
}

// The line runs below the ray by a step's rise, and by all that a ray to a lamp can sag, so that no crossing is missed.
@vertex
fn shadow_line(@builtin(vertex_index) vertex: u32) -> Line {
    let cell = cells[vertex / 2];
    let ray = ray_from(cell.point);
    let steps = select(0.3, min(cell.reach, ceil(ray.length)) + 0.7, vertex % 2 == 1);
    let level = cell.point.xy + (vec2f(ray.along) + vec2f(ray.aside) * ray.drift) * steps;
    return Line(clip(level, ray.height + ray.rise * steps - abs(ray.rise) - GRAZE), cell.point);
}

@fragment
fn under_ground(line: Line) {
    let ray = ray_from(line.start);
    if !is_blocked(ray, dot(vec2i(line.position.xy) - ray.cell, ray.along)) {
        discard;
    }
}

// A point for each cell, which is drawn unless its ray is stopped near the suspected step.
@vertex
fn escape(@builtin(vertex_index) vertex: u32) -> @builtin(position) vec4f {
    let ray = ray_from(cells[vertex].point);
    let step = cells[vertex].suspect;
    var blocked = false;
    for (var near = step - 1; near <= step + 1 && !blocked; near++) {
        blocked = is_blocked(ray, near);
    }
    return select(clip(vec2f(0), window.ceiling), vec4f(-9, -9, 0, 1), blocked);
}
