//! Turns the forces and the loads' derivatives into a gradient in physical units.

use num_complex::Complex64;

use super::offset;
use super::parts::{Derivatives, by_part, owners};
use super::record::Gradient;
use crate::bem::gradient::forces::{Forces, RegionSums};
use crate::bem::gradient::loads::LoadDerivatives;
use crate::material::ETA;
use crate::mesh::geometry::Point;
use crate::problem::target::Target;

/// The derivative of −tr(W·A) by the permittivity ε of one region, which no incident wave reaches.
///
/// The region's terms are L/ε − L/μ − jk₀·K, of the electric, the magnetic and both currents. Scaling its wavenumber is the same as scaling the
/// target, so k·∂K/∂k is the virial of K, and k·∂L/∂k is the virial of L plus L (Rellich's identity). The terms of K are the same in the
/// electric and the magnetic rows, so the difference of those rows' sums is what remains of L.
fn by_permittivity(sums: &RegionSums, eps: Complex64) -> Complex64 {
    (2.0 * sums.virial - sums.tested[0] + sums.tested[1]) / (2.0 * eps)
}

/// Puts one objective's terms into physical units. `shares` holds each triangle's part of the echo, in any unit. There are no `forces` if the
/// shape's gradient is left out. `outward` has each triangle's [outward side](super::outward_sides).
pub fn gradient(
    (Target { mesh, basis, .. }, k): (&Target, f64),
    value: f64,
    mut shares: Vec<f64>,
    forces: Option<Forces>,
    loads: &[LoadDerivatives],
    outward: &[i8],
) -> Gradient {
    let whole: f64 = shares.iter().sum();
    shares.iter_mut().for_each(|share| *share = if whole == 0.0 { 0.0 } else { *share / whole });

    // A reactance is an impedance times j.
    let in_ohms = |(load, &side): (&LoadDerivatives, &i8)| {
        load.by_impedance.filter(|_| side != 0).map(|form| [-form.re / ETA, form.im / ETA])
    };
    let impedance: Vec<_> = loads.iter().zip(outward).map(in_ohms).collect();

    let (mut vertices, mut normal, mut permittivity) = (Vec::new(), Vec::new(), Vec::new());
    if let Some(forces) = forces {
        // A current is both the test function and the source, or both the transmitter's and the receiver's.
        vertices = forces.on_vertices.iter().map(|force| 2.0 * force).collect();
        for (corners, load) in mesh.triangles().iter().zip(loads) {
            corners
                .iter()
                .zip(&load.by_corners)
                .for_each(|(&vertex, by_corner)| vertices[vertex as usize] -= by_corner);
        }
        let is_on_ground = Vec::from_iter(
            (0..vertices.len() as u32).map(|vertex| mesh.has_ground() && mesh.image_of(vertex) == vertex),
        );
        for (gradient, &is_on_ground) in vertices.iter_mut().zip(&is_on_ground) {
            *gradient =
                Point::new(gradient.x, gradient.y, if is_on_ground { 0.0 } else { gradient.z }) / basis.unit;
        }
        normal = offset::along_normals(mesh, &vertices, &is_on_ground);
        normal.iter_mut().zip(outward).filter(|own| *own.1 < 0).for_each(|(normal, _)| *normal = -*normal);
        let regions = forces.regions.iter().zip(basis.media(k));
        permittivity = regions.map(|(sums, medium)| by_permittivity(sums, medium.constants.eps)).collect();
    }
    let parts = by_part(
        mesh,
        &Derivatives { shares: &shares, impedance: &impedance, normal: &normal, permittivity: &permittivity },
    );
    normal.iter_mut().enumerate().for_each(|(triangle, normal)| *normal *= owners(mesh, triangle)[0].1);
    Gradient { value, parts, impedance, normal, vertices: vertices.into_iter().map(Into::into).collect() }
}
