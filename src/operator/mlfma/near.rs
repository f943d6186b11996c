//! The stored entries between touching leaves, from the dense assembler.
//!
//! Each leaf has one block: its functions against those of its neighbours. A symmetric matrix keeps only
//! the later neighbours and half of the leaf's own square, and applies the block both ways.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

use super::octree::Octree;
use crate::bem::assembly::{Assembler, Workspace};
use crate::diagnostic::Result;
use crate::memory::{Buffer, pieces};
use crate::progress::Progress;
use crate::simd::{Lanes, MAX_LANES, prefetch};

/// Rows that share each load of x and of the transpose's sum.
const ROWS: usize = 4;

/// Ranges are places in the octree's order.
struct NearBlock {
    rows: Range<usize>,
    /// The leaf's own come first.
    columns: Vec<Range<usize>>,
    /// The columns' count, padded to whole vectors.
    stride: usize,
}

impl NearBlock {
    fn all(tree: &Octree, symmetric: bool) -> Vec<Self> {
        let leaves = &tree.levels[0];
        let block = |own: usize| {
            let others = leaves
                .neighbours(leaves.cells[own])
                .filter(|&other| other > own || (other < own && !symmetric));
            let columns: Vec<_> = [own].into_iter().chain(others).map(|leaf| leaves.contents(leaf)).collect();
            Self {
                rows: leaves.contents(own),
                stride: columns.iter().map(Range::len).sum::<usize>().next_multiple_of(MAX_LANES),
                columns,
            }
        };
        (0..leaves.cells.len()).into_par_iter().map(block).collect()
    }

    /// Each row has its real parts and then its imaginary parts.
    fn len(&self) -> usize {
        2 * self.stride * self.rows.len()
    }

    fn columns(&self) -> impl Iterator<Item = usize> {
        self.columns.iter().cloned().flatten()
    }
}

pub struct Near {
    arch: Arch,
    symmetric: bool,
    blocks: Vec<NearBlock>,
    /// Where each block's values start.
    starts: Vec<usize>,
    values: Buffer<f32>,
}

impl Near {
    pub fn entries(tree: &Octree, symmetric: bool) -> usize {
        NearBlock::all(tree, symmetric).iter().map(NearBlock::len).sum::<usize>() / 2
    }

    pub fn new(assembler: &Assembler<'_>, tree: &Octree, progress: &Progress<'_>) -> Result<Self> {
        let symmetric = assembler.layout().symmetric;
        let blocks = NearBlock::all(tree, symmetric);
        let starts =
            blocks.iter().scan(0, |next, block| Some(std::mem::replace(next, *next + block.len()))).collect();
        let mut values = Buffer::zeroed(blocks.iter().map(NearBlock::len).sum())?;
        pieces(&mut values, blocks.iter().map(NearBlock::len))
            .into_par_iter()
            .zip(&blocks)
            .try_for_each_init(Workspace::default, |workspace, (values, block)| {
                let source = assembler.patch::<f32>(block.columns().map(|at| tree.order[at] as usize));
                assembler.block(workspace, &tree.order[block.rows.clone()], &source, &mut |row, parts| {
                    for (out, part) in values[2 * row * block.stride..].chunks_mut(block.stride).zip(parts) {
                        out[..part.len()].copy_from_slice(part);
                        out[..if symmetric { block.rows.len() } else { 0 }]
                            .iter_mut()
                            .for_each(|own| *own *= 0.5);
                    }
                });
                progress.advance()
            })?;
        Ok(Self { arch: assembler.arch, symmetric, blocks, starts, values })
    }

    /// The product in one part for each thread, to be summed. `x` and the parts have `width` values for
    /// each function.
    pub fn multiply(&self, x: &[[f32; 2]], width: usize) -> Vec<Vec<[f32; 2]>> {
        let count = rayon::current_num_threads().min(self.blocks.len());
        let first_block =
            |part: usize| self.starts.partition_point(|&start| start < part * self.values.len() / count);
        let part = |part: usize| {
            let mut y = vec![[0.0; 2]; x.len()];
            let mut planes = Vec::new();
            for index in first_block(part)..first_block(part + 1) {
                let block = &self.blocks[index];
                let stride = self.blocks[index].stride;
                // For each vector: x by columns, real and imaginary, and then the transpose's product.
                planes.clear();
                planes.resize(4 * width * stride + MAX_LANES, 0.0);
                let skip = planes.as_ptr().align_offset(64);
                let planes = &mut planes[skip..][..4 * width * stride];
                for (vector, planes) in planes.chunks_exact_mut(4 * stride).enumerate() {
                    block.columns().enumerate().for_each(|(at, column)| {
                        [planes[at], planes[stride + at]] = x[column * width + vector]
                    });
                }
                let values = &self.values[self.starts[index]..][..block.len()];
                let rows = block.rows.start * width..block.rows.end * width;
                self.arch.dispatch(Product {
                    values,
                    stride,
                    symmetric: self.symmetric,
                    x: &x[rows.clone()],
                    y: &mut y[rows],
                    planes,
                });
                for (vector, planes) in planes.chunks_exact(4 * stride).enumerate().filter(|_| self.symmetric)
                {
                    block.columns().enumerate().for_each(|(at, column)| {
                        let [re, im] = &mut y[column * width + vector];
                        *re += planes[2 * stride + at];
                        *im += planes[3 * stride + at];
                    });
                }
            }
            y
        };
        (0..count).into_par_iter().with_max_len(1).map(part).collect()
    }
}

struct Product<'a> {
    values: &'a [f32],
    stride: usize,
    symmetric: bool,
    /// The rows' values.
    x: &'a [[f32; 2]],
    y: &'a mut [[f32; 2]],
    planes: &'a mut [f32],
}

impl WithSimd for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let count = self.values.len() / (2 * self.stride);
        for first in (0..count - count % ROWS).step_by(ROWS) {
            self.rows::<S, ROWS>(simd, first);
        }
        for row in count - count % ROWS..count {
            self.rows::<S, 1>(simd, row);
        }
    }
}

impl Product<'_> {
    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "constant bounds unroll into registers")]
    fn rows<S: Simd, const R: usize>(&mut self, simd: S, first: usize) {
        let stride = self.stride;
        let lanes = Lanes::<f32, S>::N;
        let width = self.planes.len() / (4 * self.stride);
        let values = &self.values[2 * first * stride..];
        let zero = Lanes::<f32, S>::zero(simd);
        let mut rows = [[values; 2]; R];
        for r in 0..R {
            rows[r] = [&values[2 * r * stride..][..stride], &values[(2 * r + 1) * stride..][..stride]];
        }
        for (vector, planes) in self.planes.chunks_exact_mut(4 * stride).enumerate() {
            let (x, y) = planes.split_at_mut(2 * stride);
            let (x_re, x_im) = x.split_at(stride);
            let (y_re, y_im) = y.split_at_mut(stride);
            let mut own = [[zero; 2]; R];
            let mut sums = [[zero; 2]; R];
            let mut at = 0;
            for r in 0..R {
                let [re, im] = self.x[(first + r) * width + vector];
                own[r] = [Lanes::splat(simd, re), Lanes::splat(simd, im)];
            }
            while at < stride && stride - at >= lanes {
                let x = [Lanes::load(simd, x_re, at), Lanes::load(simd, x_im, at)];
                let mut y = [Lanes::load(simd, y_re, at), Lanes::load(simd, y_im, at)];
                for r in 0..R {
                    if vector == 0 {
                        // The next rows, in storage order.
                        prefetch(simd, values, 2 * R * (stride + at) + 2 * r * MAX_LANES);
                        prefetch(simd, values, 2 * R * (stride + at) + (2 * r + 1) * MAX_LANES);
                    }
                    let a = [Lanes::load(simd, rows[r][0], at), Lanes::load(simd, rows[r][1], at)];
                    sums[r] = Lanes::add_complex_mul(sums[r], a, x);
                    if self.symmetric {
                        y = Lanes::add_complex_mul(y, a, own[r]);
                    }
                }
                y[0].store(y_re, at);
                y[1].store(y_im, at);
                at += lanes;
            }
            for r in 0..R {
                let y = &mut self.y[(first + r) * width + vector];
                *y = [y[0] + sums[r][0].sum(), y[1] + sums[r][1].sum()];
            }
        }
    }
}
