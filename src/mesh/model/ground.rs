//! Stands a mesh on the ground, whose surface is the plane z = 0.

use crate::diagnostic::{Cure, Failure, Result, Setting, Warning, WarningKind, require};
use crate::format::{format_length, format_place};
use crate::material::Material;
use crate::mesh::Mesh;
use crate::mesh::geometry::Point;
use crate::mesh::repair::finish_exactly;
use crate::mesh::symmetry::Plane;
use crate::mesh::symmetry::cut::{Cut, Side};
use crate::mesh::topology::Edges;

/// A target that is nearer to the ground than this share of its size may be meant to touch it.
const NEAR: f64 = 1e-3;

/// The conductivity in S/m from which a ground is joined to the target as metal is. Sea water has 5, and graphite 1e5.
const METALLIC: f64 = 1e3;
/// The most that clipping may move the surface to avoid slivers, as a share of the target's size.
const LARGEST_SAG: f64 = 1e-4;

/// Whether a ground is so good a conductor that a target's face on it would carry no current of any account.
pub(super) fn is_nearly_metal(ground: &Material) -> bool {
    // At this frequency, a conductivity of 1 S/m adds 1 to |ε|.
    const FREQUENCY: f64 = 1.8e10;
    match ground {
        Material::Table(rows) => rows
            .iter()
            .all(|(frequency, medium)| medium.at(*frequency).eps.norm() * frequency >= METALLIC * FREQUENCY),
        _ => ground.constants(FREQUENCY).eps.norm() >= METALLIC,
    }
}

/// A face that lies in the plane z = 0, with its part.
pub(super) type Floor = ([u32; 3], u32);

impl Mesh {
    /// Cuts the mesh at z = 0, and drops what lies under that.
    pub(in crate::mesh) fn clipped(self) -> Result<Self> {
        let plane = Plane { point: Point::zeros(), normal: Point::z() };
        let (mut mesh, _) =
            Cut::without_slivers(&self, plane, LARGEST_SAG * self.bounds().size().norm()).both_halves();
        let keep: Vec<bool> = (0..mesh.triangles.len())
            .map(|triangle| Side::of(&mesh, triangle, &plane) != Side::Negative)
            .collect();
        require!(
            keep.contains(&true),
            else Failure::input("the whole target is buried under the plane z = 0, so clipping leaves nothing").cure("raise it, with z upward")
        );
        mesh.retain_triangles(&keep);
        mesh.is_clipped = true;
        mesh.note_step("clip", 0.0);
        finish_exactly(&mut mesh);
        Ok(mesh)
    }

    /// Snaps to the ground the vertices that are within the file's rounding error of it, and takes out the faces that then
    /// lie in the ground plane. There must be others, unless the floors are to be put back.
    pub(super) fn stand_on_ground(&mut self, keeps_floors: bool) -> Result<Vec<Floor>> {
        let tolerance = self.tolerance.contact.max(1e-7 * self.bounds().size().norm());
        let lowest = self.vertices.iter().copied().min_by(|a, b| a[2].total_cmp(&b[2])).unwrap_or_default();
        require!(
            lowest[2] >= -tolerance,
            else Failure::input(format!(
                "the target reaches {} below the ground, which is the plane z = 0, at {}, and what is buried cannot be solved",
                format_length(-lowest[2], 3),
                format_place(lowest)
            ))
            .cure("raise it in the CAD program, with z upward")
            .cure(Cure::Give(Setting::Clip))
            .cure(Cure::LeaveOut(Setting::Ground))
        );
        self.vertices.iter_mut().filter(|vertex| vertex[2] <= tolerance).for_each(|vertex| vertex[2] = 0.0);
        let keep: Vec<bool> = self.triangles.iter().map(|vertices| !self.is_on_ground(vertices)).collect();
        require!(
            keeps_floors || keep.contains(&true),
            else Failure::input("the whole target lies in the ground, which is the plane z = 0")
                .cure("raise it in the CAD program")
                .cure(Cure::LeaveOut(Setting::Ground))
        );
        let floors = (0..keep.len())
            .filter(|&face| !keep[face])
            .map(|face| (self.triangles[face], self.part_of[face]))
            .collect();
        self.retain_triangles(&keep);
        Ok(floors)
    }

    pub(crate) fn is_on_ground(&self, vertices: &[u32]) -> bool {
        vertices.iter().all(|&vertex| self.vertices[vertex as usize][2] == 0.0)
    }

    /// The index of a vertex's mirror image in `with_image`. A vertex on the ground is its own image, and the other
    /// images follow all the vertices.
    pub(crate) fn image_of(&self, vertex: u32) -> u32 {
        if self.is_on_ground(&[vertex]) { vertex } else { vertex + self.vertices.len() as u32 }
    }

    /// The mesh together with its mirror image in the ground. The image's triangles follow the mesh's own.
    pub(super) fn with_image(&self) -> Self {
        let vertices = self.vertices.iter().copied().chain(self.vertices.iter().map(|&[x, y, z]| [x, y, -z]));
        let images = self.triangles.iter().map(|&[a, b, c]| [a, c, b].map(|vertex| self.image_of(vertex)));
        Self::as_given(vertices.collect(), self.triangles.iter().copied().chain(images).collect())
    }

    /// A warning if the target nearly touches the ground, or touches it where no current passes: at points, or along edges if it `needs_floor`.
    pub(super) fn ground_warning(&self, needs_floor: bool) -> Option<Warning> {
        let height = self.bounds().min.z;
        let has_edge = || Edges::new(&self.triangles).iter().any(|sides| self.is_on_ground(&sides[0].ends));
        let has_floor = || self.triangles.iter().any(|vertices| self.is_on_ground(vertices));
        if height > NEAR * self.bounds().size().norm() || if needs_floor { has_floor() } else { has_edge() } {
            return None;
        }
        let how = match (height > 0.0, needs_floor) {
            (true, _) => format!("is {} above the ground", format_length(height, 2)),
            (false, true) => "touches the lossy ground only at points or along edges".into(),
            (false, false) => "touches the ground only at points".into(),
        };
        let contact = if needs_floor { "a face" } else { "an edge or a face" };
        let cause =
            format!("the target {how}, so no current passes to it, which can change the RCS by decibels");
        Some(
            Warning::new(WarningKind::NearGround { height }, cause)
                .cure(format!("if they are meant to touch, give it {contact} at z = 0").as_str()),
        )
    }
}
