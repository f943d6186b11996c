//! The planner's account of memory: what a plan needs, what it may take, and what would save some.

use super::description::{Budget, Engine, Iteration, Plan};
use super::planner::Planner;
use super::results::result_bytes;
use super::rules;
use crate::bem::integrals::near::NearIntegrals;
use crate::bem::integrals::near_pairs::NearPairs;
use crate::cost::{Cost, machine_speed};
use crate::diagnostic::{Cure, Failure, FailureKind, Result, Setting};
use crate::krylov::Method;
use crate::memory::{self, MemoryLimit};
use crate::operator::OperatorChoice;
use crate::precondition::Preconditioning;
use crate::problem::options::{Options, SolverChoice};

/// The least workspace of a block solve, in vectors.
const LEAST_VECTORS: usize = 96;
/// A block solve's workspace is capped at this many vectors, or at `AMPLE_BYTES` if that is more.
const AMPLE_VECTORS: usize = 480;
const AMPLE_BYTES: usize = 3_500_000_000;
/// The cap with factors of the whole matrix, where more room lets more directions be reduced together.
const AMPLE_BYTES_WITH_FACTORS: usize = 8_000_000_000;

/// The bytes that the program itself and its libraries' buffers take.
const BASE_BYTES: u64 = 20_000_000;

impl Planner<'_> {
    /// Keeps the plans that fit in memory, or fails if there are none. If none fits as estimated, it keeps those that
    /// would fit if their tile ranks were half of the guess.
    pub fn fitting(&self, plans: Vec<Plan>) -> Result<Vec<Plan>> {
        let within = |least: fn(&Budget) -> u64| -> Vec<Plan> {
            plans.iter().copied().filter(|plan| least(&plan.budget) <= self.memory_limit).collect()
        };
        let mut fitting = within(|budget| budget.bytes);
        if fitting.is_empty() {
            fitting = within(|budget| budget.bytes - budget.guessed_bytes / 2);
        }
        match plans.iter().min_by_key(|plan| plan.budget.bytes) {
            Some(smallest) if fitting.is_empty() => Err(self.shortage(smallest)),
            _ => Ok(fitting),
        }
    }

    /// Builds a plan's budget, by adding the memory and time that every plan takes to the `cost` of its system and all
    /// its products.
    ///
    /// If `has_own_near_integrals` is set, each process computes only the near integrals of its own rows, and frees them
    /// before the solver's vectors are allocated.
    pub(crate) fn budget(
        &self,
        iteration: Iteration,
        cost: Cost,
        penalty: f64,
        has_own_near_integrals: bool,
    ) -> Budget {
        let n = self.target.unknowns();
        let rows = self.rows(iteration) as u64;
        let triangles = self.target.triangle_count();
        let of_regions =
            NearPairs::typical_count(triangles) * NearIntegrals::extra_pair_bytes(&self.target.basis);
        let near = self.options.formulation.rules().near_bytes(triangles) + of_regions;
        // About half of a process's own near integrals fit in the memory of MLFMA's patterns, which is not touched until
        // the integrals are freed.
        let [lasting, passing] = if has_own_near_integrals {
            [0, (near - NearPairs::static_bytes(triangles)) / n as u64 * rows / 2]
        } else {
            [near, 0]
        };
        let geometry = lasting + 500 * triangles as u64 + 270 * rows;
        let fixed_bytes = cost.bytes.saturating_add(BASE_BYTES + geometry + 2 * result_bytes(self.options));
        let most = iteration.settings(&self.options.solver).most_vectors(n);
        let vectors = match iteration.engine {
            Engine::Krylov(_) if self.options.waves.monostatic => LEAST_VECTORS + 2 * most,
            Engine::Krylov(_) => self.options.waves.count() * (2 + most),
            // The Krylov basis is compact here: it is stored in single precision.
            Engine::BlockGmres if has_own_near_integrals => LEAST_VECTORS,
            // With a shorter basis, the restarts would stall it.
            Engine::BlockGmres | Engine::Refinement => 3 * LEAST_VECTORS,
            Engine::Direct => LEAST_VECTORS,
        };
        let work = cost.setup_seconds + cost.apply_seconds + 4e-5 * n as f64;
        let bytes = fixed_bytes.saturating_add(passing.max(16 * rows * vectors as u64));
        Budget {
            bytes,
            fixed_bytes,
            guessed_bytes: cost.guessed_bytes,
            seconds: work / (machine_speed() * rayon::current_num_threads() as f64),
            score: work * penalty * rules::memory_penalty(bytes),
            remark: None,
        }
    }

    /// The number of a vector's entries that each process holds.
    fn rows(&self, iteration: Iteration) -> usize {
        self.target.unknowns().div_ceil(if iteration.engine == Engine::Direct { 1 } else { self.mpi_ranks })
    }

    /// The bytes that a plan's parts of unpredictable size may take: their estimate plus most of the spare memory, less a
    /// margin for the allocator.
    pub(crate) fn allowance(&self, budget: &Budget) -> u64 {
        let left = self.memory_limit.saturating_sub(budget.bytes - budget.guessed_bytes);
        let spare = self.memory_limit.saturating_sub(budget.bytes);
        if budget.guessed_bytes == 0 { 0 } else { (left - spare / 4) / 16 * 15 }
    }

    /// The number of vectors that a block solve may hold. Their memory is touched only as they are needed.
    pub fn workspace_vectors(&self, plan: &Plan) -> usize {
        let vector = 16 * self.rows(plan.iteration);
        let taken = plan.budget.fixed_bytes - plan.budget.guessed_bytes + self.allowance(&plan.budget);
        let spare = self.memory_limit.saturating_sub(taken) / vector as u64;
        let ample = if plan.has_factors() { AMPLE_BYTES_WITH_FACTORS } else { AMPLE_BYTES };
        (spare as usize).clamp(LEAST_VECTORS, AMPLE_VECTORS.max(ample / vector))
    }

    /// Builds the failure for when even the `smallest` plan does not fit in memory.
    fn shortage(&self, smallest: &Plan) -> Failure {
        let solver = &self.options.solver;
        let what =
            format!("solving {} unknowns ({})", self.target.unknowns(), smallest.setup(solver).describe());
        let mut failure = memory::shortage(smallest.budget.bytes, self.memory_limit, &what);
        if let Some(remark) = smallest.budget.remark {
            let kind = *failure.kind();
            failure = failure.recast(kind, |cause| format!("{cause}; {remark}"));
        }
        self.with_cures(failure, smallest)
    }

    /// Adds suggestions for saving memory to a failure for lack of it. Any other failure is returned unchanged.
    pub fn with_cures(&self, failure: Failure, smallest: &Plan) -> Failure {
        if !matches!(failure.kind(), FailureKind::Memory { .. }) {
            return failure;
        }
        let Options { solver, storage, .. } = self.options;
        let has_long_basis = smallest.iteration.engine == Engine::Krylov(Method::Gmres)
            && !(1..=100).contains(&solver.restart);
        let is_remeshed = self.target.mesh.remeshing.is_some() || self.target.projection.is_some();
        // The free address space changes a little between queries, so the comparison is loose.
        let is_under_ulimit =
            memory::address_space::room_for_solving().is_some_and(|room| room / 2 <= self.memory_limit);
        failure
            .cure_if(is_under_ulimit, "raise `ulimit -v`")
            .cure_if(
                is_under_ulimit && rayon::current_num_threads() > 1,
                "use fewer threads, since each reserves address space",
            )
            .cure_if(solver.choice == SolverChoice::Direct, Cure::set(Setting::Solver, "auto"))
            .cure_if(!smallest.system.is_single(), Cure::set(Setting::Precision, "single"))
            .cure_if(
                !matches!(storage.operator, OperatorChoice::Auto | OperatorChoice::Mlfma),
                Cure::set(Setting::Operator, "mlfma"),
            )
            .cure_if(
                solver.preconditioning == Preconditioning::LowRank,
                Cure::set(Setting::Preconditioning, "spai"),
            )
            .cure_if(has_long_basis, Cure::set(Setting::Restart, 50))
            .cure_if(solver.memory != MemoryLimit::Free && !is_under_ulimit, Cure::Raise(Setting::MaxMemory))
            .cure(if self.options.accuracy.is_some() {
                Cure::Raise(Setting::Accuracy)
            } else if is_remeshed {
                "remesh to longer edges".into()
            } else {
                Cure::set(Setting::Remesh, "lambda/10")
            })
            .cure_if(solver.memory == MemoryLimit::Free && !is_under_ulimit, Cure::Give(Setting::MaxMemory))
    }
}
