//! How much of each part a mesh has.

use serde::Serialize;

use super::Mesh;
use super::geometry::area;
use super::parts::Part;

/// What is left of a part in the mesh.
#[derive(Serialize)]
pub struct PartSize<'a> {
    #[serde(flatten)]
    pub part: &'a Part,
    pub triangles: usize,
    #[serde(rename = "area_m2")]
    pub area: f64,
}

impl Mesh {
    /// In the file's order. A part that joining has hidden has no triangles.
    pub(crate) fn part_sizes(&self) -> Vec<PartSize<'_>> {
        let mut sizes: Vec<_> =
            self.parts.iter().map(|part| PartSize { part, triangles: 0, area: 0.0 }).collect();
        for (triangle, &part) in self.part_of.iter().enumerate() {
            sizes[part as usize].triangles += 1;
            sizes[part as usize].area += area(&self.corners(triangle));
        }
        sizes
    }
}
