//! The library's way in: a [`Problem`] gives a [`Solution`] for each frequency.

use super::job::Job;
use super::options::{OperatorChoice, Options, Precision, Preconditioning, SolverChoice};
use super::progress::SILENT;
use super::record::Record;
use super::target::Target;
use super::{Polarization, Sample};
use crate::error::Result;
use crate::mesh::Mesh;

/// A conducting body, the waves that strike it and where it is observed from. The [crate](crate) has an
/// example and the conventions.
///
/// The defaults are the command line's: a wave from θ = 90°, φ = 0° in both polarisations, observed at
/// θ = 90° every half degree of φ, to a residual of 1e-5. Options are checked by [`solve`](Self::solve).
#[must_use]
pub struct Problem {
    target: Target,
    options: Options,
}

impl Problem {
    /// A problem on this mesh, with the defaults.
    pub fn new(mesh: Mesh) -> Self {
        Self { target: Target::new(mesh), options: Options::default() }
    }

    /// The mesh.
    pub fn mesh(&self) -> &Mesh {
        &self.target.mesh
    }

    fn set(mut self, change: impl FnOnce(&mut Options)) -> Self {
        change(&mut self.options);
        self
    }

    /// The direction the wave comes from, in degrees.
    pub fn incident(self, theta: f64, phi: f64) -> Self {
        self.set(|options| options.incident = [theta, phi])
    }

    /// Observes at every pair of these angles, in degrees.
    pub fn observe(self, theta: impl IntoIterator<Item = f64>, phi: impl IntoIterator<Item = f64>) -> Self {
        self.set(|options| {
            (options.theta, options.phi) = (theta.into_iter().collect(), phi.into_iter().collect())
        })
    }

    /// Moves the radar with the observer: each observed direction has its own incident wave.
    pub fn monostatic(self) -> Self {
        self.set(|options| options.monostatic = true)
    }

    /// Transmits this polarisation alone.
    pub fn polarization(self, polarization: Polarization) -> Self {
        self.set(|options| options.polarizations = vec![polarization])
    }

    /// Chooses the solver.
    pub fn solver(self, solver: SolverChoice) -> Self {
        self.set(|options| options.solver = solver)
    }

    /// The bound on each wave's true ‖b − Ax‖ / ‖b‖.
    pub fn tol(self, tol: f64) -> Self {
        self.set(|options| options.krylov.tol = tol)
    }

    /// The iteration limit. The default is 3000.
    pub fn max_iter(self, max_iter: usize) -> Self {
        self.set(|options| options.krylov.max_iter = max_iter)
    }

    /// Chooses the preconditioner.
    pub fn preconditioning(self, preconditioning: Preconditioning) -> Self {
        self.set(|options| options.preconditioning = preconditioning)
    }

    /// Chooses how the matrix is stored.
    pub fn precision(self, precision: Precision) -> Self {
        self.set(|options| options.precision = precision)
    }

    /// Chooses how the matrix is applied.
    pub fn operator(self, operator: OperatorChoice) -> Self {
        self.set(|options| options.operator = operator)
    }

    /// Solves the combined field equation α·EFIE + (1 − α)·MFIE, which needs a closed body. It has no
    /// interior resonances and takes far fewer iterations; 0.5 is the usual α.
    pub fn cfie(self, alpha: f64) -> Self {
        self.set(|options| options.cfie = Some(alpha))
    }

    /// Plans within this many bytes, if that is less than the machine has free.
    pub fn max_memory(self, bytes: u64) -> Self {
        self.set(|options| options.max_memory = Some(bytes))
    }

    /// Solves at a frequency in hertz, on rayon's threads. Further calls reuse what does not depend on
    /// the frequency.
    ///
    /// # Errors
    /// If an option is out of range or does not suit the mesh, the problem does not fit in memory, or the
    /// direct solver finds the matrix singular. A solve that does not converge is not an error: check
    /// [`Solution::converged`].
    pub fn solve(&self, frequency: f64) -> Result<Solution> {
        let mut record = Job::new(&self.target, &self.options, SILENT).solve(frequency)?;
        record.warnings.splice(0..0, self.target.warnings(frequency));
        Ok(Solution(record))
    }
}

/// The result at one frequency.
#[derive(Debug, Clone)]
pub struct Solution(Record);

impl Solution {
    /// The far field by polarisation, then θ, then φ.
    pub fn samples(&self) -> &[Sample] {
        &self.0.samples
    }

    /// Whether every wave's true residual meets the tolerance.
    pub fn converged(&self) -> bool {
        self.0.converged()
    }

    /// The largest ‖b − Ax‖ / ‖b‖ over the waves.
    pub fn true_residual(&self) -> f64 {
        self.0.true_residual()
    }

    /// The iterations of the slowest wave; 0 for the direct solve.
    pub fn iterations(&self) -> usize {
        self.0.runs.iter().map(|run| run.iterations).max().unwrap_or(0)
    }

    /// Reasons to doubt the result, and what was repaired or retried. Show these to the user.
    pub fn warnings(&self) -> &[String] {
        &self.0.warnings
    }
}
