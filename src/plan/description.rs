//! The description of a plan: one way to solve a problem, with nothing left to `auto`.

use serde::{Deserialize, Serialize};

use crate::bem::equation::Equation;
use crate::bem::space::basis::Basis;
use crate::krylov::{Method, Settings};
use crate::linalg::dense::tiled::Layout;
use crate::operator::OperatorChoice;
use crate::operator::backend::StorageAccuracy;
use crate::precondition::Preconditioning;
use crate::precondition::backend::Goal;
use crate::problem::formulation::Formulation;
use crate::problem::options::SolverOptions;
use crate::solution::run::Setup;

/// The algorithm that solves the linear system.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Engine {
    /// A Krylov method that solves for each right-hand side separately.
    Krylov(Method),
    /// Block GMRES, which solves for several right-hand sides together.
    BlockGmres,
    /// Iterative refinement, with a preconditioner so near A⁻¹ that it acts as a direct solver.
    Refinement,
    /// Dense LU factorisation.
    Direct,
}

impl Engine {
    /// The engine's name in result files, and its label in tables.
    pub fn names(self, options: &SolverOptions) -> [String; 2] {
        match self {
            Self::Krylov(method) => [method.name(), options.settings(method).label()],
            Self::BlockGmres => ["block-gmres", "block GMRES"].map(String::from),
            Self::Refinement => ["refinement"; 2].map(String::from),
            Self::Direct => ["direct", "direct LU"].map(String::from),
        }
    }
}

/// The part of a plan that says what to build. It is all that another process needs to build its share.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum SystemPlan {
    /// An operator and a preconditioner, to iterate with.
    Stored {
        operator: OperatorChoice,
        storage_accuracy: StorageAccuracy,
        preconditioning: Preconditioning,
        goal: Goal,
        /// The most bytes that the parts of unpredictable size, such as low-rank tiles, may take.
        allowance: u64,
        /// The number of mirror planes that split the operator's tiles and any factors.
        mirror_planes: usize,
    },
    /// The LU factors of the whole matrix, or of the parts that mirror planes split it into.
    Factored { single: bool, loop_tree: bool, mirror_planes: usize },
}

impl SystemPlan {
    pub fn is_single(self) -> bool {
        match self {
            Self::Stored { storage_accuracy, .. } => storage_accuracy.single,
            Self::Factored { single, .. } => single,
        }
    }

    pub fn operator(self) -> OperatorChoice {
        if let Self::Stored { operator, .. } = self { operator } else { OperatorChoice::Dense }
    }

    pub fn preconditioning(self) -> Preconditioning {
        if let Self::Stored { preconditioning, .. } = self { preconditioning } else { Preconditioning::None }
    }

    /// Whether the preconditioner is an approximate factorisation of the whole matrix.
    pub fn is_nearly_direct(self) -> bool {
        self.preconditioning().backend().traits().nearly_direct
    }

    pub fn mirror_planes(self) -> usize {
        let (Self::Stored { mirror_planes, .. } | Self::Factored { mirror_planes, .. }) = self;
        mirror_planes
    }

    pub fn allowance(self) -> u64 {
        if let Self::Stored { allowance, .. } = self { allowance } else { 0 }
    }

    /// Whether the system can be distributed over several processes. The LU factors cannot.
    pub fn is_distributed(self) -> bool {
        matches!(self, Self::Stored { .. })
    }

    /// The unknowns whose matrix rows this process needs to build its share. `None` means that the operator or the
    /// preconditioner needs an assembler of the whole matrix.
    pub fn rows(self, basis: &Basis, equation: Equation, layout: Layout) -> Option<Vec<u32>> {
        let Self::Stored { operator, storage_accuracy, preconditioning, .. } = self else { return None };
        let mut rows = operator.backend().rows(basis, equation, storage_accuracy, layout)?;
        rows.extend(preconditioning.backend().rows(basis, equation, layout)?);
        Some(rows)
    }

    fn residual_refers_to(self) -> String {
        match self {
            Self::Stored { operator, storage_accuracy, .. } => operator.backend().describe(storage_accuracy),
            Self::Factored { loop_tree: true, .. } => {
                "the double-precision matrix in the loop-tree basis".into()
            }
            Self::Factored { .. } => "the double-precision matrix".into(),
        }
    }
}

/// The part of a plan that says which engine to run, to what relative residual, and for at most how many iterations.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Iteration {
    pub engine: Engine,
    pub tol: f64,
    pub max_iter: usize,
}

impl Iteration {
    pub fn settings(&self, options: &SolverOptions) -> Settings {
        let method = if let Engine::Krylov(method) = self.engine { method } else { Method::Gmres };
        Settings { tol: self.tol, max_iter: self.max_iter, ..options.settings(method) }
    }
}

/// The part of a plan that every process must know, so that all of them take the same steps.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct SharedPlan {
    /// The frequency, in hertz.
    pub frequency: f64,
    pub formulation: Formulation,
    pub system: SystemPlan,
    pub iteration: Iteration,
    pub setup: Setup,
    /// The estimated number of linearly independent right-hand sides.
    pub independent_waves: usize,
    /// Whether a monostatic sweep's right-hand sides are all reduced to an independent set before the solve, rather than
    /// batch by batch.
    pub is_reduced: bool,
    /// The number of vectors that a block solve may hold.
    pub vector_budget: usize,
}

/// The estimated memory and time of a plan.
#[derive(Debug, Clone, Copy)]
pub struct Budget {
    /// The least memory that each process needs, in bytes.
    pub bytes: u64,
    /// The part of `bytes` that does not include the solver's vectors.
    pub fixed_bytes: u64,
    /// The part of `fixed_bytes` that is only a guess, since it depends on tile ranks that are not yet known.
    pub guessed_bytes: u64,
    /// The estimated time on all of this process's threads, in seconds.
    pub seconds: f64,
    /// The time on one thread, in seconds, multiplied by every cost penalty. `auto` minimises it.
    pub score: f64,
    /// A note for the user on why the plan takes more memory than it would on another mesh.
    pub remark: Option<&'static str>,
}

/// One complete way to solve at one frequency: what to build, what to run on it, and what that should take.
#[derive(Debug, Clone, Copy)]
pub struct Plan {
    /// The equation. `Auto` stands for the EFIE where the user did not name it.
    pub formulation: Formulation,
    pub system: SystemPlan,
    pub iteration: Iteration,
    pub budget: Budget,
}

impl Plan {
    /// Whether the plan factorises the whole matrix, by LU or in block low-rank form.
    pub fn has_factors(&self) -> bool {
        self.system.is_nearly_direct() || self.iteration.engine == Engine::Direct
    }

    /// The names of the plan's parts, as results record them.
    pub fn setup(&self, options: &SolverOptions) -> Setup {
        let [solver, label] = self.iteration.engine.names(options);
        Setup {
            solver,
            label,
            precond: self.system.preconditioning().name().into(),
            precision: if self.system.is_single() { "single" } else { "double" }.into(),
            operator: self.system.operator().name().into(),
            residual_refers_to: self.system.residual_refers_to(),
            hybrid: self.formulation == Formulation::Hybrid,
            mirror_planes: self.system.mirror_planes(),
        }
    }
}
