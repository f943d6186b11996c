//! Sparse matrices of small dense and low-rank blocks, whose vectors a crew may split.

mod cross;
mod excerpt;
mod matrix;
mod strip;

pub use cross::Cross;
pub use excerpt::Excerpt;
pub use matrix::{Piece, Strips, Ways, runs};
pub use strip::Strip;
