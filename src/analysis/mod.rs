//! Analyses that accompany a solve: assessments, radar images, Doppler spectra, sector statistics, comparisons of solvers and the Mie series.

pub mod assessment;
pub mod doppler;
pub mod image;
pub mod mie;
#[cfg(feature = "files")]
pub mod sector;
pub mod study;
