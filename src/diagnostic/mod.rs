//! Failures and warnings as data: a kind with its figures, the cause in words, and cures that name a
//! [`Setting`], so that a front end can spell it as its own users know it.
//!
//! ```
//! use efie_solve::diagnostic::{Cure, FailureKind, Setting};
//! use efie_solve::{Mesh, Problem, SILENT};
//!
//! let problem = Problem::new(Mesh::sphere(1.0, 0.2)?).max_memory(1_000_000);
//! let failure = problem.solve_observed(100e6, SILENT).unwrap_err();
//! assert!(matches!(failure.kind(), FailureKind::Memory { available: 1_000_000, .. }));
//!
//! let message = failure.worded(|cure| match cure {
//!     Cure::Raise(Setting::MaxMemory) => "move the memory slider to the right".into(),
//!     other => other.to_string(),
//! });
//! assert!(message.contains("slider"));
//! # Ok::<(), efie_solve::Error>(())
//! ```

mod cure;
mod failure;
mod message;
mod warning;

pub use cure::{Cure, Setting, Wording};
pub use failure::{Failure, FailureKind};
pub(crate) use failure::{Result, require};
pub use message::Diagnostic;
pub use warning::{Warning, WarningKind};
