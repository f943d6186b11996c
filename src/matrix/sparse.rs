//! Sparse storage by compressed rows.

use std::sync::OnceLock;

use rayon::prelude::*;

use crate::krylov::{NoAdjoint, Operator, Scalar};

/// Entries per task of a product.
const TASK_ENTRIES: usize = 1 << 15;

/// (row, column, value), from 0.
pub type Triplet<T> = (u32, u32, T);

struct Rows<T> {
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<T>,
}

impl<T: Scalar> Rows<T> {
    /// Repeated entries are summed.
    fn new(n: usize, mut triplets: Vec<Triplet<T>>) -> Self {
        triplets.par_sort_by_key(|&(row, column, _)| u64::from(row) << 32 | u64::from(column));
        let mut rows = Self { starts: vec![0; n + 1], columns: Vec::new(), values: Vec::new() };
        for same in triplets.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            rows.starts[same[0].0 as usize + 1] += 1;
            rows.columns.push(same[0].1);
            rows.values.push(same.iter().fold(T::ZERO, |sum, triplet| sum + triplet.2));
        }
        (0..n).for_each(|row| rows.starts[row + 1] += rows.starts[row]);
        rows
    }

    fn multiply(&self, x: &[T], y: &mut [T]) {
        let tasks = (self.values.len() / TASK_ENTRIES).clamp(1, 4 * rayon::current_num_threads());
        let chunk = y.len().div_ceil(tasks).max(1);
        let rows = |(task, y): (usize, &mut [T])| {
            for (y, ends) in y.iter_mut().zip(self.starts[task * chunk..].windows(2)) {
                let (columns, values) = (&self.columns[ends[0]..ends[1]], &self.values[ends[0]..ends[1]]);
                *y = columns
                    .iter()
                    .zip(values)
                    .fold(T::ZERO, |sum, (&column, &value)| sum + value * x[column as usize]);
            }
        };
        if tasks == 1 { rows((0, y)) } else { y.par_chunks_mut(chunk).enumerate().for_each(rows) }
    }
}

pub struct Sparse<T> {
    rows: Rows<T>,
    /// Aᴴ by rows, so that its product is parallel too. It is made on first use.
    adjoint: OnceLock<Rows<T>>,
    symmetric: bool,
}

impl<T: Scalar> Sparse<T> {
    pub fn new(n: usize, triplets: Vec<Triplet<T>>) -> Self {
        let mut matrix = Self { rows: Rows::new(n, triplets), adjoint: OnceLock::new(), symmetric: false };
        let symmetric =
            matrix.triplets().all(|(row, column, value)| matrix.get(column as usize, row as usize) == value);
        matrix.symmetric = symmetric;
        matrix
    }

    pub fn entries(&self) -> usize {
        self.rows.values.len()
    }

    pub fn get(&self, row: usize, column: usize) -> T {
        let Rows { starts, columns, values } = &self.rows;
        columns[starts[row]..starts[row + 1]]
            .binary_search(&(column as u32))
            .map_or(T::ZERO, |at| values[starts[row] + at])
    }

    pub fn triplets(&self) -> impl Iterator<Item = Triplet<T>> {
        let Rows { starts, columns, values } = &self.rows;
        starts
            .windows(2)
            .zip(0..)
            .flat_map(move |(ends, row)| (ends[0]..ends[1]).map(move |at| (row, columns[at], values[at])))
    }

    /// Makes the adjoint's storage now, so that no solver is timed for it.
    pub fn prepare_adjoint(&self) {
        self.adjoint();
    }

    fn adjoint(&self) -> &Rows<T> {
        let transposed =
            || self.triplets().map(|(row, column, value)| (column, row, value.conjugate())).collect();
        self.adjoint.get_or_init(|| Rows::new(self.dim(), transposed()))
    }
}

impl<T: Scalar> Operator<T> for Sparse<T> {
    fn dim(&self) -> usize {
        self.rows.starts.len() - 1
    }

    fn apply(&self, x: &[T], y: &mut [T]) {
        self.rows.multiply(x, y);
    }

    fn apply_adjoint(&self, x: &[T], y: &mut [T]) -> Result<(), NoAdjoint> {
        self.adjoint().multiply(x, y);
        Ok(())
    }

    fn is_symmetric(&self) -> bool {
        self.symmetric
    }
}
