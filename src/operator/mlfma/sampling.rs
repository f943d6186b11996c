//! A level's grid of directions, and the functions on it that move a pattern.
//!
//! For a series of order L there are L + 1 Gauss points in cos θ and 2(L + 1) even steps in φ. A plane of
//! values has two halves, φ < π and φ ≥ π; each is stored by θ, then φ, and padded to whole vectors.

use std::f64::consts::PI;

use num_complex::Complex64;

use crate::bem::quadrature::gauss;
use crate::bem::source::Direction;
use crate::mesh::geometry::Point;
use crate::simd::MAX_LANES;

pub struct Grid {
    /// L + 1.
    pub side: usize,
    /// (cos θ, weight), the weights summing to one.
    pub nodes: Vec<(f64, f64)>,
    /// Each place in a plane, with its direction and its weight in a mean over the sphere.
    pub directions: Vec<(usize, Direction, f64)>,
}

impl Grid {
    pub fn plane_len(order: usize) -> usize {
        (order + 1).saturating_pow(2).min(usize::MAX / 4).next_multiple_of(MAX_LANES) * 2
    }

    pub fn new(order: usize) -> Self {
        let side = order + 1;
        let half = Self::plane_len(order) / 2;
        let nodes: Vec<(f64, f64)> =
            gauss(side).into_iter().map(|(x, weight)| (2.0 * x - 1.0, weight)).collect();
        let direction = |at: usize| {
            let which = at / (side * side);
            let row = at / side % side;
            let column = at % side;
            let (cosine, weight) = nodes[row];
            let direction = Direction::new(
                cosine.acos().to_degrees(),
                180.0 * (which as f64 + column as f64 / side as f64),
            );
            (which * half + row * side + column, direction, weight / (2 * side) as f64)
        };
        Self { side, directions: (0..2 * side * side).map(direction).collect(), nodes }
    }

    pub fn plane(&self) -> usize {
        Self::plane_len(self.side - 1)
    }

    /// A complex function as a real and an imaginary plane.
    fn tabulate(&self, value: impl Fn(&Direction, f64) -> Complex64) -> Vec<f32> {
        let mut planes = vec![0.0; 2 * self.plane()];
        for (at, direction, weight) in &self.directions {
            let Complex64 { re, im } = value(direction, *weight);
            planes[*at] = re as f32;
            planes[self.plane() + at] = im as f32;
        }
        planes
    }

    /// e^{jk k̂·offset}.
    pub fn shift(&self, k: f64, offset: Point) -> Vec<f32> {
        self.tabulate(|direction, _| Complex64::cis(k * direction.radial.dot(&offset)))
    }

    /// k²·T with the quadrature weights, where T = −jk/(4π) · Σ (−j)ˡ (2l + 1) hₗ⁽²⁾(kX) Pₗ(k̂·X̂).
    pub fn translation(&self, k: f64, offset: Point) -> Vec<f32> {
        let x = k * offset.norm();
        let axis = offset.normalize();
        // Spherical Hankel functions grow with l, so they recur upward; h₋₁ = e^{−jx}/x.
        let mut before = Complex64::cis(-x) / x;
        let mut hankel = Complex64::cis(PI / 2.0 - x) / x;
        let term = |l: usize| {
            let coefficient = (-Complex64::I).powu(l as u32 + 1) * hankel * ((2 * l + 1) as f64 * k.powi(3));
            let n = l as f64;
            (before, hankel) = (hankel, hankel * ((2.0 * n + 1.0) / x) - before);
            (coefficient, (2.0 * n + 1.0) / (n + 1.0), n / (n + 1.0))
        };
        let terms: Vec<_> = (0..self.side).map(term).collect();
        self.tabulate(|direction, weight| {
            let cosine = direction.radial.dot(&axis);
            let mut before = 0.0;
            let mut legendre = 1.0;
            let mut sum = Complex64::ZERO;
            for &(coefficient, up, back) in &terms {
                sum += coefficient * legendre;
                (before, legendre) = (legendre, up * cosine * legendre - back * before);
            }
            sum * weight
        })
    }
}
