//! The working mesh of isotropic remeshing, with the links from its vertices and edges to the input's features.

use std::collections::HashMap;
use std::ops::{Deref, DerefMut};

use super::features::{Curve, Features, SHARP};
use super::limits::{SHORTEST, THIN_DEGREES};
use super::seed::{CurveEdge, Kind, Seed};
use super::sizing::{Size, Sizing};
use super::surface::Surface;
use crate::mesh::editable::{Editable, Face};
use crate::mesh::geometry::{Point, area_normal, centroid, least_angle, width};
use crate::parallel::Parallel;

/// The allowed sag: how far a triangle's centroid may be from the input, as a fraction of the triangle's width.
const SAG: f64 = 0.065;

/// Edges along a feature curve, such as an open edge or a crease are shorter by this factor, since the current is
/// singular there.
const ALONG_CURVES: f64 = 0.85;

/// The piece of a feature curve that an edge approximates.
#[derive(Clone, Copy)]
pub struct Span<'a> {
    pub curve: &'a Curve,
    /// The arc length at the edge's two ends.
    pub arc: [f64; 2],
}

pub struct Patchwork<'a> {
    pub mesh: Editable,
    pub surface: &'a Surface,
    pub target: f64,
    sag: f64,
    pub kinds: Vec<Kind>,
    /// The edge length wanted at each vertex, which is less than the target on a thin wire.
    pub lengths: Vec<f64>,
    /// The size that the sizing field asks for at each vertex. It is empty if there is no sizing field.
    pub sizes: Vec<Size>,
    /// Whether each vertex has taken part in a collapse in the current pass.
    pub taken: Vec<bool>,
    /// The piece of curve for each feature edge, stored under both orders of the edge's ends.
    pub spans: HashMap<[u32; 2], Span<'a>>,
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
    /// Starts from `seed`, aiming for edges of the length `target`. `care` scales how far the mesh may deviate from the
    /// input.
    pub fn new(seed: &Seed, surface: &'a Surface, features: &'a Features, target: f64, care: f64) -> Self {
        let mut work = Self {
            mesh: Editable::new(seed.points.clone(), seed.faces.clone()),
            surface,
            target,
            sag: SAG * care,
            kinds: seed.kinds.clone(),
            lengths: vec![target; seed.points.len()],
            sizes: Vec::new(),
            taken: Vec::new(),
            spans: HashMap::new(),
        };
        work.has_ground = surface.mesh.has_ground();
        for &CurveEdge { ends, curve, arc } in &seed.curve_edges {
            work.add_span(ends, Span { curve: &features.curves[curve], arc });
        }
        work
    }

    pub fn into_seed(self) -> Seed {
        let spans = self.spans.iter().filter(|([a, b], _)| a < b);
        let curve_edges =
            spans.map(|(&ends, span)| CurveEdge { ends, curve: span.curve.index, arc: span.arc }).collect();
        Seed { faces: self.faces().collect(), points: self.mesh.points, kinds: self.kinds, curve_edges }
            .compacted()
    }

    /// Samples the sizing field at the current position of each vertex.
    pub fn follow(&mut self, sizing: &Sizing) {
        let size = |vertex: u32| match self.sizes.get(vertex as usize) {
            Some(&size) if self.faces_at(vertex).next().is_none() => size,
            _ => sizing.in_parts(
                self.point(vertex),
                self.faces_at(vertex).map(|(_, face)| self.surface.mesh.part_of[face.home as usize]),
            ),
        };
        self.sizes = (0..self.points.len() as u32).par_map(size);
    }

    /// The edge length that the sizing field asks for at a vertex, or the target length if there is no field.
    pub fn sized(&self, vertex: u32) -> f64 {
        self.sizes.get(vertex as usize).map_or(self.target, |size| size.length)
    }

    pub fn kind(&self, vertex: u32) -> Kind {
        self.kinds[vertex as usize]
    }

    /// An edge's length divided by the length that is wanted there.
    pub fn stretch(&self, a: u32, b: u32) -> f64 {
        let share = if self.span(a, b).is_some_and(|span| !span.curve.is_seam) { ALONG_CURVES } else { 1.0 };
        let sized = (self.sized(a) + self.sized(b)) / 2.0;
        self.length(a, b) / (share * self.lengths[a as usize].min(self.lengths[b as usize]).min(sized))
    }

    /// Lowers the wanted edge length on thin wires, and returns whether it fell appreciably anywhere. A thin wire needs
    /// narrow triangles all the way round, and they are slivers unless they are short too.
    pub fn shorten_wires(&mut self) -> bool {
        /// The length of an edge, in widths of its triangle.
        const SLENDERNESS: f64 = 9.0;
        let width_of = |face: &Face| width(&self.corners(face));
        let is_on_wire = |face: &Face| {
            let is_narrow_around =
                |&vertex: &u32| self.faces_at(vertex).all(|(_, other)| width_of(&other) < 0.1 * self.target);
            least_angle(&self.corners(face)).to_degrees() < THIN_DEGREES
                && face.vertices.iter().all(|&vertex| self.kind(vertex).is_smooth())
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

    /// How far an edge or a triangle of this `size` may be from the input near `face`. The limit keeps each side of a
    /// thin wall within its own half of the thickness.
    pub fn most_sag(&self, face: &Face, size: f64) -> f64 {
        let cares = face.vertices.iter().filter_map(|&vertex| Some(self.sizes.get(vertex as usize)?.care));
        (self.sag * cares.reduce(f64::min).unwrap_or(1.0) * size.min(self.target))
            .min((0.35 * self.surface.clearance[face.home as usize]).max(0.002 * self.target))
    }

    /// How far a face with these corners deviates from the input in tilt or in sag, where 1 is the most allowed. It
    /// also updates the face's `home` to the nearest input triangle.
    pub fn misfit(&self, face: &mut Face, corners: [Point; 3]) -> f64 {
        let middle = centroid(&corners);
        let (foot, home) = self.surface.nearest(middle, face.home);
        face.home = home;
        let Some(normal) = area_normal(&corners).try_normalize(0.0) else { return f64::INFINITY };
        let tilt = (normal - self.surface.normals[home as usize]).norm() / SHARP;
        tilt.max((foot - middle).norm() / self.most_sag(face, width(&corners)))
    }
}
