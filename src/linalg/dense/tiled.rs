//! Dense complex matrices stored in square tiles, in single or double precision.
//!
//! A matrix-vector product is limited by memory bandwidth. So a symmetric matrix stores only one triangle of tiles, and
//! each tile is read once for both triangles and for all vectors. Vectors, and sums across tiles, are always in double
//! precision.
//!
//! Assembly produces rows of A and tiles are column-major, so the stored matrix is S = Aᵀ.

use std::ops::Range;

use num_complex::Complex64;
use pulp::Arch;

use super::gemm::TileGemm;
use super::gemv::TileGemv;
use super::tile::{Column, Kernel, Sides, TILE, mirror_lower};
use crate::comm::Share;
use crate::diagnostic::Result;
use crate::krylov::{NoAdjoint, Operator};
use crate::memory::Buffer;
use crate::parallel::Parallel;
use crate::simd::Real;

/// The most vectors in one pass, which bounds each thread's copy of the result.
pub(crate) const WIDEST: usize = 96;

/// Describes which tiles of an n × n matrix a process stores. If it stores only a share of them, its products are partial
/// sums.
#[derive(Clone, Copy)]
pub struct Layout {
    pub n: usize,
    pub symmetric: bool,
    pub share: Share,
}

impl Layout {
    pub fn whole(n: usize, symmetric: bool) -> Self {
        Self { n, symmetric, share: Share::WHOLE }
    }

    pub fn blocks(self) -> usize {
        self.n.div_ceil(TILE)
    }

    /// The range of rows, or of columns, in a block.
    pub fn range(self, block: usize) -> Range<usize> {
        block * TILE..self.n.min((block + 1) * TILE)
    }

    /// The index of the process that stores tile (i, j). A process has whole block rows of the lower triangle and the matching block columns
    /// of the upper, which is what its share of a factorisation needs. They are dealt to the processes forward and then backward, so that all
    /// have about as many tiles and take part in every step.
    pub fn owner(self, i: usize, j: usize) -> usize {
        let count = self.share.count;
        let turn = i.max(j) % (2 * count);
        turn.min(2 * count - 1 - turn)
    }

    /// Whether this process stores tile (i, j).
    pub fn owns(self, i: usize, j: usize) -> bool {
        self.owner(i, j) == self.share.index
    }

    /// Yields the block row and block column of each tile of S that this process stores, in storage order.
    pub fn tiles(self) -> impl Iterator<Item = (usize, usize)> {
        let all = (0..self.blocks())
            .flat_map(move |j| (if self.symmetric { j } else { 0 }..self.blocks()).map(move |i| (i, j)));
        all.filter(move |&(i, j)| self.owns(i, j))
    }

    /// The number of tiles that this process stores.
    pub fn tile_count(self) -> usize {
        let blocks = self.blocks();
        match (self.share.count, self.symmetric) {
            (1, true) => blocks * (blocks + 1) / 2,
            (1, false) => blocks * blocks,
            _ => self.tiles().count(),
        }
    }

    /// Finds tile (i, j) of A in the list of [`tiles`](Self::tiles). Returns its index, and whether it is stored by rows.
    pub fn place(self, tiles: &[(usize, usize)], i: usize, j: usize) -> (usize, bool) {
        let by_rows = !self.symmetric || i < j;
        let wanted = if by_rows { (i, j) } else { (j, i) };
        (tiles.partition_point(|&(row, column)| (column, row) < wanted), by_rows)
    }

    /// The products that stored tile (i, j) contributes to A·x, or to Aᵀ·x if `transpose` is set.
    pub fn sides(self, i: usize, j: usize, transpose: bool) -> Sides {
        match self.symmetric {
            true if i != j => Sides::Both,
            false if !transpose => Sides::Transposed,
            _ => Sides::Plain,
        }
    }

    /// The approximate number of entries that one process stores, including the padding.
    pub fn entries(self) -> u64 {
        let all = Self { share: Share::WHOLE, ..self }.tile_count();
        all.div_ceil(self.share.count) as u64 * (TILE * TILE) as u64
    }

    pub fn bytes(self, single: bool) -> u64 {
        self.entries() * if single { 8 } else { 16 }
    }

    /// The temporary memory, in bytes, of a product with this many vectors.
    pub fn product_bytes(self, vectors: usize) -> u64 {
        (16 * self.blocks() * TILE * vectors.min(WIDEST) * (rayon::current_num_threads() + 2)) as u64
    }
}

/// The tiles of a matrix that is stored as the [image matrices](crate::bem::space::parity) of a target with mirror planes. Without planes,
/// the one image is the whole matrix.
#[derive(Clone, Copy)]
pub struct ImageLayout {
    /// The number of image matrices, which is also the number of parities.
    pub count: usize,
    /// The layout of each image matrix, and of each parity's matrix.
    pub each: Layout,
}

impl ImageLayout {
    pub fn whole(layout: Layout) -> Self {
        Self { count: 1, each: layout }
    }

    /// The number of tiles that this process stores of all the images.
    pub fn tile_count(self) -> usize {
        self.count * self.each.tile_count()
    }

    /// The approximate number of entries that one process stores of all the images.
    pub fn entries(self) -> u64 {
        self.count as u64 * self.each.entries()
    }

    pub fn bytes(self, single: bool) -> u64 {
        self.count as u64 * self.each.bytes(single)
    }
}

/// A dense matrix A, or one process's share of it, stored as tiles of S = Aᵀ.
pub struct Tiled<T> {
    layout: Layout,
    tiles: Vec<(usize, usize)>,
    data: Buffer<T>,
    arch: Arch,
    /// Whether vectors may be rounded to `T` for the arithmetic within a tile. With `f32` and several vectors this is
    /// twice as fast, and adds an error about as large as that of storing the matrix in `f32`.
    pub round_vectors: bool,
}

impl<T: Real> Tiled<T> {
    /// Fills the tiles in parallel: `fill(i, j, rows)` writes the rows of block j of A, over the columns of block i. Entries past n
    /// must be left zero.
    pub fn build(
        layout: Layout,
        fill: impl Fn(usize, usize, &mut [Column<T>]) -> Result<()> + Sync,
    ) -> Result<Self> {
        let tiles: Vec<_> = layout.tiles().collect();
        let mut data = Buffer::zeroed(tiles.len() * 2 * TILE * TILE)?;
        let columns = data.as_chunks_mut::<TILE>().0.as_chunks_mut::<2>().0;
        columns.chunks_mut(TILE).zip(&tiles).par_tasks().try_for_each(|(tile, &(i, j))| {
            fill(i, j, tile)?;
            if layout.symmetric && i == j {
                mirror_lower(tile);
            }
            Result::<()>::Ok(())
        })?;
        Ok(Self { layout, tiles, data, arch: Arch::new(), round_vectors: false })
    }

    /// Returns tile (i, j) of A, which this process must own, and whether it is stored by rows.
    pub fn find(&self, i: usize, j: usize) -> (&[Column<T>], bool) {
        let (index, by_rows) = self.layout.place(&self.tiles, i, j);
        (self.tile(index), by_rows)
    }

    fn tile(&self, index: usize) -> &[Column<T>] {
        &self.data.as_chunks::<TILE>().0.as_chunks::<2>().0[index * TILE..][..TILE]
    }

    /// y = A·x, or Aᴴ·x = conj(Aᵀ·conj(x)).
    fn multiply(&self, x: &[&[Complex64]], y: &mut [&mut [Complex64]], adjoint: bool) {
        let sign = if adjoint { -1.0 } else { 1.0 };
        for (x, y) in x.chunks(WIDEST).zip(y.chunks_mut(WIDEST)) {
            if T::SINGLE && !self.round_vectors {
                self.pass(&TileGemv::<f64>::pack(self.arch, x, sign), y, adjoint);
            } else if TileGemm::<T>::pays_for(x.len()) {
                self.pass(&TileGemm::<T>::pack(self.arch, x, sign), y, adjoint);
            } else {
                self.pass(&TileGemv::<T>::pack(self.arch, x, sign), y, adjoint);
            }
        }
    }

    /// Multiplies in one pass over the tiles. Each thread sums a fixed range of tiles into its own copy of the result, so
    /// there are no locks and the result does not depend on timing.
    fn pass<K: Kernel<T>>(&self, x: &K, y: &mut [&mut [Complex64]], adjoint: bool) {
        let count = rayon::current_num_threads().min(self.tiles.len());
        let part = |index: usize| {
            let mut sum = vec![0.0; self.layout.blocks() * x.block_len()];
            let mut scratch = K::Scratch::default();
            for tile in (Share { index, count }).of(self.tiles.len()) {
                let (i, j) = self.tiles[tile];
                let sides = self.layout.sides(i, j, adjoint);
                x.accumulate(&mut scratch, self.tile(tile), [i, j], sides, &mut sum);
            }
            sum
        };
        let sums: Vec<Vec<f64>> = (0..count).par_tasks().singly().map(part);
        let sign = if adjoint { -1.0 } else { 1.0 };
        y.chunks_mut(8).enumerate().par_tasks().for_each(|(group, ys)| {
            for row in 0..self.layout.n {
                for (vector, y) in (8 * group..).zip(ys.iter_mut()) {
                    let [re, im] =
                        x.position(vector, row).map(|at| sums.iter().map(|sum| sum[at]).sum::<f64>());
                    y[row] = Complex64::new(re, sign * im);
                }
            }
        });
    }
}

/// Implements [`Operator`] for a matrix type that has a `layout` field and a `multiply(x, y, adjoint)` method.
macro_rules! operator_of_tiles {
    ($matrix:ident) => {
        impl<T: Real> Operator<Complex64> for $matrix<T> {
            fn dim(&self) -> usize {
                self.layout.n
            }

            fn apply(&self, x: &[Complex64], y: &mut [Complex64]) {
                self.multiply(&[x], &mut [y], false);
            }

            fn apply_many(&self, x: &[&[Complex64]], y: &mut [&mut [Complex64]]) {
                self.multiply(x, y, false);
            }

            fn apply_adjoint(&self, x: &[Complex64], y: &mut [Complex64]) -> Result<(), NoAdjoint> {
                self.apply_adjoint_many(&[x], &mut [y])
            }

            fn apply_adjoint_many(
                &self,
                x: &[&[Complex64]],
                y: &mut [&mut [Complex64]],
            ) -> Result<(), NoAdjoint> {
                self.multiply(x, y, true);
                Ok(())
            }

            fn is_symmetric(&self) -> bool {
                self.layout.symmetric
            }
        }
    };
}
pub(crate) use operator_of_tiles;

operator_of_tiles!(Tiled);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{distance, random_vector};

    /// Entries that `f32` holds exactly.
    fn entry(symmetric: bool, i: usize, j: usize) -> Complex64 {
        let (i, j) = if symmetric { (i.max(j), i.min(j)) } else { (i, j) };
        Complex64::new(((7 * i + 13 * j) % 31) as f64 - 15.0, ((i * j + 3 * i) % 17) as f64 - 8.0)
    }

    fn check<T: Real>(layout: Layout, vectors: usize, round_vectors: bool, bound: f64) {
        let Layout { n, symmetric, .. } = layout;
        let fill = |i, j, tile: &mut [Column<T>]| {
            for (row, [re, im]) in layout.range(j).zip(tile) {
                for (at, column) in layout.range(i).enumerate() {
                    let value = entry(symmetric, row, column);
                    re[at] = T::of(value.re);
                    im[at] = T::of(value.im);
                }
            }
            Ok(())
        };
        let mut a = Tiled::build(layout, fill).unwrap();
        a.round_vectors = round_vectors;
        let x: Vec<Vec<Complex64>> = (0..vectors).map(|seed| random_vector(n, seed as u64)).collect();
        for adjoint in [false, true] {
            let at = |i, j| if adjoint { entry(symmetric, j, i).conj() } else { entry(symmetric, i, j) };
            let expected: Vec<Vec<Complex64>> =
                x.iter().map(|x| (0..n).map(|i| (0..n).map(|j| at(i, j) * x[j]).sum()).collect()).collect();
            for arch in crate::simd::levels() {
                a.arch = arch;
                let mut y = vec![vec![Complex64::new(f64::NAN, 0.0); n]; vectors];
                a.multiply(
                    &x.iter().map(|x| &x[..]).collect::<Vec<_>>(),
                    &mut y.iter_mut().map(|y| &mut y[..]).collect::<Vec<_>>(),
                    adjoint,
                );
                for (y, expected) in y.iter().zip(&expected) {
                    assert!(
                        distance(y, expected) < bound,
                        "n {n}, {vectors} vectors, {arch:?}, adjoint {adjoint}"
                    );
                }
            }
        }
    }

    #[test]
    fn products_equal_a_plain_loop_at_awkward_sizes() {
        for (n, vectors) in [(1, 1), (17, 101), (255, 2), (256, 3), (257, 7), (531, 5), (531, 19)] {
            for symmetric in [true, false] {
                let layout = Layout::whole(n, symmetric);
                check::<f64>(layout, vectors, false, 1e-14);
                check::<f32>(layout, vectors, false, 1e-14);
                check::<f32>(layout, vectors, true, 1e-6);
            }
        }
    }
}
