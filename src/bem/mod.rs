//! The boundary element method: basis, integrals, matrix blocks and fields.

pub mod assembly;
pub mod basis;
pub mod current;
pub mod equation;
pub mod indicator;
pub mod magnetic;
mod moments;
pub mod near;
pub mod patch;
pub mod plane_wave;
mod potential;
pub mod quadrature;
mod regular;
mod remainder;
mod singular;
pub mod source;
#[cfg(test)]
mod tests;
pub mod tiles;
