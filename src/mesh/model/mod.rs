//! The electromagnetic model of a mesh: the regions on the two sides of each triangle, any boundary condition on it,
//! and any ground plane.
//!
//! Triangles that have the same regions and boundary condition, and came from the same parts of the file, form one of
//! the mesh's parts. Remeshing keeps the parts and their borders, so it keeps the model too.

mod assignment;
mod floors;
mod ground;
mod labels;
mod resolution;
pub mod selection;
mod solids;
#[cfg(test)]
mod tests;
mod wedges;

use std::borrow::Cow;

pub use assignment::{Assignment, Makeup, named_assignments};
#[cfg(any(feature = "files", test))]
pub use resolution::Treatment;
use serde::{Deserialize, Serialize};
pub use wedges::Wedge;

use super::Mesh;
use super::geometry::{Bounds, Point, RAYS, area_normal, ray_hit};
use super::parts::Part;
use super::tree::Tree;
use crate::diagnostic::{Setting, Warning};
use crate::material::{Constants, Material};

/// The region that reaches to infinity.
pub const OPEN_AIR: u32 = 0;

/// The homogeneous regions of a target with materials or a ground, and the interfaces between them.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Model {
    /// Whether there is a ground under the plane z = 0.
    pub ground: bool,
    /// The ground's material, unless it is a perfect conductor.
    #[serde(default)]
    pub ground_material: Option<Material>,
    pub makeup: Makeup,
    /// For each region, the index of its material in `makeup`, or `None` for air.
    pub media: Vec<Option<u32>>,
    /// The interface of each of the mesh's parts.
    pub interfaces: Vec<Interface>,
    pub warnings: Vec<Warning>,
}

/// The regions and the boundary condition that all the triangles of one part share.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Interface {
    /// The regions in front of and behind the triangles, with the lower-numbered one in front. A side that no field
    /// reaches, such as the inside of closed metal, has `None`.
    pub regions: [Option<u32>; 2],
    /// The index of the surface's own material: metal, an impedance, a coating or a resistive sheet. It is `None` on a
    /// bare dielectric interface. Stored sweeps call this field `skin`.
    #[serde(rename = "skin")]
    pub boundary_condition: Option<u32>,
    /// The parts of the file that these triangles came from.
    pub owners: Vec<u32>,
}

impl Interface {
    /// The sides (0 for the front, 1 for the back) that carry currents of their own, each with its region. A sheet
    /// within one region carries only the sum of its two sides' currents, which is listed as the front.
    pub fn sides(&self) -> impl Iterator<Item = (usize, u32)> + use<> {
        let [front, back] = self.regions;
        [front, back.filter(|_| back != front)]
            .into_iter()
            .enumerate()
            .filter_map(|(side, region)| Some((side, region?)))
    }
}

impl Model {
    /// The model that a mesh without one implies: each of its `parts` is metal in the open air, which is the only region.
    pub fn bare_metal(parts: usize) -> Self {
        let metal =
            Interface { regions: [Some(OPEN_AIR); 2], boundary_condition: Some(0), owners: Vec::new() };
        let makeup = Makeup {
            assignments: Vec::new(),
            materials: vec![Material::Metal],
            parts: Vec::new(),
            of_part: Vec::new(),
        };
        Self {
            ground: false,
            ground_material: None,
            makeup,
            media: vec![None],
            interfaces: vec![metal; parts],
            warnings: Vec::new(),
        }
    }

    /// Whether the ground closes the bodies that stand on it, and takes current along their edges, as metal does.
    pub fn is_closed_by_ground(&self) -> bool {
        self.ground && self.ground_material.as_ref().is_none_or(ground::is_nearly_metal)
    }

    /// The setting that made a model necessary: the ground if the target is all metal, and otherwise the materials.
    pub fn setting(&self) -> Setting {
        if self.makeup.is_metal() { Setting::Ground } else { Setting::Material }
    }

    pub fn boundary_condition(&self, interface: &Interface) -> Option<&Material> {
        interface.boundary_condition.map(|material| &self.makeup.materials[material as usize])
    }

    /// Whether any face is an impedance, a coating or a resistive sheet.
    pub fn has_impedances(&self) -> bool {
        self.interfaces
            .iter()
            .filter_map(|interface| self.boundary_condition(interface))
            .any(|boundary_condition| !boundary_condition.is_metal())
    }

    pub fn constants(&self, region: u32, frequency: f64) -> Constants {
        self.media[region as usize]
            .map_or(Constants::AIR, |material| self.makeup.materials[material as usize].constants(frequency))
    }

    /// The index of the material that pictures show for an interface: its boundary condition, or else the solid behind
    /// it, or else the solid in front of it.
    #[cfg(feature = "files")]
    pub fn shown(&self, interface: &Interface) -> u32 {
        let solids = interface.regions.into_iter().rev().filter_map(|region| self.media[region? as usize]);
        interface.boundary_condition.into_iter().chain(solids).next().unwrap_or(0)
    }

    /// For each point, its own region and the region beyond the first face that an upward ray from it hits.
    pub fn locate(&self, mesh: &Mesh, points: &[[f64; 3]]) -> Vec<[Option<u32>; 2]> {
        let faces = FacesAbove::new(mesh);
        let of_point = |&point: &[f64; 3]| match faces.first(point.into()) {
            _ if self.ground && point[2] < 0.0 => [None; 2],
            Some((face, side)) => {
                [side, 1 - side].map(|side| self.interfaces[mesh.part_of[face] as usize].regions[side])
            }
            None => [Some(OPEN_AIR); 2],
        };
        points.iter().map(of_point).collect()
    }
}

/// Finds the face above a point.
struct FacesAbove<'a> {
    mesh: &'a Mesh,
    tree: Tree,
}

impl<'a> FacesAbove<'a> {
    fn new(mesh: &'a Mesh) -> Self {
        Self {
            mesh,
            tree: Tree::new((0..mesh.triangles().len()).map(|triangle| Bounds::of(mesh.corners(triangle)))),
        }
    }

    /// The first face that a ray from a point hits, with the side that it hits: 0 for the front. The ray points upward, and so never meets
    /// the ground.
    fn first(&self, from: Point) -> Option<(usize, usize)> {
        let direction = Point::from(RAYS[0]);
        let mut nearest = (f64::INFINITY, None);
        self.tree.along_ray(from, direction, |triangle| {
            let corners = self.mesh.corners(triangle);
            if let Some(distance) =
                ray_hit(from, direction, &corners).filter(|&distance| distance < nearest.0)
            {
                nearest =
                    (distance, Some((triangle, usize::from(area_normal(&corners).dot(&direction) >= 0.0))));
            }
        });
        nearest.1
    }
}

impl Mesh {
    /// The file's original parts, and the index among them of each of the mesh's own. A face that several parts share counts for the first.
    pub(crate) fn file_parts(&self) -> (&[Part], Vec<usize>) {
        match &self.model {
            Some(model) => {
                (&model.makeup.parts, model.interfaces.iter().map(|own| own.owners[0] as usize).collect())
            }
            None => (&self.parts, (0..self.parts.len()).collect()),
        }
    }

    /// The mesh with the file's original parts, and with a copy of each shared face in each of its parts. A file of
    /// this mesh can be read again with the same materials.
    pub(super) fn by_file_parts(&self) -> Cow<'_, Self> {
        let Some(model) = &self.model else { return Cow::Borrowed(self) };
        let copies = self.triangles.iter().zip(&self.part_of).flat_map(|(&vertices, &part)| {
            model.interfaces[part as usize].owners.iter().map(move |&owner| (vertices, owner))
        });
        let (triangles, part_of) = copies.unzip();
        Cow::Owned(Self {
            parts: model.makeup.parts.clone(),
            part_of,
            verified_edge: self.verified_edge,
            ..Self::as_given(self.vertices.clone(), triangles)
        })
    }
}
