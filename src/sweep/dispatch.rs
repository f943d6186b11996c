//! Chooses the driver of a request: mesh refinement, an adaptive sweep, a loop over the times of spinning parts, or a plain loop over the
//! frequencies. A single solve, a sweep and a sweep into a folder all come through here.

use crate::adapt::accuracy::solve_to_accuracy;
use crate::adapt::frequency::solve_band;
use crate::diagnostic::{Result, Warning};
use crate::problem::options::Options;
use crate::problem::spinning::aliasing_warning;
use crate::solution::record::Solution;
use crate::solve::frequencies::solve_each;
use crate::solve::job::{Job, Take};
use crate::solve::spinning::solve_times;

/// Passes to `take` a solution for each of the ascending frequencies that has no converged one in `stored`, which must
/// ascend too. With an accuracy, a frequency whose error is too large may be solved again.
pub fn dispatch(job: &Job<'_>, frequencies: &[f64], stored: &[Solution], take: &mut Take<'_>) -> Result<()> {
    if let Some(bodies) = &job.target.mesh.rigid_bodies {
        return solve_times(job, bodies, &pending_times(job.options, frequencies, stored), take);
    }
    match job.options.accuracy {
        Some(accuracy) => solve_to_accuracy(job, accuracy, frequencies, stored, take),
        None if job.options.adaptive => solve_band(job, frequencies, stored, take),
        None => solve_each(job, &pending(frequencies, stored), take),
    }
}

/// The frequencies to solve: first the missing ones, and then those that did not converge. A batch job that is requeued
/// until it is done must not spend every turn on the unconverged ones.
fn pending(frequencies: &[f64], stored: &[Solution]) -> Vec<f64> {
    let is_missing = |frequency: &f64| place(stored, (*frequency, None)).is_err();
    let failed = stored.iter().filter(|solution| !solution.converged());
    frequencies.iter().copied().filter(is_missing).chain(failed.map(Solution::frequency)).collect()
}

/// The times that have no converged solution, for each frequency that has any.
fn pending_times(options: &Options, frequencies: &[f64], stored: &[Solution]) -> Vec<(f64, Vec<f64>)> {
    let of_frequency = |&frequency: &f64| {
        let is_pending =
            |&time: &f64| place(stored, (frequency, Some(time))).map_or(true, |at| !stored[at].converged());
        (frequency, options.times.iter().copied().filter(is_pending).collect::<Vec<_>>())
    };
    frequencies.iter().map(of_frequency).filter(|(_, times)| !times.is_empty()).collect()
}

/// The place of the solution with this [key](Solution::key) among ascending ones, or else the place where it would go.
pub fn place(solutions: &[Solution], key: (f64, Option<f64>)) -> Result<usize, usize> {
    let at = solutions.partition_point(|solution| solution.key() < key);
    if solutions.get(at).is_some_and(|solution| solution.key() == key) { Ok(at) } else { Err(at) }
}

/// The warnings about the problem's own mesh, at these ascending frequencies. A solve to an accuracy makes meshes of its own, and
/// its solutions bring their warnings.
pub fn mesh_warnings(job: &Job<'_>, frequencies: &[f64]) -> Vec<Warning> {
    if job.options.accuracy.is_some() {
        return Vec::new();
    }
    let aliasing = aliasing_warning(&job.target.mesh, job.options, frequencies[frequencies.len() - 1]);
    job.target.band_warnings(frequencies).into_iter().chain(aliasing).collect()
}

/// Whether [`dispatch`] may yet hand over a better solution for the same frequency, from a finer mesh.
pub fn may_be_replaced(options: &Options, solution: &Solution) -> bool {
    let is_within = |accuracy: f64| {
        solution.converged() && solution.error_estimate_db().is_some_and(|error| error <= accuracy)
    };
    options.accuracy.is_some_and(|accuracy| !is_within(accuracy))
}
