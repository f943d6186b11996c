//! Gradients of an echo, by the adjoint method.
//!
//! An echo is F = mᵀx, where A·x = b. By reciprocity m is the right-hand side of a wave from the receiver, and with A·y = m a change of the
//! target gives
//!
//! δF = δmᵀx + yᵀδb − yᵀ·δA·x.
//!
//! For a monostatic radar y = x. A weighted sum of echoes has the same form, with yᵀ·δA·x replaced by tr(W·δA) for a symmetric W of low rank.
//!
//! | module | has |
//! |---|---|
//! | [`forces`] | the derivative of a tested field with respect to the vertices |
//! | [`incident`] | δm and δb |
//! | [`near`], [`pair_fields`] | δA between functions that are close. MLFMA gives the rest. |
//! | [`loads`] | the impedance terms of δA |

pub mod forces;
pub mod incident;
pub mod loads;
pub mod near;
mod pair_fields;

use num_complex::Complex64;

use super::excitation::radar::RadarWave;
use crate::krylov::block::dense::{self, Block, Svd};

/// The solutions from which the gradient of one weighted sum S of radar cross sections follows:
///
/// δS = Re[Σ δ⟨wave d, V·t_d⟩ − tr(V·C·Vᵀ·δA)],
///
/// where ⟨wave, x⟩ is the product of a wave's right-hand side with the coefficients x.
pub struct Adjoint {
    /// V, whose columns span the solutions.
    pub vectors: Block,
    /// The symmetric matrix C.
    pub form: Block,
    /// The waves from the receivers, and then any from a separate transmitter.
    pub waves: Vec<RadarWave>,
    /// The number of waves that are from the receivers.
    pub received: usize,
    /// A column t_d for each wave.
    pub tested: Block,
}

/// The matrix W = leftᵀ·right. Each factor has a column for each unknown.
pub struct Factors {
    pub left: Block,
    pub right: Block,
}

impl Factors {
    /// Factorises V·C·Vᵀ, without the singular values of C under the share `truncation` of its norm. There are no factors if C is not finite.
    pub fn new(adjoint: &Adjoint, truncation: f64) -> Option<Self> {
        let svd = Svd::above(adjoint.form.as_ref(), truncation * adjoint.form.norm_l2())?;
        let of_unknowns = |columns: Block| {
            dense::product(adjoint.vectors.as_ref(), columns.as_ref()).transpose().to_owned()
        };
        // The scale of W goes to the left, so that the right factor stays within single precision.
        let scale = adjoint.vectors.norm_max().max(f64::MIN_POSITIVE);
        let (rows, rank) = (svd.u.nrows(), svd.sigma.len());
        Some(Self {
            left: of_unknowns(Block::from_fn(rows, rank, |i, j| svd.u[(i, j)] * svd.sigma[j] * scale)),
            right: of_unknowns(Block::from_fn(rows, rank, |i, j| svd.v[(i, j)].conj() / scale)),
        })
    }

    pub fn rank(&self) -> usize {
        self.left.nrows()
    }

    /// One entry of W.
    pub fn entry(&self, row: usize, column: usize) -> Complex64 {
        crate::krylov::vector::bilinear(self.left.col_as_slice(row), self.right.col_as_slice(column))
    }
}
