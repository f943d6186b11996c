//! The product of a tile with many vectors, which is bound by arithmetic.
//!
//! A register holds one row of several vectors and the tile's entries are broadcast, so S and Sᵀ run the
//! same loop with no transposition. A complex product takes three real ones, not four:
//! with p = a·x, q = b·y and r = (a + b)(x + y), (a + jb)(x + jy) = (p − q) + j(r − p − q).

use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

use super::tiled::{Column, Kernel, Sides, TILE};
use crate::simd::{Lanes, Real};

/// Columns of a tile that are copied into cache at a time.
const STRIP: usize = 64;
/// The copy's column length. The excess keeps a row's entries out of one cache set.
const STRIDE: usize = TILE + 16;
/// The most registers across one row of the vectors.
const GROUP: usize = 3;

/// The vectors by block, by each of the three real factors, then by row.
pub struct Wide<T> {
    arch: Arch,
    /// The vector count, padded to whole cache lines.
    width: usize,
    x: Vec<T>,
}

impl<T: Real> Wide<T> {
    const LINE: usize = 64 / size_of::<T>();

    /// Whether this many vectors outweigh the padding.
    pub fn pays_for(vectors: usize) -> bool {
        8 * vectors >= 5 * Self::LINE + 8
    }

    pub fn pack(arch: Arch, x: &[&[Complex64]], imaginary_sign: f64) -> Self {
        let (n, width) = (x[0].len(), x.len().next_multiple_of(Self::LINE));
        let plane = TILE * width;
        let mut packed = vec![T::of(0.0); n.div_ceil(TILE) * 3 * plane + Self::LINE];
        aligned_mut(&mut packed).par_chunks_exact_mut(3 * plane).enumerate().for_each(|(block, packed)| {
            for (vector, values) in x.iter().enumerate() {
                for (row, value) in values[block * TILE..].iter().take(TILE).enumerate() {
                    let (re, im) = (value.re, imaginary_sign * value.im);
                    for (factor, value) in [re, im, re + im].into_iter().enumerate() {
                        packed[factor * plane + row * width + vector] = T::of(value);
                    }
                }
            }
        });
        Self { arch, width, x: packed }
    }
}

/// The part of a slice from its first cache line on.
fn aligned_mut<T>(values: &mut [T]) -> &mut [T] {
    let skip = values.as_ptr().align_offset(64);
    &mut values[skip..]
}

impl<T: Real> Kernel<T> for Wide<T> {
    type Scratch = Vec<T>;

    fn block_len(&self) -> usize {
        2 * TILE * self.width
    }

    fn position(&self, vector: usize, row: usize) -> [usize; 2] {
        let at = (row / TILE * 2 * TILE + row % TILE) * self.width + vector;
        [at, at + TILE * self.width]
    }

    fn accumulate(
        &self,
        scratch: &mut Vec<T>,
        tile: &[Column<T>],
        [i, j]: [usize; 2],
        sides: Sides,
        sum: &mut [f64],
    ) {
        let plane = TILE * self.width;
        scratch.resize(6 * plane + STRIP * STRIDE + Self::LINE, T::of(0.0));
        let (y, strip) = aligned_mut(scratch).split_at_mut(6 * plane);
        y.fill(T::of(0.0));
        let (yi, yj) = y.split_at_mut(3 * plane);
        let x = &self.x[self.x.as_ptr().align_offset(64)..];
        let (xi, xj) = (&x[3 * i * plane..], &x[3 * j * plane..]);
        self.arch.dispatch(Tile {
            tile,
            width: self.width,
            sides,
            strip: strip.as_chunks_mut().0,
            xi,
            xj,
            yi,
            yj,
        });
        for (block, y, unused) in [(i, yi, Sides::Transposed), (j, yj, Sides::Plain)] {
            if sides != unused {
                let (re, im) = sum[2 * block * plane..][..2 * plane].split_at_mut(plane);
                self.arch.dispatch(
                    #[inline(always)]
                    || combine(re, im, y),
                );
            }
        }
    }
}

#[inline(always)]
fn combine<T: Real>(re: &mut [f64], im: &mut [f64], products: &[T]) {
    let n = re.len();
    let (im, p, q, r) = (&mut im[..n], &products[..n], &products[n..][..n], &products[2 * n..][..n]);
    for at in 0..n {
        re[at] += (p[at] - q[at]).into();
        im[at] += (r[at] - p[at] - q[at]).into();
    }
}

struct Tile<'a, T> {
    tile: &'a [Column<T>],
    width: usize,
    sides: Sides,
    strip: &'a mut [[T; STRIDE]],
    xi: &'a [T],
    xj: &'a [T],
    yi: &'a mut [T],
    yj: &'a mut [T],
}

impl<T: Real> WithSimd for Tile<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (width, lanes) = (self.width, Lanes::<T, S>::N);
        let Some(strip) = self.strip.first_chunk_mut::<STRIP>() else { return };
        for (index, columns) in self.tile.chunks(STRIP).enumerate() {
            for factor in 0..3 {
                for (copy, [re, im]) in strip.iter_mut().zip(columns) {
                    for row in (0..TILE).step_by(lanes) {
                        let (re, im) = (Lanes::load(simd, re, row), Lanes::load(simd, im, row));
                        (if factor == 0 {
                            re
                        } else if factor == 1 {
                            im
                        } else {
                            re + im
                        })
                        .store(copy, row);
                    }
                }
                let (whole, part) = (factor * TILE * width, (factor * TILE + index * STRIP) * width);
                if self.sides != Sides::Transposed {
                    multiply::<T, S, false>(simd, strip, &self.xj[part..], &mut self.yi[whole..], width);
                }
                if self.sides != Sides::Plain {
                    multiply::<T, S, true>(simd, strip, &self.xi[whole..], &mut self.yj[part..], width);
                }
            }
        }
    }
}

/// y += strip·x, or stripᵀ·x, for rows of `width` values.
#[inline(always)]
fn multiply<T: Real, S: Simd, const TRANSPOSED: bool>(
    simd: S,
    strip: &[[T; STRIDE]; STRIP],
    x: &[T],
    y: &mut [T],
    width: usize,
) {
    let lanes = Lanes::<T, S>::N;
    let mut first = 0;
    while first < width {
        // Four registers go as two pairs: one alone is bound by loads.
        let left = (width - first) / lanes;
        let group = if left == GROUP + 1 { 2 } else { left.min(GROUP) };
        match (group, S::REGISTER_COUNT >= 32) {
            (GROUP, true) => registers::<T, S, TRANSPOSED, 8, GROUP>(simd, strip, x, y, width, first),
            (GROUP, false) => registers::<T, S, TRANSPOSED, 4, GROUP>(simd, strip, x, y, width, first),
            (2, true) => registers::<T, S, TRANSPOSED, 8, 2>(simd, strip, x, y, width, first),
            (2, false) => registers::<T, S, TRANSPOSED, 4, 2>(simd, strip, x, y, width, first),
            _ => registers::<T, S, TRANSPOSED, 8, 1>(simd, strip, x, y, width, first),
        }
        first += group * lanes;
    }
}

/// `V` registers of each row from `first` on, `R` rows of the result at a time.
#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "constant bounds unroll into registers")]
fn registers<T: Real, S: Simd, const TRANSPOSED: bool, const R: usize, const V: usize>(
    simd: S,
    strip: &[[T; STRIDE]; STRIP],
    x: &[T],
    y: &mut [T],
    width: usize,
    first: usize,
) {
    let (zero, lanes) = (Lanes::<T, S>::zero(simd), Lanes::<T, S>::N);
    let outputs = if TRANSPOSED { STRIP } else { TILE };
    // Each square of the strip meets a piece of x that fits the first cache.
    for square in 0..STRIP * TILE / outputs / STRIP {
        let mut packed = [[zero; V]; STRIP];
        for k in 0..STRIP {
            for v in 0..V {
                packed[k][v] = Lanes::load(simd, x, (square * STRIP + k) * width + first + v * lanes);
            }
        }
        for block in 0..outputs / R {
            let mut sums = [[zero; V]; R];
            for k in 0..STRIP {
                for r in 0..R {
                    let entry = if TRANSPOSED {
                        strip[block * R + r][square * STRIP + k]
                    } else {
                        strip[k][block * R + r]
                    };
                    for v in 0..V {
                        sums[r][v] = sums[r][v].add_mul(Lanes::splat(simd, entry), packed[k][v]);
                    }
                }
            }
            for r in 0..R {
                let y = &mut y[(block * R + r) * width + first..][..V * lanes];
                for v in 0..V {
                    (sums[r][v] + Lanes::load(simd, y, v * lanes)).store(y, v * lanes);
                }
            }
        }
    }
}
