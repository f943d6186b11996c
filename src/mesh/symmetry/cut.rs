//! Cuts a mesh along a plane, so that no triangle crosses it, and replaces the negative half by the image of the positive half.

use super::Plane;
use super::regions::PartImage;
use crate::mesh::Mesh;
use crate::mesh::editable::{Edit, Editable, Face};
use crate::mesh::geometry::{Point, angle_between, area_normal, centroid, least_angle, longest_side};
use crate::mesh::remesh::SHARP;

/// A vertex may slide into the plane if every edge that leaves it for the other side crosses within this share of its length. Cutting
/// those edges would make slivers.
const NEAR_END: f64 = 0.25;
/// A vertex may be moved this far off the planes of its faces, as a share of its shortest edge.
const SAG_SHARE: f64 = 0.03;

/// Where a triangle of a cut mesh lies with respect to a plane.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Positive,
    Negative,
    InPlane,
}

impl Side {
    /// The side of a triangle of a mesh that has been cut along the plane.
    pub fn of(mesh: &Mesh, triangle: usize, plane: &Plane) -> Self {
        // A vertex that is not in the plane is more than the contact tolerance from it.
        match plane.height(centroid(&mesh.corners(triangle))) {
            height if height.abs() <= mesh.tolerance.contact / 4.0 => Self::InPlane,
            height if height > 0.0 => Self::Positive,
            _ => Self::Negative,
        }
    }
}

/// Labels the triangles of a cut mesh, so that two have the same label if they are of one part and on the same side of every plane.
pub fn zones(mesh: &Mesh, planes: &[Plane]) -> Vec<u32> {
    let zone = |(triangle, &part): (usize, &u32)| {
        planes.iter().fold(part, |zone, plane| 3 * zone + Side::of(mesh, triangle, plane) as u32)
    };
    mesh.part_of.iter().enumerate().map(zone).collect()
}

/// A mesh in the course of being cut.
pub struct Cut<'a> {
    mesh: &'a Mesh,
    plane: Plane,
    work: Editable,
    /// The height of each vertex above the plane, which is exactly zero for a vertex in it.
    heights: Vec<f64>,
    /// For each vertex, the ends of the mesh's edge that it was added on. A vertex of the mesh has itself twice.
    origins: Vec<[u32; 2]>,
}

impl<'a> Cut<'a> {
    /// Cuts a mesh without changing its shape, however thin that leaves the triangles beside the plane.
    pub fn exact(mesh: &'a Mesh, plane: Plane) -> Self {
        Self::uncut(mesh, plane).with_edges_split()
    }

    /// Cuts a mesh that is to be solved. Vertices near the plane slide into it, and those that the cut adds are merged, where that moves the
    /// surface by a small share of an edge and by no more than `largest_sag`, in metres.
    pub fn without_slivers(mesh: &'a Mesh, plane: Plane, largest_sag: f64) -> Self {
        let mut cut = Self::uncut(mesh, plane);
        let count = mesh.vertices().len() as u32;
        (0..count).for_each(|vertex| cut.slide(vertex, largest_sag));
        let mut cut = cut.with_edges_split();
        (count..cut.heights.len() as u32).rev().for_each(|vertex| cut.merge(vertex, largest_sag));
        cut
    }

    /// Starts a cut, in which the vertices that touch the plane are put exactly in it.
    fn uncut(mesh: &'a Mesh, plane: Plane) -> Self {
        let touches = |point: Point| plane.height(point).abs() <= mesh.tolerance.contact;
        let points = mesh.points().map(|point| if touches(point) { plane.foot(point) } else { point });
        Self {
            mesh,
            plane,
            work: Editable::new(points.collect(), Face::all(mesh)),
            heights: mesh
                .points()
                .map(|point| if touches(point) { 0.0 } else { plane.height(point) })
                .collect(),
            origins: (0..mesh.vertices().len() as u32).map(|vertex| [vertex; 2]).collect(),
        }
    }

    /// The share of the way from `a` to `b` at which their edge crosses the plane, if it does.
    fn crossing(&self, a: u32, b: u32) -> Option<f64> {
        let [from, to] = [a, b].map(|vertex| self.heights[vertex as usize]);
        (from.min(to) < 0.0 && from.max(to) > 0.0).then(|| from / (from - to))
    }

    fn crossing_point(&self, a: u32, b: u32, share: f64) -> Point {
        self.plane.foot(self.work.point(a).lerp(&self.work.point(b), share))
    }

    /// Whether an edge is open, a junction, a crease or the border of a part.
    fn is_feature(&self, a: u32, b: u32) -> bool {
        self.work.pair_on(a, b).is_none_or(|[(_, one), (_, other)]| {
            let [p, q] = [one, other]
                .map(|face| area_normal(&[a, b, face.opposite(a, b)].map(|at| self.work.point(at))));
            angle_between(p, -q) > SHARP
                || self.mesh.part_of[one.home as usize] != self.mesh.part_of[other.home as usize]
        })
    }

    /// How far a vertex may be moved off the planes of its faces, in metres.
    fn sag_limit(&self, vertex: u32) -> f64 {
        let lengths = self.work.neighbours(vertex).into_iter().map(|other| self.work.length(vertex, other));
        SAG_SHARE * lengths.fold(f64::MAX, f64::min)
    }

    /// Merges a vertex that the cut added into a neighbour in the plane, if that leaves the triangles no worse. A plane crosses about two
    /// edges for each edge length, so half of the added vertices are not needed.
    fn merge(&mut self, vertex: u32, largest_sag: f64) {
        let neighbours = self.work.neighbours(vertex);
        if neighbours.iter().any(|&other| self.is_feature(vertex, other)) {
            return;
        }
        let limit = self.sag_limit(vertex).min(largest_sag);
        let is_positive =
            |face: &Face| face.vertices.iter().all(|&corner| self.heights[corner as usize] >= 0.0);
        // The least angle and the longest side of some faces on the positive side.
        let extremes = |faces: &mut dyn Iterator<Item = &Face>| {
            let all = faces.filter(|face| is_positive(face)).map(|face| self.work.corners(face));
            all.fold([f64::MAX, 0.0], |[angle, side], corners| {
                [angle.min(least_angle(&corners)), longest_side(&corners).max(side)]
            })
        };
        let judged = |kept: u32| -> Option<(f64, Edit)> {
            let edit = self.work.collapse(vertex, kept)?;
            let step = self.work.point(kept) - self.work.point(vertex);
            let keeps_shape = self.work.least_turn_cosine(&edit, vertex, kept) > 0.9
                && self
                    .work
                    .old_corners(&edit)
                    .all(|corners| area_normal(&corners).normalize().dot(&step).abs() <= limit);
            let [angle_before, side_before] = extremes(&mut edit.old.iter().map(|old| &old.1));
            let [angle, side] = extremes(&mut edit.new.iter());
            let [from, to] = self.origins[vertex as usize];
            let is_short = side <= 1.2 * side_before.max(self.work.length(from, to));
            (keeps_shape && angle >= 0.95 * angle_before && is_short).then_some((angle, edit))
        };
        let in_plane = neighbours.into_iter().filter(|&other| self.heights[other as usize] == 0.0);
        if let Some((_, edit)) = in_plane.filter_map(judged).max_by(|a, b| a.0.total_cmp(&b.0)) {
            self.work.apply(&edit);
        }
    }

    /// Moves a vertex that is near the plane into it, along one of its edges. A vertex on a feature curve stays on that curve.
    fn slide(&mut self, vertex: u32, largest_sag: f64) {
        let crosses = |other: u32| self.crossing(vertex, other).is_some();
        if !self.work.faces_at(vertex).flat_map(|(_, face)| face.vertices).any(crosses) {
            return;
        }
        let neighbours = self.work.neighbours(vertex);
        let crossings: Vec<(u32, f64)> =
            neighbours.iter().filter_map(|&other| Some((other, self.crossing(vertex, other)?))).collect();
        let on_features: Vec<u32> =
            neighbours.iter().copied().filter(|&other| self.is_feature(vertex, other)).collect();
        if crossings.iter().any(|&(_, share)| share > NEAR_END) || ![0, 2].contains(&on_features.len()) {
            return;
        }
        let from = self.work.point(vertex);
        let limit = self.sag_limit(vertex).min(largest_sag);
        let keeps_shape = |&to: &Point| {
            let edit = self.work.shift(vertex, to);
            let keeps_faces =
                self.work.old_corners(&edit).zip(self.work.new_corners(&edit)).all(|(old, new)| {
                    let [old, new] = [old, new].map(|corners| area_normal(&corners));
                    old.dot(&(to - from)).abs() <= limit * old.norm()
                        && old.dot(&new) > 0.4 * old.norm_squared()
                });
            let keeps_curve = |&other: &u32| {
                (self.work.point(other) - from).normalize().cross(&(to - from)).norm() <= limit
            };
            keeps_faces && on_features.iter().all(keeps_curve)
        };
        let places = crossings
            .iter()
            .filter(|(other, _)| on_features.is_empty() || on_features.contains(other))
            .map(|&(other, share)| self.crossing_point(vertex, other, share))
            .filter(keeps_shape);
        if let Some(to) = places.min_by(|a, b| (a - from).norm().total_cmp(&(b - from).norm())) {
            self.work.points[vertex as usize] = to;
            self.heights[vertex as usize] = 0.0;
        }
    }

    /// Splits every edge that crosses the plane. The longest go first, which gives the better triangles.
    fn with_edges_split(mut self) -> Self {
        let crossing = self.work.edges_by(|a, b| self.crossing(a, b).map(|_| self.work.length(a, b)));
        for [a, b] in crossing.into_iter().rev() {
            let Some(share) = self.crossing(a, b) else { continue };
            self.work.apply(&self.work.split(a, b, self.crossing_point(a, b, share)));
            self.heights.push(0.0);
            self.origins.push([a, b]);
        }
        self
    }

    /// The mesh with both of its halves, and for each of its triangles the one that it was cut from.
    pub fn both_halves(self) -> (Mesh, Vec<u32>) {
        let faces: Vec<Face> = self.work.faces().collect();
        let mut mesh = self.mesh.clone();
        mesh.replace_faces(self.work.points, &faces);
        (mesh, faces.iter().map(|face| face.home).collect())
    }

    /// The positive half with its mirror image, and with the faces that lie in the plane. `image_of` gives the part of an image. For
    /// each vertex, it also returns the ends of the edge that it or its twin was added on, or the mesh's own vertex twice.
    pub fn mirrored(self, image_of: &dyn Fn(u32) -> PartImage) -> (Mesh, Vec<[u32; 2]>) {
        let height = |vertex: u32| self.heights[vertex as usize];
        let kept: Vec<Face> = self
            .work
            .faces()
            .filter(|face| face.vertices.iter().all(|&vertex| height(vertex) >= 0.0))
            .collect();

        let mut mesh =
            Mesh { vertices: Vec::new(), triangles: Vec::new(), part_of: Vec::new(), ..self.mesh.clone() };
        let mut origins = Vec::new();
        // The new numbers of each vertex and of its image.
        let mut numbers: Vec<Option<[u32; 2]>> = vec![None; self.heights.len()];
        for face in kept {
            let corners = face.vertices.map(|vertex| {
                *numbers[vertex as usize].get_or_insert_with(|| {
                    let (first, point) = (mesh.vertices.len() as u32, self.work.point(vertex));
                    mesh.vertices.push(point.into());
                    if height(vertex) > 0.0 {
                        mesh.vertices.push(self.plane.image(point).into());
                    }
                    origins.resize(mesh.vertices.len(), self.origins[vertex as usize]);
                    [first, mesh.vertices.len() as u32 - 1]
                })
            });
            let [own, image @ [a, b, c]] = [0, 1].map(|half| corners.map(|corner| corner[half]));
            let part = self.mesh.part_of[face.home as usize];
            mesh.triangles.push(own);
            mesh.part_of.push(part);
            if image != own {
                // A reflection turns a triangle over, so the reversed winding has the image of its front in front.
                let PartImage { part, is_reversed } = image_of(part);
                mesh.triangles.push(if is_reversed { image } else { [a, c, b] });
                mesh.part_of.push(part);
            }
        }
        (mesh, origins)
    }
}
