//! The preconditioners. To add one, implement [`PreconditionerBackend`] in a new file and add a line to the list in this file.

pub mod backend;
pub mod cache;
pub mod factors;
pub mod hubs;
pub mod jacobi;
mod least_squares;
pub mod loop_tree;
pub mod lowrank;
mod none;
mod schwarz;
mod spai;

use backend::PreconditionerBackend;

crate::choice::choice! {
    /// The preconditioner of an iterative solve.
    Preconditioning: dyn PreconditionerBackend {
        /// The planner chooses the preconditioner that suits the method, fits in memory and should be fastest.
        Auto,
        /// No preconditioner.
        None "none" => none::Identity,
        /// Jacobi preconditioning, by the matrix's diagonal.
        Jacobi "jacobi" => jacobi::Diagonal,
        /// The sparse approximate inverse (SPAI). It is not symmetric, so COCR cannot use it.
        Spai "spai" => spai::ApproximateInverse,
        /// A rough low-rank factorisation of the whole matrix, by recursive skeletonisation and block low-rank elimination. It is
        /// tightened if it converges slowly.
        LowRank "lowrank" => lowrank::LowRankFactors,
        /// The restricted additive Schwarz method, with low-rank factors of overlapping subdomains. Its time and
        /// memory grow only in proportion to the unknowns. It is not symmetric.
        Schwarz "schwarz" => schwarz::Schwarz,
    }
}
