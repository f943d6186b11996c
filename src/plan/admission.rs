//! Checks that refuse, before any work is done, a problem that no plan could solve.

use crate::diagnostic::{Cure, Failure, Result, Setting, require};
use crate::format::format_frequency;
use crate::problem::options::Options;
use crate::problem::target::Target;
use crate::problem::waves::Waves;
use crate::thresholds::{LOWEST_KH, NO_LOOP_TREE_FLOOR};
use crate::units::check_frequency;

/// The largest accepted product of k and a target's diagonal, in radians. Beyond it a unit must be wrong.
const LARGEST_ELECTRICAL_SIZE: f64 = 1e7;

/// The lowest kh at which a target can be solved. On metal that cannot use the loop-tree basis, the limit applies to the
/// mesh's shorter edges.
pub fn lowest_kh(target: &Target) -> f64 {
    let basis = &target.basis;
    match (basis.has_free_space_kernel_only(), basis.has_magnetic()) {
        (true, _) => LOWEST_KH,
        (false, true) => NO_LOOP_TREE_FLOOR,
        (false, false) => NO_LOOP_TREE_FLOOR / basis.short_edge.min(1.0),
    }
}

/// Refuses options, or a frequency, that are out of range or do not suit the target.
pub fn admit(target: &Target, options: &Options, frequency: f64) -> Result<()> {
    options.validate()?;
    check_frequency(frequency)?;
    let basis = &target.basis;
    basis
        .regions
        .model
        .makeup
        .materials
        .iter()
        .try_for_each(|material| material.require_covers(frequency))?;
    if target.mesh.has_ground() {
        require_above_ground(&options.waves)?;
    }
    let (kh, lowest) = (basis.kh(frequency), lowest_kh(target));
    let has_loop_tree = basis.has_free_space_kernel_only();
    let why = if has_loop_tree {
        "rounding would bury this mesh's currents"
    } else {
        "rounding would bury the currents of a mesh with materials or a ground"
    };
    require!(
        kh >= lowest,
        else basis
            .low_frequency(kh, lowest, why)
            .cure("check the frequency's unit")
            .cure(target.mesh.unit_cure())
            .cure_if(has_loop_tree, "scale a higher frequency's RCS by the Rayleigh law")
    );
    require!(
        target.electrical_size(frequency) < LARGEST_ELECTRICAL_SIZE,
        else Failure::input(format!("at {} the model is millions of wavelengths across", format_frequency(frequency)))
            .cure("check the frequency")
            .cure(target.mesh.unit_cure())
    );
    options.formulation.rules().admit(target, kh)
}

/// Refuses any direction of incidence or observation that is below the ground plane.
fn require_above_ground(waves: &Waves) -> Result<()> {
    let incident = waves.incidences().into_iter().map(|[theta, _]| (theta, Setting::Incident));
    for (theta, setting) in waves.theta.iter().map(|&theta| (theta, Setting::Theta)).chain(incident) {
        require!(
            theta.to_radians().cos() > -1e-12,
            else Failure::conflict(Setting::Ground, setting, &format!("θ = {theta}° is below the ground, which leaves θ from −90° to 90°"))
                .cure(Cure::Change(setting))
        );
    }
    Ok(())
}
