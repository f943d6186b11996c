//! Dense complex matrices: tiled storage, the tile GEMV and GEMM kernels, and LU factorisation.

pub mod gemm;
pub mod gemv;
pub mod lu;
pub mod small_lu;
pub mod tile;
pub mod tiled;
