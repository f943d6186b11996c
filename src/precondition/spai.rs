//! The sparse approximate inverse, which minimises ‖A·M − I‖ column by column.
//!
//! All columns of a leaf of the cluster tree share the nearest unknowns as their pattern and a wider ring
//! as their rows, so one small least-squares problem serves the leaf, and M is a list of dense blocks.
//! The entries of A come from the assembler, so any operator and any share of the leaves will do.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt;
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, Conj, Mat, Par};
use num_complex::{Complex, Complex64};
use pulp::Arch;
use rayon::prelude::*;

use super::backend::{
    Boxed, Commission, Inverse, PreconditionerBackend, Situation, Traits, products_with_near_inverse,
};
use crate::bem::assembly::{Assembler, Workspace};
use crate::cost::{Cost, FLOPS, entry_seconds, slowdown};
use crate::diagnostic::Result;
use crate::krylov::{NoAdjoint, Preconditioner};
use crate::linalg::crew::Share;
use crate::linalg::direct::Entry;
use crate::linalg::tiled::Layout;
use crate::mesh::geometry::Bounds;
use crate::mesh::tree::Tree;
use crate::operator::backend::Workshop;
use crate::progress::{Progress, Stage};
use crate::simd::{Real, vectorized};

pub struct ApproximateInverse;

impl PreconditionerBackend for ApproximateInverse {
    fn traits(&self) -> Traits {
        Traits { symmetric: false, distributed: true, strong: true, nearly_direct: false }
    }

    fn cost(&self, Situation { layout, single, .. }: Situation) -> Cost {
        let shape = SpaiShape::suited_to(layout);
        let pattern = shape.pattern.min(layout.n);
        let rows = shape.rows.min(layout.n);
        let blocks = layout.n.div_ceil(layout.share.count) * pattern * if single { 8 } else { 16 };
        let least_squares = rayon::current_num_threads() * 24 * pattern * (rows + pattern);
        let per_entry =
            entry_seconds(layout.symmetric, single) + 7.0 * pattern as f64 * slowdown(single) / FLOPS;
        let leaves = layout.share.of(shape.leaves(layout.n)).len();
        Cost {
            bytes: (blocks + least_squares) as u64,
            setup_seconds: (leaves * pattern * rows) as f64 * per_entry,

            ..Cost::FREE
        }
    }

    fn products(&self, situation: Situation) -> f64 {
        products_with_near_inverse(situation)
    }

    fn build<'a>(&self, commission: Commission<'a>) -> Result<Option<Boxed<'a>>> {
        let Workshop { assembler, crew, progress, .. } = &commission.workshop;
        let share = crew.share();
        Ok(Some(if commission.single {
            Box::new(Spai::<f32>::new(assembler, share, progress)?)
        } else {
            Box::new(Spai::<f64>::new(assembler, share, progress)?)
        }))
    }
}

/// Unknowns in a leaf, in its pattern and in its rows.
#[derive(Clone, Copy)]
struct SpaiShape {
    leaf: usize,
    pattern: usize,
    rows: usize,
}

impl SpaiShape {
    /// The CFIE needs little help, and a large EFIE cannot afford the memory of the most.
    fn suited_to(layout: Layout) -> Self {
        match layout.n {
            _ if !layout.symmetric => Self { leaf: 64, pattern: 128, rows: 256 },
            ..=200_000 => Self { leaf: 256, pattern: 512, rows: 1100 },
            _ => Self { leaf: 128, pattern: 288, rows: 640 },
        }
    }

    fn leaves(self, n: usize) -> usize {
        n.div_ceil(self.leaf)
    }
}

struct SpaiBlock<T: Real> {
    first: usize,
    pattern: Vec<u32>,
    /// M's entries in the pattern's rows and the leaf's columns.
    block: Mat<Complex<T>>,
}

/// With a share of the leaves, it gives that share's part of the sum.
struct Spai<T: Real> {
    leaves: Vec<SpaiBlock<T>>,
}

impl<T: Real> Spai<T> {
    fn new(assembler: &Assembler<'_>, share: Share, progress: &Progress<'_>) -> Result<Self> {
        let functions = &assembler.basis.functions;
        let shape = SpaiShape::suited_to(assembler.layout());
        let leaves = share.of(shape.leaves(functions.len()));
        progress.stage(Stage::Preconditioning, leaves.len())?;
        let tree = Tree::of_points(functions.iter().map(|function| function.midpoint));
        let leaf = |workspace: &mut Workspace<T>, index: usize| {
            let own = index * shape.leaf..functions.len().min((index + 1) * shape.leaf);
            // The leaf's own unknowns, then the others by their distance from the nearest of those.
            let centre = Bounds::of(functions[own.clone()].iter().map(|function| function.midpoint)).centre();
            let distance = |other: usize| {
                let squares = functions[own.clone()]
                    .iter()
                    .map(|function| (function.midpoint - functions[other].midpoint).norm_squared());
                squares.fold(f64::INFINITY, |least, square| if square < least { square } else { least })
            };
            let others = tree.nearest_first(centre).map(|item| item.0).filter(|other| !own.contains(other));
            let mut others: Vec<(f64, usize)> =
                others.take(shape.rows * 5 / 4).map(|other| (distance(other), other)).collect();
            others.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            let rows: Vec<u32> = own
                .clone()
                .chain(others.into_iter().map(|item| item.1))
                .take(shape.rows)
                .map(|row| row as u32)
                .collect();
            let mut pattern = rows[..shape.pattern.min(rows.len())].to_vec();
            pattern.sort_unstable();

            // The normal equations square the condition number, which grows as 1/(kh)².
            let adjoint = adjoint_block::<T>(assembler, workspace, &rows, &pattern, own.len());
            let shortest =
                pattern.iter().map(|&column| functions[column as usize].length).fold(f64::MAX, f64::min);
            let in_double = || {
                least_squares::<f64>(&converted(&adjoint), own.len(), 1e-13).map(|block| converted(&block))
            };
            let block = (T::SINGLE && assembler.equation.k * shortest > 0.15)
                .then(|| least_squares(&adjoint, own.len(), 0.0))
                .flatten()
                .or_else(in_double)
                .unwrap_or_else(|| {
                    Mat::from_fn(pattern.len(), own.len(), |i, j| {
                        Entry::narrow(f64::from(pattern[i] == rows[j]).into())
                    })
                });
            progress.advance().map(|()| SpaiBlock { first: own.start, pattern, block })
        };
        let leaves = leaves.into_par_iter().with_max_len(1).map_init(Default::default, leaf);
        Ok(Self { leaves: leaves.collect::<Result<_>>()? })
    }
}

fn converted<T: Real, U: Real>(from: &Mat<Complex<T>>) -> Mat<Complex<U>> {
    Mat::from_fn(from.nrows(), from.ncols(), |i, j| Entry::narrow(from[(i, j)].widen()))
}

/// A[rows, pattern]ᴴ, with the first `count` rows kept first.
fn adjoint_block<T: Real>(
    assembler: &Assembler<'_>,
    workspace: &mut Workspace<T>,
    rows: &[u32],
    pattern: &[u32],
    count: usize,
) -> Mat<Complex<T>> {
    // Rows in cluster order share triangles with their neighbours, which the assembler needs to be fast.
    let size = pattern.len();
    let mut rows = rows.to_vec();
    rows[count..].sort_unstable();
    let mut adjoint = Mat::<Complex<T>>::zeros(size, rows.len());
    assembler.block(
        workspace,
        &rows,
        &assembler.patch(pattern.iter().map(|&column| column as usize)),
        &mut |row, [re, im]| {
            for (entry, (&re, &im)) in adjoint.col_as_slice_mut(row).iter_mut().zip(re.iter().zip(im)) {
                *entry = Complex::new(re, T::of(0.0) - im);
            }
        },
    );
    adjoint
}

/// Given Bᴴ, solves min ‖B·X − E‖, where E is the first `count` columns of the identity, with the Gram
/// matrix's diagonal raised by the share `damping`. `None` if rounding has spoilt the result.
fn least_squares<T: Real>(adjoint: &Mat<Complex<T>>, count: usize, damping: f64) -> Option<Mat<Complex<T>>> {
    let size = adjoint.nrows();
    let mut gram = Mat::<Complex<T>>::zeros(size, size);
    let one = Entry::narrow(Complex64::ONE);
    let full = BlockStructure::Rectangular;
    triangular::matmul(
        gram.as_mut(),
        BlockStructure::TriangularLower,
        Accum::Replace,
        adjoint.as_ref(),
        full,
        adjoint.adjoint(),
        full,
        one,
        Par::Seq,
    );
    let diagonal: Vec<f64> = (0..size).map(|i| gram[(i, i)].widen().re * (1.0 + damping)).collect();
    (0..size).for_each(|i| gram[(i, i)] = Entry::narrow(diagonal[i].into()));

    let mut scratch = MemBuffer::new(llt::factor::cholesky_in_place_scratch::<Complex<T>>(
        size,
        Par::Seq,
        Default::default(),
    ));
    let stack = MemStack::new(&mut scratch);
    llt::factor::cholesky_in_place(gram.as_mut(), Default::default(), Par::Seq, stack, Default::default())
        .ok()?;
    let cancelled =
        |i: usize| gram[(i, i)].widen().norm_sqr() < 300.0 * <Complex<T> as Entry>::EPSILON * diagonal[i];
    if damping == 0.0 && (0..size).any(cancelled) {
        return None;
    }
    let mut x = adjoint.subcols(0, count).to_owned();
    llt::solve::solve_in_place_with_conj(gram.as_ref(), Conj::No, x.as_mut(), Par::Seq, stack);
    x.is_all_finite().then_some(x)
}

/// With fewer vectors, applying a block is bound by memory, and a plain loop beats faer's blocking.
const FEW_VECTORS: usize = 4;

/// output = block·input, reading the block once in storage order.
#[inline(always)]
fn stream_product<T: Real>(output: &mut Mat<Complex<T>>, block: &Mat<Complex<T>>, input: &Mat<Complex<T>>) {
    // The block times the input's real part, and times its imaginary part.
    let size = 2 * block.nrows();
    let mut sums = vec![T::of(0.0); 2 * size * input.ncols()];
    for first in (0..block.ncols()).step_by(2) {
        let second = (first + 1).min(block.ncols() - 1);
        let [a, b]: [&[T]; 2] = [
            &bytemuck::cast_slice(block.col_as_slice(first))[..size],
            &bytemuck::cast_slice(block.col_as_slice(second))[..size],
        ];
        for (vector, sums) in sums.chunks_exact_mut(2 * size).enumerate() {
            let x = input[(first, vector)];
            let y = if second > first { input[(second, vector)] } else { Entry::narrow(Complex64::ZERO) };
            let (by_re, by_im) = sums.split_at_mut(size);
            for i in 0..size {
                by_re[i] += a[i] * x.re + b[i] * y.re;
                by_im[i] += a[i] * x.im + b[i] * y.im;
            }
        }
    }
    for (vector, sums) in sums.chunks_exact(2 * size).enumerate() {
        for (row, output) in output.col_as_slice_mut(vector).iter_mut().enumerate() {
            *output = Complex::new(
                sums[2 * row] - sums[size + 2 * row + 1],
                sums[2 * row + 1] + sums[size + 2 * row],
            );
        }
    }
}

impl<T: Real> Inverse for Spai<T> {}

impl<T: Real> Preconditioner<Complex64> for Spai<T> {
    fn solve(&self, r: &[Complex64], z: &mut [Complex64]) {
        self.solve_many(&[r], &mut [z]);
    }

    fn solve_many(&self, r: &[&[Complex64]], z: &mut [&mut [Complex64]]) {
        let through = |leaf: &SpaiBlock<T>| {
            let input =
                Mat::from_fn(leaf.block.ncols(), r.len(), |i, j| Complex::<T>::narrow(r[j][leaf.first + i]));
            let mut output = Mat::zeros(leaf.pattern.len(), r.len());
            if r.len() < FEW_VECTORS {
                vectorized(
                    Arch::new(),
                    #[inline(always)]
                    || stream_product(&mut output, &leaf.block, &input),
                );
            } else {
                matmul(
                    output.as_mut(),
                    Accum::Replace,
                    leaf.block.as_ref(),
                    input.as_ref(),
                    Entry::narrow(Complex64::ONE),
                    Par::Seq,
                );
            }
            output
        };
        z.par_iter_mut().for_each(|z| z.fill(Complex64::ZERO));
        // Patterns overlap, so the blocks' results are added afterwards, a bounded number at a time.
        for leaves in self.leaves.chunks((2048 / r.len().max(1)).max(4 * rayon::current_num_threads())) {
            let outputs: Vec<Mat<Complex<T>>> = leaves.par_iter().map(through).collect();
            z.par_iter_mut().enumerate().for_each(|(j, z)| {
                for (leaf, output) in leaves.iter().zip(&outputs) {
                    leaf.pattern
                        .iter()
                        .zip(output.col_as_slice(j))
                        .for_each(|(&row, value)| z[row as usize] += value.widen());
                }
            });
        }
    }

    fn solve_adjoint(&self, r: &[Complex64], z: &mut [Complex64]) -> Result<(), NoAdjoint> {
        let through = |leaf: &SpaiBlock<T>| {
            let input =
                Mat::from_fn(leaf.pattern.len(), 1, |i, _| Complex::<T>::narrow(r[leaf.pattern[i] as usize]));
            let mut output = Mat::zeros(leaf.block.ncols(), 1);
            matmul(
                output.as_mut(),
                Accum::Replace,
                leaf.block.adjoint(),
                input.as_ref(),
                Entry::narrow(Complex64::ONE),
                Par::Seq,
            );
            output
        };
        let outputs: Vec<Mat<Complex<T>>> = self.leaves.par_iter().map(through).collect();
        z.fill(Complex64::ZERO);
        for (leaf, output) in self.leaves.iter().zip(outputs) {
            z[leaf.first..].iter_mut().zip(output.col_as_slice(0)).for_each(|(z, value)| *z = value.widen());
        }
        Ok(())
    }
}
