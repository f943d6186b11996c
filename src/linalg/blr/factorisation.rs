//! Block low-rank (BLR) LU factorisation (Amestoy et al., "Improving multifrontal methods by means of block low-rank
//! representations", 2015), or block LDLᵀ if A = Aᵀ.
//!
//! The elimination is left-looking: it computes one block column of Schur complement tiles at a time, and compresses every
//! tile off the diagonal.
//!
//! Sᵢⱼ = Aᵢⱼ − Σₖ Sᵢₖ·Hₖ·Sₖⱼ, over k < j, and Hⱼ = Sⱼⱼ⁻¹.
//!
//! With Sᵢₖ = U·Vᵀ and Sₖⱼ = V′·U′ᵀ, a term of the sum is U·M·U′ᵀ, where M = Vᵀ·Hₖ·V′ is small and most of its entries are
//! negligible. The significant parts of all the terms are accumulated in one low-rank update, and Sᵢⱼ is compressed
//! without being formed. Pivoting is within the diagonal tiles only.
//!
//! A process computes and keeps the block rows that it owns. Each step needs only block row j from another process.

use std::sync::atomic::AtomicU64;

use faer::Mat;
use num_complex::Complex;

use super::compress::{Compressor, Sum};
use super::factors::Factors;
use super::panel::{Coefficients, Panel, add_product, count, counted, norm_squared, transposed_product};
use super::pool::{in_order, pooled};
use super::scaling::Scaling;
use super::slab::{FactorPlace, Rounded, Slab};
use super::tiles::{LowRank, Tiles};
use crate::comm::Communicator;
use crate::diagnostic::{Failure, FailureKind, Result};
use crate::linalg::dense::small_lu::SmallLu;
use crate::linalg::dense::tile::{Column, TILE, mirror_lower};
use crate::linalg::dense::tiled::Layout;
use crate::memory::Reservation;
use crate::progress::Progress;
use crate::simd::Real;

/// The fraction of a tile's tolerance that is spent on truncating the terms of its update, whose errors add in quadrature.
const DROPPED: f64 = 0.5;
/// A product of norms overestimates the norm of a term by more than this factor, so the truncation test is relaxed by it.
const SLACK: f64 = 2.0;

/// The factors Hₖ·V′ (`solved`) and U′ of a tile Sₖⱼ, which enter the update of every tile in block column j.
struct Multiplier<T> {
    solved: Panel<T>,
    u: Panel<T>,
    /// The tail norms of `solved`, as [`tails`] computes them.
    tails: Vec<f64>,
}

/// Returns the tail norms: for each column, the Frobenius norm of that column and all later ones.
fn tails<T: Real>(columns: &[Column<T>]) -> Vec<f64> {
    let mut sum = 0.0;
    let mut tails: Vec<f64> = (columns.iter().rev())
        .map(|column| {
            sum += norm_squared(column);
            sum.sqrt()
        })
        .collect();
    tails.reverse();
    tails
}

/// The scratch buffers of one thread.
#[derive(Default)]
struct Scratch<T: Real> {
    tile: Panel<T>,
    update: LowRank<T>,
    /// The leading columns of an earlier tile's U or V.
    unpacked: Panel<T>,
}

/// A tile of block column j, ready to be stored.
enum Eliminated<T> {
    /// The inverse of the diagonal tile and, in double precision, the tile itself.
    Diagonal([Panel<T>; 2]),
    /// A low-rank tile, with the tail norms of its V.
    LowRank(Rounded, Vec<f64>),
}

/// The inputs to the elimination of block column j.
struct Step<'a, T: Real> {
    matrix: &'a dyn Tiles<T>,
    factors: &'a Factors<T>,
    /// The tail norms of each tile's V, indexed in the same way as `Factors::triangles`.
    tails: &'a [Vec<Vec<Vec<f64>>>],
    /// The multiplier from each earlier block column k, first for the lower triangle and then for the upper one.
    multipliers: Vec<Vec<Multiplier<T>>>,
    j: usize,
    /// The truncation error allowed in one term of an update.
    negligible: f64,
}

/// The inputs to a BLR factorisation, and the processes that carry it out.
pub struct BlrFactorisation<'a, T> {
    pub matrix: &'a dyn Tiles<T>,
    /// The tile layout, including this process's share of the tiles.
    pub layout: Layout,
    pub comm: &'a dyn Communicator,
    /// The memory reservation, which grows as the factors are stored.
    pub reservation: &'a Reservation,
    /// The progress, which advances by one step for each of this process's tiles.
    pub progress: &'a Progress<'a>,
}

impl<T: Real> BlrFactorisation<'_, T> {
    /// Factorises the scaled matrix D·A·D, allowing an error of `tol` in the Frobenius norm in each Schur complement tile.
    /// Returns this process's share of the factors, and its count of floating-point operations.
    ///
    /// Too loose a tolerance can make the factorisation fail as [`Singular`](FailureKind::Singular).
    pub fn factors(&self, scaling: Scaling<T>, tol: f64) -> Result<(Factors<T>, u64)> {
        let Self { layout, comm, progress, .. } = *self;
        let sides = if layout.symmetric { 1 } else { 2 };
        let compressor = Compressor::new();
        let mut factors = Factors {
            layout,
            scaling,
            slab: Slab::new(self.reservation.clone()),
            diagonal: Vec::new(),
            triangles: vec![vec![Vec::new(); layout.blocks()]; sides],
        };
        let mut all_tails = vec![vec![Vec::new(); layout.blocks()]; sides];
        let flops = AtomicU64::new(0);
        let bad_pivot =
            || Failure::new(FailureKind::Singular, "the low-rank factorisation met a singular tile");
        for j in 0..layout.blocks() {
            let step = Step::new(self, &factors, &all_tails, DROPPED * tol / (j as f64).sqrt(), &flops);
            // List the diagonal tile first, and then the others by distance from it. Side 0 is the lower triangle, side 1
            // the upper.
            let places: Vec<(usize, usize)> = (j..layout.blocks())
                .filter(|&i| layout.owns(i, j))
                .flat_map(|i| (0..if i == j { 1 } else { sides }).map(move |side| (side, i)))
                .collect();
            let done = in_order(&places, |scratch, &(side, i)| {
                let tile = counted(&flops, || {
                    let sum = step.sum(side, i, scratch);
                    if i == j {
                        let mut whole = sum.whole();
                        if layout.symmetric {
                            mirror_lower(&mut whole);
                        }
                        let inverse = inverted(&whole, layout.range(j).len(), layout.symmetric)?;
                        Some(Eliminated::Diagonal([
                            inverse,
                            if T::SINGLE { Panel::default() } else { whole },
                        ]))
                    } else {
                        let LowRank { u, v } = compressor.compress(sum, tol, TILE)?;
                        Some(Eliminated::LowRank(Rounded::new([&u, &v], tol), tails(&v)))
                    }
                });
                progress.advance().and(tile.ok_or_else(bad_pivot))
            });
            let store = |done: Vec<Eliminated<T>>| {
                let mut diagonal = <[Panel<T>; 2]>::default();
                for (&(side, i), tile) in places.iter().zip(done) {
                    match tile {
                        Eliminated::Diagonal(own) => diagonal = own,
                        Eliminated::LowRank(tile, tails) => {
                            factors.triangles[side][i].push(factors.slab.push_product(&tile)?);
                            all_tails[side][i].push(tails);
                        }
                    }
                }
                factors
                    .diagonal
                    .push([factors.slab.push_dense(&diagonal[0])?, factors.slab.push_dense(&diagonal[1])?]);
                Ok(())
            };
            comm.agree(done.and_then(store))?;
        }
        Ok((factors, flops.into_inner()))
    }
}

impl<'a, T: Real> Step<'a, T> {
    fn new(
        elimination: &BlrFactorisation<'a, T>,
        factors: &'a Factors<T>,
        all_tails: &'a [Vec<Vec<Vec<f64>>>],
        negligible: f64,
        flops: &AtomicU64,
    ) -> Self {
        let BlrFactorisation { matrix, layout, comm, .. } = *elimination;
        let j = factors.diagonal.len();
        let owners: Vec<usize> = (0..j).map(|k| layout.owner(k, k)).collect();
        let unpacked = |place: FactorPlace| {
            let mut factor = Panel::default();
            factors.slab.leading(place, place.rank(), &mut factor);
            factor
        };
        let of_side = |side: usize| {
            let [_, opposite] = factors.sides(side == 1);
            let row = pooled(comm, &vec![layout.owner(j, j); j], |k| opposite[j][k].map(unpacked));
            let solved = pooled(comm, &owners, |k| {
                [counted(flops, || factors.solve_diagonal(k, &row[k][1], side == 1))]
            });
            row.into_iter()
                .zip(solved)
                .map(|([u, _], [solved])| Multiplier { tails: tails(&solved), solved, u })
                .collect()
        };
        let multipliers = (0..factors.triangles.len()).map(of_side).collect();
        Self { matrix, factors, tails: all_tails, multipliers, j, negligible }
    }

    /// Returns Sᵢⱼ as an unevaluated sum, or the transpose of Sⱼᵢ if `side` is 1 (the upper triangle).
    fn sum<'s>(&'s self, side: usize, i: usize, scratch: &'s mut Scratch<T>) -> Sum<'s, T> {
        let Scratch { tile, update, unpacked } = scratch;
        update.u.set_width(0);
        update.v.set_width(0);
        for (k, multiplier) in self.multipliers[side].iter().enumerate() {
            self.subtract(
                update,
                unpacked,
                self.factors.triangles[side][i][k],
                &self.tails[side][i][k],
                multiplier,
            );
        }
        let tile = if side == 0 {
            self.matrix.tile(i, self.j, tile)
        } else {
            self.matrix.tile(self.j, i, tile).transposed()
        };
        let scaling = &self.factors.scaling.0;
        Sum { tile, scales: [&scaling[i], &scaling[self.j]], update: update.view() }
    }

    /// Appends −U·M·U′ᵀ to the update, keeping either the significant rows or the significant columns of M, whichever are
    /// fewer.
    fn subtract(
        &self,
        update: &mut LowRank<T>,
        unpacked: &mut Panel<T>,
        [left_u, left_v]: [FactorPlace; 2],
        left_tails: &[f64],
        right: &Multiplier<T>,
    ) {
        let (Some(left_norm), Some(right_norm)) = (left_tails.first(), right.tails.first()) else { return };
        let rows = left_tails.partition_point(|tail| tail * right_norm > SLACK * self.negligible);
        let columns = right.tails.partition_point(|tail| tail * left_norm > SLACK * self.negligible);
        if rows == 0 || columns == 0 {
            return;
        }
        let slab = &self.factors.slab;
        let m = transposed_product(slab.leading(left_v, rows, unpacked), &right.solved[..columns]).negated();
        let mut squares = [vec![0.0; rows], vec![0.0; columns]];
        for (column, entries) in m.entries.chunks(rows).enumerate() {
            for (row, &[re, im]) in entries.iter().enumerate() {
                let square: f64 = (re * re + im * im).into();
                squares[0][row] += square;
                squares[1][column] += square;
            }
        }
        let [kept_rows, kept_columns] = squares.map(|squares| weighty(&squares, self.negligible));
        if kept_rows.len() <= kept_columns.len() {
            let left_u = slab.leading(left_u, kept_rows.iter().max().map_or(0, |last| last + 1), unpacked);
            kept_rows.iter().for_each(|&row| update.u.push(&left_u[row]));
            let factors =
                Coefficients::from_fn(columns, kept_rows.len(), |column, at| m.at(kept_rows[at], column));
            add_product(update.v.grow(kept_rows.len()), &right.u[..columns], &factors);
        } else {
            kept_columns.iter().for_each(|&column| update.v.push(&right.u[column]));
            let factors =
                Coefficients::from_fn(rows, kept_columns.len(), |row, at| m.at(row, kept_columns[at]));
            add_product(update.u.grow(kept_columns.len()), slab.leading(left_u, rows, unpacked), &factors);
        }
    }
}

/// Returns the indices that remain after dropping the smallest `squares`, up to a sum of `negligible`².
fn weighty(squares: &[f64], negligible: f64) -> Vec<usize> {
    let mut order: Vec<usize> = (0..squares.len()).collect();
    order.sort_unstable_by(|&a, &b| squares[a].total_cmp(&squares[b]));
    let mut dropped = 0.0;
    order.retain(|&at| {
        dropped += squares[at];
        dropped > negligible * negligible
    });
    order
}

/// Inverts the leading `size` × `size` block of a tile, or returns `None` if it is singular.
fn inverted<T: Real>(tile: &[Column<T>], size: usize, symmetric: bool) -> Option<Panel<T>> {
    let lu = SmallLu::new(Mat::from_fn(size, size, |i, j| Complex::new(tile[j][0][i], tile[j][1][i])));
    let result = lu.inverse(symmetric)?;
    count(8 * size.pow(3));
    let mut inverse = Panel::zeros(TILE);
    for (j, [re, im]) in inverse.iter_mut().enumerate().take(size) {
        for (i, entry) in result.col_as_slice(j).iter().enumerate() {
            [re[i], im[i]] = [entry.re, entry.im];
        }
    }
    Some(inverse)
}
