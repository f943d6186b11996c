//! Solves batches of right-hand sides with a plan's engine, reusing the space of earlier solutions, and records the work.

use std::ops::{ControlFlow, Range};

use super::assembled::Assembled;
use crate::diagnostic::Result;
use crate::krylov::block::dense::{self, Block, View, ViewMut};
use crate::krylov::block::{
    Batch, BlockGmres, Correction, Limits, Refined, Refinement, Saver, SolutionSpace, SolveLog, side_by_side,
};
use crate::krylov::{Settings, Solver, Status, Step};
use crate::operator::mlfma::WIDE_PASS;
use crate::plan::description::{Engine, Iteration};
use crate::precondition::factors::batch_width;
use crate::solution::run::SolverRun;

/// Rounds a block's width up to a whole number of MLFMA's passes, unless it is under one pass.
fn in_whole_passes(width: usize) -> usize {
    if width > WIDE_PASS { width.next_multiple_of(WIDE_PASS) } else { width }
}

/// A plan's engine (its Krylov method, refinement or direct solve), with the system that it runs on.
struct Driver<'a> {
    system: &'a Assembled<'a>,
    iteration: Iteration,
    /// The settings of a named Krylov method.
    settings: Settings,
    observer: &'a dyn Fn(Step) -> ControlFlow<()>,
    /// The most vectors in the Krylov basis of block GMRES.
    max_basis: usize,
    has_compact_basis: bool,
}

impl Driver<'_> {
    /// Solves approximately for a correction to the residuals `b`, on behalf of a solution space or of iterative
    /// refinement. If the engine converges too slowly, the preconditioner is tightened for the next call.
    fn correct(
        &self,
        b: View<'_>,
        weights: View<'_>,
        target: f64,
        log: &mut SolveLog<'_>,
    ) -> Result<Correction> {
        let a = &*self.system.operator;
        let m = self.system.inverse();
        let minimum_rate = self.system.minimum_rate();
        let split = self.system.split;
        let correction = match self.iteration.engine {
            Engine::BlockGmres => BlockGmres {
                split,
                is_compact: self.has_compact_basis,
                a,
                m,
                granule: self.system.granule,
                max_basis: self.max_basis,
                minimum_rate,
            }
            .cycle(b, weights, target, log)?,
            Engine::Krylov(_) => {
                let solver = Solver::with(Settings { minimum_rate, ..self.settings.clone() }, m)
                    .on(split)
                    .observer(self.observer);
                side_by_side(&solver, a, (b, weights), target, log)?
            }
            Engine::Direct | Engine::Refinement => {
                Correction { x: dense::preconditioned(m, b), stop: None, too_slow: false }
            }
        };
        if correction.too_slow && correction.stop.is_none() {
            self.system.tighten()?;
        }
        Ok(correction)
    }
}

/// The state of a solve for many right-hand sides, which is kept from one batch to the next.
pub struct BlockSolve<'a> {
    driver: Driver<'a>,
    vector_budget: usize,
    limits: Limits,
    space: SolutionSpace<'a>,
    log: SolveLog<'a>,
    status: Status,
    /// The largest true relative residual of any batch so far.
    worst: f64,
    /// The largest number of independent vectors that any batch's solutions were expressed in.
    rank: usize,
}

impl<'a> BlockSolve<'a> {
    /// Prepares a solve that holds at most `vector_budget` vectors. An eighth of them hold a batch, three eighths the
    /// solution space, and the rest the solver's work vectors.
    pub fn new(
        system: &'a Assembled<'a>,
        iteration: Iteration,
        settings: Settings,
        vector_budget: usize,
        has_compact_basis: bool,
        observer: &'a dyn Fn(Step) -> ControlFlow<()>,
    ) -> Self {
        let tol = iteration.tol;
        let truncation = if iteration.engine == Engine::Direct { (tol / 4.0).min(1e-6) } else { tol / 4.0 };
        let width = match iteration.engine {
            Engine::Direct => vector_budget / 12,
            Engine::BlockGmres | Engine::Refinement => in_whole_passes(vector_budget / 40).clamp(2, 192),
            Engine::Krylov(_) => (vector_budget / 2 / settings.most_vectors(system.split.len)).clamp(2, 192),
        };
        let limits = Limits { tol, truncation, width, rank: vector_budget * 3 / 16 };
        Self {
            driver: Driver {
                system,
                iteration,
                settings,
                observer,
                max_basis: (vector_budget / if has_compact_basis { 1 } else { 4 }).min(2500),
                has_compact_basis,
            },
            vector_budget,
            limits,
            space: SolutionSpace::new(&*system.operator, system.split, limits),
            log: SolveLog::new(observer),
            status: Status::Converged,
            worst: 0.0,
            rank: 0,
        }
    }

    /// Seeds the solution space with those of `count` checkpointed vectors that `load` finds, and lets `saver` save
    /// checkpoints from then on.
    pub fn resume_and_checkpoint(
        &mut self,
        saver: &'a dyn Saver,
        count: usize,
        load: impl Fn(Range<usize>) -> Option<Block>,
    ) {
        self.log.saver = Some(saver);
        let Limits { width, rank, .. } = self.limits;
        let count = count.min(rank);
        for first in (0..count).step_by(width) {
            if let Some(guesses) = load(first..count.min(first + width)) {
                self.log.record(0, guesses.ncols(), 1.0);
                self.space.grow(guesses);
            }
        }
    }

    /// The most incident directions in a batch.
    pub fn batch_size(&self) -> usize {
        (self.vector_budget / 16).min(512)
    }

    /// The most incident directions whose right-hand sides are compressed together.
    pub fn group_size(&self) -> usize {
        self.vector_budget / 12
    }

    /// The number of sectors to divide a sweep of this many independent right-hand sides into. It is one if the solution space can
    /// hold them all. Otherwise each sector has about as many as the engine solves at once, since a wide block converges in fewer
    /// iterations than a narrow one, and shares each pass over the operator among more vectors.
    pub fn sectors(&self, independent_waves: usize) -> usize {
        let Limits { rank, width, .. } = self.limits;
        if 2 * independent_waves <= rank { 1 } else { independent_waves.div_ceil(width) }
    }

    /// Makes room in the solution space for right-hand sides that are unlike the earlier ones.
    pub fn make_room(&mut self) {
        self.space.make_room();
    }

    /// Solves one batch, and overwrites `b` with its residuals in the system's basis. Returns the solutions' coefficients in
    /// [`vectors`](Self::vectors), and the residuals' relative norms.
    pub fn solve(&mut self, mut b: ViewMut<'_>) -> Result<(Block, Vec<f64>)> {
        self.driver.system.test(b.as_mut());
        self.log.allow(self.driver.iteration.max_iter);
        let solved = self.space.solve(
            b,
            &mut |b, weights, target, log| self.driver.correct(b, weights, target, log),
            &mut self.log,
        )?;
        self.note(solved.coefficients.nrows(), &solved.residuals, solved.status);
        Ok((solved.coefficients, solved.residuals))
    }

    /// Solves for right-hand sides that are compressed to the basis U.
    pub fn solve_reduced(&mut self, u: View<'_>, batches: &[Batch]) -> Result<Refined> {
        let Driver { system, iteration, .. } = self.driver;
        let tighten = || system.minimum_rate().map_or(Ok(false), |_| system.tighten().map(|()| true));
        let refinement = Refinement {
            a: &*system.operator,
            split: system.split,
            tol: iteration.tol,
            width: self.limits.width.min(batch_width(system.split.len)),
            tighten: &tighten,
            tightening_cost: &|| system.preconditioner.as_ref().map_or(0.0, |m| m.tightening_cost()),
        };
        self.log.allow(iteration.max_iter);
        let refined = refinement.solve(
            u,
            batches,
            &mut |b, weights, target, log| self.driver.correct(b, weights, target, log),
            &mut self.log,
        )?;
        self.note(u.ncols(), &refined.residuals.concat(), refined.status);
        Ok(refined)
    }

    /// Records the rank, the residuals and the status of one batch or group.
    fn note(&mut self, rank: usize, residuals: &[f64], status: Status) {
        self.worst = self.worst.max(dense::worst(residuals).min(f64::MAX));
        self.rank = self.rank.max(rank);
        if status != Status::Converged {
            self.status = status;
        }
    }

    /// Whether every batch so far met the tolerance.
    pub fn has_converged(&self) -> bool {
        self.worst <= self.limits.tol
    }

    pub fn iterations(&self) -> usize {
        self.log.last().iteration
    }

    /// The solution space's vectors, in the system's own basis.
    pub fn space(&self) -> View<'_> {
        self.space.vectors()
    }

    /// The solution space's vectors, as RWG coefficients.
    pub fn vectors(&self) -> Block {
        let mut vectors = self.space.vectors().to_owned();
        self.driver.system.expand(vectors.as_mut());
        vectors
    }

    /// Fills in a run's figures.
    pub fn finish(self, run: SolverRun) -> SolverRun {
        let run = run.ended(Step { residual: self.worst, ..self.log.last() }, self.status);
        SolverRun { rank: Some(self.rank), history: self.log.history, ..run }
    }
}
