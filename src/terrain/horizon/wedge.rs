//! Bounds on the horizon that hold for all the rays in a narrow wedge of azimuths.
//!
//! Along an edge, the rise changes monotonically. So its extremes within the wedge lie where the wedge's two sides
//! cross an edge, or at a vertex between them. The greatest of those bounds a step from above. A line that all the
//! rays cross bounds it from below, by its lowest point.

use super::ground::{Ground, VOID};
use super::packet::{Lanes, Packet, Sample, WallSample};
use super::stretches::{Extent, Stretches};
use crate::terrain::shade::ray::{Crossing, GRAZE, Ray, SNAP, floor};
use fearless_simd::prelude::*;
use std::ops::Range;

/// More than single precision can do to a rise, as a share of the heights' range over the distance.
const ROUNDING: f64 = 1e-6;

pub(super) struct Wedge {
    /// The rays with the least and the greatest drift.
    pub sides: [Ray; 2],
    pub stretches: Stretches,
    /// From step 1 on.
    steps: Vec<Step>,
    edges: Vec<Edge>,
    walls: Vec<WallSample>,
    /// What a cell aside adds to an index.
    aside: isize,
}

struct Step {
    /// Where the sides cross the line on which the step ends.
    line: [Sample; 2],
    /// The vertices of that line that lie between them: the first one's offset, and how many there are.
    first_vertex: isize,
    vertices: isize,
    /// One over the step's number.
    weight: f32,
    /// What is added to the bounds, for rounding and the earth's curve.
    lower_bias: f32,
    upper_bias: f32,
    edges: Range<usize>,
    walls: Range<usize>,
}

/// An edge that a side crosses within a step.
struct Edge {
    ends: [isize; 2],
    /// For each side that crosses it.
    weights: [[f32; 2]; 2],
    /// Added to its lowest point, which bounds nothing unless both sides cross it.
    penalty: f32,
}

pub(super) struct Bounds<S: Simd> {
    /// Every ray that rises less than this is stopped in the step.
    pub lower: Lanes<S>,
    /// None that rises more is, unless by an edge that starts at a vertex of the step before.
    pub upper: Lanes<S>,
    /// The same for the edges that start at this step's vertices.
    pub upper_for_next: Lanes<S>,
}

impl Wedge {
    /// The `rays` run the same way along one axis, and are sorted by their drift.
    pub fn new(ground: &Ground, rays: &[Ray]) -> Self {
        let sides = [rays[0], rays[rays.len() - 1]];
        let least_bend = rays.iter().map(|ray| ray.bend).fold(f64::INFINITY, f64::min) * (1.0 - ROUNDING);
        let most_bend = rays.iter().map(|ray| ray.bend).fold(0.0, f64::max) * (1.0 + ROUNDING);
        let relief = ground.field.range().map_or(0.0, |[low, high]| f64::from(high) - f64::from(low));
        let sample = |crossing: &Crossing| Sample::new(ground, crossing, crossing.along);
        let mut steps = Vec::new();
        let mut edges = Vec::<Edge>::new();
        let mut walls = Vec::new();
        let mut extents = Vec::new();
        let mut previous_line = Extent::EMPTY;
        for number in 1..ground.field.size()[sides[0].axis] as isize {
            let end = number as f64;
            // No edge is crossed in the first half of the first step.
            let slack = (ROUNDING * relief + 2.0 * GRAZE) / (end - 1.0).max(0.5);
            let upper_bias = (slack - least_bend * (end - 1.0)) as f32;
            let crossings = sides.map(|side| side.crossings(number));
            let [first_edge, first_wall] = [edges.len(), walls.len()];
            for crossing in crossings.iter().flat_map(|side| &side[1..]) {
                let sample = sample(crossing);
                if crossing.needs_wall {
                    let wall = WallSample { square: ground.offset(crossing.square()), sample };
                    walls.extend(ground.has_walls().then_some(wall));
                } else if let Some(edge) = edges[first_edge..].iter_mut().find(|edge| edge.ends == sample.ends) {
                    edge.weights[1] = sample.weights;
                    edge.penalty = 0.0;
                } else {
                    edges.push(Edge { ends: sample.ends, weights: [sample.weights; 2], penalty: VOID });
                }
            }
            let first_aside = -floor(2.0 * SNAP - end * sides[0].drift);
            steps.push(Step {
                line: [sample(&crossings[0][0]), sample(&crossings[1][0])],
                first_vertex: ground.offset(sides[0].offset(number, first_aside)),
                vertices: floor(end * sides[1].drift + 2.0 * SNAP) + 1 - first_aside,
                weight: end.recip() as f32,
                lower_bias: (-slack - most_bend * end) as f32,
                upper_bias,
                edges: first_edge..edges.len(),
                walls: first_wall..walls.len(),
            });

            let extent_of =
                |crossing: &Crossing| Extent::of_edge(crossing.ends, crossing.along.recip() as f32, upper_bias);
            extents.push(crossings.iter().flatten().map(extent_of).fold(previous_line, Extent::union));
            previous_line = extent_of(&crossings[0][0]).union(extent_of(&crossings[1][0]));
        }
        let aside = ground.offset(sides[0].offset(0, 1));
        Self { sides, stretches: Stretches::new(ground, &extents), steps, edges, walls, aside }
    }

    #[inline(always)]
    pub fn bounds<S: Simd>(&self, packet: &Packet<S>, number: usize) -> Bounds<S> {
        let step = &self.steps[number - 1];
        let mut lowest_vertex = packet.splat(-VOID);
        let mut highest_vertex = packet.splat(VOID);
        for vertex in 0..step.vertices {
            let above = packet.above(step.first_vertex + vertex * self.aside);
            lowest_vertex = lowest_vertex.min(above);
            highest_vertex = highest_vertex.max(above);
        }
        let vertex_rise = highest_vertex * step.weight;
        let first_side = packet.rise(&step.line[0]);
        let last_side = packet.rise(&step.line[1]);
        let mut lower = first_side.min(last_side).min(lowest_vertex * step.weight);
        let mut upper = first_side.max(last_side).max(vertex_rise);
        for edge in &self.edges[step.edges.clone()] {
            let start = packet.above(edge.ends[0]);
            let end = packet.above(edge.ends[1]);
            let first_side = start * edge.weights[0][0] + end * edge.weights[0][1];
            let last_side = start * edge.weights[1][0] + end * edge.weights[1][1];
            lower = lower.max(first_side.min(last_side) + edge.penalty);
            upper = upper.max(first_side.max(last_side));
        }
        let upper = packet.over_walls(upper, &self.walls[step.walls.clone()]);
        Bounds {
            lower: lower + step.lower_bias,
            upper: upper + step.upper_bias,
            upper_for_next: vertex_rise + step.upper_bias,
        }
    }
}
