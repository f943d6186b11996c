//! Preconditioners. A new one is a file with a [`PreconditionerBackend`], and a line below.

pub mod backend;
pub mod jacobi;
pub mod loop_tree;
mod none;
mod spai;

use backend::PreconditionerBackend;

crate::choice::choice! {
    /// The preconditioner of an iterative solve.
    Preconditioning: dyn PreconditionerBackend {
        /// The approximate inverse if the method can take it and it fits, else Jacobi.
        Auto,
        /// No preconditioner.
        None "none" => none::Identity,
        /// The matrix's diagonal.
        Jacobi "jacobi" => jacobi::Diagonal,
        /// The sparse approximate inverse. It is not symmetric, so COCR cannot use it.
        Spai "spai" => spai::ApproximateInverse,
    }
}
