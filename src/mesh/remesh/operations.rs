//! The four local operations of isotropic remeshing: edge split, edge collapse, edge flip and vertex relaxation. None
//! may take the mesh farther from the input than is allowed, unless it was farther already.

use super::patchwork::{Patchwork, Span};
use super::seed::Kind;
use crate::mesh::editable::{Edit, Face, edit_each, scattered};
use crate::mesh::geometry::{Point, area, centroid, nearest_on_segment};

/// An edge shorter than this multiple of the wanted length is collapsed.
const SHORT: f64 = 0.75;
/// An edge longer than this multiple of the wanted length is split.
pub const LONG: f64 = 1.38;

/// A collapse may lower a triangle's quality to this, and further only if it was already poor. Relaxation uses twice this.
const FAIR_QUALITY: f64 = 0.3;

/// An edge of a feature curve as seen from one end: the other end, and the piece of the curve that the edge approximates.
type Arm<'a> = (u32, Span<'a>);

/// A collapse of the first vertex into the second. On a feature curve, it includes the edge that replaces the two old ones.
type Collapse<'a> = ([u32; 2], Option<Arm<'a>>);

/// A vertex that moves, with its two curve edges if it is on a feature curve.
type Shift<'a> = (u32, Option<[Arm<'a>; 2]>);

impl<'a> Patchwork<'a> {
    /// The largest `misfit` among an edit's new faces. It also updates the `home` of each.
    fn new_misfit(&self, edit: &mut Edit) -> f64 {
        let mut worst = 0f64;
        for at in 0..edit.new.len() {
            let corners = self.corners_after(edit, &edit.new[at]);
            worst = worst.max(self.misfit(&mut edit.new[at], corners));
        }
        worst
    }

    /// Whether the new faces follow the input well enough, or no worse than the old ones, and touch nothing.
    fn follows_input(&self, edit: &mut Edit) -> bool {
        let misfit = self.new_misfit(edit);
        let was_worse = |&(_, old): &(u32, Face)| misfit <= self.misfit(&mut old.clone(), self.corners(&old));
        (misfit <= 1.0 || (misfit.is_finite() && edit.old.iter().any(was_worse))) && self.is_clear(edit)
    }

    /// Whether a straight edge approximates this piece of the feature curve through `vertex` closely enough.
    fn follows_curve(&self, vertex: u32, Span { curve, arc: [from, to] }: Span<'_>) -> bool {
        let a = curve.at(from);
        let b = curve.at(to);
        let sags = self.faces_at(vertex).map(|(_, face)| self.most_sag(&face, (b - a).norm()));
        let allowed = sags.fold(f64::INFINITY, f64::min);
        let between = [0.25, 0.5, 0.75].map(|share| curve.at(from + share * (to - from)));
        between.iter().all(|&point| (nearest_on_segment(point, a, b) - point).norm() < allowed)
    }

    /// The two edges of the curve through a vertex.
    fn arms(&self, vertex: u32) -> Option<[Arm<'a>; 2]> {
        let arms =
            self.neighbours(vertex).into_iter().filter_map(|other| Some((other, self.span(vertex, other)?)));
        arms.collect::<Vec<_>>().try_into().ok()
    }

    /// Splits each long edge once, the longest first.
    pub fn split_long_edges(&mut self) {
        let mut long = self.edges_by(|a, b| Some(self.stretch(a, b)).filter(|&stretch| stretch > LONG));
        long.reverse();
        let propose = |work: &Self, &[a, b]: &[u32; 2]| {
            let share = work.split_share(a, b);
            Some((work.splitting(a, b, share)?, ([a, b], share)))
        };
        edit_each(self, &long, propose, |work, ([a, b], share)| {
            let middle = work.kinds.len() as u32;
            let span = work.span(a, b);
            work.lengths.push((work.lengths[a as usize] + work.lengths[b as usize]) / 2.0);
            work.sizes.extend(work.sizes.get(a as usize).copied());
            work.kinds.push(span.map_or(Kind::Free, |span| Kind::along(span.curve)));
            if let Some(Span { curve, arc: [from, to] }) = span {
                let halfway = (1.0 - share) * from + share * to;
                work.remove_span(a, b);
                work.add_span([a, middle], Span { curve, arc: [from, halfway] });
                work.add_span([middle, b], Span { curve, arc: [halfway, to] });
            }
        });
    }

    /// The fraction of its length at which to split an edge.
    ///
    /// Halving alone gives lengths that differ by powers of two, so a slightly finer sizing field would often give the
    /// same mesh. With a sizing field, each side of the split therefore gets a whole number of edges of the wanted
    /// length.
    fn split_share(&self, a: u32, b: u32) -> f64 {
        let pieces = self.stretch(a, b).round().max(2.0);
        if self.sizes.is_empty() { 0.5 } else { (pieces / 2.0).floor() / pieces }
    }

    /// Proposes splitting an edge at `share` of its length. The new vertex is projected onto the input, unless another
    /// surface is in the way.
    fn splitting(&self, a: u32, b: u32, share: f64) -> Option<Edit> {
        let middle = self.point(a) * (1.0 - share) + self.point(b) * share;
        let on_input = match self.span(a, b) {
            Some(Span { curve, arc: [from, to] }) => curve.at((1.0 - share) * from + share * to),
            None => self.surface.nearest(middle, self.faces_on(a, b).next()?.1.home).0,
        };
        let mut edit = self.split(a, b, on_input);
        if !self.is_clear(&edit) {
            edit = self.split(a, b, middle);
        }
        self.new_misfit(&mut edit);
        Some(edit)
    }

    /// Collapses short edges, the shortest first, and repeats while a pass removes more than 2% of the faces.
    pub fn collapse_short_edges(&mut self) {
        loop {
            let before = self.face_count();
            let short = self.edges_by(|a, b| {
                let may_go = self.kind(a) != Kind::Corner || self.kind(b) != Kind::Corner;
                Some(self.stretch(a, b)).filter(|&stretch| may_go && stretch < SHORT)
            });
            // Each vertex takes part in at most one collapse in a pass, so that a fine mesh coarsens evenly.
            self.taken = vec![false; self.points.len()];
            let propose = |work: &Self, &[a, b]: &[u32; 2]| {
                let is_free = !work.taken[a as usize] && !work.taken[b as usize];
                is_free.then(|| work.judged_collapse(a, b).or_else(|| work.judged_collapse(b, a))).flatten()
            };
            edit_each(self, &short, propose, |work, ([gone, kept], joined)| {
                work.taken[gone as usize] = true;
                work.taken[kept as usize] = true;
                work.lengths[kept as usize] = work.lengths[kept as usize].min(work.lengths[gone as usize]);
                if let Some((far, span)) = joined {
                    work.remove_span(gone, kept);
                    work.remove_span(gone, far);
                    work.add_span([kept, far], span);
                }
            });
            if 50 * (before - self.face_count()) <= before {
                return;
            }
            self.flip_edges();
        }
    }

    /// Merges `gone` into `kept`, if that keeps the topology, the features and the shape.
    fn judged_collapse(&self, gone: u32, kept: u32) -> Option<(Edit, Collapse<'a>)> {
        let joined = match self.kind(gone) {
            Kind::Corner => return None,
            Kind::Free => None,
            Kind::OnCurve | Kind::OnSeam => {
                self.span(gone, kept)?;
                let [first, second] = self.arms(gone)?;
                let [(_, toward), (far, away)] =
                    if first.0 == kept { [first, second] } else { [second, first] };
                Some((far, Span { arc: [toward.arc[1], away.arc[1]], ..away }))
            }
        };
        let ring = || self.faces_at(gone).flat_map(|(_, face)| face.vertices).filter(|&other| other != gone);
        let longest = ring().map(|other| self.stretch(gone, other)).fold(0.0, f64::max);
        // Edges that are long already may grow a little: that is how slivers merge.
        let limit = if longest > 2.0 { longest + SHORT } else { LONG };
        if ring().any(|other| self.stretch(kept, other) > limit && !self.has_edge(kept, other))
            || joined.is_some_and(|(far, span)| self.has_edge(kept, far) || !self.follows_curve(gone, span))
        {
            return None;
        }
        let mut edit = self.collapse(gone, kept)?;
        let [before, after] = self.qualities(&edit);
        (after >= FAIR_QUALITY.min(0.7 * before) && self.follows_input(&mut edit))
            .then_some((edit, ([gone, kept], joined)))
    }

    /// Flips edges toward the Delaunay triangulation.
    pub fn flip_edges(&mut self) {
        let mut pending = self.non_delaunay_edges();
        // On a curved surface, Delaunay flipping is not certain to terminate.
        let mut budget = 30 * self.face_count();
        while !pending.is_empty() && pending.len() <= budget {
            budget -= pending.len();
            let mut next = Vec::new();
            edit_each(
                self,
                &pending,
                |work, &[a, b]| work.judged_flip(a, b),
                |_, around| next.extend(around),
            );
            next.sort_unstable_by_key(|&[a, b]| (scattered(a ^ b), a.min(b)));
            pending = next;
        }
    }

    /// Proposes a Delaunay flip, if it is allowed, and returns the four edges around it, which must be checked again.
    fn judged_flip(&self, a: u32, b: u32) -> Option<(Edit, [[u32; 2]; 4])> {
        if !self.is_not_delaunay(a, b) || self.span(a, b).is_some() {
            return None;
        }
        let mut edit = self.flip(a, b)?;
        let [c, d] = [0, 1].map(|i| edit.old[i].1.opposite(a, b));
        let [before, after] = self.qualities(&edit);
        (after >= 0.5 * before && self.follows_input(&mut edit))
            .then_some((edit, [[a, c], [c, b], [b, d], [d, a]]))
    }

    /// Moves each vertex to the weighted centroid of its triangles, or on a feature curve to between its two neighbours. A vertex
    /// stays if it would move by less than `least_move` of its shortest edge.
    pub fn relax(&mut self, least_move: f64) {
        let may_move =
            |&vertex: &u32| self.kind(vertex) != Kind::Corner && self.faces_at(vertex).next().is_some();
        let mut vertices: Vec<u32> = (0..self.points.len() as u32).filter(may_move).collect();
        vertices.sort_unstable_by_key(|&vertex| scattered(vertex));
        edit_each(
            self,
            &vertices,
            |work, &vertex| work.relaxation(vertex, least_move),
            |work, (vertex, arms)| {
                arms.into_iter().flatten().for_each(|(other, span)| work.add_span([vertex, other], span));
            },
        );
    }

    /// The target length divided by the length that the sizing field asks for, averaged over these vertices.
    fn density(&self, vertices: &[u32]) -> f64 {
        vertices.iter().map(|&vertex| self.target / self.sized(vertex)).sum::<f64>() / vertices.len() as f64
    }

    fn relaxation(&self, vertex: u32, least_move: f64) -> Option<(Edit, Shift<'a>)> {
        let from = self.point(vertex);
        let is_negligible = |to: Point| {
            let ring = self.faces_at(vertex).flat_map(|(_, face)| face.vertices);
            let distance = (to - from).norm();
            ring.filter(|&other| other != vertex)
                .all(|other| distance < least_move * self.length(vertex, other))
        };
        let (to, arms) = if self.kind(vertex) == Kind::Free {
            let mut moment = Point::zeros();
            let mut total = 0.0;
            for (_, face) in self.faces_at(vertex) {
                let corners = self.corners(&face);
                let weight = area(&corners) * self.density(&face.vertices).powi(3);
                moment += (centroid(&corners) - from) * weight;
                total += weight;
            }
            let middle = from + moment / total;
            (self.surface.nearest(middle, self.faces_at(vertex).next()?.1.home).0, None)
        } else {
            let arms = self.arms(vertex)?;
            let [p, q] = arms.map(|(other, _)| self.density(&[vertex, other]));
            let middle = (p * arms[0].1.arc[1] + q * arms[1].1.arc[1]) / (p + q);
            let moved = arms.map(|(other, span)| (other, Span { arc: [middle, span.arc[1]], ..span }));
            if !moved.iter().all(|arm| self.follows_curve(vertex, arm.1)) {
                return None;
            }
            (arms[0].1.curve.at(middle), Some(moved))
        };
        if is_negligible(to) {
            return None;
        }
        let mut edit = self.shift(vertex, to);
        let [before, after] = self.qualities(&edit);
        (after >= 0.9 * before.min(2.0 * FAIR_QUALITY) && self.follows_input(&mut edit))
            .then_some((edit, (vertex, arms)))
    }
}
