//! One cycle of block GMRES with deflation of converged directions (Robbé and Sadkane, 2006),
//! preconditioned on the right. It keeps the preconditioned vectors Z, as flexible GMRES does, so that a
//! preconditioner's rounding cannot part the true residual from the projected one.
//!
//! The basis V holds k columns that have been multiplied and a frontier that has not. Each iteration
//! turns the frontier so that the directions in which the residual is still large come first, and
//! multiplies only those. The others stay in the basis and can return.

use faer::linalg::triangular_solve::solve_upper_triangular_in_place;
use faer::{MatMut, Par};
use num_complex::Complex64;

use super::dense::{self, Block, Svd, View, inner, product};
use super::{Correction, Tally};
use crate::diagnostic::Result;
use crate::krylov::{Operator, Pace, Preconditioner, Status};
use crate::memory::Buffer;

/// Products come in registers of this many vectors, so the directions that fill one are free.
const GRANULE: usize = 16;

pub struct BlockGmres<'a> {
    pub a: &'a dyn Operator<Complex64>,
    pub m: Option<&'a dyn Preconditioner<Complex64>>,
    /// The most vectors in the basis. Z takes as many again.
    pub max_basis: usize,
    /// A cycle that misses it ends early.
    pub pace: Option<Pace>,
}

/// The projected problem. With A·Z = V·H and B = V·G, it holds H = Q·[R; 0] and Qᴴ·G.
struct Projection {
    q: Block,
    r: Block,
    g: Block,
}

impl Projection {
    fn multiplied(&self) -> usize {
        self.r.ncols()
    }

    fn frontier(&self) -> usize {
        self.q.ncols() - self.multiplied()
    }

    /// The residuals of B's columns, in the basis of Q's last columns.
    fn residuals(&self) -> View<'_> {
        self.g.subrows(self.multiplied(), self.frontier())
    }

    /// The turn of the frontier that brings these directions of the residual first.
    fn turn_toward(&mut self, directions: View<'_>) -> Block {
        let k = self.multiplied();
        let p = self.frontier();
        let turn = dense::completed_basis(product(self.q.submatrix(k, k, p, p), directions).as_ref());
        let rows = inner(turn.as_ref(), self.q.subrows(k, p));
        self.q.subrows_mut(k, p).copy_from(rows);
        turn
    }

    /// Appends columns to H; they have a row for each vector of the grown basis.
    fn push(&mut self, h: View<'_>) {
        let k = self.multiplied();
        let m = h.nrows();
        let new = h.ncols();
        self.q.resize_with(m, m, |i, j| Complex64::from(f64::from(i == j)));
        self.g.resize_with(m, self.g.ncols(), |_, _| Complex64::ZERO);
        let t = inner(self.q.as_ref(), h);
        let turn = dense::completed_basis(t.subrows(k, m - k));
        let diagonal = inner(turn.as_ref(), t.subrows(k, m - k));
        let q = product(self.q.subcols(k, m - k), turn.as_ref());
        let g = inner(turn.as_ref(), self.g.subrows(k, m - k));
        self.q.subcols_mut(k, m - k).copy_from(q);
        self.g.subrows_mut(k, m - k).copy_from(g);
        self.r.resize_with(k + new, k + new, |i, j| match (i < k, j < k) {
            (_, true) => Complex64::ZERO,
            (true, _) => t[(i, j - k)],
            _ => diagonal[(i - k, j - k)],
        });
    }
}

impl BlockGmres<'_> {
    /// Approximates A⁻¹·B for orthonormal B, until every column of (B − A·X)·weights is within `target`
    /// or the basis is full.
    pub fn cycle(
        &self,
        b: View<'_>,
        weights: View<'_>,
        target: f64,
        tally: &mut Tally<'_>,
    ) -> Result<Correction> {
        let (n, p) = b.shape();
        let capacity = self.max_basis.max(3 * p).min(n + 2 * p);
        // Pages are only touched as the basis grows.
        let mut storage = Buffer::zeroed(2 * n * capacity)?;
        let (mut v, mut z) =
            MatMut::from_column_major_slice_mut(&mut storage, n, 2 * capacity).split_at_col_mut(capacity);
        v.as_mut().subcols_mut(0, p).copy_from(b);
        let mut projection =
            Projection { q: Block::identity(p, p), r: Block::zeros(0, 0), g: Block::identity(p, p) };
        let mut weighted = weights.to_owned();

        let start = dense::worst(&dense::column_norms(weights));
        let first_iteration = tally.last().iteration;
        let mut too_slow = false;

        let stop = loop {
            let k = projection.multiplied();
            let frontier = projection.frontier();
            let Some(svd) = Svd::above(weighted.as_ref(), 0.0) else { break Some(Status::NotFinite) };
            let wanted = svd.rank_for(target / 2.0).max(2);
            let count = if wanted > GRANULE / 2 { wanted.next_multiple_of(GRANULE) } else { wanted }
                .min(svd.sigma.len());
            if count == 0 || k + frontier + count > capacity {
                break None;
            }
            if let Some(status) = tally.limit() {
                break Some(status);
            }
            if count < frontier {
                let turn = projection.turn_toward(svd.u.subcols(0, count));
                let turned = product(v.as_ref().subcols(k, frontier), turn.as_ref());
                v.as_mut().subcols_mut(k, frontier).copy_from(turned);
            }

            z.as_mut()
                .subcols_mut(k, count)
                .copy_from(dense::preconditioned(self.m, v.as_ref().subcols(k, count)));
            let w = dense::map_columns(z.as_ref().subcols(k, count), |z, w| self.a.apply_many(z, w));
            let known = v.as_ref().subcols(0, k + frontier);
            let Some((new, h)) = dense::extend_basis(known, frontier + count, w) else {
                break Some(Status::NotFinite);
            };
            v.as_mut().subcols_mut(k + frontier, new.ncols()).copy_from(new);
            projection.push(h.as_ref());

            weighted = product(projection.residuals(), weights);
            let residual = dense::worst(&dense::column_norms(weighted.as_ref()));
            tally.record(1, count, residual);
            too_slow = residual > target
                && self.pace.is_some_and(|pace| {
                    pace.is_missed(tally.last().iteration - first_iteration, start / residual)
                });
            if residual <= target || too_slow {
                break None;
            }
        };
        let k = projection.multiplied();
        let mut y = projection.g.subrows(0, k).to_owned();
        solve_upper_triangular_in_place(projection.r.as_ref(), y.as_mut(), Par::Seq);
        Ok(Correction { x: product(z.as_ref().subcols(0, k), y.as_ref()), stop, too_slow })
    }
}
