//! The operator back ends, which are the ways to store and apply the matrix. To add one, implement [`OperatorBackend`] in
//! a new file and add a line to the list in this file.

pub mod backend;
mod compressed;
pub mod coupling;
mod dense;
mod images;
pub mod mlfma;
pub mod rigid;

use backend::OperatorBackend;

crate::choice::choice! {
    /// The way in which the matrix is stored and applied.
    OperatorChoice: dyn OperatorBackend {
        /// The planner chooses the operator that fits in memory and should be fastest.
        Auto,
        /// Every entry is stored.
        Dense "dense" => dense::Dense,
        /// The multilevel fast multipole algorithm.
        Mlfma "mlfma" => mlfma::MlfmaBackend,
        /// A block low-rank matrix: tiles off the diagonal are stored at low rank, as accurately as the tolerance needs.
        Compressed "compressed" => compressed::CompressedBackend,
    }
}
