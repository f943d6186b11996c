//! Finds the planes in which a mesh is symmetric triangle for triangle, with its materials.
//!
//! Only the rounding of a file's coordinates is forgiven. The search depends on nothing but the vertices, the triangles and the
//! model, so every MPI rank finds the same planes.

use super::Plane;
use super::candidates::orthogonal_planes;
use super::regions::{PartImage, region_images};
use crate::mesh::Mesh;
use crate::mesh::editable::scattered;
use crate::mesh::geometry::{Point, centroid, side_lengths};
use crate::mesh::tree::Tree;
use crate::parallel::Parallel;

/// While a plane is only a candidate, a corner's image may miss its twin by this share of the triangle's shortest side.
const SEARCH_SHARE: f64 = 0.05;
/// Once the plane has been fitted, a corner's image may miss its twin by this share of the triangle's shortest side.
const SHARE_OF_SIDE: f64 = 1e-3;
/// Nor may it miss by more than this share of the body's size, or of its distance from the origin if that is larger. Coordinates of
/// six or seven digits are that far off.
const SHARE_OF_BODY: f64 = 3e-6;
/// The number of scattered triangles that are matched first, which rejects nearly every wrong candidate.
const SAMPLES: u32 = 64;

/// A reflection that takes a mesh to itself.
#[derive(Clone)]
pub struct Mirror {
    pub plane: Plane,
    /// The mirror image of each vertex.
    pub vertices: Vec<u32>,
    /// The mirror image of each triangle.
    pub triangles: Vec<u32>,
    /// The mirror image of each region.
    pub regions: Vec<u32>,
    /// The most by which a corner's image misses its twin, as a share of the triangle's shortest side.
    pub mismatch: f64,
}

/// Finds up to three mirror planes at right angles. The plane that a flat sheet lies in is left out, since it moves nothing.
pub fn mirrors(mesh: &Mesh) -> Vec<Mirror> {
    let matcher = Matcher::new(mesh);
    orthogonal_planes(mesh, |plane| matcher.mirror(plane))
}

/// The reflections in those of the `planes` that are mirror planes of the mesh.
pub fn mirrors_in(mesh: &Mesh, planes: &[Plane]) -> Vec<Mirror> {
    if planes.is_empty() {
        return Vec::new();
    }
    let matcher = Matcher::new(mesh);
    planes.iter().filter_map(|&plane| matcher.mirror(plane)).collect()
}

/// A triangle's twin, and the twin's vertex for each of the triangle's own.
type Twin = (u32, [u32; 3]);

/// Matches the triangles of a mesh with their mirror images.
struct Matcher<'a> {
    mesh: &'a Mesh,
    centroids: Tree,
}

impl<'a> Matcher<'a> {
    fn new(mesh: &'a Mesh) -> Self {
        let centroids = (0..mesh.triangles().len()).map(|triangle| centroid(&mesh.corners(triangle)));
        Self { mesh, centroids: Tree::of_points(centroids) }
    }

    fn shortest_side(&self, triangle: usize) -> f64 {
        Point::from(side_lengths(&self.mesh.corners(triangle))).min()
    }

    /// The triangle that is roughly the mirror image of this one, if there is any.
    fn twin(&self, plane: &Plane, triangle: usize) -> Option<Twin> {
        let images = self.mesh.corners(triangle).map(|corner| plane.image(corner));
        let twin = self.centroids.nearest(centroid(&images))?;
        let reach = SEARCH_SHARE * self.shortest_side(triangle);
        let [a, b, c] = images.map(|image| {
            self.mesh.triangles()[twin]
                .into_iter()
                .find(|&vertex| (self.mesh.point(vertex) - image).norm() <= reach)
        });
        Some((twin as u32, [a?, b?, c?]))
    }

    fn mirror(&self, candidate: Plane) -> Option<Mirror> {
        let mesh = self.mesh;
        let count = mesh.triangles().len();
        (0..SAMPLES)
            .try_for_each(|sample| self.twin(&candidate, scattered(sample) as usize % count).map(drop))?;
        let twins: Vec<Option<Twin>> = (0..count).par_map(|triangle| self.twin(&candidate, triangle));

        let mut images: Vec<Option<u32>> = vec![None; mesh.vertices().len()];
        let mut triangles = Vec::with_capacity(count);
        for (own, twin) in mesh.triangles().iter().zip(twins) {
            let (twin, corners) = twin?;
            // Two vertices at one place, as on the sides of a slit, must not share an image.
            if (0..3)
                .any(|corner| *images[own[corner] as usize].get_or_insert(corners[corner]) != corners[corner])
            {
                return None;
            }
            triangles.push(twin);
        }
        let vertices: Vec<u32> =
            images.into_iter().zip(0..).map(|(image, own)| image.unwrap_or(own)).collect();
        if !is_involution(&vertices) || !is_involution(&triangles) {
            return None;
        }

        let plane = self.fitted(candidate, &vertices)?;
        let mismatch = self.mismatch(&plane, &vertices)?;
        let parts = triangles.iter().enumerate().map(|(triangle, &twin)| {
            (mesh.part_of[triangle], PartImage::of(mesh, &plane, triangle, twin as usize))
        });
        let regions = region_images(mesh, parts)?;
        Some(Mirror { plane, vertices, triangles, regions, mismatch })
    }

    /// The plane that best reflects the vertices to their `images`. Returns `None` if no vertex moves.
    fn fitted(&self, candidate: Plane, images: &[u32]) -> Option<Plane> {
        let (mut normal, mut height) = (Point::zeros(), 0.0);
        for (point, &image) in self.mesh.points().zip(images) {
            let step = point - self.mesh.point(image);
            normal += step * step.dot(&candidate.normal);
            height += candidate.height(point) / images.len() as f64;
        }
        if self.mesh.has_ground() {
            normal.z = 0.0;
        }
        Plane::new(normal, candidate.point + candidate.normal * height, self.mesh.bounds().size().norm())
    }

    /// The [mismatch](Mirror::mismatch), or `None` if it is more than rounding explains.
    fn mismatch(&self, plane: &Plane, images: &[u32]) -> Option<f64> {
        let mesh = self.mesh;
        let bounds = mesh.bounds();
        let farthest = SHARE_OF_BODY * bounds.size().norm().max(bounds.centre().norm() / 10.0);
        let mut mismatch = 0f64;
        for (triangle, vertices) in mesh.triangles().iter().enumerate() {
            let miss = |&vertex: &u32| {
                (plane.image(mesh.point(vertex)) - mesh.point(images[vertex as usize])).norm()
            };
            let miss = vertices.iter().map(miss).fold(0.0, f64::max);
            if miss > farthest {
                return None;
            }
            mismatch = mismatch.max(miss / self.shortest_side(triangle));
        }
        (mismatch <= SHARE_OF_SIDE).then_some(mismatch)
    }
}

/// Whether the image of each item's image is the item itself.
fn is_involution(images: &[u32]) -> bool {
    images.iter().zip(0..).all(|(&image, own)| images[image as usize] == own)
}
