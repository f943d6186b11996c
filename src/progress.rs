//! Progress reporting and cancellation for a running job.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use crate::diagnostic::{Failure, FailureKind, Result, Warning};
use crate::krylov::Step;

/// A callback that receives each [`Event`], from any thread. If it returns `Break`, the job ends with
/// [`FailureKind::Stopped`] after the current step, which is at most one matrix–vector product or one stage
/// of preparing a mesh.
///
/// ```
/// use std::ops::ControlFlow;
/// use efie_solve::diagnostic::FailureKind;
/// use efie_solve::krylov::Method;
/// use efie_solve::{Event, Mesh, Problem, SolverChoice};
///
/// let problem = Problem::new(Mesh::sphere(0.3, 0.06)?).tol(1e-9).solver(SolverChoice::Krylov(Method::Cors));
/// let stopped = problem.solve_observed(300e6, &|event| match event {
///     Event::Iteration(step) if step.iteration == 1 => ControlFlow::Break(()),
///     _ => ControlFlow::Continue(()),
/// });
/// assert_eq!(*stopped.unwrap_err().kind(), FailureKind::Stopped);
/// # Ok::<(), efie_solve::Error>(())
/// ```
pub type Observer<'a> = &'a (dyn Fn(Event<'_>) -> ControlFlow<()> + Sync);

/// The observer that shows nothing and never stops a job.
pub const SILENT: Observer<'static> = &|_| ControlFlow::Continue(());

/// A report of progress that is passed to an [`Observer`].
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A sweep starts on a frequency.
    #[non_exhaustive]
    Frequency {
        /// The frequency, in hertz.
        frequency: f64,
        /// The number of frequencies that this run has solved so far.
        done: usize,
        /// The number of frequencies that this run has to solve.
        total: usize,
    },
    /// A stage begins. The number is its count of steps, or 0 if that is not known.
    Stage(Stage, usize),
    /// A step of the current stage is done.
    Advance,
    /// An iteration of the Krylov solver is done.
    Iteration(Step),
    /// A warning, reported as soon as it is known. It is also included in the result.
    Warning(&'a Warning),
}

/// A stage of a job.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the names say it")]
pub enum Stage {
    Reading,
    Joining,
    Remeshing,
    Integrating,
    Assembling,
    Preconditioning,
    Factorising,
    Solving,
    Radiating,
    Exporting,
    Writing,
    Tessellating,
    Differentiating,
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// How long the fields of a solved system may still be computed after a request to stop, so that the solve is not wasted.
const GRACE: Duration = Duration::from_millis(500);

/// An observer, with a record of when it asked to stop. Once it has, every later step fails.
pub struct Progress<'a> {
    observer: Observer<'a>,
    stopped: OnceLock<Instant>,
}

impl<'a> Progress<'a> {
    pub fn new(observer: Observer<'a>) -> Self {
        Self { observer, stopped: OnceLock::new() }
    }

    /// Reports an event without failing. A request to stop is recorded for later steps.
    pub fn tell(&self, event: Event<'_>) {
        if (self.observer)(event).is_break() {
            self.stopped.get_or_init(Instant::now);
        }
    }

    /// Fails if the observer has asked to stop.
    pub fn go_on(&self) -> Result<()> {
        match self.stopped.get() {
            Some(_) => Err(Failure::new(FailureKind::Stopped, "stopped")),
            None => Ok(()),
        }
    }

    pub fn stage(&self, stage: Stage, steps: usize) -> Result<()> {
        self.tell(Event::Stage(stage, steps));
        self.go_on()
    }

    pub fn advance(&self) -> Result<()> {
        self.tell(Event::Advance);
        self.go_on()
    }

    /// Like [`advance`](Self::advance), but fails only once `GRACE` has passed since the request to stop. It is meant for
    /// the last steps of a solve.
    pub fn advance_with_grace(&self) -> Result<()> {
        self.tell(Event::Advance);
        if self.stopped.get().is_some_and(|since| since.elapsed() > GRACE) { self.go_on() } else { Ok(()) }
    }

    /// Reports a Krylov iteration, and tells the solver whether to continue.
    pub fn iteration(&self, step: Step) -> ControlFlow<()> {
        self.tell(Event::Iteration(step));
        if self.stopped.get().is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    pub fn warn<'w>(&self, warnings: impl IntoIterator<Item = &'w Warning>) {
        warnings.into_iter().for_each(|warning| self.tell(Event::Warning(warning)));
    }
}
