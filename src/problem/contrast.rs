//! Estimates how strongly a target's penetrable solids scatter, relative to the size of their equivalent currents, and how strongly
//! they damp.

use super::target::Target;
use crate::mesh::geometry::{area, area_normal};

/// The factor from a solid's relative scattered field to the factor on the tolerance, in `tolerance_factor`.
const RESIDUAL_PER_ECHO: f64 = 10.0;

/// The signed volume and the surface area of each region, with the mean edge as the unit of length.
pub fn region_sizes(target: &Target) -> Vec<[f64; 2]> {
    let mut sizes = vec![[0.0; 2]; target.basis.regions.model.media.len()];
    for (triangle, &part) in target.basis.triangles.iter().zip(&target.basis.regions.interface_of) {
        // The apex of each tetrahedron is in the plane of any ground, so that a face in that plane would add nothing.
        let volume = area_normal(&triangle.corners).dot(&triangle.centroid) / 6.0;
        for (region, sign) in
            target.basis.regions.model.interfaces[part as usize].regions.into_iter().zip([-1.0, 1.0])
        {
            if let Some(region) = region {
                sizes[region as usize][0] += sign * volume;
                sizes[region as usize][1] += area(&triangle.corners);
            }
        }
    }
    sizes
}

/// The factor, from 0.01 to 1, that tightens the solver's tolerance for a solid of low contrast. It keeps the residual as
/// far below the solid's echo as it would be below a metal body's.
pub fn tolerance_factor(target: &Target, frequency: f64) -> f64 {
    // A target with one region has no solid, and a projected target has no triangles to measure.
    if target.basis.regions.count() == 1 || target.projection.is_some() {
        return 1.0;
    }
    let kh = target.basis.kh(frequency);
    // If no solid has a bare face, the strength is infinite or NaN, and the factor is 1.
    let factor = RESIDUAL_PER_ECHO * strength(target, kh) * kh.max(0.3);
    if factor < 1.0 { factor.max(0.01) } else { 1.0 }
}

/// Whether the target's solids are so thin, or so like the air, that MLFMA's quadrature moves their RCS by more than about 0.02 dB.
/// On spheres, shells and slabs that error is about 0.004 dB over k times the [`strength`].
pub fn is_low(target: &Target, frequency: f64) -> bool {
    const LEAST_STRENGTH: f64 = 0.2;
    let kh = target.basis.kh(frequency);
    target.basis.regions.count() > 1
        && target.projection.is_none()
        && kh * strength(target, kh) < LEAST_STRENGTH
}

/// The share of the surface that bounds no damping solid: a dielectric in which a wave loses a tenth of a neper or more on its way
/// across. A lossy layer on metal damps the waves that it guides along the body, and counts for nearly as much. A good conductor damps
/// nothing, since the waves stay outside it.
pub fn undamped_share(target: &Target, frequency: f64) -> f64 {
    const LEAST_NEPERS: f64 = 0.1;
    /// A solid is a layer on metal if this share of its surface has a boundary condition.
    const LEAST_BACKED_SHARE: f64 = 0.4;
    /// The share of a lossy layer's faces that counts as undamped, for the interior resonances of the metal. It is fitted to coated spheres.
    const OF_LAYER: f64 = 0.04;
    if target.basis.regions.count() == 1 || target.projection.is_some() {
        return 1.0;
    }
    let media = target.basis.media(target.basis.kh(frequency));
    let sizes = region_sizes(target);
    let mut backed_areas = vec![0.0; sizes.len()];
    for (index, triangle) in target.basis.own_triangles().iter().enumerate() {
        let interface = target.basis.regions.interface(index);
        if interface.boundary_condition.is_some() {
            interface
                .sides()
                .for_each(|(_, region)| backed_areas[region as usize] += area(&triangle.corners));
        }
    }
    let share_beside = |region: u32| {
        let (medium, [volume, area]) = (media[region as usize], sizes[region as usize]);
        let backed_area = backed_areas[region as usize];
        let damps_over =
            |way: f64| !medium.constants.is_conductor() && medium.k.im.abs() * way > LEAST_NEPERS;
        if damps_over(2.0 * volume.abs() / area) {
            0.0
        } else if backed_area >= LEAST_BACKED_SHARE * area && damps_over(backed_area.sqrt()) {
            OF_LAYER
        } else {
            1.0
        }
    };
    let (mut undamped, mut whole) = (0.0, 0.0);
    for (index, triangle) in target.basis.own_triangles().iter().enumerate() {
        let sides = target.basis.regions.interface(index).sides();
        whole += area(&triangle.corners);
        undamped +=
            area(&triangle.corners) * sides.map(|(_, region)| share_beside(region)).fold(1.0, f64::min);
    }
    undamped / whole
}

/// The scattering strength: the sum over the solids of (|ε − 1| + |μ − 1|)·volume, divided by the area of their bare faces.
///
/// Lengths, and the wavenumber `k`, are in units of the mean edge. No more than a depth of 1/k scatters in phase, so a
/// volume counts for at most its area over k. Metal, an impedance or a sheet adds a layer of up to that depth.
pub fn strength(target: &Target, k: f64) -> f64 {
    let model = &target.basis.regions.model;
    let sizes = region_sizes(target);
    let mut of_boundary_conditions = 0.0;
    let mut of_faces = 0.0;
    for (triangle, &part) in target.basis.triangles.iter().zip(&target.basis.regions.interface_of) {
        let interface = &model.interfaces[part as usize];
        let own = area(&triangle.corners);
        match model.boundary_condition(interface) {
            None => of_faces += own,
            Some(boundary_condition) => {
                of_boundary_conditions += own
                    / (1.0
                        + boundary_condition
                            .impedance(target.basis.frequency_of(k))
                            .map_or(0.0, |z| z.norm()))
            }
        }
    }
    let of_solids = target.basis.media(k).into_iter().zip(sizes).map(|(medium, [volume, area])| {
        ((medium.constants.eps - 1.0).norm() + (medium.constants.mu - 1.0).norm())
            * volume.abs().min(area / k)
    });
    (of_solids.sum::<f64>() + of_boundary_conditions * (0.1 * of_boundary_conditions.sqrt()).min(1.0 / k))
        / of_faces
}
