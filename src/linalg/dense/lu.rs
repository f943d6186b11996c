//! The dense direct solver: LU factorisation with partial pivoting, in place.
//!
//! faer's symmetric factorisations are Hermitian, so they do not apply to A = Aᵀ.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::{factor, solve};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::solve_unit_lower_triangular_in_place;
use faer::perm::PermRef;
use faer::traits::ComplexField;
use faer::{Accum, Conj, Mat, MatMut, MatRef, Par};
use num_complex::{Complex, Complex64};

use crate::diagnostic::{Failure, FailureKind, Result};
use crate::krylov::vector::{largest_part, normaliser};
use crate::krylov::{Field, Preconditioner, Scalar};
use crate::memory::Buffer;
use crate::parallel::Parallel;
use crate::progress::{Progress, Stage};
use crate::simd::Real;

/// The panel width: the number of columns that are factorised together.
const PANEL: usize = 384;

/// A number type that factors can be held in.
pub trait Entry: ComplexField + bytemuck::Pod + Send + Sync {
    /// The double-precision type of the right-hand sides and solutions.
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

/// The LU factors of (R·A·C)ᵀ, where the diagonal R and C equilibrate A: they bring the largest entry of each row and
/// column near 1.
pub struct Lu<E> {
    factors: Buffer<E>,
    permutation: [Vec<usize>; 2],
    row_scale: Vec<f64>,
    column_scale: Vec<f64>,
}

impl<E: Entry> Lu<E> {
    /// The bytes needed to factorise a matrix of order `n`: the matrix itself and faer's packing buffers.
    pub fn bytes(n: usize) -> u64 {
        (n as u64).saturating_mul(n as u64 + 1024).saturating_mul(size_of::<E>() as u64)
    }

    /// Factors the n × n matrix that `rows` holds row after row.
    pub fn factor(mut rows: Buffer<E>, n: usize, progress: &Progress<'_>) -> Result<Self> {
        progress.stage(Stage::Factorising, 0)?;
        let row_scale: Vec<f64> = rows
            .chunks(n)
            .par_map(|row| normaliser(row.iter().map(|&entry| size(entry)).fold(0.0, f64::max)));
        let mut column_scale = vec![0f64; n];
        for (row, scale) in rows.chunks(n).zip(&row_scale) {
            column_scale.iter_mut().zip(row).for_each(|(most, &entry)| *most = most.max(scale * size(entry)));
        }
        column_scale.iter_mut().for_each(|most| *most = normaliser(*most));
        rows.chunks_mut(n).zip(&row_scale).par_tasks().for_each(|(row, &scale)| {
            row.iter_mut()
                .zip(&column_scale)
                .for_each(|(entry, &column)| *entry = E::narrow(entry.widen() * scale * column));
        });

        let forward = factor_in_panels(&mut rows, n, progress)?;
        let mut inverse = vec![0; n];
        forward.iter().enumerate().for_each(|(to, &from)| inverse[from] = to);

        // After equilibration the entries are near 1, so a pivot as small as their rounding error is numerically zero.
        let usable = |&i: &usize| size(rows[i * n + i]) > 2.0 * E::EPSILON * (n as f64).sqrt();
        match (0..n).find(|i| !usable(i)) {
            Some(step) => Err(Failure::new(
                FailureKind::Singular,
                format!(
                    "the matrix is singular to working precision: pivot {} of {n} vanished, so no unique solution exists; \
                 look for repeated or empty equations, or coincident surfaces",
                    step + 1
                ),
            )),
            None => Ok(Self { factors: rows, permutation: [forward, inverse], row_scale, column_scale }),
        }
    }
}

/// Factorises a column-major matrix in place as P·A = L·U, and returns the original index of each row. faer is given one
/// panel at a time, rather than the whole matrix, so that the work can be cancelled.
fn factor_in_panels<E: Entry>(matrix: &mut [E], n: usize, progress: &Progress<'_>) -> Result<Vec<usize>> {
    let mut order: Vec<usize> = (0..n).collect();
    let minus_one = E::narrow(E::Wide::from_parts(-1.0, 0.0));
    let par = Par::rayon(0);
    let mut scratch =
        MemBuffer::new(factor::lu_in_place_scratch::<usize, E>(n, PANEL.min(n), par, Default::default()));
    for first in (0..n).step_by(PANEL) {
        let width = PANEL.min(n - first);
        let (left, rest) = matrix.split_at_mut(first * n);
        let (panel, right) = rest.split_at_mut(width * n);
        let mut panel = MatMut::from_column_major_slice_mut(panel, n, width).subrows_mut(first, n - first);
        let [mut forward, mut inverse] = [vec![0; n - first], vec![0; n - first]];
        let stack = MemStack::new(&mut scratch);
        factor::lu_in_place(panel.as_mut(), &mut forward, &mut inverse, par, stack, Default::default());
        progress.advance()?;

        let moves: Vec<[usize; 2]> = (first..)
            .zip(forward)
            .map(|(to, from)| [to, first + from])
            .filter(|[to, from]| to != from)
            .collect();
        move_rows(&mut order, &moves);
        left.chunks_mut(n).par_tasks().for_each(|column| move_rows(column, &moves));
        let (l11, l21) = panel.as_ref().split_at_row(width);
        let tasks = (right.len() / n).div_ceil(PANEL).max(1).next_multiple_of(rayon::current_num_threads());
        let columns = (right.len() / n).div_ceil(tasks).max(1);
        right.chunks_mut(columns * n).par_tasks().singly().try_for_each(|chunk| {
            chunk.chunks_mut(n).for_each(|column| move_rows(column, &moves));
            let count = chunk.len() / n;
            let below = MatMut::from_column_major_slice_mut(chunk, n, count).subrows_mut(first, n - first);
            let (mut a12, a22) = below.split_at_row_mut(width);
            solve_unit_lower_triangular_in_place(l11, a12.as_mut(), Par::Seq); // U₁₂ = L₁₁⁻¹ A₁₂
            matmul(a22, Accum::Add, l21, a12.as_ref(), minus_one, Par::Seq); // A₂₂ −= L₂₁ U₁₂
            progress.advance()
        })?;
    }
    Ok(order)
}

/// Permutes the entries of a column. Each move is `[to, from]`.
fn move_rows<T: Copy>(column: &mut [T], moves: &[[usize; 2]]) {
    let moved: Vec<T> = moves.iter().map(|&[_, from]| column[from]).collect();
    moves.iter().zip(moved).for_each(|(&[to, _], value)| column[to] = value);
}

/// The LU factors as a preconditioner, with M = A up to rounding. Callers check the residual and refine.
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
