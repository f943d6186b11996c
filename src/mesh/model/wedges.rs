//! Assigns the unknowns of each edge, however many regions and boundary conditions meet on it (Ylä-Oijala, Taskinen and
//! Sarvas, 2005).
//!
//! The faces on an edge divide the space around it into wedges. In each wedge, an electric current n̂ × H and a
//! magnetic current E × n̂ flow out of one face and into the next, with magnitudes equal to the components of H and E
//! along the edge. That component of H is continuous across a face with no boundary condition. The component of E is
//! continuous across such a face or a resistive sheet, and is zero beside metal.

use super::{Model, OPEN_AIR};
use crate::material::Material;
use crate::mesh::Mesh;
use crate::mesh::geometry::Point;
use crate::mesh::topology::{Edges, Groups, Side, sort_around};

/// The space between two neighbouring faces on an edge, with the currents that flow across the edge in it.
#[derive(Clone, Copy)]
pub struct Wedge {
    pub region: u32,
    /// The faces that the currents leave and enter. `None` is the ground.
    pub faces: [Option<Side>; 2],
    /// The indices of the electric and the magnetic unknown. A wedge has at least one of them.
    pub unknowns: [Option<u32>; 2],
}

/// The wedges of all the edges of a mesh.
#[derive(Default)]
pub struct Wedges {
    pub wedges: Vec<Wedge>,
    /// For each unknown, whether it is a magnetic current.
    pub is_magnetic: Vec<bool>,
    /// A place where two faces disagree on the region between them.
    pub fault: Option<Point>,
}

impl Mesh {
    /// The wedges that carry currents, and their unknowns.
    pub(crate) fn wedges(&self) -> Wedges {
        if let Some(model) = &self.model {
            return model.wedges(self);
        }
        // On bare metal, a chain through the n triangles of an edge in any order gives its n − 1 independent currents.
        let edges = Edges::new(self.triangles());
        let wedge = |(pair, unknown): (&[Side], u32)| Wedge {
            region: OPEN_AIR,
            faces: [Some(pair[0]), Some(pair[1])],
            unknowns: [Some(unknown), None],
        };
        let wedges: Vec<Wedge> =
            edges.iter().flat_map(|sides| sides.windows(2)).zip(0..).map(wedge).collect();
        Wedges { is_magnetic: vec![false; wedges.len()], wedges, fault: None }
    }
}

impl Model {
    pub fn wedges(&self, mesh: &Mesh) -> Wedges {
        let mut found = Wedges::default();
        for sides in Edges::new(mesh.triangles()).iter() {
            let ring = self.ring(mesh, sides);
            let interface = |side: Side| &self.interfaces[mesh.part_of[side.triangle as usize] as usize];
            let mut regions = Vec::new();
            for (at, &from) in ring.iter().enumerate() {
                // A face whose winding runs from the edge's lower vertex to its higher has its front toward the next
                // face of the ring.
                let ahead = from.map(|side| interface(side).regions[usize::from(!side.ascending)]);
                let behind = ring[(at + 1) % ring.len()]
                    .map(|side| interface(side).regions[usize::from(side.ascending)]);
                if ahead.zip(behind).is_some_and(|(ahead, behind)| ahead != behind) {
                    found.fault = Some(mesh.point(sides[0].ends[0]));
                }
                regions.push(ahead.or(behind).flatten());
            }
            let boundary_conditions: Vec<Option<&Material>> = ring
                .iter()
                .map(|face| {
                    face.map_or(Some(&Material::Metal), |side| self.boundary_condition(interface(side)))
                })
                .collect();
            found.add_edge(&ring, &boundary_conditions, &regions);
        }
        found
    }

    /// The faces on an edge, in counter-clockwise order about it. If the edge is on the ground, the ring starts with
    /// `None`, which stands for the ground.
    fn ring(&self, mesh: &Mesh, sides: &[Side]) -> Vec<Option<Side>> {
        let is_on_ground = self.is_closed_by_ground() && mesh.is_on_ground(&sides[0].ends);
        let mut sides = sides.to_vec();
        if is_on_ground || sides.len() > 2 {
            sort_around(&mut sides, |triangle| mesh.corners(triangle as usize), is_on_ground.then(Point::z));
        }
        is_on_ground.then_some(None).into_iter().chain(sides.into_iter().map(Some)).collect()
    }
}

impl Wedges {
    /// Adds the wedges and the unknowns of one edge. Wedge i lies between faces i and i + 1 of the ring.
    fn add_edge(
        &mut self,
        ring: &[Option<Side>],
        boundary_conditions: &[Option<&Material>],
        regions: &[Option<u32>],
    ) {
        let count = ring.len();
        let [electric, magnetic] = [false, true].map(|is_magnetic| {
            let mut groups = Groups::new(count);
            for (face, boundary_condition) in boundary_conditions.iter().enumerate() {
                if boundary_condition
                    .is_none_or(|boundary_condition| is_magnetic && !boundary_condition.is_opaque())
                {
                    groups.join(((face + count - 1) % count) as u32, face as u32);
                }
            }
            let group_of = groups.labels();
            let mut is_free = vec![true; count];
            for wedge in 0..count {
                let is_beside_metal = [wedge, (wedge + 1) % count]
                    .iter()
                    .any(|&face| boundary_conditions[face] == Some(&Material::Metal));
                is_free[group_of[wedge] as usize] &=
                    regions[wedge].is_some() && !(is_magnetic && is_beside_metal);
            }
            // Within one region, equal currents in all the wedges cancel on every face, so one unknown is redundant.
            if !is_free.contains(&false) && regions.iter().all(|&region| region == regions[0]) {
                is_free[group_of[count - 1] as usize] = false;
            }
            let mut unknowns: Vec<Option<u32>> = Vec::new();
            for (wedge, group) in group_of.into_iter().map(|group| group as usize).enumerate() {
                let is_new = group == wedge && is_free[group];
                unknowns.push(if is_new {
                    Some(self.is_magnetic.len() as u32)
                } else {
                    unknowns.get(group).copied().flatten()
                });
                self.is_magnetic.extend(is_new.then_some(is_magnetic));
            }
            unknowns
        });
        for wedge in (0..count).filter(|&wedge| electric[wedge].or(magnetic[wedge]).is_some()) {
            let faces = [ring[wedge], ring[(wedge + 1) % count]];
            self.wedges.extend(regions[wedge].map(|region| Wedge {
                region,
                faces,
                unknowns: [electric[wedge], magnetic[wedge]],
            }));
        }
    }
}
