//! What a solve says while it runs.

use crate::krylov::Step;

pub enum Event<'a> {
    /// A sweep turns to a frequency.
    Frequency {
        frequency: f64,
        done: usize,
        total: usize,
    },
    /// A stage begins. It has this many steps, or 0 if that is not known.
    Stage(&'static str, usize),
    /// One of the stage's steps is done. This comes from any thread.
    Advance,
    /// An iteration is done.
    Residual(Step),
    Warning(&'a str),
}

pub type Progress<'a> = &'a (dyn Fn(Event<'_>) + Sync);

pub const SILENT: Progress<'static> = &|_| {};
