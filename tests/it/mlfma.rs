//! MLFMA with materials and a ground, against the dense matrix and the series.

use efie_solve::krylov::Method;
use efie_solve::{Mesh, OperatorChoice, Preconditioning, Problem, SolverChoice};

use crate::spheres::{error_db, full_ball, layered, series};
use crate::support::{block, degrees, made_of, mean_db_difference, solve};

const FREQUENCY: f64 = 300e6;

/// A metal boom with a lossy end and a coated mast, beside a lossless post. It is two wavelengths long.
fn rig(ground: bool) -> Mesh {
    let parts = [
        (block([0.0, 0.0, 0.0], [0.8, 0.14, 0.14], 0.07), "pec"),
        (block([0.8, 0.0, 0.0], [2.0, 0.14, 0.14], 0.07), "eps=2.5-0.3j,mu=1.1-0.05j"),
        (block([0.2, 0.5, 0.0], [0.34, 0.64, 1.0], 0.07), "zs=150+30j"),
        (block([1.5, -0.7, 0.1], [1.64, -0.56, 0.9], 0.07), "eps=2"),
    ];
    made_of(&parts, ground)
}

#[test]
fn every_solver_and_preconditioner_gives_the_dense_matrixs_curve() {
    let [cors, bicor] = [Method::Cors, Method::Bicor].map(SolverChoice::Krylov);
    for ground in [false, true] {
        let mesh = rig(ground);
        let problem = || Problem::new(mesh.clone()).incident(60.0, 20.0).observe([70.0], degrees(10, 350));
        let dense = solve(problem().operator(OperatorChoice::Dense), FREQUENCY);
        for (solver, preconditioning) in [
            (cors, Preconditioning::Spai),
            (bicor, Preconditioning::LowRank),
            (SolverChoice::Auto, Preconditioning::Schwarz),
        ] {
            let fast = solve(
                problem().operator(OperatorChoice::Mlfma).solver(solver).preconditioning(preconditioning),
                FREQUENCY,
            );
            let error = mean_db_difference(fast.samples(), dense.samples());
            assert!(error < 0.02, "{solver:?}, ground {ground}: {error} dB");
        }
    }
}

#[test]
fn a_large_sphere_has_the_series_curve_and_absorbed_power_however_small_its_loss() {
    for spec in ["eps=2,tand=0.1", "eps=2,tand=1e-3", "eps=2,tand=1e-6"] {
        let layers = [(0.95, spec)];
        let problem = layered(&layers, |radius| full_ball(radius, 19));
        assert!(problem.mesh().unknowns() > 20_000);
        let fast = problem.operator(OperatorChoice::Mlfma).preconditioning(Preconditioning::Spai).tol(1e-4);
        let solution = solve(fast, FREQUENCY);
        assert!(error_db(&solution, &layers) < 0.15, "{spec}: {}", error_db(&solution, &layers));
        let ratio = solution.absorbed_power()[0] / series(&layers, FREQUENCY).absorbed_power();
        assert!((ratio - 1.0).abs() < 0.05, "{spec}: {ratio}");
    }
}

#[test]
fn auto_takes_it_without_factors_for_large_metal_under_a_lossy_layer() {
    let sphere = layered(&[(1.6, "pec"), (1.72, "eps=4-0.2j")], |radius| full_ball(radius, 33));
    let choice = sphere.symmetry(false).max_memory(20_000_000_000).assess(&[250e6]).unwrap().choice.unwrap();
    assert!(choice.setup.operator == "mlfma" && choice.setup.precond != "lowrank", "{:?}", choice.setup);
}

#[test]
fn auto_takes_it_for_a_large_lossy_solid() {
    let sphere =
        layered(&[(1.6, "eps=4-0.2j")], |radius| full_ball(radius, 36)).tol(1e-3).max_memory(20_000_000_000);
    let choice = sphere.symmetry(false).assess(&[250e6]).unwrap().choice.unwrap();
    assert_eq!([choice.setup.operator, choice.setup.precond], ["mlfma", "spai"]);
}
