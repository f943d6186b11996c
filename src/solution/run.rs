//! The record of a solver's work. A resumable sweep stores it with serde, so a field may be added, with a default, but none
//! may be renamed or removed.

use std::ops::AddAssign;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use crate::comm::Traffic;
use crate::krylov::{Outcome, Status, Step};
use crate::precondition::backend::Factorisations;

/// The solver, preconditioner and operator of a run, by the names that result files use.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Setup {
    /// The solver's name, such as `cors`, `block-gmres`, `refinement` or `direct`.
    pub solver: String,
    /// The solver with its parameter, as tables show it: `GMRES(50)`.
    pub label: String,
    /// The preconditioner.
    pub precond: String,
    /// The precision of the stored matrix: `single` or `double`.
    pub precision: String,
    /// How the matrix was applied.
    pub operator: String,
    /// The matrix that residuals were measured with.
    pub residual_refers_to: String,
    /// Whether the equation was the [hybrid](crate::Formulation::Hybrid) one, which `auto` may have chosen.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub hybrid: bool,
    /// The number of [mirror planes](crate::Problem::symmetry) that split the system.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub mirror_planes: usize,
}

fn is_zero(count: &usize) -> bool {
    *count == 0
}

impl Setup {
    /// Describes the setup in words, such as `CORS, spai preconditioner, dense single precision`.
    pub(crate) fn describe(&self) -> String {
        let preconditioner = match self.precond.as_str() {
            _ if self.solver == "direct" => String::new(),
            "none" => "no preconditioner, ".into(),
            name => format!("{name} preconditioner, "),
        };
        format!("{}, {preconditioner}{} {} precision", self.label, self.operator, self.precision)
    }
}

/// One solver's work on one or more right-hand sides, with its convergence history.
///
/// ```
/// use efie_solve::krylov::Method;
/// use efie_solve::{Mesh, Problem, SolverChoice};
///
/// let problem = Problem::new(Mesh::sphere(0.3, 0.06)?).solver(SolverChoice::Krylov(Method::Cors));
/// for run in problem.solve(300e6)?.runs() {
///     let residuals: Vec<f64> = run.history.iter().map(|step| step.residual).collect();
///     println!("{} for {}: {residuals:?}", run.setup.label, run.rhs);
///     assert!(residuals[0] == 1.0 && residuals[run.iterations] <= run.tol);
/// }
/// # Ok::<(), efie_solve::Error>(())
/// ```
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SolverRun {
    /// The solver, preconditioner and operator.
    #[serde(flatten)]
    pub setup: Setup,
    /// The label of the right-hand sides, such as `V`, `H`, `V+H`, `ones` or `column 2`.
    pub rhs: String,
    /// The frequency in hertz, if the system was assembled from a mesh.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub freq_hz: Option<f64>,
    /// The tolerance on the true relative residual.
    pub tol: f64,
    /// The number of iterations, which is 0 for the direct solve.
    pub iterations: usize,
    /// The number of vectors that were multiplied by A or Aᴴ.
    pub products: usize,
    /// The run's time in seconds, including any direct factorisation.
    pub seconds: f64,
    /// The largest ‖b − Ax‖ / ‖b‖ over its right-hand sides.
    pub true_residual: f64,
    /// Whether `true_residual` meets `tol`.
    pub converged: bool,
    /// How the run ended, or `None` if the solver refused the system.
    pub status: Option<Status>,
    /// The reason why the solver refused the system, if it did.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub note: Option<String>,
    /// The number of independent columns that a block of right-hand sides was compressed to.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rank: Option<usize>,
    /// The work of factorising the block low-rank preconditioner, if one was used. The runs of one frequency share it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub factorisations: Option<Factorisations>,
    /// The bytes of the method's work vectors. Only a comparison of solvers records them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub workspace_bytes: Option<u64>,
    /// The traffic and memory of each MPI rank, if several shared the solve.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) by_rank: Vec<RankLoad>,
    /// The convergence history: the starting point, and then one entry for each iteration.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub history: Vec<Step>,
}

/// The traffic and memory of one MPI rank, over the runs of one frequency.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct RankLoad {
    /// The rank's communication during the solve, without the assembly.
    #[serde(flatten)]
    pub traffic: Traffic,
    pub peak_memory_bytes: Option<u64>,
}

impl SolverRun {
    /// The run, ended at `step` with this status.
    pub(crate) fn ended(self, step: Step, status: Status) -> Self {
        let Step { iteration: iterations, products, seconds, residual: true_residual } = step;
        let converged = status == Status::Converged;
        Self { iterations, products, seconds, true_residual, converged, status: Some(status), ..self }
    }

    /// The run with an outcome's figures and history.
    pub(crate) fn of<T>(self, outcome: &Outcome<T>) -> Self {
        let step = Step {
            iteration: outcome.iterations,
            products: outcome.products,
            seconds: outcome.history.last().map_or(0.0, |step| step.seconds),
            residual: outcome.true_residual,
        };
        Self { history: outcome.history.clone(), ..self.ended(step, outcome.status) }
    }

    /// How the run ended, in words.
    pub(crate) fn verdict(&self) -> String {
        self.status.map_or("refused".into(), |status| status.to_string())
    }
}

/// The largest true residual.
pub fn worst_residual(runs: &[SolverRun]) -> f64 {
    runs.iter().map(|run| run.true_residual).fold(0.0, f64::max)
}

/// The time of each part of a solve, in seconds.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Seconds {
    /// The time spent integrating and storing the matrix.
    pub assembly: f64,
    /// The time spent building the preconditioner.
    pub preconditioner: f64,
    /// The time spent iterating, or factorising and substituting.
    pub solve: f64,
    /// The time spent computing far and near fields.
    pub far_field: f64,
    /// The time of the whole solve.
    pub total: f64,
}

impl AddAssign for Seconds {
    fn add_assign(&mut self, other: Self) {
        self.assembly += other.assembly;
        self.preconditioner += other.preconditioner;
        self.solve += other.solve;
        self.far_field += other.far_field;
        self.total += other.total;
    }
}

/// Runs `work` and adds its time to `seconds`.
pub fn timed<R>(seconds: &mut f64, work: impl FnOnce() -> R) -> R {
    let started = Instant::now();
    let result = work();
    *seconds += started.elapsed().as_secs_f64();
    result
}
