//! The description of a problem: its target, its incident waves and the options of the solve.
//!
//! The table of settings, which names the options for front ends, is in `io/settings/`.

pub mod builder;
pub mod contrast;
pub mod excitation;
pub mod formulation;
pub mod objective;
pub mod options;
pub mod polarization;
pub mod projection;
pub mod spinning;
pub mod target;
pub mod twin_directions;
pub mod waves;
