//! A matrix in block low-rank (BLR) form (Amestoy et al., 2015), and its products with vectors. Each tile off the diagonal
//! is stored as U·Vᵀ if that is smaller, and as a dense tile otherwise.

use num_complex::Complex64;

use super::compress::{Compressor, Sum};
use super::panel::{Panel, norm_squared, scale_rows};
use super::pool::in_order;
use super::scaling::{Scaling, from_panels, to_panels};
use super::slab::{Rounded, Slab, Stored};
use super::tiles::{LowRank, TileView, Tiles};
use crate::diagnostic::Result;
use crate::krylov::{NoAdjoint, Operator};
use crate::linalg::dense::tile::{Sides, TILE, mirror_lower};
use crate::linalg::dense::tiled::{Layout, WIDEST, operator_of_tiles};
use crate::memory::Reservation;
use crate::parallel::Parallel;
use crate::progress::Progress;
use crate::simd::Real;

/// The highest tile rank that is stored as U·Vᵀ. A tile that needs more is stored dense.
const HIGHEST_RANK: usize = 108;
/// A tile is stored dense if the error in a sampled column exceeds the expected error by this factor.
const SAMPLED_EXCESS: f64 = 16.0;

/// The number of tiles that are compressed in parallel before they are stored: enough that no thread waits for long.
pub fn round_size() -> usize {
    40 + 4 * rayon::current_num_threads()
}

/// A tile that is ready to be stored.
enum Made<T> {
    Whole(Panel<T>),
    Product(Rounded),
}

/// A BLR matrix A. Like the dense `Tiled` matrix, it stores the tiles of Aᵀ.
pub struct Compressed<T: Real> {
    layout: Layout,
    places: Vec<(usize, usize)>,
    tiles: Vec<Stored>,
    slab: Slab<T>,
    /// The diagonal of D⁻¹. The low-rank tiles are stored as those of D·A·D, in which all rows are alike in size.
    unscaling: Scaling<T>,
}

impl<T: Real> Compressed<T> {
    /// Compresses `source` tile by tile, allowing an error of `tol` in the Frobenius norm in each tile of the scaled
    /// matrix D·A·D. It advances `progress` by one step for each tile.
    pub fn new(
        source: &dyn Tiles<T>,
        layout: Layout,
        scaling: &Scaling<T>,
        tol: f64,
        reservation: Reservation,
        progress: &Progress<'_>,
    ) -> Result<Self> {
        let compressor = Compressor::new();
        let compress = |scratch: &mut Panel<T>, (i, j): (usize, usize)| {
            let tile = source.tile(j, i, scratch).transposed();
            let sum =
                Sum { tile, scales: [&scaling.0[i], &scaling.0[j]], update: TileView::Product(&[], &[]) };
            let low = (i != j).then(|| compressor.compress(sum, tol, HIGHEST_RANK)).flatten();
            progress.advance()?;
            Ok(match low.filter(|low| agrees_on_samples(low, sum, tol, i * layout.blocks() + j)) {
                Some(LowRank { u, v }) => Made::Product(Rounded::new([&u, &v], tol)),
                None => Made::Whole(whole(tile, layout.symmetric && i == j)),
            })
        };
        let places: Vec<_> = layout.tiles().collect();
        let mut slab = Slab::new(reservation);
        let mut tiles = Vec::with_capacity(places.len());
        for round in places.chunks(round_size()) {
            for tile in in_order(round, |scratch, &place| compress(scratch, place))? {
                tiles.push(match tile {
                    Made::Whole(columns) => Stored::Whole(slab.push_dense(&columns)?),
                    Made::Product(factors) => Stored::Product(slab.push_product(&factors)?),
                });
            }
        }
        let unscaling = Scaling((0..layout.blocks()).map(|block| scaling.inverse(block)).collect());
        Ok(Self { layout, places, tiles, slab, unscaling })
    }

    /// The stored tile with this index, in precision `U`.
    fn view<'a, U: Real>(&'a self, index: usize, scratch: &'a mut Panel<U>) -> TileView<'a, U> {
        let (i, j) = self.places[index];
        match self.tiles[index] {
            Stored::Whole(place) => TileView::Columns(self.slab.dense(place)).cast(scratch),
            Stored::Product(places) => {
                let [of_rows, of_columns] =
                    [i, j].map(|block| self.unscaling.0[block].map(|factor| U::of(factor.into())));
                self.slab.product(places, [&of_rows, &of_columns], scratch)
            }
        }
    }

    /// y = A·x, or Aᴴ·x = conj(Aᵀ·conj(x)). Each thread sums a fixed part of the tiles into its own copy of the result.
    fn multiply(&self, x: &[&[Complex64]], y: &mut [&mut [Complex64]], adjoint: bool) {
        let sign = if adjoint { -1.0 } else { 1.0 };
        let count = rayon::current_num_threads().min(self.tiles.len());
        for (x, y) in x.chunks(WIDEST).zip(y.chunks_mut(WIDEST)) {
            let x: Vec<Panel<T>> = to_panels(x, sign);
            let part = |index: usize| {
                let mut sum: Vec<Panel<T>> = x.iter().map(|x| Panel::zeros(x.len())).collect();
                let mut scratch = Panel::default();
                for (tile, &(i, j)) in self.places.iter().enumerate().skip(index).step_by(count) {
                    let tile = self.view(tile, &mut scratch);
                    let sides = self.layout.sides(i, j, adjoint);
                    if sides != Sides::Transposed {
                        tile.add_product(&mut sum[i], &x[j]);
                    }
                    if sides != Sides::Plain {
                        tile.transposed().add_product(&mut sum[j], &x[i]);
                    }
                }
                sum
            };
            let parts: Vec<_> = (0..count).par_tasks().singly().map(part);
            from_panels(&parts, y, sign);
        }
    }
}

/// Checks a compressed tile against the original on two random columns, chosen independently of the compression. A tile
/// that is not stored by columns passes unchecked.
fn agrees_on_samples<T: Real>(low: &LowRank<T>, sum: Sum<'_, T>, tol: f64, seed: usize) -> bool {
    let TileView::Columns(columns) = sum.tile else { return true };
    let mut random = fastrand::Rng::with_seed(seed as u64);

    (0..2).all(|_| {
        let column = random.usize(..TILE);
        let mut gap = Panel::of(&columns[column..=column]);
        scale_rows(&mut gap, &sum.scales[0].map(|row| T::of(0.0) - row * sum.scales[1][column]));
        let rounding = T::ROUNDING * norm_squared(&gap[0]).sqrt();
        let mut unit = Panel::zeros(1);
        unit[0][0][column] = T::of(1.0);
        low.view().add_product(&mut gap, &unit);
        norm_squared(&gap[0]).sqrt() <= SAMPLED_EXCESS * (tol / (TILE as f64).sqrt()).max(8.0 * rounding)
    })
}

fn whole<T: Real>(tile: TileView<'_, T>, is_symmetric: bool) -> Panel<T> {
    let mut whole = Panel::zeros(TILE);
    tile.add_to(&mut whole);
    if is_symmetric {
        mirror_lower(&mut whole);
    }
    whole
}

impl<T: Real, U: Real> Tiles<U> for Compressed<T> {
    fn tile<'a>(&'a self, i: usize, j: usize, scratch: &'a mut Panel<U>) -> TileView<'a, U> {
        let (index, by_rows) = self.layout.place(&self.places, i, j);
        self.view(index, scratch).transposed_if(by_rows)
    }
}

operator_of_tiles!(Compressed);
