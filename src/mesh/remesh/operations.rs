//! The four local changes of remeshing. None may take the mesh farther from the input than is allowed,
//! unless it was farther already.

use super::patchwork::{Face, Kind, Patchwork, Span, Vertex};
use crate::mesh::geometry::{Point, area_normal, centroid, nearest_on_segment, quality};

/// Edges are kept between these shares of the target.
const SHORT: f64 = 0.75;
const LONG: f64 = 1.38;

/// A change may lower a triangle's quality to this, but below it only if it was lower.
const FAIR_QUALITY: f64 = 0.3;

impl<'a> Patchwork<'a> {
    fn worst_quality(&self, faces: &[Face]) -> f64 {
        faces.iter().map(|face| quality(&self.corners(face))).fold(1.0, f64::min)
    }

    fn worst_misfit(&self, faces: &mut [Face]) -> f64 {
        faces.iter_mut().map(|face| self.misfit(face)).fold(0.0, f64::max)
    }

    fn faces_around(&self, vertex: u32) -> Vec<Face> {
        self.vertex(vertex).faces.iter().map(|&face| self.face(face)).collect()
    }

    /// Whether new faces follow the input well enough, or no worse than the old ones.
    fn follows_input(&self, new: &mut [Face], old: &mut [Face]) -> bool {
        let misfit = self.worst_misfit(new);
        misfit <= 1.0 || misfit <= self.worst_misfit(old)
    }

    /// Whether a straight edge can stand for this piece of the curve through a vertex.
    fn follows_curve(&self, vertex: u32, Span { curve, arc: [from, to] }: Span<'_>) -> bool {
        let (a, b) = (curve.at(from), curve.at(to));
        let allowed = self
            .vertex(vertex)
            .faces
            .iter()
            .map(|&face| self.most_sag(self.face(face).home, (b - a).norm()))
            .fold(f64::INFINITY, f64::min);
        let sag = |share: f64| curve.at(from + share * (to - from));
        [0.25, 0.5, 0.75]
            .map(sag)
            .iter()
            .all(|&point| (nearest_on_segment(point, a, b) - point).norm() < allowed)
    }

    /// The two edges of the curve through a vertex, each with its far end.
    fn spans_at(&self, vertex: u32) -> Option<[(u32, Span<'a>); 2]> {
        let spans =
            self.neighbours(vertex).into_iter().filter_map(|other| Some((other, self.span(vertex, other)?)));
        spans.collect::<Vec<_>>().try_into().ok()
    }

    /// Halves each long edge once, the longest first.
    pub fn split_long_edges(&mut self) {
        for (_, [a, b]) in self.edges_by_length(|length| length > LONG * self.target).into_iter().rev() {
            let (faces, middle): (Vec<u32>, _) = (self.faces_on(a, b).collect(), self.vertices.len() as u32);
            let (point, kind) = match self.span(a, b) {
                Some(Span { curve, arc: [from, to] }) => {
                    let halfway = (from + to) / 2.0;
                    self.remove_span(a, b);
                    self.add_span([a, middle], Span { curve, arc: [from, halfway] });
                    self.add_span([middle, b], Span { curve, arc: [halfway, to] });
                    (curve.at(halfway), Kind::OnCurve)
                }
                None => (
                    self.surface
                        .nearest(
                            (self.vertex(a).point + self.vertex(b).point) / 2.0,
                            self.face(faces[0]).home,
                        )
                        .0,
                    Kind::Free,
                ),
            };
            self.vertices.push(Vertex { point, kind, faces: Vec::with_capacity(6) });
            for index in faces {
                let face = self.face(index);
                self.remove_face(index);
                for mut half in [face.replaced(a, middle), face.replaced(b, middle)] {
                    self.misfit(&mut half);
                    self.add_face(half);
                }
            }
        }
    }

    /// Collapses the shortest first, pass after pass while that removes many.
    pub fn collapse_short_edges(&mut self) {
        loop {
            let (before, short) =
                (self.triangle_count(), self.edges_by_length(|length| length < SHORT * self.target));
            // A vertex takes one neighbour a pass, so that a fine mesh coarsens evenly.
            let mut taken = vec![false; self.vertices.len()];
            for (_, [a, b]) in short {
                if !taken[a as usize] && !taken[b as usize] && (self.collapse(a, b) || self.collapse(b, a)) {
                    (taken[a as usize], taken[b as usize]) = (true, true);
                }
            }
            if 50 * (before - self.triangle_count()) <= before {
                return;
            }
            self.flip_edges();
        }
    }

    /// Merges `gone` into `kept`, if that keeps the topology, the features and the shape.
    fn collapse(&mut self, gone: u32, kept: u32) -> bool {
        let joined = match self.vertex(gone).kind {
            Kind::Corner => return false,
            Kind::Free => None,
            Kind::OnCurve => match self.span(gone, kept).and_then(|_| self.spans_at(gone)) {
                Some([first, second]) => {
                    let ((_, toward), (far, away)) =
                        if first.0 == kept { (first, second) } else { (second, first) };
                    Some((far, Span { arc: [toward.arc[1], away.arc[1]], ..away }))
                }
                None => return false,
            },
        };
        // The link condition: the two may share no neighbour but across the edge's own faces.
        let wings: Vec<u32> =
            self.faces_on(gone, kept).map(|face| self.face(face).opposite(gone, kept)).collect();
        let ring = self.neighbours(gone);
        let longest = ring.iter().map(|&other| self.length(gone, other)).fold(0.0, f64::max);
        // Edges that are long already may grow a little: that is how slivers merge.
        let limit =
            if longest > 2.0 * self.target { longest + SHORT * self.target } else { LONG * self.target };
        let spoils = |&other: &u32| {
            other != kept
                && !wings.contains(&other)
                && (self.length(kept, other) > limit || self.faces_on(kept, other).next().is_some())
        };
        if wings.is_empty()
            || ring.iter().any(spoils)
            || joined.is_some_and(|(far, span)| wings.contains(&far) || !self.follows_curve(gone, span))
        {
            return false;
        }
        let mut old = self.faces_around(gone);
        let mut new: Vec<Face> = old
            .iter()
            .filter(|face| !face.vertices.contains(&kept))
            .map(|face| face.replaced(gone, kept))
            .collect();
        let exists = |&Face { vertices: [a, b, c], .. }: &Face| {
            self.faces_on(a, b).any(|face| self.face(face).vertices.contains(&c))
        };
        if self.worst_quality(&new) < FAIR_QUALITY.min(0.7 * self.worst_quality(&old))
            || new.iter().any(exists)
            || !self.follows_input(&mut new, &mut old)
        {
            return false;
        }

        self.vertex(gone).faces.clone().into_iter().for_each(|face| self.remove_face(face));
        new.into_iter().for_each(|face| self.add_face(face));
        if let Some((far, span)) = joined {
            self.remove_span(gone, kept);
            self.remove_span(gone, far);
            self.add_span([kept, far], span);
        }
        true
    }

    /// Flips edges toward the Delaunay triangulation.
    pub fn flip_edges(&mut self) {
        let mut pending: Vec<[u32; 2]> = self
            .faces
            .iter()
            .filter(|face| face.alive)
            .flat_map(|&Face { vertices: [a, b, c], .. }| [[a, b], [b, c], [c, a]])
            .filter(|[a, b]| a < b)
            .collect();
        // Off a plane, flips are not certain to end.
        for _ in 0..20 * pending.len() {
            let Some([a, b]) = pending.pop() else { return };
            if let Some([c, d]) = self.flip(a, b) {
                pending.extend([[a, c], [c, b], [b, d], [d, a]]);
            }
        }
    }

    /// Returns the new edge, if the flip is made.
    fn flip(&mut self, a: u32, b: u32) -> Option<[u32; 2]> {
        let pair = {
            let mut faces = self.faces_on(a, b);
            [faces.next()?, faces.next()?]
        };
        let mut old = pair.map(|face| self.face(face));
        let [c, d] = old.map(|face| face.opposite(a, b));
        let cotangent = |apex: u32| {
            let [u, v] = [a, b].map(|end| self.vertex(end).point - self.vertex(apex).point);
            u.dot(&v) / u.cross(&v).norm()
        };
        if cotangent(c) + cotangent(d) > -1e-3
            || c == d
            || self.span(a, b).is_some()
            || self.faces_on(c, d).next().is_some()
        {
            return None;
        }
        let mut new = [old[0].replaced(b, d), old[1].replaced(a, c)];
        if self.worst_quality(&new) < 0.5 * self.worst_quality(&old)
            || !self.follows_input(&mut new, &mut old)
        {
            return None;
        }
        pair.into_iter().for_each(|face| self.remove_face(face));
        new.into_iter().for_each(|face| self.add_face(face));
        Some([c, d])
    }

    /// Moves each vertex to the middle of its triangles, or of its two neighbours on a curve.
    pub fn relax(&mut self) {
        for vertex in 0..self.vertices.len() as u32 {
            let faces = self.faces_around(vertex);
            match self.vertex(vertex).kind {
                Kind::Free if !faces.is_empty() => {
                    let (from, corners) =
                        (self.vertex(vertex).point, faces.iter().map(|face| self.corners(face)));
                    let (moment, area) = corners.fold((Point::zeros(), 0.0), |(moment, area), corners| {
                        let own = area_normal(&corners).norm();
                        (moment + (centroid(&corners) - from) * own, area + own)
                    });
                    self.try_move(vertex, self.surface.nearest(from + moment / area, faces[0].home).0, faces);
                }
                Kind::OnCurve => {
                    let Some(ends) = self.spans_at(vertex) else { continue };
                    let middle = (ends[0].1.arc[1] + ends[1].1.arc[1]) / 2.0;
                    let moved =
                        ends.map(|(other, span)| (other, Span { arc: [middle, span.arc[1]], ..span }));
                    if moved.iter().all(|end| self.follows_curve(vertex, end.1))
                        && self.try_move(vertex, ends[0].1.curve.at(middle), faces)
                    {
                        moved.into_iter().for_each(|(other, span)| self.add_span([vertex, other], span));
                    }
                }
                _ => {}
            }
        }
    }

    fn try_move(&mut self, vertex: u32, to: Point, mut faces: Vec<Face>) -> bool {
        let (from, quality, mut before) =
            (self.vertex(vertex).point, self.worst_quality(&faces), faces.clone());
        self.vertices[vertex as usize].point = to;
        let misfit = if self.worst_quality(&faces) >= quality.min(2.0 * FAIR_QUALITY) * 0.9 {
            self.worst_misfit(&mut faces)
        } else {
            f64::INFINITY
        };
        self.vertices[vertex as usize].point = from;
        let accepted = misfit <= 1.0 || (misfit.is_finite() && misfit <= self.worst_misfit(&mut before));
        if accepted {
            self.vertices[vertex as usize].point = to;
            for (&index, face) in self.vertices[vertex as usize].faces.iter().zip(faces) {
                self.faces[index as usize] = face;
            }
        }
        accepted
    }
}
