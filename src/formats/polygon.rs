//! Cutting a planar polygon, convex or not, into triangles.

use glam::{DVec2, DVec3};

/// The polygon's normal, unless a fan about its first corner is as good as anything.
pub(super) fn concave_normal(corners: &[DVec3]) -> Option<DVec3> {
    let count = corners.len();
    if count <= 3 || !corners.iter().all(|corner| corner.is_finite()) {
        return None;
    }
    let spoke = |i: usize| corners[if i < count { i } else { i - count }] - corners[0];
    let normal = (1..count).map(|i| spoke(i).cross(spoke(i + 1))).sum::<DVec3>().try_normalize()?;
    let turns_back = |i: usize| (spoke(i + 1) - spoke(i)).cross(spoke(i + 2) - spoke(i + 1)).dot(normal) < 0.0;
    (0..count).any(turns_back).then_some(normal)
}

/// Triangles as indices into `corners`, facing the way that the polygon does.
pub(super) fn triangulate(corners: &[DVec3]) -> Vec<[u32; 3]> {
    let count = corners.len();
    let fan = || (2..count as u32).map(|i| [0, i - 1, i]).collect();
    let Some(normal) = concave_normal(corners) else { return fan() };
    let spoke = |i: usize| corners[i] - corners[0];
    let (x, y) = normal.any_orthonormal_pair();
    let flat: Vec<_> = (0..count).map(|i| DVec2::new(spoke(i).dot(x), spoke(i).dot(y))).collect();
    let numbers: Vec<_> = flat.iter().flat_map(DVec2::to_array).collect();
    let Ok(indices) = earcutr::earcut(&numbers, &[], 2) else { return fan() };
    let facing = |&[a, b, c]: &[usize; 3]| {
        let agrees = (corners[b] - corners[a]).cross(corners[c] - corners[a]).dot(normal) >= 0.0;
        (if agrees { [a, b, c] } else { [a, c, b] }).map(|index| index as u32)
    };
    indices.as_chunks().0.iter().map(facing).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_concave_polygon_keeps_its_area_and_side() {
        let outline = [(3, 0), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3), (0, 3), (0, 0)];
        for side in [1.0, -1.0] {
            let corners = outline.map(|(x, y)| DVec3::new(5.0, f64::from(x) * side, f64::from(y)));
            let triangles = triangulate(&corners).into_iter().map(|triangle| triangle.map(|i| corners[i as usize]));
            let areas: Vec<_> = triangles.map(|[a, b, c]| (b - a).cross(c - a).x * side / 2.0).collect();
            assert!(areas.iter().all(|&area| area >= 0.0));
            assert_eq!(areas.iter().sum::<f64>(), 7.0);
        }
    }
}
