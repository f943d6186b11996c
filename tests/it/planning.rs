//! What `auto` does when things go wrong, and what is refused.

use efie_solve::krylov::Method;
use efie_solve::{Error, Mesh, OperatorChoice, Precision, Preconditioning, Problem, SolverChoice};

use crate::support::{degrees, field_distance, finned_plate, solve};

fn sphere() -> Problem {
    Problem::new(Mesh::sphere(1.0, 0.3).unwrap()).observe([90.0], [0.0, 90.0])
}

fn warns(problem: Problem, frequency: f64, words: &str) -> bool {
    problem.solve(frequency).unwrap().warnings().iter().any(|warning| warning.contains(words))
}

#[test]
fn auto_falls_back_and_says_so_but_a_named_solver_does_not() {
    let starved = || sphere().preconditioning(Preconditioning::Jacobi).max_iter(3);
    let rescued = solve(starved(), 1e8);
    assert!(rescued.warnings()[0].contains("falling back to direct"), "{:?}", rescued.warnings());
    assert!(field_distance(&rescued, &solve(sphere(), 1e8)) < 1e-9);

    let named = starved().solver(SolverChoice::Krylov(Method::Cors)).solve(1e8).unwrap();
    assert!(
        !named.converged()
            && named.iterations() == 3
            && named.samples().iter().all(|sample| !sample.converged)
    );
}

#[test]
fn choices_that_cannot_be_trusted_get_a_warning() {
    // kh = 1e-4.
    let (low, cors) = (16e3, || sphere().solver(SolverChoice::Krylov(Method::Cors)));
    assert!(warns(cors().tol(1e-3), low, "does not see the magnetic part"));
    assert!(warns(cors().precision(Precision::Single), low, "single precision loses"));
    assert!(warns(cors().tol(1e-12), low / 100.0, "rounding hides"));
    assert!(!warns(cors().tol(1e-3).precision(Precision::Single), 1e8, "low frequency"));
    assert!(
        warns(sphere(), 2e8, "unit")
            && warns(sphere(), 2e8, "remeshing")
            && !warns(sphere(), 1.5e8, "coarse")
    );
}

#[test]
fn impossible_requests_are_refused_with_the_reason() {
    let cases = [
        (sphere(), -1.0, "positive"),
        (sphere(), f64::NAN, "positive"),
        (sphere(), 1e-9, "lowest frequency"),
        (sphere(), 1e18, "millions of wavelengths"),
        (sphere().observe([], [0.0]), 1e8, "0 directions"),
        (sphere().incident(f64::NAN, 0.0), 1e8, "NaN"),
        (sphere().cfie(1.5), 1e8, "from 0 to 1"),
        (Problem::new(finned_plate(1.0, 0.1)).cfie(0.5), 1e8, "closed surface"),
        (sphere().cfie(0.5).solver(SolverChoice::Krylov(Method::Cocr)), 1e8, "symmetric matrix"),
        (
            sphere().preconditioning(Preconditioning::Spai).solver(SolverChoice::Krylov(Method::Cocr)),
            1e8,
            "symmetric preconditioner",
        ),
        (sphere().operator(OperatorChoice::Mlfma).solver(SolverChoice::Direct), 1e8, "every entry"),
        (sphere().operator(OperatorChoice::Mlfma), 1e3, "too fine"),
    ];
    for (problem, frequency, words) in cases {
        let error = problem.solve(frequency).unwrap_err();
        assert!(matches!(error, Error::Input(_)) && error.to_string().contains(words), "{error}");
    }
    assert!(matches!(sphere().max_memory(100_000).solve(1e8), Err(Error::Memory(_))));
}

#[test]
fn a_block_solve_does_not_claim_a_residual_below_its_products_rounding() {
    let rod = || {
        Problem::new(Mesh::cylinder(0.15, 2.0, 0.1).unwrap())
            .observe([90.0], [0.0])
            .operator(OperatorChoice::Mlfma)
            .max_iter(60)
    };
    for problem in [rod(), rod().monostatic()] {
        let solution = problem.tol(1e-11).solve(3e8).unwrap();
        assert!(
            !solution.converged() && (1e-8..1e-5).contains(&solution.true_residual()),
            "{}",
            solution.true_residual()
        );
    }
    assert!(!sphere().tol(1e-19).solve(1e8).unwrap().converged());
}

#[test]
fn a_sweep_converges_in_the_least_memory_that_is_accepted() {
    let sweep = || {
        Problem::new(Mesh::sphere(1.0, 0.2).unwrap())
            .monostatic()
            .observe([90.0], degrees(30, 330))
            .operator(OperatorChoice::Dense)
            .tol(1e-3)
    };
    let starved =
        (20..).find_map(|megabytes| sweep().max_memory(megabytes * 1_000_000).solve(2e8).ok()).unwrap();
    assert!(
        starved.converged() && field_distance(&starved, &solve(sweep(), 2e8)) < 3e-3,
        "{:?}",
        starved.warnings()
    );
}
