//! Iterative refinement for right-hand sides that have been [reduced](super::Reduction) to a basis U, with a
//! preconditioner close to A⁻¹.
//!
//! The solver keeps X and the residual E = U − A·X, and always computes E from a product with A. The solution for b ≈ U·d
//! is X·d, and its true residual is at most ‖b − U·d‖ + ‖E·d‖. Most columns of U have small weights in every d, and need
//! only one step.
//!
//! Near a resonance, a low-accuracy factorisation fails in a few directions, which soon dominate E. The last step's
//! changes to X and E then show how A acts on those directions, so the next step first removes that part of E (block
//! Anderson acceleration).

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};
use num_complex::{Complex32, Complex64};

use super::basis::{Stored, narrowed};
use super::dense::{self, Block, Svd, View, ViewMut, worst};
use super::log::SolveLog;
use super::reduction::Batch;
use super::space::Corrector;
use crate::comm::Split;
use crate::diagnostic::Result;
use crate::krylov::vector::{axpy, copy, set};
use crate::krylov::{Operator, Status};
use crate::parallel::Parallel;
use crate::sorting::IndirectSort;

/// A step is poor if it reduces the residual by less than this factor. One poor step turns on Anderson acceleration, and a
/// second in a row asks for a better preconditioner, if that is cheaper than the remaining steps or than the poor ones so far.
const GOOD_GAIN: f64 = 4.0;
/// The solve has stagnated if a second poor step in a row gains less than this factor and the preconditioner cannot be
/// improved.
const LEAST_GAIN: f64 = 1.2;
/// Below this residual a poor step may be due to rounding, so the preconditioner is improved at most once more.
const NEAR_ROUNDING: f64 = 1e-5;
/// Anderson acceleration ignores directions of the last step whose singular values are below this, since they would
/// magnify its rounding error.
const MIN_SIGMA: f64 = 1e-3;

pub struct Refinement<'a> {
    pub a: &'a dyn Operator<Complex64>,
    pub split: Split<'a>,
    /// The bound on each column's true relative residual.
    pub tol: f64,
    /// The most columns handed to the corrector at once.
    pub width: usize,
    /// Makes the corrector more accurate, and returns whether that was possible.
    pub tighten: &'a dyn Fn() -> Result<bool>,
    /// Returns the cost of `tighten`, as the number of columns that could be refined in the same time.
    pub tightening_cost: &'a dyn Fn() -> f64,
}

pub struct Refined {
    /// The approximation to A⁻¹·U.
    pub x: Block,
    /// The residual U − A·X.
    pub e: Block,
    /// The bounds on the true relative residuals, by batch and then by column.
    pub residuals: Vec<Vec<f64>>,
    pub status: Status,
}

/// The solutions X, the residuals E = U − A·X, and the norms of E's columns.
struct Iterate {
    x: Block,
    e: Block,
    sizes: Vec<f64>,
}

/// The last step's change D to some columns of X, and W = A·D, both scaled to residuals of unit norm.
struct Change {
    d: Block,
    w: Block,
}

impl Change {
    /// Finds the c that minimises ‖b − W·c‖, subtracts W·c from b, and returns the matching correction D·c.
    fn explain(&self, split: Split<'_>, b: &mut Block) -> Option<Block> {
        let w = self.w.as_ref();
        let Svd { u, sigma, v } = split.common_svd(split.inner(w, w).as_ref(), MIN_SIGMA * MIN_SIGMA)?;
        let along = dense::inner(u.as_ref(), split.inner(w, b.as_ref()).as_ref());
        let c = v * Block::from_fn(sigma.len(), b.ncols(), |i, j| along[(i, j)] / sigma[i]);
        dense::add_product(b.as_mut(), -1.0, w, c.as_ref());
        Some(dense::product(self.d.as_ref(), c.as_ref()))
    }
}

impl Refinement<'_> {
    /// Refines X ≈ A⁻¹·U until every right-hand side in `batches` meets the tolerance, or the solve stagnates or is
    /// stopped.
    pub fn solve(
        &self,
        u: View<'_>,
        batches: &[Batch],
        corrector: &mut Corrector<'_>,
        log: &mut SolveLog<'_>,
    ) -> Result<Refined> {
        let weights = SquaredWeights::new(u.ncols(), batches);
        let truncation = batches.iter().map(|batch| worst(&batch.left)).fold(0.0, f64::max);
        let mut iterate =
            Iterate { x: Block::zeros(u.nrows(), u.ncols()), e: u.to_owned(), sizes: vec![1.0; u.ncols()] };
        // With a tolerance near rounding error, truncation may use all of it. The solve then still goes as far as it can.
        let room = (self.tol - truncation).max(truncation / 4.0);
        let mut aim = 0.8 * room;
        let mut estimate = weights.estimate(&iterate.sizes);
        let mut stop = None;
        let mut may_tighten = true;
        let mut is_accelerated = false;
        let mut was_poor = false;
        // The number of columns that poor steps have refined since the preconditioner was last improved.
        let mut spent = 0.0;
        let mut last: Option<Change> = None;
        loop {
            if estimate <= aim || stop.is_some() {
                let residuals = residuals(self.split, iterate.e.as_ref(), batches);
                let reached = worst(&residuals.concat());
                log.record(0, 0, reached);
                let status = match stop {
                    _ if reached <= self.tol => Some(Status::Converged),
                    None if reached <= truncation + room || !reached.is_finite() => Some(Status::Stagnation),
                    stop => stop,
                };
                if let Some(status) = status {
                    return Ok(Refined { x: iterate.x, e: iterate.e, residuals, status });
                }
                aim = 0.7 * estimate * room / (reached - truncation);
            }

            let chosen = weights.weighty(&iterate.sizes, 0.7 * aim);
            let target = 0.7 * aim * (self.width as f64 / chosen.len() as f64).min(1.0).sqrt();
            let first_iteration = log.last().iteration;
            let mut was_tightened = false;
            for columns in chosen.chunks(self.width) {
                stop = stop.or_else(|| log.limit());
                if stop.is_none() {
                    let mut b = Block::from_fn(u.nrows(), columns.len(), |i, j| {
                        iterate.e[(i, columns[j])] / iterate.sizes[columns[j]]
                    });
                    let heaviest = Block::from_fn(columns.len(), 1, |i, _| {
                        (iterate.sizes[columns[i]] * weights.heaviest(columns[i])).into()
                    });
                    let known = last
                        .take()
                        .filter(|_| is_accelerated)
                        .and_then(|last| last.explain(self.split, &mut b));
                    let correction = corrector(b.as_ref(), heaviest.as_ref(), target, log)?;
                    was_tightened |= correction.too_slow;
                    stop = correction.stop;
                    let d = known.into_iter().fold(correction.x, |d, known| d + known);
                    iterate.improve(self.a, self.split, u, columns, d.as_ref(), b.as_mut());
                    last = Some(Change { d, w: b });
                    log.record(0, columns.len(), log.last().residual);
                }
            }
            let before = std::mem::replace(&mut estimate, weights.estimate(&iterate.sizes));
            // Count this step as an iteration, unless the corrector is a Krylov method that has counted its own.
            log.record(
                usize::from(log.last().iteration == first_iteration && stop.is_none()),
                0,
                estimate + truncation,
            );
            let is_poor = estimate > aim && before < GOOD_GAIN * estimate && stop.is_none() && !was_tightened;
            // Estimate how many column refinements remain at the current rate of convergence.
            let to_go = chosen.len() as f64 * (estimate / aim).ln() / (before / estimate).ln();
            is_accelerated |= is_poor;
            spent += if is_poor { chosen.len() as f64 } else { 0.0 };
            // A poor step supplies the directions that accelerate the next one, so only a second poor step in a row
            // counts.
            if std::mem::replace(&mut was_poor, is_poor)
                && is_poor
                && self.split.comm.any(before <= estimate || to_go.max(spent) > (self.tightening_cost)())
            {
                was_tightened = may_tighten && (self.tighten)()?;
                may_tighten = estimate > NEAR_ROUNDING;
                spent = if was_tightened { 0.0 } else { spent };
                stop = (!was_tightened && before < LEAST_GAIN * estimate).then_some(Status::Stagnation);
            }
            if chosen.is_empty() {
                stop = stop.or(Some(Status::Stagnation));
            }
        }
    }
}

impl Iterate {
    /// Corrects these `columns` of X, keeping each correction only if it lowers the residual. `d` approximates A⁻¹ times
    /// the matching columns of E, normalised. Overwrites `w` with A·d.
    fn improve(
        &mut self,
        a: &dyn Operator<Complex64>,
        split: Split<'_>,
        u: View<'_>,
        columns: &[usize],
        d: View<'_>,
        w: ViewMut<'_>,
    ) {
        let z = dense::map_columns(d, |d, z| {
            z.iter_mut().zip(d).zip(columns).par_tasks().for_each(|((z, d), &column)| {
                let size = self.sizes[column];
                set(z, [self.x.col_as_slice(column), d], |_, [x, d]| x + d * size);
            });
        });
        let mut minus_e = dense::map_columns(z.as_ref(), |x, ax| a.apply_many(x, ax));
        let u = dense::columns(u);
        let products =
            dense::columns_mut(minus_e.as_mut()).into_iter().zip(dense::columns_mut(w)).zip(columns);
        products.par_tasks().for_each(|((ax, w), &column)| {
            axpy(ax, -Complex64::ONE, u[column]);
            let inverse = 1.0 / self.sizes[column];
            set(w, [self.e.col_as_slice(column), ax], |_, [before, minus_now]| {
                (before + minus_now) * inverse
            });
        });
        for (at, (size, &column)) in split.column_norms(minus_e.as_ref()).into_iter().zip(columns).enumerate()
        {
            if size < self.sizes[column] {
                self.sizes[column] = size;
                copy(self.x.col_as_slice_mut(column), z.col_as_slice(at));
                set(self.e.col_as_slice_mut(column), [minus_e.col_as_slice(at)], |_, [minus_e]| -minus_e);
            }
        }
    }
}

/// The squared weights |dₖ|² of every right-hand side, for each column k of U. They give an estimate of ‖E·d‖ that treats
/// E's columns as orthogonal.
struct SquaredWeights(Vec<Vec<f32>>);

impl SquaredWeights {
    fn new(rank: usize, batches: &[Batch]) -> Self {
        let row = |k: usize| {
            let of_batch = |Batch { weights, .. }: &Batch| -> Vec<f32> {
                (0..weights.ncols())
                    .map(|j| if k < weights.nrows() { weights[(k, j)].norm_sqr() as f32 } else { 0.0 })
                    .collect()
            };
            batches.iter().flat_map(of_batch).collect()
        };
        Self((0..rank).par_map(row))
    }

    fn heaviest(&self, k: usize) -> f64 {
        f64::from(self.0[k].iter().copied().fold(0.0, f32::max)).sqrt()
    }

    /// Yields the largest estimate of ‖E·d‖ over the right-hand sides, as each of these columns of E is included in turn.
    fn running(&self, sizes: &[f64], columns: impl Iterator<Item = usize>) -> impl Iterator<Item = f64> {
        let mut sums = vec![0.0; self.0.first().map_or(0, Vec::len)];
        columns.map(move |k| {
            sums.iter_mut()
                .zip(&self.0[k])
                .for_each(|(sum, &square)| *sum += sizes[k] * sizes[k] * f64::from(square));
            worst(&sums).sqrt()
        })
    }

    fn estimate(&self, sizes: &[f64]) -> f64 {
        self.running(sizes, 0..sizes.len()).last().unwrap_or(0.0)
    }

    /// Returns the columns of E that need refining: all but the least significant, whose joint estimate is within
    /// `negligible`.
    fn weighty(&self, sizes: &[f64], negligible: f64) -> Vec<usize> {
        let weights: Vec<f64> = (0..sizes.len()).map(|k| sizes[k] * self.heaviest(k)).collect();
        let mut order: Vec<usize> = (0..sizes.len()).collect();
        order.sort_indirectly_by(|&a, &b| weights[a].total_cmp(&weights[b]));
        let light =
            self.running(sizes, order.iter().copied()).take_while(|&estimate| estimate <= negligible).count();
        order.split_off(light)
    }
}

/// Bounds the residual of each right-hand side by its truncation error plus ‖E·d‖ = √(dᴴ·EᴴE·d). Single precision is
/// enough for the second term.
fn residuals(split: Split<'_>, e: View<'_>, batches: &[Batch]) -> Vec<Vec<f64>> {
    let rank = e.ncols();
    let part = |e: View<'_>| {
        let e = narrowed(e);
        let mut gram = Mat::zeros(rank, rank);
        matmul(gram.as_mut(), Accum::Replace, e.adjoint(), e.as_ref(), Complex32::ONE, Par::Seq);
        gram
    };
    let parts: Vec<Mat<Complex32>> =
        dense::row_chunks(e.as_ref(), e.nrows().div_ceil(8)).par_tasks().map(part);
    let own = Block::from_fn(rank, rank, |i, j| parts.iter().map(|part| part[(i, j)].value()).sum());
    let gram = narrowed(split.summed(own).as_ref());
    let of_batch = |batch: &Batch| {
        let d = narrowed(batch.weights.as_ref());
        let mut product = Mat::zeros(d.nrows(), d.ncols());
        matmul(
            product.as_mut(),
            Accum::Replace,
            gram.submatrix(0, 0, d.nrows(), d.nrows()),
            d.as_ref(),
            Complex32::ONE,
            Par::Seq,
        );
        let square = |j: usize| {
            d.col_as_slice(j)
                .iter()
                .zip(product.col_as_slice(j))
                .map(|(d, p)| f64::from((d.conj() * p).re))
                .sum::<f64>()
        };
        batch.left.iter().enumerate().map(|(j, left)| left + square(j).abs().sqrt()).collect()
    };
    batches.iter().par_map(of_batch)
}
