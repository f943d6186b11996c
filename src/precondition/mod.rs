//! Preconditioners.

pub mod jacobi;
pub mod loop_tree;
pub mod spai;
