//! Matrix storage, products and the direct solve.

pub mod direct;
pub mod market;
mod narrow;
pub mod sparse;
pub mod tile;
pub mod tiled;
mod wide;
