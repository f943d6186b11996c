//! The radar cross section of metal, dielectric and coated bodies, from a triangle mesh.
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
//! | for | see |
//! |---|---|
//! | CAD exports: units, joining, remeshing | [`Preparation`], [`Mesh::health`] |
//! | mirror planes, found or declared | [`Problem::symmetry`], [`Symmetry`] |
//! | dielectrics, impedances, a ground | [`Material`], [`Preparation`] |
//! | a mesh chosen for an accuracy, and the error's estimate | [`Problem::accuracy`] |
//! | the memory and time of a solve, beforehand | [`Problem::assess`] |
//! | currents, near fields, the convergence history | [`Solution`] |
//! | many frequencies, resuming, MPI | [`Sweep`], [`Cluster`] |
//! | wide bands from a few solves; range profiles and ISAR images | [`Problem::adaptive`], [`image`] |
//! | spinning parts, and their Doppler spectra | [`Spin`], [`Problem::times`], [`doppler`] |
//! | what to change: the gradients by shape, impedance and permittivity | [`Problem::sensitivity`], [`Gradient`], [`Mesh::with_vertices`] |
//! | progress, and stopping | [`Observer`] |
//! | failures and warnings as data | [`diagnostic`] |
//! | the matrix, for a solver of your own | [`System`] |
//! | CORS, BiCOR and the other methods, on any matrix | [`krylov`] |
//! | solvers side by side; Matrix Market files | [`study`] |
//! | tables, plots and the page | `io` |
//!
//! # Conventions
//!
//! Units are SI, angles are in degrees, and the time factor is e^{+jωt}. θ is measured from +z and φ
//! from +x. An incidence angle is the direction the wave comes **from**, so backscatter is observed at
//! the same angles. V is θ̂ and H is φ̂. The phase reference is the mesh's origin.
//!
//! # Features
//!
//! - `files`: the module `io` and the sweeps that write to it, with plotters.
//! - `cli` (default): those, and the `efie-solve` program with clap.
//! - `mpi`: a [`Cluster`] under `mpirun`.

#![warn(missing_docs)]

mod adapt;
mod analysis;
mod bem;
mod choice;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod cluster;
mod comm;
mod cost;
pub mod diagnostic;
mod error;
mod format;
#[cfg(feature = "files")]
pub mod io;
pub mod krylov;
mod linalg;
mod material;
mod memory;
mod mesh;
mod operator;
mod output;
mod parallel;
mod plan;
mod precondition;
mod problem;
mod progress;
mod simd;
mod solution;
mod solve;
mod sorting;
mod sweep;
#[cfg(test)]
mod testing;
mod text;
mod thresholds;
pub mod units;

pub use analysis::assessment::{Assessment, Estimate};
pub use analysis::mie::Mie;
pub use analysis::{doppler, image, study};
pub use cluster::Cluster;
pub use error::Error;
pub use material::{Material, Medium};
pub use memory::{MemoryLimit, peak as peak_memory};
pub use mesh::health::Health;
pub use mesh::history::Gap;
pub use mesh::{EdgeLengths, Join, Mesh, Pose, Preparation, Spin, Symmetry};
pub use num_complex::Complex64;
pub use operator::OperatorChoice;
pub use operator::backend::Precision;
pub use precondition::Preconditioning;
pub use precondition::backend::Factorisations;
pub use problem::builder::Problem;
pub use problem::formulation::Formulation;
pub use problem::options::{Options, SolverChoice, SolverOptions, Storage};
pub use problem::polarization::{Polarization, PolarizationState};
pub use problem::waves::{Dipole, Waves};
pub use progress::{Event, Observer, SILENT, Stage};
pub use solution::gradient::record::Gradient;
pub use solution::record::{NearField, Solution};
pub use solution::run::{Seconds, Setup, SolverRun};
pub use solution::sample::Sample;
pub use solve::system::{System, Unknown};
pub use sweep::Sweep;

/// Compiles the README's example with the tests.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
