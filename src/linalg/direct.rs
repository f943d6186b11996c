//! The direct solve: LU with partial pivoting, in the matrix's own memory.
//!
//! faer's symmetric factorisations are Hermitian, so they do not apply to A = Aᵀ.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::{factor, solve};
use faer::perm::PermRef;
use faer::traits::ComplexField;
use faer::{Conj, Mat, MatMut, MatRef, Par};
use num_complex::{Complex, Complex64};
use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::krylov::vector::{largest_part, normaliser};
use crate::krylov::{Preconditioner, Scalar};
use crate::memory::Buffer;
use crate::simd::Real;

/// A number type that factors can be held in.
pub trait Entry: ComplexField + bytemuck::Pod + Send + Sync {
    /// The type of the vectors they solve for.
    type Wide: Scalar;
    const EPSILON: f64;
    fn narrow(value: Self::Wide) -> Self;
    fn widen(self) -> Self::Wide;
}

impl Entry for f64 {
    type Wide = Self;
    const EPSILON: f64 = f64::EPSILON;
    fn narrow(value: Self) -> Self {
        value
    }
    fn widen(self) -> Self {
        self
    }
}

impl<T: Real> Entry for Complex<T> {
    type Wide = Complex64;
    const EPSILON: f64 = if T::SINGLE { f32::EPSILON as f64 } else { f64::EPSILON };
    fn narrow(value: Complex64) -> Self {
        Self::new(T::of(value.re), T::of(value.im))
    }
    fn widen(self) -> Complex64 {
        Complex64::new(self.re.into(), self.im.into())
    }
}

fn size<E: Entry>(entry: E) -> f64 {
    largest_part(&[entry.widen()])
}

/// The factors of (R·A·C)ᵀ, where the diagonal R and C bring each row and column near 1.
pub struct Lu<E> {
    factors: Buffer<E>,
    permutation: [Vec<usize>; 2],
    row_scale: Vec<f64>,
    column_scale: Vec<f64>,
}

impl<E: Entry> Lu<E> {
    /// Memory for order `n`: the matrix, and faer's packing buffers.
    pub fn bytes(n: usize) -> u64 {
        (n as u64).saturating_mul(n as u64 + 1024).saturating_mul(size_of::<E>() as u64)
    }

    /// Factors the n × n matrix that `rows` holds row after row.
    pub fn factor(mut rows: Buffer<E>, n: usize) -> Result<Self> {
        let row_scale: Vec<f64> = rows
            .par_chunks(n)
            .map(|row| normaliser(row.iter().map(|&entry| size(entry)).fold(0.0, f64::max)))
            .collect();
        let mut column_scale = vec![0f64; n];
        for (row, scale) in rows.chunks(n).zip(&row_scale) {
            column_scale.iter_mut().zip(row).for_each(|(most, &entry)| *most = most.max(scale * size(entry)));
        }
        column_scale.iter_mut().for_each(|most| *most = normaliser(*most));
        rows.par_chunks_mut(n).zip(&row_scale).for_each(|(row, &scale)| {
            row.iter_mut()
                .zip(&column_scale)
                .for_each(|(entry, &column)| *entry = E::narrow(entry.widen() * scale * column));
        });

        let [mut forward, mut inverse] = [vec![0; n], vec![0; n]];
        let par = Par::rayon(0);
        let mut scratch =
            MemBuffer::new(factor::lu_in_place_scratch::<usize, E>(n, n, par, Default::default()));
        let matrix = MatMut::from_column_major_slice_mut(&mut rows, n, n);
        factor::lu_in_place(
            matrix,
            &mut forward,
            &mut inverse,
            par,
            MemStack::new(&mut scratch),
            Default::default(),
        );

        // The entries are near 1, so a pivot at their rounding error is nothing but that error.
        let usable = |&i: &usize| size(rows[i * n + i]) > 2.0 * E::EPSILON * (n as f64).sqrt();
        match (0..n).find(|i| !usable(i)) {
            Some(step) => Err(Error::Singular(format!(
                "the matrix is singular to working precision: pivot {} of {n} vanished, so no unique solution exists; \
                 look for repeated or empty equations, or coincident surfaces",
                step + 1
            ))),
            None => Ok(Self { factors: rows, permutation: [forward, inverse], row_scale, column_scale }),
        }
    }
}

/// M = A, to rounding. Callers check the residual and refine.
impl<E: Entry> Preconditioner<E::Wide> for Lu<E> {
    fn solve(&self, r: &[E::Wide], z: &mut [E::Wide]) {
        self.solve_many(&[r], &mut [z]);
    }

    fn solve_many(&self, r: &[&[E::Wide]], z: &mut [&mut [E::Wide]]) {
        let n = self.row_scale.len();
        let par = Par::rayon(0);
        let mut columns = Mat::from_fn(n, r.len(), |i, j| E::narrow(r[j][i] * self.row_scale[i]));
        let factors = MatRef::from_column_major_slice(&self.factors, n, n);
        let permutation = PermRef::new_checked(&self.permutation[0], &self.permutation[1], n);
        let mut scratch =
            MemBuffer::new(solve::solve_transpose_in_place_scratch::<usize, E>(n, r.len(), par));
        solve::solve_transpose_in_place_with_conj(
            factors,
            factors,
            permutation,
            Conj::No,
            columns.as_mut(),
            par,
            MemStack::new(&mut scratch),
        );
        for (j, z) in z.iter_mut().enumerate() {
            z.iter_mut()
                .zip(columns.col_as_slice(j))
                .zip(&self.column_scale)
                .for_each(|((z, x), &scale)| *z = x.widen() * scale);
        }
    }
}

/// Calls `visit(upper, lower)` on each pair of entries mirrored in the diagonal of a square matrix stored
/// by rows, in blocks that stay in cache.
pub fn for_mirrored_pairs<E>(rows: &mut [E], n: usize, visit: impl Fn(&mut E, &mut E)) {
    const BLOCK: usize = 32;
    for (low, high) in
        (0..n).step_by(BLOCK).flat_map(|low| (0..=low).step_by(BLOCK).map(move |high| (low, high)))
    {
        for i in low..n.min(low + BLOCK) {
            let (above, row) = rows.split_at_mut(i * n);
            (high..i.min(high + BLOCK)).for_each(|j| visit(&mut above[j * n + i], &mut row[j]));
        }
    }
}
