//! Monostatic sweeps: a solve for each incident direction, and the far field back toward that direction alone.
//!
//! The right-hand sides have a low numerical rank. Either they are compressed to an orthonormal basis beforehand, or they
//! are solved in batches that each start from the space of the earlier solutions.

use faer::{MatMut, MatRef};
use num_complex::Complex64;

use super::block_solve::BlockSolve;
use super::checkpoint::LONG_SOLVE;
use super::partial_sweep::MonostaticResults;
use super::waves::{WaveSolutions, WaveSolve};
use crate::bem::direction::Direction;
use crate::bem::gradient::Adjoints;
use crate::comm::Share;
use crate::diagnostic::{Failure, Result};
use crate::krylov::block::dense::{self, Block};
use crate::krylov::block::{Batch, Reduction, Refined};
use crate::krylov::vector::bilinear;
use crate::memory::Buffer;
use crate::parallel::Parallel;
use crate::plan::description::Engine;
use crate::progress::Stage;
use crate::solution::fields::{Scene, direction};
use crate::solution::run::{Seconds, timed};

/// The number of directions whose right-hand sides are compressed at a time.
const BATCH: usize = 128;
/// The fraction of the tolerance that compressing the right-hand sides may use up.
const TRUNCATION: f64 = 0.4;
/// A looser tolerance than this does not loosen the compression, whose error is of first order even in a stationary far field.
const LOOSEST_TRUNCATED: f64 = 1e-3;

/// The number of directions whose solutions are kept, for the indicator of the mesh's error.
const KEPT: usize = 8;

/// A permutation of `0..count` in which every run of consecutive items is spread evenly. Its stride follows the golden
/// ratio.
fn spread(count: usize) -> impl Iterator<Item = usize> {
    let has_common_factor =
        |step: usize| (2..=step).any(|factor| step.is_multiple_of(factor) && count.is_multiple_of(factor));
    let golden = (0.618 * count as f64) as usize;
    let step = (golden.max(1)..).find(|&step| !has_common_factor(step)).unwrap_or(1);
    (0..count).map(move |at| at * step % count)
}

/// The directions whose right-hand sides are solved together.
struct DirectionBatch {
    indices: Vec<usize>,
    /// Whether this is the first batch of a sector, so that the earlier batches' solutions are of little use.
    starts_sector: bool,
}

/// Divides the `pending` directions into at most `sectors` runs of neighbours, and each run into batches of at most `size`. Every
/// batch samples the whole of its sector, so the first finds nearly all of the sector's solution space.
fn batches(pending: &[usize], size: usize, sectors: usize) -> Vec<DirectionBatch> {
    let count = sectors.min(pending.len().div_ceil(size));
    let of_sector = |index: usize| {
        let sector = &pending[Share { index, count }.of(pending.len())];
        let stride = sector.len().div_ceil(size);
        (0..stride).map(move |batch| DirectionBatch {
            indices: sector[batch..].iter().copied().step_by(stride).collect(),
            starts_sector: batch == 0,
        })
    };
    (0..count).flat_map(of_sector).collect()
}

impl WaveSolve<'_> {
    /// Solves the directions that no checkpoint has finished, and that are not the mirror images of others. If a long solve fails or does not converge, it saves a
    /// checkpoint.
    pub(crate) fn monostatic(&self, block: BlockSolve<'_>, seconds: &mut Seconds) -> Result<WaveSolutions> {
        let Scene { waves, split, .. } = self.scene;
        let results = MonostaticResults::new(waves, self.shared_plan, &self.checkpointer);
        let mut pending = results.pending(split.comm);
        pending.retain(|&index| self.twins.get(index).is_none_or(Option::is_none));
        // The gradients need currents, which a checkpoint does not give.
        pending.extend((0..waves.direction_count()).filter(|&index| self.kept.is_wanted(index)));
        pending.sort_unstable();
        pending.dedup();
        let mut block = block;
        let solutions = if self.shared_plan.is_reduced {
            self.in_groups(&pending, &mut block, &results, seconds)
        } else {
            timed(&mut seconds.solve, || {
                block.resume_and_checkpoint(&results, results.kept_vectors(split.comm), |columns| {
                    self.checkpointer.guesses(columns)
                });
            });
            self.in_space(&pending, &mut block, &results, seconds)
        };
        // A resumed solve counts as long, although the earlier run's solution space may leave it few iterations.
        let is_long = results.is_resumed(split.comm) || block.iterations() >= LONG_SOLVE;
        if is_long && !(solutions.is_ok() && block.has_converged()) {
            results.save(block.space());
        }
        let solutions = solutions?;
        let mut run = block.finish(self.blank_run(&waves.labels()));
        results.add_twins(&self.twins, self.scene.frequency);
        let (samples, residual) = results.finish();
        run.true_residual = run.true_residual.max(residual);
        let backscatter = samples.iter().copied().step_by(waves.direction_count()).collect();
        Ok(WaveSolutions { samples, backscatter, runs: vec![run], solutions, adjoints: Adjoints::none() })
    }

    fn directions(&self, indices: &[usize]) -> Vec<Direction> {
        indices.iter().map(|&index| direction(self.scene.waves.direction(index))).collect()
    }

    /// Selects the columns of the transmitted polarisations, from `columns` that hold a V and an H column for each
    /// direction.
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

    /// The factor from m(d̂, q̂)ᵀx to the far field in volts, for a wave incident from the same direction d̂. Here m is the
    /// radiation vector for the polarisation q̂.
    fn echo_factor(&self, direction: &Direction) -> Complex64 {
        self.scene.far_field.factor(direction) * self.scene.far_field.phase(direction)
    }

    /// Compresses the right-hand sides of these directions, or with `of_observers` their radiation vectors. Returns an
    /// orthonormal basis, and each batch's coefficients in it.
    fn reduce(&self, indices: &[usize], of_observers: bool) -> Result<(Block, Vec<Batch>)> {
        let Scene { ref far_field, progress, .. } = self.scene;
        let n = self.system.operator.dim();
        let mut reduction = Reduction::new(
            self.scene.split,
            TRUNCATION * self.shared_plan.iteration.tol.clamp(1e-14, LOOSEST_TRUNCATED),
        );
        let mut buffer = self.agree(Buffer::zeroed(2 * n * indices.len().min(BATCH)))?;
        self.agree(progress.stage(Stage::Solving, indices.len().div_ceil(BATCH)))?;
        for directions in indices.chunks(BATCH).map(|indices| self.directions(indices)) {
            let columns = &mut buffer[..2 * n * directions.len()];
            let columns = if of_observers {
                far_field.radiation_vectors(&directions, columns);
                MatMut::from_column_major_slice_mut(columns, n, 2 * directions.len())
            } else {
                far_field.plane_waves(&directions, columns);
                self.sent(columns)
            };
            reduction.add(columns).ok_or_else(|| Failure::input("an incident wave is not finite"))?;
            self.agree(progress.advance())?;
        }
        self.agree(progress.stage(Stage::Solving, 0))?;
        Ok(reduction.finish())
    }

    /// Compresses and solves the `pending` directions, one group at a time. Returns the RWG coefficients for each
    /// polarisation of the first direction, and then of a few others.
    fn in_groups(
        &self,
        pending: &[usize],
        block: &mut BlockSolve<'_>,
        results: &MonostaticResults<'_>,
        seconds: &mut Seconds,
    ) -> Result<Block> {
        let count = pending.len().div_ceil(block.group_size());
        let mut first = None;
        for group in (0..count).map(|index| &pending[Share { index, count }.of(pending.len())]) {
            results.save_if_due(block.space());
            let indices: Vec<usize> = spread(group.len()).map(|at| group[at]).collect();
            first = first.or(self.reduced(&indices, block, results, seconds)?);
        }
        Ok(first.unwrap_or_else(Block::new))
    }

    /// Solves one group of directions in compressed form, and adds their backscatter to `results`.
    ///
    /// With right-hand sides U·D, radiation vectors U′·D′ and X = A⁻¹·U, the backscattered fields are among the entries of
    /// D′ᵀ·(U′ᵀX)·D. If the matrix is symmetric, the [stationary form](Self::backscattered) adds those of Dᵀ·Xᵀ(U − A·X)·D.
    /// Only the sweep's first group returns solutions.
    fn reduced(
        &self,
        indices: &[usize],
        block: &mut BlockSolve<'_>,
        results: &MonostaticResults<'_>,
        seconds: &mut Seconds,
    ) -> Result<Option<Block>> {
        let Scene { waves, ref far_field, progress, .. } = self.scene;
        let each = waves.polarizations.len();
        let sent = timed(&mut seconds.solve, || self.reduce(indices, false))?;
        let Refined { x, e, residuals, .. } =
            timed(&mut seconds.solve, || block.solve_reduced(sent.0.as_ref(), &sent.1))?;
        if !block.has_converged() {
            self.agree(progress.go_on())?;
        }

        timed(&mut seconds.far_field, || {
            let moments =
                (each == 1 || !far_field.is_reciprocal()).then(|| self.reduce(indices, true)).transpose()?;
            let received = moments.as_ref().unwrap_or(&sent);
            let split = self.scene.split;
            let coupling = split.transposed_product(received.0.as_ref(), x.as_ref());
            let of_residuals =
                far_field.is_reciprocal().then(|| split.transposed_product(x.as_ref(), e.as_ref()));
            let of_batch = |((sent, received), directions): ((&Batch, &Batch), &Vec<Direction>)| {
                let times_sent = |matrix: &Block, left: &Batch| {
                    dense::product(
                        matrix.submatrix(0, 0, left.weights.nrows(), sent.weights.nrows()),
                        sent.weights.as_ref(),
                    )
                };
                let radiated = times_sent(&coupling, received);
                let corrections = of_residuals.as_ref().map(|of_residuals| times_sent(of_residuals, sent));
                let field = |column: usize| {
                    let at = column / each;
                    let entry = |left: &Batch, row: usize, product: &Block| {
                        bilinear(left.weights.col_as_slice(row), product.col_as_slice(column))
                            * left.norms[row]
                            * sent.norms[column]
                    };
                    let mut field = [2 * at, 2 * at + 1].map(|moment| entry(received, moment, &radiated));
                    for (other, &polarization) in waves.polarizations.iter().enumerate() {
                        field[polarization as usize] +=
                            corrections.as_ref().map_or(Complex64::ZERO, |corrections| {
                                entry(sent, each * at + other, corrections)
                            });
                    }
                    field
                };
                (0..each * directions.len()).map(field).collect()
            };
            let directions: Vec<_> = indices.chunks(BATCH).map(|indices| self.directions(indices)).collect();
            let fields: Vec<Vec<[Complex64; 2]>> =
                sent.1.iter().zip(&received.1).zip(&directions).par_map(of_batch);
            for ((indices, directions), (fields, residuals)) in
                indices.chunks(BATCH).zip(&directions).zip(fields.into_iter().zip(&residuals))
            {
                let in_volts = |(column, field): (usize, [Complex64; 2])| {
                    field.map(|part| part * self.echo_factor(&directions[column / each]))
                };
                results.add(indices, fields.into_iter().enumerate().map(in_volts).collect(), residuals);
            }
            for (indices, Batch { weights, norms, .. }) in indices.chunks(BATCH).zip(&sent.1) {
                self.kept.keep(&self.scene, indices, x.subcols(0, weights.nrows()), |i, j| {
                    weights[(i, j)] * norms[j]
                })?;
            }
            Ok((indices[0] == 0).then(|| {
                let Batch { weights, norms, .. } = &sent.1[0];
                let phase = far_field.phase(&directions[0][0]);
                let first = Block::from_fn(weights.nrows(), weights.ncols().min(KEPT * each), |i, j| {
                    weights[(i, j)] * norms[j] * phase
                });
                dense::product(x.subcols(0, first.nrows()), first.as_ref())
            }))
        })
    }

    /// Solves the `pending` directions in batches, each starting from the space of the earlier batches' solutions. It
    /// returns the same as [`in_groups`](Self::in_groups).
    fn in_space(
        &self,
        pending: &[usize],
        block: &mut BlockSolve<'_>,
        results: &MonostaticResults<'_>,
        seconds: &mut Seconds,
    ) -> Result<Block> {
        let Scene { waves, ref far_field, progress, .. } = self.scene;
        let n = self.system.operator.dim();
        let polarizations = &waves.polarizations[..];
        let batches = batches(pending, block.batch_size(), block.sectors(self.shared_plan.independent_waves));
        let widest = batches.iter().map(|batch| batch.indices.len()).max().unwrap_or(0);
        let mut buffer = self.agree(Buffer::zeroed(2 * n * widest))?;
        let mut solutions = Block::new();

        for (batch, DirectionBatch { indices, starts_sector }) in batches.iter().enumerate() {
            if *starts_sector && batch > 0 {
                block.make_room();
            }
            let directions = self.directions(indices);
            let columns = &mut buffer[..2 * n * indices.len()];
            let (coefficients, residuals) = timed(&mut seconds.solve, || {
                far_field.plane_waves(&directions, columns);
                block.solve(self.sent(columns))
            })?;
            if !block.has_converged() || batch + 1 < batches.len() {
                self.agree(progress.go_on())?;
            }

            timed(&mut seconds.far_field, || {
                let vectors = block.vectors();
                let fields = self.backscattered(&vectors, &coefficients, &directions, columns);
                results.add(indices, fields, &residuals);
                if batch == 0 {
                    let each = polarizations.len();
                    let kept = indices.len().min(KEPT);
                    let column = |j: usize| j / each * indices.len() / kept * each + j % each;
                    let first = Block::from_fn(coefficients.nrows(), kept * each, |i, j| {
                        coefficients[(i, column(j))]
                    });
                    solutions = dense::product(vectors.as_ref(), first.as_ref())
                        * faer::Scale(far_field.phase(&directions[0]));
                }
                self.kept.keep(&self.scene, indices, vectors.as_ref(), |i, j| coefficients[(i, j)])
            })?;
        }
        Ok(solutions)
    }

    /// The backscattered field in volts of each solution, which is a column of `vectors`·`coefficients`. `columns` holds the solutions'
    /// residuals in the places of the [sent](Self::sent) waves, and is overwritten with the radiation vectors.
    ///
    /// If the matrix is symmetric, the field of a solution x is the stationary form mᵀx + yᵀ(b − A·x), where y is the solution for the
    /// received polarisation (Harrington, Time-Harmonic Electromagnetic Fields, §7-10). Its error is the product of the errors of x and y.
    fn backscattered(
        &self,
        vectors: &Block,
        coefficients: &Block,
        directions: &[Direction],
        columns: &mut [Complex64],
    ) -> Vec<[Complex64; 2]> {
        let Scene { waves, ref far_field, split, .. } = self.scene;
        let is_stationary = far_field.is_reciprocal() && self.shared_plan.iteration.engine != Engine::Direct;
        let of_residuals =
            is_stationary.then(|| split.transposed_product(vectors.as_ref(), self.sent(columns).as_ref()));
        far_field.radiation_vectors(directions, columns);
        let moments = MatRef::from_column_major_slice(columns, vectors.nrows(), 2 * directions.len());
        let radiated = split.transposed_product(vectors.as_ref(), moments);

        let each = waves.polarizations.len();
        let field = |column: usize| {
            let at = column / each;
            let x = coefficients.col_as_slice(column);
            let mut field = [0, 1].map(|received| bilinear(radiated.col_as_slice(2 * at + received), x));
            if let Some(of_residuals) = &of_residuals {
                for (which, &received) in waves.polarizations.iter().enumerate() {
                    let y = coefficients.col_as_slice(each * at + which);
                    field[received as usize] += bilinear(y, of_residuals.col_as_slice(column));
                }
            }
            field.map(|part| part * self.echo_factor(&directions[at]))
        };
        (0..coefficients.ncols()).map(field).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn batches_hold_every_direction_once_and_each_spans_its_sector() {
        let pending: Vec<usize> = (5..366).collect();
        for (size, sectors, expected) in [(30, 1, 1), (30, 6, 6), (30, 40, 13), (512, 6, 1), (1, 2, 2)] {
            let batches = batches(&pending, size, sectors);
            let mut all: Vec<usize> = batches.iter().flat_map(|batch| batch.indices.clone()).collect();
            all.sort_unstable();
            assert_eq!(all, pending);
            assert!(batches.iter().all(|batch| (1..=size).contains(&batch.indices.len())));
            assert_eq!(batches.iter().filter(|batch| batch.starts_sector).count(), expected);
        }
        let first = &batches(&pending, 30, 4)[0].indices;
        assert_eq!((first[0], first[1], first[first.len() - 1]), (5, 8, 92));
        assert!(batches(&[], 30, 4).is_empty());
    }
}
