//! Measures how far a surface is from its mirror image, and finds the middle of a body that is only nearly symmetric.

use super::Plane;
use crate::mesh::Mesh;
use crate::mesh::geometry::{Bounds, Point, area, centroid, nearest_on_triangle, ray_hit};
use crate::mesh::model::Makeup;
use crate::mesh::tree::Tree;
use crate::parallel::Parallel;

/// The number of points, spread evenly by area, from which typical distances are found.
const SAMPLES: usize = 400;
/// A point's image is on the surface, for the purpose of finding the middle, within this share of the body's size.
const ON_SURFACE: f64 = 1e-3;
/// A target is nearly symmetric if the image of nineteen twentieths of its area is within this share of its size from it.
const NEAR: f64 = 1e-2;

/// How a surface differs from its mirror image in a plane.
#[derive(Debug, Clone, Copy)]
pub struct Mismatch {
    pub plane: Plane,
    /// The largest distance from the image of a vertex or a centroid to the surface, in metres.
    pub distance: f64,
    /// The point whose image is that far off.
    pub place: Point,
    /// The share of the area whose image is nearest to a face of other materials.
    pub unlike_share: f64,
}

/// Compares a mesh with its image about its middle, along each axis in which it is nearly symmetric and which is at right angles to the
/// planes that were `found`.
pub fn near_symmetries(mesh: &Mesh, found: &[Plane]) -> Vec<Mismatch> {
    let is_open = |&axis: &usize| {
        found.iter().all(|plane| plane.normal[axis] == 0.0)
            && mesh.bounds().size()[axis] > 2.0 * mesh.tolerance.contact
            && !(axis == 2 && mesh.has_ground())
    };
    let axes: Vec<usize> = (0..3).filter(is_open).collect();
    if axes.is_empty() {
        return Vec::new();
    }
    let comparison = Comparison::new(mesh);
    let planes = axes.into_iter().map(|axis| comparison.middle(axis));
    planes
        .filter(|plane| comparison.share_beyond(plane, NEAR) <= 0.05)
        .map(|plane| comparison.mismatch(plane, None))
        .collect()
}

/// A surface, indexed so that it can be compared with its mirror images.
pub struct Comparison<'a> {
    mesh: &'a Mesh,
    tree: Tree,
    samples: Vec<Point>,
}

impl<'a> Comparison<'a> {
    pub fn new(mesh: &'a Mesh) -> Self {
        let count = mesh.triangles().len();
        let step = mesh.area() / SAMPLES as f64;
        let (mut samples, mut covered) = (Vec::new(), 0.0);
        for corners in (0..count).map(|triangle| mesh.corners(triangle)) {
            covered += area(&corners);
            samples.resize((covered / step).round() as usize, centroid(&corners));
        }
        Self { mesh, tree: Tree::new((0..count).map(|triangle| Bounds::of(mesh.corners(triangle)))), samples }
    }

    /// The distance from a point to the surface, and the nearest triangle.
    pub fn nearest(&self, point: Point) -> (f64, usize) {
        let mut nearest = (f64::INFINITY, 0);
        for (triangle, square_to_box) in self.tree.nearest_first(point) {
            if square_to_box >= nearest.0 * nearest.0 {
                break;
            }
            let distance = (nearest_on_triangle(point, &self.mesh.corners(triangle)) - point).norm();
            if distance < nearest.0 {
                nearest = (distance, triangle);
            }
        }
        nearest
    }

    /// The share of the area whose image is farther from the surface than this share of the body's size.
    fn share_beyond(&self, plane: &Plane, share_of_size: f64) -> f64 {
        let reach = share_of_size * self.mesh.bounds().size().norm();
        let beyond = self.samples.iter().filter(|&&point| self.nearest(plane.image(point)).0 > reach);
        beyond.count() as f64 / self.samples.len() as f64
    }

    /// The plane through the body's middle along an axis. That is the middle of its bounding box, unless something small that sticks
    /// out on one side has moved the box, and the median middle of the body's chords makes a far better mirror plane.
    pub fn middle(&self, axis: usize) -> Plane {
        let bounds = self.mesh.bounds();
        let normal = Point::ith(axis, 1.0);
        let through =
            |point: Point| Plane::new(normal, point, bounds.size().norm()).unwrap_or(Plane { normal, point });
        let of_box = through(bounds.centre());
        let mut heights: Vec<f64> =
            self.samples.iter().filter_map(|&point| self.chord_middle(&of_box, point)).collect();
        heights.sort_by(f64::total_cmp);
        let Some(&median) = heights.get(heights.len() / 2) else { return of_box };
        let of_chords = through(of_box.point + normal * median);
        let [off_chords, off_box] = [of_chords, of_box].map(|plane| self.share_beyond(&plane, ON_SURFACE));
        if off_chords < 0.25 && 2.0 * off_chords < off_box { of_chords } else { of_box }
    }

    /// The height above `plane` of the middle of the body's chord that passes through `point` along the plane's normal.
    fn chord_middle(&self, plane: &Plane, point: Point) -> Option<f64> {
        let reach = self.mesh.bounds().size().norm();
        let from = plane.foot(point) - plane.normal * reach;
        let mut hits = Vec::new();
        self.tree.along_ray(from, plane.normal, |triangle| {
            hits.extend(ray_hit(from, plane.normal, &self.mesh.corners(triangle)));
        });
        let [first, last] = [f64::min, f64::max].map(|pick| hits.iter().copied().reduce(pick));
        Some((first? + last?) / 2.0 - reach)
    }

    /// Compares the whole surface with its image. `makeup` gives the materials of a mesh that does not yet have its model.
    pub fn mismatch(&self, plane: Plane, makeup: Option<&Makeup>) -> Mismatch {
        let mesh = self.mesh;
        let count = mesh.triangles().len();
        let centroids = (0..count).map(|triangle| centroid(&mesh.corners(triangle)));
        let points: Vec<Point> = centroids.chain(mesh.points()).collect();
        let nearest = points.iter().par_map(|&point| self.nearest(plane.image(point)));
        let farthest = (0..points.len()).max_by(|&a, &b| nearest[a].0.total_cmp(&nearest[b].0)).unwrap_or(0);

        let materials = materials_of_parts(mesh, makeup);
        let materials_of = |triangle: usize| materials.get(mesh.part_of[triangle] as usize);
        let unlike =
            (0..count).filter(|&triangle| materials_of(triangle) != materials_of(nearest[triangle].1));
        let unlike_share = unlike.map(|triangle| area(&mesh.corners(triangle))).sum::<f64>() / mesh.area();
        Mismatch { plane, distance: nearest[farthest].0, place: points[farthest], unlike_share }
    }
}

/// The distinct materials of the file's parts that own each of the mesh's parts. The list is empty for bare metal.
fn materials_of_parts(mesh: &Mesh, makeup: Option<&Makeup>) -> Vec<Vec<u32>> {
    let of_owners = |makeup: &Makeup, owners: &[u32]| {
        let mut materials: Vec<u32> = owners.iter().map(|&owner| makeup.of_part[owner as usize]).collect();
        materials.sort_unstable();
        materials.dedup();
        materials
    };
    match (&mesh.model, mesh.owners.as_ref().zip(makeup)) {
        (Some(model), _) => {
            model.interfaces.iter().map(|interface| of_owners(&model.makeup, &interface.owners)).collect()
        }
        (None, Some((owners, makeup))) => owners.iter().map(|owners| of_owners(makeup, owners)).collect(),
        (None, None) => Vec::new(),
    }
}
