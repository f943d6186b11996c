//! Sums the triangles' derivatives over the parts of the mesh's file.

use num_complex::Complex64;

use super::record::PartGradient;
use crate::mesh::Mesh;
use crate::mesh::model::Interface;

/// The parts that a triangle belongs to, each with 1 if the triangle's normal points out of the part and −1 if it points in.
pub fn owners(mesh: &Mesh, triangle: usize) -> Vec<(usize, f64)> {
    let surface = mesh.part_of[triangle] as usize;
    let Some(model) = &mesh.model else { return vec![(surface, 1.0)] };
    let interface = &model.interfaces[surface];
    let with_sign = |&part: &u32| {
        let is_inward = solid_of(mesh, interface, part as usize)
            .is_some_and(|region| Some(region) != interface.regions[1]);
        (part as usize, if is_inward { -1.0 } else { 1.0 })
    };
    interface.owners.iter().map(with_sign).collect()
}

/// The region beside an interface that is of a dielectric part's own material, if there is one.
fn solid_of(mesh: &Mesh, interface: &Interface, part: usize) -> Option<u32> {
    let model = mesh.model.as_ref()?;
    let material = Some(model.makeup.of_part[part]);
    interface.regions.into_iter().rev().flatten().find(|&region| model.media[region as usize] == material)
}

/// The derivatives of each triangle, and of each region by its permittivity. Those of the shape may be empty.
pub struct Derivatives<'a> {
    pub shares: &'a [f64],
    pub impedance: &'a [Option<[f64; 2]>],
    /// Along the triangles' own normals.
    pub normal: &'a [f64],
    pub permittivity: &'a [Complex64],
}

/// The sums for each part that has a triangle. A face that two parts share counts for both, but its share of the echo only for the first.
pub fn by_part(mesh: &Mesh, derivatives: &Derivatives<'_>) -> Vec<PartGradient> {
    let (parts, _) = mesh.file_parts();
    let mut sums: Vec<Option<PartGradient>> = vec![None; parts.len()];
    let mut solids = std::collections::BTreeSet::new();
    for triangle in 0..mesh.triangles().len() {
        for (place, (part, outward)) in owners(mesh, triangle).into_iter().enumerate() {
            let sum = sums[part].get_or_insert_with(|| PartGradient {
                name: parts[part].label(),
                share: 0.0,
                impedance: None,
                normal: None,
                permittivity: None,
            });
            sum.share += if place == 0 { derivatives.shares[triangle] } else { 0.0 };
            if let Some(normal) = derivatives.normal.get(triangle) {
                *sum.normal.get_or_insert_default() += outward * normal;
            }
            let interface =
                mesh.model.as_ref().map(|model| &model.interfaces[mesh.part_of[triangle] as usize]);
            let solid = interface.and_then(|interface| solid_of(mesh, interface, part));
            if let Some([resistance, reactance]) = derivatives.impedance[triangle].filter(|_| solid.is_none())
            {
                let [first, second] = sum.impedance.unwrap_or_default();
                sum.impedance = Some([first + resistance, second + reactance]);
            }
            let new_solid = solid.filter(|&region| solids.insert((part, region)));
            if let Some(by_eps) = new_solid.and_then(|region| derivatives.permittivity.get(region as usize)) {
                // With ε = ε′ − jε″, the derivative by ε″ is the real part of −j times that by ε.
                let [first, second] = sum.permittivity.unwrap_or_default();
                sum.permittivity = Some([first + by_eps.re, second + by_eps.im]);
            }
        }
    }
    sums.into_iter().flatten().collect()
}
