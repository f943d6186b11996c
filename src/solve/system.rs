//! The linear system of one frequency, assembled as a plan says.

use num_complex::{Complex, Complex64};
use rayon::prelude::*;

use super::cost::RESIDUAL_SLICES;
use super::options::{OperatorChoice, Preconditioning};
use super::plan::{Engine, Plan};
use super::progress::{Event, Progress};
use super::record::{Seconds, timed};
use crate::bem::assembly::Assembler;
use crate::error::Result;
use crate::krylov::block::dense::{self, Block, ViewMut};
use crate::krylov::vector::axpy;
use crate::krylov::{Operator, Preconditioner};
use crate::linalg::direct::{Entry, Lu, for_mirrored_pairs};
use crate::linalg::tiled::{Layout, Share};
use crate::memory::Buffer;
use crate::operator::mlfma::Mlfma;
use crate::precondition::jacobi::Jacobi;
use crate::precondition::loop_tree::LoopTree;
use crate::precondition::spai::Spai;
use crate::simd::Real;

pub struct System<'a> {
    pub operator: Box<dyn Operator<Complex64> + 'a>,
    /// For the direct solve, the factors.
    pub preconditioner: Option<Box<dyn Preconditioner<Complex64> + 'a>>,
    /// The system's basis, where it is not the RWG one.
    pub loop_tree: Option<LoopTree<'a>>,
}

impl<'a> System<'a> {
    /// With a share, the operator and the approximate inverse give that share's part of each product.
    pub fn build(
        assembler: Assembler<'a>,
        plan: &Plan,
        share: Share,
        seconds: &mut Seconds,
        progress: Progress<'_>,
    ) -> Result<Self> {
        match (plan.engine, plan.single) {
            (Engine::Direct, true) => Self::factored::<f32>(assembler, plan, seconds, progress),
            (Engine::Direct, false) => Self::factored::<f64>(assembler, plan, seconds, progress),
            (_, true) => Self::stored::<f32>(assembler, plan, share, seconds, progress),
            (_, false) => Self::stored::<f64>(assembler, plan, share, seconds, progress),
        }
    }

    fn stored<T: Real>(
        assembler: Assembler<'a>,
        plan: &Plan,
        share: Share,
        seconds: &mut Seconds,
        progress: Progress<'_>,
    ) -> Result<Self> {
        let layout = Layout { share, ..assembler.layout() };
        let advance = || progress(Event::Advance);
        let start = |steps: usize| progress(Event::Stage("assembling", steps));
        let operator = timed(&mut seconds.assembly, || -> Result<Box<dyn Operator<Complex64>>> {
            if plan.operator == OperatorChoice::Mlfma {
                return Ok(Box::new(Mlfma::new(&assembler, plan.digits, start, &advance)?));
            }
            start(layout.stored().len());
            let mut matrix = assembler.dense::<T>(layout, &advance)?;
            matrix.round_vectors = plan.round_vectors;
            Ok(Box::new(matrix))
        })?;

        let preconditioner =
            timed(&mut seconds.preconditioner, || -> Result<Option<Box<dyn Preconditioner<Complex64>>>> {
                Ok(match plan.preconditioning {
                    Preconditioning::Spai => {
                        progress(Event::Stage("preconditioning", share.of(plan.spai.leaves(layout.n)).len()));
                        Some(Box::new(Spai::<T>::new(&assembler, plan.spai, share, &advance)))
                    }
                    Preconditioning::Jacobi => Some(Box::new(Jacobi::new(assembler.diagonal())?)),
                    _ => None,
                })
            })?;
        Ok(Self { operator, preconditioner, loop_tree: None })
    }

    fn factored<T: Real>(
        assembler: Assembler<'a>,
        plan: &Plan,
        seconds: &mut Seconds,
        progress: Progress<'_>,
    ) -> Result<Self> {
        let layout = assembler.layout();
        let advance = || progress(Event::Advance);
        let loop_tree = || plan.loop_tree.then(|| LoopTree::new(assembler.basis, assembler.equation.k));
        let operator = Reassembled { assembler: assembler.clone(), loop_tree: loop_tree() };
        progress(Event::Stage("assembling", layout.stored().len() * if plan.loop_tree { 2 } else { 1 }));
        let mut rows = Buffer::<Complex<T>>::zeroed(layout.n * layout.n)?;
        timed(&mut seconds.assembly, || operator.fill(&mut rows, &advance));
        progress(Event::Stage("factorising", 0));
        let factors = timed(&mut seconds.solve, || Lu::factor(rows, layout.n))?;
        Ok(Self {
            operator: Box::new(operator),
            preconditioner: Some(Box::new(factors)),
            loop_tree: loop_tree(),
        })
    }

    /// Takes right-hand sides from the RWG basis to the system's.
    pub fn test(&self, b: ViewMut<'_>) {
        if let Some(tree) = &self.loop_tree {
            dense::columns_mut(b).into_par_iter().for_each(|b| tree.test(b));
        }
    }

    /// Takes solutions from the system's basis to the RWG one.
    pub fn expand(&self, x: ViewMut<'_>) {
        if let Some(tree) = &self.loop_tree {
            dense::columns_mut(x).into_par_iter().for_each(|x| tree.expand(x));
        }
    }
}

/// The double-precision matrix, assembled afresh a slice at a time for each product. The factors have
/// overwritten the matrix, and this costs little beside them in time or memory.
struct Reassembled<'a> {
    assembler: Assembler<'a>,
    loop_tree: Option<LoopTree<'a>>,
}

impl Reassembled<'_> {
    /// Writes the whole matrix by rows.
    fn fill<T: Real>(&self, rows: &mut [Complex<T>], tile_done: &(dyn Fn() + Sync)) {
        let Layout { n, symmetric, .. } = self.assembler.layout();
        let add = |assembler: &Assembler<'_>,
                   rows: &mut [Complex<T>],
                   keep: &(dyn Fn(usize, usize) -> bool + Sync)| {
            assembler.add_rows(rows, keep, tile_done);
            if symmetric {
                for_mirrored_pairs(rows, n, |upper, lower| *lower = *upper);
            }
        };
        let Some(tree) = &self.loop_tree else { return add(&self.assembler, rows, &|_, _| true) };
        let [current, charge] = self.assembler.terms();
        add(&current, rows, &|_, _| true);
        for _ in 0..2 {
            rows.par_chunks_mut(n).for_each(|row| {
                let mut wide: Vec<Complex64> = row.iter().map(|entry| entry.widen()).collect();
                tree.test(&mut wide);
                row.iter_mut().zip(wide).for_each(|(entry, wide)| *entry = Entry::narrow(wide));
            });
            for_mirrored_pairs(rows, n, std::mem::swap);
        }
        add(&charge, rows, &|row, column| tree.in_tree[row] && tree.in_tree[column]);
    }

    fn product(assembler: &Assembler<'_>, x: &[&[Complex64]]) -> Block {
        let whole = assembler.layout();
        let count = RESIDUAL_SLICES.min(whole.stored().len().div_ceil(32));
        let mut sum = Block::zeros(whole.n, x.len());
        let mut part = Block::zeros(whole.n, x.len());
        for index in 0..count {
            match assembler.dense::<f64>(Layout { share: Share { index, count }, ..whole }, &|| ()) {
                Ok(slice) => slice.apply_many(x, &mut dense::columns_mut(part.as_mut())),
                // The solve then ends as not converged.
                Err(_) => part.fill(f64::NAN.into()),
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
            let product = Self::product(&self.assembler, x);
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
            let mut product = Self::product(term, &dense::columns(input.as_ref()));
            for (y, column) in y.iter_mut().zip(dense::columns_mut(product.as_mut())) {
                after(tree, column);
                axpy(y, Complex64::ONE, column);
            }
        }
    }
}
