//! The paper's claims: Proposition 1, Algorithm 2 against BiCOR, and the cost table.

use efie_solve::Complex64;
use efie_solve::krylov::{Biorthonormalization, Method, NoAdjoint, Operator, Solver};
use nalgebra::{DMatrix, DVector};

use crate::support::{Dense, Number, distance, random_vector};

fn proposition_1<T: Number>() {
    let (n, m, a) = (40, 7, Dense::<T>::random(40, 1));
    let basis = Biorthonormalization::new(&a, &random_vector(n, 2), &random_vector(n, 3), m).unwrap();
    assert!(!basis.broke_down());
    let (v, w) = (DMatrix::from_fn(n, m, |i, j| basis.v[j][i]), DMatrix::from_fn(n, m, |i, j| basis.w[j][i]));
    let t = DMatrix::from_fn(m, m, |i, j| match j as isize - i as isize {
        0 => basis.alpha[i],
        1 => basis.beta[j],
        -1 => T::from_real(basis.delta[i]),
        _ => T::from_real(0.0),
    });
    let last = |vector: &[T], factor: T| {
        DMatrix::from_fn(n, m, |i, j| if j == m - 1 { vector[i] * factor } else { T::from_real(0.0) })
    };
    let a = &a.matrix;
    let relations = [
        (a * &v, &v * &t + last(&basis.v[m], T::from_real(basis.delta[m]))),
        (
            a.adjoint() * &w,
            &w * t.adjoint() + last(&basis.w[m], nalgebra::ComplexField::conjugate(basis.beta[m])),
        ),
        (w.adjoint() * a * &v, DMatrix::identity(m, m)),
        (w.adjoint() * a * a * &v, t),
    ];
    for (index, (left, right)) in relations.iter().enumerate() {
        assert!(distance(left.as_slice(), right.as_slice()) < 1e-9, "relation {}", index + 1);
    }
}

#[test]
fn the_four_relations_of_proposition_1_hold() {
    proposition_1::<f64>();
    proposition_1::<Complex64>();
}

fn same_iterates<T: Number>() {
    let (a, b, x0) = (Dense::<T>::random(40, 1), random_vector::<T>(40, 2), random_vector::<T>(40, 3));
    for steps in 1..=10 {
        let two_sided = Biorthonormalization::solve(&a, &b, &x0, steps).unwrap();
        let bicor =
            Solver::new(Method::Bicor).tol(1e-14).max_iter(steps).initial_guess(&x0).solve(&a, &b).unwrap();
        assert!(
            (a.residual(&two_sided, &b) / bicor.history[steps].residual - 1.0).abs() < 1e-8,
            "step {steps}"
        );
        // BiCOR returns its best iterate.
        let best = (0..=steps)
            .min_by(|&i, &j| bicor.history[i].residual.total_cmp(&bicor.history[j].residual))
            .unwrap();
        assert!(
            distance(&Biorthonormalization::solve(&a, &b, &x0, best).unwrap(), &bicor.x) < 1e-10,
            "step {steps}"
        );
    }
}

#[test]
fn algorithm_2_and_bicor_give_the_same_iterates() {
    same_iterates::<f64>();
    same_iterates::<Complex64>();
}

#[test]
fn cors_has_the_square_of_bicors_residual_polynomial() {
    // On a diagonal matrix with b = 1, each entry of the residual is the polynomial at an eigenvalue.
    let eigenvalues: Vec<Complex64> = random_vector::<Complex64>(30, 1).iter().map(|z| z + 3.0).collect();
    let (a, b) =
        (Dense::new(DMatrix::from_diagonal(&DVector::from_column_slice(&eigenvalues))), [Complex64::ONE; 30]);
    let [bicor, cors] = [Method::Bicor, Method::Cors].map(|method| {
        let x = Solver::new(method).tol(1e-14).max_iter(3).solve(&a, &b).unwrap().x;
        x.iter().zip(&eigenvalues).map(|(x, eigenvalue)| 1.0 - eigenvalue * x).collect::<Vec<_>>()
    });
    assert!(distance(&cors, &bicor.iter().map(|r| r * r).collect::<Vec<_>>()) < 1e-9);
}

#[test]
fn an_invariant_subspace_ends_the_procedure() {
    let a = Dense::new(DMatrix::from_diagonal(&DVector::from_column_slice(&[1.0, 1.0, 4.0, 4.0])));
    let basis = Biorthonormalization::new(&a, &[1.0; 4], &[1.0; 4], 4).unwrap();
    assert!(basis.broke_down() && basis.alpha.len() == 2);
    assert!(
        distance(&Biorthonormalization::solve(&a, &[1.0; 4], &[0.0; 4], 4).unwrap(), &[1.0, 1.0, 0.25, 0.25])
            < 1e-14
    );
}

#[test]
fn products_per_iteration_are_those_of_the_cost_table() {
    for (method, by_a, by_adjoint) in [(Method::Bicor, 1, 1), (Method::Cors, 2, 0)] {
        let count = |iterations: usize| {
            let a = Dense::<Complex64>::random(40, 1);
            Solver::new(method).tol(1e-14).max_iter(iterations).solve(&a, &random_vector(40, 2)).unwrap();
            (a.products.get(), a.adjoint_products.get())
        };
        assert_eq!(count(9), (count(4).0 + 5 * by_a, count(4).1 + 5 * by_adjoint), "{method}");
    }
}

/// diag(1 + i/n), which allocates nothing.
struct Ramp {
    n: usize,
    symmetric: bool,
}

impl Operator<Complex64> for Ramp {
    fn dim(&self) -> usize {
        self.n
    }

    fn apply(&self, x: &[Complex64], y: &mut [Complex64]) {
        (0..self.n).for_each(|i| y[i] = x[i] * (1.0 + i as f64 / self.n as f64));
    }

    fn apply_adjoint(&self, x: &[Complex64], y: &mut [Complex64]) -> Result<(), NoAdjoint> {
        self.apply(x, y);
        Ok(())
    }

    fn is_symmetric(&self) -> bool {
        self.symmetric
    }
}

#[test]
fn the_memory_allocated_is_within_the_cost_table() {
    let (n, b) = (20_000, vec![Complex64::ONE; 20_000]);
    for (method, vectors, symmetric) in
        [(Method::Bicor, 10, false), (Method::Bicor, 10, true), (Method::Cors, 14, false)]
    {
        let allocated = allocation_counter::measure(|| {
            assert!(Solver::new(method).solve(&Ramp { n, symmetric }, &b).unwrap().converged())
        });
        // Whole vectors: the history and the method's scalars take a small part of one.
        assert!(
            allocated.bytes_max / (16 * n as u64) <= vectors,
            "{method} held {} bytes",
            allocated.bytes_max
        );
    }
}
