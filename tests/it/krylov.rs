//! Every Krylov method against LU, and every way a solve can end.

use std::cell::Cell;
use std::ops::ControlFlow;

use efie_solve::Complex64;
use efie_solve::krylov::{Method, Operator, Shadow, Solver, Status, Step};
use nalgebra::DMatrix;

use crate::support::{Dense, METHODS, Number, distance, random_vector};

const N: usize = 60;

fn agrees_with_lu<T: Number>(a: &Dense<T>, m: &Dense<T>, method: Method) {
    let (b, guess) = (random_vector::<T>(N, 2), random_vector::<T>(N, 3));
    let plain = Solver::new(method).tol(1e-11).restart(12);
    let variants = [
        plain.clone().shadow(Shadow::R0),
        plain.clone().preconditioner(m),
        plain.clone().initial_guess(&guess),
        plain.clone().preconditioner(m).initial_guess(&guess),
        plain,
    ];
    for solver in variants {
        let before = a.products.get() + a.adjoint_products.get();
        let outcome = solver.solve(a, &b).unwrap();
        assert_eq!(outcome.status, Status::Converged, "{method}");
        assert!(distance(&outcome.x, &a.lu_solve(&b)) < 1e-9, "{method}");
        assert!(
            outcome.true_residual <= 1e-11
                && (a.residual(&outcome.x, &b) - outcome.true_residual).abs() < 1e-15,
            "{method}"
        );
        // A missing conjugate still converges through restarts, but not within the order of the matrix.
        assert!(outcome.iterations < N, "{method} took {}", outcome.iterations);
        assert_eq!(outcome.products, a.products.get() + a.adjoint_products.get() - before, "{method}");
        assert_eq!(outcome.history.len(), outcome.iterations + 1, "{method}");
    }
}

/// The inverse of a matrix's lower triangle.
fn gauss_seidel<T: Number>(a: &Dense<T>) -> Dense<T> {
    Dense::new(a.matrix.lower_triangle().try_inverse().unwrap())
}

fn symmetric<T: Number>(seed: u64) -> Dense<T> {
    let a = Dense::<T>::random(N, seed).matrix;
    Dense::new((&a + a.transpose()).unscale(2.0))
}

#[test]
fn every_method_solves_real_and_complex_non_symmetric_systems() {
    for (method, seed) in METHODS.into_iter().flat_map(|method| [(method, 1), (method, 7)]) {
        let (complex, real) = (Dense::<Complex64>::random(N, seed), Dense::<f64>::random(N, seed));
        agrees_with_lu(&complex, &gauss_seidel(&complex), method);
        agrees_with_lu(&real, &gauss_seidel(&real), method);
    }
}

#[test]
fn every_method_and_cocr_solve_complex_symmetric_systems() {
    let a = symmetric::<Complex64>(4);
    let jacobi = Dense::new(DMatrix::from_diagonal(&a.matrix.diagonal().map(|entry| entry.inv())));
    METHODS.into_iter().chain([Method::Cocr]).for_each(|method| agrees_with_lu(&a, &jacobi, method));
}

#[test]
fn cocr_refuses_what_is_not_symmetric() {
    let (general, symmetric, b) = (Dense::<f64>::random(N, 1), symmetric::<f64>(1), [1.0; N]);
    assert!(
        Solver::new(Method::Cocr).solve(&general, &b).unwrap_err().to_string().contains("symmetric matrix")
    );
    assert!(
        Solver::new(Method::Cocr)
            .preconditioner(&general)
            .solve(&symmetric, &b)
            .unwrap_err()
            .to_string()
            .contains("symmetric preconditioner")
    );
}

#[test]
fn trivial_systems_end_at_once() {
    let (a, identity, b) =
        (Dense::<f64>::random(N, 1), Dense::new(DMatrix::<f64>::identity(N, N)), random_vector::<f64>(N, 2));
    let solution = a.lu_solve(&b);
    for method in METHODS {
        let zero = Solver::new(method).initial_guess(&b).solve(&a, &[0.0; N]).unwrap();
        assert_eq!(
            (zero.status, zero.iterations, zero.true_residual, zero.x),
            (Status::Converged, 0, 0.0, vec![0.0; N]),
            "{method}"
        );
        let solved = Solver::new(method).initial_guess(&solution).solve(&a, &b).unwrap();
        assert_eq!((solved.status, solved.iterations), (Status::Converged, 0), "{method}");
        let lucky = Solver::new(method).solve(&identity, &b).unwrap();
        assert_eq!((lucky.status, lucky.iterations), (Status::Converged, 1), "{method}");
    }
}

#[test]
fn the_scale_of_b_does_not_matter() {
    let (a, b) = (Dense::<f64>::random(N, 1), random_vector::<f64>(N, 2));
    for (method, scale) in METHODS.into_iter().flat_map(|method| [(method, 1e-250), (method, 1e250)]) {
        let outcome = Solver::new(method)
            .tol(1e-10)
            .solve(&a, &b.iter().map(|b| b * scale).collect::<Vec<_>>())
            .unwrap();
        assert!(
            distance(&outcome.x.iter().map(|x| x / scale).collect::<Vec<_>>(), &a.lu_solve(&b)) < 1e-8,
            "{method}"
        );
    }
}

#[test]
fn a_solution_too_small_to_hold_is_not_converged() {
    let a = Dense::new(DMatrix::from_diagonal_element(2, 2, 1e100));
    assert_eq!(Solver::new(Method::Gmres).solve(&a, &[1e-300; 2]).unwrap().status, Status::NotFinite);
}

#[test]
fn a_skew_matrix_breaks_the_lanczos_methods_down() {
    // ⟨r, A·r⟩ = 0 for every real r.
    let (a, b) = (Dense::new(DMatrix::from_row_slice(2, 2, &[0.0, 1.0, -1.0, 0.0])), [1.0, 0.0]);
    for method in METHODS {
        let outcome = Solver::new(method).solve(&a, &b).unwrap();
        if matches!(method, Method::Gmres | Method::Idr) {
            assert!(outcome.converged() && distance(&outcome.x, &[0.0, 1.0]) < 1e-12, "{method}");
        } else {
            assert_eq!(
                (outcome.status, outcome.true_residual, outcome.x),
                (Status::Breakdown, 1.0, vec![0.0; 2]),
                "{method}"
            );
        }
    }
    assert_eq!(Solver::new(Method::Gmres).restart(1).solve(&a, &b).unwrap().status, Status::Stagnation);
}

#[test]
fn a_solve_that_stops_short_keeps_its_best_iterate() {
    let (a, b) = (Dense::<Complex64>::random(N, 1), random_vector(N, 2));
    for method in METHODS {
        let limited = Solver::new(method).tol(1e-12).max_iter(4).solve(&a, &b).unwrap();
        assert_eq!((limited.status, limited.iterations), (Status::IterationLimit, 4), "{method}");
        let best = limited.history.iter().map(|step| step.residual).fold(1.0, f64::min);
        assert!(a.residual(&limited.x, &b) <= best * (1.0 + 1e-9) && best < 1.0, "{method}");

        // No true residual can reach this, though the recurrences do.
        let stagnant = Solver::new(method).tol(1e-20).solve(&a, &b).unwrap();
        assert_eq!(stagnant.status, Status::Stagnation, "{method}");
        assert!(stagnant.true_residual > 1e-20 && a.residual(&stagnant.x, &b) < 1e-14, "{method}");
    }
}

/// A matrix whose products pass through `spoil(count so far, y)`. It has no adjoint.
struct Faulty<F>(Dense<f64>, F);

impl<F: Fn(usize, &mut [f64])> Operator<f64> for Faulty<F> {
    fn dim(&self) -> usize {
        N
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        self.0.apply(x, y);
        self.1(self.0.products.get(), y);
    }
}

#[test]
fn faults_in_the_products_never_pass_for_convergence() {
    let b = random_vector(N, 2);
    for method in [Method::Cors, Method::Gmres, Method::Tfqmr, Method::Bicgstab, Method::Cgs, Method::Idr] {
        let nan = Faulty(Dense::random(N, 1), |count, y: &mut [f64]| {
            y[0] += if count == 8 { f64::NAN } else { 0.0 }
        });
        let outcome = Solver::new(method).tol(1e-12).solve(&nan, &b).unwrap();
        assert_eq!(outcome.status, Status::NotFinite, "{method}");
        assert!(nan.0.residual(&outcome.x, &b) < 0.5, "{method}");

        // One wrong product parts the recurrence from b − Ax for good.
        let drift =
            Faulty(Dense::random(N, 1), |count, y: &mut [f64]| y[0] += if count == 3 { 1e-4 } else { 0.0 });
        let outcome = Solver::new(method).tol(1e-10).solve(&drift, &b).unwrap();
        assert!(outcome.converged() && drift.0.residual(&outcome.x, &b) <= 1e-10, "{method}");
    }
}

#[test]
fn bad_input_is_an_error() {
    let (a, b) = (Faulty(Dense::random(N, 1), |_, _: &mut [f64]| ()), [1.0; N]);
    let message = |solver: Solver<'_, f64>, b: &[f64]| solver.solve(&a, b).unwrap_err().to_string();
    assert!(message(Solver::new(Method::Bicor), &b).contains("adjoint"));
    assert!(message(Solver::new(Method::Cors), &b[1..]).contains("59 entries"));
    assert!(message(Solver::new(Method::Cors), &[f64::NAN; N]).contains("NaN"));
    assert!(message(Solver::new(Method::Cors).tol(f64::NAN), &b).contains("tolerance"));
    assert!(message(Solver::new(Method::Idr).idr_s(0), &b).contains("IDR"));
}

#[test]
fn columns_side_by_side_share_passes_and_keep_their_iterates() {
    let (a, columns) =
        (symmetric::<Complex64>(1), [random_vector(N, 2), vec![Complex64::ZERO; N], random_vector(N, 3)]);
    let m = gauss_seidel(&a);
    for method in METHODS {
        let (solver, mut most_passes) = (Solver::new(method).preconditioner(&m), 0);
        let alone = columns.each_ref().map(|b| {
            let x = solver.solve(&a, b).unwrap().x;
            most_passes = most_passes.max(a.passes.take());
            x
        });
        let together = solver.solve_many(&a, &columns.each_ref().map(|b| &b[..])).unwrap();
        assert!(together.iter().map(|outcome| &outcome.x).eq(&alone), "{method}");
        assert_eq!(a.passes.take(), most_passes, "{method}");
    }
}

#[test]
fn an_observer_that_breaks_once_stops_every_column_of_every_method() {
    let a = symmetric::<Complex64>(1);
    let columns = [random_vector(N, 2), random_vector(N, 3)];
    for method in METHODS.into_iter().chain([Method::Cocr]) {
        let has_broken = Cell::new(false);
        let once = |step: Step| {
            if step.iteration == 4 && !has_broken.replace(true) {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        let solver = Solver::new(method).tol(1e-12).observer(&once);
        for (outcome, b) in solver.solve_many(&a, &[&columns[0], &columns[1]]).unwrap().iter().zip(&columns) {
            assert_eq!((outcome.status, outcome.iterations), (Status::Stopped, 4), "{method}");
            let residual = a.residual(&outcome.x, b);
            let best = outcome.history.iter().map(|step| step.residual).fold(1.0, f64::min);
            assert!(best < 1.0 && residual <= best * (1.0 + 1e-9), "{method}");
            assert!((residual - outcome.true_residual).abs() < 1e-14, "{method}");
        }
    }
}

#[test]
fn each_iterate_is_handed_over_in_the_callers_scale() {
    struct Diagonal;
    impl Operator<f64> for Diagonal {
        fn dim(&self) -> usize {
            3
        }
        fn apply(&self, x: &[f64], y: &mut [f64]) {
            (0..3).for_each(|i| y[i] = (i + 1) as f64 * x[i]);
        }
        fn is_symmetric(&self) -> bool {
            true
        }
    }
    let seen = std::cell::RefCell::new(Vec::new());
    let take = |iteration: usize, x: &[f64]| seen.borrow_mut().push((iteration, x.to_vec()));
    Solver::new(Method::Bicg).tol(1e-12).iterates(&take).solve(&Diagonal, &[600.0; 3]).unwrap();
    // The first step is steepest descent, x = b·(bᵀb)/(bᵀAb), and the third is exact.
    let expected = [(1, [300.0; 3]), (3, [600.0, 300.0, 200.0])];
    for ((iteration, x), (wanted, exact)) in seen.borrow().iter().step_by(2).zip(expected) {
        assert_eq!(*iteration, wanted);
        assert!(x.iter().zip(exact).all(|(x, exact)| (x - exact).abs() < 1e-9), "{x:?}");
    }
    assert_eq!(seen.borrow().len(), 3);
}
