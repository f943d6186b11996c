//! One frequency from start to end: plan, solve, fall back if that stalls, fails or meets an interior resonance, and gather results.

use std::time::Instant;

use super::job::Job;
use super::postprocess::{add_fields, add_gradients, field_inside};
use super::waves::{WaveSolutions, solve_waves};
use crate::comm::{Communicator, SingleProcess};
use crate::diagnostic::{Result, Warning};
use crate::krylov::Status;
use crate::krylov::block::dense::{self, Block};
use crate::plan::description::{Iteration, Plan};
use crate::plan::planner::Planner;
use crate::plan::validity::validity_warnings;
use crate::plan::{fallback, rules};
use crate::problem::formulation::Formulation;
use crate::solution::fields::Scene;
use crate::solution::record::Solution;
use crate::solution::run::worst_residual;
use crate::solution::validity::interior_resonance;

/// Solves one frequency. The solution's warnings are the solve's own: those about the mesh are the caller's to add.
pub fn solve_frequency(job: &Job<'_>, frequency: f64) -> Result<Solution> {
    Ok(solve_with_currents(job, frequency)?.0)
}

/// Solves one frequency, and also returns the RWG coefficients of a few of its waves.
pub fn solve_with_currents(job: &Job<'_>, frequency: f64) -> Result<(Solution, Block)> {
    let planner = job.planner(frequency);
    let (first, fitting) = planner.choose()?;
    follow(job, planner, first, fitting)
}

/// Solves by the `first` plan, and falls back on another of the `fitting` plans if that stalls or runs out of memory.
pub(crate) fn follow(
    job: &Job<'_>,
    planner: Planner<'_>,
    first: Plan,
    fitting: Vec<Plan>,
) -> Result<(Solution, Block)> {
    let started = Instant::now();
    let frequency = planner.frequency;

    let mut attempts = Attempts {
        job,
        planner,
        scene: job.scene(frequency),
        solution: Solution::empty(frequency),
        warnings: Vec::new(),
        untried: fitting,
    };

    let mut solved_waves = attempts.best_effort(first)?;
    let mut field_inside = attempts.field_inside(&solved_waves)?;
    if let Some(other) = attempts.without_resonance(&solved_waves, field_inside) {
        field_inside = attempts.field_inside(&other)?;
        solved_waves = other;
    }
    for run in solved_waves.runs.iter().filter(|run| !run.converged) {
        attempts.warn(fallback::not_converged(run, &job.options.solver));
    }

    let Attempts { scene, mut solution, mut warnings, .. } = attempts;
    solution.samples = std::mem::take(&mut solved_waves.samples);
    solution.runs = std::mem::take(&mut solved_waves.runs);
    let solutions = dense::columns(solved_waves.solutions.as_ref());
    warnings.extend(add_fields(
        job,
        &scene,
        &solved_waves.solved(),
        &solutions,
        field_inside,
        &mut solution,
    )?);
    warnings.extend(add_gradients(job, &scene, solved_waves.adjoints, &mut solution)?);
    solution.backscatter = solved_waves.backscatter;
    solution.seconds.total = started.elapsed().as_secs_f64();
    Ok((solution.with_warnings(warnings), solved_waves.solutions))
}

/// The state of the attempts to solve one frequency, with the time and the warnings that they have accumulated.
struct Attempts<'a> {
    job: &'a Job<'a>,
    planner: Planner<'a>,
    scene: Scene<'a>,
    solution: Solution,
    warnings: Vec<Warning>,
    /// The plans that fit in memory and have not been tried, best first.
    untried: Vec<Plan>,
}

impl Attempts<'_> {
    fn warn(&mut self, warning: Warning) {
        if !self.warnings.iter().any(|known| known.cause() == warning.cause()) {
            self.job.progress.warn([&warning]);
            self.warnings.push(warning);
        }
    }

    fn field_inside(&mut self, solved_waves: &WaveSolutions) -> Result<f64> {
        field_inside(self.job, &solved_waves.solved(), &mut self.solution)
    }

    /// Solves again by the hybrid equation, if the EFIE's solution has a strong interior resonance and the choice of equation is free.
    /// Returns `None` if the first solution is to stand, as it does if the second fails, is stopped or does not converge.
    fn without_resonance(&mut self, first: &WaveSolutions, field_inside: f64) -> Option<WaveSolutions> {
        let Job { target, options, .. } = *self.job;
        let Planner { frequency, .. } = self.planner;
        let would_help =
            first.runs.iter().any(|run| interior_resonance::is_strong(&self.scene, field_inside, run.tol))
                && !first.runs.iter().any(|run| run.setup.hybrid)
                && options.is_plain_sweep()
                && rules::may_choose_hybrid(target, options, self.planner.kh())
                && interior_resonance::hybrid_damps(target);
        if !would_help {
            return None;
        }
        let options = &options.with_formulation(Formulation::Hybrid);
        // The sweep's cached factors and its saved iterates belong to the EFIE.
        let job = Job { factor_cache: None, iterate_store: None, ..*self.job };
        let planner = Planner { options, ..self.planner };
        let second = planner.choose().and_then(|(plan, _)| run(&job, &planner, &plan, &mut self.solution));
        let second = second.ok().filter(|second| second.runs.iter().all(|run| run.converged))?;
        self.warn(interior_resonance::solved_again(frequency, field_inside));
        Some(second)
    }

    /// Runs the `first` plan. If that stalls, it runs the fallback too, and returns the result with the smaller residual.
    fn best_effort(&mut self, first: Plan) -> Result<WaveSolutions> {
        let solver = &self.job.options.solver;
        let (ran, solved_waves) = self.attempt_within_memory(first)?;
        let (Some(run), Some(plan)) =
            (fallback::stalled(&solved_waves.runs, solver), fallback::after(&ran, &self.untried))
        else {
            return Ok(solved_waves);
        };
        self.warn(fallback::falling_back(run, &plan.setup(solver).describe()));
        let was_cut_short =
            run.status == Some(Status::IterationLimit) && ran.iteration.max_iter < solver.max_iter;
        let other = match self.attempt_within_memory(plan) {
            Err(failure) if was_cut_short && !failure.is_stop() => {
                self.warn(fallback::giving_up(&failure, &ran.setup(solver).describe()));
                self.attempt(&Plan {
                    iteration: Iteration { max_iter: solver.max_iter, ..ran.iteration },
                    ..ran
                })
            }
            other => other.map(|(_, other)| other),
        };
        match other {
            Ok(other) if worst_residual(&other.runs) <= worst_residual(&solved_waves.runs) => {
                return Ok(other);
            }
            Ok(_) => self.warn(fallback::no_better(run)),
            Err(failure) if failure.is_stop() => return Err(failure),
            Err(failure) => self.warn(fallback::failed(run, failure)),
        }
        Ok(solved_waves)
    }

    /// Runs a plan. If its tile ranks prove too high to fit in memory, it moves on to plans that leave more room for
    /// low-rank tiles or use none. Returns the plan that ran, with its result.
    fn attempt_within_memory(&mut self, mut plan: Plan) -> Result<(Plan, WaveSolutions)> {
        loop {
            self.untried.retain(|other| {
                (other.formulation, other.system, other.iteration.engine)
                    != (plan.formulation, plan.system, plan.iteration.engine)
            });
            let failure = match self.attempt(&plan) {
                Err(failure) if plan.budget.guessed_bytes > 0 => failure,
                solved_waves => return Ok((plan, solved_waves?)),
            };
            // A plan that needs as much memory would fail in the same way.
            self.untried.retain(|other| fallback::may_serve_after(&failure, &plan, other));
            let Some(&next) = self.untried.first() else {
                return Err(self.planner.with_cures(failure, &plan));
            };
            self.warn(fallback::giving_up(&failure, &next.setup(&self.job.options.solver).describe()));
            plan = next;
        }
    }

    /// Gives a plan's validity warnings, and runs it.
    fn attempt(&mut self, plan: &Plan) -> Result<WaveSolutions> {
        validity_warnings(&self.planner, plan, self.job.free_memory())
            .into_iter()
            .for_each(|warning| self.warn(warning));
        run(self.job, &self.planner, plan, &mut self.solution)
    }
}

/// Runs a plan, on all MPI ranks if it can be distributed. Its time and memory are added to the `solution`.
fn run(job: &Job<'_>, planner: &Planner<'_>, plan: &Plan, solution: &mut Solution) -> Result<WaveSolutions> {
    let shared_plan = planner.shared_plan(plan);
    let workers = job.workers.filter(|_| plan.system.is_distributed() && planner.mpi_ranks > 1);
    let comm = workers
        .map_or(&SingleProcess as &dyn Communicator, |workers| workers.broadcast_plan(job, &shared_plan));
    let solved_waves = solve_waves(job, &shared_plan, comm, &mut solution.seconds)?;
    solution.memory = solution.memory.max(plan.budget.bytes);
    Ok(solved_waves)
}
