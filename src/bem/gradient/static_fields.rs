//! The fields of the terms 1/R − Re(k²)·R/2 of the Green's function g, between near triangles.
//!
//! The integral over the source is in closed form. Its fields are singular on the test triangle, so they are replaced by their projections onto
//! polynomials, which the test triangle's regular rule integrates. A force weights a field with a linear function, and the field's curl with a
//! quadratic one. A linear projection is close enough, except at an open edge or a knife edge.

use std::sync::LazyLock;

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

/// A source is well apart from a test triangle if its bounding sphere is this many of the test's radii from the test's centroid. Rules of 12 and
/// of 6 points then serve, in turn.
const APART: [f64; 2] = [1.4, 1.9];

/// The rules on a test triangle that do not depend on its shape. Their points are barycentric coordinates.
struct OuterRules {
    /// For a source that shares only this corner.
    at_corner: [Points; 3],
    /// For a source that shares the side opposite this corner.
    at_side: [Points; 3],
    /// For the triangle itself.
    itself: Points,
    /// For a source that is [well apart](APART).
    apart: [Points; 2],
}

static OUTER_RULES: LazyLock<OuterRules> = LazyLock::new(|| {
    let graded = |toward: fn(&mut Points, [Point; 3]), corners: [Point; 3]| {
        let mut points = Points::default();
        toward(&mut points, corners);
        points
    };
    let from = |first: usize| [0, 1, 2].map(|step| Point::ith((first + step) % 3, 1.0));
    let mut itself = Points::default();
    for [_, start, end] in [0, 1, 2].map(from) {
        let third = graded(Points::toward_base, [Point::repeat(1.0 / 3.0), start, end]);
        third.iter().for_each(|(point, weight)| itself.push(point, weight / 3.0));
    }
    let regular = |rule: &Rule| {
        let mut points = Points::default();
        rule.0.iter().for_each(|&(barycentric, weight)| points.push(barycentric.into(), weight));
        points
    };
    OuterRules {
        at_corner: [0, 1, 2].map(|first| graded(Points::toward_apex, from(first))),
        at_side: [0, 1, 2].map(|first| graded(Points::toward_base, from(first))),
        itself,
        apart: [2, 1].map(|index| regular(Rule::numbered(index))),
    }
});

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

    /// The [values](super::pair_fields) of one source at each point of the rule. `inner` is the source, measured from the origin.
    pub fn values(
        &self,
        source: &Triangle,
        inner: &SourceTriangle,
    ) -> impl Iterator<Item = [Complex64; VALUES]> + use<'_, 'a, N> {
        let moments = self.moments(source, inner);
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
    fn moments(&self, source: &Triangle, inner: &SourceTriangle) -> [[f64; VALUES]; N] {
        let Self { test, origin, .. } = *self;
        let corners = test.corners.map(|corner| corner - origin);
        let is_shared = test.vertices.map(|vertex| source.vertices.contains(&vertex));
        let first_that = |shares: bool| is_shared.iter().position(|&own| own == shares).unwrap_or(0);
        let gap = ((source.centroid - test.centroid).norm() - source.radius) / test.radius;
        let (rules, shared) = (&*OUTER_RULES, is_shared.iter().filter(|&&own| own).count());
        let points = match shared {
            0 if gap > APART[1] && N == LINEAR => &rules.apart[1],
            0 if gap > APART[0] => &rules.apart[0],
            0 => &adaptive_rule(corners, test.radius, inner),
            1 => &rules.at_corner[first_that(true)],
            2 => &rules.at_side[first_that(false)],
            _ => &rules.itself,
        };
        self.arch.dispatch(Outer::<N> {
            corners,
            inner,
            linear: linear_factor(self.k),
            points,
            is_self: shared == 3,
        })
    }
}

/// The barycentric points of a rule on a test triangle with this `radius`, graded toward a close source's outline.
fn adaptive_rule(corners: [Point; 3], radius: f64, source: &SourceTriangle) -> Points {
    let (mut in_space, mut points) = (Points::default(), Points::default());
    in_space.over(corners, radius, source);
    let normal = area_normal(&corners);
    let slopes = [1, 2]
        .map(|own| normal.cross(&(corners[(own + 2) % 3] - corners[(own + 1) % 3])) / normal.norm_squared());
    for (point, weight) in in_space.iter() {
        let [b, c] = slopes.map(|slope| slope.dot(&(point - corners[0])));
        points.push(Point::new(1.0 - b - c, b, c), weight);
    }
    points
}

/// The SIMD kernel of the integral over the test triangle.
struct Outer<'a, const N: usize> {
    /// The test triangle.
    corners: [Point; 3],
    inner: &'a SourceTriangle,
    /// The factor on R.
    linear: f64,
    /// The rule, in barycentric coordinates.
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
        let mut at_corners = [Lanes3::zero(simd); 3];
        for corner in 0..3 {
            at_corners[corner] = Lanes3::splat(simd, corners[corner].into());
        }
        let dropped = Lanes3::splat(simd, (inner.normal * f64::from(is_self)).into());
        let mut sums = [[Lanes::<f64, S>::zero(simd); VALUES]; N];
        for at in (0..points.len).step_by(Lanes::<f64, S>::N) {
            let (barycentric, weights) = &points.batches[at / MAX_LANES];
            let [a, b, c] = Lanes3::load(simd, barycentric, at % MAX_LANES).0;
            let x = Lanes3::zero(simd)
                .add_mul(a, at_corners[0])
                .add_mul(b, at_corners[1])
                .add_mul(c, at_corners[2]);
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
