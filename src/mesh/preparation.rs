//! From a file or a shape to the mesh that is solved: unit, scale, poses, spins, joining, symmetry, materials and remeshing.

use std::collections::HashMap;
use std::path::Path;

use super::formats::Reading;
use super::formats::cad::Fineness;
use super::model::Makeup;
use super::parts::Part;
use super::pose::{Pose, moves_parts};
use super::symmetry::declared::symmetrised;
use super::{Mesh, Spin, Symmetry, formats};
use crate::diagnostic::{Cure, Failure, Result, Setting, require};
use crate::material::Material;
use crate::progress::{Observer, Progress, Stage};
use crate::units::LIGHT_SPEED;

/// The edges that a CAD file's mesh has to the wavelength, unless a length is given.
const CAD_EDGES_PER_WAVELENGTH: f64 = 10.0;
/// The fewest edges that it has along the model's diagonal, which the currents of a body smaller than the wavelength need.
const CAD_EDGES_PER_DIAGONAL: f64 = 24.0;
/// The factor by which a tessellation for an accuracy is finer with materials, whose waves are shorter and whose resonances are sharper.
const FINER_WITH_MATERIALS: f64 = 3.0;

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
    /// Rotations and translations of the target or of its parts, which are taken in this order.
    pub poses: Vec<Pose>,
    /// The parts that spin. The further steps are taken on each rigid body alone, and the mesh is then theirs together at the time 0.
    pub spins: Vec<Spin>,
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
    /// The solid that fills the half-space z < 0, such as soil or water. With one there is a ground, whatever `ground` says.
    pub ground_material: Option<Material>,
    /// Whether what lies under the ground's surface is cut off, as a hull is at its waterline. Otherwise it is refused.
    pub clip: bool,
    /// The edge length to remesh to, in metres: see [`Mesh::remeshed`].
    pub remesh: Option<f64>,
    /// The frequency in hertz that `remesh` was chosen for. If it is given, edges are shortened beside a dielectric and
    /// on a surface that guides waves, by as much as those waves need.
    pub remesh_for: Option<f64>,
    /// Lower frequencies that the mesh must suit as well. A material may have its shortest waves at any of them.
    ///
    /// A STEP or IGES file is meshed for the highest of these and for its curvature, if neither `remesh` nor `accuracy` is given.
    pub remesh_band: Vec<f64>,
    /// The [accuracy](crate::Problem::accuracy) in dB that the solve will be asked for. A STEP or IGES file is then tessellated so finely
    /// that the solve's meshes follow its true surface.
    pub accuracy: Option<f64>,
    /// Warnings for the mesh to carry, such as those of reading its materials' tables.
    pub notes: Vec<String>,
}

impl Default for Preparation {
    fn default() -> Self {
        Self {
            unit: None,
            scale: 1.0,
            poses: Vec::new(),
            spins: Vec::new(),
            join: Join::Auto,
            symmetry: Symmetry::Auto,
            materials: Vec::new(),
            ground: false,
            ground_material: None,
            clip: false,
            remesh: None,
            remesh_for: None,
            remesh_band: Vec::new(),
            accuracy: None,
            notes: Vec::new(),
        }
    }
}

/// A failure with the path of the file that caused it, unless it is a stop.
fn in_file(failure: Failure, path: &Path) -> Failure {
    if failure.is_stop() { failure } else { failure.at(path) }
}

impl Preparation {
    /// Reads a file as [`Mesh::read`] does, and takes the steps.
    ///
    /// # Errors
    /// As for each step, or if the observer stops it.
    pub fn read(&self, path: impl AsRef<Path>, observer: Observer<'_>) -> Result<Mesh> {
        let path = path.as_ref();
        let input = self.read_input(path, observer)?;
        if !self.spins.is_empty() {
            return self.in_rigid_bodies(input, observer);
        }
        self.finished(self.shape_of_file(input, path, observer)?, observer)
    }

    /// Reads a file as [`read`](Self::read) does, and takes every step but remeshing. Rigid bodies take that too.
    #[cfg(feature = "cli")]
    pub(crate) fn read_without_remeshing(&self, path: &Path, observer: Observer<'_>) -> Result<Mesh> {
        if !self.spins.is_empty() {
            return self.read(path, observer);
        }
        self.shape_of_file(self.read_input(path, observer)?, path, observer)?.posed(self.last_poses())
    }

    /// Reads and repairs a file.
    fn read_input(&self, path: &Path, observer: Observer<'_>) -> Result<Mesh> {
        let progress = Progress::new(observer);
        progress.stage(Stage::Reading, 0)?;
        let reading = Reading {
            unit: self.unit,
            scale: Some(self.scale),
            materials: &self.materials,
            poses: &self.poses,
            spins: &self.spins,
            fineness: self.fineness(),
        };
        formats::read(path, &reading, &progress).map_err(|failure| in_file(failure, path))
    }

    /// [`shape_of`](Self::shape_of) for the mesh of a file, which a failure of joining names.
    fn shape_of_file(&self, input: Mesh, path: &Path, observer: Observer<'_>) -> Result<Mesh> {
        let (mesh, makeup) = self.joined(input, observer).map_err(|failure| in_file(failure, path))?;
        self.shaped(mesh, makeup, observer)
    }

    fn has_ground(&self) -> bool {
        self.ground || self.ground_material.is_some()
    }

    /// The highest frequency that the mesh is for, in hertz.
    fn highest_frequency(&self) -> Option<f64> {
        self.remesh_band.iter().copied().chain(self.remesh_for).reduce(f64::max)
    }

    fn fineness(&self) -> Fineness {
        let of_frequency = self.highest_frequency().map(|frequency| LIGHT_SPEED / frequency);
        let of_edge = self.remesh.map(|edge| CAD_EDGES_PER_WAVELENGTH * edge).filter(|&length| length > 0.0);
        let finer = if self.materials.is_empty() { 1.0 } else { FINER_WITH_MATERIALS };
        Fineness {
            wavelength: of_frequency.into_iter().chain(of_edge).reduce(f64::min),
            accuracy: self.accuracy.map(|accuracy| accuracy / finer),
        }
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
        let unit = self.unit.unwrap_or(1.0);
        mesh.move_parts(&self.poses, unit * self.scale)?;
        self.take_steps(mesh.repaired(moves_parts(&self.poses))?.scaled(unit)?, observer)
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
        all.move_parts(&self.poses, self.scale)?;
        self.take_steps(all.repaired(true)?, observer)
    }

    /// Takes the steps on a mesh that is already made. Any inner faces that joining has dropped from it are gone, so an
    /// assembly with materials needs [`read`](Self::read) or [`assemble`](Self::assemble).
    ///
    /// # Errors
    /// As for [`read`](Self::read).
    pub fn apply(&self, mut mesh: Mesh, observer: Observer<'_>) -> Result<Mesh> {
        mesh.require_still("prepare")?;
        if moves_parts(&self.poses) || !self.spins.is_empty() {
            require!(
                mesh.model.is_none(),
                "the mesh has materials or a ground already; pose or spin its parts as it is prepared from its file"
            );
            mesh.move_parts(&self.poses, self.scale)?;
            return self.take_steps(mesh.repaired(true)?, observer);
        }
        let makeup = self.makeup(&mut mesh)?;
        self.finished(self.shaped(mesh, makeup, observer)?, observer)
    }

    pub(super) fn take_steps(&self, mesh: Mesh, observer: Observer<'_>) -> Result<Mesh> {
        if !self.spins.is_empty() {
            return self.in_rigid_bodies(mesh, observer);
        }
        self.finished(self.shape_of(mesh, observer)?, observer)
    }

    /// Takes the steps before remeshing, on a repaired mesh.
    pub(super) fn shape_of(&self, mesh: Mesh, observer: Observer<'_>) -> Result<Mesh> {
        let (mesh, makeup) = self.joined(mesh, observer)?;
        self.shaped(mesh, makeup, observer)
    }

    /// Assigns the materials to the mesh's parts, and starts to track which parts own each face. Returns `None` for
    /// metal in free space.
    fn makeup(&self, mesh: &mut Mesh) -> Result<Option<Makeup>> {
        if let Some(ground) = &self.ground_material {
            ground.validate()?;
            require!(
                ground.is_solid() || ground.is_metal(),
                "the ground's material fills a half-space, so it cannot be {ground}; give a solid such as eps=15,sigma=0.01"
            );
        }
        require!(
            self.has_ground() || !self.clip,
            else Failure::input("clipping cuts a target at the ground, and there is none")
                .cure(Cure::Give(Setting::Ground))
                .cure(Cure::Give(Setting::GroundMaterial))
        );
        let makeup = Some(Makeup::new(&mesh.parts, &self.materials)?)
            .filter(|makeup| self.has_ground() || !makeup.is_metal());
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

    /// The poses that the whole target takes after remeshing, so that its mesh is the same in any. There are none with a ground or declared
    /// mirror planes, which the target must be posed for.
    pub(super) fn last_poses(&self) -> &[Pose] {
        if self.has_ground() || matches!(self.symmetry, Symmetry::Declared(_)) { &[] } else { &self.poses }
    }

    /// Takes the steps that complete the shape: scales the mesh, closes any gaps, mirrors it in any declared planes and builds the model.
    fn shaped(&self, mesh: Mesh, makeup: Option<Makeup>, observer: Observer<'_>) -> Result<Mesh> {
        let progress = Progress::new(observer);
        let mut mesh = mesh.scaled(self.scale)?;
        mesh.notes.extend_from_slice(&self.notes);
        if let Join::Gaps(widest) = self.join {
            progress.stage(Stage::Joining, 0)?;
            mesh = mesh.join(widest)?;
        }
        if self.last_poses().is_empty() {
            mesh = mesh.posed(&self.poses)?;
        }
        if self.clip {
            mesh = mesh.clipped()?;
        }
        if let Symmetry::Declared(axes) = self.symmetry {
            require!(
                !(axes[2] && (self.has_ground() || mesh.has_ground())),
                else Failure::conflict(Setting::Symmetry, Setting::Ground, "over a ground, a mirror plane must be vertical")
                    .cure("declare x or y alone")
            );
            for axis in (0..3).filter(|&axis| axes[axis]) {
                mesh = symmetrised(mesh, axis, makeup.as_ref())?;
            }
        }
        if let Some(makeup) = makeup {
            mesh = mesh.modelled(
                makeup,
                self.has_ground(),
                self.ground_material.clone().filter(Material::is_solid),
            )?;
        }
        Ok(mesh)
    }

    /// Takes the last steps: remeshes the shape and poses it.
    pub(super) fn finished(&self, mut mesh: Mesh, observer: Observer<'_>) -> Result<Mesh> {
        let steps = self.with_edge_for(&mesh);
        if let Some(edge) = steps.remesh {
            Progress::new(observer).stage(Stage::Remeshing, 0)?;
            mesh = steps.remeshed(mesh, edge)?;
        }
        mesh.posed(self.last_poses())
    }

    /// These steps with the edge length that a CAD file's tessellation is remeshed to, if that is what the `shape` is and none is given.
    pub(crate) fn with_edge_for(&self, shape: &Mesh) -> Self {
        let is_to_mesh =
            shape.is_from_cad && shape.remeshing.is_none() && self.remesh.or(self.accuracy).is_none();
        let Some(frequency) = self.highest_frequency().filter(|_| is_to_mesh) else { return self.clone() };
        // A dielectric's edges are shorter by its refinement factor, and need not be shorter than the diagonal asks as well.
        let finest = shape.refinement_factors(frequency, &self.remesh_band).into_iter().fold(1.0, f64::max);
        let for_size = finest * shape.bounds().size().norm() / CAD_EDGES_PER_DIAGONAL;
        let edge = for_size.min(LIGHT_SPEED / frequency / CAD_EDGES_PER_WAVELENGTH);
        Self { remesh: Some(edge), remesh_for: Some(frequency), ..self.clone() }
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
