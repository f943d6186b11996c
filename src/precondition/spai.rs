//! The sparse approximate inverse (SPAI), which minimises the Frobenius norm ‖A·M − I‖ column by column (Carpentieri,
//! Duff and Giraud, Numer. Linear Algebra Appl. 7, 2000).
//!
//! A leaf is a run of consecutive unknowns, which are close in space. All the columns of a leaf share a sparsity pattern,
//! made of the nearest unknowns, and are fitted on the rows of a wider neighbourhood. So one small least-squares problem
//! serves the leaf, and M is a list of dense blocks. The entries of A come from the assembler, so SPAI works with any
//! operator and any distribution of the leaves over processes.

use std::collections::HashSet;
use std::ops::Range;

use faer::Mat;
use num_complex::Complex64;

use super::backend::{
    Boxed, PreconditionerBackend, PreconditionerContext, PreconditionerRequest, Traits,
    TunablePreconditioner, products_with_near_inverse,
};
use super::least_squares::{LeastSquares, convert};
use crate::bem::assembly::block::Workspace;
use crate::bem::equation::Equation;
use crate::bem::space::basis::{Basis, Rwg};
use crate::comm::Share;
use crate::cost::{Cost, FLOPS, Risk, entry_seconds, slowdown};
use crate::diagnostic::Result;
use crate::krylov::vector::{adjoint_by_transpose, clear};
use crate::krylov::{NoAdjoint, Preconditioner};
use crate::linalg::block_sparse::{BlockSparse, Piece, SmallMatrix, Ways, runs};
use crate::linalg::dense::lu::Entry;
use crate::linalg::dense::tiled::Layout;
use crate::memory::WorkspacePool;
use crate::mesh::geometry::Bounds;
use crate::mesh::tree::Tree;
use crate::operator::backend::BuildContext;
use crate::parallel::Parallel;
use crate::progress::Stage;
use crate::simd::Real;

/// The number of nearest unknowns that a column's pattern must include to be of use: its own, and the four that share a
/// triangle with it.
const SURROUNDING: usize = 5;

/// From this many unknowns under the EFIE alone, on an open, sharp or thin body, the iterations may stall.
const MAY_STALL_FROM: f64 = 20_000.0;

/// The back end of the sparse approximate inverse.
pub struct ApproximateInverse;

impl PreconditionerBackend for ApproximateInverse {
    fn traits(&self) -> Traits {
        Traits { symmetric: false, splits_vectors: true, strong: true, nearly_direct: false }
    }

    fn cost(
        &self,
        PreconditionerRequest { layout, single, equation, goal, .. }: PreconditionerRequest,
    ) -> Cost {
        let shape = SpaiShape::suited_to(equation, layout.n);
        let pattern = shape.pattern.min(layout.n);
        let rows = shape.rows.min(layout.n);
        let blocks = layout.n.div_ceil(layout.share.count) * pattern * if single { 6 } else { 16 };
        let least_squares = rayon::current_num_threads() * 24 * pattern * (rows + pattern);
        let per_entry = entry_seconds(equation, single) + 7.0 * pattern as f64 * slowdown(single) / FLOPS;
        let leaves = layout.share.of(shape.leaves(layout.n)).len();
        // Waves that run along a wing or a duct, undamped, are beyond the reach of a sparse pattern.
        let may_stall = goal.is_intricate
            && equation.efie_share() * goal.undamped_share * layout.n as f64 >= MAY_STALL_FROM;
        Cost {
            risk: if may_stall { Risk::Approximate } else { Risk::None },
            bytes: (blocks + least_squares) as u64,
            setup_seconds: (leaves * pattern * rows) as f64 * per_entry,
            ..Cost::FREE
        }
    }

    fn products(&self, request: PreconditionerRequest) -> f64 {
        products_with_near_inverse(request)
    }

    fn rows(&self, basis: &Basis, equation: Equation, layout: Layout) -> Option<Vec<u32>> {
        if layout.share.count == 1 {
            return Some(basis.all());
        }
        let leaves = Leaves::new(basis, equation, layout);
        Some(leaves.own().par_flat_map(|leaf| leaves.rows(leaf)))
    }

    fn build<'a>(&self, inputs: PreconditionerContext<'a>) -> Result<Option<Boxed<'a>>> {
        let context = &inputs.context;
        Ok(Some(if inputs.single {
            Box::new(Spai::<f32>::new(context)?)
        } else {
            Box::new(Spai::<f64>::new(context)?)
        }))
    }
}

/// The numbers of unknowns in a leaf, in its sparsity pattern, and in the rows of its least-squares problem.
#[derive(Clone, Copy)]
struct SpaiShape {
    leaf: usize,
    pattern: usize,
    rows: usize,
}

impl SpaiShape {
    /// Chooses the shape for `n` unknowns. The CFIE needs only a small pattern, but that stalls wherever the EFIE stands
    /// alone. A large EFIE cannot afford the memory of the largest one.
    fn suited_to(equation: Equation, n: usize) -> Self {
        match n {
            _ if equation.is_second_kind() => Self { leaf: 64, pattern: 128, rows: 256 },
            ..=200_000 => Self { leaf: 256, pattern: 512, rows: 1100 },
            _ => Self { leaf: 128, pattern: 288, rows: 640 },
        }
    }

    fn leaves(self, n: usize) -> usize {
        n.div_ceil(self.leaf)
    }
}

/// The runs of unknowns that share a least-squares problem.
struct Leaves<'a> {
    functions: &'a [Rwg],
    shape: SpaiShape,
    share: Share,
    tree: Tree,
}

impl<'a> Leaves<'a> {
    fn new(basis: &'a Basis, equation: Equation, layout: Layout) -> Self {
        let tree = Tree::of_points(basis.functions.iter().map(|function| function.midpoint));
        Self {
            functions: &basis.functions,
            shape: SpaiShape::suited_to(equation, layout.n),
            share: layout.share,
            tree,
        }
    }

    /// The indices of the leaves that belong to this process.
    fn own(&self) -> Range<usize> {
        self.share.of(self.shape.leaves(self.functions.len()))
    }

    fn members(&self, leaf: usize) -> Range<usize> {
        leaf * self.shape.leaf..self.functions.len().min((leaf + 1) * self.shape.leaf)
    }

    /// The rows of a leaf's least-squares problem: the leaf's own unknowns, and then the others from near to far. The
    /// first of them are also its sparsity pattern.
    fn rows(&self, leaf: usize) -> Vec<u32> {
        let own = self.members(leaf);
        let rows = self.rows_by_distance(own.clone());
        let mut pattern = rows[..self.shape.pattern.min(rows.len())].to_vec();
        pattern.sort_unstable();
        let is_surrounded = |member: usize| {
            self.nearest_to(member).take(SURROUNDING).all(|near| pattern.binary_search(&near).is_ok())
        };
        if own.clone().all(is_surrounded) { rows } else { self.rows_in_turns(own) }
    }

    fn nearest_to(&self, member: usize) -> impl Iterator<Item = u32> {
        self.tree.nearest_first(self.functions[member].midpoint).map(|item| item.0 as u32)
    }

    /// Chooses a leaf's rows by adding each member's next nearest unknown in turn. This is slower than
    /// `rows_by_distance`, but also suits a leaf that is disconnected or has edges of mixed sizes.
    fn rows_in_turns(&self, own: Range<usize>) -> Vec<u32> {
        let count = self.shape.rows.min(self.functions.len());
        let mut rows: Vec<u32> = own.clone().map(|member| member as u32).collect();
        let mut named: HashSet<u32> = rows.iter().copied().collect();
        let mut queues: Vec<_> = own.map(|member| self.nearest_to(member)).collect();
        while rows.len() < count {
            rows.extend(queues.iter_mut().filter_map(Iterator::next).filter(|&other| named.insert(other)));
        }
        rows.truncate(count);
        rows
    }

    /// Chooses a leaf's rows from the unknowns around its centre, in order of their distance from its nearest member.
    fn rows_by_distance(&self, own: Range<usize>) -> Vec<u32> {
        let Self { functions, shape, tree, .. } = self;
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
        own.clone()
            .chain(others.into_iter().map(|item| item.1))
            .take(shape.rows)
            .map(|row| row as u32)
            .collect()
    }
}

/// The buffers that are reused from leaf to leaf. If each leaf allocated its own, they would leave holes between the
/// stored blocks that the allocator cannot reuse.
#[derive(Default)]
struct Scratch<T: Real> {
    workspace: Workspace<T>,
    working: LeastSquares<T>,
    double: LeastSquares<f64>,
}

/// The sparse approximate inverse, stored as Mᵀ with a block for each of this process's leaves.
struct Spai<'a, T: Real>(BlockSparse<'a, T>);

impl<'a, T: Real> Spai<'a, T> {
    fn new(context: &BuildContext<'a>) -> Result<Self> {
        let BuildContext { assembler, progress, .. } = context;
        let functions = &assembler.basis.functions;
        let leaves = Leaves::new(assembler.basis, assembler.equation, context.layout());
        let leaf = |scratch: &mut Scratch<T>, index: usize| {
            let Scratch { workspace, working, double } = scratch;
            let own = leaves.members(index);
            let rows = leaves.rows(index);
            let mut pattern = rows[..leaves.shape.pattern.min(rows.len())].to_vec();
            pattern.sort_unstable();

            // The normal equations square the condition number, which grows as 1/(kh)².
            working.assemble(assembler, workspace, &rows, &pattern, own.len());
            let shortest =
                pattern.iter().map(|&column| functions[column as usize].length).fold(f64::MAX, f64::min);
            let is_benign = T::SINGLE && assembler.equation.k * shortest > 0.15;
            if !(is_benign && working.solve(own.len(), 0.0)) {
                convert(&working.adjoint, &mut double.adjoint);
                if double.solve(own.len(), 1e-13) {
                    convert(&double.x, &mut working.x);
                } else {
                    working.x = Mat::from_fn(pattern.len(), own.len(), |i, j| {
                        Entry::narrow(f64::from(pattern[i] == rows[j]).into())
                    });
                }
            }
            let mut strip = SmallMatrix::new(own.len(), pattern.len(), is_benign);
            for column in 0..own.len() {
                let (re, im): (Vec<T>, Vec<T>) =
                    working.x.col_as_slice(column).iter().map(|entry| (entry.re, entry.im)).unzip();
                strip.set_row(column, [&re, &im]);
            }
            progress.advance().map(|()| Piece { rows: own, columns: runs(&pattern), strip, factor: None })
        };
        let pieces = progress.stage(Stage::Preconditioning, leaves.own().len());
        let pool = WorkspacePool::default();
        let piece = |index: usize| pool.lend(|scratch| leaf(scratch, index));
        let pieces = pieces.and_then(|()| leaves.own().par_tasks().singly().try_map(piece));
        Ok(Self(BlockSparse::new(assembler.arch, context.split(), context.comm.agree(pieces)?, |place| {
            place as u32
        })))
    }

    fn multiply(&self, ways: Ways, r: &[&[Complex64]], z: &mut [&mut [Complex64]]) {
        /// The number of vectors that share one pass. It is small enough for a block's part of them to stay in the nearest cache.
        const PASS: usize = 4;
        clear(z);
        for (r, z) in r.chunks(PASS).zip(z.chunks_mut(PASS)) {
            self.0.add_to(&self.0.multiply(ways, &self.0.read(r), r.len()), z);
        }
    }
}

impl<T: Real> TunablePreconditioner for Spai<'_, T> {}

impl<T: Real> Preconditioner<Complex64> for Spai<'_, T> {
    fn solve(&self, r: &[Complex64], z: &mut [Complex64]) {
        self.solve_many(&[r], &mut [z]);
    }

    fn solve_many(&self, r: &[&[Complex64]], z: &mut [&mut [Complex64]]) {
        self.multiply(Ways::Transposed, r, z);
    }

    fn solve_adjoint(&self, r: &[Complex64], z: &mut [Complex64]) -> Result<(), NoAdjoint> {
        adjoint_by_transpose(&[r], &mut [z], |r, z| self.multiply(Ways::Forward, r, z));
        Ok(())
    }
}
