//! Matrix storage, products and factorisations.

pub mod direct;
pub mod lowrank;
pub mod market;
mod narrow;
pub mod panel;
pub mod sparse;
pub mod strips;
pub mod tile;
pub mod tiled;
mod wide;
