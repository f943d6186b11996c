//! Panels: a tile's height of a few complex columns, and the two products that all low-rank algebra is made of.

use std::cell::Cell;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicU64, Ordering};

use pulp::{Arch, Simd, WithSimd};

use super::tile::{Column, TILE};
use crate::simd::{Lanes, Real, vectorized};

/// Columns of the left factor that are multiplied at a time, so that they stay in the first cache.
const DEPTH: usize = 16;

thread_local! {
    /// The real operations of this thread's products.
    static FLOPS: Cell<u64> = const { Cell::new(0) };
}

/// Adds to this thread's operations.
pub fn count(flops: usize) {
    FLOPS.set(FLOPS.get() + flops as u64);
}

/// Runs `work`, which must stay on this thread, and adds its operations to the `total`.
pub fn counted<R>(total: &AtomicU64, work: impl FnOnce() -> R) -> R {
    let before = FLOPS.get();
    let result = work();
    total.fetch_add(FLOPS.get() - before, Ordering::Relaxed);
    result
}

/// Columns that start on a cache line.
pub struct Panel<T> {
    values: Vec<T>,
    start: usize,
    width: usize,
}

impl<T: Real> Panel<T> {
    pub fn zeros(width: usize) -> Self {
        let values = vec![T::of(0.0); 2 * TILE * width + 64 / size_of::<T>()];
        Self { start: values.as_ptr().align_offset(64), values, width }
    }

    pub fn of(columns: &[Column<T>]) -> Self {
        let mut panel = Self::zeros(columns.len());
        panel.copy_from_slice(columns);
        panel
    }

    /// Sets the width, and keeps the room for more. Columns that it gains hold anything.
    pub fn set_width(&mut self, width: usize) {
        if self.start + 2 * TILE * width > self.values.len() {
            let mut wider = Self::zeros(width.max(2 * self.width));
            wider[..self.width].copy_from_slice(self);
            *self = wider;
        }
        self.width = width;
    }

    /// Appends columns of zeros, and returns them.
    pub fn grow(&mut self, more: usize) -> &mut [Column<T>] {
        let old = self.width;
        self.set_width(old + more);
        self[old..].fill([[T::of(0.0); TILE]; 2]);
        &mut self[old..]
    }

    pub fn push(&mut self, column: &Column<T>) {
        self.set_width(self.width + 1);
        let last = self.width - 1;
        self[last] = *column;
    }
}

impl<T: Real> Default for Panel<T> {
    fn default() -> Self {
        Self::zeros(0)
    }
}

impl<T> Deref for Panel<T> {
    type Target = [Column<T>];
    fn deref(&self) -> &[Column<T>] {
        &self.values[self.start..].as_chunks::<TILE>().0.as_chunks::<2>().0[..self.width]
    }
}

impl<T> DerefMut for Panel<T> {
    fn deref_mut(&mut self) -> &mut [Column<T>] {
        &mut self.values[self.start..].as_chunks_mut::<TILE>().0.as_chunks_mut::<2>().0[..self.width]
    }
}

/// The coefficients that combine a panel's columns: a small matrix by columns, each entry [real, imaginary].
pub struct Coefficients<T> {
    pub rows: usize,
    pub entries: Vec<[T; 2]>,
}

impl<T: Real> Coefficients<T> {
    pub fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> [T; 2]) -> Self {
        let mut entries = Vec::with_capacity(rows * columns);
        (0..columns).for_each(|j| entries.extend((0..rows).map(|i| entry(i, j))));
        Self { rows, entries }
    }

    pub fn at(&self, row: usize, column: usize) -> [T; 2] {
        self.entries[column * self.rows + row]
    }

    pub fn negated(mut self) -> Self {
        self.entries.as_flattened_mut().iter_mut().for_each(|part| *part = T::of(0.0) - *part);
        self
    }

    /// Adds a matrix of a tile's height to these columns.
    pub fn add_to(&self, columns: &mut [Column<T>]) {
        for ([re, im], entries) in columns.iter_mut().zip(self.entries.as_chunks::<TILE>().0) {
            for row in 0..TILE {
                re[row] += entries[row][0];
                im[row] += entries[row][1];
            }
        }
    }
}

/// c += a·b.
pub fn add_product<T: Real>(c: &mut [Column<T>], a: &[Column<T>], b: &Coefficients<T>) {
    Arch::new().dispatch(AddProduct { c, a, b });
}

/// c += a·b, where a has a tile's width.
pub fn add_tile_product<T: Real>(c: &mut [Column<T>], a: &[Column<T>], b: &[Column<T>]) {
    Arch::new().dispatch(AddProduct { c, a, b });
}

/// The same, of b's real part alone.
pub fn add_real_product<T: Real>(c: &mut [Column<T>], a: &[Column<T>], b: &[Column<T>]) {
    Arch::new().dispatch(AddProduct { c, a, b: RealPart(b) });
}

/// aᵀ·b.
pub fn transposed_product<T: Real>(a: &[Column<T>], b: &[Column<T>]) -> Coefficients<T> {
    Arch::new().dispatch(InnerProducts { a, b, conjugate: false })
}

/// aᴴ·b.
pub fn adjoint_product<T: Real>(a: &[Column<T>], b: &[Column<T>]) -> Coefficients<T> {
    Arch::new().dispatch(InnerProducts { a, b, conjugate: true })
}

/// ‖column‖².
pub fn norm_squared<T: Real>(column: &Column<T>) -> f64 {
    let column = std::slice::from_ref(column);
    adjoint_product(column, column).entries[0][0].into()
}

/// Multiplies each row by its factor.
pub fn scale_rows<T: Real>(columns: &mut [Column<T>], factors: &[T; TILE]) {
    vectorized(
        Arch::new(),
        #[inline(always)]
        || {
            for part in columns.as_flattened_mut() {
                for row in 0..TILE {
                    part[row] = part[row] * factors[row];
                }
            }
        },
    );
}

pub fn negate<T: Real>(columns: &mut [Column<T>]) {
    scale_rows(columns, &[T::of(-1.0); TILE]);
}

pub fn conjugate<T: Real>(columns: &mut [Column<T>]) {
    columns.iter_mut().flat_map(|[_, im]| im).for_each(|im| *im = T::of(0.0) - *im);
}

/// The right factor of a product.
trait Factor<T>: Copy {
    const IS_REAL: bool = false;

    fn shape(self) -> [usize; 2];

    /// Copies a column's entries from the `first` row on, into place `n` of each row of `packed`.
    fn pack<const N: usize>(self, first: usize, column: usize, n: usize, packed: &mut [[[T; 2]; N]]);
}

impl<T: Real> Factor<T> for &Coefficients<T> {
    fn shape(self) -> [usize; 2] {
        [self.rows, self.entries.len() / self.rows]
    }

    #[inline(always)]
    fn pack<const N: usize>(self, first: usize, column: usize, n: usize, packed: &mut [[[T; 2]; N]]) {
        packed
            .iter_mut()
            .zip(&self.entries[column * self.rows + first..])
            .for_each(|(row, &entry)| row[n] = entry);
    }
}

impl<T: Real> Factor<T> for &[Column<T>] {
    fn shape(self) -> [usize; 2] {
        [TILE, self.len()]
    }

    #[inline(always)]
    fn pack<const N: usize>(self, first: usize, column: usize, n: usize, packed: &mut [[[T; 2]; N]]) {
        let [re, im] = &self[column];
        packed
            .iter_mut()
            .zip(re[first..].iter().zip(&im[first..]))
            .for_each(|(row, (&re, &im))| row[n] = [re, im]);
    }
}

#[derive(Clone, Copy)]
struct RealPart<'a, T>(&'a [Column<T>]);

impl<T: Real> Factor<T> for RealPart<'_, T> {
    const IS_REAL: bool = true;

    fn shape(self) -> [usize; 2] {
        self.0.shape()
    }

    #[inline(always)]
    fn pack<const N: usize>(self, first: usize, column: usize, n: usize, packed: &mut [[[T; 2]; N]]) {
        self.0.pack(first, column, n, packed);
    }
}

struct AddProduct<'a, T, B> {
    c: &'a mut [Column<T>],
    a: &'a [Column<T>],
    b: B,
}

impl<T: Real, B: Factor<T>> WithSimd for AddProduct<'_, T, B> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { c, a, b } = self;
        assert!(a.is_empty() || b.shape() == [a.len(), c.len()]);
        count(c.len() * a.len() * TILE * if B::IS_REAL { 4 } else { 8 });
        // Steps of equal depth, since a shallow one would mostly load and store c.
        let depth = a.len().div_ceil(a.len().div_ceil(DEPTH).max(1)).max(1);
        for (step, a) in a.chunks(depth).enumerate() {
            let mut first = 0;
            while first < c.len() {
                let c = &mut c[first..];
                let corner = [step * depth, first];
                first += match (c.len(), S::REGISTER_COUNT >= 32) {
                    (6 | 9.., true) => combine::<T, S, B, 2, 6>(simd, c, a, b, corner),
                    (4.., true) => combine::<T, S, B, 2, 4>(simd, c, a, b, corner),
                    (3, true) => combine::<T, S, B, 4, 3>(simd, c, a, b, corner),
                    (4.., false) => combine::<T, S, B, 1, 4>(simd, c, a, b, corner),
                    (2.., _) => combine::<T, S, B, 2, 2>(simd, c, a, b, corner),
                    _ => combine::<T, S, B, 4, 1>(simd, c, a, b, corner),
                };
            }
        }
    }
}

/// Adds to `N` columns, `R` registers of rows at a time, and returns `N`. Their factors start at this `corner` of b.
#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "constant bounds unroll into registers")]
fn combine<T: Real, S: Simd, B: Factor<T>, const R: usize, const N: usize>(
    simd: S,
    c: &mut [Column<T>],
    a: &[Column<T>],
    b: B,
    corner: [usize; 2],
) -> usize {
    let lanes = Lanes::<T, S>::N;
    let zero = Lanes::<T, S>::zero(simd);
    let c = &mut c[..N];
    let mut packed = [[[T::of(0.0); 2]; N]; DEPTH];
    for n in 0..N {
        b.pack(corner[0], corner[1] + n, n, &mut packed[..a.len()]);
    }
    for step in 0..TILE / (R * lanes) {
        let top = step * R * lanes;
        let mut sums = [[[zero; 2]; R]; N];
        for n in 0..N {
            for r in 0..R {
                sums[n][r] = [
                    Lanes::load(simd, &c[n][0], top + r * lanes),
                    Lanes::load(simd, &c[n][1], top + r * lanes),
                ];
            }
        }
        for ([re, im], factors) in a.iter().zip(&packed) {
            let mut entries = [[zero; 2]; R];
            for r in 0..R {
                entries[r] = [Lanes::load(simd, re, top + r * lanes), Lanes::load(simd, im, top + r * lanes)];
            }
            for n in 0..N {
                let factor = [Lanes::splat(simd, factors[n][0]), Lanes::splat(simd, factors[n][1])];
                for r in 0..R {
                    sums[n][r] = if B::IS_REAL {
                        [
                            sums[n][r][0].add_mul(entries[r][0], factor[0]),
                            sums[n][r][1].add_mul(entries[r][1], factor[0]),
                        ]
                    } else {
                        Lanes::add_complex_mul(sums[n][r], entries[r], factor)
                    };
                }
            }
        }
        for n in 0..N {
            for r in 0..R {
                sums[n][r][0].store(&mut c[n][0], top + r * lanes);
                sums[n][r][1].store(&mut c[n][1], top + r * lanes);
            }
        }
    }
    N
}

struct InnerProducts<'a, T> {
    a: &'a [Column<T>],
    b: &'a [Column<T>],
    conjugate: bool,
}

impl<T: Real> WithSimd for InnerProducts<'_, T> {
    type Output = Coefficients<T>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Coefficients<T> {
        let rows = self.a.len();
        count(rows * self.b.len() * TILE * 8);
        let mut result = Coefficients { rows, entries: vec![[T::of(0.0); 2]; rows * self.b.len()] };
        let sign = Lanes::constant(simd, if self.conjugate { -1.0 } else { 1.0 });
        for (step, b) in self.b.chunks(DEPTH / 4 * 3).enumerate() {
            let mut i = 0;
            while i < rows {
                let a = &self.a[i..];
                let height = match a.len() {
                    3.. if S::REGISTER_COUNT >= 32 => 3,
                    2.. => 2,
                    _ => 1,
                };
                let mut j = 0;
                while j < b.len() {
                    let (b, out) = (&b[j..], &mut result.entries[(step * (DEPTH / 4 * 3) + j) * rows + i..]);
                    j += match (height, b.len()) {
                        (3, 4..) => dots::<T, S, 3, 4>(simd, sign, a, b, out, rows),
                        (3, 2..) => dots::<T, S, 3, 2>(simd, sign, a, b, out, rows),
                        (3, _) => dots::<T, S, 3, 1>(simd, sign, a, b, out, rows),
                        (2, 2..) => dots::<T, S, 2, 2>(simd, sign, a, b, out, rows),
                        (2, _) => dots::<T, S, 2, 1>(simd, sign, a, b, out, rows),
                        (_, 4..) => dots::<T, S, 1, 4>(simd, sign, a, b, out, rows),
                        _ => dots::<T, S, 1, 1>(simd, sign, a, b, out, rows),
                    };
                }
                i += height;
            }
        }
        result
    }
}

/// The products of `P` columns of a, with their imaginary parts times `sign`, and `N` of b. Returns `N`.
#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "constant bounds unroll into registers")]
fn dots<T: Real, S: Simd, const P: usize, const N: usize>(
    simd: S,
    sign: Lanes<T, S>,
    a: &[Column<T>],
    b: &[Column<T>],
    out: &mut [[T; 2]],
    stride: usize,
) -> usize {
    let lanes = Lanes::<T, S>::N;
    let (a, b) = (&a[..P], &b[..N]);
    let mut sums = [[[Lanes::<T, S>::zero(simd); 2]; P]; N];
    for step in 0..TILE / lanes {
        let row = step * lanes;
        for p in 0..P {
            let left = [Lanes::load(simd, &a[p][0], row), Lanes::load(simd, &a[p][1], row) * sign];
            for n in 0..N {
                let right = [Lanes::load(simd, &b[n][0], row), Lanes::load(simd, &b[n][1], row)];
                sums[n][p] = Lanes::add_complex_mul(sums[n][p], left, right);
            }
        }
    }
    for n in 0..N {
        for p in 0..P {
            out[n * stride + p] = [sums[n][p][0].sum(), sums[n][p][1].sum()];
        }
    }
    N
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;
    use crate::testing::{distance, random_vector};

    fn panel<T: Real>(values: &[Complex64]) -> Panel<T> {
        let mut panel = Panel::zeros(values.len() / TILE);
        for (at, value) in values.iter().enumerate() {
            panel[at / TILE][0][at % TILE] = T::of(value.re);
            panel[at / TILE][1][at % TILE] = T::of(value.im);
        }
        panel
    }

    fn widened<T: Real>(small: &Coefficients<T>) -> Vec<Complex64> {
        small.entries.iter().map(|&[re, im]| Complex64::new(re.into(), im.into())).collect()
    }

    fn check<T: Real>(k: usize, n: usize, bound: f64) {
        let [a, b, factors] = [(TILE * k, 1), (TILE * n, 2), (k * n, 3)]
            .map(|(len, seed)| random_vector::<Complex64>(len, seed));
        let small =
            Coefficients::from_fn(k, n, |i, j| [T::of(factors[j * k + i].re), T::of(factors[j * k + i].im)]);
        let sum = |at: usize| {
            b[at] + (0..k).map(|l| a[l * TILE + at % TILE] * factors[at / TILE * k + l]).sum::<Complex64>()
        };
        for arch in crate::simd::levels() {
            let mut c = panel::<T>(&b);
            arch.dispatch(AddProduct { c: &mut c, a: &panel(&a), b: &small });
            assert!(
                distance(
                    &widened(&Coefficients::from_fn(TILE, n, |i, j| [c[j][0][i], c[j][1][i]])),
                    &(0..TILE * n).map(sum).collect::<Vec<_>>()
                ) < bound
            );
            for conjugate in [false, true] {
                let left = |at: usize| if conjugate { a[at].conj() } else { a[at] };
                let dot =
                    |at: usize| (0..TILE).map(|row| left(at % k * TILE + row) * b[at / k * TILE + row]).sum();
                let ours = arch.dispatch(InnerProducts::<T> { a: &panel(&a), b: &panel(&b), conjugate });
                assert!(
                    distance(&widened(&ours), &(0..k * n).map(dot).collect::<Vec<_>>()) < bound,
                    "{arch:?}, {k} × {n}"
                );
            }
        }
    }

    #[test]
    fn products_equal_plain_loops_at_every_remainder() {
        for (k, n) in [(1, 1), (1, 5), (2, 3), (3, 7), (5, 11), (17, 2), (37, 28)] {
            check::<f32>(k, n, 2e-6);
            check::<f64>(k, n, 1e-14);
        }
    }
}
