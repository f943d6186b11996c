//! The validity checks for materials, a ground and dipoles that can be made before the solve.

use std::f64::consts::TAU;

use super::low_contrast;
use crate::diagnostic::{Cure, Setting, Warning, WarningKind};
use crate::format::{format_frequency, format_length, format_place, significant};
use crate::material::Material;
use crate::problem::excitation::Clearance;
use crate::problem::polarization::Polarization;
use crate::problem::target::Target;
use crate::problem::waves::Waves;
use crate::thresholds::MAGNETIC_WARNING_BELOW;
use crate::units::LIGHT_SPEED;

/// A dipole should be at least this share of a triangle's longest side away from it.
const DIPOLE_CLEARANCE: f64 = 0.7;

/// The least |εμ| of a layer that is modelled as an impedance. The impedance changes with the angle of incidence by about
/// 1/|εμ|.
const LEAST_EPS_MU: f64 = 10.0;
/// The greatest thickness of a coating, as fractions of the wavelength in air and of the target's diagonal.
const THIN: [f64; 2] = [0.05, 0.02];

/// The warnings about coatings, low frequency, low contrast, grazing waves and close dipoles, in words that do not depend
/// on the frequency.
pub fn validity_warnings(target: &Target, waves: &Waves, frequency: f64) -> Vec<Warning> {
    let model = &target.basis.regions.model;
    let coatings =
        model.makeup.materials.iter().filter_map(|material| coating_warning(target, material, frequency));
    let low = (target.basis.has_magnetic() && target.basis.kh(frequency) < MAGNETIC_WARNING_BELOW).then(|| {
        let below = target.basis.frequency_of(MAGNETIC_WARNING_BELOW);
        let cause = format!(
            "low frequency: below {}, the equations of dielectrics and impedances lose the currents that carry no charge, so the RCS \
             may be wrong by decibels even if it converges",
            format_frequency(below)
        );
        Warning::new(WarningKind::LowFrequency { below }, cause).cure("use longer edges").cure("scale a higher frequency's RCS")
    });
    let unresolved = low.or_else(|| low_contrast::warning(target, waves, frequency));
    let of_waves = if waves.is_plane_wave() {
        grazing_warning(waves, model.ground_material.is_some()).filter(|_| model.ground)
    } else {
        close_dipole_warning(target, waves)
    };
    coatings.chain(unresolved).chain(of_waves).collect()
}

/// Returns a warning if a dipole's distance from the surface is small compared with the triangles there. The current under
/// a dipole varies over a length of about that distance.
fn close_dipole_warning(target: &Target, waves: &Waves) -> Option<Warning> {
    let clearances = waves.dipoles.iter().map(|dipole| (dipole, Clearance::of(target, dipole.position)));
    let (dipole, Clearance { distance, .. }) = clearances
        .filter(|(_, clearance)| clearance.in_edges < DIPOLE_CLEARANCE && target.projection.is_none())
        .min_by(|a, b| a.1.distance.total_cmp(&b.1.distance))?;
    let cause = format!(
        "the dipole at {} is {} from the surface, and the triangles there are too long to follow its field, so the gain may be wrong",
        format_place(dipole.position),
        format_length(distance, 2)
    );
    let warning = Warning::new(WarningKind::DipoleNearSurface { distance }, cause);
    Some(
        warning
            .cure(Cure::set(Setting::Remesh, format_length(0.7 * distance, 2)))
            .cure("refine the mesh around it"),
    )
}

/// Returns a warning if an H wave is sent or observed along the ground, whose reflection cancels it. A lossy ground cancels V too. The default angles are
/// such a case.
fn grazing_warning(waves: &Waves, is_lossy: bool) -> Option<Warning> {
    let grazes = |theta: &f64| theta.to_radians().cos() < 1e-12;
    let is_lit_so = !waves.monostatic && waves.incidences().iter().any(|[theta, _]| grazes(theta));
    let is_seen_so = waves.theta.iter().all(grazes);
    let cause = if is_lossy {
        "at θ = 90° a lossy ground's reflection cancels every wave, so there is no RCS"
    } else {
        "at θ = 90° the ground's reflection cancels an H wave, so that polarisation has no RCS"
    };
    ((is_lossy || waves.polarizations.contains(&Polarization::H)) && (is_lit_so || is_seen_so)).then(|| {
        Warning::new(WarningKind::Grazing, cause)
            .cure_if(is_lit_so, Cure::Change(Setting::Incident))
            .cure_if(is_seen_so, Cure::Change(Setting::Theta))
    })
}

/// Returns a warning if a material's layers are too thick, or have too small an |εμ|, to be modelled as a surface
/// impedance.
fn coating_warning(target: &Target, material: &Material, frequency: f64) -> Option<Warning> {
    let layers = material.layers();
    let thickness: f64 = layers.iter().map(|layer| layer.0).sum();
    // The phase across the layers whose |εμ| is under `LEAST_EPS_MU`. If it is small they hardly change the metal, and do no harm.
    let phase_across = |(thickness, material): &(f64, Material)| {
        let constants = material.constants(frequency);
        let phase = TAU * frequency / LIGHT_SPEED * thickness * constants.mu.norm().max(1.0);
        if (constants.eps * constants.mu).norm() < LEAST_EPS_MU { phase } else { 0.0 }
    };
    let why = if thickness > THIN[0] * LIGHT_SPEED / frequency {
        format!(
            "too thick above {}",
            format_frequency(significant(THIN[0] * LIGHT_SPEED / thickness, 3).parse().unwrap_or(frequency))
        )
    } else if thickness > THIN[1] * target.diagonal() {
        "too thick beside the model's size".into()
    } else if layers.iter().map(phase_across).sum::<f64>() > 0.01 {
        format!("too little dense, with |εμ| under {LEAST_EPS_MU},")
    } else {
        return None;
    };
    let cause = format!(
        "the coating of {} is {why} for an impedance to stand for it, so the RCS may be wrong by decibels",
        format_length(thickness, 3)
    );
    Some(Warning::new(WarningKind::Coating { thickness }, cause).cure("model it as a solid layer"))
}
