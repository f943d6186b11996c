//! Lists the planes that could be mirror planes of a surface, and chooses up to three that are at right angles.
//!
//! Every mirror plane passes through the surface's centroid, and its normal is a principal axis of the surface's second moment.
//! Where two principal moments are equal, as on a cylinder or a cube, the axes are not determined. A reflection must then still take
//! an outermost vertex to another vertex at the same distance from the centroid, or leave it where it is.

use nalgebra::Matrix3;

use super::Plane;
use crate::mesh::Mesh;
use crate::mesh::geometry::{Point, area, centroid};

/// Two vertices are equally far from the centroid, or at one place, to within this share of the body's size.
const SAME_DISTANCE: f64 = 1e-5;
/// Two directions are at right angles if the cosine between them is below this.
const RIGHT_ANGLE: f64 = 1e-4;

/// Tests the candidates in turn, the coordinate planes first, and returns what `test` gives for up to three at right angles.
/// Reflections in such planes commute, which is what lets each one halve the linear system. Over a ground, only vertical planes
/// are tried.
pub fn orthogonal_planes<T>(mesh: &Mesh, mut test: impl FnMut(Plane) -> Option<T>) -> Vec<T> {
    let size = mesh.bounds().size().norm();
    let (centre, second_moment) = moments(mesh);
    let principal = second_moment.try_symmetric_eigen(f64::EPSILON, 100).map(|eigen| eigen.eigenvectors);
    let normals = (0..3)
        .map(|axis| Point::ith(axis, 1.0))
        .chain(principal.iter().flat_map(|axes| axes.column_iter().map(Point::from)))
        .chain(normals_from_vertices(mesh, centre, size));

    let mut taken: Vec<Point> = mesh.has_ground().then(Point::z).into_iter().collect();
    let mut found = Vec::new();
    for normal in normals.filter_map(|normal| normal.try_normalize(0.0)) {
        if taken.len() == 3 {
            break;
        }
        if taken.iter().any(|other| other.dot(&normal).abs() > RIGHT_ANGLE) {
            continue;
        }
        let normal = taken.iter().fold(normal, |normal, other| normal - other * other.dot(&normal));
        let Some(plane) = Plane::new(normal, centre, size) else { continue };
        if let Some(outcome) = test(plane) {
            taken.push(plane.normal);
            found.push(outcome);
        }
    }
    found
}

/// The centroid of the surface, and its second moment about the centroid in units of the body's size.
fn moments(mesh: &Mesh) -> (Point, Matrix3<f64>) {
    let bounds = mesh.bounds();
    let size = bounds.size().norm();
    let (mut total, mut first, mut second) = (0.0, Point::zeros(), Matrix3::zeros());
    for triangle in 0..mesh.triangles().len() {
        let corners = mesh.corners(triangle).map(|corner| (corner - bounds.centre()) / size);
        let (area, middle) = (area(&corners), centroid(&corners));
        // This rule is exact, so the moments do not depend on how the surface is triangulated.
        let of_corners: Matrix3<f64> = corners.iter().map(|corner| corner * corner.transpose()).sum();
        total += area;
        first += middle * area;
        second += (of_corners + middle * middle.transpose() * 9.0) * (area / 12.0);
    }
    let mean = first / total;
    (bounds.centre() + mean * size, second / total - mean * mean.transpose())
}

/// The normals of the planes that move one of two outermost vertices to another vertex, and of the plane that moves neither.
fn normals_from_vertices(mesh: &Mesh, centre: Point, size: f64) -> impl Iterator<Item = Point> {
    let arms = move || mesh.points().map(move |point| point - centre);
    let longest = |length: &dyn Fn(Point) -> f64| {
        arms().max_by(|&a, &b| length(a).total_cmp(&length(b))).unwrap_or_default()
    };
    let first = longest(&|arm| arm.norm_squared());
    let second = longest(&|arm| arm.cross(&first).norm_squared());
    let bisectors = move |own: Point| {
        let is_as_far = move |other: &Point| (other.norm() - own.norm()).abs() < SAME_DISTANCE * size;
        arms()
            .filter(is_as_far)
            .map(move |other| other - own)
            .filter(move |step| step.norm() > SAME_DISTANCE * size)
    };
    [first, second].into_iter().flat_map(bisectors).chain([first.cross(&second)])
}
