//! Detects interior resonances of the EFIE from the field inside the metal, which should vanish.

use crate::diagnostic::{Cure, Result, Setting, Warning, WarningKind};
use crate::format::{format_frequency, significant};
use crate::material::ETA;
use crate::problem::target::Target;
use crate::solution::fields::{Scene, Solved};
use crate::solution::record::{NearField, magnitude};

/// A field inside the metal above this share of the incident one shows a resonance.
const RESONANT_FIELD: f64 = 0.05;

/// From this share on, the little that the mode radiates through the mesh's error can show as a spike in the RCS. On a duct at λ/10, a share
/// of 0.5 moves the RCS by 0.01 dB, and one of 4 by 0.15 dB.
const STRONG_FIELD: f64 = 1.0;

/// A residual above this leaves a nearly resonant mode in the current in proportion to it, up to [`MOST_UNSETTLED`] times [`STRONG_FIELD`]. On an
/// aircraft, a residual of 3e-3 triples the field inside.
const SETTLING_TOL: f64 = 1e-3;
const MOST_UNSETTLED: f64 = 5.0;

/// The least share of the triangles that must be on the smooth hull for the hybrid equation to be suggested.
const DAMPING_HULL_SHARE: f64 = 0.1;

/// No cavity resonates while k times its body's diagonal is below this.
const LEAST_RESONANT_SIZE: f64 = 2.0;

/// The fields at the target's probe points inside metal, each computed from the currents of the region around that metal.
fn leaks(scene: &Scene<'_>, wave: usize, solved: &Solved<'_>) -> Result<Vec<NearField>> {
    let probes = scene.target.probes();
    let Some(model) = &scene.target.mesh.model else { return scene.near_fields(wave, solved, probes) };
    let around = model
        .locate(&scene.target.mesh, probes)
        .into_iter()
        .map(|[own, beyond]| beyond.filter(|_| own.is_none()));
    scene.fields_in(wave, solved, probes, &around.collect::<Vec<_>>())
}

/// The root mean square of ηJ in V/m. For 1 V/m incident it is about 2 on a large body. It is far more on a wire, where the
/// discretisation error alone leaves a larger field inside.
fn surface_field(scene: &Scene<'_>, solved: &Solved<'_>) -> f64 {
    let density = scene.densities(solved).0;
    ETA * (density.iter().map(|j| magnitude(j).powi(2)).sum::<f64>() / density.len() as f64).sqrt()
}

/// The field of an interior resonance inside the metal, as a share of the incident one. It is zero if there is no resonance.
///
/// Inside a conductor the current's field must cancel the incident one. At an interior resonance the EFIE adds a cavity
/// mode to the current, which radiates nothing outward and so shows only inside. Near a resonance, a loose tolerance leaves
/// the amplitude of such a mode undetermined.
pub fn field_inside(scene: &Scene<'_>, solved: &[Solved<'_>]) -> Result<f64> {
    let Scene { target, frequency, .. } = *scene;
    // A coarse mesh leaves a field inside even without a resonance, and has its own warning.
    if target.electrical_size(frequency) < LEAST_RESONANT_SIZE || target.is_too_coarse(frequency) {
        return Ok(0.0);
    }
    let mut field = 0f64;
    let level = scene.incident_level();
    for (wave, solved) in solved.iter().enumerate().filter(|(_, solved)| solved.converged) {
        let inside = leaks(scene, wave, solved)?;
        let own = inside
            .iter()
            .map(|at| magnitude(&at.e_total).max(ETA * magnitude(&at.h_total)))
            .fold(0.0, f64::max);
        if own > RESONANT_FIELD * level && own > RESONANT_FIELD * surface_field(scene, solved) / 2.0 {
            field = field.max(own / level);
        }
    }
    Ok(field)
}

/// Whether this [`field_inside`] may mean a spike in the RCS. A monostatic echo is stationary, so it does not see the part of the mode that a
/// loose tolerance `tol` leaves.
pub fn is_strong(scene: &Scene<'_>, field: f64, tol: f64) -> bool {
    let unsettled =
        if scene.waves.monostatic { (tol / SETTLING_TOL).clamp(1.0, MOST_UNSETTLED) } else { 1.0 };
    field >= STRONG_FIELD * unsettled
}

/// Whether the hybrid equation would damp the target's interior resonances.
pub fn hybrid_damps(target: &Target) -> bool {
    target.basis.has_free_space_kernel_only() && target.hull_share() >= DAMPING_HULL_SHARE
}

/// The warning about a resonance with this [`field_inside`], if there is one.
pub fn warning(scene: &Scene<'_>, field: f64, tol: f64, is_hybrid: bool) -> Option<Warning> {
    let Scene { target, frequency, .. } = *scene;
    (field > 0.0).then(|| {
        let cause = format!(
            "{} is at or near an interior resonance of the body, so its currents and near fields are wrong: the field \
             inside the metal is {}% of the incident one. The EFIE's RCS {}",
            format_frequency(frequency),
            significant(100.0 * field, 2),
            if is_strong(scene, field, tol) { "may have a spike there" } else { "is little affected" }
        );
        Warning::new(WarningKind::InteriorResonance { frequency, field }, cause)
            .cure_if(!is_hybrid && hybrid_damps(target), Cure::set(Setting::Formulation, "hybrid"))
            .cure_if(target.require_closed().is_ok(), Cure::set(Setting::Formulation, "cfie"))
            .cure_if(tol > 1e-5, Cure::Lower(Setting::Tol))
            .cure("move the frequency a little")
    })
}

/// The notice that the EFIE's solution had this [`field_inside`], and that the hybrid equation's took its place.
pub fn solved_again(frequency: f64, field: f64) -> Warning {
    let cause = format!(
        "{} is at an interior resonance of the body, where the EFIE left {}% of the incident field inside the metal, so it \
         was solved again by the hybrid equation",
        format_frequency(frequency),
        significant(100.0 * field, 2)
    );
    Warning::new(WarningKind::InteriorResonance { frequency, field }, cause)
}
