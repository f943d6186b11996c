//! The results of a solve, and the validity checks that say when they cannot be trusted.

pub mod estimate;
pub mod fields;
pub mod gradient;
pub mod power;
pub mod probes;
pub mod record;
pub mod run;
pub mod sample;
pub mod validity;
