//! What a job says while it runs, and how it is stopped.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use crate::diagnostic::{Failure, FailureKind, Result, Warning};
use crate::krylov::Step;

/// Gets each [`Event`], from any thread. If it breaks, the job ends with [`FailureKind::Stopped`] after the
/// step at hand, which at most is one product with the matrix or one stage of preparing a mesh.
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

/// What an [`Observer`] is told.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A sweep turns to a frequency.
    #[non_exhaustive]
    Frequency {
        /// In hertz.
        frequency: f64,
        /// How many this run has solved.
        done: usize,
        /// How many it has to solve.
        total: usize,
    },
    /// A stage begins. It has this many steps, or 0 if that is not known.
    Stage(Stage, usize),
    /// One of the stage's steps is done.
    Advance,
    /// An iteration is done.
    Iteration(Step),
    /// A warning, as soon as it is known. The result has it too.
    Warning(&'a Warning),
}

/// A part of a job.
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
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// How long a solved system's fields may still be worked out after a stop, so that the solve is not wasted.
const GRACE: Duration = Duration::from_millis(500);

/// An observer, with what it has answered. Once it has asked to stop, every later step fails.
pub struct Progress<'a> {
    observer: Observer<'a>,
    stopped: OnceLock<Instant>,
}

impl<'a> Progress<'a> {
    pub fn new(observer: Observer<'a>) -> Self {
        Self { observer, stopped: OnceLock::new() }
    }

    /// Tells of something that goes on whatever the answer.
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

    /// [`advance`](Self::advance), in the last steps of a solve.
    pub fn advance_with_grace(&self) -> Result<()> {
        self.tell(Event::Advance);
        if self.stopped.get().is_some_and(|since| since.elapsed() > GRACE) { self.go_on() } else { Ok(()) }
    }

    /// The observer of a Krylov method.
    pub fn iteration(&self, step: Step) -> ControlFlow<()> {
        self.tell(Event::Iteration(step));
        if self.stopped.get().is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    pub fn warn<'w>(&self, warnings: impl IntoIterator<Item = &'w Warning>) {
        warnings.into_iter().for_each(|warning| self.tell(Event::Warning(warning)));
    }
}
