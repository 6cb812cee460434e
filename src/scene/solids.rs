//! Meshes of simple solids. Each is centred on the origin, with +Y as its axis.

use super::Mesh;
use crate::Result;
use glam::{Vec2, Vec3};
use std::f32::consts::TAU;

/// Two triangles for each cell of a grid whose vertices are stored row by row.
fn grid_triangles(columns: u32, rows: u32) -> Vec<[u32; 3]> {
    let cells = (0..rows).flat_map(|row| (0..columns).map(move |column| row * (columns + 1) + column));
    cells.flat_map(|at| [[at, at + columns + 1, at + columns + 2], [at, at + columns + 2, at + 1]]).collect()
}

/// A rectangle in X and Z that faces +Y, with a texture's top toward -Z.
///
/// Rounding errors grow with a triangle's size, so it is made of rings that shrink toward the
/// middle. Small things standing there then get crisp shadows however vast the ground is.
pub(crate) fn plane(size: Vec2) -> Result<Mesh> {
    const RINGS: u32 = 4;
    let square = [Vec2::new(-0.5, -0.5), Vec2::new(-0.5, 0.5), Vec2::new(0.5, 0.5), Vec2::new(0.5, -0.5)];
    let points: Vec<_> = (0..=RINGS).flat_map(|ring| square.map(|corner| corner / 8_u32.pow(ring) as f32)).collect();
    let sides = (0..4 * RINGS).map(|at| (at, at / 4 * 4 + (at + 1) % 4));
    let mut triangles: Vec<_> = sides.flat_map(|(a, b)| [[a, b, b + 4], [a, b + 4, a + 4]]).collect();
    triangles.extend([[0, 1, 2], [0, 2, 3]].map(|triangle| triangle.map(|corner| 4 * RINGS + corner)));
    let positions = points.iter().map(|point| Vec3::new(point.x * size.x, 0.0, point.y * size.y)).collect();
    Mesh::new(positions, triangles)?.with_uvs(points.iter().map(|point| point + 0.5).collect())
}

/// A box, with a whole texture on each face.
pub(crate) fn cuboid(size: Vec3) -> Result<Mesh> {
    let sides = [Vec3::X, Vec3::NEG_X, Vec3::Z, Vec3::NEG_Z].map(|out| (out, Vec3::NEG_Y));
    let faces = sides.into_iter().chain([(Vec3::Y, Vec3::Z), (Vec3::NEG_Y, Vec3::NEG_Z)]);
    let (mut positions, mut uvs, mut triangles) = (Vec::new(), Vec::new(), Vec::new());
    for (out, down) in faces {
        triangles.extend(grid_triangles(1, 1).into_iter().map(|triangle| triangle.map(|i| i + positions.len() as u32)));
        for uv in [Vec2::ZERO, Vec2::X, Vec2::Y, Vec2::ONE] {
            positions.push((out * 0.5 + out.cross(down) * (uv.x - 0.5) + down * (uv.y - 0.5)) * size);
            uvs.push(uv);
        }
    }
    Mesh::new(positions, triangles)?.with_uvs(uvs)
}

/// A ring whose tube, of radius `tube`, follows a circle of radius `radius`.
pub(crate) fn torus(radius: f32, tube: f32) -> Result<Mesh> {
    const AROUND: u32 = 128;
    const ACROSS: u32 = 40;
    let (mut positions, mut normals, mut uvs) = (Vec::new(), Vec::new(), Vec::new());
    // The seam repeats the first vertex exactly, so that it is watertight.
    let circle = |step: u32, steps: u32| Vec2::from_angle((step % steps) as f32 / steps as f32 * TAU);
    for (row, column) in (0..=ACROSS).flat_map(|row| (0..=AROUND).map(move |column| (row, column))) {
        let (around, across) = (circle(column, AROUND), circle(row, ACROSS));
        let out = Vec3::new(around.y, 0.0, around.x);
        let normal = out * across.x - Vec3::Y * across.y;
        positions.push(out * radius + normal * tube);
        normals.push(normal);
        uvs.push(Vec2::new(column as f32 / AROUND as f32, row as f32 / ACROSS as f32));
    }
    Mesh::new(positions, grid_triangles(AROUND, ACROSS))?.with_normals(normals)?.with_uvs(uvs)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The volume above y = -1 that the mesh bounds, which is right only if it faces outward.
    fn volume(mesh: &Mesh) -> f32 {
        let positions = mesh.positions_at(0.0);
        let corners = mesh.triangles().iter().map(|triangle| triangle.map(|i| positions[i as usize]));
        corners.map(|[a, b, c]| (b - a).cross(c - a).y / 2.0 * ((a + b + c).y / 3.0 + 1.0)).sum()
    }

    #[test]
    fn solids_face_outward_and_have_their_volume() {
        assert!((volume(&plane(Vec2::new(2.0, 3.0)).unwrap()) - 6.0).abs() < 1e-5);
        assert!((volume(&cuboid(Vec3::new(1.0, 2.0, 3.0)).unwrap()) - 6.0).abs() < 1e-5);
        assert!((volume(&torus(2.0, 0.5).unwrap()) / (TAU * TAU / 4.0) - 1.0).abs() < 0.01);
    }
}
