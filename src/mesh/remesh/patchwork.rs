//! The mesh while it is being remeshed, with what ties it to the input's features.

use std::collections::HashMap;
use std::ops::{Deref, DerefMut};

use super::features::{Curve, Features, SHARP};
use super::limits::{SHORTEST, THIN_DEGREES};
use super::surface::Surface;
use crate::mesh::Mesh;
use crate::mesh::editable::{Editable, Face};
use crate::mesh::geometry::{Point, area_normal, centroid, least_angle, width};

/// How far a triangle's centroid may be from the input, as a share of its width.
const SAG: f64 = 0.065;

/// Edges along a rim or a crease are shorter by this factor, since the current is singular there.
const ALONG_CURVES: f64 = 0.85;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Free,
    OnCurve,
    Corner,
}

/// The piece of a feature curve that an edge stands for.
#[derive(Clone, Copy)]
pub struct Span<'a> {
    pub curve: &'a Curve,
    /// The arc length at the edge's two ends.
    pub arc: [f64; 2],
}

pub struct Patchwork<'a> {
    pub mesh: Editable,
    pub surface: &'a Surface<'a>,
    pub target: f64,
    sag: f64,
    pub kinds: Vec<Kind>,
    /// The edge length wanted at each vertex, which is less than the target on a thin wire.
    pub lengths: Vec<f64>,
    /// The vertices that have been in a collapse in this pass.
    pub taken: Vec<bool>,
    /// Each feature edge, under both orders of its ends.
    spans: HashMap<[u32; 2], Span<'a>>,
}

impl Deref for Patchwork<'_> {
    type Target = Editable;

    fn deref(&self) -> &Editable {
        &self.mesh
    }
}

impl DerefMut for Patchwork<'_> {
    fn deref_mut(&mut self) -> &mut Editable {
        &mut self.mesh
    }
}

impl<'a> Patchwork<'a> {
    /// `care` scales how far the mesh may leave the input.
    pub fn new(
        input: &Mesh,
        surface: &'a Surface<'a>,
        features: &'a Features,
        target: f64,
        care: f64,
    ) -> Self {
        let sag = SAG * care;
        let mesh = Editable::new(input.points().collect(), Face::all(input));
        let kinds = vec![Kind::Free; mesh.points.len()];
        let lengths = vec![target; mesh.points.len()];
        let mut work =
            Self { mesh, surface, target, sag, kinds, lengths, taken: Vec::new(), spans: HashMap::new() };
        for curve in &features.curves {
            curve.vertices.iter().for_each(|&vertex| work.kinds[vertex as usize] = Kind::OnCurve);
            for (ends, arc) in curve.vertices.windows(2).zip(curve.arc.windows(2)) {
                work.add_span([ends[0], ends[1]], Span { curve, arc: [arc[0], arc[1]] });
            }
        }
        let corners = work.kinds.iter_mut().zip(&features.is_corner).filter(|item| *item.1);
        corners.for_each(|item| *item.0 = Kind::Corner);
        work
    }

    pub fn kind(&self, vertex: u32) -> Kind {
        self.kinds[vertex as usize]
    }

    /// An edge's length as a share of what is wanted there.
    pub fn stretch(&self, a: u32, b: u32) -> f64 {
        let share = if self.span(a, b).is_some() { ALONG_CURVES } else { 1.0 };
        self.length(a, b) / (share * self.lengths[a as usize].min(self.lengths[b as usize]))
    }

    /// A thin wire needs narrow triangles all the way round, which are slivers unless they are short too. This
    /// asks for shorter edges there, and says whether it did.
    pub fn shorten_wires(&mut self) -> bool {
        /// The length of an edge, in widths of its triangle.
        const SLENDERNESS: f64 = 9.0;
        let width_of = |face: &Face| width(&self.corners(face));
        let is_on_wire = |face: &Face| {
            let is_narrow_around =
                |&vertex: &u32| self.faces_at(vertex).all(|(_, other)| width_of(&other) < 0.1 * self.target);
            least_angle(&self.corners(face)).to_degrees() < THIN_DEGREES
                && face.vertices.iter().all(|&vertex| self.kind(vertex) == Kind::Free)
                && face.vertices.iter().all(is_narrow_around)
        };
        let widest_at =
            |vertex: u32| self.faces_at(vertex).map(|(_, face)| width_of(&face)).fold(0.0, f64::max);
        let vertices = self.faces().filter(is_on_wire).flat_map(|face| face.vertices);
        let wanted: Vec<(u32, f64)> =
            vertices.map(|vertex| (vertex, SLENDERNESS * widest_at(vertex))).collect();
        let mut shortened = false;
        for (vertex, length) in wanted {
            let length = length.max(SHORTEST * self.target);
            let known = &mut self.lengths[vertex as usize];
            shortened |= length < 0.8 * *known;
            *known = known.min(length);
        }
        shortened
    }

    pub fn span(&self, a: u32, b: u32) -> Option<Span<'a>> {
        let may_be = self.kind(a) != Kind::Free && self.kind(b) != Kind::Free;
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

    /// How far something of this size may be from the input near a triangle of it. The two sides of a thin
    /// wall each keep to their own half.
    pub fn most_sag(&self, home: u32, size: f64) -> f64 {
        (self.sag * size.min(self.target))
            .min((0.35 * self.surface.clearance[home as usize]).max(0.002 * self.target))
    }

    /// How badly a face with these corners follows the input, where 1 is the most allowed. It also brings the
    /// face's home up to date.
    pub fn misfit(&self, face: &mut Face, corners: [Point; 3]) -> f64 {
        let middle = centroid(&corners);
        let (foot, home) = self.surface.nearest(middle, face.home);
        face.home = home;
        let Some(normal) = area_normal(&corners).try_normalize(0.0) else { return f64::INFINITY };
        let tilt = (normal - self.surface.normals[home as usize]).norm() / SHARP;
        tilt.max((foot - middle).norm() / self.most_sag(home, width(&corners)))
    }
}
