//! The approximate factorisation of a matrix: [recursive skeletonisation](super::skeletonisation) of its small clusters, and then a
//! [block low-rank factorisation](crate::linalg::blr) of the skeleton matrix.
//!
//! Skeletonisation costs in proportion to the unknowns, but as the cube of a cluster's skeleton, which grows with its border and its
//! electrical size. The block low-rank form costs as the square of the unknowns. So each takes the part where it is the cheaper.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use faer::Mat;
use num_complex::Complex;

use super::skeleton_inverse::{SkeletonInverse, Subtrees};
use super::skeletonisation::{Level, Skeletonisation, joined};
use crate::bem::assembly::submatrix::Submatrix;
use crate::bem::assembly::tiles::{AssembledTiles, loop_weights};
use crate::bem::space::basis::cluster_tree;
use crate::comm::Communicator;
use crate::diagnostic::Result;
use crate::linalg::blr::{BlrFactorisation, Factors, Scaling, Tiles};
use crate::linalg::dense::tiled::Layout;
use crate::linalg::skeleton::SkeletonMatrix;
use crate::memory::Reservation;
use crate::precondition::factors::{FactorParity, Inverse, of_each_parity};
use crate::progress::{Progress, Stage};
use crate::simd::Real;

/// The inputs to a low-rank factorisation, and the processes that carry it out.
pub struct LowRankFactorisation<'a> {
    pub matrix: &'a Submatrix<'a>,
    /// The most unknowns in the clusters of each level that is skeletonised. There may be no such level.
    pub cluster_sizes: &'a [usize],
    /// Whether a level above the leaves is worth skeletonising, given the active unknowns of each of its clusters.
    pub level_pays: &'a dyn Fn(&[usize]) -> bool,
    /// The error that is allowed in a tile, in the Frobenius norm under the loop scaling.
    pub tol: f64,
    pub comm: &'a dyn Communicator,
    /// The memory reservation, which grows as the factors are stored.
    pub reservation: &'a Reservation,
    pub progress: &'a Progress<'a>,
    /// The count of floating-point operations, which this process adds to.
    pub flops: &'a AtomicU64,
}

impl LowRankFactorisation<'_> {
    /// Returns this process's share of the factors of each parity's matrix. `stored` has the tiles of each image matrix, or is empty if
    /// they must be assembled.
    ///
    /// Too loose a tolerance can make the factorisation fail as [`Singular`](crate::diagnostic::FailureKind::Singular).
    pub fn factors<T: Real>(&self, stored: &[&dyn Tiles<T>]) -> Result<Vec<Box<dyn Inverse>>> {
        let Self { matrix, cluster_sizes, level_pays, tol, comm, reservation, progress, flops } = *self;
        if cluster_sizes.is_empty() {
            let weights = loop_weights(matrix);
            return self.of_tiles(&matrix.all(), stored, &mut |_, tiles| {
                Ok(Box::new(self.block_low_rank(tiles, &weights, tol)?))
            });
        }
        let Level { skeletons, first_own, own, .. } =
            Skeletonisation { matrix, tol, comm, reservation, progress, flops }
                .run::<T>(cluster_sizes, level_pays)?;

        // Most of a skeleton lies along its cluster's border, beside that of the next cluster. A new cluster tree puts the two sides of a
        // border, which interact strongly, in one tile.
        let all = joined(&skeletons);
        let tree = cluster_tree(all.rows.len(), |at| matrix.function(0, all.rows[at]));
        let order: Vec<usize> = tree.order().collect();
        let skeleton_sizes: Vec<usize> = skeletons.iter().map(|skeleton| skeleton.rows.len()).collect();
        let places = skeleton_sizes
            .iter()
            .enumerate()
            .flat_map(|(cluster, &size)| (0..size).map(move |at| [cluster, at]));
        let places = reordered(&places.collect::<Vec<_>>(), &order);
        let weights = reordered(&all.weights, &order);

        let (own, mut schur_complements): (Vec<_>, Vec<_>) =
            own.into_iter().map(|cluster| (cluster.subtree, cluster.schur_complements.into_iter())).unzip();
        let subtrees = Arc::new(Subtrees::new(own, first_own, &places));
        // A tile of the skeleton matrix stands for more unknowns, and is allowed as much error for each.
        let tol = tol * (matrix.len() as f64 / order.len() as f64).sqrt();
        self.of_tiles(&reordered(&all.rows, &order), &[], &mut |parity, tiles| {
            let own = schur_complements.iter_mut().filter_map(Iterator::next).collect();
            let schur_complements = gathered(comm, own, &skeleton_sizes);
            let top =
                self.block_low_rank(&SkeletonMatrix::new(tiles, &schur_complements, &places), &weights, tol)?;
            Ok(Box::new(SkeletonInverse { subtrees: subtrees.clone(), parity, top }))
        })
    }

    fn layout(&self, n: usize) -> Layout {
        Layout { n, symmetric: self.matrix.is_symmetric(), share: self.comm.share() }
    }

    /// Calls `factor` with each parity and the tiles of its matrix in these `rows`, which are assembled unless they are `stored`.
    fn of_tiles<T: Real>(
        &self,
        rows: &[u32],
        stored: &[&dyn Tiles<T>],
        factor: &mut FactorParity<'_, T>,
    ) -> Result<Vec<Box<dyn Inverse>>> {
        let steps = self.matrix.image_count() * self.layout(rows.len()).tile_count();
        self.comm.agree(self.progress.stage(Stage::Preconditioning, steps))?;
        let assembled =
            if stored.is_empty() { AssembledTiles::of_images(self.matrix, rows) } else { Vec::new() };
        let images: Vec<&dyn Tiles<T>> =
            stored.iter().copied().chain(assembled.iter().map(|tiles| tiles as &dyn Tiles<T>)).collect();
        of_each_parity(self.matrix, rows, &images, factor)
    }

    /// The block low-rank factors of a matrix, whose errors count under the diagonal scaling by `weights`.
    fn block_low_rank<T: Real>(
        &self,
        matrix: &dyn Tiles<T>,
        weights: &[f64],
        tol: f64,
    ) -> Result<Factors<T>> {
        let Self { comm, reservation, progress, flops, .. } = *self;
        let layout = self.layout(weights.len());
        let (factors, own_flops) = BlrFactorisation { matrix, layout, comm, reservation, progress }
            .factors(Scaling::new(weights), tol)?;
        flops.fetch_add(own_flops, Ordering::Relaxed);
        Ok(factors)
    }
}

fn reordered<V: Copy>(values: &[V], order: &[usize]) -> Vec<V> {
    order.iter().map(|&at| values[at]).collect()
}

/// The square matrices of every process, in order, given all their `sizes`.
fn gathered<T: Real>(
    comm: &dyn Communicator,
    own: Vec<Mat<Complex<T>>>,
    sizes: &[usize],
) -> Vec<Mat<Complex<T>>> {
    if comm.share().count == 1 {
        return own;
    }
    let mut message: Vec<Complex<T>> = Vec::new();
    for matrix in own {
        (0..matrix.ncols()).for_each(|column| message.extend(matrix.col_as_slice(column)));
    }
    let mut entries = comm.gather_values(&message).into_iter().flatten();
    let of_size = |&size: &usize| {
        let own: Vec<Complex<T>> = entries.by_ref().take(size * size).collect();
        faer::MatRef::from_column_major_slice(&own, size, size).to_owned()
    };
    sizes.iter().map(of_size).collect()
}
