use std::f64::consts::PI;

use super::*;
use crate::mesh::geometry::{Point, area, area_normal, least_angle, width};
use crate::mesh::remesh::Fitter;
use crate::mesh::topology::Edges;
use crate::testing::{assembly, block, circle, prism, random_solid, soup, volume};

fn graded(input: &Mesh, length: f64, strips: Option<u8>) -> Graded {
    let sizing = Sizing::even(Size { length, care: 2.0, strips });
    Graded::new(
        Fitter::new(input, length / 2.0, length / 10.0, true).unwrap().mesh(&sizing, None).unwrap(),
        &sizing,
    )
}

fn exponents(graded: &Graded) -> Vec<i32> {
    let mut found: Vec<i32> =
        graded.sharpness.of_vertex.iter().map(|exponent| (1000.0 * exponent).round() as i32).collect();
    found.sort_unstable();
    found.dedup();
    found
}

#[test]
fn straddling_keeps_a_spheres_volume_a_cylinders_and_a_discs_area() {
    let sphere = Mesh::sphere(1.0, 0.04).unwrap();
    let cylinder = Mesh::from_corners(prism(&circle(1.0, 300), 1.5)).unwrap();
    for (input, exact) in [(sphere, 4.0 * PI / 3.0), (cylinder, 1.5 * PI)] {
        let error = |mesh: &Mesh| (volume(mesh, Point::zeros()) / exact - 1.0).abs();
        assert!(error(&input.clone().remeshed(0.4).unwrap()) > 0.01);
        assert!(error(&graded(&input, 0.4, None).mesh) < 0.002);
    }
    let mut cap = prism(&circle(1.0, 300), 1.0);
    cap.retain(|corners| corners.iter().all(|corner| corner.z == 0.0));
    let disc = graded(&Mesh::from_corners(cap).unwrap(), 0.4, None).mesh;
    assert!((disc.area() / PI - 1.0).abs() < 0.002 && disc.points().all(|point| point.z == 0.0));
}

#[test]
fn exponents_are_meixners_and_hollow_creases_and_junctions_have_none() {
    let of = |parts: &[Vec<[Point; 3]>]| graded(&assembly(parts).joined(0.0).unwrap(), 0.2, None);
    assert_eq!(exponents(&of(&[block([0.0; 3], [1.0; 3], 1.0)])), [0, 333]);
    assert_eq!(exponents(&of(&[soup(&Mesh::sphere(0.5, 0.05).unwrap())])), [0]);
    let is_plain_at = |graded: &Graded, place: Point| {
        let distance = |site: &usize| (graded.even.point(*site as u32) - place).norm();
        let nearest = (0..graded.sizes.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap();
        distance(&nearest) < 0.11 && graded.sharpness.of_vertex[nearest] == 0.0
    };
    let step = of(&[block([0.0; 3], [2.0, 1.0, 1.0], 2.0), block([0.0, 0.0, 1.0], [1.0, 1.0, 2.0], 2.0)]);
    assert!(exponents(&step) == [0, 333] && is_plain_at(&step, Point::new(1.0, 0.5, 1.0)));
    let tee = of(&[block([0.0; 3], [1.0, 1.0, 0.0], 1.0), block([0.5, 0.0, 0.0], [0.5, 1.0, 1.0], 1.0)]);
    assert!(exponents(&tee) == [0, 500] && is_plain_at(&tee, Point::new(0.5, 0.5, 0.0)));
}

#[test]
fn strips_line_every_open_edge_for_three_unknowns_each_and_are_no_slivers() {
    let plate = Mesh::plate([2.0, 1.3], 5.0).unwrap();
    for strips in 1..=MOST_STRIPS {
        let Graded { mesh, even, .. } = graded(&plate, 0.15, Some(strips));
        assert!((mesh.area() - 2.6).abs() < 1e-12);
        let edges = Edges::new(mesh.triangles());
        let rim = edges.open().count();
        assert_eq!(rim, Edges::new(even.triangles()).open().count());
        assert!(mesh.unknowns() - even.unknowns() <= 3 * usize::from(strips) * rim + 40);
        let widest = 0.2 * f64::from(strips + 1).powf(-2.5);
        assert!(edges.open().all(|side| width(&mesh.corners(side.triangle as usize)) < widest), "{strips}");
        let is_thin = |corners: &[Point; 3]| least_angle(corners).to_degrees() < 3.0;
        assert!(mesh.health().slivers.is_empty() && (strips < 3 || soup(&mesh).iter().any(is_thin)));
    }
}

#[test]
fn a_cones_tip_gets_rings() {
    let rim: Vec<Point> = circle(0.3, 200).into_iter().map(|[x, y]| Point::new(x, y, 0.0)).collect();
    let sides = (0..200).map(|i| [rim[i], rim[(i + 1) % 200], Point::z()]);
    let graded = graded(&Mesh::from_corners(sides.collect()).unwrap(), 0.2, Some(2));
    let nearest = |mesh: &Mesh| {
        let mut depths: Vec<f64> = mesh.points().map(|point| 1.0 - point.z).collect();
        depths.sort_by(f64::total_cmp);
        depths[3] - depths[0]
    };
    assert!(nearest(&graded.mesh) < 0.12 * nearest(&graded.even));
}

#[test]
fn grading_any_assembly_keeps_its_shape_its_parts_and_how_it_is_connected() {
    let mut random = fastrand::Rng::with_seed(3);
    for case in 0..12 {
        let mut parts = vec![random_solid(&mut random), random_solid(&mut random)];
        parts.extend((case % 2 == 0).then(|| block([-0.6, -0.5, 0.1], [0.9, 0.8, 0.1], 1.0)));
        let Graded { mesh, even, .. } =
            graded(&assembly(&parts).joined(0.0).unwrap(), 0.15, Some(1 + case % 4));
        for part in 0..parts.len() as u32 {
            let area_of = |mesh: &Mesh| {
                soup(mesh)
                    .iter()
                    .zip(&mesh.part_of)
                    .filter(|item| *item.1 == part)
                    .map(|item| area(item.0))
                    .sum::<f64>()
            };
            assert!((area_of(&mesh) - area_of(&even)).abs() <= 3e-3 * area_of(&even), "case {case}");
        }
        assert!(soup(&mesh).iter().all(|corners| area_normal(corners).norm() > 1e-10), "case {case}");
        let [before, after] = [&even, &mesh].map(|mesh| {
            let edges = Edges::new(mesh.triangles());
            (mesh.vertices().len() + mesh.triangles().len()) as i64 - edges.iter().count() as i64
        });
        assert_eq!(before, after, "Euler's characteristic in case {case}");
    }
}

#[test]
fn edges_are_shorter_across_a_gap_but_not_across_a_wall() {
    let sizing = Sizing::even(Size { length: 0.3, care: 2.0, strips: None });
    let sheets =
        assembly(&[block([0.0; 3], [1.0, 1.0, 0.0], 0.2), block([0.0, 0.0, 0.02], [0.4, 1.0, 0.02], 0.2)]);
    let narrowed = sizing.narrowed(&sheets).unwrap();
    assert_eq!([0.1, 0.9].map(|x| narrowed.at(Point::new(x, 0.5, 0.0)).length), [0.15, 0.3]);
    assert!(sizing.narrowed(&Mesh::cuboid([1.0, 1.0, 0.02], 0.2).unwrap()).is_none());
}
