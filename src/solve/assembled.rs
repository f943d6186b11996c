//! The linear system of one frequency, built as a plan says.

use num_complex::Complex64;
use rayon::prelude::*;

use super::direct::Reassembled;
use super::plan::SystemPlan;
use super::run::{Seconds, timed};
use crate::bem::assembly::Assembler;
use crate::diagnostic::Result;
use crate::krylov::Operator;
use crate::krylov::block::dense::{self, ViewMut};
use crate::linalg::tiled::Share;
use crate::precondition::backend::Boxed;
use crate::precondition::loop_tree::LoopTree;
use crate::progress::Progress;

pub struct Assembled<'a> {
    pub operator: Box<dyn Operator<Complex64> + 'a>,
    /// For the direct solve, the factors.
    pub preconditioner: Option<Boxed<'a>>,
    /// The system's basis, where it is not the RWG one.
    pub loop_tree: Option<LoopTree<'a>>,
}

impl<'a> Assembled<'a> {
    /// With a share, what is distributed gives that share's part of each product.
    pub fn build(
        assembler: Assembler<'a>,
        plan: SystemPlan,
        share: Share,
        seconds: &mut Seconds,
        progress: &'a Progress<'a>,
    ) -> Result<Self> {
        match plan {
            SystemPlan::Stored { operator, fidelity, preconditioning } => {
                let operator = timed(&mut seconds.assembly, || {
                    operator.backend().build(&assembler, fidelity, share, progress)
                })?;
                let preconditioner = timed(&mut seconds.preconditioner, || {
                    preconditioning.backend().build(&assembler, fidelity.single, share, progress)
                })?;
                Ok(Self { operator, preconditioner, loop_tree: None })
            }
            SystemPlan::Factored { single, loop_tree } => {
                let Assembler { basis, equation, .. } = assembler;
                let loop_tree = || loop_tree.then(|| LoopTree::new(basis, equation.k));
                let operator = Reassembled::new(assembler, loop_tree(), progress);
                let factors =
                    if single { operator.factors::<f32>(seconds) } else { operator.factors::<f64>(seconds) }?;
                Ok(Self {
                    operator: Box::new(operator),
                    preconditioner: Some(factors),
                    loop_tree: loop_tree(),
                })
            }
        }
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
