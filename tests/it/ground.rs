//! A target over a ground, against the target and its mirror image in free space.

use efie_solve::diagnostic::WarningKind;
use efie_solve::krylov::Method;
use efie_solve::{Complex64, Mesh, OperatorChoice, Problem, SolverChoice};

use crate::support::{
    block, degrees, distance, field_distance, fields, made_of, mean_db_difference, moved, solve,
};

const POINTS: [[f64; 3]; 2] = [[0.6, 0.1, 0.2], [0.1, 0.1, 0.1]];

fn lit(mesh: Mesh, theta: f64) -> Problem {
    Problem::new(mesh).incident(theta, 20.0).observe([10.0, 60.0, 90.0], degrees(30, 330)).near_field(POINTS)
}

/// The far fields and the total E at the points, under a wave from θ = 55° and its reflection.
fn with_image(parts: &[(Mesh, &str)], frequency: f64) -> [Vec<Complex64>; 2] {
    let images = parts.iter().map(|(mesh, spec)| (moved(mesh, |[x, y, z]| [x, y, -z]), *spec));
    let both = made_of(&parts.iter().cloned().chain(images).collect::<Vec<_>>(), false);
    let waves = [55.0, 125.0].map(|theta| solve(lit(both.clone(), theta), frequency));
    let far = waves.each_ref().map(|wave| fields(wave.samples()));
    let near = waves
        .each_ref()
        .map(|wave| wave.near_fields().iter().flatten().flat_map(|field| field.e_total).collect::<Vec<_>>());
    // The reflection of V is V, and that of H is −H.
    [far, near].map(|[direct, reflected]| {
        (0..direct.len())
            .map(
                |at| {
                    if 2 * at < direct.len() {
                        direct[at] + reflected[at]
                    } else {
                        direct[at] - reflected[at]
                    }
                },
            )
            .collect()
    })
}

#[test]
fn a_ground_is_the_mirror_image_under_two_waves() {
    let standing = || block([0.0; 3], [0.3, 0.2, 0.2], 0.07);
    let raised = || block([0.0, 0.0, 0.03], [0.3, 0.2, 0.2], 0.07);
    let wall = moved(&block([0.0; 3], [0.3, 0.2, 0.0], 0.05), |[x, y, _]| [x, 0.3 + 0.5 * y, y]);
    let targets = [
        vec![(raised(), "pec")],
        vec![(standing(), "pec")],
        vec![(wall.clone(), "pec")],
        vec![(raised(), "eps=3-1j,mu=1.5")],
        vec![(standing(), "eps=3-1j,mu=1.5"), (wall.clone(), "sheet=100")],
        vec![(standing(), "zs=150"), (wall, "pec")],
    ];
    for (case, parts) in targets.iter().enumerate() {
        let solution = solve(lit(made_of(parts, true), 55.0), 3e8);
        let near: Vec<Complex64> =
            solution.near_fields().iter().flatten().flat_map(|field| field.e_total).collect();
        let [far_reference, near_reference] = with_image(parts, 3e8);
        let errors =
            [distance(&fields(solution.samples()), &far_reference), distance(&near, &near_reference)];
        assert!(errors[0] < 5e-4 && errors[1] < 0.02, "case {case}: {errors:?}");
    }
}

#[test]
fn it_holds_down_to_the_frequency_that_is_refused() {
    let parts = [(block([0.0; 3], [0.3, 0.2, 0.2], 0.07), "pec")];
    let problem = lit(made_of(&parts, true), 55.0);
    for frequency in [1e6, 8e3] {
        let error =
            distance(&fields(problem.solve(frequency).unwrap().samples()), &with_image(&parts, frequency)[0]);
        assert!(error < 0.01, "{frequency}: {error}");
    }
    assert!(problem.solve(3e3).unwrap_err().to_string().contains("ground"));
}

#[test]
fn it_works_with_cors_compression_a_monostatic_sweep_and_an_accuracy() {
    let problem = |edge: f64| {
        Problem::new(made_of(&[(block([0.0; 3], [0.5, 0.3, 0.3], edge), "pec")], true))
            .monostatic()
            .observe([60.0], degrees(5, 90))
    };
    let cors = SolverChoice::Krylov(Method::Cors);
    let direct = solve(problem(0.06).solver(SolverChoice::Direct), 4e8);
    assert!(
        field_distance(&solve(problem(0.06).solver(cors).operator(OperatorChoice::Compressed), 4e8), &direct)
            < 1e-3
    );
    let [rough, fine] = [0.2, 0.03].map(|accuracy| solve(problem(1.0).solver(cors).accuracy(accuracy), 4e8));
    assert!(mean_db_difference(rough.samples(), fine.samples()) < 1.5 * rough.error_estimate_db().unwrap());
    assert!(mean_db_difference(direct.samples(), fine.samples()) < 0.5);
}

#[test]
fn grazing_h_has_no_echo_and_a_hair_above_the_ground_is_warned_of() {
    let solution =
        solve(Problem::new(made_of(&[(block([0.0, 0.0, 1e-4], [0.3, 0.2, 0.2], 0.07), "pec")], true)), 3e8);
    let kinds: Vec<_> = solution.warning_details().iter().map(|warning| *warning.kind()).collect();
    assert!(matches!(kinds[..], [WarningKind::NearGround { .. }, WarningKind::Grazing]), "{kinds:?}");
    assert!(solution.samples()[721..].iter().all(|sample| sample.rcs_dbsm() < -200.0));
}
