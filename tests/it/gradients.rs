//! Gradients against central differences of whole solves, and against the derivatives of the Mie series.

use std::f64::consts::PI;

use efie_solve::diagnostic::WarningKind;
use efie_solve::krylov::Method;
use efie_solve::{
    Formulation, Gradient, Mesh, Mie, OperatorChoice, Polarization, PolarizationState, Preconditioning,
    Preparation, Problem, Sample, SolverChoice,
};

use crate::support::{assembled, block, finned_plate, made_of, moved, solve, volume_radius};

const FREQUENCY: f64 = 300e6;
/// The share by which a gradient may differ from its reference.
const BOUND: f64 = 0.02;

type Vector = [f64; 3];
type Radar = fn(Problem) -> Problem;

const MONOSTATIC: Radar = |problem| problem.monostatic().observe([65.0], [10.0, 25.0, 40.0]);
const BISTATIC: Radar = |problem| problem.incident(65.0, 20.0).observe([50.0], [40.0, 100.0, 170.0]);

/// Unequal weights, so that no sample can stand for another.
fn weight(sample: usize) -> f64 {
    1.0 + (sample % 5) as f64 / 2.0
}

fn weighted_sum(samples: &[Sample]) -> f64 {
    samples
        .iter()
        .enumerate()
        .map(|(index, sample)| weight(index) * 10f64.powf(sample.rcs_dbsm() / 10.0))
        .sum()
}

fn problem(mesh: &Mesh, radar: &dyn Fn(Problem) -> Problem) -> Problem {
    radar(Problem::new(mesh.clone()).formulation(Formulation::Efie).tol(1e-8))
}

fn gradient_at(mesh: &Mesh, radar: &dyn Fn(Problem) -> Problem, frequency: f64) -> Gradient {
    let count = solve(problem(mesh, radar), frequency).samples().len();
    let solution = solve(problem(mesh, radar).sensitivity((0..count).map(weight)), frequency);
    let gradient = solution.gradients()[0].clone();
    assert!((gradient.value() / weighted_sum(solution.samples()) - 1.0).abs() < 1e-9);
    gradient
}

fn gradient(mesh: &Mesh, radar: &dyn Fn(Problem) -> Problem) -> Gradient {
    gradient_at(mesh, radar, FREQUENCY)
}

/// The central difference of the weighted sum, for the meshes at ± a step.
fn difference(
    step: f64,
    radar: &dyn Fn(Problem) -> Problem,
    frequency: f64,
    mesh_at: impl Fn(f64) -> Mesh,
) -> f64 {
    let [before, after] =
        [-step, step].map(|at| weighted_sum(solve(problem(&mesh_at(at), radar), frequency).samples()));
    (after - before) / (2.0 * step)
}

#[track_caller]
fn assert_close(found: f64, expected: f64, what: &str) {
    println!("{what}: {found:.5e} for {expected:.5e}, off by {:.2}%", 100.0 * (found / expected - 1.0));
    assert!((found / expected - 1.0).abs() < BOUND, "{what}: {found} for {expected}");
}

fn displaced(mesh: &Mesh, motion: &dyn Fn(Vector) -> Vector, by: f64) -> Mesh {
    let moved = |&at: &Vector| [0, 1, 2].map(|axis| at[axis] + by * motion(at)[axis]);
    mesh.with_vertices(mesh.vertices().iter().map(moved).collect()).unwrap()
}

fn along(mesh: &Mesh, gradient: &Gradient, motion: &dyn Fn(Vector) -> Vector) -> f64 {
    let of_vertex =
        |(&at, own): (&Vector, &Vector)| (0..3).map(|axis| own[axis] * motion(at)[axis]).sum::<f64>();
    mesh.vertices().iter().zip(gradient.vertices()).map(of_vertex).sum()
}

/// A smooth deformation with no symmetry, which keeps a vertex on the ground there.
fn warp([x, y, z]: Vector) -> Vector {
    [x + 0.7 * (3.0 * y + 0.4).sin(), 0.3 * y - 2.0 * x * x + z, z * (0.5 + x)]
}

/// The same for a sheet in the plane z = 0, which it bends.
fn bend(at @ [x, y, _]: Vector) -> Vector {
    [warp(at)[0], warp(at)[1], x * x - 0.5 * y * y * y]
}

#[track_caller]
fn assert_shape_gradient(
    mesh: &Mesh,
    radar: &dyn Fn(Problem) -> Problem,
    motion: &dyn Fn(Vector) -> Vector,
    what: &str,
) {
    let expected = difference(1e-3, radar, FREQUENCY, |by| displaced(mesh, motion, by));
    assert_close(along(mesh, &gradient(mesh, radar), motion), expected, what);
}

fn egg() -> Mesh {
    moved(&Mesh::sphere(0.3, 0.07).unwrap(), |[x, y, z]| [1.4 * x + 0.05, y * (1.0 + 0.5 * x), 0.9 * z - 0.1])
}

fn cuboid(grown: f64) -> Mesh {
    let mesh = Mesh::cuboid([0.6, 0.45, 0.35], 0.075).unwrap();
    displaced(&mesh, &|[x, y, z]| [x / 0.3, y / 0.225, z / 0.175], grown)
}

fn plate() -> Mesh {
    Mesh::plate([0.9, 0.6], 0.075).unwrap()
}

#[test]
fn the_vertices_gradient_is_that_of_whole_solves() {
    let cases = [
        ("egg", egg()),
        ("cuboid", cuboid(0.0)),
        ("finned plate", finned_plate(0.7, 0.08)),
        ("dielectric", made_of(&[(egg(), "eps=2.5-0.3j")], false)),
        ("magnetic cuboid", made_of(&[(cuboid(0.0), "eps=1.5,mu=1.5-0.2j")], false)),
        ("impedance", made_of(&[(cuboid(0.0), "zs=120+40j")], false)),
    ];
    for (name, mesh) in &cases {
        assert_shape_gradient(mesh, &MONOSTATIC, &warp, name);
    }
    assert_shape_gradient(&plate(), &MONOSTATIC, &bend, "plate");
    assert_shape_gradient(&made_of(&[(plate(), "sheet=150")], false), &BISTATIC, &bend, "resistive sheet");
    assert_shape_gradient(&cuboid(0.0), &BISTATIC, &warp, "bistatic");
}

/// Compares the gradient of the vertex that is nearest to a place with central differences along each axis.
fn assert_vertex_gradient(mesh: &Mesh, found: &Gradient, place: Vector) {
    let length = |vector: Vector| vector[0].hypot(vector[1]).hypot(vector[2]);
    let apart = |a: Vector, b: Vector| length([0, 1, 2].map(|axis| a[axis] - b[axis]));
    let vertices = mesh.vertices().iter().copied().zip(found.vertices());
    let (vertex, &own) = vertices.min_by(|a, b| apart(a.0, place).total_cmp(&apart(b.0, place))).unwrap();
    let expected = [0, 1, 2].map(|axis| {
        let motion = |at: Vector| [0, 1, 2].map(|other| f64::from(at == vertex && other == axis));
        difference(1e-3, &MONOSTATIC, FREQUENCY, |by| displaced(mesh, &motion, by))
    });
    assert!(apart(own, expected) < BOUND * length(expected), "{place:?}: {own:?} for {expected:?}");
}

#[test]
fn one_vertex_has_its_own_gradient_on_a_face_an_edge_and_a_corner() {
    let (mesh, found) = (cuboid(0.0), gradient(&cuboid(0.0), &MONOSTATIC));
    for place in [[0.3, 0.0, 0.0], [0.3, 0.225, 0.0], [0.3, 0.225, 0.175]] {
        assert_vertex_gradient(&mesh, &found, place);
    }
    let found = gradient(&plate(), &MONOSTATIC);
    for place in [[0.45, 0.0, 0.0], [0.45, 0.3, 0.0]] {
        assert_vertex_gradient(&plate(), &found, place);
    }
}

#[test]
fn it_holds_far_beyond_the_near_blocks_for_metal_and_a_dielectric_over_a_ground() {
    let rod = |y: f64, low: f64| block([-1.3, y, low], [1.3, y + 0.15, low + 0.15], 0.09);
    let pair = [(rod(0.0, 0.0), "pec"), (rod(0.9, 0.2), "eps=2-0.1j")];
    assert_shape_gradient(&rod(0.0, 0.0), &MONOSTATIC, &warp, "a rod");
    assert_shape_gradient(&made_of(&pair, true), &MONOSTATIC, &warp, "two rods over a ground");

    let with_eps = |change: f64| {
        made_of(&[pair[0].clone(), (pair[1].0.clone(), &format!("eps={}-0.1j", 2.0 + change))], true)
    };
    let [found, _] = gradient(&with_eps(0.0), &MONOSTATIC).permittivities().next().unwrap().1;
    assert_close(found, difference(0.01, &MONOSTATIC, FREQUENCY, with_eps), "its permittivity");
}

#[test]
fn an_offset_along_the_normals_grows_a_box_with_its_edges_mitred() {
    let found: f64 = gradient(&cuboid(0.0), &MONOSTATIC).normal().iter().sum();
    assert_close(found, difference(1e-3, &MONOSTATIC, FREQUENCY, cuboid), "offset");
}

#[test]
fn the_impedances_gradient_is_that_of_whole_solves() {
    let cases = [
        ("smooth metal", egg(), "zs", [0.0, 0.0]),
        ("sharp metal", cuboid(0.0), "zs", [0.0, 0.0]),
        ("smooth", egg(), "zs", [100.0, 30.0]),
        ("sharp", cuboid(0.0), "zs", [20.0, 0.0]),
        ("sheet", plate(), "sheet", [150.0, 20.0]),
    ];
    for (name, shape, kind, [resistance, reactance]) in cases {
        let mesh_at = |more: [f64; 2]| match [resistance + more[0], reactance + more[1]] {
            [0.0, 0.0] => shape.clone(),
            [re, im] => made_of(&[(shape.clone(), &format!("{kind}={re}{im:+}j"))], false),
        };
        for (radar, part) in
            [(BISTATIC, 1), (MONOSTATIC, 0)].into_iter().filter(|own| own.1 == 1 || resistance > 0.0)
        {
            let found: f64 =
                gradient(&mesh_at([0.0; 2]), &radar).impedance().iter().map(|own| own.unwrap()[part]).sum();
            let changed = |by: f64| mesh_at(if part == 0 { [by, 0.0] } else { [0.0, by] });
            assert_close(found, difference(1.0, &radar, FREQUENCY, changed), name);
        }
    }
}

/// The triangles of a mesh whose centres are in some place.
fn triangles_where(mesh: &Mesh, is_wanted: impl Fn(Vector) -> bool) -> Vec<usize> {
    let centre = |corners: &[u32; 3]| {
        [0, 1, 2]
            .map(|axis| corners.iter().map(|&own| mesh.vertices()[own as usize][axis]).sum::<f64>() / 3.0)
    };
    (0..mesh.triangles().len()).filter(|&own| is_wanted(centre(&mesh.triangles()[own]))).collect()
}

#[test]
fn one_part_of_bare_metal_has_the_gradient_of_giving_it_alone_an_impedance() {
    let front = block([0.0, -0.2, 0.0], [0.3, 0.2, 0.3], 0.1);
    let back = block([-0.3, -0.2, 0.0], [0.0, 0.2, 0.3], 0.1);
    let apart = block([-1.5, -0.2, 0.0], [-1.2, 0.2, 0.3], 0.1);
    let cases = [
        ("beside metal", &back, "pec", false),
        ("beside an impedance", &back, "zs=150", false),
        ("beside a dielectric", &back, "eps=2-0.2j", false),
        ("on the ground, far from a dielectric", &apart, "eps=2,mu=1.3", true),
    ];
    for (name, other, material, ground) in cases {
        let with = |own: &str| made_of(&[(front.clone(), own), (other.clone(), material)], ground);
        let mesh = with("pec");
        let found = gradient(&mesh, &MONOSTATIC);
        let own = triangles_where(&mesh, |[x, _, _]| x > -1e-9);
        let [resistance, reactance] =
            [0, 1].map(|part| own.iter().map(|&triangle| found.impedance()[triangle].unwrap()[part]).sum());
        let expected = difference(0.1, &MONOSTATIC, FREQUENCY, |by| with(&format!("zs=0{by:+}j")));
        assert_close(reactance, expected, name);
        // A resistance cannot be negative, so its difference is taken about a small one.
        let expected = difference(0.05, &MONOSTATIC, FREQUENCY, |by| with(&format!("zs={}", 0.1 + by)));
        assert_close(resistance, expected, name);
    }
}

#[test]
fn mirror_planes_change_no_vertexs_or_triangles_gradient() {
    let ball = |radius: f64, centre: Vector| {
        moved(&Mesh::sphere(radius, 0.1).unwrap(), |[x, y, z]| {
            [1.5 * x + centre[0], y + centre[1], z + centre[2]]
        })
    };
    let shifted = ball(0.25, [0.2, 0.13, 0.4]);
    let beside = |y: f64| (ball(0.12, [0.0, y, 0.0]), "eps=2");
    let meshes = [
        shifted.clone(),
        made_of(&[(shifted, "zs=80+20j")], true),
        made_of(&[(ball(0.15, [0.0; 3]), "pec"), beside(-0.7), beside(0.7)], false),
    ];
    let circular = PolarizationState::RightCircular;
    let radars: [&dyn Fn(Problem) -> Problem; 3] = [
        &|own| own.monostatic().observe([90.0], [-20.0, 0.0, 20.0, 160.0, 200.0]),
        &|own| own.monostatic().observe([70.0], [-20.0, 20.0, 160.0, 200.0]).transmit([circular]),
        &|own| own.incident(70.0, 0.0).observe([50.0], [-100.0, 100.0]),
    ];
    for (mesh, radar) in meshes.iter().flat_map(|mesh| radars.map(|radar| (mesh, radar))) {
        let count = solve(problem(mesh, radar), FREQUENCY).samples().len();
        // Equal weights keep the planes, and unequal ones leave only the twins among the directions.
        for weight in [|_| 1.0, weight] {
            let [with, without] = [true, false].map(|symmetry| {
                let own = problem(mesh, radar).symmetry(symmetry).sensitivity((0..count).map(weight));
                let solution = solve(own, FREQUENCY);
                assert_eq!(solution.runs()[0].setup.mirror_planes >= 2, symmetry);
                let found = &solution.gradients()[0];
                [
                    found.vertices().concat(),
                    found.impedance().iter().flatten().flatten().copied().collect(),
                    found.permittivities().flat_map(|own| own.1).collect(),
                ]
            });
            for (with, without) in with.iter().zip(&without) {
                let largest = without.iter().fold(0.0, |most, own| own.abs().max(most));
                let worst = with.iter().zip(without).fold(0.0, |most, (a, b)| (a - b).abs().max(most));
                assert!(worst <= 5e-3 * largest, "{worst} of {largest}");
            }
        }
    }
}

#[test]
fn the_permittivitys_gradient_is_that_of_whole_solves() {
    let core = Mesh::sphere(0.12, 0.06).unwrap();
    for (shape, radar, has_core) in [(egg(), MONOSTATIC, true), (cuboid(0.0), BISTATIC, false)] {
        let mesh_at = |[real, loss]: [f64; 2]| {
            let material = format!("eps={}-{}j,mu=1.2", 2.0 + real, 0.2 + loss);
            made_of(
                &[(shape.clone(), &material[..]), (core.clone(), "pec")][..1 + usize::from(has_core)],
                false,
            )
        };
        let found: Vec<[f64; 2]> =
            gradient(&mesh_at([0.0; 2]), &radar).permittivities().map(|own| own.1).collect();
        assert_eq!(found.len(), 1);
        assert_close(found[0][0], difference(0.01, &radar, FREQUENCY, |by| mesh_at([by, 0.0])), "ε′");
        assert_close(found[0][1], difference(0.01, &radar, FREQUENCY, |by| mesh_at([0.0, by])), "ε″");
    }
}

#[test]
fn a_spheres_gradients_are_the_derivatives_of_the_series() {
    let sphere = Mesh::sphere(0.25, 0.03).unwrap();
    let radius = volume_radius(&sphere);
    let samples = solve(problem(&sphere, &BISTATIC), FREQUENCY).samples().to_vec();
    let series = |radius: f64, material: &str| {
        let mie = Mie::layered(&[(radius, material.parse().unwrap())], FREQUENCY).unwrap();
        weighted_sum(&Vec::from_iter(
            samples.iter().map(|own| mie.sample(own.polarization, own.incident, own.observed)),
        ))
    };
    let metal = gradient(&sphere, &BISTATIC);
    assert_close(
        metal.normal().iter().sum(),
        (series(radius + 1e-5, "pec") - series(radius - 1e-5, "pec")) / 2e-5,
        "radius",
    );
    for (part, impedance) in ["zs=0.01", "zs=0+0.01j"].into_iter().enumerate() {
        let found = metal.impedance().iter().map(|own| own.unwrap()[part]).sum();
        assert_close(found, (series(radius, impedance) - series(radius, "pec")) / 0.01, impedance);
    }
    let dielectric = gradient(&made_of(&[(sphere, "eps=2")], false), &BISTATIC);
    let (_, found) = dielectric.permittivities().next().unwrap();
    for (part, material) in ["eps=2.0001", "eps=2-0.0001j"].into_iter().enumerate() {
        assert_close(found[part], (series(radius, material) - series(radius, "eps=2")) / 1e-4, material);
    }
}

#[test]
fn a_large_body_is_solved_closely_enough_for_its_gradients() {
    let (sphere, frequency) = (Mesh::sphere(1.0, 0.032).unwrap(), 930e6);
    assert!(sphere.unknowns() > 40_000);
    let radar = Problem::new(sphere.clone()).monostatic().observe([90.0], (-10..=10).map(f64::from));
    let solution = solve(radar.sensitivity([1.0 / 42.0; 42]), frequency);
    // The echoes alone would be solved to 5e-3.
    assert!(solution.runs()[0].true_residual <= 1e-3);
    let series = |material: &str| {
        let mie = Mie::layered(&[(volume_radius(&sphere), material.parse().unwrap())], frequency).unwrap();
        10f64.powf(mie.sample(Polarization::V, [90.0, 0.0], [90.0, 0.0]).rcs_dbsm() / 10.0)
    };
    let found = solution.gradients()[0].impedance().iter().map(|own| own.unwrap()[0]).sum();
    assert_close(found, (series("zs=0.01") - series("pec")) / 0.01, "resistance");
}

#[test]
fn moving_the_target_has_no_gradient_and_turning_it_has_that_of_turning_the_radar() {
    for mesh in [cuboid(0.0), plate(), made_of(&[(egg(), "eps=2")], false)] {
        let found = gradient(&mesh, &MONOSTATIC);
        let size: f64 = found.vertices().as_flattened().iter().map(|own| own.abs()).sum();
        for axis in 0..3 {
            let net: f64 = found.vertices().iter().map(|own| own[axis]).sum();
            assert!(net.abs() < 2e-3 * size, "{net} of {size}");
        }
        let turned = |degrees: f64| {
            let radar = |problem: Problem| {
                problem.monostatic().observe([65.0], [10.0, 25.0, 40.0].map(|phi| phi - degrees))
            };
            weighted_sum(solve(problem(&mesh, &radar), FREQUENCY).samples())
        };
        let expected = (turned(0.05) - turned(-0.05)) / (0.1 * PI / 180.0);
        assert_close(along(&mesh, &found, &|[x, y, _]| [-y, x, 0.0]), expected, "turning");
    }
}

#[test]
fn it_holds_for_other_radars_and_at_low_frequency() {
    let circular = [PolarizationState::RightCircular, PolarizationState::Slant(30.0)];
    let mesh = cuboid(0.0);
    assert_shape_gradient(&mesh, &|own| MONOSTATIC(own).transmit(circular), &warp, "circular");
    assert_shape_gradient(
        &mesh,
        &|own| BISTATIC(own).transmit(circular).incidents([[65.0, 20.0], [120.0, 0.0]]),
        &warp,
        "two sources",
    );
    assert_shape_gradient(
        &mesh,
        &|own| MONOSTATIC(own).polarization(Polarization::H).range(2.0),
        &warp,
        "at a range",
    );
    assert_shape_gradient(&mesh, &|own| BISTATIC(own).range(2.0), &warp, "bistatic at a range");
    for frequency in [1e7, 1e5] {
        let direct = |own: Problem| MONOSTATIC(own).solver(SolverChoice::Direct);
        let expected = difference(1e-3, &direct, frequency, |by| displaced(&mesh, &warp, by));
        assert_close(along(&mesh, &gradient_at(&mesh, &direct, frequency), &warp), expected, "low frequency");
    }
}

#[test]
fn every_solver_operator_and_equation_gives_the_same_gradient() {
    let mesh = moved(&Mesh::sphere(0.5, 0.08).unwrap(), |[x, y, z]| [1.6 * x, y, 0.8 * z]);
    let symmetric: Radar =
        |problem| problem.monostatic().observe([90.0], (-10..=10).map(|step| 3.0 * f64::from(step)));
    for radar in [symmetric, BISTATIC] {
        let reference = along(&mesh, &gradient(&mesh, &|own| radar(own).symmetry(false)), &warp);
        let cases: [(&str, Radar); 6] = [
            ("direct", |own| own.solver(SolverChoice::Direct)),
            ("CORS", |own| own.solver(SolverChoice::Krylov(Method::Cors))),
            ("BiCOR", |own| {
                own.solver(SolverChoice::Krylov(Method::Bicor)).preconditioning(Preconditioning::None)
            }),
            ("low-rank", |own| own.operator(OperatorChoice::Compressed)),
            ("MLFMA", |own| own.operator(OperatorChoice::Mlfma)),
            ("CFIE", |own| own.cfie(0.7)),
        ];
        for (name, choice) in cases {
            assert_close(
                along(&mesh, &gradient(&mesh, &|own| choice(radar(own).tol(1e-5))), &warp),
                reference,
                name,
            );
        }
    }
}

#[test]
fn an_echo_of_zero_has_a_gradient_of_zero() {
    // A conducting ground cancels a horizontal wave at the horizon.
    let mesh = made_of(&[(block([0.0; 3], [0.3; 3], 0.1), "pec")], true);
    let radars: [Radar; 2] = [|own| own.monostatic(), |own| own.incident(90.0, 0.0)];
    for radar in radars {
        let grazing = radar(Problem::new(mesh.clone()).polarization(Polarization::H)).observe([90.0], [10.0]);
        let solution = solve(grazing.sensitivity([1.0]), FREQUENCY);
        let found = &solution.gradients()[0];
        let all = found.vertices().iter().flatten().chain(found.impedance().iter().flatten().flatten());
        assert!(!found.vertices().is_empty() && all.into_iter().all(|own| own.abs() < 1e-20));
    }
}

#[test]
fn objectives_that_take_turns_in_a_small_memory_have_the_same_gradients() {
    let mesh = Mesh::cuboid([1.6, 0.3, 0.2], 0.1).unwrap();
    let count = 72;
    let with = |bytes: u64| {
        let radar = Problem::new(mesh.clone())
            .monostatic()
            .observe([70.0], (0..count / 2).map(|own| 10.0 * own as f64));
        let objectives =
            (0..24).fold(radar, |own, first| own.sensitivity((first..first + count).map(weight)));
        solve(objectives.tol(1e-7).max_memory(bytes), FREQUENCY).gradients().to_vec()
    };
    let (together, in_turns) = (with(2_000_000_000), with(40_000_000));
    assert_eq!(in_turns.len(), 24);
    for (together, in_turns) in together.iter().zip(&in_turns) {
        assert_close(along(&mesh, in_turns, &warp), along(&mesh, together, &warp), "shape");
        let resistance = |own: &Gradient| own.impedance().iter().map(|own| own.unwrap()[0]).sum();
        assert_close(resistance(in_turns), resistance(together), "resistance");
    }
}

#[test]
fn what_has_no_gradient_is_left_out_or_refused_by_name() {
    let left_out = |mesh: Mesh| {
        let solution = solve(problem(&mesh, &MONOSTATIC).sensitivity((0..6).map(weight)), FREQUENCY);
        let mut named =
            solution.warning_details().iter().filter(|own| *own.kind() == WarningKind::GradientLeftOut);
        (named.next().unwrap().to_string(), solution.gradients()[0].clone())
    };
    let (words, found) = left_out(plate());
    assert!(words.contains("open metal sheets") && found.impedance().iter().all(Option::is_none));

    // A body keeps its gradient when it has a fin, whichever way the file's faces point.
    let with_fin = |is_flipped: bool| {
        let hull = cuboid(0.0);
        let faces = hull.triangles().iter().map(|&[a, b, c]| if is_flipped { [a, c, b] } else { [a, b, c] });
        let fin = moved(&Mesh::plate([0.3, 0.3], 0.075).unwrap(), |[x, y, z]| [x + 0.4, y, z + 0.02]);
        let count = hull.vertices().len() as u32;
        let triangles =
            faces.chain(fin.triangles().iter().map(|own| own.map(|vertex| vertex + count))).collect();
        Mesh::new([hull.vertices(), fin.vertices()].concat(), triangles).unwrap()
    };
    let [upright, flipped] = [false, true].map(|is_flipped| {
        let mesh = with_fin(is_flipped);
        let (_, found) = left_out(mesh.clone());
        let on_hull =
            |own: &[u32; 3]| own.iter().all(|&vertex| mesh.vertices()[vertex as usize][0] < 0.3 + 1e-9);
        assert!(
            mesh.triangles()
                .iter()
                .zip(found.impedance())
                .all(|(own, impedance)| on_hull(own) == impedance.is_some())
        );
        mesh.triangles().iter().zip(found.normal()).filter(|own| on_hull(own.0)).map(|own| own.1).sum::<f64>()
    });
    assert_close(flipped, upright, "with a fin");

    let on_soil = |material: &str| {
        let mut preparation = Preparation::default();
        (preparation.ground, preparation.ground_material) = (true, Some("eps=6-1j".parse().unwrap()));
        assembled(&[(moved(&egg(), |[x, y, z]| [x, y, z + 0.6]), material)], preparation)
    };
    let (words, found) = left_out(on_soil("zs=50"));
    assert!(words.contains("lossy ground") && found.vertices().is_empty() && found.normal().is_empty());
    let expected = difference(1.0, &MONOSTATIC, FREQUENCY, |by| on_soil(&format!("zs={}", 50.0 + by)));
    assert_close(found.impedance().iter().map(|own| own.unwrap()[0]).sum(), expected, "on soil");

    let refusal = |problem: Problem| problem.solve(FREQUENCY).unwrap_err().to_string();
    let asked =
        |radar: Radar| radar(Problem::new(egg()).observe([90.0], [0.0]).polarization(Polarization::V));
    assert!(refusal(asked(|own| own.sensitivity([1.0, 1.0]))).contains("weights for 2 samples"));
    assert!(refusal(asked(|own| own.sensitivity([f64::NAN]))).contains("finite"));
    assert!(refusal(asked(|own| own.sensitivity([1.0]).accuracy(1.0))).contains("an accuracy makes several"));
    assert!(
        refusal(asked(|own| own.sensitivity([1.0]).dipole([2.0, 0.0, 0.0], [0.0, 0.0, 1.0])))
            .contains("dipole")
    );
}

#[test]
fn moved_vertices_keep_the_triangles_and_a_bad_move_is_refused() {
    let mesh = made_of(&[(block([0.0; 3], [0.3; 3], 0.1), "eps=2")], true);
    let taller = displaced(&mesh, &|[_, _, z]| [0.0, 0.0, z], 1.0);
    assert_eq!((taller.triangles(), taller.unknowns()), (mesh.triangles(), mesh.unknowns()));
    let refusal = |change: &dyn Fn(&mut Vec<Vector>)| {
        let mut vertices = mesh.vertices().to_vec();
        change(&mut vertices);
        mesh.with_vertices(vertices).unwrap_err().to_string()
    };
    assert!(refusal(&|vertices| _ = vertices.pop()).contains("give one for each"));
    assert!(refusal(&|vertices| vertices[0][0] = f64::NAN).contains("NaN"));
    assert!(refusal(&|vertices| vertices.iter_mut().for_each(|own| own[2] += 0.1)).contains("ground"));
    assert!(
        refusal(&|vertices| vertices.iter_mut().for_each(|own| own[0] = own[0].min(0.15)))
            .contains("no area")
    );
    let inner = mesh
        .vertices()
        .iter()
        .position(|own| own[2] > 0.29 && own[..2].iter().all(|at| (0.05..0.25).contains(at)))
        .unwrap();
    assert!(refusal(&|vertices| vertices[inner][0] += 0.137).contains("fold over"));
}
