//! Applies the inverse of a skeletonised matrix: a forward substitution up the cluster tree, a solve with the factors of the skeleton
//! matrix, and a back substitution down the tree.

use std::sync::Arc;

use faer::Mat;
use num_complex::{Complex, Complex64};

use crate::comm::Communicator;
use crate::krylov::NoAdjoint;
use crate::linalg::blr::Factors;
use crate::linalg::dense::lu::Entry;
use crate::linalg::skeleton::Subtree;
use crate::parallel::Parallel;
use crate::precondition::factors::{Inverse, batch_width};
use crate::simd::Real;

/// One process's subtrees, which the matrices of all the parities share.
pub struct Subtrees<T> {
    own: Vec<Subtree<T>>,
    /// For each subtree, the rows of its skeleton in the skeleton matrix.
    rows: Vec<Vec<usize>>,
    /// The order of the skeleton matrix.
    order: usize,
}

impl<T> Subtrees<T> {
    /// `own` are the top clusters from index `first` on. `places` gives the cluster of each row of the skeleton matrix, and its place there.
    pub fn new(own: Vec<Subtree<T>>, first: usize, places: &[[usize; 2]]) -> Self {
        let mut rows: Vec<Vec<usize>> =
            own.iter().map(|subtree| vec![0; subtree.interpolation.skeleton.len()]).collect();
        for (row, &[cluster, place]) in places.iter().enumerate() {
            if let Some(rows) = cluster.checked_sub(first).and_then(|at| rows.get_mut(at)) {
                rows[place] = row;
            }
        }
        Self { own, rows, order: places.len() }
    }
}

/// One process's share of the factors of one parity's matrix.
pub struct SkeletonInverse<T: Real> {
    pub subtrees: Arc<Subtrees<T>>,
    pub parity: usize,
    /// The factors of the skeleton matrix.
    pub top: Factors<T>,
}

impl<T: Real> SkeletonInverse<T> {
    /// z = A⁻¹·r, or A⁻ᴴ·r = conj(A⁻ᵀ·conj(r)), in the rows of this process's subtrees. The other rows become zero.
    fn solve(&self, comm: &dyn Communicator, r: &[&[Complex64]], z: &mut [&mut [Complex64]], adjoint: bool) {
        let Subtrees { own, rows, order } = &*self.subtrees;
        let conjugated = |value: Complex64| if adjoint { value.conj() } else { value };
        let given = |row: usize, vector: usize| conjugated(r[vector][row]);
        let forwarded = own
            .iter()
            .par_tasks()
            .singly()
            .map(|subtree| subtree.forward(self.parity, r.len(), &given, adjoint));

        let mut b = vec![Complex64::ZERO; order * r.len()];
        b.chunks_mut(*order).enumerate().par_tasks().for_each(|(vector, b)| {
            for (rows, forwarded) in rows.iter().zip(&forwarded) {
                let values = forwarded.skeleton.col_as_slice(vector);
                rows.iter().zip(values).for_each(|(&row, value)| b[row] = conjugated(value.widen()));
            }
        });
        comm.sum(bytemuck::cast_slice_mut(&mut b));
        let mut x = vec![Complex64::ZERO; b.len()];
        self.top.solve(
            comm,
            &Vec::from_iter(b.chunks(*order)),
            &mut Vec::from_iter(x.chunks_mut(*order)),
            adjoint,
        );
        comm.sum(bytemuck::cast_slice_mut(&mut x));

        let leaves =
            own.iter().zip(rows).zip(forwarded).par_tasks().singly().map(|((subtree, rows), forwarded)| {
                let skeleton: Mat<Complex<T>> = Mat::from_fn(rows.len(), r.len(), |i, vector| {
                    Entry::narrow(conjugated(x[vector * order + rows[i]]))
                });
                subtree.backward(self.parity, skeleton.as_ref(), forwarded, adjoint)
            });
        z.iter_mut().enumerate().par_tasks().for_each(|(vector, z)| {
            z.fill(Complex64::ZERO);
            for (rows, solutions) in leaves.iter().flatten() {
                let values = solutions.col_as_slice(vector);
                rows.iter().zip(values).for_each(|(&row, value)| z[row as usize] = conjugated(value.widen()));
            }
        });
    }
}

impl<T: Real> Inverse for SkeletonInverse<T> {
    fn apply(
        &self,
        comm: &dyn Communicator,
        r: &[&[Complex64]],
        z: &mut [&mut [Complex64]],
        adjoint: bool,
    ) -> Result<(), NoAdjoint> {
        let width = batch_width(r.first().map_or(0, |r| r.len()));
        r.chunks(width).zip(z.chunks_mut(width)).for_each(|(r, z)| self.solve(comm, r, z, adjoint));
        Ok(())
    }
}
