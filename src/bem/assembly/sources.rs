//! The columns of a block of the matrix, or of one of its [image matrices](crate::bem::space::parity).

use super::assembler::Assembler;
use super::block::Workspace;
use super::patch::Patch;
use crate::bem::space::parity::SparseRows;
use crate::linalg::dense::tile::{Column, TILE};
use crate::simd::Real;

/// Up to [`TILE`] columns, each of which is the current of one unknown or the mirror image of that.
pub struct Sources<T> {
    /// The first unknown of each column, followed by any others that the columns need.
    patch: Patch<T>,
    /// The factor on each column's first unknown. The list is empty if the columns are just the patch's unknowns.
    factors: Vec<T>,
    /// The other terms, which only an image at a junction has: a column, an unknown's place in the patch, and its factor.
    further_terms: Vec<(usize, usize, T)>,
}

impl<T: Real> Sources<T> {
    pub fn of_unknowns(assembler: &Assembler<'_>, unknowns: impl IntoIterator<Item = u32>) -> Self {
        let patch = assembler.patch(unknowns.into_iter().map(|unknown| unknown as usize));
        Self { patch, factors: Vec::new(), further_terms: Vec::new() }
    }

    /// The columns whose currents are these `rows` of `images`.
    pub fn of_images(assembler: &Assembler<'_>, images: &SparseRows, rows: &[u32]) -> Self {
        let currents = || rows.iter().map(|&row| images.row(row as usize));
        let (mut unknowns, factors): (Vec<u32>, Vec<T>) =
            currents().map(|terms| (terms[0].0, T::of(terms[0].1))).unzip();
        let mut further_terms = Vec::new();
        for (column, terms) in currents().enumerate() {
            for &(unknown, factor) in &terms[1..] {
                let place = unknowns.iter().position(|&known| known == unknown).unwrap_or(unknowns.len());
                unknowns.extend((place == unknowns.len()).then_some(unknown));
                further_terms.push((column, place, T::of(factor)));
            }
        }
        Self { factors, further_terms, ..Self::of_unknowns(assembler, unknowns) }
    }

    /// Writes the entries of each of the unknowns `tests` to the start of its row in `rows`.
    pub fn fill(
        &self,
        assembler: &Assembler<'_>,
        workspace: &mut Workspace<T>,
        tests: &[u32],
        rows: &mut [Column<T>],
    ) {
        assembler.block(workspace, tests, &self.patch, &mut |row, parts| {
            (0..2).for_each(|part| self.combine(parts[part], &mut rows[row][part]));
        });
    }

    /// Writes the real or the imaginary parts of a row, given those against the patch's unknowns.
    fn combine(&self, of_patch: &[T], row: &mut [T; TILE]) {
        if self.factors.is_empty() {
            return row[..of_patch.len()].copy_from_slice(of_patch);
        }
        row.iter_mut()
            .zip(of_patch.iter().zip(&self.factors))
            .for_each(|(entry, (&value, &factor))| *entry = value * factor);
        self.further_terms
            .iter()
            .for_each(|&(column, place, factor)| row[column] += of_patch[place] * factor);
    }
}
