//! The reflection's terms of the matrix in mixed-potential form (after Michalski and Zheng, 1990), and their SIMD kernel.
//!
//! Let f be a test function, u the mirror image of a source function, and q and q′ their divergences. The weights Γ_TM and Γ_TE leave
//!
//! ```text
//! L = ∬ k²·(P f·u + V f_z·u_z + X (q·u_z − f_z·q′)) − S q·q′
//! K = ∬ f·∇A × u + ẑ·(q ∇C + k² f_z ∇B) × u      in a row that tests E
//! K = ∬ f·∇A × u + ẑ·(q′ ∇C − k² u_z ∇B) × f     in a row that tests H
//! ```
//!
//! with A = ⟨Γ_TE⟩, B = ⟨D⟩ and C = ⟨j·k_z·D⟩. In a row that tests E, P = A, S = A − ⟨k_z²·D⟩, V = k²·B and X = C. A row that tests H has
//! Γ_TM for Γ_TE, and −D for D. No kernel is more singular than 1/R, so a face may lie on the ground.

use std::f64::consts::TAU;

use num_complex::Complex64;
use pulp::{Simd, WithSimd};

use super::sommerfeld::Kernels;
use super::table::Table;
use super::{HalfSpace, Spectral};
use crate::bem::integrals::quadrature::Rule;
use crate::bem::kernels::batches::{TriangleBatches, rounded, split};
use crate::bem::space::functions::CurrentKind;
use crate::bem::space::triangle::Triangle;
use crate::simd::{Lanes, Lanes3, MAX_LANES, Real};

/// P, S, V and X for rows that test E and for rows that test H, and then ∂A/∂ρ, ∂A/∂Z, k²·∂B/∂ρ and ∂C/∂ρ.
const SETS: [Kernels; 3] = [
    |wave| of_l(wave, wave.te, wave.d),
    |wave| of_l(wave, wave.tm, -wave.d),
    |Spectral { k2, lambda, jkz, te, d, .. }| {
        [(-lambda * te, 1), (-jkz * te, 0), (-lambda * k2 * d, 1), (-lambda * jkz * d, 1)]
    },
];
const OF_K: usize = 2;

fn of_l(Spectral { k2, jkz, .. }: Spectral, gamma: Complex64, d: Complex64) -> [(Complex64, usize); 4] {
    [gamma, gamma + jkz * jkz * d, k2 * d, jkz * d].map(|factor| (factor, 0))
}

/// The tabulated kernels of one frequency.
pub struct Potentials {
    k: f64,
    table: Table,
}

impl Potentials {
    pub fn new(half_space: &HalfSpace, has_magnetic: bool) -> Self {
        let sets = if has_magnetic { &SETS[..] } else { &SETS[..1] };
        Self { k: half_space.k, table: Table::new(half_space, sets, half_space.extent(), |_| 1.0) }
    }
}

/// What is to be integrated: L, and K too if it is needed, for rows that test one kind of field.
#[derive(Clone, Copy)]
pub struct Integrand<'a> {
    pub potentials: &'a Potentials,
    pub row: CurrentKind,
    pub has_k: bool,
    /// The multiples of e^{−jkR}/R that are left out of P and of S.
    pub left_out: [Complex64; 2],
}

/// The vector that f is multiplied by, and the factor on q.
type Factors<T, S> = (Lanes3<T, S>, Lanes<T, S>);

/// The sums over pairs of points on a test and a source triangle. A part is the real or the imaginary part of L, or of K.
pub(super) struct Sums<'a, T: Real, S: Simd> {
    integrand: Integrand<'a>,
    /// At the present test point, by part and source corner.
    at_point: [[Factors<T, S>; 3]; 4],
    /// The entries by test corner, part and source corner.
    pub entries: [[[Lanes<T, S>; 3]; 4]; 3],
}

#[allow(clippy::needless_range_loop, reason = "constant bounds unroll into registers")]
impl<'a, T: Real, S: Simd> Sums<'a, T, S> {
    #[inline(always)]
    pub fn new(simd: S, integrand: Integrand<'a>) -> Self {
        let zero = Lanes::zero(simd);
        Self { integrand, at_point: [[(Lanes3::zero(simd), zero); 3]; 4], entries: [[[zero; 3]; 4]; 3] }
    }

    /// Adds a source point. `between` runs from it to the test point, and `u` has its three half RWG functions, of divergence 1.
    #[inline(always)]
    pub fn add_source(&mut self, simd: S, between: Lanes3<T, S>, weight: Lanes<T, S>, u: &[Lanes3<T, S>; 3]) {
        let Integrand { potentials: Potentials { k, table }, row, has_k, left_out } = self.integrand;
        let zero = Lanes::zero(simd);
        let [x, y, z] = between.0;
        let horizontal = (x * x).add_mul(y, y).max(Lanes::constant(simd, 1e-24));
        let square = horizontal.add_mul(z, z);
        let [over_rho, inverse] = [horizontal.rsqrt(), square.rsqrt()];
        let [cis] = Lanes::cis_turns([square * inverse * Lanes::constant(simd, -k / TAU)]);
        let g = [cis[0] * (inverse * weight), cis[1] * (inverse * weight)];
        let positions = table.positions([horizontal * over_rho, z.max(zero)]);

        let mut kernels = table.ratios(simd, row as usize, &positions);
        for kernel in 0..4 {
            if let Some(own) = left_out.get(kernel) {
                kernels[kernel] = [
                    kernels[kernel][0] - Lanes::constant(simd, own.re),
                    kernels[kernel][1] - Lanes::constant(simd, own.im),
                ];
            }
            kernels[kernel] = Lanes::add_complex_mul([zero; 2], kernels[kernel], g);
        }
        let k2 = Lanes::constant(simd, k * k);
        for part in 0..2 {
            let [p, s, v, cross] =
                [kernels[0][part] * k2, kernels[1][part], kernels[2][part] * k2, kernels[3][part] * k2];
            for j in 0..3 {
                let (field, potential) = &mut self.at_point[part][j];
                *field = field.add_mul(p, u[j]);
                field.0[2] = field.0[2].add_mul(v, u[j].0[2]) - cross;
                *potential = potential.add_mul(cross, u[j].0[2]) - s;
            }
        }
        if !has_k {
            return;
        }
        let mut kernels = table.ratios(simd, OF_K, &positions);
        for kernel in 0..4 {
            kernels[kernel] = Lanes::add_complex_mul([zero; 2], kernels[kernel], g);
        }
        let [x, y] = [x * over_rho, y * over_rho];
        for part in 0..2 {
            let [a_rho, a_z, b_rho, c_rho] =
                [kernels[0][part], kernels[1][part], kernels[2][part], kernels[3][part]];
            let gradient = Lanes3([a_rho * x, a_rho * y, a_z]);
            for j in 0..3 {
                let (field, potential) = &mut self.at_point[2 + part][j];
                *field = *field + gradient.cross(u[j]);
                if row == CurrentKind::Electric {
                    // ẑ·ρ̂ × u is the component of u along φ̂.
                    let around = (x * u[j].0[1]).sub_mul(y, u[j].0[0]);
                    field.0[2] = field.0[2].add_mul(b_rho, around);
                    *potential = potential.add_mul(c_rho, around);
                } else {
                    let around = c_rho.sub_mul(b_rho, u[j].0[2]);
                    field.0[0] = field.0[0].sub_mul(around, y);
                    field.0[1] = field.0[1].add_mul(around, x);
                }
            }
        }
    }

    /// Ends a test point, at which the three half RWG functions are `f`.
    #[inline(always)]
    pub fn end_test_point(&mut self, simd: S, f: &[[T; 3]; 3]) {
        for part in 0..if self.integrand.has_k { 4 } else { 2 } {
            for j in 0..3 {
                let (field, potential) = self.at_point[part][j];
                for i in 0..3 {
                    self.entries[i][part][j] =
                        Lanes3::splat(simd, f[i]).dot_onto(field, self.entries[i][part][j] + potential);
                }
                self.at_point[part][j] = (Lanes3::zero(simd), Lanes::zero(simd));
            }
        }
    }
}

/// Integrates the reflection between one test triangle and the images of many source triangles, by the regular rule.
///
/// It writes what the [kernel of L and K](crate::bem::kernels::coupled::Coupled) does, with only the parts of L unless K is needed.
pub struct Reflected<'a, T> {
    pub integrand: Integrand<'a>,
    /// The rule of the test triangle.
    pub rule: &'a Rule,
    pub test: &'a Triangle,
    pub source: &'a TriangleBatches<T>,
    pub out: &'a mut [T],
}

impl<T: Real> WithSimd for Reflected<'_, T> {
    type Output = ();

    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "constant bounds unroll into registers")]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { integrand, rule, test, source, out } = self;
        let [high, low] = split::<T>(test.centroid);
        let corners = test.offsets();
        let points: Vec<([T; 3], T, [[T; 3]; 3])> = rule
            .points(test)
            .map(|(x, weight)| (rounded(x), T::of(weight), corners.map(|a| rounded((x - a) / 2.0))))
            .collect();
        let (half, parts) = (Lanes::<T, S>::constant(simd, 0.5), if integrand.has_k { 4 } else { 2 });
        for (index, batch) in source.batches.iter().enumerate() {
            for lane in (0..batch.len).step_by(Lanes::<T, S>::N) {
                let offset = (Lanes3::splat(simd, high) - Lanes3::load(simd, &batch.centroid[0], lane))
                    + (Lanes3::splat(simd, low) - Lanes3::load(simd, &batch.centroid[1], lane));
                let mut sums = Sums::new(simd, integrand);
                for (x, x_weight, f) in &points {
                    let from = offset + Lanes3::splat(simd, *x);
                    for (y, &y_weight) in batch.points.iter().zip(&batch.weights) {
                        let y = Lanes3::load(simd, y, lane);
                        let mut u = [Lanes3::zero(simd); 3];
                        for j in 0..3 {
                            u[j] = u[j].add_mul(half, y - Lanes3::load(simd, &batch.corners[j], lane));
                        }
                        sums.add_source(simd, from - y, Lanes::splat(simd, *x_weight * y_weight), &u);
                    }
                    sums.end_test_point(simd, f);
                }
                for i in 0..3 {
                    for part in 0..parts {
                        for j in 0..3 {
                            sums.entries[i][part][j].store(
                                out,
                                ((i * parts + part) * 3 + j) * source.slots() + index * MAX_LANES + lane,
                            );
                        }
                    }
                }
            }
        }
    }
}
