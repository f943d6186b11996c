//! The reflection between a triangle and a near image of another, or of itself.
//!
//! The parts of P and S that are constant multiples of e^{−jkR}/R come from the usual [near integrals](crate::bem::integrals::near). On a face
//! that lies on the ground they then cancel against the direct terms exactly. The rest is integrated in polar coordinates about the source's
//! nearest point, with radii that crowd toward it, since it changes within the ground's skin depth.

use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};

use super::HalfSpace;
use super::potentials::{Integrand, Potentials, Sums};
use crate::bem::equation::Equation;
use crate::bem::integrals::moments::Contributions;
use crate::bem::integrals::near::NearIntegrals;
use crate::bem::integrals::near_pairs::Neighbour;
use crate::bem::integrals::quadrature::{Resolution, Rule, cached_gauss};
use crate::bem::kernels::batches::Vectors;
use crate::bem::space::basis::Basis;
use crate::bem::space::functions::CurrentKind;
use crate::bem::space::regions::RegionMedium;
use crate::bem::space::triangle::Triangle;
use crate::diagnostic::Result;
use crate::mesh::geometry::{Point, area, nearest_on_triangle};
use crate::mesh::model::OPEN_AIR;
use crate::parallel::Parallel;
use crate::progress::Progress;
use crate::simd::{Lanes, Lanes3, MAX_LANES};

/// A test point within this many of a source's radii of it takes the polar rule.
const POLAR_WITHIN: f64 = 1.0;
/// The Gauss points of that rule along a radius, and along each side.
const POLAR_POINTS: [usize; 2] = [8, 6];
/// A triangle sees the ground as a conductor if its longest side is this many radians of the wave in the ground.
const CONDUCTING_FROM: f64 = 2.0;

/// L and K of one pair, for rows that test one kind of field.
type Operators = [Contributions<f64>; 2];

/// The reflection's terms of the matrix at one frequency: its kernels, and the integrals of its near pairs.
pub struct Reflection {
    pub potentials: Potentials,
    half_space: HalfSpace,
    /// The two triangles of each near pair, in ascending order. The first is the test, and the source is the image of the second.
    pairs: Vec<[u32; 2]>,
    /// What the polar rule gives for each pair, and within that for each kind of row that the basis has.
    rest: Vec<Vec<Operators>>,
}

/// The key of a pair of triangles of which one is an image, given the number of the mesh's own.
fn key(pair: [u32; 2], count: usize) -> [u32; 2] {
    let [a, b] = pair.map(|triangle| triangle % count as u32);
    [a.min(b), a.max(b)]
}

/// The operators with the roles of the two triangles exchanged. The matrix is symmetric, and an image reverses one kind of current, so K comes
/// from the other kind of row and changes its sign.
fn exchanged(by_row: &[Operators], row: CurrentKind) -> Operators {
    let transposed = |values: &Contributions<f64>, sign: f64| {
        [0, 1, 2].map(|i| [0, 1].map(|part| [0, 1, 2].map(|j| sign * values[j][part][i])))
    };
    let other = by_row.get(1 - row as usize).unwrap_or(&by_row[0]);
    [transposed(&by_row[row as usize][0], 1.0), transposed(&other[1], -1.0)]
}

fn entries(values: &mut Contributions<f64>) -> &mut [f64] {
    values.as_flattened_mut().as_flattened_mut()
}

impl Reflection {
    /// Prepares the reflection, if the basis has a lossy ground.
    pub fn of(
        basis: &Basis,
        k: f64,
        near: &NearIntegrals<'_>,
        arch: Arch,
        progress: &Progress<'_>,
    ) -> Result<Option<Self>> {
        let Some(half_space) = HalfSpace::of(basis, k, []) else { return Ok(None) };
        let count = basis.regions.triangle_count();
        let is_in_air =
            |triangle: &u32| basis.regions.interface(*triangle as usize).regions.contains(&Some(OPEN_AIR));
        let with_image = near
            .pairs
            .pairs
            .iter()
            .filter(|pair| pair[0].max(pair[1]) as usize >= count && pair.iter().all(is_in_air));
        let mut pairs: Vec<[u32; 2]> = with_image.map(|&pair| key(pair, count)).collect();
        pairs.sort_unstable();
        pairs.dedup();
        let potentials = Potentials::new(&half_space, basis.has_magnetic());
        let mut reflection = Self { potentials, half_space, pairs, rest: Vec::new() };
        reflection.rest = reflection.pairs.iter().par_tasks().try_map(|&[a, b]| {
            progress.advance()?;
            let [test, source] = [a as usize, b as usize + count].map(|triangle| &basis.triangles[triangle]);
            let of_row = |&row: &CurrentKind| {
                let left_out = reflection.constant_parts(row, [test, source]);
                let integrand = Integrand {
                    potentials: &reflection.potentials,
                    row,
                    has_k: basis.has_magnetic(),
                    left_out,
                };
                arch.dispatch(PolarRule { integrand, k, test, source })
            };
            let mut by_row: Vec<Operators> =
                CurrentKind::BOTH[..1 + usize::from(basis.has_magnetic())].iter().map(of_row).collect();
            if a == b {
                // The rule treats the test and the source differently, so its result is not quite symmetric.
                let others: Vec<Operators> =
                    CurrentKind::BOTH[..by_row.len()].iter().map(|&row| exchanged(&by_row, row)).collect();
                for (own, mut other) in by_row.iter_mut().flatten().zip(others.into_iter().flatten()) {
                    entries(own)
                        .iter_mut()
                        .zip(entries(&mut other))
                        .for_each(|(own, other)| *own = (*own + *other) / 2.0);
                }
            }
            Result::<_>::Ok(by_row)
        })?;
        Ok(Some(reflection))
    }

    /// The multiples of e^{−jkR}/R that stand for most of P and of S between two near triangles.
    fn constant_parts(&self, row: CurrentKind, triangles: [&Triangle; 2]) -> [Complex64; 2] {
        let ground = &self.half_space;
        let phase = ground.inner_k().norm() * triangles[0].longest_side.max(triangles[1].longest_side);
        let of_te = if phase > CONDUCTING_FROM { 1.0 - ground.of_images } else { 0.0 };
        match row {
            CurrentKind::Electric => [of_te.into(), ground.static_weight()],
            CurrentKind::Magnetic => [ground.static_weight(), of_te.into()],
        }
    }

    /// L and K between a test triangle and a neighbour that is an image, for rows that test one kind of field.
    pub fn between(
        &self,
        basis: &Basis,
        (near, air): (&NearIntegrals<'_>, &RegionMedium),
        (test, neighbour): (usize, Neighbour),
        row: CurrentKind,
    ) -> Operators {
        let pair = key([test as u32, neighbour.triangle], basis.regions.triangle_count());
        let by_row = &self.rest[self.pairs.partition_point(|&known| known < pair)];
        let [mut l, k] = if pair[0] as usize == test { by_row[row as usize] } else { exchanged(by_row, row) };
        let whole = Equation::new(self.half_space.k, 1.0);
        let terms = [Equation { charge: 0.0, ..whole }, Equation { current: 0.0, ..whole }];
        let integrals = near.pair(basis, neighbour, OPEN_AIR);
        let weights =
            self.constant_parts(row, [test, neighbour.triangle as usize].map(|at| &basis.triangles[at]));
        for (term, weight) in terms.iter().zip(weights) {
            for ([re, im], [term_re, term_im]) in l.iter_mut().zip(integrals.operator_l(term, air)) {
                for j in 0..3 {
                    let value = weight * Complex64::new(term_re[j], term_im[j]);
                    (re[j], im[j]) = (re[j] + value.re, im[j] + value.im);
                }
            }
        }
        [l, k]
    }
}

/// Integrates one near pair, with the source's points in the lanes.
struct PolarRule<'a> {
    integrand: Integrand<'a>,
    k: f64,
    test: &'a Triangle,
    source: &'a Triangle,
}

impl PolarRule<'_> {
    /// The source's points for a test point, measured from its centroid, with weights that sum to one.
    fn source_points(&self, x: Point) -> Vec<(Point, f64)> {
        let source = self.source;
        let nearest = nearest_on_triangle(x, &source.corners);
        if (x - nearest).norm() > POLAR_WITHIN * source.radius {
            return Rule::for_triangle(source, Resolution { k: self.k, least: 2 }).points(source).collect();
        }
        let (pole, corners) = (nearest - source.centroid, source.offsets());
        let mut points = Vec::new();
        for [a, b] in [0, 1, 2].map(|side| [corners[side], corners[(side + 1) % 3]]) {
            let share = area(&[pole, a, b]) / area(&corners);
            for &(along, side_weight) in cached_gauss(POLAR_POINTS[1]).iter().filter(|_| share > 1e-9) {
                // With the radius as t², an element of the area is 4·t³ dt.
                points.extend(cached_gauss(POLAR_POINTS[0]).iter().map(|&(t, weight)| {
                    (pole.lerp(&a.lerp(&b, along), t * t), share * side_weight * weight * 4.0 * t.powi(3))
                }));
            }
        }
        points
    }
}

impl WithSimd for PolarRule<'_> {
    type Output = Operators;

    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "constant bounds unroll into registers")]
    fn with_simd<S: Simd>(self, simd: S) -> Operators {
        let Self { integrand, k, test, source } = self;
        let least = 1 + usize::from(test.shared_corner(source).is_some());
        let (half, corners) = (Lanes::<f64, S>::constant(simd, 0.5), source.offsets());
        let mut sums = Sums::<f64, S>::new(simd, integrand);
        for (x, x_weight) in Rule::for_triangle(test, Resolution { k, least }).points(test) {
            let from = Lanes3::splat(simd, (test.centroid - source.centroid + x).into());
            for points in self.source_points(test.centroid + x).chunks(Lanes::<f64, S>::N) {
                let (mut ys, mut weights): (Vectors<f64>, _) = ([[0.0; MAX_LANES]; 3], [0.0; MAX_LANES]);
                for lane in 0..Lanes::<f64, S>::N {
                    let (y, weight) = points.get(lane).copied().unwrap_or((points[0].0, 0.0));
                    ([ys[0][lane], ys[1][lane], ys[2][lane]], weights[lane]) = (y.into(), x_weight * weight);
                }
                let y = Lanes3::load(simd, &ys, 0);
                let mut u = [Lanes3::zero(simd); 3];
                for j in 0..3 {
                    u[j] = u[j].add_mul(half, y - Lanes3::splat(simd, corners[j].into()));
                }
                sums.add_source(simd, from - y, Lanes::load(simd, &weights, 0), &u);
            }
            sums.end_test_point(simd, &test.offsets().map(|a| ((x - a) / 2.0).into()));
        }
        let mut operators = Operators::default();
        for i in 0..3 {
            for part in 0..4 {
                for j in 0..3 {
                    operators[part / 2][i][part % 2][j] = sums.entries[i][part][j].sum();
                }
            }
        }
        operators
    }
}
