//! Comparisons on a mesh's integral equation.

use std::time::Instant;

use num_complex::Complex64;

use super::bench::{Bench, NamedColumn, RunWithIterate};
use super::request::{RightHandSide, Study};
use crate::comm::SingleProcess;
use crate::diagnostic::{Cure, Failure, Result, Setting, Warning, require};
use crate::krylov::block::dense;
use crate::krylov::{Method, Preconditioner};
use crate::linalg::matrix_market::Market;
use crate::memory;
use crate::plan::description::{Plan, SystemPlan};
use crate::plan::results::reserve_results;
use crate::plan::validity::validity_warnings;
use crate::problem::builder::Problem;
use crate::problem::formulation::Formulation;
use crate::problem::options::SolverChoice;
use crate::progress::{Observer, Progress};
use crate::solution::fields::{Scene, Solved};
use crate::solution::record::Solution;
use crate::solution::run::{Seconds, SolverRun, timed};
use crate::solution::sample::Sample;
use crate::solve::job::Job;
use crate::solve::postprocess::{add_fields, field_inside};

/// The result of [`Problem::compare`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Comparison {
    /// The solution, which has a run for each contender, right-hand side and tolerance, in that order. With incident
    /// waves, its fields and currents come from the runs with the least residual.
    pub solution: Solution,
    /// With incident waves, the far field of each run that was not refused.
    pub patterns: Vec<Pattern>,
    /// Whether the observer stopped the comparison, so that some runs are missing or cut short.
    pub stopped: bool,
}

/// The far field from one run's iterate.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Pattern {
    /// The index of the run among the runs of the comparison's solution.
    pub run: usize,
    /// The far field in each observed direction, ordered by θ and then by φ.
    pub samples: Vec<Sample>,
}

impl Problem {
    /// Assembles the system once, with the problem's operator, precision and preconditioner, and runs each of the
    /// study's solvers on it. The [module](crate::analysis::study) has an example.
    ///
    /// # Errors
    /// As for [`solve_observed`](Self::solve_observed), or if the problem is monostatic. A solver that fails or
    /// refuses is a run like any other, and a stop is an error only if no run has ended.
    pub fn compare(&self, frequency: f64, study: &Study, observer: Observer<'_>) -> Result<Comparison> {
        let started = Instant::now();
        require!(
            !self.options.waves.monostatic,
            else Failure::input("a comparison solves for one incident wave").cure(Cure::LeaveOut(Setting::Monostatic))
        );
        self.options.require_given_mesh("a comparison")?;
        require!(
            self.options.waves.is_plane_wave(),
            else Failure::input("a comparison is of RCS curves, which a dipole does not have").cure(Cure::LeaveOut(Setting::Dipole))
        );
        let waves = &self.options.waves;
        for (is_given, setting) in [
            (!waves.states.is_empty(), Setting::Polarization),
            (!waves.further_incident.is_empty(), Setting::Incident),
        ] {
            require!(!is_given, else Failure::input("a comparison solves for V and H from one direction").cure(Cure::Change(setting)));
        }
        let tols = study.checked_tols(&self.options.solver)?;
        // The plan is that of any iterative solver: only its matrix and preconditioner are used.
        let mut options = self.options.clone();
        options.solver.choice = SolverChoice::Krylov(Method::Cors);
        // Iteration counts are those of the whole system, as in the literature, unless symmetry is asked for.
        options.symmetry.get_or_insert(false);
        options.studies_matrix = true;
        options.set_tol(tols[tols.len() - 1]);
        if options.formulation == Formulation::Auto {
            options.formulation = Formulation::Efie;
        }
        let pattern_count =
            if study.rhs == RightHandSide::Wave { study.contenders.len() * tols.len() } else { 1 };
        let reserved_bytes = reserve_results(&options, pattern_count)?;
        let progress = Progress::new(observer);
        let job = Job { reserved_bytes, ..Job::new(&self.target, &options, &progress) };
        let (mut plan, _) = job.planner(frequency).choose()?;
        if let SystemPlan::Stored { storage_accuracy, .. } = &mut plan.system {
            storage_accuracy.round_vectors = false;
        }

        let mut warnings = self.target.warnings(frequency);
        if study.rhs == RightHandSide::Wave {
            let mut loosest = plan;
            loosest.iteration.tol = tols[0];
            warnings.extend(validity_warnings(&job.planner(frequency), &loosest, job.free_memory()));
        }
        progress.warn(&warnings);

        let mut comparison =
            MeshComparison { job, scene: job.scene(frequency), plan, study, tols }.run(&mut warnings)?;
        comparison.solution.seconds.total = started.elapsed().as_secs_f64();
        Ok(Comparison { solution: comparison.solution.with_warnings(warnings), ..comparison })
    }
}

/// A comparison of solvers on a mesh, planned and ready to run.
struct MeshComparison<'a> {
    job: Job<'a>,
    scene: Scene<'a>,
    plan: Plan,
    study: &'a Study,
    /// The tolerances, loosest first.
    tols: Vec<f64>,
}

/// The run of one polarisation that has the least residual so far.
struct Best {
    finisher: RunWithIterate<Complex64>,
    samples: Vec<Sample>,
}

impl MeshComparison<'_> {
    /// The right-hand sides that do not need the matrix, or `None` for b = A·1. They are read before assembly, so that
    /// a bad file is refused early.
    fn given_columns(&self) -> Result<Option<Vec<NamedColumn<Complex64>>>> {
        Ok(match &self.study.rhs {
            RightHandSide::Ones => None,
            RightHandSide::File(path) => {
                Some(NamedColumn::of_file(path, Market::read(path)?, self.job.target.unknowns())?)
            }
            RightHandSide::Wave => {
                let b = self.scene.right_hand_sides();
                let waves = self.scene.waves.polarizations.iter().zip(dense::columns(b.as_ref()));
                Some(waves.map(|(polarization, b)| NamedColumn::new(polarization, b.to_vec())).collect())
            }
        })
    }

    fn run(&self, warnings: &mut Vec<Warning>) -> Result<Comparison> {
        let Self { job, scene, plan, .. } = self;
        let frequency = scene.frequency;
        let planner = job.planner(frequency);
        let columns = self.given_columns()?;
        let mut solution = Solution::empty(frequency);
        solution.memory = plan.budget.bytes;
        let system = job
            .system(frequency, plan.system, &SingleProcess, &mut solution.seconds)
            .map_err(|failure| planner.with_cures(failure, plan))?;
        let memory_limit = planner.memory_limit.saturating_sub(plan.budget.bytes);
        let factorise = || {
            let bytes = planner.direct().budget.bytes;
            memory::ensure_fits(bytes, memory_limit, "the direct solve", "use a coarser mesh")?;
            let direct = SystemPlan::Factored {
                single: plan.system.is_single(),
                loop_tree: false,
                mirror_planes: plan.system.mirror_planes(),
            };
            let factored = job.system(frequency, direct, &SingleProcess, &mut Seconds::default())?;
            factored
                .preconditioner
                .map(|factors| factors as Box<dyn Preconditioner<Complex64>>)
                .ok_or_else(|| Failure::input("only the direct solve has factors"))
        };
        let bench = Bench {
            a: &*system.operator,
            m: system.inverse(),
            factorise: &factorise,
            columns: columns.unwrap_or_else(|| NamedColumn::ones(&*system.operator)),
            blank: SolverRun {
                setup: plan.setup(&job.options.solver),
                freq_hz: Some(frequency),
                ..SolverRun::default()
            },
            options: job.options.solver,
            memory_limit,
            progress: job.progress,
        };

        let observed = scene.waves.directions();
        let solved = |column: usize, finisher: &RunWithIterate<Complex64>| {
            let wave = scene.waves.list()[column];
            scene.bistatic(&observed, &[Solved { wave, converged: finisher.run.converged, x: &finisher.x }])
        };
        let mut patterns = Vec::new();
        let mut best: Vec<Option<Best>> = scene.waves.polarizations.iter().map(|_| None).collect();
        let mut seconds = Seconds::default();
        let stopped = timed(&mut seconds.solve, || {
            bench.compare(&self.study.contenders, &self.tols, |column, finishers| {
                for finisher in finishers {
                    let run = finisher.run.clone();
                    if self.study.rhs == RightHandSide::Wave && !finisher.x.is_empty() {
                        let samples = timed(&mut seconds.far_field, || solved(column, &finisher))?;
                        patterns.push(Pattern { run: solution.runs.len(), samples: samples.clone() });
                        if best[column]
                            .as_ref()
                            .is_none_or(|best| run.true_residual < best.finisher.run.true_residual)
                        {
                            best[column] = Some(Best { finisher, samples });
                        }
                    }
                    solution.runs.push(run);
                }
                Ok(())
            })
        })?;
        seconds.solve -= seconds.far_field;
        solution.seconds += seconds;

        let mut best: Vec<Best> = best.into_iter().map_while(|best| best).collect();
        solution.samples = best.iter_mut().flat_map(|best| best.samples.drain(..)).collect();
        if !stopped {
            let solved = |(best, wave)| {
                let Best { finisher, .. }: &Best = best;
                Solved { wave, converged: finisher.run.converged, x: &finisher.x }
            };
            let solved: Vec<_> = best.iter().zip(scene.waves.list()).map(solved).collect();
            let all: Vec<_> = solved.iter().map(|solved| solved.x).collect();
            let inside = field_inside(job, &solved, &mut solution)?;
            warnings.extend(add_fields(job, scene, &solved, &all, inside, &mut solution)?);
        }
        Ok(Comparison { solution, patterns, stopped })
    }
}
