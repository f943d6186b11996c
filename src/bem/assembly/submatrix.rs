//! The part of the matrix that is factorised or compressed as one, with any of its entries assembled on demand.

use faer::{Mat, MatMut};
use num_complex::Complex;

use super::assembler::Assembler;
use super::block::Workspace;
use super::sources::Sources;
use crate::bem::space::basis::Rwg;
use crate::bem::space::parity::{ParityBasis, is_odd};
use crate::linalg::blr::panel::Panel;
use crate::linalg::dense::tile::TILE;
use crate::simd::Real;

/// The matrix in the rows and columns of some unknowns. On a target with mirror planes the unknowns are the representatives, and there is
/// an [image matrix](crate::bem::space::parity) for each group element. Without planes, the one image is the submatrix itself, and so is
/// the matrix of the one parity.
pub struct Submatrix<'a> {
    pub assembler: &'a Assembler<'a>,
    /// The unknown of each row.
    pub unknowns: Vec<u32>,
    pub parities: Option<&'a ParityBasis>,
}

/// One thread's buffers, reused from block to block.
#[derive(Default)]
pub struct BlockWorkspace<T: Real> {
    assembly: Workspace<T>,
    tile: Panel<T>,
}

impl<'a> Submatrix<'a> {
    /// The whole matrix, as its image matrices if there are `parities`.
    pub fn whole(assembler: &'a Assembler<'a>, parities: Option<&'a ParityBasis>) -> Self {
        let unknowns =
            parities.map_or_else(|| assembler.basis.all(), |parities| parities.representatives.clone());
        Self { assembler, unknowns, parities }
    }

    pub fn of_unknowns(assembler: &'a Assembler<'a>, unknowns: Vec<u32>) -> Self {
        Self { assembler, unknowns, parities: None }
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.unknowns.len()
    }

    /// The indices of all the rows, in ascending order.
    pub fn all(&self) -> Vec<u32> {
        (0..self.len() as u32).collect()
    }

    /// The number of image matrices, which is also the number of parities.
    pub fn image_count(&self) -> usize {
        self.parities.map_or(1, |parities| parities.images.len())
    }

    pub fn is_symmetric(&self) -> bool {
        self.assembler.equation.is_symmetric()
    }

    /// The RWG function on the edge of a column of an image matrix. That of image 0 is also on the edge of the row.
    pub fn function(&self, image: usize, column: u32) -> &'a Rwg {
        let column = column as usize;
        let unknown =
            self.parities.map_or(self.unknowns[column], |parities| parities.images[image].row(column)[0].0);
        &self.assembler.basis.functions[unknown as usize]
    }

    /// Whether a row is present in a parity. Where it is not, its row and column are those of the identity.
    pub fn is_present(&self, parity: usize, row: u32) -> bool {
        self.parities.is_none_or(|parities| parities.is_present[parity][row as usize])
    }

    /// Prepares up to [`TILE`] columns of an image matrix.
    pub(super) fn sources<T: Real>(&self, image: usize, columns: &[u32]) -> Sources<T> {
        match self.parities {
            Some(parities) => Sources::of_images(self.assembler, &parities.images[image], columns),
            None => Sources::of_unknowns(self.assembler, self.unknowns_of(columns)),
        }
    }

    pub fn unknowns_of(&self, rows: &[u32]) -> Vec<u32> {
        rows.iter().map(|&row| self.unknowns[row as usize]).collect()
    }

    /// Writes a block of an image matrix to `block`. It is fastest if `block` is stored by rows.
    pub fn fill<T: Real>(
        &self,
        workspace: &mut BlockWorkspace<T>,
        image: usize,
        [rows, columns]: [&[u32]; 2],
        mut block: MatMut<'_, Complex<T>>,
    ) {
        let BlockWorkspace { assembly, tile } = workspace;
        let tests = self.unknowns_of(rows);
        tile.set_width(TILE);
        for (left, columns) in (0..).step_by(TILE).zip(columns.chunks(TILE)) {
            let sources = self.sources(image, columns);
            for (top, tests) in (0..).step_by(TILE).zip(tests.chunks(TILE)) {
                sources.fill(self.assembler, assembly, tests, tile);
                let part = block.as_mut().submatrix_mut(top, left, tests.len(), columns.len());
                for (row, [re, im]) in part.row_iter_mut().zip(tile.iter()) {
                    for (entry, (&re, &im)) in row.iter_mut().zip(re.iter().zip(im)) {
                        *entry = Complex::new(re, im);
                    }
                }
            }
        }
    }

    /// The transpose of a block of each parity's matrix Z_c = Σ_g χ_c(g)·A_g.
    pub fn transposed_blocks<T: Real>(
        &self,
        workspace: &mut BlockWorkspace<T>,
        [rows, columns]: [&[u32]; 2],
    ) -> Vec<Mat<Complex<T>>> {
        let of_image = |image: usize| {
            let mut block = Mat::zeros(columns.len(), rows.len());
            self.fill(workspace, image, [rows, columns], block.transpose_mut());
            block
        };
        let images: Vec<Mat<Complex<T>>> = (0..self.image_count()).map(of_image).collect();
        if self.parities.is_none() {
            return images;
        }
        let of_parity = |parity: usize| {
            let mut sum = images[0].clone();
            for (element, image) in images.iter().enumerate().skip(1) {
                if is_odd(parity, element) { sum -= image } else { sum += image }
            }
            let zero = Complex::new(T::of(0.0), T::of(0.0));
            for (j, _) in columns.iter().enumerate().filter(|&(_, &column)| !self.is_present(parity, column))
            {
                sum.row_mut(j).fill(zero);
            }
            for (i, row) in rows.iter().enumerate().filter(|&(_, &row)| !self.is_present(parity, row)) {
                let entries = sum.col_as_slice_mut(i).iter_mut().zip(columns);
                entries.for_each(|(entry, column)| {
                    *entry = Complex { re: T::of(f64::from(column == row)), ..zero }
                });
            }
            sum
        };
        (0..images.len()).map(of_parity).collect()
    }
}
