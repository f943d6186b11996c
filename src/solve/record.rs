//! Everything that one frequency's solve gives. A sweep to resume stores it as it is, so a field may be
//! added, with a default, but none renamed or removed.

use std::ops::AddAssign;
use std::time::Instant;

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::{Polarization, Sample};
use crate::krylov::{Outcome, Status, Step};

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Record {
    pub frequency: f64,
    /// By polarisation, then θ, then φ.
    pub samples: Vec<Sample>,
    /// For each polarisation, toward the shown incidence.
    pub backscatter: Vec<Sample>,
    pub runs: Vec<Run>,
    pub seconds: Seconds,
    /// The planned memory, in bytes.
    pub memory: u64,
    pub warnings: Vec<String>,
    /// For each polarisation of the shown incidence, the current at each centroid, in A/m.
    pub currents: Vec<Vec<[Complex64; 3]>>,
    /// For each polarisation of the shown incidence, each point's fields.
    pub near_fields: Vec<Vec<NearField>>,
}

impl Record {
    pub fn converged(&self) -> bool {
        self.runs.iter().all(|run| run.converged)
    }

    pub fn true_residual(&self) -> f64 {
        self.runs.iter().map(|run| run.true_residual).fold(0.0, f64::max)
    }
}

/// E in V/m and H in A/m.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct NearField {
    pub e_total: [Complex64; 3],
    pub e_scattered: [Complex64; 3],
    pub h_total: [Complex64; 3],
    pub h_scattered: [Complex64; 3],
}

/// One solver's work on one or more right-hand sides.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Run {
    pub solver: String,
    pub tol: f64,
    pub iterations: usize,
    pub products: usize,
    pub seconds: f64,
    /// The largest over its right-hand sides.
    pub true_residual: f64,
    pub converged: bool,
    /// None if the solver refused the system, and then `note` says why.
    pub status: Option<Status>,
    /// The solver with its parameter, as tables show it.
    pub label: String,
    /// Which right-hand sides: `V`, `H`, `V+H`, `ones`, `column 2`.
    pub rhs: String,
    pub precond: String,
    pub precision: String,
    pub operator: String,
    /// The matrix that the residual was measured with.
    pub residual_refers_to: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub freq_hz: Option<f64>,
    /// The columns left after compression.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rank: Option<usize>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub workspace_bytes: Option<u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub note: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub history: Vec<Step>,
}

impl Run {
    /// The run, ended at `step` with this status.
    pub fn ended(self, step: Step, status: Status) -> Self {
        let Step { iteration: iterations, products, seconds, residual: true_residual } = step;
        Self {
            iterations,
            products,
            seconds,
            true_residual,
            converged: status == Status::Converged,
            status: Some(status),
            ..self
        }
    }

    /// The run with an outcome's figures and history.
    pub fn of<T>(self, outcome: &Outcome<T>) -> Self {
        let seconds = outcome.history.last().map_or(0.0, |step| step.seconds);
        let step = Step {
            iteration: outcome.iterations,
            products: outcome.products,
            seconds,
            residual: outcome.true_residual,
        };
        Self { history: outcome.history.clone(), ..self.ended(step, outcome.status) }
    }

    /// How it ended, in words.
    pub fn verdict(&self) -> String {
        self.status.map_or("refused".into(), |status| status.to_string())
    }
}

/// `V+H`.
pub fn wave_names(polarizations: &[Polarization]) -> String {
    polarizations.iter().map(ToString::to_string).collect::<Vec<_>>().join("+")
}

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Seconds {
    pub assembly: f64,
    pub preconditioner: f64,
    pub solve: f64,
    pub far_field: f64,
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
