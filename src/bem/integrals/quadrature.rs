//! Quadrature rules on a line and on a triangle. Weights sum to one, so a rule gives a mean.

use std::f64::consts::PI;
use std::sync::LazyLock;

use crate::bem::space::triangle::Triangle;
use crate::mesh::geometry::Point;

/// The n-point Gauss-Legendre rule on [0, 1], as (node, weight) in ascending order.
pub fn gauss(n: usize) -> Vec<(f64, f64)> {
    let node = |i: usize| {
        let mut x = -(PI * (i as f64 + 0.75) / (n as f64 + 0.5)).cos();
        let mut slope = 1.0;
        for _ in 0..8 {
            // Newton's method on the Legendre polynomial Pₙ.
            let (before, value) = (1..n).fold((1.0, x), |(p0, p1), k| {
                (p1, ((2 * k + 1) as f64 * x * p1 - k as f64 * p0) / (k + 1) as f64)
            });
            slope = n as f64 * (x * value - before) / (x * x - 1.0);
            x -= value / slope;
        }
        ((1.0 + x) / 2.0, 1.0 / ((1.0 - x * x) * slope * slope))
    };
    (0..n).map(node).collect()
}

/// The rule of [`gauss`], from a table that is made once. A count beyond the table gives its largest rule.
pub fn cached_gauss(n: usize) -> &'static [(f64, f64)] {
    const LARGEST: usize = 32;
    static TABLE: LazyLock<Vec<Vec<(f64, f64)>>> = LazyLock::new(|| (0..=LARGEST).map(gauss).collect());
    &TABLE[n.min(LARGEST)]
}

/// A quadrature rule on a triangle, as barycentric points with their weights.
pub struct Rule(pub Vec<([f64; 3], f64)>);

/// The number of points in the finest rule.
pub const MOST_POINTS: usize = 36;

/// The largest k·(longest side) that each of [`RULES`] serves. The first reaches about λ/6.
pub const REACH: [f64; 3] = [1.05, 2.2, 4.0];

/// Dunavant's symmetric rules of degrees 2, 4 and 6, and a collapsed Gauss rule of degree 10.
static RULES: LazyLock<[Rule; 4]> = LazyLock::new(|| {
    let orbit = |a: f64, b: f64, weight: f64| {
        let c = 1.0 - a - b;
        [[a, b, c], [b, c, a], [c, a, b]].map(|point| (point, weight))
    };
    let three = |a: f64, weight: f64| orbit(a, a, weight);
    let a = 0.053145049844817;
    let b = 0.310352451033784;
    let weight = 0.082851075618374;
    let line = gauss(6);
    let square = line.iter().flat_map(|u| line.iter().map(move |v| (u, v)));
    [
        Rule(three(1.0 / 6.0, 1.0 / 3.0).to_vec()),
        Rule(
            [three(0.445948490915965, 0.223381589678011), three(0.091576213509771, 0.109951743655322)]
                .concat(),
        ),
        Rule(
            [
                three(0.249286745170910, 0.116786275726379),
                three(0.063089014491502, 0.050844906370207),
                orbit(a, b, weight),
                orbit(b, a, weight),
            ]
            .concat(),
        ),
        Rule(
            square.map(|(&(u, wu), &(v, wv))| ([1.0 - u, u * (1.0 - v), u * v], 2.0 * u * wu * wv)).collect(),
        ),
    ]
});

/// The requirements from which a triangle's quadrature rule is chosen.
#[derive(Clone, Copy)]
pub struct Resolution {
    /// The magnitude of the wavenumber, in the basis's unit.
    pub k: f64,
    /// The index of the coarsest rule that may be used, however small a triangle is.
    pub least: usize,
}

impl From<f64> for Resolution {
    fn from(k: f64) -> Self {
        Self { k, least: 0 }
    }
}

impl Rule {
    /// Chooses a triangle's regular rule, for smooth integrands. The choice does not depend on the other triangle of a
    /// pair, so a triangle has the same points in every tile, as test or as source, and in the plane waves' right-hand
    /// sides.
    pub fn for_triangle(triangle: &Triangle, resolution: impl Into<Resolution>) -> &'static Self {
        let Resolution { k, least } = resolution.into();
        &RULES[REACH.partition_point(|&reach| reach < k * triangle.longest_side).max(least)]
    }

    /// The rule of 3, 6, 12 or 36 points, for an `index` from 0 to 3.
    pub fn numbered(index: usize) -> &'static Self {
        &RULES[index]
    }

    /// The rule's points on a triangle, measured from its centroid, with their weights.
    pub fn points(&self, triangle: &Triangle) -> impl Iterator<Item = (Point, f64)> + Clone {
        let [a, b, c] = triangle.offsets();
        self.0.iter().map(move |&([u, v, w], weight)| (a * u + b * v + c * w, weight))
    }
}

/// A triangle is quartered while a singular point is within this many of its radii.
const CLEARANCE: f64 = 8.0;
/// The most times that a triangle is quartered.
const MOST_QUARTERINGS: u32 = 12;

/// Visits the points of a rule for an integrand that is singular at some points off the triangle, as a Green's function is.
/// The triangle is quartered toward them. Points are measured from its centroid, and the weights sum to one.
///
/// If a singular point is on the triangle, the smallest cells around it are left out, which gives the principal value.
pub fn graded_toward(
    triangle: &Triangle,
    singular: &[Point],
    resolution: Resolution,
    visit: &mut impl FnMut(Point, f64),
) {
    add_cell(triangle, 0, singular, resolution, &mut |point, weight| {
        visit(point - triangle.centroid, weight)
    });
}

fn add_cell(
    cell: &Triangle,
    depth: u32,
    singular: &[Point],
    resolution: Resolution,
    visit: &mut impl FnMut(Point, f64),
) {
    let distance = singular.iter().map(|point| (point - cell.centroid).norm()).fold(f64::INFINITY, f64::min);
    if distance < CLEARANCE * cell.radius && depth < MOST_QUARTERINGS {
        let [a, b, c] = cell.corners;
        let [ab, bc, ca] = [(a + b) / 2.0, (b + c) / 2.0, (c + a) / 2.0];
        for corners in [[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]] {
            add_cell(&Triangle::new(cell.vertices, corners), depth + 1, singular, resolution, visit);
        }
    } else if distance >= 2.0 * cell.radius {
        let share = 1.0 / f64::from(1u32 << (2 * depth));
        Rule::for_triangle(cell, resolution)
            .points(cell)
            .for_each(|(offset, weight)| visit(cell.centroid + offset, weight * share));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rules_integrate_monomials_up_to_their_degree() {
        let factorial = |n: i32| (1..=n).map(f64::from).product::<f64>();
        for (rule, degree) in RULES.iter().zip([2, 4, 6, 10]) {
            for (i, j) in (0..=degree).flat_map(|i| (0..=degree - i).map(move |j| (i, j))) {
                let mean: f64 = rule.0.iter().map(|([u, v, _], weight)| weight * u.powi(i) * v.powi(j)).sum();
                assert!((mean - 2.0 * factorial(i) * factorial(j) / factorial(i + j + 2)).abs() < 1e-13);
            }
        }
        for n in [1, 2, 8, 151] {
            let mean: f64 = gauss(n).iter().map(|(x, weight)| weight * x.powi(2 * n as i32 - 1)).sum();
            assert!((mean * 2.0 * n as f64 - 1.0).abs() < 1e-12, "{n} points");
        }
    }
}
