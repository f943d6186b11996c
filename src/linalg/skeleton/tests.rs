//! Tests of the interpolative decomposition and of one cluster's elimination, on matrices given by formulas.

use faer::Mat;
use num_complex::Complex64;

use super::{Elimination, Interpolation};
use crate::testing::random_vector;

fn random(rows: usize, columns: usize, seed: u64) -> Mat<Complex64> {
    let values = random_vector::<Complex64>(rows * columns, seed);
    Mat::from_fn(rows, columns, |i, j| values[j * rows + i])
}

/// The Helmholtz kernel between 300 points of a line and 60 points of a parallel one.
fn between_lines() -> Mat<Complex64> {
    Mat::from_fn(300, 60, |i, j| {
        let r = (0.05 * i as f64 - 0.1 * j as f64).hypot(1.0);
        Complex64::cis(-3.0 * r) / r
    })
}

/// The Frobenius norm of (M(:, r) − M(:, s)·T)·diag(`weights`).
fn error_of(interpolation: &Interpolation<f64>, m: &Mat<Complex64>, weights: &[f64]) -> f64 {
    let Interpolation { skeleton, redundant, coefficients } = interpolation;
    let error = Mat::from_fn(m.nrows(), redundant.len(), |i, j| {
        let terms = skeleton.iter().enumerate().map(|(at, &column)| m[(i, column)] * coefficients[(at, j)]);
        (m[(i, redundant[j])] - terms.sum::<Complex64>()) * weights[redundant[j]]
    });
    error.norm_l2()
}

#[test]
fn a_matrix_of_known_rank_has_a_skeleton_of_that_size() {
    let m = random(80, 7, 1) * random(7, 40, 2);
    let interpolation = Interpolation::new(m.as_ref(), &[1.0; 40], 1e-3);
    assert_eq!([interpolation.skeleton.len(), interpolation.len()], [7, 40]);
    assert!(error_of(&interpolation, &m, &[1.0; 40]) < 1e-9);
}

#[test]
fn the_weighted_error_meets_the_tolerance_with_few_more_columns_than_the_svd_needs() {
    let m = between_lines();
    let weights: Vec<f64> = (0..60).map(|j| 1.0 + (j % 4) as f64).collect();
    let singular_values = Mat::from_fn(300, 60, |i, j| m[(i, j)] * weights[j]).singular_values().unwrap();
    for tol in [1.0, 1e-2, 1e-4] {
        let interpolation = Interpolation::new(m.as_ref(), &weights, tol);
        assert!(error_of(&interpolation, &m, &weights) <= tol, "{tol}");
        let tail = |rank: usize| singular_values[rank..].iter().map(|s| s * s).sum::<f64>().sqrt();
        let least = (0..60).find(|&rank| tail(rank) <= tol).unwrap();
        assert!((least..=least + 4).contains(&interpolation.skeleton.len()), "{tol}: {least}");
    }
}

#[test]
fn a_column_of_weight_zero_is_kept_and_stands_for_no_other() {
    let m = between_lines();
    let weights: Vec<f64> = (0..60).map(|j| f64::from(j != 31)).collect();
    let interpolation = Interpolation::new(m.as_ref(), &weights, 1e-2);
    let place = interpolation.skeleton.iter().position(|&column| column == 31).unwrap();
    assert_eq!(interpolation.coefficients.row(place).norm_l2(), 0.0);
    assert!(error_of(&interpolation, &m, &weights) <= 1e-2);
}

#[test]
fn every_column_is_kept_where_the_error_cannot_be_known() {
    let mut m = between_lines();
    assert!(Interpolation::new(m.as_ref(), &[1.0; 60], 1e-12).redundant.is_empty());
    m[(3, 5)] = f64::NAN.into();
    assert!(Interpolation::new(m.as_ref(), &[1.0; 60], 1e-2).redundant.is_empty());
}

#[test]
fn a_cluster_that_meets_no_other_keeps_one_column() {
    for rows in [0, 10] {
        let m = Mat::<Complex64>::zeros(rows, 20);
        assert_eq!(Interpolation::new(m.as_ref(), &[1.0; 20], 1e-2).skeleton.len(), 1);
    }
}

/// The cluster is the first 30 of 50 unknowns. Its couplings to the rest have rank 6, so its elimination is exact.
#[test]
fn an_elimination_and_the_solve_of_what_is_left_solve_the_whole_system() {
    let right = random(6, 30, 1);
    for (is_symmetric, transpose) in [(true, false), (false, false), (false, true)] {
        let mut a = random(50, 50, 2);
        a.submatrix_mut(30, 0, 20, 30).copy_from(random(20, 6, 3) * &right);
        a.submatrix_mut(0, 30, 30, 20).copy_from(right.transpose() * random(6, 20, 4));
        if is_symmetric {
            a = &a + a.transpose();
        }
        let interpolation = Interpolation::new(a.submatrix(30, 0, 20, 30), &[1.0; 30], 1e-3);
        let (elimination, schur) =
            Elimination::new(a.submatrix(0, 0, 30, 30), &interpolation, is_symmetric).unwrap();
        let kept: Vec<usize> = interpolation.skeleton.iter().copied().chain(30..50).collect();
        let mut left = Mat::from_fn(26, 26, |i, j| a[(kept[i], kept[j])]);
        left.submatrix_mut(0, 0, 6, 6).copy_from(&schur);
        let [a, left] =
            [a, left].map(|matrix| if transpose { matrix.transpose().to_owned() } else { matrix });

        for width in [2, 5] {
            let b = random(50, width, 5);
            let [of_skeleton, of_redundant] =
                elimination.forward(&interpolation, b.subrows(0, 30), transpose);
            let mut y = faer::concat![[of_skeleton], [b.subrows(30, 20)]];
            faer::linalg::solvers::Solve::solve_in_place(&left.partial_piv_lu(), &mut y);
            let own =
                elimination.backward(&interpolation, [y.subrows(0, 6).to_owned(), of_redundant], transpose);
            let x = faer::concat![[own], [y.subrows(6, 20)]];
            assert!((&a * x - &b).norm_l2() < 1e-9 * b.norm_l2(), "{is_symmetric}, {transpose}");
        }
    }
}

#[test]
fn a_singular_pivot_block_is_reported() {
    let interpolation = Interpolation::new(random(4, 10, 1).as_ref(), &[1.0; 10], 1e-3);
    assert!(Elimination::<f64>::new(Mat::zeros(10, 10).as_ref(), &interpolation, true).is_none());
}
