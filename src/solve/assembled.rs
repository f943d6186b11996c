//! The linear system of one frequency, built as a plan says.

use std::rc::Rc;

use num_complex::Complex64;
use rayon::prelude::*;

use super::direct::Reassembled;
use super::plan::SystemPlan;
use super::run::{Seconds, timed};
use super::summed::Summed;
use crate::bem::assembly::Assembler;
use crate::crew::Split;
use crate::diagnostic::{FailureKind, Result};
use crate::krylov::block::dense::{self, ViewMut};
use crate::krylov::{Operator, Pace, Preconditioner};
use crate::operator::backend::Workshop;
use crate::precondition::backend::{Boxed, Commission, Shelf, shelved_bytes};
use crate::precondition::loop_tree::LoopTree;
use crate::progress::{Progress, Stage};

pub struct Assembled<'a> {
    pub operator: Rc<dyn Operator<Complex64> + 'a>,
    /// For the direct solve, the factors.
    pub preconditioner: Option<Boxed<'a>>,
    /// The system's basis, where it is not the RWG one.
    pub loop_tree: Option<LoopTree<'a>>,
    /// How the vectors are held that both work on.
    pub split: Split<'a>,
    pub progress: &'a Progress<'a>,
}

impl<'a> Assembled<'a> {
    /// This process's share. The near integrals go with the workshop, unless the preconditioner keeps it.
    pub fn build(
        workshop: Workshop<'a>,
        plan: SystemPlan,
        shelf: Option<&'a Shelf>,
        seconds: &mut Seconds,
    ) -> Result<Self> {
        let Workshop { crew, progress, .. } = workshop;
        let split = workshop.split();
        match plan {
            SystemPlan::Stored { operator, fidelity, preconditioning, goal, .. } => {
                let backend = operator.backend();
                let operator = timed(&mut seconds.assembly, || {
                    crew.agree(beside_shelf(&workshop, shelf, || backend.build(&workshop, split, fidelity)))
                })?;
                let commission =
                    Commission { workshop, operator: operator.clone(), goal, single: fidelity.single, shelf };
                let preconditioner = timed(&mut seconds.preconditioner, || {
                    crew.agree(preconditioning.backend().build(commission))
                })?;
                let operator: Rc<dyn Operator<Complex64>> = if split.is_whole() || backend.splits_vectors() {
                    operator
                } else {
                    Rc::new(Summed { part: operator, split })
                };
                let is_summed = !split.is_whole() && !preconditioning.backend().traits().splits_vectors;
                let preconditioner = preconditioner
                    .map(|part| if is_summed { Box::new(Summed { part, split }) } else { part });
                Ok(Self { operator, preconditioner, loop_tree: None, split, progress })
            }
            SystemPlan::Factored { single, loop_tree } => {
                let Assembler { basis, equation, .. } = workshop.assembler;
                let loop_tree = || loop_tree.then(|| LoopTree::new(basis, equation.k));
                let operator = Reassembled::new(workshop.assembler, loop_tree(), progress);
                let factors =
                    if single { operator.factors::<f32>(seconds) } else { operator.factors::<f64>(seconds) }?;
                Ok(Self {
                    operator: Rc::new(operator),
                    preconditioner: Some(factors),
                    loop_tree: loop_tree(),
                    split,
                    progress,
                })
            }
        }
    }

    /// The preconditioner, as a Krylov method takes it.
    pub fn inverse(&self) -> Option<&dyn Preconditioner<Complex64>> {
        self.preconditioner.as_deref().map(|m| m as &dyn Preconditioner<Complex64>)
    }

    /// The pace below which a solve should pause for [`tighten`](Self::tighten).
    pub fn pace(&self) -> Option<Pace> {
        self.preconditioner.as_ref()?.pace()
    }

    /// Makes the preconditioner better, in the middle of a solve.
    pub fn tighten(&self) -> Result<()> {
        self.preconditioner.iter().try_for_each(|m| m.tighten())?;
        self.split.crew.agree(self.progress.stage(Stage::Solving, 0))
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

/// Builds an operator while the last frequency's preconditioner is still held, or gives that up if there is no room.
fn beside_shelf<T>(
    workshop: &Workshop<'_>,
    shelf: Option<&Shelf>,
    build: impl Fn() -> Result<T>,
) -> Result<T> {
    let Some(bytes) = shelved_bytes(shelf) else { return build() };
    let claim = workshop.allowance.claim("the last frequency's preconditioner");
    match claim.grow(bytes).and_then(|()| build()) {
        Err(failure) if matches!(failure.kind(), FailureKind::Memory { .. }) => {
            drop((claim, shelf.map(Shelf::take)));
            build()
        }
        built => built,
    }
}
