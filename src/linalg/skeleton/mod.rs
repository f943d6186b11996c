//! The algebra of recursive skeletonisation (Martinsson and Rokhlin, J. Comput. Phys. 205, 2005), in the multiplicative form of Ho and
//! Ying, "Hierarchical interpolative factorization for elliptic operators: integral equations", Comm. Pure Appl. Math. 69(7), 2016.
//!
//! Seen from outside a cluster, a few of its unknowns, most of them along its border, can stand for all. They are its skeleton, which an
//! [interpolative decomposition](Interpolation) finds. The others are redundant, and are [eliminated](Elimination) at the cost of the
//! cluster's diagonal block alone. The entries between the skeletons of two clusters remain those of the matrix, so the skeletons of
//! sibling clusters are joined and skeletonised again. What is left at the top of the tree is the [skeleton matrix](SkeletonMatrix).

mod elimination;
mod interpolation;
mod matrix;
mod subtree;
#[cfg(test)]
mod tests;

pub use elimination::Elimination;
pub use interpolation::Interpolation;
pub use matrix::SkeletonMatrix;
pub use subtree::{Contents, Subtree};
