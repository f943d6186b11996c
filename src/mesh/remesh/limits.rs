//! How many, how small and how thin the triangles of remeshing may be.

use crate::mesh::health::SLIVER_DEGREES;

/// A little over a sliver's angle, so that the rounding of a file does not make one again.
pub const THIN_DEGREES: f64 = 1.05 * SLIVER_DEGREES;
/// Edges are not split below this share of the target, which bounds what a hair-thin part costs.
pub const SHORTEST: f64 = 1.0 / 32.0;

/// The most triangles that remeshing may give.
pub const MAX_REMESHED_TRIANGLES: usize = 40_000_000;

/// The number of equilateral triangles that cover an area.
pub fn triangles_for(area: f64, edge: f64) -> f64 {
    area / (0.433 * edge * edge)
}
