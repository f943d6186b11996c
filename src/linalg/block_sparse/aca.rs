//! Adaptive cross approximation (ACA) of a matrix block, B ≈ Uᵀ·V.
//!
//! The method is from Bebendorf, "Approximation of boundary element matrices", Numer. Math. 86, 2000. Zhao, Vouvakis and
//! Lee, IEEE Trans. Electromagn. Compat. 47(4), 2005, apply it to the method of moments.
//!
//! This variant works on a sample of B's rows that the caller provides. Each step takes the sampled row with the largest
//! residual, pivots on its largest entry, and eliminates that column from the whole sample. The pivot rows form V. U is
//! then computed from B's columns at the pivots, so the rest of B is never needed.

use num_complex::Complex32;
use pulp::Arch;

use super::block::SmallMatrix;
use crate::simd::{MAX_LANES, vectorized};

/// A complex vector as its real parts and its imaginary parts. `eliminate` needs both zero-padded to whole SIMD vectors.
type Row = [Vec<f32>; 2];

/// The pivots and the factor V of an adaptive cross approximation.
pub struct Aca {
    /// The column of B at which each step pivoted.
    pub pivots: Vec<usize>,
    /// The sampled row at which each step pivoted.
    pub pivot_rows: Vec<usize>,
    /// The rows of V. Each is 1 at its own pivot and 0 at the earlier pivots, and no entry exceeds 1 in modulus.
    rows: Vec<Row>,
}

#[inline(always)]
fn at([re, im]: &Row, column: usize) -> Complex32 {
    Complex32::new(re[column], im[column])
}

/// Subtracts factor·other from a row, and returns the squared norm of the result.
#[inline(always)]
fn eliminate([re, im]: &mut Row, factor: Complex32, other: &Row) -> f32 {
    let mut squares = [0.0; MAX_LANES];
    let own = re.as_chunks_mut::<MAX_LANES>().0.iter_mut().zip(im.as_chunks_mut::<MAX_LANES>().0);
    for ((re, im), (a, b)) in
        own.zip(other[0].as_chunks::<MAX_LANES>().0.iter().zip(other[1].as_chunks::<MAX_LANES>().0))
    {
        for lane in 0..MAX_LANES {
            re[lane] -= factor.re * a[lane] - factor.im * b[lane];
            im[lane] -= factor.re * b[lane] + factor.im * a[lane];
            squares[lane] += re[lane] * re[lane] + im[lane] * im[lane];
        }
    }
    squares.iter().sum()
}

/// The largest magnitude of some values. Non-negative floats order as their bits do, and a maximum of integers is vectorised.
#[inline(always)]
fn largest_magnitude(values: &[f32]) -> f32 {
    let mut most = 0;
    for value in values {
        most = most.max(value.abs().to_bits());
    }
    f32::from_bits(most)
}

impl Aca {
    /// Runs ACA on the sampled rows until the residual is within `tol` times the sample's Frobenius norm. The rank is at
    /// least 1. Returns `None` if it would exceed `most`, or if a pivot cannot be inverted.
    pub fn of(arch: Arch, sample: &[Row], tol: f32, most: usize) -> Option<Self> {
        vectorized(
            arch,
            #[inline(always)]
            || Self::eliminated(sample, tol, most),
        )
    }

    #[inline(always)]
    fn eliminated(sample: &[Row], tol: f32, most: usize) -> Option<Self> {
        // At this scale the squares neither overflow nor underflow.
        let mut largest = f32::MIN_POSITIVE;
        for part in sample.as_flattened() {
            largest = largest.max(largest_magnitude(part));
        }
        let zero: Row = [(); 2].map(|()| vec![0.0; sample[0][0].len().next_multiple_of(MAX_LANES)]);
        let mut left = vec![zero.clone(); sample.len()];
        let mut squares = vec![0.0; sample.len()];
        for ((own, row), square) in left.iter_mut().zip(sample).zip(&mut squares) {
            for (scaled, part) in own.iter_mut().zip(row) {
                for (scaled, value) in scaled.iter_mut().zip(part) {
                    *scaled = value * (1.0 / largest);
                }
            }
            *square = eliminate(own, Complex32::ZERO, &zero);
        }
        let goal = tol * tol * squares.iter().sum::<f32>();
        let mut aca = Self { pivots: Vec::new(), pivot_rows: Vec::new(), rows: Vec::new() };
        while aca.pivots.len() < most {
            let pivot_row = (0..left.len()).max_by(|&a, &b| squares[a].total_cmp(&squares[b]))?;
            let longest = &left[pivot_row];
            let pivot =
                (0..longest[0].len()).max_by_key(|&column| at(longest, column).norm_sqr().to_bits())?;
            let mut row = zero.clone();
            eliminate(
                &mut row,
                Some(-at(longest, pivot).inv()).filter(|factor| factor.is_finite())?,
                longest,
            );
            for (own, square) in left.iter_mut().zip(&mut squares) {
                *square = eliminate(own, at(own, pivot), &row);
            }
            aca.pivots.push(pivot);
            aca.pivot_rows.push(pivot_row);
            aca.rows.push(row);
            if squares.iter().sum::<f32>() <= goal {
                return Some(aca);
            }
        }
        None
    }

    /// Returns the factors `[U, V]`, given B's `columns` at the pivots. `is_packed` stores them in 16-bit block floating
    /// point.
    pub fn factors(&self, mut columns: Vec<Row>, is_packed: bool) -> [SmallMatrix<f32>; 2] {
        columns
            .iter_mut()
            .flatten()
            .for_each(|part| part.resize(part.len().next_multiple_of(MAX_LANES), 0.0));
        for (later, &pivot) in self.pivots.iter().enumerate() {
            let (known, rest) = columns.split_at_mut(later);
            known.iter().zip(&self.rows).for_each(|(u, v)| _ = eliminate(&mut rest[0], at(v, pivot), u));
        }
        [&columns, &self.rows].map(|rows| {
            let mut matrix = SmallMatrix::new(rows.len(), rows[0][0].len(), is_packed);
            rows.iter().enumerate().for_each(|(row, [re, im])| matrix.set_row(row, [re, im]));
            matrix
        })
    }
}
