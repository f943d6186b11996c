//! Solves a system for the incident waves and finds what they scatter.

use std::time::Instant;

use num_complex::Complex64;

use super::assembled::Assembled;
use super::block_solve::BlockSolve;
use super::fields::{Scene, Solved};
use super::plan::{Engine, Iteration};
use super::run::{Seconds, Setup, SolverRun, timed};
use super::sample::{Polarization, Sample};
use super::waves::wave_names;
use crate::diagnostic::Result;
use crate::krylov::block::dense::{self, Block};
use crate::krylov::{Outcome, Settings, Solver, Task};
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

pub struct Illumination<'a> {
    pub scene: Scene<'a>,
    pub system: &'a Assembled<'a>,
    pub iteration: Iteration,
    /// Of a named method.
    pub settings: Settings,
    pub setup: Setup,
    /// About how many of the waves are independent.
    pub rank: usize,
    /// Whether a monostatic sweep's right-hand sides are all reduced beforehand.
    pub is_reduced: bool,
    /// The vectors that a block solve may hold.
    pub vector_budget: usize,
}

impl Illumination<'_> {
    pub fn run(&self, seconds: &mut Seconds) -> Result<Illuminated> {
        self.scene.progress.stage(Stage::Solving, 0)?;
        let observer = |step| self.scene.progress.iteration(step);
        let block = BlockSolve::new(
            self.system,
            self.iteration,
            self.settings.clone(),
            self.vector_budget,
            &observer,
        );
        if self.scene.waves.monostatic {
            self.monostatic(block, seconds)
        } else {
            self.bistatic(block, seconds)
        }
    }

    pub(super) fn blank_run(&self, polarizations: &[Polarization]) -> SolverRun {
        SolverRun {
            setup: self.setup.clone(),
            rhs: wave_names(polarizations),
            freq_hz: Some(self.scene.frequency),
            tol: self.iteration.tol,
            ..SolverRun::default()
        }
    }

    /// The solutions, whether each converged, and the runs. A named method runs on each wave as it is.
    fn solve_incident(&self, mut block: BlockSolve<'_>) -> Result<(Block, Vec<bool>, Vec<SolverRun>)> {
        let polarizations = &self.scene.waves.polarizations;
        let mut b = self.scene.right_hand_sides();
        if !matches!(self.iteration.engine, Engine::Krylov(_)) {
            let (coefficients, converged) = block.solve(b.as_mut())?;
            let solutions = dense::product(block.vectors().as_ref(), coefficients.as_ref());
            return Ok((solutions, converged, vec![block.finish(self.blank_run(polarizations))]));
        }
        let outcomes = self.solve_named(&dense::columns(b.as_ref()))?;
        let solutions = Block::from_fn(b.nrows(), b.ncols(), |i, j| outcomes[j].x[i]);
        let runs = outcomes
            .iter()
            .zip(polarizations.chunks(1))
            .map(|(outcome, wave)| self.blank_run(wave).of(outcome));
        Ok((solutions, outcomes.iter().map(|outcome| outcome.converged()).collect(), runs.collect()))
    }

    /// Runs the named method. Whenever it is too slow, it goes on from where it was with a tighter preconditioner.
    fn solve_named(&self, b: &[&[Complex64]]) -> Result<Vec<Outcome<Complex64>>> {
        let started = Instant::now();
        let observer = |step| self.scene.progress.iteration(step);
        let round = |max_iter: usize, tasks: &[Task<'_, Complex64>]| {
            let settings = Settings { max_iter, pace: self.system.pace(), ..self.settings.clone() };
            Solver::with(settings, self.system.inverse())
                .observer(&observer)
                .solve_each(&*self.system.operator, tasks)
        };
        let Settings { tol, max_iter, .. } = self.settings;
        let mut outcomes =
            round(max_iter, &b.iter().map(|b| Task { b, guess: None, tol }).collect::<Vec<_>>())?;
        loop {
            let done = outcomes.iter().map(|outcome| outcome.iterations).max().unwrap_or(0);
            if done >= max_iter || !outcomes.iter().any(|outcome| outcome.too_slow) {
                return Ok(outcomes);
            }
            self.system.tighten()?;
            let seconds = started.elapsed().as_secs_f64();
            let tasks: Vec<_> = b
                .iter()
                .zip(&outcomes)
                .map(|(b, outcome)| Task { b, guess: Some(&outcome.x), tol })
                .collect();
            let next = round(max_iter - done, &tasks)?;
            outcomes = outcomes
                .into_iter()
                .zip(next)
                .map(|(first, next)| first.followed_by(next, seconds))
                .collect();
        }
    }

    fn bistatic(&self, block: BlockSolve<'_>, seconds: &mut Seconds) -> Result<Illuminated> {
        let Scene { waves, progress, .. } = self.scene;
        let (solutions, converged, runs) = timed(&mut seconds.solve, || self.solve_incident(block))?;
        if converged.contains(&false) {
            progress.go_on()?;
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
