//! The context of a solve: its target and options, its observer, its processes and its memory.

use serde::{Deserialize, Serialize};

use super::assembled::Assembled;
use super::checkpoint::IterateStore;
use crate::bem::assembly::assembler::Assembler;
use crate::bem::equation::Equation;
use crate::comm::{Communicator, Share, Split};
use crate::diagnostic::Result;
use crate::linalg::dense::tiled::Layout;
use crate::memory::{self, Allowance};
use crate::operator::backend::BuildContext;
use crate::plan::description::{SharedPlan, SystemPlan};
use crate::plan::planner::Planner;
use crate::plan::rules::needs_own_near_integrals;
use crate::precondition::cache::FactorCache;
use crate::problem::builder::Problem;
use crate::problem::options::Options;
use crate::problem::target::Target;
use crate::progress::{Progress, Stage};
use crate::solution::fields::Scene;
use crate::solution::record::Solution;
use crate::solution::run::{Seconds, timed};

/// A callback that receives each solution of a sweep.
pub type Take<'a> = dyn FnMut(Solution) -> Result<()> + 'a;

/// The other MPI ranks, as rank 0 sees them.
pub trait Workers {
    /// The number of ranks, this one included.
    fn mpi_ranks(&self) -> usize;
    /// The least free memory of any rank, in bytes.
    fn free_memory(&self) -> u64;
    /// Broadcasts a plan to the other ranks, and returns the communicator to solve it on.
    fn broadcast_plan(&self, job: &Job<'_>, shared_plan: &SharedPlan) -> &dyn Communicator;
    /// Shares the frequencies among the ranks, each of which solves whole frequencies alone.
    fn distribute_frequencies(&self, job: &Job<'_>, frequencies: &[f64], take: &mut Take<'_>) -> Result<()>;
}

/// The frequencies at which the current densities are computed and kept, which takes time and memory.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub enum WantedCurrents {
    All,
    OnlyAt(f64),
    None,
}

impl WantedCurrents {
    pub fn includes(self, frequency: f64) -> bool {
        match self {
            Self::All => true,
            Self::OnlyAt(wanted) => wanted == frequency,
            Self::None => false,
        }
    }
}

/// The context that is needed to solve a frequency.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub target: &'a Target,
    pub options: &'a Options,
    pub progress: &'a Progress<'a>,
    /// The other ranks, under MPI.
    pub workers: Option<&'a dyn Workers>,
    /// The bytes that are set aside for the results of a sweep.
    pub reserved_bytes: u64,
    pub currents: WantedCurrents,
    /// The cache through which a sweep passes one frequency's factors on to the next.
    pub factor_cache: Option<&'a FactorCache>,
    /// The store in which a sweep into a folder checkpoints the iterates of a long solve.
    pub iterate_store: Option<&'a dyn IterateStore>,
}

impl<'a> Job<'a> {
    /// A job for this process alone.
    pub fn new(target: &'a Target, options: &'a Options, progress: &'a Progress<'a>) -> Self {
        Self {
            target,
            options,
            progress,
            workers: None,
            reserved_bytes: 0,
            currents: WantedCurrents::All,
            factor_cache: None,
            iterate_store: None,
        }
    }

    /// The job of a problem's own target and options, for this process alone.
    pub fn of(problem: &'a Problem, progress: &'a Progress<'a>) -> Self {
        Self::new(&problem.target, &problem.options, progress)
    }

    /// Whether currents, near fields or gradients are wanted at a frequency, and not only the far field.
    pub fn wants_fields(&self, frequency: f64) -> bool {
        self.currents.includes(frequency)
            || !self.options.near_field.is_empty()
            || !self.options.objectives.is_empty()
    }

    /// The number of MPI ranks, which is 1 without a cluster.
    pub fn mpi_ranks(&self) -> usize {
        self.workers.map_or(1, Workers::mpi_ranks)
    }

    /// The estimated free bytes of each process. Cached factors count as free, since they are dropped when memory is short.
    pub fn free_memory(&self) -> u64 {
        let cached = self.factor_cache.and_then(FactorCache::bytes).unwrap_or(0);
        (memory::available() + cached).min(self.workers.map_or(u64::MAX, Workers::free_memory))
    }

    /// The bytes that each process may use.
    pub fn memory_limit(&self) -> u64 {
        self.options.solver.memory.bytes_of(self.free_memory(), self.reserved_bytes)
    }

    pub fn planner(&self, frequency: f64) -> Planner<'a> {
        let Self { target, options, .. } = *self;
        // Each rank needs an entry of the vectors.
        let mpi_ranks = if target.unknowns() < self.mpi_ranks() { 1 } else { self.mpi_ranks() };
        Planner { target, options, frequency, memory_limit: self.memory_limit(), mpi_ranks }
    }

    pub fn equation(&self, frequency: f64) -> Equation {
        self.options.formulation.rules().equation(self.target, self.target.basis.kh(frequency))
    }

    /// The scene of a frequency, for whole vectors.
    pub fn scene(&self, frequency: f64) -> Scene<'a> {
        Scene::new(self.target, self.options, frequency, Split::whole(self.target.unknowns()), self.progress)
    }

    /// The assembler of the whole matrix.
    pub fn assembler(&self, frequency: f64) -> Result<Assembler<'a>> {
        self.target.assembler(self.equation(frequency), self.memory_limit(), self.progress)
    }

    /// The assembler of a process's share of a system, with no more near integrals than that needs.
    fn assembler_of(&self, frequency: f64, plan: SystemPlan, share: Share) -> Result<Assembler<'a>> {
        let basis = &self.target.basis;
        let equation = self.equation(frequency);
        let layout = Layout { n: basis.len(), symmetric: equation.is_symmetric(), share };
        let Some(rows) =
            needs_own_near_integrals(layout).then(|| plan.rows(basis, equation, layout)).flatten()
        else {
            return self.assembler(frequency);
        };
        self.progress.stage(Stage::Integrating, 0)?;
        Assembler::of_rows(basis, &rows, equation, self.memory_limit(), self.progress)
    }

    /// Builds this process's share of the operator and the preconditioner of a plan.
    pub fn system(
        &self,
        frequency: f64,
        plan: SystemPlan,
        comm: &'a dyn Communicator,
        seconds: &mut Seconds,
    ) -> Result<Assembled<'a>> {
        // Cached factors are reused only on a single process, by a plan whose preconditioner is such a factorisation.
        let factor_cache = self.factor_cache.filter(|_| comm.share().count == 1 && plan.is_nearly_direct());
        if factor_cache.is_none() {
            self.factor_cache.map(FactorCache::take);
        }
        let assembler =
            timed(&mut seconds.assembly, || comm.agree(self.assembler_of(frequency, plan, comm.share())))?;
        let parities =
            (plan.mirror_planes() > 0).then(|| timed(&mut seconds.assembly, || self.target.parity_basis()));
        let context = BuildContext {
            assembler,
            parities: parities.transpose()?,
            comm,
            allowance: Allowance::new(plan.allowance()),
            progress: self.progress,
        };
        Assembled::build(context, plan, factor_cache, seconds)
    }
}
