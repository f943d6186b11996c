//! From a file or a shape to the mesh that is solved: unit, scale, joining and remeshing.

use std::path::Path;

use super::{Mesh, formats};
use crate::diagnostic::Result;
use crate::progress::{Observer, Progress, Stage};

/// What to do with parts that cross, touch or nearly touch.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub enum Join {
    /// Unite those that cross or touch.
    #[default]
    Auto,
    /// Also close gaps up to this many metres.
    Gaps(f64),
    /// Leave them as they are.
    Off,
}

/// All the steps that make a mesh ready, in the order of the fields. Unlike [`Mesh`]'s own methods it reports
/// each stage, and fails with a [`Failure`](crate::diagnostic::Failure).
///
/// ```
/// use efie_solve::{Mesh, Preparation, SILENT};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("cad.stl");
/// # Mesh::cuboid([300.0, 200.0, 100.0], 999.0)?.write(&path)?;
/// let mut preparation = Preparation::default();
/// preparation.unit = Some(0.001);
/// preparation.remesh = Some(0.03);
/// let health = preparation.read(&path, SILENT)?.health();
/// assert!(health.closed_bodies == 1 && health.edge_lengths.max < 0.05);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Preparation {
    /// Metres in the unit of a file's coordinates. By default it is the file's own, else 1.
    pub unit: Option<f64>,
    /// A further factor on the coordinates.
    pub scale: f64,
    /// See [`Mesh::joined`].
    pub join: Join,
    /// An edge length in metres: see [`Mesh::remeshed`].
    pub remesh: Option<f64>,
}

impl Default for Preparation {
    fn default() -> Self {
        Self { unit: None, scale: 1.0, join: Join::Auto, remesh: None }
    }
}

impl Preparation {
    /// Reads a file as [`Mesh::read`] does, and takes the steps.
    ///
    /// # Errors
    /// As for each step, or if the observer stops it.
    pub fn read(&self, path: impl AsRef<Path>, observer: Observer<'_>) -> Result<Mesh> {
        let path = path.as_ref();
        let progress = Progress::new(observer);
        progress.stage(Stage::Reading, 0)?;
        let mut mesh = formats::read(path, self.unit)?;
        if self.join != Join::Off {
            progress.stage(Stage::Joining, 0)?;
            mesh = mesh.join(0.0).map_err(|failure| failure.at(path))?;
        }
        mesh.require_unknowns().map_err(|failure| failure.at(path))?;
        self.apply(mesh, observer)
    }

    /// Scales a mesh that is already made, closes its gaps and remeshes it.
    ///
    /// # Errors
    /// As for [`read`](Self::read).
    pub fn apply(&self, mesh: Mesh, observer: Observer<'_>) -> Result<Mesh> {
        let progress = Progress::new(observer);
        let mut mesh = mesh.scaled(self.scale)?;
        if let Join::Gaps(widest) = self.join {
            progress.stage(Stage::Joining, 0)?;
            mesh = mesh.join(widest)?;
        }
        let Some(edge) = self.remesh else { return Ok(mesh) };
        progress.stage(Stage::Remeshing, 0)?;
        mesh.remesh(edge)
    }
}
