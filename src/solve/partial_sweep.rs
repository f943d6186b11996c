//! Collects a monostatic sweep's samples at one frequency, and checkpoints them so that another run need solve only the
//! rest.

use std::cell::RefCell;

use num_complex::Complex64;

use super::checkpoint::{Checkpointer, PartialSweep};
use crate::comm::Communicator;
use crate::krylov::block::Saver;
use crate::krylov::block::dense::View;
use crate::plan::description::SharedPlan;
use crate::problem::twin_directions::Twin;
use crate::problem::waves::{Wave, Waves};
use crate::solution::sample::Sample;

/// How the origin of samples starts if their equation is the hybrid one.
const HYBRID: &str = "the hybrid equation, ";

/// Whether samples of a `stored` origin serve where samples of another are `wanted`. An origin names the operator, the precision and last
/// the tolerance. A tighter tolerance serves for a looser one, and the EFIE for the hybrid equation.
fn serves(stored: &str, wanted: &str) -> bool {
    fn parts(origin: &str) -> Option<(&str, f64)> {
        let (system, tol) = origin.rsplit_once(", ")?;
        Some((system, tol.parse().ok()?))
    }
    parts(stored).zip(parts(wanted)).is_some_and(|((stored, stored_tol), (wanted, tol))| {
        stored_tol <= tol && [wanted, wanted.trim_start_matches(HYBRID)].contains(&stored)
    })
}

/// The samples of a monostatic sweep so far. Every rank of a communicator must make the same calls, and only rank 0 has an
/// earlier run's samples.
pub struct MonostaticResults<'a> {
    waves: &'a Waves,
    tol: f64,
    checkpointer: &'a Checkpointer<'a>,
    so_far: RefCell<PartialSweep>,
    is_resumed: bool,
}

impl<'a> MonostaticResults<'a> {
    /// Starts from an earlier run's samples, if they [are as good](serves) as this plan's.
    pub fn new(waves: &'a Waves, shared_plan: &SharedPlan, checkpointer: &'a Checkpointer<'a>) -> Self {
        let SharedPlan { setup, iteration, .. } = shared_plan;
        let equation = if setup.hybrid { HYBRID } else { "" };
        let origin =
            format!("{equation}{}, {}, {:e}", setup.residual_refers_to, setup.precision, iteration.tol);
        let stored = checkpointer.sweep().unwrap_or_default();
        let is_resumed = serves(&stored.origin, &origin) && stored.samples.len() == waves.count();
        let mut so_far = PartialSweep { origin, ..stored };
        if !is_resumed {
            so_far = PartialSweep { samples: vec![None; waves.count()], residual: 0.0, ..so_far };
        }
        Self { waves, tol: iteration.tol, checkpointer, so_far: so_far.into(), is_resumed }
    }

    /// Whether the sweep resumes from an earlier run's samples.
    pub fn is_resumed(&self, comm: &dyn Communicator) -> bool {
        comm.any(self.is_resumed)
    }

    /// The indices of the directions that are still to be solved. The first is always included, since its currents are
    /// needed.
    pub fn pending(&self, comm: &dyn Communicator) -> Vec<usize> {
        let count = self.waves.direction_count();
        let samples = &self.so_far.borrow().samples;
        let is_done = |index: usize| {
            samples[index..].iter().step_by(count).all(|sample| sample.is_some_and(|sample| sample.converged))
        };
        let mut votes: Vec<f64> = (0..count).map(|index| f64::from(is_done(index))).collect();
        comm.sum(&mut votes);
        (0..count).filter(|&index| index == 0 || votes[index] == 0.0).collect()
    }

    /// The number of vectors of the solution space that an earlier run saved.
    pub fn kept_vectors(&self, comm: &dyn Communicator) -> usize {
        comm.total(self.so_far.borrow().vectors as f64) as usize
    }

    /// Records the backscattered field and the residual of each polarisation of these directions. A converged sample is
    /// never replaced by an unconverged one.
    pub fn add(&self, indices: &[usize], fields: Vec<[Complex64; 2]>, residuals: &[f64]) {
        let polarizations = &self.waves.polarizations;
        let so_far = &mut *self.so_far.borrow_mut();
        for (column, (field, &residual)) in fields.into_iter().zip(residuals).enumerate() {
            let index = indices[column / polarizations.len()];
            let which = column % polarizations.len();
            let angles = self.waves.direction(index);
            let converged = residual <= self.tol;
            let sample = Sample::new(
                Wave { incident: angles, state: polarizations[which].into() },
                angles,
                field,
                converged,
            );
            // A direction is solved again for all its polarisations, of which one may have converged before.
            let kept = &mut so_far.samples[which * self.waves.direction_count() + index];
            if converged || !kept.is_some_and(|kept| kept.converged) {
                *kept = Some(sample);
            }
            if converged {
                so_far.residual = so_far.residual.max(residual);
            }
        }
    }

    /// Fills in the samples of the directions that have twins, unless an earlier run solved them.
    pub fn add_twins(&self, twins: &[Option<Twin>], frequency: f64) {
        for samples in self.so_far.borrow_mut().samples.chunks_mut(self.waves.direction_count()) {
            for (index, twin) in
                twins.iter().enumerate().filter_map(|(index, twin)| Some((index, twin.as_ref()?)))
            {
                let angles = self.waves.direction(index);
                let mirrored = |source: Sample| {
                    let field = twin.field(source.field, source.polarization, frequency);
                    Sample::new(Wave { incident: angles, ..source.wave() }, angles, field, source.converged)
                };
                samples[index] =
                    samples[index].filter(|own| own.converged).or(samples[twin.source].map(mirrored));
            }
        }
    }

    /// Checkpoints the samples, with the solution `space` that a resumed run would start from.
    pub fn save(&self, space: View<'_>) {
        self.checkpointer.save_sweep(&mut self.so_far.borrow_mut(), space);
    }

    pub fn save_if_due(&self, space: View<'_>) {
        if self.checkpointer.is_due() {
            self.save(space);
        }
    }

    /// The samples, and the largest residual of those that converged.
    pub fn finish(self) -> (Vec<Sample>, f64) {
        let PartialSweep { samples, residual, .. } = self.so_far.into_inner();
        (samples.into_iter().flatten().collect(), residual)
    }
}

impl Saver for MonostaticResults<'_> {
    /// Never asks for an early restart. An iteration on many directions can take minutes, so restarting for each checkpoint
    /// would stall the solve.
    fn is_waiting(&self) -> bool {
        false
    }

    fn offer(&self, vectors: View<'_>, _: View<'_>) {
        self.save_if_due(vectors);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn samples_serve_a_plan_that_is_no_more_exact() {
        let origin = |equation: &str, tol: &str| {
            format!("{equation}the MLFMA operator, good to 3 digits, single, {tol}")
        };
        assert!(serves(&origin("", "1e-5"), &origin("", "1e-5")));
        assert!(serves(&origin("", "1e-5"), &origin(HYBRID, "1e-3")));
        assert!(!serves(&origin("", "1e-3"), &origin("", "1e-5")));
        assert!(!serves(&origin(HYBRID, "1e-5"), &origin("", "1e-5")));
        assert!(!serves("the stored matrix, double, 1e-5", &origin("", "1e-5")));
        assert!(!serves("", &origin("", "1e-5")));
    }
}
