//! Triangle meshes: reading, repair, joining, shapes and remeshing.

mod contact;
mod editable;
mod formats;
pub mod geometry;
pub mod health;
pub mod join;
pub mod parts;
mod polygon;
mod remesh;
pub mod repair;
mod rounding;
mod shapes;
pub mod topology;
pub mod tree;

use std::path::Path;

use contact::Facet;
use editable::Face;
use geometry::{Bounds, Point};
use join::{Gap, Joins};
use parts::Part;
use remesh::Remeshing;
use repair::Repairs;
use rounding::Tolerance;
use serde::Serialize;
use topology::Edges;

use crate::error::{Error, Result, require};

/// The most triangles that a file, a shape or remeshing may give.
pub const MAX_TRIANGLES: usize = 10_000_000;

/// Sizes beyond this factor from 1 would overflow where lengths are raised to powers.
const SIZE_RANGE: f64 = 1e30;

/// A perfectly conducting surface of triangles, in metres. It may be open or closed, have several
/// bodies, and have edges where more than two triangles meet.
///
/// Every way of making one repairs it first, and joins parts that cross or touch; [`warnings`](Self::warnings) says what was done.
#[derive(Debug, Clone)]
pub struct Mesh {
    vertices: Vec<[f64; 3]>,
    triangles: Vec<[u32; 3]>,
    pub(crate) parts: Vec<Part>,
    /// Each triangle's place in `parts`.
    pub(crate) part_of: Vec<u32>,
    pub(crate) repairs: Repairs,
    pub(crate) joins: Joins,
    pub(crate) remeshing: Option<Remeshing>,
    tolerance: Tolerance,
    /// The narrow gaps before remeshing, which changes their widths where the surface curves.
    input_gaps: Option<Vec<Gap>>,
    /// What the reader has to say.
    notes: Vec<String>,
    /// Metres per unit of the file's coordinates.
    pub(crate) file_unit: f64,
    /// Whether the caller gave that.
    pub(crate) unit_was_given: bool,
    /// A hash of the triangles as given and of each step asked for since. Unlike the result, it stays the
    /// same when a later release repairs, joins or remeshes differently.
    pub(crate) lineage: u64,
}

/// Edge lengths in metres.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct EdgeLengths {
    pub min: f64,
    pub mean: f64,
    pub max: f64,
}

/// Mixes a word into a hash with SplitMix64's finaliser, which is the same in every release.
fn hashed(hash: u64, word: u64) -> u64 {
    let mut bits = hash ^ word;
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}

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

    /// Repaired, and not joined.
    pub(crate) fn from_corners(triangles: Vec<[Point; 3]>) -> Result<Self> {
        let indices = (0..triangles.len() as u32).map(|t| [3 * t, 3 * t + 1, 3 * t + 2]).collect();
        Self::as_given(triangles.into_iter().flatten().map(Into::into).collect(), indices).repaired(true)
    }

    /// With no check and no repair, as one part.
    pub(crate) fn as_given(vertices: Vec<[f64; 3]>, triangles: Vec<[u32; 3]>) -> Self {
        Self {
            parts: vec![Part::default()],
            part_of: vec![0; triangles.len()],
            vertices,
            triangles,
            repairs: Repairs::default(),
            joins: Joins::default(),
            remeshing: None,
            tolerance: Tolerance::default(),
            input_gaps: None,
            notes: Vec::new(),
            file_unit: 1.0,
            unit_was_given: false,
            lineage: 0,
        }
    }

    /// In a `soup` each triangle has its own vertices, so merging equal ones is no repair.
    pub(crate) fn repaired(mut self, soup: bool) -> Result<Self> {
        let Self { vertices, triangles, .. } = &self;
        require!(!triangles.is_empty(), "the mesh has no triangles; export its surface mesh");
        require!(
            triangles.len() <= MAX_TRIANGLES,
            "the mesh has {} triangles and the limit is {MAX_TRIANGLES}; export a coarser one",
            triangles.len()
        );
        for (number, &vertex) in
            (1..).zip(triangles).flat_map(|(number, triangle)| triangle.iter().map(move |v| (number, v)))
        {
            let Some(point) = vertices.get(vertex as usize) else {
                return Err(Error::Input(format!(
                    "triangle {number} uses vertex index {vertex} but there are {} vertices",
                    vertices.len()
                )));
            };
            require!(
                point.iter().all(|x| x.abs() < SIZE_RANGE),
                "triangle {number} has a vertex that is NaN, infinite or absurdly far, at ({:e}, {:e}, {:e}); export the mesh again",
                point[0],
                point[1],
                point[2]
            );
        }
        let coordinates = vertices.as_flattened().iter().map(|x| (x + 0.0).to_bits());
        self.lineage =
            coordinates.chain(triangles.as_flattened().iter().map(|&vertex| vertex.into())).fold(1, hashed);
        repair::repair(&mut self, soup);
        require!(
            !self.triangles.is_empty(),
            "every triangle has zero area; export the mesh again, with more digits"
        );
        // Joining may yet connect triangles that cross.
        if self.repairs.overlapping.is_empty() {
            self.require_unknowns()?;
        }
        Ok(self)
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

    fn require_unknowns(&self) -> Result<()> {
        require!(
            self.repairs.isolated.len() < self.triangles.len(),
            "no two triangles share an edge, so no current can flow and there are no unknowns; export a connected surface mesh"
        );
        Ok(())
    }

    /// Writes the mesh in metres, in the format of the extension: `stl`, `obj`, `ply` or `msh`.
    ///
    /// # Errors
    /// If the extension is another, or the file cannot be written.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        formats::write(self, path.as_ref())
    }

    /// The mesh scaled about the origin.
    ///
    /// # Errors
    /// If the factor is not positive or the result is absurdly large or small.
    pub fn scaled(mut self, factor: f64) -> Result<Self> {
        require!(factor > 0.0 && factor.is_finite(), "the scale must be a positive number, not {factor}");
        let size = self.bounds().size().max() * factor;
        require!(
            size > 1.0 / SIZE_RANGE && size < SIZE_RANGE,
            "the mesh would be {size:e} m across; check the unit and the scale"
        );
        self.vertices.as_flattened_mut().iter_mut().for_each(|x| *x *= factor);
        self.repairs.sites.iter_mut().for_each(|site| *site *= factor);
        self.note_step("scale", factor);
        self.joins.scale(factor);
        self.remeshing.iter_mut().for_each(|remeshing| remeshing.scale(factor));
        self.tolerance = self.tolerance.scaled(factor);
        self.input_gaps.iter_mut().flatten().for_each(|gap| gap.scale(factor));
        Ok(self)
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

    /// The number of RWG basis functions: n − 1 for each edge that n triangles share.
    pub fn unknowns(&self) -> usize {
        Edges::new(&self.triangles).unknowns()
    }

    /// What was repaired, and what looks wrong but could not be. Show these to the user.
    pub fn warnings(&self) -> Vec<String> {
        let remeshing = self.remeshing.iter().flat_map(Remeshing::warnings);
        self.notes.iter().cloned().chain(self.repairs.warnings(self)).chain(remeshing).collect()
    }

    pub(crate) fn point(&self, vertex: u32) -> Point {
        self.vertices[vertex as usize].into()
    }

    pub(crate) fn corners(&self, triangle: usize) -> [Point; 3] {
        self.triangles[triangle].map(|vertex| self.point(vertex))
    }

    fn note_step(&mut self, name: &str, value: f64) {
        self.lineage = name.bytes().map(u64::from).chain([value.to_bits()]).fold(self.lineage, hashed);
    }

    fn facet(&self, triangle: usize) -> Facet {
        Facet { vertices: self.triangles[triangle], corners: self.corners(triangle) }
    }

    fn retain_triangles(&mut self, keep: &[bool]) {
        let mut flags = keep.iter();
        self.triangles.retain(|_| flags.next() == Some(&true));
        let mut flags = keep.iter();
        self.part_of.retain(|_| flags.next() == Some(&true));
    }

    /// Takes other faces, each in the part of its home among the present triangles.
    fn replace_faces(&mut self, points: Vec<Point>, faces: &[Face]) {
        self.vertices = points.into_iter().map(Into::into).collect();
        self.triangles = faces.iter().map(|face| face.vertices).collect();
        self.part_of = faces.iter().map(|face| self.part_of[face.home as usize]).collect();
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
            sum = sum + length;
            count = count + 1.0;
        }
        EdgeLengths { min, mean: sum / count, max }
    }

    pub(crate) fn area(&self) -> f64 {
        (0..self.triangles.len()).map(|t| geometry::area(&self.corners(t))).sum()
    }
}
