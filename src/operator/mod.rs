//! Ways to hold and apply the matrix.

pub mod mlfma;
