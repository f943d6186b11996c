//! Moments of 1/R and R over pairs of triangles that touch or are close.
//!
//! The inner integral is in closed form. For a touching pair the integrands are homogeneous about a
//! shared vertex, so the divergence theorem moves the outer integral onto the two sides opposite that
//! vertex. For a close pair it is a Gauss rule on cells that shrink toward the source's outline, the
//! only place where the potential is not smooth. Both hold for slivers, sharp wedges and thin gaps.

use std::sync::LazyLock;

use pulp::{Arch, Simd, WithSimd};

use super::moments::Moments;
use super::potential::{Potentials, SourceTriangle};
use super::quadrature::gauss;
use crate::bem::space::triangle::Triangle;
use crate::mesh::geometry::{Point, nearest_on_outline, side_lengths, width};
use crate::simd::{Lanes, Lanes3, MAX_LANES};

static GAUSS_4: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| gauss(4));
static GAUSS_8: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| gauss(8));

/// A cell is split while its radius exceeds this fraction of its distance from the source's outline.
const CELL_CLEARANCE: f64 = 0.9;
/// A cell is not split once its radius is within this fraction of the triangle's radius.
const SMALLEST_CELL: f64 = 1.0 / 16.0;

/// The points and weights of an outer quadrature rule, in SIMD batches. Unused lanes have zero weight.
#[derive(Default)]
pub struct Points {
    pub batches: Vec<([[f64; MAX_LANES]; 3], [f64; MAX_LANES])>,
    pub len: usize,
}

impl Points {
    pub fn clear(&mut self) {
        self.batches.clear();
        self.len = 0;
    }

    pub fn push(&mut self, point: Point, weight: f64) {
        let batch = self.len / MAX_LANES;
        let lane = self.len % MAX_LANES;
        if lane == 0 {
            self.batches
                .push(([point.x, point.y, point.z].map(|value| [value; MAX_LANES]), [0.0; MAX_LANES]));
        }
        let (xyz, weights) = &mut self.batches[batch];
        xyz[0][lane] = point.x;
        xyz[1][lane] = point.y;
        xyz[2][lane] = point.z;
        weights[lane] = weight;
        self.len += 1;
    }

    /// Each point with its weight.
    pub fn iter(&self) -> impl Iterator<Item = (Point, f64)> {
        (0..self.len).map(|at| {
            let (xyz, weights) = &self.batches[at / MAX_LANES];
            (Point::from_fn(|axis, _| xyz[axis][at % MAX_LANES]), weights[at % MAX_LANES])
        })
    }

    /// Sets the points to a rule for the mean along the segment from `a` to `b`. The rule is graded toward the
    /// singularities of the source's potential, down to the fraction `share` of the source's width.
    pub fn along(&mut self, a: Point, b: Point, source: &SourceTriangle, share: f64) {
        let length = (b - a).norm();
        let direction = (b - a).normalize();
        // The singularities as a function of the complex arc length: (real part, imaginary part).
        let mut poles = [(0.0, f64::INFINITY); 6];
        for i in 0..3 {
            let to = source.corners[i] - a;
            let tangent = source.tangents[i];
            poles[i] = (to.dot(&direction), to.cross(&direction).norm());
            let common = direction.cross(&tangent);
            let sine_squared = common.norm_squared();
            let on_side = to.cross(&direction).dot(&common) / sine_squared;
            if sine_squared > 1e-16 && (0.0..=source.lengths[i]).contains(&on_side) {
                poles[3 + i] =
                    (to.cross(&tangent).dot(&common) / sine_squared, to.dot(&common).abs() / sine_squared);
            }
        }
        let shortest = (length.min(width(&source.corners)) * share).max(length * 1e-5);
        self.clear();
        self.split_segment(
            a,
            direction,
            (0.0, length),
            &|from, to| {
                let middle = (from + to) / 2.0;
                let half = (to - from) / 2.0;
                to - from > shortest
                    && poles.iter().any(|&(re, im)| (re - middle).powi(2) + im * im < 1.7 * half * half)
            },
            length,
        );
    }

    fn split_segment(
        &mut self,
        a: Point,
        direction: Point,
        (from, to): (f64, f64),
        split: &impl Fn(f64, f64) -> bool,
        length: f64,
    ) {
        if split(from, to) {
            let middle = (from + to) / 2.0;
            self.split_segment(a, direction, (from, middle), split, length);
            self.split_segment(a, direction, (middle, to), split, length);
        } else {
            for &(s, weight) in GAUSS_8.iter() {
                self.push(a + direction * (from + s * (to - from)), weight * (to - from) / length);
            }
        }
    }

    /// Sets the points to a rule for the mean over a triangle, graded toward the source's outline down to a fixed
    /// fraction of `radius`.
    pub fn over(&mut self, corners: [Point; 3], radius: f64, source: &SourceTriangle) {
        // Collapsing a square onto the sharpest corner lets a sliver split along its length only.
        let sides = side_lengths(&corners);
        let apex = (0..3).min_by(|&i, &j| sides[i].total_cmp(&sides[j])).unwrap_or(0);
        self.clear();
        self.split_cell(
            &[0, 1, 2].map(|i| corners[(apex + i) % 3]),
            [0.0, 1.0],
            [0.0, 1.0],
            radius * SMALLEST_CELL,
            source,
        );
    }

    /// Sets the points to a rule for an integrand with a logarithmic singularity at the first corner.
    pub fn toward_apex(&mut self, corners: [Point; 3]) {
        self.graded(corners, &GAUSS_4, |s| (s * s, 2.0 * s));
    }

    /// Sets the points to a rule for an integrand with a logarithmic singularity along the side opposite the first corner.
    pub fn toward_base(&mut self, corners: [Point; 3]) {
        self.graded(corners, &GAUSS_8, |s| (1.0 - s * s * s, 3.0 * s * s));
    }

    /// Sets the points to a graded product rule. `grading` maps a node of `outward` to the fraction of the way from the
    /// first corner to the far side, and also returns that map's derivative.
    fn graded(&mut self, [a, b, c]: [Point; 3], outward: &[(f64, f64)], grading: fn(f64) -> (f64, f64)) {
        self.clear();
        for &(s, ws) in outward {
            let (u, slope) = grading(s);
            GAUSS_8
                .iter()
                .for_each(|&(v, wv)| self.push(a + (b - a + (c - b) * v) * u, 2.0 * u * slope * ws * wv));
        }
    }

    /// Adds a 4 × 4 Gauss rule on the cell `u` × `v` of the collapsed square, or halves the cell if it is too near the
    /// source's outline.
    fn split_cell(
        &mut self,
        corners: &[Point; 3],
        u: [f64; 2],
        v: [f64; 2],
        smallest: f64,
        source: &SourceTriangle,
    ) {
        let [a, b, c] = corners;
        let at = |u: f64, v: f64| a + (b - a + (c - b) * v) * u;
        let um = (u[0] + u[1]) / 2.0;
        let vm = (v[0] + v[1]) / 2.0;
        let centre = at(um, vm);
        let along = (at(u[1], vm) - at(u[0], vm)).norm_squared();
        let across = (at(u[1], v[1]) - at(u[1], v[0])).norm_squared();
        let radius_squared = (along + across) / 4.0;
        let clearance_squared = (nearest_on_outline(centre, &source.corners) - centre).norm_squared();
        if radius_squared > (smallest * smallest).max(CELL_CLEARANCE * CELL_CLEARANCE * clearance_squared) {
            let halves = if along > across {
                [([u[0], um], v), ([um, u[1]], v)]
            } else {
                [(u, [v[0], vm]), (u, [vm, v[1]])]
            };
            return halves.into_iter().for_each(|(u, v)| self.split_cell(corners, u, v, smallest, source));
        }
        let (du, dv) = (u[1] - u[0], v[1] - v[0]);
        for &(s, ws) in GAUSS_4.iter() {
            for &(t, wt) in GAUSS_4.iter() {
                let u = u[0] + s * du;
                self.push(at(u, v[0] + t * dv), 2.0 * u * ws * wt * du * dv);
            }
        }
    }
}

/// The moments of 1/R and of R, about the two centroids. `test` should be the smaller triangle.
pub fn static_moments(arch: Arch, test: &Triangle, source: &Triangle, points: &mut Points) -> [Moments; 2] {
    let Some((i, j)) = test.shared_corner(source) else {
        let offset = test.centroid - source.centroid;
        let inner = SourceTriangle::new(source.offsets());
        points.over(test.offsets().map(|corner| corner + offset), test.radius, &inner);
        return arch.dispatch(Outer(&inner, points)).map(|moments| moments.about(offset, Point::zeros()));
    };

    // For F homogeneous of degree m in (x, y): ⟨F⟩ = 2/(4 + m) · (⟨F⟩ with x on its far side + the same for y).
    let origin = test.corners[i];
    let mut far_side = |outer: &Triangle, shared: usize, inner: &Triangle| {
        let inner = SourceTriangle::new(inner.corners.map(|corner| corner - origin));
        points.along(
            outer.corners[(shared + 1) % 3] - origin,
            outer.corners[(shared + 2) % 3] - origin,
            &inner,
            1.0 / 6.0,
        );
        arch.dispatch(Outer(&inner, points))
    };
    let first = far_side(test, i, source);
    let second = if test.vertices == source.vertices { first } else { far_side(source, j, test) };
    [(0, -1.0), (1, 1.0)].map(|(kernel, degree)| {
        let sum = first[kernel] + second[kernel].swapped();
        let factor = |powers: f64| 2.0 / (4.0 + degree + powers);
        let moments = Moments {
            plain: sum.plain * factor(0.0),
            x: sum.x * factor(1.0),
            y: sum.y * factor(1.0),
            xy: sum.xy * factor(2.0),
        };
        moments.about(test.centroid - origin, source.centroid - origin)
    })
}

/// The SIMD kernel of the outer integral, with x and y measured from the origin of the points' coordinates.
struct Outer<'a>(&'a SourceTriangle, &'a Points);

impl WithSimd for Outer<'_> {
    type Output = [Moments; 2];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [Moments; 2] {
        let Self(source, points) = self;
        let mut plain = [Lanes::<f64, S>::zero(simd); 2];
        let mut xy = [Lanes::zero(simd); 2];
        let mut mx = [Lanes3::zero(simd); 2];
        let mut my = [Lanes3::zero(simd); 2];
        for at in (0..points.len).step_by(Lanes::<f64, S>::N) {
            let (xyz, weights) = &points.batches[at / MAX_LANES];
            let lane = at % MAX_LANES;
            let x = Lanes3::load(simd, xyz, lane);
            let weight = Lanes::load(simd, weights, lane);
            let Potentials { scalar, vector, .. } = Potentials::at(simd, source, x);
            for kernel in 0..2 {
                let weighted = weight * scalar[kernel];
                plain[kernel] = plain[kernel] + weighted;
                mx[kernel] = mx[kernel].add_mul(weighted, x);
                my[kernel] = my[kernel].add_mul(weight, vector[kernel]);
                xy[kernel] = xy[kernel].add_mul(weight, x.dot(vector[kernel]));
            }
        }
        let mut moments = [Moments::default(); 2];
        for kernel in 0..2 {
            let plain = plain[kernel].sum();
            let x = mx[kernel].sum().into();
            let y = my[kernel].sum().into();
            let xy = xy[kernel].sum();
            moments[kernel] = Moments { plain, x, y, xy } * (1.0 / source.area);
        }
        moments
    }
}
