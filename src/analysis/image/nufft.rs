//! The type 1 non-uniform FFT (Barnett, Magland and af Klinteberg, 2019). It evaluates a sum of waves, Σ aₙ·e^{−j
//! kₙ·x}, on a uniform grid of x by spreading them onto an oversampled FFT grid.
//!
//! The result equals direct back-projection to about 1e-5 of the peak, wherever the samples lie.

use crate::parallel::Parallel;
use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::Complex64;
use rustfft::algorithm::Radix4;
use rustfft::algorithm::butterflies::{Butterfly4, Butterfly5, Butterfly6, Butterfly8, Butterfly12};
use rustfft::{Fft, FftDirection, Length};

/// Each wave is spread over this many cells of a grid that is at least twice as fine as the result needs.
const WIDTH: usize = 6;
const BETA: f64 = 2.3 * WIDTH as f64;

/// The "exponential of semicircle" spreading kernel, at a distance in grid cells.
fn kernel(distance: f64) -> f64 {
    (BETA * ((1.0 - (2.0 * distance / WIDTH as f64).powi(2)).max(0.0).sqrt() - 1.0)).exp()
}

/// A forward FFT of at least so many points. Its size is a butterfly's times a power of four, since rustfft's planner would compile
/// the algorithms for every other size too.
pub fn fft_of_at_least(least: usize) -> Radix4<f64> {
    let forward = FftDirection::Forward;
    let mut radix_4_passes = 0;
    while 12 << (2 * radix_4_passes) < least {
        radix_4_passes += 1;
    }
    let base: Arc<dyn Fft<f64>> = match least.div_ceil(1 << (2 * radix_4_passes)) {
        ..=4 => Arc::new(Butterfly4::new(forward)),
        5 => Arc::new(Butterfly5::new(forward)),
        6 => Arc::new(Butterfly6::new(forward)),
        7 | 8 => Arc::new(Butterfly8::new(forward)),
        _ => Arc::new(Butterfly12::new(forward)),
    };
    Radix4::new_with_base(radix_4_passes, base)
}

/// The transform along one axis, whose output points are `step` apart, with the middle one at 0.
pub struct Line {
    step: f64,
    fft: Radix4<f64>,
    /// Each output point's index in the FFT, and the reciprocal of the kernel's Fourier transform there.
    points: Vec<(usize, f64)>,
}

impl Line {
    /// Plans the transform for `half` output points on either side of 0.
    pub fn new(step: f64, half: usize) -> Self {
        let fft = fft_of_at_least(4 * half + 2 * WIDTH);
        let size = fft.len();
        let rule: Vec<(f64, f64)> = crate::bem::integrals::quadrature::gauss(24)
            .into_iter()
            .map(|(x, weight)| ((x - 0.5) * WIDTH as f64, weight * WIDTH as f64))
            .collect();
        let point = |index: usize| {
            let angle = TAU * (index as f64 - half as f64) / size as f64;
            let transform: f64 = rule
                .iter()
                .map(|&(distance, weight)| weight * kernel(distance) * (angle * distance).cos())
                .sum();
            ((size + index - half) % size, 1.0 / transform)
        };
        Self { step, fft, points: (0..=2 * half).map(point).collect() }
    }

    pub fn places(&self) -> impl Iterator<Item = f64> {
        (0..self.points.len()).map(|index| (index as f64 - (self.points.len() / 2) as f64) * self.step)
    }

    /// The cells that a wave of this wavenumber is spread over, with their weights.
    pub fn spread(&self, k: f64) -> [(usize, f64); WIDTH] {
        let size = self.fft.len() as f64;
        let centre = (k * self.step / TAU).rem_euclid(1.0) * size + size;
        let first = (centre - WIDTH as f64 / 2.0).ceil();
        std::array::from_fn(|cell| {
            ((first as usize + cell) % self.fft.len(), kernel(first + cell as f64 - centre))
        })
    }

    fn transformed(&self, cells: &mut [Complex64]) -> Vec<Complex64> {
        self.fft.process(cells);
        self.points.iter().map(|&(cell, factor)| cells[cell] * factor).collect()
    }

    /// Sums waves at the output points. Each wave is given by its [`spread`](Self::spread) and its amplitude.
    pub fn sum<'a>(
        &self,
        waves: impl Iterator<Item = (&'a [(usize, f64); WIDTH], Complex64)>,
    ) -> Vec<Complex64> {
        let mut cells = vec![Complex64::ZERO; self.fft.len()];
        for (spread, amplitude) in waves {
            spread.iter().for_each(|&(cell, weight)| cells[cell] += amplitude * weight);
        }
        self.transformed(&mut cells)
    }
}

/// Sums waves, given as (k, amplitude), on the 2D grid of two axes. The result is indexed by x and then y.
pub fn sum_on_plane(
    [x, y]: [&Line; 2],
    waves: impl Iterator<Item = ([f64; 2], Complex64)>,
) -> Vec<Complex64> {
    // The waves fill only a part of the rows.
    let mut rows: Vec<Vec<Complex64>> = vec![Vec::new(); y.fft.len()];
    for (k, amplitude) in waves {
        let along = x.spread(k[0]);
        for (row, row_weight) in y.spread(k[1]) {
            rows[row].resize(x.fft.len(), Complex64::ZERO);
            along.iter().for_each(|&(cell, weight)| rows[row][cell] += amplitude * (weight * row_weight));
        }
    }
    rows.iter_mut().filter(|row| !row.is_empty()).par_tasks().for_each(|row| *row = x.transformed(row));
    let column = |index: usize| {
        y.transformed(
            &mut rows.iter().map(|row| row.get(index).copied().unwrap_or_default()).collect::<Vec<_>>(),
        )
    };
    (0..x.points.len()).par_flat_map(column)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_the_plain_sum() {
        let mut random = fastrand::Rng::with_seed(2);
        let waves: Vec<_> = (0..200)
            .map(|_| ([(); 2].map(|()| 300.0 * random.f64() - 100.0), Complex64::cis(7.0 * random.f64())))
            .collect();
        let [x, y] = [Line::new(0.03, 13), Line::new(0.011, 29)];
        let plain = |at: [f64; 2]| {
            waves
                .iter()
                .map(|(k, amplitude)| amplitude * Complex64::cis(-k[0] * at[0] - k[1] * at[1]))
                .sum::<Complex64>()
        };
        let expected: Vec<Complex64> =
            x.places().flat_map(|x| y.places().map(move |y| plain([x, y]))).collect();
        assert!(crate::testing::distance(&sum_on_plane([&x, &y], waves.iter().copied()), &expected) < 3e-5);
    }
}
