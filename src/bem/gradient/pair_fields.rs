//! The fields of linear currents on many source triangles, at the quadrature points of one test triangle.
//!
//! A current whose product with its triangle's area is s·y/2 + m has the charge s. With g = e^{−jkR}/R and ⟨ ⟩ the mean over the source's y,
//! the fields that the operators L and K test at a point x are
//!
//! E = s·P + m·k²⟨g⟩ and C = s·T + G × m, where G = ⟨∇g⟩, P = k²⟨y·g⟩/2 + G and T = G × x/2.
//!
//! Their curls are k²·C and E. Between near triangles the terms 1/R − Re(k²)·R/2 of g are integrated in closed form. Their fields are singular on the test
//! triangle, so they are replaced by their projections onto linear functions, which the test triangle's regular rule integrates exactly.

use std::f64::consts::TAU;

use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};

use super::forces::position;
use crate::bem::fields::Phasor;
use crate::bem::integrals::near_pairs::NEAR_RADII;
use crate::bem::integrals::potential::{Potentials, SourceTriangle};
use crate::bem::integrals::quadrature::Rule;
use crate::bem::integrals::singular::Points;
use crate::bem::space::regions::RegionMedium;
use crate::bem::space::triangle::Triangle;
use crate::mesh::geometry::{Point, area_normal};
use crate::simd::{Lanes, Lanes3, MAX_LANES};

/// The first of the complex values that a point has for each source: k²⟨g⟩, and the three components of P, G and T.
const KERNEL: usize = 0;
const P: usize = 1;
const G: usize = 4;
const T: usize = 7;
const VALUES: usize = 10;
/// Points are taken to be at least the root of this apart. Where they coincide, what is left of g without those terms has reached its limit.
const LEAST_DISTANCE_SQUARED: f64 = 1e-10;

/// The values of one quantity for a batch of sources.
type Row = [f64; MAX_LANES];
/// The same for a complex quantity.
type ComplexRow = [Row; 2];

/// Source triangles in SIMD batches, with the work arrays of their fields.
pub struct PairFields<'a> {
    arch: Arch,
    medium: RegionMedium,
    sources: Vec<&'a Triangle>,
    /// The point that all coordinates are measured from.
    origin: Point,
    rule: &'static Rule,
    /// For each batch, the coordinates of each corner.
    corners: Vec<[[Row; 3]; 3]>,
    /// 1 for a source that is near the test triangle, and else 0.
    is_near: Vec<Row>,
    /// The values by test point and then by batch.
    values: Vec<[ComplexRow; VALUES]>,
    /// For each batch, the flux of the half RWG function at each corner.
    fluxes: Vec<[ComplexRow; 3]>,
    /// For each batch, s and the components of m.
    currents: Vec<[ComplexRow; 4]>,
    outer_rule: Points,
}

impl<'a> PairFields<'a> {
    /// There must be at least one source.
    pub fn new(arch: Arch, medium: RegionMedium, sources: Vec<&'a Triangle>) -> Self {
        let origin = sources[sources.len() / 2].centroid;
        let largest =
            sources.iter().fold(sources[0], |a, b| if b.longest_side > a.longest_side { b } else { a });
        let batch = |triangles: &[&Triangle]| {
            let coordinate = |corner: usize, axis: usize, lane: usize| {
                triangles[lane.min(triangles.len() - 1)].corners[corner][axis] - origin[axis]
            };
            [0, 1, 2].map(|corner| {
                [0, 1, 2].map(|axis| std::array::from_fn(|lane| coordinate(corner, axis, lane)))
            })
        };
        let corners: Vec<_> = sources.chunks(MAX_LANES).map(batch).collect();
        let batches = corners.len();
        Self {
            arch,
            medium,
            rule: Rule::for_triangle(largest, medium.resolution),
            sources,
            origin,
            corners,
            is_near: vec![Row::default(); batches],
            values: Vec::new(),
            fluxes: vec![Default::default(); batches],
            currents: vec![Default::default(); batches],
            outer_rule: Points::default(),
        }
    }

    /// Computes the values at the points of a `rule` on the `test` triangle.
    pub fn observe(&mut self, test: &Triangle, rule: &Rule) {
        for (is_near, source) in self.is_near.as_flattened_mut().iter_mut().zip(&self.sources) {
            let reach = NEAR_RADII * test.radius.max(source.radius);
            *is_near = f64::from((source.centroid - test.centroid).norm_squared() < reach * reach);
        }
        let batches = self.corners.len();
        self.values.resize(rule.0.len() * batches, Default::default());
        for (values, &(barycentric, _)) in self.values.chunks_mut(batches).zip(&rule.0) {
            let x = position(test, barycentric) - self.origin;
            let Self { corners, is_near, .. } = self;
            self.arch.dispatch(Regular { k: self.medium.k, rule: self.rule, x, corners, is_near, values });
        }
        for slot in 0..self.sources.len() {
            if self.is_near.as_flattened()[slot] != 0.0 {
                self.add_static(test, rule, slot);
            }
        }
    }

    /// Adds the projected fields of the closed-form terms for one source.
    fn add_static(&mut self, test: &Triangle, rule: &Rule, slot: usize) {
        let moments = self.static_moments(test, self.sources[slot]);
        let k_squared = self.medium.k * self.medium.k;
        let (batch, lane) = (slot / MAX_LANES, slot % MAX_LANES);
        for (values, &(barycentric, _)) in self.values.chunks_mut(self.corners.len()).zip(&rule.0) {
            // The inverse of the linear functions' Gram matrix turns the moments into the projection's values at the corners.
            let shares = barycentric.map(|share| 12.0 * share - 3.0);
            let projected: [f64; VALUES] = std::array::from_fn(|value| {
                shares[0] * moments[0][value] + shares[1] * moments[1][value] + shares[2] * moments[2][value]
            });
            for (value, [re, im]) in values[batch].iter_mut().enumerate() {
                let term = match value {
                    KERNEL => k_squared * projected[value],
                    P..G => k_squared * (projected[value] / 2.0) + projected[value - P + G],
                    _ => projected[value].into(),
                };
                re[lane] += term.re;
                im[lane] += term.im;
            }
        }
    }

    /// For each corner of the test triangle, the means of its barycentric coordinate times those terms' ⟨g⟩, ⟨y·g⟩, G and T.
    fn static_moments(&mut self, test: &Triangle, source: &Triangle) -> [[f64; VALUES]; 3] {
        let corners = test.corners.map(|corner| corner - self.origin);
        let inner = SourceTriangle::new(source.corners.map(|corner| corner - self.origin));
        let is_shared = test.vertices.map(|vertex| source.vertices.contains(&vertex));
        let from = |first: usize| [0, 1, 2].map(|step| corners[(first + step) % 3]);
        let first_that = |shares: bool| is_shared.iter().position(|&own| own == shares).unwrap_or(0);
        let linear = linear_factor(self.medium.k);
        let outer = |points: &Points, is_self| {
            self.arch.dispatch(Static { corners, inner: &inner, linear, points, is_self })
        };
        let points = &mut self.outer_rule;
        match is_shared.iter().filter(|&&own| own).count() {
            0 => points.over(corners, test.radius, &inner),
            1 => points.toward_apex(from(first_that(true))),
            2 => points.toward_base(from(first_that(false))),
            _ => {
                let thirds = [0, 1, 2].map(|side| {
                    points.toward_base([test.centroid - self.origin, corners[side], corners[(side + 1) % 3]]);
                    outer(points, true)
                });
                let mean = |corner: usize, value: usize| {
                    thirds.iter().map(|third| third[corner][value]).sum::<f64>() / 3.0
                };
                return [0, 1, 2].map(|corner| std::array::from_fn(|value| mean(corner, value)));
            }
        }
        outer(points, false)
    }

    /// Sets the sources' currents from half RWG functions, each given by its source's index, its corner and its flux.
    pub fn set_currents(&mut self, halves: impl Iterator<Item = (usize, usize, Complex64)>) {
        self.fluxes.fill(Default::default());
        for (slot, corner, flux) in halves {
            let [re, im] = &mut self.fluxes[slot / MAX_LANES][corner];
            re[slot % MAX_LANES] += flux.re;
            im[slot % MAX_LANES] += flux.im;
        }
        self.arch.dispatch(Currents {
            corners: &self.corners,
            fluxes: &self.fluxes,
            currents: &mut self.currents,
        });
    }

    /// E and C of those currents at one of the test triangle's points.
    pub fn fields(&self, point: usize) -> [Phasor; 2] {
        let values = &self.values[point * self.corners.len()..];
        self.arch.dispatch(Summed { values, currents: &self.currents })
    }
}

/// The factor on the term R of g that is integrated in closed form.
#[inline(always)]
fn linear_factor(k: Complex64) -> f64 {
    -(k * k).re / 2.0
}

#[inline(always)]
fn load<S: Simd>(simd: S, row: &ComplexRow, lane: usize) -> [Lanes<f64, S>; 2] {
    [Lanes::load(simd, &row[0], lane), Lanes::load(simd, &row[1], lane)]
}

/// The SIMD kernel of the regular rule, at one point x. It leaves out the closed-form terms for near sources.
struct Regular<'a> {
    k: Complex64,
    rule: &'a Rule,
    x: Point,
    corners: &'a [[[Row; 3]; 3]],
    is_near: &'a [Row],
    values: &'a mut [[ComplexRow; VALUES]],
}

impl WithSimd for Regular<'_> {
    type Output = ();

    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "constant bounds unroll into registers")]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { k, rule, .. } = self;
        let zero = Lanes::<f64, S>::zero(simd);
        let [one, half] = [Lanes::constant(simd, 1.0), Lanes::constant(simd, 0.5)];
        let [k_re, k_im] = [Lanes::constant(simd, k.re), Lanes::constant(simd, k.im)];
        let k_squared = [Lanes::constant(simd, (k * k).re), Lanes::constant(simd, (k * k).im)];
        let x = Lanes3::splat(simd, self.x.into());
        for ((corners, is_near), values) in self.corners.iter().zip(self.is_near).zip(self.values) {
            for lane in (0..MAX_LANES).step_by(Lanes::<f64, S>::N) {
                let subtracted = Lanes::load(simd, is_near, lane);
                let mut plain = [zero; 2];
                let mut moment = [Lanes3::zero(simd); 2];
                let mut gradient = [Lanes3::zero(simd); 2];
                for (barycentric, weight) in &rule.0 {
                    let mut y = Lanes3::zero(simd);
                    for corner in 0..3 {
                        y = y.add_mul(
                            Lanes::constant(simd, barycentric[corner]),
                            Lanes3::load(simd, &corners[corner], lane),
                        );
                    }
                    let between = x - y;
                    let squared = between.dot(between).max(Lanes::constant(simd, LEAST_DISTANCE_SQUARED));
                    let inverse = squared.rsqrt();
                    let r = squared * inverse;
                    let [mut wave] = Lanes::cis_turns([r * Lanes::constant(simd, -k.re / TAU)]);
                    if k.im != 0.0 {
                        let decay = (r * k_im).decay();
                        wave = [wave[0] * decay, wave[1] * decay];
                    }
                    // ∇g = −(1 + jkR)·e^{−jkR}·(x − y)/R³.
                    let linear = subtracted * squared * Lanes::constant(simd, linear_factor(k));
                    let slope = Lanes::add_complex_mul(
                        [subtracted - linear, zero],
                        [r * k_im - one, zero - r * k_re],
                        wave,
                    );
                    let weighted = inverse * Lanes::constant(simd, *weight);
                    let g = [(wave[0] - subtracted - linear) * weighted, wave[1] * weighted];
                    let cubed = weighted * inverse * inverse;
                    for part in 0..2 {
                        plain[part] = plain[part] + g[part];
                        moment[part] = moment[part].add_mul(g[part], y);
                        gradient[part] = gradient[part].add_mul(slope[part] * cubed, between);
                    }
                }
                let kernel = Lanes::add_complex_mul([zero; 2], k_squared, plain);
                let turned = [gradient[0].cross(x), gradient[1].cross(x)];
                for part in 0..2 {
                    kernel[part].store(&mut values[KERNEL][part], lane);
                }
                for axis in 0..3 {
                    let own = [gradient[0].0[axis], gradient[1].0[axis]];
                    let p = Lanes::add_complex_mul(
                        own,
                        k_squared,
                        [moment[0].0[axis] * half, moment[1].0[axis] * half],
                    );
                    for part in 0..2 {
                        p[part].store(&mut values[P + axis][part], lane);
                        own[part].store(&mut values[G + axis][part], lane);
                        (turned[part].0[axis] * half).store(&mut values[T + axis][part], lane);
                    }
                }
            }
        }
    }
}

/// The SIMD kernel of the outer integral of the closed-form terms.
struct Static<'a> {
    /// The test triangle.
    corners: [Point; 3],
    inner: &'a SourceTriangle,
    /// The factor on R.
    linear: f64,
    points: &'a Points,
    /// Whether the points are on the source, where the principal value of G has no normal component.
    is_self: bool,
}

impl WithSimd for Static<'_> {
    type Output = [[f64; VALUES]; 3];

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
        let mut sums = [[Lanes::<f64, S>::zero(simd); VALUES]; 3];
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
            let shares = [weight * slopes[0].dot(x - first), weight * slopes[1].dot(x - first)];
            let shares = [weight - shares[0] - shares[1], shares[0], shares[1]];
            for corner in 0..3 {
                let (sums, share) = (&mut sums[corner], shares[corner]);
                sums[KERNEL] = sums[KERNEL].add_mul(share, plain);
                for axis in 0..3 {
                    sums[P + axis] = sums[P + axis].add_mul(share, moment.0[axis]);
                    sums[G + axis] = sums[G + axis].add_mul(share, gradient.0[axis]);
                    sums[T + axis] = sums[T + axis].add_mul(share, turned.0[axis]);
                }
            }
        }
        let mut means = [[0.0; VALUES]; 3];
        let per_area = 1.0 / inner.area;
        for corner in 0..3 {
            for value in 0..VALUES {
                means[corner][value] =
                    sums[corner][value].sum() * if value < T { per_area } else { per_area / 2.0 };
            }
        }
        means
    }
}

/// The SIMD kernel that turns fluxes into s = Σ flux and m = −Σ flux·corner/2.
struct Currents<'a> {
    corners: &'a [[[Row; 3]; 3]],
    fluxes: &'a [[ComplexRow; 3]],
    currents: &'a mut [[ComplexRow; 4]],
}

impl WithSimd for Currents<'_> {
    type Output = ();

    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "constant bounds unroll into registers")]
    fn with_simd<S: Simd>(self, simd: S) {
        for ((corners, fluxes), currents) in self.corners.iter().zip(self.fluxes).zip(self.currents) {
            for lane in (0..MAX_LANES).step_by(Lanes::<f64, S>::N) {
                for part in 0..2 {
                    let (mut charge, mut offset) = (Lanes::zero(simd), Lanes3::zero(simd));
                    for corner in 0..3 {
                        let flux = Lanes::load(simd, &fluxes[corner][part], lane);
                        charge = charge + flux;
                        offset = offset.sub_mul(
                            flux * Lanes::constant(simd, 0.5),
                            Lanes3::load(simd, &corners[corner], lane),
                        );
                    }
                    charge.store(&mut currents[0][part], lane);
                    for axis in 0..3 {
                        offset.0[axis].store(&mut currents[1 + axis][part], lane);
                    }
                }
            }
        }
    }
}

/// The SIMD kernel that sums E and C over the sources.
struct Summed<'a> {
    values: &'a [[ComplexRow; VALUES]],
    currents: &'a [[ComplexRow; 4]],
}

impl WithSimd for Summed<'_> {
    type Output = [Phasor; 2];

    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "constant bounds unroll into registers")]
    fn with_simd<S: Simd>(self, simd: S) -> [Phasor; 2] {
        let zero = [Lanes::<f64, S>::zero(simd); 2];
        // G × m is the difference of two products, which are summed apart.
        let (mut e, mut c, mut minus_c) = ([zero; 3], [zero; 3], [zero; 3]);
        for (values, currents) in self.values.iter().zip(self.currents) {
            for lane in (0..MAX_LANES).step_by(Lanes::<f64, S>::N) {
                let (charge, kernel) = (load(simd, &currents[0], lane), load(simd, &values[KERNEL], lane));
                for axis in 0..3 {
                    let (next, last) = ((axis + 1) % 3, (axis + 2) % 3);
                    let offset = load(simd, &currents[1 + axis], lane);
                    e[axis] = Lanes::add_complex_mul(e[axis], charge, load(simd, &values[P + axis], lane));
                    e[axis] = Lanes::add_complex_mul(e[axis], kernel, offset);
                    c[axis] = Lanes::add_complex_mul(c[axis], charge, load(simd, &values[T + axis], lane));
                    c[next] = Lanes::add_complex_mul(c[next], load(simd, &values[G + last], lane), offset);
                    minus_c[last] =
                        Lanes::add_complex_mul(minus_c[last], load(simd, &values[G + next], lane), offset);
                }
            }
        }
        let mut fields = [Phasor::zeros(); 2];
        for axis in 0..3 {
            fields[0][axis] = Complex64::new(e[axis][0].sum(), e[axis][1].sum());
            fields[1][axis] =
                Complex64::new((c[axis][0] - minus_c[axis][0]).sum(), (c[axis][1] - minus_c[axis][1]).sum());
        }
        fields
    }
}
