//! Materials that resonate or guide waves: a run is right or warns, its advice works, and an accuracy's estimate is honest.

use std::f64::consts::TAU;

use efie_solve::diagnostic::{Cure, Setting, WarningKind};
use efie_solve::krylov::Method;
use efie_solve::units::parse_decibels;
use efie_solve::{Mesh, Polarization, Problem, Solution, SolverChoice, Symmetry};

use crate::spheres::{ball, bistatic, error_db, full_ball, layered, series, warns};
use crate::support::{LIGHT_SPEED, assembled, made_of, remeshed_for, solve, tenth_of_a_wave};

const RADIUS: f64 = 0.3;

struct Case {
    spec: String,
    frequency: f64,
}

impl Case {
    /// A sphere that is a few of its shortest waves round. Every other one is on the sharpest resonance below that size.
    fn random(seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut between = |low: f64, high: f64| low * (high / low).powf(random.f64());
        let (resistance, reactance) = (between(5.0, 50.0), between(100.0, 400.0));
        let guided = |relative: f64| relative.hypot(1.0);
        let eps = between(3.0, 40.0);
        let (spec, index) = match seed / 2 % 6 {
            0 => (format!("eps={eps},tand={}", between(1e-3, 0.1)), eps.sqrt()),
            1 => (format!("eps={eps},sigma={}", between(0.01, 1.0)), 3.0),
            2 => (format!("sheet={resistance}+{reactance}j"), guided(reactance / 188.0)),
            3 => (format!("sheet={resistance}-{reactance}j"), guided(188.0 / reactance)),
            4 => (format!("zs={resistance}+{reactance}j"), guided(reactance / 377.0)),
            _ => (format!("zs={resistance}-{reactance}j"), guided(377.0 / reactance)),
        };
        let highest = (3.4 / index).min(2.2) / RADIUS * LIGHT_SPEED / TAU;
        let band: Vec<f64> = (200..=400).map(|step| highest * f64::from(step) / 400.0).collect();
        let back = |frequency: f64| {
            series(&[(RADIUS, &spec)], frequency).sample(Polarization::V, [90.0, 0.0], [90.0, 0.0]).field[0]
        };
        let slope = |pair: &[f64]| (back(pair[1]) - back(pair[0])).norm();
        let sharpest = band.windows(2).max_by(|a, b| slope(a).total_cmp(&slope(b))).unwrap()[0];
        Self { frequency: if seed.is_multiple_of(2) { sharpest } else { between(0.5, 1.0) * highest }, spec }
    }

    fn export(&self) -> Mesh {
        full_ball(RADIUS, 24)
    }

    fn error(&self, solution: &Solution) -> f64 {
        error_db(solution, &[(RADIUS, &self.spec)])
    }

    fn to_accuracy(&self, accuracy: f64) -> Solution {
        solve(bistatic(made_of(&[(self.export(), &self.spec)], false)).accuracy(accuracy), self.frequency)
    }

    /// Takes the first cure of each warning, until there is none.
    fn advised(&self, mut solution: Solution) -> Solution {
        for _ in 0..2 {
            solution = match solution.warning_details().first().map(|warning| &warning.cures()[0]) {
                None => break,
                Some(Cure::Set(Setting::Accuracy, value)) => self.to_accuracy(parse_decibels(value).unwrap()),
                Some(Cure::Set(Setting::Remesh, value)) if value == "lambda/10" => solve(
                    bistatic(remeshed_for(&[(self.export(), &self.spec)], self.frequency)),
                    self.frequency,
                ),
                Some(cure) => panic!("{}: {cure}", self.spec),
            };
        }
        solution
    }
}

#[test]
fn a_run_is_within_half_a_decibel_or_warns_and_the_advice_works() {
    let mut trusted = 0;
    let mut doubted = Vec::new();
    for case in (0..36).map(Case::random) {
        let solution = solve(layered(&[(RADIUS, &case.spec)], |radius| ball(radius, 5)), case.frequency);
        if solution.warnings().is_empty() {
            assert!(
                case.error(&solution) < 0.5,
                "{} at {}: {} dB",
                case.spec,
                case.frequency,
                case.error(&solution)
            );
            trusted += 1;
        } else {
            doubted.push((case.error(&solution), case, solution));
        }
    }
    assert!(trusted >= 12, "{trusted}");
    // The worst ones need the advice most.
    doubted.sort_by(|a, b| b.0.total_cmp(&a.0));
    assert!(doubted[2].0 > 0.5);
    for (_, case, solution) in doubted.drain(..3) {
        let cured = case.advised(solution);
        assert!(
            case.error(&cured) < 0.5 && cured.warnings().is_empty(),
            "{}: {} dB {:?}",
            case.spec,
            case.error(&cured),
            cured.warnings()
        );
    }
}

#[test]
fn flat_triangles_that_detune_a_dielectric_are_warned_of() {
    for (spec, frequency) in [("eps=12,sigma=0.0056", 200.1e6), ("eps=15.9,tand=0.0017", 117.3e6)] {
        let case = Case { spec: spec.into(), frequency };
        let solution = solve(layered(&[(RADIUS, spec)], |radius| ball(radius, 6)), frequency);
        assert!(
            case.error(&solution) > 0.5 && solution.warnings()[0].contains("export the surface more finely")
        );
    }
}

#[test]
fn an_accuracys_estimate_is_honest_on_and_off_resonances() {
    for case in (36..48).map(Case::random) {
        let solution = case.to_accuracy(0.5);
        let [error, estimate] = [case.error(&solution), solution.error_estimate_db().unwrap()];
        assert!(
            estimate <= 0.5 && error <= 1.5 * estimate,
            "{} at {}: {error} dB, and not {estimate}",
            case.spec,
            case.frequency
        );
    }
}

#[test]
fn a_reactive_sheet_warns_on_the_mesh_of_free_space_and_is_remeshed_for_its_own_waves() {
    let case = Case { spec: "sheet=20+300j".into(), frequency: 3e8 };
    let given = solve(layered(&[(RADIUS, &case.spec)], |radius| full_ball(radius, 6)), case.frequency);
    assert!(case.error(&given) > 0.5 && warns(&given, |kind| *kind == WarningKind::Resonant));
    let coarse = solve(layered(&[(RADIUS, &case.spec)], |radius| full_ball(radius, 4)), case.frequency);
    assert!(coarse.warnings()[0].contains("waves that its surface guides"), "{:?}", coarse.warnings());

    let [plain, symmetric] = [Symmetry::Off, Symmetry::Auto].map(|symmetry| {
        let mut preparation = tenth_of_a_wave(case.frequency);
        preparation.symmetry = symmetry;
        let mesh = assembled(&[(case.export(), &case.spec)], preparation);
        case.error(&solve(bistatic(mesh).solver(SolverChoice::Krylov(Method::Cors)), case.frequency))
    });
    assert!(plain < 0.3 && symmetric < 1.1 * plain, "{plain} and {symmetric}");
}

#[test]
fn estimates_that_have_not_settled_when_memory_ends_say_so() {
    // On this resonance the backscatter moves by ten decibels from each of the first meshes to the next.
    let sphere = made_of(&[(full_ball(RADIUS, 24), "sheet=2+400j")], false);
    let problem =
        Problem::new(sphere).monostatic().observe([90.0], [0.0]).accuracy(1.0).max_memory(150_000_000);
    let solution = problem.solve(294.9e6).unwrap();
    assert!(solution.error_estimate_db().unwrap() > 1.0);
    assert!(warns(&solution, |kind| matches!(kind, WarningKind::AccuracyNotMet { .. })));
    assert!(
        solution.warnings().iter().any(|text| text.contains("not fallen steadily")),
        "{:?}",
        solution.warnings()
    );
}

#[test]
fn a_thin_wall_whose_faces_are_meshed_differently_is_warned_of() {
    let layers = [(0.295, "eps=1"), (RADIUS, "eps=4")];
    for (inner, is_alike) in [(5, true), (6, false)] {
        let solution =
            solve(layered(&layers, |radius| full_ball(radius, if radius < RADIUS { inner } else { 5 })), 2e8);
        let error = error_db(&solution, &layers);
        assert_eq!(solution.warnings().is_empty(), is_alike, "{error} dB {:?}", solution.warnings());
        assert!(!is_alike || error < 0.5, "{error}");
    }
}
