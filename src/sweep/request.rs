//! The public interface for solving a problem at one frequency or at many.

use super::dispatch::{dispatch, may_be_replaced, mesh_warnings};
use crate::cluster::Cluster;
use crate::diagnostic::{Failure, Result, require};
use crate::error::Error;
use crate::problem::builder::Problem;
use crate::problem::excitation::require_free_sources;
use crate::problem::spinning::require_sound_motion;
use crate::progress::{Observer, Progress, SILENT};
use crate::solution::record::Solution;
use crate::solve::job::{Job, WantedCurrents};
use crate::sorting::IndirectSort;
use crate::units::{MAX_FREQUENCIES, check_frequency};

/// A problem at several frequencies, which are solved in ascending order and share all that does not depend on them.
///
/// ```
/// use efie_solve::{Mesh, Problem};
///
/// let problem = Problem::new(Mesh::sphere(0.3, 0.09)?).observe([90.0], [0.0]);
/// let mut backscatter = Vec::new();
/// problem.sweep(&[10e6, 20e6]).for_each(|solution| {
///     backscatter.push(solution.samples()[0].rcs_dbsm());
///     Ok(())
/// })?;
/// // A small body's RCS grows as the fourth power of the frequency.
/// assert!((backscatter[1] - backscatter[0] - 12.04).abs() < 0.05);
/// # Ok::<(), efie_solve::Error>(())
/// ```
#[must_use]
pub struct Sweep<'a> {
    pub(super) problem: &'a Problem,
    /// The frequencies in hertz, ascending and with no repeats.
    pub(super) frequencies: Vec<f64>,
    pub(super) observer: Observer<'a>,
    cluster: Option<&'a Cluster>,
    has_all_currents: bool,
}

impl Problem {
    /// Solves at a frequency in hertz, on rayon's threads. Further calls reuse what does not depend on
    /// the frequency.
    ///
    /// # Errors
    /// If an option is out of range or does not suit the mesh, the problem does not fit in memory, or the
    /// direct solver finds the matrix singular. A solve that does not converge is not an error: check
    /// [`Solution::converged`].
    pub fn solve(&self, frequency: f64) -> Result<Solution, Error> {
        Ok(self.solve_observed(frequency, SILENT)?)
    }

    /// Solves as [`solve`](Self::solve) does, with an [`Observer`] that is told of the progress and can stop the solve.
    ///
    /// # Errors
    /// As for [`solve`](Self::solve), with each failure's kind and figures, or if it is stopped.
    pub fn solve_observed(&self, frequency: f64, observer: Observer<'_>) -> Result<Solution> {
        require!(
            self.options.times.len() <= 1,
            "a problem with several times has a solution for each; solve it as a sweep"
        );
        let mut solved = Solution::empty(frequency);
        self.sweep(&[frequency]).observer(observer).for_each(|solution| {
            solved = solution;
            Ok(())
        })?;
        Ok(solved)
    }

    /// A sweep over these frequencies, in hertz. Nothing is solved yet.
    pub fn sweep(&self, frequencies: &[f64]) -> Sweep<'_> {
        let mut frequencies = frequencies.to_vec();
        frequencies.sort_by(f64::total_cmp);
        frequencies.dedup();
        Sweep { problem: self, frequencies, observer: SILENT, cluster: None, has_all_currents: true }
    }
}

impl<'a> Sweep<'a> {
    /// Sets an observer, which is told of the sweep's progress and can stop it.
    pub fn observer(self, observer: Observer<'a>) -> Self {
        Self { observer, ..self }
    }

    /// Shares the work with a cluster's other MPI ranks, if there is a cluster. The ranks take whole frequencies if each
    /// fits in one rank's memory, and otherwise they share the matrix.
    pub fn cluster(self, cluster: Option<&'a Cluster>) -> Self {
        Self { cluster, ..self }
    }

    /// Gives only the highest frequency its [currents](Solution::currents), as a sweep to a folder does. This saves time
    /// and memory.
    pub fn last_currents_only(self) -> Self {
        Self { has_all_currents: false, ..self }
    }

    /// Solves each frequency and passes its solution to `take` at once, so that a later failure or stop loses none.
    ///
    /// The solutions may come out of order on a cluster. With an accuracy, those that do not meet it come last. In an
    /// adaptive sweep, the interpolated ones come after the solved ones that they are fitted to. With spinning parts each frequency has a
    /// solution for each time in turn, of which the first has the warnings that hold for all.
    ///
    /// # Errors
    /// As for [`Problem::solve_observed`], or what `take` fails with.
    pub fn for_each(self, mut take: impl FnMut(Solution) -> Result<()>) -> Result<()> {
        let progress = Progress::new(self.observer);
        let job = self.job(&progress)?;
        progress.warn(&mesh_warnings(&job, &self.frequencies));
        let mut provisional: Vec<Solution> = Vec::new();
        let mut is_refused = false;
        let solved = dispatch(&job, &self.frequencies, &[], &mut |solution| {
            provisional.retain(|other| other.frequency != solution.frequency);
            if may_be_replaced(job.options, &solution) {
                provisional.push(solution);
                return Ok(());
            }
            let is_later = solution.time.is_some_and(|time| time != job.options.times[0]);
            let warnings = if is_later { Vec::new() } else { mesh_warnings(&job, &[solution.frequency]) };
            take(solution.after_warnings(warnings)).inspect_err(|_| is_refused = true)
        });
        provisional.sort_indirectly_by(|a, b| a.frequency.total_cmp(&b.frequency));
        let taken = provisional.into_iter().filter(|_| !is_refused).try_for_each(take);
        solved.and(taken)
    }

    pub(super) fn highest(&self) -> f64 {
        self.frequencies[self.frequencies.len() - 1]
    }

    /// Validates the sweep's frequencies, options and dipoles, and returns its job.
    pub(super) fn job<'j>(&'j self, progress: &'j Progress<'j>) -> Result<Job<'j>> {
        let count = self.frequencies.len();
        let cause = format!("a sweep has from 1 to {MAX_FREQUENCIES} frequencies, not {count}");
        require!((1..=MAX_FREQUENCIES).contains(&count), else Failure::limit(count, MAX_FREQUENCIES, cause));
        self.frequencies.iter().try_for_each(|&frequency| check_frequency(frequency))?;
        self.problem.options.validate()?;
        require_free_sources(&self.problem.target, &self.problem.options.waves, &self.frequencies)?;
        require_sound_motion(&self.problem.target.mesh, &self.problem.options, count)?;
        require!(
            self.cluster.is_none() || self.problem.options.times.is_empty(),
            else Failure::input("spinning parts are solved in one process, and not under MPI")
                .cure("run it without mpirun")
                .cure("give each machine a span of the times")
        );
        let currents =
            if self.has_all_currents { WantedCurrents::All } else { WantedCurrents::OnlyAt(self.highest()) };
        Ok(Job { workers: self.cluster.map(Cluster::workers), currents, ..Job::of(self.problem, progress) })
    }
}
