//! Which parts a face belongs to. Where faces lie on each other one stands for all, and materials need to know them all.

use rayon::prelude::*;

use crate::mesh::Mesh;
use crate::mesh::geometry::{Bounds, Point, area_normal, centroid, nearest_on_triangle};
use crate::mesh::tree::Tree;

/// Faces lie on each other within this many of the mesh's tolerances, if the cosine between them is over this.
const REACH: f64 = 3.0;
const PARALLEL: f64 = 0.99;

/// A triangle with its part.
pub type Owned = ([Point; 3], u32);

impl Mesh {
    /// From now on, joining keeps the inner faces and notes who shares each.
    pub(crate) fn track_owners(&mut self) {
        self.owners = Some((0..self.parts.len() as u32).map(|part| vec![part]).collect());
        let twins = std::mem::take(&mut self.repairs.twins);
        // They are not lost after all.
        self.repairs.duplicate_triangles -= twins.len();
        if !twins.is_empty() {
            self.part_of = self.shared_parts(&self.owned_triangles(), &twins);
        }
    }

    pub(super) fn owned_triangles(&self) -> Vec<Owned> {
        self.part_of.iter().enumerate().map(|(triangle, &part)| (self.corners(triangle), part)).collect()
    }

    /// For each face, a part whose owners are its own and those of the `others` that it lies on. New ones are added.
    pub(super) fn shared_parts(&mut self, faces: &[Owned], others: &[Owned]) -> Vec<u32> {
        let Some(owners) = &mut self.owners else { return faces.iter().map(|face| face.1).collect() };
        let reach = REACH * self.tolerance.contact;
        let tree = Tree::new(others.iter().map(|other| Bounds::of(other.0)));
        let of_face = |(corners, part): &Owned| {
            let middle = centroid(corners);
            let normal = area_normal(corners).normalize();
            let mut found = owners[*part as usize].clone();
            tree.within(middle, reach, |other| {
                let (corners, other_part) = &others[other];
                if other_part != part
                    && area_normal(corners).normalize().dot(&normal).abs() > PARALLEL
                    && (nearest_on_triangle(middle, corners) - middle).norm() <= reach
                {
                    found.extend(&owners[*other_part as usize]);
                }
            });
            found.sort_unstable();
            found.dedup();
            found
        };
        let found: Vec<Vec<u32>> = faces.par_iter().map(of_face).collect();
        let part_with = |found: Vec<u32>| {
            owners.iter().position(|known| *known == found).unwrap_or_else(|| {
                self.parts.push(self.parts[found[0] as usize].clone());
                owners.push(found);
                owners.len() - 1
            }) as u32
        };
        found.into_iter().map(part_with).collect()
    }
}
