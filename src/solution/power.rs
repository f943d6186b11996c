//! The power that dipoles deliver, which their gain is measured against.

use std::f64::consts::PI;

use super::fields::{Scene, Solved};
use crate::bem::fields::{Phasor, complex};
use crate::bem::integrals::quadrature::gauss;
use crate::diagnostic::Result;
use crate::material::ETA;

/// The power in watts that the excitation's point sources deliver, or `None` for a plane wave. `absorbed` is the power that
/// the target absorbs.
///
/// For distant sources the power is their reaction, −½·Re Σ p·E. Within a fraction of a wavelength of the target, E is
/// almost wholly reactive and the solve's error swamps its real part. There the power is the integral of the far field plus
/// `absorbed`. That integral would take too many directions for a distant source, and would miss what a lossy ground absorbs.
pub fn input_power(scene: &Scene<'_>, solved: &Solved<'_>, absorbed: f64) -> Result<Option<f64>> {
    let basis = &scene.target.basis;
    let sources = scene.excitation.point_sources();
    let k = basis.kh(scene.frequency) / basis.unit;
    let Some(reach) =
        sources.iter().map(|source| k * (source.position - basis.origin).norm()).reduce(f64::max)
    else {
        return Ok(None);
    };
    let own_reach = scene.target.electrical_size(scene.frequency) / 2.0;
    if reach < own_reach + 1.0 && !basis.environment.is_lossy() {
        return Ok(Some(radiated_power(scene, solved, reach.max(own_reach))? + absorbed));
    }
    let positions: Vec<[f64; 3]> = sources.iter().map(|source| source.position.into()).collect();
    let fields = scene.near_fields(0, solved, &positions)?;
    let reactions = sources
        .iter()
        .zip(fields)
        .map(|(source, field)| complex(source.moment).dot(&Phasor::from(field.e_total)).re);
    Ok(Some(-0.5 * reactions.sum::<f64>()))
}

/// The radiated power ∮ |r·E|² dΩ / 2η in watts, for sources within a sphere of electrical radius `ka`.
///
/// The far field of such sources has spherical harmonics of degree up to a little over ka. A Gauss rule in cos θ, with even
/// steps in φ, is exact for its square.
fn radiated_power(scene: &Scene<'_>, solved: &Solved<'_>, ka: f64) -> Result<f64> {
    let degree = (ka + 3.0 * ka.cbrt()) as usize + 4;
    let steps = 2 * degree + 1;
    let rings = gauss(degree + 1);
    let of_ring = |&(node, _): &(f64, f64)| {
        (0..steps)
            .map(move |step| [(2.0 * node - 1.0).acos().to_degrees(), 360.0 * step as f64 / steps as f64])
    };
    let directions: Vec<[f64; 2]> = rings.iter().flat_map(of_ring).collect();
    let samples = scene.bistatic(&directions, &[*solved])?;
    let mean_square: f64 = (samples.chunks(steps).zip(&rings))
        .map(|(ring, (_, weight))| {
            weight * ring.iter().map(|sample| sample.magnitude().powi(2)).sum::<f64>() / steps as f64
        })
        .sum();
    // Below a ground plane the computed field is only the mirror image of the field above, so half of the sphere counts.
    Ok(4.0 * PI * mean_square / (2.0 * ETA) / scene.target.basis.environment.copies() as f64)
}
