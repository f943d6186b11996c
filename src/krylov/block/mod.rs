//! Many right-hand sides at once: compression, block GMRES, and a space of solutions that serves them all.

pub mod dense;
mod gmres;
mod side_by_side;
mod space;
mod tally;

pub use gmres::BlockGmres;
pub use side_by_side::side_by_side;
pub use space::{Correction, Corrector, Limits, SolutionSpace};
pub use tally::Tally;
