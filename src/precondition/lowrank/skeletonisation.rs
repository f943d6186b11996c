//! [Skeletonises](crate::linalg::skeleton) the clusters of a matrix level by level, from the leaves of its cluster tree upward.
//!
//! The matrices of all the parities share their skeletons. Each process takes whole subtrees, and after each level tells the others which
//! unknowns it has kept.

use std::ops::Range;
use std::sync::atomic::AtomicU64;

use faer::Mat;
use num_complex::Complex;

use crate::bem::assembly::sample::{Active, Located};
use crate::bem::assembly::submatrix::{BlockWorkspace, Submatrix};
use crate::bem::assembly::tiles::loop_weights;
use crate::bem::space::basis::cluster_tree;
use crate::bem::space::functions::CurrentKind;
use crate::comm::Communicator;
use crate::diagnostic::{Failure, FailureKind, Result};
use crate::linalg::blr::panel::counted;
use crate::linalg::dense::tile::TILE;
use crate::linalg::skeleton::{Contents, Elimination, Interpolation, Subtree};
use crate::memory::{Reservation, WorkspacePool};
use crate::parallel::Parallel;
use crate::progress::{Progress, Stage};
use crate::simd::Real;

/// The error that is allowed in the interactions of [`TILE`] unknowns with all the others, as a multiple of that in one tile.
pub const TILE_TOLERANCES: f64 = 5.0;
/// The power of a larger cluster's unknowns by which its allowed error grows. Most of the error lies along the cluster's border, whose
/// length grows as the root of the unknowns, and errors add in quadrature.
const TOLERANCE_GROWTH: f64 = 0.25;
/// The factor on the allowed error where mirror planes split the matrix. Along a plane, a cluster's errors against its neighbours and
/// against their images add in phase, and not in quadrature.
const BESIDE_PLANES: f64 = 0.8;
/// The loss that is added to the matrix's diagonal, as a share of the tolerance.
///
/// The mode of an interior resonance radiates nothing, so it is redundant in any cluster that holds it, and makes that cluster's pivot block
/// nearly singular. The factors would magnify the mode far more than the operator calls for, whose own error has moved its eigenvalue. A loss
/// keeps every eigenvalue away from zero, as in the shifted Laplacian preconditioner (Erlangga, Vuik and Oosterlee, 2004).
const LOSS: f64 = 0.05;
/// The number of rows that are sampled for each active unknown of a cluster.
const OVERSAMPLING: f64 = 1.5;
/// No further level is skeletonised if the leaves keep this share of their unknowns, as at a frequency so low that rounding hides the tolerance.
const HARDLY_REDUCED: f64 = 0.93;

/// The inputs to a recursive skeletonisation, and the processes that carry it out.
#[derive(Clone, Copy)]
pub struct Skeletonisation<'a> {
    pub matrix: &'a Submatrix<'a>,
    /// The error that is allowed in a tile, in the Frobenius norm under the loop scaling.
    pub tol: f64,
    pub comm: &'a dyn Communicator,
    pub reservation: &'a Reservation,
    pub progress: &'a Progress<'a>,
    /// The count of floating-point operations, which this process adds to.
    pub flops: &'a AtomicU64,
}

/// The clusters of one level.
pub struct Level<T> {
    /// Each cluster's range in the order of the cluster tree.
    ranges: Vec<Range<usize>>,
    /// Each cluster's skeleton.
    pub skeletons: Vec<Active>,
    /// The index of this process's first cluster.
    pub first_own: usize,
    /// This process's clusters, which are consecutive.
    pub own: Vec<Skeletonised<T>>,
}

/// A cluster whose redundant unknowns have been eliminated.
pub struct Skeletonised<T> {
    pub subtree: Subtree<T>,
    /// The Schur complement on the skeleton, for each parity.
    pub schur_complements: Vec<Mat<Complex<T>>>,
}

impl Skeletonisation<'_> {
    /// Skeletonises clusters of at most each of the `sizes` in turn, and returns the last level. There must be at least one size. It stops
    /// early unless the next level `pays`, given the active unknowns of each of its clusters.
    pub fn run<T: Real>(&self, sizes: &[usize], pays: &dyn Fn(&[usize]) -> bool) -> Result<Level<T>> {
        let Self { matrix, comm, progress, .. } = *self;
        let tree = cluster_tree(matrix.len(), |row| matrix.function(0, row as u32));
        let order: Vec<u32> = tree.order().map(|row| row as u32).collect();
        let partitions: Vec<Vec<Range<usize>>> = sizes.iter().map(|&size| tree.subtrees(size)).collect();
        let top = &partitions[partitions.len() - 1];
        let own_top = comm.share().of(top.len());
        let [start, end] =
            [own_top.start, own_top.end].map(|at| top.get(at).map_or(order.len(), |range| range.start));
        let own_among = |ranges: &[Range<usize>]| within(ranges, start..end);
        let steps = partitions.iter().map(|ranges| own_among(ranges).len()).sum();
        comm.agree(progress.stage(Stage::Preconditioning, steps))?;

        let weights = loop_weights(matrix);
        let of_rows = |rows: &[u32]| Active {
            rows: rows.to_vec(),
            weights: rows.iter().map(|&row| weights[row as usize]).collect(),
            areas: rows
                .iter()
                .map(|&row| matrix.assembler.basis.reach(matrix.function(0, row)).powi(2))
                .collect(),
        };
        let mut below = Level { ranges: Vec::new(), skeletons: Vec::new(), first_own: 0, own: Vec::new() };
        for ranges in partitions.iter().cloned() {
            let active_in =
                |range: &Range<usize>| match &below.skeletons[within(&below.ranges, range.clone())] {
                    [] => of_rows(&order[range.clone()]),
                    children => joined(children),
                };
            let actives: Vec<Active> = ranges.iter().map(active_in).collect();
            let is_first = below.ranges.is_empty();
            if !is_first && !pays(&Vec::from_iter(actives.iter().map(|active| active.rows.len()))) {
                break;
            }
            below = self.level(own_among(&ranges), ranges, &actives, below)?;
            let [before, after] = [&actives, &below.skeletons]
                .map(|all| all.iter().map(|active| active.rows.len()).sum::<usize>());
            if is_first && after as f64 > HARDLY_REDUCED * before as f64 {
                break;
            }
        }
        Ok(below)
    }

    /// Skeletonises the `own` clusters of a level, given the unknowns that are still active in each cluster, and the level `below`.
    fn level<T: Real>(
        &self,
        own: Range<usize>,
        ranges: Vec<Range<usize>>,
        actives: &[Active],
        below: Level<T>,
    ) -> Result<Level<T>> {
        let Self { matrix, tol, comm, reservation, progress, flops } = *self;
        let located: Vec<Vec<Located<'_>>> = actives.iter().par_map(|active| Located::images(matrix, active));
        let mut unclaimed = below.own.into_iter();
        let tasks = own.clone().map(|cluster| {
            let children: Vec<Skeletonised<T>> =
                unclaimed.by_ref().take(within(&below.ranges, ranges[cluster].clone()).len()).collect();
            (cluster, children)
        });
        let loss = LOSS * tol;
        let tol = if matrix.parities.is_some() { BESIDE_PLANES * tol } else { tol };
        let workspaces = WorkspacePool::default();
        let done = tasks.par_tasks().singly().try_map(|(cluster, mut children)| {
            let active = &actives[cluster];
            progress.advance()?;
            // A branch of the tree that is no larger at this level has nothing new to eliminate.
            if children.len() == 1 {
                return Ok((active.clone(), children.swap_remove(0)));
            }
            let tol =
                TILE_TOLERANCES * tol * (ranges[cluster].len() as f64 / TILE as f64).powf(TOLERANCE_GROWTH);
            let skeletonised = workspaces.lend(|workspace| {
                counted(flops, || {
                    let interpolation = interpolation(matrix, workspace, active, &located, cluster, tol);
                    eliminated(matrix, workspace, active, children, interpolation, loss)
                })
            })?;
            let Subtree { interpolation, eliminations, .. } = &skeletonised.subtree;
            let entries = interpolation.skeleton.len() * interpolation.redundant.len()
                + eliminations.iter().map(Elimination::entries).sum::<usize>();
            reservation.grow((entries * size_of::<Complex<T>>()) as u64)?;
            let skeleton = Active {
                rows: interpolation.skeleton.iter().map(|&place| active.rows[place]).collect(),
                weights: interpolation.skeleton_weights(&active.weights),
                areas: interpolation.skeleton_areas(&active.areas, &active.weights),
            };
            Ok((skeleton, skeletonised))
        });
        let (skeletons, skeletonised): (Vec<Active>, _) = comm.agree(done)?.into_iter().unzip();
        Ok(Level { ranges, skeletons: gathered(comm, &skeletons), first_own: own.start, own: skeletonised })
    }
}

/// The indices of those of the consecutive `ranges` that start within `whole`.
fn within(ranges: &[Range<usize>], whole: Range<usize>) -> Range<usize> {
    let [start, end] =
        [whole.start, whole.end].map(|bound| ranges.partition_point(|range| range.start < bound));
    start..end
}

pub fn joined(parts: &[Active]) -> Active {
    let mut all = Active::default();
    for part in parts {
        all.rows.extend(&part.rows);
        all.weights.extend(&part.weights);
        all.areas.extend(&part.areas);
    }
    all
}

/// The skeletons of every process, in order.
fn gathered(comm: &dyn Communicator, own: &[Active]) -> Vec<Active> {
    let Active { rows, weights, areas } = joined(own);
    let sizes: Vec<u64> = own.iter().map(|active| active.rows.len() as u64).collect();
    let mut rows = comm.gather_values(&rows).into_iter().flatten();
    let [mut weights, mut areas] =
        [weights, areas].map(|values| comm.gather_values(&values).into_iter().flatten());
    let of_size = |size: u64| Active {
        rows: rows.by_ref().take(size as usize).collect(),
        weights: weights.by_ref().take(size as usize).collect(),
        areas: areas.by_ref().take(size as usize).collect(),
    };
    comm.gather_values(&sizes).into_iter().flatten().map(of_size).collect()
}

/// The interpolative decomposition of a cluster's interactions with all the others, and with their mirror images.
fn interpolation<T: Real>(
    matrix: &Submatrix<'_>,
    workspace: &mut BlockWorkspace<T>,
    active: &Active,
    located: &[Vec<Located<'_>>],
    cluster: usize,
    tol: f64,
) -> Interpolation<T> {
    let others = located[..cluster].iter().chain(&located[cluster + 1..]).flatten();
    let count = (OVERSAMPLING * active.rows.len() as f64) as usize;
    let sample = located[cluster][0].transposed_sample(matrix, workspace, others, count);
    // The column of a dependent representative is dropped from some parity, so it cannot stand for others.
    let is_dependent = |row: u32| matrix.parities.is_some_and(|parities| parities.is_dependent[row as usize]);
    let weights = active.rows.iter().zip(&active.weights);
    let weights: Vec<f64> =
        weights.map(|(&row, &weight)| if is_dependent(row) { 0.0 } else { weight }).collect();
    Interpolation::new(sample.transpose(), &weights, tol)
}

/// Eliminates a cluster's redundant unknowns from the matrix of each parity.
fn eliminated<T: Real>(
    matrix: &Submatrix<'_>,
    workspace: &mut BlockWorkspace<T>,
    active: &Active,
    children: Vec<Skeletonised<T>>,
    interpolation: Interpolation<T>,
    loss: f64,
) -> Result<Skeletonised<T>> {
    let blocks = if children.is_empty() {
        leaf_blocks(matrix, workspace, active, loss)
    } else {
        parent_blocks(matrix, workspace, &active.rows, &children)
    };
    let of_parity =
        |block: Mat<Complex<T>>| Elimination::new(block.as_ref(), &interpolation, matrix.is_symmetric());
    let singular =
        || Failure::new(FailureKind::Singular, "the low-rank factorisation met a singular cluster");
    let (eliminations, schur_complements) =
        blocks.into_iter().map(of_parity).collect::<Option<_>>().ok_or_else(singular)?;
    let contents = if children.is_empty() {
        Contents::Rows(active.rows.clone())
    } else {
        Contents::Skeletons(children.into_iter().map(|child| child.subtree).collect())
    };
    Ok(Skeletonised { subtree: Subtree { contents, interpolation, eliminations }, schur_complements })
}

/// A leaf's diagonal block in the matrix of each parity, with a `loss` on its diagonal under the loop scaling.
fn leaf_blocks<T: Real>(
    matrix: &Submatrix<'_>,
    workspace: &mut BlockWorkspace<T>,
    Active { rows, weights, .. }: &Active,
    loss: f64,
) -> Vec<Mat<Complex<T>>> {
    let with_loss = |transposed: Mat<Complex<T>>| {
        let mut block = if matrix.is_symmetric() { transposed } else { transposed.transpose().to_owned() };
        for (at, (&row, weight)) in rows.iter().zip(weights).enumerate() {
            // Radiation gives the electric rows a negative imaginary part, and the magnetic rows have their sign changed.
            let is_magnetic =
                matrix.assembler.basis.kind(matrix.unknowns[row as usize]) == CurrentKind::Magnetic;
            block[(at, at)].im += T::of(if is_magnetic { loss } else { -loss } / weight.powi(2));
        }
        block
    };
    matrix.transposed_blocks(workspace, [rows, rows]).into_iter().map(with_loss).collect()
}

/// A parent's diagonal block in the matrix of each parity. It has its children's Schur complements on the diagonal, and the original
/// entries between them.
fn parent_blocks<T: Real>(
    matrix: &Submatrix<'_>,
    workspace: &mut BlockWorkspace<T>,
    rows: &[u32],
    children: &[Skeletonised<T>],
) -> Vec<Mat<Complex<T>>> {
    let mut blocks = vec![Mat::zeros(rows.len(), rows.len()); matrix.image_count()];
    let mut start = 0;
    for child in children {
        let size = child.subtree.interpolation.skeleton.len();
        let (earlier, own) = (&rows[..start], &rows[start..start + size]);
        let left = matrix.transposed_blocks(workspace, [own, earlier]);
        let above = (!matrix.is_symmetric()).then(|| matrix.transposed_blocks(workspace, [earlier, own]));
        for (parity, block) in blocks.iter_mut().enumerate() {
            block.submatrix_mut(start, start, size, size).copy_from(&child.schur_complements[parity]);
            block.submatrix_mut(start, 0, size, start).copy_from(left[parity].transpose());
            let above = above.as_ref().map_or(left[parity].as_ref(), |above| above[parity].transpose());
            block.submatrix_mut(0, start, start, size).copy_from(above);
        }
        start += size;
    }
    blocks
}
