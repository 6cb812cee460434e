//! Oriented boxes, from the covariance of the points that they hold.

use crate::portable::Portable;
use glam::{DAffine3, DMat3, DVec3};

/// The map from the box that runs from -1 to 1 to one around `points`. `None` if none of them is finite.
pub(super) fn around(points: impl Iterator<Item = DVec3> + Clone) -> Option<DAffine3> {
    let points = points.filter(|point| point.is_finite());
    let (sum, count) = points.clone().fold((DVec3::ZERO, 0.0), |(sum, count), point| (sum + point, count + 1.0));
    let mean = (count > 0.0).then(|| sum / count)?;
    let outer = |offset: DVec3| DMat3::from_cols(offset * offset.x, offset * offset.y, offset * offset.z);
    let fit = |axes: DMat3| {
        let seen = points.clone().map(|point| axes.transpose() * (point - mean));
        let [min, max] = seen.fold([DVec3::MAX, DVec3::MIN], |[min, max], point| [min.min(point), max.max(point)]);
        // A flat one would have no inverse.
        let half = (max - min) / 2.0 + ((max - min).max_element() * 1e-4).max(1e-30);
        DAffine3::from_mat3_translation(axes * DMat3::from_diagonal(half), mean + axes * (min + max) / 2.0)
    };
    // The covariance of a cube or a ball favours no direction, and the given axes are then often better.
    let [oriented, upright] =
        [eigenvectors(points.clone().map(|point| outer(point - mean)).sum()), DMat3::IDENTITY].map(fit);
    Some(if oriented.matrix3.determinant().abs() < upright.matrix3.determinant() { oriented } else { upright })
}

/// Of a symmetric matrix, by Jacobi's rotations.
fn eigenvectors(mut matrix: DMat3) -> DMat3 {
    let mut axes = DMat3::IDENTITY;
    for (p, q) in [(0, 1), (0, 2), (1, 2)].into_iter().cycle().take(15) {
        let (sine, cosine) =
            ((2.0 * matrix.col(p)[q]).portable_atan2(matrix.col(p)[p] - matrix.col(q)[q]) / 2.0).portable_sin_cos();
        let mut turn = DMat3::IDENTITY;
        turn.col_mut(p)[p] = cosine;
        turn.col_mut(p)[q] = sine;
        turn.col_mut(q)[p] = -sine;
        turn.col_mut(q)[q] = cosine;
        matrix = turn.transpose() * matrix * turn;
        axes *= turn;
    }
    axes
}

#[cfg(test)]
mod tests {
    use super::super::projection::corners;
    use super::*;

    #[test]
    fn a_turned_brick_gets_its_own_box() {
        let turn = glam::DQuat::from_scaled_axis(DVec3::new(0.3, -0.8, 0.5));
        let brick = DAffine3::from_scale_rotation_translation(DVec3::new(1.0, 2.0, 5.0), turn, DVec3::splat(7.0));
        let found = around(corners().into_iter().map(|corner| brick.transform_point3(corner))).unwrap();
        assert!((found.matrix3.determinant().abs() - 10.0).abs() < 0.05);
        assert!(
            corners()
                .iter()
                .all(|&corner| (found.inverse() * brick).transform_point3(corner).abs().max_element() <= 1.0)
        );
    }
}
