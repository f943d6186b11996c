//! Unites parts that cross or touch into one surface that current can flow over.
//!
//! Solids, shells and sheets are all just triangles here. They are cut along each other, faces that the
//! outside cannot see are dropped, and the seams are tidied.

mod approach;
mod arrangement;
pub mod cells;
mod cutting;
mod gaps;
mod imprint;
mod nodes;
mod outside;
mod overlay;
mod owners;
mod pieces;
mod tabs;
#[cfg(test)]
mod tests;
mod tidy;

use arrangement::Arrangement;

use super::Mesh;
use super::editable::Face;
use super::geometry::area;
use super::history::Gap;
use super::repair::{finish, overlapping_triangles};
use super::topology::sorted;
use crate::diagnostic::{Result, require};
use crate::error::Error;
use crate::format::significant;

/// The most passes of cutting, trimming and tidying.
const UNITING_PASSES: usize = 3;
/// The most passes of closing gaps, not counting those that leave fewer bodies.
const CLOSING_PASSES: usize = 2;
/// The widest gap that may be closed, as a fraction of the diagonal of the mesh's bounding box.
const WIDEST_GAP: f64 = 0.1;

impl Mesh {
    /// The union of the mesh's parts: those that cross or touch are joined, and faces that the outside
    /// cannot see are dropped. Gaps up to `gap` metres wide are closed too; give 0 to leave them all. The two
    /// faces of a thin closed plate never merge.
    ///
    /// [`warnings`](Self::warnings) says what was done, and names any place that could not be joined.
    ///
    /// # Errors
    /// If `gap` is negative or over a tenth of the model, the triangles cross in over a million places, or
    /// nothing is left that carries current.
    pub fn joined(self, gap: f64) -> Result<Self, Error> {
        Ok(self.join(gap)?)
    }

    pub(super) fn join(mut self, gap: f64) -> Result<Self> {
        self.require_still("join")?;
        let size = self.bounds().size().norm();
        require!(
            (0.0..=WIDEST_GAP * size).contains(&gap),
            "gaps of up to {gap} m cannot be closed in a model {} m across; check the length and the model's unit",
            significant(size, 3)
        );
        if self.model.is_some() {
            require!(
                gap == 0.0,
                "a mesh with materials or a ground is joined already; close its gaps as it is prepared"
            );
            return Ok(self);
        }
        self.note_step("join", gap);
        if !self.joins.is_joined {
            self.joins.triangles_before = self.triangles.len();
            self.joins.bodies_before = self.repairs.bodies;
        }
        self.joins.is_joined = true;
        self.joins.widest_gap = self.joins.widest_gap.max(gap);
        if !self.repairs.overlapping.is_empty() || self.repairs.may_hide_faces {
            let mut surface = Arrangement::new(&self);
            drop_second_diagonals(&mut surface);
            let overlapping = &self.repairs.overlapping;
            let overlaps =
                |&face: &u32| overlapping.binary_search(&surface.faces[face as usize].home).is_ok();
            let suspects = (0..surface.faces.len() as u32).filter(overlaps).collect();
            self.unite(surface, suspects)?;
        }
        if gap > self.tolerance.contact {
            self.close_gaps(gap)?;
        }
        if !self.repairs.pinched.is_empty() {
            let places = tabs::add_tabs(&mut self);
            self.joins.tabs.extend(places);
            finish(&mut self);
        }
        // Triangles that are still within the contact tolerance are not reported, as long as they do not cross.
        if !self.repairs.overlapping.is_empty() {
            self.repairs.overlapping = overlapping_triangles(&self, self.tolerance.crossing);
        }
        self.joins.bodies_after = self.repairs.bodies;
        self.input_gaps = None;
        self.require_unknowns()?;
        Ok(self)
    }

    /// The gaps that are narrow compared with edges of this length, the longest first. For a remeshed mesh, they are
    /// the gaps of its input.
    pub(crate) fn narrow_gaps(&self, edge: f64) -> Vec<Gap> {
        match &self.input_gaps {
            Some(gaps) => gaps.clone(),
            // Where faces cross, the outside cannot be told from the inside.
            None if !self.joins.is_joined && !self.repairs.overlapping.is_empty() => Vec::new(),
            None => gaps::narrow_gaps(self, edge.min(self.bounds().size().norm() / 2.0)),
        }
    }

    /// Drops the faces that cannot be seen from outside, unless they make up more than the fraction `most` of the area.
    /// It does nothing if any faces cross.
    pub(super) fn drop_sealed_faces(&mut self, most: f64) {
        if !self.repairs.may_hide_faces || !self.repairs.overlapping.is_empty() || self.model.is_some() {
            return;
        }
        let exposed = outside::exposed_sides(&Arrangement::new(self));
        let keep: Vec<bool> = exposed.into_iter().map(|[front, back]| front || back).collect();
        let sealed: f64 = (0..keep.len())
            .filter(|&triangle| !keep[triangle])
            .map(|triangle| area(&self.corners(triangle)))
            .sum();
        if sealed > 0.0 && sealed <= most * self.area() {
            self.retain_triangles(&keep);
            finish(self);
            self.repairs.overlapping.clear();
        }
    }

    fn close_gaps(&mut self, widest: f64) -> Result<()> {
        let mut passes_within = 0;
        while passes_within < CLOSING_PASSES {
            let mut surface = Arrangement::new(self);
            let moved = gaps::close_gaps(&mut surface, widest, self.tolerance.contact);
            if moved.is_empty() {
                break;
            }
            self.joins.closed_gaps = true;
            let bodies = self.repairs.bodies;
            // Tidying measures against the mesh, which must then have the moved faces.
            self.replace_faces(surface.points, &surface.faces);
            finish(self);
            self.unite(Arrangement::new(self), moved)?;
            passes_within += usize::from(self.repairs.bodies >= bodies);
        }
        Ok(())
    }

    /// Joins the `suspects`, the faces that may cross or touch others, with whatever they touch. It repeats while any
    /// faces still overlap once the seams are tidied.
    fn unite(&mut self, surface: Arrangement, suspects: Vec<u32>) -> Result<()> {
        let mut changed = self.cut_and_trim(surface, suspects)?;
        for _ in 1..UNITING_PASSES {
            if !changed || self.repairs.overlapping.is_empty() {
                break;
            }
            changed = self.cut_and_trim(Arrangement::new(self), self.repairs.overlapping.clone())?;
        }
        Ok(())
    }

    /// Cuts the `suspects` along the faces that they touch, and keeps the faces that can be seen from outside. Returns
    /// whether anything changed.
    fn cut_and_trim(&mut self, mut surface: Arrangement, suspects: Vec<u32>) -> Result<bool> {
        surface.resolve(suspects, self.tolerance)?;
        // With materials, fields may reach inner faces, so the model decides later which faces are hidden.
        let exposed = if self.owners.is_some() {
            vec![[true; 2]; surface.faces.len()]
        } else {
            outside::exposed_sides(&surface)
        };
        for (mut face, [front, back]) in std::mem::take(&mut surface.faces).into_iter().zip(exposed) {
            if !front && !back {
                self.joins.hidden_area += area(&face.vertices.map(|vertex| surface.points[vertex as usize]));
                continue;
            }
            if !front {
                face.vertices.swap(1, 2);
            }
            surface.faces.push(face);
        }
        let is_whole = |face: &Face| sorted(face.vertices) == sorted(self.triangles[face.home as usize]);
        if surface.faces.len() == self.triangles.len() && surface.faces.iter().all(is_whole) {
            return Ok(false);
        }

        self.joins.merged_area += surface.merged_area;
        for sides in surface.edges().iter().filter(|sides| surface.seams.contains(&sides[0].ends)) {
            let [a, b] = sides[0].ends.map(|vertex| surface.points[vertex as usize]);
            self.joins.seam_length += (b - a).norm();
            self.joins.seams.push([a, b]);
        }
        if self.owners.is_some() {
            self.rehome_shared(&mut surface);
        }
        tidy::tidy(&mut surface, self);
        self.replace_faces(surface.points, &surface.faces);
        finish(self);
        Ok(true)
    }

    /// Moves each face that several of the file's parts share into a part that stands for all of them. A face takes its
    /// part from its `home` triangle, so it is given a copy of that triangle in the new part.
    fn rehome_shared(&mut self, surface: &mut Arrangement) {
        let piece =
            |(index, face): (u32, &Face)| (surface.facet(index).corners, self.part_of[face.home as usize]);
        let pieces: Vec<_> = (0..).zip(&surface.faces).map(piece).collect();
        let parts = self.shared_parts(&pieces, &self.owned_triangles());
        for (face, part) in surface.faces.iter_mut().zip(parts) {
            if part != self.part_of[face.home as usize] {
                self.triangles.push(self.triangles[face.home as usize]);
                self.part_of.push(part);
                face.home = self.triangles.len() as u32 - 1;
            }
        }
    }
}

/// A bent quadrilateral that was saved once for each side, and split along a different diagonal each time,
/// is a flat tetrahedron. This drops one pair of its faces.
fn drop_second_diagonals(surface: &mut Arrangement) {
    /// The cosine of the most that the quadrilateral may fold, about 25°.
    const FLAT: f64 = 0.9;
    let edges = surface.edges();
    // For an edge between two nearly coplanar faces, this gives the other diagonal of their quadrilateral.
    let other_diagonal = |ends: [u32; 2]| {
        let [first, second] = edges.on(ends) else { return None };
        let apexes = [first, second]
            .map(|side| surface.faces[side.triangle as usize].vertices[usize::from(side.corner)]);
        let [a, b] = ends.map(|vertex| surface.points[vertex as usize]);
        let [p, q] = apexes.map(|apex| (b - a).cross(&(surface.points[apex as usize] - a)).normalize());
        (-p.dot(&q) > FLAT).then(|| sorted(apexes))
    };
    let mut keep = vec![true; surface.faces.len()];
    for sides in edges.iter() {
        let ends = sides[0].ends;
        let is_second =
            other_diagonal(ends).is_some_and(|other| other < ends && other_diagonal(other) == Some(ends));
        sides.iter().filter(|_| is_second).for_each(|side| keep[side.triangle as usize] = false);
    }
    let dropped = (0..).zip(&keep).filter(|item| !item.1).map(|(face, _)| area(&surface.facet(face).corners));
    surface.merged_area += dropped.sum::<f64>();
    let mut keep = keep.into_iter();
    surface.faces.retain(|_| keep.next() == Some(true));
}

/// For each triangle, 1 if only its front is exposed to the exterior and −1 if only its back is. A sheet, which is exposed on both
/// sides, and an inner wall, which is exposed on neither, have 0.
pub fn outer_sides(mesh: &Mesh) -> Vec<i8> {
    let exposed = outside::exposed_sides(&Arrangement::new(mesh));
    exposed.into_iter().map(|[front, back]| i8::from(front) - i8::from(back)).collect()
}
