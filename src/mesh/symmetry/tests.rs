//! Tests of finding mirror planes, and of making meshes that have them.

use super::Plane;
use super::cut::Cut;
use super::mirror::mirrors;
use super::shape::shape_mirrors;
use crate::mesh::Mesh;
use crate::mesh::geometry::{Point, least_angle};
use crate::testing::{block, circle, moved, prism, random_rotation, soup, volume};

fn shape_planes(triangles: Vec<[Point; 3]>) -> Vec<Plane> {
    shape_mirrors(&Mesh::from_corners(triangles).unwrap()).iter().map(|mirror| mirror.plane).collect()
}

#[test]
fn planes_are_found_at_any_angle_place_and_scale_even_where_the_principal_axes_are_not_determined() {
    let mut random = fastrand::Rng::with_seed(3);
    let shapes = [
        (block([0.0; 3], [1.0; 3], 1.0), 3),
        (prism(&circle(0.5, 12), 1.0), 3),
        (prism(&circle(0.5, 7), 1.0), 2),
        (prism(&[[0.0, 0.0], [1.0, 0.0], [0.3, 0.6]], 1.0), 1),
        (block([0.0; 3], [1.0, 1.0, 0.0], 1.0), 2),
        (soup(&Mesh::sphere(0.5, 0.1).unwrap()), 3),
    ];
    for ((triangles, count), scale) in shapes.into_iter().zip([1.0, 1e-9, 1e4].into_iter().cycle()) {
        let rotation = random_rotation(&mut random);
        let placed = moved(&triangles, |point| (rotation * point + Point::new(30.0, -7.0, 2.0)) * scale);
        assert_eq!(shape_planes(placed.clone()).len(), count);
        let input = Mesh::from_corners(placed).unwrap();
        let mesh = input.clone().remeshed(0.15 * scale).unwrap();
        assert_eq!(mirrors(&mesh).len(), count);
        assert!(
            (mesh.area() / input.area() - 1.0).abs() < 0.03 && mesh.warnings().is_empty(),
            "{:?}",
            mesh.warnings()
        );
    }
}

#[test]
fn slots_that_leave_the_centroid_in_place_are_seen() {
    // Half of a sheet, with a narrow slot that starts at (x, ±0.3).
    let half = |x: f64, sign: f64| {
        let at = |x: f64, y: f64| Point::new(x, sign * y, 0.0);
        let [a, b, c, d] = [at(0.0, 0.0), at(1.0, 0.0), at(1.0, 1.0), at(0.0, 1.0)];
        let [p, q, r] = [at(x, 0.3), at(x + 0.02, 0.3), at(x + 0.01, 0.302)];
        vec![[a, b, q], [a, q, p], [b, c, q], [q, c, r], [c, d, r], [d, p, r], [d, a, p]]
    };
    assert_eq!(shape_planes([half(0.2, 1.0), half(0.2, -1.0)].concat()).len(), 1);
    assert!(shape_planes([half(0.2, 1.0), half(0.6, -1.0)].concat()).is_empty());
}

#[test]
fn a_cut_keeps_the_shape_and_sliding_spares_it_slivers() {
    let mesh = Mesh::cuboid([1.0, 0.6, 0.4], 0.1).unwrap();
    let plane = Plane::new(Point::x(), Point::new(0.101, 0.0, 0.0), 1.0).unwrap();
    let least_angles = [Cut::exact(&mesh, plane), Cut::without_slivers(&mesh, plane, 1.0)].map(|cut| {
        let (cut, _) = cut.both_halves();
        assert!((volume(&cut, Point::zeros()) - 0.24).abs() < 1e-12 && (cut.area() - 2.48).abs() < 1e-12);
        for corners in soup(&cut) {
            let heights = Point::from(corners.map(|corner| plane.height(corner)));
            assert!(heights.min() > -1e-12 || heights.max() < 1e-12);
        }
        soup(&cut).iter().map(least_angle).fold(f64::MAX, f64::min).to_degrees()
    });
    assert!(least_angles[0] < 1.0 && least_angles[1] > 40.0, "{least_angles:?}");
}
