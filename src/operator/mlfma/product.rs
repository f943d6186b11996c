//! The MLFMA matrix-vector product: the sum of the near and far interactions, on vectors distributed over the processes.

use std::cell::LazyCell;

use num_complex::Complex64;

use super::blocks::{Block, blocks};
use super::near::NearStorage;
use super::reflection::ReflectionBlocks;
use super::region::RegionFar;
use super::tree_plan::TreePlan;
use crate::bem::assembly::assembler::Assembler;
use crate::comm::Split;
use crate::diagnostic::Result;
use crate::krylov::vector::{adjoint_by_transpose, clear};
use crate::krylov::{NoAdjoint, Operator};
use crate::linalg::block_sparse::{BlockSparse, Ways};
use crate::parallel::Parallel;
use crate::progress::{Progress, Stage};

/// The MLFMA operator, as one process holds it.
pub struct Mlfma<'a> {
    split: Split<'a>,
    /// The near-field blocks whose first row belongs to this process.
    near: BlockSparse<'a, f32>,
    /// Likewise the blocks of any lossy ground's reflection.
    reflection: Option<BlockSparse<'a, f32>>,
    /// The far interactions of each region that has any.
    regions: Vec<RegionFar<'a>>,
    /// The most vectors that are multiplied in one pass.
    width: usize,
    symmetric: bool,
}

impl<'a> Mlfma<'a> {
    pub fn new(
        assembler: &Assembler<'_>,
        split: Split<'a>,
        digits: u8,
        width: usize,
        progress: &Progress<'_>,
    ) -> Result<Self> {
        let Assembler { basis, equation, arch, .. } = *assembler;
        let symmetric = assembler.layout().symmetric;
        let tree_plan = TreePlan::new(basis, equation.k, digits);
        let stored = |assembler: &Assembler<'_>, order: &[u32], blocks: Vec<Block>| {
            let near_storage = NearStorage { basis, order, equation, digits };
            let pieces = progress.stage(Stage::Assembling, blocks.len()).and_then(|()| {
                let piece = |workspace: &mut _, block| {
                    progress.advance().map(|()| near_storage.piece(assembler, workspace, block))
                };
                blocks.into_iter().par_tasks().try_map_with(Default::default, piece)
            });
            split.comm.agree(pieces).map(|pieces| BlockSparse::new(arch, split, pieces, |place| order[place]))
        };
        let [direct, reflected] = assembler.direct_and_reflected();
        let near =
            stored(&direct, &tree_plan.tree.order, blocks(basis, &tree_plan.tree, symmetric, split.own()))?;
        let ReflectionBlocks { order, blocks } = ReflectionBlocks::new(basis, split.own());
        let reflection = (!order.is_empty()).then(|| stored(&reflected, &order, blocks)).transpose()?;
        let regions =
            tree_plan.regions.iter().map(|plan| RegionFar::new(assembler.into(), split, plan, width));
        Ok(Self { split, near, reflection, regions: regions.collect::<Result<_>>()?, width, symmetric })
    }

    fn multiply(&self, x: &[&[Complex64]], y: &mut [&mut [Complex64]], transposed: bool) {
        let ways = match (self.symmetric, transposed) {
            (true, _) => Ways::Both,
            (false, true) => Ways::Transposed,
            (false, false) => Ways::Forward,
        };
        for (x, y) in x.chunks(self.width).zip(y.chunks_mut(self.width)) {
            clear(y);
            let sources = self.near.read(x);
            // The near product is computed while the first region's entries are in transit, if there is such a region.
            let near = LazyCell::new(|| self.near.multiply(ways, &sources, x.len()));
            for region in &self.regions {
                region.add_product(x, y, transposed, &mut || _ = LazyCell::force(&near));
            }
            self.near.add_to(&near, y);
            if let Some(reflection) = &self.reflection {
                reflection.add_product(ways, x, y);
            }
        }
    }
}

impl Operator<Complex64> for Mlfma<'_> {
    fn dim(&self) -> usize {
        self.split.own().len()
    }

    fn apply(&self, x: &[Complex64], y: &mut [Complex64]) {
        self.apply_many(&[x], &mut [y]);
    }

    fn apply_many(&self, x: &[&[Complex64]], y: &mut [&mut [Complex64]]) {
        self.multiply(x, y, false);
    }

    fn apply_adjoint(&self, x: &[Complex64], y: &mut [Complex64]) -> Result<(), NoAdjoint> {
        self.apply_adjoint_many(&[x], &mut [y])
    }

    fn apply_adjoint_many(&self, x: &[&[Complex64]], y: &mut [&mut [Complex64]]) -> Result<(), NoAdjoint> {
        adjoint_by_transpose(x, y, |x, y| self.multiply(x, y, true));
        Ok(())
    }

    /// The grids of directions are symmetric, so a symmetric matrix stays symmetric to rounding.
    fn is_symmetric(&self) -> bool {
        self.symmetric
    }
}
