//! The interpolative decomposition (Cheng, Gimbutas, Martinsson and Rokhlin, SIAM J. Sci. Comput. 26(4), 2005), which writes the redundant
//! columns of a matrix M as combinations of its skeleton columns: M(:, r) ≈ M(:, s)·T.
//!
//! The skeleton is the pivots of a column-pivoted QR factorisation M·P = Q·R, and T = R₁₁⁻¹·R₁₂. R is computed as the pivoted Cholesky
//! factor of MᴴM, in double precision. That is mostly one matrix product, and resolves errors down to 1e-7 of the columns' norms.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt_pivoting::factor::{
    PivLltParams, cholesky_in_place, cholesky_in_place_scratch,
};
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_solve::solve_upper_triangular_in_place;
use faer::{Accum, Mat, MatRef, Par};
use num_complex::{Complex, Complex64};

use crate::krylov::block::dense::row_chunks;
use crate::linalg::blr::panel::count;
use crate::linalg::dense::lu::Entry;
use crate::simd::Real;

/// The number of pivots between the Cholesky factorisation's matrix products. The work within such a block is bound by memory.
const PIVOTS_PER_BLOCK: usize = 32;

/// The rounding error of the Gram matrix and its factor, in units of machine epsilon times its trace.
const ROUNDINGS: f64 = 32.0;
/// The number of M's rows that are added to the Gram matrix at a time.
const ROWS_PER_UPDATE: usize = 256;

/// An interpolative decomposition of some columns.
pub struct Interpolation<T> {
    /// The places s of the skeleton columns, in ascending order. There is at least one.
    pub skeleton: Vec<usize>,
    /// The places r of the redundant columns.
    pub redundant: Vec<usize>,
    /// T, with a row for each skeleton column and a column for each redundant one.
    pub coefficients: Mat<Complex<T>>,
}

impl<T: Real> Interpolation<T> {
    /// Decomposes M so that the error of M·diag(`weights`) is at most `tol` in the Frobenius norm. A column of weight zero is put in the
    /// skeleton, and no other is interpolated from it.
    ///
    /// If rounding hides an error of that size, or M is not finite, every column is in the skeleton.
    pub fn new(m: MatRef<'_, Complex<T>>, weights: &[f64], tol: f64) -> Self {
        let n = weights.len();
        let mut factor = weighted_gram(m, weights);
        // A column that is orthogonal to the others, and larger than the tolerance, has just the properties asked for.
        (0..n).filter(|&j| weights[j] == 0.0).for_each(|j| factor[(j, j)] = (2.0 * tol * tol).into());
        let Some((pivots, rank)) = pivoted_cholesky(&mut factor, tol) else { return Self::of_all(n) };

        // R = Lᴴ.
        let mut solved = factor.submatrix(rank, 0, n - rank, rank).adjoint().to_owned();
        solve_upper_triangular_in_place(
            factor.submatrix(0, 0, rank, rank).adjoint(),
            solved.as_mut(),
            Par::Seq,
        );
        count(4 * rank * rank * (n - rank));

        let mut turns: Vec<usize> = (0..rank).collect();
        turns.sort_unstable_by_key(|&turn| pivots[turn]);
        let skeleton: Vec<usize> = turns.iter().map(|&turn| pivots[turn]).collect();
        let redundant = pivots[rank..].to_vec();
        let coefficients = Mat::from_fn(rank, n - rank, |i, j| {
            Entry::narrow(solved[(turns[i], j)] * (weights[skeleton[i]] / weights[redundant[j]]))
        });
        Self { skeleton, redundant, coefficients }
    }

    /// The decomposition in which all `n` columns are in the skeleton.
    fn of_all(n: usize) -> Self {
        Self { skeleton: (0..n).collect(), redundant: Vec::new(), coefficients: Mat::zeros(n, 0) }
    }

    /// The number of columns.
    pub fn len(&self) -> usize {
        self.skeleton.len() + self.redundant.len()
    }

    /// The weights of the skeleton columns, given those of all. An error in a skeleton column recurs in every column that is interpolated
    /// from it, so its weight is the norm of its row of [I T]·diag(`weights`).
    pub fn skeleton_weights(&self, weights: &[f64]) -> Vec<f64> {
        let mut squares: Vec<f64> = self.skeleton.iter().map(|&place| weights[place].powi(2)).collect();
        for (j, &place) in self.redundant.iter().enumerate() {
            for (square, entry) in squares.iter_mut().zip(self.coefficients.col_as_slice(j)) {
                *square += entry.widen().norm_sqr() * weights[place].powi(2);
            }
        }
        squares.into_iter().map(f64::sqrt).collect()
    }

    /// The areas that the skeleton columns stand for, given those of all. A redundant column's area is shared among the skeleton in
    /// proportion to the squares of its coefficients, under the `weights`.
    pub fn skeleton_areas(&self, areas: &[f64], weights: &[f64]) -> Vec<f64> {
        let mut sums: Vec<f64> = self.skeleton.iter().map(|&place| areas[place]).collect();
        for (j, &place) in self.redundant.iter().enumerate() {
            let terms = self.coefficients.col_as_slice(j).iter().zip(&self.skeleton);
            let squares: Vec<f64> =
                terms.map(|(entry, &own)| entry.widen().norm_sqr() / weights[own].powi(2)).collect();
            let total = squares.iter().sum::<f64>().max(f64::MIN_POSITIVE);
            sums.iter_mut().zip(squares).for_each(|(sum, square)| *sum += areas[place] * (square / total));
        }
        sums
    }
}

/// The lower triangle of W·MᴴM·W, for W = diag(`weights`). It is fastest if M is stored by rows.
///
/// With M·W = A + jB and C = AᵀB, that is (A + B)ᵀ(A + B) − C − Cᵀ + j(C − Cᵀ), which takes three quarters of the complex product's work.
fn weighted_gram<T: Real>(m: MatRef<'_, Complex<T>>, weights: &[f64]) -> Mat<Complex64> {
    let n = weights.len();
    let [mut of_sums, mut c] = [(); 2].map(|()| Mat::<f64>::zeros(n, n));
    let mut transposed = [(); 3].map(|()| Mat::<f64>::zeros(n, ROWS_PER_UPDATE));
    for rows in row_chunks(m, ROWS_PER_UPDATE) {
        for (at, row) in rows.row_iter().enumerate() {
            let [a, b, sum] = transposed.each_mut().map(|part| part.col_as_slice_mut(at));
            for (j, (entry, weight)) in row.iter().zip(weights).enumerate() {
                Complex64 { re: a[j], im: b[j] } = entry.widen() * weight;
                sum[j] = a[j] + b[j];
            }
        }
        let [a, b, sum] = transposed.each_ref().map(|part| part.subcols(0, rows.nrows()));
        let (lower, whole) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
        triangular::matmul(
            of_sums.as_mut(),
            lower,
            Accum::Add,
            sum,
            whole,
            sum.transpose(),
            whole,
            1.0,
            Par::Seq,
        );
        matmul(c.as_mut(), Accum::Add, a, b.transpose(), 1.0, Par::Seq);
    }
    count(3 * m.nrows() * n * n);
    let entry =
        |i: usize, j: usize| Complex64::new(of_sums[(i, j)] - c[(i, j)] - c[(j, i)], c[(i, j)] - c[(j, i)]);
    Mat::from_fn(n, n, |i, j| if i >= j { entry(i, j) } else { Complex64::ZERO })
}

/// Overwrites the lower triangle of a Gram matrix G with L, where Pᵀ·G·P = L·Lᴴ. Returns the pivots, and how many of them leave a Schur
/// complement whose trace is at most `tol`². Returns `None` if that is below G's rounding error.
fn pivoted_cholesky(gram: &mut Mat<Complex64>, tol: f64) -> Option<(Vec<usize>, usize)> {
    let n = gram.nrows();
    let trace: f64 = (0..n).map(|j| gram[(j, j)].re).sum();
    // The factorisation needs a first pivot that is not zero.
    gram[(0, 0)] += f64::MIN_POSITIVE.sqrt();
    let params = PivLltParams { block_size: PIVOTS_PER_BLOCK, ..Default::default() }.into();
    let mut scratch = MemBuffer::new(cholesky_in_place_scratch::<usize, Complex64>(n, Par::Seq, params));
    let [mut pivots, mut inverse] = [vec![0; n], vec![0; n]];
    let stack = MemStack::new(&mut scratch);
    let (info, _) =
        cholesky_in_place(gram.as_mut(), &mut pivots, &mut inverse, Par::Seq, stack, params).ok()?;
    count(4 * n * n * n / 3);

    let mut squared_error = (1.0 + ROUNDINGS * f64::EPSILON) * trace;
    let is_enough = |&j: &usize| {
        squared_error -= gram.col_as_slice(j)[j..].iter().map(Complex64::norm_sqr).sum::<f64>();
        squared_error <= tol * tol
    };
    let last = (0..info.rank).find(is_enough)?;
    (ROUNDINGS * f64::EPSILON * trace < tol * tol).then_some((pivots, last + 1))
}
