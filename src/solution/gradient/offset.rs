//! The gradient for moving each triangle along its normal, from the gradient for moving the vertices.
//!
//! When each triangle moves by its own sₜ, a vertex takes the displacement d that best keeps it on their planes: the least-squares solution of
//! nₜ·d = sₜ, weighted by the triangles' angles at the vertex. That is the mean normal on a smooth surface, and the mitre at a sharp edge.

use nalgebra::Matrix3;

use crate::mesh::Mesh;
use crate::mesh::geometry::{Point, area_normal};

/// A vertex does not move along a direction that has less than this share of its normals' weight. Two faces then count as one smooth surface
/// up to 26° apart.
const LEAST_SHARE: f64 = 0.05;

/// The derivative by each triangle's movement along its normal. A vertex that `is_on_ground` moves only horizontally.
pub fn along_normals(mesh: &Mesh, by_vertices: &[Point], is_on_ground: &[bool]) -> Vec<f64> {
    // For each corner of a triangle, its vertex, its angle, and the normal's part that the vertex can follow.
    let corners_of = |triangle: usize| {
        let corners = mesh.corners(triangle);
        let normal = area_normal(&corners).normalize();
        [0, 1, 2].map(|corner| {
            let vertex = mesh.triangles()[triangle][corner] as usize;
            let [a, b] = [1, 2].map(|step| corners[(corner + step) % 3] - corners[corner]);
            (
                vertex,
                a.angle(&b),
                if is_on_ground[vertex] { Point::new(normal.x, normal.y, 0.0) } else { normal },
            )
        })
    };
    let corners: Vec<_> = (0..mesh.triangles().len()).map(corners_of).collect();
    let mut matrices = vec![(Matrix3::<f64>::zeros(), 0.0); by_vertices.len()];
    for &(vertex, angle, normal) in corners.as_flattened() {
        matrices[vertex].0 += normal * normal.transpose() * angle;
        matrices[vertex].1 += angle;
    }
    let solved = |(&(matrix, angles), gradient): (&(Matrix3<f64>, f64), &Point)| -> Point {
        let eigen = matrix.symmetric_eigen();
        let pairs = eigen.eigenvalues.iter().zip(eigen.eigenvectors.column_iter());
        let kept = pairs.filter(|(value, _)| **value > LEAST_SHARE * angles);
        kept.map(|(value, vector)| vector * (vector.dot(gradient) / value)).sum()
    };
    let solved: Vec<Point> = matrices.iter().zip(by_vertices).map(solved).collect();
    corners
        .iter()
        .map(|own| own.iter().map(|(vertex, angle, normal)| angle * normal.dot(&solved[*vertex])).sum())
        .collect()
}
