//! Solves a frequency sweep to an accuracy.
//!
//! The mesh is refined at a few pilot frequencies. Every other frequency is then solved on that mesh and on a coarser one,
//! and so has its own error estimate. If the mean over the sweep is too high, the worst frequencies become the pilots of
//! another pass, which refines further and solves again those that miss the accuracy.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::hierarchy::MeshHierarchy;
use super::scores::Scores;
use super::warnings;
use crate::adapt::frequency::solve_band;
use crate::diagnostic::{Result, Warning};
use crate::mesh::Mesh;
use crate::problem::options::Options;
use crate::progress::{Event, Progress};
use crate::solution::record::Solution;
use crate::solution::run::Seconds;
use crate::solve::job::{Job, Take, WantedCurrents};

/// The number of pilot frequencies: normally the first, and the second if fewer than `FEW_DIRECTIONS` directions are
/// observed.
const PILOTS: [usize; 2] = [3, 7];
/// With fewer observed directions than this, one frequency says little about the error, so more pilots are used.
const FEW_DIRECTIONS: usize = 10;
/// Each rank solves this many frequencies on one mesh before it turns to the other.
const RUN: usize = 16;
/// The factor on the goal of each pass after the first. It leaves a margin, since missing the goal costs another pass.
const AIM: f64 = 0.85;

/// Solves the ascending frequencies that have no converged solution with an estimate in `known`, and solves again those
/// that keep the mean error above `accuracy`, in dB. So `take` may get a frequency more than once, but never after a
/// solution that meets the accuracy. Each solution has all its warnings.
pub fn solve_to_accuracy(
    job: &Job<'_>,
    accuracy: f64,
    frequencies: &[f64],
    known: &[Solution],
    take: &mut Take<'_>,
) -> Result<()> {
    let mut scores = Scores::new(frequencies, job.options.waves.wave_count());
    known.iter().for_each(|solution| scores.note(solution));
    let missing = scores.above(f64::MAX);
    if missing.is_empty() && scores.mean() <= accuracy {
        return Ok(());
    }

    // The warnings of trial meshes are suppressed. Only solutions that are handed over report theirs.
    let quiet = |event: Event<'_>| {
        if !matches!(event, Event::Warning(_) | Event::Frequency { .. }) {
            job.progress.tell(event);
        }
        if job.progress.go_on().is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    let quiet = Progress::new(&quiet);
    let progress = job.progress;
    let job = Job { progress: &quiet, ..*job };
    let count = PILOTS[usize::from(job.options.waves.direction_count() < FEW_DIRECTIONS)];
    let mut hierarchy =
        MeshHierarchy::new(job, accuracy, frequencies[frequencies.len() - 1], spread(frequencies, count))?;
    let mut delivery = Delivery { job, progress, accuracy, scores, take, converged: true };
    let mut may_go_on = delivery.pass(&mut hierarchy, accuracy, &missing)?;
    while may_go_on && delivery.scores.mean() > accuracy {
        let poor = delivery.scores.above(accuracy);
        let worst = delivery.scores.worst(&poor, count);
        let their_mean =
            worst.iter().map(|&frequency| delivery.scores.of(frequency)).sum::<f64>() / worst.len() as f64;
        hierarchy.set_pilots(worst)?;
        let goal =
            (their_mean * accuracy / delivery.scores.mean()).min(hierarchy.estimate().unwrap_or(accuracy));
        may_go_on = delivery.pass(&mut hierarchy, AIM * goal, &poor)?;
    }
    Ok(())
}

/// Selects at most `count` of the frequencies, evenly spaced in the list and including both ends.
fn spread(frequencies: &[f64], count: usize) -> Vec<f64> {
    let last = frequencies.len() - 1;
    let mut spread: Vec<f64> = (0..count).map(|step| frequencies[step * last / (count - 1)]).collect();
    spread.dedup();
    spread
}

/// Runs the passes of a sweep, and hands their solutions to the caller.
struct Delivery<'a, 't> {
    job: Job<'a>,
    /// The caller's progress, which receives the warnings that the job's own progress suppresses.
    progress: &'a Progress<'a>,
    accuracy: f64,
    scores: Scores,
    take: &'a mut Take<'t>,
    /// Whether every solution so far has converged.
    converged: bool,
}

/// The mesh and the warnings that the solutions of one pass share.
struct PassResult<'a> {
    hierarchy: &'a MeshHierarchy<'a>,
    mesh: Arc<Mesh>,
    warnings: Vec<Warning>,
}

impl Delivery<'_, '_> {
    /// Refines until the pilots are within the `goal`, and solves the `wanted` frequencies. Returns whether a finer
    /// mesh could follow.
    fn pass(&mut self, hierarchy: &mut MeshHierarchy<'_>, goal: f64, wanted: &[f64]) -> Result<bool> {
        let failure = hierarchy.refine_to(goal).err();
        let mut warnings = hierarchy.warnings.clone();
        match (&failure, hierarchy.estimate()) {
            (Some(failure), None) => return Err(failure.clone()),
            (Some(failure), Some(estimate)) if !failure.is_stop() => {
                warnings.push(warnings::out_of_reach(failure, estimate, self.accuracy, hierarchy.is_steady()))
            }
            _ => {}
        }
        let seconds = std::mem::take(&mut hierarchy.seconds);
        let pass =
            PassResult { hierarchy, mesh: Arc::new(hierarchy.finest_mesh(failure.is_none())), warnings };
        // The pilots' solutions are handed over even after a stop.
        self.hand_over_pilots(&pass, wanted, seconds)?;
        self.progress.go_on()?;
        let is_pilot =
            |frequency: f64| hierarchy.finest().solutions.iter().any(|pilot| pilot.frequency == frequency);
        let others: Vec<f64> = wanted.iter().copied().filter(|&frequency| !is_pilot(frequency)).collect();
        self.solve_others(&pass, &others)?;
        Ok(failure.is_none() && self.converged)
    }

    /// Hands over the solutions at the pilot frequencies. The highest goes first, since it is the one that keeps the
    /// currents and the mesh. The first solution also carries the `seconds` of all the trial solves.
    fn hand_over_pilots(
        &mut self,
        pass: &PassResult<'_>,
        wanted: &[f64],
        mut seconds: Seconds,
    ) -> Result<()> {
        for (index, fine) in pass.hierarchy.finest().solutions.iter().enumerate().rev() {
            if wanted.contains(&fine.frequency) || self.scores.of(fine.frequency) > self.accuracy {
                let mut fine = fine.clone();
                fine.seconds = std::mem::take(&mut seconds);
                self.hand_over(pass, fine, pass.hierarchy.companion().map(|level| &level.solutions[index]))?;
            }
        }
        Ok(())
    }

    /// Solves frequencies that are not pilots on the companion mesh and on the finest mesh, and hands each over with its
    /// estimate.
    fn solve_others(&mut self, pass: &PassResult<'_>, frequencies: &[f64]) -> Result<()> {
        let job = self.job;
        let far_only = Options { near_field: Vec::new(), ..job.options.clone() };
        let mut done = 0;
        let run_length = if job.options.adaptive { usize::MAX } else { RUN * job.mpi_ranks() };
        for run in frequencies.chunks(run_length) {
            let mut coarse: Vec<Solution> = Vec::new();
            if let Some(level) = pass.hierarchy.companion() {
                solve_band(
                    &Job { target: &level.target, options: &far_only, currents: WantedCurrents::None, ..job },
                    run,
                    &[],
                    &mut |solution| {
                        coarse.push(solution);
                        Ok(())
                    },
                )?;
            }
            solve_band(
                &Job { target: &pass.hierarchy.finest().target, ..job },
                run,
                &[],
                &mut |mut fine| {
                    self.progress.tell(Event::Frequency {
                        frequency: fine.frequency,
                        done,
                        total: frequencies.len(),
                    });
                    done += 1;
                    let coarse = coarse.iter().find(|coarse| coarse.frequency == fine.frequency);
                    fine.seconds += coarse.map_or(Seconds::default(), Solution::seconds);
                    self.hand_over(pass, fine, coarse)
                },
            )?;
        }
        Ok(())
    }

    /// Adds the error estimate and the warnings to a solution, and passes it to the caller unless a better one is known.
    fn hand_over(&mut self, pass: &PassResult<'_>, fine: Solution, coarse: Option<&Solution>) -> Result<()> {
        let mut warnings = pass.hierarchy.finest().target.warnings(fine.frequency);
        warnings.extend_from_slice(&pass.warnings);
        warnings.extend(pass.hierarchy.loose_solve_warning(&fine));
        let solution = pass.hierarchy.complete(fine, coarse, &pass.mesh).after_warnings(warnings);
        self.converged &= solution.converged();
        // An earlier pass or run may have got further.
        let known = self.scores.of(solution.frequency);
        if known.is_finite()
            && !(solution.converged() && solution.error_estimate_db().is_some_and(|error| error < known))
        {
            return Ok(());
        }
        self.scores.note(&solution);
        self.progress.warn(solution.warning_details());
        (self.take)(solution)
    }
}
