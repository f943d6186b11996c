//! A solution space with a plan's engine behind it, and the account of all its batches.

use std::ops::ControlFlow;

use num_complex::Complex64;

use super::assembled::Assembled;
use super::plan::{Engine, Iteration};
use super::run::SolverRun;
use crate::diagnostic::Result;
use crate::krylov::block::dense::{self, Block, View, ViewMut};
use crate::krylov::block::{BlockGmres, Correction, Corrector, Limits, SolutionSpace, Tally, side_by_side};
use crate::krylov::{Settings, Solver, Status, Step};

pub struct BlockSolve<'a> {
    system: &'a Assembled<'a>,
    iteration: Iteration,
    /// For a named method.
    solver: Solver<'a, Complex64>,
    vector_budget: usize,
    limits: Limits,
    space: SolutionSpace<'a>,
    tally: Tally<'a>,
    status: Status,
    worst: f64,
    rank: usize,
}

impl<'a> BlockSolve<'a> {
    /// Of the `vector_budget`, an eighth holds a batch, three eighths the space, and the rest the solver.
    pub fn new(
        system: &'a Assembled<'a>,
        iteration: Iteration,
        settings: Settings,
        vector_budget: usize,
        observer: &'a dyn Fn(Step) -> ControlFlow<()>,
    ) -> Self {
        let tol = iteration.tol;
        let truncation = if iteration.engine == Engine::Direct { (tol / 4.0).min(1e-6) } else { tol / 4.0 };
        let width = match iteration.engine {
            Engine::Direct => vector_budget / 12,
            Engine::BlockGmres => (vector_budget / 40).clamp(2, 192),
            Engine::Krylov(_) => {
                (vector_budget / 2 / settings.most_vectors(system.operator.dim())).clamp(2, 192)
            }
        };
        let limits = Limits { tol, truncation, width, rank: vector_budget * 3 / 16 };
        Self {
            system,
            iteration,
            solver: Solver::with(settings, system.preconditioner.as_deref()).observer(observer),
            vector_budget,
            limits,
            space: SolutionSpace::new(&*system.operator, limits),
            tally: Tally::new(observer),
            status: Status::Converged,
            worst: 0.0,
            rank: 0,
        }
    }

    /// The most directions in a batch.
    pub fn batch_size(&self) -> usize {
        (self.vector_budget / 16).min(512)
    }

    /// Whether this many independent right-hand sides fit one space.
    pub fn holds(&self, rank: usize) -> bool {
        2 * rank <= self.limits.rank
    }

    /// The solutions' coefficients in [`vectors`](Self::vectors), and whether each met the tolerance.
    pub fn solve(&mut self, mut b: ViewMut<'_>) -> Result<(Block, Vec<bool>)> {
        let Iteration { engine, tol, max_iter } = self.iteration;
        let a = &*self.system.operator;
        let m = self.system.preconditioner.as_deref();
        let gmres = BlockGmres { a, m, max_basis: (self.vector_budget / 4).min(2500) };
        let corrector: &mut Corrector<'_> =
            &mut |b: View<'_>, weights: View<'_>, target: f64, tally: &mut Tally<'_>| match engine {
                Engine::BlockGmres => gmres.cycle(b, weights, target, tally),
                Engine::Krylov(_) => side_by_side(&self.solver, a, (b, weights), target, tally),
                Engine::Direct => Ok(Correction { x: dense::preconditioned(m, b), stop: None }),
            };
        self.system.test(b.as_mut());
        self.tally.allow(max_iter);
        let solved = self.space.solve(b, corrector, &mut self.tally)?;
        self.worst = self.worst.max(dense::worst(&solved.residuals).min(f64::MAX));
        self.rank = self.rank.max(solved.coefficients.nrows());
        if solved.status != Status::Converged {
            self.status = solved.status;
        }
        Ok((solved.coefficients, solved.residuals.iter().map(|&residual| residual <= tol).collect()))
    }

    /// The space's vectors, as RWG coefficients.
    pub fn vectors(&self) -> Block {
        let mut vectors = self.space.vectors().to_owned();
        self.system.expand(vectors.as_mut());
        vectors
    }

    /// Fills in a run's figures.
    pub fn finish(self, run: SolverRun) -> SolverRun {
        let run = run.ended(Step { residual: self.worst, ..self.tally.last() }, self.status);
        SolverRun { rank: Some(self.rank), history: self.tally.history, ..run }
    }
}
