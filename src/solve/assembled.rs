//! The linear system of one frequency, built as a plan says.

use std::rc::Rc;

use num_complex::Complex64;

use super::direct::Reassembled;
use super::summed::Summed;
use crate::bem::assembly::assembler::Assembler;
use crate::comm::Split;
use crate::diagnostic::{FailureKind, Result};
use crate::krylov::block::dense::{self, ViewMut};
use crate::krylov::{MinimumRate, Operator, Preconditioner};
use crate::operator::backend::BuildContext;
use crate::parallel::Parallel;
use crate::plan::description::SystemPlan;
use crate::precondition::backend::{Boxed, PreconditionerContext};
use crate::precondition::cache::FactorCache;
use crate::precondition::loop_tree::LoopTree;
use crate::progress::{Progress, Stage};
use crate::solution::run::{Seconds, timed};

/// This process's share of the operator and the preconditioner of one frequency.
pub struct Assembled<'a> {
    pub operator: Rc<dyn Operator<Complex64> + 'a>,
    /// The operator's [granule](crate::operator::backend::OperatorBackend::granule).
    pub granule: usize,
    /// The preconditioner, if there is one. For the direct solve it is the LU factorisation.
    pub preconditioner: Option<Boxed<'a>>,
    /// The loop-tree basis, if the system is in that basis and not in the RWG one.
    pub loop_tree: Option<LoopTree<'a>>,
    /// How the vectors that the operator and the preconditioner act on are divided among processes.
    pub split: Split<'a>,
    pub progress: &'a Progress<'a>,
}

impl<'a> Assembled<'a> {
    /// Builds this process's share of the system. The near integrals are dropped with the build context, unless the
    /// preconditioner keeps it.
    pub fn build(
        context: BuildContext<'a>,
        plan: SystemPlan,
        factor_cache: Option<&'a FactorCache>,
        seconds: &mut Seconds,
    ) -> Result<Self> {
        let BuildContext { comm, progress, .. } = context;
        let split = context.split();
        match plan {
            SystemPlan::Stored { operator, storage_accuracy, preconditioning, goal, .. } => {
                let backend = operator.backend();
                let operator = timed(&mut seconds.assembly, || {
                    comm.agree(beside_cached_factors(&context, factor_cache, || {
                        backend.build(&context, split, storage_accuracy)
                    }))
                })?;
                let inputs = PreconditionerContext {
                    context,
                    operator: operator.clone(),
                    goal,
                    single: storage_accuracy.single,
                    factor_cache,
                };
                let preconditioner = timed(&mut seconds.preconditioner, || {
                    comm.agree(preconditioning.backend().build(inputs))
                })?;
                let operator: Rc<dyn Operator<Complex64>> = if split.is_whole() || backend.splits_vectors() {
                    operator
                } else {
                    Rc::new(Summed { part: operator, split })
                };
                let is_summed = !split.is_whole() && !preconditioning.backend().traits().splits_vectors;
                let preconditioner = preconditioner
                    .map(|part| if is_summed { Box::new(Summed { part, split }) } else { part });
                Ok(Self {
                    operator,
                    granule: backend.granule(),
                    preconditioner,
                    loop_tree: None,
                    split,
                    progress,
                })
            }
            SystemPlan::Factored { single, loop_tree, .. } => {
                let Assembler { basis, equation, .. } = context.assembler;
                let loop_tree = || loop_tree.then(|| LoopTree::new(basis, equation.k));
                let operator = Reassembled::new(context.assembler, loop_tree(), progress);
                let factors = if single { Reassembled::factors::<f32> } else { Reassembled::factors::<f64> };
                let factors = factors(&operator, context.parities.as_ref(), seconds)?;
                Ok(Self {
                    operator: Rc::new(operator),
                    granule: 1,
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

    /// The minimum convergence rate, below which a solve should pause and call [`tighten`](Self::tighten).
    pub fn minimum_rate(&self) -> Option<MinimumRate> {
        self.preconditioner.as_ref()?.minimum_rate()
    }

    /// Makes the preconditioner more accurate, in the middle of a solve.
    pub fn tighten(&self) -> Result<()> {
        self.preconditioner.iter().try_for_each(|m| m.tighten())?;
        self.split.comm.agree(self.progress.stage(Stage::Solving, 0))
    }

    /// Takes right-hand sides from the RWG basis to the system's.
    pub fn test(&self, b: ViewMut<'_>) {
        if let Some(tree) = &self.loop_tree {
            dense::columns_mut(b).into_iter().par_tasks().for_each(|b| tree.test(b));
        }
    }

    /// Takes solutions from the system's basis to the RWG one.
    pub fn expand(&self, x: ViewMut<'_>) {
        if let Some(tree) = &self.loop_tree {
            dense::columns_mut(x).into_iter().par_tasks().for_each(|x| tree.expand(x));
        }
    }
}

/// Builds an operator while the factor cache still holds the last frequency's preconditioner. If memory is too short for
/// both, it empties the cache and builds again.
fn beside_cached_factors<T>(
    context: &BuildContext<'_>,
    factor_cache: Option<&FactorCache>,
    build: impl Fn() -> Result<T>,
) -> Result<T> {
    let Some(bytes) = factor_cache.and_then(FactorCache::bytes) else { return build() };
    let reservation = context.allowance.reserve("the last frequency's preconditioner");
    match reservation.grow(bytes).and_then(|()| build()) {
        Err(failure) if matches!(failure.kind(), FailureKind::Memory { .. }) => {
            drop((reservation, factor_cache.map(FactorCache::take)));
            build()
        }
        built => built,
    }
}
