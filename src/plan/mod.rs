//! The planner behind `auto`: which solver, operator and preconditioner to run, within what memory, and what to fall back on.

pub mod admission;
pub mod description;
pub mod direct;
pub mod fallback;
pub mod memory;
pub mod planner;
pub mod results;
pub mod rules;
pub mod spinning;
pub mod validity;
