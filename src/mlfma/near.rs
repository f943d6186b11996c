//! The stored entries between touching leaves, from the dense assembler.
//!
//! Each leaf has one block: its functions against those of its neighbours. A symmetric matrix keeps only
//! the later neighbours and half of the leaf's own square, and applies the block both ways.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

use super::octree::Octree;
use crate::bem::assembly::{Assembler, Workspace};
use crate::error::Result;
use crate::memory::{Buffer, pieces};
use crate::simd::{Lanes, MAX_LANES, prefetch};

/// How far ahead of a row its successors are fetched, in values.
const FETCH_AHEAD: usize = 1024;

/// Ranges are places in the octree's order.
struct Block {
    rows: Range<usize>,
    /// The leaf's own come first.
    columns: Vec<Range<usize>>,
    /// The columns' count, padded to whole vectors.
    stride: usize,
}

impl Block {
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
    blocks: Vec<Block>,
    /// Where each block's values start.
    starts: Vec<usize>,
    values: Buffer<f32>,
}

impl Near {
    pub fn entries(tree: &Octree, symmetric: bool) -> usize {
        Block::all(tree, symmetric).iter().map(Block::len).sum::<usize>() / 2
    }

    pub fn new(assembler: &Assembler<'_>, tree: &Octree, leaf_done: &(dyn Fn() + Sync)) -> Result<Self> {
        let symmetric = assembler.layout().symmetric;
        let blocks = Block::all(tree, symmetric);
        let starts =
            blocks.iter().scan(0, |next, block| Some(std::mem::replace(next, *next + block.len()))).collect();
        let mut values = Buffer::zeroed(blocks.iter().map(Block::len).sum())?;
        pieces(&mut values, blocks.iter().map(Block::len)).into_par_iter().zip(&blocks).for_each_init(
            Workspace::default,
            |workspace, (values, block)| {
                let source = assembler.patch::<f32>(block.columns().map(|at| tree.order[at] as usize));
                assembler.block(workspace, &tree.order[block.rows.clone()], &source, &mut |row, parts| {
                    for (out, part) in values[2 * row * block.stride..].chunks_mut(block.stride).zip(parts) {
                        out[..part.len()].copy_from_slice(part);
                        out[..if symmetric { block.rows.len() } else { 0 }]
                            .iter_mut()
                            .for_each(|own| *own *= 0.5);
                    }
                });
                leaf_done();
            },
        );
        Ok(Self { arch: assembler.arch, symmetric, blocks, starts, values })
    }

    /// The product in one part for each thread, to be summed. `x` and the parts have `width` values for
    /// each function.
    pub fn multiply(&self, x: &[[f32; 2]], width: usize) -> Vec<Vec<[f32; 2]>> {
        let count = rayon::current_num_threads().min(self.blocks.len());
        let first_block =
            |part: usize| self.starts.partition_point(|&start| start < part * self.values.len() / count);
        let part = |part: usize| {
            let (mut y, mut planes) = (vec![[0.0; 2]; x.len()], Vec::new());
            for index in first_block(part)..first_block(part + 1) {
                let (block, stride) = (&self.blocks[index], self.blocks[index].stride);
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
                let (values, rows) = (
                    &self.values[self.starts[index]..][..block.len()],
                    block.rows.start * width..block.rows.end * width,
                );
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
                        (*re, *im) = (*re + planes[2 * stride + at], *im + planes[3 * stride + at]);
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
    fn with_simd<S: Simd>(self, simd: S) {
        let (stride, lanes, width) = (self.stride, Lanes::<f32, S>::N, self.planes.len() / (4 * self.stride));
        for (index, row) in self.values.chunks_exact(2 * stride).enumerate() {
            let (re, im) = (&row[..stride], &row[stride..][..stride]);
            for (vector, planes) in self.planes.chunks_exact_mut(4 * stride).enumerate() {
                let (x, y) = planes.split_at_mut(2 * stride);
                let ((x_re, x_im), (y_re, y_im)) = (x.split_at(stride), y.split_at_mut(stride));
                let (own, zero) = (self.x[index * width + vector], Lanes::<f32, S>::zero(simd));
                let own = [Lanes::splat(simd, own[0]), Lanes::splat(simd, own[1])];
                let (mut sums, mut at) = ([zero; 4], 0);
                while at < stride && stride - at >= lanes {
                    prefetch(simd, row, FETCH_AHEAD + 2 * at);
                    prefetch(simd, row, FETCH_AHEAD + 2 * at + MAX_LANES);
                    let (a, x) = (
                        [Lanes::load(simd, re, at), Lanes::load(simd, im, at)],
                        [Lanes::load(simd, x_re, at), Lanes::load(simd, x_im, at)],
                    );
                    sums = [
                        sums[0].add_mul(a[0], x[0]),
                        sums[1].add_mul(a[1], x[1]),
                        sums[2].add_mul(a[0], x[1]),
                        sums[3].add_mul(a[1], x[0]),
                    ];
                    if self.symmetric {
                        let y = Lanes::add_complex_mul(
                            [Lanes::load(simd, y_re, at), Lanes::load(simd, y_im, at)],
                            a,
                            own,
                        );
                        y[0].store(y_re, at);
                        y[1].store(y_im, at);
                    }
                    at += lanes;
                }
                let y = &mut self.y[index * width + vector];
                *y = [y[0] + (sums[0] - sums[1]).sum(), y[1] + (sums[2] + sums[3]).sum()];
            }
        }
    }
}
