//! Simplifies the mesh where features are too close together for the edge length, by collapses and flips of bounded error.
//!
//! Isotropic remeshing keeps every corner and crease. Here they may merge, as long as the surface moves little, current
//! can still flow wherever it could, no surfaces come into contact, and thin parts keep their cross-section.

use std::ops::{Deref, DerefMut};

use super::operations::LONG;
use super::sizing::Sizing;
use super::surface::Surface;
use crate::mesh::editable::{Edit, Editable, Face, edit_each};
use crate::mesh::geometry::{Point, area, area_normal, longest_side, nearest_on_triangle};

/// Faces are small if their sides are under this many times the distance that they may move.
const SMALL: f64 = 6.0;

/// Limits on how much one edit may change the surface.
#[derive(Clone, Copy)]
pub struct ChangeLimits {
    /// How far the surface may move, in edge lengths. Small faces may also lose or gain the square of that distance in area.
    pub distance: f64,
    /// The fraction of the surrounding area that an edit may lose or gain. Only a thin part would lose a large fraction.
    pub share_of_area: f64,
    /// Whether a narrow tunnel in a sound closed surface may be pinched flat.
    pub may_pinch: bool,
    /// Whether a merged vertex is placed so as to preserve the volume, which takes it off the input.
    pub keeps_volume: bool,
}

impl ChangeLimits {
    pub fn scaled(self, factor: f64) -> Self {
        Self { distance: self.distance * factor, share_of_area: self.share_of_area * factor, ..self }
    }
}

/// The working mesh after isotropic remeshing, which is now edited within `ChangeLimits` and no longer tied to the features.
pub struct Polisher<'a> {
    pub mesh: Editable,
    pub target: f64,
    pub surface: &'a Surface,
    sizing: Option<&'a Sizing>,
    /// The part of each input triangle, indexed by a face's `home`.
    part_of: &'a [u32],
    /// The former positions of the vertices that have merged into each vertex. The surface must still pass near them.
    merged: Vec<Vec<Point>>,
}

impl Deref for Polisher<'_> {
    type Target = Editable;

    fn deref(&self) -> &Editable {
        &self.mesh
    }
}

impl DerefMut for Polisher<'_> {
    fn deref_mut(&mut self) -> &mut Editable {
        &mut self.mesh
    }
}

impl<'a> Polisher<'a> {
    pub fn new(mesh: Editable, target: f64, surface: &'a Surface, sizing: Option<&'a Sizing>) -> Self {
        Self { merged: Vec::new(), mesh, target, surface, sizing, part_of: &surface.mesh.part_of }
    }

    /// The edge length that is wanted at a vertex.
    pub fn target_at(&self, vertex: u32) -> f64 {
        let parts = self.faces_at(vertex).map(|(_, face)| self.part_of[face.home as usize]);
        self.sizing.map_or(self.target, |sizing| sizing.in_parts(self.point(vertex), parts).length)
    }

    /// Collapses each of the `edges` that the `limits` and `is_good` allow, in the direction that changes the surface
    /// less. Returns the number of collapses.
    pub fn collapse_edges(
        &mut self,
        edges: &[[u32; 2]],
        limits: ChangeLimits,
        is_good: impl Fn(&Self, &Edit) -> bool + Sync,
    ) -> usize {
        self.merged.resize(self.mesh.points.len(), Vec::new());
        let propose = |work: &Self, &[a, b]: &[u32; 2]| {
            if limits.keeps_volume && work.narrows_to_three(a, b) {
                return None;
            }
            let even = limits.keeps_volume.then(|| work.even_merger(a, b)).flatten();
            let to_an_end =
                |[gone, kept]: [u32; 2]| Some((work.merger(gone, kept, limits.may_pinch)?, [gone, kept]));
            let edits = match even {
                Some(edit) => vec![(edit, [a, b])],
                None => [[a, b], [b, a]].into_iter().filter_map(to_an_end).collect(),
            };
            let ways = edits.into_iter().filter(|(edit, _)| is_good(work, edit)).filter_map(
                |(edit, [gone, kept])| {
                    Some((work.cost_of_collapse(&edit, gone, kept, limits)?, edit, [gone, kept]))
                },
            );
            let mut ways: Vec<_> = ways.collect();
            ways.sort_by(|p, q| p.0.total_cmp(&q.0));
            ways.into_iter()
                .map(|(_, edit, ends)| {
                    let lost = work.lost_tips(&edit, ends[0], ends[1]);
                    (edit, (ends, lost, work.point(ends[1])))
                })
                .find(|way| work.is_clear(&way.0))
        };
        edit_each(self, edges, propose, |work, ([gone, kept], tips, kept_before)| {
            let mut points: Vec<Point> =
                Some(kept_before).filter(|&before| before != work.point(kept)).into_iter().collect();
            for vertex in tips.into_iter().chain([gone]) {
                points.push(work.point(vertex));
                points.append(&mut work.merged[vertex as usize]);
            }
            work.merged[kept as usize].extend(points);
        })
    }

    /// The fraction of the `limits` that a collapse uses, or `None` if it exceeds them.
    fn cost_of_collapse(&self, edit: &Edit, gone: u32, kept: u32, limits: ChangeLimits) -> Option<f64> {
        let longest =
            self.old_corners(edit).map(|corners| longest_side(&corners)).fold(LONG * self.target, f64::max);
        if self.new_corners(edit).any(|corners| longest_side(&corners) > longest)
            || self.turns_a_face(edit, gone, kept, limits)
        {
            return None;
        }
        let moves_kept = edit.placed.is_some();
        let beside = self.faces_at(kept).filter(|(_, face)| !moves_kept && !face.vertices.contains(&gone));
        let surface: Vec<[Point; 3]> =
            self.new_corners(edit).chain(beside.map(|(_, face)| self.corners(&face))).collect();
        let distance = |point: Point| {
            surface
                .iter()
                .map(|corners| (nearest_on_triangle(point, corners) - point).norm())
                .fold(f64::INFINITY, f64::min)
        };
        let left = |vertex: u32| self.merged[vertex as usize].iter().copied().chain([self.point(vertex)]);
        let lost =
            self.lost_tips(edit, gone, kept).into_iter().chain([gone]).chain(moves_kept.then_some(kept));
        let moved = lost.flat_map(left).map(distance).fold(0.0, f64::max);
        let moved = edit.placed.map_or(moved, |(_, point)| {
            let to_old =
                self.old_corners(edit).map(|corners| (nearest_on_triangle(point, &corners) - point).norm());
            moved.max(to_old.fold(f64::INFINITY, f64::min))
        });
        // A part's border or a seam may move no farther than the surface.
        let zone = |(_, face): (u32, Face)| self.surface.zone_of[face.home as usize];
        let border_moves =
            self.faces_at(gone).any(|face| self.faces_on(gone, kept).all(|own| zone(own) != zone(face)));
        let moved = if border_moves { moved.max(self.length(gone, kept)) } else { moved };
        self.cost(edit, moved, limits)
    }

    /// Whether a collapse folds a face over. Faces that are narrow compared with the allowed distance are ignored,
    /// since their normals mean little.
    fn turns_a_face(&self, edit: &Edit, gone: u32, kept: u32, limits: ChangeLimits) -> bool {
        edit.new.iter().any(|face| {
            let was_at_kept = edit.old.iter().any(|old| old.1.vertices == face.vertices);
            let before = self.corners(&if was_at_kept { *face } else { face.replaced(kept, gone) });
            let [old, new] = [before, self.corners_after(edit, face)].map(|corners| area_normal(&corners));
            let is_wide = old.norm() > 0.1 * limits.distance * self.target * longest_side(&before);
            is_wide && old.dot(&new) < 0.2 * old.norm() * new.norm()
        })
    }

    /// The fraction of the `limits` that an edit uses if it moves the surface by `moved`, or `None` if it exceeds them.
    pub fn cost(&self, edit: &Edit, moved: f64, limits: ChangeLimits) -> Option<f64> {
        let before: f64 = self.old_corners(edit).map(|corners| area(&corners)).sum();
        let after: f64 = self.new_corners(edit).map(|corners| area(&corners)).sum();
        let distance = limits.distance * self.target_at(edit.old[0].1.vertices[0]);
        if moved > distance {
            return None;
        }
        let change = (after - before).abs();
        // The faces of a wire are narrow but long, so what they lose counts however little it is.
        let is_small = self.old_corners(edit).all(|corners| longest_side(&corners) < SMALL * distance);
        let outright = if is_small { distance * distance } else { 0.0 };
        let is_slight = change < 0.1 * (limits.share_of_area * before).max(outright);
        let around = if is_slight { before } else { self.area_around(edit) };
        let allowed = (limits.share_of_area * around).max(outright);
        Some((moved / distance).max(change / allowed)).filter(|&cost| cost <= 1.0)
    }

    /// The total area of the faces that share a vertex with the edit's old faces.
    fn area_around(&self, edit: &Edit) -> f64 {
        let vertices = edit.old.iter().flat_map(|old| old.1.vertices);
        let mut faces: Vec<(u32, Face)> = vertices.flat_map(|vertex| self.faces_at(vertex)).collect();
        faces.sort_unstable_by_key(|face| face.0);
        faces.dedup_by_key(|face| face.0);
        faces.iter().map(|(_, face)| area(&self.corners(face))).sum()
    }

    /// Flips each of the `edges` whose flip is within the `limits` and improves the worse triangle. Returns the number
    /// of flips.
    pub fn flip_edges(&mut self, edges: &[[u32; 2]], limits: ChangeLimits) -> usize {
        let propose = |work: &Self, &[a, b]: &[u32; 2]| {
            let edit = work.flip(a, b)?;
            let [before, after] = work.qualities(&edit);
            let [first, second] = [edit.old[0].1, edit.old[1].1];
            let [c, d] = [first, second].map(|face| face.opposite(a, b));
            let [p, q, r, s] = [a, b, c, d].map(|vertex| work.point(vertex));
            let between_diagonals = (q - p).cross(&(s - r)).try_normalize(0.0)?.dot(&(r - p)).abs();
            let is_one_zone =
                work.surface.zone_of[first.home as usize] == work.surface.zone_of[second.home as usize];
            let is_fine = work.length(c, d) <= work.length(a, b).max(LONG * work.target);
            let [one, other] =
                [&edit.new[0], &edit.new[1]].map(|face| area_normal(&work.corners(face)).normalize());
            work.cost(&edit, between_diagonals, limits)?;
            (after > 1.05 * before
                && is_one_zone
                && is_fine
                && one.dot(&other) > -0.9
                && work.is_clear(&edit))
            .then_some((edit, ()))
        };
        edit_each(self, edges, propose, |_, ()| ())
    }
}
