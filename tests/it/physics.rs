//! Solutions against the Mie series, conservation laws, symmetries and each other.

use std::f64::consts::{PI, TAU};

use efie_solve::krylov::Method;
use efie_solve::{
    Complex64, Mesh, OperatorChoice, Polarization, Precision, Preconditioning, Problem, Solution,
    SolverChoice,
};

use crate::support::{
    LIGHT_SPEED, METHODS, degrees, distance, exact, field_distance, fields, finned_plate, joined,
    mean_db_difference, moved, solve, volume_radius,
};

/// A wavelength of one metre.
const FREQUENCY: f64 = LIGHT_SPEED;

/// Oblique incidence, observed off every plane of symmetry.
fn oblique(mesh: Mesh) -> Problem {
    Problem::new(mesh).incident(55.0, 20.0).observe([35.0, 110.0], degrees(30, 330))
}

fn direct(problem: Problem) -> Solution {
    solve(problem.solver(SolverChoice::Direct), FREQUENCY)
}

#[test]
fn the_spheres_error_falls_as_h_squared() {
    let errors = [3.0, 6.0, 12.0].map(|divisions| {
        let solution = solve(oblique(Mesh::sphere(0.3, 0.36 / divisions).unwrap()), FREQUENCY);
        let exact = exact(&solution, 0.3, FREQUENCY);
        (
            distance(&fields(solution.samples()), &fields(&exact)),
            mean_db_difference(solution.samples(), &exact),
        )
    });
    for pair in errors.windows(2) {
        assert!(
            (3.5..4.5).contains(&(pair[0].0 / pair[1].0)) && (3.3..4.7).contains(&(pair[0].1 / pair[1].1)),
            "{errors:?}"
        );
    }
}

#[test]
fn the_power_scattered_is_the_power_lost_forward() {
    // Simpson's rule in θ and the trapezoid rule in φ.
    let (theta, phi) = (degrees(3, 180), degrees(20, 340));
    let solution =
        direct(Problem::new(finned_plate(1.0, 0.1)).incident(60.0, 20.0).observe(theta.clone(), phi.clone()));
    for samples in solution.samples().chunks(theta.len() * phi.len()) {
        let weight = |theta: f64| {
            theta.to_radians().sin() * if theta % 6.0 == 0.0 { 2.0 } else { 4.0 } * PI / 180.0 * TAU
                / phi.len() as f64
        };
        let scattered: f64 = samples
            .iter()
            .map(|s| weight(s.observed[0]) * (s.field[0].norm_sqr() + s.field[1].norm_sqr()))
            .sum();
        // Forward, θ̂ is the incident θ̂ and φ̂ is reversed. With e^{+jωt}, σ = −(4π/k)·Im F.
        let forward = samples.iter().find(|sample| sample.observed == [120.0, 200.0]).unwrap();
        let along =
            if forward.polarization == Polarization::V { forward.field[0] } else { -forward.field[1] };
        assert!((-2.0 * along.im / scattered - 1.0).abs() < 3e-3, "{} against {scattered}", -2.0 * along.im);
    }
}

#[test]
fn exchanging_source_and_observer_transposes_the_scattering_matrix() {
    let matrix = |from: [f64; 2], to: [f64; 2]| {
        fields(
            direct(Problem::new(finned_plate(1.0, 0.1)).incident(from[0], from[1]).observe([to[0]], [to[1]]))
                .samples(),
        )
    };
    let (there, back) = (matrix([50.0, 10.0], [115.0, 250.0]), matrix([115.0, 250.0], [50.0, 10.0]));
    assert!(distance(&there, &[back[0], back[2], back[1], back[3]]) < 1e-10);
}

/// The CFIE's matrix is not symmetric, and its right-hand side is not what radiates, so here reciprocity holds only as
/// far as the physics is right.
#[test]
fn the_cfie_becomes_reciprocal_as_the_mesh_is_refined() {
    let gaps = [0.1, 0.05].map(|edge| {
        // An egg with no plane of symmetry.
        let egg = moved(&Mesh::sphere(0.3, edge).unwrap(), |[x, y, z]| {
            [1.2 * x + 0.8 * y * y, y + 0.7 * x * z, 0.8 * z + 0.6 * x * x]
        });
        let matrix = |from: [f64; 2], to: [f64; 2]| {
            let problem =
                Problem::new(egg.clone()).cfie(0.5).incident(from[0], from[1]).observe([to[0]], [to[1]]);
            fields(direct(problem).samples())
        };
        let there = matrix([50.0, 10.0], [115.0, 250.0]);
        let back = matrix([115.0, 250.0], [50.0, 10.0]);
        distance(&there, &[back[0], back[2], back[1], back[3]])
    });
    assert!(gaps[0] > 1e-5 && gaps[1] < 0.5 * gaps[0] && gaps[1] < 5e-3, "{gaps:?}");
}

#[test]
fn rotation_translation_scale_and_triangle_order_change_nothing() {
    let mesh = finned_plate(1.0, 0.1);
    let reference = direct(oblique(mesh.clone()));
    let same = |what: &str, field: Vec<Complex64>| {
        assert!(distance(&field, &fields(reference.samples())) < 1e-5, "{what}")
    };
    same("order", fields(direct(oblique(joined(&[&mesh]))).samples()));

    let (sin, cos) = 37f64.to_radians().sin_cos();
    let turned = Problem::new(moved(&mesh, |[x, y, z]| [cos * x - sin * y, sin * x + cos * y, z]))
        .incident(55.0, 57.0);
    same(
        "rotation",
        fields(
            direct(turned.observe([35.0, 110.0], degrees(30, 330).iter().map(|phi| phi + 37.0))).samples(),
        ),
    );

    for scale in [1e-9, 1e3] {
        let scaled = solve(oblique(mesh.clone().scaled(scale).unwrap()), FREQUENCY / scale);
        same("scale", fields(scaled.samples()).iter().map(|field| field / scale).collect());
    }

    let shift = [1000.3, -77.0, 12.1];
    let along = |[theta, phi]: [f64; 2]| {
        let (theta, phi) = (theta.to_radians(), phi.to_radians());
        theta.sin() * (phi.cos() * shift[0] + phi.sin() * shift[1]) + theta.cos() * shift[2]
    };
    let shifted = direct(oblique(moved(&mesh, |point| [0, 1, 2].map(|axis| point[axis] + shift[axis]))));
    same(
        "translation",
        shifted
            .samples()
            .iter()
            .flat_map(|s| s.field.map(|f| f * Complex64::cis(-TAU * (along(s.incident) + along(s.observed)))))
            .collect(),
    );
}

#[test]
fn a_wall_inside_a_closed_box_changes_nothing() {
    let cuboid = Mesh::cuboid([0.6, 0.4, 0.3], 0.05).unwrap();
    let walled = joined(&[&cuboid, &moved(&Mesh::plate([0.4, 0.3], 0.05).unwrap(), |[x, y, _]| [0.1, x, y])]);
    // The wall's 130 inner edges, and one more function at each of the 28 around it.
    assert_eq!(walled.unknowns(), cuboid.unknowns() + 130 + 28);
    assert!(field_distance(&solve(oblique(walled), FREQUENCY), &solve(oblique(cuboid), FREQUENCY)) < 2e-3);
}

#[test]
fn current_crosses_a_junction() {
    // A tiny fin across a resonant strip makes every edge there a junction. Cut there, it would not resonate.
    let strip = Mesh::plate([0.46, 0.046], 0.023).unwrap();
    let finned = joined(&[
        &strip,
        &moved(&Mesh::plate([0.004, 0.046], 0.023).unwrap(), |[x, y, _]| [0.0, y, x + 0.002]),
    ]);
    let broadside = |mesh: Mesh| {
        direct(Problem::new(mesh).incident(0.0, 0.0).observe([0.0], [0.0]).polarization(Polarization::V))
            .samples()[0]
            .rcs_dbsm()
    };
    // A resonant dipole's backscatter is about 0.86 λ².
    let (plain, finned) = (broadside(strip), broadside(finned));
    assert!(
        (plain - 10.0 * 0.86f64.log10()).abs() < 0.5 && (finned - plain).abs() < 0.02,
        "{plain} and {finned} dBsm"
    );
}

#[test]
fn a_thin_plate_scatters_like_one_whose_faces_are_meshed_apart() {
    // 1.6 mm thick with 8 mm triangles. Mirroring the top face's diagonals changes every close pair.
    let plate = Mesh::cuboid([0.096, 0.064, 0.0016], 0.008).unwrap();
    let remeshed = plate.clone().remeshed(0.005).unwrap();
    let [coarse, fine] = [plate, remeshed]
        .map(|mesh| solve(Problem::new(mesh).monostatic().observe(degrees(10, 90), [0.0]), 2.5e9));
    assert!(field_distance(&coarse, &fine) < 0.02);
    // As it thins it tends to a sheet.
    let sheet = |mesh: Mesh| solve(oblique(mesh), 2.5e9);
    assert!(
        field_distance(
            &sheet(Mesh::cuboid([0.096, 0.064, 2e-5], 0.008).unwrap()),
            &sheet(Mesh::plate([0.096, 0.064], 0.008).unwrap())
        ) < 0.03
    );
}

#[test]
fn every_solver_preconditioner_and_precision_gives_the_direct_solution() {
    let mesh = finned_plate(1.5, 0.075);
    let reference = direct(oblique(mesh.clone()));
    let iterations = |method: Method, preconditioning: Preconditioning, precision: Precision| {
        let problem = oblique(mesh.clone())
            .solver(SolverChoice::Krylov(method))
            .preconditioning(preconditioning)
            .precision(precision);
        let solution = solve(problem, FREQUENCY);
        assert!(field_distance(&solution, &reference) < 1e-4, "{method}, {preconditioning:?}, {precision:?}");
        solution.iterations()
    };
    let plain = iterations(Method::Cors, Preconditioning::None, Precision::Double);
    iterations(Method::Cocr, Preconditioning::Jacobi, Precision::Single);
    for method in METHODS {
        assert!(3 * iterations(method, Preconditioning::Spai, Precision::Single) < plain, "{method}");
    }
    assert!(field_distance(&direct(oblique(mesh).precision(Precision::Single)), &reference) < 1e-4);
}

#[test]
fn a_monostatic_sweep_equals_its_angles_solved_one_by_one() {
    let (mesh, theta, phi) = (
        moved(&finned_plate(1.0, 0.1), |[x, y, z]| [x + 3.0, y, z - 1.0]),
        degrees(5, 180),
        degrees(10, 350),
    );
    let sweep = |solver: SolverChoice| {
        Problem::new(mesh.clone()).monostatic().observe(theta.clone(), phi.clone()).solver(solver).tol(1e-6)
    };
    let bicor = || sweep(SolverChoice::Krylov(Method::Bicor)).operator(OperatorChoice::Dense);
    let least_memory = bicor().assess(&[FREQUENCY]).unwrap().choice.unwrap().bytes;
    let sweeps = [
        sweep(SolverChoice::Direct),
        sweep(SolverChoice::Auto).preconditioning(Preconditioning::Jacobi),
        sweep(SolverChoice::Krylov(Method::Cors)),
        // Too little memory for one space of solutions.
        bicor().max_memory(least_memory),
    ]
    .map(|problem| solve(problem, FREQUENCY));
    for angles in [[0.0, 0.0], [65.0, 130.0], [90.0, 10.0], [175.0, 350.0]] {
        let alone = direct(
            Problem::new(mesh.clone()).incident(angles[0], angles[1]).observe([angles[0]], [angles[1]]),
        );
        for (index, sweep) in sweeps.iter().enumerate() {
            let samples: Vec<_> = sweep
                .samples()
                .iter()
                .copied()
                .filter(|sample| sample.observed == angles && sample.incident == angles)
                .collect();
            assert!(
                sweep.true_residual() <= 1e-6 && distance(&fields(&samples), &fields(alone.samples())) < 2e-5,
                "sweep {index} at {angles:?}"
            );
        }
    }
    let h_only = solve(sweep(SolverChoice::Auto).polarization(Polarization::H), FREQUENCY);
    assert!(
        distance(&fields(h_only.samples()), &fields(&sweeps[0].samples()[theta.len() * phi.len()..])) < 2e-5
    );
}

#[test]
fn a_wave_that_excites_nothing_gives_an_exact_null() {
    for solver in [SolverChoice::Auto, SolverChoice::Krylov(Method::Cors)] {
        let grazing =
            Problem::new(Mesh::plate([1.0, 1.0], 0.1).unwrap()).polarization(Polarization::V).solver(solver);
        assert!(
            solve(grazing.monostatic(), FREQUENCY).samples().iter().all(|sample| sample.rcs_dbsm() == -300.0)
        );
    }
}

#[test]
fn a_small_sphere_is_right_at_any_low_frequency() {
    let mesh = Mesh::sphere(1.0, 0.3).unwrap();
    for kh in [3e-2, 3e-3, 5e-4, 1e-5, 1e-7, 1e-10] {
        let frequency = kh / 0.3 * LIGHT_SPEED / TAU;
        for problem in
            [oblique(mesh.clone()).preconditioning(Preconditioning::Spai), oblique(mesh.clone()).monostatic()]
        {
            let solution = solve(problem.tol(1e-3), frequency);
            let error = distance(
                &fields(solution.samples()),
                &fields(&exact(&solution, volume_radius(&mesh), frequency)),
            );
            assert!(
                error < 2e-3 && solution.warnings().is_empty(),
                "kh {kh}: {error}, {:?}",
                solution.warnings()
            );
        }
    }
}

#[test]
fn a_ring_keeps_its_loop_current_at_low_frequency() {
    // The current around the hole is a loop that no vertex has. The field scales as k².
    let plate = Mesh::plate([1.0, 1.0], 0.1).unwrap();
    let outside = |triangle: &&[u32; 3]| {
        triangle.iter().any(|&vertex| plate.vertices()[vertex as usize].iter().any(|x| x.abs() > 0.31))
    };
    let ring =
        Mesh::new(plate.vertices().to_vec(), plate.triangles().iter().filter(outside).copied().collect())
            .unwrap();
    let [plain, loop_tree] =
        [1e6, 1.0].map(|frequency| fields(solve(oblique(ring.clone()), frequency).samples()));
    assert!(distance(&loop_tree.iter().map(|field| field * 1e12).collect::<Vec<_>>(), &plain) < 1e-3);
}

#[test]
fn the_cfie_matches_mie_at_an_interior_resonance_too() {
    let mesh = Mesh::sphere(1.0, 0.15).unwrap();
    // The cavity's lowest mode is at ka = 2.7437.
    let [off, on] = [2.4, 2.743_707].map(|ka| {
        let frequency = ka / volume_radius(&mesh) * LIGHT_SPEED / TAU;
        let problem = || {
            oblique(joined(&[&mesh]))
                .solver(SolverChoice::Krylov(Method::Bicor))
                .preconditioning(Preconditioning::Jacobi)
        };
        let (combined, electric) = (solve(problem().cfie(0.5), frequency), solve(problem(), frequency));
        assert!(
            distance(
                &fields(combined.samples()),
                &fields(&exact(&combined, volume_radius(&mesh), frequency))
            ) < 0.01,
            "ka {ka}"
        );
        assert!(combined.iterations() < electric.iterations(), "ka {ka}");
        combined.iterations()
    });
    // The CFIE has no resonance to slow it.
    assert!(on <= off + off / 4, "{off} and {on} iterations");
}

#[test]
fn the_cfie_converges_to_the_efie_on_a_body_with_sharp_edges() {
    let errors = [0.1, 0.05].map(|edge| {
        let problem = || oblique(Mesh::cuboid([0.5, 0.4, 0.3], edge).unwrap()).monostatic();
        field_distance(&solve(problem().cfie(0.5), FREQUENCY), &solve(problem(), FREQUENCY))
    });
    assert!(errors[1] < 0.05 && errors[1] < 0.6 * errors[0], "{errors:?}");
}

#[test]
fn mlfma_gives_the_dense_pattern() {
    let (plate, sphere) = (finned_plate(3.0, 0.1), Mesh::sphere(0.9, 0.11).unwrap());
    let problems: [&dyn Fn() -> Problem; 4] = [
        &|| oblique(sphere.clone()).cfie(0.5).solver(SolverChoice::Krylov(Method::Bicor)),
        &|| oblique(plate.clone()).solver(SolverChoice::Krylov(Method::Bicor)),
        &|| oblique(plate.clone()).monostatic().tol(1e-3),
        &|| oblique(sphere.clone()).cfie(0.5),
    ];
    for (index, problem) in problems.iter().enumerate() {
        let [dense, fast] = [OperatorChoice::Dense, OperatorChoice::Mlfma]
            .map(|operator| solve(problem().operator(operator), FREQUENCY));
        assert!(field_distance(&fast, &dense) < 3e-3, "problem {index}: {}", field_distance(&fast, &dense));
    }
}

#[test]
fn remeshed_cad_shapes_match_well_made_meshes() {
    // A cylinder as a CAD program exports it: 96 full-length facets, and fans for caps.
    let rim = |z: f64| {
        (0..96)
            .map(move |i| (TAU * f64::from(i) / 96.0).sin_cos())
            .map(move |(sin, cos)| [0.2 * cos, 0.2 * sin, z])
    };
    let facets = (0..96)
        .map(|i| (i, (i + 1) % 96))
        .flat_map(|(i, j)| [[i, j, j + 96], [i, j + 96, i + 96], [0, j, i], [96, i + 96, j + 96]]);
    let cylinder = Mesh::new(rim(-0.4).chain(rim(0.4)).collect(), facets.collect()).unwrap();
    let pairs = [
        (Mesh::cuboid([0.6, 0.4, 0.3], 9.0), Mesh::cuboid([0.6, 0.4, 0.3], 0.04)),
        (Ok(cylinder), Mesh::cylinder(0.2, 0.8, 0.04)),
    ];
    for (cad, made) in pairs {
        let [remeshed, made] = [cad.unwrap().remeshed(0.045).unwrap(), made.unwrap()]
            .map(|mesh| solve(oblique(mesh), FREQUENCY));
        assert!(field_distance(&remeshed, &made) < 0.01, "{}", field_distance(&remeshed, &made));
    }
}
