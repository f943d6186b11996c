//! Checks that a reflection takes each region and boundary condition of a target to one of the same material.

use super::Plane;
use crate::mesh::Mesh;
use crate::mesh::geometry::area_normal;
use crate::mesh::model::OPEN_AIR;

/// The part that the mirror image of a triangle lies on.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PartImage {
    pub part: u32,
    /// Whether the image of the triangle's front is that part's back. It is `false` wherever both sides are in one region.
    pub is_reversed: bool,
}

impl PartImage {
    /// Describes the triangle `twin`, on which the mirror image of `triangle` lies.
    pub fn of(mesh: &Mesh, plane: &Plane, triangle: usize, twin: usize) -> Self {
        let part = mesh.part_of[twin];
        let has_distinct_sides = mesh.model.as_ref().is_some_and(|model| {
            let [front, back] = model.interfaces[part as usize].regions;
            front != back
        });
        let normal = |triangle: usize| area_normal(&mesh.corners(triangle));
        Self {
            part,
            is_reversed: has_distinct_sides && plane.reflected(normal(triangle)).dot(&normal(twin)) < 0.0,
        }
    }
}

/// The region that is the mirror image of each region, given some parts with their images. Returns `None` if a boundary condition
/// or a medium differs from its image, or if a region would have two images.
pub fn region_images(mesh: &Mesh, parts: impl Iterator<Item = (u32, PartImage)>) -> Option<Vec<u32>> {
    let Some(model) = &mesh.model else { return Some(vec![OPEN_AIR]) };
    let mut images: Vec<Option<u32>> = vec![None; model.media.len()];
    images[OPEN_AIR as usize] = Some(OPEN_AIR);
    for (part, image) in parts {
        let [own, other] = [part, image.part].map(|part| &model.interfaces[part as usize]);
        let mut sides_agree =
            |side: usize| match (own.regions[side], other.regions[side ^ usize::from(image.is_reversed)]) {
                (Some(region), Some(twin)) => {
                    model.media[region as usize] == model.media[twin as usize]
                        && *images[region as usize].get_or_insert(twin) == twin
                }
                (region, twin) => region == twin,
            };
        if own.boundary_condition != other.boundary_condition || !(sides_agree(0) && sides_agree(1)) {
            return None;
        }
    }
    Some(images.into_iter().zip(0..).map(|(image, region)| image.unwrap_or(region)).collect())
}
