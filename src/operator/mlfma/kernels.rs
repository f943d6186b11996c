//! The SIMD loops of the far interactions, all in single precision.

use pulp::{Arch, Simd, WithSimd};

use crate::simd::{Lanes, Lanes3, MAX_LANES, vectorized};

type Reg<S> = Lanes<f32, S>;

/// A matrix by rows, with the distance from one row to the next.
#[derive(Clone, Copy)]
pub struct Rows<'a>(pub &'a [f32], pub usize);

/// out = a·b for the sizes [m, k, n], with `out`'s rows n apart. `b` and `out` need [`MAX_LANES`] values
/// of room at their ends. These matrices are too small and too many for a library's set-up.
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
        // A row's last register spills into the next row, so the columns go from right to left and the
        // rows from top to bottom: what is spilt on is written afterwards.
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

/// out = (a + b, a − b) for the halves (a, b) of `plane`.
pub fn butterfly(arch: Arch, plane: &[f32], out: &mut [f32]) {
    let (a, b) = plane.split_at(plane.len() / 2);
    let (sum, difference) = out.split_at_mut(a.len());
    vectorized(
        arch,
        #[inline(always)]
        || {
            let chunks = a.as_chunks::<MAX_LANES>().0.iter().zip(b.as_chunks::<MAX_LANES>().0);
            let outputs =
                sum.as_chunks_mut::<MAX_LANES>().0.iter_mut().zip(difference.as_chunks_mut::<MAX_LANES>().0);
            for ((&a, &b), (sum, difference)) in chunks.zip(outputs) {
                for i in 0..MAX_LANES {
                    (sum[i], difference[i]) = (a[i] + b[i], a[i] - b[i]);
                }
            }
        },
    );
}

/// For each row vector u, the cosines of 2π·u·v over the column vectors v, and then the sines: rows of
/// `out`, each as long as the padded columns.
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

/// out += Σ factor·pattern over the terms, on the places `span` of each plane. A factor is a real and
/// an imaginary plane, and `out` and the patterns are several such pairs.
pub struct AddProducts<'a> {
    pub out: &'a mut [f32],
    pub terms: &'a [[&'a [f32]; 2]],
    pub plane: usize,
    pub span: std::ops::Range<usize>,
}

impl WithSimd for AddProducts<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let (pairs, rest) = self.terms.as_chunks::<2>();
        for pair in pairs {
            self.add(simd, pair);
        }
        if let [last] = rest {
            self.add(simd, &[*last]);
        }
    }
}

impl AddProducts<'_> {
    #[inline(always)]
    fn add<S: Simd, const N: usize>(&mut self, simd: S, terms: &[[&[f32]; 2]; N]) {
        let plane = self.plane;
        let first = self.span.start;
        let len = self.span.len();
        let lanes = Reg::<S>::N;
        for (index, out) in self.out.chunks_exact_mut(2 * plane).enumerate() {
            let (re, im) = out.split_at_mut(plane);
            let re = &mut re[first..][..len];
            let im = &mut im[first..][..len];
            let mut inputs = [[&[][..]; 4]; N];
            for (input, [factor, pattern]) in inputs.iter_mut().zip(terms) {
                let pattern = &pattern[2 * index * plane..];
                *input = [
                    &factor[first..][..len],
                    &factor[plane + first..][..len],
                    &pattern[first..][..len],
                    &pattern[plane + first..][..len],
                ];
            }
            let mut at = 0;
            while at < len && len - at >= lanes {
                let mut sum = [Reg::load(simd, re, at), Reg::load(simd, im, at)];
                for [a, b, c, d] in inputs {
                    sum = Reg::add_complex_mul(
                        sum,
                        [Reg::load(simd, a, at), Reg::load(simd, b, at)],
                        [Reg::load(simd, c, at), Reg::load(simd, d, at)],
                    );
                }
                sum[0].store(re, at);
                sum[1].store(im, at);
                at += lanes;
            }
        }
    }
}
