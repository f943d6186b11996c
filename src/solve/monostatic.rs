//! A radar that goes round the body: a solve for each direction, and its echo toward that direction alone.

use faer::{MatMut, MatRef};
use num_complex::Complex64;
use rayon::prelude::*;

use super::block_solve::BlockSolve;
use super::fields::{Scene, direction};
use super::illuminate::{Illuminated, Illumination};
use super::run::{Seconds, timed};
use super::sample::Sample;
use super::waves::Waves;
use crate::bem::source::Direction;
use crate::crew::Share;
use crate::diagnostic::{Failure, Result};
use crate::krylov::block::dense::{self, Block};
use crate::krylov::block::{Batch, Reduction};
use crate::krylov::vector::bilinear;
use crate::memory::Buffer;
use crate::progress::Stage;

/// Directions that are reduced at a time.
const BATCH: usize = 128;
/// The share of the tolerance that their reduction may use up.
const TRUNCATION: f64 = 0.4;

/// The directions whose solutions are kept, to show where the mesh is too coarse.
const KEPT: usize = 8;

/// The results, as they come in.
struct Echoes<'a> {
    waves: &'a Waves,
    /// By polarisation, then direction.
    samples: Vec<Option<Sample>>,
    /// The RWG coefficients for each polarisation of the first direction, and then of a few others.
    solutions: Block,
}

impl Echoes<'_> {
    /// Takes the field of each polarisation from each of these directions, and whether its solve converged.
    fn add(&mut self, indices: &[usize], fields: Vec<[Complex64; 2]>, converged: Vec<bool>) {
        let polarizations = &self.waves.polarizations;
        for (column, (field, converged)) in fields.into_iter().zip(converged).enumerate() {
            let index = indices[column / polarizations.len()];
            let which = column % polarizations.len();
            let angles = self.waves.direction(index);
            let sample = Sample {
                polarization: polarizations[which],
                incident: angles,
                observed: angles,
                field,
                converged,
            };
            self.samples[which * self.waves.direction_count() + index] = Some(sample);
        }
    }
}

/// The numbers up to `count`, from 0, in an order of which every stretch is spread evenly.
fn spread(count: usize) -> impl Iterator<Item = usize> {
    let has_common_factor =
        |step: usize| (2..=step).any(|factor| step.is_multiple_of(factor) && count.is_multiple_of(factor));
    let golden = (0.618 * count as f64) as usize;
    let step = (golden.max(1)..).find(|&step| !has_common_factor(step)).unwrap_or(1);
    (0..count).map(move |at| at * step % count)
}

impl Illumination<'_> {
    pub(super) fn monostatic(&self, mut block: BlockSolve<'_>, seconds: &mut Seconds) -> Result<Illuminated> {
        let waves = self.scene.waves;
        let count = waves.direction_count();
        let mut echoes = Echoes { waves, samples: vec![None; waves.count()], solutions: Block::zeros(0, 0) };
        if self.course.is_reduced {
            let groups = count.div_ceil(block.group_size());
            for group in (0..groups).map(|index| Share { index, count: groups }.of(count)) {
                let indices: Vec<usize> = spread(group.len()).map(|at| group.start + at).collect();
                self.reduced(&indices, &mut block, &mut echoes, seconds)?;
            }
        } else {
            self.in_space(&mut block, &mut echoes, seconds)?;
        }
        let samples: Vec<Sample> = echoes.samples.into_iter().flatten().collect();
        let backscatter = samples.iter().copied().step_by(count).collect();
        let runs = vec![block.finish(self.blank_run(&waves.polarizations))];
        Ok(Illuminated { samples, backscatter, runs, solutions: echoes.solutions })
    }

    fn directions(&self, indices: &[usize]) -> Vec<Direction> {
        indices.iter().map(|&index| direction(self.scene.waves.direction(index))).collect()
    }

    /// Of a V and an H column for each direction, those of the polarisations that are sent.
    fn sent<'b>(&self, columns: &'b mut [Complex64]) -> MatMut<'b, Complex64> {
        let n = self.system.operator.dim();
        let polarizations = &self.scene.waves.polarizations;
        let stride = 2 * n / polarizations.len();
        let count = columns.len() / stride;
        MatMut::from_column_major_slice_with_stride_mut(
            &mut columns[n * polarizations[0] as usize..],
            n,
            count,
            stride,
        )
    }

    /// From m(d̂, q̂)ᵀx to the far field in volts, for a wave from the same direction.
    fn echo_factor(&self, direction: &Direction) -> Complex64 {
        self.scene.source.far_field_factor(direction) * self.scene.source.phase(direction)
    }

    /// The right-hand sides of these directions, or else their moments, as combinations of orthonormal columns.
    fn reduce(&self, indices: &[usize], of_moments: bool) -> Result<(Block, Vec<Batch>)> {
        let Scene { source, progress, .. } = self.scene;
        let n = self.system.operator.dim();
        let mut reduction =
            Reduction::new(self.scene.split, TRUNCATION * self.course.iteration.tol.max(1e-14));
        let mut buffer = self.agree(Buffer::zeroed(2 * n * indices.len().min(BATCH)))?;
        self.agree(progress.stage(Stage::Solving, indices.len().div_ceil(BATCH)))?;
        for directions in indices.chunks(BATCH).map(|indices| self.directions(indices)) {
            let columns = &mut buffer[..2 * n * directions.len()];
            let columns = if of_moments {
                source.moments(&directions, columns);
                MatMut::from_column_major_slice_mut(columns, n, 2 * directions.len())
            } else {
                source.excitations(&directions, columns);
                self.sent(columns)
            };
            reduction.add(columns).ok_or_else(|| Failure::input("an incident wave is not finite"))?;
            self.agree(progress.advance())?;
        }
        self.agree(progress.stage(Stage::Solving, 0))?;
        Ok(reduction.finish())
    }

    /// With right-hand sides U·D, moments U′·D′ and X = A⁻¹·U, the echoes are among the entries of D′ᵀ·(U′ᵀX)·D.
    fn reduced(
        &self,
        indices: &[usize],
        block: &mut BlockSolve<'_>,
        echoes: &mut Echoes<'_>,
        seconds: &mut Seconds,
    ) -> Result<()> {
        let Scene { waves, source, progress, .. } = self.scene;
        let each = waves.polarizations.len();
        let sent = timed(&mut seconds.solve, || self.reduce(indices, false))?;
        let (x, converged) = timed(&mut seconds.solve, || block.solve_reduced(sent.0.as_ref(), &sent.1))?;
        if converged.iter().flatten().any(|converged| !converged) {
            self.agree(progress.go_on())?;
        }

        timed(&mut seconds.far_field, || {
            let moments =
                (each == 1 || !source.is_reciprocal()).then(|| self.reduce(indices, true)).transpose()?;
            let received = moments.as_ref().unwrap_or(&sent);
            let coupling = self.scene.split.transposed_product(received.0.as_ref(), x.as_ref());
            let of_batch = |((sent, received), directions): ((&Batch, &Batch), &Vec<Direction>)| {
                let known = coupling.submatrix(0, 0, received.weights.nrows(), sent.weights.nrows());
                let radiated = dense::product(known, sent.weights.as_ref());
                let field = |column: usize| {
                    let at = column / each;
                    [2 * at, 2 * at + 1].map(|moment| {
                        let unit =
                            bilinear(received.weights.col_as_slice(moment), radiated.col_as_slice(column));
                        unit * received.norms[moment] * sent.norms[column]
                    })
                };
                (0..each * directions.len()).map(field).collect()
            };
            let directions: Vec<_> = indices.chunks(BATCH).map(|indices| self.directions(indices)).collect();
            let fields: Vec<Vec<[Complex64; 2]>> =
                sent.1.par_iter().zip(&received.1).zip(&directions).map(of_batch).collect();
            for ((indices, directions), (fields, converged)) in
                indices.chunks(BATCH).zip(&directions).zip(fields.into_iter().zip(converged))
            {
                let in_volts = |(column, field): (usize, [Complex64; 2])| {
                    field.map(|part| part * self.echo_factor(&directions[column / each]))
                };
                echoes.add(indices, fields.into_iter().enumerate().map(in_volts).collect(), converged);
            }
            if indices[0] == 0 {
                let Batch { weights, norms, .. } = &sent.1[0];
                let phase = source.phase(&directions[0][0]);
                let first = Block::from_fn(weights.nrows(), weights.ncols().min(KEPT * each), |i, j| {
                    weights[(i, j)] * norms[j] * phase
                });
                echoes.solutions = dense::product(x.subcols(0, first.nrows()), first.as_ref());
            }
            Ok(())
        })
    }

    /// Solves batch after batch of directions, with the solutions of earlier ones to start from.
    fn in_space(
        &self,
        block: &mut BlockSolve<'_>,
        echoes: &mut Echoes<'_>,
        seconds: &mut Seconds,
    ) -> Result<()> {
        let Scene { waves, source, progress, .. } = self.scene;
        let n = self.system.operator.dim();
        let count = waves.direction_count();
        let polarizations = &waves.polarizations[..];
        let batches = count.div_ceil(block.batch_size());
        // If all angles fit one space, each batch samples them all and the first finds most of it.
        let interleaved = block.holds(self.course.rank);
        let mut buffer = self.agree(Buffer::zeroed(2 * n * count.div_ceil(batches)))?;

        for batch in 0..batches {
            let indices: Vec<usize> = if interleaved {
                (batch..count).step_by(batches).collect()
            } else {
                Share { index: batch, count: batches }.of(count).collect()
            };
            let directions = self.directions(&indices);
            let columns = &mut buffer[..2 * n * indices.len()];
            let (coefficients, converged) = timed(&mut seconds.solve, || {
                source.excitations(&directions, columns);
                block.solve(self.sent(columns))
            })?;
            if converged.contains(&false) || batch + 1 < batches {
                self.agree(progress.go_on())?;
            }

            timed(&mut seconds.far_field, || {
                let vectors = block.vectors();
                let fields = self.backscattered(&vectors, &coefficients, &directions, columns);
                echoes.add(&indices, fields, converged);
                if batch == 0 {
                    let each = polarizations.len();
                    let kept = indices.len().min(KEPT);
                    let column = |j: usize| j / each * indices.len() / kept * each + j % each;
                    let first = Block::from_fn(coefficients.nrows(), kept * each, |i, j| {
                        coefficients[(i, column(j))]
                    });
                    echoes.solutions = dense::product(vectors.as_ref(), first.as_ref())
                        * faer::Scale(source.phase(&directions[0]));
                }
            });
        }
        Ok(())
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
        let radiated = self.scene.split.transposed_product(vectors.as_ref(), moments);
        let field = |column: usize| {
            let at = column / self.scene.waves.polarizations.len();
            let factor = self.echo_factor(&directions[at]);
            [0, 1].map(|received| {
                factor * bilinear(radiated.col_as_slice(2 * at + received), coefficients.col_as_slice(column))
            })
        };
        (0..coefficients.ncols()).map(field).collect()
    }
}
