//! The radar cross section of perfectly conducting bodies, from a triangle mesh.
#![allow(dead_code, unused_imports)]

mod error;
pub mod krylov;
#[cfg(test)]
mod testing;
pub use error::Error;
mod memory;
mod simd;
mod matrix;
mod text;
mod output;
mod mesh;
mod units;
mod bem;
