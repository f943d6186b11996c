//! Solves a system for the incident waves and finds what they scatter.

use std::ops::ControlFlow;
use std::time::Instant;

use num_complex::Complex64;

use super::assembled::Assembled;
use super::block_solve::BlockSolve;
use super::fields::{Scene, Solved};
use super::job::{Job, source_of_rows};
use super::keeping::Keeping;
use super::plan::{Course, Engine};
use super::run::{RankLoad, Seconds, SolverRun, timed};
use super::sample::{Polarization, Sample};
use super::waves::wave_names;
use crate::crew::{Crew, Traffic};
use crate::diagnostic::Result;
use crate::krylov::block::dense::{self, Block};
use crate::krylov::{Outcome, Settings, Solver, Step, Task};
use crate::progress::{Event, Stage};

/// What the waves gave.
pub struct Illuminated {
    pub samples: Vec<Sample>,
    /// For each polarisation, toward the shown incidence.
    pub backscatter: Vec<Sample>,
    pub runs: Vec<SolverRun>,
    /// The RWG coefficients for each polarisation of the shown incidence, and then of a few other directions.
    pub solutions: Block,
}

impl Illuminated {
    pub fn solved(&self) -> Vec<Solved<'_>> {
        let solved = |(sample, x): (&Sample, _)| Solved {
            polarization: sample.polarization,
            converged: sample.converged,
            x,
        };
        self.backscatter.iter().zip(dense::columns(self.solutions.as_ref())).map(solved).collect()
    }
}

impl Job<'_> {
    /// Builds a system and solves it for the waves. Every member of the crew must, and only the first gets the solutions.
    pub fn illuminate(&self, course: &Course, crew: &dyn Crew, seconds: &mut Seconds) -> Result<Illuminated> {
        let Course { frequency, iteration, .. } = *course;
        let before = seconds.solve;
        let system = self.system(frequency, course.system, crew, seconds)?;
        let factorising = seconds.solve - before;
        let split = system.split;
        let source = source_of_rows(self.target, self.equation(frequency), split.own());
        let waves = &self.options.waves;
        let keeper = self.keeper.filter(|_| iteration.engine != Engine::Direct);
        let illumination = Illumination {
            scene: Scene { split, ..self.scene(frequency, &*source) },
            system: &system,
            course,
            settings: iteration.settings(&self.options.solver),
            keeping: Keeping::new(keeper, split, frequency, waves.polarizations.len()),
        };
        crew.take_traffic();
        let mut lit = illumination.run(seconds)?;
        let by_rank = loads(crew);
        for run in &mut lit.runs {
            run.seconds += factorising;
            run.factorisations = system.preconditioner.as_ref().and_then(|m| m.factorisations());
            run.by_rank.clone_from(&by_rank);
        }
        Ok(Illuminated { solutions: split.block_on_first(lit.solutions), ..lit })
    }
}

/// Each member's, if there are several.
fn loads(crew: &dyn Crew) -> Vec<RankLoad> {
    if crew.share().count == 1 {
        return Vec::new();
    }
    let Traffic { messages, message_bytes, collectives, collective_bytes } = crew.take_traffic();
    let own = [messages, message_bytes, collectives, collective_bytes, crate::memory::peak().unwrap_or(0)];
    let load = |&[messages, message_bytes, collectives, collective_bytes, peak]: &[u64; 5]| RankLoad {
        traffic: Traffic { messages, message_bytes, collectives, collective_bytes },
        peak_memory_bytes: (peak > 0).then_some(peak),
    };
    crew.gather_values(&[own]).iter().flatten().map(load).collect()
}

pub struct Illumination<'a> {
    pub scene: Scene<'a>,
    pub system: &'a Assembled<'a>,
    pub course: &'a Course,
    /// Of a named method.
    settings: Settings,
    pub keeping: Keeping<'a>,
}

impl Illumination<'_> {
    fn run(&self, seconds: &mut Seconds) -> Result<Illuminated> {
        let Course { iteration, system, vector_budget, .. } = *self.course;
        self.agree(self.scene.progress.stage(Stage::Solving, 0))?;
        let observer = |step| self.observe(step);
        let is_compact = system.has_compact_basis(self.scene.split.len);
        let block = BlockSolve::new(
            self.system,
            iteration,
            self.settings.clone(),
            vector_budget,
            is_compact,
            &observer,
        );
        if self.scene.waves.monostatic {
            self.monostatic(block, seconds)
        } else {
            self.bistatic(block, seconds)
        }
    }

    /// Fails on every process if it has on any.
    pub(super) fn agree<T>(&self, own: Result<T>) -> Result<T> {
        self.scene.split.crew.agree(own)
    }

    /// The observer of a Krylov method, which stops every process together.
    fn observe(&self, step: Step) -> ControlFlow<()> {
        let is_stopped = self.keeping.confer(self.scene.progress.iteration(step).is_break());
        if is_stopped { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    pub(super) fn blank_run(&self, polarizations: &[Polarization]) -> SolverRun {
        SolverRun {
            setup: self.course.setup.clone(),
            rhs: wave_names(polarizations),
            freq_hz: Some(self.scene.frequency),
            tol: self.course.iteration.tol,
            ..SolverRun::default()
        }
    }

    /// The solutions, whether each converged, and the runs. A named method runs on each wave as it is.
    fn solve_incident<'b>(&'b self, mut block: BlockSolve<'b>) -> Result<(Block, Vec<bool>, Vec<SolverRun>)> {
        let polarizations = &self.scene.waves.polarizations;
        let mut b = self.scene.right_hand_sides();
        if !matches!(self.course.iteration.engine, Engine::Krylov(_)) {
            block.kept_by(&self.keeping, b.ncols(), |columns| self.keeping.guesses(columns));
            let (coefficients, residuals) = block.solve(b.as_mut())?;
            let converged = residuals.iter().map(|&residual| residual <= self.course.iteration.tol).collect();
            let solutions = dense::product(block.vectors().as_ref(), coefficients.as_ref());
            return Ok((solutions, converged, vec![block.finish(self.blank_run(polarizations))]));
        }
        let guesses = self.keeping.guesses(0..b.ncols());
        let outcomes = self.solve_named(&dense::columns(b.as_ref()), guesses.as_ref())?;
        let solutions = Block::from_fn(b.nrows(), b.ncols(), |i, j| outcomes[j].x[i]);
        let runs = outcomes
            .iter()
            .zip(polarizations.chunks(1))
            .map(|(outcome, wave)| self.blank_run(wave).of(outcome));
        Ok((solutions, outcomes.iter().map(|outcome| outcome.converged()).collect(), runs.collect()))
    }

    /// Runs the named method. Whenever it is too slow, it goes on from where it was with a tighter preconditioner.
    fn solve_named(&self, b: &[&[Complex64]], guesses: Option<&Block>) -> Result<Vec<Outcome<Complex64>>> {
        let started = Instant::now();
        let observer = |step| self.observe(step);
        let Settings { tol, max_iter, .. } = self.settings;
        let keepers: Vec<_> = (0..b.len())
            .map(|column| move |x: &[Complex64], scale| self.keeping.improved(column, x, scale))
            .collect();
        let round = |max_iter: usize, guesses: &[Option<&[Complex64]>]| {
            let task = |column: usize| Task {
                b: b[column],
                guess: guesses[column],
                tol,
                improved: Some(&keepers[column]),
            };
            let settings = Settings { max_iter, pace: self.system.pace(), ..self.settings.clone() };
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

    fn bistatic<'b>(&'b self, block: BlockSolve<'b>, seconds: &mut Seconds) -> Result<Illuminated> {
        let Scene { waves, progress, .. } = self.scene;
        let (solutions, converged, runs) = timed(&mut seconds.solve, || self.solve_incident(block))?;
        if converged.contains(&false) {
            self.keeping.fell_short(runs.iter().map(|run| run.iterations).max().unwrap_or(0), &solutions);
            self.agree(progress.go_on())?;
        }

        progress.tell(Event::Stage(Stage::Radiating, 0));
        let solved = |((x, converged), &polarization)| Solved { polarization, converged, x };
        let solved: Vec<_> = dense::columns(solutions.as_ref())
            .into_iter()
            .zip(converged)
            .zip(&waves.polarizations)
            .map(solved)
            .collect();
        let samples = timed(&mut seconds.far_field, || self.scene.bistatic(&waves.directions(), &solved))?;
        let backscatter = self.scene.bistatic(&[waves.incident], &solved)?;
        Ok(Illuminated { samples, backscatter, runs, solutions })
    }
}
