//! Triangle meshes: reading, repair, joining, shapes, symmetry and remeshing.

mod contact;
mod data;
mod editable;
pub mod facets;
mod formats;
pub mod geometry;
pub mod grade;
pub mod health;
pub mod history;
mod join;
pub mod model;
mod moving;
#[cfg(any(feature = "files", test))]
pub mod part_sizes;
pub mod parts;
mod polygon;
mod pose;
mod preparation;
pub mod remesh;
mod repair;
mod rounding;
mod shapes;
pub mod smooth_hull;
pub mod solid;
pub mod spin;
pub mod stored;
pub mod symmetry;
pub mod topology;
pub mod tree;
mod warnings;

use std::path::Path;

pub use data::{EdgeLengths, Mesh, hashed};
#[cfg(feature = "cli")]
pub use formats::{cad::set_spare_command, cad_format};
pub use join::outer_sides;
pub use pose::Pose;
pub use preparation::{Join, Preparation};
pub use spin::Spin;
pub use symmetry::Symmetry;

use crate::error::Error;
use crate::progress::SILENT;

impl Mesh {
    /// Builds a mesh from vertices and from triangles that index them from 0. If some triangles cross or touch without
    /// sharing an edge, the mesh is [`joined`](Self::joined). Otherwise it keeps all its faces, even inner walls.
    ///
    /// # Errors
    /// If an index is out of range, a coordinate is not finite, or no two triangles share an edge.
    pub fn new(vertices: Vec<[f64; 3]>, triangles: Vec<[u32; 3]>) -> Result<Self, Error> {
        let mesh = Self::as_given(vertices, triangles).repaired(false)?;
        if mesh.repairs.overlapping.is_empty() { Ok(mesh) } else { mesh.joined(0.0) }
    }

    /// Reads a mesh file of any supported format, which is recognised by its content. Coordinates are
    /// taken in the file's own unit if it states one, else in metres. The parts are [`joined`](Self::joined).
    ///
    /// A STEP or IGES file needs the program Gmsh, and gives a tessellation that must be remeshed. [`Preparation`] does that.
    ///
    /// # Errors
    /// If the file is missing or malformed, or [`new`](Self::new) refuses what it holds.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        Ok(Preparation::default().read(path, SILENT)?)
    }

    /// Like [`read`](Self::read), with coordinates in units of `metres` whatever the file states: 0.001
    /// for millimetres.
    ///
    /// # Errors
    /// If [`read`](Self::read) or [`scaled`](Self::scaled) would fail.
    pub fn read_with_unit(path: impl AsRef<Path>, metres: f64) -> Result<Self, Error> {
        Ok(Preparation { unit: Some(metres), ..Preparation::default() }.read(path, SILENT)?)
    }

    #[cfg(feature = "files")]
    pub(crate) fn write_msh(&self, out: &mut dyn std::io::Write) -> std::io::Result<()> {
        formats::gmsh::write(&self.by_file_parts(), out)
    }

    /// Writes the mesh in metres, in the format of the extension: `stl`, `obj`, `ply` or `msh`.
    ///
    /// # Errors
    /// If the extension is none of these, or the file cannot be written.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        Ok(formats::write(&self.by_file_parts(), path.as_ref())?)
    }
}
