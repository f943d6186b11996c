//! What a solve returns.

use std::cell::Cell;
use std::fmt;
use std::ops::ControlFlow;

use serde::{Deserialize, Serialize};

/// How a solve ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// The true residual ‖b − Ax‖ / ‖b‖ meets the tolerance.
    Converged,
    /// A denominator of the recurrence vanished, and again at once on starting afresh.
    Breakdown,
    /// Restarts no longer lower the true residual.
    Stagnation,
    /// A NaN appeared, or a number too large or too small to hold.
    NotFinite,
    /// The iteration limit was reached.
    IterationLimit,
    /// The [observer](super::Solver::observer) asked to stop.
    Stopped,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Converged => "converged",
            Self::Breakdown => "breakdown",
            Self::Stagnation => "stagnation",
            Self::NotFinite => "NaN or overflow",
            Self::IterationLimit => "iteration limit",
            Self::Stopped => "stopped",
        })
    }
}

/// The state of a solve after one iteration.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Step {
    /// Iterations so far; 0 is the initial guess.
    pub iteration: usize,
    /// Vectors multiplied by A or Aᴴ so far.
    pub products: usize,
    /// Time since the solve began.
    pub seconds: f64,
    /// The relative residual: the true one where it was computed, else the recurrence's.
    pub residual: f64,
}

/// An observer, with what it has answered. Once it asks to stop, every column that shares it stops.
pub struct Watch<'a> {
    observer: Option<&'a dyn Fn(Step) -> ControlFlow<()>>,
    stopped: Cell<bool>,
}

impl<'a> Watch<'a> {
    pub fn new(observer: Option<&'a dyn Fn(Step) -> ControlFlow<()>>) -> Self {
        Self { observer, stopped: Cell::new(false) }
    }

    pub fn report(&self, step: Step) {
        if self.observer.is_some_and(|observer| observer(step).is_break()) {
            self.stopped.set(true);
        }
    }

    /// Why no further iteration may begin, if that is so.
    pub fn limit(&self, iterations_left: usize) -> Option<Status> {
        if self.stopped.get() {
            return Some(Status::Stopped);
        }
        (iterations_left == 0).then_some(Status::IterationLimit)
    }
}

/// The result of a solve, converged or not.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Outcome<T> {
    /// The solution, or the best iterate if the solve did not converge.
    pub x: Vec<T>,
    /// How the solve ended.
    pub status: Status,
    /// Iterations run.
    pub iterations: usize,
    /// Vectors multiplied by A or Aᴴ, those for true residuals included.
    pub products: usize,
    /// ‖b − Ax‖ / ‖b‖ for the returned `x`, from a product with A.
    pub true_residual: f64,
    /// The initial guess, then one entry per iteration.
    pub history: Vec<Step>,
    /// The most vectors of length n that the method held, x included.
    pub(crate) workspace: usize,
    /// Whether it was cut short for missing its pace.
    pub(crate) too_slow: bool,
    /// One entry for each looser tolerance that the solve passed, loosest first.
    pub(crate) passed: Vec<Milestone<T>>,
}

impl<T> Outcome<T> {
    /// Whether the true residual meets the tolerance.
    pub fn converged(&self) -> bool {
        self.status == Status::Converged
    }

    /// This solve and the `next`, which went on from its x, as one. That began this many `seconds` after this did.
    pub(crate) fn followed_by(mut self, next: Self, seconds: f64) -> Self {
        let later = |step: &Step| Step {
            iteration: self.iterations + step.iteration,
            products: self.products + step.products,
            seconds: seconds + step.seconds,
            residual: step.residual,
        };
        self.history.pop_if(|last| last.iteration == self.iterations);
        self.history.extend(next.history.iter().map(later));
        Self {
            iterations: self.iterations + next.iterations,
            products: self.products + next.products,
            history: self.history,
            ..next
        }
    }
}

/// Where the true residual first met a looser tolerance.
#[derive(Debug, Clone)]
pub struct Milestone<T> {
    pub step: Step,
    pub workspace: usize,
    pub x: Vec<T>,
}
