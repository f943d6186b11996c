//! What to tell the user about a mesh.

use super::Mesh;
use super::geometry::centroid;
use super::history::{Remeshing, Repairs};
use crate::units::format_place;

impl Mesh {
    /// What was repaired, and what looks wrong but could not be. Show these to the user.
    pub fn warnings(&self) -> Vec<String> {
        let remeshing = self.remeshing.iter().flat_map(Remeshing::warnings);
        self.notes.iter().cloned().chain(self.repairs.warnings(self)).chain(remeshing).collect()
    }
}

impl Repairs {
    pub fn warnings(&self, mesh: &Mesh) -> impl Iterator<Item = String> {
        let trouble = |triangles: &[u32], what: &str| {
            let at = centroid(&mesh.corners(*triangles.first()? as usize));
            Some(format!("{} triangles, the first near {}, {what}", triangles.len(), format_place(at.into())))
        };
        let troubles = [
            trouble(
                &self.overlapping,
                if self.overlap_is_new {
                    "came to intersect others in remeshing, where the model is thin; use a shorter length"
                } else if mesh.joins.gap.is_some() {
                    "intersect or overlap others and could not be joined, so no current crosses there; unite the parts there in the CAD program"
                } else {
                    "intersect or overlap others without sharing an edge, so no current crosses there; join the parts (--join auto)"
                },
            ),
            trouble(
                &self.pinched,
                "touch another body at a vertex alone, which no current crosses; if they are one part, unite them in the CAD program",
            ),
            trouble(&self.isolated, "share no edge with any other and carry no current; join or refine them"),
        ];
        let repaired = self.summary().map(|done| format!("repaired the mesh: {done}"));
        repaired.into_iter().chain(mesh.joins.warnings()).chain(troubles.into_iter().flatten())
    }
}
