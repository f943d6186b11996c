//! Mirror symmetry. The reference is always the whole system, or a target that was mirrored by hand.

use efie_solve::diagnostic::WarningKind;
use efie_solve::krylov::Method;
use efie_solve::{
    Formulation, Mesh, OperatorChoice, Precision, Preconditioning, Preparation, Problem, SILENT, Solution,
    SolverChoice, Symmetry,
};
use nalgebra::{Rotation3, Vector3};

use crate::support::{
    assembled, block, degrees, exact, field_distance, joined, made_of, mean_db_difference, moved, solve,
};

/// The wavelength is one metre.
const FREQUENCY: f64 = 299_792_458.0;

fn image(mesh: &Mesh, axis: usize) -> Mesh {
    moved(mesh, |mut point| {
        point[axis] = -point[axis];
        point
    })
}

/// The triangles of a mesh that are not on the negative side of a coordinate plane, with their images.
fn mirrored(mesh: &Mesh, axis: usize) -> Mesh {
    let is_kept =
        |triangle: &[u32; 3]| triangle.iter().all(|&vertex| mesh.vertices()[vertex as usize][axis] >= 0.0);
    let half =
        Mesh::new(mesh.vertices().to_vec(), mesh.triangles().iter().copied().filter(is_kept).collect())
            .unwrap();
    joined(&[&half, &image(&half, axis)])
}

/// A sheet across an axis, between two corners of which that coordinate is the same.
fn sheet(low: [f64; 3], high: [f64; 3], axis: usize) -> Mesh {
    let turned = |point: [f64; 3]| [1, 2, 0].map(|step| point[(axis + step) % 3]);
    moved(&block(turned(low), turned(high), 0.1), |point| [2, 0, 1].map(|step| point[(step + 3 - axis) % 3]))
}

/// A box that is symmetric in y, with a fin in that plane, a fin on each side of it, and a wing across it. All three have junctions.
fn vehicle() -> Mesh {
    let body = block([0.0, -0.2, 0.1], [0.7, 0.2, 0.4], 0.1);
    let fin = sheet([0.1, 0.0, 0.4], [0.3, 0.0, 0.6], 1);
    let side_fin = sheet([0.4, 0.1, 0.4], [0.6, 0.1, 0.5], 1);
    let wing = sheet([0.7, -0.1, 0.2], [0.9, 0.1, 0.2], 2);
    mirrored(&joined(&[&body, &fin, &side_fin, &wing]), 1)
}

/// The mesh at an oblique angle and away from the origin, with its coordinates in single precision.
fn askew(mesh: &Mesh) -> Mesh {
    let rotation = Rotation3::from_euler_angles(0.4, 1.1, -0.7);
    moved(mesh, |point| {
        (rotation * Vector3::from(point) + Vector3::new(1.0, -2.0, 0.5)).map(|x| f64::from(x as f32)).into()
    })
}

fn lit(mesh: &Mesh) -> Problem {
    Problem::new(mesh.clone()).incident(55.0, 20.0).observe([40.0, 80.0], degrees(20, 340))
}

fn planes(solution: &Solution) -> usize {
    solution.runs()[0].setup.mirror_planes
}

fn preparation(symmetry: Symmetry, remesh: Option<f64>) -> Preparation {
    let mut preparation = Preparation::default();
    preparation.symmetry = symmetry;
    preparation.remesh = remesh;
    preparation
}

/// The number of planes that a solve would use.
fn usable_planes(mesh: &Mesh) -> usize {
    Problem::new(mesh.clone()).assess(&[]).unwrap().choice.unwrap().setup.mirror_planes
}

#[test]
fn the_split_system_has_the_whole_systems_solution_at_any_junction_and_with_any_material() {
    let ball = Mesh::sphere(0.2, 0.09).unwrap();
    let cross =
        joined(&[&sheet([-0.3, 0.0, 0.0], [0.3, 0.0, 0.3], 1), &sheet([0.0, -0.2, 0.0], [0.0, 0.2, 0.3], 0)]);
    let cross = mirrored(&mirrored(&cross, 0), 1);
    let pod = block([0.0, 0.0, 0.0], [0.3, 0.2, 0.2], 0.1);
    let wall = sheet([0.0, 0.0, 0.0], [0.5, 0.0, 0.3], 1);
    let pods = |between: &str, ground: bool| {
        made_of(
            &[
                (pod.clone(), "eps=3-0.2j,mu=1.2"),
                (image(&pod, 1), "eps=3-0.2j,mu=1.2"),
                (wall.clone(), between),
            ],
            ground,
        )
    };
    let cases = [
        ("a sphere", ball.clone(), 3),
        ("a sphere askew", askew(&ball), 3),
        ("a vehicle", vehicle(), 1),
        ("a vehicle askew", askew(&vehicle()), 1),
        ("crossed sheets", cross.clone(), 2),
        ("crossed sheets on a ground", made_of(&[(cross.clone(), "pec")], true), 2),
        ("crossed resistive sheets", made_of(&[(cross, "sheet=150")], false), 2),
        ("an impedance", made_of(&[(vehicle(), "zs=100+50j")], false), 1),
        (
            "a coated sphere",
            made_of(&[(Mesh::sphere(0.1, 0.07).unwrap(), "pec"), (ball, "eps=2.5-0.3j")], false),
            3,
        ),
        ("two regions with metal between", pods("pec", false), 1),
        ("solids with a sheet between, on a ground", pods("sheet=200", true), 1),
    ];
    for (name, mesh, count) in cases {
        let problem = || {
            lit(&mesh).solver(SolverChoice::Krylov(Method::Gmres)).preconditioning(Preconditioning::LowRank)
        };
        let split = solve(
            problem().operator(OperatorChoice::Dense).precision(Precision::Double).tol(1e-9),
            FREQUENCY,
        );
        let whole = solve(lit(&mesh).solver(SolverChoice::Direct).symmetry(false), FREQUENCY);
        assert_eq!([planes(&split), planes(&whole)], [count, 0], "{name}");
        assert!(field_distance(&split, &whole) < 1e-5, "{name}: {:.1e}", field_distance(&split, &whole));
        assert!(split.iterations() < 10, "{name}: {} iterations", split.iterations());
    }
}

#[test]
fn every_solver_operator_equation_and_excitation_works_with_it() {
    use {Formulation::*, OperatorChoice::*, Preconditioning as By};
    let krylov = SolverChoice::Krylov;
    let meshes = [vehicle(), Mesh::sphere(0.45, 0.08).unwrap()];
    let excitations: [fn(Problem) -> Problem; 3] =
        [|problem| problem, Problem::monostatic, |problem| problem.dipole([1.0, 0.3, 0.5], [0.2, 0.3, 1.0])];
    let ways = [
        (0, Efie, SolverChoice::Direct, Dense, By::Auto),
        (0, Efie, SolverChoice::Auto, Compressed, By::LowRank),
        (0, Efie, krylov(Method::Cors), Mlfma, By::LowRank),
        (0, Efie, krylov(Method::Cocr), Compressed, By::LowRank),
        (0, Hybrid, krylov(Method::Bicor), Compressed, By::LowRank),
        (0, Hybrid, krylov(Method::Cors), Dense, By::Schwarz),
        (1, Cfie(0.5), krylov(Method::Qmr), Dense, By::Spai),
        (1, Cfie(0.5), SolverChoice::Direct, Dense, By::Auto),
        (1, Efie, krylov(Method::Bicor), Compressed, By::LowRank),
    ];
    for (way, excite) in ways.into_iter().zip(excitations.into_iter().cycle()) {
        let (mesh, formulation, solver, operator, preconditioning) = way;
        let problem = || excite(lit(&meshes[mesh])).formulation(formulation);
        let split =
            solve(problem().solver(solver).operator(operator).preconditioning(preconditioning), FREQUENCY);
        let whole = solve(problem().solver(SolverChoice::Direct).symmetry(false), FREQUENCY);
        let bound = if operator == Mlfma { 2e-3 } else { 1e-4 };
        assert!(
            planes(&split) > 0 && field_distance(&split, &whole) < bound,
            "{way:?}: {:.1e}",
            field_distance(&split, &whole)
        );
    }
}

#[test]
fn a_monostatic_sweep_solves_one_of_each_pair_of_mirrored_directions() {
    let shifted = moved(&vehicle(), |[x, y, z]| [x + 0.3, y - 0.7, z]);
    // The plane of this one is at 45° to the axes.
    let turned = moved(&shifted, |[x, y, z]| [(x - y) * 0.5f64.sqrt(), (x + y) * 0.5f64.sqrt(), z]);
    let upright = moved(&shifted, |[x, y, z]| [x, z, y]);
    for (mesh, operator) in
        [(shifted, OperatorChoice::Mlfma), (turned, OperatorChoice::Dense), (upright, OperatorChoice::Dense)]
    {
        let [split, whole] = [true, false].map(|is_used| {
            let problem =
                Problem::new(mesh.clone()).observe([0.0, 60.0, 120.0, 180.0], degrees(90, 270)).monostatic();
            solve(
                problem.operator(operator).preconditioning(Preconditioning::Spai).symmetry(is_used),
                FREQUENCY,
            )
        });
        assert!(field_distance(&split, &whole) < 1e-3, "{:.1e}", field_distance(&split, &whole));
        assert!(split.runs()[0].rank < whole.runs()[0].rank);
    }
}

#[test]
fn a_target_that_is_only_nearly_symmetric_is_solved_whole() {
    let antenna = sheet([0.3, 0.2, 0.2], [0.31, 0.23, 0.2], 2);
    let dented = moved(
        &vehicle(),
        |point @ [x, y, z]| if x == 0.0 && y > 0.15 && z < 0.15 { [1e-4, y, z] } else { point },
    );
    let pod = block([0.0, 0.1, 0.0], [0.3, 0.2, 0.25], 0.1);
    let unlike = [
        (pod.clone(), "eps=3"),
        (image(&pod, 1), "eps=3.01"),
        (sheet([0.4, 0.0, 0.0], [0.5, 0.0, 0.1], 1), "pec"),
    ];
    for mesh in [joined(&[&vehicle(), &antenna]), dented, made_of(&unlike, false)] {
        assert_eq!(usable_planes(&mesh), 0);
        assert_eq!(usable_planes(&mesh.remeshed(0.08).unwrap()), 0);
    }
}

#[test]
fn at_low_frequency_it_is_right_or_steps_aside() {
    let plate = Mesh::cuboid([0.5, 0.3, 0.002], 1.0).unwrap().remeshed(0.05).unwrap();
    for frequency in [3e8, 6e7, 1e7, 1e6, 1e3] {
        let [split, whole] = [true, false].map(|is_used| {
            let solver =
                if frequency > 5e6 { SolverChoice::Krylov(Method::Cors) } else { SolverChoice::Auto };
            solve(
                lit(&plate).solver(solver).precision(Precision::Double).tol(1e-7).symmetry(is_used),
                frequency,
            )
        });
        assert!(field_distance(&split, &whole) < 3e-4, "{frequency}: {:.1e}", field_distance(&split, &whole));
        assert!(frequency < 3e8 || planes(&split) == 2);
    }
}

#[test]
fn a_symmetric_shape_gets_a_symmetric_mesh_with_the_same_curve() {
    let brick = block([0.0; 3], [0.5, 0.3, 0.2], 1.0);
    let cases = [
        ("a box askew", vec![(askew(&brick), "pec")], 3),
        ("a plate", vec![(Mesh::plate([0.6, 0.4], 1.0).unwrap(), "pec")], 2),
        ("a vehicle", vec![(vehicle(), "pec")], 1),
        ("a thin dielectric plate", vec![(Mesh::cuboid([1.1, 1.0, 0.005], 1.0).unwrap(), "eps=4")], 3),
        ("one that is mostly rim", vec![(Mesh::cuboid([0.4, 0.3, 0.005], 1.0).unwrap(), "eps=4")], 2),
        (
            "a shell",
            vec![(Mesh::sphere(0.245, 0.03).unwrap(), "eps=1"), (Mesh::sphere(0.25, 0.03).unwrap(), "eps=3")],
            3,
        ),
        (
            "a box with two pods",
            vec![
                (brick, "pec"),
                (block([0.0, 0.3, 0.0], [0.2, 0.4, 0.1], 1.0), "eps=2"),
                (block([0.0, -0.1, 0.0], [0.2, 0.0, 0.1], 1.0), "eps=2"),
            ],
            1,
        ),
    ];
    for (name, parts, count) in cases {
        let [symmetric, plain] = [Symmetry::Auto, Symmetry::Off]
            .map(|symmetry| assembled(&parts, preparation(symmetry, Some(0.06))));
        let [of_symmetric, of_plain] = [&symmetric, &plain].map(|mesh| solve(lit(mesh), FREQUENCY));
        assert_eq!(planes(&of_symmetric), count, "{name}");
        assert!(
            field_distance(&of_symmetric, &of_plain) < 0.02,
            "{name}: {}",
            field_distance(&of_symmetric, &of_plain)
        );
        assert!(
            symmetric.unknowns() < plain.unknowns() * 3 / 2,
            "{name}: {} and {}",
            symmetric.unknowns(),
            plain.unknowns()
        );
    }
}

#[test]
fn a_solve_to_an_accuracy_keeps_the_planes_and_meets_it() {
    let ball = solve(lit(&Mesh::sphere(0.3, 0.01).unwrap()).accuracy(0.05), FREQUENCY);
    assert!(planes(&ball) == 3 && mean_db_difference(ball.samples(), &exact(&ball, 0.3, FREQUENCY)) < 0.05);
    let [split, whole] =
        [true, false].map(|is_used| solve(lit(&vehicle()).accuracy(0.2).symmetry(is_used), FREQUENCY));
    assert_eq!([planes(&split), planes(&whole)], [1, 0]);
    assert!(mean_db_difference(split.samples(), whole.samples()) < 0.2);
}

#[test]
fn a_declared_plane_gives_the_positive_half_and_its_image() {
    let body = block([0.0, -0.2, 0.0], [0.5, 0.2, 0.2], 0.1);
    let pod = block([0.1, 0.2, 0.0], [0.2, 0.3, 0.1], 0.1);
    let stub = block([0.3, -0.25, 0.1], [0.4, -0.2, 0.2], 0.1);
    for (material, ground) in [("pec", false), ("eps=3", true)] {
        let mut declared = preparation(Symmetry::Declared([false, true, false]), None);
        declared.ground = ground;
        // The pod moves the middle of the bounding box, but not the body's.
        let mesh =
            assembled(&[(body.clone(), "pec"), (pod.clone(), material), (stub.clone(), material)], declared);
        let by_hand = made_of(
            &[(mirrored(&body, 1), "pec"), (pod.clone(), material), (image(&pod, 1), material)],
            ground,
        );
        let [ours, reference] = [&mesh, &by_hand].map(|mesh| solve(lit(mesh), FREQUENCY));
        assert!(planes(&ours) == 1 && field_distance(&ours, &reference) < 1e-4, "{material}");

        let warnings = mesh.warning_details();
        let distances = warnings.iter().filter_map(|warning| match *warning.kind() {
            WarningKind::Mirrored { distance, .. } => Some(distance),
            _ => None,
        });
        assert!(distances.map(|distance| (distance - 0.1).abs() < 1e-9).eq([true]), "{warnings:?}");
        assert!(warnings.iter().all(|warning| *warning.kind() != WarningKind::UnusedMaterial));
    }
}

#[test]
fn a_declared_plane_unites_a_solid_with_its_image_and_is_vertical_over_a_ground() {
    let right = block([0.0, 0.0, 0.0], [0.3, 0.2, 0.2], 0.1);
    let declared = |axes| preparation(Symmetry::Declared(axes), None);
    let mesh =
        assembled(&[(right.clone(), "eps=3"), (image(&right, 1), "eps=5")], declared([false, true, false]));
    let by_hand = made_of(&[(right.clone(), "eps=3"), (image(&right, 1), "eps=3")], false);
    assert!(field_distance(&solve(lit(&mesh), FREQUENCY), &solve(lit(&by_hand), FREQUENCY)) < 1e-4);
    assert!(mesh.warnings().iter().any(|warning| warning.contains("of other materials")));

    let mut on_ground = declared([false, false, true]);
    on_ground.ground = true;
    assert!(on_ground.apply(right, SILENT).unwrap_err().to_string().contains("must be vertical"));
}
