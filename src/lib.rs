//! The radar cross section of perfectly conducting bodies, from a triangle mesh.
//!
//! ```
//! use efie_solve::{Mesh, Mie, Problem};
//!
//! let mesh = Mesh::sphere(0.3, 0.06)?; // or Mesh::read("sphere.stl")?
//! let solution = Problem::new(mesh).observe([90.0], [0.0, 90.0, 180.0]).solve(300e6)?;
//! assert!(solution.converged() && solution.warnings().is_empty());
//!
//! let exact = Mie::new(0.3, 300e6)?;
//! for sample in solution.samples() {
//!     let reference = exact.sample(sample.polarization, sample.incident, sample.observed);
//!     assert!((sample.rcs_dbsm() - reference.rcs_dbsm()).abs() < 0.5);
//! }
//! # Ok::<(), efie_solve::Error>(())
//! ```
//!
//! The [`krylov`] module has the iterative solvers on their own, for any matrix.
//!
//! # Conventions
//!
//! Units are SI, angles are in degrees, and the time factor is e^{+jωt}. θ is measured from +z and φ
//! from +x. An incidence angle is the direction the wave comes **from**, so backscatter is observed at
//! the same angles. V is θ̂ and H is φ̂. The phase reference is the mesh's origin.
//!
//! # Features
//!
//! - `cli` (default): the `efie-solve` program, with clap and plotters. A library user can turn it off.
//! - `mpi`: the program runs under `mpirun`.

// Without the program, what only it uses is unused, and what is public is exactly the API.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports), warn(missing_docs))]

mod bem;
#[cfg(feature = "cli")]
mod cluster;
mod error;
#[cfg(feature = "cli")]
mod io;
pub mod krylov;
mod linalg;
mod memory;
mod mesh;
mod operator;
mod output;
mod precondition;
mod simd;
mod solve;
#[cfg(feature = "cli")]
mod study;
#[cfg(test)]
mod testing;
mod text;
mod units;

pub use error::Error;
pub use mesh::Mesh;
pub use num_complex::Complex64;
pub use solve::mie::Mie;
pub use solve::options::{OperatorChoice, Precision, Preconditioning, SolverChoice};
pub use solve::{Polarization, Problem, Sample, Solution};

/// What this package's own program, examples and benchmarks need from the library. It is no part of the
/// API: any release may change it.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod __private {
    pub use crate::cluster::Cluster;
    pub use crate::io::check::check;
    pub use crate::io::compare::Comparison;
    pub use crate::io::curves::{Selection, mean_difference, overlay, read_rows};
    pub use crate::io::folder::{Folder, default_path, display_name};
    pub use crate::io::points::read_points;
    pub use crate::io::solve::{Printed, Sweep, reserve_results, write_mie};
    pub use crate::krylov::settings::Settings;
    pub use crate::linalg::market::is_market_file;
    pub use crate::memory::{format_bytes, peak as peak_memory};
    pub use crate::solve::job::{Job, Team};
    pub use crate::solve::options::Options;
    pub use crate::solve::progress::{Event, SILENT};
    pub use crate::solve::record::Seconds;
    pub use crate::solve::target::Target;
    pub use crate::study::{
        Contender, PAPER_SOLVERS, RightHandSide, Study, compare_on_matrix, compare_on_mesh, export,
        solve_matrix,
    };
    pub use crate::text::printable;
    pub use crate::units::{
        LIGHT_SPEED, format_frequency, parse_angles, parse_bytes, parse_frequencies, parse_length, parse_unit,
    };
}

/// Compiles the README's example with the tests.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
