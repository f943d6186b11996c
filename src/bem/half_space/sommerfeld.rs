//! Sommerfeld integrals on a grid of distances and heights.
//!
//! The path leaves the origin into the upper half-plane, and passes over the branch points and the surface wave's pole. Its tail then runs
//! level if Z is large beside ρ, where e^{−λZ} ends it. Otherwise Jₙ is split into its two Hankel functions, each on a ray along which it
//! decays. Every integrand is a function of ρ times one of Z, so a whole grid is a product of matrices.

use num_complex::Complex64;

use super::bessel::{bessel, hankel};
use super::{HalfSpace, Spectral};
use crate::bem::integrals::quadrature::cached_gauss;
use crate::krylov::block::dense::{self, Block};
use crate::parallel::Parallel;

/// The angle of the Hankel functions' rays from the real axis, in radians.
const RAY_ANGLE: f64 = 0.52;
/// The lower ray starts so far out that the ground's branch point lies under it by at least this slope.
const BRANCH_SLOPE: f64 = 0.84;
/// The factor by which each panel of a tail ends further out than the last.
const GROWTH: f64 = 1.4;
/// The Gauss points of a panel, which spans at most about four radians of phase.
const PANEL_POINTS: usize = 8;
/// The most points of the path that are taken at a time, which bounds the memory.
const BATCH: usize = 2048;

/// Four integrals: each one's factor F, and the order n of its Bessel function.
pub type Kernels = fn(Spectral) -> [(Complex64, usize); 4];

/// The Gauss points of a path through some corners, each with its weight dλ.
fn points_along(corners: &[Complex64]) -> Vec<[Complex64; 2]> {
    let mut points = Vec::new();
    for ends in corners.windows(2) {
        let step = ends[1] - ends[0];
        points.extend(
            cached_gauss(PANEL_POINTS).iter().map(|&(node, weight)| [ends[0] + step * node, step * weight]),
        );
    }
    points
}

impl HalfSpace {
    /// The corners of the path up to its tails, for distances and heights of up to `largest`.
    fn head(&self, [rho, z]: [f64; 2]) -> Vec<Complex64> {
        let (k, inner) = (self.k, self.inner_k());
        // Jₙ grows as the exponential of the path's height times ρ.
        let height = (0.3 * k).min(2.0 / rho.max(z));
        let end = (2.0 * k).max(inner.re - inner.im.abs() / BRANCH_SLOPE + k);
        let mut corners = vec![Complex64::ZERO, Complex64::new(height, height)];
        while let Some(&last) = corners.last().filter(|last| last.re < end) {
            // Near the branch point k, e^{−j·k_z·Z} turns faster.
            let turning = z * last.norm() / (last * last - k * k).norm().sqrt();
            corners.push(last + (2.0 * height).min(4.0 / turning));
        }
        corners
    }

    /// The integrals of each set of `kernels`, as a matrix for each with a row for each of the ascending `distances` ρ and a column for
    /// each of the `heights` Z. Both start at 0, and there ρ = Z = 0 stands for ρ = 0, Z = `nearest`.
    pub(super) fn integrals(
        &self,
        kernels: &[Kernels],
        [distances, heights]: [&[f64]; 2],
        nearest: f64,
    ) -> Vec<Block> {
        let head = self.head([distances, heights].map(|axis| axis[axis.len() - 1]));
        let [before, start] = [head[head.len() - 2], head[head.len() - 1]];
        let tail = |angle: f64| {
            let lengths = std::iter::successors(Some((start - before).re), |length| Some(GROWTH * length));
            let lengths = [0.0].into_iter().chain(lengths.take_while(|length| length * nearest < 50.0));
            lengths.map(|length| start + Complex64::from_polar(length, angle)).collect::<Vec<_>>()
        };
        let along = |corners: &[Complex64],
                     radial: &(dyn Fn(Complex64) -> [Complex64; 3] + Sync),
                     heights: &[f64]| {
            self.along(kernels, &points_along(corners), radial, [distances, heights])
        };
        let half_hankel = |sign: f64| {
            move |z: Complex64| {
                if z == Complex64::ZERO { [z; 3] } else { hankel(sign, z).map(|own| own / 2.0) }
            }
        };
        let mut sums = along(&head, &bessel, heights);
        let level = along(&tail(0.0), &bessel, &Vec::from_iter(heights.iter().map(|z| z.max(nearest))));
        let [upper, lower] =
            [1.0, -1.0].map(|sign| along(&tail(sign * RAY_ANGLE), &half_hankel(sign), heights));
        for (kernel, sum) in sums.iter_mut().enumerate() {
            for (j, &z) in heights.iter().enumerate() {
                for (i, &rho) in distances.iter().enumerate() {
                    let at = |part: &[Block]| part[kernel][(i, j)];
                    sum[(i, j)] += if 2.0 * rho <= z { at(&level) } else { at(&upper) + at(&lower) };
                }
            }
        }
        sums
    }

    /// The integrals along a part of the path, with the `radial` functions of the orders 0 to 2 in the place of Jₙ.
    fn along(
        &self,
        kernels: &[Kernels],
        points: &[[Complex64; 2]],
        radial: &(dyn Fn(Complex64) -> [Complex64; 3] + Sync),
        [distances, heights]: [&[f64]; 2],
    ) -> Vec<Block> {
        let mut sums = vec![Block::zeros(distances.len(), heights.len()); 4 * kernels.len()];
        for points in points.chunks(BATCH) {
            let waves: Vec<Spectral> = points
                .iter()
                .map(|&[lambda, _]| self.spectral(lambda, (lambda * lambda - self.k * self.k).sqrt()))
                .collect();
            let of_distances: Vec<Vec<[Complex64; 3]>> =
                waves.iter().par_map(|wave| distances.iter().map(|&rho| radial(wave.lambda * rho)).collect());
            let of_heights = Block::from_fn(waves.len(), heights.len(), |at, j| {
                let Spectral { lambda, jkz, .. } = waves[at];
                (-jkz * heights[j]).exp() * (points[at][1] * lambda / jkz)
            });
            for (set, sums) in kernels.iter().zip(sums.chunks_mut(4)) {
                let factors: Vec<_> = waves.iter().copied().map(set).collect();
                for (kernel, sum) in sums.iter_mut().enumerate() {
                    let weighted = Block::from_fn(distances.len(), waves.len(), |i, at| {
                        let (factor, order) = factors[at][kernel];
                        factor * of_distances[at][i][order]
                    });
                    dense::add_product(sum.as_mut(), 1.0, weighted.as_ref(), of_heights.as_ref());
                }
            }
        }
        sums
    }
}
