//! Solves a system for the incident waves and finds what they scatter.

use faer::{MatMut, MatRef};
use num_complex::Complex64;

use super::options::Options;
use super::plan::{Engine, Plan, Planner};
use super::progress::{Event, Progress};
use super::record::{Run, Seconds, timed, wave_names};
use super::system::System;
use super::{Polarization, Sample};
use crate::bem::plane_wave::{Direction, PlaneWaves};
use crate::error::Result;
use crate::krylov::block::dense::{self, Block, View, ViewMut};
use crate::krylov::block::{BlockGmres, Correction, Corrector, Limits, SolutionSpace, Tally, side_by_side};
use crate::krylov::{Solver, Status, Step};
use crate::memory::Buffer;

/// What the waves gave.
pub struct Illuminated {
    pub samples: Vec<Sample>,
    pub backscatter: Vec<Sample>,
    pub runs: Vec<Run>,
    /// For each polarisation of the shown incidence, the RWG coefficients.
    pub solutions: Block,
}

pub struct Illumination<'a> {
    pub planner: Planner<'a>,
    pub plan: &'a Plan,
    pub system: &'a System<'a>,
    pub waves: &'a PlaneWaves<'a>,
    pub progress: Progress<'a>,
}

fn direction([theta, phi]: [f64; 2]) -> Direction {
    Direction::new(theta, phi)
}

/// The right-hand side of each wanted polarisation from the incident direction.
pub fn incident_waves(waves: &PlaneWaves<'_>, options: &Options, n: usize) -> Block {
    let mut both = vec![Complex64::ZERO; 2 * n];
    let from = direction(options.incident);
    waves.excitations(&[from], &mut both);
    let phase = waves.phase(&from);
    Block::from_fn(n, options.polarizations.len(), |i, j| {
        both[options.polarizations[j] as usize * n + i] * phase
    })
}

/// The bistatic pattern of each (polarisation, converged, solution), at these directions.
pub fn bistatic_samples(
    waves: &PlaneWaves<'_>,
    incident: [f64; 2],
    observed: &[[f64; 2]],
    solved: &[(Polarization, bool, &[Complex64])],
) -> Vec<Sample> {
    let directions: Vec<Direction> = observed.iter().copied().map(direction).collect();
    let fields = &waves.far_field(&directions, &solved.iter().map(|item| item.2).collect::<Vec<_>>());
    let pattern = |(column, &(polarization, converged, _)): (usize, &(Polarization, bool, &[Complex64]))| {
        let fields = fields[column..].iter().step_by(solved.len());
        observed.iter().zip(fields).map(move |(&observed, &field)| Sample {
            polarization,
            incident,
            observed,
            field,
            converged,
        })
    };
    solved.iter().enumerate().flat_map(pattern).collect()
}

impl Illumination<'_> {
    pub fn run(&self, seconds: &mut Seconds) -> Result<Illuminated> {
        (self.progress)(Event::Stage("solving", 0));
        if self.planner.options.monostatic { self.monostatic(seconds) } else { self.bistatic(seconds) }
    }

    fn blank_run(&self, polarizations: &[Polarization]) -> Run {
        Run {
            rhs: wave_names(polarizations),
            ..self.plan.blank_run(self.planner.options, self.planner.frequency)
        }
    }

    fn solver<'s>(
        &'s self,
        observer: &'s dyn Fn(Step) -> std::ops::ControlFlow<()>,
    ) -> Solver<'s, Complex64> {
        Solver::with(self.plan.settings(self.planner.options), self.system.preconditioner.as_deref())
            .observer(observer)
    }

    fn bistatic(&self, seconds: &mut Seconds) -> Result<Illuminated> {
        let options = self.planner.options;
        let observer = |step| {
            (self.progress)(Event::Residual(step));
            std::ops::ControlFlow::Continue(())
        };
        let mut b = incident_waves(self.waves, options, self.system.operator.dim());
        let (solutions, runs, converged) =
            timed(&mut seconds.solve, || -> Result<(Block, Vec<Run>, Vec<bool>)> {
                if let Engine::Krylov(_) = self.plan.engine {
                    let outcomes = self
                        .solver(&observer)
                        .solve_many(&*self.system.operator, &dense::columns(b.as_ref()))?;
                    let runs = outcomes
                        .iter()
                        .zip(options.polarizations.chunks(1))
                        .map(|(outcome, wave)| self.blank_run(wave).of(outcome));
                    let solutions = Block::from_fn(b.nrows(), b.ncols(), |i, j| outcomes[j].x[i]);
                    return Ok((
                        solutions,
                        runs.collect(),
                        outcomes.iter().map(|outcome| outcome.converged()).collect(),
                    ));
                }
                let mut block = BlockSolve::new(self, &observer);
                let (coefficients, converged) = block.solve(b.as_mut())?;
                Ok((
                    dense::product(block.vectors().as_ref(), coefficients.as_ref()),
                    vec![block.into_run()],
                    converged,
                ))
            })?;

        (self.progress)(Event::Stage("far field", 0));
        let columns = dense::columns(solutions.as_ref());
        let solved: Vec<_> =
            (0..columns.len()).map(|j| (options.polarizations[j], converged[j], columns[j])).collect();
        let [samples, backscatter] = timed(&mut seconds.far_field, || {
            [options.directions(), vec![options.incident]]
                .map(|observed| bistatic_samples(self.waves, options.incident, &observed, &solved))
        });
        Ok(Illuminated { samples, backscatter, runs, solutions })
    }

    fn monostatic(&self, seconds: &mut Seconds) -> Result<Illuminated> {
        let options = self.planner.options;
        let observer = |step| {
            (self.progress)(Event::Residual(step));
            std::ops::ControlFlow::Continue(())
        };
        let n = self.system.operator.dim();
        let count = options.direction_count();
        let polarizations = &options.polarizations[..];
        let mut block = BlockSolve::new(self, &observer);
        let batches = count.div_ceil((block.vector_budget / 16).min(512));
        // If all angles fit one space, each batch samples them all and the first finds most of it.
        let interleaved = 2 * self.planner.rank() <= block.limits.rank;
        let mut buffer = Buffer::zeroed(2 * n * count.div_ceil(batches))?;
        let mut samples = vec![None; polarizations.len() * count];
        let mut solutions = Block::zeros(n, 0);

        for batch in 0..batches {
            let indices: Vec<usize> = if interleaved {
                (batch..count).step_by(batches).collect()
            } else {
                (batch * count / batches..(batch + 1) * count / batches).collect()
            };
            let directions: Vec<Direction> =
                indices.iter().map(|&index| direction(options.direction(index))).collect();
            let columns = &mut buffer[..2 * n * indices.len()];
            let (coefficients, converged) = timed(&mut seconds.solve, || {
                self.waves.excitations(&directions, columns);
                // With one polarisation, every other column.
                let first = n * polarizations[0] as usize;
                let stride = 2 * n / polarizations.len();
                block.solve(MatMut::from_column_major_slice_with_stride_mut(
                    &mut columns[first..],
                    n,
                    polarizations.len() * indices.len(),
                    stride,
                ))
            })?;

            timed(&mut seconds.far_field, || {
                let vectors = block.vectors();
                self.waves.moments(&directions, columns);
                let radiated = dense::transposed_product(
                    vectors.as_ref(),
                    MatRef::from_column_major_slice(columns, n, 2 * indices.len()),
                );
                for (column, &converged) in converged.iter().enumerate() {
                    let at = column / polarizations.len();
                    let which = column % polarizations.len();
                    let factor =
                        self.waves.far_field_factor(&directions[at]) * self.waves.phase(&directions[at]);
                    let field = [0, 1].map(|received| {
                        factor
                            * crate::krylov::vector::bilinear(
                                radiated.col_as_slice(2 * at + received),
                                coefficients.col_as_slice(column),
                            )
                    });
                    let angles = options.direction(indices[at]);
                    samples[which * count + indices[at]] = Some(Sample {
                        polarization: polarizations[which],
                        incident: angles,
                        observed: angles,
                        field,
                        converged,
                    });
                }
                if batch == 0 {
                    solutions =
                        dense::product(vectors.as_ref(), coefficients.subcols(0, polarizations.len()))
                            * faer::Scale(self.waves.phase(&directions[0]));
                }
            });
        }
        let samples: Vec<Sample> = samples.into_iter().flatten().collect();
        Ok(Illuminated {
            backscatter: samples.iter().copied().step_by(count).collect(),
            samples,
            runs: vec![block.into_run()],
            solutions,
        })
    }
}

/// A solution space with the plan's solver behind it, and the account of all its batches.
struct BlockSolve<'a> {
    illumination: &'a Illumination<'a>,
    observer: &'a dyn Fn(Step) -> std::ops::ControlFlow<()>,
    vector_budget: usize,
    limits: Limits,
    space: SolutionSpace<'a>,
    tally: Tally<'a>,
    status: Status,
    worst: f64,
    rank: usize,
}

impl<'a> BlockSolve<'a> {
    fn new(
        illumination: &'a Illumination<'a>,
        observer: &'a dyn Fn(Step) -> std::ops::ControlFlow<()>,
    ) -> Self {
        let Illumination { planner, plan, system, .. } = illumination;
        // An eighth of the budget holds a batch, three eighths the space, and the rest the solver.
        let vector_budget = planner.workspace_vectors(plan);
        let (truncation, width) = match plan.engine {
            Engine::Direct => ((plan.tol / 4.0).min(1e-6), vector_budget / 12),
            Engine::BlockGmres => (plan.tol / 4.0, (vector_budget / 40).clamp(2, 192)),
            Engine::Krylov(_) => (
                plan.tol / 4.0,
                (vector_budget / 2 / plan.settings(planner.options).most_vectors(system.operator.dim()))
                    .clamp(2, 192),
            ),
        };
        let limits = Limits { tol: plan.tol, truncation, width, rank: vector_budget * 3 / 16 };
        let space = SolutionSpace::new(&*system.operator, limits);
        Self {
            illumination,
            observer,
            vector_budget,
            limits,
            space,
            tally: Tally::new(observer),
            status: Status::Converged,
            worst: 0.0,
            rank: 0,
        }
    }

    /// The solutions' coefficients in [`vectors`](Self::vectors), and whether each met the tolerance.
    fn solve(&mut self, mut b: ViewMut<'_>) -> Result<(Block, Vec<bool>)> {
        let Illumination { plan, system, .. } = self.illumination;
        let a = &*system.operator;
        let m = system.preconditioner.as_deref();
        let gmres = BlockGmres { a, m, max_basis: (self.vector_budget / 4).min(2500) };
        let solver = self.illumination.solver(self.observer);
        let corrector: &mut Corrector<'_> =
            &mut |b: View<'_>, weights: View<'_>, target: f64, tally: &mut Tally<'_>| match plan.engine {
                Engine::BlockGmres => gmres.cycle(b, weights, target, tally),
                Engine::Krylov(_) => side_by_side(&solver, a, (b, weights), target, tally),
                Engine::Direct => Ok(Correction { x: dense::preconditioned(m, b), stop: None }),
            };
        system.test(b.as_mut());
        self.tally.allow(plan.max_iter);
        let solved = self.space.solve(b, corrector, &mut self.tally)?;
        self.worst = self.worst.max(dense::worst(&solved.residuals));
        self.rank = self.rank.max(solved.coefficients.nrows());
        if solved.status != Status::Converged {
            self.status = solved.status;
        }
        Ok((solved.coefficients, solved.residuals.iter().map(|&residual| residual <= plan.tol).collect()))
    }

    /// The space's vectors, as RWG coefficients.
    fn vectors(&self) -> Block {
        let mut vectors = self.space.vectors().to_owned();
        self.illumination.system.expand(vectors.as_mut());
        vectors
    }

    fn into_run(self) -> Run {
        let run = self.illumination.blank_run(&self.illumination.planner.options.polarizations);
        let run = run.ended(Step { residual: self.worst, ..self.tally.last() }, self.status);
        Run { rank: Some(self.rank), history: self.tally.history, ..run }
    }
}
