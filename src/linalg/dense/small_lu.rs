//! The LU factors of a matrix that is small enough for one thread, such as a diagonal block of a larger factorisation.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::{factor, inverse, solve};
use faer::perm::PermRef;
use faer::{Conj, Mat, MatMut, Par};
use num_complex::Complex;

use crate::simd::Real;

/// P·A = L·U, with partial pivoting.
pub struct SmallLu<T> {
    factors: Mat<Complex<T>>,
    permutation: [Vec<usize>; 2],
}

impl<T: Real> SmallLu<T> {
    pub fn new(mut a: Mat<Complex<T>>) -> Self {
        let n = a.nrows();
        let [mut forward, mut backward] = [vec![0; n], vec![0; n]];
        let mut scratch = MemBuffer::new(factor::lu_in_place_scratch::<usize, Complex<T>>(
            n,
            n,
            Par::Seq,
            Default::default(),
        ));
        let stack = MemStack::new(&mut scratch);
        factor::lu_in_place(a.as_mut(), &mut forward, &mut backward, Par::Seq, stack, Default::default());
        Self { factors: a, permutation: [forward, backward] }
    }

    fn permutation(&self) -> PermRef<'_, usize> {
        PermRef::new_checked(&self.permutation[0], &self.permutation[1], self.factors.nrows())
    }

    /// b ← A⁻¹·b, or A⁻ᵀ·b.
    pub fn solve(&self, b: MatMut<'_, Complex<T>>, transpose: bool) {
        let lu = self.factors.as_ref();
        let mut scratch = MemBuffer::new(solve::solve_in_place_scratch::<usize, Complex<T>>(
            lu.nrows(),
            b.ncols(),
            Par::Seq,
        ));
        let solve = if transpose {
            solve::solve_transpose_in_place_with_conj
        } else {
            solve::solve_in_place_with_conj
        };
        solve(lu, lu, self.permutation(), Conj::No, b, Par::Seq, MemStack::new(&mut scratch));
    }

    /// A⁻¹, or `None` if A is singular. If A `is_symmetric`, the result is averaged with its transpose, so that rounding does not break
    /// the symmetry of a preconditioner.
    pub fn inverse(&self, is_symmetric: bool) -> Option<Mat<Complex<T>>> {
        let (lu, n) = (self.factors.as_ref(), self.factors.nrows());
        let mut result = Mat::<Complex<T>>::zeros(n, n);
        let mut scratch = MemBuffer::new(inverse::inverse_scratch::<usize, Complex<T>>(n, Par::Seq));
        inverse::inverse(result.as_mut(), lu, lu, self.permutation(), Par::Seq, MemStack::new(&mut scratch));
        for (i, j) in (0..n).filter(|_| is_symmetric).flat_map(|i| (0..i).map(move |j| (i, j))) {
            let [entry, mirrored] = [result[(i, j)], result[(j, i)]];
            let mean =
                Complex::new((entry.re + mirrored.re) * T::of(0.5), (entry.im + mirrored.im) * T::of(0.5));
            (result[(i, j)], result[(j, i)]) = (mean, mean);
        }
        result.is_all_finite().then_some(result)
    }
}
