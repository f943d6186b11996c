//! The eliminations of a cluster and of all its descendants, applied by forward and back substitution.

use faer::{Mat, MatRef};
use num_complex::{Complex, Complex64};

use super::elimination::Elimination;
use super::interpolation::Interpolation;
use crate::parallel::Parallel;
use crate::simd::Real;

/// A skeletonised cluster. Several matrices may share its skeletons, each with its own eliminations.
pub struct Subtree<T> {
    pub contents: Contents<T>,
    pub interpolation: Interpolation<T>,
    /// The elimination of each matrix.
    pub eliminations: Vec<Elimination<T>>,
}

/// The unknowns that a cluster has before it is skeletonised.
pub enum Contents<T> {
    /// These rows of the matrix.
    Rows(Vec<u32>),
    /// The skeletons of these clusters, one after the other.
    Skeletons(Vec<Subtree<T>>),
}

/// What the forward substitution through a subtree leaves for the back substitution.
pub struct Forwarded<T> {
    /// The right-hand sides of the cluster's skeleton.
    pub skeleton: Mat<Complex<T>>,
    redundant: Mat<Complex<T>>,
    children: Vec<Self>,
}

/// The solutions in the rows of one leaf.
pub type LeafSolutions<'a, T> = (&'a [u32], Mat<Complex<T>>);

impl<T: Real> Subtree<T> {
    /// The forward substitution with one `matrix`, or with its transpose, for the right-hand sides that `b(row, vector)` gives.
    pub fn forward(
        &self,
        matrix: usize,
        width: usize,
        b: &(dyn Fn(usize, usize) -> Complex64 + Sync),
        transpose: bool,
    ) -> Forwarded<T> {
        let mut own = Mat::zeros(self.interpolation.len(), width);
        let mut children = Vec::new();
        match &self.contents {
            Contents::Rows(rows) => {
                for vector in 0..width {
                    for (entry, &row) in own.col_as_slice_mut(vector).iter_mut().zip(rows) {
                        let value = b(row as usize, vector);
                        *entry = Complex::new(T::of(value.re), T::of(value.im));
                    }
                }
            }
            Contents::Skeletons(subtrees) => {
                children = subtrees.iter().par_map(|child| child.forward(matrix, width, b, transpose));
                let mut top = 0;
                for child in &mut children {
                    let rows = std::mem::replace(&mut child.skeleton, Mat::new());
                    own.subrows_mut(top, rows.nrows()).copy_from(&rows);
                    top += rows.nrows();
                }
            }
        }
        let [skeleton, redundant] =
            self.eliminations[matrix].forward(&self.interpolation, own.as_ref(), transpose);
        Forwarded { skeleton, redundant, children }
    }

    /// The back substitution, given the solutions on the cluster's `skeleton`.
    pub fn backward(
        &self,
        matrix: usize,
        skeleton: MatRef<'_, Complex<T>>,
        forwarded: Forwarded<T>,
        transpose: bool,
    ) -> Vec<LeafSolutions<'_, T>> {
        let known = [skeleton.to_owned(), forwarded.redundant];
        let own = self.eliminations[matrix].backward(&self.interpolation, known, transpose);
        let subtrees = match &self.contents {
            Contents::Rows(rows) => return vec![(rows, own)],
            Contents::Skeletons(subtrees) => subtrees,
        };
        let mut top = 0;
        let tasks = subtrees.iter().zip(forwarded.children).map(|(child, forwarded)| {
            let rows = child.interpolation.skeleton.len();
            top += rows;
            (child, own.subrows(top - rows, rows), forwarded)
        });
        let leaves = tasks
            .par_tasks()
            .map(|(child, skeleton, forwarded)| child.backward(matrix, skeleton, forwarded, transpose));
        leaves.into_iter().flatten().collect()
    }
}
