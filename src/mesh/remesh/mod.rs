//! Isotropic remeshing (Botsch and Kobbelt, 2004): split long edges, collapse short ones, flip edges and
//! relax vertices, always on the input surface and its feature curves.
//!
//! Where the surface bends too tightly for the edge length, triangles stay smaller.

mod features;
mod operations;
mod patchwork;
mod surface;
#[cfg(test)]
mod tests;

use features::Features;
use patchwork::Patchwork;
use surface::Surface;

use super::Mesh;
use super::topology::Edges;
use crate::error::{Result, require};
use crate::units::{format_size, significant};

/// The most triangles that remeshing may give.
pub const MAX_REMESHED_TRIANGLES: usize = 4_000_000;

/// Rounds after the edges have reached their length, which even out the triangles.
const SETTLING_ROUNDS: usize = 8;

/// A larger change of area gets a warning.
const NOTABLE_PERCENT: f64 = 3.0;

impl Mesh {
    /// The same surface with triangles whose edges are about `edge` metres long, whether that refines or
    /// coarsens it. Sharp edges, corners, boundaries and junctions are kept.
    ///
    /// # Errors
    /// If `edge` is not positive, or the result would have more than four million triangles.
    pub fn remeshed(self, edge: f64) -> Result<Self> {
        require!(
            edge > 0.0 && edge.is_finite(),
            "the edge length for remeshing must be positive, not {edge}"
        );
        let edges = Edges::new(&self.triangles);
        let features = Features::new(&self, &edges, edge);
        let expected = self.area() / (0.433 * edge * edge) + 2.0 * features.length() / edge;
        require!(
            expected <= MAX_REMESHED_TRIANGLES as f64,
            "remeshing to {} m would give about {expected:.1e} triangles and the limit is {MAX_REMESHED_TRIANGLES}. The model was read \
             as {} m; if that is wrong set --unit, else use longer edges",
            significant(edge, 3),
            format_size(self.bounds().size().into())
        );
        let surface = Surface::new(&self, &edges, &features, edge);
        let mut work = Patchwork::new(&self, &surface, &features, edge);

        // Collapsing first merges slivers, which splitting would multiply.
        let halvings = (self.edge_lengths().max / edge).log2().max(0.0).ceil() as usize;
        for round in 0..halvings + SETTLING_ROUNDS {
            work.collapse_short_edges();
            work.flip_edges();
            work.split_long_edges();
            work.flip_edges();
            if round >= halvings {
                work.relax();
            }
            require!(
                work.triangle_count() <= 2 * MAX_REMESHED_TRIANGLES,
                "remeshing passed the limit of {MAX_REMESHED_TRIANGLES} triangles; use longer edges"
            );
        }
        for _ in 0..2 {
            work.flip_edges();
            work.relax();
        }
        let (vertices, triangles) = work.into_parts();
        let area = self.area();
        let mut mesh = Self { vertices, triangles, ..self };
        mesh.repairs.overlap_is_new = mesh.repairs.overlapping.is_empty();
        super::repair::finish(&mut mesh);
        let change = 100.0 * (mesh.area() / area - 1.0);
        if change.abs() > NOTABLE_PERCENT {
            mesh.notes.push(format!("remeshing changed the surface's area by {change:.1}%, since it curves tightly for this length; use a shorter one"));
        }
        require!(
            mesh.unknowns() > 0,
            "edges of {} m leave no unknowns on this model; use shorter ones",
            significant(edge, 3)
        );
        Ok(mesh)
    }
}
