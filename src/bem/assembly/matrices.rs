//! The whole matrix and its diagonal, each put together from blocks.

use std::ops::Range;

use num_complex::Complex64;

use super::assembler::Assembler;
use super::block::Workspace;
use super::tiles::AssembledTiles;
use crate::diagnostic::Result;
use crate::linalg::dense::tiled::{Layout, Tiled};
use crate::parallel::Parallel;
use crate::progress::Progress;
use crate::simd::Real;

impl Assembler<'_> {
    /// Assembles every tile of a layout, and advances `progress` by one step for each tile.
    pub fn dense<T: Real>(&self, layout: Layout, progress: &Progress<'_>) -> Result<Tiled<T>> {
        AssembledTiles::whole(self).dense(layout, progress)
    }

    /// The layout of the whole matrix.
    pub fn layout(&self) -> Layout {
        Layout::whole(self.basis.len(), self.equation.is_symmetric())
    }

    /// Computes the diagonal entries of the given rows.
    pub fn diagonal(&self, rows: Range<usize>) -> Vec<Complex64> {
        let entry = |workspace: &mut Workspace<f64>, function: usize| {
            let patch = self.patch([function]);
            let mut entry = Complex64::ZERO;
            self.block(workspace, &patch.unknowns, &patch, &mut |_, [re, im]| {
                entry = Complex64::new(re[0], im[0])
            });
            entry
        };
        rows.par_tasks().at_least(1024).map_with(Workspace::default, entry)
    }
}
