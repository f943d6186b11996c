//! Cuts graded strips out of the triangles beside singular edges and tips.
//!
//! Each spoke (a non-singular edge that leaves a singular vertex) is split near that vertex, which is valid
//! on any mesh. Neighbouring cuts are then merged where the shape allows, so that a strip usually costs one
//! new vertex for each vertex on the singular edge.

use std::ops::{Deref, DerefMut};

use super::mirrored::mirrored;
use super::sharpness::Sharpness;
use crate::mesh::Mesh;
use crate::mesh::editable::{Editable, Face};
use crate::mesh::geometry::{Point, angle_between, area_normal, nearest_on_segment, width};
use crate::mesh::remesh::SHARP;
use crate::mesh::symmetry::cut::zones;
use crate::mesh::symmetry::mirror::Mirror;

pub const MOST_STRIPS: u8 = 4;

/// The grading exponent p. With m − 1 strips, cut j is at (j/m)^p of the width of the first row of triangles. At an open
/// edge, this gives the error about the order of convergence that it has on a smooth surface.
const GRADING: f64 = 2.5;
/// The largest fraction of a spoke's length at which it is cut. Beyond it, the remainder would be the thinner part.
const FARTHEST: f64 = 0.62;
/// The largest fraction of a spoke's length at which it is cut if its other end is singular too.
const FARTHEST_OF_TWO: f64 = 0.36;
/// The bend, in radians, above which an edge between two feature vertices is taken to be a crease of the input.
const SLIGHT: f64 = 0.02;
/// The rotation of a face, in radians, below which it counts as staying in its plane, to within rounding.
const FLAT: f64 = 1e-5;

struct Cutter<'a> {
    mesh: Editable,
    sharpness: &'a Sharpness,
    /// The [zone](zones) of each triangle of the even mesh.
    zone_of: Vec<u32>,
    /// Whether each vertex is on a feature. A cut on a feature must not move off it.
    on_feature: Vec<bool>,
    site_of: Vec<u32>,
    /// The largest angle, in radians, by which merging two cuts may rotate a face.
    widest_turn: f64,
}

impl Deref for Cutter<'_> {
    type Target = Editable;

    fn deref(&self) -> &Editable {
        &self.mesh
    }
}

impl DerefMut for Cutter<'_> {
    fn deref_mut(&mut self) -> &mut Editable {
        &mut self.mesh
    }
}

/// Cuts `counts[v]` strips at each vertex v of `even`. Returns the graded mesh, which has the same `mirrors`, and the site that each of its
/// vertices was added for.
///
/// Merging cuts moves a curved surface slightly, so cuts merge only within a plane unless `may_bend` is set.
pub fn cut(
    even: &Mesh,
    mirrors: &[Mirror],
    sharpness: &Sharpness,
    on_feature: Vec<bool>,
    counts: &[u8],
    may_bend: bool,
) -> (Mesh, Vec<u32>) {
    let sites = counts.len() as u32;
    let mut work = Cutter {
        mesh: Editable::new(even.points().collect(), Face::all(even)),
        sharpness,
        zone_of: zones(even, &Vec::from_iter(mirrors.iter().map(|mirror| mirror.plane))),
        on_feature,
        site_of: (0..sites).collect(),
        widest_turn: if may_bend { SHARP } else { FLAT },
    };
    (0..sites).filter(|&site| counts[site as usize] > 0).for_each(|site| work.mitre(site));
    let row_width = |site: u32| work.spokes(site).into_iter().map(|spoke| spoke.1).fold(0.0, f64::max);
    let graded: Vec<(u32, f64)> =
        (0..sites).filter(|&site| counts[site as usize] > 0).map(|site| (site, row_width(site))).collect();
    for strip in (1..=MOST_STRIPS).rev() {
        let mut cuts = Vec::new();
        for &(site, row) in graded.iter().filter(|(site, _)| counts[*site as usize] >= strip) {
            let share = (f64::from(strip) / f64::from(counts[site as usize] + 1)).powf(GRADING);
            cuts.push((site, work.cut_round(site, share * row)));
        }
        cuts.into_iter().for_each(|(site, cuts)| work.merge_cuts(site, cuts));
    }
    work.into_mesh(even, mirrors)
}

impl Cutter<'_> {
    /// The far end of each of a site's spokes, with its distance from the site's singular edges, or from the
    /// site itself at a tip.
    fn spokes(&self, site: u32) -> Vec<(u32, f64)> {
        let (rails, spokes): (Vec<u32>, Vec<u32>) = self
            .neighbours(site)
            .into_iter()
            .partition(|&other| self.sharpness.of_edge(site, other).is_some());
        let from = self.point(site);
        let height = |end: u32| {
            let spoke = self.point(end) - from;
            let above = |&rail: &u32| {
                let along = (self.point(rail) - from).normalize();
                (spoke - along * along.dot(&spoke).max(0.0)).norm()
            };
            rails.iter().map(above).fold(spoke.norm(), f64::min)
        };
        spokes.into_iter().map(|end| (end, height(end))).collect()
    }

    /// Whether an edge must stay where it is: a junction, the border of a part, a seam, or a crease that is not singular.
    fn is_feature(&self, a: u32, b: u32) -> bool {
        self.pair_on(a, b).is_none_or(|[(_, one), (_, other)]| {
            let [p, q] = [one, other]
                .map(|face| area_normal(&[a, b, face.opposite(a, b)].map(|vertex| self.point(vertex))));
            let least = if self.on_feature[b as usize] { SLIGHT } else { SHARP };
            angle_between(p, -q) > least
                || self.zone_of[one.home as usize] != self.zone_of[other.home as usize]
        })
    }

    /// Splits the edge from `site` to `end` at the fraction `share` of its length, and returns the new vertex.
    fn cut_edge(&mut self, site: u32, end: u32, share: f64) -> u32 {
        self.on_feature.push(self.is_feature(site, end));
        self.site_of.push(self.site_of[site as usize]);
        let edit = self.split(site, end, self.point(site).lerp(&self.point(end), share));
        self.apply(&edit);
        self.points.len() as u32 - 1
    }

    /// Adds a spoke where a single triangle fills the corner between two singular edges, so that their strips meet in a
    /// mitre at their full width.
    fn mitre(&mut self, site: u32) {
        let is_singular = |a: u32, b: u32| self.sharpness.of_edge(a, b).is_some();
        let far_side = |(_, face): (u32, Face)| {
            let mut others = face.vertices.into_iter().filter(|&vertex| vertex != site);
            Some([others.next()?, others.next()?])
        };
        let fills_corner =
            |&[a, b]: &[u32; 2]| is_singular(site, a) && is_singular(site, b) && !is_singular(a, b);
        let sides: Vec<[u32; 2]> = self.faces_at(site).filter_map(far_side).filter(fills_corner).collect();
        for [a, b] in sides {
            if self.has_edge(a, b) {
                // The opposite side is split where the corner's bisector meets it.
                self.cut_edge(a, b, self.length(site, a) / (self.length(site, a) + self.length(site, b)));
            }
        }
    }

    /// Cuts a site's spokes at `distance` from the singularity, and returns the new vertices.
    fn cut_round(&mut self, site: u32, distance: f64) -> Vec<u32> {
        let mut cuts = Vec::new();
        for (end, height) in self.spokes(site) {
            let is_singular =
                self.sharpness.of_vertex.get(end as usize).is_some_and(|&exponent| exponent > 0.0);
            let share = distance / height;
            let farthest = if is_singular { FARTHEST_OF_TWO } else { FARTHEST };
            if !(share > 0.0 && share <= farthest) {
                continue;
            }
            cuts.push(self.cut_edge(site, end, share));
        }
        cuts
    }

    fn merge_cuts(&mut self, site: u32, mut cuts: Vec<u32>) {
        // The ring of cuts round a tip is never merged.
        if self.sharpness.of_tip(site).is_some() {
            return;
        }
        loop {
            let pairs = cuts.iter().flat_map(|&gone| cuts.iter().map(move |&kept| [gone, kept]));
            let Some([gone, _]) =
                pairs.filter(|[gone, kept]| gone != kept).find(|&[gone, kept]| self.merge(site, gone, kept))
            else {
                return;
            };
            cuts.retain(|&cut| cut != gone);
        }
    }

    /// Merges two cuts at the point between them that is nearest to their site, unless that would rotate or narrow a face
    /// too much. Returns whether they were merged.
    fn merge(&mut self, site: u32, gone: u32, kept: u32) -> bool {
        let Some(mut edit) = self.collapse(gone, kept).filter(|_| !self.on_feature[gone as usize]) else {
            return false;
        };
        if !self.on_feature[kept as usize] {
            let beside = || self.faces_at(kept).filter(|(_, face)| !face.vertices.contains(&gone));
            edit.old.extend(beside());
            edit.new.extend(beside().map(|(_, face)| face));
            edit.placed =
                Some((kept, nearest_on_segment(self.point(site), self.point(gone), self.point(kept))));
        }
        let is_sound = |face: &Face| {
            let was_at_kept = edit.old.iter().any(|old| old.1.vertices == face.vertices);
            let old = self.corners(&if was_at_kept { *face } else { face.replaced(kept, gone) });
            let new = self.corners_after(&edit, face);
            angle_between(area_normal(&old), area_normal(&new)) < self.widest_turn
                && width(&new) > 0.4 * width(&old)
        };
        let is_sound = edit.new.iter().all(is_sound);
        if is_sound {
            self.apply(&edit);
        }
        is_sound
    }

    /// Builds the graded mesh and the site of each vertex. The sites keep their indices, and the strips' triangles come last.
    fn into_mesh(self, even: &Mesh, mirrors: &[Mirror]) -> (Mesh, Vec<u32>) {
        let sites = even.vertices().len() as u32;
        let faces: Vec<Face> = self.faces().collect();
        let (mut all_points, mut all_sites) = (self.mesh.points, self.site_of);
        let faces = mirrors
            .iter()
            .fold(faces, |faces, mirror| mirrored(even, mirror, faces, &mut all_points, &mut all_sites));

        let mut is_used = vec![false; all_points.len()];
        faces
            .iter()
            .flat_map(|face| face.vertices)
            .chain(0..sites)
            .for_each(|vertex| is_used[vertex as usize] = true);
        let mut points: Vec<Point> = Vec::new();
        let mut site_of = Vec::new();
        let mut new_index = Vec::new();
        for (vertex, is_used) in is_used.into_iter().enumerate() {
            new_index.push(points.len() as u32);
            if is_used {
                points.push(all_points[vertex]);
                site_of.push(all_sites[vertex]);
            }
        }
        let renumbered =
            |face: Face| Face { vertices: face.vertices.map(|vertex| new_index[vertex as usize]), ..face };
        let (mut faces, strips): (Vec<Face>, Vec<Face>) = faces
            .into_iter()
            .map(renumbered)
            .partition(|face| face.vertices.iter().all(|&vertex| vertex < sites));
        faces.extend(&strips);

        let mut mesh = even.clone();
        mesh.replace_faces(points, &faces);
        mesh.note_step("grade", faces.len() as f64);
        mesh.remeshing.iter_mut().for_each(|remeshing| remeshing.graded_triangles = Some(strips.len()));
        let repairs = &mut mesh.repairs;
        for marked in [&mut repairs.overlapping, &mut repairs.isolated, &mut repairs.pinched] {
            marked.sort_unstable();
            let is_marked = |(_, face): &(u32, &Face)| marked.binary_search(&face.home).is_ok();
            *marked = (0..).zip(&faces).filter(is_marked).map(|item| item.0).collect();
        }
        (mesh, site_of)
    }
}
