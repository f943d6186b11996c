//! Block low-rank (BLR) matrices: compression, products and factorisation.
//!
//! The matrix is cut into a flat grid of square tiles, with no hierarchy. Diagonal tiles are dense, and the others are
//! approximated by low-rank products U·Vᵀ. The format is that of Amestoy, Ashcraft, Boiteau, Buttari, L'Excellent and
//! Weisbecker, "Improving multifrontal methods by means of block low-rank representations", SIAM J. Sci. Comput. 37(3),
//! 2015.

mod compress;
mod factorisation;
mod factors;
mod matrix;
pub mod panel;
mod pool;
mod scaling;
mod slab;
mod sum;
#[cfg(test)]
mod tests;
mod tiles;

pub use factorisation::BlrFactorisation;
pub use factors::Factors;
pub use matrix::{Compressed, round_size};
pub use scaling::Scaling;
pub use sum::TileSum;
pub use tiles::{AnyTiles, TileView, Tiles};

use super::dense::tile::TILE;
use super::dense::tiled::Layout;

/// Estimates the mean tile rank at the tile tolerance `tol`, as found on a sphere meshed at λ/10. A few neighbouring tiles
/// in each block row account for most of it. Slender bodies have lower ranks, and cavities have up to twice as much.
///
/// The matrix is the sum of `images` matrices with this layout, of which all but one are smooth and add to the rank of every tile.
pub fn typical_rank(tol: f64, layout: Layout, images: usize) -> f64 {
    (10.0 / tol.min(1.0)).log10() * (3.4 * (images as f64).powf(0.75) + 130.0 / layout.blocks() as f64)
}

/// The entries of a BLR matrix with this mean tile rank and dense diagonal tiles, as a fraction of the dense matrix's. The work of a product is
/// in proportion to them.
pub fn entry_share(rank: f64, layout: Layout) -> f64 {
    let diagonal = if layout.symmetric { 2.0 } else { 1.0 } / layout.blocks() as f64;
    (2.0 * rank / TILE as f64 + diagonal).min(1.0)
}

/// The memory of that matrix at the tile tolerance `tol`, as a fraction of the dense matrix's in the same precision.
///
/// A tile's terms fall evenly in their logarithm from about 10 to `tol`. The last 1.3 decades of them are stored in 8 bits, and the 2.4
/// decades before those in 16.
pub fn stored_share(rank: f64, tol: f64, layout: Layout, single: bool) -> f64 {
    let decades = (10.0 / tol.min(1.0)).log10();
    let of_8 = decades.min(1.3);
    let of_16 = (decades - of_8).min(2.4);
    let float_bytes = if single { 4.0 } else { 8.0 };
    let packing = ((of_8 + 2.0 * of_16) / float_bytes + decades - of_8 - of_16) / decades;
    entry_share(packing * rank, layout)
}
