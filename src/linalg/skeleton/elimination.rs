//! Eliminates the redundant unknowns r of one cluster, given the interpolation T from its skeleton s (Ho and Ying, 2016, §2.3).
//!
//! The change of variables x_s = y_s − T·y_r, x_r = y_r, and the same change of the equations, uncouple r from every other cluster. The
//! cluster's diagonal block A becomes
//!
//! ```text
//! [ A_ss  B_sr ]      B_sr = A_sr − A_ss·T       B_rr = A_rr − Tᵀ·A_sr − B_rs·T
//! [ B_rs  B_rr ]      B_rs = A_rs − Tᵀ·A_ss
//! ```
//!
//! and block Gaussian elimination of r then leaves the Schur complement A_ss − B_sr·B_rr⁻¹·B_rs on the skeleton.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, Mat, MatMut, MatRef, Par};
use num_complex::Complex;

use super::interpolation::Interpolation;
use crate::linalg::blr::panel::count;
use crate::linalg::dense::small_lu::SmallLu;
use crate::simd::Real;

/// Up to this many vectors are multiplied one at a time, which saves packing the matrix.
const FEW_VECTORS: usize = 3;

/// The factors that eliminate one cluster's redundant unknowns.
pub struct Elimination<T> {
    /// B_rr⁻¹.
    inverse: Mat<Complex<T>>,
    /// B_rr⁻¹·B_rs and, unless the matrix is symmetric, B_rr⁻ᵀ·B_srᵀ.
    multipliers: Vec<Mat<Complex<T>>>,
}

impl<T: Real> Elimination<T> {
    /// Returns the elimination and the Schur complement, given the cluster's diagonal block `a`. Returns `None` if B_rr is singular.
    pub fn new(
        a: MatRef<'_, Complex<T>>,
        interpolation: &Interpolation<T>,
        is_symmetric: bool,
    ) -> Option<(Self, Mat<Complex<T>>)> {
        let Interpolation { skeleton: s, redundant: r, coefficients: t } = interpolation;
        let part = |rows: &[usize], columns: &[usize]| {
            Mat::from_fn(rows.len(), columns.len(), |i, j| a[(rows[i], columns[j])])
        };
        let minus =
            |mut from: Mat<Complex<T>>, left: MatRef<'_, Complex<T>>, right: MatRef<'_, Complex<T>>| {
                subtract_product(from.as_mut(), left, right);
                from
            };
        let (a_ss, a_sr, t) = (part(s, s), part(s, r), t.as_ref());
        let b_sr = minus(a_sr.clone(), a_ss.as_ref(), t);
        let b_rs = if is_symmetric {
            b_sr.transpose().to_owned()
        } else {
            minus(part(r, s), t.transpose(), a_ss.as_ref())
        };
        let b_rr = minus(minus(part(r, r), t.transpose(), a_sr.as_ref()), b_rs.as_ref(), t);

        let lu = SmallLu::new(b_rr);
        let inverse = lu.inverse(is_symmetric)?;
        // Substitution is backward stable, where a product with the inverse would lose the loops of current.
        let solved = |mut b: Mat<Complex<T>>, transpose: bool| {
            lu.solve(b.as_mut(), transpose);
            count(8 * r.len() * r.len() * s.len());
            b
        };
        let mut multipliers = vec![solved(b_rs, false)];
        count(8 * r.len().pow(3));
        let schur = if is_symmetric {
            symmetric_difference(a_ss, b_sr.as_ref(), multipliers[0].as_ref())
        } else {
            multipliers.push(solved(b_sr.transpose().to_owned(), true));
            minus(a_ss, b_sr.as_ref(), multipliers[0].as_ref())
        };
        Some((Self { inverse, multipliers }, schur))
    }

    /// The number of complex entries that are stored.
    pub fn entries(&self) -> usize {
        self.multipliers.iter().chain([&self.inverse]).map(|matrix| matrix.nrows() * matrix.ncols()).sum()
    }

    /// The multipliers of the back and of the forward substitution with the matrix, or with its transpose.
    fn sides(&self, transpose: bool) -> [MatRef<'_, Complex<T>>; 2] {
        let [upper, lower] =
            [self.multipliers[0].as_ref(), self.multipliers[self.multipliers.len() - 1].as_ref()];
        if transpose { [lower, upper] } else { [upper, lower] }
    }

    /// The forward substitution. Given the cluster's right-hand sides, it returns those of its skeleton, and B_rr⁻¹ times those of its
    /// redundant unknowns.
    pub fn forward(
        &self,
        interpolation: &Interpolation<T>,
        b: MatRef<'_, Complex<T>>,
        transpose: bool,
    ) -> [Mat<Complex<T>>; 2] {
        let Interpolation { skeleton, redundant, coefficients } = interpolation;
        let [mut b_s, mut b_r] =
            [skeleton, redundant].map(|rows| Mat::from_fn(rows.len(), b.ncols(), |i, j| b[(rows[i], j)]));
        subtract_product(b_r.as_mut(), coefficients.transpose(), b_s.as_ref());
        subtract_product(b_s.as_mut(), self.sides(transpose)[1].transpose(), b_r.as_ref());
        let inverse = if transpose { self.inverse.transpose() } else { self.inverse.as_ref() };
        let mut y_r = Mat::zeros(b_r.nrows(), b_r.ncols());
        add_product(y_r.as_mut(), 1.0, inverse, b_r.as_ref());
        [b_s, y_r]
    }

    /// The back substitution. Given the solutions `y_s` of the skeleton, and the `y_r` of the forward substitution, it returns the
    /// cluster's solutions.
    pub fn backward(
        &self,
        interpolation: &Interpolation<T>,
        [mut y_s, mut y_r]: [Mat<Complex<T>>; 2],
        transpose: bool,
    ) -> Mat<Complex<T>> {
        subtract_product(y_r.as_mut(), self.sides(transpose)[0], y_s.as_ref());
        subtract_product(y_s.as_mut(), interpolation.coefficients.as_ref(), y_r.as_ref());
        let mut x = Mat::zeros(interpolation.len(), y_s.ncols());
        for j in 0..x.ncols() {
            let x = x.col_as_slice_mut(j);
            for (rows, part) in [(&interpolation.skeleton, &y_s), (&interpolation.redundant, &y_r)] {
                rows.iter().zip(part.col_as_slice(j)).for_each(|(&row, &value)| x[row] = value);
            }
        }
        x
    }
}

/// c += factor·a·b.
fn add_product<T: Real>(
    mut c: MatMut<'_, Complex<T>>,
    factor: f64,
    a: MatRef<'_, Complex<T>>,
    b: MatRef<'_, Complex<T>>,
) {
    count(8 * a.nrows() * a.ncols() * b.ncols());
    let factor = Complex::new(T::of(factor), T::of(0.0));
    let width = if b.ncols() <= FEW_VECTORS { 1 } else { b.ncols() };
    for first in (0..b.ncols()).step_by(width) {
        matmul(
            c.as_mut().subcols_mut(first, width),
            Accum::Add,
            a,
            b.subcols(first, width),
            factor,
            Par::Seq,
        );
    }
}

/// c −= a·b.
fn subtract_product<T: Real>(
    c: MatMut<'_, Complex<T>>,
    a: MatRef<'_, Complex<T>>,
    b: MatRef<'_, Complex<T>>,
) {
    add_product(c, -1.0, a, b);
}

/// c − a·b, where that is known to be symmetric, so that only one triangle is computed.
fn symmetric_difference<T: Real>(
    mut c: Mat<Complex<T>>,
    a: MatRef<'_, Complex<T>>,
    b: MatRef<'_, Complex<T>>,
) -> Mat<Complex<T>> {
    let (lower, whole) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    let minus_one = Complex::new(T::of(-1.0), T::of(0.0));
    triangular::matmul(c.as_mut(), lower, Accum::Add, a, whole, b, whole, minus_one, Par::Seq);
    count(4 * a.nrows() * a.ncols() * b.ncols());
    for (i, j) in (0..c.ncols()).flat_map(|j| (0..j).map(move |i| (i, j))) {
        c[(i, j)] = c[(j, i)];
    }
    c
}
