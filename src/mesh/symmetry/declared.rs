//! Makes a nearly symmetric target symmetric, about the planes that the user declares.

use super::Plane;
use super::cut::{Cut, Side};
use super::mirror::mirrors_in;
use super::mismatch::{Comparison, Mismatch};
use super::regions::PartImage;
use crate::diagnostic::{Cure, Failure, Result, Setting, Warning, WarningKind, require};
use crate::format::{format_length, format_place, significant};
use crate::mesh::Mesh;
use crate::mesh::model::Makeup;
use crate::mesh::repair::finish_exactly;

/// Halves whose materials differ on less than this share of the area are alike. Where two parts meet, a triangle's image may be
/// nearest to either.
const UNLIKE_SHARE: f64 = 1e-4;
/// The most that avoiding slivers may move the surface, as a share of its size. The mesh may be a CAD export with very long facets.
const LARGEST_SAG: f64 = 3e-4;

/// Replaces the mesh's negative half along an axis by the image of its positive half, and records how far the two were apart. The mesh
/// has its `makeup`, if it has materials or a ground, but not yet its model.
pub fn symmetrised(mut mesh: Mesh, axis: usize, makeup: Option<&Makeup>) -> Result<Mesh> {
    let comparison = Comparison::new(&mesh);
    let plane = comparison.middle(axis);
    let mismatch = comparison.mismatch(plane, makeup);
    mesh.declared_planes.push(mismatch);
    mesh.note_step("mirror", axis as f64);
    let is_flat = mesh.points().all(|point| plane.height(point).abs() <= mesh.tolerance.contact);
    if is_flat || (mismatch.unlike_share == 0.0 && !mirrors_in(&mesh, &[plane]).is_empty()) {
        return Ok(mesh);
    }
    require!(
        mesh.model.is_none(),
        "the mesh has materials or a ground already; declare its mirror planes as it is prepared from its file"
    );
    let cut = Cut::without_slivers(&mesh, plane, LARGEST_SAG * mesh.bounds().size().norm());
    let (mut mesh, _) = cut.mirrored(&|part| PartImage { part, is_reversed: false });
    makeup.inspect(|makeup| unite_solids(&mut mesh, &plane, makeup));
    finish_exactly(&mut mesh);
    // A cavity that was open only on the negative side is now sealed.
    if mesh.joins.is_joined && makeup.is_none() {
        mesh.drop_sealed_faces(1.0);
    }
    require!(
        mesh.require_unknowns().is_ok(),
        else Failure::input(format!("the target has no surface that could carry a current on the positive side of {plane}"))
            .cure(Cure::LeaveOut(Setting::Symmetry))
    );
    Ok(mesh)
}

/// Takes the solids off the faces that lie in the plane, and drops the faces that then belong to no part. Such a solid has either gone
/// with the negative half, or is now one body with its image.
fn unite_solids(mesh: &mut Mesh, plane: &Plane, makeup: &Makeup) {
    let Some(mut owners) = mesh.owners.take() else { return };
    let mut keep = vec![true; mesh.triangles.len()];
    for (triangle, keep) in keep.iter_mut().enumerate() {
        if Side::of(mesh, triangle, plane) != Side::InPlane {
            continue;
        }
        let mut surfaces = owners[mesh.part_of[triangle] as usize].clone();
        surfaces.retain(|&owner| !makeup.material(owner).is_solid());
        *keep = !surfaces.is_empty();
        if *keep {
            mesh.part_of[triangle] = owners.iter().position(|known| *known == surfaces).unwrap_or_else(|| {
                mesh.parts.push(makeup.parts[surfaces[0] as usize].clone());
                owners.push(surfaces);
                owners.len() - 1
            }) as u32;
        }
    }
    mesh.retain_triangles(&keep);
    mesh.owners = Some(owners);
}

impl Mismatch {
    /// Whether the halves of this mesh differ by more than the rounding of its file.
    pub fn is_real(&self, mesh: &Mesh) -> bool {
        self.distance > mesh.tolerance.contact || self.unlike_share > UNLIKE_SHARE
    }

    /// Says how the halves differ, as in `up to 3mm apart (0.2% of the target's length), near (…) m`.
    pub fn describe(&self, mesh: &Mesh) -> String {
        let in_shape = (self.distance > mesh.tolerance.contact).then(|| {
            format!(
                "up to {} apart ({}% of the target's length), near {}",
                format_length(self.distance, 2),
                significant(100.0 * self.distance / mesh.bounds().size().max(), 2),
                format_place(self.place.into())
            )
        });
        let in_materials = (self.unlike_share > UNLIKE_SHARE).then(|| {
            format!("of other materials on {}% of the area", significant(100.0 * self.unlike_share, 2))
        });
        let ways: Vec<String> = in_shape.into_iter().chain(in_materials).collect();
        if ways.is_empty() { "the same".into() } else { ways.join(", and ") }
    }

    /// The warning that a declared plane changed the target, if it did.
    pub fn warning(&self, mesh: &Mesh) -> Option<Warning> {
        self.is_real(mesh).then(|| {
            let cause = format!(
                "the half beyond the declared mirror plane {} was replaced by the image of the positive half; the two were {}",
                self.plane,
                self.describe(mesh)
            );
            Warning::new(WarningKind::Mirrored { distance: self.distance, place: self.place.into() }, cause)
        })
    }

    pub fn scale(&mut self, factor: f64) {
        self.plane.point *= factor;
        self.distance *= factor;
        self.place *= factor;
    }
}
