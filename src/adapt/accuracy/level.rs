//! One mesh, solved at the pilot frequencies.

use super::measure::ErrorMeasure;
use crate::bem::indicator::{ErrorEnergy, indicator};
use crate::diagnostic::Result;
use crate::krylov::block::dense;
use crate::mesh::grade::Graded;
use crate::problem::target::Target;
use crate::solution::record::Solution;
use crate::solve::attempts::solve_with_currents;
use crate::solve::job::Job;

/// One level of the mesh hierarchy, with its solution at each pilot frequency.
pub struct Level {
    pub target: Target,
    pub graded: Graded,
    pub solutions: Vec<Solution>,
    /// The error indicator at each site, summed over the pilots. Each term is relative to the body's typical field at its
    /// frequency.
    pub indicator: Vec<ErrorEnergy>,
    /// The cube of the size of each detail that remeshing dropped, in m³.
    pub dropped: Vec<f64>,
}

impl Level {
    /// Solves a mesh at the `pilots`, and sums its error indicator. Every pilot is planned first, so that a lack of memory
    /// is reported before any work.
    pub fn solve(
        job: Job<'_>,
        graded: Graded,
        dropped: Vec<f64>,
        pilots: &[f64],
        measure: ErrorMeasure,
    ) -> Result<Self> {
        let target = Target::new(graded.mesh.clone());
        let job = Job { target: &target, ..job };
        pilots.iter().try_for_each(|&frequency| job.planner(frequency).choose().map(drop))?;
        let mut solutions = Vec::new();
        let mut sum = vec![ErrorEnergy::default(); graded.sizes.len()];
        for &frequency in pilots {
            let (solution, currents) = solve_with_currents(&job, frequency)?;
            let own = indicator(
                &graded,
                &target.basis,
                target.basis.kh(frequency),
                &dense::columns(currents.as_ref()),
            );
            for (sum, own) in sum.iter_mut().zip(own).filter(|(_, own)| own.total().is_finite()) {
                sum.smooth += own.smooth / measure.field(frequency);
                sum.singular += own.singular / measure.field(frequency);
            }
            solutions.push(solution);
        }
        // A site and its mirror image are refined alike, so they share their errors.
        for mirror in &graded.mirrors {
            let shared = |(own, &image): (&ErrorEnergy, &u32)| ErrorEnergy {
                smooth: (own.smooth + sum[image as usize].smooth) / 2.0,
                singular: (own.singular + sum[image as usize].singular) / 2.0,
            };
            sum = sum.iter().zip(&mirror.vertices).map(shared).collect();
        }
        Ok(Self { target, graded, solutions, indicator: sum, dropped })
    }

    pub fn converged(&self) -> bool {
        self.solutions.iter().all(Solution::converged)
    }
}
