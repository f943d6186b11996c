//! The fields of the terms 1/R − Re(k²)·R/2 of the Green's function g, between near triangles.
//!
//! The integral over the source is in closed form. Its fields are singular on the test triangle, so they are replaced by their projections onto
//! polynomials, which the test triangle's regular rule integrates. A force weights a field with a linear function, and the field's curl with a
//! quadratic one. A linear projection is close enough, except at an open edge or a knife edge.

use nalgebra::{SMatrix, SVector};
use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};

use super::pair_fields::{G, KERNEL, P, T, VALUES};
use crate::bem::integrals::potential::{Potentials, SourceTriangle};
use crate::bem::integrals::quadrature::Rule;
use crate::bem::integrals::singular::Points;
use crate::bem::space::triangle::Triangle;
use crate::mesh::geometry::{Point, area_normal};
use crate::simd::{Lanes, Lanes3, MAX_LANES};

/// The number of linear polynomials on a triangle, which are its barycentric coordinates.
pub const LINEAR: usize = 3;
/// The number of quadratic ones, which are those and the product of each two.
pub const QUADRATIC: usize = 6;

/// The factor on the term R of g.
#[inline(always)]
pub fn linear_factor(k: Complex64) -> f64 {
    -(k * k).re / 2.0
}

/// The projection onto `N` polynomials on one test triangle.
pub struct Projection<'a, const N: usize> {
    arch: Arch,
    k: Complex64,
    test: &'a Triangle,
    /// The point that all coordinates are measured from.
    origin: Point,
    /// For each point of the test triangle's rule, the factors that turn a field's moments into its projection's value there.
    shares: Vec<SVector<f64, N>>,
}

impl<'a, const N: usize> Projection<'a, N> {
    /// The `rule` must integrate the product of two of the polynomials exactly.
    pub fn new(arch: Arch, k: Complex64, test: &'a Triangle, origin: Point, rule: &Rule) -> Self {
        let at = |[a, b, c]: [f64; 3]| SVector::<f64, N>::from_fn(|i, _| [a, b, c, b * c, c * a, a * b][i]);
        let gram: SMatrix<f64, N, N> =
            rule.0.iter().map(|node| at(node.0) * at(node.0).transpose() * node.1).sum();
        let inverse = gram.try_inverse().unwrap_or(gram);
        Self { arch, k, test, origin, shares: rule.0.iter().map(|node| inverse * at(node.0)).collect() }
    }

    /// The [values](super::pair_fields) of one source at each point of the rule. `points` is a work array.
    pub fn values(
        &self,
        source: &Triangle,
        points: &mut Points,
    ) -> impl Iterator<Item = [Complex64; VALUES]> + use<'_, 'a, N> {
        let moments = self.moments(source, points);
        let k_squared = self.k * self.k;
        self.shares.iter().map(move |shares| {
            let projected: [f64; VALUES] =
                std::array::from_fn(|value| (0..N).map(|own| shares[own] * moments[own][value]).sum());
            std::array::from_fn(|value| match value {
                KERNEL => k_squared * projected[value],
                P..G => k_squared * (projected[value] / 2.0) + projected[value - P + G],
                _ => projected[value].into(),
            })
        })
    }

    /// For each polynomial, the means over the test triangle of its products with ⟨g⟩, ⟨y·g⟩, G and T.
    fn moments(&self, source: &Triangle, points: &mut Points) -> [[f64; VALUES]; N] {
        let Self { test, origin, .. } = *self;
        let corners = test.corners.map(|corner| corner - origin);
        let inner = SourceTriangle::new(source.corners.map(|corner| corner - origin));
        let is_shared = test.vertices.map(|vertex| source.vertices.contains(&vertex));
        let from = |first: usize| [0, 1, 2].map(|step| corners[(first + step) % 3]);
        let first_that = |shares: bool| is_shared.iter().position(|&own| own == shares).unwrap_or(0);
        let linear = linear_factor(self.k);
        let outer = |points: &Points, is_self| {
            self.arch.dispatch(Outer::<N> { corners, inner: &inner, linear, points, is_self })
        };
        match is_shared.iter().filter(|&&own| own).count() {
            0 => points.over(corners, test.radius, &inner),
            1 => points.toward_apex(from(first_that(true))),
            2 => points.toward_base(from(first_that(false))),
            _ => {
                let thirds = [0, 1, 2].map(|side| {
                    points.toward_base([test.centroid - origin, corners[side], corners[(side + 1) % 3]]);
                    outer(points, true)
                });
                let mean = |own: usize, value: usize| {
                    thirds.iter().map(|third| third[own][value]).sum::<f64>() / 3.0
                };
                return std::array::from_fn(|own| std::array::from_fn(|value| mean(own, value)));
            }
        }
        outer(points, false)
    }
}

/// The SIMD kernel of the integral over the test triangle.
struct Outer<'a, const N: usize> {
    /// The test triangle.
    corners: [Point; 3],
    inner: &'a SourceTriangle,
    /// The factor on R.
    linear: f64,
    points: &'a Points,
    /// Whether the points are on the source, where the principal value of G has no normal component.
    is_self: bool,
}

impl<const N: usize> WithSimd for Outer<'_, N> {
    type Output = [[f64; VALUES]; N];

    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "constant bounds unroll into registers")]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self { corners, inner, points, is_self, .. } = self;
        let linear = Lanes::constant(simd, self.linear);
        let normal = area_normal(&corners);
        let slope = |corner: usize| -> [f64; 3] {
            (normal.cross(&(corners[(corner + 2) % 3] - corners[(corner + 1) % 3])) / normal.norm_squared())
                .into()
        };
        let slopes = [Lanes3::splat(simd, slope(1)), Lanes3::splat(simd, slope(2))];
        let first = Lanes3::splat(simd, corners[0].into());
        let dropped = Lanes3::splat(simd, (inner.normal * f64::from(is_self)).into());
        let mut sums = [[Lanes::<f64, S>::zero(simd); VALUES]; N];
        for at in (0..points.len).step_by(Lanes::<f64, S>::N) {
            let (xyz, weights) = &points.batches[at / MAX_LANES];
            let x = Lanes3::load(simd, xyz, at % MAX_LANES);
            let weight = Lanes::load(simd, weights, at % MAX_LANES);
            let Potentials { scalar, vector, gradient } = Potentials::at(simd, inner, x);
            // ∇R = (x − y)/R.
            let gradient = gradient
                .sub_mul(gradient.dot(dropped), dropped)
                .add_mul(linear * scalar[0], x)
                .sub_mul(linear, vector[0]);
            let (plain, moment) =
                (scalar[0].add_mul(linear, scalar[1]), vector[0].add_mul(linear, vector[1]));
            let turned = gradient.cross(x);
            let [b, c] = [slopes[0].dot(x - first), slopes[1].dot(x - first)];
            let a = Lanes::constant(simd, 1.0) - b - c;
            let polynomials = [a, b, c, b * c, c * a, a * b];
            for own in 0..N {
                let (sums, share) = (&mut sums[own], weight * polynomials[own]);
                sums[KERNEL] = sums[KERNEL].add_mul(share, plain);
                for axis in 0..3 {
                    sums[P + axis] = sums[P + axis].add_mul(share, moment.0[axis]);
                    sums[G + axis] = sums[G + axis].add_mul(share, gradient.0[axis]);
                    sums[T + axis] = sums[T + axis].add_mul(share, turned.0[axis]);
                }
            }
        }
        let mut means = [[0.0; VALUES]; N];
        let per_area = 1.0 / inner.area;
        for own in 0..N {
            for value in 0..VALUES {
                means[own][value] =
                    sums[own][value].sum() * if value < T { per_area } else { per_area / 2.0 };
            }
        }
        means
    }
}
