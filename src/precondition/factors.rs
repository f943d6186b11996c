//! Factors of the whole matrix, dense or of block low rank. On a target with mirror planes they are those of the matrix Z_c of each
//! [parity](crate::bem::space::parity).

use std::sync::Arc;

use num_complex::{Complex, Complex64};

use crate::bem::assembly::submatrix::Submatrix;
use crate::bem::space::parity::{ParityBasis, is_odd};
use crate::comm::Communicator;
use crate::diagnostic::Result;
use crate::krylov::{NoAdjoint, Preconditioner};
use crate::linalg::blr::{Factors, TileSum, Tiles};
use crate::linalg::dense::lu::Lu;
use crate::simd::Real;

/// The number of vectors of this length that go through the factors together. Each of their several copies takes at most about 100 MB, as long as the
/// products stay wide enough to be bound by arithmetic.
pub fn batch_width(len: usize) -> usize {
    ((6 << 20) / len.max(1)).clamp(32, 128)
}

/// One process's share of the factors of a matrix M. It holds no communicator, so that it can outlive one.
pub trait Inverse: Send + Sync {
    /// z = M⁻¹·r, or M⁻ᴴ·r, for whole vectors. Every process of `comm` must call it, and the result is the sum of their z.
    fn apply(
        &self,
        comm: &dyn Communicator,
        r: &[&[Complex64]],
        z: &mut [&mut [Complex64]],
        adjoint: bool,
    ) -> Result<(), NoAdjoint>;
}

impl<T: Real> Inverse for Factors<T> {
    fn apply(
        &self,
        comm: &dyn Communicator,
        r: &[&[Complex64]],
        z: &mut [&mut [Complex64]],
        adjoint: bool,
    ) -> Result<(), NoAdjoint> {
        self.solve(comm, r, z, adjoint);
        Ok(())
    }
}

/// Dense factors are never shared among processes, and no solver needs their adjoint.
impl<T: Real> Inverse for Lu<Complex<T>> {
    fn apply(
        &self,
        _: &dyn Communicator,
        r: &[&[Complex64]],
        z: &mut [&mut [Complex64]],
        adjoint: bool,
    ) -> Result<(), NoAdjoint> {
        (!adjoint).then(|| self.solve_many(r, z)).ok_or(NoAdjoint)
    }
}

/// Factorises the matrix of one parity, given the parity's index and the tiles.
pub type FactorParity<'a, T> = dyn FnMut(usize, &dyn Tiles<T>) -> Result<Box<dyn Inverse>> + 'a;

/// Calls `factor` for each parity of a matrix, given the tiles of its `images` in some of its `rows` and the same columns.
pub fn of_each_parity<T: Real>(
    matrix: &Submatrix<'_>,
    rows: &[u32],
    images: &[&dyn Tiles<T>],
    factor: &mut FactorParity<'_, T>,
) -> Result<Vec<Box<dyn Inverse>>> {
    if matrix.parities.is_none() {
        return Ok(vec![factor(0, images[0])?]);
    }
    let of_parity = |parity: usize| {
        let terms = |odd: bool| {
            (0..images.len())
                .filter(|&element| is_odd(parity, element) == odd)
                .map(|element| images[element])
                .collect()
        };
        let is_present: Vec<bool> = rows.iter().map(|&row| matrix.is_present(parity, row)).collect();
        factor(parity, &TileSum::new(terms(false), terms(true), &is_present))
    };
    (0..images.len()).map(of_parity).collect()
}

/// The inverse of the whole matrix, given the `factors` of each parity's. Without `parities` there is one, which is the whole.
pub fn whole_inverse(
    parities: Option<&Arc<ParityBasis>>,
    mut factors: Vec<Box<dyn Inverse>>,
) -> Box<dyn Inverse> {
    match parities {
        Some(parities) => Box::new(ByParity { parities: parities.clone(), factors }),
        None => factors.swap_remove(0),
    }
}

/// The inverse M⁻¹ = Q·diag(M_c⁻¹)·Qᵀ, on vectors of RWG coefficients.
struct ByParity {
    parities: Arc<ParityBasis>,
    factors: Vec<Box<dyn Inverse>>,
}

impl Inverse for ByParity {
    fn apply(
        &self,
        comm: &dyn Communicator,
        r: &[&[Complex64]],
        z: &mut [&mut [Complex64]],
        adjoint: bool,
    ) -> Result<(), NoAdjoint> {
        let m = self.parities.len();
        let width = batch_width(m * self.factors.len());
        for (r, z) in r.chunks(width).zip(z.chunks_mut(width)) {
            let tested = self.parities.transposed.times(r);
            let mut solutions = tested.clone();
            for (parity, factors) in self.factors.iter().enumerate() {
                factors.apply(
                    comm,
                    &Vec::from_iter(tested.iter().map(|r| &r[parity * m..][..m])),
                    &mut Vec::from_iter(solutions.iter_mut().map(|z| &mut z[parity * m..][..m])),
                    adjoint,
                )?;
            }
            self.parities.transposed.transposed_times(&solutions, z);
        }
        Ok(())
    }
}
