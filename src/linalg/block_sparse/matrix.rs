//! A distributed block-sparse matrix: the blocks that one process holds, and their contribution to a matrix-vector
//! product.

use std::ops::Range;

use num_complex::Complex64;
use pulp::Arch;

use super::block::SmallMatrix;
use super::excerpt::Excerpt;
use super::multiplier::Multiplier;
use crate::comm::Split;
use crate::parallel::Parallel;
use crate::simd::Real;

/// A dense or low-rank block B. Its rows and columns are positions in an ordering of the unknowns that the caller chooses.
pub struct Piece<T> {
    pub rows: Range<usize>,
    pub columns: Vec<Range<usize>>,
    /// The block B itself if it is dense, or the factor V if B = Uᵀ·V.
    pub strip: SmallMatrix<T>,
    /// The factor U, if the block is low-rank.
    pub factor: Option<SmallMatrix<T>>,
}

/// Selects the matrix to multiply by: S, Sᵀ or S + Sᵀ, where S is the matrix of all the blocks.
#[derive(Clone, Copy, PartialEq)]
pub enum Ways {
    Forward,
    Transposed,
    /// S + Sᵀ.
    Both,
}

/// Groups ascending indices into ranges of consecutive ones.
pub fn runs(places: &[u32]) -> Vec<Range<usize>> {
    places.chunk_by(|a, b| a + 1 == *b).map(|run| run[0] as usize..run[0] as usize + run.len()).collect()
}

pub struct BlockSparse<'a, T> {
    arch: Arch,
    /// The blocks, with their rows and columns renumbered as indices into `excerpt`.
    pieces: Vec<Piece<T>>,
    /// The number of stored entries before each block, and then the total. They balance the work among threads.
    starts: Vec<usize>,
    excerpt: Excerpt<'a>,
}

impl<'a, T: Real> BlockSparse<'a, T> {
    /// Builds the matrix from this process's blocks. `unknown` maps a position in the blocks' ordering to the index of its
    /// unknown. Every process must call it.
    pub fn new(
        arch: Arch,
        split: Split<'a>,
        mut pieces: Vec<Piece<T>>,
        unknown: impl Fn(usize) -> u32,
    ) -> Self {
        let mut is_used = vec![false; split.len];
        for range in pieces.iter().flat_map(|piece| piece.columns.iter().chain([&piece.rows])) {
            is_used[range.clone()].fill(true);
        }
        let used: Vec<u32> = (0..split.len as u32).filter(|&place| is_used[place as usize]).collect();
        for range in pieces.iter_mut().flat_map(|piece| piece.columns.iter_mut().chain([&mut piece.rows])) {
            let start = used.partition_point(|&place| (place as usize) < range.start);
            *range = start..start + range.len();
        }
        let mut starts = vec![0];
        for piece in &pieces {
            starts.push(
                starts[starts.len() - 1]
                    + piece.strip.len()
                    + piece.factor.as_ref().map_or(0, SmallMatrix::len),
            );
        }
        let excerpt = Excerpt::new(split, used.into_iter().map(|place| unknown(place as usize)).collect());
        Self { arch, pieces, starts, excerpt }
    }

    /// Gathers the entries of x that [`multiply`](Self::multiply) needs. Every process must call it.
    pub fn read(&self, x: &[&[Complex64]]) -> Vec<[T; 2]> {
        self.excerpt.read(x, || ())
    }

    /// Computes this process's contribution to a product with `width` interleaved vectors, without any communication.
    pub fn multiply(&self, ways: Ways, x: &[[T; 2]], width: usize) -> Vec<[T; 2]> {
        let Self { arch, pieces, starts, .. } = self;
        let count = rayon::current_num_threads().min(pieces.len());
        let first =
            |part: usize| starts.partition_point(|&start| start < part * starts[pieces.len()] / count);
        let part = |part: usize| {
            let mut y = vec![[T::default(); 2]; x.len()];
            let mut multiplier = Multiplier::new(*arch, width);
            let own = first(part)..if part + 1 == count { pieces.len() } else { first(part + 1) };
            pieces[own].iter().for_each(|piece| piece.add_product(ways, &mut multiplier, x, width, &mut y));
            y
        };
        let mut parts: Vec<Vec<[T; 2]>> = (0..count).par_tasks().singly().map(part);
        let mut sum = parts.pop().unwrap_or_default();
        const CHUNK: usize = 1 << 13;
        sum.chunks_mut(CHUNK).enumerate().par_tasks().for_each(|(chunk, sum)| {
            for part in &parts {
                sum.iter_mut()
                    .zip(&part[chunk * CHUNK..])
                    .for_each(|(sum, term)| *sum = [sum[0] + term[0], sum[1] + term[1]]);
            }
        });
        sum
    }

    /// Adds a product with the distributed vectors x to y. Every process must call it.
    pub fn add_product(&self, ways: Ways, x: &[&[Complex64]], y: &mut [&mut [Complex64]]) {
        self.add_to(&self.multiply(ways, &self.read(x), x.len()), y);
    }

    /// Adds every process's contribution to the distributed vectors y. Every process must call it.
    pub fn add_to(&self, part: &[[T; 2]], y: &mut [&mut [Complex64]]) {
        self.excerpt.add_to(part, y);
    }
}

impl<T: Real> Piece<T> {
    fn add_product(
        &self,
        ways: Ways,
        multiplier: &mut Multiplier<T>,
        x: &[[T; 2]],
        width: usize,
        y: &mut [[T; 2]],
    ) {
        let columns = &self.columns[..];
        let rows = self.rows.start * width..self.rows.end * width;
        let forward = if ways == Ways::Transposed { &[] } else { x };
        let Some(factor) = &self.factor else {
            multiplier.multiply(
                &self.strip,
                columns,
                forward,
                if ways == Ways::Forward { &[] } else { &x[rows.clone()] },
            );
            if ways != Ways::Transposed {
                multiplier.add_rows(&mut y[rows]);
            }
            if ways != Ways::Forward {
                multiplier.add_columns(columns, y);
            }
            return;
        };
        // Uᵀ·(V·x) and Vᵀ·(U·x), with one pass over V for both.
        let factor_columns = std::slice::from_ref(&self.rows);
        let mut inner = Vec::new();
        if ways != Ways::Forward {
            multiplier.multiply(factor, factor_columns, x, &[]);
            inner.clone_from(&multiplier.row_sums);
        }
        multiplier.multiply(&self.strip, columns, forward, &inner);
        if ways != Ways::Forward {
            multiplier.add_columns(columns, y);
        }
        if ways != Ways::Transposed {
            inner.clone_from(&multiplier.row_sums);
            multiplier.multiply(factor, factor_columns, &[], &inner);
            multiplier.add_columns(factor_columns, y);
        }
    }
}
