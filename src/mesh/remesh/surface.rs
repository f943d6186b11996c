//! The input surface, onto which remeshing projects its vertices.
//!
//! Nearest points are found by walking from a triangle known to be near. A walk never crosses a feature, so it cannot
//! jump to the far side of a thin wing or into another body.

use super::features::Features;
use crate::mesh::Mesh;
use crate::mesh::geometry::{Bounds, Point, area_normal, centroid, nearest_on_segment};
use crate::mesh::topology::{Edges, Groups};
use crate::mesh::tree::Tree;
use crate::parallel::Parallel;

pub struct Surface {
    pub mesh: Mesh,
    /// The [zone](crate::mesh::symmetry::cut::zones) of each triangle. Remeshing keeps the borders between zones.
    pub zone_of: Vec<u32>,
    /// The unit normal of each triangle.
    pub normals: Vec<Point>,
    /// The triangle across the side opposite each corner, unless that side is a feature.
    across: Vec<[Option<u32>; 3]>,
    /// Whether the whole patch around each triangle, up to the feature edges that bound it, is planar.
    in_plane: Vec<bool>,
    /// The distance from each triangle along its normal to the next surface. It is infinite if that is a quarter of the
    /// target edge length or more, and in planar patches.
    pub clearance: Vec<f64>,
}

impl Surface {
    pub fn new(mesh: Mesh, zone_of: Vec<u32>, edges: &Edges, features: &Features, target: f64) -> Self {
        let count = mesh.triangles().len();
        let normals: Vec<Point> =
            (0..count).map(|triangle| area_normal(&mesh.corners(triangle)).normalize()).collect();
        let mut across = vec![[None; 3]; count];
        let mut patches = Groups::new(count);
        for sides in edges.iter().filter(|sides| !features.edges.contains(&sides[0].ends)) {
            if let [a, b] = sides {
                across[a.triangle as usize][usize::from(a.corner)] = Some(b.triangle);
                across[b.triangle as usize][usize::from(b.corner)] = Some(a.triangle);
                patches.join(a.triangle, b.triangle);
            }
        }
        let patch: Vec<usize> = (0..count as u32).map(|triangle| patches.find(triangle) as usize).collect();
        let mut flat = vec![true; count];
        (0..count).for_each(|triangle| {
            flat[patch[triangle]] &= (normals[triangle] - normals[patch[triangle]]).norm() < 1e-9
        });
        let in_plane: Vec<bool> = patch.into_iter().map(|patch| flat[patch]).collect();
        let tree = Tree::new((0..count).map(|triangle| Bounds::of(mesh.corners(triangle))));
        let clearance = |triangle: usize| {
            if in_plane[triangle] {
                f64::INFINITY
            } else {
                clearance(&mesh, &tree, &normals, triangle, target / 4.0)
            }
        };
        Self { clearance: (0..count).par_map(clearance), mesh, zone_of, normals, across, in_plane }
    }

    /// Projects `point` onto the surface by walking from the triangle `start`, and returns the nearest point with its
    /// triangle. In a planar patch, it returns `point` and `start` unchanged.
    pub fn nearest(&self, point: Point, start: u32) -> (Point, u32) {
        if self.in_plane[start as usize] {
            return (point, start);
        }
        let mut triangle = start;
        let (mut foot, mut sides) = self.on_triangle(point, start);
        loop {
            let before = triangle;
            for side in sides.into_iter().flatten() {
                // If the foot is at an end of this side, every triangle around that vertex is a candidate.
                let ends = [1, 2].map(|k| self.mesh.triangles()[before as usize][(side + k) % 3]);
                let hub = ends.into_iter().find(|&vertex| self.mesh.point(vertex) == foot);
                let mut from = before;
                let mut next = self.across[before as usize][side];
                while let Some(other) = next.filter(|&other| other != before) {
                    let candidate = self.on_triangle(point, other);
                    if (candidate.0 - point).norm_squared() < (1.0 - 1e-12) * (foot - point).norm_squared() {
                        triangle = other;
                        (foot, sides) = candidate;
                        break;
                    }
                    let onward = |&k: &usize| {
                        Some(self.mesh.triangles()[other as usize][k]) != hub
                            && self.across[other as usize][k] != Some(from)
                    };
                    next = hub.and((0..3).find(onward)).and_then(|k| self.across[other as usize][k]);
                    from = other;
                }
                if triangle != before {
                    break;
                }
            }
            if triangle == before {
                return (foot, triangle);
            }
        }
    }

    /// The point of one triangle that is nearest to `point`, and the sides of the triangle that it lies on.
    fn on_triangle(&self, point: Point, triangle: u32) -> (Point, [Option<usize>; 2]) {
        let corners = self.mesh.corners(triangle as usize);
        let normal = self.normals[triangle as usize];
        let ends = |side: usize| (corners[(side + 1) % 3], corners[(side + 2) % 3]);
        let beyond = (0..3)
            .filter(|&side| (ends(side).1 - ends(side).0).cross(&(point - ends(side).0)).dot(&normal) < 0.0);
        let feet = beyond.map(|side| (nearest_on_segment(point, ends(side).0, ends(side).1), side));
        match feet.min_by(|a, b| (a.0 - point).norm_squared().total_cmp(&(b.0 - point).norm_squared())) {
            None => (point - normal * normal.dot(&(point - corners[0])), [None; 2]),
            Some((foot, side)) => {
                (foot, [Some(side), (0..3).find(|&other| other != side && corners[3 - side - other] == foot)])
            }
        }
    }
}

/// The distance from a triangle's centroid, either way along its normal, to the nearest other triangle
/// within `reach`.
fn clearance(mesh: &Mesh, tree: &Tree, normals: &[Point], triangle: usize, reach: f64) -> f64 {
    let from = centroid(&mesh.corners(triangle));
    let normal = normals[triangle];
    let mut nearest = f64::INFINITY;
    let ray = Bounds::of([from - normal * reach, from + normal * reach]);
    tree.search(
        |bounds| ray.overlaps(bounds),
        |other| {
            let corners = mesh.corners(other);
            let distance = normals[other].dot(&(corners[0] - from)) / normals[other].dot(&normal);
            let inside = |i: usize| {
                area_normal(&[corners[i], corners[(i + 1) % 3], from + normal * distance])
                    .dot(&normals[other])
                    >= 0.0
            };
            if other != triangle && distance.abs() < nearest.min(reach) && (0..3).all(inside) {
                nearest = distance.abs();
            }
        },
    );
    nearest
}
