//! Finds triangles that cross, touch or lie on each other without being joined.

use std::cell::Cell;

use rayon::prelude::*;

use crate::mesh::Mesh;
use crate::mesh::geometry::{Bounds, Point, area_normal, centroid, width};
use crate::mesh::tree::Tree;

/// Triangles touch when the gap is below this share of the narrower one's width.
const TOUCHING: f64 = 1e-5;

/// The most candidates tried for one triangle, which keeps a heap of slivers from taking n² time.
const MOST_CANDIDATES: usize = 2000;

pub fn overlapping_triangles(mesh: &Mesh) -> Vec<u32> {
    let count = mesh.triangles.len();
    let tree = Tree::new((0..count).map(|triangle| Bounds::of(mesh.corners(triangle))));
    let overlaps = |&a: &usize| {
        let corners = mesh.corners(a);
        let own_width = width(&corners);
        let around = Bounds::of(corners).grown(TOUCHING * own_width);
        let (found, tried) = (Cell::new(false), Cell::new(0));
        tree.search(
            |bounds| around.overlaps(bounds) && !found.get() && tried.get() < MOST_CANDIDATES,
            |b| {
                tried.set(tried.get() + 1);
                let (mine, theirs, other) = (mesh.triangles[a], mesh.triangles[b], mesh.corners(b));
                let mut shared = (0..3).filter(|&i| theirs.contains(&mine[i]));
                let own = match (shared.next(), shared.next()) {
                    (None, _) => corners,
                    // Triangles on one vertex meet elsewhere only if the far side of one of them meets the
                    // other. Each is tried in its turn, with that vertex drawn back.
                    (Some(i), None) => {
                        let mut cut = corners;
                        cut[i] = centroid(&corners);
                        cut
                    }
                    _ => return,
                };
                found.set(!apart(own, other, TOUCHING * own_width.min(width(&other))));
            },
        );
        found.get()
    };
    // In cluster order, one search finds in cache what the last one read.
    let order: Vec<usize> = tree.order().collect();
    let mut found: Vec<u32> =
        order.into_par_iter().filter(overlaps).map(|triangle| triangle as u32).collect();
    found.sort_unstable();
    found
}

/// Whether some axis separates the triangles by more than `gap`.
fn apart(a: [Point; 3], b: [Point; 3], gap: f64) -> bool {
    let (a, b) = (a.map(|p| p - a[0]), b.map(|p| p - a[0]));
    let separates = |axis: Point| {
        let span = |corners: &[Point; 3]| {
            let [p, q, r] = corners.map(|corner| corner.dot(&axis));
            (p.min(q).min(r), p.max(q).max(r))
        };
        let (a, b) = (span(&a), span(&b));
        let between = (b.0 - a.1).max(a.0 - b.1);
        between > 0.0 && between * between > gap * gap * axis.norm_squared()
    };
    let sides = |c: &[Point; 3]| [c[1] - c[0], c[2] - c[1], c[0] - c[2]];
    let own_axes = |c: &[Point; 3]| {
        let normal = area_normal(c);
        sides(c).iter().any(|side| separates(side.cross(&normal))) || separates(normal)
    };
    own_axes(&a) || own_axes(&b) || sides(&a).iter().any(|u| sides(&b).iter().any(|v| separates(u.cross(v))))
}
