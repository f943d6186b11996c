//! One surface current, electric or magnetic, and the integrals from which its fields follow at any distance.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::{Phasor, complex};
use crate::bem::half_space::HalfSpace;
use crate::bem::integrals::quadrature::graded_toward;
use crate::bem::space::basis::Basis;
use crate::bem::space::functions::{CurrentKind, HalfRwg};
use crate::bem::space::triangle::Triangle;
use crate::material::ETA;
use crate::mesh::geometry::{Point, area_normal};

/// A sum of RWG functions, Σ xₙ·fₙ.
pub struct Current<'a> {
    basis: &'a Basis,
    /// The wavenumber of free space.
    k: f64,
    /// The pair (`mean`, `slope`) of each triangle, on which the area times the sum is `mean + slope·(r − centroid)`.
    pub pieces: Vec<(Phasor, Complex64)>,
}

impl<'a> Current<'a> {
    /// Sums half RWG functions. Each comes with the product of its coefficient and its factor ± length.
    pub fn new(basis: &'a Basis, k: f64, halves: impl Iterator<Item = (HalfRwg, Complex64)>) -> Self {
        let mut pieces = vec![(Phasor::zeros(), Complex64::ZERO); basis.triangles.len()];
        for (half, flux) in halves {
            let triangle = half.triangle as usize;
            let slope = flux / 2.0;
            pieces[triangle].0 -=
                complex(basis.triangles[triangle].offsets()[usize::from(half.corner)]) * slope;
            pieces[triangle].1 += slope;
        }
        Self { basis, k, pieces }
    }

    /// The current density at each centroid in A/m, which is 4πk/(jη) times the sum.
    pub fn density(&self) -> Vec<[Complex64; 3]> {
        let factor = Complex64::new(0.0, -4.0 * PI * self.k / ETA);
        let at = |(piece, triangle): (&(Phasor, Complex64), &Triangle)| {
            (piece.0 * (factor * 2.0 / area_normal(&triangle.corners).norm())).into()
        };
        self.pieces.iter().zip(&self.basis.triangles).map(at).collect()
    }

    /// The sum's component along a direction at a point of a triangle, and its divergence.
    pub fn along(&self, triangle: usize, point: Point, direction: Point) -> (Complex64, Complex64) {
        let (mean, slope) = self.pieces[triangle];
        let Triangle { corners, centroid, .. } = &self.basis.triangles[triangle];
        let area = area_normal(corners).norm() / 2.0;
        (
            (mean.dot(&complex(direction)) + slope * (point - centroid).dot(&direction)) / area,
            slope * 2.0 / area,
        )
    }

    /// The integrals ∫(k²·u·g + ∇·u ∇g) and ∫∇g × u at a point in metres, where u is this current and g = e^{−jkR}/R in a
    /// medium of wavenumber `k`.
    pub fn integrals(&self, point: [f64; 3], k: Complex64) -> [Phasor; 2] {
        self.summed(point, k.norm_sqr().sqrt(), |between, u, divergence| {
            let r = between.norm();
            let decay = if k.im == 0.0 { 1.0 } else { (k.im * r).exp() };
            let g = Complex64::from_polar(decay / r, -k.re * r);
            let gradient = complex(between) * (-g * (1.0 + Complex64::I * k * r) / (r * r));
            [u * (g * k * k) + gradient * divergence, gradient.cross(&u)]
        })
    }

    /// What a lossy ground makes of those two integrals, if this is the image of a current of some `kind`.
    pub fn reflected(&self, point: [f64; 3], ground: &HalfSpace, kind: CurrentKind) -> [Phasor; 2] {
        self.summed(point, self.k, |between, u, _| ground.operators(kind, u, between))
    }

    /// Integrates two vectors that are linear in the current and its divergence. They also depend on the way from the current to a point in
    /// metres, and vary with a wavenumber of this `size`.
    fn summed(
        &self,
        point: [f64; 3],
        size: f64,
        integrand: impl Fn(Point, Phasor, Complex64) -> [Phasor; 2],
    ) -> [Phasor; 2] {
        let observer = (Point::from(point) - self.basis.origin) / self.basis.unit;
        let mut sum = [Phasor::zeros(); 2];
        for (triangle, &(mean, slope)) in self.basis.triangles.iter().zip(&self.pieces) {
            if (mean, slope) == (Phasor::zeros(), Complex64::ZERO) {
                continue;
            }
            graded_toward(triangle, &[observer], size.into(), &mut |offset, weight| {
                let u = (mean + complex(offset) * slope).scale(weight);
                let [first, second] =
                    integrand(observer - triangle.centroid - offset, u, slope * (2.0 * weight));
                sum = [sum[0] + first, sum[1] + second];
            });
        }
        sum
    }
}
