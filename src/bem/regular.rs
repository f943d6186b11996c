//! The regular kernel: one test triangle against every triangle of a patch, a vector of them at a time.

use std::f64::consts::TAU;

use pulp::{Simd, WithSimd};

use super::assembly::Equation;
use super::basis::Triangle;
use super::patch::{Patch, rounded, split};
use super::quadrature::Rule;
use crate::simd::{Lanes, Lanes3, MAX_LANES, Real};

/// Writes the nine contributions of each pair, before the factors ± length, to
/// `out[((test corner × 2 + part) × 3 + source corner) × slots + slot]`, where part 1 is imaginary.
/// Those of near pairs are meaningless and must be overwritten.
pub struct Regular<'a, T> {
    pub equation: &'a Equation,
    pub test: &'a Triangle,
    pub source: &'a Patch<T>,
    pub out: &'a mut [T],
}

impl<T: Real> WithSimd for Regular<'_, T> {
    type Output = ();

    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "constant bounds unroll into registers")]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { equation, test, source, out } = self;
        let (zero, zero3) = (Lanes::<T, S>::zero(simd), Lanes3::<T, S>::zero(simd));
        let turns = Lanes::constant(simd, -equation.k / TAU);
        let (current, charge) =
            (Lanes::constant(simd, equation.current / 4.0), Lanes::constant(simd, equation.charge));
        let [high, low] = split::<T>(test.centroid);
        let corners = test.offsets().map(rounded::<T>);
        let points: Vec<([T; 3], T)> = Rule::for_triangle(test, equation.k)
            .points(test)
            .map(|(x, weight)| (rounded(x), T::of(weight)))
            .collect();
        let slots = source.slots();

        for (index, batch) in source.batches.iter().enumerate() {
            for lane in (0..batch.len).step_by(Lanes::<T, S>::N) {
                let offset = (Lanes3::splat(simd, high) - Lanes3::load(simd, &batch.centroid[0], lane))
                    + (Lanes3::splat(simd, low) - Lanes3::load(simd, &batch.centroid[1], lane));

                // The moments of g = e^{−jkR}/R, real and imaginary.
                let (mut plain, mut mx, mut my, mut xy) = ([zero; 2], [zero3; 2], [zero3; 2], [zero; 2]);
                for &(x, x_weight) in &points {
                    let (x, x_weight) = (Lanes3::splat(simd, x), Lanes::splat(simd, x_weight));
                    let from = offset + x;
                    let (mut sum, mut sum_y) = ([zero; 2], [zero3; 2]);
                    // Every rule has a multiple of three points; three at once hide each other's latency.
                    for (ys, weights) in
                        batch.points.as_chunks::<3>().0.iter().zip(batch.rule.0.as_chunks::<3>().0)
                    {
                        let (mut amplitude, mut phase) = ([zero; 3], [zero; 3]);
                        for q in 0..3 {
                            let between = from - Lanes3::load(simd, &ys[q], lane);
                            let square = between.dot(between);
                            let inverse = square.rsqrt();
                            phase[q] = square * turns * inverse;
                            amplitude[q] = inverse * (x_weight * Lanes::constant(simd, weights[q].1));
                        }
                        let cis = Lanes::cis_turns(phase);
                        for q in 0..3 {
                            let y = Lanes3::load(simd, &ys[q], lane);
                            for part in 0..2 {
                                let g = amplitude[q] * cis[q][part];
                                sum[part] = sum[part] + g;
                                sum_y[part] = sum_y[part].add_mul(g, y);
                            }
                        }
                    }
                    for part in 0..2 {
                        plain[part] = plain[part] + sum[part];
                        mx[part] = mx[part].add_mul(sum[part], x);
                        my[part] = my[part] + sum_y[part];
                        xy[part] = x.dot_onto(sum_y[part], xy[part]);
                    }
                }

                // current/4 · ⟨(x − aᵢ)·(y − bⱼ) g⟩ − charge · ⟨g⟩, for corners aᵢ and bⱼ.
                for part in 0..2 {
                    let charge_term = zero.sub_mul(charge, plain[part]);
                    for j in 0..3 {
                        let b = Lanes3::load(simd, &batch.corners[j], lane);
                        let common = xy[part] - mx[part].dot(b);
                        let lever = zero3.add_mul(plain[part], b) - my[part];
                        for i in 0..3 {
                            let entry = charge_term
                                .add_mul(current, Lanes3::splat(simd, corners[i]).dot_onto(lever, common));
                            entry.store(out, ((i * 2 + part) * 3 + j) * slots + index * MAX_LANES + lane);
                        }
                    }
                }
            }
        }
    }
}
