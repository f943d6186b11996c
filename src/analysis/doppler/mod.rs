//! The Doppler spectrum and the spectrogram of a target with [spinning parts](crate::Spin).
//!
//! An approaching scatterer has a positive shift. A scatterer of RCS σ at a steady speed gives a line of σ.
//!
//! ```
//! use efie_solve::doppler::Doppler;
//! use efie_solve::{Mesh, Preparation, Problem, SILENT};
//!
//! // A small sphere goes round the origin ten times a second.
//! let mut preparation = Preparation::default();
//! preparation.poses = vec!["translate 0.2,0,0".parse()?];
//! preparation.spins = vec!["z:600".parse()?];
//! let ball = preparation.apply(Mesh::sphere(0.05, 0.03)?, SILENT)?;
//! let problem = Problem::new(ball).observe([90.0], [0.0]).times((0..16).map(|step| f64::from(step) / 160.0));
//! let mut solutions = Vec::new();
//! problem.sweep(&[300e6]).for_each(|solution| Ok(solutions.push(solution)))?;
//!
//! // The lines are as the Bessel functions of 2·k·0.2 m = 2.515, and J₁ is 18.8 dB above J₀ there.
//! let spectra = Doppler::default().of_solutions(&problem, &solutions)?;
//! assert_eq!(spectra.shifts[8..10], [0.0, 10.0]);
//! assert!((spectra.levels_dbsm[9] - spectra.levels_dbsm[8] - 18.8).abs() < 0.5);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod record;
mod spectra;

#[cfg(feature = "files")]
pub(crate) use record::{Motion, TimedEcho};
pub use spectra::{Doppler, Spectra};
