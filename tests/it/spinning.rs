//! Spinning parts: against the closed form of a scatterer on an arm, and against whole solves of each pose.

use std::f64::consts::{PI, TAU};

use efie_solve::diagnostic::{Cure, Failure, FailureKind, Setting, WarningKind};
use efie_solve::doppler::Doppler;
use efie_solve::krylov::Method;
use efie_solve::{
    Complex64, Formulation, Mesh, Mie, OperatorChoice, Polarization, PolarizationState, Preconditioning,
    Preparation, Problem, SILENT, Solution, SolverChoice,
};

use crate::support::{
    LIGHT_SPEED, METHODS, assembled, block, degrees, distance, field_distance, largest, moved, solve,
    volume_radius,
};

/// The frequency of a wavelength of one metre.
const METRE: f64 = LIGHT_SPEED;

fn with_spins(spins: &[&str]) -> Preparation {
    let mut preparation = Preparation::default();
    preparation.spins = spins.iter().map(|spin| spin.parse().unwrap()).collect();
    preparation
}

fn swept(problem: &Problem, frequencies: &[f64]) -> Result<Vec<Solution>, Failure> {
    let mut solutions = Vec::new();
    problem.sweep(frequencies).for_each(|solution| {
        assert!(solution.converged(), "{:?}", solution.warnings());
        solutions.push(solution);
        Ok(())
    })?;
    Ok(solutions)
}

/// The Bessel function of the first kind, by its integral.
fn bessel(order: i32, x: f64) -> f64 {
    let angles = (0..200).map(|step| PI * (f64::from(step) + 0.5) / 200.0);
    angles.map(|angle| (f64::from(order) * angle - x * angle.sin()).cos()).sum::<f64>() / 200.0
}

/// A sphere of radius 6 cm that goes round the z axis at 40 cm, ten times a second, and the radius of its volume.
fn ball_on_an_arm() -> (Mesh, f64) {
    let ball = Mesh::sphere(0.06, 0.015).unwrap();
    let on_arm = moved(&ball, |[x, y, z]| [x + 0.4, y, z]);
    (with_spins(&["z:600"]).apply(on_arm, SILENT).unwrap(), volume_radius(&ball))
}

#[test]
fn a_small_sphere_on_an_arm_gives_bessel_lines_over_a_low_floor() {
    let (mesh, radius) = ball_on_an_arm();
    // Three turns, so that two shifts lie between each line and the next.
    let times = || (0..=96).map(|step| f64::from(step) / 320.0);
    let problem =
        Problem::new(mesh).monostatic().observe([90.0], [0.0]).polarization(Polarization::V).times(times());
    let solutions = swept(&problem, &[METRE]).unwrap();
    let index = 2.0 * TAU * 0.4;
    let echo = Mie::new(radius, METRE).unwrap().sample(Polarization::V, [90.0, 0.0], [90.0, 0.0]);
    let found: Vec<Complex64> = solutions.iter().map(|solution| solution.samples()[0].field[0]).collect();
    let exact: Vec<Complex64> =
        times().map(|time| echo.field[0] * Complex64::cis(index * (TAU * 10.0 * time).cos())).collect();
    assert!(distance(&found, &exact) < 0.01, "{}", distance(&found, &exact));

    let spectra = Doppler::default().of_solutions(&problem, &solutions).unwrap();
    assert!(spectra.warnings.is_empty(), "{:?}", spectra.warnings);
    let peak = largest(spectra.levels_dbsm.iter().copied());
    for (shift, level) in spectra.shifts.iter().zip(&spectra.levels_dbsm) {
        let order = (shift / 10.0).round();
        let line = echo.rcs_dbsm() + 20.0 * bessel(order as i32, index).abs().log10();
        if (shift - 10.0 * order).abs() > 1.0 {
            assert!(*level < peak - 70.0, "{shift} Hz: {level}");
        } else if line > peak - 40.0 {
            assert!((level - line).abs() < 0.1, "{shift} Hz: {level} against {line}");
        }
    }

    // The ball recedes from the radar on +x a quarter of a turn after the start, and approaches it after three quarters.
    let count = spectra.segment_times.len();
    for (time, sign) in [(0.025, -1.0), (0.075, 1.0)] {
        let column = spectra.segment_times.partition_point(|&middle| middle < time);
        let levels = spectra.spectrogram_dbsm[column..].iter().step_by(count);
        let (shift, _) = spectra.segment_shifts.iter().zip(levels).max_by(|a, b| a.1.total_cmp(b.1)).unwrap();
        assert!((shift - sign * 10.0 * index).abs() < 8.0, "{time} s: {shift} Hz");
    }
}

/// A blade that rests on a square post, which is part 0. The blade turns once a second.
fn blade_on_post(materials: [&'static str; 2], lowest: f64) -> [(Mesh, &'static str); 2] {
    let post = block([-0.03, -0.03, lowest], [0.03, 0.03, lowest + 0.24], 0.05);
    let blade = block([-0.08, -0.02, lowest + 0.24], [0.26, 0.02, lowest + 0.26], 0.04);
    [(post, materials[0]), (blade, materials[1])]
}

const BLADE: &str = "part 1:z:60";

fn oblique(mesh: Mesh) -> Problem {
    Problem::new(mesh).incident(60.0, 20.0).observe([70.0], degrees(30, 330))
}

/// The largest distance of a problem's solutions from the direct solves of their own meshes.
fn distance_from_whole_solves(
    problem: impl Fn(Mesh) -> Problem,
    mesh: Mesh,
    choices: impl Fn(Problem) -> Problem,
) -> f64 {
    let solutions = swept(&choices(problem(mesh).times([0.07, 0.375])), &[METRE]).unwrap();
    let whole = |solution: &Solution| {
        solve(problem(solution.mesh().unwrap().clone()).solver(SolverChoice::Direct), METRE)
    };
    largest(solutions.iter().map(|solution| field_distance(solution, &whole(solution))))
}

#[test]
fn every_time_equals_a_whole_solve_with_any_materials_and_ground() {
    let radome = (block([-0.3, -0.3, -0.05], [0.3, 0.3, 0.3], 0.12), "eps=1.5");
    let tumbling = (block([-0.15, -0.02, 0.48], [0.15, 0.02, 0.52], 0.05), "pec");
    let cases = [
        ("metal", blade_on_post(["pec"; 2], 0.0).to_vec(), None, vec![BLADE]),
        ("plastic on metal", blade_on_post(["pec", "eps=3-0.1j"], 0.0).to_vec(), None, vec![BLADE]),
        ("one plastic", blade_on_post(["eps=3"; 2], 0.0).to_vec(), None, vec![BLADE]),
        ("an impedance", blade_on_post(["zs=100", "pec"], 0.0).to_vec(), None, vec![BLADE]),
        ("both turn", blade_on_post(["pec"; 2], 0.0).to_vec(), None, vec![BLADE, "part 0:z:-25"]),
        ("in a solid", [&blade_on_post(["pec"; 2], 0.0)[..], &[radome]].concat(), None, vec![BLADE]),
        ("on metal ground", blade_on_post(["pec"; 2], 0.0).to_vec(), Some("pec"), vec![BLADE]),
        ("on soil", blade_on_post(["pec", "eps=3"], 0.0).to_vec(), Some("eps=15,sigma=0.01"), vec![BLADE]),
        (
            "tilting over a ground",
            [&blade_on_post(["pec"; 2], 0.0)[..], &[tumbling]].concat(),
            Some("pec"),
            vec!["part 2:y:60@0,0,0.5"],
        ),
    ];
    for (name, parts, ground, spins) in cases {
        let mut preparation = with_spins(&spins);
        preparation.ground_material = ground.map(|material| material.parse().unwrap());
        let distance = distance_from_whole_solves(oblique, assembled(&parts, preparation), |problem| problem);
        assert!(distance < 1e-3, "{name}: {distance:.1e}");
    }
}

#[test]
fn every_solver_operator_and_radar_serves_spinning_parts() {
    let mesh = assembled(&blade_on_post(["pec"; 2], 0.0), with_spins(&[BLADE]));
    let check = |name: String, problem: &dyn Fn(Mesh) -> Problem, choices: &dyn Fn(Problem) -> Problem| {
        let distance = distance_from_whole_solves(problem, mesh.clone(), choices);
        assert!(distance < 2e-3, "{name}: {distance:.1e}");
    };
    for method in METHODS.into_iter().chain([Method::Cocr]) {
        check(format!("{method:?}"), &oblique, &|problem| problem.solver(SolverChoice::Krylov(method)));
    }
    for operator in [OperatorChoice::Dense, OperatorChoice::Compressed, OperatorChoice::Mlfma] {
        check(format!("{operator:?}"), &oblique, &|problem| problem.operator(operator));
    }
    for preconditioning in
        [Preconditioning::None, Preconditioning::Jacobi, Preconditioning::Spai, Preconditioning::Schwarz]
    {
        let bicor = SolverChoice::Krylov(Method::Bicor);
        check(format!("{preconditioning:?}"), &oblique, &|problem| {
            problem.preconditioning(preconditioning).solver(bicor)
        });
    }
    let cors = |problem: Problem| problem.solver(SolverChoice::Krylov(Method::Cors));
    let monostatic = |mesh| Problem::new(mesh).monostatic().observe([70.0], degrees(10, 350));
    check("monostatic".into(), &monostatic, &|problem| problem);
    check("monostatic by CORS".into(), &monostatic, &cors);
    check("at a range".into(), &|mesh| oblique(mesh).range(2.0), &cors);
    let circular = |mesh| {
        oblique(mesh).incidents([[60.0, 20.0], [90.0, 100.0]]).transmit([PolarizationState::RightCircular])
    };
    check("circular".into(), &circular, &|problem| problem);
    let exact = distance_from_whole_solves(oblique, mesh, |problem| problem.tol(1e-8));
    assert!(exact < 2e-5, "{exact:.1e}");
}

#[test]
fn a_hub_carries_current_at_low_frequency() {
    let mesh = assembled(&blade_on_post(["pec"; 2], 0.0), with_spins(&[BLADE]));
    for frequency in [1e-1, 1e-2, 1e-3].map(|share| share * METRE) {
        let solution = &swept(&oblique(mesh.clone()).times([0.07]), &[frequency]).unwrap()[0];
        let whole = solve(oblique(solution.mesh().unwrap().clone()).solver(SolverChoice::Direct), frequency);
        assert!(
            field_distance(solution, &whole) < 2e-3,
            "{frequency} Hz: {}",
            field_distance(solution, &whole)
        );
    }
}

/// The distance of the solution a fifth of a turn on from that of the same parts, posed there and then joined and remeshed as a whole.
fn distance_from_posed(parts: &[(Mesh, &str)]) -> (f64, Solution) {
    let [mut spinning, mut posed] = [with_spins(&[BLADE]), Preparation::default()];
    posed.poses = vec!["rotate part 1:z:72".parse().unwrap()];
    [spinning.remesh, posed.remesh] = [Some(0.02); 2];
    let solution = swept(&oblique(assembled(parts, spinning)).times([0.2]), &[METRE]).unwrap().remove(0);
    (field_distance(&solution, &solve(oblique(assembled(parts, posed)), METRE)), solution)
}

#[test]
fn a_part_that_touches_its_hub_keeps_its_current_path() {
    let [post, blade] = blade_on_post(["pec"; 2], 0.0);
    let shaft = (moved(&Mesh::cylinder(0.015, 0.28, 0.01).unwrap(), |[x, y, z]| [x, y, z + 0.14]), "pec");
    let sheet = (block([-0.08, -0.02, 0.24], [0.26, 0.02, 0.24], 0.04), "pec");
    for (name, parts) in [
        ("resting", [post.clone(), blade.clone()]),
        ("on a shaft", [shaft, blade.clone()]),
        ("a sheet", [post.clone(), sheet]),
    ] {
        let (distance, _) = distance_from_posed(&parts);
        assert!(distance < 0.03, "{name}: {distance}");
    }
    // Together the two are half a wave long, so the path matters.
    let lifted = (moved(&blade.0, |[x, y, z]| [x, y, z + 0.01]), "pec");
    let [touching, apart] = [blade, lifted].map(|blade| distance_from_posed(&[post.clone(), blade]).1);
    assert!(field_distance(&apart, &touching) > 0.5);
}

#[test]
fn a_solid_that_was_united_with_its_hub_is_closed_again() {
    let parts = blade_on_post(["pec"; 2], 0.0);
    let mut preparation = with_spins(&[BLADE]);
    preparation.remesh = Some(0.02);
    let united = preparation.apply(assembled(&parts, Preparation::default()), SILENT).unwrap();
    let solution = swept(&oblique(united).times([0.2]), &[METRE]).unwrap().remove(0);
    assert!(solution.mesh().unwrap().health().open_edges.is_empty());
    assert!(field_distance(&solution, &distance_from_posed(&parts).1) < 0.02);
}

#[test]
fn a_blade_that_only_grazes_its_hub_is_kept_on_it_with_a_warning() {
    let hub = (Mesh::cylinder(0.05, 0.1, 0.03).unwrap(), "pec");
    let blade = (block([0.0499, -0.002, -0.01], [0.3, 0.002, 0.01], 0.03), "pec");
    let mesh = assembled(&[hub, blade], with_spins(&[BLADE]));
    let times = (0..6).map(|step| f64::from(step) / 70.0);
    let solutions = swept(&oblique(mesh).times(times), &[METRE]).unwrap();
    assert!(solutions.iter().all(|solution| solution.mesh().unwrap().health().bodies == 1));
    assert!(
        solutions
            .iter()
            .flat_map(Solution::warning_details)
            .any(|warning| *warning.kind() == WarningKind::LooseHub)
    );
}

#[test]
fn a_collision_is_refused_with_its_time_and_place_even_between_the_times() {
    let with_pin = |top: f64| {
        let pin = (block([-0.0005, 0.2, 0.0], [0.0005, 0.201, top], 0.05), "pec");
        assembled(&[&blade_on_post(["pec"; 2], 0.0)[..], &[pin]].concat(), with_spins(&[BLADE]))
    };
    // The blade's side, 2 cm from its middle line, meets the pin after 84.2°, at 0.234 s.
    let cause = swept(&oblique(with_pin(0.25)).times([0.0, 0.5]), &[METRE]).unwrap_err().to_string();
    assert!(cause.contains("would pass through the part part 2 at 23") && cause.contains(", 2.0"), "{cause}");
    assert!(swept(&oblique(with_pin(0.25)).times([0.0, 0.22]), &[METRE]).is_ok());
    assert!(swept(&oblique(with_pin(0.239)).times([0.0, 0.5]), &[METRE]).is_ok());

    // Two rotors in one plane mesh like gears if they turn at one speed, and meet if they do not.
    let rotors = [
        block([-0.2, -0.01, 0.0], [0.2, 0.01, 0.01], 0.05),
        block([0.34, -0.2, 0.0], [0.36, 0.2, 0.01], 0.05),
    ]
    .map(|mesh| (mesh, "pec"));
    for (second, meets) in [("part 1:z:-60@0.35,0,0", false), ("part 1:z:-90@0.35,0,0", true)] {
        let mesh = assembled(&rotors, with_spins(&["part 0:z:60", second]));
        assert_eq!(swept(&oblique(mesh).times([0.0, 2.0]), &[METRE]).is_err(), meets, "{second}");
    }

    let through_a_wall = [rotors[0].0.clone(), block([0.1, -0.5, -0.1], [0.11, 0.5, 0.1], 0.1)];
    let failure =
        with_spins(&["a:z:60"]).assemble(["a", "wall"].into_iter().zip(through_a_wall), SILENT).unwrap_err();
    assert!(failure.to_string().contains("would pass through the part wall at 0 s"), "{failure}");
}

#[test]
fn a_step_that_aliases_gets_a_warning_whose_step_does_not() {
    let warning = |times: Vec<f64>| {
        let problem = Problem::new(ball_on_an_arm().0).monostatic().observe([90.0], [0.0]).times(times);
        let warnings = problem.assess(&[METRE]).unwrap().warnings;
        warnings.into_iter().find(|warning| matches!(warning.kind(), WarningKind::Aliased { .. }))
    };
    // The ball's far side moves at 2π·10·0.46 m/s, so a quarter of a wavelength takes 8.65 ms.
    assert!(warning(vec![0.0, 0.0086]).is_none());
    let warning_of_long_step = warning(vec![0.0, 0.0088]).unwrap();
    let [Cure::Set(Setting::Time, range)] = warning_of_long_step.cures() else {
        panic!("{warning_of_long_step}")
    };
    let step: f64 = range.rsplit(':').next().unwrap().parse().unwrap();
    assert!((0.004..0.0086).contains(&step), "{range}");
}

#[test]
fn what_does_not_go_with_spinning_parts_is_refused_by_name() {
    let mesh = ball_on_an_arm().0;
    let spinning = || Problem::new(mesh.clone()).times([0.0, 0.001]);
    let pairs = [
        (spinning().accuracy(0.1), Setting::Accuracy),
        (spinning().adaptive(), Setting::Adaptive),
        (spinning().dipole([0.0, 0.0, 1.0], [0.0, 0.0, 1.0]), Setting::Dipole),
        (spinning().near_field([[0.0; 3]]), Setting::NearField),
        (spinning().cfie(0.5), Setting::Formulation),
        (spinning().formulation(Formulation::Hybrid), Setting::Formulation),
        (spinning().solver(SolverChoice::Direct), Setting::Solver),
    ];
    for (problem, setting) in pairs {
        assert_eq!(
            *swept(&problem, &[METRE]).unwrap_err().kind(),
            FailureKind::Conflict(Setting::Spin, setting)
        );
    }
    assert!(spinning().solve(METRE).is_err() && spinning().system(METRE, SILENT).is_err());
    assert!(Problem::new(mesh.clone()).solve(METRE).is_err());
    assert!(Problem::new(Mesh::sphere(0.3, 0.1).unwrap()).times([0.0]).solve(METRE).is_err());
    assert!(
        mesh.clone().scaled(2.0).is_err()
            && mesh.clone().remeshed(0.02).is_err()
            && mesh.joined(0.0).is_err()
    );
}
