//! Assembly of the method of moments' matrix, block by block, with Galerkin testing.
//!
//! Each region adds, between its own RWG functions and at its own wavenumber k, with g = e^{−jkR}/R,
//!
//! ```text
//! [ L/ε      −jk₀·K ] [  J  ]   [  E  ]          L = ∬ (k² f·f′ − ∇·f ∇·f′) g
//! [ −jk₀·K   −L/μ   ] [ M/η ] = [ −ηH ]          K = ∬ f·∇g × f′
//! ```
//!
//! On metal there is no M, and this is the electric field integral equation (EFIE). On a face between two media the two
//! regions' terms add up to the PMCHWT equations (Poggio and Miller, 1973; Chang and Harrington, 1977; Wu and Tsai,
//! 1977). An [impedance](impedance) adds a multiple of ∫ f·f′, which gives the self-dual equations of Yan and Jin (2013).
//! The magnetic rows have their sign changed, so the matrix is complex symmetric.
//!
//! The combined field integral equation (CFIE; Mautz and Harrington, AEÜ 32, 1978) is α times the EFIE plus 1 − α times
//! the [MFIE](super::integrals::mfie). Its matrix is not symmetric.
//!
//! Lengths are in the basis's unit, which is the mean edge length, and the matrix is the impedance matrix divided by jη/(4πk₀).

pub mod assembler;
pub mod block;
mod halves;
mod impedance;
mod matrices;
pub mod patch;
mod rows;
pub mod sample;
mod sources;
pub mod submatrix;
pub mod tiles;

pub use impedance::{Load, loads};
