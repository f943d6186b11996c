//! A sweep whose every finished frequency is kept in a folder.

use std::time::{Duration, Instant};

use super::dispatch::{dispatch, mesh_warnings, place};
use super::request::Sweep;
use crate::diagnostic::{Cure, Failure, FailureKind, Result, Setting, Warning, WarningKind};
use crate::io::resume::checkpoint::Checkpoint;
use crate::io::resume::iterates::Iterates;
use crate::io::write::solutions::{REPLACED, Results, written};
use crate::io::{Contents, Draft, Folder, Report};
use crate::plan::results::reserve_results;
use crate::problem::builder::Problem;
use crate::progress::{Event, Progress, Stage};
use crate::solution::record::Solution;
use crate::solution::run::Seconds;
use crate::solve::job::{Job, WantedCurrents};

impl Sweep<'_> {
    /// Solves every frequency, and replaces the folder's results. Each is on the disk as soon as it is solved.
    ///
    /// ```
    /// use efie_solve::io::Folder;
    /// use efie_solve::{Mesh, Problem};
    ///
    /// # let scratch = tempfile::tempdir()?;
    /// let problem = Problem::new(Mesh::sphere(0.3, 0.09)?);
    /// let mut folder = Folder::open(scratch.path().join("ball-rcs"), "ball")?;
    /// problem.sweep(&[100e6, 200e6]).write(&mut folder)?;
    /// let again = problem.sweep(&[100e6, 200e6]).resume(&mut folder)?;
    /// assert!(again.converged && again.text.contains("2 of 2 frequencies were already solved"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// As for [`for_each`](Self::for_each) and [`Folder::write_solutions`]. What was finished is kept all the same.
    pub fn write(self, folder: &mut Folder) -> Result<Report> {
        self.store(folder, false)
    }

    /// Solves as [`write`](Self::write) does, but keeps the converged frequencies that the folder already holds. The
    /// solver, its parameters, the preconditioner, the memory and the cluster may differ from those that they were solved
    /// with.
    ///
    /// # Errors
    /// As for `write`, and also if the stored sweep is for another mesh, or any other setting differs.
    pub fn resume(self, folder: &mut Folder) -> Result<Report> {
        self.store(folder, true)
    }

    fn store(&self, folder: &mut Folder, resume: bool) -> Result<Report> {
        let progress = Progress::new(self.observer);
        let job = self.job(&progress)?;
        let reserved_bytes =
            reserve_results(job.options, self.frequencies.len() * job.options.solutions_per_frequency())?;
        let job = Job { reserved_bytes, currents: WantedCurrents::OnlyAt(self.highest()), ..job };
        folder.reserve(&written(job.options))?;

        let checkpoint = Checkpoint::new(folder, self.problem, &self.frequencies);
        let iterates = Iterates::new(folder, checkpoint.identities(), resume, &progress);
        // Iterates are not checkpointed with an accuracy, since the mesh changes from solve to solve.
        let job = Job { iterate_store: job.options.accuracy.is_none().then_some(&iterates), ..job };
        let mut store = Store::open(self, folder, &job, (checkpoint, &iterates), resume)?;
        let stored = store.solutions.clone();
        let mut left = store.total() - store.resumed;
        let solved = dispatch(&job, &self.frequencies, &stored, &mut |solution| {
            left = left.saturating_sub(1);
            store.take(solution, left > 0)
        });
        drop(stored);
        store.close(solved)
    }
}

/// The solutions of a sweep so far, and how much of them has been written to the folder.
struct Store<'a> {
    problem: &'a Problem,
    frequencies: &'a [f64],
    folder: &'a mut Folder,
    progress: &'a Progress<'a>,
    checkpoint: Checkpoint<'a>,
    iterates: &'a Iterates<'a>,
    /// The solutions so far, in ascending order of frequency.
    solutions: Vec<Solution>,
    warnings: Vec<Warning>,
    seconds: Seconds,
    /// The number of converged frequencies that were loaded from the folder.
    resumed: usize,
    /// The number of MPI ranks.
    ranks: usize,
    /// The [keys](Solution::key) of the solutions that this run has found and the checkpoint does not have.
    unsaved: Vec<(f64, Option<f64>)>,
    /// Whether this run has solutions that the written tables do not yet include.
    tables_lag: bool,
    started: Instant,
    /// The time that rewriting the tables has taken.
    writing: Duration,
}

impl<'a> Store<'a> {
    /// Loads the stored solutions if the sweep is to `resume`, and gives the warnings about the folder and the mesh.
    fn open(
        sweep: &'a Sweep<'a>,
        folder: &'a mut Folder,
        job: &Job<'a>,
        (mut checkpoint, iterates): (Checkpoint<'a>, &'a Iterates<'a>),
        resume: bool,
    ) -> Result<Self> {
        let mut warnings = folder.check_sectors(&job.options.waves)?;
        let solutions = match resume.then(|| checkpoint.load()) {
            // An earlier run of this sweep had begun to replace the stored one, so the mismatch is not an error.
            Some(Err(_)) if iterates.was_begun() => {
                checkpoint.mesh_differs = false;
                Vec::new()
            }
            loaded => loaded.transpose()?.unwrap_or_default(),
        };
        let converged = || solutions.iter().filter(|solution| solution.converged());
        let resumed = converged().count();
        warnings.extend(mesh_warnings(job, &sweep.frequencies));
        if checkpoint.mesh_differs && resumed > 0 {
            let cause = "the stored frequencies are kept, but an earlier release solved them on a mesh that it joined or \
                         remeshed differently, so the curve may step where the new ones start";
            let warning = Warning::new(WarningKind::StoredSweep { frequencies: resumed }, cause);
            warnings.push(warning.cure("solve them again in another folder if that matters"));
        }
        if let Some(frequencies) = checkpoint.unfinished().filter(|_| !checkpoint.claimed) {
            let cause = format!(
                "the output folder holds {frequencies} finished frequencies of an interrupted sweep, which this run \
                 replaces unless it is stopped now"
            );
            let warning = Warning::new(WarningKind::StoredSweep { frequencies }, cause);
            warnings.push(
                warning.cure_if(!resume, Cure::Give(Setting::Resume)).cure(Cure::Change(Setting::Output)),
            );
        }
        job.progress.warn(warnings.iter().chain(converged().flat_map(Solution::warning_details)));
        Ok(Self {
            problem: sweep.problem,
            frequencies: &sweep.frequencies,
            folder,
            progress: job.progress,
            checkpoint,
            iterates,
            solutions,
            warnings,
            seconds: Seconds::default(),
            resumed,
            ranks: job.mpi_ranks(),
            unsaved: Vec::new(),
            tables_lag: false,
            started: Instant::now(),
            writing: Duration::ZERO,
        })
    }

    /// The number of solutions that the whole sweep has.
    fn total(&self) -> usize {
        self.frequencies.len() * self.problem.options.solutions_per_frequency()
    }

    /// Records a solution and checkpoints it. If `more_follow`, it also rewrites the tables whenever that is cheap or
    /// necessary.
    fn take(&mut self, solution: Solution, more_follow: bool) -> Result<()> {
        let key = solution.key();
        let is_interpolated = solution.is_interpolated();
        self.seconds += solution.seconds;
        match place(&self.solutions, key) {
            Ok(at)
                if !solution.converged() && self.solutions[at].true_residual() < solution.true_residual() =>
            {
                return Ok(());
            }
            Ok(at) => self.solutions[at] = solution,
            Err(at) => self.solutions.insert(at, solution),
        }
        self.tables_lag = true;
        // An interpolated solution can be recomputed cheaply from the solved ones, so it is not checkpointed.
        if is_interpolated {
            return Ok(());
        }
        self.unsaved.push(key);
        self.progress.tell(Event::Stage(Stage::Writing, 0));
        // Another sweep's checkpoint is replaced only together with its tables, so that a full disk leaves that sweep
        // whole.
        if self.checkpoint.claimed || !self.checkpoint.holds_any() {
            self.commit(&[], |_, _, _| Ok(()))?;
        }
        // Rewriting a long table after every frequency would come to take all the time.
        let is_affordable = self.writing < self.started.elapsed() / 10 + Duration::from_millis(200);
        if more_follow && (is_affordable || !self.unsaved.is_empty()) {
            let writing = Instant::now();
            self.commit(REPLACED, |results, folder, draft| results.write_tables(folder, draft))?;
            self.writing += writing.elapsed();
        }
        Ok(())
    }

    fn results(&self) -> Results<'_> {
        let Self { problem, frequencies, seconds, resumed, ranks, .. } = *self;
        Results {
            problem,
            frequencies,
            solutions: &self.solutions,
            warnings: &self.warnings,
            seconds,
            resumed,
            ranks,
        }
    }

    /// Commits the unsaved solutions to the folder, together with the files that `write` adds in place of the `replaced`
    /// contents.
    fn commit<R>(
        &mut self,
        replaced: &[Contents],
        write: impl FnOnce(Results<'_>, &Folder, &Draft) -> Result<R>,
    ) -> Result<R> {
        let draft = self.folder.draft();
        self.checkpoint.add_to(
            &draft,
            self.solutions.iter().filter(|solution| self.unsaved.contains(&solution.key())),
        )?;
        if self.checkpoint.mesh_differs {
            // The stored currents are on a mesh that this release no longer makes, so they could not be written again.
            draft.keep("currents.vtu");
        }
        let result = write(self.results(), self.folder, &draft)?;
        self.folder.commit(draft, replaced)?;
        self.checkpoint.claimed = true;
        self.iterates.discard_mark();
        let saved = self.solutions.iter().filter(|solution| self.unsaved.contains(&solution.key()));
        saved
            .filter(|solution| solution.converged())
            .for_each(|solution| self.iterates.discard(solution.frequency));
        self.unsaved.clear();
        self.tables_lag &= replaced.is_empty();
        Ok(result)
    }

    /// Writes the results so far, however the solves ended. If this run has solved nothing, the folder is left as it is.
    fn close(mut self, solved: Result<()>) -> Result<Report> {
        self.progress.tell(Event::Stage(Stage::Writing, 0));
        let write_all = |store: &mut Self| {
            store.commit(REPLACED, |results, folder, draft| results.write_all(folder, draft))
        };
        let failure = match solved {
            Ok(()) => match write_all(&mut self) {
                Ok(report) => {
                    if report.converged {
                        self.iterates.discard_all();
                    }
                    return Ok(report);
                }
                Err(failure) => failure,
            },
            Err(stop) if stop.is_stop() && (self.tables_lag || self.seconds.total > 0.0) => {
                write_all(&mut self).err().unwrap_or(stop)
            }
            Err(failure) => {
                if !failure.is_stop() && self.seconds.total > 0.0 {
                    // The first failure is the one to report.
                    let _ = write_all(&mut self);
                }
                failure
            }
        };
        Err(self.with_what_is_kept(failure))
    }

    /// Adds to a failure's message where the finished frequencies are kept.
    fn with_what_is_kept(&self, failure: Failure) -> Failure {
        let kind = *failure.kind();
        let count = format!(
            "{} of {} {}",
            self.solutions.len(),
            self.total(),
            self.problem.options.solutions_in_words()
        );
        if !self.unsaved.is_empty() {
            return match self.rescue() {
                Ok(spare) => failure.recast(kind, |cause| {
                    format!("{cause}. {count} are saved in {} instead", spare.path().display())
                }),
                Err(_) => failure,
            };
        }
        let path = self.folder.path().display();
        let iterate = if self.iterates.has_saved() { ", with an iterate to go on from" } else { "" };
        match kind {
            // A folder that was made for this run is removed again while it is empty.
            FailureKind::Stopped
                if self.solutions.is_empty() && !self.iterates.has_saved() && !self.iterates.was_begun() =>
            {
                failure
                    .recast(kind, |_| {
                        let one = if self.problem.options.times.is_empty() { "frequency" } else { "time" };
                        format!("stopped before any {one} was finished, so nothing of this run is kept")
                    })
                    .cure_if(
                        self.checkpoint.holds_any() && !self.checkpoint.claimed,
                        Cure::LeaveOut(Setting::Resume),
                    )
            }
            FailureKind::Stopped => failure
                .recast(kind, |_| format!("stopped, with {count} finished and kept in {path}{iterate}"))
                .cure(Cure::Give(Setting::Resume)),
            _ if self.seconds.total == 0.0 => failure,
            _ => failure.recast(kind, |cause| {
                format!("{cause}. {count} are kept in {path}, from where the sweep can be resumed")
            }),
        }
    }

    /// Writes the tables and the checkpoint to a new folder among the system's temporary files.
    fn rescue(&self) -> Result<Folder> {
        let path = std::env::temp_dir().join(format!("efie-solve-rescued-{:08x}", fastrand::u32(..)));
        let mut spare = Folder::open(path, &self.folder.title)?.with_wording(self.folder.wording);
        let draft = spare.draft();
        Checkpoint::new(&spare, self.problem, self.frequencies).add_to(&draft, &self.solutions)?;
        self.results().write_tables(&spare, &draft)?;
        spare.commit(draft, REPLACED).map(|()| spare)
    }
}
