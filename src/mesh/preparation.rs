//! From a file or a shape to the mesh that is solved: unit, scale, joining, symmetry, materials and remeshing.

use std::collections::HashMap;
use std::path::Path;

use super::model::Makeup;
use super::parts::Part;
use super::symmetry::declared::symmetrised;
use super::{Mesh, Symmetry, formats};
use crate::diagnostic::{Failure, Result, Setting, require};
use crate::material::Material;
use crate::progress::{Observer, Progress, Stage};

/// What to do with parts that cross, touch or nearly touch.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub enum Join {
    /// Unite the parts that cross or touch.
    #[default]
    Auto,
    /// Unite the parts that cross or touch, and also close gaps up to this many metres wide.
    Gaps(f64),
    /// Leave the parts as they are.
    Off,
}

/// The steps that make a mesh ready to solve, which are taken in the order of the fields. Unlike [`Mesh`]'s own
/// methods, it reports each stage to an observer, and fails with a [`Failure`](crate::diagnostic::Failure).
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
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Preparation {
    /// The unit of a file's coordinates, in metres. By default it is the unit that the file states, or else 1.
    pub unit: Option<f64>,
    /// A further factor on the coordinates.
    pub scale: f64,
    /// How parts that cross, touch or nearly touch are joined: see [`Mesh::joined`].
    pub join: Join,
    /// Whether remeshing keeps the shape's mirror planes, and any planes that the target is meant to have.
    pub symmetry: Symmetry,
    /// The materials, each with the parts that it applies to: a name, a number, a list such as `prop1,prop2`, a pattern
    /// such as `prop*`, or `None` for every part that is not named. Parts with no material are metal. Where solids nest
    /// or overlap, the smaller one takes precedence, and metal takes precedence over all.
    pub materials: Vec<(Option<String>, Material)>,
    /// Whether the plane z = 0 is a perfect conductor, which the target is above or stands on.
    pub ground: bool,
    /// The edge length to remesh to, in metres: see [`Mesh::remeshed`].
    pub remesh: Option<f64>,
    /// The frequency in hertz that `remesh` was chosen for. If it is given, edges are shortened beside a dielectric and
    /// on a surface that guides waves, by as much as those waves need.
    pub remesh_for: Option<f64>,
    /// Lower frequencies that the mesh must suit as well. A material may have its shortest waves at any of them.
    pub remesh_band: Vec<f64>,
    /// Warnings for the mesh to carry, such as those of reading its materials' tables.
    pub notes: Vec<String>,
}

impl Default for Preparation {
    fn default() -> Self {
        Self {
            unit: None,
            scale: 1.0,
            join: Join::Auto,
            symmetry: Symmetry::Auto,
            materials: Vec::new(),
            ground: false,
            remesh: None,
            remesh_for: None,
            remesh_band: Vec::new(),
            notes: Vec::new(),
        }
    }
}

impl Preparation {
    /// Reads a file as [`Mesh::read`] does, and takes the steps.
    ///
    /// # Errors
    /// As for each step, or if the observer stops it.
    pub fn read(&self, path: impl AsRef<Path>, observer: Observer<'_>) -> Result<Mesh> {
        let path = path.as_ref();
        Progress::new(observer).stage(Stage::Reading, 0)?;
        let (mesh, makeup) = self
            .joined(formats::read(path, self.unit, &self.materials)?, observer)
            .map_err(|failure| if failure.is_stop() { failure } else { failure.at(path) })?;
        self.finished(mesh, makeup, observer)
    }

    /// Takes the steps on vertices, and on triangles that index them from 0. `parts` has the name of each triangle's
    /// part, or is empty.
    ///
    /// # Errors
    /// As for [`Mesh::new`] and [`read`](Self::read).
    pub fn build(
        &self,
        vertices: Vec<[f64; 3]>,
        triangles: Vec<[u32; 3]>,
        parts: &[&str],
        observer: Observer<'_>,
    ) -> Result<Mesh> {
        let mut mesh = Mesh::as_given(vertices, triangles);
        if !parts.is_empty() {
            require!(
                parts.len() == mesh.triangles.len(),
                "there are {} triangles, and parts for {}",
                mesh.triangles.len(),
                parts.len()
            );
            let mut places = HashMap::new();
            mesh.parts.clear();
            for (part, &name) in mesh.part_of.iter_mut().zip(parts) {
                *part = *places.entry(name).or_insert_with(|| {
                    mesh.parts.push(Part::named(name));
                    mesh.parts.len() as u32 - 1
                });
            }
        }
        self.take_steps(mesh.repaired(false)?.scaled(self.unit.unwrap_or(1.0))?, observer)
    }

    /// Takes the steps on several meshes, each of which becomes a part of this name. [`Material`] has an example.
    ///
    /// # Errors
    /// As for [`read`](Self::read).
    pub fn assemble<'a>(
        &self,
        parts: impl IntoIterator<Item = (&'a str, Mesh)>,
        observer: Observer<'_>,
    ) -> Result<Mesh> {
        let mut all = Mesh { parts: Vec::new(), ..Mesh::as_given(Vec::new(), Vec::new()) };
        for (name, mesh) in parts {
            require!(
                mesh.model.is_none(),
                "the part {name} has materials or a ground already; give them once, for the whole"
            );
            let part = Part::named(name);
            let place = all.parts.iter().position(|known| *known == part).unwrap_or(all.parts.len());
            all.parts.extend((place == all.parts.len()).then_some(part));
            all.triangles.extend(
                mesh.triangles
                    .iter()
                    .map(|vertices| vertices.map(|vertex| vertex + all.vertices.len() as u32)),
            );
            all.part_of.resize(all.triangles.len(), place as u32);
            all.vertices.extend(mesh.vertices);
        }
        self.take_steps(all.repaired(true)?, observer)
    }

    /// Takes the steps on a mesh that is already made. Any inner faces that joining has dropped from it are gone, so an
    /// assembly with materials needs [`read`](Self::read) or [`assemble`](Self::assemble).
    ///
    /// # Errors
    /// As for [`read`](Self::read).
    pub fn apply(&self, mut mesh: Mesh, observer: Observer<'_>) -> Result<Mesh> {
        let makeup = self.makeup(&mut mesh)?;
        self.finished(mesh, makeup, observer)
    }

    pub(super) fn take_steps(&self, mesh: Mesh, observer: Observer<'_>) -> Result<Mesh> {
        let (mesh, makeup) = self.joined(mesh, observer)?;
        self.finished(mesh, makeup, observer)
    }

    /// Assigns the materials to the mesh's parts, and starts to track which parts own each face. Returns `None` for
    /// metal in free space.
    fn makeup(&self, mesh: &mut Mesh) -> Result<Option<Makeup>> {
        let makeup = Some(Makeup::new(&mesh.parts, &self.materials)?)
            .filter(|makeup| self.ground || !makeup.is_metal());
        if makeup.is_some() {
            require!(
                mesh.model.is_none(),
                "the mesh has materials or a ground already; prepare it from its file again"
            );
            mesh.track_owners();
        }
        Ok(makeup)
    }

    /// Takes the first steps: assigns the materials, and joins the parts that cross or touch.
    fn joined(&self, mut mesh: Mesh, observer: Observer<'_>) -> Result<(Mesh, Option<Makeup>)> {
        let makeup = self.makeup(&mut mesh)?;
        if self.join != Join::Off {
            Progress::new(observer).stage(Stage::Joining, 0)?;
            mesh = mesh.join(0.0)?;
        }
        mesh.require_unknowns().map(|()| (mesh, makeup))
    }

    /// Takes the remaining steps: scales the mesh, closes any gaps, mirrors it in any declared planes, builds the model and remeshes.
    fn finished(&self, mesh: Mesh, makeup: Option<Makeup>, observer: Observer<'_>) -> Result<Mesh> {
        let progress = Progress::new(observer);
        let mut mesh = mesh.scaled(self.scale)?;
        mesh.notes.extend_from_slice(&self.notes);
        if let Join::Gaps(widest) = self.join {
            progress.stage(Stage::Joining, 0)?;
            mesh = mesh.join(widest)?;
        }
        if let Symmetry::Declared(axes) = self.symmetry {
            require!(
                !(axes[2] && (self.ground || mesh.has_ground())),
                else Failure::conflict(Setting::Symmetry, Setting::Ground, "over a ground, a mirror plane must be vertical")
                    .cure("declare x or y alone")
            );
            for axis in (0..3).filter(|&axis| axes[axis]) {
                mesh = symmetrised(mesh, axis, makeup.as_ref())?;
            }
        }
        if let Some(makeup) = makeup {
            mesh = mesh.modelled(makeup, self.ground)?;
        }
        let Some(edge) = self.remesh else { return Ok(mesh) };
        progress.stage(Stage::Remeshing, 0)?;
        self.remeshed(mesh, edge)
    }

    /// Remeshes a mesh that has been through the other steps, to this edge length.
    pub(crate) fn remeshed(&self, mesh: Mesh, edge: f64) -> Result<Mesh> {
        let densities = self.refinement_factors(&mesh);
        mesh.remesh(edge, &densities, self.symmetry != Symmetry::Off)
    }

    /// The [densities](Mesh::densities) that remeshing follows.
    pub(crate) fn refinement_factors(&self, mesh: &Mesh) -> Vec<f64> {
        self.remesh_for
            .map(|frequency| mesh.refinement_factors(frequency, &self.remesh_band))
            .unwrap_or_default()
    }
}
