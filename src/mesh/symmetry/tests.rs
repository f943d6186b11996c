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
fn a_slot_on_one_side_of_a_sheet_is_seen_however_narrow() {
    let half = |sign: f64| block([0.0, sign.min(0.0), 0.0], [1.0, sign.max(0.0), 0.0], 1.0);
    let is_normal_to_y = |plane: &Plane| plane.axis() == Some(1);
    assert!(shape_planes([half(1.0), half(-1.0)].concat()).iter().any(is_normal_to_y));
    // These triangles leave a slot that is 0.01 long and 2e-5 wide at (0.2, 0.3).
    let at = |x: f64, y: f64| Point::new(x, y, 0.0);
    let [a, b, c, d] = [at(0.0, 0.0), at(1.0, 0.0), at(1.0, 1.0), at(0.0, 1.0)];
    let [p, q, r] = [at(0.2, 0.3), at(0.21, 0.3), at(0.205, 0.30002)];
    let slotted = vec![[a, b, q], [a, q, p], [b, c, q], [q, c, r], [c, d, r], [d, p, r], [d, a, p]];
    assert!(!shape_planes([slotted, half(-1.0)].concat()).iter().any(is_normal_to_y));
}

#[test]
fn a_cut_keeps_the_shape_and_sliding_spares_it_slivers() {
    let mesh = Mesh::cuboid([1.0, 0.6, 0.4], 0.1).unwrap();
    let plane = Plane::new(Point::x(), Point::new(0.101, 0.0, 0.0), 1.0).unwrap();
    let least_angles = [Cut::exact(&mesh, plane), Cut::without_slivers(&mesh, plane)].map(|cut| {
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
