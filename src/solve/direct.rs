//! The direct solve of a mesh's system: its LU factors, and the operator that measures their residuals.

use std::sync::Arc;

use num_complex::{Complex, Complex64};

use crate::bem::assembly::assembler::Assembler;
use crate::bem::assembly::submatrix::Submatrix;
use crate::bem::assembly::tiles::AssembledTiles;
use crate::bem::space::parity::ParityBasis;
use crate::comm::{Share, SingleProcess};
use crate::diagnostic::Result;
use crate::krylov::block::dense::{self, Block};
use crate::krylov::vector::axpy;
use crate::krylov::{Operator, Preconditioner};
use crate::linalg::blr::Tiles;
use crate::linalg::blr::panel::Panel;
use crate::linalg::dense::lu::{Entry, Lu, for_mirrored_pairs};
use crate::linalg::dense::tile::TILE;
use crate::linalg::dense::tiled::Layout;
use crate::memory::Buffer;
use crate::parallel::Parallel;
use crate::plan::direct::RESIDUAL_SLICES;
use crate::precondition::backend::{Boxed, TunablePreconditioner};
use crate::precondition::factors::{Inverse, of_each_parity, whole_inverse};
use crate::precondition::loop_tree::LoopTree;
use crate::progress::{Progress, Stage};
use crate::simd::Real;
use crate::solution::run::{Seconds, timed};

/// The LU factors as a preconditioner, with M = A up to rounding.
struct DenseFactors(Box<dyn Inverse>);

impl Preconditioner<Complex64> for DenseFactors {
    fn solve(&self, r: &[Complex64], z: &mut [Complex64]) {
        self.solve_many(&[r], &mut [z]);
    }

    fn solve_many(&self, r: &[&[Complex64]], z: &mut [&mut [Complex64]]) {
        // Only the adjoint can fail.
        _ = self.0.apply(&SingleProcess, r, z, false);
    }
}

impl TunablePreconditioner for DenseFactors {}

/// The double-precision matrix, assembled afresh a slice at a time for each product. The LU factors overwrite the stored
/// matrix, and reassembly costs little time or memory compared with the factorisation. It is the whole matrix, even where the factors
/// are those of its parities.
pub struct Reassembled<'a> {
    assembler: Assembler<'a>,
    loop_tree: Option<LoopTree<'a>>,
    progress: &'a Progress<'a>,
}

impl<'a> Reassembled<'a> {
    pub fn new(
        assembler: Assembler<'a>,
        loop_tree: Option<LoopTree<'a>>,
        progress: &'a Progress<'a>,
    ) -> Self {
        Self { assembler, loop_tree, progress }
    }

    /// Assembles the matrix, or that of each parity, and computes its LU factors in precision `T`. The loop-tree basis has no parities.
    pub fn factors<T: Real>(
        &self,
        parities: Option<&Arc<ParityBasis>>,
        seconds: &mut Seconds,
    ) -> Result<Boxed<'static>> {
        let whole = self.assembler.layout();
        let layout = Layout { n: parities.map_or(whole.n, |parities| parities.len()), ..whole };
        let passes = if self.loop_tree.is_some() { 2 } else { 1 };
        let matrix = Submatrix::whole(&self.assembler, parities.map(Arc::as_ref));
        let images = AssembledTiles::<T>::of_images(&matrix, &matrix.all());
        let images: Vec<&dyn Tiles<T>> = images.iter().map(|tiles| tiles as &dyn Tiles<T>).collect();
        let factors = of_each_parity(&matrix, &matrix.all(), &images, &mut |_, tiles| {
            self.progress.stage(Stage::Assembling, passes * layout.tile_count())?;
            let mut rows = Buffer::<Complex<T>>::zeroed(layout.n * layout.n)?;
            timed(&mut seconds.assembly, || match &self.loop_tree {
                Some(tree) => self.fill_in_loop_tree(tree, &mut rows),
                None => self.add(tiles, layout, &|_, _| true, &mut rows),
            })?;
            Ok(Box::new(timed(&mut seconds.solve, || Lu::factor(rows, layout.n, self.progress))?))
        })?;
        Ok(Box::new(DenseFactors(whole_inverse(parities, factors))))
    }

    /// Adds the entries of a `matrix` that `keep(row, column)` selects to a full matrix that is stored by rows.
    fn add<T: Real>(
        &self,
        matrix: &dyn Tiles<T>,
        layout: Layout,
        keep: &(dyn Fn(usize, usize) -> bool + Sync),
        rows: &mut [Complex<T>],
    ) -> Result<()> {
        let progress = self.progress;
        let block_rows = rows.chunks_mut(TILE * layout.n).enumerate().par_tasks().singly();
        block_rows.try_for_each_with(<[Panel<T>; 2]>::default, |[scratch, tile], (i, rows)| {
            for j in if layout.symmetric { i } else { 0 }..layout.blocks() {
                tile.set_width(0);
                matrix.tile(i, j, scratch).transposed().add_to(tile.grow(TILE));
                for ((row, entries), [re, im]) in
                    layout.range(i).zip(rows.chunks_mut(layout.n)).zip(tile.iter())
                {
                    for (at, column) in layout.range(j).enumerate().filter(|&(_, column)| keep(row, column)) {
                        entries[column] =
                            Complex::new(entries[column].re + re[at], entries[column].im + im[at]);
                    }
                }
                progress.advance()?;
            }
            Result::<()>::Ok(())
        })?;
        if layout.symmetric {
            for_mirrored_pairs(rows, layout.n, |upper, lower| *lower = *upper);
        }
        Ok(())
    }

    /// Writes the whole matrix by rows, in the loop-tree basis. The vector-potential term is transformed on both sides, and the
    /// scalar-potential term is added between tree functions only.
    fn fill_in_loop_tree<T: Real>(&self, tree: &LoopTree<'_>, rows: &mut [Complex<T>]) -> Result<()> {
        let layout @ Layout { n, .. } = self.assembler.layout();
        let add =
            |term: &Assembler<'_>, rows: &mut [Complex<T>], keep: &(dyn Fn(usize, usize) -> bool + Sync)| {
                self.add(&AssembledTiles::whole(term), layout, keep, rows)
            };
        let [current, charge] = self.assembler.terms();
        add(&current, rows, &|_, _| true)?;
        for _ in 0..2 {
            rows.chunks_mut(n).par_tasks().for_each(|row| {
                let mut wide: Vec<Complex64> = row.iter().map(|entry| entry.widen()).collect();
                tree.test(&mut wide);
                row.iter_mut().zip(wide).for_each(|(entry, wide)| *entry = Entry::narrow(wide));
            });
            for_mirrored_pairs(rows, n, std::mem::swap);
        }
        add(&charge, rows, &|row, column| tree.in_tree[row] && tree.in_tree[column])
    }

    /// Multiplies the vectors `x` by an assembler's matrix, one slice of tiles at a time. The result is NaN if assembly
    /// fails.
    fn product(&self, assembler: &Assembler<'_>, x: &[&[Complex64]]) -> Block {
        let whole = assembler.layout();
        let count = RESIDUAL_SLICES.min(whole.tile_count().div_ceil(32));
        let mut sum = Block::zeros(whole.n, x.len());
        let mut part = Block::zeros(whole.n, x.len());
        for index in 0..count {
            match assembler.dense::<f64>(Layout { share: Share { index, count }, ..whole }, self.progress) {
                Ok(slice) => slice.apply_many(x, &mut dense::columns_mut(part.as_mut())),
                // The solve then ends as not converged, or as stopped.
                Err(_) => return Block::full(whole.n, x.len(), f64::NAN.into()),
            }
            sum += &part;
        }
        sum
    }
}

impl Operator<Complex64> for Reassembled<'_> {
    fn dim(&self) -> usize {
        self.assembler.basis.len()
    }

    fn apply(&self, x: &[Complex64], y: &mut [Complex64]) {
        self.apply_many(&[x], &mut [y]);
    }

    fn apply_many(&self, x: &[&[Complex64]], y: &mut [&mut [Complex64]]) {
        let Some(tree) = &self.loop_tree else {
            let product = self.product(&self.assembler, x);
            return y
                .iter_mut()
                .zip(dense::columns(product.as_ref()))
                .for_each(|(y, product)| y.copy_from_slice(product));
        };
        y.iter_mut().for_each(|y| y.fill(Complex64::ZERO));
        type Change<'t> = fn(&LoopTree<'t>, &mut [Complex64]);
        let changes: [[Change<'_>; 2]; 2] = [[LoopTree::expand, LoopTree::test], [LoopTree::keep_tree; 2]];
        for (term, [before, after]) in self.assembler.terms().iter().zip(changes) {
            let mut input = Block::from_fn(self.dim(), x.len(), |i, j| x[j][i]);
            dense::columns_mut(input.as_mut()).into_iter().for_each(|column| before(tree, column));
            let mut product = self.product(term, &dense::columns(input.as_ref()));
            for (y, column) in y.iter_mut().zip(dense::columns_mut(product.as_mut())) {
                after(tree, column);
                axpy(y, Complex64::ONE, column);
            }
        }
    }
}
