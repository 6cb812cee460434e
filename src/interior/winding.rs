//! Whether a mesh's triangles agree on which side is the outside.

use crate::scene::Mesh;

/// Two triangles disagree if they alone share an edge, and run along it the same way. A few such are found in
/// most meshes, at seams and slivers.
pub(super) fn is_consistent(mesh: &Mesh) -> bool {
    let welds = Mesh::welds(&mesh.vertices_at(0.0).positions);
    let triangles = mesh
        .triangles()
        .iter()
        .map(|corners| corners.map(|corner| welds[corner as usize]))
        .filter(|[a, b, c]| a != b && b != c && c != a);
    let mut edges: Vec<_> = triangles
        .flat_map(|[a, b, c]| [(a, b), (b, c), (c, a)])
        .map(|(from, to)| ([from.min(to), from.max(to)], from < to))
        .collect();
    edges.sort_unstable();
    let disputed = edges.chunk_by(|a, b| a.0 == b.0).filter(|alike| matches!(alike, [a, b] if a.1 == b.1)).count();
    disputed * 200 <= edges.len()
}
