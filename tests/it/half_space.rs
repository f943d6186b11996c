//! A target over a lossy ground: its limits of air and of metal, reciprocity, and Sommerfeld's integrals by another path.

use std::f64::consts::{FRAC_PI_2, TAU};

use efie_solve::krylov::Method;
use efie_solve::{
    Complex64, Mesh, OperatorChoice, Preconditioning, Preparation, Problem, Solution, SolverChoice,
};

use crate::support::{
    LIGHT_SPEED, assembled, block, degrees, distance, field_distance, fields, made_of, mean_db_difference,
    moved, solve, volume_radius,
};

const SOIL: &str = "eps=15-2j";
const POINTS: [[f64; 3]; 2] = [[0.6, 0.1, 0.2], [-0.4, 0.5, 0.02]];

fn on(ground: &str) -> Preparation {
    let mut preparation = Preparation::default();
    preparation.ground_material = Some(ground.parse().unwrap());
    preparation
}

fn lit(mesh: Mesh) -> Problem {
    Problem::new(mesh).incident(55.0, 20.0).observe([10.0, 60.0, 80.0], degrees(30, 330)).near_field(POINTS)
}

fn near_fields(solution: &Solution) -> Vec<Complex64> {
    solution.near_fields().iter().flatten().flat_map(|field| field.e_total).collect()
}

fn crate_at(height: f64, edge: f64) -> Mesh {
    block([0.0, 0.0, height], [0.3, 0.2, height + 0.2], edge)
}

/// Raised and standing bodies of each kind of material.
fn targets() -> Vec<[(Mesh, &'static str); 1]> {
    let materials = ["pec", "eps=3-1j,mu=1.5", "zs=150"];
    materials
        .into_iter()
        .flat_map(|spec| [0.03, 0.0].map(|height| [(crate_at(height, 0.06), spec)]))
        .collect()
}

/// The relative distances of the far and the near fields.
fn distances(meshes: [Mesh; 2]) -> [f64; 2] {
    let [solution, reference] = meshes.map(|mesh| solve(lit(mesh), 3e8));
    [field_distance(&solution, &reference), distance(&near_fields(&solution), &near_fields(&reference))]
}

#[test]
fn a_ground_of_air_is_free_space() {
    for (case, parts) in targets().iter().enumerate() {
        let errors = distances([assembled(parts, on("eps=1.000001")), made_of(parts, false)]);
        assert!(errors[0] < 1e-3 && errors[1] < 1e-3, "case {case}: {errors:?}");
    }
}

#[test]
fn a_ground_of_copper_is_the_perfect_conductor() {
    for (case, parts) in targets().iter().enumerate() {
        let errors = distances([assembled(parts, on("eps=1,sigma=5.8e7")), made_of(parts, true)]);
        assert!(errors[0] < 1e-3 && errors[1] < 1e-3, "case {case}: {errors:?}");
    }
}

#[test]
fn a_body_that_stands_on_the_sea_is_near_one_that_stands_on_metal() {
    // At 3 MHz the sea's surface impedance is 0.6% of free space's. Current enters it through the hull's floor.
    let parts = [(block([0.0; 3], [10.0, 10.0, 15.0], 2.0), "pec")];
    let problem = |mesh: Mesh| Problem::new(mesh).monostatic().observe([30.0, 45.0, 60.0], [0.0, 30.0]);
    let [sea, metal] = [assembled(&parts, on("eps=80,sigma=4")), made_of(&parts, true)]
        .map(|mesh| solve(problem(mesh), 3e6));
    let error = field_distance(&sea, &metal);
    assert!(error < 0.05, "{error}");
}

#[test]
fn the_source_and_the_observer_may_change_places() {
    let [a, b] = [[40.0, 10.0], [70.0, 130.0]];
    for (case, parts) in targets().iter().enumerate() {
        let mesh = assembled(parts, on(SOIL));
        let [forth, back] = [(a, b), (b, a)].map(|(from, to)| {
            let problem = Problem::new(mesh.clone()).incident(from[0], from[1]).observe([to[0]], [to[1]]);
            fields(solve(problem, 3e8).samples())
        });
        let error = distance(&[0, 2, 1, 3].map(|at| back[at]), &forth);
        assert!(error < 2e-3, "case {case}: {error}");
    }
}

/// Fresnel's coefficients for TE and TM waves of the vertical wavenumber kz·k.
fn fresnel(eps: Complex64, kz: Complex64) -> [Complex64; 2] {
    let inner = (eps - 1.0 + kz * kz).sqrt();
    [(kz - inner) / (kz + inner), (eps * kz - inner) / (eps * kz + inner)]
}

/// −j∫ f(kz, Γ)·e^{−2j·kz·h}·kρ/kz dkρ in units of k. With kz as the variable, the path runs from 1 to 0 and on to −j∞, and has no singularity.
fn reaction(eps: Complex64, kh: f64, f: impl Fn(Complex64, [Complex64; 2]) -> Complex64) -> Complex64 {
    const STEPS: usize = 40_000;
    let leg = |end: Complex64| -> Complex64 {
        let term = |step: usize| {
            let kz = end * (step as f64 + 0.5) / STEPS as f64;
            f(kz, fresnel(eps, kz)) * (-2.0 * Complex64::I * kz * kh).exp()
        };
        (0..STEPS).map(term).sum::<Complex64>() * end / STEPS as f64
    };
    -Complex64::I * (leg(Complex64::ONE) - leg(Complex64::new(0.0, -15.0 / kh)))
}

/// k times the backscattered field of a small metal sphere, as an electric and a magnetic dipole with the polarisabilities a³ and −a³/2.
/// `share` of their own reflected field acts on them.
fn dipoles_echo(eps: Complex64, [ka, kh]: [f64; 2], theta: f64, is_vertical: bool, share: f64) -> Complex64 {
    // An H wave is the dual of a V wave, with TE for TM and the polarisabilities exchanged.
    let (own, other, sign) = if is_vertical { (1, 0, 1.0) } else { (0, 1, -1.0) };
    let polarisabilities = [-0.5 * ka.powi(3), ka.powi(3)];
    let [in_plane, across] = [polarisabilities[own], polarisabilities[other]];
    let integral = |f: &dyn Fn(Complex64, [Complex64; 2]) -> Complex64| share * reaction(eps, kh, f);
    let zz = integral(&|kz, gamma| (1.0 - kz * kz) * gamma[own]);
    let xx = integral(&|kz, gamma| (gamma[other] - kz * kz * gamma[own]) / 2.0);
    let yy = integral(&|kz, gamma| (gamma[own] - kz * kz * gamma[other]) / 2.0);
    let yx = integral(&|kz, gamma| kz * (gamma[other] - gamma[own]) / 2.0);

    let (sin, cos) = theta.sin_cos();
    let direct = Complex64::cis(kh * cos);
    let reflected = fresnel(eps, cos.into())[own] * direct.conj();
    let [e_x, e_z, h_y] = [cos * (direct - reflected), -sin * (direct + reflected), -(direct + reflected)];
    let p_z = e_z / (1.0 / in_plane - zz);
    let [a, d] = [1.0 / in_plane - xx, 1.0 / across - yy];
    let [p_x, m_y] = [d * e_x - yx * h_y, a * h_y + yx * e_x].map(|minor| minor / (a * d + yx * yx));
    sign * (p_x * e_x + p_z * e_z - m_y * h_y)
}

#[test]
fn a_tiny_sphere_is_its_dipoles_under_sommerfelds_integrals() {
    let (radius, height, k) = (0.04, 0.07, 1.0);
    let sphere = Mesh::sphere(radius, 0.009).unwrap();
    let sizes = [k * volume_radius(&sphere), k * height];
    let parts = [(moved(&sphere, |[x, y, z]| [x, y, z + height]), "pec")];
    for (ground, eps) in
        [("eps=5-0.3j", Complex64::new(5.0, -0.3)), ("eps=80-240j", Complex64::new(80.0, -240.0))]
    {
        let problem =
            Problem::new(assembled(&parts, on(ground))).monostatic().observe([20.0, 45.0, 70.0], [0.0]);
        let solution = solve(problem, k * LIGHT_SPEED / TAU);
        let found: Vec<Complex64> =
            solution.samples().iter().map(|sample| k * sample.field[sample.polarization as usize]).collect();
        let [with, without] = [1.0, 0.0].map(|share| {
            let echo = |sample: &efie_solve::Sample| {
                let theta = sample.observed[0] / 90.0 * FRAC_PI_2;
                dipoles_echo(eps, sizes, theta, sample.polarization as usize == 0, share)
            };
            distance(&found, &solution.samples().iter().map(echo).collect::<Vec<_>>())
        });
        assert!(with < 3e-3 && without > 5.0 * with, "{ground}: {with} and {without}");
    }
}

#[test]
fn a_dipole_gives_the_power_of_sommerfelds_integrals() {
    let speck = [(block([3.0, 0.0, 1.0], [3.002, 0.002, 1.002], 0.001), "pec")];
    let (height, eps) = (0.1, Complex64::new(15.0, -2.0));
    let power = |mesh: Mesh, moment: [f64; 3]| {
        let problem = Problem::new(mesh).dipole([0.0, 0.0, height], moment).observe([45.0], [0.0]);
        solve(problem, LIGHT_SPEED).input_power().unwrap()
    };
    let vertical = reaction(eps, TAU * height, |kz, gamma| (1.0 - kz * kz) * gamma[1]);
    let horizontal = reaction(eps, TAU * height, |kz, gamma| (gamma[0] - kz * kz * gamma[1]) / 2.0);
    for (moment, reaction) in [([0.0, 0.0, 1.0], vertical), ([0.0, 1.0, 0.0], horizontal)] {
        let ratio = power(assembled(&speck, on(SOIL)), moment) / power(made_of(&speck, false), moment);
        let exact = 1.0 - 1.5 * reaction.im;
        assert!((ratio / exact - 1.0).abs() < 3e-3, "{moment:?}: {ratio} against {exact}");
    }
}

#[test]
fn a_near_field_is_the_far_field_of_a_dipole_at_that_point() {
    // By reciprocity, E·p at the point is 4π/(−jωμ) times the dipole's far field along the wave's own polarisation.
    let (frequency, moment) = (3e8, [0.3, -0.5, 1.0]);
    for spec in ["pec", "eps=3-1j"] {
        let mesh = assembled(&[(crate_at(0.0, 0.05), spec)], on(SOIL));
        let waves = solve(lit(mesh.clone()), frequency);
        for (at, point) in POINTS.into_iter().enumerate() {
            let problem = Problem::new(mesh.clone()).dipole(point, moment).observe([55.0], [20.0]);
            let scale = Complex64::I / (1e-7 * TAU * frequency);
            let far = solve(problem, frequency).samples()[0].field.map(|field| field * scale);
            let near = [0, 1].map(|wave| {
                (0..3)
                    .map(|axis| waves.near_fields()[wave][at].e_total[axis] * moment[axis])
                    .sum::<Complex64>()
            });
            let error = distance(&near, &far);
            assert!(error < 3e-3, "{spec} at {point:?}: {error}");
        }
    }
}

#[test]
fn every_operator_and_the_mirror_planes_agree_with_the_dense_matrix() {
    let cors = SolverChoice::Krylov(Method::Cors);
    for spec in ["pec", "eps=2-0.3j"] {
        let mesh = assembled(&[(block([-0.9, -0.2, 0.0], [0.9, 0.2, 0.3], 0.08), spec)], on(SOIL));
        let problem = || Problem::new(mesh.clone()).incident(55.0, 20.0).observe([60.0], degrees(10, 350));
        let whole = || problem().symmetry(false).solver(cors).tol(1e-5);
        let dense = solve(problem().symmetry(false).solver(SolverChoice::Direct), 3e8);
        let others = [
            problem().solver(SolverChoice::Direct),
            whole().operator(OperatorChoice::Compressed).preconditioning(Preconditioning::LowRank),
            whole().operator(OperatorChoice::Mlfma),
            problem().operator(OperatorChoice::Mlfma),
        ];
        for (case, other) in others.into_iter().enumerate() {
            let error = mean_db_difference(solve(other, 3e8).samples(), dense.samples());
            assert!(error < 0.02, "{spec}, case {case}: {error} dB");
        }
    }
}

#[test]
fn a_clipped_hull_is_the_part_above_its_waterline() {
    for ground in ["eps=80,sigma=4", "pec"] {
        let mut clipping = on(ground);
        clipping.clip = true;
        let hull = assembled(&[(block([0.0, 0.0, -0.07], [0.3, 0.2, 0.2], 0.04), "pec")], clipping);
        let errors = distances([hull, assembled(&[(crate_at(0.0, 0.04), "pec")], on(ground))]);
        assert!(errors[0] < 0.02, "{ground}: {errors:?}");
    }
}

#[test]
fn an_accuracy_is_met_on_soil() {
    let problem = |edge: f64| {
        Problem::new(assembled(&[(crate_at(0.0, edge), "pec")], on(SOIL)))
            .monostatic()
            .observe([60.0], degrees(10, 90))
    };
    let solution = solve(problem(0.2).accuracy(0.2), 3e8);
    let error = mean_db_difference(solution.samples(), solve(problem(0.015), 3e8).samples());
    assert!(error < 0.2, "{error} dB");
}

#[test]
fn a_plate_that_lies_on_the_ground_is_the_limit_of_one_just_above_it() {
    let plate = |height: f64| {
        assembled(&[(block([0.0, 0.0, height], [0.3, 0.2, height], 0.03), "pec")], on("eps=4-1j"))
    };
    let errors = distances([plate(0.0), plate(2e-5)]);
    assert!(errors[0] < 0.02, "{errors:?}");
}

#[test]
fn what_is_buried_is_refused() {
    let mesh = assembled(&[(crate_at(0.0, 0.07), "pec")], on(SOIL));
    let under = [0.5, 0.5, -0.1];
    for problem in [lit(mesh.clone()).near_field([under]), Problem::new(mesh).dipole(under, [0.0, 0.0, 1.0])]
    {
        let message = problem.observe([45.0], [0.0]).solve(3e8).unwrap_err().to_string();
        assert!(message.contains("ground"), "{message}");
    }
    let buried = on(SOIL).assemble([("hull", crate_at(-0.05, 0.07))], efie_solve::SILENT);
    assert!(buried.unwrap_err().to_string().contains("ground"));
}
