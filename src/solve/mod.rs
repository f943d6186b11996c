//! Runs a plan: builds the linear system of one frequency, and solves it for the waves.
//!
//! [`frequencies`] loops over a list of frequencies. For each, [`attempts`] chooses a plan and falls back if that stalls,
//! [`assembled`] builds the system, [`waves`] solves it, and [`postprocess`] finds the currents and near fields. [`spinning`] loops over the times
//! of a target with spinning parts.

mod adjoint;
pub mod assembled;
pub mod attempts;
mod block_solve;
pub mod checkpoint;
mod direct;
pub mod frequencies;
pub mod job;
mod monostatic;
mod partial_sweep;
pub mod postprocess;
pub mod spinning;
mod summed;
pub mod system;
#[cfg(test)]
mod tests;
pub mod waves;
