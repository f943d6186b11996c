//! Finds the feature curves and corners of the input, which remeshing preserves.

use std::collections::{HashMap, HashSet};
use std::f64::consts::TAU;

use crate::mesh::Mesh;
use crate::mesh::geometry::{Point, angle_between, angles, area_normal};
use crate::mesh::topology::{Edges, Groups, Side, sorted};

/// A bend of more than this many radians (about 32°) is sharp. The angle does not divide a full turn, so rounding
/// cannot make only some edges of a regular prism sharp.
pub const SHARP: f64 = 0.55;
/// A bend of more than this many radians (about 2°) is also a feature, if the flat areas beside it have room for triangles.
const SLIGHT: f64 = 0.035;
/// A bend of less than this many radians is rounding error.
const FLAT: f64 = 1e-3;

/// A feature curve: a polyline of input edges from one corner to another.
pub struct Curve {
    /// The curve's index in `Features::curves`.
    pub index: usize,
    pub vertices: Vec<u32>,
    points: Vec<Point>,
    /// The arc length at each vertex.
    pub arc: Vec<f64>,
    /// Whether the curve is only a [seam](super::seams), across which the surface is smooth.
    pub is_seam: bool,
}

impl Curve {
    /// The point at the arc length `s`.
    pub fn at(&self, s: f64) -> Point {
        let next = self.arc.partition_point(|&arc| arc < s).clamp(1, self.arc.len() - 1);
        self.points[next - 1]
            .lerp(&self.points[next], (s - self.arc[next - 1]) / (self.arc[next] - self.arc[next - 1]))
    }
}

pub struct Features {
    pub edges: HashSet<[u32; 2]>,
    pub curves: Vec<Curve>,
    /// Whether each input vertex is a corner, which must stay where it is.
    pub is_corner: Vec<bool>,
}

impl Features {
    /// Finds the features of the shape, and the seams between its triangles' zones.
    pub fn new(mesh: &Mesh, edges: &Edges, zone_of: &[u32], target: f64) -> Self {
        let of_shape = feature_edges(mesh, edges, target);
        let is_of_shape = |ends: &[u32; 2]| of_shape.binary_search(ends).is_ok();
        let is_seam = |sides: &[Side]| {
            sides.iter().any(|side| zone_of[side.triangle as usize] != zone_of[sides[0].triangle as usize])
        };
        let kept: Vec<[u32; 2]> = edges
            .iter()
            .filter(|sides| is_seam(sides) || is_of_shape(&sides[0].ends))
            .map(|sides| sides[0].ends)
            .collect();
        let mut along = vec![Vec::new(); mesh.vertices().len()];
        for &[a, b] in &kept {
            along[a as usize].push(b);
            along[b as usize].push(a);
        }
        let mut is_corner = pinned_vertices(mesh, edges, &along);
        let bend = |vertex: usize| match along[vertex][..] {
            [a, b] => angle_between(
                mesh.point(vertex as u32) - mesh.point(a),
                mesh.point(b) - mesh.point(vertex as u32),
            ),
            [] => 0.0,
            _ => TAU,
        };
        // Follows a curve from `start` through `next`, up to the first vertex for which `stops` is true.
        let follow = |start: u32, next: u32, stops: &dyn Fn(u32) -> bool| {
            let mut chain = vec![start, next];
            while let [.., before, last] = chain[..]
                && last != start
                && !stops(last)
            {
                chain.extend(along[last as usize].iter().find(|&&vertex| vertex != before));
            }
            chain
        };
        for (vertex, is_corner) in is_corner.iter_mut().enumerate() {
            let is_long = |&next: &u32| {
                let straight = follow(vertex as u32, next, &|other| bend(other as usize) > FLAT);
                mesh.edge_length([vertex as u32, straight[straight.len() - 1]]) > 1.5 * target
            };
            *is_corner |=
                bend(vertex) > SHARP || (bend(vertex) > SLIGHT && along[vertex].iter().all(is_long));
        }

        // Trace the curves that start at corners first. The rest are smooth loops, and each gets a corner at an
        // arbitrary vertex.
        let (mut curves, mut unvisited): (_, HashSet<[u32; 2]>) =
            (Vec::new(), kept.iter().copied().collect());
        for (loops, &[a, b]) in
            [false, true].into_iter().flat_map(|loops| kept.iter().map(move |edge| (loops, edge)))
        {
            let (start, next) = if is_corner[b as usize] { (b, a) } else { (a, b) };
            if (loops || is_corner[start as usize]) && unvisited.contains(&[a, b]) {
                is_corner[start as usize] = true;
                let vertices = follow(start, next, &|vertex| is_corner[vertex as usize]);
                let mut arc = vec![0.0];
                for pair in vertices.windows(2) {
                    unvisited.remove(&[pair[0].min(pair[1]), pair[0].max(pair[1])]);
                    arc.push(arc[arc.len() - 1] + mesh.edge_length([pair[0], pair[1]]));
                }
                curves.push(Curve {
                    index: curves.len(),
                    points: vertices.iter().map(|&vertex| mesh.point(vertex)).collect(),
                    is_seam: !vertices.windows(2).any(|pair| is_of_shape(&sorted([pair[0], pair[1]]))),
                    vertices,
                    arc,
                });
            }
        }
        Self { edges: kept.into_iter().collect(), curves, is_corner }
    }

    pub fn length(&self) -> f64 {
        self.curves.iter().filter_map(|curve| curve.arc.last()).sum()
    }
}

/// Finds the feature edges, in ascending order: open boundaries, junctions, the borders of parts, and creases.
fn feature_edges(mesh: &Mesh, edges: &Edges, target: f64) -> Vec<[u32; 2]> {
    let normals: Vec<Point> =
        (0..mesh.triangles().len()).map(|triangle| area_normal(&mesh.corners(triangle))).collect();
    let part = |side: &Side| mesh.part_of[side.triangle as usize];
    let fold = |sides: &[Side]| match sides {
        [a, b] if a.ascending != b.ascending && part(a) == part(b) => {
            angle_between(normals[a.triangle as usize], normals[b.triangle as usize])
        }
        _ => TAU,
    };
    // Twice a flat region's area over its perimeter is about its width.
    let mut regions = Groups::new(normals.len());
    edges
        .iter()
        .filter(|sides| fold(sides) < FLAT)
        .for_each(|sides| _ = regions.join(sides[0].triangle, sides[1].triangle));
    let mut double_area = vec![0.0; normals.len()];
    let mut perimeter = vec![0.0; normals.len()];
    (0..)
        .zip(&normals)
        .for_each(|(triangle, normal)| double_area[regions.find(triangle) as usize] += normal.norm());
    for side in edges.iter().filter(|sides| fold(sides) >= FLAT).flatten() {
        perimeter[regions.find(side.triangle) as usize] += mesh.edge_length(side.ends);
    }
    let mut is_wide = |side: &Side| {
        let region = regions.find(side.triangle) as usize;
        double_area[region] > 0.6 * target * perimeter[region]
    };
    let mut is_kept =
        |sides: &[Side]| fold(sides) > SHARP || (fold(sides) > SLIGHT && sides.iter().all(&mut is_wide));
    let candidates: Vec<&[Side]> = edges.iter().filter(|sides| is_kept(sides)).collect();

    // A crease much shorter than an edge that joins nothing is the tilt of a sliver, not a feature.
    let mut networks = Groups::new(mesh.vertices().len());
    candidates.iter().for_each(|sides| _ = networks.join(sides[0].ends[0], sides[0].ends[1]));
    let mut sizes: HashMap<u32, (f64, usize)> = HashMap::new();
    for sides in &candidates {
        let size = sizes.entry(networks.find(sides[0].ends[0])).or_default();
        *size =
            (size.0 + if fold(sides) == TAU { target } else { mesh.edge_length(sides[0].ends) }, size.1 + 1);
    }
    let matters = |ends: &[u32; 2]| matches!(sizes[&networks.find(ends[0])], (length, count) if length > target / 2.0 || count > 5);
    candidates.into_iter().map(|sides| sides[0].ends).filter(matters).collect()
}

/// Marks the tips of cones, and the non-manifold vertices where separate fans of triangles meet.
fn pinned_vertices(mesh: &Mesh, edges: &Edges, along: &[Vec<u32>]) -> Vec<bool> {
    let corner = |side: &Side, vertex: u32| {
        3 * side.triangle
            + mesh.triangles()[side.triangle as usize].iter().take_while(|&&v| v != vertex).count() as u32
    };
    let mut fans = Groups::new(3 * mesh.triangles().len());
    let mut fan_count = vec![0; along.len()];
    let mut angle = vec![0.0; along.len()];
    for (triangle, vertices) in mesh.triangles().iter().enumerate() {
        for (&vertex, own) in vertices.iter().zip(angles(&mesh.corners(triangle))) {
            fan_count[vertex as usize] += 1;
            angle[vertex as usize] += own;
        }
    }
    for pair in edges.iter().flat_map(|sides| sides.windows(2)) {
        for vertex in pair[0].ends {
            fan_count[vertex as usize] -=
                i32::from(fans.join(corner(&pair[0], vertex), corner(&pair[1], vertex)));
        }
    }
    (0..along.len())
        .map(|vertex| {
            fan_count[vertex] > 1 || (along[vertex].is_empty() && (TAU - angle[vertex]).abs() > SHARP)
        })
        .collect()
}
