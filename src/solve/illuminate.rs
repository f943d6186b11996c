//! Solves a system for the incident waves and finds what they scatter.

use faer::{MatMut, MatRef};
use num_complex::Complex64;

use super::assembled::Assembled;
use super::block_solve::BlockSolve;
use super::fields::{Scene, Solved, direction};
use super::plan::{Engine, Iteration};
use super::run::{Seconds, Setup, SolverRun, timed};
use super::sample::{Polarization, Sample};
use super::waves::wave_names;
use crate::bem::source::Direction;
use crate::diagnostic::Result;
use crate::krylov::block::dense::{self, Block};
use crate::krylov::vector::bilinear;
use crate::krylov::{Settings, Solver};
use crate::memory::Buffer;
use crate::progress::{Event, Stage};

/// What the waves gave.
pub struct Illuminated {
    pub samples: Vec<Sample>,
    /// For each polarisation, toward the shown incidence.
    pub backscatter: Vec<Sample>,
    pub runs: Vec<SolverRun>,
    /// For each polarisation of the shown incidence, the RWG coefficients.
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

    fn blank_run(&self, polarizations: &[Polarization]) -> SolverRun {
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
        let observer = |step| self.scene.progress.iteration(step);
        let solver =
            Solver::with(self.settings.clone(), self.system.preconditioner.as_deref()).observer(&observer);
        let outcomes = solver.solve_many(&*self.system.operator, &dense::columns(b.as_ref()))?;
        let solutions = Block::from_fn(b.nrows(), b.ncols(), |i, j| outcomes[j].x[i]);
        let runs = outcomes
            .iter()
            .zip(polarizations.chunks(1))
            .map(|(outcome, wave)| self.blank_run(wave).of(outcome));
        Ok((solutions, outcomes.iter().map(|outcome| outcome.converged()).collect(), runs.collect()))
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

    fn monostatic(&self, mut block: BlockSolve<'_>, seconds: &mut Seconds) -> Result<Illuminated> {
        let Scene { waves, source, progress, .. } = self.scene;
        let n = self.system.operator.dim();
        let count = waves.direction_count();
        let polarizations = &waves.polarizations[..];
        let batches = count.div_ceil(block.batch_size());
        // If all angles fit one space, each batch samples them all and the first finds most of it.
        let interleaved = block.holds(self.rank);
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
                indices.iter().map(|&index| direction(waves.direction(index))).collect();
            let columns = &mut buffer[..2 * n * indices.len()];
            let (coefficients, converged) = timed(&mut seconds.solve, || {
                source.excitations(&directions, columns);
                // With one polarisation, every other column.
                let wanted = &mut columns[n * polarizations[0] as usize..];
                let stride = 2 * n / polarizations.len();
                block.solve(MatMut::from_column_major_slice_with_stride_mut(
                    wanted,
                    n,
                    polarizations.len() * indices.len(),
                    stride,
                ))
            })?;
            if converged.contains(&false) || batch + 1 < batches {
                progress.go_on()?;
            }

            timed(&mut seconds.far_field, || {
                let vectors = block.vectors();
                let fields = self.backscattered(&vectors, &coefficients, &directions, columns);
                for (column, (field, converged)) in fields.into_iter().zip(converged).enumerate() {
                    let index = indices[column / polarizations.len()];
                    let which = column % polarizations.len();
                    let angles = waves.direction(index);
                    let polarization = polarizations[which];
                    samples[which * count + index] =
                        Some(Sample { polarization, incident: angles, observed: angles, field, converged });
                }
                if batch == 0 {
                    let first = coefficients.subcols(0, polarizations.len());
                    solutions =
                        dense::product(vectors.as_ref(), first) * faer::Scale(source.phase(&directions[0]));
                }
            });
        }
        let samples: Vec<Sample> = samples.into_iter().flatten().collect();
        let backscatter = samples.iter().copied().step_by(count).collect();
        Ok(Illuminated {
            samples,
            backscatter,
            runs: vec![block.finish(self.blank_run(polarizations))],
            solutions,
        })
    }

    /// The far field of each solution vectors·coefficients toward its own direction. `scratch` holds the moments.
    fn backscattered(
        &self,
        vectors: &Block,
        coefficients: &Block,
        directions: &[Direction],
        scratch: &mut [Complex64],
    ) -> Vec<[Complex64; 2]> {
        let source = self.scene.source;
        source.moments(directions, scratch);
        let moments = MatRef::from_column_major_slice(scratch, vectors.nrows(), 2 * directions.len());
        let radiated = dense::transposed_product(vectors.as_ref(), moments);
        let field = |column: usize| {
            let at = column / self.scene.waves.polarizations.len();
            let factor = source.far_field_factor(&directions[at]) * source.phase(&directions[at]);
            [0, 1].map(|received| {
                factor * bilinear(radiated.col_as_slice(2 * at + received), coefficients.col_as_slice(column))
            })
        };
        (0..coefficients.ncols()).map(field).collect()
    }
}
