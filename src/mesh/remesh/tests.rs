//! Tests that remeshing keeps the shape and gives the edge length asked for.

use std::f64::consts::TAU;

use proptest::prelude::*;

use crate::mesh::Mesh;
use crate::mesh::geometry::{Point, area_normal, nearest_on_outline};
use crate::mesh::symmetry::shape::shape_mirrors;
use crate::testing::{assembly, block, circle, moved, seeded, soup};

fn volume(mesh: &Mesh) -> f64 {
    crate::testing::volume(mesh, Point::zeros())
}

/// The distance from a point to the mesh, by brute force.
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
    let before = mesh.health();
    let after = result.health();
    assert_eq!((after.bodies, after.closed_bodies), (before.bodies, before.closed_bodies));
    // Where a mirror plane has no seam, its vertices are on the edges that it cuts.
    let planes: Vec<_> = shape_mirrors(mesh).into_iter().map(|mirror| mirror.plane).collect();
    let seams = super::seams::planes_with_seams(mesh, &shape_mirrors(mesh), edge);
    let is_cut = |point: Point| {
        planes.iter().any(|plane| !seams.contains(plane) && plane.height(point).abs() < 1e-9 * edge)
    };
    assert!(result.points().step_by(7).all(|point| is_cut(point) || distance_to(mesh, point) < 1e-9 * edge));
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
    let health = mesh.health();
    let lengths = mesh.edge_lengths();
    assert!(
        (lengths.mean / edge - 1.0).abs() < 0.15 && health.min_angle > 20.0,
        "{lengths:?}, least angle {}",
        health.min_angle
    );
}

fn prism(outline: &[[f64; 2]], height: f64) -> Mesh {
    Mesh::from_corners(crate::testing::prism(outline, height)).unwrap()
}

#[test]
fn a_large_mesh_is_even_although_it_settles_in_fewer_rounds() {
    let mesh = remeshed(&prism(&[[0.0, 0.0], [1.0, 0.1], [0.3, 0.8]], 0.5), 0.0095);
    assert!(mesh.triangles().len() > 50_000 && (volume(&mesh) / 0.1925 - 1.0).abs() < 1e-10);
    assert_even(&mesh, 0.0095);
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
        let health = mesh.health();
        let length = |edges: &[[u32; 2]]| edges.iter().map(|&ends| mesh.edge_length(ends)).sum::<f64>();
        assert!(
            (length(&health.open_edges) - 5.0).abs() < 1e-9
                && (length(&health.junction_edges) - 0.6).abs() < 1e-9
                && (mesh.area() - 1.04).abs() < 1e-9
        );
    }
    let rim = circle(0.3, 90);
    let tip = Point::new(0.0, 0.0, 1.0);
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

/// Joins and remeshes, and checks what must hold of any assembly.
fn prepared(parts: &[Vec<[Point; 3]>], edge: f64) -> Mesh {
    let joined = assembly(parts).joined(0.0).unwrap();
    let mesh = joined.clone().remeshed(edge).unwrap();
    let health = mesh.health();
    assert!(500 * health.slivers.len() <= mesh.triangles().len(), "{} slivers", health.slivers.len());
    assert!((mesh.area() / joined.area() - 1.0).abs() < 0.01, "{} of {}", mesh.area(), joined.area());
    assert!(
        mesh.repairs.overlapping.is_empty() && mesh.edge_lengths().max < 1.7 * edge,
        "{:?}",
        mesh.warnings()
    );
    mesh
}

#[test]
fn studs_dents_and_specks_are_dropped_and_reported() {
    let body = block([0.0; 3], [0.8, 0.5, 0.3], 1.0);
    let mut parts = vec![
        body.clone(),
        block([0.3, 0.2, 0.4], [0.31, 0.21, 0.41], 1.0),
        block([0.7, 0.4, 0.3], [0.71, 0.4, 0.31], 1.0),
    ];
    let stud = crate::testing::prism(&circle(0.005, 12), 0.01);
    parts.extend((0..20).map(|i| {
        moved(&stud, |p| p + Point::new(0.05 + 0.03 * f64::from(i), 0.1 + 0.01 * f64::from(i), 0.295))
    }));
    let plain = prepared(&[body], 0.1);
    let mesh = prepared(&parts, 0.1);
    assert!(
        (volume(&mesh) / 0.12 - 1.0).abs() < 1e-9 && 10 * mesh.unknowns() < 12 * plain.unknowns(),
        "{}",
        mesh.unknowns()
    );
    assert!(
        mesh.warnings().iter().any(|warning| warning.contains("dropped 22 details")),
        "{:?}",
        mesh.warnings()
    );
    // With edges of about their own size, they no longer count as details.
    assert!(volume(&prepared(&parts[..3], 0.015),) > 0.12 + 0.9e-6);
}

#[test]
fn wires_strips_fins_and_spacers_stay() {
    let plate = block([-0.5, -0.5, 0.0], [0.5, 0.5, 0.0], 1.0);
    let thin_things = [
        crate::testing::prism(&circle(0.001, 16), 0.25),
        block([0.0; 3], [0.0004, 0.0004, 0.25], 1.0),
        block([0.0; 3], [0.0005, 0.0, 0.25], 1.0),
        // A wire in many short pieces, each smaller than a detail.
        soup(&Mesh::cuboid([0.004, 0.004, 0.5], 0.004).unwrap()),
    ];
    for thing in thin_things {
        let mesh = prepared(&[plate.clone(), thing], 0.1);
        assert!(
            (mesh.bounds().max.z - 0.25).abs() < 1e-3 && mesh.repairs.bodies == 1,
            "{:?}",
            mesh.warnings()
        );
        assert_eq!(mesh.remeshing.unwrap().dropped_details, 0);
    }
    let low_fin = prepared(&[plate.clone(), block([-0.3, 0.0, 0.0], [0.3, 0.0, 0.002], 1.0)], 0.1);
    assert!(low_fin.part_sizes(None)[1].area > 0.8 * 0.6 * 0.002);
    // The spacer is tiny, but all current between the plates passes through it.
    let spacer = block([0.0; 3], [0.005; 3], 1.0);
    assert_eq!(
        prepared(&[plate.clone(), spacer, moved(&plate, |p| p + Point::z() * 0.005)], 0.1).repairs.bodies,
        1
    );
}

#[test]
fn a_hair_too_thin_to_lose_its_slivers_keeps_its_length_and_stays_closed() {
    for radius in [2e-5, 5e-5, 2e-4] {
        let hair =
            moved(&crate::testing::prism(&circle(radius, 8), 1.0), |p| p + Point::new(0.013, 0.021, 0.4));
        let mesh = assembly(&[soup(&Mesh::sphere(0.5, 0.1).unwrap()), hair])
            .joined(0.0)
            .unwrap()
            .remeshed(0.1)
            .unwrap();
        let health = mesh.health();
        assert!((mesh.bounds().max.z - 1.4).abs() < 0.005, "{radius}: {}", mesh.bounds().max.z);
        assert!(health.open_edges.is_empty() && health.junction_edges.is_empty(), "{radius}");
    }
}

#[test]
fn a_target_made_of_small_things_is_not_dropped() {
    let cubes: Vec<_> = (0..30)
        .map(|i| block([0.03 * f64::from(i), 0.0, 0.0], [0.03 * f64::from(i) + 0.01, 0.01, 0.01], 1.0))
        .collect();
    assert_eq!(prepared(&cubes, 0.1).repairs.bodies, 30);
}

#[test]
fn a_thin_twisted_blade_keeps_no_slivers() {
    let section = |station: u32, i: u32| {
        let (sin, cos) = (TAU * f64::from(i % 40) / 40.0).sin_cos();
        let twist = nalgebra::Rotation3::from_axis_angle(&Point::x_axis(), 0.12 * f64::from(station));
        twist * Point::new(0.3 * f64::from(station), 0.12 * cos, 0.006 * sin)
    };
    let quads = (0..4).flat_map(|s| {
        (0..40).map(move |i| [section(s, i), section(s, i + 1), section(s + 1, i + 1), section(s + 1, i)])
    });
    let caps = [0, 4].into_iter().flat_map(|s| {
        (0..40).map(move |i| [Point::x() * 0.3 * f64::from(s), section(s, i), section(s, i + 1)])
    });
    let blade: Vec<_> = quads.flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]]).chain(caps).collect();
    for edge in [0.1, 0.05] {
        let mesh = prepared(std::slice::from_ref(&blade), edge);
        assert!(
            mesh.health().slivers.is_empty() && mesh.health().closed_bodies == 1 && mesh.unknowns() < 4000
        );
    }
}

#[test]
fn parts_keep_their_names_and_borders() {
    let parts = [
        block([0.0; 3], [0.6, 1.0, 0.0], 1.0),
        block([0.6, 0.0, 0.0], [1.0, 1.0, 0.0], 0.03),
        block([0.2, 0.2, -0.1], [0.4, 0.5, 0.1], 1.0),
    ];
    let mesh = prepared(&parts, 0.08);
    for (size, area) in mesh.part_sizes(None).iter().zip([0.6 - 0.06, 0.4, 0.32]) {
        assert!((size.area - area).abs() < 1e-9, "{}: {}", size.part.name, size.area);
    }
}

#[test]
fn the_result_does_not_depend_on_the_threads() {
    let parts = [soup(&Mesh::sphere(0.5, 0.05).unwrap()), block([-0.8, -0.1, -0.02], [0.8, 0.2, 0.01], 1.0)];
    let [one, many] = [1, 5].map(|threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| prepared(&parts, 0.08))
    });
    assert!(one.vertices() == many.vertices() && one.triangles() == many.triangles());
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn random_assemblies_remesh_without_slivers(seed: u64) {
        let mut random = fastrand::Rng::with_seed(seed);
        let parts: Vec<_> = (0..3).map(|_| crate::testing::random_solid(&mut random)).collect();
        let mesh = prepared(&parts, 0.12);
        prop_assert_eq!(mesh.health().open_edges.len(), 0);
    }
}
