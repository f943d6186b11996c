//! Isotropic remeshing (Botsch and Kobbelt, 2004): split long edges, collapse short ones, flip edges and
//! relax vertices, always on the input surface and its feature curves.
//!
//! Where the surface bends too tightly for the edge length, triangles stay smaller. Before that, tiny details
//! are dropped; after it, small ones are coarsened and slivers removed.

mod attempts;
mod coarsen;
mod details;
mod features;
mod limits;
mod merger;
mod operations;
mod patchwork;
mod polish;
mod slivers;
mod surface;
#[cfg(test)]
mod tests;

use attempts::{Attempt, Remesher};
use features::Features;
use limits::{MAX_REMESHED_TRIANGLES, triangles_for};
use surface::Surface;

use super::Mesh;
use super::history::Remeshing;
use super::topology::Edges;
use crate::diagnostic::{Failure, Result, require};
use crate::error::Error;
use crate::format::{format_size, significant};

impl Mesh {
    /// The same surface with triangles whose edges are about `edge` metres long, whether that refines or
    /// coarsens it. Sharp edges, corners, boundaries, junctions and the borders of parts are kept. Details that
    /// are small in all three dimensions are dropped or coarsened, and [`warnings`](Self::warnings) says so.
    ///
    /// # Errors
    /// If `edge` is not positive, or the result would have more than four million triangles.
    pub fn remeshed(self, edge: f64) -> Result<Self, Error> {
        Ok(self.remesh(edge)?)
    }

    fn require_affordable(&self, expected: f64, edge: f64) -> Result<()> {
        if expected <= MAX_REMESHED_TRIANGLES as f64 {
            return Ok(());
        }
        let cause = format!(
            "remeshing to {} m would give about {expected:.1e} triangles and the limit is {MAX_REMESHED_TRIANGLES}. The \
             model was read as {} m",
            significant(edge, 3),
            format_size(self.bounds().size().into())
        );
        Err(Failure::limit(expected as usize, MAX_REMESHED_TRIANGLES, cause)
            .cure(self.unit_cure())
            .cure("use longer edges"))
    }

    pub(super) fn remesh(mut self, edge: f64) -> Result<Self> {
        require!(
            edge > 0.0 && edge.is_finite(),
            "the edge length for remeshing must be positive, not {edge}"
        );
        let area = self.area();
        self.require_affordable(triangles_for(area, edge), edge)?;
        let gaps = self.narrow_gaps(edge);
        let dropped = details::drop_details(&mut self, edge);
        let edges = Edges::new(&self.triangles);
        let features = Features::new(&self, &edges, edge);
        self.require_affordable(triangles_for(area, edge) + 2.0 * features.length() / edge, edge)?;
        let surface = Surface::new(&self, &edges, &features, edge);
        let remesher = Remesher { input: &self, features: &features, surface: &surface, edge };
        let Attempt { mut mesh, saved } = remesher.best()?;

        mesh.note_step("remesh", edge);
        mesh.input_gaps = Some(gaps);
        mesh.remeshing = Some(Remeshing {
            edge,
            dropped_details: dropped.places.len(),
            largest_dropped: dropped.largest,
            coarsened_triangles: saved,
            area_change: mesh.area() / area - 1.0,
            places: dropped.places,
        });
        require!(
            mesh.require_unknowns().is_ok(),
            "edges of {} m leave no unknowns on this model; use shorter ones",
            significant(edge, 3)
        );
        Ok(mesh)
    }
}
