//! The `Mesh` type: its vertices, triangles and parts, and the basic queries on them.

use std::sync::Arc;

use serde::Serialize;

use super::contact::Facet;
use super::geometry::{Bounds, Point, area};
use super::history::{Gap, Joins, Remeshing, Repairs, Tolerance};
use super::model::Model;
use super::parts::Part;
use super::pose::Pose;
use super::spin::bodies::RigidBodies;
use super::symmetry::mismatch::Mismatch;
use super::topology::Edges;
use crate::diagnostic::{Cure, Result, Setting, require};
use crate::error::Error;

/// The most triangles that a file, a shape or remeshing may give.
pub const MAX_TRIANGLES: usize = 70_000_000;

/// Refuses a large mesh that would not fit in memory while it is made. `what` names the step, for the message.
pub fn require_room(triangles: f64, what: &str) -> Result<()> {
    /// The peak memory of reading, repair, joining or remeshing, in bytes per triangle.
    const BYTES: f64 = 900.0;
    const SMALL: f64 = 1e6;
    let needed = (BYTES * triangles) as u64;
    let available = if triangles > SMALL { crate::memory::available() } else { u64::MAX };
    require!(needed <= available, else crate::memory::shortage(needed, available, &format!("{what} {triangles:.1e} triangles")));
    Ok(())
}

/// Sizes beyond this factor from 1 would overflow where lengths are raised to powers.
pub const SIZE_RANGE: f64 = 1e30;

/// A surface of triangles in metres, which is metal unless it was [prepared](crate::Preparation) with materials. It may
/// be open or closed, have several bodies, and have edges where more than two triangles meet.
///
/// A mesh is repaired when it is made, and its parts that cross or touch are joined unless that is turned off.
/// [`warnings`](Self::warnings) says what was done.
#[derive(Debug, Clone)]
pub struct Mesh {
    pub(super) vertices: Vec<[f64; 3]>,
    pub(super) triangles: Vec<[u32; 3]>,
    pub(crate) parts: Vec<Part>,
    /// For each triangle, the index of its part in `parts`.
    pub(crate) part_of: Vec<u32>,
    /// Further names that the file gives to faces, each with its number of faces. A material may be given to such a name,
    /// just as to a part.
    pub(crate) labels: Vec<(Part, usize)>,
    /// The regions and boundary conditions, if the mesh has materials or a ground.
    pub(crate) model: Option<Arc<Model>>,
    /// For each of this mesh's parts, the parts of the input file that its triangles belong to, of which there are several
    /// where solids share a face. They are tracked only while a mesh with materials or a ground is prepared.
    pub(super) owners: Option<Vec<Vec<u32>>>,
    pub(crate) repairs: Repairs,
    pub(crate) joins: Joins,
    pub(crate) remeshing: Option<Remeshing>,
    /// The mirror planes that the user declared, each with how the halves differed before one replaced the other.
    pub(crate) declared_planes: Vec<Mismatch>,
    /// If a solve to an accuracy ended on this mesh, its longest edge in wavelengths, which the error estimate showed to be
    /// short enough. A Gmsh file keeps it.
    pub(crate) verified_edge: Option<f64>,
    pub(super) tolerance: Tolerance,
    /// The narrow gaps before remeshing, which changes their widths where the surface curves.
    pub(super) input_gaps: Option<Vec<Gap>>,
    /// Warnings from reading the mesh and any tables of materials.
    pub(super) notes: Vec<String>,
    /// The poses that the mesh has been given, in order.
    pub(crate) poses: Vec<Pose>,
    /// For each part, the index of the [rigid body](super::spin::STATOR) that it belongs to. It is known only while a mesh with spins is prepared.
    pub(super) body_of_part: Vec<u16>,
    /// The axes of the spins, if the mesh is one rigid body of a target. Remeshing keeps flat the faces that are square to one, since a rotor may
    /// slide on them.
    pub(super) spin_axes: Vec<Point>,
    /// The rigid bodies of a target with spinning parts. The mesh itself is then the target at the time 0.
    pub(crate) rigid_bodies: Option<Arc<RigidBodies>>,
    /// Whether the mesh comes from a STEP or IGES file. Until it is remeshed, it is a tessellation that only describes the shape.
    pub(crate) is_from_cad: bool,
    /// Whether what lay under z = 0 has been cut off.
    pub(crate) is_clipped: bool,
    /// Metres per unit of the file's coordinates.
    pub(crate) file_unit: f64,
    /// Whether the caller gave `file_unit`.
    pub(crate) unit_was_given: bool,
    /// A hash of the input's triangles and parts, and of each step that has been requested since. Unlike a hash of the
    /// resulting mesh, it stays the same when a later release repairs, joins or remeshes differently.
    pub(crate) lineage: u64,
}

/// The lengths of a mesh's edges, in metres.
#[derive(Debug, Clone, Copy, Serialize)]
#[non_exhaustive]
pub struct EdgeLengths {
    /// The length of the shortest edge.
    pub min: f64,
    /// The mean length of the edges.
    pub mean: f64,
    /// The length of the longest edge.
    pub max: f64,
}

/// Mixes a word into a hash with SplitMix64's finaliser, which is the same in every release.
pub fn hashed(hash: u64, word: u64) -> u64 {
    let mut bits = hash ^ word;
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}

impl Mesh {
    /// Makes a mesh of one part, with no checks and no repair.
    pub(crate) fn as_given(vertices: Vec<[f64; 3]>, triangles: Vec<[u32; 3]>) -> Self {
        Self {
            parts: vec![Part::default()],
            part_of: vec![0; triangles.len()],
            vertices,
            triangles,
            labels: Vec::new(),
            model: None,
            owners: None,
            repairs: Repairs::default(),
            joins: Joins::default(),
            remeshing: None,
            declared_planes: Vec::new(),
            verified_edge: None,
            tolerance: Tolerance::default(),
            input_gaps: None,
            notes: Vec::new(),
            poses: Vec::new(),
            body_of_part: Vec::new(),
            spin_axes: Vec::new(),
            rigid_bodies: None,
            is_from_cad: false,
            is_clipped: false,
            file_unit: 1.0,
            unit_was_given: false,
            lineage: 0,
        }
    }

    /// The vertices, in metres.
    pub fn vertices(&self) -> &[[f64; 3]] {
        &self.vertices
    }

    /// The triangles, as indices into [`vertices`](Self::vertices).
    pub fn triangles(&self) -> &[[u32; 3]] {
        &self.triangles
    }

    /// The name of the part that a triangle belongs to in the file: an STL solid, a Gmsh physical group, a
    /// NASTRAN property, an OBJ or UNV group. It is empty if the file gives none.
    ///
    /// # Panics
    /// If there is no such triangle.
    pub fn part_name(&self, triangle: usize) -> &str {
        &self.parts[self.part_of[triangle] as usize].name
    }

    /// The number of RWG basis functions: n − 1 for each edge that n metal triangles share. An edge of a dielectric or an
    /// impedance has one for the electric current and one for the magnetic.
    pub fn unknowns(&self) -> usize {
        match &self.model {
            Some(model) => model.wedges(self).is_magnetic.len(),
            None => Edges::new(&self.triangles).unknowns(),
        }
    }

    /// The mesh scaled about the origin.
    ///
    /// # Errors
    /// If the factor is not positive or the result is absurdly large or small.
    pub fn scaled(mut self, factor: f64) -> Result<Self, Error> {
        require!(factor > 0.0 && factor.is_finite(), "the scale must be a positive number, not {factor}");
        self.require_still("scale")?;
        let size = self.bounds().size().max() * factor;
        require!(
            size > 1.0 / SIZE_RANGE && size < SIZE_RANGE,
            "the mesh would be {size:e} m across; check the unit and the scale"
        );
        self.vertices.as_flattened_mut().iter_mut().for_each(|x| *x *= factor);
        self.repairs.sites.iter_mut().for_each(|site| *site *= factor);
        self.repairs.twins.iter_mut().flat_map(|twin| &mut twin.0).for_each(|corner| *corner *= factor);
        self.note_step("scale", factor);
        self.joins.scale(factor);
        self.remeshing.iter_mut().for_each(|remeshing| remeshing.scale(factor));
        self.declared_planes.iter_mut().for_each(|mismatch| mismatch.scale(factor));
        self.tolerance = self.tolerance.scaled(factor);
        self.input_gaps.iter_mut().flatten().for_each(|gap| gap.scale(factor));
        Ok(self)
    }

    pub(super) fn require_unknowns(&self) -> Result<()> {
        require!(
            self.repairs.isolated.len() < self.triangles.len(),
            "no two triangles share an edge, so no current can flow and there are no unknowns; export a connected surface mesh"
        );
        Ok(())
    }

    /// Whether any part is not metal.
    pub(crate) fn has_materials(&self) -> bool {
        self.model.as_ref().is_some_and(|model| !model.makeup.is_metal())
    }

    /// Whether fields pass into a dielectric.
    pub(crate) fn has_solids(&self) -> bool {
        self.model.as_ref().is_some_and(|model| model.media.iter().any(Option::is_some))
    }

    /// For each part, the factor by which its edges must be shorter than those that suit air at `frequency`, in order
    /// to suit its materials at that frequency and throughout `band`. It is empty for metal in free space.
    pub(crate) fn refinement_factors(&self, frequency: f64, band: &[f64]) -> Vec<f64> {
        self.model.as_ref().map(|model| model.refinement_factors(frequency, band)).unwrap_or_default()
    }

    /// The distance from the origin to the farthest vertex, in metres.
    pub(crate) fn reach(&self) -> f64 {
        self.points().map(|point| point.norm()).fold(0.0, f64::max)
    }

    /// The material of any ground that is not a perfect conductor.
    pub(crate) fn ground_material(&self) -> Option<&crate::material::Material> {
        self.model.as_ref()?.ground_material.as_ref()
    }

    pub(crate) fn has_ground(&self) -> bool {
        self.model.as_ref().is_some_and(|model| model.ground)
    }

    /// For each triangle, whether it faces outward from a solid that no field enters.
    pub(crate) fn backed_by_metal(&self, edges: &Edges) -> Vec<bool> {
        match &self.model {
            Some(model) => self
                .part_of
                .iter()
                .map(|&part| model.interfaces[part as usize].regions[1].is_none())
                .collect(),
            None => edges.closed_triangles(self.triangles.len()),
        }
    }

    /// The number of triangles in graded strips, if the mesh was made for an accuracy.
    pub(crate) fn graded_triangles(&self) -> Option<usize> {
        self.remeshing.as_ref()?.graded_triangles
    }

    /// The remedy to suggest if the mesh's size is not what was meant.
    pub(crate) fn unit_cure(&self) -> Cure {
        if self.unit_was_given { "correct its unit".into() } else { Cure::Give(Setting::Unit) }
    }

    pub(crate) fn point(&self, vertex: u32) -> Point {
        self.vertices[vertex as usize].into()
    }

    #[inline]
    pub(crate) fn corners(&self, triangle: usize) -> [Point; 3] {
        // An array's `map` is often not inlined, and this is the hottest call of remeshing.
        let [a, b, c] = self.triangles[triangle];
        [self.point(a), self.point(b), self.point(c)]
    }

    /// A hash of the `lineage` and the vertices. One lineage can give two meshes, with and without the shape's symmetry.
    #[cfg(feature = "mpi")]
    pub(crate) fn identity(&self) -> u64 {
        self.vertices.as_flattened().iter().map(|x| x.to_bits()).fold(self.lineage, hashed)
    }

    /// Mixes a step of preparation and its parameter into the `lineage` hash.
    pub(super) fn note_step(&mut self, name: &str, value: f64) {
        self.lineage = name.bytes().map(u64::from).chain([value.to_bits()]).fold(self.lineage, hashed);
    }

    pub(super) fn facet(&self, triangle: usize) -> Facet {
        Facet { vertices: self.triangles[triangle], corners: self.corners(triangle) }
    }

    pub(super) fn renumber(&mut self, mut new_index: impl FnMut(u32) -> u32) {
        self.triangles.as_flattened_mut().iter_mut().for_each(|vertex| *vertex = new_index(*vertex));
    }

    pub(super) fn retain_triangles(&mut self, keep: &[bool]) {
        let mut flags = keep.iter();
        self.triangles.retain(|_| flags.next() == Some(&true));
        let mut flags = keep.iter();
        self.part_of.retain(|_| flags.next() == Some(&true));
    }

    pub(crate) fn points(&self) -> impl Iterator<Item = Point> {
        self.vertices.iter().map(|&vertex| vertex.into())
    }

    pub(crate) fn bounds(&self) -> Bounds {
        Bounds::of(self.points())
    }

    pub(crate) fn edge_length(&self, [a, b]: [u32; 2]) -> f64 {
        (self.point(b) - self.point(a)).norm()
    }

    pub(crate) fn edge_lengths(&self) -> EdgeLengths {
        let mut min = f64::INFINITY;
        let mut max = 0f64;
        let mut sum = 0.0;
        let mut count = 0.0;
        for length in Edges::new(&self.triangles).iter().map(|sides| self.edge_length(sides[0].ends)) {
            min = min.min(length);
            max = max.max(length);
            sum += length;
            count += 1.0;
        }
        EdgeLengths { min, mean: sum / count, max }
    }

    pub(crate) fn area(&self) -> f64 {
        (0..self.triangles.len()).map(|t| area(&self.corners(t))).sum()
    }
}
