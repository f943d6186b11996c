//! Solves a system for the incident waves and finds what they scatter.

use std::ops::ControlFlow;
use std::time::Instant;

use num_complex::Complex64;

use super::adjoint::KeptSolutions;
use super::assembled::Assembled;
use super::block_solve::BlockSolve;
use super::checkpoint::Checkpointer;
use super::job::Job;
use crate::bem::gradient::Adjoints;
use crate::comm::{Communicator, Split, Traffic};
use crate::diagnostic::Result;
use crate::krylov::block::dense::{self, Block};
use crate::krylov::{Outcome, Settings, Solver, Step, Task};
use crate::plan::description::{Engine, SharedPlan};
use crate::plan::rules::has_compact_basis;
use crate::problem::objective::Objective;
use crate::problem::options::Options;
use crate::problem::twin_directions::{Twin, twin_directions};
use crate::problem::waves::Waves;
use crate::progress::{Event, Stage};
use crate::solution::fields::{Scene, Solved};
use crate::solution::run::{RankLoad, Seconds, SolverRun, timed};
use crate::solution::sample::{Sample, in_states};

/// The far fields, the solver's runs and the solutions for a problem's incident waves.
pub struct WaveSolutions {
    pub samples: Vec<Sample>,
    /// The backscatter of each wave, which in a monostatic sweep is that of the first direction.
    pub backscatter: Vec<Sample>,
    pub runs: Vec<SolverRun>,
    /// The RWG coefficients for each of those waves. In a monostatic sweep, those of a few
    /// other directions follow.
    pub solutions: Block,
    /// What the gradient of each objective follows from.
    pub adjoints: Adjoints,
}

impl WaveSolutions {
    /// Combines the results of V and H waves into those of any other states that the `waves` have.
    fn transmitted(self, waves: &Waves) -> Self {
        let states = &waves.states;
        if states.is_empty() {
            return self;
        }
        let combined = |row: usize, column: usize| {
            let [v, h] = states[column % states.len()].jones();
            let first = column / states.len() * 2;
            v * self.solutions[(row, first)] + h * self.solutions[(row, first + 1)]
        };
        Self {
            samples: in_states(&self.samples, waves.direction_count(), states),
            backscatter: in_states(&self.backscatter, 1, states),
            solutions: Block::from_fn(
                self.solutions.nrows(),
                self.solutions.ncols() / 2 * states.len(),
                combined,
            ),
            runs: self.runs,
            adjoints: self.adjoints,
        }
    }

    /// The solution for each wave.
    pub fn solved(&self) -> Vec<Solved<'_>> {
        let solved =
            |(sample, x): (&Sample, _)| Solved { wave: sample.wave(), converged: sample.converged, x };
        self.backscatter.iter().zip(dense::columns(self.solutions.as_ref())).map(solved).collect()
    }
}

/// Builds a system and solves it for the waves. Every rank of the communicator must call it, and only rank 0 gets the
/// solution vectors.
pub fn solve_waves(
    job: &Job<'_>,
    shared_plan: &SharedPlan,
    comm: &dyn Communicator,
    seconds: &mut Seconds,
) -> Result<WaveSolutions> {
    let options = job.options.with_formulation(shared_plan.formulation);
    let job = &Job { options: &options, ..*job };
    let before = seconds.solve;
    let system = job.system(shared_plan.frequency, shared_plan.system, comm, seconds)?;
    let factorising = seconds.solve - before;
    let mut solved_waves = solve_system(job, shared_plan, &system, seconds)?;
    solved_waves.runs.iter_mut().for_each(|run| run.seconds += factorising);
    Ok(solved_waves)
}

/// Solves a system that has been built, as [`solve_waves`] does.
pub fn solve_system(
    job: &Job<'_>,
    shared_plan: &SharedPlan,
    system: &Assembled<'_>,
    seconds: &mut Seconds,
) -> Result<WaveSolutions> {
    let SharedPlan { frequency, iteration, .. } = *shared_plan;
    let transmitted = &job.options.waves;
    let options = Options { waves: transmitted.linear(), ..job.options.clone() };
    let job = &Job { options: &options, ..*job };
    let split @ Split { comm, .. } = system.split;

    let waves = &job.options.waves;
    let iterate_store = job.iterate_store.filter(|_| iteration.engine != Engine::Direct);
    let scene = Scene::new(job.target, job.options, frequency, split, job.progress);
    let twins = twin_directions(job.target, job.options);
    let wave_solve = WaveSolve {
        kept: KeptSolutions::new(&scene, &options.objectives, &twins),
        scene,
        system,
        shared_plan,
        twins,
        settings: iteration.settings(&job.options.solver),
        checkpointer: Checkpointer::new(iterate_store, split, frequency, waves.wave_count()),
    };
    comm.take_traffic();
    let mut solved_waves = wave_solve.run(transmitted, &options.objectives, seconds)?;
    let by_rank = loads(comm);
    for run in &mut solved_waves.runs {
        run.factorisations = system.preconditioner.as_ref().and_then(|m| m.factorisations());
        run.by_rank.clone_from(&by_rank);
    }
    if !options.objectives.is_empty() {
        solved_waves.adjoints.vectors = split.block_on_first(solved_waves.adjoints.vectors);
    }
    Ok(WaveSolutions { solutions: split.block_on_first(solved_waves.solutions), ..solved_waves })
}

/// Gathers each rank's traffic and peak memory. The list is empty for a single process.
fn loads(comm: &dyn Communicator) -> Vec<RankLoad> {
    if comm.share().count == 1 {
        return Vec::new();
    }
    let Traffic { messages, message_bytes, collectives, collective_bytes } = comm.take_traffic();
    let own = [messages, message_bytes, collectives, collective_bytes, crate::memory::peak().unwrap_or(0)];
    let load = |&[messages, message_bytes, collectives, collective_bytes, peak]: &[u64; 5]| RankLoad {
        traffic: Traffic { messages, message_bytes, collectives, collective_bytes },
        peak_memory_bytes: (peak > 0).then_some(peak),
    };
    comm.gather_values(&[own]).iter().flatten().map(load).collect()
}

/// The solve of one assembled system for a problem's incident waves.
pub struct WaveSolve<'a> {
    pub scene: Scene<'a>,
    pub system: &'a Assembled<'a>,
    pub shared_plan: &'a SharedPlan,
    /// The [twin](twin_directions) of each direction of a monostatic sweep.
    pub twins: Vec<Option<Twin>>,
    /// The settings of a named Krylov method.
    settings: Settings,
    pub checkpointer: Checkpointer<'a>,
    /// The solutions of a monostatic sweep that the gradients need.
    pub kept: KeptSolutions<'a>,
}

impl WaveSolve<'_> {
    /// Solves the scene's V and H waves, combines them into the `transmitted` ones, and finds the adjoints of any `objectives`.
    fn run(
        &self,
        transmitted: &Waves,
        objectives: &[Objective],
        seconds: &mut Seconds,
    ) -> Result<WaveSolutions> {
        let SharedPlan { iteration, system, vector_budget, .. } = *self.shared_plan;
        self.agree(self.scene.progress.stage(Stage::Solving, 0))?;
        let observer = |step| self.observe(step);
        let is_compact = has_compact_basis(system, self.scene.split.len);
        let block = || {
            BlockSolve::new(
                self.system,
                iteration,
                self.settings.clone(),
                vector_budget,
                is_compact,
                &observer,
            )
        };
        if self.scene.waves.monostatic {
            let solved = self.monostatic(block(), seconds)?.transmitted(transmitted);
            return Ok(WaveSolutions {
                adjoints: self.monostatic_adjoints(objectives, &solved.samples),
                ..solved
            });
        }
        let mut solved = self.bistatic(block(), seconds)?.transmitted(transmitted);
        if !objectives.is_empty() {
            self.agree(self.scene.progress.stage(Stage::Solving, 0))?;
            solved.adjoints = timed(&mut seconds.solve, || {
                self.bistatic_adjoints(objectives, transmitted, block(), &mut solved)
            })?;
        }
        Ok(solved)
    }

    /// Returns a failure on every process if `own` is a failure on any.
    pub(crate) fn agree<T>(&self, own: Result<T>) -> Result<T> {
        self.scene.split.comm.agree(own)
    }

    /// The observer of a Krylov method, which stops every process together.
    fn observe(&self, step: Step) -> ControlFlow<()> {
        let is_stopped = self.checkpointer.agree_on_saving(self.scene.progress.iteration(step).is_break());
        if is_stopped { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    /// The record of a run on the waves with these labels, before any figures are filled in.
    pub(crate) fn blank_run(&self, labels: &[String]) -> SolverRun {
        SolverRun {
            setup: self.shared_plan.setup.clone(),
            rhs: labels.join("+"),
            freq_hz: Some(self.scene.frequency),
            tol: self.shared_plan.iteration.tol,
            ..SolverRun::default()
        }
    }

    /// Solves for the incident waves of a bistatic problem. Returns the solutions, whether each converged, and the runs. A
    /// named Krylov method solves each right-hand side separately, without compression.
    fn solve_incident<'b>(&'b self, mut block: BlockSolve<'b>) -> Result<(Block, Vec<bool>, Vec<SolverRun>)> {
        let labels = self.scene.waves.labels();
        let mut b = self.scene.right_hand_sides();
        if !matches!(self.shared_plan.iteration.engine, Engine::Krylov(_)) {
            block.resume_and_checkpoint(&self.checkpointer, b.ncols(), |columns| {
                self.checkpointer.guesses(columns)
            });
            let (coefficients, residuals) = block.solve(b.as_mut())?;
            let converged =
                residuals.iter().map(|&residual| residual <= self.shared_plan.iteration.tol).collect();
            let solutions = dense::product(block.vectors().as_ref(), coefficients.as_ref());
            return Ok((solutions, converged, vec![block.finish(self.blank_run(&labels))]));
        }
        let guesses = self.checkpointer.guesses(0..b.ncols());
        let outcomes = self.solve_named(&dense::columns(b.as_ref()), guesses.as_ref())?;
        let solutions = Block::from_fn(b.nrows(), b.ncols(), |i, j| outcomes[j].x[i]);
        let runs =
            outcomes.iter().zip(labels.chunks(1)).map(|(outcome, wave)| self.blank_run(wave).of(outcome));
        Ok((solutions, outcomes.iter().map(|outcome| outcome.converged()).collect(), runs.collect()))
    }

    /// Runs the named Krylov method. Whenever it converges too slowly, it restarts from its iterates with a tighter
    /// preconditioner.
    fn solve_named(&self, b: &[&[Complex64]], guesses: Option<&Block>) -> Result<Vec<Outcome<Complex64>>> {
        let started = Instant::now();
        let observer = |step| self.observe(step);
        let Settings { tol, max_iter, .. } = self.settings;
        let savers: Vec<_> = (0..b.len())
            .map(|column| move |x: &[Complex64], scale| self.checkpointer.improved(column, x, scale))
            .collect();
        let round = |max_iter: usize, guesses: &[Option<&[Complex64]>]| {
            let task = |column: usize| Task {
                b: b[column],
                guess: guesses[column],
                tol,
                improved: Some(&savers[column]),
            };
            let settings =
                Settings { max_iter, minimum_rate: self.system.minimum_rate(), ..self.settings.clone() };
            let solver =
                Solver::with(settings, self.system.inverse()).on(self.scene.split).observer(&observer);
            solver.solve_each(&*self.system.operator, &(0..b.len()).map(task).collect::<Vec<_>>())
        };
        let mut outcomes =
            round(max_iter, &Vec::from_iter((0..b.len()).map(|column| Some(guesses?.col_as_slice(column)))))?;
        loop {
            let done = outcomes.iter().map(|outcome| outcome.iterations).max().unwrap_or(0);
            if done >= max_iter || !outcomes.iter().any(|outcome| outcome.too_slow) {
                return Ok(outcomes);
            }
            self.system.tighten()?;
            let seconds = started.elapsed().as_secs_f64();
            let next =
                round(max_iter - done, &Vec::from_iter(outcomes.iter().map(|outcome| Some(&outcome.x[..]))))?;
            outcomes = outcomes
                .into_iter()
                .zip(next)
                .map(|(first, next)| first.followed_by(next, seconds))
                .collect();
        }
    }

    fn bistatic<'b>(&'b self, block: BlockSolve<'b>, seconds: &mut Seconds) -> Result<WaveSolutions> {
        let Scene { waves, progress, .. } = self.scene;
        let (solutions, converged, runs) = timed(&mut seconds.solve, || self.solve_incident(block))?;
        if converged.contains(&false) {
            self.checkpointer
                .save_unconverged(runs.iter().map(|run| run.iterations).max().unwrap_or(0), &solutions);
            self.agree(progress.go_on())?;
        }

        progress.tell(Event::Stage(Stage::Radiating, 0));
        let solved = |((x, converged), wave)| Solved { wave, converged, x };
        let solved: Vec<_> = dense::columns(solutions.as_ref())
            .into_iter()
            .zip(converged)
            .zip(waves.list())
            .map(solved)
            .collect();
        let samples = timed(&mut seconds.far_field, || self.scene.bistatic(&waves.directions(), &solved))?;
        let backscatter = self.scene.backscatter(&solved)?;
        Ok(WaveSolutions { samples, backscatter, runs, solutions, adjoints: Adjoints::none() })
    }
}
