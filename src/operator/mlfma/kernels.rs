//! The SIMD loops of the far interactions, all in single precision.

use pulp::{Arch, Simd, WithSimd};

use crate::simd::{ComplexRow, Lanes, Lanes3, MAX_LANES};

type Reg<S> = Lanes<f32, S>;

/// A row-major matrix and its row stride.
#[derive(Clone, Copy)]
pub struct Rows<'a>(pub &'a [f32], pub usize);

/// Computes the matrix product out = a·b, where `size` is [m, k, n], `a` is m × k, and `out` has the row stride n.
///
/// `b` and `out` need [`MAX_LANES`] values of padding at their ends. These matrices are too small and too many to repay
/// the set-up cost of a library GEMM.
pub fn gemm(arch: Arch, out: &mut [f32], a: Rows<'_>, b: Rows<'_>, size: [usize; 3]) {
    arch.dispatch(Gemm { out, a, b, size });
}

struct Gemm<'a> {
    out: &'a mut [f32],
    a: Rows<'a>,
    b: Rows<'a>,
    size: [usize; 3],
}

impl WithSimd for Gemm<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        // A row's last register spills into the next row, so the columns go from right to left and the rows from top to
        // bottom: the entries that are clobbered get their true values afterwards.
        let mut left = self.size[2].div_ceil(Reg::<S>::N);
        while left >= 2 {
            left -= 2;
            self.columns::<S, 2>(simd, left * Reg::<S>::N);
        }
        if left == 1 {
            self.columns::<S, 1>(simd, 0);
        }
    }
}

impl Gemm<'_> {
    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "constant bounds unroll into registers")]
    fn columns<S: Simd, const V: usize>(&mut self, simd: S, first: usize) {
        const R: usize = 6;
        let [m, depth, n] = self.size;
        let lanes = Reg::<S>::N;
        let Rows(b, stride) = self.b;
        for top in (0..m).step_by(R) {
            let mut rows = [self.a.0; R];
            for r in 0..R {
                rows[r] = &self.a.0[(top + r).min(m - 1) * self.a.1..][..depth];
            }
            let mut sums = [[Reg::zero(simd); V]; R];
            for k in 0..depth {
                let row = &b[k * stride + first..k * stride + first + V * lanes];
                for r in 0..R {
                    for v in 0..V {
                        sums[r][v] =
                            sums[r][v].add_mul(Reg::splat(simd, rows[r][k]), Reg::load(simd, row, v * lanes));
                    }
                }
            }
            for r in 0..R {
                if top + r < m {
                    for v in 0..V {
                        sums[r][v].store(self.out, (top + r) * n + first + v * lanes);
                    }
                }
            }
        }
    }
}

/// Computes out = (a + b, a − b), where a and b are the two halves of `plane`.
pub fn butterfly(arch: Arch, plane: &[f32], out: &mut [f32]) {
    arch.dispatch(Butterfly { plane, out });
}

struct Butterfly<'a> {
    plane: &'a [f32],
    out: &'a mut [f32],
}

impl WithSimd for Butterfly<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let half = self.plane.len() / 2;
        for at in (0..half).step_by(Reg::<S>::N) {
            let a = Reg::load(simd, self.plane, at);
            let b = Reg::load(simd, self.plane, half + at);
            (a + b).store(self.out, at);
            (a - b).store(self.out, half + at);
        }
    }
}

/// A kernel that tabulates phases. For each vector u in `rows`, it writes two rows of `out`: cos(2π·u·v) over the
/// vectors v in `columns`, and then sin(2π·u·v). Each row is as long as the padded columns.
pub struct Phases<'a> {
    pub rows: &'a [[f32; 3]],
    pub columns: &'a [[[f32; MAX_LANES]; 3]],
    pub out: &'a mut [f32],
}

impl WithSimd for Phases<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        const AT_ONCE: usize = 4;
        let width = self.columns.len() * MAX_LANES;
        for first in (0..self.rows.len()).step_by(AT_ONCE) {
            let row = |i: usize| (first + i).min(self.rows.len() - 1);
            let rows = [row(0), row(1), row(2), row(3)];
            for at in (0..width).step_by(Reg::<S>::N) {
                let v = Lanes3::load(simd, &self.columns[at / MAX_LANES], at % MAX_LANES);
                let mut turns = [Reg::zero(simd); AT_ONCE];
                for i in 0..AT_ONCE {
                    turns[i] = v.dot(Lanes3::splat(simd, self.rows[rows[i]]));
                }
                let cis = Reg::cis_turns(turns);
                for i in 0..AT_ONCE {
                    cis[i][0].store(self.out, 2 * rows[i] * width + at);
                    cis[i][1].store(self.out, (2 * rows[i] + 1) * width + at);
                }
            }
        }
    }
}

/// The kernel of [`Phases`] in a lossy medium, where the angle is 2π·u·v times the complex number `unit_k`. It writes the real parts of
/// the cosines and sines to the first of `out`, and their imaginary parts to the second.
pub struct LossyPhases<'a> {
    pub rows: &'a [[f32; 3]],
    pub columns: &'a [[[f32; MAX_LANES]; 3]],
    pub unit_k: [f32; 2],
    pub out: [&'a mut [f32]; 2],
}

impl WithSimd for LossyPhases<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let width = self.columns.len() * MAX_LANES;
        let [re, im] = self.out;
        let to_turns = Reg::splat(simd, self.unit_k[0]);
        let to_nepers = Reg::splat(simd, self.unit_k[1] * std::f32::consts::TAU);
        let half = Reg::constant(simd, 0.5);
        for (index, &row) in self.rows.iter().enumerate() {
            let u = Lanes3::splat(simd, row);
            for at in (0..width).step_by(Reg::<S>::N) {
                let length = u.dot(Lanes3::load(simd, &self.columns[at / MAX_LANES], at % MAX_LANES));
                let [[cos, sin]] = Reg::cis_turns([length * to_turns]);
                let growing = (length * to_nepers).decay() * half;
                let falling = half * half / growing;
                let (cosh, sinh) = (growing + falling, growing - falling);
                // cos(a + jb) = cos a·cosh b − j·sin a·sinh b, and sin(a + jb) = sin a·cosh b + j·cos a·sinh b.
                (cos * cosh).store(re, 2 * index * width + at);
                (sin * cosh).store(re, (2 * index + 1) * width + at);
                (sin * (falling - growing)).store(im, 2 * index * width + at);
                (cos * sinh).store(im, (2 * index + 1) * width + at);
            }
        }
    }
}

/// Computes the elementwise complex product out = a·b, or out += a·b if `ADD` is set. Each argument is a real plane
/// followed by an imaginary plane.
pub fn multiply_planes<const ADD: bool>(arch: Arch, out: &mut [f32], a: &[f32], b: &[f32]) {
    arch.dispatch(PlaneProduct::<ADD> { out, a, b });
}

struct PlaneProduct<'a, const ADD: bool> {
    out: &'a mut [f32],
    a: &'a [f32],
    b: &'a [f32],
}

impl<const ADD: bool> WithSimd for PlaneProduct<'_, ADD> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { out, a, b } = self;
        let plane = out.len() / 2;
        for re in (0..plane).step_by(Reg::<S>::N) {
            let im = plane + re;
            let sum = Reg::add_complex_mul(
                if ADD { [Reg::load(simd, out, re), Reg::load(simd, out, im)] } else { [Reg::zero(simd); 2] },
                [Reg::load(simd, a, re), Reg::load(simd, a, im)],
                [Reg::load(simd, b, re), Reg::load(simd, b, im)],
            );
            sum[0].store(out, re);
            sum[1].store(out, im);
        }
    }
}

/// The values of a complex function on a batch of [`MAX_LANES`] directions: the real parts and then the imaginary parts.
pub type Batch = ComplexRow<f32>;

/// A kernel that sums translation operator × outgoing pattern over one box's interaction list. It does one batch of
/// directions, for all components and vectors.
pub struct Translate<'a> {
    /// The interaction list. Each entry gives the start of a source's pattern in `patterns`, in units of `stride`, and
    /// the index of its operator in `translations`.
    pub sources: &'a [[u32; 2]],
    pub translations: &'a [Batch],
    pub patterns: &'a [Batch],
    pub stride: usize,
    /// The planes of the box's incoming pattern, each `plane` long. The sums are written at position `at` of each.
    pub out: &'a mut [f32],
    pub plane: usize,
    pub at: usize,
}

impl Translate<'_> {
    /// Translates `C` components, starting at `first`, with their sums kept in registers.
    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "constant bounds unroll into registers")]
    fn components<S: Simd, const C: usize>(&mut self, simd: S, first: usize) {
        for lane in (0..MAX_LANES).step_by(Reg::<S>::N) {
            let mut sums = [[Reg::zero(simd); 2]; C];
            for &[source, translation] in self.sources {
                let [re, im] = &self.translations[translation as usize];
                let factor = [Reg::load(simd, re, lane), Reg::load(simd, im, lane)];
                let pattern = &self.patterns[source as usize * self.stride + first..][..C];
                for c in 0..C {
                    let value =
                        [Reg::load(simd, &pattern[c][0], lane), Reg::load(simd, &pattern[c][1], lane)];
                    sums[c] = Reg::add_complex_mul(sums[c], factor, value);
                }
            }
            for c in 0..C {
                sums[c][0].store(self.out, 2 * (first + c) * self.plane + self.at + lane);
                sums[c][1].store(self.out, (2 * (first + c) + 1) * self.plane + self.at + lane);
            }
        }
    }
}

impl WithSimd for Translate<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let count = self.out.len() / (2 * self.plane);
        for first in (0..count - count % 4).step_by(4) {
            self.components::<S, 4>(simd, first);
        }
        if !count.is_multiple_of(4) {
            self.components::<S, 2>(simd, count - 2);
        }
    }
}
