//! The matrix that recursive skeletonisation leaves, as tiles for a block low-rank factorisation.

use faer::Mat;
use num_complex::Complex;

use crate::linalg::blr::panel::Panel;
use crate::linalg::blr::{TileView, Tiles};
use crate::linalg::dense::tile::TILE;
use crate::memory::WorkspacePool;
use crate::simd::Real;

/// The matrix between the skeletons of the top clusters. Within a cluster it has the entries of that cluster's Schur complement, and
/// between two clusters those of the original matrix.
pub struct SkeletonMatrix<'a, T: Real> {
    original: &'a dyn Tiles<T>,
    schur_complements: &'a [Mat<Complex<T>>],
    places: &'a [[usize; 2]],
    workspaces: WorkspacePool<Panel<T>>,
}

impl<'a, T: Real> SkeletonMatrix<'a, T> {
    /// `original` is the original matrix in the skeletons' rows and columns. `places` gives the cluster of each row, and the row's
    /// place in that cluster's Schur complement.
    pub fn new(
        original: &'a dyn Tiles<T>,
        schur_complements: &'a [Mat<Complex<T>>],
        places: &'a [[usize; 2]],
    ) -> Self {
        Self { original, schur_complements, places, workspaces: WorkspacePool::default() }
    }
}

impl<T: Real> Tiles<T> for SkeletonMatrix<'_, T> {
    fn tile<'a>(&'a self, i: usize, j: usize, tile: &'a mut Panel<T>) -> TileView<'a, T> {
        let [rows, columns] =
            [i, j].map(|block| &self.places[block * TILE..self.places.len().min((block + 1) * TILE)]);
        tile.set_width(0);
        self.workspaces
            .lend(|scratch| self.original.tile(i, j, scratch).transposed().add_to(tile.grow(TILE)));
        for ([re, im], &[cluster, row]) in tile.iter_mut().zip(rows) {
            let schur = &self.schur_complements[cluster];
            for (at, &[_, column]) in columns.iter().enumerate().filter(|(_, place)| place[0] == cluster) {
                Complex { re: re[at], im: im[at] } = schur[(row, column)];
            }
        }
        TileView::Rows(tile)
    }
}
