//! The multilevel fast multipole algorithm, MLFMA (Song, Lu and Chew, IEEE Trans. Antennas Propag. 45(10), 1997), in
//! single precision.
//!
//! Each basis function is in the smallest box of an octree that suits its size. Two functions interact through stored
//! matrix entries if their boxes touch on the level of the larger box, and otherwise through plane waves. With X the
//! vector between two boxes' centres c and c′, and T the translation operator,
//!
//! e^{−jkR}/R = ∮ e^{−jk k̂·(r − c)} · T(k̂, X) · e^{+jk k̂·(r′ − c′)} dk̂,
//!
//! and the EFIE kernel is k² times the part of this that is transverse to k̂. A box's radiation pattern is stored as
//! its θ̂ and φ̂ components on a grid of directions. Each component takes two arrays, called planes: its real and
//! imaginary parts. Throughout this module, `width` is the number of vectors that are multiplied at once.
//!
//! All regions of a target share the octree and the stored entries. Each region then has far interactions of its own, at its own
//! complex wavenumber, among the boxes that hold its functions. Its electric and magnetic currents share one pattern (`region.rs`).
//! Over a conducting ground, a box's image is translated wherever the box is (`far.rs`). A lossy ground's reflection is an H-matrix of its
//! own (`reflection.rs`).

mod backend;
pub(super) mod blocks;
mod far;
mod forces;
mod form;
mod interpolation;
mod kernels;
mod leaf;
pub(super) mod near;
mod octree;
pub(super) mod partition;
mod product;
mod reflection;
mod region;
mod sampling;
#[cfg(test)]
mod tests;
mod transfer;
mod translation;
mod tree_plan;

pub use backend::{MlfmaBackend, WIDE_PASS};
pub use forces::ForceTree;
pub use form::split_form;

/// The supported accuracies of the MLFMA, in decimal digits.
pub const DIGITS: std::ops::RangeInclusive<u8> = 2..=4;
