//! The records that a mesh keeps of its repair, joining and remeshing.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::geometry::Point;
use crate::format::{format_length, format_place, significant};

/// How near two surfaces must come to count as meeting. Its lengths are scaled with the mesh's coordinates.
#[derive(Debug, Clone, Copy, Default)]
pub struct Tolerance {
    /// Surfaces that are nearer than this distance touch, and are joined.
    pub contact: f64,
    /// Surfaces that are nearer than this distance cannot be told from crossing ones in floating point. Joining leaves
    /// none so near.
    pub crossing: f64,
}

impl Tolerance {
    pub fn scaled(self, factor: f64) -> Self {
        Self { contact: self.contact * factor, crossing: self.crossing * factor }
    }
}

/// What repair changed in a mesh, and the faults that remain.
#[derive(Debug, Clone, Default, Serialize)]
pub struct Repairs {
    pub welded_vertices: usize,
    pub t_vertices: usize,
    pub duplicate_triangles: usize,
    pub zero_area_triangles: usize,
    pub flipped_triangles: usize,
    /// Where vertices were welded or stitched and triangles dropped.
    #[serde(skip)]
    pub sites: Vec<Point>,
    /// The corners and the part of each duplicate triangle that was dropped from a different part than its original's.
    #[serde(skip)]
    pub twins: Vec<([Point; 3], u32)>,
    /// Triangles that cross or lie on one with which they share no edge.
    #[serde(skip)]
    pub overlapping: Vec<u32>,
    /// Triangles that share no edge.
    #[serde(skip)]
    pub isolated: Vec<u32>,
    /// Triangles at a vertex that is the only contact between their body and another.
    #[serde(skip)]
    pub pinched: Vec<u32>,
    /// Whether any overlapping triangles come from remeshing, and not from the input.
    #[serde(skip)]
    pub overlap_is_new: bool,
    /// The number of bodies, which are sets of triangles connected by edges.
    #[serde(skip)]
    pub bodies: usize,
    /// Whether a face may be hidden inside: there are junctions, several bodies, or just four triangles, which may be one
    /// quadrilateral saved twice.
    #[serde(skip)]
    pub may_hide_faces: bool,
    /// Whether some part has only one side, as a Möbius strip has.
    #[serde(skip)]
    pub one_sided: bool,
}

impl Repairs {
    /// Forgets what was repaired, which for a CAD file was the tessellation's fault and not the file's. The faults that remain are kept.
    pub fn forget_counts(&mut self) {
        [self.welded_vertices, self.t_vertices, self.zero_area_triangles, self.flipped_triangles] = [0; 4];
        self.duplicate_triangles = self.twins.len();
        self.sites.clear();
    }

    /// Takes the record of what was repaired in the `input` that this mesh was made from. The faults that remain are kept.
    pub fn take_counts_of(&mut self, input: Self) {
        let Self {
            welded_vertices,
            t_vertices,
            duplicate_triangles,
            zero_area_triangles,
            flipped_triangles,
            sites,
            ..
        } = input;
        let remaining = std::mem::take(self);
        *self = Self {
            welded_vertices,
            t_vertices,
            duplicate_triangles,
            zero_area_triangles,
            flipped_triangles,
            sites,
            ..remaining
        };
    }

    /// Lists the repairs, as in `welded 12 near-coincident vertices, …`, or returns `None` if there were none.
    pub fn summary(&self) -> Option<String> {
        let done = [
            (self.welded_vertices, "welded", "near-coincident vertices"),
            (self.t_vertices, "closed cracks at", "T-vertices"),
            (self.duplicate_triangles, "dropped", "duplicate triangles"),
            (self.zero_area_triangles, "dropped", "zero-area triangles"),
            (self.flipped_triangles, "flipped", "triangles to orient the faces"),
        ];
        let done: Vec<_> = done
            .iter()
            .filter(|item| item.0 > 0)
            .map(|(count, verb, what)| format!("{verb} {count} {what}"))
            .collect();
        (!done.is_empty()).then(|| done.join(", "))
    }
}

/// What joining did. Lengths are in metres.
#[derive(Debug, Clone, Default, Serialize)]
pub struct Joins {
    /// Whether the parts were joined at all.
    #[serde(skip)]
    pub is_joined: bool,
    /// The width up to which gaps were to be closed.
    #[serde(skip)]
    pub widest_gap: f64,
    pub triangles_before: usize,
    pub bodies_before: usize,
    pub bodies_after: usize,
    #[serde(rename = "seam_length_m")]
    pub seam_length: f64,
    /// The area of the faces that were merged because they lay on others.
    #[serde(rename = "merged_area_m2")]
    pub merged_area: f64,
    /// The area of the faces that were dropped because they cannot be seen from outside.
    #[serde(rename = "hidden_area_m2")]
    pub hidden_area: f64,
    /// Whether any gap was closed.
    pub closed_gaps: bool,
    #[serde(skip)]
    pub seams: Vec<[Point; 2]>,
    /// The points at which bodies touched without sharing an edge, and where a small tab now connects them.
    #[serde(skip)]
    pub tabs: Vec<Point>,
}

impl Joins {
    pub fn scale(&mut self, factor: f64) {
        self.widest_gap *= factor;
        self.seam_length *= factor;
        self.merged_area *= factor * factor;
        self.hidden_area *= factor * factor;
        self.seams.as_flattened_mut().iter_mut().chain(&mut self.tabs).for_each(|point| *point *= factor);
    }

    /// Lists what joining did, as in `5 bodies became 1, joined along 12.5 m of seams, …`, or returns `None` if it did
    /// nothing.
    pub fn summary(&self) -> Option<String> {
        let amount = |value: f64, verb: &str, what: &str| {
            (value > 0.0).then(|| format!("{verb} {} {what}", significant(value, 3)))
        };
        let done = [
            (self.bodies_before != self.bodies_after)
                .then(|| format!("{} bodies became {}", self.bodies_before, self.bodies_after)),
            amount(if self.closed_gaps { self.widest_gap } else { 0.0 }, "closed gaps of up to", "m"),
            amount(self.seam_length, "joined along", "m of seams"),
            amount(self.merged_area, "merged", "m² of faces that lay on others"),
            amount(self.hidden_area, "dropped", "m² of inner faces that the outside cannot see"),
        ];
        let done: Vec<String> = done.into_iter().flatten().collect();
        (!done.is_empty()).then(|| done.join(", "))
    }
}

/// A stretch where surfaces nearly touch. Lengths are in metres.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Gap {
    /// A point near the middle of the gap.
    #[serde(rename = "place_m")]
    pub place: [f64; 3],
    /// The gap's median width.
    #[serde(rename = "width_m")]
    pub width: f64,
    /// The gap's length, taken as the diagonal of its bounding box.
    #[serde(rename = "length_m")]
    pub length: f64,
    /// Line segments across and along the gap, for drawing it.
    #[serde(skip)]
    pub(crate) marks: Vec<[Point; 2]>,
}

/// Formats the gap as `0.5mm wide and 0.2m long, near (…) m`.
impl fmt::Display for Gap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [width, length] = [self.width, self.length].map(|size| format_length(size, 2));
        write!(f, "{width} wide and {length} long, near {}", format_place(self.place))
    }
}

impl Gap {
    pub(crate) fn scale(&mut self, factor: f64) {
        self.place = self.place.map(|x| x * factor);
        self.width *= factor;
        self.length *= factor;
        self.marks.as_flattened_mut().iter_mut().for_each(|point| *point *= factor);
    }
}

/// The edge length of a remeshing, and what it changed in the shape. Lengths are in metres.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Remeshing {
    #[serde(rename = "edge_m")]
    pub edge: f64,
    pub dropped_details: usize,
    /// The size of the largest dropped detail.
    #[serde(rename = "largest_dropped_m")]
    pub largest_dropped: f64,
    /// The number of triangles that were saved by coarsening small details, which would have taken many.
    pub coarsened_triangles: usize,
    /// The change in surface area, as a fraction of the input's area.
    pub area_change: f64,
    /// If the mesh was made for an accuracy, the number of triangles in its graded strips. They come last in the mesh.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub graded_triangles: Option<usize>,
    /// The middle of each dropped detail.
    #[serde(skip)]
    pub places: Vec<Point>,
}

impl Remeshing {
    /// The record of two bodies that were remeshed separately, with the longer edge and the larger change of area.
    pub fn together_with(mut self, other: Self) -> Self {
        self.edge = self.edge.max(other.edge);
        self.dropped_details += other.dropped_details;
        self.largest_dropped = self.largest_dropped.max(other.largest_dropped);
        self.coarsened_triangles += other.coarsened_triangles;
        self.area_change =
            std::cmp::max_by(self.area_change, other.area_change, |a, b| a.abs().total_cmp(&b.abs()));
        self.places.extend(other.places);
        self
    }

    pub fn scale(&mut self, factor: f64) {
        self.edge *= factor;
        self.largest_dropped *= factor;
        self.places.iter_mut().for_each(|place| *place *= factor);
    }
}
