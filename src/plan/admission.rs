//! Checks that refuse, before any work is done, a problem that no plan could solve.

use crate::diagnostic::{Cure, Failure, Result, Setting, require};
use crate::format::{format_frequency, format_place};
use crate::material::Material;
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
    if let Some(ground) = target.mesh.ground_material() {
        admit_lossy_ground(ground, options, frequency)?;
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

/// Refuses a ground that its Green's function does not cover, and any dipole or near-field point that is buried in it.
fn admit_lossy_ground(ground: &Material, options: &Options, frequency: f64) -> Result<()> {
    ground.require_covers(frequency)?;
    let constants = ground.constants(frequency);
    require!(
        constants.mu == 1.0.into() && constants.eps.re >= 1.0,
        else Failure::input(format!("a ground must have mu = 1 and an eps whose real part is at least 1, which {ground} has not"))
            .cure(Cure::Change(Setting::GroundMaterial))
    );
    // On the surface itself, a dipole would lose infinite power to the ground.
    let dipoles =
        options.waves.dipoles.iter().map(|dipole| dipole.position).filter(|position| position[2] <= 0.0);
    let points = options.near_field.iter().filter(|point| point[2] < 0.0);
    let mut buried = dipoles
        .map(|at| (at, Setting::Dipole, "dipole"))
        .chain(points.map(|&at| (at, Setting::NearField, "near-field point")));
    buried.next().map_or(Ok(()), |(place, setting, what)| {
        let cause = format!(
            "the {what} at {} is buried in the lossy ground, whose surface is z = 0",
            format_place(place)
        );
        Err(Failure::conflict(Setting::GroundMaterial, setting, &cause).cure("move it above the ground"))
    })
}
