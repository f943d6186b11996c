//! Computes currents, powers and near fields from a solved system, and runs the validity checks that need the solution.

use num_complex::Complex64;

use super::job::Job;
use crate::bem::gradient::Adjoints;
use crate::diagnostic::{Result, Warning};
use crate::progress::{Progress, SILENT};
use crate::solution::fields::{Scene, Solved};
use crate::solution::gradient::gradients;
use crate::solution::power::input_power;
use crate::solution::probes::probe_fields;
use crate::solution::record::Solution;
use crate::solution::run::timed;
use crate::solution::validity::interior_resonance;
use crate::solution::validity::mesh_error;

/// The field of any interior resonance in the `solved` waves. Its time is added to the `solution`'s.
///
/// Where only the far field is wanted, it is found just for bare metal in a plain sweep. An adaptive sweep and a refinement to an
/// accuracy each see a spike by themselves.
pub fn field_inside(job: &Job<'_>, solved: &[Solved<'_>], solution: &mut Solution) -> Result<f64> {
    let Job { target, options, .. } = *job;
    let frequency = solution.frequency();
    let may_hide_spike = options.is_plain_sweep() && target.basis.has_free_space_kernel_only();
    let is_wanted = may_hide_spike || job.wants_fields(frequency);
    if !(is_wanted && options.formulation.rules().has_interior_resonances()) {
        return Ok(0.0);
    }
    // A request to stop must not lose a system that is already solved.
    let unstoppable = Progress::new(SILENT);
    let scene = Job { progress: &unstoppable, ..*job }.scene(frequency);
    timed(&mut solution.seconds.far_field, || interior_resonance::field_inside(&scene, solved))
}

/// Adds to a solution the currents, powers and near fields that are wanted for each `solved` wave. Returns a warning if a
/// validity check fails. `all` holds the coefficients of the `solved` waves, and then those of any other incident
/// directions. `field_inside` is the result of [`field_inside`].
pub fn add_fields(
    job: &Job<'_>,
    scene: &Scene<'_>,
    solved: &[Solved<'_>],
    all: &[&[Complex64]],
    field_inside: f64,
    solution: &mut Solution,
) -> Result<Option<Warning>> {
    let points = &job.options.near_field;
    let wants_currents = job.currents.includes(scene.frequency);
    let tol = solution.runs.iter().map(|run| run.tol).fold(job.options.solver.tol, f64::max);
    let is_hybrid = solution.is_hybrid();
    timed(&mut solution.seconds.far_field, || {
        for (electric, magnetic) in
            solved.iter().filter(|_| wants_currents).map(|solved| scene.densities(solved))
        {
            solution.currents.push(electric);
            solution.magnetic_currents.extend(magnetic);
        }
        // The absorbed power needs the near integrals of the whole target, which are not found again at each time.
        if solution.time.is_none() {
            solution.absorbed_power = scene.absorbed_powers(solved, job.memory_limit())?;
        }
        if let Some(first) = solved.first() {
            solution.input_power = input_power(scene, first, solution.absorbed_power.iter().sum())?;
        }
        if job.options.adaptive {
            solution.probe_fields = probe_fields(scene, solved)?;
        }
        let near_fields =
            solved.iter().enumerate().map(|(wave, solved)| scene.near_fields(wave, solved, points));
        solution.near_fields = near_fields.collect::<Result<_>>()?;
        let mut warning = mesh_error::warning(scene, solved, all, &solution.samples);
        if warning.is_none()
            && (job.wants_fields(scene.frequency) || interior_resonance::is_strong(scene, field_inside, tol))
        {
            warning = interior_resonance::warning(scene, field_inside, tol, is_hybrid);
        }
        job.progress.warn(&warning);
        Ok(warning)
    })
}

/// Adds to a solution the gradient of each objective. Returns warnings that name any which are left out.
pub fn add_gradients(
    job: &Job<'_>,
    scene: &Scene<'_>,
    adjoints: Adjoints,
    solution: &mut Solution,
) -> Result<Vec<Warning>> {
    if adjoints.of_objectives.is_empty() {
        return Ok(Vec::new());
    }
    let (mut found, warnings) = timed(&mut solution.seconds.far_field, || {
        gradients(scene, job.options, adjoints, &solution.samples, job.memory_limit())
    })?;
    for gradient in found.iter_mut().filter(|_| !job.currents.includes(scene.frequency)) {
        (gradient.impedance, gradient.normal, gradient.vertices) = Default::default();
    }
    solution.gradients = found;
    job.progress.warn(&warnings);
    Ok(warnings)
}
