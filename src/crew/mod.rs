//! The processes that work on one system together, and how they pass its parts around. It knows nothing of MPI.

mod halo;
mod members;
mod split;
#[cfg(test)]
pub mod threads;

pub use halo::Halo;
pub use members::{Alone, Crew, Share, Traffic};
pub use split::Split;
