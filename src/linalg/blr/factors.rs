//! The factors of a block low-rank (BLR) LU factorisation (Amestoy et al., 2015), applied by forward and back substitution.
//!
//! Let S be the Schur complement tiles, H the inverses of those on the diagonal, and D the diagonal scaling. Then D·A·D ≈
//! (H⁻¹ + S_lower)·H·(H⁻¹ + S_upper). If A = Aᵀ, this is a block LDLᵀ factorisation, and only one triangle is stored.
//!
//! Each process holds the block rows of S_lower that it [owns](Layout::owner), with the matching block columns of S_upper and tiles of H.

use num_complex::Complex64;

use super::panel::{Panel, negate, scale_rows};
use super::pool::{broadcast, summed_on};
use super::scaling::{Scaling, from_panels, to_panels};
use super::slab::{DensePlace, FactorPlace, Slab};
use super::tiles::TileView;
use crate::comm::{Communicator, SingleProcess};
use crate::linalg::dense::tile::{Column, TILE};
use crate::linalg::dense::tiled::Layout;
use crate::parallel::Parallel;
use crate::simd::Real;

/// The most vectors that go through the factors together, so that a block of them stays in cache.
const WIDEST: usize = 48;
/// The number of tiles whose products one thread adds up in the back substitution. It is fixed, so that the order of the sums does not
/// depend on the number of threads.
const TILES_PER_SUM: usize = 12;

/// The tiles below the diagonal: `triangle[i][k]` is in block row i and block column k. The rows of other processes are empty.
pub type Triangle = Vec<Vec<[FactorPlace; 2]>>;

/// One process's share of the factors.
pub struct Factors<T: Real> {
    pub(super) layout: Layout,
    pub(super) scaling: Scaling<T>,
    pub(super) slab: Slab<T>,
    /// The inverse H of each diagonal tile and, in double precision only, the tile H⁻¹ itself for iterative refinement. The tiles of
    /// other processes have no columns.
    pub(super) diagonal: Vec<[DensePlace; 2]>,
    /// S_lower and, unless the matrix is symmetric, the transpose of S_upper.
    pub(super) triangles: Vec<Triangle>,
}

impl<T: Real> Factors<T> {
    fn view<'a>(&self, tile: [FactorPlace; 2], scratch: &'a mut Panel<T>) -> TileView<'a, T> {
        self.slab.product(tile, [&[T::of(1.0); TILE]; 2], scratch)
    }

    /// Returns the lower triangle and the transposed upper triangle of the factors of A, or of Aᵀ if `transpose` is set.
    pub(super) fn sides(&self, transpose: bool) -> [&Triangle; 2] {
        let [lower, upper] = [&self.triangles[0], &self.triangles[self.triangles.len() - 1]];
        if transpose { [upper, lower] } else { [lower, upper] }
    }

    /// H·b, or Hᵀ·b, for a block that this process owns.
    pub(super) fn solve_diagonal(&self, block: usize, b: &[Column<T>], transpose: bool) -> Panel<T> {
        // A column-major product is faster, so a symmetric H is not transposed.
        let by_rows = transpose && self.triangles.len() == 2;
        let [inverse, tile] = self.diagonal[block]
            .map(|place| TileView::Columns(self.slab.dense(place)).transposed_if(by_rows));
        let mut x = inverse.times(b);
        // Multiplying by an explicit inverse squares the effect of the condition number, which grows as 1/(kh)² for
        // wavenumber k and edge length h. One step of iterative refinement undoes that.
        if !T::SINGLE {
            let mut residual = tile.times(&x);
            negate(&mut residual);
            TileView::Columns(b).add_to(&mut residual);
            inverse.add_product(&mut x, &residual);
        }
        x
    }

    /// b ← A⁻¹·b, or A⁻ᵀ·b, in the blocks that this process owns. The other blocks become zero.
    fn substitute(&self, comm: &dyn Communicator, b: &mut [Panel<T>], transpose: bool) {
        let [lower, upper] = self.sides(transpose);
        let layout = self.layout;
        let own_after = |block: usize| (block + 1..layout.blocks()).filter(move |&i| layout.owns(i, i));
        let scale = |b: &mut [Panel<T>]| {
            b.iter_mut().zip(&self.scaling.0).for_each(|(b, factors)| scale_rows(b, factors))
        };
        scale(b);
        for k in 0..b.len() {
            let mut y = broadcast(comm, layout.owner(k, k), || self.solve_diagonal(k, &b[k], transpose));
            negate(&mut y);
            let later = b.iter_mut().zip(lower).filter(|(_, row)| row.len() > k).par_tasks().at_least(4);
            later.for_each_with(Panel::default, |scratch, (b, row)| {
                self.view(row[k], scratch).add_product(b, &y); // bᵢ −= Sᵢₖ Hₖ bₖ
            });
        }
        for k in (0..b.len()).rev() {
            let width = b[k].len();
            let later: Vec<usize> = own_after(k).collect();
            let terms = later.chunks(TILES_PER_SUM).par_map(|rows| {
                let (mut sum, mut scratch) = (Panel::zeros(width), Panel::default());
                rows.iter().for_each(|&i| {
                    self.view(upper[i][k], &mut scratch).transposed().add_product(&mut sum, &b[i])
                });
                sum
            });
            b[k] = match summed_on(comm, layout.owner(k, k), width, terms) {
                Some(mut rest) => {
                    negate(&mut rest);
                    TileView::Columns(&b[k]).add_to(&mut rest);
                    self.solve_diagonal(k, &rest, transpose) // xₖ = Hₖ (bₖ − Σ Sₖᵢ xᵢ)
                }
                None => Panel::zeros(width),
            };
        }
        scale(b);
    }

    /// z = A⁻¹·r, or A⁻ᴴ·r = conj(A⁻ᵀ·conj(r)), for whole vectors. Every process that holds a share of the factors must call it, and the
    /// result is the sum of their z.
    pub fn solve(
        &self,
        comm: &dyn Communicator,
        r: &[&[Complex64]],
        z: &mut [&mut [Complex64]],
        adjoint: bool,
    ) {
        let sign = if adjoint { -1.0 } else { 1.0 };
        let width = r.len().div_ceil(r.len().div_ceil(WIDEST).max(1)).max(1);
        let of_group = |comm: &dyn Communicator, (r, z): (&[&[Complex64]], &mut [&mut [Complex64]])| {
            let mut b = to_panels(r, sign);
            self.substitute(comm, &mut b, adjoint);
            from_panels(&[b], z, sign);
        };
        let groups = r.chunks(width).zip(z.chunks_mut(width));
        if self.layout.share.count == 1 {
            groups.par_tasks().for_each(|group| of_group(&SingleProcess, group));
        } else {
            // Only one thread may communicate.
            groups.for_each(|group| of_group(comm, group));
        }
    }
}
