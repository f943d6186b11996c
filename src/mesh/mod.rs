//! Triangle meshes: reading, repair, shapes and remeshing.

mod formats;
pub mod geometry;
pub mod health;
mod remesh;
pub mod repair;
mod shapes;
pub mod topology;
pub mod tree;

use std::path::Path;

use geometry::{Bounds, Point};
use repair::Repairs;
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
/// Every way of making one repairs it first; [`warnings`](Self::warnings) says what was done.
#[derive(Debug, Clone)]
pub struct Mesh {
    vertices: Vec<[f64; 3]>,
    triangles: Vec<[u32; 3]>,
    pub(crate) repairs: Repairs,
    /// What the reader or the remesher has to say.
    notes: Vec<String>,
    /// Metres per unit of the file's coordinates.
    pub(crate) file_unit: f64,
}

/// Edge lengths in metres.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct EdgeLengths {
    pub min: f64,
    pub mean: f64,
    pub max: f64,
}

impl Mesh {
    /// A mesh from vertices and from triangles that index them from 0.
    ///
    /// # Errors
    /// If an index is out of range, a coordinate is not finite, or no two triangles share an edge.
    pub fn new(vertices: Vec<[f64; 3]>, triangles: Vec<[u32; 3]>) -> Result<Self> {
        Self::repaired(vertices, triangles, false)
    }

    pub(crate) fn from_corners(triangles: Vec<[Point; 3]>) -> Result<Self> {
        let indices = (0..triangles.len() as u32).map(|t| [3 * t, 3 * t + 1, 3 * t + 2]).collect();
        Self::repaired(triangles.into_iter().flatten().map(Into::into).collect(), indices, true)
    }

    /// With no check and no repair.
    pub(crate) fn as_given(vertices: Vec<[f64; 3]>, triangles: Vec<[u32; 3]>) -> Self {
        Self { vertices, triangles, repairs: Repairs::default(), notes: Vec::new(), file_unit: 1.0 }
    }

    /// In a `soup` each triangle has its own vertices, so merging equal ones is no repair.
    fn repaired(vertices: Vec<[f64; 3]>, triangles: Vec<[u32; 3]>, soup: bool) -> Result<Self> {
        require!(!triangles.is_empty(), "the mesh has no triangles; export its surface mesh");
        require!(
            triangles.len() <= MAX_TRIANGLES,
            "the mesh has {} triangles and the limit is {MAX_TRIANGLES}; export a coarser one",
            triangles.len()
        );
        for (number, &vertex) in
            (1..).zip(&triangles).flat_map(|(number, triangle)| triangle.iter().map(move |v| (number, v)))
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
        let mut mesh = Self::as_given(vertices, triangles);
        repair::repair(&mut mesh, soup);
        require!(
            !mesh.triangles.is_empty(),
            "every triangle has zero area; export the mesh again, with more digits"
        );
        require!(
            mesh.unknowns() > 0,
            "no two triangles share an edge, so no current can flow and there are no unknowns; export a connected surface mesh"
        );
        Ok(mesh)
    }

    /// Reads a mesh file of any supported format, which is recognised by its content. Coordinates are
    /// taken in the file's own unit if it states one, else in metres.
    ///
    /// # Errors
    /// If the file is missing or malformed, or [`new`](Self::new) refuses what it holds.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        formats::read(path.as_ref(), None)
    }

    /// Like [`read`](Self::read), with coordinates in units of `metres` whatever the file states: 0.001
    /// for millimetres.
    ///
    /// # Errors
    /// As for [`read`](Self::read) and [`scaled`](Self::scaled).
    pub fn read_with_unit(path: impl AsRef<Path>, metres: f64) -> Result<Self> {
        formats::read(path.as_ref(), Some(metres))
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

    /// The number of RWG basis functions: n − 1 for each edge that n triangles share.
    pub fn unknowns(&self) -> usize {
        Edges::new(&self.triangles).unknowns()
    }

    /// What was repaired, and what looks wrong but could not be. Show these to the user.
    pub fn warnings(&self) -> Vec<String> {
        self.notes.iter().cloned().chain(self.repairs.warnings(self)).collect()
    }

    pub(crate) fn point(&self, vertex: u32) -> Point {
        self.vertices[vertex as usize].into()
    }

    pub(crate) fn corners(&self, triangle: usize) -> [Point; 3] {
        self.triangles[triangle].map(|vertex| self.point(vertex))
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
        let (mut min, mut max, mut sum, mut count) = (f64::INFINITY, 0f64, 0.0, 0.0);
        for length in Edges::new(&self.triangles).iter().map(|sides| self.edge_length(sides[0].ends)) {
            (min, max, sum, count) = (min.min(length), max.max(length), sum + length, count + 1.0);
        }
        EdgeLengths { min, mean: sum / count, max }
    }

    pub(crate) fn area(&self) -> f64 {
        (0..self.triangles.len()).map(|t| geometry::area_normal(&self.corners(t)).norm() / 2.0).sum()
    }
}
