//! Replaces an adjoint's many currents X by the few columns of U, where U·Uᵀ ≈ X·Xᵀ. That is the truncated Takagi factorisation of a complex
//! symmetric matrix (Horn and Johnson, Matrix Analysis, §4.4), and a gradient depends on the currents only through that matrix.
//!
//! If some mirror planes leave the weighted sum as it is, X·Xᵀ does not couple currents of different [parities](crate::bem::space::parity)
//! in them. Each parity is then factorised alone, so every column of U is even or odd in each of those planes.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par, Side};
use num_complex::Complex64;

use super::{Adjoint, add_row, set_lane};
use crate::bem::space::parity::{ParityBasis, is_odd};
use crate::krylov::block::dense::{self, Block, Svd, View};
use crate::parallel::Parallel;
use crate::simd::{ComplexRow, MAX_LANES, Real};

/// The number of rows of U that are computed at once.
const ROWS: usize = 512;

/// The solutions' vectors V in the symmetry-adapted basis, where a reflection only changes the signs of whole blocks.
pub struct Span<'a> {
    /// That basis. Without it there is one block, which is V.
    parities: Option<&'a ParityBasis>,
    unknowns: usize,
    /// The blocks of V, one under another.
    blocks: Block,
    /// The triangular factor in each block's QR factorisation, which gives a current its norm.
    triangular: Vec<Block>,
}

/// One adjoint's matrix U, as combinations of its currents.
pub struct Takagi {
    /// U = `size`·X·`combinations`.
    combinations: Block,
    /// The parity of each column in the planes that leave the sum as it is.
    parities: Vec<usize>,
    /// The norm of U's longest column.
    size: f64,
}

/// The columns of U, which are scaled into the range of single precision.
pub struct Factor<'a, T> {
    pub adjoint: &'a Adjoint,
    pub batches: Vec<Currents<T>>,
    /// The factor that undoes that scaling in a product of two columns.
    pub scale: f64,
}

/// Up to [`MAX_LANES`] columns of U.
pub struct Currents<T> {
    /// Each unknown's coefficients, with a lane for each column.
    pub rows: Vec<ComplexRow<T>>,
    /// The parity of each column.
    pub parities: Vec<usize>,
    /// The amplitude of each of the adjoint's waves in the right-hand side of each column.
    pub amplitudes: Block,
}

impl<T> Currents<T> {
    /// The number of columns.
    pub fn width(&self) -> usize {
        self.parities.len()
    }
}

impl Takagi {
    /// The number of [`Currents`] that its columns fill.
    pub fn batch_count(&self) -> usize {
        self.parities.len().div_ceil(MAX_LANES)
    }
}

/// The Takagi values σ above `floor` of a complex symmetric matrix K, each with its vector p, for which K·p̄ = σ·p. The real and imaginary parts
/// of p are an eigenvector of the real symmetric matrix [Re K, Im K; Im K, −Re K].
fn takagi_pairs(symmetric: &Block, floor: f64) -> Option<Vec<(f64, Vec<Complex64>)>> {
    let n = symmetric.nrows();
    if n == 0 {
        return Some(Vec::new());
    }
    let real = Mat::from_fn(2 * n, 2 * n, |i, j| {
        let Complex64 { re, im } = symmetric[(i % n, j % n)];
        [re, im, -re][i / n + j / n]
    });
    let eigen = real.self_adjoint_eigen(Side::Lower).ok()?;
    let (values, vectors) = (eigen.S().column_vector(), eigen.U());
    let vector = |j: usize| (0..n).map(|i| Complex64::new(vectors[(i, j)], vectors[(n + i, j)])).collect();
    Some((n..2 * n).rev().take_while(|&j| values[j] > floor).map(|j| (values[j], vector(j))).collect())
}

impl<'a> Span<'a> {
    pub fn new(vectors: Block, parities: Option<&'a ParityBasis>) -> Self {
        let unknowns = vectors.nrows();
        let blocks = match parities {
            None => vectors,
            Some(parities) => {
                let mut blocks = Block::zeros(parities.images.len() * parities.len(), vectors.ncols());
                let columns =
                    dense::columns_mut(blocks.as_mut()).into_iter().zip(dense::columns(vectors.as_ref()));
                columns
                    .par_tasks()
                    .for_each(|(to, from)| to.copy_from_slice(&parities.inverse.times(&[from])[0]));
                blocks
            }
        };
        let mut span = Self { parities, unknowns, blocks, triangular: Vec::new() };
        span.triangular = span.each_block().par_tasks().map(|block| block.qr().thin_R().to_owned());
        span
    }

    /// The block of each parity in turn.
    fn each_block(&self) -> impl Iterator<Item = View<'_>> {
        dense::row_chunks(self.blocks.as_ref(), self.parities.map_or(self.unknowns, ParityBasis::len))
    }

    /// The coefficients of an adjoint's currents in one parity's block.
    fn coefficients(adjoint: &Adjoint, parity: usize) -> Block {
        let Adjoint { coefficients, reflections, .. } = adjoint;
        Block::from_fn(coefficients.nrows(), coefficients.ncols(), |i, j| {
            if is_odd(parity, reflections[j]) { -coefficients[(i, j)] } else { coefficients[(i, j)] }
        })
    }

    /// Factorises an adjoint whose sum is left as it is by the `planes`, which have a bit each. Takagi values under the share `truncation` of
    /// the matrix's norm are dropped. There is no result if a current is not finite.
    pub fn factorise(&self, adjoint: &Adjoint, planes: usize, truncation: f64) -> Option<Takagi> {
        let blocks = || self.triangular.iter().enumerate();
        // For each parity in those planes, that part Y of X in an orthonormal basis of its own, and Y·Yᵀ.
        let mut parts = Vec::new();
        for parity in (0..self.triangular.len()).filter(|parity| parity & !planes == 0) {
            let of_block = |(index, triangular): (usize, &Block)| {
                dense::product(triangular.as_ref(), Self::coefficients(adjoint, index).as_ref())
            };
            let own: Vec<Block> = blocks().filter(|block| block.0 & planes == parity).map(of_block).collect();
            let stacked = dense::stacked(&Vec::from_iter(own.iter().map(Block::as_ref)));
            let part = Svd::above(stacked.as_ref(), 1e-2 * truncation * stacked.norm_l2())?.coefficients();
            parts.push((parity, dense::product(part.as_ref(), part.transpose()), part));
        }
        let floor = truncation * parts.iter().fold(0.0, |norm: f64, part| norm.hypot(part.1.norm_l2()));

        // A column of U is √σ·p = Y·Yᵀ·p̄/√σ.
        let (mut combinations, mut parities) = (Block::zeros(adjoint.reflections.len(), 0), Vec::new());
        let mut largest = f64::MIN_POSITIVE;
        for (parity, symmetric, part) in parts {
            let pairs = takagi_pairs(&symmetric, floor)?;
            let scaled =
                Block::from_fn(part.nrows(), pairs.len(), |i, j| pairs[j].1[i].conj() / pairs[j].0.sqrt());
            dense::append(&mut combinations, dense::product(part.transpose(), scaled.as_ref()).as_ref());
            parities.resize(combinations.ncols(), parity);
            largest = pairs.first().map_or(largest, |pair| largest.max(pair.0));
        }
        let size = largest.sqrt();
        Some(Takagi {
            combinations: combinations * faer::Scale(Complex64::from(size.recip())),
            parities,
            size,
        })
    }

    /// Computes the columns of an adjoint's factorisation in those `planes`.
    pub fn expand<'b, T: Real>(&self, adjoint: &'b Adjoint, planes: usize, takagi: &Takagi) -> Factor<'b, T> {
        let width = takagi.parities.len().div_ceil(takagi.batch_count().max(1)).max(1);
        let of_batch = |(index, parities): (usize, &[usize])| {
            let combinations = takagi.combinations.subcols(index * width, parities.len());
            let mut amplitudes = Block::zeros(adjoint.waves.len(), parities.len());
            for drive in &adjoint.drives {
                for column in 0..parities.len() {
                    amplitudes[(drive.wave, column)] +=
                        drive.amplitude * combinations[(drive.current, column)];
                }
            }
            let mut rows = vec![ComplexRow::default(); self.unknowns];
            for (parity, block) in
                self.each_block().enumerate().filter(|own| parities.contains(&(own.0 & planes)))
            {
                let mut small = dense::product(Self::coefficients(adjoint, parity).as_ref(), combinations);
                for column in (0..parities.len()).filter(|&column| parities[column] != parity & planes) {
                    small.col_mut(column).fill(Complex64::ZERO);
                }
                self.add_block(parity, block, small.as_ref(), &mut rows);
            }
            Currents { rows, parities: parities.to_vec(), amplitudes }
        };
        let batches = takagi.parities.chunks(width).enumerate().par_tasks().singly().map(of_batch);
        Factor { adjoint, batches, scale: takagi.size * takagi.size }
    }

    /// Adds to the unknowns' `rows` the currents that have the coefficients `block`·`small` in the basis vectors of one parity.
    fn add_block<T: Real>(
        &self,
        parity: usize,
        block: View<'_>,
        small: View<'_>,
        rows: &mut [ComplexRow<T>],
    ) {
        let mut product = Block::zeros(small.ncols(), ROWS);
        for (chunk, first) in dense::row_chunks(block, ROWS).zip((parity * block.nrows()..).step_by(ROWS)) {
            let own = product.subcols_mut(0, chunk.nrows());
            matmul(own, Accum::Replace, small.transpose(), chunk.transpose(), Complex64::ONE, Par::Seq);
            for at in 0..chunk.nrows() {
                let mut row = ComplexRow::default();
                product
                    .col_as_slice(at)
                    .iter()
                    .enumerate()
                    .for_each(|(lane, &x)| set_lane(&mut row, lane, x));
                let Some(parities) = self.parities else {
                    rows[first + at] = row;
                    continue;
                };
                for &(unknown, factor) in parities.transposed.row(first + at) {
                    add_row(&mut rows[unknown as usize], T::of(factor), &row);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_factor_has_the_matrix_of_the_currents_with_its_rank() {
        let wave = |i: usize, j: usize| Complex64::cis((i * i + 3 * i * j + 7 * j * j) as f64);
        let vectors = Block::from_fn(700, 20, |i, j| wave(i, j) * 0.8f64.powi(j as i32));
        let coefficients = Block::from_fn(20, 45, |i, j| wave(j, i + 1));
        let currents = dense::product(vectors.as_ref(), coefficients.as_ref());
        let adjoint = Adjoint {
            coefficients,
            reflections: vec![0; 45],
            waves: Vec::new(),
            received: 0,
            drives: Vec::new(),
        };
        let span = Span::new(vectors, None);
        let factor: Factor<'_, f64> = span.expand(&adjoint, 0, &span.factorise(&adjoint, 0, 1e-12).unwrap());
        assert_eq!(factor.batches.iter().map(Currents::width).sum::<usize>(), 20);
        for (i, j) in [(0, 0), (3, 699), (512, 511), (699, 3)] {
            let expected: Complex64 = (0..45).map(|own| currents[(i, own)] * currents[(j, own)]).sum();
            let found: Complex64 =
                factor.batches.iter().map(|own| super::super::bilinear(&own.rows[i], &own.rows[j])).sum();
            assert!((found * factor.scale - expected).norm() < 1e-9, "{found} for {expected}");
        }
    }
}
