//! From a mesh and options to a radar cross section.

mod cost;
pub mod illuminate;
pub mod job;
pub mod mie;
pub mod options;
pub mod plan;
mod problem;
pub mod progress;
pub mod record;
mod sample;
pub mod system;
pub mod target;
#[cfg(test)]
mod tests;

pub use problem::{Problem, Solution};
pub use sample::{Polarization, Sample};
