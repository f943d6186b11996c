//! Moves vertices off the input surface so that the triangles straddle it, with zero mean distance from it.
//!
//! A triangle of size h with its corners on a curved surface misses it by a mean gap of order h², all to one side, so
//! that the RCS of a convex body is that of a smaller one. Once the mean gap is removed, the error is of order h³.

use std::collections::HashMap;

use nalgebra::Matrix3;

use super::patchwork::Span;
use super::polish::Polisher;
use crate::mesh::editable::{Face, edit_each};
use crate::mesh::geometry::{Point, area, area_normal, longest_side, width};
use crate::parallel::Parallel;

/// The weight of the centroid in Radon's seven-point quadrature rule, which is of degree 5.
const CENTROID_WEIGHT: f64 = 0.225;
/// The other points of Radon's rule, as (a, weight) for two orbits with the barycentric coordinates (a, a, 1 − 2a).
const ORBITS: [(f64, f64); 2] =
    [(0.470_142_064_105_115, 0.132_394_152_788_506), (0.101_286_507_323_456, 0.125_939_180_544_827)];

/// A gap of more than this fraction of a face's width is ignored. It comes from a coarsened detail, not from curvature.
const WIDEST_GAP: f64 = 0.2;
/// The Tikhonov damping of a vertex's shift. The vertex hardly moves in a direction in which the normals of its faces
/// differ by less than about the square root of this, in radians.
const DAMPING: f64 = 0.03;
/// A face is square to an axis if its normal is within this many radians of it.
const SQUARE: f64 = 1e-3;
/// The number of sweeps of the least-squares iteration. Each corrects the residual of the last.
const SWEEPS: usize = 3;

/// A least-squares condition: the mean position of `vertices` should move by `gap` along `normal`.
struct Constraint {
    vertices: Vec<u32>,
    normal: Point,
    gap: f64,
    weight: f64,
}

/// Shifts the vertices so that faces straddle the input surface and open edges straddle their feature curves.
///
/// `spans` gives the piece of curve that each open edge approximates. If `lift` is not empty, it gives the height above
/// each input triangle of the surface to straddle.
pub fn straddle(work: &mut Polisher<'_>, spans: &HashMap<[u32; 2], Span<'_>>, lift: &[f64]) {
    let faces: Vec<Face> = work.faces().collect();
    let mut constraints: Vec<Constraint> = faces.iter().par_flat_map(|face| of_face(work, face, lift));
    constraints.extend(
        faces.iter().flat_map(|face| [0, 1, 2].map(|side| of_rim(work, spans, face, side))).flatten(),
    );
    let mut shifts = least_squares(&constraints, work.points.len());
    (0..).zip(&mut shifts).filter(|item| work.is_on_ground(item.0)).for_each(|item| item.1.z = 0.0);
    for axis in &work.surface.mesh.spin_axes {
        let is_square =
            |face: &&Face| area_normal(&work.corners(face)).normalize().cross(axis).norm() < SQUARE;
        for vertex in faces.iter().filter(is_square).flat_map(|face| face.vertices) {
            let shift = &mut shifts[vertex as usize];
            *shift -= axis * shift.dot(axis);
        }
    }

    let is_moved = |&vertex: &u32| shifts[vertex as usize].norm() > 1e-9 * work.target;
    let moved: Vec<u32> = (0..shifts.len() as u32).filter(is_moved).collect();
    let propose = |work: &Polisher<'_>, &vertex: &u32| {
        let edit = work.shift(vertex, work.point(vertex) + shifts[vertex as usize]);
        let keeps_shape = work.old_corners(&edit).zip(work.new_corners(&edit)).all(|(old, new)| {
            let [old, new] = [old, new].map(|corners| area_normal(&corners));
            old.dot(&new) > 0.6 * old.norm_squared().max(new.norm_squared())
        });
        (keeps_shape && work.is_clear(&edit)).then_some((edit, ()))
    };
    edit_each(work, &moved, propose, |_, ()| ());
}

/// The constraint that removes a face's mean gap from the surface.
fn of_face(work: &Polisher<'_>, face: &Face, lift: &[f64]) -> Option<Constraint> {
    let corners @ [a, b, c] = work.corners(face);
    let normal = area_normal(&corners).try_normalize(0.0)?;
    let centre = (a + b + c) / 3.0;
    let home = work.surface.nearest(centre, face.home).1;
    let gap_at = |point: Point| {
        let (foot, under) = work.surface.nearest(point, home);
        let lifted = work.surface.normals[under as usize] * lift.get(under as usize).copied().unwrap_or(0.0);
        normal.dot(&(foot + lifted - point))
    };
    let orbit = |&(share, weight): &(f64, f64)| {
        weight * corners.iter().map(|corner| gap_at(centre.lerp(corner, 1.0 - 3.0 * share))).sum::<f64>()
    };
    let gap = CENTROID_WEIGHT * gap_at(centre) + ORBITS.iter().map(orbit).sum::<f64>();
    let gap = if gap.abs() < WIDEST_GAP * width(&corners) { gap } else { 0.0 };
    Some(Constraint { vertices: face.vertices.into(), normal, gap, weight: area(&corners) })
}

/// The constraint that makes an open edge straddle its curve, in the plane of its face.
fn of_rim(
    work: &Polisher<'_>,
    spans: &HashMap<[u32; 2], Span<'_>>,
    face: &Face,
    side: usize,
) -> Option<Constraint> {
    let ends @ [a, b] = [1, 2].map(|step| face.vertices[(side + step) % 3]);
    let Span { curve, arc: [from, to] } = spans
        .get(&ends)
        .filter(|_| work.faces_on(a, b).count() == 1 && !ends.iter().all(|&end| work.is_on_ground(end)))?;
    let corners = work.corners(face);
    let normal = (work.point(b) - work.point(a)).cross(&area_normal(&corners)).try_normalize(0.0)?;
    let gap_at = |share: f64| normal.dot(&(curve.at(from + share * (to - from)) - work.point(a)));
    // Boole's rule. Its two end terms vanish, because the ends of the edge are on the curve.
    let gap = (32.0 * (gap_at(0.25) + gap_at(0.75)) + 12.0 * gap_at(0.5)) / 90.0;
    (gap.abs() < WIDEST_GAP * longest_side(&corners)).then(|| Constraint {
        vertices: ends.into(),
        normal,
        gap,
        weight: 2.0 * area(&corners),
    })
}

/// Solves the constraints for the shift of each vertex. A vertex on a crease moves to suit the faces on both sides.
fn least_squares(constraints: &[Constraint], count: usize) -> Vec<Point> {
    let mut squares = vec![Matrix3::<f64>::zeros(); count];
    for Constraint { vertices, normal, weight, .. } in constraints {
        vertices.iter().for_each(|&vertex| squares[vertex as usize] += normal * normal.transpose() * *weight);
    }
    let inverse = |squares: &Matrix3<f64>| {
        let trace = squares.trace().max(f64::MIN_POSITIVE);
        (squares / trace + Matrix3::identity() * DAMPING).try_inverse().map(|inverse| (inverse, trace))
    };
    let inverses: Vec<_> = squares.iter().map(inverse).collect();
    let mut shifts = vec![Point::zeros(); count];
    for _ in 0..SWEEPS {
        let mut pulls = vec![Point::zeros(); count];
        for Constraint { vertices, normal, gap, weight } in constraints {
            let moved =
                vertices.iter().map(|&vertex| shifts[vertex as usize]).sum::<Point>() / vertices.len() as f64;
            let pull = normal * ((gap - normal.dot(&moved)) * weight);
            vertices.iter().for_each(|&vertex| pulls[vertex as usize] += pull);
        }
        for ((shift, pull), inverse) in shifts.iter_mut().zip(pulls).zip(&inverses) {
            *shift += inverse.map_or(Point::zeros(), |(inverse, trace)| inverse * (pull / trace));
        }
    }
    shifts
}
