//! Remeshing keeps the shape and gives the edge length asked for.

use std::f64::consts::TAU;

use crate::mesh::Mesh;
use crate::mesh::geometry::{Point, area_normal, nearest_on_outline};
use crate::mesh::health::Health;
use crate::testing::soup;

fn volume(mesh: &Mesh) -> f64 {
    soup(mesh).iter().map(|corners| area_normal(corners).dot(&corners[0]) / 6.0).sum()
}

/// By brute force.
fn distance_to(mesh: &Mesh, point: Point) -> f64 {
    let to_triangle = |corners: &[Point; 3]| {
        let normal = area_normal(corners).normalize();
        let inside =
            (0..3).all(|i| area_normal(&[corners[i], corners[(i + 1) % 3], point]).dot(&normal) >= 0.0);
        if inside {
            normal.dot(&(point - corners[0])).abs()
        } else {
            (nearest_on_outline(point, corners) - point).norm()
        }
    };
    soup(mesh).iter().map(to_triangle).fold(f64::INFINITY, f64::min)
}

/// Remeshes, and checks what must always hold.
fn remeshed(mesh: &Mesh, edge: f64) -> Mesh {
    let result = mesh.clone().remeshed(edge).unwrap();
    let (before, after) = (Health::new(mesh), Health::new(&result));
    assert_eq!((after.bodies, after.closed_bodies), (before.bodies, before.closed_bodies));
    assert!(result.points().step_by(7).all(|point| distance_to(mesh, point) < 1e-9 * edge));
    assert!(result.edge_lengths().max < 1.7 * edge, "{:?}", result.edge_lengths());
    assert_eq!(
        result.warnings().len(),
        mesh.warnings().len() + usize::from(result.area() < 0.97 * mesh.area()),
        "{:?}",
        result.warnings()
    );
    result
}

fn assert_even(mesh: &Mesh, edge: f64) {
    let (health, lengths) = (Health::new(mesh), mesh.edge_lengths());
    assert!(
        (lengths.mean / edge - 1.0).abs() < 0.15 && health.min_angle > 20.0,
        "{lengths:?}, least angle {}",
        health.min_angle
    );
}

/// A prism along z on this outline, as a CAD program exports it: full-length facets, and fans for caps.
fn prism(outline: &[[f64; 2]], height: f64) -> Mesh {
    let (n, at) = (outline.len(), |i: usize, z: f64| {
        Point::new(outline[i % outline.len()][0], outline[i % outline.len()][1], z)
    });
    let walls = (0..n).flat_map(|i| {
        [[at(i, 0.0), at(i + 1, 0.0), at(i + 1, height)], [at(i, 0.0), at(i + 1, height), at(i, height)]]
    });
    let caps = (1..n - 1).flat_map(|i| {
        [[at(0, 0.0), at(i + 1, 0.0), at(i, 0.0)], [at(0, height), at(i, height), at(i + 1, height)]]
    });
    Mesh::from_corners(walls.chain(caps).collect()).unwrap()
}

fn circle(radius: f64, count: u32) -> Vec<[f64; 2]> {
    (0..count)
        .map(|i| (TAU * f64::from(i) / f64::from(count)).sin_cos())
        .map(|(sin, cos)| [radius * cos, radius * sin])
        .collect()
}

#[test]
fn a_box_keeps_its_edges_whether_refined_or_coarsened() {
    for (start, edge) in [(9.0, 0.03), (0.008, 0.04)] {
        let mesh = remeshed(&Mesh::cuboid([0.3, 0.2, 0.1], start).unwrap(), edge);
        assert!((volume(&mesh) / 0.006 - 1.0).abs() < 1e-12 && (mesh.area() / 0.22 - 1.0).abs() < 1e-12);
        assert_even(&mesh, edge);
    }
}

#[test]
fn a_shallow_crease_between_wide_faces_is_kept() {
    let roof = prism(&[[0.0, 0.0], [2.0, 0.0], [2.0, 0.5], [1.1, 0.58], [0.0, 0.5]], 1.0);
    assert!((volume(&remeshed(&roof, 0.13)) / 1.08 - 1.0).abs() < 1e-12);
}

#[test]
fn a_fine_sphere_and_a_cylinder_of_slivers_become_even() {
    for (input, edge) in [(Mesh::sphere(1.0, 0.04).unwrap(), 0.2), (prism(&circle(0.5, 400), 4.0), 0.1)] {
        let mesh = remeshed(&input, edge);
        assert_even(&mesh, edge);
        assert!((volume(&mesh) / volume(&input) - 1.0).abs() < 0.02);
    }
}

#[test]
fn thin_parts_survive_edges_longer_than_they_are_thick() {
    for (input, edge, kept) in [
        (Mesh::cuboid([0.1, 0.06, 0.0016], 1.0).unwrap(), 0.008, 0.999),
        (prism(&circle(0.005, 48), 1.0), 0.1, 0.85),
        (Mesh::almond(1.0, 0.012).unwrap(), 0.06, 0.94),
    ] {
        let ratio = volume(&remeshed(&input, edge)) / volume(&input);
        assert!(ratio > kept && ratio < 1.001, "edge {edge}: {ratio}");
    }
}

#[test]
fn boundaries_junctions_and_tips_stay_in_place() {
    let plate = soup(&Mesh::plate([1.0, 0.8], 0.1).unwrap());
    let fin = soup(&Mesh::plate([0.6, 0.4], 0.1).unwrap())
        .into_iter()
        .map(|corners| corners.map(|p| Point::new(p.x, 0.1, p.y + 0.2)));
    let finned = Mesh::from_corners(plate.into_iter().chain(fin).collect()).unwrap();
    for edge in [0.035, 0.22] {
        let mesh = remeshed(&finned, edge);
        let (health, length) = (Health::new(&mesh), |edges: &[[u32; 2]]| {
            edges.iter().map(|&ends| mesh.edge_length(ends)).sum::<f64>()
        });
        assert!(
            (length(&health.open_edges) - 5.0).abs() < 1e-9
                && (length(&health.junction_edges) - 0.6).abs() < 1e-9
                && (mesh.area() - 1.04).abs() < 1e-9
        );
    }
    let (rim, tip) = (circle(0.3, 90), Point::new(0.0, 0.0, 1.0));
    let cone = (0..90)
        .map(|i| [rim[i], rim[(i + 1) % 90]].map(|[x, y]| Point::new(x, y, 0.0)))
        .map(|[a, b]| [a, b, tip]);
    assert_eq!(remeshed(&Mesh::from_corners(cone.collect()).unwrap(), 0.08).bounds().max.z, 1.0);
}

#[test]
fn the_walls_of_a_thin_tube_stay_apart() {
    let ring = |radius: f64, z: f64| {
        circle(radius, 96).into_iter().map(|[x, y]| Point::new(x, y, z)).collect::<Vec<_>>()
    };
    let rings = [ring(0.15, 0.0), ring(0.15, 0.6), ring(0.148, 0.6), ring(0.148, 0.0)];
    let quads = (0..4).flat_map(|r| (0..96).map(move |i| (r, (r + 1) % 4, i, (i + 1) % 96)));
    let tube = quads.flat_map(|(r, s, i, j)| {
        [[rings[r][i], rings[r][j], rings[s][j]], [rings[r][i], rings[s][j], rings[s][i]]]
    });
    assert!(remeshed(&Mesh::from_corners(tube.collect()).unwrap(), 0.1).repairs.overlapping.is_empty());
}
