//! Triangle meshes: reading, repair, joining, shapes and remeshing.

mod contact;
mod data;
mod editable;
mod formats;
pub mod geometry;
pub mod health;
pub mod history;
mod join;
pub mod parts;
mod polygon;
mod remesh;
mod repair;
mod rounding;
mod shapes;
pub mod topology;
pub mod tree;
mod warnings;

use std::path::Path;

pub use data::{EdgeLengths, Mesh};

use crate::error::{Error, Result};

impl Mesh {
    /// A mesh from vertices and from triangles that index them from 0. If some triangles cross or touch
    /// without sharing an edge, it is [`joined`](Self::joined). Otherwise it keeps even its inner walls.
    ///
    /// # Errors
    /// If an index is out of range, a coordinate is not finite, or no two triangles share an edge.
    pub fn new(vertices: Vec<[f64; 3]>, triangles: Vec<[u32; 3]>) -> Result<Self> {
        let mesh = Self::as_given(vertices, triangles).repaired(false)?;
        if mesh.repairs.overlapping.is_empty() { Ok(mesh) } else { mesh.joined(0.0) }
    }

    /// Reads a mesh file of any supported format, which is recognised by its content. Coordinates are
    /// taken in the file's own unit if it states one, else in metres. The parts are [`joined`](Self::joined).
    ///
    /// # Errors
    /// If the file is missing or malformed, or [`new`](Self::new) refuses what it holds.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::read_joined(path.as_ref(), None)
    }

    /// Like [`read`](Self::read), with coordinates in units of `metres` whatever the file states: 0.001
    /// for millimetres.
    ///
    /// # Errors
    /// As for [`read`](Self::read) and [`scaled`](Self::scaled).
    pub fn read_with_unit(path: impl AsRef<Path>, metres: f64) -> Result<Self> {
        Self::read_joined(path.as_ref(), Some(metres))
    }

    /// Reads and repairs a file, and leaves its parts as they are, crossing or not. `unit` is as for
    /// [`read_with_unit`](Self::read_with_unit); `None` takes the file's own.
    ///
    /// # Errors
    /// As for [`read_with_unit`](Self::read_with_unit).
    pub fn read_unjoined(path: impl AsRef<Path>, unit: Option<f64>) -> Result<Self> {
        let mesh = formats::read(path.as_ref(), unit)?;
        mesh.require_unknowns().map_err(|error| Error::file(path.as_ref(), error))?;
        Ok(mesh)
    }

    fn read_joined(path: &Path, unit: Option<f64>) -> Result<Self> {
        formats::read(path, unit)?.joined(0.0).map_err(|error| Error::file(path, error))
    }

    /// Writes the mesh in metres, in the format of the extension: `stl`, `obj`, `ply` or `msh`.
    ///
    /// # Errors
    /// If the extension is another, or the file cannot be written.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        formats::write(self, path.as_ref())
    }
}
