//! What is left of the kernel without its singular terms, by the regular rule.
//!
//! With w = −jkR, it is (eʷ − 1 − w − w²/2)/R. The wavenumber may be complex.

use std::f64::consts::TAU;

use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};

use super::basis::Triangle;
use super::moments::Moments;
use super::quadrature::{MOST_POINTS, Rule};
use crate::simd::{INVERSE_FACTORIALS, Lanes, Lanes3, MAX_LANES};

/// Below this |w|, a series of this many terms avoids the cancellation.
const SERIES_REACH: f64 = 1.5;
const TERMS: usize = 14;

pub struct Remainder {
    k: Complex64,
    /// Of R², R³ and so on.
    series: [Complex64; TERMS],
}

impl Remainder {
    pub fn new(k: Complex64) -> Self {
        Self {
            k,
            series: std::array::from_fn(|n| {
                (-Complex64::I * k).powi(n as i32 + 3) * INVERSE_FACTORIALS[n + 3]
            }),
        }
    }

    /// Those of the real and of the imaginary part, about the centroids.
    pub fn moments(&self, arch: Arch, test: &Triangle, source: &Triangle) -> [Moments; 2] {
        arch.dispatch(Pair { remainder: self, test, source })
    }

    /// At the distance r. `is_near` promises that the series serves.
    #[inline(always)]
    fn at<S: Simd>(&self, simd: S, r: Lanes<f64, S>, is_near: bool) -> [Lanes<f64, S>; 2] {
        let mut sum = [Lanes::zero(simd); 2];
        for term in self.series.iter().rev() {
            sum = [
                Lanes::constant(simd, term.re).add_mul(sum[0], r),
                Lanes::constant(simd, term.im).add_mul(sum[1], r),
            ];
        }
        let series = [sum[0] * r * r, sum[1] * r * r];
        if is_near {
            return series;
        }
        let reach = Lanes::constant(simd, SERIES_REACH / self.k.norm_sqr().sqrt());
        let far = r.max(reach);
        let one = Lanes::constant(simd, 1.0);
        let w = [far * Lanes::constant(simd, self.k.im), far * Lanes::constant(simd, -self.k.re)];
        let [cis] = Lanes::cis_turns([w[1] * Lanes::constant(simd, 1.0 / TAU)]);
        let size = if self.k.im == 0.0 { one } else { w[0].decay() };
        let half_square = [(w[0] * w[0] - w[1] * w[1]) * Lanes::constant(simd, 0.5), w[0] * w[1]];
        let inverse = one / far;
        [
            r.if_below(reach, series[0], (size * cis[0] - one - w[0] - half_square[0]) * inverse),
            r.if_below(reach, series[1], (size * cis[1] - w[1] - half_square[1]) * inverse),
        ]
    }
}

/// The source's points are in the lanes.
struct Pair<'a> {
    remainder: &'a Remainder,
    test: &'a Triangle,
    source: &'a Triangle,
}

impl WithSimd for Pair<'_> {
    type Output = [Moments; 2];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [Moments; 2] {
        let Self { remainder, test, source } = self;
        let k = remainder.k.norm_sqr().sqrt();
        let offset = test.centroid - source.centroid;
        let is_near = k * (offset.norm() + test.radius + source.radius) < SERIES_REACH;
        let rule = Rule::for_triangle(source, k);
        let mut batches = [([[0.0; MAX_LANES]; 3], [0.0; MAX_LANES]); MOST_POINTS.div_ceil(MAX_LANES)];
        for (at, (y, weight)) in rule.points(source).enumerate() {
            let (points, weights) = &mut batches[at / MAX_LANES];
            (0..3).for_each(|axis| points[axis][at % MAX_LANES] = y[axis]);
            weights[at % MAX_LANES] = weight;
        }

        let mut plain = [Lanes::<f64, S>::zero(simd); 2];
        let mut xy = plain;
        let mut mx = [Lanes3::zero(simd); 2];
        let mut my = mx;
        for (x, x_weight) in Rule::for_triangle(test, k).points(test) {
            let from = Lanes3::splat(simd, (offset + x).into());
            let x = Lanes3::splat(simd, x.into());
            for at in (0..rule.0.len()).step_by(Lanes::<f64, S>::N) {
                let (points, weights) = &batches[at / MAX_LANES];
                let y = Lanes3::load(simd, points, at % MAX_LANES);
                let weight = Lanes::load(simd, weights, at % MAX_LANES) * Lanes::constant(simd, x_weight);
                let values = remainder.at(simd, (from - y).dot(from - y).sqrt(), is_near);
                for part in 0..2 {
                    let value = values[part] * weight;
                    plain[part] = plain[part] + value;
                    mx[part] = mx[part].add_mul(value, x);
                    my[part] = my[part].add_mul(value, y);
                    xy[part] = xy[part].add_mul(value, x.dot(y));
                }
            }
        }
        let mut moments = [Moments::default(); 2];
        for part in 0..2 {
            moments[part] = Moments {
                plain: plain[part].sum(),
                x: mx[part].sum().into(),
                y: my[part].sum().into(),
                xy: xy[part].sum(),
            };
        }
        moments
    }
}
