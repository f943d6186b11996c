//! Finds the planes in which a surface is symmetric, however it is triangulated.
//!
//! The image of every vertex and of every triangle's centroid must lie on the surface, to within the rounding of the file. A hole or
//! a slot in a sheet could lie between those points, so the image of every open edge must lie on an open edge too.

use super::Plane;
use super::candidates::orthogonal_planes;
use super::regions::{PartImage, region_images};
use crate::mesh::Mesh;
use crate::mesh::editable::scattered;
use crate::mesh::geometry::{Bounds, Point, centroid, nearest_on_segment, nearest_on_triangle, width};
use crate::mesh::topology::Edges;
use crate::mesh::tree::Tree;
use crate::parallel::Parallel;

/// The number of scattered triangles that are tested first, which rejects nearly every wrong candidate.
const SAMPLES: u32 = 64;
/// A triangle narrower than this many contact tolerances says nothing of parts, since its image may fall on a neighbour of its twin.
const NARROWEST: f64 = 8.0;

/// A reflection that takes a surface to itself, and each of its parts to one part.
#[derive(Clone)]
pub struct ShapeMirror {
    pub plane: Plane,
    /// The mirror image of each part.
    pub parts: Vec<PartImage>,
}

/// Finds up to three mirror planes of the surface at right angles. The plane that a flat sheet lies in is left out.
pub fn shape_mirrors(mesh: &Mesh) -> Vec<ShapeMirror> {
    let shape = Shape::new(mesh);
    orthogonal_planes(mesh, |plane| shape.mirror(plane))
}

/// A surface with its triangles and open edges indexed by place.
struct Shape<'a> {
    mesh: &'a Mesh,
    triangles: Tree,
    open_edges: Vec<[Point; 2]>,
    open_edge_tree: Tree,
    /// The distance within which a point is on the surface, in metres.
    tolerance: f64,
}

impl<'a> Shape<'a> {
    fn new(mesh: &'a Mesh) -> Self {
        let open_edges: Vec<[Point; 2]> =
            Edges::new(mesh.triangles()).open().map(|side| side.ends.map(|end| mesh.point(end))).collect();
        Self {
            mesh,
            triangles: Tree::new(
                (0..mesh.triangles().len()).map(|triangle| Bounds::of(mesh.corners(triangle))),
            ),
            open_edge_tree: Tree::new(open_edges.iter().map(|&ends| Bounds::of(ends))),
            open_edges,
            tolerance: mesh.tolerance.contact,
        }
    }

    /// The triangle that a point lies on, if any.
    fn triangle_at(&self, point: Point) -> Option<usize> {
        let mut nearest = (self.tolerance, None);
        self.triangles.within(point, self.tolerance, |triangle| {
            let distance = (nearest_on_triangle(point, &self.mesh.corners(triangle)) - point).norm();
            if distance <= nearest.0 {
                nearest = (distance, Some(triangle));
            }
        });
        nearest.1
    }

    fn is_on_open_edge(&self, point: Point) -> bool {
        let mut is_on = false;
        self.open_edge_tree.within(point, self.tolerance, |edge| {
            let [a, b] = self.open_edges[edge];
            is_on |= (nearest_on_segment(point, a, b) - point).norm() <= self.tolerance;
        });
        is_on
    }

    fn mirror(&self, plane: Plane) -> Option<ShapeMirror> {
        let mesh = self.mesh;
        let count = mesh.triangles().len();
        let twin = |triangle: usize| self.triangle_at(plane.image(centroid(&mesh.corners(triangle))));
        (0..SAMPLES).try_for_each(|sample| twin(scattered(sample) as usize % count).map(drop))?;

        let is_flat = mesh.points().all(|point| plane.height(point).abs() <= self.tolerance);
        let has_image = |&[a, b]: &[Point; 2]| {
            [a, a.lerp(&b, 0.5), b].into_iter().all(|point| self.is_on_open_edge(plane.image(point)))
        };
        if is_flat || !self.open_edges.iter().all(has_image) {
            return None;
        }
        let vertex_twins =
            mesh.vertices().iter().par_map(|&vertex| self.triangle_at(plane.image(vertex.into())));
        if vertex_twins.contains(&None) {
            return None;
        }

        let mut parts: Vec<Option<PartImage>> = vec![None; mesh.parts.len()];
        for (triangle, twin) in (0..count).par_map(twin).into_iter().enumerate() {
            let image = PartImage::of(mesh, &plane, triangle, twin?);
            let is_wide = width(&mesh.corners(triangle)) > NARROWEST * self.tolerance;
            if is_wide && *parts[mesh.part_of[triangle] as usize].get_or_insert(image) != image {
                return None;
            }
        }
        region_images(mesh, (0..).zip(&parts).filter_map(|(part, &image)| Some((part, image?))))?;
        let or_itself =
            |(image, part): (Option<PartImage>, u32)| image.unwrap_or(PartImage { part, is_reversed: false });
        Some(ShapeMirror { plane, parts: parts.into_iter().zip(0..).map(or_itself).collect() })
    }
}
