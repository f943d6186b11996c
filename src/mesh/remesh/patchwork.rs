//! The mesh while it is being changed. Each vertex lists its triangles, so an edge may have any number.

use std::collections::HashMap;

use super::features::{Curve, Features, SHARP};
use super::surface::Surface;
use crate::mesh::Mesh;
use crate::mesh::geometry::{Point, area_normal, centroid, width};

/// How far a triangle's centroid may be from the input, as a share of its width.
const SAG: f64 = 0.065;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Free,
    OnCurve,
    Corner,
}

pub struct Vertex {
    pub point: Point,
    pub kind: Kind,
    pub faces: Vec<u32>,
}

#[derive(Clone, Copy)]
pub struct Face {
    pub vertices: [u32; 3],
    /// An input triangle near it.
    pub home: u32,
    pub alive: bool,
}

impl Face {
    /// The vertex that is neither of these.
    pub fn opposite(&self, a: u32, b: u32) -> u32 {
        self.vertices.iter().fold(a ^ b, |rest, vertex| rest ^ vertex)
    }

    pub fn replaced(self, old: u32, new: u32) -> Self {
        Self { vertices: self.vertices.map(|vertex| if vertex == old { new } else { vertex }), ..self }
    }
}

/// The piece of a feature curve that an edge stands for.
#[derive(Clone, Copy)]
pub struct Span<'a> {
    pub curve: &'a Curve,
    /// The arc length at the edge's two ends.
    pub arc: [f64; 2],
}

pub struct Patchwork<'a> {
    pub surface: &'a Surface<'a>,
    pub target: f64,
    pub vertices: Vec<Vertex>,
    pub faces: Vec<Face>,
    /// Each feature edge, under both orders of its ends.
    spans: HashMap<[u32; 2], Span<'a>>,
    spare_faces: Vec<u32>,
}

impl<'a> Patchwork<'a> {
    pub fn new(mesh: &Mesh, surface: &'a Surface<'a>, features: &'a Features, target: f64) -> Self {
        let vertices =
            mesh.points().map(|point| Vertex { point, kind: Kind::Free, faces: Vec::new() }).collect();
        let mut work = Self {
            surface,
            target,
            vertices,
            faces: Vec::new(),
            spans: HashMap::new(),
            spare_faces: Vec::new(),
        };
        (0..)
            .zip(mesh.triangles())
            .for_each(|(home, &vertices)| work.add_face(Face { vertices, home, alive: true }));
        for curve in &features.curves {
            curve.vertices.iter().for_each(|&vertex| work.vertices[vertex as usize].kind = Kind::OnCurve);
            for (ends, arc) in curve.vertices.windows(2).zip(curve.arc.windows(2)) {
                work.add_span([ends[0], ends[1]], Span { curve, arc: [arc[0], arc[1]] });
            }
        }
        work.vertices
            .iter_mut()
            .zip(&features.is_corner)
            .filter(|item| *item.1)
            .for_each(|item| item.0.kind = Kind::Corner);
        work
    }

    pub fn into_parts(self) -> (Vec<[f64; 3]>, Vec<[u32; 3]>) {
        (
            self.vertices.iter().map(|vertex| vertex.point.into()).collect(),
            self.faces.iter().filter(|face| face.alive).map(|face| face.vertices).collect(),
        )
    }

    pub fn triangle_count(&self) -> usize {
        self.faces.len() - self.spare_faces.len()
    }

    pub fn vertex(&self, vertex: u32) -> &Vertex {
        &self.vertices[vertex as usize]
    }

    pub fn face(&self, face: u32) -> Face {
        self.faces[face as usize]
    }

    pub fn length(&self, a: u32, b: u32) -> f64 {
        (self.vertex(a).point - self.vertex(b).point).norm()
    }

    pub fn corners(&self, face: &Face) -> [Point; 3] {
        face.vertices.map(|vertex| self.vertex(vertex).point)
    }

    pub fn faces_on(&self, a: u32, b: u32) -> impl Iterator<Item = u32> {
        let (few, other) =
            if self.vertex(a).faces.len() <= self.vertex(b).faces.len() { (a, b) } else { (b, a) };
        self.vertex(few)
            .faces
            .iter()
            .copied()
            .filter(move |&face| self.faces[face as usize].vertices.contains(&other))
    }

    pub fn neighbours(&self, vertex: u32) -> Vec<u32> {
        let mut found: Vec<u32> = self
            .vertex(vertex)
            .faces
            .iter()
            .flat_map(|&face| self.face(face).vertices)
            .filter(|&other| other != vertex)
            .collect();
        found.sort_unstable();
        found.dedup();
        found
    }

    /// The edges whose length passes, each once with its length, shortest first.
    pub fn edges_by_length(&self, wanted: impl Fn(f64) -> bool) -> Vec<(f64, [u32; 2])> {
        let sides = self
            .faces
            .iter()
            .filter(|face| face.alive)
            .flat_map(|&Face { vertices: [a, b, c], .. }| [[a, b], [b, c], [c, a]]);
        let mut edges: Vec<_> = sides
            .map(|[a, b]| (self.length(a, b), [a.min(b), a.max(b)]))
            .filter(|edge| wanted(edge.0))
            .collect();
        edges.sort_unstable_by_key(|&(length, ends)| (length.to_bits(), ends));
        edges.dedup();
        edges
    }

    pub fn span(&self, a: u32, b: u32) -> Option<Span<'a>> {
        let may_be = self.vertex(a).kind != Kind::Free && self.vertex(b).kind != Kind::Free;
        may_be.then(|| self.spans.get(&[a, b]).copied()).flatten()
    }

    pub fn add_span(&mut self, [a, b]: [u32; 2], span: Span<'a>) {
        self.spans.insert([a, b], span);
        self.spans.insert([b, a], Span { arc: [span.arc[1], span.arc[0]], ..span });
    }

    pub fn remove_span(&mut self, a: u32, b: u32) {
        self.spans.remove(&[a, b]);
        self.spans.remove(&[b, a]);
    }

    pub fn add_face(&mut self, face: Face) {
        let index = self.spare_faces.pop().unwrap_or_else(|| {
            self.faces.push(face);
            self.faces.len() as u32 - 1
        });
        self.faces[index as usize] = face;
        face.vertices.iter().for_each(|&vertex| self.vertices[vertex as usize].faces.push(index));
    }

    pub fn remove_face(&mut self, index: u32) {
        self.faces[index as usize].alive = false;
        self.spare_faces.push(index);
        self.face(index)
            .vertices
            .iter()
            .for_each(|&vertex| self.vertices[vertex as usize].faces.retain(|&face| face != index));
    }

    /// How far something of this size may be from the input near a triangle of it. The two sides of a thin
    /// wall each keep to their own half.
    pub fn most_sag(&self, home: u32, size: f64) -> f64 {
        (SAG * size.min(self.target))
            .min((0.35 * self.surface.clearance[home as usize]).max(0.002 * self.target))
    }

    /// How badly a face follows the input, where 1 is the most allowed. It also brings the face's home up
    /// to date.
    pub fn misfit(&self, face: &mut Face) -> f64 {
        let corners = self.corners(face);
        let middle = centroid(&corners);
        let (foot, home) = self.surface.nearest(middle, face.home);
        face.home = home;
        let Some(normal) = area_normal(&corners).try_normalize(0.0) else { return f64::INFINITY };
        let tilt = (normal - self.surface.normals[home as usize]).norm() / SHARP;
        tilt.max((foot - middle).norm() / self.most_sag(home, width(&corners)))
    }
}
