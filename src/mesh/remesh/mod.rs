//! Isotropic remeshing (Botsch and Kobbelt, 2004): split long edges, collapse short ones, flip edges and relax
//! vertices, always on the input surface and its feature curves.
//!
//! Where the surface bends too tightly for the edge length, triangles stay smaller. Tiny details are dropped before
//! remeshing. Afterwards, small details are coarsened and slivers are removed. The two faces of a thin wall get
//! matching triangles, and so do the two halves of a symmetric shape.

mod attempts;
mod coarsen;
mod details;
mod features;
mod fitter;
mod input;
mod limits;
mod merger;
mod narrows;
mod operations;
mod patchwork;
mod polish;
mod seams;
mod seed;
mod sizing;
mod slivers;
mod straddle;
mod surface;
#[cfg(test)]
mod tests;
mod walls;

use attempts::Remesher;
pub use features::SHARP;
pub use fitter::{Fitter, Lift, Straddling};
use input::RemeshInput;
pub use input::require_affordable;
pub use limits::{MAX_REMESHED_TRIANGLES, triangles_for};
pub use sizing::{Size, Sizing};

use super::Mesh;
use crate::diagnostic::{Result, require};
use crate::error::Error;
use crate::format::significant;

impl Mesh {
    /// Remeshes the surface with triangles whose edges are about `edge` metres long, whether that refines or coarsens
    /// it. Sharp edges, corners, boundaries, junctions, the borders of parts and mirror planes are kept. Details that are small in all
    /// three dimensions are dropped or coarsened, and [`warnings`](Self::warnings) says so.
    ///
    /// # Errors
    /// If `edge` is not positive, or the result would have more than 40 million triangles, or than fit in memory.
    pub fn remeshed(self, edge: f64) -> Result<Self, Error> {
        Ok(self.remesh(edge, &[], true)?)
    }

    /// Remeshes to the edge length `edge`, divided in each part by that part's entry in `densities`, which may be empty. With
    /// `keeps_symmetry`, a symmetric shape gets a symmetric mesh.
    pub(crate) fn remesh(self, edge: f64, densities: &[f64], keeps_symmetry: bool) -> Result<Self> {
        self.require_still("remesh")?;
        let sizing = Sizing::of_length(edge, densities)?;
        let longest = sizing.longest();
        let mean = if sizing.shortest() < edge { sizing.mean_over(&self) } else { edge };
        require_affordable(&self, 0.0, mean, "use longer edges".into())?;
        // A material's resonances magnify the error from the volume that flat triangles cut off, so the triangles are
        // made to straddle the true surface.
        let lift = self.has_materials().then_some(&[][..]);
        let detail = details::detail_size(&self, longest);
        let input = keeps_symmetry.then(|| self.clone());
        let mut remesh_input = RemeshInput::new(self, longest, detail, keeps_symmetry);
        let symmetric_input = input.filter(|_| !remesh_input.planes().is_empty());
        require_affordable(
            &remesh_input.surface.mesh,
            remesh_input.features.length(),
            mean,
            "use longer edges".into(),
        )?;
        // Seams divide the surface into small patches, whose edges come nearer to their length if they follow a sizing field.
        let sizing = (sizing.shortest() < edge || !remesh_input.seams.is_empty()).then_some(sizing);
        let mesh = loop {
            let seed = remesh_input.seed();
            let sizing = sizing.as_ref().map(|sizing| remesh_input.walls.shared(sizing));
            let attempt =
                Remesher { sizing: sizing.as_ref(), lift, ..remesh_input.remesher(&seed, longest) }.best()?;
            match remesh_input.completed(attempt) {
                Some(attempt) => break remesh_input.result(attempt, edge),
                None => remesh_input.restore_walls(),
            }
        };
        // A mirror plane that halves a thin wire leaves slivers, which a mesh without the plane may avoid.
        let unsymmetric = symmetric_input
            .filter(|_| seams::has_many_slivers(&mesh))
            .and_then(|input| input.remesh(edge, densities, false).ok());
        let mesh = unsymmetric.filter(|mesh| !seams::has_many_slivers(mesh)).unwrap_or(mesh);
        mesh.require_sound_model()?;
        require!(
            mesh.require_unknowns().is_ok(),
            "edges of {} m leave no unknowns on this model; use shorter ones",
            significant(edge, 3)
        );
        Ok(mesh)
    }
}
