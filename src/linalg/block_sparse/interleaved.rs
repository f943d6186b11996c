//! The SIMD kernel for the product of a small block with many vectors, in which a register holds one entry of several vectors.
//!
//! A complex row is two real rows, Re a and Im a, and an entry of the interleaved vectors is 2·width real values. So a·x =
//! (Re a)·x + j·(Im a)·x and aᵀ·u = (Re a)ᵀ·u + (Im a)ᵀ·(j·u) are real matrix products. They need no sums across lanes, and stay fast
//! for the short rows of low-rank factors.

use std::ops::Range;

use pulp::{Simd, WithSimd};

use super::block::SmallMatrix;
use crate::simd::{Lanes, MAX_LANES, Real};

/// The number of complex rows that are unpacked at a time, so that they stay in the cache for both products.
const ROWS: usize = 24;
/// The most values that the micro-kernels read or write at once: two registers.
const WIDEST: usize = 2 * MAX_LANES;

/// A thread's workspace for products with `width` interleaved vectors.
#[derive(Default)]
pub struct Interleaved<T> {
    width: usize,
    /// The entries of x at the block's columns. A register may run on into the next entry, whose lanes are then ignored.
    x: Vec<T>,
    /// For each row of the block, u and then j·u, each padded with zeros to [`Self::pitch`] values.
    by_rows: Vec<[T; 2]>,
    /// The result of the last transposed product.
    column_sums: Vec<T>,
    unpacked: Vec<T>,
}

impl<T: Real> Interleaved<T> {
    pub fn new(width: usize) -> Self {
        Self { width, ..Self::default() }
    }

    fn pitch(&self) -> usize {
        (2 * self.width).next_multiple_of(MAX_LANES)
    }

    /// Prepares the product of a block with the entries of x at its `columns`, and that of its transpose with `by_rows`. An empty
    /// `x` or `by_rows` skips that product. The first goes to `row_sums`.
    pub fn product<'a>(
        &'a mut self,
        block: &'a SmallMatrix<T>,
        (columns, x): (&[Range<usize>], &[[T; 2]]),
        by_rows: &[[T; 2]],
        row_sums: &'a mut [[T; 2]],
    ) -> impl WithSimd<Output = ()> {
        let (width, pitch) = (self.width, self.pitch());
        let padded_len = 2 * width * block.stride() + WIDEST;
        self.x.clear();
        if !x.is_empty() {
            for range in columns {
                self.x.extend_from_slice(x[range.start * width..range.end * width].as_flattened());
            }
            self.x.resize(padded_len, T::default());
        }
        self.by_rows.clear();
        if !by_rows.is_empty() {
            self.by_rows.resize(block.rows() * pitch, [T::default(); 2]);
            for (both, u) in self.by_rows.chunks_exact_mut(pitch).zip(by_rows.chunks_exact(width)) {
                let (plain, turned) = both.split_at_mut(pitch / 2);
                for ((plain, turned), &[re, im]) in plain.iter_mut().zip(turned).zip(u) {
                    *plain = [re, im];
                    *turned = [T::default() - im, re];
                }
            }
            self.column_sums.clear();
            self.column_sums.resize(padded_len, T::default());
        }
        self.unpacked.resize(self.unpacked.len().max(2 * ROWS * block.stride()), T::default());
        Product { workspace: self, block, row_sums }
    }

    /// Adds the last transposed product to the entries of y at `columns`.
    pub fn add_columns(&self, columns: &[Range<usize>], y: &mut [[T; 2]]) {
        let mut sums = &self.column_sums[..];
        for range in columns {
            let y = y[range.start * self.width..range.end * self.width].as_flattened_mut();
            y.iter_mut().zip(sums).for_each(|(y, &sum)| *y += sum);
            sums = &sums[y.len()..];
        }
    }
}

struct Product<'a, T> {
    workspace: &'a mut Interleaved<T>,
    block: &'a SmallMatrix<T>,
    row_sums: &'a mut [[T; 2]],
}

impl<T: Real> WithSimd for Product<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let lanes = Lanes::<T, S>::N;
        let values = 2 * self.workspace.width;
        for top in (0..self.block.rows()).step_by(ROWS) {
            let rows = top..self.block.rows().min(top + ROWS);
            self.block.unpack_rows(simd, rows.clone(), &mut self.workspace.unpacked);
            // Either shape keeps eight sums in registers, which hides the latency of a multiply-add.
            for first in (0..values).step_by(2 * lanes) {
                if values - first > lanes {
                    self.both::<S, 2, 4>(simd, rows.clone(), first);
                } else {
                    self.both::<S, 1, 8>(simd, rows.clone(), first);
                }
            }
        }
    }
}

#[allow(clippy::needless_range_loop, reason = "constant bounds unroll into registers")]
impl<T: Real> Product<'_, T> {
    /// Multiplies the unpacked `rows` by `V` registers of each entry, from its value `first` on.
    #[inline(always)]
    fn both<S: Simd, const V: usize, const R: usize>(&mut self, simd: S, rows: Range<usize>, first: usize) {
        if !self.workspace.x.is_empty() {
            self.forward::<S, V, R>(simd, rows.clone(), first);
        }
        if !self.workspace.by_rows.is_empty() {
            self.transposed::<S, V, R>(simd, rows, first);
        }
    }

    /// Computes the rows' sums, `R` real rows at a time.
    #[inline(always)]
    fn forward<S: Simd, const V: usize, const R: usize>(
        &mut self,
        simd: S,
        rows: Range<usize>,
        first: usize,
    ) {
        let lanes = Lanes::<T, S>::N;
        let stride = self.block.stride();
        let Interleaved { width, ref x, ref unpacked, .. } = *self.workspace;
        for top in (0..2 * rows.len()).step_by(R) {
            let mut a = [&unpacked[..stride]; R];
            for r in 0..R {
                a[r] = &unpacked[(top + r) * stride..][..stride];
            }
            let mut sums = [[Lanes::<T, S>::zero(simd); V]; R];
            for column in 0..stride {
                let entry = &x[2 * width * column + first..][..V * lanes];
                for r in 0..R {
                    for v in 0..V {
                        let factor = Lanes::splat(simd, a[r][column]);
                        sums[r][v] = sums[r][v].add_mul(factor, Lanes::load(simd, entry, v * lanes));
                    }
                }
            }
            let mut parts = [[T::default(); WIDEST]; R];
            for r in 0..R {
                for v in 0..V {
                    sums[r][v].store(&mut parts[r], v * lanes);
                }
            }
            for (row, [of_re, of_im]) in (rows.start + top / 2..rows.end).zip(parts.as_chunks::<2>().0) {
                let terms = of_re[..V * lanes].as_chunks::<2>().0.iter().zip(of_im.as_chunks::<2>().0);
                let out = &mut self.row_sums[row * width + first / 2..(row + 1) * width];
                for (out, (of_re, of_im)) in out.iter_mut().zip(terms) {
                    *out = [of_re[0] - of_im[1], of_re[1] + of_im[0]];
                }
            }
        }
    }

    /// Adds the rows' terms to the columns' sums, `R` columns at a time. A register that runs on into the next column adds zeros to it.
    #[inline(always)]
    fn transposed<S: Simd, const V: usize, const R: usize>(
        &mut self,
        simd: S,
        rows: Range<usize>,
        first: usize,
    ) {
        let lanes = Lanes::<T, S>::N;
        let stride = self.block.stride();
        let pitch = self.workspace.pitch();
        let Interleaved { width, ref by_rows, ref unpacked, ref mut column_sums, .. } = *self.workspace;
        let u = by_rows[rows.start * pitch..rows.end * pitch].as_flattened();
        for left in (0..stride).step_by(R) {
            let mut sums = [[Lanes::<T, S>::zero(simd); V]; R];
            for row in 0..2 * rows.len() {
                let a = &unpacked[row * stride + left..][..R];
                let u = &u[row * pitch + first..][..V * lanes];
                for c in 0..R {
                    for v in 0..V {
                        sums[c][v] =
                            sums[c][v].add_mul(Lanes::splat(simd, a[c]), Lanes::load(simd, u, v * lanes));
                    }
                }
            }
            for c in 0..R {
                for v in 0..V {
                    let at = 2 * width * (left + c) + first + v * lanes;
                    (Lanes::load(simd, column_sums, at) + sums[c][v]).store(column_sums, at);
                }
            }
        }
    }
}
