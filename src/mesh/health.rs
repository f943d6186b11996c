//! A mesh's bodies, kinds of edge and triangle shapes.

use super::Mesh;
use super::geometry::{angles, quality};
use super::topology::Edges;

/// A triangle with a smaller angle is a sliver.
pub const SLIVER_DEGREES: f64 = 3.0;

pub struct Health {
    /// Sets of triangles joined by edges.
    pub bodies: usize,
    /// Those with no open edge.
    pub closed_bodies: usize,
    pub open_edges: Vec<[u32; 2]>,
    /// Edges with two triangles.
    pub closed_edges: usize,
    pub junction_edges: Vec<[u32; 2]>,
    /// In degrees.
    pub min_angle: f64,
    pub max_angle: f64,
    pub mean_quality: f64,
    pub slivers: Vec<u32>,
}

impl Health {
    pub fn new(mesh: &Mesh) -> Self {
        let edges = Edges::new(mesh.triangles());
        let count = mesh.triangles().len();
        let mut groups = edges.bodies(count);
        let bodies = (0..count as u32).filter(|&triangle| groups.find(triangle) == triangle).count();
        let open_bodies: std::collections::HashSet<u32> =
            edges.open().map(|side| groups.find(side.triangle)).collect();
        let with_sides = |wanted: fn(usize) -> bool| {
            edges.iter().filter(move |sides| wanted(sides.len())).map(|sides| sides[0].ends)
        };
        let mut health = Self {
            bodies,
            closed_bodies: bodies - open_bodies.len(),
            open_edges: with_sides(|sides| sides == 1).collect(),
            closed_edges: with_sides(|sides| sides == 2).count(),
            junction_edges: with_sides(|sides| sides > 2).collect(),
            min_angle: 180.0,
            max_angle: 0.0,
            mean_quality: 0.0,
            slivers: Vec::new(),
        };
        for triangle in 0..count {
            let corners = mesh.corners(triangle);
            let [a, b, c] = angles(&corners).map(f64::to_degrees);
            (health.min_angle, health.max_angle) =
                (health.min_angle.min(a.min(b).min(c)), health.max_angle.max(a.max(b).max(c)));
            health.mean_quality += quality(&corners) / count as f64;
            if a.min(b).min(c) < SLIVER_DEGREES {
                health.slivers.push(triangle as u32);
            }
        }
        health
    }
}
