//! The diagonal scaling D of a block low-rank (BLR) matrix, whose tolerances apply to D·A·D, and the conversion of vectors
//! to and from panels.

use num_complex::Complex64;

use super::panel::Panel;
use crate::linalg::dense::tile::TILE;
use crate::parallel::Parallel;
use crate::simd::Real;

/// The diagonal of D, block by block. The padding beyond the order of the matrix is 1.
pub struct Scaling<T>(pub Vec<[T; TILE]>);

impl<T: Real> Scaling<T> {
    pub fn new(factors: &[f64]) -> Self {
        let block =
            |factors: &[f64]| std::array::from_fn(|row| T::of(factors.get(row).copied().unwrap_or(1.0)));
        Self(factors.chunks(TILE).map(block).collect())
    }

    /// The diagonal of D⁻¹ in one block.
    pub fn inverse(&self, block: usize) -> [T; TILE] {
        self.0[block].map(|factor| T::of(1.0 / factor.into()))
    }
}

/// Splits the vectors into one panel for each block of rows. A `sign` of −1 conjugates them.
pub fn to_panels<T: Real>(x: &[&[Complex64]], sign: f64) -> Vec<Panel<T>> {
    let block = |block: usize| {
        let mut panel = Panel::zeros(x.len());
        for ([re, im], x) in panel.iter_mut().zip(x) {
            for (row, value) in x[block * TILE..].iter().take(TILE).enumerate() {
                re[row] = T::of(value.re);
                im[row] = T::of(sign * value.im);
            }
        }
        panel
    };
    (0..x[0].len().div_ceil(TILE)).par_tasks().at_least(8).map(block)
}

/// Overwrites the vectors y with the sum of the `parts`, each of which has one panel per block. A `sign` of −1 conjugates
/// the sum.
pub fn from_panels<T: Real>(parts: &[Vec<Panel<T>>], y: &mut [&mut [Complex64]], sign: f64) {
    y.iter_mut().enumerate().par_tasks().for_each(|(vector, y)| {
        y.fill(Complex64::ZERO);
        for part in parts {
            for (y, panel) in y.chunks_mut(TILE).zip(part) {
                let [re, im] = &panel[vector];
                for (row, y) in y.iter_mut().enumerate() {
                    *y += Complex64::new(re[row].into(), sign * im[row].into());
                }
            }
        }
    });
}
