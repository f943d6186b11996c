//! Matrix storage, products and factorisations.

pub mod block_sparse;
pub mod blr;
pub mod dense;
pub mod matrix_market;
pub mod skeleton;
pub mod sparse;
