//! The factors of a block low-rank (BLR) LU factorisation (Amestoy et al., 2015), applied as a preconditioner by forward
//! and back substitution.
//!
//! Let S be the Schur complement tiles, H the inverses of those on the diagonal, and D the diagonal scaling. Then D·A·D ≈
//! (H⁻¹ + S_lower)·H·(H⁻¹ + S_upper). If A = Aᵀ, this is a block LDLᵀ factorisation, and only one triangle is stored.

use num_complex::Complex64;

use super::panel::{Panel, negate, scale_rows};
use super::scaling::{Scaling, from_panels, to_panels};
use super::slab::{DensePlace, FactorPlace, Slab};
use super::tiles::TileView;
use crate::krylov::{NoAdjoint, Preconditioner};
use crate::linalg::dense::tile::{Column, TILE};
use crate::parallel::Parallel;
use crate::simd::Real;

/// The most vectors that go through the factors together, so that a block of them stays in cache.
const WIDEST: usize = 48;

/// The tiles below the diagonal: `triangle[k][i − k − 1]` is in block row i and block column k.
pub type Triangle = Vec<Vec<[FactorPlace; 2]>>;

pub struct Factors<T: Real> {
    pub(super) scaling: Scaling<T>,
    pub(super) slab: Slab<T>,
    /// The inverse H of each diagonal tile and, in double precision only, the tile H⁻¹ itself for iterative refinement.
    pub(super) diagonal: Vec<[DensePlace; 2]>,
    /// S_lower and, unless the matrix is symmetric, the transpose of S_upper.
    pub(super) triangles: Vec<Triangle>,
}

impl<T: Real> Factors<T> {
    fn view<'a>(&self, tile: [FactorPlace; 2], scratch: &'a mut Panel<T>) -> TileView<'a, T> {
        self.slab.product(tile, [&[T::of(1.0); TILE]; 2], scratch)
    }

    /// Returns the lower triangle and the transposed upper triangle of the factors of A, or of Aᵀ if `transpose` is set.
    pub(super) fn sides(&self, transpose: bool) -> [&Triangle; 2] {
        let [lower, upper] = [&self.triangles[0], &self.triangles[self.triangles.len() - 1]];
        if transpose { [upper, lower] } else { [lower, upper] }
    }

    /// H·b, or Hᵀ·b.
    pub(super) fn solve_diagonal(&self, block: usize, b: &[Column<T>], transpose: bool) -> Panel<T> {
        // A column-major product is faster, so a symmetric H is not transposed.
        let by_rows = transpose && self.triangles.len() == 2;
        let [inverse, tile] = self.diagonal[block]
            .map(|place| TileView::Columns(self.slab.dense(place)).transposed_if(by_rows));
        let mut x = inverse.times(b);
        // Multiplying by an explicit inverse squares the effect of the condition number, which grows as 1/(kh)² for
        // wavenumber k and edge length h. One step of iterative refinement undoes that.
        if !T::SINGLE {
            let mut residual = tile.times(&x);
            negate(&mut residual);
            TileView::Columns(b).add_to(&mut residual);
            inverse.add_product(&mut x, &residual);
        }
        x
    }

    /// b ← A⁻¹·b, or A⁻ᵀ·b.
    fn substitute(&self, b: &mut [Panel<T>], transpose: bool) {
        let [lower, upper] = self.sides(transpose);
        let scale = |b: &mut [Panel<T>]| {
            b.iter_mut().zip(&self.scaling.0).for_each(|(b, factors)| scale_rows(b, factors))
        };
        let minus_solved = |k: usize, b: &Panel<T>| {
            let mut x = self.solve_diagonal(k, b, transpose);
            negate(&mut x);
            x
        };
        scale(b);
        for (k, column) in lower.iter().enumerate() {
            let y = minus_solved(k, &b[k]);
            b[k + 1..]
                .iter_mut()
                .zip(column)
                .par_tasks()
                .at_least(4)
                .for_each_with(Panel::default, |scratch, (b, &tile)| {
                    self.view(tile, scratch).add_product(b, &y)
                }); // bᵢ −= Sᵢₖ Hₖ bₖ
        }
        for i in (0..b.len()).rev() {
            let x = minus_solved(i, &b[i]);
            let earlier = b[..i].iter_mut().zip(upper).enumerate().par_tasks().at_least(4);
            earlier.for_each_with(Panel::default, |scratch, (k, (b, column))| {
                self.view(column[i - k - 1], scratch).transposed().add_product(b, &x); // bₖ −= Sₖᵢ xᵢ
            });
            b[i] = x;
            negate(&mut b[i]);
        }
        scale(b);
    }

    /// z = A⁻¹·r, or A⁻ᴴ·r = conj(A⁻ᵀ·conj(r)).
    fn apply(&self, r: &[&[Complex64]], z: &mut [&mut [Complex64]], adjoint: bool) {
        let sign = if adjoint { -1.0 } else { 1.0 };
        let width = r.len().div_ceil(r.len().div_ceil(WIDEST).max(1)).max(1);
        r.chunks(width).zip(z.chunks_mut(width)).par_tasks().for_each(|(r, z)| {
            let mut b = to_panels(r, sign);
            self.substitute(&mut b, adjoint);
            from_panels(&[b], z, sign);
        });
    }
}

impl<T: Real> Preconditioner<Complex64> for Factors<T> {
    fn solve(&self, r: &[Complex64], z: &mut [Complex64]) {
        self.apply(&[r], &mut [z], false);
    }

    fn solve_many(&self, r: &[&[Complex64]], z: &mut [&mut [Complex64]]) {
        self.apply(r, z, false);
    }

    fn solve_adjoint(&self, r: &[Complex64], z: &mut [Complex64]) -> Result<(), NoAdjoint> {
        self.apply(&[r], &mut [z], true);
        Ok(())
    }

    fn is_symmetric(&self) -> bool {
        self.triangles.len() == 1
    }
}
