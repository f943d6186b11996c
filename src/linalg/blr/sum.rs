//! A sum and difference of matrices, as tiles that are added up when they are asked for.

use super::panel::{Panel, negate, scale_rows};
use super::tiles::{LowRank, TileView, Tiles};
use crate::linalg::dense::tile::{Column, TILE};
use crate::memory::WorkspacePool;
use crate::simd::Real;

/// The matrix Σ `added` − Σ `subtracted`, in which the rows and columns that are not present are those of the identity. All its terms
/// must have the same layout.
pub struct TileSum<'a, T: Real> {
    added: Vec<&'a dyn Tiles<T>>,
    subtracted: Vec<&'a dyn Tiles<T>>,
    is_present: &'a [bool],
    workspaces: WorkspacePool<(Panel<T>, LowRank<T>)>,
}

impl<'a, T: Real> TileSum<'a, T> {
    pub fn new(
        added: Vec<&'a dyn Tiles<T>>,
        subtracted: Vec<&'a dyn Tiles<T>>,
        is_present: &'a [bool],
    ) -> Self {
        Self { added, subtracted, is_present, workspaces: WorkspacePool::default() }
    }

    /// The indices within a block of the rows that are absent.
    fn absent(&self, block: usize) -> impl Iterator<Item = usize> {
        self.is_present[block * TILE..]
            .iter()
            .take(TILE)
            .enumerate()
            .filter(|item| !item.1)
            .map(|item| item.0)
    }

    /// Zeroes the entries of some columns in the absent rows of a block.
    fn clear_absent(&self, block: usize, columns: &mut [Column<T>]) {
        let mut factors = [T::of(1.0); TILE];
        self.absent(block).for_each(|row| factors[row] = T::of(0.0));
        if self.absent(block).next().is_some() {
            scale_rows(columns, &factors);
        }
    }

    /// Sums the dense terms of tile (i, j) into `dense`, and lists the low-rank terms in `low_rank`. Returns whether `dense` is stored
    /// by rows, or `None` if no term is dense.
    fn add_terms(
        &self,
        [i, j]: [usize; 2],
        scratch: &mut Panel<T>,
        dense: &mut Panel<T>,
        low_rank: &mut LowRank<T>,
    ) -> Option<bool> {
        let mut by_rows = None;
        for (terms, then_negate) in [(&self.subtracted, true), (&self.added, false)] {
            for matrix in terms {
                match matrix.tile(i, j, scratch) {
                    TileView::Product(u, v) => {
                        u.iter().for_each(|column| low_rank.u.push(column));
                        v.iter().for_each(|column| low_rank.v.push(column));
                    }
                    tile => {
                        if by_rows.is_none() {
                            dense.grow(TILE);
                        }
                        tile.transposed_if(*by_rows.get_or_insert(matches!(tile, TileView::Rows(_))))
                            .add_to(dense);
                    }
                }
            }
            if then_negate {
                negate(dense);
                negate(&mut low_rank.u);
            }
        }
        by_rows
    }
}

impl<T: Real> Tiles<T> for TileSum<'_, T> {
    fn tile<'a>(&'a self, i: usize, j: usize, sum: &'a mut Panel<T>) -> TileView<'a, T> {
        let by_rows = self.workspaces.lend(|(scratch, low_rank)| {
            [&mut *sum, &mut low_rank.u, &mut low_rank.v].into_iter().for_each(|panel| panel.set_width(0));
            let by_rows = self.add_terms([i, j], scratch, sum, low_rank);
            match by_rows {
                Some(by_rows) => low_rank.view().transposed_if(by_rows).add_to(sum),
                None => low_rank.u.iter().chain(low_rank.v.iter()).for_each(|column| sum.push(column)),
            }
            by_rows
        });
        let Some(by_rows) = by_rows else {
            let rank = sum.len() / 2;
            let (u, v) = sum.split_at_mut(rank);
            self.clear_absent(i, u);
            self.clear_absent(j, v);
            return TileView::Product(u, v);
        };
        // A tile on the diagonal is always dense.
        let [along, across] = if by_rows { [j, i] } else { [i, j] };
        self.clear_absent(along, sum);
        for line in self.absent(across) {
            sum[line] = [[T::of(0.0); TILE]; 2];
            sum[line][0][line] = T::of(f64::from(i == j));
        }
        TileView::Columns(sum).transposed_if(by_rows)
    }
}
